"""How the number and the size of claims have moved, beyond any inflation and exposure that the study states."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from evt.arrays import BoolArray, FloatArray
from evt.projection.fitting.drift import Counts, Forecast, Movement, Prior, Readings
from evt.tables.as_if import History

# Together the two make a trend of 3% +- 5% a year, and a step and a shock of 7% each.
COUNT_PRIOR = Prior(trend=0.01, trend_sd=0.04, step=0.05, shock=0.05)
SIZE_PRIOR = Prior(trend=0.02, trend_sd=0.03, step=0.05, shock=0.05)
STATED_PRIOR = Prior(trend=0.0, trend_sd=0.02, step=0.025, shock=0.05)
"""For what a stated exposure, or a stated inflation, leaves unexplained."""

_MOST_YEARS = 30  # older ones say nothing more of next year's level
_LOG_SCALES = np.linspace(-4, 4, 81)
_MOST_POINTS = 2000
_LARGE = 0.95


def forecast_counts(counts: FloatArray, history: History, with_shocks: bool) -> Forecast:
    """`counts` has one for each year of the history."""
    by_year = history.by_year
    exposure = (by_year["fraction"] * by_year["exposure"]).to_numpy(float)
    age, expected = _ages(by_year.index, history), exposure * counts.sum() / exposure.sum()
    prior = STATED_PRIOR if history.exposure_known else COUNT_PRIOR
    kept = (age < _MOST_YEARS) & (expected > 0)
    series = Counts(age[kept], counts[kept], expected[kept])
    return Forecast(Movement(series, prior if with_shocks else replace(prior, shock=0.0)))


@dataclass(frozen=True, eq=False)
class SizeTrend:
    """`sampled` is the variance of the past average's own log level."""

    forecast: Forecast
    sampled: float


def forecast_sizes(sizes: FloatArray, capped: BoolArray, years: FloatArray, history: History) -> SizeTrend | None:
    """`sizes` are excesses over any reporting threshold. None where they cannot tell a level."""
    dated = ~np.isnan(years)
    sizes, capped, years = sizes[dated], capped[dated], years[dated]
    if len(np.unique(sizes[~capped])) < 3:
        return None
    gauge = Gauge(sizes, capped)
    scores = pd.Series(gauge.scores).groupby(years)
    counts = scores.size()
    within = (scores.var(ddof=0) @ counts) / max(len(sizes) - len(counts), 1)
    variance = (within or float(gauge.scores.var())) / gauge.steepness**2
    age = _ages(counts.index, history)
    kept = age < age.min() + _MOST_YEARS
    readings = Readings(age[kept], gauge.level(scores.mean().to_numpy())[kept], counts.to_numpy()[kept] / variance)
    prior = STATED_PRIOR if history.prices_known else SIZE_PRIOR
    return SizeTrend(Forecast(Movement(readings, prior)), variance / len(sizes))


class Gauge:
    """Tells by what factor some claims are larger than these, from their mean score.

    A claim's score is ln(1 + claim / a large claim): it grows as the claim does while that is small, so that a change
    in how petty claims are recorded counts for little, and as its logarithm beyond, so that one huge claim does too.
    """

    def __init__(self, sizes: FloatArray, capped: BoolArray) -> None:
        self._large = float(np.quantile(sizes[sizes > 0], _LARGE))
        self.scores = self.score(sizes)
        some = np.argsort(sizes)[np.linspace(0, len(sizes) - 1, min(len(sizes), _MOST_POINTS)).round().astype(int)]
        # A claim at its limit would be there at a slightly different level too.
        scaled = np.where(capped[some], sizes[some], np.exp(_LOG_SCALES)[:, None] * sizes[some])
        means, middle = self.score(scaled).mean(axis=1), len(_LOG_SCALES) // 2
        self._means = means - means[middle] + self.scores.mean()
        self.steepness = float(np.gradient(means, _LOG_SCALES)[middle])

    def score(self, sizes: FloatArray) -> FloatArray:
        return np.log1p(sizes / self._large)

    def level(self, mean_scores: FloatArray) -> FloatArray:
        """As the logarithm of the factor."""
        return np.asarray(np.interp(mean_scores, self._means, _LOG_SCALES))


def _ages(years: pd.Index, history: History) -> FloatArray:
    return np.asarray(history.by_year.index[-1] - years.to_numpy(float))
