"""Claim frequency: next year's Poisson or negative binomial count, whose variance is mean + contagion x mean^2."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from evt.core.arrays import FloatArray
from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog
from evt.core.sampling import strata
from evt.distributions.counts import NegativeBinomial, Poisson
from evt.experience.claims import Claims
from evt.projection.fitting.drift import Forecast
from evt.projection.fitting.events import EventFit, event_sizes, events_by_year, in_events
from evt.projection.fitting.trend import forecast_counts
from evt.projection.options import ModelOptions, StatedCount, StatedEvents

_SIGNIFICANT = 0.05
_FEWEST_TO_TEST = 3  # years
_FEWEST_EVENTS_FOR_TREND = 15
_LEAST_ALONE = 1e-9  # of all claims, since a count distribution needs a mean above 0
_LEAST_CHI_SQUARE = 0.05  # of its mean; keeps a draw of the dispersion finite on few years
# The prior of variance / mean where the test keeps Poisson: even odds that it is 1, and otherwise up to 20.
_DISPERSIONS = np.geomspace(1, 20, 61)


@dataclass(frozen=True, eq=False)
class CountDraws:
    """For each draw: the mean and contagion of claims outside events, the event rate, and those of `extra` claims."""

    alone: FloatArray
    contagion: FloatArray
    events: FloatArray
    extra: FloatArray
    extra_contagion: FloatArray

    @property
    def in_events(self) -> FloatArray:
        return self.events * (2 + self.extra)

    def mean_of(self, rows: np.ndarray) -> tuple[NegativeBinomial, EventFit | None]:
        """Average the draws `rows` into one count of claims outside events, and one set of events."""
        alone = NegativeBinomial(float(self.alone[rows].mean()), contagion=float(self.contagion[rows].mean()))
        if not self.events.any():
            return alone, None
        extra = float(np.average(self.extra[rows], weights=self.events[rows]))
        variance = extra + float(self.extra_contagion[rows].mean()) * extra**2
        return alone, EventFit(float(self.events[rows].mean()), 2 + extra, variance)


@dataclass(frozen=True, eq=False)
class CountFit:
    """The fitted claim count. `average` is that of a past year; its mean includes claims in events, its contagion not.

    It rests on `counted` claims (0 if stated) in `years` of exposure. `pearson` is the dispersion statistic, with
    `freedom` degrees of freedom, and `chosen` says whether that test chose the family.
    """

    average: NegativeBinomial
    counted: int = 0
    years: float = 0.0
    freedom: int = 0
    pearson: float = math.nan
    chosen: bool = False
    trend: Forecast | None = None
    past_events: EventFit | None = None
    event_trend: Forecast | None = None

    @property
    def dispersion_p(self) -> float:
        return float(special.chdtrc(self.freedom, self.pearson)) if self.freedom else math.nan

    @property
    def growth(self) -> float:
        """Next year's mean count as a multiple of the past average."""
        return self.trend.as_gamma[0] if self.trend else 1.0

    @property
    def events(self) -> EventFit | None:
        """Next year's events. With too few past events for a trend of their own, they follow the other claims."""
        past = self.past_events
        growth = self.event_trend.as_gamma[0] if self.event_trend else self.growth
        return replace(past, rate=past.rate * growth) if past and past.seen else past

    @property
    def alone(self) -> NegativeBinomial:
        """The distribution of next year's number of claims outside events."""
        total, events = self.average.mean() * self.growth, self.past_events
        contagion = self.trend.as_gamma[1] if self.trend else self.average.contagion
        mean = total - events.rate * events.claims * (self.growth if events.seen else 1.0) if events else total
        return NegativeBinomial(max(mean, _LEAST_ALONE * total), contagion=contagion)

    @property
    def family(self) -> str:
        return "negative_binomial" if self.alone.contagion else "poisson"

    @property
    def uncertain(self) -> bool:
        return bool(self.years or (self.past_events and self.past_events.seen))

    def scaled(self, factor: float) -> "CountFit":
        events = self.past_events and replace(self.past_events, rate=self.past_events.rate * factor)
        return replace(self, average=self.average.scaled(factor), years=self.years / factor, past_events=events)

    def draws(self, size: int, rng: np.random.Generator, adverse: bool) -> CountDraws:
        """Draw `size` sets of count parameters from their posterior, for parameter risk."""
        level, contagion = self._levels(size, rng, adverse)
        total, past = self.average.mean(), self.past_events
        if past is None:
            return CountDraws(total * level, contagion, np.zeros(size), np.zeros(size), np.zeros(size))
        events, extra, extra_contagion = past.draws(size, rng)
        if past.seen and self.years:
            if self.event_trend:
                own, noise = self.event_trend.level(adverse).draws(size, rng)
                events = past.rate * np.exp(own + noise / 2)
            elif self.trend:
                events = events * level
            alone = (total - past.rate * past.claims) * level
        else:  # the total or the events are stated, and the claims that come alone are what is left
            alone = total * level - events * (2 + extra)
        return CountDraws(np.maximum(alone, _LEAST_ALONE * total), contagion, events, extra, extra_contagion)

    def _levels(self, size: int, rng: np.random.Generator, adverse: bool) -> tuple[FloatArray, FloatArray]:
        """Draw next year's mean count as a multiple of the past average, and its contagion."""
        if self.trend:
            level, noise = self.trend.level(adverse).draws(size, rng)
            return np.exp(level + noise / 2), np.expm1(noise)
        contagion = np.full(size, self.average.contagion)
        if not self.counted:
            return np.ones(size), contagion
        a_year = self.counted / self.years
        if self.freedom and self.average.contagion:
            chi_square = rng.chisquare(self.freedom, size).clip(_LEAST_CHI_SQUARE * self.freedom)
            contagion = ((1 + contagion * a_year) * self.freedom / chi_square - 1).clip(0) / a_year
        elif self.freedom and self.chosen:
            weights = -self.freedom / 2 * np.log(_DISPERSIONS) - self.pearson / (2 * _DISPERSIONS)
            weights[0] += math.log(len(_DISPERSIONS) - 1)
            contagion = (rng.choice(_DISPERSIONS, size, p=special.softmax(weights)) - 1) / a_year
        worth = self.counted / (1 + contagion * a_year)  # the number of Poisson claims that would be as informative
        return special.gammaincinv(worth + 0.5, strata(size, rng)) / worth, contagion


def fit_frequency(
    claims: Claims | None, options: ModelOptions, remarks: RemarkLog, implied: float | None = None
) -> CountFit:
    """Fit the claim count and the events. `implied` is the mean count from a loss ratio, if there are no claims."""
    years = claims.history.exposed_years if claims is not None else None
    if isinstance(options.frequency, StatedCount):
        fit = CountFit(options.frequency.count())
    elif claims is None:
        if implied is None:
            raise InputError(Message("no_frequency"))
        fit = CountFit(Poisson(implied))
    elif years is None:
        raise InputError(Message("no_years"))
    else:
        fit = _from_years(claims, options, years, remarks)

    if isinstance(stated := options.events, StatedEvents):
        fit = replace(fit, past_events=EventFit(stated.frequency, stated.claims, stated.variance or 0.0))
    elif stated == "auto" and claims is not None and years is not None and len(sizes := event_sizes(claims.table)):
        rate = len(sizes) * fit.average.mean() / len(claims.table)
        events = EventFit(rate, float(sizes.mean()), float(np.nan_to_num(sizes.var())), len(sizes))
        fit = replace(fit, past_events=events)
        if options.trend and fit.years and (counts := events_by_year(claims)).sum() >= _FEWEST_EVENTS_FOR_TREND:
            fit = replace(fit, event_trend=forecast_counts(counts, claims.history, with_shocks=False))
    if (coming := fit.events) is not None:
        total = fit.average.mean() * fit.growth
        if not coming.seen and coming.rate * coming.claims > total * (1 + 1e-9):
            raise InputError(Message("events_exceed_claims", in_events=coming.rate * coming.claims, total=total))
        remarks.assume("events_modelled", events=coming.rate, claims=coming.claims)
    return fit


def _from_years(claims: Claims, options: ModelOptions, years: float, remarks: RemarkLog) -> CountFit:
    """Fit the yearly counts. Without a trend, Pearson's test on claims outside events decides if they are Poisson."""
    by_year, table, family = claims.history.by_year, claims.table, options.frequency
    alone = table[~in_events(table)] if options.events == "auto" else table
    counts = alone["year"].value_counts().reindex(by_year.index, fill_value=0).to_numpy(float)
    fit = CountFit(Poisson(len(table) / years), len(alone), years, chosen=family == "auto")
    if options.trend and counts.sum():
        fit = replace(fit, trend=forecast_counts(counts, claims.history, with_shocks=family != "poisson"))
    if len(counts) < _FEWEST_TO_TEST or not counts.sum():
        if family == "negative_binomial" and not fit.trend:
            raise InputError(Message("too_few_years"))
        if family == "auto" and not fit.trend:
            remarks.assume("poisson_untested", mean=fit.average.mean())
        return fit

    expected = claims.history.exposed_by_year.to_numpy(float) / years * counts.sum()
    fit = replace(fit, freedom=len(counts) - 1, pearson=float(((counts - expected) ** 2 / expected).sum()))
    if not fit.trend:
        _warn_of_trend(counts, expected, remarks)
    if family == "poisson" or (family == "auto" and fit.dispersion_p >= _SIGNIFICANT):
        return fit
    contagion = max(fit.pearson - fit.freedom, 0.0) / (expected.sum() - (expected**2).sum() / expected.sum())
    return replace(fit, average=NegativeBinomial(fit.average.mean(), contagion=contagion))


def _warn_of_trend(counts: FloatArray, expected: FloatArray, remarks: RemarkLog) -> None:
    """Warn if a t-test finds a linear trend in the counts, which the model has been told to ignore."""
    if len(counts) <= _FEWEST_TO_TEST:
        return
    time = np.arange(len(counts)) - np.average(np.arange(len(counts)), weights=expected)
    information = float(expected @ time**2)
    slope = float(time @ counts) / information
    dispersion = max(float(((counts - expected * (1 + slope * time)) ** 2 / expected).sum()) / (len(counts) - 2), 1.0)
    if 2 * special.stdtr(len(counts) - 2, -abs(slope) * math.sqrt(information / dispersion)) < _SIGNIFICANT:
        remarks.warn("frequency_trend", slope=slope, next=float(slope * (time[-1] + 1)))
