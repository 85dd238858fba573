"""Renewal arrivals (Sparre Andersen)."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import fft, special

from evt.core.arrays import FloatArray
from evt.core.errors import NotApplicableError, require
from evt.core.messages import Message
from evt.distributions.discretisation import node_weights
from evt.distributions.gumbel_domain import Gamma
from evt.distributions.law import Law
from evt.distributions.scipy_law import as_claim_law
from evt.ruin.light_tails import positive_root, tilted_integral
from evt.ruin.paths import Ruins, Walk
from evt.ruin.probability import Probability

_MOST_WAITS = 300


@dataclass(frozen=True)
class SparreAndersen:
    """Claims come after independent `waits`; the wait for the first may have its own distribution."""

    waits: Law
    severity: Law
    premium_rate: float
    first_wait: Law | None = None

    def __post_init__(self) -> None:
        require(0 < self.premium_rate < math.inf, f"premium_rate must be a positive number, not {self.premium_rate}.")
        for name in ("waits", "severity", "first_wait"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, as_claim_law(getattr(self, name)))

    @property
    def exponential_claims(self) -> bool:
        return isinstance(self.severity, Gamma) and self.severity.shape == 1

    def adjustment_coefficient(self) -> float:
        """R in E exp(R (claim - premium_rate x wait)) = 1."""
        if self._ratio >= 1:
            raise NotApplicableError(Message("ruin_no_profit", ratio=self._ratio))
        claim, wait, c = tilted_integral(self.severity), tilted_integral(self.waits), self.premium_rate

        def excess(r: float) -> float:
            return claim(r) * (1 - c * r * wait(-c * r)) / (c * wait(-c * r)) - 1

        root = None if self.severity.heavy else positive_root(excess, 1 / self.severity.isf(1e-9))
        if root is None:
            raise NotApplicableError(Message("no_adjustment_coefficient"))
        return root

    def ruin_probability(
        self, capital: float, horizon: float | None = None, *, paths: int = 100_000, rng: np.random.Generator | int = 0
    ) -> Probability:
        """By formula for exponential claims; for others by simulation, which needs a horizon."""
        require(0 <= capital < math.inf, f"capital must be a number from 0 up, not {capital}.")
        if horizon is None or math.isinf(horizon):
            if self._ratio >= 1:
                return Probability.exact(1.0, Message("ruin_no_profit", ratio=self._ratio).text())
            if not self.exponential_claims:
                raise NotApplicableError(Message("renewal_needs_horizon"))
            decay = self.adjustment_coefficient()
            s = decay * self.premium_rate
            return Probability.exact(math.exp(-decay * capital) * (1 - s * tilted_integral(self._first)(-s)))
        if not self.exponential_claims or horizon > _MOST_WAITS * self.waits.mean():
            return self.simulate(capital, horizon, paths, rng).probability
        require(horizon > 0, "horizon must be positive.")
        fine, rough = (
            float(self._masses(capital, horizon, n)[: n + 1] @ np.append(np.ones(n), 0.5)) for n in (8192, 4096)
        )
        return Probability.numerical(fine, 2 * abs(fine - rough) + 1e-7)

    def ruin_time_density(self, capital: float, times: ArrayLike) -> FloatArray:
        """The density of the time of ruin, for exponential claims. It integrates to the ruin probability."""
        at = np.asarray(times, dtype=float)
        if not self.exponential_claims:
            raise NotApplicableError(Message("density_needs_exponential"))
        require(
            capital >= 0 and 0 < at.min() <= at.max() <= _MOST_WAITS * self.waits.mean(),
            f"Give positive times, up to {_MOST_WAITS} mean waits.",
        )
        n = 16384
        density = self._masses(capital, float(at.max()), n)[1 : n + 1] * n / at.max()
        return np.asarray(np.interp(at, np.linspace(0, at.max(), n + 1)[1:], density))

    def simulate(
        self, capital: float, horizon: float, paths: int = 10_000, rng: np.random.Generator | int = 0
    ) -> Ruins:
        return self._walk.ruins(capital, horizon, paths, np.random.default_rng(rng))

    def sample_paths(
        self, capital: float, horizon: float, paths: int = 10, rng: np.random.Generator | int = 0
    ) -> pd.DataFrame:
        return self._walk.sample(capital, horizon, paths, np.random.default_rng(rng))

    @property
    def _ratio(self) -> float:
        return self.severity.mean() / (self.premium_rate * self.waits.mean())

    @property
    def _first(self) -> Law:
        return self.first_wait or self.waits

    @property
    def _walk(self) -> Walk:
        return Walk(self.waits, self.severity, self.premium_rate, self.first_wait)

    def _masses(self, capital: float, horizon: float, n: int) -> FloatArray:
        """Borovkov and Dickson's series, with the waits on a grid: the chance of ruin at each of its times."""
        t = horizon / n * np.arange(n + 2, dtype=float)
        reserve = capital + self.premium_rate * t[:-1]
        expected = reserve / self.severity.mean()
        first, size = node_weights(self._first, t)[:-1], fft.next_fast_len(2 * n + 2, real=True)
        wait, masses = fft.rfft(node_weights(self.waits, t)[:-1], size), np.exp(-expected) * first
        arrivals = first * expected
        for count in range(1, 100_000):
            arrivals = fft.irfft(fft.rfft(arrivals, size) * wait, size)[: n + 1]
            masses += np.exp(special.xlogy(count - 1, expected) - expected - special.gammaln(count + 1)) * arrivals
            if arrivals.sum() < 1e-12 or count > expected[-1] + 10 * math.sqrt(expected[-1]) + 20:
                break
        return np.asarray(masses.clip(0))
