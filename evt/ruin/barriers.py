"""Capital between two barriers."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from evt.core.arrays import FloatArray
from evt.core.errors import NotApplicableError, require
from evt.core.messages import Message
from evt.ruin.probability import Probability
from evt.ruin.process import CramerLundberg
from evt.tail.diagnostics import ExponentialTest, exponential_test
from evt.tail.gpd import GPDFit, fit_gpd


@dataclass(frozen=True, eq=False)
class ExitTimes:
    """Times to the lower barrier, given that it comes first, with a GPD fitted to the longest 5%."""

    times: FloatArray
    tail: GPDFit
    exponential: ExponentialTest


@dataclass(frozen=True)
class TwoBarriers:
    process: CramerLundberg
    lower: float
    upper: float
    start: float = 0.0

    def __post_init__(self) -> None:
        require(
            -math.inf < self.lower <= self.start < self.upper < math.inf, "Give lower <= start < upper, all finite."
        )

    def upper_first(self) -> Probability:
        """P(upper barrier first) = (1 - psi(start - lower)) / (1 - psi(upper - lower)), or by the scale function."""
        near, far = self.start - self.lower, self.upper - self.lower
        if self.process.loading < 0.01:
            fine, rough = self.process._transforms
            value = fine.scale_ratio(near, far, 96)
            return Probability.numerical(value, 3 * abs(value - rough.scale_ratio(near, far, 48)) + 1e-6)
        here, there = (self.process.ruin_probability(capital, tolerance=1e-4) for capital in (near, far))
        ends = ((1 - here.upper) / (1 - there.lower), min((1 - here.lower) / (1 - there.upper), 1.0))
        return Probability((1 - here.value) / (1 - there.value), *ends, there.kind)

    def premium_for(self, target: float) -> float:
        """The premium rate at which the upper barrier comes first with probability `target`."""
        require(0 < target < 1, "target is a probability between 0 and 1.")
        transform, near, far = self.process._transforms[0], self.start - self.lower, self.upper - self.lower

        def excess(log_premium: float) -> float:
            return replace(transform, premium_rate=math.exp(log_premium)).scale_ratio(near, far, 48) - target

        centre = math.log(self.process.rate * self.process.severity.limited_mean(far))
        return math.exp(optimize.brentq(excess, centre - 8, centre + 30, xtol=1e-10))

    def times_to_lower(self, count: int = 2000, rng: np.random.Generator | int = 0) -> ExitTimes:
        require(count >= 200, "The tail of the times needs at least 200 of them.")
        chance = 1 - self.upper_first().value
        if chance * 1e7 < count:
            raise NotApplicableError(Message("lower_barrier_too_rare", chance=chance))
        near, far = self.start - self.lower, self.upper - self.lower
        generator, times = np.random.default_rng(rng), np.empty(0)
        while len(times) < count:
            paths = int(1.1 * (count - len(times)) / chance) + 10
            ruins = self.process._walk.ruins(near, math.inf, paths, generator, ceiling=far)
            times = np.append(times, generator.permutation(ruins.times))  # they come quickest first
        tail = fit_gpd(times[:count], float(np.quantile(times[:count], 0.95)), warn=False)
        return ExitTimes(times[:count], tail, exponential_test(tail))
