"""Parameter risk: Monte Carlo draws of next year's counts, levels, severity body and tail, and regression slopes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from evt.core.arrays import FloatArray, IntArray
from evt.distributions.discretisation import node_weights
from evt.distributions.empirical import Empirical
from evt.projection.fitting.frequency import CountDraws
from evt.projection.fitting.model_fit import ModelFit, SeverityFit, components_of
from evt.projection.fitting.sizes import SizeFit
from evt.projection.model.claims_model import ClaimsModel
from evt.projection.model.severity import Severity

OfClaim = Callable[[FloatArray, FloatArray | float], FloatArray]
"""A function of a claim's loss and sum insured."""
_NUDGE = 0.02  # the step of the finite difference in a slope or a log level
_LOWEST_SLOPE, _HIGHEST_SLOPE = -0.25, 1.25
_LEAST_ELASTIC = 0.2
_THINNING = 5  # with a portfolio, only every fifth size is evaluated: the mean over many risks is smooth


@dataclass(frozen=True, eq=False)
class SeverityDraws:
    """Draws of a severity. Each has a row of `weights`, its probabilities on the sizes `nodes`, and a row of
    `departures` from `severity`: in the log level, the size slope and the chance slope.
    """

    severity: Severity
    estimated: bool
    nodes: FloatArray
    weights: FloatArray
    departures: FloatArray

    @classmethod
    def of(cls, severity: Severity, size: SizeFit, departures: FloatArray, rng: np.random.Generator) -> "SeverityDraws":
        nodes = np.append(0.0, size.nodes())
        return cls(severity, size.source is not None, nodes, size.draws(nodes, len(departures), rng), departures)

    def mean_of(self, rows: IntArray, claims: FloatArray) -> Severity:
        """Merge the draws `rows` into one severity, weighting each distribution by its draw's number of `claims`."""
        severity = self.severity.moved(*self.departures[rows].mean(axis=0))
        if not self.estimated:
            return severity
        return replace(severity, size=Empirical(self.nodes, claims[rows] @ self.weights[rows]))

    def expected(self, of_claim: OfClaim) -> FloatArray:
        """Return E[of_claim(loss, sum insured)] under each draw, to first order in the departures."""
        base = self.by_size(self.severity, of_claim)
        return np.asarray(self.weights @ base * self.moved_by_departures(of_claim, base))

    def moved_by_departures(self, of_claim: OfClaim, base: FloatArray) -> FloatArray:
        """The factor on that mean from each draw's level and slopes alone. `base` is the function `by_size`."""
        fitted, exponent = float(self._fitted @ base), np.zeros(len(self.departures))
        for departures, nudge in zip(self.departures.T, _NUDGE * np.eye(3), strict=True):
            if departures.any() and fitted > 0:
                nudged = float(self._fitted @ self.by_size(self.severity.moved(*nudge), of_claim))
                exponent += departures * (nudged / fitted - 1) / _NUDGE
        return np.asarray(np.exp(exponent.clip(-5, 5)))

    @cached_property
    def _fitted(self) -> FloatArray:
        return node_weights(self.severity.size, self.nodes)

    def by_size(self, severity: Severity, of_claim: OfClaim) -> FloatArray:
        """The mean of the function at each of `nodes`, over the portfolio's risks and the policy limits."""
        portfolio, limits = severity.portfolio, severity.limits
        sizes = np.append(self.nodes[:-1:_THINNING], self.nodes[-1]) if portfolio else self.nodes
        insured, chance = (portfolio.sum_insured[:, None], portfolio.chance) if portfolio else (1.0, np.ones(1))
        losses, means = severity.losses(sizes), np.zeros(len(sizes))
        for limit, share in zip(limits.amounts, limits.chance, strict=True) if limits else [(math.inf, 1.0)]:
            means += share * (chance @ of_claim(np.minimum(losses, limit), insured))
        return np.interp(self.nodes, sizes, means) if portfolio else means


@dataclass(frozen=True, eq=False)
class Draws:
    """Parameter sets drawn from the posterior of `fit`; every array has one entry for each.

    `in_events` is None where claims in events share the severity `claims`. `attritional` is the mean of the attritional
    losses, and `attritional_noise` their squared coefficient of variation.
    """

    fit: ModelFit
    counts: CountDraws
    claims: SeverityDraws
    in_events: SeverityDraws | None
    attritional: FloatArray
    attritional_noise: FloatArray

    @classmethod
    def of(cls, fit: ModelFit, size: int, rng: np.random.Generator, adverse: bool) -> "Draws":
        """Draw `size` parameter sets for parameter risk. With `adverse`, a recent fall may be late reporting.

        Levels come from their Bayesian forecasts, the severity's body from the Bayesian bootstrap, its GPD tail from
        its posterior, and the slopes and the IBNR and IBNER errors from normal distributions.
        """
        claim = fit.claim
        level, noise = _size_levels(claim, size, rng, adverse)
        count_error, size_error = fit.development_errors
        if size_error:  # this error is that of whole claims, while the level multiplies only their excess
            level = level + size_error / max(_elasticity(claim.next_year), _LEAST_ELASTIC) * rng.standard_normal(size)
        slopes = [slope.error * rng.standard_normal(size) for slope in (claim.size_slope, claim.chance_slope)]
        slopes[0] = (claim.size_slope.value + slopes[0]).clip(_LOWEST_SLOPE, _HIGHEST_SLOPE) - claim.size_slope.value
        departures = np.column_stack([level, *slopes])
        claims = SeverityDraws.of(claim.next_year, claim.size, departures, rng)
        in_events = None
        if claim.event_sizes and claim.in_events:
            departures = departures + np.outer(claim.event_sizes.error * rng.standard_normal(size), [1, 0, 0])
            in_events = SeverityDraws.of(claim.in_events, claim.event_sizes.own or claim.size, departures, rng)
        counts = fit.count.draws(size, rng, adverse)
        # A one-year shock to claim sizes is carried as extra contagion in the count, which moves the total as much.
        counts = replace(counts, contagion=counts.contagion + np.expm1(noise * _elasticity(claim.next_year) ** 2))
        if count_error:
            counts = replace(counts, alone=counts.alone * np.exp(count_error * rng.standard_normal(size)))
        attritional = fit.attritional.draws(size, rng, adverse) if fit.attritional else (np.zeros(size), np.zeros(size))
        return cls(fit, counts, claims, in_events, *attritional)

    def model(self, rows: IntArray) -> ClaimsModel:
        """Average the draws `rows` into one model, which keeps their mean number of claims of each size."""
        counts = self.counts
        if self.in_events is None:
            severity, in_events = self.claims.mean_of(rows, counts.alone + counts.in_events), None
        else:
            severity = self.claims.mean_of(rows, counts.alone)
            in_events = self.in_events.mean_of(rows, counts.in_events)
        components = components_of(*counts.mean_of(rows), severity, in_events)
        if self.fit.attritional:
            mean, noise = float(self.attritional[rows].mean()), float(self.attritional_noise[rows].mean())
            components += (self.fit.attritional.as_component(mean, noise),)
        return ClaimsModel((*components, *self.fit.catastrophes))

    def mean_claims(self, of_claim: OfClaim) -> tuple[FloatArray, FloatArray]:
        """For each draw, the mean of a function on a claim that comes alone, and on one in an event."""
        alone = self.claims.expected(of_claim)
        return alone, self.in_events.expected(of_claim) if self.in_events else alone

    def yearly_sum(self, of_claim: OfClaim, with_events: bool = True) -> FloatArray:
        """For each draw, the expected sum of a function over a year's large losses, catastrophe tables excluded."""
        alone, in_event = self.mean_claims(of_claim)
        return self.counts.alone * alone + (self.counts.in_events * in_event if with_events else 0.0)


def _size_levels(
    claim: SeverityFit, size: int, rng: np.random.Generator, adverse: bool
) -> tuple[FloatArray, FloatArray]:
    """Draw the log size level less its best estimate, and the variance that next year's step and shock add to it."""
    if claim.trend is None:
        return np.zeros(size), np.zeros(size)
    forecast = claim.trend.forecast
    level = forecast.level(adverse)
    # The drawn distributions already carry the sampling error of the past average, so it is taken out here.
    drawn, noise = replace(level, variance=(level.variance - claim.trend.sampled).clip(0)).draws(size, rng)
    return drawn + noise / 2 - forecast.best.centre, noise


def _elasticity(severity: Severity) -> float:
    """The share of a typical claim that lies above the reporting threshold, and so grows with the size level."""
    if not severity.edge or severity.portfolio:
        return 1.0
    return max(1 - severity.edge / severity.size.limited_mean(severity.size.isf(0.01)), 0.0)
