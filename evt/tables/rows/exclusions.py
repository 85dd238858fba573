"""The account of rows: each is in use, or has the reason why it is not."""

from typing import Any

import numpy as np
import pandas as pd

from evt.arrays import BoolArray, FloatArray
from evt.tables.columns.layout import Table
from evt.tables.columns.matching import Roles
from evt.tables.columns.vocabulary import SUMMARY_LABEL, TOTAL_LABEL
from evt.tables.files.sheet import words

_FEWEST_ADDED = 2
_ROUNDING, _ROUNDED_ABOVE = 0.021, 1000  # two cents, on amounts large enough not to match by chance


def exclude(frame: pd.DataFrame, rows: BoolArray | pd.Series, reason: str) -> None:
    """Give a reason to those of the rows that have none yet."""
    frame.loc[np.asarray(rows) & in_use(frame), "reason"] = reason


def in_use(frame: pd.DataFrame) -> BoolArray:
    return np.asarray(frame["reason"].to_numpy() == "")


def is_summary_label(cell: Any) -> bool:
    return isinstance(cell, str) and len(cell) < 60 and bool(SUMMARY_LABEL.search(words(cell)))


def exclude_non_records(frame: pd.DataFrame, table: Table, roles: Roles, money: str) -> None:
    """Leave out totals, stray figures, and the rows that `where` rules out.

    A total is named so where a record has its identifier, or it lacks something that a record has and equals the sum
    of its neighbours. So a claim described as a "total loss" stays in.
    """
    values = np.where(in_use(frame), frame[money].to_numpy(), np.nan)
    filled = np.sum([column.cells != "" for column in table.columns], axis=0)
    timed = "date" in roles or "year" in roles
    untimed = frame["year"].isna().to_numpy() if timed else filled < np.median(filled)
    unnamed = np.all([roles[role].cells == "" for role in ("claim", "policy") if role in roles] or [untimed], axis=0)
    lacking = untimed | (unnamed & (unnamed.mean() < 0.5))
    if "date" in roles and frame["date"].notna().mean() > 0.5:
        lacking = lacking | frame["date"].isna().to_numpy()
    if not timed:
        lacking[-1:] = True

    totals = _named_total(table, roles)
    for position in np.flatnonzero(untimed & in_use(frame)):
        names = [roles[role].cells[position] for role in ("claim", "policy") if role in roles]
        totals[position] |= any(map(is_summary_label, table.cells[position] if unnamed[position] else names))
    for order in (slice(None), slice(None, None, -1)):  # a total may close its group or open it
        totals[order] |= _adds_up(values[order], (lacking | totals)[order], totals[order])
    rest = np.where(totals, 0.0, np.nan_to_num(values))
    if len(rest) > 10 and rest.max() > 0 and _equal(2 * rest.max(), rest.sum()):
        totals[rest.argmax()] = True
    exclude(frame, totals, "total")
    exclude(frame, frame.pop("outside"), "where")
    if np.median(filled) > 2:
        exclude(frame, (filled == 1) & ~np.isnan(values), "stray")


def _equal(value: float, total: float) -> bool:
    cents = _ROUNDING if value > _ROUNDED_ABOVE else 0.0
    return value > 0 and abs(value - total) <= 1e-7 * value + cents


def _adds_up(values: FloatArray, suspects: BoolArray, known: BoolArray) -> BoolArray:
    """The suspects that equal the sum of the rows since the last total, or of all rows before them."""
    running, found = np.nancumsum(values), np.zeros(len(values), bool)
    removed, section_start, last = 0.0, 0.0, -1
    for position in np.flatnonzero(suspects).tolist():
        value = float(np.nan_to_num(values[position]))
        before = running[position] - value - removed
        sums = []
        if position - last > _FEWEST_ADDED:
            sums.append(before - section_start)
        if position > _FEWEST_ADDED:
            sums.append(before)
        if known[position] or any(_equal(value, total) for total in sums):
            found[position] = True
            removed, section_start, last = removed + value, before, position
    return found


def _named_total(table: Table, roles: Roles) -> BoolArray:
    """Rows with a label like "Total 2021" in the first column, an identifier or the date, where it is no
    usual value.
    """
    rows = np.zeros(len(table.rows), bool)
    keys = (roles[role] for role in ("claim", "policy", "band", "date", "year") if role in roles)
    for column in {table.columns[0], *keys}:
        codes, distinct = pd.factorize(column.cells)
        # Identifiers are many and start with few letters, so most are passed over unread.
        worded = (isinstance(c, str) and (c[:3].isalpha() or c[-3:].isalpha()) and len(c) < 60 for c in distinct)
        named = [flag and bool(TOTAL_LABEL.search(words(cell))) for flag, cell in zip(worded, distinct, strict=True)]
        usual = np.bincount(codes) > max(1, 0.02 * len(rows)) if column not in roles.values() else False
        rows |= (np.array(named, bool) & ~np.asarray(usual))[codes]
    return rows
