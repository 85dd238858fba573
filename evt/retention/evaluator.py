"""Turns choices of reinsurance into candidates, for an account of one line or of several."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from evt.reinsurance.treaties import Programme
from evt.retention.account import Account, Choice
from evt.retention.appetite import Appetite
from evt.retention.axes import Option
from evt.retention.candidates import Candidate
from evt.retention.constraints import ROUNDING
from evt.retention.one_line import line_year, line_years
from evt.retention.sum_of_lines import SumOfLines
from evt.retention.year import OtherRuin, ProgrammeYear


class Evaluator:
    """Prices each choice, finds the distribution of its year, and computes every metric and constraint from that.

    The distribution is a line's own, or the sum of the lines'. Nothing that follows depends on which.
    Without `parameter_risk`, the fitted parameters are taken as true and the stress models are left out.
    """

    def __init__(self, account: Account, parameter_risk: bool = True, earlier: "Evaluator | None" = None) -> None:
        self.account, self._parameter_risk = account, parameter_risk
        self._sum: SumOfLines | None = None
        if not account.is_one_line:
            self._sum = SumOfLines(account, earlier._sum if earlier else None)

    def of(self, account: Account) -> "Evaluator":
        """The evaluator of a changed account. It keeps the prices and simulated years that the change leaves valid."""
        return Evaluator(account, self._parameter_risk, self)

    def within(self, appetite: Appetite) -> "Evaluator":
        return self if appetite == self.account.appetite else self.of(replace(self.account, appetite=appetite))

    def as_fitted(self) -> "Evaluator":
        return Evaluator(self.account, parameter_risk=False, earlier=self)

    def evaluate(self, choices: Sequence[Choice], like: Candidate | None = None) -> list[Candidate]:
        """A candidate for each choice.

        With `like`, they are quick estimates: each line that has that candidate's option keeps its worst parameter set.
        """
        candidates = []
        for year in self.years(choices, like):
            if not year.choice.programme:  # it usually comes first, which saves drawing its years a second time
                self._gross_capital = year.required_capital
            candidates.append(Candidate.of(replace(year, gross_capital=self._gross_capital)))
        return candidates

    @cached_property
    def _gross_capital(self) -> float:
        return next(self.years([self.account.gross], parameter_risk=False)).required_capital

    def years(
        self, choices: Sequence[Choice], like: Candidate | None = None, parameter_risk: bool = True
    ) -> Iterator[ProgrammeYear]:
        parameter_risk = parameter_risk and self._parameter_risk
        if self._sum is None:
            yield from line_years(self.account, choices, parameter_risk)
            return
        self._sum.prepare(choices)
        for choice in choices:
            year = self._sum.year(choice, like=like)
            yield year if parameter_risk else replace(year, known_ruin=OtherRuin())

    def year_of(self, candidate: Candidate) -> ProgrammeYear:
        """The year of a candidate that was evaluated earlier for this account."""
        if self._sum is None:
            return line_year(self.account, candidate.choice, candidate.lines[0])
        return next(self.years([candidate.choice]))

    def allowed(self, position: int, options: Sequence[Option], within_appetite: bool = False) -> list[Option]:
        """Those of the options that the section at this position may have, whatever the other sections have.

        With `within_appetite`, a line must also keep no more of one risk than the appetite allows.
        """
        if self._sum is None:
            return list(options)
        if position == len(self.account.lines):
            return [option for option in options if self.sees(option.programme)]
        most = self._most_of_one_risk if within_appetite else math.inf
        pairs = zip(options, self._sum.priced(position, options), strict=True)
        return [option for option, line in pairs if line.own_margin >= -ROUNDING and line.kept.one_risk <= most]

    @cached_property
    def _most_of_one_risk(self) -> float:
        """What a line may keep of one risk. It has no limit of its own if a cover over all lines can take a part."""
        account, share = self.account, self.account.appetite.on_one_loss("one_risk")
        shared = any(treaty.fewest_risks == 1 for option in account.sections[-1].options for treaty in option.programme)
        return math.inf if shared or math.isinf(share) else share * account.capital * (1 + ROUNDING)

    def sees(self, covers: Programme) -> bool:
        """Whether these treaties can be evaluated as the last section's. Simulated years may be too coarse for them."""
        return self._sum is None or self._sum.sees(covers)
