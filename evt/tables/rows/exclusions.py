"""The account of rows: each is in use, or has the reason why it is not."""

from typing import Any

import numpy as np
import pandas as pd

from evt.core.arrays import BoolArray, FloatArray
from evt.tables.cells.numbers import rough_number
from evt.tables.columns.layout import Table
from evt.tables.columns.matching import Roles
from evt.tables.columns.vocabulary import SUMMARY_LABEL, TOTAL_LABEL, TOTAL_LOSS
from evt.tables.files.sheet import words

_FEWEST_ADDED = 2
_MOST_NESTED = 50  # subtotals under one total
_MOST_ROUNDED = 0.001  # of a total
_ROUNDING, _ROUNDED_ABOVE = 0.021, 1000  # two cents, on amounts large enough not to match by chance


def exclude(frame: pd.DataFrame, rows: BoolArray | pd.Series, reason: str) -> None:
    """Give a reason to those of the rows that have none yet."""
    frame.loc[np.asarray(rows) & in_use(frame), "reason"] = reason


def in_use(frame: pd.DataFrame) -> BoolArray:
    return np.asarray(frame["reason"].to_numpy() == "")


def is_summary_label(cell: Any) -> bool:
    if not isinstance(cell, str) or len(cell) >= 60:
        return False
    plain = words(cell)
    return bool(SUMMARY_LABEL.search(plain)) and not TOTAL_LOSS.search(plain)


def exclude_non_records(frame: pd.DataFrame, table: Table, roles: Roles, money: str) -> None:
    """Leave out totals, labels, stray figures, and the rows that `where` rules out.

    A total lacks something that a record has and equals the sum of its neighbours, or is plainly labelled as one.
    So a claim described as a "total loss" stays in. `adds_up` marks the rows that were proved to be totals.
    """
    values = np.where(in_use(frame), frame[money].to_numpy(), np.nan)
    filled = np.sum([column.cells != "" for column in table.columns], axis=0)
    usual = np.median(filled[np.abs(values) > 0]) if (np.abs(values) > 0).any() else np.median(filled)
    timed = "date" in roles or "year" in roles
    untimed = frame["year"].isna().to_numpy() if timed else filled < usual
    unnamed = np.all([roles[role].cells == "" for role in ("claim", "policy") if role in roles] or [untimed], axis=0)
    lacking = untimed | (unnamed & (unnamed.mean() < 0.5))
    if "date" in frame and frame["date"].notna().mean() > 0.5:
        lacking = lacking | frame["date"].isna().to_numpy()
    if not timed and usual <= 2:  # too few cells for a total to lack one
        lacking[-1:] = True

    labelled, bare = _named_total(table, roles), np.zeros(len(values), bool)
    for position in np.flatnonzero(lacking & in_use(frame) & ~np.isnan(values)):
        texts = [cell for cell in table.cells[position] if _is_text(cell)]
        names = [roles[role].cells[position] for role in ("claim", "policy") if role in roles]
        bare[position] = untimed[position] and not texts
        if untimed[position] and any(map(is_summary_label, texts if unnamed[position] and len(texts) <= 2 else names)):
            labelled[position] = True
    proved = np.zeros(len(values), bool)
    for order in (slice(None), slice(None, None, -1)):  # a total may close its group or open it
        totals = labelled | proved
        proved[order] |= _adds_up(values[order], (lacking | totals)[order], totals[order], (bare | totals)[order])
    rest = np.where(labelled | proved, 0.0, np.nan_to_num(values))
    if len(rest) > 10 and rest.max() > 0 and _equal(2 * rest.max(), rest.sum()):
        proved[rest.argmax()] = True
    exclude(frame, labelled | proved, "total")
    frame["adds_up"] = proved
    exclude(frame, frame.pop("outside"), "where")
    if usual > 1:
        no_amount = roles[money].cells == "" if money in roles else np.isnan(values)
        exclude(frame, (filled == 1) & no_amount & untimed, "label")
    if usual > 2:
        exclude(frame, (filled == 1) & (np.abs(values) > 0), "stray")


def _is_text(cell: Any) -> bool:
    return isinstance(cell, str) and any(map(str.isalpha, cell)) and np.isnan(rough_number(cell))


def _equal(value: float, total: float, rounded_rows: int = 0) -> bool:
    """To the cent; or, for a row that is little else than a total, to the rounding of so many rows."""
    cents = _ROUNDING if abs(value) > _ROUNDED_ABOVE else 0.0
    slack = min(0.5 * rounded_rows, _MOST_ROUNDED * abs(value))
    return value != 0 and abs(value - total) <= 1e-7 * abs(value) + max(cents, slack)


def _adds_up(values: FloatArray, suspects: BoolArray, known: BoolArray, likely: BoolArray) -> BoolArray:
    """The suspects that equal the sum of the rows since one of the last few totals, or of all rows before them."""
    running, found = np.nancumsum(values), np.zeros(len(values), bool)
    removed, starts = 0.0, [(-1, 0.0)]
    for position in np.flatnonzero(suspects).tolist():
        value = float(np.nan_to_num(values[position]))
        before = running[position] - value - removed
        fewest = 1 if known[position] else _FEWEST_ADDED
        sections = [starts[0], *starts[-_MOST_NESTED:]] if likely[position] else [starts[0], starts[-1]]
        found[position] = any(
            position - start > fewest
            and _equal(value, before - at_start, (position - start) if likely[position] else 0)
            for start, at_start in sections
        )
        if known[position] or found[position]:
            removed += value
            starts.append((position, before))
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
