"""Distributions with a largest value, as for damage ratios."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from evt.core.arrays import FloatArray
from evt.core.errors import require
from evt.distributions.extreme import grow, shrink
from evt.distributions.law import Elementwise, Law


@dataclass(frozen=True)
class Uniform(Law):
    low: float = 0.0
    high: float = 1.0

    def __post_init__(self) -> None:
        self._require_finite("low", "high")
        require(self.low < self.high, "Uniform: low must be below high.")

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high

    @property
    def tail_shape(self) -> float:
        return -1.0

    def _logsf(self, x: FloatArray) -> FloatArray:
        return np.log1p((self.low - x) / (self.high - self.low))

    def _inverse(self, log_survival: FloatArray) -> FloatArray:
        return self.low - (self.high - self.low) * np.expm1(log_survival)

    def _logpdf(self, x: FloatArray) -> FloatArray:
        return np.full_like(x, -math.log(self.high - self.low))


@dataclass(frozen=True)
class Beta(Law):
    """Density proportional to z^(a-1) (1-z)^(b-1) for z = x / scale in [0, 1]."""

    a: float
    b: float
    scale: float = 1.0

    def __post_init__(self) -> None:
        self._require_positive("a", "b", "scale")

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, self.scale

    @property
    def tail_shape(self) -> float:
        return -1 / self.b

    def _logsf(self, x: FloatArray) -> FloatArray:
        return np.asarray(np.log(special.betaincc(self.a, self.b, x / self.scale)))

    def _inverse(self, log_survival: FloatArray) -> FloatArray:
        return np.asarray(self.scale * special.betainccinv(self.a, self.b, np.exp(log_survival)))

    def _logpdf(self, x: FloatArray) -> FloatArray:
        z = x / self.scale
        kernel = special.xlogy(self.a - 1, z) + special.xlog1py(self.b - 1, -z)
        return np.asarray(kernel - special.betaln(self.a, self.b) - math.log(self.scale))

    def _limited_mean(self, x: FloatArray) -> FloatArray:
        return np.asarray(self.mean() * special.betainc(self.a + 1, self.b, x / self.scale) + x * self.sf(x))

    def _moment(self, order: int) -> float:
        return float(self.scale**order * special.poch(self.a, order) / special.poch(self.a + self.b, order))


@dataclass(frozen=True)
class MBBEFD(Law):
    """Bernegger's damage ratio on [0, 1]. A total loss has probability 1 / g; `pdf` describes the rest."""

    b: float
    g: float

    def __post_init__(self) -> None:
        self._require_positive("b", "g")
        require(self.g > 1, "MBBEFD: g must be above 1.")

    @classmethod
    def swiss_re(cls, c: float) -> "MBBEFD":
        """The Swiss Re curves are c = 1.5, 2, 3 and 4; c = 5 is the Lloyd's curve for industrial risks."""
        require(0 < c <= 10, f"A Swiss Re curve has c above 0 and at most 10, not {c}.")
        return cls(b=math.exp(3.1 - 0.15 * c * (1 + c)), g=math.exp(c * (0.78 + 0.12 * c)))

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, 1.0

    @property
    def tail_shape(self) -> float:
        return -math.inf  # the maximum sits on the probability mass at 1

    @property
    def total_loss(self) -> float:
        return 1 / self.g

    @Elementwise
    def exposure_curve(self, x: FloatArray) -> FloatArray:
        """The share of the expected loss that lies below x times the sum insured."""
        return self.limited_mean(x) / self.mean()

    # Written as S = 1 / (1 + (g-1) (b^-x - 1) / (1/b - 1)), the special cases b = 1 and g b = 1 need no branch.

    @property
    def _decay(self) -> float:
        return -math.log(self.b)

    @property
    def _odds(self) -> float:
        return (self.g - 1) / float(grow(self._decay, 1.0))

    def _logsf(self, x: FloatArray) -> FloatArray:
        return -np.log1p(self._odds * grow(self._decay, x))

    def _inverse(self, log_survival: FloatArray) -> FloatArray:
        return shrink(self._decay, np.expm1(-log_survival) / self._odds)

    def _logpdf(self, x: FloatArray) -> FloatArray:
        return math.log(self._odds) + self._decay * x + 2 * self._logsf(x)

    def _limited_mean(self, x: FloatArray) -> FloatArray:
        return shrink(self._odds - self._decay, grow(-self._decay, x))
