"""Versions of next year that the data would allow: its counts, its levels, the body, the tail and the slopes."""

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
_NUDGE = 0.02  # for the derivative in a slope or a level
_LOWEST_SLOPE, _HIGHEST_SLOPE = -0.25, 1.25
_LEAST_ELASTIC = 0.2
_THINNING = 5  # of the sizes, where the mean over many risks is smooth


@dataclass(frozen=True, eq=False)
class SeverityDraws:
    """A row of `weights` on `nodes` for each draw, and its `departures` from `severity`: in the log of the level, in
    the slope of the size, and in that of the chance.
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
        """The severity of these draws together, where each draw has so many claims."""
        severity = self.severity.moved(*self.departures[rows].mean(axis=0))
        if not self.estimated:
            return severity
        return replace(severity, size=Empirical(self.nodes, claims[rows] @ self.weights[rows]))

    def expected(self, of_claim: OfClaim) -> FloatArray:
        """For each draw, the mean of the function; to first order in the departures."""
        base = self._by_size(self.severity, of_claim)
        means, fitted = self.weights @ base, float(self._fitted @ base)
        exponent = np.zeros(len(means))
        for departures, nudge in zip(self.departures.T, _NUDGE * np.eye(3), strict=True):
            if departures.any() and fitted > 0:
                nudged = float(self._fitted @ self._by_size(self.severity.moved(*nudge), of_claim))
                exponent += departures * (nudged / fitted - 1) / _NUDGE
        return np.asarray(means * np.exp(exponent.clip(-5, 5)))

    @cached_property
    def _fitted(self) -> FloatArray:
        return node_weights(self.severity.size, self.nodes)

    def _by_size(self, severity: Severity, of_claim: OfClaim) -> FloatArray:
        portfolio, limits = severity.portfolio, severity.limits
        sizes = np.append(self.nodes[:-1:_THINNING], self.nodes[-1]) if portfolio else self.nodes
        insured, chance = (portfolio.sum_insured[:, None], portfolio.chance) if portfolio else (1.0, np.ones(1))
        losses, means = severity.losses(sizes), np.zeros(len(sizes))
        for limit, share in zip(limits.amounts, limits.chance, strict=True) if limits else [(math.inf, 1.0)]:
            means += share * (chance @ of_claim(np.minimum(losses, limit), insured))
        return np.interp(self.nodes, sizes, means) if portfolio else means


@dataclass(frozen=True, eq=False)
class Draws:
    """`in_events` is None where events' claims are like the rest. `small` is the mean of the small claims, and
    `small_noise` the square of their relative deviation.
    """

    fit: ModelFit
    counts: CountDraws
    claims: SeverityDraws
    in_events: SeverityDraws | None
    attritional: FloatArray
    attritional_noise: FloatArray

    @classmethod
    def of(cls, fit: ModelFit, size: int, rng: np.random.Generator, adverse: bool) -> "Draws":
        """`prudent` draws do not rely on a fall in the last years."""
        claim = fit.claim
        level, noise = _size_levels(claim, size, rng, adverse)
        count_error, size_error = fit.development_errors
        if size_error:  # of whole claims, while the level is that of their excess
            level = level + size_error / max(_elasticity(claim.next_year), _LEAST_ELASTIC) * rng.standard_normal(size)
        slopes = [slope.error * rng.standard_normal(size) for slope in (claim.size_slope, claim.chance_slope)]
        slopes[0] = (claim.size_slope.value + slopes[0]).clip(_LOWEST_SLOPE, _HIGHEST_SLOPE) - claim.size_slope.value
        departures = np.column_stack([level, *slopes])
        claims, in_events = SeverityDraws.of(claim.next_year, claim.size, departures, rng), None
        if claim.event_sizes and claim.in_events:
            departures = departures + np.outer(claim.event_sizes.error * rng.standard_normal(size), [1, 0, 0])
            in_events = SeverityDraws.of(claim.in_events, claim.event_sizes.own or claim.size, departures, rng)
        # A year's own shock to the size moves its total no more than an equal one to the count, and is taken as that.
        counts = fit.count.draws(size, rng, adverse)
        counts = replace(counts, contagion=counts.contagion + np.expm1(noise * _elasticity(claim.next_year) ** 2))
        if count_error:
            counts = replace(counts, alone=counts.alone * np.exp(count_error * rng.standard_normal(size)))
        attritional = fit.attritional.draws(size, rng, adverse) if fit.attritional else (np.zeros(size), np.zeros(size))
        return cls(fit, counts, claims, in_events, *attritional)

    def model(self, rows: IntArray) -> ClaimsModel:
        """The model whose expected claims of each size are the mean of these draws'."""
        counts = self.counts
        if self.in_events is None:
            severity, in_events = self.claims.mean_of(rows, counts.alone + counts.in_events), None
        else:
            severity, in_events = (
                self.claims.mean_of(rows, counts.alone),
                self.in_events.mean_of(rows, counts.in_events),
            )
        parts = components_of(*counts.mean_of(rows), severity, in_events)
        if self.fit.attritional:
            parts += (
                self.fit.attritional.as_component(
                    float(self.attritional[rows].mean()), float(self.attritional_noise[rows].mean())
                ),
            )
        return ClaimsModel((*parts, *self.fit.catastrophes))

    def mean_claims(self, of_claim: OfClaim) -> tuple[FloatArray, FloatArray]:
        """For each draw, the mean of a function on a claim that comes alone, and on one in an event."""
        alone = self.claims.expected(of_claim)
        return alone, self.in_events.expected(of_claim) if self.in_events else alone

    def yearly_sum(self, of_claim: OfClaim, with_events: bool = True) -> FloatArray:
        """For each draw, the expected sum of a function over a year's claims, the small ones apart."""
        alone, in_event = self.mean_claims(of_claim)
        return self.counts.alone * alone + (self.counts.in_events * in_event if with_events else 0.0)


def _size_levels(
    claim: SeverityFit, size: int, rng: np.random.Generator, adverse: bool
) -> tuple[FloatArray, FloatArray]:
    """Departures from the best log level, and the noise of next year's own."""
    if claim.trend is None:
        return np.zeros(size), np.zeros(size)
    forecast = claim.trend.forecast
    level = forecast.level(adverse)
    # The drawn laws already differ by the error of the past average.
    drawn, noise = replace(level, variance=(level.variance - claim.trend.sampled).clip(0)).draws(size, rng)
    return drawn + noise / 2 - forecast.best.centre, noise


def _elasticity(severity: Severity) -> float:
    """The share of a usual claim that lies above the edge, and so grows with the level."""
    if not severity.edge or severity.portfolio:
        return 1.0
    return max(1 - severity.edge / severity.size.limited_mean(severity.size.isf(0.01)), 0.0)
