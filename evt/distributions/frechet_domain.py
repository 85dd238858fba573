"""Distributions whose tail falls as a power of the amount."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from evt.core.arrays import FloatArray
from evt.distributions.extreme import grow
from evt.distributions.gumbel_domain import Gamma, ShapeScaleLaw
from evt.distributions.law import Law, log1mexp


class _PowerLaw(ShapeScaleLaw):
    @property
    def tail_shape(self) -> float:
        return 1 / self.shape


class Pareto(_PowerLaw):
    """S(x) = (scale / x)^shape for x >= scale."""

    @property
    def support(self) -> tuple[float, float]:
        return self.scale, math.inf

    def _logsf(self, x: FloatArray) -> FloatArray:
        return -self.shape * np.log(x / self.scale)

    def _inverse(self, log_survival: FloatArray) -> FloatArray:
        return self.scale * np.exp(-log_survival / self.shape)

    def _logpdf(self, x: FloatArray) -> FloatArray:
        return np.log(self.shape / x) + self._logsf(x)

    def _limited_mean(self, x: FloatArray) -> FloatArray:
        return self.scale * (1 + grow(1 - self.shape, np.log(x / self.scale)))

    def _moment(self, order: int) -> float:
        return self.scale**order * self.shape / (self.shape - order)


class Lomax(_PowerLaw):
    """Pareto II: S(x) = (1 + x / scale)^-shape."""

    def _logsf(self, x: FloatArray) -> FloatArray:
        return -self.shape * np.log1p(x / self.scale)

    def _inverse(self, log_survival: FloatArray) -> FloatArray:
        return self.scale * np.expm1(-log_survival / self.shape)

    def _logpdf(self, x: FloatArray) -> FloatArray:
        return np.log(self.shape / (x + self.scale)) + self._logsf(x)

    def _limited_mean(self, x: FloatArray) -> FloatArray:
        return self.scale * grow(1 - self.shape, np.log1p(x / self.scale))

    def _moment(self, order: int) -> float:
        return float(self.scale**order * math.factorial(order) / special.poch(self.shape - order, order))


class LogLogistic(_PowerLaw):
    """S(x) = 1 / (1 + (x / scale)^shape)."""

    def _logsf(self, x: FloatArray) -> FloatArray:
        return -np.logaddexp(0.0, self.shape * np.log(x / self.scale))

    def _inverse(self, log_survival: FloatArray) -> FloatArray:
        return self.scale * np.expm1(-log_survival) ** (1 / self.shape)

    def _logpdf(self, x: FloatArray) -> FloatArray:
        power = special.xlogy(self.shape - 1, x / self.scale)
        return np.asarray(math.log(self.shape / self.scale) + power + 2 * self._logsf(x))

    def _moment(self, order: int) -> float:
        return float(self.scale**order / np.sinc(order / self.shape))


class Frechet(_PowerLaw):
    """F(x) = exp(-(x / scale)^-shape)."""

    def _logsf(self, x: FloatArray) -> FloatArray:
        return log1mexp(-((x / self.scale) ** -self.shape))

    def _inverse(self, log_survival: FloatArray) -> FloatArray:
        return self.scale * (-log1mexp(log_survival)) ** (-1 / self.shape)

    def _logpdf(self, x: FloatArray) -> FloatArray:
        t = -self.shape * np.log(x / self.scale)
        return np.where(x > 0, np.log(self.shape / x) + t - np.exp(t), -np.inf)

    def _moment(self, order: int) -> float:
        return float(self.scale**order * special.gamma(1 - order / self.shape))


class InverseGamma(_PowerLaw):
    """scale / X is gamma with this shape and scale 1."""

    def _logsf(self, x: FloatArray) -> FloatArray:
        return log1mexp(Gamma(self.shape).logsf(self.scale / x))

    def _inverse(self, log_survival: FloatArray) -> FloatArray:
        return self.scale / Gamma(self.shape)._inverse(log1mexp(log_survival))

    def _logpdf(self, x: FloatArray) -> FloatArray:
        return np.where(x > 0, Gamma(self.shape).logpdf(self.scale / x) + np.log(self.scale / x / x), -np.inf)

    def _moment(self, order: int) -> float:
        return float(self.scale**order / special.poch(self.shape - order, order))


@dataclass(frozen=True)
class LogGamma(Law):
    """ln(X / scale) is gamma with this shape and rate."""

    shape: float
    rate: float
    scale: float = 1.0

    def __post_init__(self) -> None:
        self._require_positive("shape", "rate", "scale")

    @property
    def support(self) -> tuple[float, float]:
        return self.scale, math.inf

    @property
    def tail_shape(self) -> float:
        return 1 / self.rate

    def _logsf(self, x: FloatArray) -> FloatArray:
        return Gamma(self.shape, 1 / self.rate).logsf(np.log(x / self.scale))

    def _inverse(self, log_survival: FloatArray) -> FloatArray:
        return self.scale * np.exp(Gamma(self.shape, 1 / self.rate)._inverse(log_survival))

    def _logpdf(self, x: FloatArray) -> FloatArray:
        return Gamma(self.shape, 1 / self.rate).logpdf(np.log(x / self.scale)) - np.log(x)

    def _moment(self, order: int) -> float:
        return float(self.scale**order * (1 - order / self.rate) ** -self.shape)


@dataclass(frozen=True)
class _Burr(Law):
    c: float
    k: float
    scale: float = 1.0

    def __post_init__(self) -> None:
        self._require_positive("c", "k", "scale")

    def _log_density(self, x: FloatArray, power: float) -> FloatArray:
        z = x / self.scale
        decay = (self.k + 1) * np.logaddexp(0.0, self.c * np.log(z))
        return np.asarray(math.log(self.c * self.k / self.scale) + special.xlogy(power - 1, z) - decay)


class BurrXII(_Burr):
    """S(x) = (1 + (x / scale)^c)^-k."""

    @property
    def tail_shape(self) -> float:
        return 1 / (self.c * self.k)

    def _logsf(self, x: FloatArray) -> FloatArray:
        return -self.k * np.logaddexp(0.0, self.c * np.log(x / self.scale))

    def _inverse(self, log_survival: FloatArray) -> FloatArray:
        return self.scale * np.exp((log1mexp(log_survival / self.k) - log_survival / self.k) / self.c)

    def _logpdf(self, x: FloatArray) -> FloatArray:
        return self._log_density(x, self.c)

    def _moment(self, order: int) -> float:
        return float(self.scale**order * self.k * special.beta(self.k - order / self.c, 1 + order / self.c))


class BurrIII(_Burr):
    """F(x) = (1 + (x / scale)^-c)^-k."""

    @property
    def tail_shape(self) -> float:
        return 1 / self.c

    def _logsf(self, x: FloatArray) -> FloatArray:
        return log1mexp(-self.k * np.logaddexp(0.0, -self.c * np.log(x / self.scale)))

    def _inverse(self, log_survival: FloatArray) -> FloatArray:
        return self.scale * np.expm1(-log1mexp(log_survival) / self.k) ** (-1 / self.c)

    def _logpdf(self, x: FloatArray) -> FloatArray:
        return self._log_density(x, self.c * self.k)

    def _moment(self, order: int) -> float:
        return float(self.scale**order * self.k * special.beta(self.k + order / self.c, 1 - order / self.c))
