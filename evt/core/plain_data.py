"""evt's own values as plain data: a JSON tree, and arrays of numbers beside it. Reading them back runs no code.

An object is the values of its fields. What it has cached is left out, so that it does not bear on its content.
"""

import dataclasses
import datetime
import hashlib
import json
import weakref
from enum import Enum
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

_CONTAINERS: dict[str, type] = {"list": list, "tuple": tuple, "set": set, "frozenset": frozenset}
_TIMES: dict[str, Any] = {"Timestamp": pd.Timestamp, "datetime": datetime.datetime, "date": datetime.date}
_SIMPLE = {str, int, float, bool, type(None)}
_table_digests: dict[int, str] = {}


class NotPlainError(TypeError):
    """The value holds something, such as a function, whose content cannot be written down."""


class Writer:
    """`objects` are those met so far. One that comes again is written as its place among them.

    While `digests_only`, an array, a table or a file is written as the hash of its content.
    """

    def __init__(self) -> None:
        self.objects: list[Any] = []
        self.arrays: list[np.ndarray] = []
        self.digests_only, self.has_files = True, False
        self._places: dict[int, int] = {}

    def tree(self, value: Any) -> Any:
        kind = type(value)
        if kind in _SIMPLE:
            return value
        if id(value) in self._places:
            return ["again", self._places[id(value)]]
        if kind in (list, tuple):
            return [kind.__name__, value if set(map(type, value)) <= _SIMPLE else list(map(self.tree, value))]
        if kind in (set, frozenset):
            return [kind.__name__, list(map(self.tree, sorted(value, key=repr)))]
        if kind is dict:
            return ["dict", [[self.tree(key), self.tree(each)] for key, each in value.items()]]
        if kind.__name__ in _TIMES or value is pd.NaT:
            return [kind.__name__, value.isoformat()]
        if isinstance(value, np.ndarray | np.generic | bytes):
            return self._array(value)
        if isinstance(value, pd.DataFrame | pd.Series | pd.Index):
            return self._noted(value, self._digest_of(value) if self.digests_only else self._table(value))
        if kind is slice:
            return ["slice", self.tree([value.start, value.stop, value.step])]
        if isinstance(value, Path) and self.digests_only:
            self.has_files = True
            with value.open("rb") as stream:
                return ["file", value.name, hashlib.file_digest(stream, "sha256").hexdigest()]
        return self._own(value)

    def _noted(self, value: Any, tree: Any) -> Any:
        self._places[id(value)] = len(self.objects)
        self.objects.append(value)
        return tree

    def _array(self, value: np.ndarray | np.generic | bytes) -> Any:
        array = np.frombuffer(value, np.uint8) if type(value) is bytes else np.asarray(value)
        if array.dtype == object:
            return ["cells", array.shape, self.tree(array.ravel().tolist())]
        kind = "array" if isinstance(value, np.ndarray) else "bytes" if type(value) is bytes else "scalar"
        flat = np.ascontiguousarray(array).reshape(-1).view(np.uint8)
        if self.digests_only:
            return [kind, array.dtype.str, array.shape, hashlib.sha256(flat.data).hexdigest()]
        self.arrays.append(flat)
        # The order in memory bears on the rounding of sums, so it is kept.
        return [kind, array.dtype.str, array.shape, len(self.arrays) - 1, bool(np.isfortran(array))]

    def _digest_of(self, table: pd.DataFrame | pd.Series | pd.Index) -> str:
        """A table may have a million rows, and is never changed once a stage has handed it on."""
        if id(table) not in _table_digests:
            _table_digests[id(table)] = digest_of_tree(Writer()._table(table))
            weakref.finalize(table, _table_digests.pop, id(table), None)
        return _table_digests[id(table)]

    def _table(self, table: pd.DataFrame | pd.Series | pd.Index) -> Any:
        def values(column: pd.Series | pd.Index) -> Any:
            if not isinstance(column.dtype, np.dtype | pd.StringDtype) or isinstance(column, pd.MultiIndex):
                raise NotPlainError(column.dtype)
            return [str(column.dtype), self._array(column.to_numpy()), self.tree(column.name)]

        if isinstance(table, pd.Index):
            return ["index", values(table)]
        if isinstance(table, pd.Series):
            return ["series", values(table.index), values(table)]
        return ["frame", values(table.index), values(table.columns), [values(each) for _, each in table.items()]]

    def _own(self, value: Any) -> Any:
        kind = type(value)
        name = f"{kind.__module__}:{kind.__qualname__}"
        if not name.startswith("evt.") or "<locals>" in name or isinstance(value, BaseException):
            raise NotPlainError(kind)
        if isinstance(value, Enum):
            return ["enum", name, value.name]
        if isinstance(value, tuple):
            return ["record", name, self.tree(list(value))]
        if isinstance(value, BaseModel):
            known = kind.model_fields
            own = {key: each for key, each in value if key not in known or not _is_default(each, known[key].default)}
            return ["settings", name, self.tree(own), sorted(value.model_fields_set)]
        if dataclasses.is_dataclass(value):
            names = [each.name for each in dataclasses.fields(value)]
        else:
            names = [each for each in vars(value) if not isinstance(getattr(kind, each, None), cached_property)]
        tree = ["object", name, {each: self.tree(getattr(value, each)) for each in names}]
        return self._noted(value, tree) if kind.__eq__ is object.__eq__ else tree  # type: ignore[comparison-overlap]


def _is_default(value: Any, default: Any) -> bool:
    """It goes by equality, since a worker has a copy of the default and not the default itself."""
    return type(value) is type(default) and bool(value == default)


def digest_of_tree(tree: Any) -> str:
    return hashlib.sha256(json.dumps(tree).encode()).hexdigest()


@dataclasses.dataclass
class Reader:
    """Reads what a writer wrote after it had met these `objects`."""

    objects: list[Any]
    arrays: list[np.ndarray]

    def value(self, tree: Any) -> Any:
        if not isinstance(tree, list):
            return tree
        kind, *parts = tree
        if kind in _CONTAINERS:
            return _CONTAINERS[kind](map(self.value, parts[0]) if list in set(map(type, parts[0])) else parts[0])
        if kind in _TIMES:
            return _TIMES[kind].fromisoformat(parts[0])
        match kind:
            case "again":
                return self.objects[parts[0]]
            case "dict":
                return {self.value(key): self.value(each) for key, each in parts[0]}
            case "NaTType":
                return pd.NaT
            case "slice":
                return slice(*self.value(parts[0]))
            case "cells":
                return np.fromiter(self.value(parts[1]), object).reshape(parts[0])
            case "array" | "scalar" | "bytes":
                array = self.arrays[parts[2]].view(parts[0]).reshape(parts[1]).copy("F" if parts[3] else "C")
                return array if kind == "array" else array[()] if kind == "scalar" else array.tobytes()
            case "index" | "series" | "frame":
                return self._noted(self._table(kind, *parts))
        return self._own(kind, *parts)

    def _noted(self, value: Any) -> Any:
        self.objects.append(value)
        return value

    def _table(self, kind: str, *parts: Any) -> Any:
        def made(form: Any, written: Any, **more: Any) -> Any:
            return form(self.value(written[1]), dtype=written[0], name=self.value(written[2]), **more)

        index = made(pd.Index, parts[0])
        if kind != "frame":
            return index if kind == "index" else made(pd.Series, parts[1], index=index)
        names = made(pd.Index, parts[1])
        columns = {position: made(pd.Series, each) for position, each in enumerate(parts[2])}
        return pd.DataFrame(columns, index=range(len(index))).set_axis(names, axis=1).set_axis(index)

    def _own(self, kind: str, name: str, *parts: Any) -> Any:
        module, _, own = name.partition(":")
        form = getattr(import_module(module), own) if module.startswith("evt.") else None
        if not isinstance(form, type) or form.__module__ != module:
            raise NotPlainError(name)
        if kind == "enum":
            return getattr(form, parts[0])
        if kind == "record":
            return tuple.__new__(form, self.value(parts[0]))
        if issubclass(form, BaseModel):
            return form.model_construct(set(parts[1]), **self.value(parts[0]))
        made: Any = object.__new__(form)
        for field, each in parts[0].items():
            object.__setattr__(made, field, self.value(each))
        return self._noted(made) if form.__eq__ is object.__eq__ else made
