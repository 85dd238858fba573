"""Frequency distributions: the number of claims in a year."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from evt.core.arrays import ComplexArray, FloatArray, IntArray
from evt.core.errors import require


class Count(ABC):
    @abstractmethod
    def mean(self) -> float: ...

    @abstractmethod
    def var(self) -> float: ...

    @abstractmethod
    def log_pgf(self, gap: ComplexArray) -> ComplexArray:
        """ln E (1 + gap)^N. In logarithms, so that a large mean cannot underflow."""

    @abstractmethod
    def rvs(self, size: int, rng: np.random.Generator | int | None = None) -> IntArray: ...

    def scaled(self, factor: float) -> "Count":
        """The count of a year in which claims come `factor` times as often."""
        raise NotImplementedError

    def independent(self, amounts: FloatArray, weights: FloatArray) -> tuple["Count", FloatArray, FloatArray]:
        """Write the year's sum as a sum of independent terms: return their count, their amounts and their weights."""
        return self, amounts, weights

    def chance_of_any(self, p: float) -> float:
        """The chance of at least one claim of a kind that has probability p."""
        return float(-np.expm1(self.log_pgf(np.array([-p + 0j])).real[0]))


class NegativeBinomial(Count):
    """Poisson with a gamma-distributed mean: variance = mean + contagion x mean^2. Give either of the two."""

    def __init__(self, mean: float, variance: float | None = None, *, contagion: float | None = None) -> None:
        require(0 < mean < math.inf, f"The mean number of claims must be a positive number, not {mean}.")
        require((variance is None) != (contagion is None), "NegativeBinomial: give either variance or contagion.")
        self._mean = float(mean)
        self.contagion = float(contagion or 0.0) if variance is None else (variance - mean) / mean**2
        require(0 <= self.contagion < math.inf, "NegativeBinomial: the variance cannot be below the mean.")

    def __repr__(self) -> str:
        return f"NegativeBinomial(mean={self._mean}, variance={self.var()})"

    def mean(self) -> float:
        return self._mean

    def var(self) -> float:
        return self._mean + self.contagion * self._mean**2

    def log_pgf(self, gap: ComplexArray) -> ComplexArray:
        if self.contagion * self._mean < 1e-9:
            return self._mean * gap
        # The complex logarithm by its parts is several times faster, and keeps its digits near 0.
        z = -self.contagion * self._mean * gap
        modulus = np.log1p(z.real * (2 + z.real) + z.imag * z.imag) / 2
        return np.asarray(-(modulus + 1j * np.arctan2(z.imag, 1 + z.real)) / self.contagion)

    def rvs(self, size: int, rng: np.random.Generator | int | None = None) -> IntArray:
        generator = np.random.default_rng(rng)
        climate = generator.gamma(1 / self.contagion, self.contagion, size) if self.contagion else 1.0
        return generator.poisson(self._mean * climate, size)

    def scaled(self, factor: float) -> "NegativeBinomial":
        return NegativeBinomial(self._mean * factor, contagion=self.contagion)


class Poisson(NegativeBinomial):
    def __init__(self, mean: float) -> None:
        super().__init__(mean, contagion=0.0)

    def __repr__(self) -> str:
        return f"Poisson(mean={self.mean()})"


@dataclass(frozen=True)
class Clustered(Count):
    """Claims that come alone, plus a Poisson number of events that each bring 2 + `extra` claims."""

    alone: NegativeBinomial
    events: float
    extra: NegativeBinomial

    def mean(self) -> float:
        return self.alone.mean() + self.events * (2 + self.extra.mean())

    def var(self) -> float:
        return self.alone.var() + self.events * (self.extra.var() + (2 + self.extra.mean()) ** 2)

    def log_pgf(self, gap: ComplexArray) -> ComplexArray:
        one_event = (1 + gap) ** 2 * np.exp(self.extra.log_pgf(gap))
        return np.asarray(self.alone.log_pgf(gap) + self.events * (one_event - 1))

    def rvs(self, size: int, rng: np.random.Generator | int | None = None) -> IntArray:
        generator = np.random.default_rng(rng)
        year = np.repeat(np.arange(size), generator.poisson(self.events, size))
        in_events = np.bincount(year, 2 + self.extra.rvs(len(year), generator), size)
        return np.asarray(self.alone.rvs(size, generator) + in_events.astype(int))

    @classmethod
    def events_only(cls, events: float, extra: NegativeBinomial) -> "Clustered":
        return cls(Poisson(1e-12), events, extra)  # a count distribution needs a mean above 0

    def scaled(self, factor: float) -> "Clustered":
        return replace(self, alone=self.alone.scaled(factor), events=self.events * factor)


@dataclass(frozen=True)
class InOneEvent(Count):
    """The 2 + `extra` claims of one event."""

    extra: NegativeBinomial

    def mean(self) -> float:
        return 2 + self.extra.mean()

    def var(self) -> float:
        return self.extra.var()

    def log_pgf(self, gap: ComplexArray) -> ComplexArray:
        return 2 * Once().log_pgf(gap) + self.extra.log_pgf(gap)

    def rvs(self, size: int, rng: np.random.Generator | int | None = None) -> IntArray:
        return 2 + self.extra.rvs(size, rng)


class Once(Count):
    """Exactly one loss a year, such as the total of its attritional losses."""

    def mean(self) -> float:
        return 1.0

    def var(self) -> float:
        return 0.0

    def log_pgf(self, gap: ComplexArray) -> ComplexArray:
        return np.log(np.where(gap == -1, 1e-300, 1 + gap))

    def rvs(self, size: int, rng: np.random.Generator | int | None = None) -> IntArray:
        return np.ones(size, int)
