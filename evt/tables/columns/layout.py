"""Finds the table on a sheet: its header, its rows, and what each column holds."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from typing import Any

import numpy as np

from evt.arrays import FloatArray, IntArray
from evt.errors import InputError
from evt.messages import Message
from evt.tables.cells.dates import is_date
from evt.tables.cells.numbers import rough_number
from evt.tables.columns.vocabulary import role_of
from evt.tables.files.sheet import Cells, Sheet, letter, text_of, words

_SAMPLED = 200
_NO_ENTRY = {"", "na", "n a", "nd", "n d", "nan", "null", "none", "s d", "s i", "k a"}


@dataclass(frozen=True, eq=False)
class Column:
    """`name` joins the two rows of a header; `own_name` is the lower one."""

    index: int
    name: str
    own_name: str
    cells: Cells

    @property
    def label(self) -> str:
        return f'"{self.name}" ({letter(self.index)})' if self.name else letter(self.index)

    def setting(self, among: tuple["Column", ...]) -> str:
        """How a study file names this column: by its header, or by its letter if that would not single it out."""
        alone = sum(other.name == self.name for other in among) == 1
        return self.name if self.name and alone else letter(self.index)

    @cached_property
    def sample(self) -> list[Any]:
        """Filled cells from all over the column."""
        filled = self.cells[self.cells != ""]
        spread = filled[:: max(1, len(filled) // _SAMPLED)]
        return [cell for cell in spread if not isinstance(cell, str) or words(cell[:50]) not in _NO_ENTRY]

    @cached_property
    def numbers(self) -> FloatArray:
        values = np.array([rough_number(cell) for cell in self.sample], dtype=float)
        return np.asarray(values[np.isfinite(values)])

    @property
    def is_numeric(self) -> bool:
        return len(self.numbers) > 0.5 * len(self.sample)

    def holds_dates(self, numbers_too: bool = False) -> bool:
        sample = self.sample[:: 1 + len(self.sample) // 40]
        return sum(is_date(cell, numbers_too) for cell in sample) > 0.6 * len(sample)

    @property
    def holds_years(self) -> bool:
        years = (self.numbers > 1900) & (self.numbers <= 2100) & (self.numbers % 1 == 0)
        return self.is_numeric and bool(years.mean() > 0.95)

    @property
    def holds_money(self) -> bool:
        """Numbers that vary as amounts do, unlike years, flags, serial dates and running numbers."""
        positive = self.numbers[self.numbers > 0]
        if not self.is_numeric or self.holds_years or len(np.unique(positive)) < min(8, len(self.sample) / 2):
            return False
        low, middle, high = np.quantile(positive, [0.05, 0.5, 0.95])
        rising = len(positive) > 4 and (np.diff(positive) >= 0).mean() > 0.9
        evenly_spread = rising and high - middle < 1.5 * (middle - low)
        return bool((positive % 1 != 0).any() or (high > 1.6 * low and not evenly_spread))


@dataclass(frozen=True, eq=False)
class Table:
    """`rows` are the Excel numbers of the rows below the header that hold anything; `header_row` 0 means no header."""

    sheet: Sheet
    header_row: int
    titles: tuple[str, ...]
    rows: IntArray
    cells: Cells
    columns: tuple[Column, ...]

    def named(self, name: str) -> list[Column]:
        """The columns with this header, exactly or but for case and accents, or else with this letter."""
        tests = (
            lambda column: column.name == name,
            lambda column: bool(words(name)) and words(name) in (words(column.name), words(column.own_name)),
            lambda column: letter(column.index) == name,
        )
        return next(filter(None, ([column for column in self.columns if test(column)] for test in tests)), [])


def find_table(sheet: Sheet) -> Table | None:
    filled = sheet.cells != ""
    used = np.flatnonzero(filled.any(axis=1))
    if not used.size:
        return None
    top = [[text_of(cell) and cell for cell in sheet.cells[row]] for row in used[:60]]
    lower, upper = _header(top, used)
    header_row = 0 if lower is None else int(used[lower]) + 1
    first = _first_data_row(top) if lower is None else lower + 1
    above = top[: first if lower is None else lower - (upper is not None)]
    titles = tuple(" ".join(text_of(cell) for cell in row if cell != "") for row in above)
    rows = used[first:]
    if sum(any(map(is_date, row)) and _width(row) > 1 and sum(map(_is_value, row)) > 1 for row in above) >= 3:
        raise InputError(Message("second_table", place=sheet.place, row=header_row))
    if sheet.widths is not None and lower is not None:
        _check_widths(sheet, rows, filled, int(sheet.widths[used[lower - (upper is not None) : lower + 1]].max()))

    own = [""] * sheet.cells.shape[1] if lower is None else [" ".join(text_of(cell).split()) for cell in top[lower]]
    groups = _groups(top[upper], own) if upper is not None else [""] * len(own)
    cells = sheet.cells[rows]
    columns = tuple(
        Column(index, f"{group} {name}".strip(), name or group, cells[:, index])
        for index, (group, name) in enumerate(zip(groups, own, strict=True))
        if name or group or filled[rows, index].any()
    )
    return Table(sheet, header_row, titles, rows + 1, cells, columns)


def _is_value(cell: Any) -> bool:
    return cell != "" and (not np.isnan(rough_number(cell)) or is_date(cell))


def _width(row: list[Any]) -> int:
    return sum(cell != "" for cell in row)


def _first_data_row(top: list[list[Any]]) -> int:
    """The first row with values that is about as full as the rows after it; a title with a date is not."""
    valued = [position for position, row in enumerate(top) if any(map(_is_value, row))]
    usual = np.median([_width(top[position]) for position in valued] or [0])
    return next((position for position in valued if _width(top[position]) > usual / 2), len(top))


def _header(top: list[list[Any]], used: IntArray) -> tuple[int | None, int | None]:
    """The positions of the header and of the row of group names over it, where there are such."""

    def roles(position: int) -> int:
        return len({role_of(text_of(cell))[0] for cell in top[position]} - {""})

    values = [sum(map(_is_value, row)) for row in top]
    # A header may hold a few numbers, such as development years, if it also names known columns.
    worded = [
        p
        for p, row in enumerate(top)
        if _width(row)
        and (not values[p] or (roles(p) >= 2 and values[p] < _width(row) / 2 and not any(map(is_date, row))))
    ]
    usual = np.median([_width(row) for p, row in enumerate(top) if p not in worded] or [1])
    first_data = _first_data_row(top)
    candidates = [p for p in worded if _width(top[p]) >= usual / 2 and (p <= first_data or roles(p) >= 2)]
    if not candidates:
        return None, None

    def run(position: int) -> int:
        """How many rows of values follow; a summary above the listing has few."""
        return sum(
            1 for _ in takewhile(lambda p: p not in candidates or p <= position + 2, range(position + 1, len(top)))
        )

    best = max(
        candidates, key=lambda p: (roles(p) >= 2 and run(p) > 12, roles(p), _width(top[p]), -abs(p + 1 - first_data))
    )

    def stacked(upper: int) -> bool:
        if upper not in worded or upper + 1 not in worded or used[upper + 1] != used[upper] + 1:
            return False
        labels = [(index, text_of(cell)) for index, cell in enumerate(top[upper]) if cell != ""]
        start = next(index for index, cell in enumerate(top[upper + 1]) if cell != "")
        title = len(labels) == 1 and (labels[0][0] <= start or len(labels[0][1]) > 30)
        return not title and not any(":" in text for _, text in labels)

    if stacked(best) and any(cell != "" for cell in top[best + 1][1:]) and _is_subheader(top[best], top[best + 1]):
        return best + 1, best
    return best, best - 1 if stacked(best - 1) else None


def _is_subheader(upper: list[Any], lower: list[Any]) -> bool:
    """Whether a row of words under the header continues it, and is not a claim with nothing readable in it."""
    labels = [text_of(cell) for cell in lower if cell != ""]
    return lower != upper and not any(re.search(r"\d", re.sub("000", "", label)) for label in labels)


def _groups(upper: list[Any], own: list[str]) -> list[str]:
    """A merged cell holds its text in its first column only; it goes on over the columns that have their own names."""
    groups, current = [], ""
    for cell, name in zip(upper, own, strict=True):
        text = " ".join(text_of(cell).split())
        groups.append(text or (current if name else ""))
        current = groups[-1] if name else ""
    return groups


def _check_widths(sheet: Sheet, rows: IntArray, filled: Any, width: int) -> None:
    """An unquoted separator inside a cell moves the rest of its row into the wrong columns."""
    spilled = rows[filled[rows, width:].any(axis=1)]
    if spilled.size:
        raise InputError(Message("row_too_long", file=sheet.file, row=int(spilled[0]) + 1, width=width))
