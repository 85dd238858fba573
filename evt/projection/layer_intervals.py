"""The 90% interval of a layer's expected loss."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from evt.core.arrays import FloatArray
from evt.core.reuse import reused
from evt.distributions.extreme import shrink
from evt.projection.engines.engine import Cover
from evt.projection.engines.occurrences import left_after, occurrences
from evt.projection.fitting.draws import Draws, OfClaim
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.losses import Claims, Form
from evt.reinsurance.present_value import ULTIMATE
from evt.reinsurance.programme import Terms, retained
from evt.reinsurance.treaties import BaseTreaty, Programme
from evt.tail.gpd import GPDFit
from evt.tail.sample import normal_quantile

_LEVEL, _ENDS = 0.9, (0.05, 0.95)
_NONE = math.nan, math.nan
_SIZES = 200  # at which the effect of one more claim in an event is found


def expected_loss_interval(draws: Draws, before: Programme, cover: Cover) -> tuple[float, float]:
    """For a layer on risks, or on the listing's events, after the treaties `before`.

    The ends scale the expected loss as they scale that before any yearly limit. The interval is NaN where that would
    not hold, as under an aggregate deductible, and where the loss comes from a catastrophe table.
    """
    model = draws.fit.model
    treaty = cover.treaty.indexed(model.payments)
    after_claims_only = all(each.acts_on == "claim" for each in before)
    if (
        not treaty.stacks
        or treaty.yearly_deductible
        or not after_claims_only
        or not 0 < cover.recoveries.mean < math.inf
    ):
        return _NONE
    if treaty.acts_on == "claim":
        factors = _on_risks(draws, before, treaty)
    elif treaty.fewest_risks > 1 and model.has_clusters and not model.has(Form.CATASTROPHE):
        factors = np.quantile(_on_events(draws, before, treaty), _ENDS)
    else:
        return _NONE
    low, high = np.minimum(cover.recoveries.mean * factors, math.inf if model.has_expenses else treaty.yearly_limit)
    return float(low), float(high)


@reused
def _on_risks(draws: Draws, before: Programme, layer: BaseTreaty) -> FloatArray:
    model = draws.fit.model.without_expenses
    net = _net_claim(model, before)

    def in_layer(loss: FloatArray, insured: FloatArray | float) -> FloatArray:
        return _part(layer, net(loss, insured))

    tail = draws.fit.claim.size.source
    if isinstance(tail, GPDFit) and draws.in_events is None:
        factors = _by_profile_likelihood(draws, tail, in_layer)
        is_endless = math.isinf(layer.width) and model.unbounded_shape > 0 and tail.shape_interval(_LEVEL)[1] >= 1
        return np.array([factors[0], math.inf]) if is_endless else factors
    fitted = model.claims_a_year * float(
        model.discretised.weights @ layer.demand(left_after(model, Terms.of(before), ULTIMATE))
    )
    return np.asarray(np.quantile(draws.yearly_sum(in_layer) / fitted, _ENDS))


def _by_profile_likelihood(draws: Draws, tail: GPDFit, in_layer: OfClaim) -> FloatArray:
    """The interval of the GPD and the past rate of claims, widened by the error of next year's levels and slopes.

    The two are independent, so on a logarithmic scale their distances from the estimate add as squares.
    """
    sizes, paid = draws.claims.nodes, draws.claims.by_size(draws.claims.severity, in_layer)
    excesses = ((sizes[1:] + sizes[:-1]) / 2 - tail.threshold).clip(0)
    rises = np.flatnonzero(steps := np.diff(paid))

    def in_tail(shape: FloatArray, scale: FloatArray, share: Any) -> FloatArray:
        survival = np.exp(-shrink(shape[:, None], excesses[rises] / scale[:, None]))
        return np.asarray(share * (survival @ steps[rises]))

    def in_body(claim: FloatArray) -> FloatArray:
        return np.interp(claim, sizes, paid)

    estimate = tail._mean_in_body(in_body)[0] + tail._estimate(in_tail)
    if not estimate > 0:
        return np.array(_NONE)
    with np.errstate(divide="ignore"):
        distances = np.log(np.array(tail._mean_interval(in_tail, in_body, _LEVEL, None)) / estimate)
    levels = np.log((draws.counts.alone + draws.counts.in_events) * draws.claims.moved_by_departures(in_layer, paid))
    beyond_poisson = max(float(levels.var()) - 1 / len(tail._claims), 0.0)
    return np.asarray(np.exp([-1, 1] * np.hypot(distances, normal_quantile(_LEVEL) * math.sqrt(beyond_poisson))))


def _on_events(draws: Draws, before: Programme, layer: BaseTreaty) -> FloatArray:
    """The loss follows the number of events, and a power of what an event's claims add to it.

    The power is the elasticity of a compound sum: what one more claim adds, times the claims, over the loss.
    """
    model, fitted, counts = draws.fit.model.without_expenses, draws.fit.count.events, draws.counts
    assert fitted
    seen = occurrences(model, Terms.of(before), ULTIMATE)
    is_event = seen.claims.are(Form.CATASTROPHE)
    totals, chances = (
        seen.claims.loss[is_event],
        seen.arrivals.weights[is_event] / seen.arrivals.weights[is_event].sum(),
    )
    sizes = np.append(0.0, np.geomspace(1e-4 * (layer.level or totals.max()), totals.max(), _SIZES))
    paid = np.array([chances @ _part(layer, totals + size) for size in sizes])
    net = _net_claim(model, before)
    _, added = draws.mean_claims(lambda loss, insured: np.interp(net(loss, insured), sizes, paid - paid[0]))
    in_an_event = added * (2 + counts.extra)
    usual = float(np.median(in_an_event))
    return np.asarray(counts.events / fitted.rate * (in_an_event / usual) ** max(usual / paid[0], 1.0))


def _part(layer: BaseTreaty, loss: FloatArray) -> FloatArray:
    return np.clip(loss - layer.level, 0.0, layer.width)


def _net_claim(model: ClaimsModel, before: Programme) -> OfClaim:
    """What the treaties leave of a matrix of losses, which has a row for each cell of the portfolio."""
    portfolio = model.portfolio

    def net(loss: FloatArray, insured: FloatArray | float) -> FloatArray:
        if portfolio is None:
            claims = Claims.of_amounts(loss.ravel(), model.payments)
        else:
            risks = portfolio.total_losses.take(np.repeat(np.arange(len(loss)), loss.shape[1]))
            claims = replace(risks, loss=loss.ravel(), payments=model.payments)
        return retained(before, claims).loss.reshape(loss.shape)

    return net
