"""The year of several lines added up, after the covers over them all."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import optimize

from evt.core.arrays import FloatArray
from evt.projection.account.covers import least_seen
from evt.projection.account.independent import IndependentLines
from evt.projection.account.joint import Joint, JointYear, LineModels
from evt.projection.account.simulated import SimulatedLines
from evt.projection.engines.engine import Priced, Year
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.programme import in_money, indexed, retention_of
from evt.reinsurance.treaties import Programme, QuotaShare
from evt.retention.account import Account, Choice, Section
from evt.retention.axes import Option
from evt.retention.candidates import Candidate
from evt.retention.one_line import priced_line
from evt.retention.one_risk import Kept, largest_net_claim, net_of_one_risk
from evt.retention.year import OtherRuin, PricedLine, ProgrammeYear, WorstSet

_APART = QuotaShare(ceded=0.0)  # keeps a line's layers and the account's from forming one tower


class SumOfLines:
    """Prices the options of each line once, and adds up the lines' years for any combination of them.

    From an `earlier` sum it keeps the prices of each unchanged line, and the simulated years if no model has changed.
    """

    def __init__(self, account: Account, earlier: "SumOfLines | None" = None) -> None:
        self._account = account
        self._priced: list[dict[str, PricedLine]] = [{} for _ in account.lines]
        if earlier is None:
            return
        self._needs = earlier._needs
        pairs = list(zip(account.lines, earlier._account.lines, strict=True))
        for position, (new, old) in enumerate(pairs):
            if new.models == old.models and new.engine is old.engine:
                self._priced[position] = earlier._priced[position]
        same_claims = all(new.models == old.models for new, old in pairs)
        same_years = account.engine.simulated_years == earlier._account.engine.simulated_years
        if same_claims and same_years and account.dependence is earlier._account.dependence:
            self.joint = earlier.joint

    @cached_property
    def _needs(self) -> tuple[bool, list[list[Programme]]]:
        """Whether any option of a line must be simulated, and each line's options that need its individual claims."""
        lines = enumerate(self._account.lines)
        priced = [[each.priced for each in self.priced(position, line.options)] for position, line in lines]
        individual = [[each.programme for each in own if _needs_individual_claims(each)] for own in priced]
        return any(each.simulated for own in priced for each in own), individual

    @cached_property
    def joint(self) -> Joint:
        """Lines that have nothing in common are added by FFT. Any others meet in Monte Carlo years."""
        account, engine = self._account, self._account.engine
        models = [_line_models(line) for line in account.lines]
        covers = [option.programme for option in account.sections[-1].options]
        simulated, individual = self._needs
        correlated = account.dependence.correlation and len(account.lines) > 1
        if simulated or correlated or account.dependence.shares_events or any(covers) or engine.choice == "simulation":
            return SimulatedLines(models, account.dependence, individual, covers, engine.simulated_years, engine.seed)
        return IndependentLines(models)

    def sees(self, covers: Programme) -> bool:
        """Whether the years hold singly every loss that reaches these covers, as they do for the account's options."""
        offered = [option.programme for option in self._account.sections[-1].options]
        return bool(np.all(np.array(least_seen([covers])) >= least_seen(offered)))

    def priced(self, position: int, options: Sequence[Option]) -> list[PricedLine]:
        """The line at this position under each of these options."""
        line, known = self._account.lines[position], self._priced[position]
        new = {option.key: option for option in options if option.key not in known}
        unpriced = [option for option in new.values() if option.key not in line.priced]
        prices = line.engine.price(line.model, [option.programme for option in unpriced], line.models[1:])
        found = {unpriced[row].key: priced for row, priced, _ in prices}
        for key, option in new.items():
            known[key] = priced_line(line, option, found.get(key) or line.priced[key])
        return [known[option.key] for option in options]

    def prepare(self, choices: Sequence[Choice]) -> None:
        """Put each line's years through all these choices in one pass, which is much quicker than one at a time."""
        for position in range(len(self._account.lines)):
            lines = self.priced(position, [choice.options[position] for choice in choices])
            self.joint.prepare(position, [line.priced for line in lines])

    def year(self, choice: Choice, like: Candidate | None = None) -> ProgrammeYear:
        """The year of a prepared choice. Lines that have the same option as `like` keep its worst parameter sets."""
        account, first = self._account, self._account.lines[0].model
        lines = [self.priced(n, [option])[0] for n, option in enumerate(choice.options[:-1])]
        own = [line.priced for line in lines]
        # The ratios of the account's treaties are of the premium that the lines' proportional treaties leave.
        left = account.premium - sum(c.price.premium for each in own for c in each.covers if c.treaty.proportional)
        programme = in_money(choice.options[-1].programme, left, first.risks, first.premium_shares)
        joint = self.joint.year(own, programme, replace(account.engine, premium=left))
        by_section = [*(each.covers for each in own), joint.covers]
        priced = Priced(
            covers=tuple(cover for position, _ in choice.written for cover in by_section[position]),
            income=sum(each.income for each in own) - sum(c.price.premium - c.price.commission for c in joint.covers),
            net_mean=sum(each.net_mean for each in own) - sum(cover.recoveries.mean for cover in joint.covers),
            net_sd=joint.sd,
            error=math.hypot(*(each.error for each in own), *(cover.recoveries.error for cover in joint.covers)),
            simulated=self.joint.simulated,
            steady=(),
            worth=account.engine.worth,
        )
        worst_sets = enumerate(like.other_ruin.worst_sets if like else ())
        assumed = {n: worst for n, worst in worst_sets if like and like.choice.key[n] == choice.key[n]}
        outcome = SumOutcome(account.sections[-1].model, joint, assumed)
        return ProgrammeYear(account, choice, tuple(lines), priced, _kept(account, lines, programme), outcome)


def _line_models(line: Section) -> LineModels:
    others = (*line.models[1:], line.central or line.model) if line.models[1:] else ()
    return LineModels(line.engine, line.model, others)


def _needs_individual_claims(priced: Priced) -> bool:
    return priced.simulated or any(t.acts_on == "event" and t.fewest_risks == 1 for t in priced.programme)


def _kept(account: Account, lines: Sequence[PricedLine], covers: Programme) -> Kept:
    """The most that any line keeps of one risk, after the account's covers. A line with no single risks keeps none."""
    pairs = list(zip(account.lines, lines, strict=True))
    at_risk = [(section.model, line) for section, line in pairs if section.model.largest_claim > 0]
    retention = retention_of(covers, kept=max((line.kept.retention for _, line in at_risk), default=math.inf))
    largest = max((line.kept.largest for _, line in at_risk), default=0.0)
    for_rules = max((line.kept.for_rules for _, line in at_risk), default=0.0)
    one_risk = max((line.kept.one_risk for _, line in at_risk), default=0.0)
    if any(treaty.fewest_risks == 1 for treaty in covers):
        whole = [(model, (*line.priced.programme, _APART, *covers)) for model, line in at_risk]
        largest = max((largest_net_claim(*each) for each in whole), default=0.0)
        one_risk = max((net_of_one_risk(*each) for each in whole), default=0.0)
        most = largest if math.isinf(retention) else max(largest, retention)
        for_rules = max(min(retention_of(covers, kept=for_rules), most), one_risk)
    ceded = np.array([line.kept.facultative * section.engine.premium for section, line in pairs])
    facultative = math.nan if np.isnan(ceded).all() else float(np.nansum(ceded)) / account.premium
    is_indexed = any(not math.isnan(line.kept.indexed_retention) for _, line in at_risk)
    as_indexed = math.nan
    if at_risk and (is_indexed or any(treaty.is_indexed for treaty in covers)):
        as_indexed = max(retention_of(indexed(covers, m.payments), kept=own.kept.final_retention) for m, own in at_risk)
    return Kept(retention, largest, one_risk, for_rules, facultative, as_indexed)


@dataclass(frozen=True, eq=False)
class SumOutcome:
    """The `Outcome` of several lines. Each line brings the parameter risk of its own adverse parameter sets.

    `assumed` gives, by position, the worst sets of lines for which they need not be looked for again.
    """

    model: ClaimsModel
    joint: JointYear
    assumed: dict[int, WorstSet | None]

    @property
    def cost(self) -> Year:
        return self.joint.cost

    def line_costs(self, chance: float) -> tuple[FloatArray, FloatArray]:
        return self.joint.line_costs(chance)

    def other_ruin(self, year: ProgrammeYear) -> OtherRuin:
        if math.isnan(year.account.capital + year.priced.income):
            return OtherRuin()
        assumed, lines = self.assumed, year.account.lines
        worst = tuple(assumed[n] if n in assumed else self._worst_set(year, n) for n in range(len(lines)))
        # All lines meet their first stress model together, then their second, and so on.
        stresses = [
            {n: len(line.adverse) + number for n, line in enumerate(lines) if number < len(line.stressed)}
            for number in range(max(len(line.stressed) for line in lines))
        ]
        stressed = max((_ruin(year, self.joint.under(models)) for models in stresses), default=math.nan)
        return OtherRuin(self._adverse_ruin(year, worst), stressed, worst)

    def _worst_set(self, year: ProgrammeYear, position: int) -> WorstSet | None:
        """The set of this line under which the account is likeliest to be ruined; None if nothing was estimated."""
        count, target = len(year.account.lines[position].adverse), year.account.decision.ruin_probability
        if not count:
            return None
        costs = np.append(year.account.capital + year.priced.income, self.cost.isf(np.array([target])))
        chances = self.joint.chances_under(position, count, costs)
        _, at_target, number = max((ruin, at_target, number) for number, (ruin, at_target) in enumerate(chances))
        return WorstSet(number, math.log(max(at_target / target, 1.0)))

    def _adverse_ruin(self, year: ProgrammeYear, worst: Sequence[WorstSet | None]) -> float:
        """The chance of ruin with each line moved part of the way from its central model to its worst set.

        All lines at their worst at once would be far beyond the confidence asked for. The part is such that the lines'
        effects add up as errors do that have the lines' own correlation.
        """
        known = {position: each for position, each in enumerate(worst) if each}
        if not known:
            return math.nan
        effects = np.array([each.effect for each in known.values()])
        correlation = max(year.account.dependence.correlation, 0.0)
        if_independent = float(effects @ effects / effects.sum() ** 2) if effects.any() else 1.0
        part = math.sqrt((1 - correlation) * if_independent + correlation)
        return _ruin(year, self.joint.under({position: each.number for position, each in known.items()}, part))

    def other_capital(self, year: ProgrammeYear) -> float:
        if not any(line.models[1:] for line in year.account.lines):
            return 0.0

        def excess(capital: float) -> float:
            ruin = self.other_ruin(year.with_capital(capital))
            return float(np.fmax(ruin.adverse, ruin.stressed)) - year.account.decision.ruin_probability

        low = year.required_capital
        if not math.isfinite(low) or excess(low) <= 0:
            return low
        step = 0.25 * max(low, 0.1 * year.account.premium)
        for high in low + step * 2.0 ** np.arange(10):
            if excess(high) <= 0:
                return 1.002 * float(optimize.brentq(excess, low, high, xtol=1e-3 * step))
        return math.inf


def _ruin(year: ProgrammeYear, cost: Year) -> float:
    return replace(year.risk, year=cost).ruin(year.account.capital)
