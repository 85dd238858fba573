"""The catastrophes of the tables by return period, before and after the treaties."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from evt.core.arrays import FloatArray
from evt.projection.account.catalogues import Catalogue
from evt.projection.account.events import Dependence, Events
from evt.projection.account.line_years import side_by_side
from evt.projection.engines.simulation import SimulatedYear
from evt.projection.model.claims_model import ClaimsModel
from evt.projection.model.perils import RETURN_PERIODS, chances_of
from evt.reinsurance.cession import cede
from evt.reinsurance.losses import Claims, Form, Years
from evt.reinsurance.treaties import Programme

_MOST_YEARS, _FEWEST_YEARS, _MOST_EVENTS = 400_000, 20_000, 1_000_000


def by_return_period(
    catalogues: Sequence[Catalogue], lines: Sequence[tuple[ClaimsModel, Programme]], account: Programme, seed: int
) -> pd.DataFrame:
    """Tabulate the year's largest event (OEP) and its total (AEP), gross and net, by Monte Carlo simulation. Only the
    catastrophes use up the treaties here, and covers of the year's total are left out.
    """
    rate = sum(float(each.whole.rates.sum()) * len(each.tables) for each in catalogues)
    years = int(np.clip(round(_MOST_EVENTS / rate, -4), _FEWEST_YEARS, _MOST_YEARS))
    events = Events.drawn([model for model, _ in lines], Dependence(0.0, catalogues), years, seed)
    parts = [
        _after(programme, events.of_tables(line, model))
        for line, (model, programme) in enumerate(lines)
        if len(events.tables[line].event)
    ]
    net = np.zeros(len(events.year))
    if parts:
        every = side_by_side(parts, years)
        event = np.asarray(every.event)
        order = np.argsort(every.year + events.time[event], kind="stable")
        left = _after(account, Years(every.claims.take(order), every.year[order], years, event[order]))
        net = np.bincount(event[order], left.claims.loss, len(net)).astype(float)
    drawn, nets = _levels(events.tabled_sums, events), _levels(net, events)
    gross = catalogues[0].whole.by_return_period if len(catalogues) == 1 else drawn
    columns: dict[str, object] = {"years": RETURN_PERIODS}
    for name, exact, before, after in zip(("event", "year"), gross, drawn, nets, strict=True):
        columns[f"{name}_gross"] = exact
        columns[f"{name}_net"] = np.where(after < before * (1 - 1e-9), np.minimum(after, exact), exact)
    table = pd.DataFrame(columns)
    return table.assign(year_net=np.maximum(table["year_net"], table["event_net"]))


def _after(programme: Programme, years: Years) -> Years:
    net = np.asarray(cede(tuple(treaty for treaty in programme if treaty.acts_on != "year"), years, by_claim=True).net)
    claims = Claims.of_amounts(net, years.claims.payments, Form.CATASTROPHE)
    return Years(claims, years.year, years.years, years.event)


def _levels(losses: FloatArray, events: Events) -> tuple[FloatArray, FloatArray]:
    largest = np.zeros(events.years)
    np.maximum.at(largest, events.year, losses)
    chances = chances_of() - 0.5 / events.years
    totals = np.bincount(events.year, losses, events.years).astype(float)
    return SimulatedYear(largest).isf(chances), SimulatedYear(totals).isf(chances)
