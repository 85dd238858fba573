"""The discrete-time model: a premium of 1 a period, and whole claims."""

from collections.abc import Mapping, Sequence

import numpy as np

from evt.core.arrays import FloatArray
from evt.core.errors import require
from evt.ruin.probability import Probability


class DiscreteTime:
    """`claims` gives the probability of each total in a period. Ruin is capital <= 0 after some period."""

    def __init__(self, claims: Mapping[int, float] | Sequence[float]) -> None:
        pairs = {float(size): p for size, p in (claims.items() if isinstance(claims, Mapping) else enumerate(claims))}
        require(
            pairs and all(0 <= size <= 1e6 and size % 1 == 0 for size in pairs), "Claims are whole numbers, 0 to 1e6."
        )
        require(min(pairs.values()) >= 0 and abs(sum(pairs.values()) - 1) < 1e-9, "The probabilities must add up to 1.")
        sizes = [int(size) for size in pairs]
        self.probabilities: FloatArray = np.bincount(sizes, list(pairs.values()), 2).astype(float)
        self.survival: FloatArray = np.cumsum(self.probabilities[:0:-1])[::-1]

    def mean(self) -> float:
        return float(self.survival.sum())

    def ruin_probability(self, capital: int, horizon: int | None = None) -> Probability:
        require(0 <= capital <= 1e5 and capital % 1 == 0, "capital is a whole number from 0 to 100,000.")
        if horizon is not None:
            require(0 <= horizon <= 1e5 and horizon % 1 == 0, "horizon is a whole number of periods, at most 100,000.")
            return Probability.exact(self._within(int(capital), int(horizon)))
        if self.probabilities[1] == 1:
            return Probability.exact(float(capital == 0))
        if self.mean() >= 1:
            return Probability.exact(1.0, "Claims average the premium or more, so ultimate ruin is certain.")
        survival = np.append(self.survival, np.zeros(int(capital) + 1))
        beyond = np.cumsum(survival[::-1])[::-1]
        ruin = np.full(int(capital) + 1, self.mean())
        for u in range(1, len(ruin)):
            reach = min(u, len(self.survival))
            ruin[u] = (beyond[u] + ruin[u - 1 : u - reach : -1] @ survival[1:reach]) / (1 - survival[0])
        return Probability.exact(ruin[-1])

    def _within(self, capital: int, horizon: int) -> float:
        size = capital + horizon + 1
        at_once, ruin = np.append(self.survival, np.zeros(size))[:size], np.zeros(size + 1)
        for _ in range(horizon):
            ruin[:size] = at_once + np.convolve(ruin[1:], self.probabilities[:size])[:size]
        return float(ruin[capital])
