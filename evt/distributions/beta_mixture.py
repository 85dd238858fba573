"""A mixture of very many scaled beta distributions, as in an event loss table, discretised."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from evt.core.arrays import BoolArray, FloatArray, IntArray
from evt.distributions.empirical import Empirical

_CELLS, _FEWEST_CELLS, _MOST_CELLS, _CELLS_AT_ONCE = 400_000, 12, 8000, 300_000
_LOWEST_SCORE, _HIGHEST_SCORE = -3.5, 5.5
_LAST_SCALES = 30  # of its exponential tail, beyond which a beta has no mass left
_FINE_BINS = 2e-4  # their width, as a ratio
_LEAST_SPREAD = 1e-4  # a deviation below this share of the mean is none


@dataclass(frozen=True, eq=False)
class Betas:
    """Each loss is its `exposure` times a beta variable, with this `mean` and deviation `sd`.

    A loss whose deviation no beta distribution can have is taken at its mean.
    """

    mean: FloatArray
    sd: FloatArray
    exposure: FloatArray

    @cached_property
    def _shapes(self) -> tuple[FloatArray, FloatArray]:
        with np.errstate(all="ignore"):
            share = self.mean / self.exposure
            a = (1 - share) * (self.mean / self.sd) ** 2 - share
            return a, a * (1 - share) / share

    @cached_property
    def varies(self) -> BoolArray:
        return np.asarray((self.sd > _LEAST_SPREAD * self.mean) & (self.mean > 0) & (self._shapes[0] > 1e-9))

    @property
    def impossible(self) -> BoolArray:
        return np.asarray((self.sd > _LEAST_SPREAD * self.mean) & (self.mean > 0) & ~self.varies)

    def quantiles(self, rows: IntArray, levels: FloatArray) -> FloatArray:
        """The loss of each of these rows at its own probability level."""
        losses, drawn = self.mean[rows], self.varies[rows]
        a, b = (shape[rows[drawn]] for shape in self._shapes)
        losses[drawn] = self.exposure[rows[drawn]] * special.betaincinv(a, b, levels[drawn])
        return losses

    def mixture(self, weights: FloatArray) -> Empirical:
        """The discretised distribution of a loss picked with these weights. It has the exact mean."""
        sure = ~self.varies
        pieces = [(self.mean[sure], weights[sure])]
        pieces += [binned(amounts, chances, _FINE_BINS)[:2] for amounts, chances in self._points(weights)]
        amounts, chances = (np.concatenate(column) for column in zip(*pieces, strict=True))
        return Empirical(*binned(amounts, chances, _FINE_BINS)[:2]) if len(pieces) > 1 else Empirical(amounts, chances)

    def _points(self, weights: FloatArray) -> Iterator[tuple[FloatArray, FloatArray]]:
        """Yield amounts and chances in batches. More betas get fewer cells each, as their errors then average out."""
        rows = np.flatnonzero(self.varies & (weights > 0))
        cells = int(np.clip(_CELLS / max(len(rows), 1), _FEWEST_CELLS, _MOST_CELLS))
        for start in range(0, len(rows), _CELLS_AT_ONCE // cells):
            some = rows[start : start + _CELLS_AT_ONCE // cells]
            a, b = (shape[some, None] for shape in self._shapes)
            shares, chances = _two_points_a_cell(a, b, _edges(a, b, cells, some))
            yield (shares * self.exposure[some, None]).ravel(), (chances * weights[some, None]).ravel()


def _edges(a: FloatArray, b: FloatArray, cells: int, rows: IntArray) -> FloatArray:
    """The edges of each beta's cells, about evenly spaced in normal scores by Wilson and Hilferty's cube. Each row's
    are shifted a little, so that similar betas do not share them.
    """
    mean, shape = a / (a + b), a * (a + b + 1) / b
    lowest = np.maximum(_LOWEST_SCORE, (1 / (9 * shape) - 1) * 3 * np.sqrt(shape))
    shift = (rows[:, None] * (np.sqrt(5) - 1) / 2) % 1
    scores = lowest + (_HIGHEST_SCORE - lowest) * (np.arange(cells) + shift) / cells
    inner = mean * (1 - 1 / (9 * shape) + scores / (3 * np.sqrt(shape))) ** 3
    last = np.maximum(inner[:, -1:], mean * (1 + _LAST_SCALES / shape))
    return np.hstack([np.zeros_like(mean), inner, last]).clip(0, 1)


def _two_points_a_cell(a: FloatArray, b: FloatArray, edges: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Two points inside each cell carry its chance, its mean and its variance."""
    x, total = edges[:, :-1], a + b
    with np.errstate(divide="ignore"):
        bump = np.exp(special.xlogy(a, x) + special.xlog1py(b, -x) - special.betaln(a, b))
    # The chance above each edge, and the parts of the first two moments that lie there.
    above = 1 - special.betainc(a, b, x)
    first = (a * above + bump) / total
    second = ((a + 1) * first + x * bump) / (total + 1)
    chance, first, second = (-np.diff(each, append=0.0) for each in (above, first, second))
    low, high, chance = x, edges[:, 1:], chance.clip(0)
    with np.errstate(all="ignore"):
        mean = np.clip(np.nan_to_num(first / chance), low, high)
        spread = np.sqrt(np.nan_to_num((second / chance - mean**2) / ((mean - low) * (high - mean))).clip(0, 1))
        upper = np.nan_to_num((mean - low) / (high - low))
    points = np.hstack([mean - spread * (mean - low), mean + spread * (high - mean)])
    return points, np.hstack([chance * (1 - upper), chance * upper])


def binned(amounts: FloatArray, weights: FloatArray, width: float) -> tuple[FloatArray, FloatArray, IntArray]:
    """Merge amounts into bins `width` wide in the log. Return the bins' means and weights, and each amount's bin."""
    steps = np.floor(np.log(amounts.clip(1e-12 * amounts.max(initial=0.0) or 1.0)) / width).astype(np.int64)
    steps -= steps.min(initial=np.iinfo(np.int64).max)
    totals, sums = np.bincount(steps, weights), np.bincount(steps, weights * amounts)
    held = totals > 0
    return sums[held] / totals[held], totals[held].astype(float), (np.cumsum(held) - 1)[steps]
