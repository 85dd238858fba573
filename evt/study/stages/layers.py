"""The covers one by one: the featured ones with their bridge from the burning cost, and every one that is quoted."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from evt.core.messages import Message, RemarkLog, of_line
from evt.projection.bridge import DISCOUNT, bridge
from evt.projection.engines.engine import Cover, Priced
from evt.projection.engines.recovery_moments import with_earlier_stages
from evt.projection.fitting.draws import Draws
from evt.projection.fitting.fit import ASSUMED_CURVE
from evt.projection.layer_intervals import expected_loss_interval
from evt.projection.layers import disagreements, layer_prices
from evt.reinsurance.payments import Payments
from evt.reinsurance.present_value import NOMINAL
from evt.reinsurance.programme import describe
from evt.retention.candidates import Candidate, by_programme
from evt.retention.parameter_risk import draws_for_intervals
from evt.study.findings import Decided, ProjectedLine

_FAR_BEYOND = 5  # times the largest claim seen
_MOST_QUOTED = 60  # covers of one line


@dataclass(frozen=True, eq=False)
class SectionCovers:
    """What a candidate buys for the section at `position`, from the `programme` of that name.

    `line` is None for the covers over all lines. `premium` is the insurer's gross premium of the section.
    """

    position: int
    name: str | None
    line: ProjectedLine | None
    programme: str
    priced: Priced
    premium: float
    payments: Payments


def covers_by_section(found: Decided, candidate: Candidate) -> Iterator[SectionCovers]:
    """Each section in the study's order, whether it buys anything or not."""
    start = 0
    for position, name in candidate.choice.written:
        option = candidate.choice.options[position]
        priced = replace(candidate.priced, covers=candidate.priced.covers[start : start + len(option.programme)])
        start += len(option.programme)
        line = found.lines[position] if position < len(found.lines) else None
        own = found.account.sections[position]
        yield SectionCovers(position, name, line, option.name, priced, own.engine.premium, own.model.payments)


def featured_layers(found: Decided, featured: Candidate, remarks: RemarkLog) -> pd.DataFrame:
    """A row for each treaty of the featured candidate, with its line where the study has [[lines]]."""
    tables = []
    for section in (each for each in covers_by_section(found, featured) if each.priced.covers):
        table = cover_costs(section, _draws(section), found.study.language)
        if section.line:
            remarks.warn_of(of_line(section.name, each) for each in cover_warnings(section.line, section.priced, table))
        tables.append(_with_line(table, section, found))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def quoted_covers(found: Decided) -> pd.DataFrame:
    """A row for each cover that has a firm price, under the name of its programme.

    Where other terms of its programme vary, it is shown at their best values. Of several lines this has the covers
    over them all, since each line's own are in its stand-alone run.
    """
    families = by_programme(found.decision.candidates)
    best_first = [each for own in families for each in sorted(own, key=lambda each: each.standing, reverse=True)]
    draws = _draws(next(covers_by_section(found, found.decision.gross))) if found.account.is_one_line else None
    tables, seen = [], set[tuple[str, str]]()
    for candidate in best_first:
        *_, section = covers_by_section(found, candidate)
        treaties = candidate.choice.options[section.position].programme
        keys = [(section.programme, describe((treaty,), "en")) for treaty in treaties]
        first_of_its_name = all(name != section.programme for name, _ in seen)
        new = [
            treaty.has_firm_price and key not in seen and (first_of_its_name or not treaty.proportional)
            for treaty, key in zip(treaties, keys, strict=True)
        ]
        if any(new) and len(seen) < _MOST_QUOTED:
            seen.update(key for key, is_new in zip(keys, new, strict=True) if is_new)
            table = cover_costs(section, draws, found.study.language)
            table.insert(0, "programme", section.programme)
            tables.append(_with_line(table[new], section, found))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def bridges(found: Decided, candidate: Candidate) -> pd.DataFrame:
    """For each line, a row for each treaty and one for its gross claims, whose `terms` are None.

    The covers over all lines have no burning cost, and so only their projected cost.
    """
    tables = []
    for section in covers_by_section(found, candidate):
        covers, own = section.priced.covers, found.account.sections[section.position]
        terms = [describe((cover.treaty,), found.study.language) for cover in covers]
        if section.line:
            projection = section.line.projection
            table = bridge(covers, projection.fit, projection.evidence.recorded, own.engine)
        elif own is found.account.covers:
            table = pd.DataFrame({"projected": [cover.recoveries.mean for cover in covers]}, dtype=float)
        else:
            mean, worth = own.model.mean(), found.gross.lines[section.position].priced.net_mean
            discount = {} if own.engine.worth == NOMINAL else {DISCOUNT: worth - mean}
            table = pd.DataFrame([{"catastrophes": mean, **discount, "projected": worth if discount else mean}])
        table.insert(0, "terms", pd.Series([*terms, None][: len(table)], dtype=object))
        tables.append(_with_line(table, section, found))
    return pd.concat([table for table in tables if len(table)], ignore_index=True)


def _with_line(table: pd.DataFrame, section: SectionCovers, found: Decided) -> pd.DataFrame:
    return table.assign(line=pd.Series(section.name, table.index, dtype=object)) if found.by_line else table


def _draws(section: SectionCovers) -> Draws | None:
    return draws_for_intervals(section.line.projection.fit, section.line.study.seed) if section.line else None


def cover_costs(section: SectionCovers, draws: Draws | None, language: str) -> pd.DataFrame:
    line, priced = section.line, section.priced
    if line is None:
        table = layer_prices(priced, None, None, ASSUMED_CURVE)
    else:
        curve = line.study.model.exposure_curve or ASSUMED_CURVE
        table = layer_prices(priced, line.projection.fit.model, line.projection.evidence.recorded, curve)
    earlier = [before for before, _ in with_earlier_stages(priced.programme)]
    intervals = [
        expected_loss_interval(draws, before, cover) if draws else (math.nan, math.nan)
        for before, cover in zip(earlier, priced.covers, strict=True)
    ]
    return table.assign(
        terms=[describe((treaty,), language) for treaty in priced.programme],
        modelled_cost_lower=[low for low, _ in intervals],
        modelled_cost_upper=[high for _, high in intervals],
        rate=_rates(priced.covers, section.premium),
        reinsurer_loss_ratio=[_loss_ratio(cover) for cover in priced.covers],
    )


def _rates(covers: tuple[Cover, ...], premium: float) -> list[float]:
    """Each cover's premium over its subject premium, which is what the proportional treaties before it leave."""
    rates = []
    for cover in covers:
        rates.append(cover.price.premium / premium if premium > 0 else math.nan)
        premium -= cover.price.premium if cover.treaty.proportional else 0.0
    return rates


def _loss_ratio(cover: Cover) -> float:
    """The reinsurer's expected losses over its premiums, those for reinstatements included."""
    premiums = cover.price.premium + cover.reinstatement_premium
    return cover.recoveries.mean / premiums if premiums > 0 else math.nan


def cover_warnings(line: ProjectedLine, priced: Priced, layers: pd.DataFrame) -> list[Message]:
    claims, said = line.projection.evidence.claims, []
    if claims and math.isinf(line.projection.fit.model.largest_claim):
        largest = float(claims.table["as_if"].max())
        top = max((t.level + t.width for t in priced.programme if t.is_per_risk_layer), default=0.0)
        if _FAR_BEYOND * largest < top < math.inf:
            said.append(Message("top_beyond_experience", top=top, largest=largest))
    return said + disagreements(priced, layers, claims.history.exposed_years if claims else None)
