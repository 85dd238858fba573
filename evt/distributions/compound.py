"""The aggregate loss distribution of a year, by FFT with exponential tilting."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce

import numpy as np
from scipy import fft

from evt.core.arrays import ComplexArray, FloatArray
from evt.core.errors import NotApplicableError, require
from evt.distributions.arrivals import Arrivals, Stream
from evt.distributions.counts import Count
from evt.distributions.discretisation import discretise
from evt.distributions.law import Elementwise, Law, probabilities
from evt.distributions.scipy_law import as_claim_law

_TILT = 12.0  # what wraps round the grid is damped by exp(-12); rounding error grows by as much
_WIDENING = 6.0
_WIDEST = 40
# The first grid spans a year of claims capped at the 50-year one: from 9 deviations below its mean, where it has no
# mass, to 8 deviations and 3 such claims above.
_LARGE_YEARS, _SDS_BELOW, _SDS_ABOVE, _LARGE_ABOVE = 50, 9, 8, 3
_MANY_CLAIMS = 50
_NEGLIGIBLE = -60.0  # as a logarithm
NOISE = 1e-10
"""Probabilities below this are lost in the rounding of the transform."""


@dataclass(frozen=True, eq=False)
class Grid:
    """P(total > node) at evenly spaced nodes; `exact` if the total takes no other values.

    `at_start` is the chance of a total above the first node itself, such as that of any claim at all.
    """

    nodes: FloatArray
    survival: FloatArray
    at_start: float
    exact: bool

    @property
    def mass_beyond(self) -> float:
        return float(self.survival[-1])

    def stairs(self, x: FloatArray) -> FloatArray:
        """P(total > x) with all the probability on the nodes."""
        position = np.searchsorted(self.nodes, x * (1 + 1e-12), side="right") - 1
        return np.where(position < 0, 1.0, self.survival[position])

    def sf(self, x: FloatArray) -> FloatArray:
        return self.stairs(x) if self.exact else np.asarray(np.interp(x, *self._smooth))

    def isf(self, p: FloatArray) -> FloatArray:
        amounts, survival = (self.nodes, self.survival) if self.exact else self._smooth
        above = np.searchsorted(-survival, -p).clip(0, len(amounts) - 1)
        below = above if self.exact else (above - 1).clip(0)
        part = (survival[below] - p) / np.maximum(survival[below] - survival[above], 1e-300)
        return np.asarray(amounts[below] + part.clip(0, 1) * (amounts[above] - amounts[below]))

    @cached_property
    def _smooth(self) -> tuple[FloatArray, FloatArray]:
        """A node stands for the half step on each side of it."""
        edges = self.nodes + (self.nodes[1] - self.nodes[0]) / 2
        return np.append(self.nodes[0], edges), np.append(max(self.at_start, self.survival[0]), self.survival)


class Total:
    """The distribution of a year's total by FFT. Claims take the `amounts`, roughly smallest first, with `arrivals`.

    Each question is answered on the narrowest of a ladder of ever wider grids that holds it, so a heavy tail costs
    no precision in the body. A claim beyond a grid stays beyond it: nothing is rescaled.
    """

    def __init__(self, arrivals: Arrivals, amounts: FloatArray, nodes: int) -> None:
        self.arrivals, self.amounts, self.weights, self.nodes = arrivals, amounts, arrivals.weights, nodes
        self._grids: dict[int, Grid] = {}

    def mean(self) -> float:
        return self.arrivals.count * float(self.weights @ self.amounts)

    def var(self) -> float:
        return self._variance

    @cached_property
    def _variance(self) -> float:
        return self.arrivals.variance(self.amounts)

    @cached_property
    def _window(self) -> tuple[float, float]:
        """Where every grid starts, and the width of the first."""
        weights, amounts = self.weights, self.amounts
        positive = np.flatnonzero((amounts > 0) & (weights > 0))
        if not positive.size:
            return 0.0, 1.0
        beyond = np.cumsum(weights[positive[::-1]])
        rare = int(np.searchsorted(beyond, min(1 / (_LARGE_YEARS * self.arrivals.count), beyond[-1] / 2)))
        large = float(amounts[: positive[-1 - rare] + 1].max())
        means, variances = self.arrivals.moments_by_kind(np.minimum(amounts, large))
        start = max(float((means - _SDS_BELOW * np.sqrt(variances)).min()), 0.0)
        return start, float((means - start + _SDS_ABOVE * np.sqrt(variances)).max()) + _LARGE_ABOVE * large

    def grid(self, level: int = 0) -> Grid:
        if level not in self._grids:
            self._grids[level] = self._transform(self._window[1] * _WIDENING**level)
        return self._grids[level]

    def _step(self, width: float) -> tuple[float, bool]:
        """The grid's step: the claims' own common divisor where they have one that is wide enough."""
        step = 1.01 * width / self.nodes
        positive = self.amounts[self.amounts > 0]
        if 0 < len(positive) <= 2000:
            for parts in (1, 2, 3, 4, 5, 10, 20, 100):
                unit = float(positive.min()) / parts
                if unit >= step and np.abs(positive / unit - np.round(positive / unit)).max() < 1e-9:
                    return unit, True
        # The largest claim, a limit or a priority, has a probability of its own and should fall on a node.
        largest = float(positive.max(initial=0.0))
        return largest / math.floor(largest / step) if 8 * step < largest < width else step, False

    def _transform(self, width: float) -> Grid:
        """Compute one grid by FFT: tilt the discretised severity, apply each count's generating function, invert."""
        step, exact = self._step(width)
        n = min(self.nodes, fft.next_fast_len(int(1.01 * width / step) + 8, real=True)) if exact else self.nodes
        first = math.floor(self._window[0] / step)
        spectrum = np.zeros(n // 2 + 1, complex)
        for chance, streams in self.arrivals.kinds:
            exponent = reduce(np.add, (self._log_transform(stream, step, n, exact) for stream in streams))
            if first:
                exponent += first / n * (_TILT + 2j * np.pi * np.arange(n // 2 + 1))
            alive = np.flatnonzero(exponent.real > _NEGLIGIBLE)
            spectrum[alive] += chance * np.exp(exponent[alive])
        mass = fft.irfft(spectrum, n) / _tilt(n)
        survival = np.minimum.accumulate(np.minimum(1 - np.cumsum(mass[:-4]), 1.0))
        survival[survival < NOISE] = 0.0
        at_start = 1.0 if first else self._chance_of_any
        return Grid(step * np.arange(first, first + n - 4, dtype=float), survival, at_start, exact)

    @cached_property
    def _chance_of_any(self) -> float:
        return self.arrivals.chance_of_any(self.amounts > 0)

    def _log_transform(self, stream: Stream, step: float, n: int, exact: bool) -> ComplexArray:
        count, amounts, weights = stream.terms(self.amounts)
        position = amounts / step
        inside = (position > 0) & (position < n - 3)  # most claims leave a layer nothing, and need no spreading
        nothing = float(weights[position == 0].sum())
        position, weights = position[inside], weights[inside]
        # Sharing a claim between two nodes adds variance, which a sum of many claims would feel.
        cubic = not exact and count.mean() * float(weights @ np.minimum(position, 1)) > _MANY_CLAIMS
        claim = _spread(np.round(position) if exact else position, weights, n, cubic)
        claim[0] += nothing
        claim[:-1] *= _tilt(n)[:-1]
        claim[-1] *= math.exp(_TILT / n)  # the last node stands for node -1
        return count.log_pgf(fft.rfft(claim) - 1)

    def _level(self, x: FloatArray) -> FloatArray:
        start, width = self._window
        return np.minimum(np.ceil(np.log(np.maximum((x - start) / width, 1)) / math.log(_WIDENING)), _WIDEST)

    def step_at(self, x: float) -> float:
        """The spacing of the grid that answers for this amount."""
        return float(self._window[1] * _WIDENING ** float(self._level(np.array([x]))[0]) / self.nodes)

    @Elementwise
    def sf(self, x: FloatArray) -> FloatArray:
        """P(total > x)."""
        return self._look_up(x, Grid.sf)

    def reaches(self, x: float) -> float:
        """P(total >= x), where x may have a probability of its own, as a whole number of limits has."""
        return float(self._look_up(np.array([x * (1 - 1e-9)]), Grid.stairs)[0])

    def _look_up(self, x: FloatArray, read: Callable[[Grid, FloatArray], FloatArray]) -> FloatArray:
        if len(x) == 1 and 0 <= x[0] < math.inf:  # the usual question, without the sorting out
            return read(self.grid(int(self._level(x)[0])), x)
        answer, levels = np.where(x < 0, 1.0, 0.0), self._level(x)
        asked = (x >= 0) & (x < np.inf)
        for level in np.unique(levels[asked]).astype(int):
            here = asked & (levels == level)
            answer[here] = read(self.grid(level), x[here])
            if self.grid(level).mass_beyond == 0:
                break
        return answer

    @Elementwise
    def cdf(self, x: FloatArray) -> FloatArray:
        return 1 - self.sf(x)

    @Elementwise
    def isf(self, p: FloatArray) -> FloatArray:
        """The least x with P(total > x) <= p."""
        if np.any((probabilities(p) > 0) & (p < 10 * NOISE)):
            raise NotApplicableError(f"The lattice cannot resolve a tail probability below {10 * NOISE:g}.")
        answer, open_ = np.full_like(p, np.inf), p > 0
        for level in range(_WIDEST):
            if not open_.any():
                break
            here = open_ & (p > self.grid(level).mass_beyond)
            answer[here] = self.grid(level).isf(p[here])
            open_ &= ~here
        return answer

    @Elementwise
    def ppf(self, p: FloatArray) -> FloatArray:
        return self.isf(1 - probabilities(p))

    def layer(self, low: float, high: float) -> tuple[float, float]:
        """The mean and the second moment of the part of the total between `low` and `high`."""
        if high <= low:
            return 0.0, 0.0
        if math.isinf(high):
            return self._unlimited_layer(low)
        edges = [np.array([low, high])]
        for level in range(int(self._level(np.array([high]))[0]) + 1):
            grid = self.grid(level)
            edges.append(grid.nodes[(grid.nodes > low) & (grid.nodes < high)])
            if grid.mass_beyond == 0:
                break
        x = np.unique(np.concatenate(edges))
        middle = (x[1:] + x[:-1]) / 2
        slices = self._look_up(middle, Grid.stairs) * np.diff(x)
        return float(slices.sum()), float(2 * slices @ (middle - low))

    def _unlimited_layer(self, low: float) -> tuple[float, float]:
        below, square = self.layer(0.0, low)
        mean, whole = self.mean() - below, self.var() + self.mean() ** 2
        square = whole - square - 2 * low * mean
        if mean > 1e-4 * self.mean():
            return mean, max(square, mean**2)
        # So remote a layer is lost in those differences. Beyond the FFT's reach, only one huge claim gets there.
        high = max(self.isf(10 * NOISE), low)
        mean, square = self.layer(low, high)
        over = (self.amounts + self.mean() - high).clip(0)
        rates = self.arrivals.count * self.weights
        return mean + float(rates @ over), square + float(rates @ (over * (over + 2 * (high - low))))

    @cached_property
    def unit(self) -> float | None:
        """The amount of which every total is a multiple, if there is one and it is not too fine for the FFT's grid."""
        step, exact = self._step(self._window[1])
        return step if exact else None


@lru_cache(maxsize=8)
def _tilt(n: int) -> FloatArray:
    return np.asarray(np.exp(-_TILT / n * np.arange(n)))


def _spread(position: FloatArray, weights: FloatArray, n: int, cubic: bool) -> FloatArray:
    """Share each claim between its nearest nodes: two keep its mean, four keep its first three moments."""
    node = position.astype(np.intp)
    f = position - node
    if not cubic:
        upper = weights * f
        mass = np.bincount(node, weights - upper, n).astype(float)
        mass[1:] += np.bincount(node, upper, n)[:-1]
        return mass
    # Lagrange's weights are polynomials in f, so the powers of f are summed first.
    first = weights * f
    second = first * f
    used = int(node.max()) + 1  # where claims are many, they fill only the first nodes
    m0, m1, m2, m3 = (np.bincount(node, power, used) for power in (weights, first, second, second * f))
    mass, before = np.zeros(n), m2 / 2 - m1 / 3 - m3 / 6
    mass[:used] = m0 - m1 / 2 - m2 + m3 / 2
    mass[1 : used + 1] += m1 + (m2 - m3) / 2
    mass[2 : used + 2] += (m3 - m1) / 6
    mass[: used - 1] += before[1:]
    mass[-1] += before[0]
    return mass


class Compound(Total):
    """The total of a random number of independent claims, such as `Compound(Poisson(100), Lognormal(0, 2))`."""

    def __init__(self, frequency: Count, severity: Law, nodes: int = 2**16) -> None:
        require(isinstance(frequency, Count), "Compound: the frequency is a count law, such as evt.Poisson(10).")
        require(256 <= nodes <= 2**24, "Compound: nodes must lie between 256 and 2^24.")
        self.frequency, self.severity = frequency, as_claim_law(severity)
        amounts, weights = discretise(self.severity, spacing=min(10 / nodes, 0.01))
        super().__init__(Arrivals.of(frequency, weights), amounts, nodes)

    def mean(self) -> float:
        return self.frequency.mean() * self.severity.mean()

    def var(self) -> float:
        if math.isinf(self.severity.var()):
            return math.inf
        return self.frequency.mean() * self.severity.var() + self.frequency.var() * self.severity.mean() ** 2

    @property
    def mass_beyond_grid(self) -> float:
        """The probability beyond the widest grid used so far."""
        return self.grid(max(self._grids, default=0)).mass_beyond
