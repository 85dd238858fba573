"""What the rows of any table are: which of them belong together, and how their amounts follow one another."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum

import numpy as np
import pandas as pd
from scipy import special

from evt.core.arrays import BoolArray, FloatArray, IntArray
from evt.core.messages import Message
from evt.tables.columns.layout import Column, Table
from evt.tables.files.sheet import text_of

FEWEST_STEPS = 8
"""Fewer rows that follow another of their group tell nothing of their amounts."""
_NEARLY_ALL = 0.98
# From one row to the next, what is paid to date does not fall and what is incurred seldom halves. Movements often do.
_PAID_KEPT, _INCURRED_KEPT, _OFTEN = 0.98, 0.5, 0.2
_NO_CHANCE = 1e-3
_ROWS_SHOWN = 4


class Kind(Enum):
    """What the amounts of a column are, within each group of rows."""

    MOVEMENTS = "movements"
    """They add up. So do the parts of a whole."""
    BALANCES = "balances"
    """Each is the amount to date, so the last one counts."""
    REPEATED = "repeated"
    """One value stands on every row."""


@dataclass(frozen=True, eq=False)
class Groups:
    """Rows in groups, such as the rows of each claim. `rows` has them by group, and within one in order of time."""

    number: IntArray
    rows: IntArray

    @classmethod
    def of(cls, number: IntArray, time: FloatArray | None = None) -> "Groups":
        """Rows at one time, or at none, stay in the order of the file."""
        if time is None:
            return cls(number, np.argsort(number, kind="stable"))
        return cls(number, np.lexsort((np.nan_to_num(time, nan=-np.inf), number)))

    @property
    def _follows(self) -> BoolArray:
        return np.asarray(np.diff(self.number[self.rows]) == 0)

    @property
    def repeats(self) -> int:
        """The number of rows that follow another of their group."""
        return int(self._follows.sum())

    @property
    def is_last(self) -> BoolArray:
        last = np.ones(len(self.rows), bool)
        last[self.rows[:-1][self._follows]] = False
        return last

    def steps(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """For each row that follows another of its group: the value before, and its own."""
        in_order, follows = np.nan_to_num(values)[self.rows], self._follows
        return in_order[:-1][follows], in_order[1:][follows]

    def sums(self, values: FloatArray) -> FloatArray:
        """For each row, the sum of its group."""
        return np.asarray(np.bincount(self.number, np.nan_to_num(values))[self.number])

    def example(self) -> IntArray:
        """The rows of the first group that has three, or else two."""
        sizes = np.bincount(self.number)[self.number]
        first = self.number[int(np.argmax(np.minimum(sizes, 3)))]
        return np.asarray(self.rows[self.number[self.rows] == first][:_ROWS_SHOWN])


def numbered(*keys: np.ndarray | pd.Series) -> IntArray:
    """Number the rows from 0, so that rows with the same keys have the same number."""
    number = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        codes, distinct = pd.factorize(key, use_na_sentinel=False)
        number = pd.factorize(number * len(distinct) + codes)[0]
    return np.asarray(number)


def kind_of(groups: Groups, values: FloatArray, is_paid: bool = False) -> Kind:
    """What these amounts look like. Equal instalments look repeated, and rising ones look like balances."""
    before, after = groups.steps(values)
    before, after = before[before > 0], after[before > 0]
    if not len(before) or (after < before * (_PAID_KEPT if is_paid else _INCURRED_KEPT)).mean() > _OFTEN:
        return Kind.MOVEMENTS
    return Kind.REPEATED if np.isclose(after, before).mean() >= _NEARLY_ALL else Kind.BALANCES


def is_reserve_balance(groups: Groups, reserve: FloatArray, payments: FloatArray | None) -> bool:
    """Whether a reserve is surely a balance: never negative, and falling by each payment or down to nothing."""
    before, after = groups.steps(reserve)
    if (reserve < 0).mean() > 1 - _NEARLY_ALL or not (before > 0).any():
        return False
    if payments is not None:
        _, paid = groups.steps(payments)
        is_paid_from_it = np.isclose(before - after, paid, rtol=1e-4, atol=0.011)[(paid > 0) & (before > 0)]
        if is_paid_from_it.sum() >= max(3, _OFTEN * len(is_paid_from_it)):
            return True
    closed, opened = int(((before > 0) & (after == 0)).sum()), int(((before == 0) & (after > 0)).sum())
    return bool(special.bdtr(opened, opened + closed, 0.5) < _NO_CHANCE)


def is_sum_of(groups: Groups, values: FloatArray, movements: FloatArray) -> bool:
    """Whether each group's last value is the sum of its `movements`, in most groups of several rows."""
    rows = groups.is_last & (np.bincount(groups.number)[groups.number] > 1) & (values > 0)
    return bool(rows.any() and np.isclose(values, groups.sums(movements), rtol=1e-4, atol=0.011)[rows].mean() > 0.5)


def rows_of_a_total(parts: IntArray, keys: IntArray, values: FloatArray) -> BoolArray:
    """The rows of a part that is the sum of two or more others under nearly every key, whatever it is called."""
    values = np.nan_to_num(values)
    own = parts == np.argmax(np.bincount(parts, values))
    whole, rest = (np.bincount(keys, values * rows) for rows in (own, ~own))
    adds_up = np.isclose(whole, rest, rtol=1e-3)[whole > 0]
    return np.asarray(own & bool(parts.max() >= 2 and len(adds_up) >= 2 and adds_up.mean() > 0.9))


def shown(table: Table, rows: Iterable[int], columns: Iterable[Column]) -> Message:
    """These rows of the sheet, by their numbers, with their cells in these columns."""
    columns = sorted({column.index: column for column in columns}.values(), key=lambda column: column.index)
    said = []
    for row in rows:
        position = int(np.argmax(table.rows == row))
        cells = (text_of(column.cells[position]).removesuffix(" 00:00:00")[:24] or "–" for column in columns)
        said.append(Message("row_shown", row=row, cells=" | ".join(cells)))
    return Message("rows_shown", headers=" | ".join(column.name or column.label for column in columns), rows=said)
