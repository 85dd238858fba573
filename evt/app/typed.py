"""Between what is typed in a field and what a study holds.

Text that cannot be read is kept as {"typed": text}. The field shows it again, and the study is refused meanwhile.
"""

import datetime
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from evt.core.errors import InputError
from evt.core.messages import Message
from evt.core.typed_numbers import read_figure

Cell = Literal["amount", "percent", "text", "year", "day"]
_RUN_TOGETHER = re.compile(r"\d+(,\d+){2,}|\d+,\d00")  # rates such as 0,100


def read_cell(text: str, kind: Cell) -> Any:
    if kind == "text":
        return text
    if kind == "day":
        return _read_day(text)
    if kind == "year":
        if not re.fullmatch(r"\d{4}", text):
            raise InputError(Message("form_expect_year"))
        return text
    if kind == "amount" and "%" in text:
        raise InputError(Message("form_expect_amount"))
    if kind == "percent" and _RUN_TOGETHER.fullmatch(text):
        raise InputError(Message("form_expect_one_rate"))
    try:
        return read_figure(f"{text.rstrip('% ')}%" if kind == "percent" else text)
    except InputError as error:
        is_no_number = getattr(error.message, "code", "") == "expect_number"
        raise InputError(Message(f"form_expect_{kind}") if is_no_number else error.message) from None


def _read_day(text: str) -> str:
    """The year first; or last, where the day and the month cannot be taken for each other."""
    try:
        parts = [int(part) for part in re.split(r"[-/.]", text)]
        if len(parts) == 3 and parts[2] > 1000 and (max(parts[:2]) > 12 or parts[0] == parts[1]):
            parts = [parts[2], *sorted(parts[:2])]
        if parts[0] > 1000:
            return datetime.date(*parts).isoformat()
    except (ValueError, TypeError, OverflowError):
        pass
    raise InputError(Message("expect_date"))


def written(value: Any, kind: Cell) -> str:
    if isinstance(value, bool) or value in (None, "auto", "search") or isinstance(value, dict | list | tuple):
        return ""
    if not isinstance(value, int | float) or kind in ("text", "year"):
        return str(value)
    if not math.isfinite(value):
        return ""
    return f"{value * (100 if kind == 'percent' else 1):,.12g}".replace(",", " ")


@dataclass(frozen=True)
class One:
    kind: Cell

    def read(self, text: str) -> Any:
        return read_cell(text, self.kind)

    def write(self, value: Any) -> str:
        return written(value, self.kind)


@dataclass(frozen=True)
class Several:
    """Figures parted by semicolons, or pasted from a row of Excel. One alone is no list, unless `always` is set."""

    kind: Cell
    always: bool = False

    def read(self, text: str) -> Any:
        try:
            figures = [read_cell(part.strip(), self.kind) for part in re.split(r"[;\t\n]", text) if part.strip()]
        except InputError as error:
            if getattr(error.message, "code", "") == "expect_one_reading":
                raise
            raise InputError(Message("form_expect_several", what=error.message)) from None
        return figures if self.always or len(figures) != 1 else figures[0]

    def write(self, value: Any) -> str:
        return "; ".join(written(each, self.kind) for each in (value if isinstance(value, list | tuple) else [value]))


@dataclass(frozen=True)
class Pairs:
    """Two columns, typed or pasted from Excel. They make a table of keys if the first holds names or years."""

    left: Cell
    right: Cell

    @property
    def kind(self) -> Cell:
        return self.right

    def read(self, text: str) -> Any:
        rows = [_two_cells(line.strip()) for line in text.splitlines() if line.strip()]
        if len(rows) > 1 and not re.search(r"\d", "".join(rows[0])):
            del rows[0]  # a header
        pairs = [self._pair(*row) for row in rows]
        if self.left not in ("text", "year"):
            return pairs
        if len(dict(pairs)) < len(pairs):
            raise InputError(Message("form_expect_no_repeats"))
        return dict(pairs)

    def _pair(self, left: str, right: str) -> list[Any]:
        try:
            return [read_cell(left, self.left), read_cell(right, self.right)]
        except InputError as error:
            if getattr(error.message, "code", "") == "expect_one_reading":
                raise
            raise InputError(Message("form_expect_in_row", what=error.message, row=f"{left}; {right}"[:40])) from None

    def write(self, value: Any) -> str:
        pairs = value.items() if isinstance(value, dict) else value if isinstance(value, list | tuple) else ()
        return "\n".join(f"{written(left, self.left)}; {written(right, self.right)}" for left, right in pairs)


def _two_cells(line: str) -> Sequence[str]:
    cells = [cell.strip() for cell in re.split(r"[;\t]", line)] if re.search(r"[;\t]", line) else line.split()
    if len(cells) != 2:
        raise InputError(Message("form_expect_two_cells", row=line[:40]))
    return cells


Form = One | Several | Pairs
AMOUNT, PERCENT, TEXT, DAY = One("amount"), One("percent"), One("text"), One("day")


def value_of(text: str, form: Form) -> Any:
    try:
        return form.read(text.strip()) if text.strip() else None
    except InputError:
        return {"typed": text}


def shown(value: Any, form: Form) -> tuple[str, Message | str | None]:
    """The text of a field, and what was expected if it cannot be read."""
    if not (isinstance(value, dict) and isinstance(value.get("typed"), str)):
        return form.write(value), None
    try:
        form.read(value["typed"].strip())
    except InputError as error:
        return value["typed"], error.message
    return value["typed"], None
