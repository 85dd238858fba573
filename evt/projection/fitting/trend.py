"""How the number and the size of claims have moved, beyond any inflation and exposure that the study states."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from evt.core.arrays import BoolArray, FloatArray
from evt.experience.as_if import History
from evt.projection.fitting.drift import Counts, Forecast, Movement, Prior, Readings

# Together the two make a trend of 3% +- 5% a year, and a step and a shock of 7% each.
COUNT_PRIOR = Prior(trend=0.01, trend_sd=0.04, step=0.05, shock=0.05)
SIZE_PRIOR = Prior(trend=0.02, trend_sd=0.03, step=0.05, shock=0.05)
STATED_PRIOR = Prior(trend=0.0, trend_sd=0.02, step=0.025, shock=0.05)
"""The prior for the movement that remains after a stated exposure, or a stated inflation."""

_MOST_YEARS = 30  # older ones say nothing more of next year's level
_LOG_SCALES = np.linspace(-4, 4, 81)
_MOST_POINTS = 2000
_LARGE = 0.95
_FEWEST_FOR_BREAK, _BREAK = 30, 4.0


def forecast_counts(counts: FloatArray, history: History, with_shocks: bool) -> Forecast:
    """Forecast the level of claim frequency from `counts`, which has one entry for each year of the history."""
    by_year = history.by_year
    exposure = history.exposed_by_year.to_numpy(float)
    age, expected = _ages(by_year.index, history), exposure * counts.sum() / exposure.sum()
    prior = STATED_PRIOR if history.exposure_known else COUNT_PRIOR
    kept = _informative(by_year.index, history) & (expected > 0)
    series = Counts(age[kept], counts[kept], expected[kept])
    return Forecast(Movement(series, prior if with_shocks else replace(prior, shock=0.0)))


@dataclass(frozen=True, eq=False)
class SizeTrend:
    """The forecast of the size level. `sampled` is the sampling variance of the log of the past average size."""

    forecast: Forecast
    sampled: float


def forecast_sizes(
    sizes: FloatArray, capped: BoolArray, years: FloatArray, history: History, cap: float
) -> SizeTrend | None:
    """Forecast the size level from excesses over the threshold, cut at `cap`. None with under 3 distinct sizes."""
    dated = ~np.isnan(years)
    sizes, capped, years = sizes[dated], capped[dated], years[dated]
    if len(np.unique(sizes[~capped & (sizes < cap)])) < 3:
        return None
    gauge = Gauge(sizes, capped, cap)
    scores = pd.Series(gauge.scores).groupby(years)
    counts = scores.size()
    within = (scores.var(ddof=0) @ counts) / max(len(sizes) - len(counts), 1)
    overall = float(gauge.scores.var())  # it stands in where each year's claims are equal but for rounding
    variance = (within if within > 1e-9 * overall else overall) / gauge.steepness**2
    age = _ages(counts.index, history)
    kept = _informative(counts.index, history)
    readings = Readings(age[kept], gauge.level(scores.mean().to_numpy())[kept], counts.to_numpy()[kept] / variance)
    prior = STATED_PRIOR if history.prices_known else SIZE_PRIOR
    return SizeTrend(Forecast(Movement(readings, prior)), variance / len(sizes))


class Gauge:
    """Measures by what factor other claims are larger than a reference sample, by comparing mean scores.

    A claim's score is ln(1 + claim / a large claim): it grows as the claim does while that is small, so that a change
    in how petty claims are recorded counts for little, and as its logarithm beyond, so that one huge claim does too.
    """

    def __init__(self, sizes: FloatArray, capped: BoolArray, cap: float = np.inf) -> None:
        sizes, capped, self._cap = np.minimum(sizes, cap), capped | (sizes >= cap), cap
        self._large = float(np.quantile(sizes[sizes > 0], _LARGE))
        self.scores = self.score(sizes)
        some = np.argsort(sizes)[np.linspace(0, len(sizes) - 1, min(len(sizes), _MOST_POINTS)).round().astype(int)]
        # A claim at its limit would be there at a slightly different level too.
        scaled = np.where(capped[some], sizes[some], np.exp(_LOG_SCALES)[:, None] * sizes[some])
        means, middle = self.score(scaled).mean(axis=1), len(_LOG_SCALES) // 2
        self._means = means - means[middle] + self.scores.mean()
        self.steepness = float(np.gradient(means, _LOG_SCALES)[middle])

    def score(self, sizes: FloatArray) -> FloatArray:
        return np.log1p(np.minimum(sizes, self._cap) / self._large)

    def level(self, mean_scores: FloatArray) -> FloatArray:
        """The log of the factor on the reference claims that would give each of these mean scores."""
        return np.asarray(np.interp(mean_scores, self._means, _LOG_SCALES))


def _informative(years: pd.Index, history: History) -> BoolArray:
    """The years that say something of next year's level: not the very old, nor those that look incomplete."""
    complete = ~years.isin(history.incomplete_years)
    kept = np.asarray(complete if complete.any() else ~complete)
    return np.asarray(kept & (years > years[kept].max() - _MOST_YEARS))


def size_break(sizes: FloatArray, years: FloatArray) -> tuple[int, float, float] | None:
    """Find the first year whose 10% quantile breaks with the last year's; return it and both quantiles, or None."""
    by_year = pd.Series(sizes).groupby(years)
    small = by_year.quantile(0.1)[by_year.size() >= _FEWEST_FOR_BREAK]
    jumps = np.abs(np.diff(np.log(small.to_numpy(float))))
    broken = np.flatnonzero(jumps > max(np.log(_BREAK), _BREAK * np.median(jumps) if len(jumps) > 2 else 0.0))
    if not len(broken):
        return None
    before, after = small.iloc[broken[0] : broken[0] + 2]
    return int(small.index[broken[0] + 1]), float(before), float(after)


def _ages(years: pd.Index, history: History) -> FloatArray:
    return np.asarray(history.by_year.index[-1] - years.to_numpy(float))
