"""Next year under one choice of reinsurance. Every metric and every constraint is computed from this."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from evt.core.arrays import FloatArray
from evt.projection.engines.engine import Priced, Year
from evt.projection.model.claims_model import ClaimsModel
from evt.retention.account import Account, Choice
from evt.retention.one_event import net_event
from evt.retention.one_risk import Kept
from evt.retention.risk import Risk


@dataclass(frozen=True)
class PricedLine:
    """One line under its programme. `own_margin` is the least margin of the constraints that it must meet by itself."""

    priced: Priced
    kept: Kept
    own_margin: float = 1.0


@dataclass(frozen=True)
class WorstSet:
    """The adverse parameter set of one line that does most harm to the account, by its `number` among the line's.

    `effect` is the logarithm of the factor by which that set alone raises the chance of passing the fitted VaR.
    """

    number: int
    effect: float


@dataclass(frozen=True)
class OtherRuin:
    """The chance of ruin under the `adverse` parameter sets and the `stressed` models; NaN without any."""

    adverse: float = math.nan
    stressed: float = math.nan
    worst_sets: tuple[WorstSet | None, ...] = ()


class Outcome(Protocol):
    """The distribution of a year's cost to the insurer, under the fitted `model` and under the others."""

    @property
    def model(self) -> ClaimsModel: ...

    @property
    def cost(self) -> Year:
        """The distribution of net claims and variable premiums under the fitted model."""

    def other_ruin(self, year: "ProgrammeYear") -> OtherRuin: ...

    def other_capital(self, year: "ProgrammeYear") -> float:
        """The least capital that meets the ruin target under the adverse and the stressed models; 0 without any."""

    def line_costs(self, chance: float) -> tuple[FloatArray, FloatArray]:
        """Each line's expected cost in the year that is exceeded with this chance, and in an average year."""


@dataclass(frozen=True, eq=False)
class ProgrammeYear:
    """A choice at its prices, with the distribution of its year. NaN marks what needs a missing capital or premium.

    `surcharge` is a rise in the price of the reinsurance. `known_ruin` saves working out `other_ruin` when it was
    measured for many choices at once. `gross_capital` is the capital that no reinsurance would require.
    """

    account: Account
    choice: Choice
    lines: tuple[PricedLine, ...]
    priced: Priced
    kept: Kept
    outcome: Outcome
    surcharge: float = 0.0
    known_ruin: OtherRuin | None = None
    gross_capital: float = math.nan

    def with_capital(self, capital: float) -> "ProgrammeYear":
        return replace(self, account=self.account.with_capital(capital), known_ruin=None)

    def dearer(self, rise: float) -> "ProgrammeYear":
        """The same year if the reinsurance cost so much more."""
        priced = replace(self.priced, income=self.priced.income - rise)
        return replace(self, priced=priced, surcharge=self.surcharge + rise, known_ruin=None)

    @cached_property
    def risk(self) -> Risk:
        return Risk(self.outcome.model, self.priced, self.outcome.cost, self.account.decision, self.account.other_risks)

    @property
    def outlay(self) -> float:
        """What reinsurers are expected to be paid."""
        return self.priced.outlay + self.surcharge

    @property
    def retained_premium(self) -> float:
        """The premium less what the proportional treaties take of it."""
        return self.account.premium - math.fsum(c.price.premium for c in self.priced.covers if c.treaty.proportional)

    @property
    def expected_result(self) -> float:
        return self.priced.income - self.priced.mean_cost

    def result_below(self, chance: float) -> float:
        """The technical result that a year falls short of with this chance: 0.1 gives the 1-in-10 year."""
        return self.priced.income - float(self.outcome.cost.isf(np.array([chance]))[0])

    def mean_result_below(self, chance: float) -> float:
        """The mean technical result of the worst years, which together have this chance: the TVaR."""
        cost = self.outcome.cost
        worst = float(cost.isf(np.array([chance]))[0])
        beyond = math.inf if math.isinf(self.priced.net_mean) else cost.beyond(worst)
        return self.priced.income - worst - beyond / chance

    def capital_lost(self, chance: float) -> float:
        """The loss that a year passes with this chance, the company's other risks included. A gain is negative."""
        return float(self.risk.outgo.isf(np.array([chance]))[0]) - self.priced.income

    def combined_ratio(self, result: float) -> float:
        """1 - this result / the net premium, which is the premium less all expected reinsurance premiums."""
        ceded = math.fsum(cover.price.premium + cover.reinstatement_premium for cover in self.priced.covers)
        net_premium = self.account.premium - ceded - self.surcharge
        return math.inf if net_premium <= 0 else 1 - result / net_premium

    @cached_property
    def one_event(self) -> float:
        """The net cost of the 1-in-200 event; NaN if the model has no events."""
        if not self.account.has_events:
            return math.nan
        lines = [line.priced.programme for line in self.lines]
        return net_event(self.account, lines, self.priced.programme[sum(map(len, lines)) :])

    @cached_property
    def positive_result(self) -> float:
        """The chance that the year makes no technical loss."""
        if math.isnan(self.priced.income):
            return math.nan
        return 1 - float(self.outcome.cost.sf(np.array([self.priced.income]))[0])

    @cached_property
    def required_capital(self) -> float:
        return self.risk.required_capital()

    @property
    def economic_profit(self) -> float:
        """The expected result less the cost of the required capital. The outputs call it `value`."""
        rate = self.account.decision.cost_of_capital
        return self.expected_result - (rate * self.required_capital if rate else 0.0)

    @property
    def economic_profit_error(self) -> float:
        """The standard error that simulation leaves in the net claims, the required capital and any sliding price."""
        of_capital = self.account.decision.cost_of_capital * self.risk.capital_error()
        return math.hypot(self.priced.error, of_capital, *sorted(cover.price.error for cover in self.priced.covers))

    @cached_property
    def ruin_probability(self) -> float:
        """The best estimate, which takes the fitted parameters as true."""
        return self.risk.ruin(self.account.capital)

    @cached_property
    def other_ruin(self) -> OtherRuin:
        return self.known_ruin or self.outcome.other_ruin(self)

    @property
    def ruin_probability_upper(self) -> float:
        """The chance of ruin at the study's confidence, which allows for parameter risk."""
        return float(np.fmax(self.ruin_probability, self.other_ruin.adverse))
