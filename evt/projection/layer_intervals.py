"""The 90% interval of a layer's expected loss, from the parameter sets that the data allow."""

import math

import numpy as np

from evt.core.arrays import FloatArray
from evt.projection.engines.engine import Cover
from evt.projection.engines.occurrences import left_after, occurrences
from evt.projection.fitting.draws import Draws, OfClaim
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.losses import Claims, Form
from evt.reinsurance.programme import Terms, retained
from evt.reinsurance.treaties import BaseTreaty, Programme

_NONE = math.nan, math.nan
_SIZES = 200  # at which the effect of one more claim in an event is found


def expected_loss_interval(draws: Draws, before: Programme, cover: Cover) -> tuple[float, float]:
    """For a layer on risks, or on the listing's events, after the treaties `before`.

    Each parameter set scales the expected loss as it scales that before any yearly limit. The interval is NaN where
    that would not hold, as under an aggregate deductible, and where the loss comes from a catastrophe table.
    """
    treaty, model = cover.treaty, draws.fit.model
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
        factors = _on_events(draws, before, treaty)
    else:
        return _NONE
    low, high = np.minimum(cover.recoveries.mean * np.quantile(factors, [0.05, 0.95]), treaty.yearly_limit)
    return float(low), float(high)


def _on_risks(draws: Draws, before: Programme, layer: BaseTreaty) -> FloatArray:
    model = draws.fit.model
    fitted = model.claims_a_year * float(model.discretised.weights @ layer.demand(left_after(model, Terms.of(before))))
    net = _net_claim(model, before)
    return draws.yearly_sum(lambda loss, insured: _part(layer, net(loss, insured))) / fitted


def _on_events(draws: Draws, before: Programme, layer: BaseTreaty) -> FloatArray:
    """The loss follows the number of events, and a power of what an event's claims add to it.

    The power is the elasticity of a compound sum: what one more claim adds, times the claims, over the loss.
    """
    model, fitted, counts = draws.fit.model, draws.fit.count.events, draws.counts
    assert fitted
    seen = occurrences(model, Terms.of(before))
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
            return retained(before, Claims(loss.ravel(), np.full(loss.size, np.nan))).loss.reshape(loss.shape)
        risks = portfolio.total_losses.take(np.repeat(np.arange(len(loss)), loss.shape[1]))
        return retained(before, Claims(loss.ravel(), risks.sum_insured, risks.classes)).loss.reshape(loss.shape)

    return net
