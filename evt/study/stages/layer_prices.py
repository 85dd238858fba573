"""The price of single layers on a line's gross claims, for `evt price`. No capital is needed and nothing is chosen."""

import math
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace

import pandas as pd

from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog, Remarks, of_line
from evt.experience.claims import Claims
from evt.experience.modelled import expenses_of
from evt.projection.bridge import DISCOUNT, STEPS, bridge
from evt.projection.burning_cost import recoveries_by_year
from evt.reinsurance.losses import Form
from evt.reinsurance.payments import UNTIMED
from evt.reinsurance.treaties.per_risk_xl import PerRiskXL
from evt.retention.account import Section
from evt.retention.parameter_risk import draws_for_intervals
from evt.retention.quotes import priced_by
from evt.study.findings import PricedLayers, Projected, ProjectedLine
from evt.study.stages.layers import SectionCovers, cover_costs, cover_warnings
from evt.study.stages.lines import in_line
from evt.study.stages.planning import plan_line

_OF_THE_YEAR_ONLY = ("small_claims_missing", "small_claims_fall", "small_not_in_surplus", "no_expenses")
_OTHER_UNIT = 50  # a layer so many times beyond all the claims is likely in another unit
_IF_THERE = ("expenses", "expected_loss_nominal", DISCOUNT)
_NAMES = {
    "modelled_cost": "expected_loss",
    "modelled_cost_nominal": "expected_loss_nominal",
    "modelled_cost_lower": "lower",
    "modelled_cost_upper": "upper",
}
_COLUMNS = (
    "terms", "priority", "limit", "indexed_priority", "burning_cost", "expected_loss", "lower", "upper",
    "claims_a_year", "attaches", "exposure_rating", "premium", "rate_on_line", "rate", "undeveloped", *STEPS,
)  # fmt: skip


def price_layers(found: Projected, layers: Sequence[PerRiskXL]) -> PricedLayers:
    remarks, tables, years = RemarkLog(), [], []
    for position, line in sorted(enumerate(found.lines), key=lambda each: each[1].place):
        if line.projection.fit.model.has(Form.ONE_RISK):
            with in_line(line.name) if line.name else nullcontext():
                own, by_year = _of_a_line(line, found.account.lines[position], layers, remarks)
            tables.append(own.assign(line=line.name) if line.name else own)
            years.append(by_year.assign(line=line.name) if line.name else by_year)
    if not tables:
        raise InputError(Message("no_claims_to_price"))
    said = found.remarks + remarks.collected()
    kept = {
        kind: tuple(each for each in getattr(said, kind) if each.code not in _OF_THE_YEAR_ONLY) for kind in vars(said)
    }
    return PricedLayers(
        **replace(found, remarks=Remarks()).carried(Remarks(**kept)),
        layers=pd.concat(tables, ignore_index=True),
        layer_years=pd.concat(years, ignore_index=True),
    )


def _of_a_line(
    line: ProjectedLine, section: Section, layers: Sequence[PerRiskXL], remarks: RemarkLog
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The study's own quotes price the layers, if it has any."""
    study, fit, listing = line.study, line.projection.fit, line.projection.evidence.recorded
    is_quoted = any(treaty.is_quoted for programme in study.programmes for treaty in programme.treaties)
    engine = replace(priced_by(plan_line(study, section).quoted if is_quoted else [], section.engine), choice="auto")
    draws, rows, years = draws_for_intervals(fit, study.seed), [], []
    for layer in layers:
        try:
            _, priced, _ = next(engine.price(fit.model, [(layer,)]))
        except InputError as error:
            raise InputError(Message("layer_fault", text=layer.blocks()[1].label, cause=error.message)) from error
        (cover,), as_indexed = priced.covers, layer.indexed(fit.model.payments)
        alone = SectionCovers(0, line.name, line, "", priced, engine.premium, fit.model.payments)
        costs = cover_costs(alone, draws, study.language)
        steps = bridge(priced.covers, fit, listing, engine).iloc[0].rename({"burning_cost": "undeveloped"})
        reach = fit.model.claims_above(as_indexed.level) if cover.recoveries.mean else 0.0
        terms: dict[str, object] = {"priority": layer.level, "limit": layer.width, "claims_a_year": reach}
        terms["indexed_priority"] = as_indexed.level if layer.is_indexed else math.nan
        terms |= {"expenses": layer.expenses} if fit.model.has_expenses else {}
        rows.append(costs.rename(columns=_NAMES).assign(**terms, **steps))
        if listing and len(listing.history.by_year):
            years.append(_by_year(as_indexed, listing).assign(terms=costs["terms"].iloc[0]))
        remarks.assume_all(cover.price.assumptions)
        doubts = [*cover.price.warnings, *cover_warnings(line, priced, costs), *_doubts(as_indexed, line)]
        remarks.warn_of(of_line(line.name, each) for each in doubts)
    return pd.concat(rows).filter([*_COLUMNS, *_IF_THERE]), pd.concat(years) if years else pd.DataFrame()


def _by_year(layer: PerRiskXL, listing: Claims) -> pd.DataFrame:
    """For a layer with its terms as they end up: the claims that reach it and its as-if recoveries, by year."""
    table, paid = listing.modelled.table, recoveries_by_year((layer,), listing.modelled, UNTIMED)[0]
    expenses = expenses_of(table, table["as_if"]) if layer.expenses == "included" else 0.0
    counts = (table["as_if"] + expenses > layer.level).groupby(table["year"], dropna=False).sum()
    columns = {"claims": counts.reindex(paid.index, fill_value=0), "recoveries": paid}
    return pd.DataFrame(columns).assign(share_of_next=listing.history.exposed_by_year).reset_index()


def _doubts(layer: PerRiskXL, line: ProjectedLine) -> list[Message]:
    claims, largest = line.projection.evidence.claims, line.projection.fit.model.largest_claim
    amounts = claims.table["as_if"] if claims else pd.Series([math.nan])
    if layer.level + layer.width < amounts.min() / _OTHER_UNIT or layer.level > _OTHER_UNIT * amounts.max():
        return [Message("layer_in_other_unit", priority=layer.level, smallest=amounts.min(), largest=amounts.max())]
    if layer.level >= largest:
        return [Message("layer_beyond_endpoint", priority=layer.level, endpoint=largest)]
    if claims and layer.level < (edge := claims.history.complete_above):
        return [Message("layer_below_listing", priority=layer.level, edge=edge)]
    return []
