"""Carries the uncertainty of the fit into the decision, as a few prudent versions of the claims model.

Frequency, body, tail, threshold and slopes are drawn many times from what the data allow. Which draws are dangerous
depends on the programme: a low priority fears many claims, a high one a heavy tail. So for each of a ladder of simple
programmes the draws are ranked by their first-order effect on ruin, and those at the confidence level are averaged into
one model. A candidate's upper ruin probability is its highest under these models, whatever the engine or ruin basis.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from evt.arrays import FloatArray, IntArray
from evt.distributions.atoms import node_weights
from evt.distributions.compound import Total
from evt.distributions.empirical import Empirical
from evt.projection.fitting.evidence import ModelFit
from evt.projection.model.claims_model import ClaimsModel
from evt.projection.model.severity import Severity
from evt.tail.gpd import GPDFit
from evt.tail.parametric import LawFit

_DRAWS = 1200
_ALIKE = 0.95  # two rankings this correlated need only one model
_BAND = 0.3  # the half-width of the draws averaged, in standard deviations


@dataclass(frozen=True, eq=False)
class Draws:
    """A row or an entry for each draw. The slopes are departures from the fitted ones."""

    fit: ModelFit
    nodes: FloatArray
    weights: FloatArray
    rate: FloatArray
    contagion: FloatArray
    size_slope: FloatArray
    chance_slope: FloatArray

    @classmethod
    def of(cls, fit: ModelFit, size: int, rng: np.random.Generator) -> "Draws":
        nodes = np.append(0.0, fit.claim.size.nodes())
        slopes = [slope.error * rng.standard_normal(size) for slope in (fit.claim.size_slope, fit.claim.chance_slope)]
        slopes[0] = (fit.claim.size_slope.value + slopes[0]).clip(-0.25, 1.25) - fit.claim.size_slope.value
        return cls(fit, nodes, fit.claim.size.draws(nodes, size, rng), *fit.count.draws(size, rng), *slopes)

    def model(self, rows: IntArray) -> ClaimsModel:
        """The model whose expected claims of each size are the mean of these draws'."""
        fit, rate = self.fit, self.rate[rows]
        severity = _tilted(
            fit.claim.severity, float(self.size_slope[rows].mean()), float(self.chance_slope[rows].mean())
        )
        size = Empirical(self.nodes, rate @ self.weights[rows]) if fit.claim.size.source else severity.size
        count = fit.count.scaled(float(rate.mean()), float(self.contagion[rows].mean()))
        return ClaimsModel.of(count, replace(severity, size=size))

    def effect(self, of_claim: Callable[[FloatArray, FloatArray | float], FloatArray]) -> FloatArray:
        """For each draw, its rate times the mean of a function of loss and sum insured; to first order in
        the slopes.
        """

        def by_size(model: Severity) -> FloatArray:
            if model.portfolio is None:
                return of_claim(model.losses(self.nodes)[0], 1.0)
            some = np.append(self.nodes[:-1:5], self.nodes[-1])  # the mean over many risks is smooth
            return np.interp(
                self.nodes,
                some,
                model.portfolio.chance @ of_claim(model.losses(some), model.portfolio.sum_insured[:, None]),
            )

        model = self.fit.claim.severity
        base, fitted = by_size(model), node_weights(model.size, self.nodes)
        effect = self.rate * (self.weights @ base)
        for departures, tilt in ((self.size_slope, (0.02, 0.0)), (self.chance_slope, (0.0, 0.02))):
            if departures.any():
                effect += departures * (fitted @ (by_size(_tilted(model, *tilt)) - base)) / 0.02
        return np.asarray(effect)

    def danger(self, priority: float, line: float, target: float, horizon: int) -> FloatArray:
        """For each draw, the first-order change in the chance that net claims pass their fitted quantile."""
        model = self.fit.model
        atoms, arrivals = model.atoms, model.over_years(horizon)
        kept = 1.0 if model.portfolio is None else np.minimum(line / atoms.claims.sum_insured, 1.0)
        total = Total(arrivals, np.minimum(atoms.claims.loss * kept, priority), 2**11)
        limit = total.isf(target)
        sizes = np.append(0.0, limit * np.geomspace(1e-6, 1.001, 400))
        harm = total.sf(limit - sizes) - total.sf(limit)  # what one more claim of each size adds to that chance

        danger = arrivals.count * self.effect(
            lambda loss, insured: np.interp(np.minimum(loss * np.minimum(line / insured, 1.0), priority), sizes, harm)
        )
        step = 0.05 * limit - 0.05 * total.isf(0.5) or 1.0
        bend = max(float(total.sf(limit + step * np.array([-1.0, 0.0, 1.0])) @ [1, -2, 1]), 0.0) / step**2
        capped_mean = arrivals.count * float(atoms.weights @ np.minimum(total.amounts, limit))
        return np.asarray(danger + self.contagion / horizon * capped_mean**2 * bend / 2)


def _tilted(model: Severity, size_slope: float, chance_slope: float) -> Severity:
    if model.portfolio is None:
        return model
    insured = model.portfolio.sum_insured
    chance = model.portfolio.chance * (insured / insured.max()) ** chance_slope
    return replace(
        model, slope=model.slope + size_slope, portfolio=replace(model.portfolio, chance=chance / chance.sum())
    )


def mean_interval(fit: ModelFit, seed: int) -> tuple[float, float] | None:
    """A 90% interval for the expected total of a year, from the uncertainty of the fit; infinite if a mean
    may not exist.
    """
    model = fit.model
    if not fit.uncertain or math.isinf(model.mean()):
        return None
    draws = Draws.of(fit, 400, np.random.default_rng([seed, 1]))
    means = draws.effect(lambda loss, _: loss) * model.claims_a_year
    low, high = np.quantile(means, [0.05, 0.95])
    tail = fit.claim.size.source
    endless = model.unbounded_shape and isinstance(tail, GPDFit) and tail.shape_interval(0.9, "profile")[1] >= 1
    return float(low), math.inf if endless else float(high)


def prudent_models(fit: ModelFit, confidence: float, target: float, horizon: int, seed: int) -> list[ClaimsModel]:
    """Empty where nothing was estimated."""
    if not confidence or not fit.uncertain:
        return []
    model, size = fit.model, _DRAWS // (3 if isinstance(fit.claim.size.source, LawFit) else 1)
    draws = Draws.of(fit, size * (1 if confidence <= 0.95 else 3), np.random.default_rng([seed, 1]))
    low = max(model.claim_exceeded(min(0.5, 30 / model.claims_a_year)), 1e-4 * model.claim_reached(100 / target))
    levels = np.geomspace(low, max(model.claim_reached(1 / target), low), 6)
    ladder = [(np.inf, np.inf), *((level, np.inf) for level in levels[::-1])]
    if model.portfolio is not None:
        ladder += [(np.inf, line) for line in model.portfolio.sum_insured.max() * np.array([0.1, 0.01, 0.001])]

    rankings: list[FloatArray] = []
    for priority, line in ladder:
        ranks = np.argsort(np.argsort(draws.danger(priority, line, target, horizon), kind="stable"))
        scores = special.ndtri((ranks + 0.5) / len(ranks))
        if all(np.corrcoef(scores, other)[0, 1] < _ALIKE for other in rankings):
            rankings.append(scores)
    # The band sits a little higher because more draws lie in its lower half.
    centre = special.ndtri(confidence) * (1 + _BAND**2 / 3)
    return [draws.model(np.flatnonzero(np.abs(scores - centre) < _BAND)) for scores in rankings]
