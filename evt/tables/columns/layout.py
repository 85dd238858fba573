"""Finds the table on a sheet: its header, its rows, and what each column holds."""

import datetime
import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from evt.core.arrays import FloatArray, IntArray
from evt.core.errors import InputError
from evt.core.messages import Message
from evt.tables.cells.dates import is_date, read_years, serial_number
from evt.tables.cells.numbers import mark_shown, rough_number, shows_currency
from evt.tables.columns.content import Look, are_years, look_of
from evt.tables.columns.vocabulary import INCURRED, MONEY_ROLES, NO_ENTRY, QUALIFIED, role_of
from evt.tables.files.sheet import Cells, Sheet, letter, text_of, words

_SAMPLED = 200
_FEWEST_AMONG_WORDS, _FEWEST_HEADINGS = 8, 3
_PADDED_CODE = re.compile(r"0\d{3,}$")
_YEAR_AND_NUMBER = re.compile(r"\d{4}\W\d+|\d+\W\d{4}")  # a month, or the number of a claim
_PLAUSIBLE_YEARS = range(1950, 2061)


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a table. `name` joins the two rows of its header; `own_name` is the lower one."""

    index: int
    name: str
    own_name: str
    cells: Cells
    undated: int = 0
    """How many of its cells were amounts in a date format."""

    @cached_property
    def role(self) -> tuple[str, float]:
        """What its header names, with a rank. Over dates, "Schadendat" or "Birth" needs no word for a date."""
        named = role_of(self.name)
        if words(self.name) == "reported" and self.look == Look.YES:  # over money, it is no date
            return "amount", INCURRED
        if named[0] in ("date", "year") or not self.name or self.is_numeric or not self.holds_dates():
            return named
        if all(_YEAR_AND_NUMBER.fullmatch(str(cell)) for cell in self.sample) and named[0] in ("claim", "policy"):
            return named
        dated = role_of(f"{self.name} date")
        return ("", min(named[1], 0) if not named[0] else -1) if dated == ("date", QUALIFIED) else dated

    @property
    def label(self) -> str:
        return f'"{self.name}" ({letter(self.index)})' if self.name else letter(self.index)

    def setting(self, among: tuple["Column", ...]) -> str:
        """How a study file names this column: by its header, or by its letter if that would not single it out."""
        alone = sum(other.name == self.name for other in among) == 1
        return self.name if self.name and alone else letter(self.index)

    @property
    def shown(self) -> str:
        """The column's label with a few of its values, to show in a question."""
        some = [cell for cell in self.sample if not self.is_numeric or abs(rough_number(cell)) > 0]
        return f"{self.label}: " + " / ".join(
            text_of(cell).removesuffix(" 00:00:00")[:20] for cell in some[:: max(1, len(some) // 3)][:3]
        )

    @cached_property
    def sample(self) -> list[Any]:
        """Cells that say something, from all over the column. Zeros and blanks do not crowd out the rest."""
        filled = self.cells[self.cells != ""]
        spread = filled[:: max(1, len(filled) // _SAMPLED)]
        common = Counter(cell for cell in spread if cell == 0 or (isinstance(cell, str) and _says_nothing(cell)))
        if common.total() > len(spread) / 2 and len(spread) < len(filled):
            rest = filled[~pd.Series(filled).isin(list(common)).to_numpy()]
            spread = np.append(rest[:: max(1, len(rest) // _SAMPLED)], [cell for cell in common if cell == 0])
        return [cell for cell in spread if not isinstance(cell, str) or not _is_no_entry(cell)]

    @cached_property
    def mark(self) -> str | None:
        """The decimal mark that its cells prove."""
        return mark_shown(np.array(self.sample, dtype=object))

    @cached_property
    def numbers(self) -> FloatArray:
        values = np.array([rough_number(cell, self.mark) for cell in self.sample], dtype=float)
        return np.asarray(values[np.isfinite(values)])

    def rough_numbers(self, about: int) -> FloatArray:
        """The numbers on about so many evenly spaced rows, the same rows in every column; NaN for any other cell."""
        return np.array([rough_number(cell, self.mark) for cell in self.cells[:: max(1, len(self.cells) // about)]])

    @cached_property
    def figures(self) -> FloatArray:
        """The numbers that are not zero."""
        return np.asarray(self.numbers[self.numbers != 0])

    @cached_property
    def is_numeric(self) -> bool:
        """Whether most cells are numbers. One or two common phrases, such as "Not yet assessed", count as blanks."""
        phrases = Counter(cell for cell in self.sample if isinstance(cell, str) and not any(map(str.isdigit, cell)))
        varied = len(set(self.numbers)) >= _FEWEST_AMONG_WORDS
        missing = sum(count for _, count in phrases.most_common(2)) if varied else 0
        return len(self.numbers) > 0.5 * (len(self.sample) - missing)

    def holds_dates(self, numbers_too: bool = False) -> bool:
        sample = self.sample[:: 1 + len(self.sample) // 40]
        return sum(is_date(cell, numbers_too) for cell in sample) > 0.6 * len(sample)

    @property
    def holds_years(self) -> bool:
        return self.is_numeric and are_years(self.numbers)

    @cached_property
    def look(self) -> Look:
        if not self.sample:
            return Look.UNKNOWN  # formulas without values look so
        if not self.is_numeric:
            return Look.NO
        look, texts = look_of(self.figures), [cell for cell in self.sample[:20] if isinstance(cell, str)]
        # Zeros in front mark a code, unless the numbers vary as the amounts of a fixed-width export do.
        if look != Look.YES and any(map(_PADDED_CODE.match, texts)):
            return Look.NO
        # A currency sign in the cells says more than their spread.
        return Look.YES if sum(map(shows_currency, texts)) > len(self.sample[:20]) / 2 else look

    @property
    def holds_money(self) -> bool:
        return self.is_numeric and self.look > Look.NO


def _is_no_entry(text: str) -> bool:
    return len(text) < 40 and (bool(NO_ENTRY.fullmatch(words(text))) or text.startswith("#"))


def _says_nothing(text: str) -> bool:
    return _is_no_entry(text) or rough_number(text) == 0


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
    top = [_with_headings([text_of(cell) and cell for cell in sheet.cells[row]]) for row in used[:60]]
    lower, upper = _header(top, used)
    header_row = 0 if lower is None else int(used[lower]) + 1
    first = _first_data_row(top) if lower is None else lower + 1
    above = top[: first if lower is None else lower - (upper is not None)]
    texts = [[text_of(cell) for cell in row if cell != ""] for row in above]
    # A remark may run over several cells of its row, or stand alone in a corner.
    titles = (*map(" ".join, texts), *(text for row in texts if len(row) > 1 for text in row if text[:1].isalpha()))
    rows = used[first:]
    if sum(any(map(is_date, row)) and _width(row) > 1 and sum(map(_is_value, row)) > 1 for row in above) >= 3:
        raise InputError(Message("second_table", place=sheet.place, row=header_row))
    if sheet.widths is not None and lower is not None:
        _check_widths(sheet, rows, filled, int(sheet.widths[used[lower - (upper is not None) : lower + 1]].max()))

    own = [""] * sheet.cells.shape[1] if lower is None else [" ".join(text_of(cell).split()) for cell in top[lower]]
    groups = _groups(top[upper], own) if upper is not None else [""] * len(own)
    cells = sheet.cells[rows]
    columns = tuple(
        _as_meant(Column(index, f"{group} {name}".strip(), name or group, cells[:, index]), sheet, rows)
        for index, (group, name) in enumerate(zip(groups, own, strict=True))
        if name or group or filled[rows, index].any()
    )
    return Table(sheet, header_row, titles, rows + 1, cells, columns)


def _as_meant(column: Column, sheet: Sheet, rows: IntArray) -> Column:
    """Undo two things that Excel does: a merged label is stored on its first row alone, and a number in a date format
    comes as a date. A merged amount is one amount, and stays on its first row.
    """
    role, rank = role_of(column.name)
    is_amount = role in ("amount", "paid", "reserve", "premium", "partial", "expense", "count")
    ranges = sheet.inspection.merged
    merged = [(top, bottom) for (top, left), (bottom, _) in ranges if left == column.index and bottom > top]
    cells, undated = column.cells, 0
    if merged and not is_amount and (role or not column.is_numeric or column.look < Look.UNKNOWN):
        for top, bottom in merged:
            if top >= rows[0]:
                first, last = np.searchsorted(rows, top), np.searchsorted(rows, bottom, "right")
                cells[first:last] = sheet.cells[top, column.index]
    if sheet.name and (role in MONEY_ROLES or rank < 0) and {datetime.date, datetime.datetime} & set(map(type, cells)):
        dates = np.flatnonzero([isinstance(cell, datetime.date) for cell in cells])
        odd = np.mean([cells[row].year not in _PLAUSIBLE_YEARS for row in dates])
        if (role and (odd > 0.2 or column.is_numeric)) or column.look == Look.YES:
            cells[dates], undated = [serial_number(cells[row], sheet.from_1904) for row in dates], len(dates)
    return Column(column.index, column.name, column.own_name, cells, undated)


def _is_value(cell: Any) -> bool:
    return cell != "" and not isinstance(cell, _Heading) and (not np.isnan(rough_number(cell)) or is_date(cell))


class _Heading(str):
    """A year, a day or an age that heads a column."""

    __slots__ = ()


def _with_headings(row: list[Any]) -> list[Any]:
    """The row with its values marked as headings, if they are all one year apart from left to right."""
    places = [place for place, cell in enumerate(row) if _is_value(cell)]
    if len(places) < _FEWEST_HEADINGS:
        return row
    cells = np.array([row[place] for place in places], dtype=object)
    numbers = np.array([rough_number(cell) for cell in cells])
    if are_years(numbers) or all(map(is_date, cells)):
        years = read_years(cells)
        if not (set(np.diff(years)) <= {0, 1, years[0] - years[-1]} and len(set(years)) >= _FEWEST_HEADINGS):
            return row
        texts = [f"{cell:%Y-%m-%d}" if isinstance(cell, datetime.date) else text_of(cell) for cell in cells]
    else:
        ages = np.arange(len(places))
        counted = any(np.array_equal(numbers, run) for run in (ages, ages + 1, 12 * (ages + 1)))
        if not (counted and len(places) > _FEWEST_HEADINGS and any(role_of(text_of(cell))[0] for cell in row)):
            return row
        texts = [f"+{number:.0f}" for number in numbers]
    headings = dict(zip(places, map(_Heading, texts), strict=True))
    return [headings.get(place, cell) for place, cell in enumerate(row)]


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

    def is_worded(position: int) -> bool:
        """Whether the row could be a header. It may hold a few numbers, such as ages, if it names known columns."""
        row = top[position]
        values = sum(map(_is_value, row))
        return not values or (roles(position) >= 2 and values < _width(row) / 2 and not any(map(is_date, row)))

    worded = [p for p, row in enumerate(top) if _width(row) and is_worded(p)]
    usual = np.median([_width(row) for p, row in enumerate(top) if p not in worded] or [1])
    first_data = _first_data_row(top)
    candidates = [p for p in worded if _width(top[p]) >= usual / 2 and (p <= first_data or roles(p) >= 2)]
    if not candidates:
        return None, None

    def run(position: int) -> int:
        """How many rows of values follow; a summary above the listing has few."""
        below = range(position + 1, len(top))
        return len(list(takewhile(lambda p: p not in candidates or p <= position + 2, below)))

    def merit(p: int) -> tuple[bool, int, int, int]:
        return roles(p) >= 2 and run(p) > 12, roles(p), _width(top[p]), -abs(p + 1 - first_data)

    best = max(candidates, key=merit)
    best = next(p for p in candidates if top[p] == top[best])  # each section may repeat the header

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
    labels = [text_of(cell) for cell in lower if cell != "" and not isinstance(cell, _Heading)]
    return lower != upper and not any(re.search(r"\d", re.sub("000", "", label)) for label in labels)


def _groups(upper: list[Any], own: list[str]) -> list[str]:
    """The group name over each column. A merged cell's text carries on over the columns that have their own names."""
    groups, current = [], ""
    for cell, name in zip(upper, own, strict=True):
        text = " ".join(text_of(cell).split())
        groups.append(text or (current if name else ""))
        current = groups[-1] if name else ""
    return groups


def _check_widths(sheet: Sheet, rows: IntArray, filled: Any, width: int) -> None:
    """Refuse a row longer than the header: an unquoted separator has moved its cells into the wrong columns."""
    spilled = rows[filled[rows, width:].any(axis=1)]
    if spilled.size:
        raise InputError(Message("row_too_long", file=sheet.file, row=int(spilled[0]) + 1, width=width))
