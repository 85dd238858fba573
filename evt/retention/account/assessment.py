"""Measures one option of each line, and one for the whole account, against the one capital."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import optimize

from evt.core.arrays import FloatArray
from evt.projection.account.events import Dependence
from evt.projection.account.independent import IndependentLines
from evt.projection.account.joint import Joint, Outcome
from evt.projection.account.simulated import SimulatedLines
from evt.projection.engines.engine import Priced, Year
from evt.reinsurance.programme import in_money, retention_of
from evt.reinsurance.treaties import Programme, QuotaShare
from evt.retention.account.parts import JointOption, Part
from evt.retention.assessment import Assessor, Kept
from evt.retention.candidates import Candidate, largest_net_claim
from evt.retention.options import CURRENT, GROSS, TOGETHER, ProgrammeOptions
from evt.retention.risk import Risk
from evt.retention.search import Option
from evt.ruin.year_end import year_end_ruin

Choice = tuple[Option, ...]
"""An option for each line, then one for the whole account."""
_APART = QuotaShare(ceded=0.0)  # keeps a line's layers and the account's from forming one tower


@dataclass(frozen=True, eq=False)
class Account:
    """`covers` has the options over all lines, and the assessor with the company's capital and premium."""

    lines: tuple[Part, ...]
    covers: Part
    dependence: Dependence

    @property
    def parts(self) -> tuple[Part, ...]:
        return *self.lines, self.covers

    @property
    def assessor(self) -> Assessor:
        return self.covers.assessor

    @property
    def doubted(self) -> bool:
        return any(line.assessor.adverse for line in self.lines)

    @property
    def gross(self) -> Choice:
        return tuple(part.options[0] for part in self.parts)

    def with_assessor(self, assessor: Assessor) -> "Account":
        return replace(self, covers=replace(self.covers, assessor=assessor))

    def joint(self) -> Joint:
        """The lattice where the lines have nothing in common; else simulated years."""
        engine, models = self.assessor.engine, [line.models for line in self.lines]
        programmes = [option.programme for option in self.covers.options]
        priced = [[each for each, *_ in line.measured(line.options)] for line in self.lines]
        tied = (self.dependence.correlation and len(self.lines) > 1) or self.dependence.shares_events or any(programmes)
        if not tied and engine.choice != "simulation" and not any(each.simulated for own in priced for each in own):
            return IndependentLines(models)
        individual = [
            [each.programme for each in own if each.simulated or _sees_lone_claims(each.programme)] for own in priced
        ]
        return SimulatedLines(models, self.dependence, individual, programmes, engine.simulated_years, engine.seed)


def _sees_lone_claims(programme: Programme) -> bool:
    return any(treaty.acts_on == "event" and treaty.fewest_risks == 1 for treaty in programme)


@dataclass(frozen=True, eq=False)
class Measured:
    """A choice, its candidate with the fit taken as true, its years, and the cost of the year at the ruin target."""

    choice: Choice
    fitted: Candidate
    outcome: Outcome
    at_target: FloatArray


@dataclass(frozen=True)
class Doubt:
    """A line's most dangerous prudent `model`. Its `effect` is the logarithm of the ratio by which that model alone
    raises the chance of the account's year at the ruin target.
    """

    model: int
    effect: float


class Judge:
    """Each line's doubt is that of its own prudent models. The lines' errors add up as partly independent ones do."""

    def __init__(self, account: Account, joint: Joint | None = None) -> None:
        self.account, self.joint = account, joint or account.joint()
        self._assessor, self._target = account.assessor, account.assessor.options.ruin_probability

    def allowed(self, part: int, options: Sequence[Option]) -> list[Option]:
        """Those that meet their own line's conditions, now ready to be measured."""
        if part == len(self.account.lines):
            return list(options)
        measured = self.account.lines[part].measured(options)
        self.joint.prepare(part, [priced for priced, *_ in measured])
        return [option for option, (*_, meets) in zip(options, measured, strict=True) if meets]

    def prepare(self, choices: Sequence[Choice]) -> None:
        """Make them all ready with one pass over each line's years."""
        for part, options in enumerate(zip(*choices, strict=True)):
            self.allowed(part, list({option.key: option for option in options}.values()))

    def measure(self, choice: Choice, name: str = TOGETHER) -> Measured:
        *own, over = choice
        lines, assessor = self.account.lines, self._assessor
        priced, kept, meets = zip(
            *(line.measured([option])[0] for line, option in zip(lines, own, strict=True)), strict=True
        )
        for position, each in enumerate(priced):
            self.joint.prepare(position, [each])
        outcome, programme = self.outcome(priced, over.programme)
        covers = outcome.covers
        together = Priced(
            (*(cover for each in priced for cover in each.covers), *covers),
            sum(each.income for each in priced) - sum(cover.price.premium - cover.price.commission for cover in covers),
            sum(each.net_mean for each in priced) - sum(cover.recoveries.mean for cover in covers),
            outcome.sd,
            math.hypot(*(each.error for each in priced), *(cover.recoveries.error for cover in covers)),
            self.joint.simulated,
            (),
        )
        treaties = tuple(treaty for option in choice for treaty in option.programme)
        source = ProgrammeOptions(name=name if treaties else GROSS, current=name == CURRENT)
        names = [line.name for line in lines]
        option = JointOption(source, treaties, lines=tuple(zip(names, own, strict=True)), account=over)
        risk = Risk(assessor.model, together, outcome.year, assessor.options)
        fitted = assessor.judged(option, risk, self._kept(priced, kept, programme))
        if not all(meets):
            fitted = replace(fitted, fails=(*fitted.fails, "line"))
        return Measured(choice, fitted, outcome, outcome.year.isf(np.array([self._target])))

    def outcome(self, priced: Sequence[Priced], over: Programme) -> tuple[Outcome, Programme]:
        """With the account's treaties in money, on the premium that the lines' proportional ones leave."""
        engine, model = self._assessor.engine, self.account.lines[0].assessor.model
        left = engine.premium - sum(c.price.premium for each in priced for c in each.covers if c.treaty.proportional)
        programme = in_money(over, left, model.risks, model.premium_shares)
        return self.joint.outcome(priced, programme, replace(engine, premium=left)), programme

    def _kept(self, priced: Sequence[Priced], kept: Sequence[Kept], over: Programme) -> Kept:
        """The most of any line. A line with no single risks keeps nothing of one."""
        lines = self.account.lines
        at_risk = [position for position, line in enumerate(lines) if line.assessor.model.largest_claim > 0]
        retention = retention_of(over, kept=max((kept[position].retention for position in at_risk), default=math.inf))
        largest = max((kept[position].largest for position in at_risk), default=0.0)
        for_rules = max((kept[position].for_rules for position in at_risk), default=0.0)
        if any(treaty.fewest_risks == 1 for treaty in over):
            whole = (
                (lines[position].assessor.model, (*priced[position].programme, _APART, *over)) for position in at_risk
            )
            largest = max((largest_net_claim(*each) for each in whole), default=0.0)
            for_rules = min(
                retention_of(over, kept=for_rules), max(largest, 0.0 if math.isinf(retention) else retention)
            )
        shares = np.array(
            [each.facultative * line.assessor.engine.premium for each, line in zip(kept, lines, strict=True)]
        )
        facultative = math.nan if np.isnan(shares).all() else float(np.nansum(shares)) / self._assessor.engine.premium
        return Kept(retention, largest, for_rules, facultative)

    # Doubt

    def doubt(self, measured: Measured, line: int, capital: float | None = None) -> Doubt | None:
        """None for a line with nothing estimated."""
        models = len(self.account.lines[line].assessor.adverse)
        if not models or math.isnan(measured.fitted.ruin_probability):
            return None
        ruined = (self._assessor.capital if capital is None else capital) + measured.fitted.priced.income
        chances = measured.outcome.chances_under(line, models, np.append(ruined, measured.at_target))
        _, chance, model = max((ruin, at_target, model) for model, (ruin, at_target) in enumerate(chances))
        return Doubt(model, math.log(max(chance / self._target, 1.0)))

    def doubts(self, measured: Measured, capital: float | None = None) -> list[Doubt | None]:
        return [self.doubt(measured, line, capital) for line in range(len(self.account.lines))]

    def doubted(self, measured: Measured, doubts: Sequence[Doubt | None]) -> Candidate:
        capital = self._assessor.capital
        return measured.fitted.doubted(
            self._upper(measured, doubts, capital), self._stressed(measured, capital), self._target
        )

    def assess(self, choice: Choice, name: str = TOGETHER) -> Candidate:
        measured = self.measure(choice, name)
        return self.doubted(measured, self.doubts(measured))

    def _upper(self, measured: Measured, doubts: Sequence[Doubt | None], capital: float) -> float:
        """All lines at their worst at once would be far beyond the confidence asked for. So each goes only so far
        from its centre that their effects add up as errors do that have the lines' own correlation.
        """
        ruin, known = (
            self._ruin(measured, measured.outcome.year, capital),
            {line: each for line, each in enumerate(doubts) if each},
        )
        if not known:
            return ruin
        effects, shared = (
            np.array([each.effect for each in known.values()]),
            max(self.account.dependence.correlation, 0.0),
        )
        apart = float(effects @ effects / effects.sum() ** 2) if effects.any() else 1.0
        year = measured.outcome.under(
            {line: each.model for line, each in known.items()}, math.sqrt((1 - shared) * apart + shared)
        )
        return max(self._ruin(measured, year, capital), ruin)

    def _stressed(self, measured: Measured, capital: float) -> float:
        """All lines meet their first stress model together, then their second, and so on."""
        years = [measured.outcome.under(models) for models in self._stresses]
        return max((self._ruin(measured, year, capital) for year in years), default=math.nan)

    @cached_property
    def _stresses(self) -> list[dict[int, int]]:
        assessors = dict(enumerate(line.assessor for line in self.account.lines))
        return [
            {line: len(own.adverse) + number for line, own in assessors.items() if number < len(own.stressed)}
            for number in range(max(len(own.stressed) for own in assessors.values()))
        ]

    def _ruin(self, measured: Measured, year: Year, capital: float) -> float:
        if math.isnan(capital + measured.fitted.priced.income):
            return math.nan
        return year_end_ruin(year, measured.fitted.priced.income, capital, self._assessor.options.horizon)

    def prudent_capital(self, measured: Measured) -> float:
        """The capital with which it would meet the target, doubt and stress included; NaN if none is found."""

        def excess(capital: float) -> float:
            upper = self._upper(measured, self.doubts(measured, capital), capital)
            return float(np.fmax(upper, self._stressed(measured, capital))) - self._target

        low = measured.fitted.required_capital
        step = 0.25 * max(low, 0.1 * self._assessor.engine.premium)
        if not math.isfinite(low) or excess(low) <= 0:
            return low if math.isfinite(low) else math.nan
        for high in low + step * 2.0 ** np.arange(10):
            if excess(high) <= 0:
                return 1.002 * float(optimize.brentq(excess, low, high, xtol=1e-3 * step))
        return math.nan
