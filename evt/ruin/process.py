"""The Cramer-Lundberg process."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Literal

import numpy as np
import pandas as pd
from scipy import optimize

from evt.core.errors import NotApplicableError, require
from evt.core.messages import Message
from evt.distributions.composite import Retained
from evt.distributions.compound import Compound
from evt.distributions.counts import Poisson
from evt.distributions.discretisation import discretise
from evt.distributions.empirical import Empirical
from evt.distributions.gumbel_domain import Exponential
from evt.distributions.law import Law
from evt.distributions.scipy_law import as_claim_law
from evt.ruin import rare_event, ultimate, whole_claims
from evt.ruin.light_tails import positive_root, tilted_integral
from evt.ruin.paths import Ruins, Walk
from evt.ruin.probability import Probability
from evt.ruin.transforms import Claim, Transform
from evt.ruin.year_end import year_end_capital, year_end_ruin

Basis = Literal["continuous", "year_end"]
Seed = np.random.Generator | int
_RESOLVED = 1e-6  # by Laplace inversion


@dataclass(frozen=True)
class CramerLundberg:
    """Capital + premium_rate x time - the claims so far, which arrive as a Poisson process at `rate`."""

    rate: float
    severity: Law
    premium_rate: float

    def __post_init__(self) -> None:
        require(0 < self.rate < math.inf, f"rate must be a positive number, not {self.rate}.")
        require(0 < self.premium_rate < math.inf, f"premium_rate must be a positive number, not {self.premium_rate}.")
        object.__setattr__(self, "severity", as_claim_law(self.severity))

    @cached_property
    def _ratio(self) -> float:
        """Expected claims over premium, which is also the ultimate ruin probability from no capital if below 1."""
        return self.rate * self.severity.mean() / self.premium_rate

    @property
    def loading(self) -> float:
        """Premium over expected claims, less 1; -1 where the claims have no mean."""
        return 1 / self._ratio - 1

    def net(self, *, share: float = 1.0, priority: float = math.inf, reinsurer_loading: float) -> "CramerLundberg":
        """Keep `share` of each claim, up to `priority`, and pay (1 + reinsurer_loading) x the expected recoveries."""
        require(0 < share <= 1, "share is the part kept: above 0 and at most 1.")
        if math.isinf(self._ratio):
            raise NotApplicableError(Message("cover_without_mean"))
        kept = Retained(self.severity, share, priority)
        price = (1 + reinsurer_loading) * self.rate * (self.severity.mean() - kept.mean())
        require(price < self.premium_rate, "That reinsurance costs more than the whole premium.")
        return CramerLundberg(self.rate, kept, self.premium_rate - price)

    def ruin_probability(
        self, capital: float, horizon: float | None = None, *, basis: Basis = "continuous", tolerance: float = 5e-4
    ) -> Probability:
        """The ruin probability within `horizon`. With none, ultimate ruin, bracketed to `tolerance` if possible."""
        require(0 <= capital < math.inf, f"capital must be a number from 0 up, not {capital}.")
        if _is_ultimate(horizon, basis) or horizon is None:
            return self._ultimate(capital, tolerance)
        if horizon == 0:
            return Probability.exact(0.0)
        most = self._ultimate(capital, 0.02).upper
        if basis == "continuous":
            return self._within(capital, horizon, most)
        fine, rough = (
            year_end_ruin(self._year(nodes), self.premium_rate, capital, int(horizon), nodes // 4)
            for nodes in (2**16, 2**14)
        )
        return Probability.numerical(fine, 2 * abs(fine - rough) + 1e-9, most)

    def ruin_curve(self, most_capital: float, nodes: int = 50_000) -> pd.DataFrame:
        """Ultimate ruin at evenly spaced capitals from 0, as `value` within the guaranteed `lower` and `upper`."""
        require(0 < most_capital < math.inf and 1 <= nodes <= 2**23, "Give a positive capital and 1 to 2^23 nodes.")
        capitals = pd.Index(np.linspace(0, most_capital, nodes + 1), name="capital")
        if self._ratio >= 1:
            return pd.DataFrame(1.0, capitals, ["value", "lower", "upper"])
        lower, upper = ultimate.bracket(self.severity, self._ratio, most_capital, nodes, self._decay or 0.0)
        return pd.DataFrame({"value": (lower + upper) / 2, "lower": lower, "upper": upper}, capitals, copy=False)

    def required_capital(self, target: float, horizon: float | None = None, *, basis: Basis = "continuous") -> float:
        """The least capital at which ruin has at most the `target` probability; infinite if none has."""
        require(0 < target < 1, "target is a probability between 0 and 1.")
        if not _is_ultimate(horizon, basis) and horizon is not None:
            if basis == "year_end":
                return year_end_capital(self._year(2**16), self.premium_rate, target, int(horizon), 2**14)
            if target < _RESOLVED:
                raise NotApplicableError(Message("target_too_small"))
            ruin = partial(self._transforms[0].ruin, horizon=horizon, terms=48)
            return least_capital(ruin, target, self.premium_rate * horizon)
        if self._ratio >= 1:
            return math.inf
        if target >= _RESOLVED:
            return least_capital(partial(self._transforms[0].ultimate, terms=96), target, self.severity.mean())
        return least_capital(lambda capital: self._ultimate(capital, 0.02).value, target, self.severity.mean())

    def adjustment_coefficient(self) -> float:
        """R in rate (E exp(R X) - 1) = premium_rate R. A heavy tail has none until each claim is capped."""
        self._need_profit()
        if self._decay is None:
            raise NotApplicableError(Message("no_adjustment_coefficient"))
        return self._decay

    def lundberg_bound(self, capital: float) -> float:
        return math.exp(-self.adjustment_coefficient() * capital)

    def cramer_approximation(self, capital: float) -> float:
        decay = self.adjustment_coefficient()
        constant = self.loading * self.severity.mean() / (decay * tilted_integral(self.severity, 1)(decay))
        return constant * math.exp(-decay * capital)

    def subexponential_approximation(self, capital: float) -> float:
        """Ruin by one great claim. It holds for heavy tails as capital grows, and can be far too low before that."""
        self._need_profit()
        if not self.severity.heavy:
            raise NotApplicableError(Message("not_subexponential"))
        return min(float(ultimate.integrated_tail(self.severity, np.array([float(capital)]))[0]) / self.loading, 1.0)

    def rare_ruin(self, capital: float, replications: int = 100_000, rng: Seed = 0) -> Probability:
        """Very small ultimate ruin by Monte Carlo: Asmussen-Kroese for heavy tails, importance sampling for light."""
        require(capital >= 0 and replications >= 100, "Give a capital from 0 up and at least 100 replications.")
        if self._ratio >= 1:
            return self._ultimate(capital, 1.0)
        generator = np.random.default_rng(rng)
        if self._decay is None:
            return rare_event.heavy_tailed(self.severity, self._ratio, capital, replications, generator)
        return rare_event.light_tailed(self.severity, self._decay, capital, replications, generator)

    def simulate(self, capital: float, horizon: float, paths: int = 10_000, rng: Seed = 0) -> Ruins:
        """The times of ruin and the deficits at ruin within the horizon."""
        return self._walk.ruins(capital, horizon, paths, np.random.default_rng(rng))

    def sample_paths(self, capital: float, horizon: float, paths: int = 10, rng: Seed = 0) -> pd.DataFrame:
        return self._walk.sample(capital, horizon, paths, np.random.default_rng(rng))

    @property
    def _walk(self) -> Walk:
        return Walk(Exponential(1 / self.rate), self.severity, self.premium_rate)

    @cached_property
    def _decay(self) -> float | None:
        """The adjustment coefficient, or None if there is none."""
        if self._ratio >= 1 or self.severity.heavy:
            return None
        integral = tilted_integral(self.severity)
        return positive_root(lambda r: self.rate * integral(r) / self.premium_rate - 1, 1 / self.severity.isf(1e-9))

    @cached_property
    def _transforms(self) -> tuple[Transform, Transform]:
        fine, rough = (
            Transform(self.premium_rate, ((Poisson(self.rate), Claim(*discretise(self.severity, spacing))),))
            for spacing in (0.004, 0.008)
        )
        return fine, rough

    def _year(self, nodes: int) -> Compound:
        return Compound(Poisson(self.rate), self.severity, nodes)

    def _need_profit(self) -> None:
        if self._ratio >= 1:
            raise NotApplicableError(self._certain_ruin)

    @property
    def _certain_ruin(self) -> Message:
        return Message("ruin_no_mean") if math.isinf(self._ratio) else Message("ruin_no_profit", ratio=self._ratio)

    def _ultimate(self, capital: float, tolerance: float) -> Probability:
        if self._ratio >= 1:
            return Probability.exact(1.0, self._certain_ruin.text())
        if capital < 1e-12 * self.severity.mean() or isinstance(self.severity, Exponential):
            return Probability.exact(self._ratio * math.exp(-(1 - self._ratio) * capital / self.severity.mean()))
        closed, decay = ultimate.exact(self.severity, self._ratio, capital), self._decay or 0.0
        nodes, finest = 2048, 2**22 if closed is None else 2**19
        if tolerance > 0.01:
            finest = 2**15
        while True:
            bounds = ultimate.bracket(self.severity, self._ratio, capital, nodes, decay)
            lower, upper = (float(bound[-1]) for bound in bounds)
            upper = min(upper, math.exp(-decay * capital))
            too_wide = (upper - lower) / max(tolerance * (lower + upper) / 2, 1e-300)
            if too_wide <= 1 or nodes == finest:
                break
            nodes = min(int(nodes * max(1.2 * min(too_wide, 64), 2)), finest)
        if closed is not None and lower <= closed <= upper:
            return Probability(
                closed, lower, upper, "guaranteed", note="The value is a closed form; the bracket checks it."
            )
        middle = math.sqrt(lower * upper) or upper / 2
        if too_wide <= 1:
            return Probability(middle, lower, upper, "guaranteed")
        inverted = self._transforms[0].ultimate(capital, 48)
        value = min(max(inverted, lower), upper) if inverted > _RESOLVED else middle
        return Probability(value, lower, upper, "guaranteed", note="The finest grid could not reach the tolerance.")

    def _within(self, capital: float, horizon: float, most: float) -> Probability:
        reach = capital + self.premium_rate * horizon
        total = Compound(Poisson(self.rate * horizon), self.severity, 2**14)
        if isinstance(self.severity, Empirical) and total.unit and (reach / total.unit) ** 2 < whole_claims.MOST_WORK:
            sizes = np.rint(np.minimum(self.severity.values, reach + 2 * total.unit) / total.unit).astype(int)
            claim = np.bincount(sizes, self.severity.weights).astype(float)
            exact = whole_claims.in_continuous_time(
                claim, self.rate, self.premium_rate / total.unit, capital / total.unit, horizon
            )
            return Probability.numerical(exact, 1e-9, most)
        fine, rough = self._transforms
        # A largest claim with a probability of its own bends the curve at each of its multiples.
        bends = reach / self.severity.support[1] if self.severity.tail_shape == -math.inf else 0.0
        terms = min(12 + int(2 * bends), 150)
        values = [fine.ruin(capital, horizon, terms)]
        from_amounts = abs(rough.ruin(capital, horizon, terms) - values[0])
        while len(values) < 3 or (np.ptp(values[-3:]) > 2e-7 + 2e-5 * abs(values[-1]) and terms < 400):
            terms = int(1.5 * terms)
            values.append(fine.ruin(capital, horizon, terms))
        error = 3 * float(np.ptp(values[-3:])) + from_amounts + 2e-7
        # Ruin needs the claims to exceed the capital.
        return Probability.numerical(values[-1], error, min(most, total.sf(0.99 * capital) + 1e-9))


def _is_ultimate(horizon: float | None, basis: str) -> bool:
    require(basis in ("continuous", "year_end"), f'basis is "continuous" or "year_end", not {basis!r}.')
    require(horizon is None or horizon >= 0, f"horizon cannot be {horizon}.")
    endless = horizon is None or math.isinf(horizon)
    require(
        basis == "continuous" or (not endless and (horizon or 0) % 1 == 0),
        "Ruin at year ends needs a whole number of years.",
    )
    return endless


def least_capital(ruin: Callable[[float], float], target: float, guess: float) -> float:
    """The capital at which a falling ruin probability meets the target; infinite if it never does."""

    def excess(capital: float) -> float:
        return math.log(max(ruin(capital), 1e-6 * target) / target)

    if excess(0.0) <= 0:
        return 0.0
    low, high = 0.0, guess
    while excess(high) > 0:
        low, high = high, 8 * high
        if high > 1e30 * guess:
            return math.inf
    return float(optimize.brentq(excess, low, high, rtol=1e-6, xtol=1e-9 * high))
