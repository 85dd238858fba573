"""Events: how often they come, and how many claims each brings."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from evt.core.arrays import BoolArray, FloatArray
from evt.core.sampling import strata
from evt.distributions.counts import NegativeBinomial
from evt.experience.claims import Claims
from evt.tables.rows.events import event_keys

_NONE = 1e-9  # a count distribution needs a mean above 0
# The prior: claims per event have a coefficient of variation of one half, with the weight of one observed event.
_USUAL_CONTAGION, _USUAL_WORTH, _MOST_CONTAGION = 0.25, 1, 4.0
_DIFFERENT = 2.6  # standard errors of a rank sum: the 1% level


@dataclass(frozen=True)
class EventFit:
    """`rate` events a year, each of `claims` claims on average with that `variance`, from `seen` events (0: stated)."""

    rate: float
    claims: float
    variance: float
    seen: int = 0

    @property
    def extra(self) -> NegativeBinomial:
        """The distribution of the number of claims in an event beyond its first two."""
        mean = max(self.claims - 2, _NONE)
        return NegativeBinomial(mean, max(self.variance, mean))

    def draws(self, size: int, rng: np.random.Generator) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Draw the event rate, and the mean and the contagion of the extra claims, from their posteriors."""
        extra = self.extra
        if not self.seen:
            return np.full(size, self.rate), np.full(size, extra.mean()), np.full(size, extra.contagion)
        rate = self.rate * special.gammaincinv(self.seen + 0.5, strata(size, rng)) / self.seen
        squares = _USUAL_WORTH * _USUAL_CONTAGION + (self.seen - 1) * extra.contagion
        contagion = np.minimum(squares / rng.chisquare(_USUAL_WORTH + self.seen - 1, size), _MOST_CONTAGION)
        contagion = np.where(extra.contagion > _MOST_CONTAGION, extra.contagion, contagion)
        total = self.seen * extra.mean() + 0.5
        error = np.sqrt(np.minimum(1 / total + contagion / self.seen, 1.0))
        return rate, total / self.seen * np.exp(error * rng.standard_normal(size)), contagion


def in_events(table: pd.DataFrame) -> BoolArray:
    """Mark the claims that share an event with another claim."""
    keys = event_keys(table)
    return np.asarray((keys >= 0) & keys.duplicated(keep=False))


def event_sizes(table: pd.DataFrame) -> pd.Series:
    """The number of claims in each event that has two or more."""
    sizes = event_keys(table).value_counts().drop(-1, errors="ignore")
    return sizes[sizes > 1]


def events_by_year(claims: Claims) -> FloatArray:
    """The number of events in each year of the history. An event counts in the year of its first claim."""
    table = claims.table[in_events(claims.table)]
    first = table["year"].groupby(event_keys(table)).min()
    return np.asarray(first.value_counts().reindex(claims.history.by_year.index, fill_value=0), float)


def differ_in_size(sizes: FloatArray, inside: BoolArray) -> bool:
    """Whether the claims inside events are larger or smaller than the others, by a rank-sum test."""
    n, m = len(sizes), int(inside.sum())
    if not 0 < m < n:
        return False
    gap = pd.Series(sizes).rank()[inside].mean() - (n + 1) / 2
    return bool(abs(gap) > _DIFFERENT * math.sqrt((n + 1) * (n - m) / (12 * m)))
