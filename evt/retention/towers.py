"""A tower as a broker would place it: a few layers up to a top, each with the reinstatements that it needs."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from evt.amounts import round_amounts, round_up, roundest
from evt.projection.engines.burdens import loss_reached
from evt.projection.engines.steady import cover_needed, relaxed
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.programme import Terms
from evt.reinsurance.treaties import BaseTreaty, Programme

NEGLIGIBLE = 0.01
"""A yearly limit is ample if it runs out with less than this share of the ruin target's chance."""
_EDGE_RATIO, _MOST_EDGES = 5, 4
_EDGE_STEPS = (1, 1.5, 2, 3, 5)
_THINNEST_FIRST, _THINNEST_LAST = 1.5, 2  # the ratio of a layer's top to its priority
_ROUNDING = 1.04  # the most that a top is raised to make it rounder
_MOST_PAID, _MOST_FREE = 3, 5  # reinstatements; a layer that needs more gets an aggregate limit
_MOST_FREQUENT_EVENT = 2  # in years: a cat XL is not sold below it


def build_tower(
    treaty: BaseTreaty, before: Programme, height: float, is_last: bool, models: Sequence[ClaimsModel], target: float
) -> Programme:
    """From the treaty's priority up to `height` times the loss that comes as often as the ruin `target`, or times
    twice the priority if that is more, but never beyond the largest loss. Empty where that leaves no room.

    The first of the `models` is the fitted one.
    """
    keys, priority = (Terms.of(relaxed(before)), Terms.of((treaty.layer(0.0, math.inf),))), treaty.level
    anchor = loss_reached(models[0], *keys, 1 / target)
    if treaty.acts_on == "event" and priority < loss_reached(models[0], *keys, _MOST_FREQUENT_EVENT):
        return ()
    largest = max(loss_reached(model, *keys, math.inf) for model in models)
    top = min(height * max(anchor, _THINNEST_LAST * priority), largest)
    if top <= priority * (1 + 1e-9) or loss_reached(models[0], *keys, math.inf) <= priority:
        return ()
    edges = [priority, *_inner_edges(anchor, priority, top), roundest(top, _ROUNDING * top) or top]
    layers = []
    for low, high in pairwise(edges):
        limit = float(f"{high - low:.12g}")
        needed = cover_needed(models, before, treaty.layer(low, limit), NEGLIGIBLE * target)
        layers.append(treaty.layer(low, limit, **_yearly_terms(needed, limit, is_last)))
    return tuple(layers)


def _inner_edges(anchor: float, priority: float, top: float) -> list[float]:
    """They hang from the anchor, so that moving the priority or the top leaves the other layers as they are."""
    wanted = [anchor / _EDGE_RATIO**step for step in range(_MOST_EDGES, -1, -1)] if anchor else []
    edges = [
        min(round_amounts(edge / 2, 2 * edge, _EDGE_STEPS), key=lambda amount: abs(math.log(amount / edge)))
        for edge in wanted
    ]
    return [edge for edge in edges if _THINNEST_FIRST * priority <= edge <= top / _THINNEST_LAST][-_MOST_EDGES:]


def _yearly_terms(needed: float, limit: float, is_last: bool) -> dict[str, Any]:
    """Remote layers are reinstated at 100% and working ones free. So is any layer that another treaty follows."""
    count = max(math.ceil(needed / limit) - 1, 1)
    if count > _MOST_FREE:
        return {"aggregate_limit": round_up(needed)}
    return {"reinstatements": [1.0 if count <= _MOST_PAID and is_last else 0.0] * count}
