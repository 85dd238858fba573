"""A Bayesian forecast of next year's level of claim frequency or size, from a few past years.

The log of a year's level is a straight trend, plus a random walk, plus a shock that lasts one year. The sizes of the
walk's step and of the shock are unknown, so the forecast is an average over a grid of them, each weighted by how well
it explains the years seen. Nothing is tested and then chosen: a trend counts as far as the data bear it out.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import product

import numpy as np
from scipy import optimize, special

from evt.core.arrays import FloatArray
from evt.core.sampling import strata

_LOG_SD = 0.8  # of the lognormal priors of the step and of the shock
_SCORES = np.arange(-2.7, 4.6, 0.9)  # the grid's points, in standard deviations of those priors
_STEADY_CHANCE = 0.25  # that a portfolio has no trend, walk or shock
_CALM_CHANCE = 0.5  # that a portfolio which moves has no shocks
_FAST_CHANCE, _FAST_PACE = 0.05, 4.0  # a few portfolios trend and drift several times faster than is usual
_UNKNOWN_LEVEL = 25.0  # the prior variance of the log level, wide enough to be uninformative
_MOST_ITERATIONS = 30
_LARGEST_STEP = 0.3  # a larger one in the past was a break, and next year is not expected to bring another
_WIDEST_SD = 3.0

# Recent years may be under-reported ("short"): the last alone (a part year), or earlier ones too, by halves (IBNR).
_SHORT_CHANCE, _SHORTFALL_SD = 0.1, 0.8
_SHORTFALL_DECAYS = (0.0, 0.5)
_RECENT_YEARS = 6
_LIKELY, _CLEAR_GAP = 0.6, 0.15


@dataclass(frozen=True)
class Prior:
    """The prior of the log level, a year: the trend's mean and deviation, and the median sizes of step and shock."""

    trend: float
    trend_sd: float
    step: float
    shock: float


@dataclass(frozen=True, eq=False)
class Series(ABC):
    """Yearly observations of the level, as a multiple of the past average. The last year has `age` 0."""

    age: FloatArray

    @abstractmethod
    def around(self, level: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return each year's log-likelihood at `level`, and the mean and precision of its normal approximation."""

    @property
    @abstractmethod
    def first_guess(self) -> FloatArray: ...

    @abstractmethod
    def average(self, years: int) -> float:
        """The log of the average level over the last `years` years."""


@dataclass(frozen=True, eq=False)
class Counts(Series):
    """Poisson counts, with the number `expected` at the past average."""

    counts: FloatArray
    expected: FloatArray

    def around(self, level: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        mean = self.expected * np.exp(level)
        return self.counts * level - mean, level + self.counts / mean - 1, mean

    @property
    def first_guess(self) -> FloatArray:
        return np.log((self.counts + 0.5) / (self.expected + 0.5))

    def average(self, years: int) -> float:
        recent = self.age < self.age.min() + years
        return math.log((self.counts[recent].sum() + 0.5) / (self.expected[recent].sum() + 0.5))


@dataclass(frozen=True, eq=False)
class Readings(Series):
    """Observed log levels, each with a normal error whose variance is 1 / `precision`."""

    values: FloatArray
    precision: FloatArray

    def around(self, level: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        values, precision = np.broadcast_to(self.values, level.shape), np.broadcast_to(self.precision, level.shape)
        return -precision * (values - level) ** 2 / 2, values, precision

    @property
    def first_guess(self) -> FloatArray:
        return self.values

    def average(self, years: int) -> float:
        recent = self.age < self.age.min() + years
        return float(np.average(self.values[recent], weights=self.precision[recent]))


@dataclass(frozen=True, eq=False)
class Level:
    """The posterior of ln(next year's level / past average): a mixture of normals, with weights `chance`.

    For each of them, `noise` is the variance that next year's own step and shock add, and `slope` the yearly trend.
    """

    chance: FloatArray
    mean: FloatArray
    variance: FloatArray
    noise: FloatArray
    slope: FloatArray

    @property
    def centre(self) -> float:
        return float(self.chance @ self.mean)

    @property
    def sd(self) -> float:
        """The standard deviation of next year's log level, from parameter risk and the year's own noise together."""
        return math.sqrt(self.chance @ (self.variance + self.noise + (self.mean - self.centre) ** 2))

    def draws(self, size: int, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
        """Draw `size` log levels from the mixture by stratified sampling, each with its `noise`."""
        rows = np.searchsorted(np.cumsum(self.chance), strata(size, rng)).clip(max=len(self.chance) - 1)
        return self.mean[rows] + np.sqrt(self.variance[rows]) * special.ndtri(strata(size, rng)), self.noise[rows]


@dataclass(frozen=True, eq=False)
class Movement:
    """The posteriors of one series. Each is a pair: the log weight of every row of `_grid`, and the forecast."""

    series: Series
    prior: Prior

    @cached_property
    def complete(self) -> tuple[FloatArray, Level]:
        return _posterior(self.series, self.prior, None)

    @cached_property
    def short(self) -> list[tuple[FloatArray, Level]]:
        """A posterior for each way in which the last years may be under-reported. Empty with only one year."""
        decays = _SHORTFALL_DECAYS if len(self.series.age) > 1 else ()
        return [
            _posterior(self.series, self.prior, decay ** (self.series.age - self.series.age.min())) for decay in decays
        ]

    @property
    def steadiness(self) -> float:
        """The log of the Bayes factor for a steady portfolio."""
        weights, _ = self.complete
        return float(weights[0] - special.logsumexp(weights[1:]) - special.logit(_STEADY_CHANCE))


@dataclass(frozen=True, eq=False)
class Forecast:
    """Next year's level for one series, number or size. `steadiness` is the other series' log Bayes factor for no
    movement, which counts here because a portfolio is steady in both or in neither.
    """

    movement: Movement
    steadiness: float = 0.0

    def _weights(self, own: FloatArray) -> FloatArray:
        return np.append(own[0] + self.steadiness, own[1:])

    @cached_property
    def best(self) -> Level:
        """Posterior of next year's level, treating all past years as fully reported."""
        weights, level = self.movement.complete
        return replace(level, chance=special.softmax(self._weights(weights)))

    def level(self, adverse: bool) -> Level:
        return self.adverse if adverse else self.best

    @cached_property
    def as_gamma(self) -> tuple[float, float]:
        """The mean and the contagion of the gamma distribution with next year's median and 1-in-20 levels.

        With equal variances instead, a wide gamma distribution would put most years near zero.
        """

        def miss(log_shape: float) -> float:
            median, high = special.gammaincinv(math.exp(log_shape), [0.5, 0.95])
            return math.log(high / median) - float(special.ndtri(0.95)) * min(self.best.sd, _WIDEST_SD)

        shape = math.exp(optimize.brentq(miss, -5, 30))
        return math.exp(self.best.centre) * shape / float(special.gammaincinv(shape, 0.5)), 1 / shape

    @property
    def yearly_trend(self) -> float:
        return math.expm1(float(self.best.chance @ self.best.slope))

    @property
    def chance_short(self) -> float:
        """The posterior probability that the last years are under-reported."""
        return float(self.adverse.chance[len(self.best.chance) :].sum())

    @cached_property
    def adverse(self) -> Level:
        """Posterior for the adverse parameter sets: allows for under-reporting, and is raised to the recent average."""
        short = self.movement.short
        cases = [(1 - _SHORT_CHANCE, self.movement.complete), *((_SHORT_CHANCE / len(short), each) for each in short)]
        chance = special.softmax(np.concatenate([math.log(prior) + self._weights(own) for prior, (own, _) in cases]))
        mean, variance, noise, slope = (
            np.concatenate([getattr(level, name) for _, (_, level) in cases])
            for name in ("mean", "variance", "noise", "slope")
        )
        # Only what lies below that average is raised: a shortfall that explains the fall has restored the level.
        floor = self.movement.series.average(_RECENT_YEARS)
        lift = (floor - mean).clip(0.0, max(floor - float(chance @ mean), 0.0))
        return Level(chance, mean + lift, variance, noise, slope)

    @property
    def fall_ignored(self) -> bool:
        """Whether the last years are probably under-reported, or the adverse level is well above the best estimate."""
        return self.chance_short > _LIKELY or self.adverse.centre - self.best.centre > _CLEAR_GAP


@cache
def _grid(prior: Prior) -> FloatArray:
    """Rows of the prior chance, the mean and the variance of the trend, and the variances of the step and the shock.

    The first is the steady portfolio.
    """
    sizes = list(zip(special.softmax(-(_SCORES**2) / 2), np.exp(2 * _LOG_SD * _SCORES), strict=True))
    paces = [(1 - _FAST_CHANCE, 1.0), (_FAST_CHANCE, _FAST_PACE**2)]
    shocks = [(1.0, 0.0)]
    if prior.shock:
        shocks = [(_CALM_CHANCE, 0.0), *(((1 - _CALM_CHANCE) * weight, size) for weight, size in sizes)]
    rows = [(_STEADY_CHANCE, 0.0, 0.0, 0.0, 0.0)]
    for (of_pace, pace), (of_step, step), (of_shock, shock) in product(paces, sizes, shocks):
        chance = (1 - _STEADY_CHANCE) * of_pace * of_step * of_shock
        rows.append(
            (chance, prior.trend, pace * prior.trend_sd**2, pace * step * prior.step**2, shock * prior.shock**2)
        )
    return np.array(rows)


def _posterior(series: Series, prior: Prior, shortfall: FloatArray | None) -> tuple[FloatArray, Level]:
    """The log of each row's prior chance times its evidence, and the forecast, by Laplace's approximation.

    With `shortfall`, the years seen lie below the true level by an unknown positive multiple of it.
    """
    chance, drift, trend, step, shock = _grid(prior).T
    age, same_year = series.age, np.eye(len(series.age))
    covariance = _UNKNOWN_LEVEL + trend[:, None, None] * np.outer(age, age)
    covariance += step[:, None, None] * np.minimum.outer(age, age) + shock[:, None, None] * same_year
    if shortfall is not None:
        covariance += _SHORTFALL_SD**2 * np.outer(shortfall, shortfall)
    usual = -drift[:, None] * age

    level = np.tile(series.first_guess, (len(trend), 1))
    for _ in range(_MOST_ITERATIONS):
        _, seen, precision = series.around(level)
        inverse = np.linalg.inv(covariance + same_year / precision[:, :, None])
        pull = np.einsum("hij,hj->hi", inverse, seen - usual)
        before, level = level, usual + np.einsum("hij,hj->hi", covariance, pull)
        if np.abs(level - before).max() < 1e-3:
            break
    evidence = np.log(chance) + series.around(level)[0].sum(axis=1) - (pull * (level - usual)).sum(axis=1) / 2
    evidence += (np.linalg.slogdet(inverse)[1] - np.log(precision).sum(axis=1)) / 2

    def explained(one: FloatArray, other: FloatArray) -> FloatArray:
        """How much observing the years lowers the covariance of two quantities, given each one's with the years."""
        return np.asarray(np.einsum("hi,hij,hj->h", one, inverse, other))

    with_slope = -trend[:, None] * age
    with_next = _UNKNOWN_LEVEL + with_slope
    mean = drift + (with_next * pull).sum(axis=1)
    variance = _UNKNOWN_LEVEL + trend - explained(with_next, with_next)
    if shortfall is not None:
        # The multiple was taken as normal; now only its positive half is kept.
        with_short = np.broadcast_to(-(_SHORTFALL_SD**2) * shortfall, pull.shape)
        sd = np.sqrt(_SHORTFALL_SD**2 - explained(with_short, with_short))
        score, link = (with_short * pull).sum(axis=1) / sd, -explained(with_next, with_short) / sd
        hazard = np.exp(-(score**2) / 2 - special.log_ndtr(score)) / math.sqrt(2 * math.pi)
        evidence += math.log(2) + special.log_ndtr(score)
        mean, variance = mean + link * hazard, variance - link**2 * hazard * (hazard + score)
    slope = drift + (with_slope * pull).sum(axis=1)
    noise = np.minimum(step, _LARGEST_STEP**2) + shock
    return evidence, Level(special.softmax(evidence), mean, variance.clip(0), noise, slope)
