"""Development to ultimate: what the older years show of the growth of known claims, and of claims still to come.

A claim has *entered* once a valuation has put it at or above the as-if threshold. Growth is read only from claims that
had entered by the same age, so both sides share the bias of a listing that holds a claim because it was once large.
All others, whether reported late or still small, are counted as late claims.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from evt.core.arrays import BoolArray, FloatArray, IntArray
from evt.tables.rows.valuations import Valuations

_FEWEST_OLDER = 5  # claims, for the growth from one age
_FEWEST_IN_ALL = 15
_WEIGHT_CAP = 0.95  # claims count by their size up to this quantile, so that one huge claim does not set the factor
_GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples fill the unit interval evenly, in any number
_RECENCY = 0.8  # what a year counts for in next year's level, beside the one after it
_LEAST_SHARE = 0.01
_UNFINISHED, _MATERIAL = 0.03, 0.02


@dataclass(frozen=True, eq=False)
class ClaimTriangle:
    """Claims at yearly steps back from the valuation day: column k is k years before it, and NaN before a claim is
    listed. `age` is each claim's today, in years from that of its loss. Amounts are in next year's money.
    """

    amounts: FloatArray
    closed: BoolArray
    age: IntArray
    valued_often: bool = False
    between: bool = False
    """Whether earlier amounts had to be placed between two valuations."""

    @classmethod
    def valued(cls, valuations: Valuations, claims: pd.DataFrame) -> "ClaimTriangle":
        days, tracks, last = valuations.days, claims["track"].to_numpy(int), valuations.days[-1]
        known, closed = valuations.amounts[tracks], valuations.closed[tracks]
        turn, rows, between = _evenly(len(claims)), np.arange(len(claims)), False
        columns = []
        for back in range(last.year - days[0].year + 1):
            day = last - pd.DateOffset(years=back) + pd.offsets.MonthEnd(0)
            after = int(days.searchsorted(day))
            before = days[after - 1] if after else days[0] - pd.DateOffset(years=1)
            if days[after] != day and not after and claims["year"].min() < days[0].year:
                break
            # A share of the claims takes the later valuation, which is right on average and keeps their spread.
            between |= days[after] != day
            columns.append(np.where(turn < (day - before) / (days[after] - before), after, after - 1))
        which = np.column_stack(columns)
        amounts = np.where(which >= 0, known[rows[:, None], which], np.nan) * claims["factor"].to_numpy()[:, None]
        return cls(amounts, closed[rows[:, None], which], last.year - claims["year"].to_numpy(int), True, between)

    @classmethod
    def reported(cls, claims: pd.DataFrame, day: pd.Timestamp) -> "ClaimTriangle":
        """Each claim at its present amount, from the day that it was reported."""
        age = day.year - claims["year"].to_numpy(int)
        ends = [day - pd.DateOffset(years=back) + pd.Timedelta(days=1) for back in range(int(age.max()) + 1)]
        reported = claims["reported"].fillna(claims["date"]) if "date" in claims else claims["reported"]
        known = np.column_stack([~(reported >= end) for end in ends])
        known[:, 0] = True
        amounts = np.where(known, (claims["amount"] * claims["factor"]).to_numpy()[:, None], np.nan)
        return cls(amounts, np.ones(known.shape, bool), age)

    def at(self, age: int) -> tuple[IntArray, IntArray]:
        """The claims of older years that were seen at this age, and the column in which."""
        back = self.age - age
        rows = np.flatnonzero((back > 0) & (back < self.amounts.shape[1]))
        return rows, back[rows]


@dataclass(frozen=True, eq=False)
class Development:
    """`expected` is each claim's factor to ultimate, and `spread` one that also varies as older claims' did. `counted`
    marks the claims that have entered and end above the threshold.

    `share` is, by age, the part of all such claims that has entered; `entry` is the age at which each claim did.
    The errors are those of the log of next year's number and size of claims.
    """

    ages: ClaimTriangle
    expected: FloatArray
    spread: FloatArray
    counted: BoolArray
    entry: IntArray
    share: FloatArray
    count_error: float
    size_error: float
    unknown_ages: tuple[int, ...]
    unfinished: float

    @property
    def grows(self) -> bool:
        """Whether the growth of known claims could be seen at all, as it cannot from report dates."""
        return self.ages.valued_often

    def late(self, age: int, count: int) -> tuple[IntArray, FloatArray]:
        """Stand-ins for so many claims that enter after this age: for each, an older such claim and its amount."""
        rows = np.flatnonzero(self.counted & (self.entry > age))
        if not rows.size or not count:
            return rows[:0], np.empty(0)
        entry, ultimate = self.entry[rows], self.ages.amounts[rows, 0] * self.spread[rows]
        weights = np.diff(self.share, prepend=0.0)[entry] / np.bincount(entry)[entry]
        order = np.argsort(ultimate, kind="stable")
        places = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
        # Each age starts elsewhere, so that together they cover the whole law and no amount repeats.
        wanted = (np.arange(count) + (0.5 + age * _GOLDEN) % 1) / count
        amounts = np.exp(np.interp(wanted, places, np.log(ultimate[order])))
        return rows[order][np.searchsorted(places, wanted).clip(max=len(rows) - 1)], amounts


def develop(ages: ClaimTriangle, threshold: float) -> Development | None:
    """None if the older years hold too few claims to tell."""
    reached = np.nan_to_num(ages.amounts) >= max(threshold * (1 - 1e-12), 1e-300)
    entered = np.logical_or.accumulate(reached[:, ::-1], axis=1)[:, ::-1]
    if entered.shape[1] < 2 or (entered[:, 0] & (ages.age > ages.age.min())).sum() < _FEWEST_IN_ALL:
        return None
    today = np.nan_to_num(ages.amounts[:, 0])
    expected, spread, errors, unknown = np.ones(len(today)), np.ones(len(today)), np.zeros(len(today)), []
    for age in range(int(ages.age.max()) - 1, -1, -1):
        own = np.flatnonzero((ages.age == age) & ~ages.closed[:, 0] & (today > 0))
        rows, back = ages.at(age)
        then = ages.amounts[rows, back]
        alike = entered[rows, back] & ~ages.closed[rows, back] & (then > 0)
        if own.size and alike.sum() < _FEWEST_OLDER:
            unknown += [age] if today[own].sum() > _MATERIAL * today.sum() else []
        elif own.size:
            rows, then = rows[alike], then[alike]
            weights = np.minimum(then, np.quantile(then, _WEIGHT_CAP))
            mean = np.average(today[rows] * expected[rows] / then, weights=weights)
            ratios = today[rows] * spread[rows] / then
            expected[own], inherited = mean, np.average(errors[rows], weights=weights)
            errors[own] = math.hypot(_error(weights * ratios, weights, ages.age[rows]), inherited)
            own = own[entered[own, 0]]
            spread[own] = _spread_over(today[own], ratios, weights, mean)

    counted = entered[:, 0] & (today * spread >= max(threshold * (1 - 1e-12), 1e-300))
    share, count_error = _shares(ages, entered, counted)
    # A claim that was there at the first valuation entered at some unknown earlier age.
    steps = entered.sum(axis=1)
    entry = np.where(steps < entered.shape[1], ages.age - steps + 1, 0).clip(0, ages.age.max())
    weights = counted * _RECENCY**ages.age / share[ages.age]
    size_error = float(weights @ errors / weights.sum()) if counted.any() else 0.0
    oldest = (ages.age == ages.age.max()) & entered[:, 1]
    last_step = today[oldest].sum() / max(np.nansum(ages.amounts[oldest, 1]), 1e-300) / share[-2] - 1
    unfinished = float(last_step) if oldest.sum() >= _FEWEST_OLDER and last_step > _UNFINISHED else 0.0
    return Development(
        ages, expected, spread, counted, entry, share, count_error, size_error, tuple(unknown), unfinished
    )


def _evenly(count: int) -> FloatArray:
    return np.asarray((0.5 + np.arange(count) * _GOLDEN) % 1)


def _spread_over(amounts: FloatArray, ratios: FloatArray, weights: FloatArray, mean: float) -> FloatArray:
    """A factor for each amount, such that large and small claims alike meet the whole range of the `ratios`, and the
    total grows by `mean`.
    """
    order = np.argsort(ratios)
    places = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
    factors = np.empty(len(amounts))
    factors[np.argsort(-amounts, kind="stable")] = np.interp(_evenly(len(amounts)), places, ratios[order])
    grown = float(factors @ amounts)
    return factors * (mean * amounts.sum() / grown) if grown > 0 else np.full(len(amounts), mean)


def _shares(ages: ClaimTriangle, entered: BoolArray, counted: BoolArray) -> tuple[FloatArray, float]:
    """Chain ladder on the counts: each age's step is read only from the years that have taken it."""
    oldest = int(ages.age.max())
    steps, errors = np.ones(oldest + 1), np.zeros(oldest + 1)
    for age in range(oldest):
        rows, back = ages.at(age)
        later = counted[rows] & entered[rows, back - 1]
        if later.any():
            before = entered[rows, back][later].astype(float)
            steps[age] = max(before.sum(), 0.5) / later.sum()
            errors[age] = min(_error(before, np.ones(len(before)), ages.age[rows][later]), 1.0)
    share = np.cumprod(steps[::-1])[::-1].clip(_LEAST_SHARE)
    # The error of a step bears on all younger years, as far as they count in next year's level.
    weights = share * _RECENCY ** np.arange(oldest + 1) * (np.arange(oldest + 1) >= ages.age.min())
    return share, float(np.linalg.norm(errors * np.cumsum(weights) / weights.sum()))


def _error(parts: FloatArray, wholes: FloatArray, years: IntArray) -> float:
    """The relative error of the ratio of two sums: by claim, or by year if whole years differ by more."""
    if parts.sum() <= 0:
        return 1.0
    gaps, count = parts - wholes * parts.sum() / wholes.sum(), len(np.unique(years))
    by_year = float((np.bincount(years, gaps) ** 2).sum()) * count / max(count - 1, 1)
    return math.sqrt(max(float(gaps @ gaps), by_year)) / float(parts.sum())
