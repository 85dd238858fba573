"""Several lines of business hit by the same events."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evt.core.errors import require
from evt.ruin.probability import Probability


@dataclass(frozen=True, eq=False)
class LinesOutcome:
    """`capital` holds each simulated path's capital at the horizon, a column a line, whether ruined or not."""

    capital: pd.DataFrame
    by_line: dict[str, Probability]
    any_line: Probability
    all_lines: Probability
    total: Probability

    def chance_of_at_least(self, levels: ArrayLike) -> Probability:
        """The probability that every line ends at or above its level, as for a dividend."""
        return _share((self.capital.to_numpy() >= np.asarray(levels, dtype=float)).all(axis=1))


class SeveralLines:
    """Events arrive at `rate`; each brings one row of `claims`, drawn at random, so the lines keep their dependence."""

    def __init__(self, rate: float, claims: ArrayLike, premium_rates: ArrayLike) -> None:
        self.rate = rate
        self.claims = pd.DataFrame(claims).astype(float)
        self.premium_rates = np.asarray(premium_rates, float)
        require(
            rate > 0 and self.claims.size and (self.claims.to_numpy() >= 0).all(),
            "Give a positive rate, and claims from 0 up.",
        )
        require(
            self.premium_rates.shape == self.claims.shape[1:] and (self.premium_rates >= 0).all(),
            "Give one premium rate a line.",
        )

    def simulate(
        self, capitals: ArrayLike, horizon: float, paths: int = 20_000, rng: np.random.Generator | int = 0
    ) -> LinesOutcome:
        """Simulate ruin in continuous time. `all_lines` is each ruined at some time; `total`, their sum ruined."""
        start, claims = np.asarray(capitals, dtype=float), self.claims.to_numpy()
        generator = np.random.default_rng(rng)
        require(start.shape == self.premium_rates.shape and (start >= 0).all(), "Give one capital a line, from 0 up.")
        require(
            0 < paths * horizon * self.rate <= 5e8, "Give a positive horizon, and at most 500 million claims in all."
        )
        paid, clock = np.zeros((paths, len(start))), np.zeros(paths)
        ruined, together = np.zeros(paid.shape, bool), np.zeros(paths, bool)
        while (clock < horizon).any():
            clock = np.minimum(clock + generator.exponential(1 / self.rate, paths), horizon)
            paid += claims[generator.integers(len(claims), size=paths)] * (clock < horizon)[:, None]
            level = start + clock[:, None] * self.premium_rates - paid
            ruined |= level < 0
            together |= level.sum(axis=1) < 0
        by_line = {str(name): _share(column) for name, column in zip(self.claims, ruined.T, strict=True)}
        capital = pd.DataFrame(level, columns=self.claims.columns)
        return LinesOutcome(capital, by_line, _share(ruined.any(axis=1)), _share(ruined.all(axis=1)), _share(together))


def _share(happened: ArrayLike) -> Probability:
    return Probability.counted(int(np.count_nonzero(happened)), int(np.size(happened)))
