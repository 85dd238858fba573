"""The last few results of slow work, such as reading a workbook, by a key that says all that they depend on."""

from collections.abc import Callable
from typing import Any, TypeVar

Answer = TypeVar("Answer")
_kept: dict[str, dict[str, Any]] = {}


def remembered(name: str, key: object, make: Callable[[], Answer], most: int = 1) -> Answer:
    known, text = _kept.get(name, {}), repr(key)
    if text not in known:
        known = _kept[name] = dict([*known.items(), (text, make())][-most:])
    return known[text]  # type: ignore[no-any-return]
