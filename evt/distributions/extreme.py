"""The GPD and the GEV, the limit distributions of extreme-value theory. A positive shape is a heavy tail in both."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from evt.core.arrays import FloatArray
from evt.distributions.law import Law, log1mexp


def grow(shape: float | FloatArray, t: float | FloatArray) -> FloatArray:
    """(exp(shape t) - 1) / shape, precise through shape 0."""
    with np.errstate(all="ignore"):
        return np.where(np.abs(shape) < 1e-200, t, np.expm1(shape * t) / shape)


def shrink(shape: float | FloatArray, z: float | FloatArray) -> FloatArray:
    """ln(1 + shape z) / shape, the inverse of `grow`; infinite beyond the end of the support."""
    with np.errstate(all="ignore"):
        return np.where(np.abs(shape) < 1e-200, z, np.log1p(np.maximum(shape * z, -1.0)) / shape)


@dataclass(frozen=True)
class _ExtremeLaw(Law):
    shape: float
    scale: float = 1.0
    location: float = 0.0

    def __post_init__(self) -> None:
        self._require_positive("scale")
        self._require_finite("shape", "location")

    @property
    def tail_shape(self) -> float:
        return self.shape

    def _reduced(self, x: FloatArray) -> FloatArray:
        return shrink(self.shape, (x - self.location) / self.scale)

    def _log_slope(self, reduced: FloatArray) -> FloatArray:
        decay = np.zeros_like(reduced) if self.shape == -1 else (1 + self.shape) * reduced
        return -math.log(self.scale) - decay


class GPD(_ExtremeLaw):
    """Generalised Pareto: S(x) = (1 + shape (x - location) / scale)^(-1 / shape)."""

    @property
    def support(self) -> tuple[float, float]:
        return self.location, self.location - self.scale / self.shape if self.shape < 0 else math.inf

    def _logsf(self, x: FloatArray) -> FloatArray:
        return -self._reduced(x)

    def _inverse(self, log_survival: FloatArray) -> FloatArray:
        return self.location + self.scale * grow(self.shape, -log_survival)

    def _logpdf(self, x: FloatArray) -> FloatArray:
        return self._log_slope(self._reduced(x))

    def _limited_mean(self, x: FloatArray) -> FloatArray:
        return self.location + self.scale * grow(self.shape - 1, self._reduced(x))

    def mean(self) -> float:
        return self.location + self.scale / (1 - self.shape) if self.shape < 1 else math.inf

    def var(self) -> float:
        return self.scale**2 / ((1 - self.shape) ** 2 * (1 - 2 * self.shape)) if self.shape < 0.5 else math.inf


class GEV(_ExtremeLaw):
    """Generalised extreme value: F(x) = exp(-(1 + shape (x - location) / scale)^(-1 / shape))."""

    @property
    def support(self) -> tuple[float, float]:
        end = self.location - self.scale / self.shape if self.shape else math.inf
        return (end, math.inf) if self.shape > 0 else (-math.inf, end)

    def _logsf(self, x: FloatArray) -> FloatArray:
        return log1mexp(-np.exp(-self._reduced(x)))

    def _inverse(self, log_survival: FloatArray) -> FloatArray:
        return self.location + self.scale * grow(self.shape, -np.log(-log1mexp(log_survival)))

    def _logpdf(self, x: FloatArray) -> FloatArray:
        reduced = self._reduced(x)
        return np.where(reduced == -np.inf, -np.inf, self._log_slope(reduced) - np.exp(-reduced))

    def _moment(self, order: int) -> float:
        if abs(self.shape) < 0.05:  # the closed form cancels here
            return super()._moment(order)
        first, second = special.gamma([1 - self.shape, 1 - 2 * self.shape])
        mean = self.location + self.scale * (first - 1) / self.shape
        return float(mean if order == 1 else mean**2 + (self.scale / self.shape) ** 2 * (second - first**2))
