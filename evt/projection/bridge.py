"""The bridge from burning cost to projected cost, for each treaty of a programme and for the year's gross claims."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from evt.core.arrays import FloatArray
from evt.experience.claims import Claims as PastClaims
from evt.projection.burning_cost import recoveries_by_year
from evt.projection.engines.engine import Cover, Engine
from evt.projection.engines.fft import FFTYear
from evt.projection.fitting.model_fit import ModelFit
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.losses import Form
from evt.reinsurance.payments import Payments
from evt.reinsurance.present_value import NOMINAL
from evt.reinsurance.treaties import Programme

STEPS = ("development", "fitted_tail", "attritional", "trend", "parameter_risk", "catastrophes")
"""In the order in which they are added. The tail follows development because it is fitted to developed claims."""


DISCOUNT = "discount"
"""A last step, to present value, which only a study that discounts has."""


def steps_in(table: pd.DataFrame) -> list[str]:
    return [*STEPS, DISCOUNT] if DISCOUNT in table else list(STEPS)


def bridge(covers: Sequence[Cover], fit: ModelFit, listing: PastClaims | None, engine: Engine) -> pd.DataFrame:
    """A row for each cover and a last one for the gross claims: `burning_cost` + the `STEPS` = `projected`.

    Each step is the change in the expected yearly cost from one more part of the model. The burning cost is that of
    the known claims, at next year's prices and exposure. Without it, the fitted tail's step is its whole cost.
    """
    programme, model = tuple(cover.treaty for cover in covers), fit.model
    projected = np.array([*(cover.recoveries.nominal / engine.worth.collected for cover in covers), model.mean()])
    known: dict[ClaimsModel, FloatArray] = {model: projected}

    def expected(under: ClaimsModel) -> FloatArray:
        if under not in known:
            _, priced, _ = next(replace(engine, choice="auto", worth=NOMINAL).price(under, [programme]))
            known[under] = np.array([*(cover.recoveries.mean for cover in priced.covers), under.mean()])
        return known[under]

    indexed, developed = (np.full(len(projected), math.nan) for _ in range(2))
    if listing is not None and listing.history.exposed_years:
        indexed, developed = (
            _a_year(programme, each, model.payments) for each in (listing.undeveloped, listing.modelled)
        )
    levels = [np.zeros(len(projected))] * 4
    if model.has(Form.ONE_RISK) or model.attritional:
        past = fit.without_trend.model.without_catastrophes
        tail = expected(past.without_attritional) if model.has(Form.ONE_RISK) else levels[0]
        trended = expected(fit.at_median_level if fit.has_trend else past)
        levels = [tail, expected(past), trended, expected(model.without_catastrophes)]
    with np.errstate(invalid="ignore"):  # a mean that is infinite has no steps
        steps = np.diff([np.nan_to_num(indexed), np.nan_to_num(developed), *levels, projected], axis=0)
    steps[np.abs(steps) < 1e-9 * np.abs(projected)] = 0.0
    table = pd.DataFrame({"burning_cost": indexed, **dict(zip(STEPS, steps, strict=True))})
    if engine.worth == NOMINAL:
        return table.assign(projected=projected)
    gross, _ = FFTYear.of(model, (), worth=engine.worth).mean_and_sd()
    worth = pd.Series([*(cover.recoveries.mean for cover in covers), gross])
    return table.assign(discount=worth - projected, projected=worth)


def _a_year(programme: Programme, listing: PastClaims, payments: Payments) -> FloatArray:
    totals = recoveries_by_year(programme, listing, payments).sum(skipna=False) / listing.history.exposed_years
    return np.asarray(totals[[*range(len(programme)), "gross"]], float)
