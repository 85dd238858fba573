"""The allowance for parameter risk: a few adverse parameter sets, under which ruin is measured again.

Many parameter sets for next year are drawn from what the data allow. Which are dangerous depends on the programme: a
low priority fears many claims, a high one a heavy tail. So for each of a ladder of simple programmes the draws are
ranked by their first-order effect on ruin, and those at the confidence level are averaged into one adverse set. A
candidate's `ruin_probability_upper` is its highest chance of ruin under these sets, whatever the engine or ruin basis.
`sum_of_lines.py` combines the sets of several lines.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from evt.core.arrays import FloatArray
from evt.core.reuse import reused
from evt.distributions.compound import Total
from evt.projection.fitting.draws import Draws
from evt.projection.fitting.model_fit import ModelFit
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.losses import Form
from evt.tail.gpd import GPDFit
from evt.tail.parametric import LawFit

_DRAWS, _DRAWS_FOR_THE_MEAN = 1200, 400
_ALIKE = 0.95  # two rankings this correlated need only one model
_BAND = 0.3  # the half-width of the draws averaged, in standard deviations
_RANKING_NODES = 2**11
# The ladder has six priorities, from one that 30 claims a year pass, and three lines as shares of the largest risk.
_PRIORITIES, _MOST_CLAIMS_CEDED = 6, 30
_LINES = (0.1, 0.01, 0.001)


@dataclass(frozen=True)
class _Cover:
    """A surplus of one `line` and an unlimited XL above `priority`; perhaps also cover of all events."""

    priority: float = math.inf
    line: float = math.inf
    of_events: bool = False

    def net(self, loss: FloatArray, insured: FloatArray | float) -> FloatArray:
        return np.minimum(loss * np.fmin(self.line / insured, 1.0), self.priority)


def _danger(draws: Draws, cover: _Cover, target: float, horizon: int) -> FloatArray:
    """For each draw, the first-order change in the chance that net claims pass their fitted quantile."""
    model, counts = draws.fit.model.without_expenses, draws.counts
    discretised = model.discretised
    net = np.where(
        discretised.claims.are(Form.ATTRITIONAL),
        discretised.claims.loss,
        cover.net(discretised.claims.loss, discretised.claims.sum_insured),
    )
    total = Total(model.over_years(horizon), net, _RANKING_NODES)
    limit = total.isf(target)
    sizes = np.append(0.0, limit * np.geomspace(1e-6, 1.001, 400))
    harm = total.sf(limit - sizes) - total.sf(limit)  # what one more claim of each size adds to that chance
    danger = draws.yearly_sum(
        lambda loss, insured: np.interp(cover.net(loss, insured), sizes, harm), not cover.of_events
    )

    # Claims that come together add variance, which counts by how much the tail bends at the quantile.
    step = 0.05 * (limit - total.isf(0.5)) or 1.0
    bend = max(float(total.sf(limit + step * np.array([-1.0, 0.0, 1.0])) @ [1, -2, 1]), 0.0) / step**2
    alone, in_event = draws.mean_claims(lambda loss, insured: np.minimum(cover.net(loss, insured), limit))
    variance = counts.contagion * (counts.alone * alone) ** 2
    if not cover.of_events:
        pairs = 2 + 4 * counts.extra + (1 + counts.extra_contagion) * counts.extra**2  # E n (n - 1) of an event
        variance += counts.events * pairs * in_event**2
    if model.attritional:
        density = float(total.sf(limit + step * np.array([-0.5, 0.5])) @ [1, -1]) / step
        danger, variance = (
            danger + density * draws.attritional,
            variance + draws.attritional_noise * draws.attritional**2,
        )
    return np.asarray(horizon * (danger + variance * bend / 2))


def _ladder(model: ClaimsModel, target: float) -> list[_Cover]:
    low = model.claim_exceeded(min(0.5, _MOST_CLAIMS_CEDED / model.claims_a_year))
    low = max(low, 1e-4 * model.claim_reached(100 / target))
    priorities = np.geomspace(low, max(model.claim_reached(1 / target), low), _PRIORITIES)
    ladder = [_Cover(), *(_Cover(priority) for priority in priorities[::-1])]
    if model.portfolio is not None:
        ladder += [_Cover(line=share * model.portfolio.sum_insured.max()) for share in _LINES]
    if model.events_a_year:
        ladder += [_Cover(priority, of_events=True) for priority in priorities[[-1, 0]]]
    return ladder


@reused
def adverse_parameter_sets(
    fit: ModelFit, confidence: float, target: float, horizon: int, seed: int
) -> list[ClaimsModel]:
    """The claims models at this confidence, one for each way of ranking the draws.

    There are none if nothing was estimated, or the confidence is switched off.
    """
    if not confidence or not fit.uncertain:
        return []
    size = _DRAWS // 3 if isinstance(fit.claim.size.source, LawFit) else _DRAWS  # each such draw is slow
    size *= 1 if confidence <= 0.95 else 3
    draws = Draws.of(fit, size, np.random.default_rng([seed, 1]), adverse=True)
    rankings: list[FloatArray] = []
    for cover in _ladder(fit.large_losses, target):
        ranks = np.argsort(np.argsort(_danger(draws, cover, target, horizon), kind="stable"))
        scores = special.ndtri((ranks + 0.5) / len(ranks))
        if all(np.corrcoef(scores, other)[0, 1] < _ALIKE for other in rankings):
            rankings.append(scores)
    # The band sits a little higher because more draws lie in its lower half.
    centre = special.ndtri(confidence) * (1 + _BAND**2 / 3)
    return [draws.model(np.flatnonzero(np.abs(scores - centre) < _BAND)) for scores in rankings]


@reused
def central_model(fit: ModelFit, seed: int) -> ClaimsModel:
    """The average of the parameter sets that the data allow.

    It differs from the fitted model by the parameter risk that points one way only, such as possible overdispersion.
    """
    return Draws.of(fit, _DRAWS_FOR_THE_MEAN, np.random.default_rng([seed, 1]), adverse=True).model(
        np.arange(_DRAWS_FOR_THE_MEAN)
    )


def draws_for_intervals(fit: ModelFit, seed: int) -> Draws | None:
    """The parameter sets behind the interval of an expected cost; None if nothing was estimated."""
    if not fit.uncertain:
        return None
    return Draws.of(fit, _DRAWS_FOR_THE_MEAN, np.random.default_rng([seed, 1]), adverse=False)


def mean_interval(fit: ModelFit, seed: int) -> tuple[float, float] | None:
    """A 90% interval for next year's expected total; infinite if a mean may not exist."""
    model = fit.model
    draws = None if math.isinf(model.mean()) else draws_for_intervals(fit, seed)
    if draws is None:
        return None
    tabled = model.mean() - model.without_catastrophes.mean()
    expenses = fit.claim.severity.expenses
    large = draws.yearly_sum(lambda loss, _: loss + expenses.mean(loss) if expenses else loss)
    low, high = np.quantile(large + draws.attritional + tabled, [0.05, 0.95])
    tail = fit.claim.size.source
    endless = model.unbounded_shape and isinstance(tail, GPDFit) and tail.shape_interval(0.9, "profile")[1] >= 1
    return float(low), math.inf if endless else float(high)
