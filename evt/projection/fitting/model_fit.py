"""A fitted model of next year, with what is known of its error."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from evt.distributions.counts import Clustered, NegativeBinomial, Poisson
from evt.experience.claims import Claims
from evt.projection.fitting.attritional import AttritionalFit
from evt.projection.fitting.events import EventFit
from evt.projection.fitting.frequency import CountFit
from evt.projection.fitting.regression import FLAT, PROPORTIONAL, Slope
from evt.projection.fitting.sizes import SizeFit
from evt.projection.fitting.trend import SizeTrend
from evt.projection.model.claims_model import ClaimsModel, LossComponent, YearKind
from evt.projection.model.severity import Severity

# Gauss-Hermite points for the size level, by the ratio of its deviation to that of the rest of the year's total.
_KINDS_NEEDED = ((1.0, 3), (1.5, 5), (2.5, 9), (math.inf, 15))
_SPACING_WITH_KINDS = 0.005


@dataclass(frozen=True, eq=False)
class EventSizes:
    """Claims in events have their `own` distribution, or that of the other claims times exp(`level` +- `error`)."""

    own: SizeFit | None = None
    level: float = 0.0
    error: float = 0.0


@dataclass(frozen=True, eq=False)
class SeverityFit:
    """The fitted `severity` of a year like the past ones. `event_sizes` is None unless claims in events differ.

    `exposure` is each past year's expected number of claims as a share of next year's, where the risks tell it.
    """

    severity: Severity
    size: SizeFit
    size_slope: Slope = PROPORTIONAL
    chance_slope: Slope = FLAT
    exposure: pd.Series | None = None
    trend: SizeTrend | None = None
    event_sizes: EventSizes | None = None

    def with_own_exposure(self, claims: Claims) -> Claims:
        """Return `claims` with their history's exposure replaced by this fit's `exposure`, if it has one."""
        if self.exposure is None:
            return claims
        by_year = claims.history.by_year.assign(exposure=self.exposure)
        return replace(claims, history=replace(claims.history, by_year=by_year))

    @property
    def growth(self) -> float:
        """Next year's median level, as a multiple of the past average."""
        return math.exp(self.trend.forecast.best.centre) if self.trend else 1.0

    @cached_property
    def next_year(self) -> Severity:
        return replace(self.severity, growth=self.growth, spacing=_SPACING_WITH_KINDS) if self.trend else self.severity

    @cached_property
    def in_events(self) -> Severity | None:
        if self.event_sizes is None:
            return None
        if self.event_sizes.own:
            return replace(self.next_year, size=self.event_sizes.own.law)
        return replace(self.next_year, growth=self.growth * math.exp(self.event_sizes.level))


@dataclass(frozen=True, eq=False)
class ModelFit:
    """The fits behind a `model`. `development_errors` are standard errors, of log count (IBNR) and size (IBNER)."""

    count: CountFit
    claim: SeverityFit
    attritional: AttritionalFit | None = None
    development_errors: tuple[float, float] = (0.0, 0.0)
    catastrophes: tuple[LossComponent, ...] = ()
    has_claims: bool = True

    @classmethod
    def of_catastrophes(cls, components: tuple[LossComponent, ...], attritional: AttritionalFit | None) -> "ModelFit":
        """A model of catastrophe tables with no claims listing. Nothing is fitted, and `count` is that of events."""
        count = CountFit(Poisson(sum(component.frequency.mean() for component in components)))
        severity = components[0].severity
        claim = SeverityFit(severity, SizeFit(severity.size))
        return cls(count, claim, attritional, catastrophes=components, has_claims=False)

    @cached_property
    def model(self) -> ClaimsModel:
        """The best estimate of next year: large losses, attritional losses and catastrophes."""
        large = self.large_losses
        added: tuple[LossComponent, ...] = (self.attritional.component,) if self.attritional else ()
        if self.has_claims:
            added += self.catastrophes
        return replace(large, components=(*large.components, *added)) if added else large

    @cached_property
    def large_losses(self) -> ClaimsModel:
        """Next year without attritional losses or catastrophes; or only the catastrophes, if there are no claims.

        The uncertainty of the count's level is in its contagion, and that of the size level in the kinds of year.
        """
        if not self.has_claims:
            return ClaimsModel(self.catastrophes)
        components = components_of(self.count.alone, self.count.events, self.claim.next_year, self.claim.in_events)
        if self.claim.trend is None:
            return ClaimsModel(components)
        sd, alone = self.claim.trend.forecast.best.sd, self.count.alone
        rest = math.sqrt(2 / alone.mean() + alone.contagion)
        scores, weights = np.polynomial.hermite_e.hermegauss(next(n for most, n in _KINDS_NEEDED if sd / rest <= most))
        kinds = (
            YearKind(float(chance), sizes={component.name: math.exp(sd * score) for component in components})
            for chance, score in zip(weights / weights.sum(), scores, strict=True)
        )
        return ClaimsModel(components, tuple(kinds))

    @property
    def has_trend(self) -> bool:
        return bool(self.count.trend or self.count.event_trend or self.claim.trend)

    @property
    def level_sd(self) -> float:
        """The standard deviation of the log of next year's level, in number and size together."""
        count, size = self.count.trend or self.count.event_trend, self.claim.trend
        return math.hypot(count.best.sd if count else 0.0, size.forecast.best.sd if size else 0.0)

    @property
    def yearly_trends(self) -> tuple[float, float]:
        """The yearly rates of growth in the number of claims and in their size."""
        count, size = self.count.trend or self.count.event_trend, self.claim.trend
        return count.yearly_trend if count else 0.0, size.forecast.yearly_trend if size else 0.0

    @property
    def over_past(self) -> float:
        """Next year's expected total as a multiple of that of a year like the past ones."""
        if self.model.unbounded_shape >= 1:
            return self.count.growth * self.claim.growth
        return self.model.without_catastrophes.mean() / self.without_trend.model.without_catastrophes.mean()

    @cached_property
    def without_trend(self) -> "ModelFit":
        """The model of a year like the average of the past ones."""
        if not self.has_trend:
            return self
        count = replace(self.count, trend=None, event_trend=None)
        attritional = self.attritional and replace(self.attritional, trend=None)
        return replace(self, count=count, claim=replace(self.claim, trend=None), attritional=attritional)

    @property
    def at_median_level(self) -> ClaimsModel:
        """Next year without catastrophe tables, if the level that the trend points to were certain."""
        count, past = self.count, self.without_trend.count
        growth, events = math.exp(count.trend.best.centre) if count.trend else 1.0, past.events
        if events and events.seen:
            of_events = math.exp(count.event_trend.best.centre) if count.event_trend else growth
            events = replace(events, rate=events.rate * of_events)
        components = components_of(past.alone.scaled(growth), events, self.claim.next_year, self.claim.in_events)
        return ClaimsModel((*components, self.attritional.component) if self.attritional else components)

    @property
    def uncertain(self) -> bool:
        """Whether anything was estimated rather than stated, so that there is parameter risk."""
        past_totals = self.attritional and self.attritional.years
        return bool(self.count.uncertain or self.claim.size.source or self.claim.chance_slope.error or past_totals)

    def more_frequent(self, factor: float) -> "ModelFit":
        return replace(self, count=self.count.scaled(factor))


def components_of(
    alone: NegativeBinomial, events: EventFit | None, severity: Severity, in_events: Severity | None
) -> tuple[LossComponent, ...]:
    """The loss components of the large losses: one, or two if claims in events have a severity of their own."""
    if events is None:
        return (LossComponent("claims", alone, severity),)
    if in_events is None:
        return (LossComponent("claims", Clustered(alone, events.rate, events.extra), severity),)
    events_only = Clustered.events_only(events.rate, events.extra)
    return LossComponent("claims", alone, severity), LossComponent("events", events_only, in_events)
