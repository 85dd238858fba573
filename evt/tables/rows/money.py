"""The account of columns: each one of money is used, is a part or a total of what is used, or is left out."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from evt.core.arrays import BoolArray, FloatArray
from evt.core.errors import InputError
from evt.core.messages import RemarkLog
from evt.tables.columns.amount import agree
from evt.tables.columns.content import Look
from evt.tables.columns.layout import Column, Table
from evt.tables.columns.matching import Roles
from evt.tables.columns.vocabulary import MONEY_ROLES
from evt.tables.rows.values import Reader

_PREFIX = "money: "
_ROWS_COMPARED, _MOST_COMPARED, _MOST_PARTS = 500, 12, 5


def key_of(column: Column) -> str:
    """The name under which the rows hold this column's numbers. Joined sheets share it if they share the header."""
    return _PREFIX + (column.name or column.label)


def keys_in(frame: pd.DataFrame) -> list[str]:
    return [name for name in frame if name.startswith(_PREFIX)]


def other_money(table: Table, roles: Roles, used: list[Column], reader: Reader) -> dict[str, FloatArray]:
    """The numbers of each column of money that is not `used`, by its key. One that cannot be read has NaN."""
    quiet, found = replace(reader, remarks=RemarkLog(), _currencies={}), {}
    not_money = [column.index for role, column in roles.items() if role not in MONEY_ROLES]
    for column in table.columns:
        is_named = column.role[0] in (*MONEY_ROLES, "partial", "expense") and column.look > Look.NO
        if column.index in (*not_money, *(each.index for each in used)) or not len(column.figures):
            continue
        if column.is_numeric and (is_named or column.look == Look.YES):
            try:
                found[key_of(column)] = quiet.numbers("amount", column)
            except InputError:
                found[key_of(column)] = np.full(len(column.cells), np.nan)
    return found


def account_for_money(frame: pd.DataFrame, rows: BoolArray, uses: dict[str, str]) -> pd.DataFrame:
    """A row for each `column` of money, with its `use` and its `total` over these rows, in the file's currencies.

    `uses` has the role of each key that has one. The others are a "part" or a "total" of those, or are "left_out".
    """
    keys = keys_in(frame)
    sample = frame.loc[rows, keys].iloc[:: max(1, int(rows.sum()) // _ROWS_COMPARED)].fillna(0.0)
    amount = [key for key in keys if uses.get(key) in ("amount", "paid", "reserve")]
    expenses = [key for key in keys if uses.get(key) == "expenses"]
    others, uses = [key for key in keys if key not in uses], dict(uses)
    wholes = [sample[own].sum(axis=1).to_numpy() for own in (amount, amount + expenses, expenses) if own]
    for key in others:
        if any(agree(sample[key].to_numpy(), whole) for whole in wholes):
            uses[key] = "total"
    for whole in wholes:
        pool = [key for key in (*others, *expenses) if uses.get(key) != "total"][:_MOST_COMPARED]
        values = {key: sample[key].to_numpy() for key in pool}
        for parts in (parts for size in range(2, _MOST_PARTS + 1) for parts in combinations(pool, size)):
            if np.isclose(sum(values[key].sum() for key in parts), whole.sum(), rtol=0.1) and agree(
                whole, *(values[key] for key in parts)
            ):
                uses = dict.fromkeys(parts, "part") | uses
    totals = frame.loc[rows, keys].sum(min_count=1)
    found = [(key.removeprefix(_PREFIX), uses.get(key, "left_out"), totals[key]) for key in keys]
    return pd.DataFrame(found, columns=["column", "use", "total"])
