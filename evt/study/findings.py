"""What is known after each stage. Each record extends the one that its stage takes, and none changes once made."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import pandas as pd

from evt.core.messages import Message, Remarks
from evt.projection.account.correlation import Correlation
from evt.projection.model.perils import Peril
from evt.reinsurance.present_value import NOMINAL
from evt.retention.account import Account
from evt.retention.adverse_scenarios import AdverseTest
from evt.retention.allocation import EulerAllocation
from evt.retention.board_options import BoardOption, board_options
from evt.retention.candidates import Candidate
from evt.retention.decision import Decision
from evt.retention.evaluator import Evaluator
from evt.retention.one_risk import overflow_chance
from evt.retention.year import ProgrammeYear
from evt.study.settings.schema import Study
from evt.study.stages.catastrophes import NetCatastrophes
from evt.study.stages.cessions import CededListing
from evt.study.stages.checks import Checks
from evt.study.stages.inputs import Inputs
from evt.study.stages.planning import Plan
from evt.study.stages.projection import Projection
from evt.study.stages.ruin import RuinAnalysis
from evt.study.stages.tail import TailAnalysis
from evt.tail.diagnostics import return_levels
from evt.tail.gev import GEVFit


@dataclass(frozen=True, eq=False)
class Read:
    """The study's own files, restated to next year. `remarks` are those of all stages so far."""

    study: Study
    remarks: Remarks
    inputs: Inputs

    def carried(self, remarks: Remarks) -> dict[str, Any]:
        """Its fields, for the record of the next stage, with that stage's remarks added."""
        return {each.name: getattr(self, each.name) for each in fields(self)} | {"remarks": self.remarks + remarks}

    @property
    def perils(self) -> list[Peril]:
        return list(self.inputs.perils)

    @property
    def cessions(self) -> list[CededListing]:
        return []


@dataclass(frozen=True, eq=False)
class Ceded(Read):
    """What `evt cede` finds."""

    ceded: list[CededListing]

    @property
    def cessions(self) -> list[CededListing]:
        return self.ceded


@dataclass(frozen=True, eq=False)
class Fitted(Read):
    """`tail` is None where there is no listing, or the study states its severity and the listing gives no fit."""

    tail: TailAnalysis | None


@dataclass(frozen=True, eq=False)
class Diagnosed(Fitted):
    """What `evt fit` finds."""

    tail: TailAnalysis


@dataclass(frozen=True, eq=False)
class YearlyMaxima(Fitted):
    """What `evt fit` finds in a listing of one value a year. `tail` is then a second method, if the years suffice."""

    gev: GEVFit

    @cached_property
    def return_levels(self) -> pd.DataFrame:
        return return_levels(self.gev, 1)


@dataclass(frozen=True, eq=False)
class ProjectedLine(Fitted):
    """Next year's claims of one line, under its own settings. It has no `name` in a study without [[lines]].

    `place` is its position in the study. `own_constraints` are those that the line states for itself.
    """

    projection: Projection
    checks: Checks
    name: str = ""
    place: int = 0
    own_constraints: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Projected(Fitted):
    """Next year of an account of one line or several. Its `account` has no reinsurance on offer yet.

    `lines` are in the order of the account's, which end with one more if some catastrophe tables are in no line.
    """

    lines: tuple[ProjectedLine, ...]
    account: Account
    correlation: Correlation

    @property
    def by_line(self) -> bool:
        """Whether the lines come from [[lines]], so that each has a name and a stand-alone run with its evidence."""
        return bool(self.lines[0].name)

    @property
    def keeps_one_retention(self) -> bool:
        """Whether one figure says what is kept of a risk: there is one line, and it has claims on single risks."""
        return self.account.is_one_line and self.lines[0].projection.fit.has_claims

    @property
    def perils(self) -> list[Peril]:
        """Tables of several lines that list the same events count as one."""
        places = [line.place for line in self.account.lines]
        catalogues = sorted(self.account.dependence.catalogues, key=lambda each: min(places[n] for n in each.tables))
        return [catalogue.whole for catalogue in catalogues]

    @cached_property
    def gross(self) -> ProgrammeYear:
        return next(Evaluator(self.account, parameter_risk=False).years([self.account.gross]))

    @cached_property
    def gross_nominal(self) -> ProgrammeYear:
        """The year with no reinsurance, and nothing discounted."""
        if self.account.is_nominal:
            return self.gross
        account = self.account.with_worth(lambda _: NOMINAL)
        return next(Evaluator(account, parameter_risk=False).years([account.gross]))


@dataclass(frozen=True, eq=False)
class PricedLayers(Projected):
    """What `evt price` finds: a row of `layers` for each layer of each line, and of `layer_years` for each year."""

    layers: pd.DataFrame
    layer_years: pd.DataFrame

    def years_of(self, layer: Mapping[str, Any]) -> pd.DataFrame:
        """The past years of this row of `layers`."""
        years = self.layer_years
        for name in (each for each in ("line", "terms") if each in years):
            years = years[years[name] == layer[name]].drop(columns=name)
        return years


@dataclass(frozen=True, eq=False)
class Decided(Projected):
    """The account now has its options. There is a plan for each line, and `evaluator` is the one that searched."""

    plans: tuple[Plan, ...]
    evaluator: Evaluator
    decision: Decision

    @cached_property
    def gross(self) -> ProgrammeYear:
        return self.decision.evaluator.year_of(self.decision.gross)

    @cached_property
    def options(self) -> list[BoardOption]:
        """The few programmes that are put to the board."""
        return board_options(self.decision)

    @property
    def overflow_chance(self) -> float:
        """The chance that a claim costs some line more than its featured retention, before the account's covers."""
        if self.decision.featured is None:
            return math.nan
        chance = 0.0
        for section, line in zip(self.account.lines, self.decision.featured.lines, strict=True):
            chance += (1 - chance) * overflow_chance(section.model, line.priced.programme, line.kept.final_retention)
        return chance

    @property
    def own_funds(self) -> float:
        return self.study.company.own_funds or self.account.capital


@dataclass(frozen=True, eq=False)
class Case:
    """A sensitivity case: the study with these `settings`. `best` is its recommendation, if it has one.

    `ruin` is the chance of ruin at the study's confidence if the study's own recommendation were kept. A stress model
    that the data reject has the p-value in `rejected_at`.
    """

    code: str
    label: Message
    settings: dict[str, Any]
    rejected_at: float = math.nan
    best: Candidate | None = None
    ruin: float = math.nan
    failure: Message | str | None = None

    @classmethod
    def of(cls, label: Message, settings: dict[str, Any], rejected_at: float = math.nan) -> "Case":
        """A case that has not been run yet."""
        return cls(label.code, label, settings, rejected_at)

    @property
    def is_rejected(self) -> bool:
        return not math.isnan(self.rejected_at)


@dataclass(frozen=True, eq=False)
class Review:
    """What a board asks of the featured candidate.

    `markets` has the choice in a soft and in a hard market, if any price is assumed. A message in `model_error` says
    why there is no bound. `nominal` is the featured candidate undiscounted, if the study discounts.
    """

    sensitivity: list[Case] = field(default_factory=list)
    markets: dict[str, Candidate | None] = field(default_factory=dict)
    layers: pd.DataFrame = field(default_factory=pd.DataFrame)
    quoted: pd.DataFrame = field(default_factory=pd.DataFrame)
    bridge: pd.DataFrame = field(default_factory=pd.DataFrame)
    adverse: AdverseTest | None = None
    model_error: float | Message | None = None
    cessions: list[CededListing] = field(default_factory=list)
    catastrophes: NetCatastrophes | None = None
    allocation: EulerAllocation | None = None
    nominal: Candidate | None = None
    recoveries_due: pd.DataFrame = field(default_factory=pd.DataFrame)


@dataclass(frozen=True, eq=False)
class Reviewed(Decided):
    """What `evt run` finds, and `evt ruin` with an empty review. Without a premium there is no `ruin`."""

    ruin: RuinAnalysis | None
    review: Review
    stand_alone: dict[str, "Reviewed"]

    @property
    def cessions(self) -> list[CededListing]:
        return self.review.cessions
