"""Losses that come a whole year at a time, as a table of possible years lists them."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from evt.core.arrays import ComplexArray, FloatArray, IntArray
from evt.distributions.beta_mixture import binned
from evt.distributions.counts import Count, Once

_MOST_SUMS, _BINS = 4000, 0.002
_KEPT = 32  # a search leaves the same amounts of them again and again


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
        """So many years: the year of each loss, and its size."""
        year, rows = rows_of(in_proportion(self.chances, size, rng), self._counts)
        return year, self.size[rows]


def in_proportion(weights: FloatArray, size: int, rng: np.random.Generator) -> IntArray:
    """So many positions in random order, each as often as its weight allows to within one."""
    ends = np.cumsum(weights)
    drawn = np.searchsorted(ends, (np.arange(size) + rng.random()) * (ends[-1] / max(size, 1)), side="right")
    return rng.permutation(drawn.clip(max=len(ends) - 1))


def rows_of(groups: IntArray, counts: IntArray) -> tuple[IntArray, IntArray]:
    """A table has `counts` rows for each group in turn. For these groups: each row's place among them, and the row."""
    own = counts[groups]
    first = (np.cumsum(counts) - counts)[groups]
    return np.repeat(np.arange(len(groups)), own), np.repeat(first - np.cumsum(own) + own, own) + np.arange(own.sum())
