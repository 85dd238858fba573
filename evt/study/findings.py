"""The outcome of each stage of a study."""

from dataclasses import dataclass, field

import pandas as pd

from evt.messages import Message, Remarks
from evt.retention.decision import Decision
from evt.retention.rules import AdverseTest
from evt.study.cessions import Ceded
from evt.study.choosing import Search
from evt.study.inputs import Inputs
from evt.study.projecting import Projection
from evt.study.ruin_analysis import RuinAnalysis
from evt.study.sensitivity import Case
from evt.study.settings import Study
from evt.study.tail_analysis import TailAnalysis


@dataclass(frozen=True, eq=False)
class Findings:
    """The stages that were run; the others are None or empty."""

    study: Study
    remarks: Remarks
    inputs: Inputs
    tail: TailAnalysis | None = None
    projection: Projection | None = None
    search: Search | None = None
    decision: Decision | None = None
    sensitivity: list[Case] = field(default_factory=list)
    layers: pd.DataFrame = field(default_factory=pd.DataFrame)
    adverse: AdverseTest | None = None
    ruin: RuinAnalysis | None = None
    model_error: float | Message | None = None
    cessions: list[Ceded] = field(default_factory=list)
    lines: dict[str, "Findings"] = field(default_factory=dict)
