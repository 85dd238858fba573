"""The base of every block of settings, and faults in them put into plain words."""

import difflib
import re
import typing
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from evt.core.errors import InputError
from evt.core.messages import Message
from evt.core.typed_numbers import AmbiguousNumber, read_figure

_MONEY = frozenset(
    """capital premium own_funds liquid_assets minimum_result maximum_loss threshold reporting_threshold priority limit
    top line loss_limit event_limit aggregate_limit aggregate_deductible minimum_premium minimum maximum quotes
    capitals lower upper start unit solvency_requirement other_risks""".split()
)


class Settings(BaseModel):
    """A block of settings. It is immutable, and an unknown key is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", populate_by_name=True, coerce_numbers_to_str=True)

    @field_validator("*", mode="before")
    @classmethod
    def _plainly_money(cls, value: Any, info: ValidationInfo) -> Any:
        if info.field_name in _MONEY:
            _check_money(value)
        return value


def _check_money(value: Any) -> None:
    if isinstance(value, AmbiguousNumber):
        raise value.refuse()
    if isinstance(value, str) and re.fullmatch(r"[\d.,\s]+%\s*", value):
        raise InputError(Message("expect_amount"))
    value = list(value.values()) if isinstance(value, Mapping) else value
    for each in value if isinstance(value, list | tuple) else ():
        _check_money(each)


def _a_number(value: Any) -> Any:
    if isinstance(value, bool):
        raise InputError(Message("expect_number"))
    return read_figure(value) if isinstance(value, str) else value


Number = Annotated[float, BeforeValidator(_a_number), Field(allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Fraction = Annotated[Number, Field(ge=0, le=1)]
Whole = Annotated[int, BeforeValidator(_a_number)]
Limit = Annotated[float, BeforeValidator(_a_number), Field(gt=0)]
"""A positive amount that may be infinite."""

Automatic = Annotated[Literal["auto", False], BeforeValidator(lambda value: "auto" if value is True else value)]

Block = TypeVar("Block", bound=Settings)
_NEAR_IN_ITS_BLOCK, _NEAR_ELSEWHERE = 0.7, 0.85  # the share of two names' letters that must match
_MOST_FAULTS = 30
_EXPECTED = {
    "greater_than": "gt", "greater_than_equal": "ge", "less_than": "lt", "less_than_equal": "le",
    "literal_error": "expected",
}  # fmt: skip
_KINDS = {
    "float": "number", "finite": "number", "int": "whole", "bool": "boolean", "string": "text", "path": "text",
    "date": "date", "list": "list", "tuple": "list", "too": "list", "dict": "table", "model": "table",
    "missing": "given",
}  # fmt: skip


class SettingsError(InputError):
    """Its message is the first fault. A form shows all the `faults`, each beside its field."""

    def __init__(self, message: Message | str, *others: Message | str) -> None:
        super().__init__(message)
        self.faults = [message, *others]


def validated(block: type[Block], values: Mapping[str, Any], prefix: str = "") -> Block:
    try:
        return block.model_validate(values)
    except ValidationError as error:
        left, said = error.errors(), list[Message | str]()
        while left and len(said) < _MOST_FAULTS:
            message, path = _explain(block, values, left, prefix)
            said.append(message)
            left = [fault for fault in left if not _concerns(_path(values, fault), path)]
        raise SettingsError(*said) from None


def _concerns(path: list[str | int], told: list[str | int]) -> bool:
    """Whether a fault is of the key that was told of, or of another form of a key above it."""
    return path[: len(told)] == told[: len(path)]


def _explain(
    block: type[Settings], values: Mapping[str, Any], faults: list[Any], prefix: str
) -> tuple[Message | str, list[str | int]]:
    """The first fault in words, and its place."""
    paths = [_path(values, fault) for fault in faults]
    # Where a key takes several forms, the form that was read furthest is the one meant.
    first = [i for i, path in enumerate(paths) if path[: len(paths[0])] == paths[0]]
    chosen = max(first, key=lambda i: (len(paths[i]), faults[i]["type"] == "extra_forbidden"))
    fault, path = faults[chosen], paths[chosen]
    steps = [f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in (prefix, *path) if part != ""]
    key = "".join(steps).lstrip(".")
    if fault["type"] == "extra_forbidden":
        parent = ".".join(part for part in (prefix, *path[:-1]) if part and isinstance(part, str))
        return _unknown(key, str(path[-1]), parent, dict(_keys(block, prefix))), path
    if not path and isinstance(fault.get("ctx", {}).get("error"), InputError):
        return _expected(fault), path
    wanted = {str(m): m for i in first if paths[i] == path and (m := _expected(faults[i]))}
    shown = "…" if isinstance(fault["input"], Mapping) else getattr(fault["input"], "text", repr(fault["input"])[:60])
    if question := next((each for each in wanted.values() if getattr(each, "code", "") == "expect_one_reading"), None):
        return Message("about_setting", key=key, what=question), path
    expected = Message("either", options=list(wanted.values())) if len(wanted) > 1 else list(wanted.values())
    return Message("bad_setting", key=key, value=shown, expected=expected), path


def _unknown(key: str, typed: str, parent: str, known: dict[str, str]) -> Message:
    """Offer the same key in another block, or one that is spelt nearly alike; or else list the block's own keys."""
    siblings = {name: full for full, name in known.items() if full.rpartition(".")[0] == parent}
    if typed in siblings:
        return Message("setting_misplaced", key=key)
    names = {name: full for full, name in reversed(known.items())} | siblings
    near = [typed] if typed in names else difflib.get_close_matches(typed, siblings, 1, _NEAR_IN_ITS_BLOCK)
    near = near or difflib.get_close_matches(typed, names, 1, _NEAR_ELSEWHERE)
    if near:
        return Message("unknown_setting", key=key, nearest=names[near[0]])
    return Message("unknown_setting_alone", key=key, known=list(siblings) or "–")


def _path(values: Any, fault: Any) -> list[str | int]:
    """The fault's place in what the user wrote, without the names that pydantic adds for each form of a key."""
    path = []
    for position, part in enumerate(fault["loc"]):
        is_key = isinstance(values, Mapping) and part in values
        is_index = isinstance(values, list | tuple) and isinstance(part, int) and part < len(values)
        if is_key or is_index:
            path.append(part)
            values = values[part]
        elif fault["type"] == "missing" and position == len(fault["loc"]) - 1:
            path.append(part)
    return path


def _expected(fault: Any) -> Message | str:
    kind, context = fault["type"], fault.get("ctx", {})
    if isinstance(context.get("error"), InputError):
        return context["error"].message  # type: ignore[no-any-return]
    if kind in _EXPECTED:
        return Message(f"expect_{_EXPECTED[kind]}", limit=str(context[_EXPECTED[kind]]).replace(" or ", ", "))
    known = _KINDS.get(kind.split("_")[0])
    return Message(f"expect_{known}") if known else fault["msg"]


def _keys(annotation: Any, prefix: str) -> Iterator[tuple[str, str]]:
    """Every key under a block, as its full name and its last part."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for kind in annotation.__subclasses__():
            yield from _keys(kind, prefix)
        for name, field in annotation.model_fields.items():
            full = f"{prefix}.{field.alias or name}".lstrip(".")
            yield full, field.alias or name
            yield from _keys(field.annotation, full)
    for inner in typing.get_args(annotation):
        yield from _keys(inner, prefix)
