"""Reads the chosen columns of a table into typed values."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from evt.arrays import BoolArray, FloatArray
from evt.errors import InputError
from evt.messages import Message, Remarks
from evt.tables.columns import MONEY_ROLES, Roles, column_named
from evt.tables.dates import order_shown, read_dates, read_years
from evt.tables.layout import Column, Table
from evt.tables.numbers import CODES, currency_code, mark_shown, read_numbers
from evt.tables.options import TableOptions
from evt.tables.rows import exclude, is_summary_label
from evt.tables.sheet import labels, letter, text_of, words
from evt.tables.vocabulary import role_of, unit_of

_FIGURES_IN = re.compile(
    r"\b(in|en|em|cifras|importes|montos|valores|amounts|figures|angaben|betrage|montants)\b|^(miles|millones|thousands|millions)\b"
)


@dataclass
class Reader:
    """Gives a frame with `sheet`, `row`, a column for each role, and `reason`, which is "" for a row in use."""

    table: Table
    roles: Roles
    options: TableOptions
    section: str
    remarks: Remarks
    _currencies: dict[str, np.ndarray] = field(default_factory=dict)

    def read(self) -> pd.DataFrame:
        table, sheet = self.table, self.table.sheet
        self._check_formulas()
        self.remarks.note(
            "table_read" if table.header_row else "table_without_header",
            place=sheet.place,
            row=table.header_row,
            columns=[
                Message("column_is", role=Message(f"role_{role}"), column=c.label)
                for role, c in sorted(self.roles.items(), key=lambda pair: pair[1].index)
            ],
        )
        frame = pd.DataFrame({"sheet": sheet.name, "row": table.rows})
        frame["reason"] = pd.Series("", frame.index, dtype=object)
        exclude(frame, self._repeated_header(), "header")
        for role, column in self.roles.items():
            if role in MONEY_ROLES or role == "count":
                frame[role] = self._numbers(role, column)
            elif role == "date":
                frame["date"], frame["year"] = self._dates(column)
            elif role != "year":
                frame[role] = pd.Series(labels(column.cells), dtype=object)
        if "year" in self.roles:
            frame["year"] = read_years(self.roles["year"].cells)
        elif (
            "date" not in self.roles
            and (year := re.search(r"(?<!\d)(19|20)\d\d(?!\d)", sheet.name))
            and not re.search(r"\d\d\D+\d\d", sheet.name)
        ):
            frame["year"] = float(year[0])
            self.remarks.note("year_from_sheet")
        self._filter(frame)
        for role, shown in self._currencies.items():
            frame[f"{role}_currency"] = pd.Series(shown, dtype=object)
        return frame

    def where(self, column: Column) -> Message:
        return Message("place_column", place=self.table.sheet.place, column=column.label)

    def _check_formulas(self) -> None:
        used = {column.index for role, column in self.roles.items() if role in (*MONEY_ROLES, "date", "year")}
        rows = set(self.table.rows) if self.table.sheet.formulas else set()
        for row, column in self.table.sheet.formulas:
            if column in used and row + 1 in rows and not any(map(is_summary_label, self.table.sheet.cells[row])):
                raise InputError(
                    Message("no_formula_values", place=self.table.sheet.place, cell=f"{letter(column)}{row + 1}")
                )

    def _repeated_header(self) -> BoolArray:
        """Rows that repeat the header, as on each printed page. A header whose columns have moved ends the reading."""
        table = self.table
        key = next((c for role, c in self.roles.items() if role in MONEY_ROLES), None)
        if key is None or not table.header_row:
            return np.zeros(len(table.rows), bool)
        header = table.sheet.cells[table.header_row - 1]
        names = {words(text_of(cell)) for cell in header} - {""}
        repeated = np.zeros(len(table.rows), bool)
        worded = (
            i
            for i, cell in enumerate(key.cells)
            if isinstance(cell, str) and cell[:1].isalpha() and not cell[-1].isdigit()
        )
        for position in worded:
            row = [words(text_of(cell)) for cell in table.cells[position]]
            if len(names.intersection(row)) >= min(2, len(names)):
                if any(row[c.index] != words(text_of(header[c.index])) for c in self.roles.values()):
                    raise InputError(Message("second_table", place=table.sheet.place, row=int(table.rows[position])))
                repeated[position] = True
        return repeated

    def _numbers(self, role: str, column: Column) -> FloatArray:
        hints = {mark_shown(other.cells) for name, other in self.roles.items() if name in MONEY_ROLES} - {None}
        hint = hints.pop() if len(hints) == 1 else None
        numbers = read_numbers(column.cells, self.options.decimal, hint, self.where(column), self.section)
        if numbers.mark == ",":
            self.remarks.note("decimal_comma", column=column.label)
        if role == "count":
            return numbers.values
        in_header = [code for code in CODES if code.lower() in words(column.name).split()]
        in_header += [currency_code(sign) for sign in "€£" if sign in column.name]
        if numbers.currencies is not None:
            self._currencies[role] = numbers.currencies
        elif in_header:
            self._currencies[role] = np.full(len(column.cells), in_header[0], dtype=object)
        return numbers.values * self.unit(column)

    def unit(self, column: Column) -> float:
        if self.options.unit is not None:
            return self.options.unit
        for text in (column.name, *(title for title in self.table.titles if _FIGURES_IN.search(words(title)))):
            unit = unit_of(text)
            # "Claims above 2 million" in a title states a threshold, not a unit.
            if text != column.name and re.search(r"\d\s*(k|m|mil+\w*|thousand\w*)\b", words(text)):
                continue
            if unit is None:
                raise InputError(Message("ambiguous_unit", where=self.where(column), text=text, section=self.section))
            if unit != 1:
                self.remarks.note("unit_applied", column=column.label, unit=unit, text=text, section=self.section)
                return unit
        return 1.0

    def _dates(self, column: Column) -> tuple[np.ndarray, FloatArray]:
        others = (c for c in self.table.columns if c is not column and role_of(c.name)[0] == "date")
        hints = {order_shown(other.cells) for other in others} - {None}
        hint, sheet = hints.pop() if len(hints) == 1 else None, self.table.sheet
        dates = read_dates(
            column.cells, self.options.day_first, hint, sheet.from_1904, self.where(column), self.section
        )
        if dates.day_first is not None:
            self.remarks.note("day_first" if dates.day_first else "month_first", column=column.label)
        if dates.swapped:
            self.remarks.warn("dates_swapped", where=self.where(column))
        return dates.days.astype("datetime64[s]"), dates.years

    def _filter(self, frame: pd.DataFrame) -> None:
        """`outside` is kept apart from the reason, since a total row must first be known for what it is."""
        frame["outside"] = False
        for name, wanted in self.options.where.items():
            column = (
                self.roles[name]
                if name in self.roles and not self.table.named(name)
                else column_named(self.table, name, f"{self.section}.where")
            )
            allowed = {words(text_of(value)) for value in (wanted if isinstance(wanted, list) else [wanted])}
            codes, distinct = pd.factorize(column.cells)
            frame["outside"] |= np.array([words(text_of(cell)) not in allowed for cell in distinct], dtype=bool)[codes]
