"""Laws built from data or from other laws."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evt.arrays import FloatArray
from evt.distributions.law import Law
from evt.errors import InputError, require


class Empirical(Law):
    """Finitely many values, equally likely unless `weights` are given. `pdf` gives the probability of a value."""

    def __init__(self, values: ArrayLike, weights: ArrayLike | None = None) -> None:
        points = np.asarray(values, dtype=float).ravel()
        mass = np.ones_like(points) if weights is None else np.asarray(weights, dtype=float).ravel()
        require(points.size and np.isfinite(points).all(), "Empirical: give at least one value, all finite.")
        require(
            mass.shape == points.shape and (mass >= 0).all() and 0 < mass.sum() < math.inf,
            "Empirical: give one weight for each value, none negative and not all zero.",
        )
        self.values, position = np.unique(points[mass > 0], return_inverse=True)
        self.weights: FloatArray = np.bincount(position, mass[mass > 0]) / mass.sum()
        self._beyond = np.concatenate([[1.0], np.cumsum(self.weights[:0:-1])[::-1].clip(max=1.0), [0.0]])

    def __repr__(self) -> str:
        return f"Empirical({len(self.values)} values)"

    @property
    def support(self) -> tuple[float, float]:
        return float(self.values[0]), float(self.values[-1])

    @property
    def tail_shape(self) -> float:
        return -math.inf

    def _logsf(self, x: FloatArray) -> FloatArray:
        return np.log(self._beyond[np.searchsorted(self.values, x, side="right")])

    def _inverse(self, log_survival: FloatArray) -> FloatArray:
        position = np.searchsorted(-self._beyond[1:], -np.exp(log_survival) * (1 + 1e-12))
        return np.asarray(self.values[position.clip(max=len(self.values) - 1)])

    def _logpdf(self, x: FloatArray) -> FloatArray:
        position = np.searchsorted(self.values, x).clip(max=len(self.values) - 1)
        return np.where(self.values[position] == x, np.log(self.weights[position]), -np.inf)

    @cached_property
    def _limited_at_values(self) -> FloatArray:
        return np.asarray(np.cumsum(self.values * self.weights) + self.values * self._beyond[1:])

    def _limited_mean(self, x: FloatArray) -> FloatArray:
        return np.asarray(np.interp(x, self.values, self._limited_at_values))

    def _moment(self, order: int) -> float:
        return float(self.weights @ self.values**order)


@dataclass(frozen=True)
class Spliced(Law):
    """With probability `tail_probability` a claim follows `tail`; otherwise `body`, given that it is below the tail."""

    body: Law
    tail: Law
    tail_probability: float

    def __post_init__(self) -> None:
        require(0 < self.tail_probability < 1, "Spliced: tail_probability must lie strictly between 0 and 1.")
        require(self._cut < 1, "Spliced: the body has no probability below the start of the tail.")

    @property
    def threshold(self) -> float:
        return self.tail.support[0]

    @property
    def support(self) -> tuple[float, float]:
        return self.body.support[0], self.tail.support[1]

    @property
    def tail_shape(self) -> float:
        return self.tail.tail_shape

    @cached_property
    def _cut(self) -> float:
        return self.body.sf(self.threshold)

    @property
    def _body_weight(self) -> float:
        return (1 - self.tail_probability) / (1 - self._cut)

    def _logsf(self, x: FloatArray) -> FloatArray:
        body = np.log1p(-self._body_weight * self.body.cdf(x))
        return np.where(x < self.threshold, body, math.log(self.tail_probability) + self.tail.logsf(x))

    def _inverse(self, log_survival: FloatArray) -> FloatArray:
        in_tail = log_survival - math.log(self.tail_probability)
        body = self.body.ppf((-np.expm1(log_survival) / self._body_weight).clip(0, 1))
        return np.where(in_tail < -1e-12, self.tail._quantile(in_tail.clip(max=0)), body.clip(max=self.threshold))

    def _logpdf(self, x: FloatArray) -> FloatArray:
        body = math.log(self._body_weight) + self.body.logpdf(x)
        return np.where(x <= self.threshold, body, math.log(self.tail_probability) + self.tail.logpdf(x))

    def _limited_mean(self, x: FloatArray) -> FloatArray:
        low = np.minimum(x, self.threshold)
        body = self._body_weight * (self.body.limited_mean(low) - self._cut * low)
        return body + self.tail_probability * self.tail.limited_mean(x)

    def _moment(self, order: int) -> float:
        body = Retained(self.body, priority=self.threshold)._moment(order) - self._cut * self.threshold**order
        tail = self.tail.mean() if order == 1 else self.tail.var() + self.tail.mean() ** 2
        return self._body_weight * body + self.tail_probability * tail


@dataclass(frozen=True)
class Retained(Law):
    """min(share X, priority): a claim net of a quota share and then of an unlimited per-risk XL."""

    law: Law
    share: float = 1.0
    priority: float = math.inf

    def __post_init__(self) -> None:
        self._require_positive("share")
        require(self.priority > 0, "Retained: priority must be positive.")

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.law.support
        return min(self.share * low, self.priority), min(self.share * high, self.priority)

    @property
    def tail_shape(self) -> float:
        return -math.inf if self.priority < self.share * self.law.support[1] else self.law.tail_shape

    def _logsf(self, x: FloatArray) -> FloatArray:
        return self.law.logsf(x / self.share)

    def _inverse(self, log_survival: FloatArray) -> FloatArray:
        return self.share * self.law._quantile(log_survival)

    def _logpdf(self, x: FloatArray) -> FloatArray:
        return self.law.logpdf(x / self.share) - math.log(self.share)

    def _limited_mean(self, x: FloatArray) -> FloatArray:
        return self.share * self.law.limited_mean(x / self.share)

    def _moment(self, order: int) -> float:
        if order == 1:
            return self.share * self.law.limited_mean(self.priority / self.share)
        if math.isinf(self.priority):
            return self.share**2 * (self.law.var() + self.law.mean() ** 2)
        if isinstance(self.law, Empirical):
            return float(self.law.weights @ np.minimum(self.share * self.law.values, self.priority) ** 2)
        return super()._moment(order)


class Mixture(Law):
    """Each claim follows one of `laws`, chosen with `weights`."""

    def __init__(self, laws: Sequence[Law], weights: ArrayLike) -> None:
        mass = np.asarray(weights, dtype=float)
        require(len(laws) and mass.shape == (len(laws),) and (mass > 0).all(), "Mixture: one positive weight a law.")
        self.laws = tuple(as_law(law) for law in laws)
        self.weights: FloatArray = mass / mass.sum()

    @property
    def support(self) -> tuple[float, float]:
        return min(law.support[0] for law in self.laws), max(law.support[1] for law in self.laws)

    @property
    def tail_shape(self) -> float:
        return max(law.tail_shape for law in self.laws if law.support[1] == self.support[1])

    def _logsf(self, x: FloatArray) -> FloatArray:
        return self._log_mix([law.logsf(x) for law in self.laws]).clip(max=0.0)

    def _logpdf(self, x: FloatArray) -> FloatArray:
        return self._log_mix([law.logpdf(x) for law in self.laws])

    def _log_mix(self, parts: list[FloatArray]) -> FloatArray:
        return np.asarray(np.logaddexp.reduce(np.array(parts) + np.log(self.weights)[:, None], axis=0))

    def _inverse(self, log_survival: FloatArray) -> FloatArray:
        quantiles = np.array([law._quantile(log_survival) for law in self.laws])
        low, high = quantiles.min(axis=0), quantiles.max(axis=0)
        for _ in range(70):
            middle = np.where(low > 0, np.sqrt(low) * np.sqrt(high), (low + high) / 2)
            beyond = self._logsf(middle) > log_survival
            low, high = np.where(beyond, middle, low), np.where(beyond, high, middle)
        return np.asarray(high)

    def _limited_mean(self, x: FloatArray) -> FloatArray:
        return self.weights @ np.array([law.limited_mean(x) for law in self.laws])

    def _moment(self, order: int) -> float:
        moments = [law.mean() if order == 1 else law.var() + law.mean() ** 2 for law in self.laws]
        return float(self.weights @ moments)


@dataclass(frozen=True)
class ScipyLaw(Law):
    """Any frozen continuous law of `scipy.stats`. Its tail shape is read off its far quantiles."""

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

    def _logsf(self, x: FloatArray) -> FloatArray:
        return np.asarray(self.frozen.logsf(x))

    def _inverse(self, log_survival: FloatArray) -> FloatArray:
        low = self.frozen.ppf(-np.expm1(log_survival))
        return np.where(log_survival > -0.7, low, self.frozen.isf(np.exp(log_survival)))

    def _logpdf(self, x: FloatArray) -> FloatArray:
        return np.asarray(self.frozen.logpdf(x))

    def mean(self) -> float:
        return float(self.frozen.mean())

    def var(self) -> float:
        return float(self.frozen.var())


def as_law(law: Any) -> Law:
    """The law itself, or a frozen scipy law wrapped as one."""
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
