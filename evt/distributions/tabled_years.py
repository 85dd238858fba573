"""The frequency of a year loss table, whose losses are drawn a whole year at a time."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from evt.core.arrays import ComplexArray, FloatArray, IntArray
from evt.distributions.beta_mixture import binned
from evt.distributions.counts import Count, Once

_MOST_SUMS, _BINS = 4000, 0.002
_KEPT = 32  # sums cached, since a search asks for those of the same net amounts again and again


@dataclass(frozen=True, eq=False)
class TabledYears(Count):
    """Next year is one of the table's, with its chance in `chances`.

    The table has a row for each loss: its `year`, in rising order, and its `size` as a place in a list of amounts.
    """

    chances: FloatArray
    year: IntArray
    size: IntArray
    _sums: dict[bytes, tuple[FloatArray, FloatArray]] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def _counts(self) -> IntArray:
        return np.bincount(self.year, minlength=len(self.chances))

    @cached_property
    def _moments(self) -> tuple[float, float]:
        mean = float(self.chances @ self._counts)
        return mean, float(self.chances @ (self._counts - mean) ** 2)

    def mean(self) -> float:
        return self._moments[0]

    def var(self) -> float:
        return self._moments[1]

    def log_pgf(self, gap: ComplexArray) -> ComplexArray:
        return np.log(np.polynomial.polynomial.polyval(1 + gap, np.bincount(self._counts, self.chances)))

    def rvs(self, size: int, rng: np.random.Generator | int | None = None) -> IntArray:
        return np.asarray(np.random.default_rng(rng).choice(self._counts, size, p=self.chances))

    def independent(self, amounts: FloatArray, weights: FloatArray) -> tuple[Count, FloatArray, FloatArray]:
        key = amounts.tobytes()
        if (found := self._sums.get(key)) is None:
            sums = np.bincount(self.year, amounts[self.size], len(self.chances)).astype(float)
            found = sums, self.chances
            if len(sums) > _MOST_SUMS:
                some = sums > 0
                means, chances, _ = binned(sums[some], self.chances[some], _BINS)
                found = np.append(0.0, means), np.append(self.chances[~some].sum(), chances)
            if len(self._sums) >= _KEPT:
                self._sums.clear()
            self._sums[key] = found
        return Once(), *found

    def draw(self, size: int, rng: np.random.Generator) -> tuple[IntArray, IntArray]:
        """Draw `size` years of the table. Return the year of each loss, and its place in the list of amounts."""
        year, rows = rows_of(in_proportion(self.chances, size, rng), self._counts)
        return year, self.size[rows]


def in_proportion(weights: FloatArray, size: int, rng: np.random.Generator) -> IntArray:
    """Systematic sampling: `size` positions in random order, each as often as its weight says to within one."""
    ends = np.cumsum(weights)
    drawn = np.searchsorted(ends, (np.arange(size) + rng.random()) * (ends[-1] / max(size, 1)), side="right")
    return rng.permutation(drawn.clip(max=len(ends) - 1))


def rows_of(groups: IntArray, counts: IntArray) -> tuple[IntArray, IntArray]:
    """Expand `groups` of a table with `counts` rows a group. Return each row's index in `groups`, and its number."""
    own = counts[groups]
    first = (np.cumsum(counts) - counts)[groups]
    return np.repeat(np.arange(len(groups)), own), np.repeat(first - np.cumsum(own) + own, own) + np.arange(own.sum())
