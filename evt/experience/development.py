"""Development to ultimate: IBNER (the growth of known claims) and IBNR (claims still to come), from older years.

A claim has *entered* once a valuation has put it at or above the as-if threshold. IBNER is read only from claims that
had entered by the same age, so both sides share the bias of a listing that holds a claim because it was once large. A
claim that has not yet entered counts as IBNR, whether it is unreported or still small.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from evt.core.arrays import BoolArray, FloatArray, IntArray
from evt.tables.rows.valuations import Valuations

_FEWEST_OLDER = 5  # older claims needed for the IBNER factor of one age
_FEWEST_IN_ALL = 15  # older claims needed to estimate any development
_WEIGHT_CAP = 0.95  # claims count by their size up to this quantile, so that one huge claim does not set the factor
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2  # its multiples modulo 1 fill the unit interval evenly, however many they are
_RECENCY = 0.8  # the weight of a year in next year's level, relative to the year after it
_LEAST_SHARE = 0.01  # the floor on the share of a year's claims that is taken as reported
_UNFINISHED = 0.03  # an oldest year that grew by more in its last step is not yet at ultimate
_MATERIAL = 0.02  # an age without an IBNER factor is reported if its open claims exceed this share of all amounts


@dataclass(frozen=True, eq=False)
class ClaimTriangle:
    """A triangle of individual claims. `amounts` and `closed` have a row a claim, and column k is k years before the
    valuation date. Amounts are in next year's money, and NaN before a claim is listed. `age` is the valuation year less
    the year of loss. `valued_often` is true if the amounts come from valuations, and not from report dates.
    """

    amounts: FloatArray
    closed: BoolArray
    age: IntArray
    valued_often: bool = False
    between: bool = False
    """Whether some yearly step fell between two valuation dates, so that its amounts come from both."""

    @classmethod
    def valued(cls, valuations: Valuations, claims: pd.DataFrame) -> "ClaimTriangle":
        """Build the triangle from a listing that values its claims at several dates."""
        days, last = valuations.days, valuations.days[-1]
        tracks, draw = claims["track"].to_numpy(int), _even_probabilities(len(claims))
        columns, between = [], False
        for back in range(last.year - days[0].year + 1):
            day = last - pd.DateOffset(years=back) + pd.offsets.MonthEnd(0)
            after = int(days.searchsorted(day))
            before = days[after - 1] if after else days[0] - pd.DateOffset(years=1)
            if days[after] != day and not after and claims["year"].min() < days[0].year:
                break
            # A share of the claims takes the later valuation, which is right on average and keeps their spread.
            between |= days[after] != day
            columns.append(np.where(draw < (day - before) / (days[after] - before), after, after - 1))
        rows, which = tracks[:, None], np.column_stack(columns)
        amounts = np.where(which >= 0, valuations.amounts[rows, which], np.nan) * claims["factor"].to_numpy()[:, None]
        return cls(amounts, valuations.closed[rows, which], last.year - claims["year"].to_numpy(int), True, between)

    @classmethod
    def reported(cls, claims: pd.DataFrame, day: pd.Timestamp) -> "ClaimTriangle":
        """Build the triangle from report dates: each claim stands at its present amount from the day of its report."""
        age = day.year - claims["year"].to_numpy(int)
        ends = [day - pd.DateOffset(years=back) + pd.Timedelta(days=1) for back in range(int(age.max()) + 1)]
        reported = claims["reported"].fillna(claims["date"]) if "date" in claims else claims["reported"]
        known = np.column_stack([~(reported >= end) for end in ends])
        known[:, 0] = True
        amounts = np.where(known, (claims["amount"] * claims["factor"]).to_numpy()[:, None], np.nan)
        return cls(amounts, np.ones(known.shape, bool), age)

    def entered(self, threshold: float) -> BoolArray:
        """For each claim and column, whether a valuation had put it at or above the threshold by then."""
        reached = np.nan_to_num(self.amounts) >= max(threshold * (1 - 1e-12), 1e-300)
        return np.logical_or.accumulate(reached[:, ::-1], axis=1)[:, ::-1]

    def age_at_entry(self, threshold: float) -> IntArray:
        """A claim that was there at the first valuation entered at some unknown earlier age, which is taken as 0."""
        steps = self.entered(threshold).sum(axis=1)
        return np.where(steps < self.amounts.shape[1], self.age - steps + 1, 0).clip(0, self.age.max())

    def at(self, age: int) -> tuple[IntArray, IntArray]:
        """The rows of the older claims that the triangle shows at this age, and the column that shows each."""
        back = self.age - age
        rows = np.flatnonzero((back > 0) & (back < self.amounts.shape[1]))
        return rows, back[rows]


@dataclass(frozen=True, eq=False)
class Development:
    """The IBNER factors and the IBNR pattern that `develop` estimates from the claim triangle `ages`.

    By claim: `expected` is the mean IBNER factor to ultimate, and `spread` a factor that also varies as those of older
    claims did. `counted` marks claims that have entered and end above the threshold; `entry` is the age at entry.
    `share` is, by age, the chain-ladder share of the ultimate number of such claims that has entered. `count_error` and
    `size_error` are standard errors of the log of next year's claim frequency and size. `unknown_ages` had too few
    older claims for an IBNER factor. `unfinished` is the oldest year's growth in its last step, if material; else 0.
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
        """Whether IBNER could be estimated: valuations show it, and report dates do not."""
        return self.ages.valued_often

    def late(self, age: int, count: int) -> tuple[IntArray, FloatArray]:
        """Make `count` IBNR claims for a year of this age. Returns the row of an older claim to copy for each, and its
        amount: evenly spaced quantiles of the ultimate amounts of the claims that entered after this age.
        """
        rows = np.flatnonzero(self.counted & (self.entry > age))
        if not rows.size or not count:
            return rows[:0], np.empty(0)
        entry, ultimate = self.entry[rows], self.ages.amounts[rows, 0] * self.spread[rows]
        weights = np.diff(self.share, prepend=0.0)[entry] / np.bincount(entry)[entry]
        order = np.argsort(ultimate, kind="stable")
        places = _plotting_positions(weights, order)
        # Each age has its own offset, so that together they cover the whole distribution and no amount repeats.
        wanted = (np.arange(count) + (0.5 + age * _GOLDEN_RATIO) % 1) / count
        amounts = np.exp(np.interp(wanted, places, np.log(ultimate[order])))
        return rows[order][np.searchsorted(places, wanted).clip(max=len(rows) - 1)], amounts


def develop(triangle: ClaimTriangle, threshold: float) -> Development | None:
    """Estimate IBNER factors by age, and IBNR counts by chain ladder. None with fewer than 15 older claims.

    From the oldest age down, the IBNER factor of an age's open claims is the weighted mean of ultimate / amount at that
    age, over the older claims that had entered and were open then.
    """
    entered, entry = triangle.entered(threshold), triangle.age_at_entry(threshold)
    threshold = max(threshold * (1 - 1e-12), 1e-300)
    if entered.shape[1] < 2 or (entered[:, 0] & (triangle.age > triangle.age.min())).sum() < _FEWEST_IN_ALL:
        return None
    today = np.nan_to_num(triangle.amounts[:, 0])
    expected, spread, errors = np.ones(len(today)), np.ones(len(today)), np.zeros(len(today))
    unknown = []
    for age in range(int(triangle.age.max()) - 1, -1, -1):
        own = np.flatnonzero((triangle.age == age) & ~triangle.closed[:, 0] & (today > 0))
        rows, back = triangle.at(age)
        then = triangle.amounts[rows, back]
        alike = entered[rows, back] & ~triangle.closed[rows, back] & (then > 0)
        if own.size and alike.sum() < _FEWEST_OLDER:
            unknown += [age] if today[own].sum() > _MATERIAL * today.sum() else []
        elif own.size:
            rows, then = rows[alike], then[alike]
            weights = np.minimum(then, np.quantile(then, _WEIGHT_CAP))
            expected[own] = ibner_factor = np.average(today[rows] * expected[rows] / then, weights=weights)
            ratios = today[rows] * spread[rows] / then
            inherited = np.average(errors[rows], weights=weights)
            errors[own] = math.hypot(_ratio_error(weights * ratios, weights, triangle.age[rows]), inherited)
            own = own[entered[own, 0]]
            spread[own] = _spread_factors(today[own], ratios, weights, ibner_factor)

    counted = entered[:, 0] & (today * spread >= threshold)
    share, count_error = _chain_ladder_on_counts(triangle, entered, counted)
    weights = counted * _RECENCY**triangle.age / share[triangle.age]
    size_error = float(weights @ errors / weights.sum()) if counted.any() else 0.0
    oldest = (triangle.age == triangle.age.max()) & entered[:, 1]
    last_step = today[oldest].sum() / max(np.nansum(triangle.amounts[oldest, 1]), 1e-300) / share[-2] - 1
    unfinished = float(last_step) if oldest.sum() >= _FEWEST_OLDER and last_step > _UNFINISHED else 0.0
    return Development(
        triangle, expected, spread, counted, entry, share, count_error, size_error, tuple(unknown), unfinished
    )


def _even_probabilities(count: int) -> FloatArray:
    return np.asarray((0.5 + np.arange(count) * _GOLDEN_RATIO) % 1)


def _plotting_positions(weights: FloatArray, order: IntArray) -> FloatArray:
    """The cumulative probability at the middle of each value's weight, with the values taken in `order`."""
    return np.asarray((np.cumsum(weights[order]) - weights[order] / 2) / weights.sum())


def _spread_factors(amounts: FloatArray, ratios: FloatArray, weights: FloatArray, mean: float) -> FloatArray:
    """An IBNER factor for each amount, from quantiles of the older claims' `ratios`. Large and small claims alike meet
    the whole range of the ratios, and the factors are scaled so that the total grows by `mean`.
    """
    order = np.argsort(ratios)
    places = _plotting_positions(weights, order)
    factors = np.empty(len(amounts))
    factors[np.argsort(-amounts, kind="stable")] = np.interp(_even_probabilities(len(amounts)), places, ratios[order])
    grown = float(factors @ amounts)
    return factors * (mean * amounts.sum() / grown) if grown > 0 else np.full(len(amounts), mean)


def _chain_ladder_on_counts(
    triangle: ClaimTriangle, entered: BoolArray, counted: BoolArray
) -> tuple[FloatArray, float]:
    """The share of claims entered by each age, and its error. Each step is read only from years that have taken it."""
    oldest = int(triangle.age.max())
    steps, errors = np.ones(oldest + 1), np.zeros(oldest + 1)
    for age in range(oldest):
        rows, back = triangle.at(age)
        later = counted[rows] & entered[rows, back - 1]
        if later.any():
            before = entered[rows, back][later].astype(float)
            steps[age] = max(before.sum(), 0.5) / later.sum()
            errors[age] = min(_ratio_error(before, np.ones(len(before)), triangle.age[rows][later]), 1.0)
    share = np.cumprod(steps[::-1])[::-1].clip(_LEAST_SHARE)
    # The error of a step bears on all younger years, as far as they count in next year's level.
    weights = share * _RECENCY ** np.arange(oldest + 1) * (np.arange(oldest + 1) >= triangle.age.min())
    return share, float(np.linalg.norm(errors * np.cumsum(weights) / weights.sum()))


def _ratio_error(parts: FloatArray, wholes: FloatArray, years: IntArray) -> float:
    """The relative standard error of sum(parts) / sum(wholes): the larger of that by claim and that by whole years."""
    if parts.sum() <= 0:
        return 1.0
    residuals = parts - wholes * parts.sum() / wholes.sum()
    count = len(np.unique(years))
    by_year = float((np.bincount(years, residuals) ** 2).sum()) * count / max(count - 1, 1)
    return math.sqrt(max(float(residuals @ residuals), by_year)) / float(parts.sum())
