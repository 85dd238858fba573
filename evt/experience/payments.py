"""When claims are paid, read from the paid amounts of a listing's valuations."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats

from evt.core.arrays import FloatArray, IntArray
from evt.experience.claims import Claims
from evt.experience.development import ClaimTriangle

_FEWEST_CLAIMS, _FEWEST_OF_AN_AGE = 15, 5
_WEIGHT_CAP = 0.95  # claims count by their size up to this quantile, so that one huge claim does not set the pattern
_SETTLED = 0.005  # a pattern ends when less than this share is left to pay
_AGES_FOR_THE_TAIL, _SLOWEST_TAIL = 3, 0.2
# The large claims are the largest so many, of at most half of all. They must be later at 5%, and by three months.
_LARGE, _SIGNIFICANT, _LATER = (20, 40, 80, 160, 320), 0.05, 0.25


@dataclass(frozen=True, eq=False)
class Pattern:
    """The `shares` of a claim that are paid in each year. The valuations show the first `years_seen` of them.

    After those, `tail` is left to pay, and each year pays `tail_rate` of what is left.
    """

    shares: FloatArray
    years_seen: int
    tail: float
    tail_rate: float

    @property
    def mean_term(self) -> float:
        """The mean time to payment, in years from the start of the claim's own."""
        return float(self.shares @ (np.arange(len(self.shares)) + 0.5))


@dataclass(frozen=True, eq=False)
class Patterns:
    """Where the claims `large_above` are paid later than the `others`, `first` is theirs. Else it is all claims'."""

    first: Pattern
    others: Pattern | None = None
    large_above: float = -np.inf


@dataclass(frozen=True, eq=False)
class _Paid:
    """For each claim and age, the share of its ultimate that was `paid` by then; NaN where no valuation shows it.

    The valuations are made when this `part_of_year` has passed.
    """

    paid: FloatArray
    ultimate: FloatArray
    age: IntArray
    entry: IntArray
    part_of_year: float

    def take(self, rows: np.ndarray) -> "_Paid":
        return _Paid(self.paid[rows], self.ultimate[rows], self.age[rows], self.entry[rows], self.part_of_year)


def estimate_patterns(claims: Claims) -> Patterns | None:
    """None unless the valuations show what was paid of at least 15 claims, from the year of the loss on."""
    history, table = claims.history, claims.table
    if claims._valuations is None:
        return None
    table = table[(table["year"] <= claims._valuations.days[-1].year) & (table["as_if"] >= history.complete_above)]
    if len(table) < _FEWEST_CLAIMS:
        return None
    found = _paid(claims, table, table["as_if"] / claims.price_factors(table))
    found = replace(found, ultimate=table["as_if"].to_numpy(float))
    if (whole := _pattern(found)) is None:
        return None
    descending = np.sort(found.ultimate)[::-1]
    edges = [float(descending[count]) for count in _LARGE if 2 * count <= len(descending)]
    chance, edge = min(((_chance_of_no_delay(found, found.ultimate > each), each) for each in edges), default=(1, 0))
    if chance * len(edges) > _SIGNIFICANT or not edges:
        return Patterns(whole)
    is_large = found.ultimate > edge
    large, others = _pattern(found.take(is_large)), _pattern(found.take(~is_large))
    is_later = large and others and large.mean_term > others.mean_term + _LATER
    return Patterns(large, others, edge) if large and is_later else Patterns(whole)


def _paid(claims: Claims, table: pd.DataFrame, ultimate: pd.Series) -> _Paid:
    """`ultimate` is in the money of each claim's own year. Nothing was paid of a claim before it was listed."""
    valuations = claims._valuations
    assert valuations is not None and valuations.paid is not None
    incurred = ClaimTriangle.valued(valuations, table.assign(factor=claims.price_factors(table)))
    paid = ClaimTriangle.valued(replace(valuations, amounts=valuations.paid), table.assign(factor=1 / ultimate))
    back = paid.age[:, None] - np.arange(paid.age.max() + 1)
    columns = paid.amounts.shape[1]
    by_age = np.take_along_axis(np.nan_to_num(paid.amounts), back.clip(0, columns - 1), axis=1).clip(0, 1)
    by_age[(back < 0) | (back >= columns)] = np.nan
    entry = np.minimum(incurred.age_at_entry(claims.history.complete_above), paid.age)
    return _Paid(by_age, ultimate.to_numpy(float), paid.age, entry, valuations.days[-1].month / 12)


def _pattern(found: _Paid) -> Pattern | None:
    """At each age, the share of what was still unpaid that is paid; these multiply up as in a life table.

    Claims that enter the listing late are seen only in the older years, and so count for the younger years too.
    """
    size = np.minimum(found.ultimate, np.quantile(found.ultimate, _WEIGHT_CAP))
    years_from = found.age.max() + 1 - np.arange(found.age.max() + 1).clip(found.age.min())
    before = np.column_stack([np.zeros(len(size)), found.paid[:, :-1]])
    paid, unpaid, left = [], [], [1.0]
    for age in range(found.age.max() + 1):
        rows = np.flatnonzero(~np.isnan(found.paid[:, age] + before[:, age]))
        weights = size[rows] * years_from[age] / years_from[np.maximum(found.entry[rows], age)]
        still_open = float(weights @ (1 - before[rows, age]))
        if len(rows) < _FEWEST_OF_AN_AGE or left[-1] < _SETTLED:
            break
        paid.append(float(weights @ (found.paid[rows, age] - before[rows, age])))
        unpaid.append(still_open)
        left.append(left[-1] * float(np.clip(1 - paid[-1] / still_open, 0, 1)) if still_open else 0.0)
    if left[-1] == 1:
        return None
    years_seen, tail = len(paid), left[-1]
    rate = float(np.clip(sum(paid[-_AGES_FOR_THE_TAIL:]) / sum(unpaid[-_AGES_FOR_THE_TAIL:]), _SLOWEST_TAIL, 1))
    while left[-1] >= _SETTLED:
        left.append(left[-1] * (1 - rate))
    left[-1] = 0.0
    valued_at = np.append(0.0, np.arange(len(left) - 1) + found.part_of_year)
    shares = np.abs(np.diff(np.interp(np.arange(len(left)), valued_at, left)))
    return Pattern(shares, years_seen, tail if tail >= _SETTLED else 0.0, rate)


def _chance_of_no_delay(found: _Paid, is_large: np.ndarray) -> float:
    """The p-value of Welch's test that less has been paid of the large claims than of the others at the same ages."""
    by_age = pd.DataFrame(found.paid)
    gaps = (by_age - by_age.mean()).mean(axis=1).to_numpy()
    groups = gaps[is_large & ~np.isnan(gaps)], gaps[~is_large & ~np.isnan(gaps)]
    if min(map(len, groups)) < _FEWEST_CLAIMS:
        return 1.0
    large, others = ((each.mean(), max(each.std(ddof=1), 1e-6), len(each)) for each in groups)
    return float(stats.ttest_ind_from_stats(*large, *others, equal_var=False, alternative="less").pvalue)


def own_payments(claims: Claims, table: pd.DataFrame, pattern: FloatArray) -> FloatArray | None:
    """For these rows of the claims' table, the share of each amount that is paid in each year; None if not known.

    What is outstanding, and what was paid before the first valuation, is spread as in `pattern`.
    """
    if claims._valuations is None:
        return None
    is_valued = (table["year"] <= claims._valuations.days[-1].year).to_numpy()
    found = _paid(claims, table[is_valued], table.loc[is_valued, "amount"])
    years = max(len(pattern), found.paid.shape[1]) + 1
    at_year_ends = np.cumsum(np.pad(pattern, (0, years - len(pattern)))).clip(max=1.0)
    usual = at_year_ends - (1 - found.part_of_year) * np.diff(at_year_ends, prepend=0.0)  # at each valuation
    paid = np.pad(found.paid, ((0, 0), (0, years - found.paid.shape[1])), constant_values=np.nan)
    rows, first, last = np.arange(len(paid)), np.isnan(paid).argmin(axis=1), found.age
    earlier = paid[rows, first, None] * usual / usual[first, None].clip(1e-12)
    to_come = 1 - usual[last, None]
    share_of_rest = np.where(to_come > 1e-9, (usual - usual[last, None]) / to_come.clip(1e-9), 1.0)
    later = paid[rows, last, None] + (1 - paid[rows, last, None]) * share_of_rest
    paid = np.where(np.isnan(paid), np.where(np.arange(years) < first[:, None], earlier, later), paid)
    paid += (1 - found.part_of_year) * np.diff(paid, append=1.0, axis=1)  # from each valuation to its year's end
    every = np.tile(at_year_ends, (len(table), 1))
    every[is_valued] = np.minimum.accumulate(paid[:, ::-1], axis=1)[:, ::-1]  # a payment that came back was never made
    return np.diff(every, prepend=0.0, axis=1)
