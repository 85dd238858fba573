"""`Law`, the base class of every severity distribution."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from evt.core.arrays import FloatArray
from evt.core.errors import require

Domain = Literal["frechet", "gumbel", "weibull"]
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)


@dataclass(frozen=True)
class Attraction:
    """(maximum of n claims - `location`) / `scale` tends to the standard distribution of `domain`."""

    domain: Domain
    shape: float
    scale: float
    location: float


class Elementwise:
    """Makes a method on float arrays take a number, giving a float, or anything array-like, giving an array.

    Formulas reach their limits at 0 and infinity through IEEE arithmetic, so its flags are off in here.
    """

    def __init__(self, method: Callable[[Any, FloatArray], FloatArray], owner: object = None) -> None:
        self._method, self._owner = method, owner
        self.__doc__ = method.__doc__

    def __get__(self, instance: object, _: type | None = None) -> "Elementwise":
        return Elementwise(self._method, instance)

    @overload
    def __call__(self, x: float) -> float: ...
    @overload
    def __call__(self, x: ArrayLike) -> FloatArray: ...
    def __call__(self, x: ArrayLike) -> float | FloatArray:
        values = np.asarray(x, dtype=float)
        with np.errstate(all="ignore"):
            answer = self._method(self._owner, values.ravel())
        answer = np.where(np.isnan(values), np.nan, answer.reshape(values.shape))
        return answer if values.ndim else float(answer)


def probabilities(p: FloatArray) -> FloatArray:
    require(not np.any((p < 0) | (p > 1)), "A probability must lie between 0 and 1.")
    return p


class Law(ABC):
    """An immutable severity distribution. A subclass gives its support, log-survival, its inverse and log-density."""

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    @property
    def tail_shape(self) -> float:
        """The extreme-value index: moments of order 1 / tail_shape and above are infinite when it is positive."""
        return 0.0

    @property
    def heavy(self) -> bool:
        """Whether E exp(r X) is infinite for every r > 0."""
        return self.tail_shape > 0

    @abstractmethod
    def _logsf(self, x: FloatArray) -> FloatArray: ...

    @abstractmethod
    def _inverse(self, log_survival: FloatArray) -> FloatArray: ...

    @abstractmethod
    def _logpdf(self, x: FloatArray) -> FloatArray: ...

    @Elementwise
    def logsf(self, x: FloatArray) -> FloatArray:
        low, high = self.support
        return np.where(x < low, 0.0, np.where(x >= high, -np.inf, self._logsf(np.clip(x, low, high))))

    @Elementwise
    def sf(self, x: FloatArray) -> FloatArray:
        """P(X > x)."""
        return np.exp(self.logsf(x))

    @Elementwise
    def cdf(self, x: FloatArray) -> FloatArray:
        return 0.0 - np.expm1(self.logsf(x))

    @Elementwise
    def logpdf(self, x: FloatArray) -> FloatArray:
        low, high = self.support
        return np.where((x < low) | (x > high) | np.isinf(x), -np.inf, self._logpdf(np.clip(x, low, high)))

    @Elementwise
    def pdf(self, x: FloatArray) -> FloatArray:
        return np.exp(self.logpdf(x))

    @Elementwise
    def isf(self, p: FloatArray) -> FloatArray:
        """The least x with P(X > x) <= p."""
        return self._quantile(np.log(probabilities(p)))

    @Elementwise
    def ppf(self, p: FloatArray) -> FloatArray:
        return self._quantile(np.log1p(-probabilities(p)))

    def _quantile(self, log_survival: FloatArray) -> FloatArray:
        low, high = self.support
        inside = np.clip(self._inverse(log_survival), low, high)
        return np.where(log_survival == 0, low, np.where(log_survival == -np.inf, high, inside))

    @Elementwise
    def limited_mean(self, x: FloatArray) -> FloatArray:
        """E min(X, x). It is finite for finite x, even where the mean is not."""
        low, high = self.support
        inside = np.where(x <= low, x, self._limited_mean(np.clip(np.where(np.isinf(x), 0.0, x), low, high)))
        return np.where(x == np.inf, self.mean(), inside) if np.any(x == np.inf) else inside

    def rvs(
        self,
        size: int | tuple[int, ...],
        rng: np.random.Generator | int | None = None,
        *,
        random_state: np.random.Generator | int | None = None,
    ) -> FloatArray:
        """Random claims. `random_state` is scipy's name for `rng`."""
        generator = np.random.default_rng(random_state if rng is None else rng)
        return self.isf(1 - generator.random(size))

    def mean(self) -> float:
        return math.inf if self.tail_shape >= 1 else float(self._moment(1))

    def var(self) -> float:
        return math.inf if self.tail_shape >= 0.5 else max(float(self._moment(2)) - self.mean() ** 2, 0.0)

    def attraction(self, n: int) -> Attraction:
        """The domain of attraction, with the constants that normalise the maximum of n claims."""
        require(n >= 2, "The maximum is taken over at least 2 claims.")
        shape, level, end = self.tail_shape, self.isf(1 / n), self.support[1]
        if shape > 0:
            return Attraction("frechet", shape, level, 0.0)
        if math.isfinite(end):
            return Attraction("weibull", shape, end - level, end)
        return Attraction("gumbel", 0.0, self.sf(level) / self.pdf(level), level)

    def __str__(self) -> str:
        """As its `repr`, with four digits of each parameter."""
        return re.sub(r"\d+\.\d+(e[+-]?\d+)?", lambda found: f"{float(found[0]):.4g}", repr(self))

    def _require_positive(self, *names: str) -> None:
        for name in names:
            value = getattr(self, name)
            require(0 < value < math.inf, f"{type(self).__name__}: {name} must be a positive number, not {value}.")

    def _require_finite(self, *names: str) -> None:
        for name in names:
            require(math.isfinite(getattr(self, name)), f"{type(self).__name__}: {name} must be a finite number.")

    # Quadrature between quantiles serves the distributions that have no closed form.

    @property
    def _breaks(self) -> FloatArray:
        """Where the survival function jumps or bends."""
        return np.array(self.support)

    @cached_property
    def _knots(self) -> FloatArray:
        depth = np.concatenate([np.arange(0.5, 40, 0.2 / max(1.0, self.tail_shape)), np.arange(40, 200, 0.5)])
        knots = np.concatenate([self._breaks, self.ppf(np.exp(-depth[depth < 40])), self.isf(np.exp(-depth))])
        return np.unique(knots[np.abs(knots) < 1e150])

    def _moment(self, order: int) -> float:
        knots, centre = self._knots, self.isf(0.5)
        knots = np.union1d(knots, centre)
        parts = integrate(
            lambda x: order * x ** (order - 1) * np.where(x < centre, -self.cdf(x), self.sf(x)), knots[:-1], knots[1:]
        )
        return float(centre**order + parts.sum())

    def _limited_mean(self, x: FloatArray) -> FloatArray:
        knots = self._knots
        centre = int(np.searchsorted(knots, self.isf(0.5)).clip(max=len(knots) - 1))
        left = np.cumsum(np.append(0.0, integrate(self.cdf, knots[:centre], knots[1 : centre + 1])))
        right = np.cumsum(integrate(self.sf, knots[centre:-1], knots[centre + 1 :]))
        at_knots = np.concatenate([knots[: centre + 1] - left, knots[centre] - left[-1] + right])
        below = (np.searchsorted(knots, x, side="right") - 1).clip(0)
        return np.asarray(at_knots[below] + integrate(self.sf, knots[below], x))


def integrate(function: Callable[[FloatArray], FloatArray], low: FloatArray, high: FloatArray) -> FloatArray:
    """Gauss-Legendre integrals over each of the intervals, on which the function must be smooth."""
    half = (high - low) / 2
    return np.asarray(function((low + half)[:, None] + half[:, None] * _NODES) @ _WEIGHTS * half)


def quadrature(*laws: Law) -> tuple[FloatArray, FloatArray]:
    """Points and weights that integrate, from 0 up, anything smooth in the survival functions of `laws`."""
    knots = np.unique(np.concatenate([[0.0], *(law._knots for law in laws)]).clip(0))
    knots = np.union1d(knots, np.linspace(0, min(max(law.isf(1e-9) for law in laws), knots[-1]), 200))
    half = np.diff(knots)[:, None] / 2
    return (knots[:-1, None] + half * (1 + _NODES)).ravel(), (half * _WEIGHTS).ravel()


def log1mexp(x: FloatArray) -> FloatArray:
    """ln(1 - exp(x)) for x <= 0, precise at both ends."""
    return np.where(x > -0.7, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))
