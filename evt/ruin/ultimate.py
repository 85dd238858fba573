"""Ultimate ruin as a geometric sum of ladder heights, whose distribution is the integrated tail of a claim.

`ratio` is expected claims over premium, below 1 throughout.
"""

import math

import numpy as np
from scipy import fft, linalg

from evt.core.arrays import FloatArray
from evt.distributions.composite import Mixture, Retained
from evt.distributions.empirical import Empirical
from evt.distributions.gumbel_domain import Gamma
from evt.distributions.law import Law, integrate

_DAMPING = 20.0


def integrated_tail(severity: Law, x: FloatArray) -> FloatArray:
    """P(ladder height > x) = E max(X - x, 0) / E X."""
    tail = (1 - severity.limited_mean(x) / severity.mean()).clip(0)
    far = (tail < 1e-7) & (x < severity.support[1])
    if far.any():  # the difference has lost its digits, so integrate inwards from the far end
        edges = np.union1d(x[far], severity._knots[severity._knots > x[far].min()])
        beyond = np.append(np.cumsum(integrate(severity.sf, edges[:-1], edges[1:])[::-1])[::-1], 0.0)
        tail[far] = beyond[np.searchsorted(edges, x[far])] / severity.mean()
    return tail


def bracket(
    severity: Law, ratio: float, most_capital: float, nodes: int, decay: float = 0.0
) -> tuple[FloatArray, FloatArray]:
    """Lower and upper bounds on ruin at `nodes` + 1 capitals from 0, by rounding the ladder heights down and up.

    `decay`, the adjustment coefficient, keeps tiny probabilities above the rounding error of the transform.
    """
    step, size = most_capital / nodes, 1024 * fft.next_fast_len(nodes // 512 + 1, real=True)
    k = np.arange(nodes + 1, dtype=float)
    tail = integrated_tail(severity, step * (k + 1))
    growth = min(0.95 * decay * step, 500 / nodes)
    while growth and ratio * (1 + math.expm1(growth) * (1 + math.exp(growth) * tail @ np.exp(growth * k))) >= 1:
        growth *= 0.7
    tilt = np.exp((growth - _DAMPING / size) * k)
    # The points on the circle, as products of coarse and fine turns: far fewer exponentials.
    coarse, fine = (np.exp(-2j * np.pi / size * turns) for turns in (np.arange(0, size // 2 + 1, 256), np.arange(256)))
    z = np.outer(coarse * math.exp(growth - _DAMPING / size), fine).ravel()[: size // 2 + 1]
    rounded_down, gap, bounds = fft.rfft(tail * tilt, size), 1 - z, []
    for tails, side in ((rounded_down, -1), (1 + z * rounded_down, 1)):
        below = gap * tails
        below += (1 - ratio) / ratio
        tilted = fft.irfft(np.divide(tails, below, out=below), size, overwrite_x=True)
        noise = 1e-14 / (1 - ratio) * math.sqrt(tilted @ tilted / size)
        ruin = (tilted[: nodes + 1] * (1 + side * 1e-8) + side * noise) / tilt  # 1e-8 covers the wrap
        bounds.append(ruin.clip(0, ratio, out=ruin))
    lower, upper = bounds
    # A continuous height exceeds its rounded-down value, so a rounded sum that reaches the capital is ruin already.
    return np.append(ratio, lower[:-1]), upper


def exact(severity: Law, ratio: float, capital: float) -> float | None:
    """The closed form for mixtures of exponential and whole-shaped gamma claims, or for a few claim amounts."""
    if isinstance(severity, Retained) and math.isinf(severity.priority):
        return exact(severity.law, ratio, capital / severity.share)
    if isinstance(severity, Empirical):
        return _finitely_many(severity, ratio, capital)
    laws, weights = (severity.laws, severity.weights) if isinstance(severity, Mixture) else ((severity,), np.ones(1))
    gammas = [law for law in laws if isinstance(law, Gamma) and law.shape % 1 == 0 and law.shape <= 100]
    if len(gammas) < len(laws):
        return None
    # Such a claim is the time that a chain of exponential phases takes; the ladder heights run through the same chain.
    chain = linalg.block_diag(*((np.eye(int(g.shape), k=1) - np.eye(int(g.shape))) / g.scale for g in gammas))
    start = np.concatenate([weight * np.eye(int(g.shape))[0] for g, weight in zip(gammas, weights, strict=True)])
    ladder = -ratio / severity.mean() * start @ np.linalg.inv(chain)
    return float((ladder @ linalg.expm((chain - np.outer(chain.sum(axis=1), ladder)) * capital)).sum())


def _finitely_many(severity: Empirical, ratio: float, capital: float) -> float | None:
    """The sum alternates, so it is used only while its terms are small enough not to cancel."""
    pace = ratio / severity.mean()
    if pace * capital > 5 or len(severity.values) > 20:
        return None
    sums, chances, survival = np.zeros(1), np.ones(1), 0.0
    for count in range(80):
        left = pace * (capital - sums)
        survival += float(chances @ ((-left) ** count * np.exp(left))) / math.factorial(count)
        reached = np.add.outer(sums, severity.values).ravel()
        sums, position = np.unique(reached[reached <= capital], return_inverse=True)
        if len(sums) > 5000:
            return None
        chances = np.bincount(position, np.outer(chances, severity.weights).ravel()[reached <= capital]).astype(float)
    return 1 - (1 - ratio) * survival
