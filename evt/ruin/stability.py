"""How far ruin can be wrong if the model is: the bounds of Gordienko and Vazquez-Ortega.

Each takes the true model and then the approximating one, checks its own conditions, and names one that fails.
"""

import math
from collections.abc import Sequence

import numpy as np

from evt.core.errors import NotApplicableError
from evt.distributions.law import Law, quadrature
from evt.distributions.scipy_law import as_claim_law
from evt.ruin.discrete import DiscreteTime
from evt.ruin.distances import (
    as_vector,
    kantorovich,
    mu,
    second_pseudomoment,
    smoothness,
    survival_gap,
    total_variation,
    uniform_distance,
)
from evt.ruin.light_tails import tilted_integral
from evt.ruin.process import CramerLundberg
from evt.ruin.renewal import SparreAndersen

__all__ = [
    "capital_bound", "discrete_bound", "empirical_bound", "empirical_waits_bound", "kantorovich", "mu", "ruin_bound",
    "ruin_time_bound", "sample_size", "second_pseudomoment", "smoothness", "total_claims_bound", "total_variation",
    "uniform_distance", "weighted_ruin_bound",
]  # fmt: skip


def _needs(holds: object, condition: str) -> None:
    if not holds:
        raise NotApplicableError(f"This bound needs {condition}.")


def _equal(one: float, other: float) -> bool:
    return math.isfinite(one) and math.isclose(one, other, rel_tol=1e-6)


def ruin_bound(process: CramerLundberg, approximation: CramerLundberg) -> float:
    """A bound on |psi - psi'| at every capital: (r K + |r - r'| m') / max(c - r m, c - r' m')."""
    _needs(_equal(process.premium_rate, approximation.premium_rate), "the same premium rate in both models")
    _needs(
        min(process.loading, approximation.loading) > 0, "a net profit (premium above expected claims) in both models"
    )
    gap = process.rate * kantorovich(process.severity, approximation.severity)
    gap += abs(process.rate - approximation.rate) * approximation.severity.mean()
    return gap / max(each.premium_rate - each.rate * each.severity.mean() for each in (process, approximation))


def weighted_ruin_bound(
    process: CramerLundberg, approximation: CramerLundberg, a: float, b: float | None = None
) -> float:
    """A bound on exp(a u) |psi(u) - psi'(u)|, for light tails. `b` is at least R, and is R by default."""
    _needs(_equal(process.premium_rate, approximation.premium_rate), "the same premium rate in both models")
    decay, c = process.adjustment_coefficient(), process.premium_rate
    _needs(0 < a < min(decay, approximation.adjustment_coefficient()), "0 < a < both adjustment coefficients")
    b = decay if b is None else b
    tilted = tilted_integral(approximation.severity)
    _needs(b >= decay, "b at least the true model's adjustment coefficient")
    _needs(math.isfinite(tilted(b) + tilted_integral(process.severity)(b)), "E exp(b X) finite in both models")
    x, weights, gap = survival_gap(process.severity, approximation.severity)
    x, mass = x[gap > 0], (weights * gap)[gap > 0]
    distance = float(np.exp(b * x + np.log(mass.clip(1e-300))).sum())
    if process.rate == approximation.rate and x.size:
        beyond = np.exp(a * x + np.log(np.cumsum(mass[::-1])[::-1].clip(1e-300))).max()
        before = (np.exp((a - decay) * x) * np.cumsum(np.exp(decay * x + np.log(mass.clip(1e-300))))).max()
        distance = min(distance, float(beyond + before))
    top = tilted(b) * abs(process.rate - approximation.rate) + process.rate * distance
    return top / (c - approximation.rate * tilted(a))


def _absolute_moment(law: Law, order: float, centre: float = 0.0) -> float:
    law = as_claim_law(law)
    _needs(law.tail_shape < 1 / order, f"a finite moment of order {order:g}")
    x, weights = quadrature(law)
    return float(order * (weights * np.abs(x - centre) ** (order - 1)) @ np.where(x < centre, law.cdf(x), law.sf(x)))


def empirical_bound(law: Law, claims: int, e: float = 1.0) -> float:
    """A bound on the expected K between a distribution and the empirical one of a sample of `claims` claims."""
    _needs(e > 0 and claims >= 1, "e > 0 and at least one claim")
    return (1 + 2 / e * math.sqrt(_absolute_moment(law, 2 + e))) / math.sqrt(claims)


def sample_size(process: CramerLundberg, accuracy: float, e: float = 1.0) -> int:
    """Claims enough for the expected error of ruin under their empirical distribution to be at most `accuracy`."""
    _needs(process.loading > 0 and accuracy > 0, "a net profit and a positive accuracy")
    profit = process.premium_rate - process.rate * process.severity.mean()
    return math.ceil((process.rate * empirical_bound(process.severity, 1, e) / (profit * accuracy)) ** 2)


def empirical_waits_bound(waits: Law, observed: int, e: float = 1.0) -> float:
    """A bound on the expected k2 between the waits and the empirical distribution of `observed` of them."""
    _needs(e > 0 and observed >= 1, "e > 0 and at least one wait")
    return (1 + 8 * _absolute_moment(waits, 4 + e, waits.mean()) / e) / math.sqrt(observed)


def discrete_bound(model: DiscreteTime, approximation: DiscreteTime) -> float:
    """A bound on |psi - psi'| in discrete time."""
    _needs(max(model.mean(), approximation.mean()) < 1, "mean claims below the premium in both models")
    size = max(len(model.survival), len(approximation.survival))
    one, other = (np.pad(each.survival, (0, size - len(each.survival))) for each in (model, approximation))
    return float(np.abs(one - other).sum()) / (1 - model.mean())


def total_claims_bound(law: Law, approximation: Law) -> float:
    """A bound on the uniform distance between the distributions of total claims at any time, for equal arrivals."""
    law, approximation = as_claim_law(law), as_claim_law(approximation)
    _needs(_equal(law.mean(), approximation.mean()), "equal mean claims")
    constant = 2 * smoothness(law)[0] + smoothness(approximation)[0]
    _needs(math.isfinite(constant), "densities with a bounded slope")
    return max(1.0, constant) * max(uniform_distance(law, approximation), second_pseudomoment(law, approximation) / 2)


def _constant(laws: list[Law], terms: int) -> float:
    """max(2 s - 1, 3 d n), with d the largest L1 norm of a second derivative of the joint density."""
    measures = [smoothness(law, terms) for law in laws]
    slopes = sorted(first for _, first, _ in measures)
    d = max(*(second for *_, second in measures), slopes[-1] * slopes[-2] if len(laws) > 1 else 0.0)
    _needs(math.isfinite(d), f"a smooth density for the sum of {terms} terms (try more terms)")
    return max(2 * terms - 1, 3 * d * len(laws))


def capital_bound(
    claims: Law | Sequence[Law],
    approximation: Law | Sequence[Law],
    waits: tuple[Law, Law] | None = None,
    horizon: float | None = None,
    terms: int = 1,
) -> float:
    """A bound on V between the capitals of independent lines; half of it bounds the error of any probability.

    `waits` are the true and the approximating distribution, if those differ too. `terms` is the least number of
    claims, or waits, whose sum has a smooth density.
    """
    true, other = as_vector(claims), as_vector(approximation)
    distance = mu(true, other)
    _needs(all(_equal(x.mean(), y.mean()) for x, y in zip(true, other, strict=True)), "equal mean claims in each line")
    c1 = _constant(other, terms)
    _needs(distance <= 1 / (4 * c1), f"mu of the claims at most 1 / (4 c1) = {1 / (4 * c1):.4g}; it is {distance:.4g}")
    if waits is None:
        return c1 * distance
    both, mean = as_vector(waits), waits[0].mean()
    _needs(_equal(mean, both[1].mean()), "equal mean waits")
    _needs(horizon is not None and horizon > 0, "a horizon when the arrivals differ")
    gap, h = mu(*both), _constant(both[1:], terms)
    longest, span = max(law.support[1] for law in both), horizon or 1.0
    bounds = []
    if gap <= min(1 / (4 * h), (mean / (2 * span)) ** 2):
        fourth = max(_absolute_moment(law, 4, mean) for law in both)
        bounds.append(2 * h * gap + (h + 192 * fourth / mean**4) * math.sqrt(gap))
    if math.isfinite(longest) and 0 < gap <= min(1 / (4 * h), math.exp(-mean * span / longest**2)):
        z = math.exp(-((mean / longest) ** 2) / 2)
        bounds.append(h * gap * math.log(gap, z) + 2 * (h + 2 * z / (1 - z)) * gap)
    _needs(bounds, f"mu of the waits at most 1 / (4 h) and (A / 2T)^2; it is {gap:.4g}")
    return c1 * distance + min(bounds)


def ruin_time_bound(
    model: SparreAndersen, approximation: SparreAndersen, capital: float, b: float | None = None
) -> float:
    """A bound on the difference between the ruin-time densities.

    `b`, a constant of the approximating waits, may sharpen it.
    """
    _needs(model.exponential_claims and approximation.exponential_claims, "exponential claims in both models")
    _needs(_equal(model.premium_rate, approximation.premium_rate), "the same premium rate in both models")
    laws = (model._first, approximation._first, model.waits, approximation.waits)
    first, other_first, wait, other_wait = (law.pdf(quadrature(*laws)[0]) for law in laws)
    _needs(
        all(math.isfinite(law.pdf(law.support[0])) and law.tail_shape > -math.inf for law in laws),
        "waits with bounded densities",
    )
    d, other_d = 1 / model.severity.mean(), 1 / approximation.severity.mean()
    middle = other_d * (capital + model.premium_rate * approximation._first.mean()) * np.abs(wait - other_wait).max()
    if b is not None:
        _needs(_equal(model.waits.mean(), approximation.waits.mean()), "equal mean waits")
        gap = max(total_variation(*laws[2:])[0], second_pseudomoment(*laws[2:]) / 2)
        _needs(b > 0 and gap <= 1 / (2 * b), f"max(V, k2 / 2) of the waits at most 1 / (2 b); it is {gap:.4g}")
        middle = min(middle, b * other_first.max() * gap)
    return float(np.abs(first - other_first).max() + middle + 2 * abs(d - other_d) * first.max() / (d * math.e))
