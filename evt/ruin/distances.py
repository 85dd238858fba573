"""Distances between distributions, and measures of how smooth the density of a sum is."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy import fft

from evt.core.arrays import FloatArray
from evt.core.errors import NotApplicableError, require
from evt.distributions.law import Law, quadrature
from evt.distributions.scipy_law import as_claim_law


def survival_gap(law: Law, other: Law) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Quadrature points, their weights, and |F - F'| at them."""
    law, other = as_claim_law(law), as_claim_law(other)
    x, weights = quadrature(law, other)
    return x, weights, np.abs(law.sf(x) - other.sf(x))


def uniform_distance(law: Law, other: Law) -> float:
    """sup |F - F'|."""
    return float(survival_gap(law, other)[2].max())


def kantorovich(law: Law, other: Law) -> float:
    """K, the integral of |F - F'|."""
    _, weights, gap = survival_gap(law, other)
    return math.inf if _diverges(law, other, 1) else float(weights @ gap)


def second_pseudomoment(law: Law, other: Law) -> float:
    """k2, twice the integral of x |F - F'|."""
    x, weights, gap = survival_gap(law, other)
    return math.inf if _diverges(law, other, 2) else float(2 * (weights * x) @ gap)


def total_variation(laws: Law | Sequence[Law], others: Law | Sequence[Law]) -> tuple[float, float]:
    """V and v2, the integrals of |f - f'| and of |x|^2 |f - f'|, for one distribution or several independent ones.

    Beyond two lines they are bounded from above by changing one line at a time.
    """
    first, second = as_vector(laws), as_vector(others)
    require(len(first) == len(second), "Give as many laws in one model as in the other.")
    require(all(law.tail_shape > -math.inf for law in first + second), "This distance needs laws with densities.")
    pairs = list(zip(first, second, strict=True))
    if len(pairs) > 2:
        squares = [max(law.var() + law.mean() ** 2 for law in pair) for pair in pairs]
        by_line = [total_variation(*pair) for pair in pairs]
        weighted = sum(v2 + v * (sum(squares) - own) for (v, v2), own in zip(by_line, squares, strict=True))
        return sum(v for v, _ in by_line), weighted
    edges = [_edges(pair, 200_000 if len(pairs) == 1 else 2000) for pair in pairs]
    masses = [
        reduce(np.multiply.outer, [-np.diff(law.sf(e)) for law, e in zip(side, edges, strict=True)])
        for side in (first, second)
    ]
    gap = np.abs(masses[0] - masses[1])
    square = reduce(np.add.outer, [((e[1:] + e[:-1]) / 2) ** 2 for e in edges])
    return float(gap.sum()), math.inf if any(_diverges(*pair, 2) for pair in pairs) else float((gap * square).sum())


def mu(laws: Law | Sequence[Law], others: Law | Sequence[Law]) -> float:
    """The distance mu = max(V, v2 / 2), with V and v2 from `total_variation`."""
    variation, weighted = total_variation(laws, others)
    return max(variation, weighted / 2)


def as_vector(laws: Law | Sequence[Law]) -> list[Law]:
    return [as_claim_law(law) for law in (laws if isinstance(laws, Sequence) else [laws])]


def _diverges(law: Law, other: Law, order: int) -> bool:
    return law != other and max(as_claim_law(law).tail_shape, as_claim_law(other).tail_shape) >= 1 / order


def _edges(laws: Sequence[Law], cells: int) -> FloatArray:
    body, end = (max(law.isf(p) for law in laws) for p in (1e-4, 1e-30))
    return np.unique(np.append(np.linspace(0, body, cells), np.geomspace(body, end, cells // 4)))


def smoothness(law: Law, terms: int = 1) -> tuple[float, float, float]:
    """The largest sup |g'|, integral of |g'| and integral of |g''| over the densities g of (X1 + ... + Xj) / sqrt(j).

    It takes j from `terms` to `terms` + 7, and the normal limit. A measure that grows as the grid is refined belongs to
    a density that is not smooth enough, and is infinite.
    """
    sd = math.sqrt(law.var())
    if not 0 < sd < math.inf:
        raise NotApplicableError("The bound needs a positive, finite variance.")
    fine, rough = (_roughness(law, terms, nodes) for nodes in (2**15, 2**14))
    normal = np.array([math.exp(-0.5) / sd**2, 2 / sd, 4 * math.exp(-0.5) / sd**2]) / math.sqrt(2 * math.pi)
    slope, first, second = np.where(fine > 1.05 * rough, np.inf, np.maximum(fine, normal))
    return float(slope), float(first), float(second)


def _roughness(law: Law, terms: int, nodes: int) -> FloatArray:
    step = law.isf(1e-10) / nodes
    size = fft.next_fast_len((terms + 7) * nodes + 8, real=True)
    spectrum, measures = fft.rfft(-np.diff(law.sf(step * np.arange(nodes + 1))), size), []
    for j in range(terms, terms + 8):
        h = step / math.sqrt(j)
        slopes = np.diff(np.pad(fft.irfft(spectrum**j, size) / h, 2)) / h
        measures.append([np.abs(slopes).max(), np.abs(slopes).sum() * h, np.abs(np.diff(slopes)).sum()])
    return np.asarray(np.max(measures, axis=0))
