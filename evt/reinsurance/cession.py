"""Splits claims between the insurer and the treaties of a programme."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from evt.arrays import FloatArray, IntArray
from evt.reinsurance.losses import Claims, Years
from evt.reinsurance.treaties import (
    BaseTreaty,
    CatXL,
    ExcessOfLoss,
    LargestClaims,
    Layer,
    PerRiskXL,
    Programme,
    Proportional,
    StopLoss,
    stages,
)


def demand(treaty: BaseTreaty, claims: Claims) -> FloatArray:
    """What a proportional treaty or a per-risk XL takes of each claim, before yearly terms and partial placement."""
    if isinstance(treaty, Proportional):
        return claims.loss * share(treaty, claims)
    assert isinstance(treaty, Layer)
    return np.clip(claims.loss - treaty.level, 0.0, treaty.width)


def share(treaty: Proportional, claims: Claims) -> FloatArray:
    return treaty.share(claims.sum_insured, claims.classes)


def left_by(stage: Programme, claims: Claims) -> Claims:
    """The claims after a stage, as if its yearly terms never bit. Covers of events and years leave them as they are."""
    first = stage[0]
    if isinstance(first, Proportional):
        kept = 1 - share(first, claims)
        return Claims(claims.loss * kept, claims.sum_insured * kept, claims.classes)
    if not isinstance(first, PerRiskXL):
        return claims
    # Adding up what is kept, and not subtracting what is ceded, loses no digits on a huge claim.
    layers = [treaty for treaty in stage if isinstance(treaty, Layer)]
    edges = sorted({0.0, np.inf, *(edge for layer in layers for edge in (layer.level, layer.level + layer.width))})
    loss = np.zeros_like(claims.loss)
    for low, high in pairwise(edges):
        kept_share = 1 - sum(layer.placed for layer in layers if layer.level <= low < layer.level + layer.width)
        if kept_share > 1e-12:
            loss += kept_share * np.clip(claims.loss - low, 0.0, high - low)
    return replace(claims, loss=loss)


def walk(programme: Programme, claims: Claims) -> Iterator[tuple[Programme, Claims, Claims]]:
    """Each stage with the claims that it sees and those that it leaves, by `left_by`."""
    for stage in stages(programme):
        before, claims = claims, left_by(stage, claims)
        yield stage, before, claims


def retained(programme: Programme, claims: Claims) -> Claims:
    for stage in stages(programme):
        claims = left_by(stage, claims)
    return claims


@dataclass(frozen=True, eq=False)
class Recovery:
    """What one treaty pays each year and, if asked for, on the claims in `rows`.

    `reinstated` is the year's reinstatement premium as a multiple of the treaty's premium.
    """

    yearly: FloatArray
    reinstated: FloatArray | None = None
    rows: IntArray | slice | None = None
    amounts: FloatArray | None = None


@dataclass(frozen=True, eq=False)
class Cession:
    recoveries: list[Recovery]
    yearly_net: FloatArray
    net: FloatArray | None


def cede(programme: Programme, years: Years, by_claim: bool = False) -> Cession:
    """Apply the treaties in order. Stop-losses must be in money. Without `by_claim`, only yearly sums come back."""
    claims, yearly, recoveries = years.claims, years.gross, []
    small = years.bundles.small if years.bundles else None
    all_stages = stages(programme)
    for position, stage in enumerate(all_stages):
        # A later stop-loss needs only the year's total.
        split = by_claim or any(not isinstance(later[0], StopLoss) for later in all_stages[position + 1 :])
        paid = [_recover(treaty, claims, small, yearly, years, split) for treaty in stage]
        recoveries += paid
        yearly = np.maximum(yearly - sum(each.yearly for each in paid), 0.0)
        if split:
            loss, sum_insured = claims.loss.copy(), claims.sum_insured
            for each in paid:
                loss[each.rows] = np.maximum(loss[each.rows] - each.amounts, 0.0)  # type: ignore[operator]
            if isinstance(stage[0], Proportional) and any(
                isinstance(t, Proportional) for t in programme[len(recoveries) :]
            ):
                sum_insured = sum_insured * (1 - share(stage[0], claims))
            claims, small = Claims(loss, sum_insured, claims.classes), small and left_by(stage, small)
    return Cession(recoveries, yearly, claims.loss if by_claim else None)


def _recover(
    treaty: BaseTreaty, claims: Claims, small: Claims | None, yearly: FloatArray, years: Years, split: bool
) -> Recovery:
    if isinstance(treaty, StopLoss):
        paid = treaty.placed * np.clip(yearly - treaty.level, 0.0, treaty.width)
        return Recovery(paid, None, slice(None), claims.loss * _ratio(paid, yearly)[years.year] if split else None)
    if isinstance(treaty, LargestClaims):
        rows, amounts = _largest(treaty, claims.loss, years)
        return Recovery(years.totals(amounts, rows), None, rows, amounts)
    if isinstance(treaty, CatXL):
        return _per_event(treaty, claims.loss, years)
    if isinstance(treaty, Proportional):
        amounts = demand(treaty, claims)
        if years.bundles and small:
            amounts[years.bundles.rows] = _bundled(treaty, claims.loss, small, years)
        return Recovery(years.totals(amounts), None, slice(None), amounts)
    assert isinstance(treaty, PerRiskXL)
    if years.bundles and small and small.loss.max() > treaty.level:
        rows = np.flatnonzero((claims.loss > treaty.level) | ~years.single)
        amounts = np.clip(claims.loss[rows] - treaty.level, 0.0, treaty.width)
        amounts[~years.single[rows]] = _bundled(treaty, claims.loss, small, years)
    else:
        rows = np.flatnonzero((claims.loss > treaty.level) & years.single)
        amounts = np.minimum(claims.loss.take(rows) - treaty.level, treaty.width)
    paid, reinstated, each = _yearly_terms(treaty, amounts, years.year.take(rows), years.years, split)
    return Recovery(paid, reinstated, rows, each)


def _bundled(treaty: BaseTreaty, loss: FloatArray, small: Claims, years: Years) -> FloatArray:
    """What stays of a bundle has the moments of what stays of its small claims."""
    assert years.bundles is not None
    kept = _ratio(years.bundles.sums(small.loss - demand(treaty, small)), years.bundles.sums(small.loss))
    return np.asarray(loss[years.bundles.rows] * (1 - kept.clip(max=1.0)))


def _yearly_terms(
    treaty: ExcessOfLoss, amounts: FloatArray, year: IntArray, years: int, split: bool
) -> tuple[FloatArray, FloatArray | None, FloatArray | None]:
    """Losses use up the aggregate deductible, and then the cover, in the order in which they come."""

    def covered(total: FloatArray) -> FloatArray:
        return np.clip(total - treaty.aggregate_deductible, 0.0, treaty.yearly_limit)

    asked = np.bincount(year, amounts, years).astype(float, copy=False)
    paid = covered(asked) if treaty.has_yearly_terms else asked
    steps = [rate * np.clip(paid - start, 0.0, end - start) for start, end, rate in treaty.reinstated()]
    if split and treaty.has_yearly_terms:
        # Capping each amount changes nothing, and keeps one huge claim from swamping the running sum of other years.
        capped = np.minimum(amounts, treaty.aggregate_deductible + np.nan_to_num(treaty.yearly_limit, posinf=0.0))
        before = np.cumsum(capped) - capped
        before -= before[np.searchsorted(year, np.arange(years)).clip(max=len(year) - 1)][year] if len(year) else 0.0
        amounts = np.minimum(covered(before + amounts) - covered(before), amounts)
    return treaty.placed * paid, np.sum(steps, axis=0) if steps else None, treaty.placed * amounts if split else None


def _per_event(treaty: CatXL, loss: FloatArray, years: Years) -> Recovery:
    """An event belongs to the year of its first claim; its recovery is shared among its claims pro rata."""
    rows, event, sizes = years.events
    sums = np.bincount(event, loss[rows], len(sizes))
    hit = ((sums > treaty.level) & (sizes >= treaty.minimum_risks))[event]
    alone = np.flatnonzero((loss > treaty.level) & years.single) if treaty.minimum_risks == 1 else rows[:0]
    alone = alone if years.event is None else alone[years.event[alone] < 0]
    # Name each occurrence by its first row, which also puts the occurrences in order of time.
    first = np.full(len(sizes), len(loss))
    np.minimum.at(first, event[hit], rows[hit])
    starts, occurrence = np.unique(np.append(first[event[hit]], alone), return_inverse=True)
    rows = np.append(rows[hit], alone)
    totals = np.bincount(occurrence, loss[rows], len(starts)).astype(float)
    asked = np.clip(totals - treaty.level, 0.0, treaty.width)
    _, reinstated, paid = _yearly_terms(treaty, asked, years.year[starts], years.years, split=True)
    assert paid is not None
    amounts = loss[rows] * _ratio(paid, totals)[occurrence]
    return Recovery(years.totals(amounts, rows), reinstated, rows, amounts)


def _largest(treaty: LargestClaims, loss: FloatArray, years: Years) -> tuple[IntArray, FloatArray]:
    """With fewer claims in a year than the count, the missing ones are zero."""
    count, rows = int(treaty.level), np.flatnonzero(years.single)
    rows = rows[np.lexsort((-loss[rows], years.year[rows]))]
    year = years.year[rows]
    rank = np.arange(len(rows)) - np.searchsorted(year, np.arange(years.years))[year]
    floor = np.zeros(years.years)
    if treaty.type == "ecomor":
        floor[year[rank == count - 1]] = loss[rows[rank == count - 1]]
    rows = rows[rank < count]
    return rows, treaty.placed * (loss[rows] - floor[years.year[rows]])


def _ratio(part: FloatArray, whole: FloatArray) -> FloatArray:
    return np.divide(part, whole, out=np.zeros(len(whole)), where=whole > 0)
