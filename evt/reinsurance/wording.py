"""A programme in the market's own words."""

import math

import numpy as np

from evt.messages import Message
from evt.reinsurance.treaties import (
    BaseTreaty,
    ExcessOfLoss,
    Layer,
    NonProportional,
    Programme,
    QuotaShare,
    StopLoss,
    Surplus,
)


def describe(programme: Programme, language: str) -> str:
    """For example "Surplus, line 50M, 10 lines; per-risk XL 40M xs 10M, 2 reinstatements"."""
    text = "; ".join(Message("joined", parts=_parts(treaty)).text(language) for treaty in programme)
    return text[:1].upper() + text[1:] or Message("no_reinsurance").text(language)


def _parts(treaty: BaseTreaty) -> list[Message]:
    name = Message(f"treaty_{treaty.type}")
    if isinstance(treaty, QuotaShare):
        return [
            Message("terms_quota", share=treaty.level),
            *[Message("terms_limit", amount=treaty.limit)] * treaty.needs_sums_insured,
        ]
    if isinstance(treaty, Surplus):
        lines = float(np.sum(treaty.lines))
        parts = [Message("terms_table" if treaty.table_of_lines else "terms_surplus", line=treaty.level)]
        return (
            parts
            + [Message("terms_lines", count=lines)] * (bool(lines < math.inf))
            + [Message("terms_facultative")] * treaty.facultative
        )
    assert isinstance(treaty, NonProportional)
    placed = [Message("terms_placed", share=treaty.placed)] * (bool(treaty.placed < 1))
    if not isinstance(treaty, Layer):
        return [Message("terms_count", name=name, count=treaty.level), *placed]
    priority = Message("as_percent" if treaty.term == "priority_ratio" else "as_money", value=treaty.level)
    width = Message("as_money", value=treaty.width) if treaty.width < math.inf else Message("unlimited")
    if isinstance(treaty, StopLoss) and treaty.limit_ratio:
        width = Message("as_percent", value=treaty.limit_ratio)
    elif treaty.top is not None:
        return [Message("terms_up_to", name=name, priority=priority, top=treaty.top), *_yearly(treaty), *placed]
    return [Message("terms_layer", name=name, width=width, priority=priority), *_yearly(treaty), *placed]


def _yearly(treaty: Layer) -> list[Message]:
    if not isinstance(treaty, ExcessOfLoss):
        return []
    parts = [Message("terms_aggregate_deductible", amount=treaty.aggregate_deductible)] * bool(
        treaty.aggregate_deductible
    )
    parts += [Message("terms_aggregate_limit", amount=treaty.aggregate_limit)] * (
        bool(treaty.aggregate_limit < math.inf)
    )
    count = len(treaty.reinstatements or [])
    return parts + [Message("terms_reinstatement" + "s" * (count != 1), count=count)] * (
        treaty.reinstatements is not None
    )
