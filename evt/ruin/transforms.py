"""Ruin in continuous time within a horizon, by inverting its Laplace transform in both capital and time.

With k(s) = c s + ln E exp(-s x a year's claims) and r(d) the root of k(r) = d in the right half-plane, the transform of
psi(u, t) is (k(s) / s - d / r) / (d (k(s) - d)). The cost does not grow with the number of claims a year.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import optimize, special

from evt.core.arrays import ComplexArray, FloatArray
from evt.distributions.counts import Count

_DAMPING = 17.0
_AVERAGED = 12
_NUDGE = 1e-6


def _euler(terms: int, at: float) -> tuple[ComplexArray, FloatArray]:
    """Abate and Whitt's points and weights: f(at) is the weighted sum of the real parts of the transform."""
    k = np.arange(terms + _AVERAGED + 1)
    weights = (-1.0) ** k * np.where(k <= terms, 1.0, special.bdtrc((k - terms - 1).clip(0), _AVERAGED, 0.5))
    weights[0] /= 2
    return np.asarray(_DAMPING / 2 + 1j * np.pi * k, complex) / at, weights * math.exp(_DAMPING / 2) / at


@dataclass(frozen=True, eq=False)
class Claim:
    """The amounts that a claim takes, with their probabilities."""

    amounts: FloatArray
    weights: FloatArray
    _last: dict[bytes, ComplexArray] = field(default_factory=dict)

    @property
    def mean(self) -> float:
        return float(self.weights @ self.amounts)

    def gaps(self, s: ComplexArray) -> ComplexArray:
        """E exp(-s X) - 1. The last answer is kept, since processes that differ only in their rate ask the same."""
        gaps = self._last.get(s.tobytes())
        if gaps is None:
            gaps = np.array([np.expm1(-point * self.amounts) @ self.weights for point in s])
            self._last.clear()
            self._last[s.tobytes()] = gaps
        return gaps


@dataclass(frozen=True, eq=False)
class Transform:
    """Each of `sources` is a year's count with its claim. A count that is not Poisson comes in bursts."""

    premium_rate: float
    sources: tuple[tuple[Count, Claim], ...]
    _roots: dict[float, list[complex]] = field(default_factory=dict)

    @property
    def rate(self) -> float:
        return sum(count.mean() for count, _ in self.sources)

    @property
    def yearly_claims(self) -> float:
        return sum(count.mean() * claim.mean for count, claim in self.sources)

    def exponent(self, s: ComplexArray) -> ComplexArray:
        return np.asarray(self.premium_rate * s + sum(count.log_pgf(claim.gaps(s)) for count, claim in self.sources))

    def _exponent_and_slope(self, s: complex) -> tuple[complex, complex]:
        value, slope = self.premium_rate * s, complex(self.premium_rate)
        for count, claim in self.sources:
            gaps = np.expm1(-s * claim.amounts)
            gap = gaps @ claim.weights
            here, nearer_zero = count.log_pgf(np.array([gap, gap * (1 - _NUDGE)]))
            value += here
            slope -= (here - nearer_zero) / (_NUDGE * gap) * ((gaps + 1) @ (claim.weights * claim.amounts))
        return value, slope

    def _real_root(self, level: float) -> float:
        def excess(s: float) -> float:
            return float(self.exponent(np.array([s + 0j]))[0].real - level) / s

        high = 1.01 * (level + self.rate) / self.premium_rate
        return 0.0 if excess(1e-15 * high) >= 0 else float(optimize.brentq(excess, 1e-15 * high, high, xtol=1e-300))

    def roots(self, levels: ComplexArray, horizon: float) -> ComplexArray:
        """Solve Lundberg's equation k(r) = level for each level by Newton's method, starting from the root before."""
        known = self._roots.setdefault(horizon, [complex(self._real_root(levels[0].real))])
        for level in levels[len(known) :]:
            root = known[-1]
            for _ in range(200):
                value, slope = self._exponent_and_slope(root)
                miss = value - level
                step = miss / slope
                # The plain fixed-point step is slow, but it never leaves the half-plane.
                root -= step if (root - step).real > 0 else miss / self.premium_rate
                if abs(step) < 1e-9 * abs(root):
                    break
            else:
                raise ArithmeticError("Lundberg's equation did not converge.")
            known.append(root)
        return np.array(known[: len(levels)])

    def ruin(self, capital: float, horizon: float, terms: int) -> float:
        d, in_time = _euler(terms, horizon)
        r = self.roots(d, horizon)
        if capital < 1e-12 * self.premium_rate / self.rate:
            return float(in_time @ (1 / d - 1 / (self.premium_rate * r)).real)
        s, in_capital = _euler(terms, capital)
        k = self.exponent(s)[:, None]
        upper, lower = (
            (kk / ss - d / r) / (d * (kk - d)) for kk, ss in ((k, s[:, None]), (k.conj(), s[:, None].conj()))
        )
        return float(in_capital @ (upper + lower).real @ in_time / 2)

    def ultimate(self, capital: float, terms: int) -> float:
        """The transform of ultimate ruin is 1 / s - profit / k(s). Unlike a grid, it does not mind a thin loading."""
        claims = self.yearly_claims
        if claims >= self.premium_rate or capital < 1e-12 * self.premium_rate / self.rate:
            return min(claims / self.premium_rate, 1.0)
        s, weights = _euler(terms, capital)
        return float(weights @ (1 / s - (self.premium_rate - claims) / self.exponent(s)).real)

    def scale_ratio(self, low: float, high: float, terms: int) -> float:
        """W(low) / W(high) for the scale function W, which is 1 - psi up to a factor wherever ruin is not certain."""
        shift = self._real_root(0.0)

        def shifted(x: float) -> float:
            if x == 0:
                return 1 / self.premium_rate
            s, weights = _euler(terms, x)
            return float(weights @ (1 / self.exponent(s + shift)).real)

        return math.exp(shift * (low - high)) * shifted(low) / shifted(high)
