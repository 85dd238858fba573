"""The history table: a row a year, with its premium or exposure and the total of all its claims."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog
from evt.tables.cells.numbers import rough_number
from evt.tables.columns.layout import Table
from evt.tables.columns.sheets import choose_tables
from evt.tables.columns.vocabulary import SMALL_WORD, ULTIMATE_WORD
from evt.tables.columns.yearly import history_roles, holds_history, loss_ratio_column, upright
from evt.tables.files.sheet import letter, text_of, words
from evt.tables.options import ClaimOptions, HistoryOptions
from evt.tables.rows.currencies import convert_currencies
from evt.tables.rows.exclusions import exclude_non_records, in_use
from evt.tables.rows.history_grain import one_row_for_each_part
from evt.tables.rows.values import Reader
from evt.tables.slips import cell_of
from evt.tables.sources import open_tables

_MOST_RATIO = 3  # a larger one is in percent


@dataclass(frozen=True, eq=False)
class Yearly:
    """`table` has, by year and as far as they are known, `premium`, `exposure` and `incurred`.

    `small_only` says that `incurred` leaves out the claims of the listing; `ultimate`, that it is final. `cells` names
    the place of each figure, by column and year.
    """

    table: pd.DataFrame
    sheets: tuple[str, ...]
    columns: dict[str, str]
    small_only: bool
    ultimate: bool
    cells: dict[str, dict[int, Message]]

    def known(self, name: str) -> pd.Series:
        """The column `name` by year, for the years in which it is above 0."""
        column = self.table.get(name, pd.Series(dtype=float))
        return column[column > 0]


def is_history(table: Table, options: HistoryOptions) -> bool:
    if options.sheet and options.file is None:
        return words(table.sheet.name) in {words(name) for name in np.atleast_1d(options.sheet)}
    return bool(len(table.rows)) and not table.sheet.hidden and holds_history(table)


def find_yearly(
    found: list[Table], tables: list[Table], claims: ClaimOptions, options: HistoryOptions, remarks: RemarkLog
) -> Yearly | None:
    """The history that the study names, or else the one `found` among the workbook's `tables`."""
    if options.sheet == "":
        return None
    if options.file is not None:
        found = open_tables(options.file, options, "history")
    elif options.sheet:
        found = found or tables
    if found and claims.where and "where" not in options.model_fields_set:
        if not all(any(table.named(name) for table in found) for name in claims.where):
            remarks.warn("history_of_all", place=found[0].sheet.place)
            return None
        options = options.model_copy(update={"where": claims.where})
    return _read(found, options, remarks) if found else None


def _read(tables: list[Table], options: HistoryOptions, remarks: RemarkLog) -> Yearly:
    given, tables = options.columns.model_dump(), [upright(table) for table in tables]
    if options.sheet is None and len(tables := [t for t in tables if holds_history(t)] or tables) > 1:
        file, names = tables[0].sheet.file, [table.sheet.name for table in tables]
        raise InputError(Message("which_sheet", file=file, names=names, section="history", example=names[0]))
    chosen = choose_tables(tables, options.sheet, given, "history", remarks)
    frames = []
    for table in chosen:
        roles = history_roles(table, given, remarks)
        frame = Reader(table, roles, options, "history", remarks).read()
        if "paid" in frame and "amount" not in frame:
            frame["amount"] = frame[[name for name in ("paid", "reserve") if name in frame]].sum(axis=1, min_count=1)
        ratio = loss_ratio_column(table) if "amount" not in frame and given["incurred"] is None else None
        if ratio and "premium" in frame:
            shares = np.array([rough_number(text_of(cell).replace("%", "").replace(",", ".")) for cell in ratio.cells])
            frame["amount"] = frame["premium"] * shares / (100 if np.nanmedian(shares) > _MOST_RATIO else 1)
            remarks.note("loss_ratio_read", column=ratio.label)
        money = next(role for role in ("premium", "amount", "count") if role in roles or role in frame)
        exclude_non_records(frame, table, roles, money)
        frames.append(one_row_for_each_part(frame, table, roles, options, remarks))
    frame = pd.concat(frames, ignore_index=True)
    convert_currencies(frame, options, "history", chosen[0].sheet.file, remarks)
    frame = frame[in_use(frame) & frame["year"].notna()].rename(columns={"amount": "incurred", "count": "exposure"})
    if frame.empty:
        raise InputError(Message("no_rows", file=chosen[0].sheet.file))
    names = [name for name in ("premium", "exposure", "incurred") if name in frame]
    table = frame.groupby(frame["year"].astype(np.int64))[names].sum(min_count=1)
    settings = {"amount": "incurred", "count": "exposure", "premium": "premium", "year": "year"}
    columns = {settings[role]: column.setting(chosen[-1].columns) for role, column in roles.items() if role in settings}
    header = words(next((column.name for column in (roles.get("amount"), ratio) if column), ""))
    small_only, ultimate = (bool(word.search(header)) for word in (SMALL_WORD, ULTIMATE_WORD))
    letters = {settings[role]: letter(column.index) for role, column in roles.items() if role in settings}
    cells = {}
    for name in names:
        largest = frame.dropna(subset=name).sort_values(name).drop_duplicates("year", keep="last")
        cells[name] = {int(row["year"]): cell_of(row, letters.get(name, "")) for _, row in largest.iterrows()}
    return Yearly(table, tuple(each.sheet.name for each in chosen), columns, small_only, ultimate, cells)
