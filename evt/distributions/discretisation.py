"""Discretises a severity: finitely many amounts, with the same limited mean as the distribution at each."""

import math

import numpy as np

from evt.core.arrays import FloatArray
from evt.distributions.empirical import Empirical
from evt.distributions.law import Law


def claim_nodes(law: Law, spacing: float, cap: float = math.inf) -> FloatArray:
    """The points of a discretised severity: 0, then `spacing` apart in ratio where it has mass, then wider apart."""
    end = min(law.support[1], cap)
    typical = min(law.isf(0.5 * law.sf(0.0)), end)
    top = min(end, law.isf(1e-30), 1e12 * typical)
    low = min(max(law.ppf(1e-4), 1e-3 * typical), top)
    high = min(max(law.isf(1e-9), low), top)
    dense = np.geomspace(low, high, 2 + int(math.log(high / low) / spacing))
    sparse = np.geomspace(high, top, 2 + int(math.log(top / high) / min(30 * spacing, 0.2)))
    nodes = np.concatenate([[0.0], low * np.geomspace(1e-3, 1, 30)[:-1], dense[:-1], sparse[:-1], [top]])
    return np.asarray(nodes[np.append(np.diff(nodes) > 1e-9 * nodes[1:], True)])


def node_weights(law: Law, nodes: FloatArray) -> FloatArray:
    """The probabilities, along the last axis of `nodes`, that keep E min(X, node) at every node.

    The last node takes all that lies beyond it.
    """
    survival = np.diff(law.limited_mean(nodes)) / np.diff(nodes)
    far = survival < 1e-7  # limited means no longer differ here, but the survival function is smooth
    if far.any() and not isinstance(law, Empirical):
        low, high = nodes[..., :-1][far], nodes[..., 1:][far]
        survival[far] = (law.sf(low) + 4 * law.sf((low + high) / 2) + law.sf(np.nextafter(high, 0))) / 6
    return weights_from_survival(survival)


def weights_from_survival(survival: FloatArray) -> FloatArray:
    """Node probabilities from the mean survival between consecutive nodes."""
    edged = np.empty((*survival.shape[:-1], survival.shape[-1] + 2))
    edged[..., 0], edged[..., -1] = 1.0, 0.0
    np.clip(survival, 0, 1, out=edged[..., 1:-1])
    weights = edged[..., :-1] - edged[..., 1:]
    if weights.min() >= 0:  # as it is but for rounding; the running minimum is slow
        return weights
    return -np.diff(np.minimum.accumulate(edged, axis=-1))


def discretise(law: Law, spacing: float, cap: float = math.inf) -> tuple[FloatArray, FloatArray]:
    """Increasing amounts, and their probabilities, that stand for min(X, cap) and have its mean if it has one."""
    if isinstance(law, Empirical) and len(law.values) <= 20 / spacing:
        return np.minimum(law.values, cap), law.weights
    nodes = claim_nodes(law, spacing, cap)
    weights = node_weights(law, nodes)
    shape, top = law.tail_shape, nodes[-1]
    if top < min(law.support[1], cap) and shape > 0:
        # One more point carries the mean of the power tail beyond the last node, and its variance if it has one.
        stretch = 2 * (1 - shape) / (1 - 2 * shape) if shape < 0.5 else 1.0
        excess = min(top * shape / (1 - shape) if shape < 1 else top, cap - top)
        stretch = min(stretch, (cap - top) / excess)
        beyond = min(law.sf(top), weights[-1]) / stretch
        return np.append(nodes, top + excess * stretch), np.append(weights[:-1], [weights[-1] - beyond, beyond])
    return nodes, weights
