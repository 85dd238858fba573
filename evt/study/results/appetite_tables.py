"""The appetite and the options for the board, as tables."""

from typing import Any

import pandas as pd

from evt.core.messages import Message
from evt.retention.candidates import Candidate
from evt.retention.decision import Decision
from evt.study.findings import Decided

_OF_AN_OPTION = (
    "retention", "one_risk", "reinsurance_outlay", "expected_result", "combined_ratio", "result_1_in_10",
    "result_1_in_200", "required_capital", "value", "ruin_probability_upper",
)  # fmt: skip


def appetite_records(decision: Decision, candidate: Candidate) -> list[dict[str, Any]]:
    """Each limit that applies, with the candidate's figure. `doubled` counts how often an assumed one gave way."""
    return [
        {
            "limit": check.name,
            "allowed": check.bound.limit,
            "value": check.bound.figure,
            "met": check.met,
            "assumed": decision.appetite[check.name].assumed,
            "doubled": decision.appetite[check.name].doubled,
            "applied": check.bound.binding,
        }
        for check in candidate.appetite
    ]


def appetite_table(decision: Decision) -> pd.DataFrame:
    """The featured candidate against each limit."""
    records = appetite_records(decision, decision.featured) if decision.featured else []
    return pd.DataFrame([each | {"limit": decision.appetite[each["limit"]].wording} for each in records])


def options_table(found: Decided) -> pd.DataFrame:
    language = found.study.language
    rows = [
        {"label": Message(f"option_{option.label}"), "terms": option.candidate.choice.words(language)}
        | {name: option.candidate.figures[name] for name in _OF_AN_OPTION}
        | {"feasible": option.candidate.feasible}
        for option in found.options
    ]
    return pd.DataFrame(rows)


def noting_wider_limits(outcome: Message | str, candidate: Candidate | None, decision: Decision) -> Message | str:
    """The wording of another study's answer, with a note if it needed an assumed limit to be doubled."""
    return Message("with_wider_limit", outcome=outcome) if decision.needs_wider_limits(candidate) else outcome
