"""A comparison of two runs, in words and as a table."""

import math

import pandas as pd

from evt.core.messages import Message
from evt.study.comparison import Comparison


def comparison_summary(comparison: Comparison) -> list[Message]:
    old, new = comparison.steps.iloc[0], comparison.steps.iloc[-1]
    if comparison.in_words:
        before, after = comparison.in_words
        return [
            Message("compare_old", terms=before, value=old["value"]),
            Message("compare_new", terms=after, value=new["value"]),
        ]
    moved = Message("retention_moved", old=_in_words(old["retention"]), new=_in_words(new["retention"]))
    return [moved, Message("steps_in_order")]


def _in_words(retention: float | None) -> Message:
    if retention is None or math.isnan(retention):
        return Message("retention_none")
    return Message("retention_all") if math.isinf(retention) else Message("retention_of", amount=retention)


def steps_table(comparison: Comparison) -> pd.DataFrame:
    """Empty where the change is not split."""
    steps = comparison.steps.iloc[: 0 if comparison.in_words else None]
    names = [
        name if status == "ok" else Message(f"status_{status}")
        for name, status in zip(steps["programme"], steps["status"], strict=True)
    ]
    shown = steps.assign(step=[Message(f"cause_{step}") for step in steps["step"]], programme=names)
    return shown[["step", "programme", "retention", "change", "value"]]
