"""Monte Carlo simulation of the paths of capital, for any distribution of the waits between claims."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from evt.core.arrays import FloatArray
from evt.core.errors import require
from evt.distributions.law import Law
from evt.ruin.probability import Probability

_MOST_CLAIMS = 500_000_000
_BLOCK = 200_000


@dataclass(frozen=True, eq=False)
class Ruins:
    """The `times` and `deficits` of those of the `paths` that were ruined."""

    times: FloatArray
    deficits: FloatArray
    paths: int

    @property
    def probability(self) -> Probability:
        return Probability.counted(len(self.times), self.paths)

    def summary(self) -> pd.DataFrame:
        """The time of ruin and the deficit at ruin, given ruin."""
        return pd.DataFrame({"time": self.times, "deficit": self.deficits}).describe(percentiles=[0.05, 0.5, 0.95])


@dataclass(frozen=True)
class Walk:
    waits: Law
    severity: Law
    premium_rate: float
    first_wait: Law | None = None

    def ruins(
        self, capital: float, horizon: float, paths: int, rng: np.random.Generator, ceiling: float = math.inf
    ) -> Ruins:
        """Follow each path until its ruin, the horizon or the `ceiling`."""
        require(
            paths >= 1 and capital >= 0 and horizon > 0,
            "Give at least one path, a capital from 0 and a positive horizon.",
        )
        expected = paths * horizon / self.waits.mean() if math.isinf(ceiling) else 0.0
        level, clock = np.full(paths, float(capital)), np.zeros(paths)
        times, deficits, drawn = [], [], 0
        while level.size:
            require(
                max(expected, drawn) <= _MOST_CLAIMS,
                "That simulation is too long; use fewer paths or a shorter horizon.",
            )
            shape = (level.size, int(np.clip(_BLOCK // level.size, 1, 8 + drawn // paths)))
            waits = self.waits.rvs(shape, rng)
            if self.first_wait is not None and not drawn:
                waits[:, 0] = self.first_wait.rvs(paths, rng)
            claims = self.severity.rvs(shape, rng)
            after = level[:, None] + np.cumsum(self.premium_rate * waits - claims, axis=1)
            when = clock[:, None] + np.cumsum(waits, axis=1)
            safe = (when > horizon) | (after + claims >= ceiling)
            ended = safe | (after < 0)
            rows = np.flatnonzero(ended.any(axis=1))
            at = ended[rows].argmax(axis=1)
            ruined = ~safe[rows, at]
            times.append(when[rows, at][ruined])
            deficits.append(-after[rows, at][ruined])
            level, clock, drawn = np.delete(after[:, -1], rows), np.delete(when[:, -1], rows), drawn + waits.size
        return Ruins(np.concatenate(times), np.concatenate(deficits), paths)

    def sample(self, capital: float, horizon: float, paths: int, rng: np.random.Generator) -> pd.DataFrame:
        """The corners of each path, as `path`, `time` and `capital`, up to its ruin or the horizon."""
        require(
            0 < paths * horizon / self.waits.mean() <= 1e7,
            "Give a positive horizon and at most 10 million claims in all.",
        )
        frames = []
        for path in range(paths):
            when = (self.first_wait or self.waits).rvs(1, rng)
            while when[-1] <= horizon:
                when = np.append(when, when[-1] + np.cumsum(self.waits.rvs(len(when) + 16, rng)))
            when = when[when <= horizon]
            time = np.concatenate([[0.0], np.repeat(when, 2), [horizon]])
            paid = np.append(0.0, np.cumsum(self.severity.rvs(len(when), rng)))
            level = capital + self.premium_rate * time - np.repeat(paid, 2)
            end = int((level < 0).argmax()) + 1 if (level < 0).any() else len(level)
            frames.append(pd.DataFrame({"path": path, "time": time[:end], "capital": level[:end]}))
        return pd.concat(frames, ignore_index=True)
