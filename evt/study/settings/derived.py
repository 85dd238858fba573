"""The [derived] block of a run's study: what evt found or assumed, kept apart from what the user stated.

It repeats the run, and lapses as soon as anything that was stated changes, a data file included.
"""

import copy
import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from evt.core.errors import InputError
from evt.core.messages import Message

Values = dict[str, Any]
_NO_BEARING = ("language", "title", "currency", "keep_inputs")


@dataclass(frozen=True)
class Derived:
    """`values` were derived from the keys that have this `checksum`, and stand in for those `replaced`."""

    values: Values
    checksum: str
    replaced: Values

    @classmethod
    def between(cls, stated: Values, resolved: Values) -> "Derived":
        return cls(_difference(resolved, stated), checksum_of(stated), stated)

    @classmethod
    def taken_from(cls, values: Values) -> "Derived | None":
        """Remove the block from the keys of a study file."""
        if (block := values.pop("derived", None)) is None:
            return None
        if not isinstance(block, dict):
            raise InputError(Message("bad_setting", key="derived", value="…", expected=Message("expect_table")))
        return cls(block, str(block.pop("checksum", "")), copy.deepcopy(values))

    def holds_for(self, stated: Values) -> bool:
        return checksum_of(stated) == self.checksum

    def added_to(self, stated: Values) -> Values:
        return _merged(stated, self.values)

    def removed_from(self, values: Values) -> Values:
        """The keys as they were stated. One that has been changed since it was derived counts as stated."""
        return _restored(values, self.values, self.replaced)


def checksum_of(stated: Mapping[str, Any]) -> str:
    bearing = {key: value for key, value in stated.items() if key not in _NO_BEARING}
    return hashlib.sha256(json.dumps(_plain(bearing), sort_keys=True).encode()).hexdigest()[:16]


def _plain(value: Any) -> Any:
    """The value in one form, whether it was read from a file or taken from a study. A file counts by its hash."""
    if isinstance(value, Mapping):
        inner = {str(key): _plain(each) for key, each in value.items() if key != "file"}
        return {key: each for key, each in inner.items() if each not in ({}, [])}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, bool):
        return value
    return float(value) if isinstance(value, int | float) else str(value)


def _difference(resolved: Values, stated: Values) -> Values:
    found = {}
    for key, value in resolved.items():
        if isinstance(value, dict) and isinstance(stated.get(key), dict):
            if inner := _difference(value, stated[key]):
                found[key] = inner
        elif (key not in stated and value != {}) or _plain(value) != _plain(stated.get(key, {})):
            found[key] = value
    return found


def _merged(stated: Values, derived: Values) -> Values:
    merged = dict(stated)
    for key, value in derived.items():
        are_blocks = isinstance(value, dict) and isinstance(stated.get(key), dict)
        merged[key] = _merged(stated[key], value) if are_blocks else copy.deepcopy(value)
    return merged


def _restored(values: Values, derived: Values, replaced: Values) -> Values:
    restored = dict(values)
    for key in derived.keys() & values.keys():
        before = replaced.get(key, {})
        if isinstance(derived[key], dict) and isinstance(values[key], dict) and isinstance(before, dict):
            restored[key] = _restored(values[key], derived[key], before)
        elif _plain(values[key]) == _plain(derived[key]):
            restored[key] = before
        if restored[key] == {} and key not in replaced:
            del restored[key]
    return restored
