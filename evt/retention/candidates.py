"""A candidate: a choice of reinsurance with its metrics and the checks of its constraints."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from evt.projection.engines.engine import Priced
from evt.retention.account import Choice
from evt.retention.appetite import Appetite
from evt.retention.constraints import ON_RUIN, Check, against, checks_of
from evt.retention.metrics import METRICS
from evt.retention.year import OtherRuin, PricedLine, ProgrammeYear

_LEAST_VIOLATION = math.log(1e-3)


class _Figure:
    """Reads the metric of the same name as an attribute."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, candidate: "Candidate", owner: type) -> float:
        return candidate.figures[self._name]


@dataclass(frozen=True, eq=False)
class Candidate:
    """What is kept of a `ProgrammeYear`, whose distribution is too large to keep for every choice.

    `figures` has each metric by its name. NaN marks one that needs a capital or a premium which was not given.
    """

    choice: Choice
    priced: Priced
    lines: tuple[PricedLine, ...]
    figures: dict[str, float]
    checks: tuple[Check, ...]
    other_ruin: OtherRuin

    retention = _Figure()
    largest_net_claim = _Figure()
    expected_result = _Figure()
    positive_result = _Figure()
    required_capital = _Figure()
    ruin_probability = _Figure()
    ruin_probability_upper = _Figure()
    result_1_in_200 = _Figure()
    value = _Figure()
    value_error = _Figure()
    merit = _Figure()

    @classmethod
    def of(cls, year: ProgrammeYear) -> "Candidate":
        figures = {metric.name: metric.of(year) for metric in METRICS}
        return cls(year.choice, year.priced, year.lines, figures, checks_of(year), year.other_ruin)

    @cached_property
    def fails(self) -> tuple[Check, ...]:
        """The checks that rule it out. One that fails on its best estimate is not also said to lack confidence."""
        failed = {check.name: check for check in self.checks if check.fails}
        if "ruin" in failed:
            failed.pop("confidence", None)
        return tuple(failed.values())

    @property
    def worst_fail(self) -> Check:
        """Of a candidate that is not feasible, the constraint that it misses by most."""
        return max(self.fails, key=lambda check: check.violation)

    @property
    def other_fails(self) -> tuple[Check, ...]:
        """The checks that rule it out, apart from those of the chance of ruin."""
        return tuple(check for check in self.fails if check.kind not in ON_RUIN)

    @property
    def rules(self) -> tuple[Check, ...]:
        return tuple(check for check in self.checks if check.kind == "rule")

    @property
    def appetite(self) -> tuple[Check, ...]:
        return tuple(check for check in self.checks if check.kind == "appetite")

    @property
    def meets_ruin_target(self) -> bool:
        return len(self.fails) == len(self.other_fails) and not math.isnan(self.ruin_probability)

    @property
    def is_safe(self) -> bool:
        """Whether it meets every constraint but those of the appetite."""
        return all(check.kind == "appetite" for check in self.fails) and not math.isnan(self.ruin_probability)

    def within(self, appetite: Appetite) -> "Candidate":
        """The same candidate, checked against other values of the same limits."""
        checks = (
            replace(check, bound=against(appetite[check.name], check.bound.figure))
            if check.kind == "appetite"
            else check
            for check in self.checks
        )
        return replace(self, checks=tuple(checks))

    @property
    def feasible(self) -> bool:
        return not self.fails and not math.isnan(self.ruin_probability)

    @property
    def eligible(self) -> bool:
        """Whether it may be recommended."""
        return self.feasible and self.choice.recommend

    @property
    def as_fitted(self) -> "Candidate":
        """The same candidate with the fitted parameters taken as true: no parameter risk, and no stress model."""
        figures = self.figures | {"ruin_probability_upper": self.ruin_probability}
        checks = tuple(check for check in self.checks if check.kind != "ruin_under_other_models")
        return replace(self, figures=figures, checks=checks, other_ruin=OtherRuin())

    @cached_property
    def violation(self) -> float:
        """The violation of its hardest binding constraint. It is not above 0 if they are all met."""
        return max([_LEAST_VIOLATION, *(check.violation for check in self.checks if check.bound.binding)])

    @property
    def standing(self) -> tuple[int, float]:
        """A key that ranks feasible candidates by their merit, and below them the others by how near they come."""
        if math.isnan(self.merit):
            return 0, 0.0
        return (2, rounded(self.merit)) if self.feasible else (1, -self.violation)

    @property
    def price_assumed(self) -> bool:
        return any(cover.price.assumptions for cover in self.priced.covers)

    @property
    def has_firm_prices(self) -> bool:
        """Whether it buys something, and the study gives the price of every treaty at these very terms."""
        return bool(self.choice.programme) and all(treaty.has_firm_price for treaty in self.choice.programme)


def rounded(figure: float) -> float:
    """To nine digits, so that rounding error breaks no tie."""
    return float(f"{figure:.9g}")


def best_of(candidates: Iterable[Candidate]) -> Candidate | None:
    """The one of highest merit that the study allows to be chosen. A tie goes to the higher economic profit."""
    allowed = [each for each in candidates if each.choice.recommend and not math.isnan(each.merit)]
    return max(allowed, key=lambda each: (rounded(each.merit), rounded(each.value)), default=None)


def best_feasible(candidates: Iterable[Candidate]) -> Candidate | None:
    return best_of(each for each in candidates if each.feasible)


def best_with_firm_prices(candidates: Iterable[Candidate]) -> Candidate | None:
    """The best feasible one, or else the nearest to feasible, of those whose every treaty has a stated price."""
    firm = (each for each in candidates if each.has_firm_prices and each.choice.recommend)
    return max(firm, key=lambda each: each.standing, default=None)


def efficient(candidates: Iterable[Candidate]) -> list[Candidate]:
    """The efficient frontier: the candidates that no other beats on both expected result and required capital."""
    frontier: list[Candidate] = []
    known = (c for c in candidates if c.choice.recommend and math.isfinite(c.required_capital + c.expected_result))
    for candidate in sorted(known, key=lambda each: (each.required_capital, -each.expected_result)):
        if not frontier or candidate.expected_result > frontier[-1].expected_result:
            frontier.append(candidate)
    return frontier


def by_programme(candidates: Iterable[Candidate]) -> list[list[Candidate]]:
    """The candidates in groups, one for each programme of the study."""
    families: dict[str, list[Candidate]] = {}
    for each in candidates:
        families.setdefault(each.choice.name, []).append(each)
    return list(families.values())
