"""Steps shared by all bases: fit the distribution of sizes, then add event sizes, the trend and policy limits."""

import math
from dataclasses import dataclass, replace

import numpy as np

from evt.core.arrays import BoolArray, FloatArray
from evt.core.errors import FitError
from evt.core.messages import RemarkLog
from evt.distributions.composite import Above
from evt.experience.claims import Claims
from evt.projection.fitting.events import differ_in_size, in_events
from evt.projection.fitting.evidence import capped_claims
from evt.projection.fitting.limits import latest_claims, limit_mix
from evt.projection.fitting.model_fit import EventSizes, SeverityFit
from evt.projection.fitting.sizes import SizeFit
from evt.projection.fitting.trend import Gauge, forecast_sizes, size_break
from evt.projection.options import ModelOptions
from evt.tail.gpd import GPDFit, fit_gpd
from evt.tail.parametric import fit_law
from evt.tail.threshold import FEWEST_CLAIMS, choose_threshold, threshold_keeping

_LOWER_LIMITS, _FEW_STOPPED = 0.1, 0.01
_FEWEST_FOR_OWN_FIT = 100  # claims in events; fewer borrow the shape of the others


@dataclass(frozen=True, eq=False)
class Sample:
    """A size for each claim of the listing: its amount, or that rescaled by its risk. None is below `start`."""

    sizes: FloatArray
    capped: BoolArray
    start: float = 0.0

    @property
    def excesses(self) -> FloatArray:
        return (self.sizes - self.start).clip(0)

    def take(self, rows: BoolArray) -> "Sample":
        return Sample(self.sizes[rows], self.capped[rows], self.start)

    def fit(self, options: ModelOptions, tail: GPDFit | None) -> SizeFit:
        """Fit the family that the options name, or else splice a GPD tail, with no more exceedances than `tail` has."""
        if isinstance(options.severity, str) and options.severity != "auto":
            fit = fit_law(self.sizes, options.severity, censored=self.capped, truncation=self.start, warn=False)
            return SizeFit(Above(fit.law, self.start) if self.start or fit.law.support[0] < 0 else fit.law, fit)
        own = choose_threshold(self.sizes, censored=self.capped).threshold if len(self.sizes) >= FEWEST_CLAIMS else 0.0
        threshold = max(own, threshold_keeping(np.sort(self.sizes)[::-1], tail.exceedances)) if tail else own
        try:
            gpd = fit_gpd(self.sizes, threshold, options.estimator, censored=self.capped, warn=False)
        except FitError:
            if threshold == own:
                raise
            gpd = fit_gpd(self.sizes, own, options.estimator, censored=self.capped, warn=False)  # too many are capped
        return SizeFit(gpd.spliced(), gpd)


def refined(
    fit: SeverityFit,
    claims: Claims,
    sample: Sample,
    for_trend: Sample,
    tail: GPDFit | None,
    options: ModelOptions,
    remarks: RemarkLog,
    like: SeverityFit | None,
) -> SeverityFit:
    """Add event sizes, trend and limits to a `fit` of all `sample`. The trend is `like`'s, or fitted to `for_trend`."""
    table, inside = claims.table, in_events(claims.table)
    if options.events == "auto" and claims.history.exposed_years and differ_in_size(sample.sizes, inside):
        medians = {"inside": float(table["as_if"][inside].median()), "outside": float(table["as_if"][~inside].median())}
        if options.event_sizes and (apart := _with_events_apart(fit, sample, inside, tail, options)):
            fit = apart
            remarks.assume("event_sizes_own", **medians)
        else:
            remarks.warn("event_claims_differ", **medians)

    trend = None
    if options.trend and like:
        trend = like.trend
    elif options.trend:
        rows = ~inside if fit.event_sizes else np.ones(len(table), bool)
        years, own = table["year"].to_numpy(float)[rows], for_trend.take(rows)
        # Limits may change over the years, so sizes are compared only below the lower ones.
        stopped = own.excesses[capped_claims(table)[rows]]
        cap = float(np.quantile(stopped, _LOWER_LIMITS)) if len(stopped) > _FEW_STOPPED * len(years) else math.inf
        trend = forecast_sizes(own.excesses, own.capped, years, claims.history, cap)
    if broken := size_break(table["as_if"].to_numpy(float), table["year"].to_numpy(float)):
        remarks.warn("size_break", year=broken[0], before=broken[1], after=broken[2])
    if limits := limit_mix(table):
        commonest = float(latest_claims(table)["limit"].fillna(math.inf).mode().iloc[0])
        remarks.assume("limits_put_back", commonest=commonest)
    severity = replace(fit.severity, edge=claims.history.complete_above, limits=limits)
    return replace(fit, severity=severity, trend=trend)


def _with_events_apart(
    fit: SeverityFit, sample: Sample, inside: BoolArray, tail: GPDFit | None, options: ModelOptions
) -> SeverityFit | None:
    """Fit claims inside and outside events separately. None if those outside cannot be fitted alone."""
    alone, together = sample.take(~inside), sample.take(inside)
    if len(alone.sizes) < FEWEST_CLAIMS:
        return None
    try:
        size = alone.fit(options, tail)
    except FitError:
        return None
    severity = replace(fit.severity, size=size.law)
    return replace(fit, severity=severity, size=size, event_sizes=_event_sizes(alone, together, size, tail, options))


def _event_sizes(
    alone: Sample, together: Sample, size: SizeFit, tail: GPDFit | None, options: ModelOptions
) -> EventSizes:
    """Fit the claims in events on their own if they are enough, and else as a multiple of the other claims."""
    if len(together.sizes) >= _FEWEST_FOR_OWN_FIT:
        try:
            own = together.fit(options, tail)
        except FitError:
            own = None  # tied or capped amounts, which a multiple of the other claims describes as well
        if own and own.law.tail_shape < max(size.law.tail_shape, 1.0):
            return EventSizes(own)
    gauge = Gauge(alone.excesses, alone.capped)
    scores = gauge.score(together.excesses)
    error = float(scores.std()) / math.sqrt(len(scores))
    low, level, high = gauge.level(scores.mean() + error * np.array([-1.0, 0.0, 1.0]))
    return EventSizes(None, float(level), float(high - low) / 2)
