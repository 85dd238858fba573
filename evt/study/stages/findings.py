"""What is known after each stage. Each record extends the one that its stage takes."""

import math
from dataclasses import dataclass

from evt.core.messages import RemarkLog
from evt.retention.candidates import overflow_chance
from evt.retention.decision import Decision
from evt.study.settings.schema import Study
from evt.study.stages.catastrophes import NetCatastrophes
from evt.study.stages.cessions import CededListing
from evt.study.stages.checks import Checks
from evt.study.stages.inputs import Inputs
from evt.study.stages.projection import Projection
from evt.study.stages.review import Review
from evt.study.stages.ruin import RuinAnalysis
from evt.study.stages.search import Search
from evt.study.stages.tail import TailAnalysis


@dataclass(frozen=True, eq=False)
class Read:
    study: Study
    remarks: RemarkLog
    inputs: Inputs


@dataclass(frozen=True, eq=False)
class Ceded(Read):
    """What `evt cede` finds."""

    cessions: list[CededListing]


@dataclass(frozen=True, eq=False)
class Fitted(Read):
    """A study that states its law of size may have no tail."""

    tail: TailAnalysis | None


@dataclass(frozen=True, eq=False)
class Diagnosed(Fitted):
    """What `evt fit` finds."""

    tail: TailAnalysis


@dataclass(frozen=True, eq=False)
class Projected(Fitted):
    projection: Projection
    checks: Checks


@dataclass(frozen=True, eq=False)
class Decided(Projected):
    search: Search
    decision: Decision

    @property
    def doubted(self) -> bool:
        return bool(self.search.assessor.adverse)

    @property
    def overflow_chance(self) -> float:
        """Of the featured candidate."""
        featured = self.decision.featured
        return (
            overflow_chance(self.search.assessor.model, featured.priced, featured.retention) if featured else math.nan
        )

    @property
    def own_funds(self) -> float:
        return self.study.company.own_funds or self.search.assessor.capital

    @property
    def has_premium(self) -> bool:
        return not math.isnan(self.search.assessor.engine.premium)


@dataclass(frozen=True, eq=False)
class Reviewed(Decided):
    """What `evt run` finds. Without a premium there is no ruin."""

    ruin: RuinAnalysis | None
    review: Review
    lines: dict[str, "Reviewed"]
    catastrophes: NetCatastrophes | None


@dataclass(frozen=True, eq=False)
class RuinTabled(Reviewed):
    """What `evt ruin` finds: ruin on every basis, and an empty review."""

    ruin: RuinAnalysis


def cessions_of(found: Read) -> list[CededListing]:
    if isinstance(found, Reviewed):
        return found.review.cessions
    return found.cessions if isinstance(found, Ceded) else []
