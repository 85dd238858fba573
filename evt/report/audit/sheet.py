"""A sheet of values and formulas, built in memory. Writing a cell returns a reference to it, for other formulas."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from xlsxwriter.utility import xl_col_to_name

from evt.core.messages import Message
from evt.report.audit.formulas import ROW, Formula

Style = Literal["header", "note", "text", "plain", "money", "percent", "factor"]


@dataclass(frozen=True)
class Cell:
    """`content` is a `Formula`, or any value that a table may hold. An `is_input` cell is shaded."""

    content: Any
    style: Style
    is_input: bool = False
    is_bold: bool = False


@dataclass(frozen=True, eq=False)
class Column:
    """The cells under a heading, from row 2 down."""

    place: str
    letter: str
    values: np.ndarray

    def each(self, rows: int | None = None) -> Formula:
        """The cell in the same row, for the formula of another column; in all rows, or in the first so many."""
        return Formula(f"{self.place}{self.letter}{ROW}", self.values[:rows])

    def whole(self, rows: int | None = None) -> Formula:
        values = self.values[:rows]
        return Formula(f"{self.place}${self.letter}$2:${self.letter}${len(values) + 1}", values)

    def at(self, row: int) -> Formula:
        return Formula(f"{self.place}${self.letter}${row + 2}", self.values[row])


class LiveSheet:
    """`tab` is its name in the workbook, and `about` says what it holds. `notes` stand to the right of its cells."""

    def __init__(self, tab: str, about: Message, notes: Sequence[Message] = ()) -> None:
        self.tab, self.about, self.notes = tab, about, list(notes)
        self.rows: dict[int, dict[int, Cell]] = {}
        self.place = "'{}'!".format(tab.replace("'", "''"))

    @property
    def width(self) -> int:
        return 1 + max((max(cells) for cells in self.rows.values()), default=-1)

    def put(self, row: int, column: int, content: Any, style: Style = "money", **looks: bool) -> Formula:
        """A formula with no finite value is left out, and so is a NaN. Like any empty cell, it then counts as 0."""
        value = content.value if isinstance(content, Formula) else content
        if isinstance(value, float | np.floating | np.ndarray) and not math.isfinite(value):
            content, value = None if isinstance(content, Formula) else content, 0.0 if math.isnan(value) else value
        self.rows.setdefault(row, {})[column] = Cell(content, style, **looks)
        return Formula(f"{self.place}${xl_col_to_name(column)}${row + 1}", 0.0 if value is None else value)

    def put_row(self, row: int, contents: Sequence[Any], style: Style) -> None:
        for column, content in enumerate(contents):
            self.put(row, column, content, style)

    def add_column(self, heading: Message | str, *parts: Formula | Sequence[Any] | np.ndarray, style: Style) -> Column:
        """Add a column at the right. Its `parts`, from the top, are each a formula for several rows or single cells."""
        column, contents = len(self.rows.get(0, {})), list[Any]()
        self.put(0, column, heading, "header")
        for part in parts:
            contents += [Formula(part.text, each) for each in part.value] if isinstance(part, Formula) else list(part)
        values = [self.put(row, column, content, style).value for row, content in enumerate(contents, 1)]
        return Column(self.place, xl_col_to_name(column), np.array(values, object if style in _KEYS else float))

    def add_notes(self) -> None:
        """Write what the sheet holds, and its notes, one empty column to the right of its cells."""
        column = self.width + 1
        self.put(0, column, Message("col_note"), "header")
        for row, note in enumerate((self.about, *self.notes), 1):
            self.put(row, column, note, "note")

    def text_of(self, formula: Formula, row: int) -> str:
        """The formula as it is written in this row of this sheet."""
        return "=" + formula.text.replace(self.place, "").replace(ROW, str(row + 1))


_KEYS = ("text", "plain")
