"""The limits that a programme must keep to, each defined once.

A constraint gives a margin for a programme's year. From those margins follow whether a candidate is feasible, how far
the search is from a feasible one, how much dearer a cover may grow, and how much capital or premium is lacking.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

from evt.core.amounts import Unit
from evt.core.messages import Message
from evt.retention.appetite import Limit
from evt.retention.year import ProgrammeYear

Kind = Literal["ruin", "ruin_under_other_models", "condition", "rule", "appetite"]
"""A "rule" or a limit of the "appetite" is listed whether it is met or not. The others are named only if they fail."""
ON_RUIN = ("ruin", "ruin_under_other_models")
ROUNDING = 1e-9
"""A margin that is negative by no more than this counts as met."""
_BAD_YEAR_SCALE = 0.1  # missing a limit on a bad year by ten points counts as much as a figure at twice its limit


@dataclass(frozen=True)
class Bound:
    """A figure beside its limit. `margin` is the share of the limit left to spare; negative if it is missed."""

    figure: float
    limit: float
    margin: float
    is_floor: bool = False
    binding: bool = True


def at_most(figure: float, limit: float, scale: float | None = None) -> Bound:
    """A limit that can be 0 needs a `scale`, of which the margin is then a share."""
    return Bound(figure, limit, 1 - _ratio(figure, limit) if scale is None else (limit - figure) / scale)


def at_least(figure: float, limit: float, scale: float | None = None) -> Bound:
    """A figure that can be 0 or negative needs a `scale`, of which the margin is then a share."""
    margin = 1 - _ratio(limit, figure) if scale is None else (figure - limit) / scale
    return Bound(figure, limit, margin, is_floor=True)


def _ratio(part: float, whole: float) -> float:
    """part / whole. Where whole is not above 0 it is infinite, or 0 if part is 0 too. NaN if either is unknown."""
    if math.isnan(part + whole):
        return math.nan
    if whole > 0:
        return part / whole
    return math.inf if part else 0.0


@dataclass(frozen=True)
class Check:
    """What one constraint makes of one programme's year."""

    name: str
    wording: Message | str
    unit: Unit
    kind: Kind
    bound: Bound

    @property
    def met(self) -> bool:
        return self.bound.margin >= -ROUNDING

    @property
    def fails(self) -> bool:
        return self.bound.binding and not self.met

    @property
    def violation(self) -> float:
        """The logarithm of the ratio of the figure to its limit: above 0 by as much as the limit is missed."""
        return math.log(max(1 - self.bound.margin, 1e-6))


@dataclass(frozen=True)
class Constraint:
    """`bound` sets a figure of the year against its limit, with `at_most` or `at_least`.

    The constraint does not apply where that gives None, or where the figure or the limit is NaN. `name` is what
    results.json calls it, `wording` what the report does, and `unit` is that of the figure.
    """

    name: str
    wording: Message | str
    bound: Callable[[ProgrammeYear], Bound | None]
    unit: Unit = "percent"
    kind: Kind = "rule"

    @property
    def is_on_ruin(self) -> bool:
        return self.kind in ON_RUIN

    def check(self, year: ProgrammeYear) -> Check | None:
        bound = self.bound(year)
        if bound is None or math.isnan(bound.margin):
            return None
        return Check(self.name, self.wording, self.unit, self.kind, bound)


def checks_of(year: ProgrammeYear, wanted: Callable[[Constraint], bool] = lambda _: True) -> tuple[Check, ...]:
    """The check of each wanted constraint that applies to this year."""
    constraints = [*CONSTRAINTS, *map(_of_the_appetite, year.account.appetite.limits)]
    checks = (constraint.check(year) for constraint in constraints if wanted(constraint))
    return tuple(check for check in checks if check)


def against(limit: Limit, figure: float) -> Bound:
    """A figure beside a limit of the appetite."""
    test = at_least if limit.measure == "solvency_ratio" else at_most
    return replace(test(figure, limit.allowed, _BAD_YEAR_SCALE if limit.years else None), binding=limit.binding)


def _of_the_appetite(limit: Limit) -> Constraint:
    return Constraint(limit.name, limit.wording, lambda year: against(limit, _measured(limit, year)), kind="appetite")


def _measured(limit: Limit, year: ProgrammeYear) -> float:
    """The figure that this limit is on. Bad years are those of the fitted model, with no parameter risk."""
    capital = year.account.capital
    match limit.measure:
        case "one_risk":
            return _ratio(year.kept.one_risk, capital) if year.account.has_single_risks else math.nan
        case "one_event":
            return _ratio(year.one_event, capital)
        case "loss":
            lost = year.capital_lost(1 / limit.years)
            return lost / capital if capital else _ratio(max(lost, 0.0), capital)
        case "combined_ratio":
            return year.combined_ratio(year.result_below(1 / limit.years))
        case "solvency_ratio":
            required = year.account.company.solvency_requirement or math.nan
            return (capital - year.capital_lost(1 / limit.years)) / required


def _ruin_limit(name: str, kind: Kind, chance: Callable[[ProgrammeYear], float]) -> Constraint:
    def bound(year: ProgrammeYear) -> Bound:
        return at_most(chance(year), year.account.decision.ruin_probability)

    return Constraint(name, Message(f"constraint_{name}"), bound, kind=kind)


def _rule_of_thumb(
    name: str, ratio: Callable[[ProgrammeYear], float], test: Callable[[float, float], Bound] = at_most
) -> Constraint:
    """Its limit is the key of that name in [decision.rules]. It binds only if the study lists it as binding."""

    def bound(year: ProgrammeYear) -> Bound:
        rules = year.account.decision.rules
        return replace(test(ratio(year), getattr(rules, name)), binding=name in rules.binding)

    return Constraint(name, Message(f"rule_{name}"), bound)


def _retention_to_liquid_assets(year: ProgrammeYear) -> float:
    return _ratio(year.kept.for_rules, year.account.company.liquid_assets or math.nan)


def _minimum_result(year: ProgrammeYear) -> Bound | None:
    least = year.account.decision.minimum_result
    return None if least is None else at_least(year.expected_result, least, scale=year.account.premium)


def _cost(year: ProgrammeYear) -> Bound:
    """Reinsurers cannot be paid more than the premium."""
    return at_most(year.outlay, year.account.premium)


def _lines_own(year: ProgrammeYear) -> Bound | None:
    """Fails the account if any of its lines misses a constraint of its own; None otherwise."""
    margin = min(line.own_margin for line in year.lines)
    return at_most(1 - margin, 1.0) if margin < -ROUNDING else None


CONSTRAINTS = [
    _ruin_limit("ruin", "ruin", lambda year: year.ruin_probability),
    _rule_of_thumb("retention_to_capital", lambda year: _ratio(year.kept.for_rules, year.account.capital)),
    _rule_of_thumb("retention_to_premium", lambda year: _ratio(year.kept.for_rules, year.retained_premium)),
    _rule_of_thumb("retention_to_liquid_assets", _retention_to_liquid_assets),
    _rule_of_thumb("retained_premium_share", lambda year: year.retained_premium / year.account.premium, at_least),
    _rule_of_thumb("premium_to_capital", lambda year: _ratio(year.retained_premium, year.account.capital)),
    _rule_of_thumb("facultative_share", lambda year: year.kept.facultative),
    Constraint("minimum_result", Message("constraint_minimum_result"), _minimum_result, "money", "condition"),
    Constraint("cost", Message("constraint_cost"), _cost, "money", "condition"),
    Constraint("line", Message("constraint_line"), _lines_own, kind="condition"),
    _ruin_limit("confidence", "ruin_under_other_models", lambda year: year.ruin_probability_upper),
    _ruin_limit("stress", "ruin_under_other_models", lambda year: year.other_ruin.stressed),
]
