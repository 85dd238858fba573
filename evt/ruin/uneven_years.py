"""Ruin in continuous time where claims do not arrive at one steady rate.

Each year has its own gamma-distributed rate, and events bring their claims at one instant. Within the first year,
ruin is the mean over that rate. Over longer horizons it lies between two figures that are known exactly: ruin at year
ends, and the ruin of a process with the same years whose surplus claims come in bursts. It is placed between them as
it is within one year.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from evt.distributions.counts import Count, NegativeBinomial, Poisson
from evt.ruin.transforms import Claim, Transform

_NODES_NEEDED = ((0.3, 3), (0.7, 5), (1.0, 7), (1.5, 11), (2.5, 21), (math.inf, 41))
"""Gauss-Hermite points for the rate, by the deviation that it gives a year's total over that which the claims give."""
_WORN_CAPITAL = 0.6  # later ruin starts from less capital; with this share, it agrees with simulated paths
_LONG_RUN = 10  # years


@dataclass(frozen=True, eq=False)
class UnevenYears:
    """Ruin where the claim rate varies by year. `at_year_ends` gives year-end ruin from a capital and a horizon."""

    premium_rate: float
    alone: NegativeBinomial
    claim: Claim
    events: tuple[tuple[Count, Claim], ...]
    at_year_ends: Callable[[float, int], float]

    def ruin(self, capital: float, horizon: float, terms: int) -> float:
        if not self.alone.contagion:
            return self._in_bursts.ruin(capital, horizon, terms)
        if horizon <= 1:
            return self._within_a_year(capital, horizon, terms)
        worn = _WORN_CAPITAL * capital
        floor = self.at_year_ends(worn, 1)
        gap = self._in_bursts.ruin(worn, 1, terms) - floor
        share = min(max((self._within_a_year(worn, 1, terms) - floor) / gap, 0.0), 1.0) if gap > 0 else 1.0
        floor = self.at_year_ends(capital, math.floor(horizon))
        return floor + share * max(self._in_bursts.ruin(capital, horizon, terms) - floor, 0.0)

    def ultimate(self, capital: float, terms: int) -> float:
        most = self._in_bursts.ultimate(capital, 2 * terms)
        if not self.alone.contagion or most >= 1:
            return most
        long_run = self._in_bursts.ruin(capital, _LONG_RUN, terms)
        return most * min(self.ruin(capital, _LONG_RUN, terms) / long_run, 1.0) if long_run > 1e-9 else most

    @property
    def hopeless(self) -> bool:
        return self._in_bursts.yearly_claims >= self.premium_rate

    def _within_a_year(self, capital: float, horizon: float, terms: int) -> float:
        return sum(chance * transform.ruin(capital, horizon, terms) for chance, transform in self._by_rate)

    @cached_property
    def _in_bursts(self) -> Transform:
        return Transform(self.premium_rate, ((self.alone, self.claim), *self.events))

    @cached_property
    def _by_rate(self) -> list[tuple[float, Transform]]:
        rate, contagion, claim = self.alone.mean(), self.alone.contagion, self.claim
        usual = np.minimum(claim.amounts, self.premium_rate)  # remote claims do not smooth the usual years
        spread = math.sqrt(contagion * rate / (claim.weights @ usual**2)) * float(claim.weights @ usual)
        scores, chances = np.polynomial.hermite_e.hermegauss(next(n for most, n in _NODES_NEEDED if spread <= most))
        rates = rate * (contagion * special.gammainccinv(1 / contagion, special.ndtr(-scores))).clip(1e-9)
        return [
            (float(chance), Transform(self.premium_rate, ((Poisson(each), claim), *self.events)))
            for chance, each in zip(chances / chances.sum(), rates, strict=True)
            if chance > 1e-9
        ]
