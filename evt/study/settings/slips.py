"""Layers as a slip writes them, such as "5m xs 4m" or "unlimited xs 10m, indexed 4%"."""

import math
import re
from collections.abc import Sequence
from typing import Any

from evt.core.errors import InputError
from evt.core.messages import Message
from evt.core.settings import validated
from evt.core.typed_numbers import read_figure
from evt.reinsurance.treaties.per_risk_xl import PerRiskXL

_BETWEEN = re.compile(r"(?:in excess of|excess of|en exceso de|exceso de|(?<!\d)exc\b\.?|x/?s\.?|\bx\b)", re.IGNORECASE)
_CLAUSE = re.compile(
    r"[,;]?\s*(?P<type>full|franchise|severe)?\s*(?:index(?:ed|\s+clause)?|indexad[oa])\s*(?:at|al)?\s*"
    r"(?P<inflation>[\d.,]+\s*%)(?:[,;]?\s*(?:margin|margen)\s*(?P<margin>[\d.,]+\s*%))?\s*$",
    re.IGNORECASE,
)
_EXPENSES = re.compile(
    r"[,;]?\s*(?:expenses|costs|alae|gastos)\s+(?:(?P<included>inclu\w+)|(?P<excluded>exclu\w+)|(?:a\s+)?pro\s?r?rata)\b",
    re.IGNORECASE,
)
_UNLIMITED = ("unlimited", "unl", "unltd", "inf", "∞", "ilimitado", "ilimitada", "sin límite", "sin limite")
_WIDEST_RATIO = 1e4  # between a limit and its priority; beyond it, one of them lacks its "m"


def read_layers(texts: Sequence[str]) -> list[PerRiskXL]:
    if not texts:
        raise InputError(Message("no_layer"))
    layers = [_layer(str(text)) for text in texts]
    return [layer for position, layer in enumerate(layers) if layer not in layers[:position]]


def _layer(text: str) -> PerRiskXL:
    expenses, cover = _EXPENSES.search(text), _EXPENSES.sub("", text)
    clause = _CLAUSE.search(cover)
    cover = cover[: clause.start()] if clause else cover
    parts = [part.strip() for part in _BETWEEN.split(cover)]
    if len(parts) != 2 or len(_EXPENSES.findall(text)) > 1:
        raise InputError(Message("layer_unread", text=text))
    try:
        limit = math.inf if parts[0].lower().rstrip(".") in _UNLIMITED else read_figure(parts[0])
        priority = read_figure(parts[1])
    except InputError as error:
        is_no_number = isinstance(error.message, Message) and error.message.code == "expect_number"
        raise InputError(
            Message("layer_unread" if is_no_number else "layer_fault", text=text, cause=error.message)
        ) from error
    if "%" in cover or not (limit > 0 and 0 <= priority < math.inf):
        raise InputError(Message("layer_unread", text=text))
    if priority and limit < math.inf and not 1 / _WIDEST_RATIO < limit / priority < _WIDEST_RATIO:
        raise InputError(Message("layer_units", text=text))
    terms: dict[str, Any] = {"type": "per_risk_xl", "priority": priority, "limit": limit}
    if expenses:
        terms["expenses"] = expenses.lastgroup or "pro_rata"
    if clause:
        terms["index_clause"] = {key: value.lower() for key, value in clause.groupdict().items() if value}
    return validated(PerRiskXL, terms)
