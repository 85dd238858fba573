"""The year of one line, as its own engine gives it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from evt.core.arrays import FloatArray
from evt.core.execution import map_processes, map_threads
from evt.projection.engines.engine import Priced, Year
from evt.projection.model.claims_model import ClaimsModel
from evt.retention.account import Account, Choice, Section
from evt.retention.axes import Option
from evt.retention.constraints import checks_of
from evt.retention.one_risk import Kept
from evt.retention.risk import Risk
from evt.retention.year import OtherRuin, PricedLine, ProgrammeYear

_MANY = 12  # so many candidates by FFT take longer than copying their models to a worker
_COARSER = 4  # one chance of ruin needs fewer nodes than a candidate's whole set of figures
_MOST_HELD = 64  # distributions of a year, at once


@dataclass(frozen=True, eq=False)
class LineOutcome:
    """The `Outcome` of one line at fixed prices. The distributions that are not given are made when first needed."""

    line: Section
    priced: Priced
    given: Year | None = None

    @property
    def model(self) -> ClaimsModel:
        return self.line.model

    @cached_property
    def cost(self) -> Year:
        return self._under(self.model) if self.given is None else self.given

    @cached_property
    def _other_costs(self) -> list[Year]:
        return [self._under(model) for model in self.line.models[1:]]

    def _under(self, model: ClaimsModel) -> Year:
        return next(self.line.engine.years(model, [self.priced]))[1]

    def _under_other_models(self, year: ProgrammeYear) -> list[Risk]:
        pairs = zip(self.line.models[1:], self._other_costs, strict=True)
        return [replace(year.risk, model=model, year=cost) for model, cost in pairs]

    def other_ruin(self, year: ProgrammeYear) -> OtherRuin:
        return _worst(self.line, [risk.ruin(year.account.capital) for risk in self._under_other_models(year)])

    def other_capital(self, year: ProgrammeYear) -> float:
        return max((risk.required_capital() for risk in self._under_other_models(year)), default=0.0)

    def line_costs(self, chance: float) -> tuple[FloatArray, FloatArray]:
        return self.cost.isf(np.array([chance])), np.array([self.priced.mean_cost])


def priced_line(line: Section, option: Option, priced: Priced) -> PricedLine:
    """A line under one of its options, checked against the constraints that it must meet by itself."""
    found = PricedLine(priced, Kept.of(line.model, option.programme, priced.programme))
    if not line.own_constraints:
        return found
    alone = Account.of_line(line)
    year = line_year(alone, alone.choice([option]), found)
    checks = checks_of(year, lambda constraint: constraint.name in line.own_constraints)
    return replace(found, own_margin=min((check.bound.margin for check in checks), default=1.0))


def line_year(account: Account, choice: Choice, line: PricedLine, cost: Year | None = None) -> ProgrammeYear:
    outcome = LineOutcome(account.lines[0], line.priced, cost)
    return ProgrammeYear(account, choice, (line,), line.priced, line.kept, outcome)


def line_years(account: Account, choices: Sequence[Choice], parameter_risk: bool) -> Iterator[ProgrammeYear]:
    """The year of each choice in turn. They are priced in batches, which share their simulated years."""
    (line,) = account.lines
    others = line.models[1:] if parameter_risk else ()
    for start in range(0, len(choices), _MOST_HELD):
        batch, years = choices[start : start + _MOST_HELD], {}
        for row, priced, cost in line.engine.price(line.model, [each.programme for each in batch], others):
            years[row] = line_year(account, batch[row], priced_line(line, batch[row].only, priced), cost)
        other_ruin = [OtherRuin()] * len(batch)
        if others and not math.isnan(account.capital + account.premium):
            other_ruin = _other_ruin(account, [years[row].priced for row in range(len(batch))])
        for row, known in enumerate(other_ruin):
            yield replace(years.pop(row), known_ruin=known)


def _other_ruin(account: Account, priced: Sequence[Priced]) -> list[OtherRuin]:
    (line,) = account.lines
    is_long = len(priced) >= _MANY or any(each.simulated for each in priced)
    by_model = (map_processes if is_long else map_threads)(partial(ruin_under, account, priced), line.models[1:])
    return [_worst(line, chances) for chances in zip(*by_model, strict=True)]


def ruin_under(account: Account, priced: Sequence[Priced], model: ClaimsModel) -> list[float]:
    """The chance of ruin of each priced programme if the line's claims follow this model."""
    costs = account.engine.years(model, priced, coarser=_COARSER)
    risks = ((row, Risk(model, priced[row], cost, account.decision, account.other_risks)) for row, cost in costs)
    found = {row: risk.ruin(account.capital) for row, risk in risks}
    return [found[row] for row in range(len(priced))]


def _worst(line: Section, chances: Sequence[float]) -> OtherRuin:
    """The highest of these chances of ruin, which are under the line's adverse sets and then its stress models."""
    adverse, stressed = chances[: len(line.adverse)], chances[len(line.adverse) :]
    return OtherRuin(max(adverse, default=math.nan), max(stressed, default=math.nan))
