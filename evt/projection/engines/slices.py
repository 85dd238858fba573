"""How often each thin slice of a layer is hit, which its price from quotes rests on."""

import math

import numpy as np

from evt.distributions.compound import NOISE, Total
from evt.projection.engines.fft import NODES
from evt.projection.engines.memory import remembered
from evt.projection.engines.occurrences import left_after, occurrences
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.counting import counted
from evt.reinsurance.present_value import ULTIMATE
from evt.reinsurance.price_curve import Slices
from evt.reinsurance.programme import Terms, stages
from evt.reinsurance.treaties import Programme

_KEPT = 2**12
_YEARLY_SLICES = 400


def last_slices(model: ClaimsModel, programme: Programme) -> Slices:
    """The slices of the programme's last layer, after the earlier treaties. Aggregate terms are left out."""
    before = programme[: len(programme) - len(stages(programme)[-1])]
    return _slices(model, Terms.of(before), Terms.of(programme[-1:]))


@remembered(_KEPT, reuse=True)
def _slices(model: ClaimsModel, before: Terms, one: Terms) -> Slices:
    (layer,) = one.programme
    if layer.acts_on == "event":
        seen = occurrences(model, before, ULTIMATE)
        arrivals, amounts = seen.arrivals, layer.layer_of_events(counted(layer, seen.claims)[0]).amounts
    else:
        claims, _ = counted(layer, left_after(model, before, ULTIMATE))
        if layer.acts_on == "year":
            return _of_the_year(Total(model.arrivals, claims.loss, NODES), layer.level, layer.width)
        arrivals, amounts = model.arrivals, layer.demand(claims)
    reached = np.flatnonzero(amounts > 0)
    order = reached[np.argsort(amounts[reached], kind="stable")]
    hits = arrivals.count * np.cumsum(arrivals.weights[order][::-1])[::-1]
    return Slices.of(np.diff(amounts[order], prepend=0.0), hits)


def _of_the_year(total: Total, priority: float, limit: float) -> Slices:
    """A slice of a stop-loss is hit once at most, with the chance that the year's total passes it."""
    top = min(priority + limit, max(float(total.isf(10 * NOISE)), priority))
    if not math.isfinite(top) or top <= priority:
        return Slices.of(np.empty(0), np.empty(0))
    edges = np.geomspace(max(priority, 1e-6 * top), top, _YEARLY_SLICES + 1)
    return Slices.of(np.diff(edges), total.sf((edges[1:] + edges[:-1]) / 2))
