"""Reads the chosen columns of a table into typed values."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from evt.core.arrays import FloatArray
from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog
from evt.tables.cells.dates import (
    is_date,
    joined_dates,
    order_shown,
    period_ends,
    read_dates,
    read_months,
    read_years,
    year_ends,
)
from evt.tables.cells.numbers import CODES, currency_code, mark_shown, read_numbers, rough_number
from evt.tables.cells.units import unit_of, unit_statement
from evt.tables.columns.layout import Column, Table
from evt.tables.columns.matching import Roles, column_named
from evt.tables.columns.vocabulary import MONEY_ROLES, role_of
from evt.tables.files.sheet import Position, labels, letter, text_of, words
from evt.tables.options import TableOptions
from evt.tables.rows.exclusions import exclude, is_summary_label

_LONGEST_SUMMARY = 30
_LONGEST_HEADER = 80
_OLDEST_AGE = 600  # months


@dataclass
class Reader:
    """Gives a frame with `sheet`, `row`, a column for each role, and `reason`, which is "" for a row in use."""

    table: Table
    roles: Roles
    options: TableOptions
    section: str
    remarks: RemarkLog
    elsewhere: tuple[str, ...] = ()
    """Units that other sheets of the workbook state, which may or may not apply here."""
    _currencies: dict[str, np.ndarray] = field(default_factory=dict)

    def read(self) -> pd.DataFrame:
        table, sheet = self.table, self.table.sheet
        self._check_cells()
        in_order = sorted(self.roles.items(), key=lambda pair: pair[1].index)
        columns = [Message("column_is", role=Message(f"role_{role}"), column=column.label) for role, column in in_order]
        code = "table_read" if table.header_row else "table_without_header"
        self.remarks.note(code, place=sheet.place, row=table.header_row, columns=columns)
        frame = pd.DataFrame({"sheet": sheet.name, "row": table.rows})
        frame["reason"] = pd.Series("", frame.index, dtype=object)
        self._exclude_other_headers(frame)
        for role, column in self.roles.items():
            if role in MONEY_ROLES or role == "count":
                frame[role] = self.numbers(role, column)
                for more in self.added_to(role) if role == "sum_insured" else ():
                    frame[role] = frame[role].add(pd.Series(self.numbers(role, more)), fill_value=0)
            elif role not in ("date", "year", "month", "day", "valuation", "reported"):
                frame[role] = pd.Series(labels(column.cells), dtype=object)
        years = self._years(self.roles["year"]) if "year" in self.roles else None
        if "date" in self.roles:
            frame["date"], frame["year"] = self._dates(self.roles["date"], years)
        elif years is not None:
            frame["year"] = years
            if "month" in self.roles:
                frame["date"] = self._joined_dates(years)
        elif (year := re.search(r"(?<!\d)(19|20)\d\d(?!\d)", sheet.name)) and not re.search(r"\d\d\D+\d\d", sheet.name):
            frame["year"] = float(year[0])
            self.remarks.note("year_from_sheet")
        for role in sorted({"valuation", "reported"} & set(self.roles)):
            self._add_days(frame, role, self.roles[role])
        self._filter(frame)
        for role, shown in self._currencies.items():
            frame[f"{role}_currency"] = pd.Series(shown, dtype=object)
        return frame

    def added_to(self, role: str) -> list[Column]:
        """The further columns of a role for which the study lists several."""
        names = getattr(getattr(self.options, "columns", None), role, None)
        setting = f"{self.section}.columns.{role}"
        return [column_named(self.table, name, setting) for name in names[1:]] if isinstance(names, list) else []

    def where(self, column: Column) -> Message:
        return Message("place_column", place=self.table.sheet.place, column=column.label)

    def _check_cells(self) -> None:
        sheet, found = self.table.sheet, self.table.sheet.inspection
        role_at = {column.index: role for role, column in self.roles.items() if role in (*MONEY_ROLES, "date", "year")}
        rows = set(self.table.rows) if found.formulas or found.zeros else set()

        def in_a_record(cells: list[Position]) -> Iterator[tuple[str, str]]:
            for row, column in cells:
                if column in role_at and row + 1 in rows and not any(map(is_summary_label, sheet.cells[row])):
                    yield role_at[column], f"{letter(column)}{row + 1}"

        for _, cell in in_a_record(found.formulas):
            raise InputError(Message("no_formula_values", place=sheet.place, cell=cell))
        # A column of reserves may truly come to 0 on every row; one of whole claims, or of dates, cannot.
        for role, cell in dict(reversed(list(in_a_record(found.zeros)))).items():
            if role not in ("paid", "reserve") and not len(self.roles[role].figures):
                raise InputError(Message("no_formula_values", place=sheet.place, cell=cell))
            if role == "paid" or "amount" not in self.roles:
                self.remarks.warn("formulas_all_zero", place=sheet.place, cell=cell)
        if found.strays:
            cells = [f"{letter(column)}{row + 1}" for row, column in found.strays[:3]]
            self.remarks.warn("stray_cells", place=sheet.place, cells=cells)
        if found.stray_quotes:
            self.remarks.warn("stray_quotes", place=sheet.place, rows=found.stray_quotes[:5])

    def _exclude_other_headers(self, frame: pd.DataFrame) -> None:
        """The header may repeat, as on each printed page, and a short summary may follow. Another listing may not."""
        table = self.table
        key = next((c for role, c in self.roles.items() if role in MONEY_ROLES), None)
        if key is None or not table.header_row:
            return
        header = [words(text_of(cell)[:_LONGEST_HEADER]) for cell in table.sheet.cells[table.header_row - 1]]
        after_gap = np.diff(table.rows, prepend=table.header_row) > 1
        worded = np.fromiter((type(c) is str and c[:1].isalpha() and not c[-1].isdigit() for c in key.cells), bool)
        positions = np.arange(len(table.rows))
        repeated = np.zeros(len(positions), bool)
        for position in np.flatnonzero(worded | after_gap):
            row = [words(text_of(cell)[:_LONGEST_HEADER]) for cell in table.cells[position]]
            if all(row[c.index] == header[c.index] for c in self.roles.values()):
                repeated[position] = True
            elif not any(re.match(r"\d", cell) for cell in row) and len({role_of(cell)[0] for cell in row} - {""}) >= 2:
                below = table.cells[position + 1 :]
                if len(below) > _LONGEST_SUMMARY or any(map(is_date, below.ravel())) or set(row) >= set(header):
                    raise InputError(Message("second_table", place=table.sheet.place, row=int(table.rows[position])))
                exclude(frame, positions >= position, "other_table")
                self.remarks.warn("table_below", place=table.sheet.place, row=int(table.rows[position]))
                break
        exclude(frame, repeated, "header")

    def numbers(self, role: str, column: Column) -> FloatArray:
        hints = {mark_shown(other.cells) for name, other in self.roles.items() if name in MONEY_ROLES} - {None}
        hint = hints.pop() if len(hints) == 1 else None
        numbers = read_numbers(column.cells, self.options.decimal, hint, self.where(column), self.section)
        if numbers.mark == ",":
            self.remarks.note("decimal_comma", column=column.label)
        if role == "count":
            return numbers.values
        said = (column.name, *(note for note in self._notes if re.search(r"(?i)\b(in|en|em|currency|moneda)\b", note)))
        in_header = [
            code
            for text in said
            for code in CODES
            if re.search(rf"(?<![A-Za-z])[kKmMT]?{code}[km]?(?![A-Za-z])", text)
            or (text == column.name and code.lower() in words(text).split())
        ]
        in_header += [currency_code(sign) for sign in "€£" if sign in column.name]
        if column.undated:
            self.remarks.note("amounts_as_dates", column=column.label, count=column.undated)
        if numbers.currencies is not None:
            unsigned = in_header[0] if in_header else ""
            self._currencies[role] = np.where(numbers.currencies == "", unsigned, numbers.currencies)
        elif in_header:
            self._currencies[role] = np.full(len(column.cells), in_header[0], dtype=object)
        unit = self.unit(column)
        if numbers.own_unit is None or not numbers.own_unit.any():
            return numbers.values * unit
        self.remarks.note("multiples_read", column=column.label, count=int(numbers.own_unit.sum()))
        return numbers.values * np.where(numbers.own_unit, np.sign(unit), unit)

    @cached_property
    def _notes(self) -> list[str]:
        """The loose text around the table: titles, the sheet's name, and rows that hold one remark."""
        table = self.table
        under_header = [cell for cell in table.cells[0] if isinstance(cell, str)]
        lone = (text for row in table.cells[-10:] if len(text := [cell for cell in row if cell != ""]) == 1)
        remarks = (text[0] for text in lone if isinstance(text[0], str) and np.isnan(rough_number(text[0])))
        beside = [column.name for column in table.columns if not column.sample]
        notes = [*table.titles, table.sheet.name, *remarks, *beside]
        return notes + under_header if all(unit_statement(cell) for cell in under_header if cell) else notes

    def unit(self, column: Column) -> float:
        if self.options.unit is not None:
            return self.options.unit
        stated = [statement for note in self._notes if (statement := unit_statement(note))]
        for text in (column.name, *stated, *self.elsewhere):
            unit = unit_of(text)
            if unit is None or (unit != 1 and text in self.elsewhere and text not in stated):
                raise InputError(Message("ambiguous_unit", where=self.where(column), text=text, section=self.section))
            if unit != 1:
                self.remarks.note("unit_applied", column=column.label, unit=unit, text=text, section=self.section)
                return unit
        return 1.0

    def _dates(self, column: Column, years: FloatArray | None) -> tuple[np.ndarray, FloatArray]:
        others = (c for c in self.table.columns if c is not column and c.role[0] == "date")
        hints = {order_shown(other.cells) for other in others} - {None}
        hint, sheet = hints.pop() if len(hints) == 1 else None, self.table.sheet
        dates = read_dates(
            column.cells, self.options.day_first, hint, sheet.from_1904, self.where(column), self.section, years
        )
        if dates.day_first is not None:
            self.remarks.note("day_first" if dates.day_first else "month_first", column=column.label)
        if dates.swapped:
            self.remarks.warn("dates_swapped", where=self.where(column))
        return dates.days.astype("datetime64[s]"), dates.years

    def _add_days(self, frame: pd.DataFrame, role: str, column: Column) -> None:
        """Add the valuation or report dates. A bad guessed column only warns."""
        try:
            frame[role] = self.days(frame, column, role == "valuation")
        except InputError as error:
            if getattr(getattr(self.options, "columns", None), role, None):
                raise
            self.remarks.warn("column_not_used", role=Message(f"role_{role}"), cause=error.message)

    def days(self, frame: pd.DataFrame, column: Column, is_valuation: bool) -> np.ndarray:
        """A year means its end. A valuation may be an age, in years or in months from the start of the year of loss."""
        if not (is_valuation and "year" in frame and column.is_numeric and column.numbers.max() <= _OLDEST_AGE):
            days, years = self._dates(column, None)
            return np.where(np.isnat(days), period_ends(column.cells, years), days)
        ages = np.array([rough_number(cell) for cell in column.cells])
        first, steps = np.nanmin(ages), np.diff(np.unique(ages[~np.isnan(ages)]))
        if not (first >= 3 and len(steps) and steps.min() >= 3):
            return year_ends(frame["year"].to_numpy() + ages - first)
        years, months = np.divmod(ages - 1, 12)
        firsts = pd.DatetimeIndex(joined_dates(frame["year"].to_numpy() + years, months + 1, np.ones(len(ages))))
        return np.asarray((firsts + pd.offsets.MonthEnd(0)).to_numpy("datetime64[s]"))

    def _joined_dates(self, years: FloatArray) -> np.ndarray:
        """Without a column of days, each date is the first of its month."""
        days = np.ones(len(years))
        if "day" in self.roles:
            codes, distinct = pd.factorize(self.roles["day"].cells)
            days = np.array([rough_number(cell) for cell in distinct])[codes]
        return joined_dates(years, read_months(self.roles["month"].cells), days).astype("datetime64[s]")

    def _years(self, column: Column) -> FloatArray:
        """A year written once, or merged, for a whole group of rows holds for all of them."""
        years, blank = pd.Series(read_years(column.cells)), column.cells == ""
        if blank.mean() > 0.5 and not blank[0] and years.dropna().is_unique:
            self.remarks.note("years_filled_down", column=column.label)
            years = years.mask(blank, years.ffill())
        return np.asarray(years.to_numpy(float))

    def _filter(self, frame: pd.DataFrame) -> None:
        """Mark as `outside` the rows that `where` rules out. They are excluded later, once the totals are found."""
        frame["outside"] = False
        for name, wanted in self.options.where.items():
            is_role = name in self.roles and not self.table.named(name)
            column = self.roles[name] if is_role else column_named(self.table, name, f"{self.section}.where")
            allowed = {words(text_of(value)) for value in (wanted if isinstance(wanted, list) else [wanted])}
            codes, distinct = pd.factorize(column.cells)
            frame["outside"] |= np.array([words(text_of(cell)) not in allowed for cell in distinct], dtype=bool)[codes]
