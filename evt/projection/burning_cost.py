"""Burning cost: what each treaty would have paid on the past claims, for a year of next year's exposure."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from evt.core.arrays import FloatArray
from evt.experience.claims import Claims as PastClaims
from evt.projection.past_years import listed_years
from evt.reinsurance.cession import cede
from evt.reinsurance.losses import Claims, Form, Years, ratio
from evt.reinsurance.payments import Payments
from evt.reinsurance.treaties import Programme


def burning_costs(
    programme: Programme, listing: PastClaims | None, attritional: float, payments: Payments
) -> list[float]:
    """Return each treaty's burning cost. `attritional` is a year's attritional losses, where the history has none.

    Where claims develop, a per-risk layer's own yearly totals are developed by chain ladder. The model develops the
    claims instead, so each checks the other.
    """
    if listing is None or (exposed := listing.history.exposed_years) is None:
        return [math.nan] * len(programme)
    years, _, names = listed_years(listing.modelled, payments, as_if=True)
    if attritional:
        years = _with_attritional(years, listing, attritional, exposed)
    one_year = names != [None] or listing.years == 1
    costs, developed = [], _by_chain_ladder(programme, listing, payments)
    for position, recovery in enumerate(cede(programme, years).recoveries):
        # Yearly terms mean nothing on a listing that cannot be split into years.
        if not one_year and not all(treaty.claim_by_claim for treaty in programme[: position + 1]):
            costs.append(math.nan)
        elif developed and programme[position].is_per_risk_layer:
            costs.append(developed[position])
        else:
            costs.append(float(recovery.yearly.sum()) / exposed)
    return costs


def recoveries_by_year(programme: Programme, listing: PastClaims, payments: Payments) -> pd.DataFrame:
    """Each year's as-if claims in the column "gross", and each treaty's recoveries in the column of its position.

    Undated claims are one more year, NaN. A treaty that needs events or sums insured which the listing lacks has NaN,
    and so have the treaties after it.
    """
    years, table, names = listed_years(listing, payments, as_if=True)
    paid: dict[str | int, FloatArray | float] = {"gross": years.gross}
    known = True
    for position, (treaty, recovery) in enumerate(zip(programme, cede(programme, years).recoveries, strict=True)):
        known &= not (treaty.needs_sums_insured and table["sum_insured"].isna().all())
        known &= not (treaty.fewest_risks > 1 and "event" not in table)
        known &= treaty.claim_by_claim or names != [None] or listing.years == 1
        paid[position] = recovery.yearly if known else math.nan
    return pd.DataFrame(paid, pd.Index(names, float, name="year"))


def _with_attritional(years: Years, listing: PastClaims, attritional: float, exposed: float) -> Years:
    by_year = listing.history.by_year
    usual = attritional * listing.history.exposed_by_year if len(by_year) else pd.Series([attritional * exposed])
    amounts = listing.small_claims.reindex(usual.index).fillna(usual).clip(lower=0).to_numpy(float)
    totals = Claims.of_amounts(amounts, years.claims.payments, Form.ATTRITIONAL)
    year = np.append(years.year, np.arange(len(amounts)))
    order = np.argsort(year, kind="stable")
    event = None if years.event is None else np.append(years.event, np.full(len(amounts), -1))[order]
    return Years(Claims.joined([years.claims, totals]).take(order), year[order], years.years, event)


def _by_chain_ladder(programme: Programme, listing: PastClaims, payments: Payments) -> list[float]:
    """Each treaty's burning cost by Cape Cod, on its own triangle of recoveries. Empty if claims do not develop."""
    history = listing.history
    if history.development is None or not programme:
        return []
    years, table, _ = listed_years(listing, payments, as_if=True)
    row, amounts = table["developed"].to_numpy(int), np.nan_to_num(history.development.ages.amounts)
    paid, with_expenses = [], ratio(years.claims.loss, years.claims.indemnity)
    for back in range(amounts.shape[1]):
        loss = np.where(row >= 0, amounts[row, back] * with_expenses, years.claims.loss)
        cession = cede(programme, replace(years, claims=replace(years.claims, loss=loss)))
        paid.append([recovery.yearly for recovery in cession.recoveries])
    by_year = history.by_year
    exposure, ages = history.exposed_by_year.to_numpy(float), history.ages.to_numpy()
    costs = []
    for triangle in np.array(paid).transpose(1, 2, 0):
        share = _shares(triangle[: len(ages)], ages) / by_year["fraction"].where(ages == 0, 1.0).to_numpy()
        costs.append(float(triangle[:, 0].sum() / (exposure @ share)))
    return costs


def _shares(triangle: FloatArray, ages: np.ndarray) -> FloatArray:
    """Each year's share of ultimate by chain ladder. `triangle` has a row a year; column k is its value k years ago."""
    steps = np.ones(int(ages.max()) + 1)
    for age in range(len(steps) - 1):
        rows = np.flatnonzero((ages > age) & (ages - age < triangle.shape[1]))
        before, after = (triangle[rows, ages[rows] - age - later].sum() for later in (0, 1))
        steps[age] = before / after if after > 0 else 1.0
    return np.asarray(np.cumprod(steps[::-1])[::-1][ages.clip(0)])
