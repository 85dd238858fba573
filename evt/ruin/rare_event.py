"""Monte Carlo estimators of ultimate ruin, whose relative error stays small however rare it is."""

import numpy as np

from evt.core.arrays import FloatArray
from evt.core.errors import require
from evt.distributions.discretisation import claim_nodes
from evt.distributions.law import Law, integrate
from evt.ruin.probability import Probability
from evt.ruin.ultimate import integrated_tail

_MOST_DRAWS = 3e8


def heavy_tailed(severity: Law, ratio: float, capital: float, size: int, rng: np.random.Generator) -> Probability:
    """Asmussen and Kroese: given all ladder heights but one, the exact chance that the last is largest and ruins."""
    require(size / (1 - ratio) < _MOST_DRAWS, "The loading is too thin for so many replications; use fewer.")
    nodes = claim_nodes(severity, 0.002)
    depth = np.maximum.accumulate(-np.log(integrated_tail(severity, nodes).clip(1e-300)))
    counts = np.sort(rng.geometric(1 - ratio, size))
    total, largest = np.zeros((2, size))
    for drawn in range(1, int(counts[-1])):
        first = int(np.searchsorted(counts, drawn, side="right"))
        heights = np.interp(rng.standard_exponential(size - first), depth, nodes)
        total[first:] += heights
        largest[first:] = np.maximum(largest[first:], heights)
    estimates = ratio * counts * integrated_tail(severity, np.maximum(largest, capital - total))
    # The number of heights has a known mean and explains nearly all the variance far out.
    spare = counts - 1 / (1 - ratio)
    slope = np.cov(estimates, counts)[0, 1] / counts.var(ddof=1) if counts[0] < counts[-1] else 0.0
    return _summary(estimates - slope * spare)


def light_tailed(severity: Law, decay: float, capital: float, size: int, rng: np.random.Generator) -> Probability:
    """Siegmund: ladder heights tilted by the adjustment coefficient always ruin, each path weighted exp(-R depth)."""
    nodes = claim_nodes(severity, 0.001)
    mass = integrate(lambda x: np.exp(decay * x + severity.logsf(x)), nodes[:-1], nodes[1:])
    cdf = np.append(0.0, np.cumsum(mass)) / mass.sum()
    require(
        size * capital / (np.diff(cdf) @ nodes[1:]) < _MOST_DRAWS, "The capital is too large for so many replications."
    )
    depth, alive = np.zeros(size), np.arange(size)
    while alive.size:
        depth[alive] += np.interp(rng.random(alive.size), cdf, nodes)
        alive = alive[depth[alive] <= capital]
    return _summary(np.exp(-decay * depth))


def _summary(estimates: FloatArray) -> Probability:
    return Probability.sampled(float(estimates.mean()), float(estimates.std(ddof=1) / np.sqrt(len(estimates))))
