"""Which columns hold claims expenses, and whether the amount of a claim includes them."""

import re
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from evt.core.arrays import BoolArray
from evt.core.messages import RemarkLog
from evt.tables.columns.amount import agree, parts_of_amount, rough
from evt.tables.columns.content import Look
from evt.tables.columns.layout import Column, Table
from evt.tables.columns.matching import Given, Roles, stated_columns
from evt.tables.columns.vocabulary import (
    CLAIMS_EXPENSE,
    INCURRED,
    INCURRED_WORD,
    LOSS_ALONE,
    NET_WORD,
    NOT_CLAIMS_EXPENSE,
    PART_WORD,
    TOTAL_WORD,
    WITH_EXPENSES,
    role_of,
    says,
)

_MOST_COMPARED, _MOST_PARTS = 10, 4  # columns
_MOST_KINDS = 12
_ABOVE_THE_AMOUNT = 0.01  # of the rows; a part cannot exceed its whole on more


@dataclass(frozen=True, eq=False)
class ExpenseColumns:
    """The `columns` are added up. With `in_amount`, their sum is a part of the claim's amount."""

    columns: list[Column]
    in_amount: bool


def columns_of_expenses(table: Table, given: Given) -> list[Column]:
    """The columns that the study names, or else all whose header and cells are those of claims expenses."""
    if given.get("expenses") is not None:
        return stated_columns(table, given, "expenses")
    in_the_amount = [column for role in ("amount", "paid", "reserve") for column in stated_columns(table, given, role)]
    return [
        column
        for column in table.columns
        if column.role[0] == "expense"
        and column.is_numeric
        and column.look > Look.NO
        and len(column.figures)
        and column not in in_the_amount
        and not says(NOT_CLAIMS_EXPENSE, column.name)
    ]


def choose_expenses(
    table: Table, roles: Roles, given: Given, in_amount: bool | None, remarks: RemarkLog
) -> ExpenseColumns | None:
    """`in_amount` is what the study states."""
    columns = columns_of_expenses(table, given)
    if not columns:
        return None
    if given.get("expenses") is None:
        columns = _counted_once(columns)
        if vague := [column.label for column in columns if not says(CLAIMS_EXPENSE, column.name)]:
            remarks.warn("expenses_unsure", columns=vague)
    parts = [
        column for role in parts_of_amount(roles) for column in stated_columns(table, given, role) or [roles[role]]
    ]
    labels = [column.label for column in columns]
    if in_amount is None:
        in_amount = _are_in_amount(table, parts, columns)
    if in_amount is None:
        remarks.warn("expenses_may_be_in_amount", columns=labels, amount=[column.label for column in parts])
    remarks.note("expenses_taken_out" if in_amount else "expenses_added", columns=labels)
    return ExpenseColumns(columns, bool(in_amount))


def rows_of_expenses(table: Table, roles: Roles, remarks: RemarkLog) -> BoolArray | None:
    """In a ledger, the movements that a column of their kinds calls claims expenses; None without such a column."""
    for column in (each for each in table.columns if each not in roles.values() and not each.is_numeric):
        if len(set(column.sample)) <= _MOST_KINDS:
            codes, kinds = pd.factorize(column.cells)
            named = np.array([role_of(str(kind))[0] == "expense" for kind in kinds])
            named &= np.array([not says(NOT_CLAIMS_EXPENSE, str(kind)) for kind in kinds])
            if named.any() and not named.all():
                remarks.note("expenses_by_kind", column=column.label, kinds=[f'"{kind}"' for kind in kinds[named]])
                return np.asarray(named[codes])
    return None


def _counted_once(columns: list[Column]) -> list[Column]:
    """Of several valuations the last; no net beside a gross; and no part beside its total."""
    years = {column: max(re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", column.name), default="") for column in columns}
    columns = [column for column in columns if years[column] in ("", max(years.values()))]
    columns = [column for column in columns if not says(NET_WORD, column.name)] or columns
    values = dict(zip(columns, rough(*columns), strict=True))
    for total in sorted(columns, key=lambda column: -values[column].sum()):
        others = [column for column in columns if column is not total][:_MOST_COMPARED]
        if total in columns and (parts := _parts_of(values[total], {each: values[each] for each in others})):
            columns = [column for column in columns if column not in parts]
    # Without the reserve beside them, payments and their incurred total do not add up, and only the header tells.
    totals = [column for column in columns if says(INCURRED_WORD, column.name)]
    return [column for column in columns if column in totals or not says(PART_WORD, column.name)] if totals else columns


def _parts_of(whole: np.ndarray, others: dict[Column, np.ndarray]) -> tuple[Column, ...]:
    """The most of these columns that add up to the whole; none if no set of them does."""
    sets = (parts for size in range(_MOST_PARTS, 0, -1) for parts in combinations(others, size))
    return next((parts for parts in sets if agree(whole, *(others[part] for part in parts))), ())


def _are_in_amount(table: Table, amount: list[Column], expenses: list[Column]) -> bool | None:
    """Whether the expenses are a part of the amount, by the headers and the sums; None if neither tells."""
    if set(expenses) & set(amount) or any(says(WITH_EXPENSES, column.name) for column in amount):
        return True
    whole, own = np.sum(rough(*amount), axis=0), np.sum(rough(*expenses), axis=0)
    if any(says(LOSS_ALONE, column.name) for column in amount) or (own > 1.001 * whole).mean() > _ABOVE_THE_AMOUNT:
        return False
    taken = {column.index for column in (*amount, *expenses)}
    money = [c for c in table.columns if c.holds_money and c.index not in taken and c.role[0] != "expense"]
    nearest = sorted(money, key=lambda column: abs(column.index - amount[0].index))[:_MOST_COMPARED]
    with_some = own != 0
    others = {column: rough(column)[0][with_some] for column in nearest}
    if _parts_of((whole - own)[with_some], others):
        return True
    # Total paid and total reserve may include the expenses as much as their sum does.
    if (parts := _parts_of(whole[with_some], others)) and not any(says(TOTAL_WORD, each.name) for each in parts):
        return False
    is_a_total = any(says(TOTAL_WORD, column.name) or column.role[1] == INCURRED for column in amount)
    return None if is_a_total else False
