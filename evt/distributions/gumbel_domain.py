"""Unbounded distributions whose every moment is finite."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from evt.core.arrays import FloatArray
from evt.core.errors import require
from evt.distributions.law import Law

_LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)


@dataclass(frozen=True)
class ShapeScaleLaw(Law):
    shape: float
    scale: float = 1.0

    def __post_init__(self) -> None:
        self._require_positive("shape", "scale")


class Gamma(ShapeScaleLaw):
    """Density proportional to x^(shape - 1) exp(-x / scale)."""

    def _logsf(self, x: FloatArray) -> FloatArray:
        below = special.gammainc(self.shape, x / self.scale)
        above = special.gammaincc(self.shape, x / self.scale)
        return np.asarray(np.where(below < 0.5, np.log1p(-below), np.log(above)))

    def _inverse(self, log_survival: FloatArray) -> FloatArray:
        low = special.gammaincinv(self.shape, -np.expm1(log_survival))
        high = special.gammainccinv(self.shape, np.exp(log_survival))
        return np.asarray(self.scale * np.where(log_survival > -0.7, low, high))

    def _logpdf(self, x: FloatArray) -> FloatArray:
        z = x / self.scale
        return np.asarray(special.xlogy(self.shape - 1, z) - z - special.gammaln(self.shape) - math.log(self.scale))

    def _limited_mean(self, x: FloatArray) -> FloatArray:
        return np.asarray(self.mean() * special.gammainc(self.shape + 1, x / self.scale) + x * self.sf(x))

    def _moment(self, order: int) -> float:
        return float(self.scale**order * special.poch(self.shape, order))


class Weibull(ShapeScaleLaw):
    """S(x) = exp(-(x / scale)^shape)."""

    @property
    def heavy(self) -> bool:
        return self.shape < 1

    def _logsf(self, x: FloatArray) -> FloatArray:
        return -((x / self.scale) ** self.shape)

    def _inverse(self, log_survival: FloatArray) -> FloatArray:
        return self.scale * (-log_survival) ** (1 / self.shape)

    def _logpdf(self, x: FloatArray) -> FloatArray:
        power = special.xlogy(self.shape - 1, x / self.scale)
        return np.asarray(math.log(self.shape / self.scale) + power + self._logsf(x))

    def _limited_mean(self, x: FloatArray) -> FloatArray:
        return np.asarray(self.mean() * special.gammainc(1 / self.shape, -self._logsf(x)))

    def _moment(self, order: int) -> float:
        return float(self.scale**order * special.gamma(1 + order / self.shape))


class Exponential(Gamma):
    """S(x) = exp(-x / mean)."""

    def __init__(self, mean: float = 1.0) -> None:
        require(0 < mean < math.inf, f"Exponential: mean must be a positive number, not {mean}.")
        super().__init__(1.0, mean)

    def __repr__(self) -> str:
        return f"Exponential(mean={self.scale})"

    def _logsf(self, x: FloatArray) -> FloatArray:
        return -x / self.scale

    def _inverse(self, log_survival: FloatArray) -> FloatArray:
        return -self.scale * log_survival


@dataclass(frozen=True)
class _NormalFamily(Law):
    mu: float
    sigma: float

    def __post_init__(self) -> None:
        self._require_finite("mu")
        self._require_positive("sigma")


class Lognormal(_NormalFamily):
    """ln X is normal with mean `mu` and standard deviation `sigma`."""

    @property
    def heavy(self) -> bool:
        return True

    def _logsf(self, x: FloatArray) -> FloatArray:
        return np.asarray(special.log_ndtr((self.mu - np.log(x)) / self.sigma))

    def _inverse(self, log_survival: FloatArray) -> FloatArray:
        return np.asarray(np.exp(self.mu - self.sigma * special.ndtri_exp(log_survival)))

    def _logpdf(self, x: FloatArray) -> FloatArray:
        z = (np.log(x) - self.mu) / self.sigma
        return np.where(x > 0, -z * z / 2 - np.log(x * self.sigma) - _LOG_ROOT_2PI, -np.inf)

    def _limited_mean(self, x: FloatArray) -> FloatArray:
        z = (np.log(x) - self.mu) / self.sigma
        below = np.exp(self.mu + self.sigma**2 / 2 + special.log_ndtr(z - self.sigma))
        return np.asarray(below + x * special.ndtr(-z))

    def _moment(self, order: int) -> float:
        exponent = order * self.mu + (order * self.sigma) ** 2 / 2
        return math.exp(exponent) if exponent < 709 else math.inf


class TruncatedNormal(_NormalFamily):
    """A normal with mean `mu` and standard deviation `sigma`, given that it is positive."""

    @property
    def _log_mass(self) -> float:
        return float(special.log_ndtr(self.mu / self.sigma))

    def _logsf(self, x: FloatArray) -> FloatArray:
        return np.asarray(special.log_ndtr((self.mu - x) / self.sigma) - self._log_mass)

    def _inverse(self, log_survival: FloatArray) -> FloatArray:
        return np.asarray(self.mu - self.sigma * special.ndtri_exp(log_survival + self._log_mass))

    def _logpdf(self, x: FloatArray) -> FloatArray:
        return -(((x - self.mu) / self.sigma) ** 2) / 2 - math.log(self.sigma) - _LOG_ROOT_2PI - self._log_mass


@dataclass(frozen=True)
class _Benktander(Law):
    a: float
    b: float
    scale: float = 1.0

    @property
    def support(self) -> tuple[float, float]:
        return self.scale, math.inf

    def _inverse(self, log_survival: FloatArray) -> FloatArray:
        low, high = np.zeros_like(log_survival), np.full_like(log_survival, 600.0)
        for _ in range(64):  # bisection on ln x
            middle = (low + high) / 2
            beyond = self._logsf(self.scale * np.exp(middle)) > log_survival
            low, high = np.where(beyond, middle, low), np.where(beyond, high, middle)
        return self.scale * np.exp(high)


class BenktanderI(_Benktander):
    """S = (1 + 2 (b/a) ln z) exp(-b ln^2 z - (a+1) ln z) for z = x / scale >= 1, with b <= a (a+1) / 2."""

    @property
    def heavy(self) -> bool:
        return True

    def __post_init__(self) -> None:
        self._require_positive("a", "b", "scale")
        require(self.b <= self.a * (self.a + 1) / 2, "BenktanderI: b must be at most a (a + 1) / 2.")

    def _logsf(self, x: FloatArray) -> FloatArray:
        t = np.log(x / self.scale)
        return np.log1p(2 * self.b / self.a * t) - self.b * t * t - (self.a + 1) * t

    def _logpdf(self, x: FloatArray) -> FloatArray:
        slope = self.a + 2 * self.b * np.log(x / self.scale)
        return self._logsf(x) + np.log((slope + 1 - 2 * self.b / slope) / x)


class BenktanderII(_Benktander):
    """S = z^(b-1) exp(a (1 - z^b) / b) for z = x / scale >= 1, with b <= 1."""

    @property
    def heavy(self) -> bool:
        return self.b < 1

    def __post_init__(self) -> None:
        self._require_positive("a", "b", "scale")
        require(self.b <= 1, "BenktanderII: b must be at most 1.")

    def _logsf(self, x: FloatArray) -> FloatArray:
        t = np.log(x / self.scale)
        return (self.b - 1) * t - self.a * np.expm1(self.b * t) / self.b

    def _logpdf(self, x: FloatArray) -> FloatArray:
        return self._logsf(x) + np.log((1 - self.b + self.a * (x / self.scale) ** self.b) / x)
