"""The empirical distribution, or any other on finitely many values."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from evt.core.arrays import FloatArray
from evt.core.errors import require
from evt.distributions.law import Law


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

    @property
    def _breaks(self) -> FloatArray:
        return self.values

    def _logsf(self, x: FloatArray) -> FloatArray:
        return np.asarray(np.log(self._beyond[np.searchsorted(self.values, x, side="right")]))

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
