"""A comparison of two runs, in words and as a table."""

import math

import pandas as pd

from evt.core.messages import Message
from evt.study.comparison import Comparison


def comparison_summary(comparison: Comparison) -> list[Message]:
    old, new = comparison.steps.iloc[0], comparison.steps.iloc[-1]
    if comparison.in_words:
        before, after = comparison.in_words
        moved = Message("choice_moved", old=before, new=after)
    else:
        moved = Message("retention_moved", old=_in_words(old["retention"]), new=_in_words(new["retention"]))
    return [moved, Message("steps_in_order")]


def _in_words(retention: float | None) -> Message:
    if retention is None or math.isnan(retention):
        return Message("retention_none")
    return Message("retention_all") if math.isinf(retention) else Message("retention_of", amount=retention)


def steps_table(comparison: Comparison) -> pd.DataFrame:
    """Tabulate the steps between two runs. With several lines, show terms and economic profit, not a retention."""
    steps = comparison.steps.assign(step=[Message(f"cause_{step}") for step in comparison.steps["step"]])
    if comparison.in_words:
        change = steps["value"] - steps["value"].ffill().shift()
        return steps[["step"]].assign(terms=comparison._step_words, value=steps["value"], change=change)
    names = [
        name if status == "ok" else Message(f"status_{status}")
        for name, status in zip(steps["programme"], steps["status"], strict=True)
    ]
    return steps.assign(programme=names)[["step", "programme", "retention", "change", "value"]]
