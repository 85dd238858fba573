"""Exponential moments of a claim, and the adjustment coefficient."""

import math
from collections.abc import Callable

import numpy as np
from scipy import optimize

from evt.distributions.law import Law, quadrature


def tilted_integral(severity: Law, power: int = 0) -> Callable[[float], float]:
    """r -> the integral of x^power exp(r x) S(x), infinite where it diverges. At power 0: (E exp(r X) - 1) / r."""
    x, weights = quadrature(severity)
    log_survival, unbounded = severity.logsf(x), math.isinf(severity.support[1])

    def integral(r: float) -> float:
        exponent = r * x + log_survival
        if r > 0 and (severity.heavy or exponent.max() > 600 or (unbounded and exponent[-1] > exponent.max() - 9)):
            return math.inf
        return float((weights * x**power) @ np.exp(exponent))

    return integral


def positive_root(excess: Callable[[float], float], guess: float) -> float | None:
    """The root of a function that starts below zero and rises, perhaps to infinity; None if it jumps over zero."""
    high = guess
    for _ in range(200):
        if excess(high) > 0:
            root = optimize.brentq(
                lambda r: math.atan(excess(r)), 0.0, high, xtol=1e-14 * high, rtol=1e-13, maxiter=300
            )
            return float(root) if abs(excess(root)) < 1e-6 else None
        high *= 2
    return None
