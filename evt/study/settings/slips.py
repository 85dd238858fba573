"""Layers as a slip writes them, such as "5m xs 4m" or "unlimited xs 10m"."""

import math
import re
from collections.abc import Sequence

from evt.core.errors import InputError
from evt.core.messages import Message
from evt.core.typed_numbers import read_figure
from evt.reinsurance.treaties.per_risk_xl import PerRiskXL

_BETWEEN = re.compile(r"(?:in excess of|excess of|en exceso de|exceso de|(?<!\d)exc\b\.?|x/?s\.?|\bx\b)", re.IGNORECASE)
_UNLIMITED = ("unlimited", "unl", "unltd", "inf", "∞", "ilimitado", "ilimitada", "sin límite", "sin limite")
_WIDEST_RATIO = 1e4  # between a limit and its priority; beyond it, one of them lacks its "m"


def read_layers(texts: Sequence[str]) -> list[PerRiskXL]:
    if not texts:
        raise InputError(Message("no_layer"))
    layers = [_layer(str(text)) for text in texts]
    return [layer for position, layer in enumerate(layers) if layer not in layers[:position]]


def _layer(text: str) -> PerRiskXL:
    parts = [part.strip() for part in _BETWEEN.split(text)]
    if len(parts) != 2:
        raise InputError(Message("layer_unread", text=text))
    try:
        limit = math.inf if parts[0].lower().rstrip(".") in _UNLIMITED else read_figure(parts[0])
        priority = read_figure(parts[1])
    except InputError as error:
        is_no_number = isinstance(error.message, Message) and error.message.code == "expect_number"
        raise InputError(
            Message("layer_unread" if is_no_number else "layer_fault", text=text, cause=error.message)
        ) from error
    if "%" in text or not (limit > 0 and 0 <= priority < math.inf):
        raise InputError(Message("layer_unread", text=text))
    if priority and limit < math.inf and not 1 / _WIDEST_RATIO < limit / priority < _WIDEST_RATIO:
        raise InputError(Message("layer_units", text=text))
    return PerRiskXL.model_validate({"type": "per_risk_xl", "priority": priority, "limit": limit})
