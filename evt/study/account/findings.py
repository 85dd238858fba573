"""What is known of an account after each stage. Its `inputs` and `tail` are those of the study's own files."""

import math
from dataclasses import dataclass
from functools import cached_property

from evt.projection.account.correlation import Correlation
from evt.projection.model.perils import Peril
from evt.retention.account.assessment import Account, Judge, Measured
from evt.retention.account.decision import JointDecision, choice_of
from evt.retention.account.shares import Shares
from evt.retention.candidates import overflow_chance
from evt.retention.decision import Decision
from evt.retention.options import GROSS
from evt.study.stages.catastrophes import NetCatastrophes
from evt.study.stages.findings import Decided, Fitted, Projected, Read, Reviewed, RuinTabled
from evt.study.stages.review import Review
from evt.study.stages.ruin import RuinAnalysis
from evt.study.stages.search import Search


@dataclass(frozen=True, eq=False)
class AccountProjected(Fitted):
    """`bare` is the account with no reinsurance on offer. After the `books`, the study's tables are one more line."""

    books: dict[str, Projected]
    bare: Account
    correlation: Correlation

    @cached_property
    def gross(self) -> Measured:
        return Judge(self.bare).measure(self.bare.gross)


@dataclass(frozen=True, eq=False)
class AccountDecided(AccountProjected):
    """`alone` has each line's own decision, and `search` the covers of the whole account."""

    alone: dict[str, Decided]
    search: Search
    joint: JointDecision

    @cached_property
    def gross(self) -> Measured:
        return self.joint.shown[GROSS]

    @property
    def decision(self) -> Decision:
        return self.joint.decision

    @property
    def account(self) -> Account:
        return self.joint.searched.account

    @property
    def doubted(self) -> bool:
        return self.account.doubted

    @property
    def overflow_chance(self) -> float:
        """That a claim of some line costs more than that line's retention, before the covers of the account."""
        if self.decision.featured is None:
            return math.nan
        none = 1.0
        for line, option in zip(self.account.lines, choice_of(self.decision.featured), strict=False):
            priced, kept, _ = line.measured([option])[0]
            none *= 1 - overflow_chance(line.assessor.model, priced, kept.retention)
        return 1 - none

    @property
    def own_funds(self) -> float:
        return self.study.company.own_funds or self.search.assessor.capital

    @property
    def has_premium(self) -> bool:
        return not math.isnan(self.search.assessor.engine.premium)


@dataclass(frozen=True, eq=False)
class AccountReviewed(AccountDecided):
    """What `evt run` finds. `lines` are the stand-alone runs."""

    ruin: RuinAnalysis | None
    review: Review
    lines: dict[str, Reviewed]
    catastrophes: NetCatastrophes | None
    shares: Shares | None


@dataclass(frozen=True, eq=False)
class AccountRuin(AccountReviewed):
    """What `evt ruin` finds."""

    ruin: RuinAnalysis


AnyDecided = Decided | AccountDecided
AnyReviewed = Reviewed | AccountReviewed
AnyRuin = RuinTabled | AccountRuin


def perils_of(found: Read) -> list[Peril]:
    """In an account, tables that list the same events are one."""
    if isinstance(found, AccountProjected):
        return [catalogue.whole for catalogue in found.bare.dependence.catalogues]
    return list(found.inputs.perils)
