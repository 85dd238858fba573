"""Frozen scipy distributions, accepted wherever a `Law` is."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from evt.core.arrays import FloatArray
from evt.core.errors import InputError, require
from evt.distributions.law import Law


@dataclass(frozen=True)
class ScipyLaw(Law):
    """Any frozen continuous distribution of `scipy.stats`. Its tail shape is read off its far quantiles."""

    frozen: Any

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.frozen.support()
        return float(low), float(high)

    @cached_property
    def _estimated_shape(self) -> float:
        def spacing_shape(p: float) -> float:
            with np.errstate(all="ignore"):
                near, middle, far = self.frozen.isf([p, p / 2, p / 4])
                return float(np.log2((far - middle) / (middle - near)))

        if math.isfinite(self.support[1]):
            return round(spacing_shape(1e-5), 2)
        # A power tail keeps its shape far out; a tail in the Gumbel domain loses it.
        near, far = spacing_shape(1e-6), spacing_shape(1e-12)
        if not math.isfinite(far):
            far = near = spacing_shape(1e-3)
        return round(far, 3) if far > 0.01 and far > 0.85 * near else 0.0

    @property
    def tail_shape(self) -> float:
        return self._estimated_shape

    @property
    def heavy(self) -> bool:
        near, middle, far = self.isf([1e-20, 1e-30, 1e-40])
        return self.tail_shape > 0 or bool(math.isinf(self.support[1]) and far - middle > 1.01 * (middle - near))

    def _logsf(self, x: FloatArray) -> FloatArray:
        return np.asarray(self.frozen.logsf(x))

    def _inverse(self, log_survival: FloatArray) -> FloatArray:
        low = self.frozen.ppf(-np.expm1(log_survival))
        return np.asarray(np.where(log_survival > -0.7, low, self.frozen.isf(np.exp(log_survival))))

    def _logpdf(self, x: FloatArray) -> FloatArray:
        return np.asarray(self.frozen.logpdf(x))

    def mean(self) -> float:
        return float(self.frozen.mean())

    def var(self) -> float:
        return float(self.frozen.var())


def as_law(law: Any) -> Law:
    """Return a `Law` as it is, and wrap a frozen scipy distribution as one."""
    if isinstance(law, Law):
        return law
    if all(hasattr(law, verb) for verb in ("dist", "logsf", "logpdf", "isf")):
        return ScipyLaw(law)
    raise InputError(f"Expected a law, such as evt.Lognormal(0, 1) or a frozen continuous scipy law, not {law!r}.")


def as_claim_law(law: Any) -> Law:
    """As `as_law`, for uses where a claim cannot be negative."""
    claim = as_law(law)
    require(claim.support[0] >= 0 or claim.cdf(0.0) < 1e-9, f"A claim cannot be negative, but {claim!r} can be.")
    require(claim.support[1] > 0, "Every claim of this law is zero.")
    return claim
