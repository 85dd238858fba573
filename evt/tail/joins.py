"""Whether the largest claims follow one GPD, or a second one takes over among them."""

import math
from dataclasses import dataclass

import numpy as np

from evt.core.arrays import BoolArray, FloatArray
from evt.distributions.extreme import shrink
from evt.tail.gpd_likelihood import maximise

_STEP = 1.2  # between the numbers of claims above the points tried
_HIGHEST_SHARE = 0.8  # of the claims that may lie above a join


@dataclass(frozen=True)
class Join:
    """`evidence` is twice the log of the likelihood ratio of two GPDs, joined below the `above` largest claims."""

    above: int
    evidence: float
    shape_above: float


def log_likelihood(excesses: FloatArray, censored: BoolArray, shape: float, scale: float) -> float:
    # At shape -1 the largest claim lies on the end itself.
    reduced = shrink(shape, excesses / scale * (1 - 1e-12))
    if not np.isfinite(reduced).all():
        return -math.inf
    return -float(reduced.sum() + (shape * reduced[~censored] + math.log(scale)).sum())


def likeliest_join(
    top: FloatArray, censored: BoolArray, threshold: float, shape: float, scale: float, fewest: int
) -> Join | None:
    """Find the best point at which to join a second GPD, or None if there are too few claims to split.

    `top` are the claims in descending order; `shape` and `scale` are those of one GPD fitted above `threshold`.
    """
    excesses, n = top - threshold, len(top)
    if _HIGHEST_SHARE * n < fewest:
        return None
    tried = np.geomspace(fewest, _HIGHEST_SHARE * n, 1 + int(math.log(_HIGHEST_SHARE * n / fewest, _STEP)))
    ranks = np.unique(np.searchsorted(-excesses, -excesses[tried.astype(int)]))  # tied claims stay on one side
    counts = [k for k in ranks if k >= fewest and _varied(top[:k], censored[:k]) and _varied(top[k:], censored[k:])]
    if not counts:
        return None

    # The lower piece knows of the claims above the point only that they passed it.
    points, beyond = excesses[counts, None], np.arange(n) < np.array(counts)[:, None]
    lower, upper = np.minimum(excesses, points), np.maximum(excesses - points, 0.0)
    lower_fits = np.column_stack(maximise(lower, beyond | censored))
    upper_fits = np.column_stack(maximise(upper, np.broadcast_to(censored, upper.shape)))
    whole = log_likelihood(excesses, censored, shape, scale)
    joins = []
    for row, k in enumerate(counts):
        below = log_likelihood(lower[row], beyond[row] | censored, *lower_fits[row])
        above = log_likelihood(upper[row, :k], censored[:k], *upper_fits[row])
        joins.append(Join(int(k), 2 * (below + above - whole), float(upper_fits[row, 0])))
    return max(joins, key=lambda join: join.evidence)


def _varied(claims: FloatArray, censored: BoolArray) -> bool:
    return len(np.unique(claims[~censored])) >= 3
