"""Distributions built from others: spliced, net of reinsurance, truncated and mixed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from evt.core.arrays import FloatArray
from evt.core.errors import require
from evt.distributions.empirical import Empirical
from evt.distributions.law import Law
from evt.distributions.scipy_law import as_law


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

    @property
    def heavy(self) -> bool:
        return self.tail.heavy

    @property
    def _breaks(self) -> FloatArray:
        return np.concatenate([self.body._breaks.clip(max=self.threshold), self.tail._breaks])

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

    @property
    def heavy(self) -> bool:
        return self.law.heavy and math.isinf(self.priority)

    @property
    def _breaks(self) -> FloatArray:
        return np.minimum(self.share * self.law._breaks, self.priority)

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


@dataclass(frozen=True)
class Above(Law):
    """A claim, given that it exceeds a reporting threshold."""

    law: Law
    threshold: float

    @property
    def support(self) -> tuple[float, float]:
        return max(self.threshold, self.law.support[0]), self.law.support[1]

    @property
    def tail_shape(self) -> float:
        return self.law.tail_shape

    @property
    def heavy(self) -> bool:
        return self.law.heavy

    def _logsf(self, x: FloatArray) -> FloatArray:
        return self.law.logsf(x) - self.law.logsf(self.threshold)

    def _inverse(self, log_survival: FloatArray) -> FloatArray:
        return self.law._quantile(log_survival + self.law.logsf(self.threshold))

    def _logpdf(self, x: FloatArray) -> FloatArray:
        return self.law.logpdf(x) - self.law.logsf(self.threshold)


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

    @property
    def heavy(self) -> bool:
        return any(law.heavy for law in self.laws)

    @property
    def _breaks(self) -> FloatArray:
        return np.concatenate([law._knots for law in self.laws])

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
        return np.asarray(self.weights @ np.array([law.limited_mean(x) for law in self.laws]))

    def _moment(self, order: int) -> float:
        moments = [law.mean() if order == 1 else law.var() + law.mean() ** 2 for law in self.laws]
        return float(self.weights @ moments)
