"""The company's other risks, such as reserves and investments, added to the year's underwriting cost."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, special

from evt.core.arrays import FloatArray
from evt.ruin.year_end import YearlyClaims

_ONE_IN_200 = float(special.ndtri(0.995))
_FARTHEST_SCORE = 7.0  # of the other risks' total, over which the chance of a cost is averaged
_FINEST_STEP, _COARSEST_STEP = 0.001, 0.02  # between those scores
_MOST_COMPUTED, _KNOTS = 8, 300  # the chances of more totals than the first are interpolated between so many knots
_RAREST_KNOT = 1e-7
_LEAST_CHANCE = 1e-15


@dataclass(frozen=True)
class OtherRisks:
    """Their total is normal with mean 0 and deviation `sd`. A Gaussian copula with this `correlation` ties it to the
    year's underwriting cost.
    """

    sd: float
    correlation: float

    @classmethod
    def of(cls, losses: Collection[float], correlation: float) -> "OtherRisks | None":
        """From each risk's loss in a 1-in-200 year, and the correlation of every pair. None if they are all 0."""
        sds = np.array(sorted(losses)) / _ONE_IN_200
        sd = math.sqrt((1 - correlation) * float(sds @ sds) + correlation * float(sds.sum()) ** 2)
        return cls(sd, min(correlation * float(sds.sum()) / sd, 1.0)) if sd else None


def with_other_risks(cost: YearlyClaims, other: OtherRisks | None) -> YearlyClaims:
    return cost if other is None else WithOtherRisks(cost, other)


@dataclass(frozen=True, eq=False)
class WithOtherRisks:
    """The distribution of a year's underwriting `cost` plus the loss from the `other` risks."""

    cost: YearlyClaims
    other: OtherRisks
    unit = None

    def sf(self, x: FloatArray) -> FloatArray:
        if len(x) <= _MOST_COMPUTED:
            return np.array([self._chance_above(each) for each in x])
        knots, scores = self._table
        return np.where(x > knots[-1], self.cost.sf(x), special.ndtr(np.interp(x, knots, scores)))

    def isf(self, p: FloatArray) -> FloatArray:
        return np.array([self._exceeded_with(each) for each in p])

    @cached_property
    def _scores(self) -> tuple[FloatArray, FloatArray]:
        """Normal scores of the other risks with their weights, close enough to follow a cost that varies little."""
        low, high = self.cost.isf(np.array([0.75, 0.25]))
        step = np.clip((high - low) / self.other.sd / 4, _FINEST_STEP, _COARSEST_STEP)
        scores = np.linspace(-_FARTHEST_SCORE, _FARTHEST_SCORE, round(2 * _FARTHEST_SCORE / step) + 1)
        return scores, special.softmax(-(scores**2) / 2)

    @cached_property
    def _table(self) -> tuple[FloatArray, FloatArray]:
        """Totals, closest together around the median, and the normal score of the chance of passing each."""
        least, median, most = self.cost.isf(np.array([1 - _RAREST_KNOT, 0.5, _RAREST_KNOT]))
        sd, reach = self.other.sd, _FARTHEST_SCORE * self.other.sd
        unit = max(sd, (median - least) / _FARTHEST_SCORE)
        low, high = np.arcsinh(np.array([least - reach - median, most + reach - median]) / unit)
        knots = median + unit * np.sinh(np.linspace(low, high, _KNOTS))
        chances = np.array([self._chance_above(each) for each in knots])
        return knots, special.ndtri(chances.clip(_LEAST_CHANCE, 1 - _LEAST_CHANCE))

    def _chance_above(self, total: float) -> float:
        """The mean over the other risks' normal score w of P(cost > total - sd x w | w)."""
        (scores, weights), rho = self._scores, self.other.correlation
        of_cost = special.ndtri(self.cost.sf(total - self.other.sd * scores).clip(0, 1))
        return float(weights @ special.ndtr((of_cost + rho * scores) / math.sqrt(max(1 - rho**2, 1e-12))))

    def _exceeded_with(self, chance: float) -> float:
        alone, reach = float(self.cost.isf(np.array([chance]))[0]), (_FARTHEST_SCORE + 1) * self.other.sd
        low, high = self.cost.isf(np.array([min(2 * chance, (1 + chance) / 2), chance / 2])) + np.array([-reach, reach])
        if not self._chance_above(low) > chance > self._chance_above(high):
            return alone  # the other risks are lost in the rounding of so large a cost
        return float(optimize.brentq(lambda total: self._chance_above(total) - chance, low, high, xtol=1e-6 * reach))
