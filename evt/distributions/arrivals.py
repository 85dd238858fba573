"""The frequency side of a year: how many claims are drawn, and with what weights, from a discretised severity."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from evt.core.arrays import BoolArray, FloatArray, IntArray
from evt.distributions.counts import Count


@dataclass(frozen=True, eq=False)
class Stream:
    """`count` claims a year, each drawn with `weights` from these `rows` of the discretised severity."""

    count: Count
    weights: FloatArray
    rows: IntArray | slice = field(default_factory=lambda: slice(None))

    def terms(self, amounts: FloatArray) -> tuple[Count, FloatArray, FloatArray]:
        """Write the year's sum of `amounts` as a sum of independent terms: return their count, amounts and weights."""
        return self.count.independent(amounts[self.rows], self.weights)

    def moments(self, amounts: FloatArray) -> tuple[float, float]:
        """The mean and the variance of the year's sum of `amounts`."""
        count, own, weights = self.terms(amounts)
        first, second = float(weights @ own), float(weights @ (own * own))
        return count.mean() * first, max(count.mean() * second + (count.var() - count.mean()) * first**2, 0.0)


@dataclass(frozen=True, eq=False)
class Arrivals:
    """A year is of one of several `kinds`, each with its chance and its independent streams.

    `weights` is each discretised claim's share of all claims, over all kinds and streams.
    """

    kinds: tuple[tuple[float, tuple[Stream, ...]], ...]
    weights: FloatArray

    @classmethod
    def of(cls, count: Count, weights: FloatArray) -> "Arrivals":
        """One stream, in years that are all alike."""
        return cls(((1.0, (Stream(count, weights),)),), weights)

    @cached_property
    def count(self) -> float:
        """The expected number of claims."""
        return sum(chance * stream.count.mean() for chance, streams in self.kinds for stream in streams)

    def moments_by_kind(self, amounts: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The mean and the variance of the year's sum of `amounts`, in each kind of year."""
        moments = np.array(
            [np.sum([stream.moments(amounts) for stream in streams], axis=0) for _, streams in self.kinds]
        )
        return moments[:, 0], moments[:, 1]

    def variance(self, amounts: FloatArray) -> float:
        means, variances = self.moments_by_kind(amounts)
        chances = np.array([chance for chance, _ in self.kinds])
        return float(chances @ (variances + (means - chances @ means) ** 2))

    def chance_of_any(self, which: BoolArray) -> float:
        """The chance that a year has at least one of these claims."""
        total = 0.0
        for chance, streams in self.kinds:
            by_stream = 0.0
            for stream in streams:
                count, hits, weights = stream.terms(which.astype(float))
                one = count.chance_of_any(min(float(weights @ (hits > 0)), 1.0))
                by_stream += one * (1 - by_stream)
            total += chance * by_stream
        return total

    def log_mgf(self, amounts: FloatArray, r: float) -> float:
        """ln E exp(r x the year's sum of `amounts`); infinite where that mean is."""
        logs = np.zeros(len(self.kinds), complex)
        for position, (_, streams) in enumerate(self.kinds):
            for stream in streams:
                count, own, weights = stream.terms(amounts)
                logs[position] += count.log_pgf(np.array([weights @ np.expm1(r * own) + 0j]))[0]
        if logs.imag.any() or not np.isfinite(logs).all():
            return np.inf
        top, chances = logs.real.max(), np.array([chance for chance, _ in self.kinds])
        return float(top + np.log1p(chances @ np.expm1(logs.real - top)))
