"""The account of rows: each is in use, or has the reason why it is not."""

from typing import Any

import numpy as np
import pandas as pd

from evt.arrays import BoolArray
from evt.tables.columns import Roles
from evt.tables.layout import Table
from evt.tables.sheet import words
from evt.tables.vocabulary import SUMMARY_LABEL


def exclude(frame: pd.DataFrame, rows: BoolArray | pd.Series, reason: str) -> None:
    """Give a reason to those of the rows that have none yet."""
    frame.loc[np.asarray(rows) & in_use(frame), "reason"] = reason


def in_use(frame: pd.DataFrame) -> BoolArray:
    return np.asarray(frame["reason"].to_numpy() == "")


def is_summary_label(cell: Any) -> bool:
    return isinstance(cell, str) and len(cell) < 60 and bool(SUMMARY_LABEL.search(words(cell)))


def exclude_non_records(frame: pd.DataFrame, table: Table, roles: Roles, money: str) -> None:
    """Leave out totals, stray figures, and the rows that `where` rules out.

    A total lacks something that a record has, and is either labelled as one or equal to the sum above it. So a
    claim described as a "total loss" stays in.
    """
    values = frame[money].to_numpy()
    filled = np.sum([column.cells != "" for column in table.columns], axis=0)
    if "date" in roles:
        suspects = frame["year"].isna().to_numpy()
    else:
        suspects = (filled < np.median(filled)) | _labelled(table, roles)
        suspects |= frame["year"].isna().to_numpy() if "year" in roles else np.arange(len(frame)) == len(frame) - 1

    running, totals = np.nancumsum(values), np.zeros(len(frame), bool)
    removed, section_start, last = 0.0, 0.0, -1
    for position in np.flatnonzero(suspects & in_use(frame)).tolist():
        value = np.nan_to_num(values[position])
        above = running[position] - value - removed
        sums = [above - section_start] * int(position - last > 2) + [above] * int(position > 2)
        adds_up = value > 0 and any(abs(value - total) <= 1e-6 * value + 0.011 * (value > 100) for total in sums)
        if adds_up or _says_total(table, roles, position):
            totals[position] = True
            removed, section_start, last = removed + value, above, position
    exclude(frame, totals, "total")
    exclude(frame, frame.pop("outside"), "where")
    if np.median(filled) > 2:
        exclude(frame, (filled == 1) & ~np.isnan(values), "stray")


def _says_total(table: Table, roles: Roles, position: int) -> bool:
    """On a row that has an identifier of its own, a description does not count."""
    names = [roles[role].cells[position] for role in ("claim", "policy") if role in roles]
    row = table.cells[position]
    return any(map(is_summary_label, [*names, row[table.columns[0].index]] if any(names) else row))


def _labelled(table: Table, roles: Roles) -> BoolArray:
    """Rows with a word like "Total" in the first column or an identifier, where it is no ordinary value."""
    rows = np.zeros(len(table.rows), bool)
    for column in {table.columns[0], *(roles[role] for role in ("claim", "policy", "band") if role in roles)}:
        codes, distinct = pd.factorize(column.cells)
        worded = (
            isinstance(cell, str) and sum(map(str.isalpha, cell[:4])) > 2 and is_summary_label(cell)
            for cell in distinct
        )
        rows |= (np.fromiter(worded, bool) & (np.bincount(codes) <= max(1, 0.02 * len(rows))))[codes]
    return rows
