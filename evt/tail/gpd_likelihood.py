"""The GPD likelihood, reduced to one variable.

With t = shape / scale, d uncensored excesses, T the sum of ln(1 + t y) over all excesses and U the same sum over the
uncensored, the log-likelihood is -d ln(scale) - T / (t scale) - U. For a given t it peaks at shape = T / d. Excesses
are divided by the largest, so the currency plays no part, and t is searched as s = ln(1 + t), which has no bounds.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, special

from evt.core.arrays import BoolArray, FloatArray

_SEARCH = np.array([-15, -9, -6, -4, -2.5, -1.5, -0.7, 0.05, 0.8, 1.7, 2.8, 4, 5.5, 7.5, 10, 14, 20, 30, 45, 70])
_NEAREST_ZERO = 1e-7


def _slope(s: FloatArray) -> FloatArray:
    t = np.expm1(s)
    return np.where(np.abs(t) < _NEAREST_ZERO, _NEAREST_ZERO, t)


def _row_sums(terms: FloatArray, exact: BoolArray | None) -> tuple[FloatArray, FloatArray]:
    total = terms.sum(axis=1).astype(float)
    return total, total if exact is None else np.where(exact, terms, 0).sum(axis=1)


def _profile(t: FloatArray, d: FloatArray, total: FloatArray, uncensored: FloatArray) -> tuple[FloatArray, FloatArray]:
    shape = np.maximum(total / d, -1.0)
    return shape, -d * np.log(shape / t) - total / shape - uncensored


def maximise(excesses: FloatArray, censored: BoolArray | None = None) -> tuple[FloatArray, FloatArray]:
    """Shape and scale of greatest likelihood, with shape >= -1, for each row. Zeros only pad a row."""
    largest = excesses.max(axis=1)
    y = excesses / largest[:, None]
    exact = None if censored is None or not censored.any() else ~censored
    d = np.count_nonzero(y if exact is None else y * exact, axis=1).astype(float)

    # A coarse search, in single precision, finds the highest peak; Newton's method then climbs it.
    rough = y.astype(np.float32)
    heights = np.array(
        [_profile(t, d, *_row_sums(np.log1p(np.float32(t) * rough), exact))[1] for t in np.expm1(_SEARCH)]
    )
    best = heights.argmax(axis=0)
    s, low, high = _SEARCH[best], _SEARCH[(best - 1).clip(0)], _SEARCH[(best + 1).clip(max=len(_SEARCH) - 1)]
    active = np.arange(len(y))
    for _ in range(80):
        rising, step = _newton(s[active], y[active], d[active], None if exact is None else exact[active])
        low[active] = np.where(rising, s[active], low[active])
        high[active] = np.where(rising, high[active], s[active])
        ahead = s[active] + step
        safe = (ahead >= low[active]) & (ahead <= high[active])
        s[active] = np.where(safe, ahead, (low[active] + high[active]) / 2)
        active = active[~(safe & (np.abs(step) < 1e-6)) & (high[active] - low[active] > 1e-9)]
        if not active.size:
            break

    t = _slope(s)
    shape, height = _profile(t, d, *_row_sums(np.log1p(t[:, None] * y), exact))
    # The uniform distribution that ends at the largest excess has log-likelihood 0 on this scale.
    uniform = (height < 0) & (shape < 0) & (True if exact is None else exact.all(axis=1))
    return np.where(uniform, -1.0, shape), np.where(uniform, 1.0, shape / t) * largest


def _newton(s: FloatArray, y: FloatArray, d: FloatArray, exact: BoolArray | None) -> tuple[BoolArray, FloatArray]:
    """Whether the profile rises at s, and the step to its peak; the step is infinite where it is not concave."""
    t = _slope(s)
    scaled = t[:, None] * y
    total = np.log1p(scaled).sum(axis=1)
    ratio = y / (1 + scaled)
    first, first_exact = _row_sums(ratio, exact)
    second, second_exact = _row_sums(ratio * ratio, exact)
    free = total > -d
    slope = np.where(free, d / t - d * first / total, d / t + first) - first_exact
    bend = np.where(free, d * (second / total + (first / total) ** 2), -second) - d / t**2 + second_exact
    slope, bend = slope * (1 + t), bend * (1 + t) ** 2 + slope * (1 + t)
    return slope > 0, np.divide(-slope, bend, out=np.full_like(s, np.inf), where=bend < 0)


def equally_likely_rates(drop: FloatArray) -> list[FloatArray]:
    """The r below 1 and the r above it at which r - 1 - ln r = drop.

    The log-likelihood of n events falls by n times that when their rate is r times its estimate. Lambert's W fails
    near its branch point, where large samples lie; a series takes over there.
    """
    return [
        np.where(
            drop < 1e-4,
            1 + p + p**2 / 3 + p**3 / 36,
            -special.lambertw(-np.exp(-1 - drop.clip(1e-4, 500)), branch).real,
        )
        for branch, p in ((0, -np.sqrt(2 * drop)), (-1, np.sqrt(2 * drop)))
    ]


def _log_gamma_tail(shape: float, x: FloatArray) -> FloatArray:
    """ln P(gamma > x). Where that underflows, as when many claims tie at the top, the density is used instead."""
    tail = special.gammaincc(shape, x)
    far = special.xlogy(shape - 1, x) - x - special.gammaln(shape)
    return np.asarray(np.where(tail > 1e-290, np.log(tail.clip(1e-290)), far))


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The likelihood of one sample of excesses around its maximum."""

    excesses: FloatArray
    censored: BoolArray

    @cached_property
    def peak(self) -> tuple[float, float]:
        shape, scale = maximise(self.excesses[None], self.censored[None])
        return float(shape[0]), float(scale[0])

    @cached_property
    def _d(self) -> float:
        return float(np.count_nonzero(~self.censored))

    def _sums(self, s: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        t, y = _slope(s), self.excesses / self.excesses.max()
        pieces = np.array_split(t, 1 + len(t) * len(y) // 2_000_000)
        exact = ~self.censored if self.censored.any() else None
        total, uncensored = np.hstack([_row_sums(np.log1p(piece[:, None] * y), exact) for piece in pieces])
        return t, total, uncensored

    def _height(self, s: float) -> float:
        t, total, uncensored = self._sums(np.array([s]))
        return float(_profile(t, np.array(self._d), total, uncensored)[1][0])

    @cached_property
    def _top(self) -> tuple[float, float]:
        shape, scale = self.peak
        s = float(np.log1p(max(shape / scale * self.excesses.max(), -1 + 1e-13)))
        return s, self._height(s)

    @property
    def maximum(self) -> float:
        """The greatest log-likelihood."""
        return self._top[1] - self._d * float(np.log(self.excesses.max()))

    def _span(self, drop: float) -> tuple[float, float]:
        """The range of s over which the profile is within `drop` of its top."""
        centre, top = self._top

        def edge(limit: float) -> float:
            if self._height(limit) >= top - drop:
                return limit
            return float(optimize.brentq(lambda s: self._height(s) - top + drop, centre, limit, xtol=1e-7))

        return edge(-30.0), edge(200.0)

    def contour(self, drop: float) -> tuple[FloatArray, FloatArray]:
        """Shapes and scales round the edge of the region within `drop` of the greatest log-likelihood.

        The least and the greatest value that a quantity takes on this edge are its profile-likelihood interval.
        """
        low, high = self._span(drop)
        t, total, uncensored = self._sums(low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, 241))) / 2)
        best_scale = total / (self._d * t)
        room = (-self._d * (np.log(best_scale) + 1) - uncensored - self._top[1] + drop).clip(1e-12) / self._d
        ratios = equally_likely_rates(room)  # of the best scale to the scale
        t, scale = np.tile(t, 2), np.tile(best_scale, 2) / np.concatenate(ratios)
        scale = np.where(t * scale < -1, -1 / t, scale)
        return t * scale, scale * self.excesses.max()

    def posterior(self, size: int, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
        """Draws of shape and scale under a prior flat in the shape, from -1 up, and in the logarithm of the scale.

        Given t, 1 / scale is gamma; so only t needs a grid.
        """
        edges = np.linspace(*self._span(12.0), 301)
        s = (edges[1:] + edges[:-1]) / 2
        t, total, uncensored = self._sums(s)
        rate = total / t
        log_allowed = _log_gamma_tail(self._d - 1, np.maximum(-t, 0) * rate)  # the part with shape >= -1
        log_density = s - uncensored - (self._d - 1) * np.log(rate) + log_allowed
        density = np.exp(log_density - log_density.max())
        strata = (rng.permutation(size) + rng.random(size)) / size
        drawn = np.interp(strata, np.append(0, np.cumsum(density)) / density.sum(), edges)
        rate, allowed = np.exp(np.interp(drawn, s, np.log(rate))), np.exp(np.interp(drawn, s, log_allowed))
        scale = rate / special.gammainccinv(self._d - 1, (allowed * (1 - rng.random(size))).clip(1e-300))
        scale = np.where(allowed < 1e-280, -1 / _slope(drawn), scale)  # all that is left lies at shape -1
        return (_slope(drawn) * scale).clip(-1), scale * self.excesses.max()
