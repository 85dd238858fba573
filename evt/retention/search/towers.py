"""A tower as a broker would place it: a few layers up to a top, each with the reinstatements that it needs."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from evt.core.amounts import round_amounts, round_up, roundest
from evt.projection.engines.recovery_moments import loss_reached
from evt.projection.engines.steady import cover_needed, relaxed
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.programme import Terms
from evt.reinsurance.treaties import BaseTreaty, Programme
from evt.retention.options import DecisionOptions

NEGLIGIBLE = 0.01
"""A yearly limit is ample if it runs out with less than this share of the ruin target's chance."""
_EDGE_RATIO, _MOST_EDGES = 5, 4
_EDGE_STEPS = (1, 1.5, 2, 3, 5)
_THINNEST_LAYER, _THINNEST_TOWER = 1.5, 2  # the ratio of the top to the priority
_ROUNDING = 1.04  # the most that a top is raised to make it rounder
_MOST_REINSTATEMENTS = 5  # a per-risk layer that needs more gets an aggregate limit
_MOST_FREQUENT_EVENT = 2  # in years: a cat XL is not sold below it


def build_tower(
    treaty: BaseTreaty, before: Programme, height: float, models: Sequence[ClaimsModel], options: DecisionOptions
) -> Programme:
    """From the treaty's priority up to `height` times the loss that comes as often as the ruin target, or times
    twice the priority if that is more, but never beyond the largest loss. Empty where that leaves no room.

    The first of the `models` is the fitted one. Ruin between year ends cannot follow a yearly limit, so there is none.
    """
    target = options.ruin_probability
    keys, priority = (Terms.of(relaxed(before)), Terms.of((treaty.layer(0.0, math.inf),))), treaty.level

    def reached(model: ClaimsModel, years: float) -> float:
        """The term that ends up, under any index clause, at the loss of this return period."""
        return loss_reached(model, *keys, years)

    anchor = reached(models[0], 1 / target)
    if treaty.acts_on == "event" and priority < reached(models[0], _MOST_FREQUENT_EVENT):
        return ()
    largest = max(reached(model, math.inf) for model in models)
    top = min(height * max(anchor, _THINNEST_TOWER * priority), largest)
    if top <= priority * (1 + 1e-9) or reached(models[0], math.inf) <= priority:
        return ()
    edges = [priority, *_inner_edges(anchor, priority, top), roundest(top, _ROUNDING * top) or top]
    layers = []
    for low, high in pairwise(edges):
        limit = float(f"{high - low:.12g}")
        layer = treaty.layer(low, limit)
        if options.ruin_basis == "year_end":
            needed = cover_needed(models, before, layer, NEGLIGIBLE * target)
            layer = treaty.layer(low, limit, **_yearly_terms(needed, limit, treaty.acts_on == "event"))
        layers.append(layer)
    return tuple(layers)


def _inner_edges(anchor: float, priority: float, top: float) -> list[float]:
    """The edges between the layers. They are fixed fractions of the anchor, so
    that moving the priority or the top leaves the other layers as they are.
    """
    wanted = [anchor / _EDGE_RATIO**step for step in range(_MOST_EDGES, -1, -1)] if anchor else []
    edges = [
        min(round_amounts(edge / 2, 2 * edge, _EDGE_STEPS), key=lambda amount: abs(math.log(amount / edge)))
        for edge in wanted
    ]
    return [edge for edge in edges if _THINNEST_LAYER * priority <= edge <= top / _THINNEST_LAYER][-_MOST_EDGES:]


def _yearly_terms(needed: float, limit: float, on_events: bool) -> dict[str, Any]:
    """A cat XL is reinstated at 100% and a per-risk one free. A rate that changed with the number of reinstatements
    would make the value jump there, and the search would settle on the jump.
    """
    count = max(math.ceil(needed / limit) - 1, 1)
    if count > _MOST_REINSTATEMENTS and not on_events:
        return {"aggregate_limit": round_up(needed)}
    return {"reinstatements": [1.0 if on_events else 0.0] * count}
