"""The rows of one sheet of claims: their cost, their repeats, and their sum by claim."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog
from evt.tables.columns.amount import parts_of_amount
from evt.tables.columns.expenses import ExpenseColumns, rows_of_expenses
from evt.tables.columns.identifiers import column_of_order
from evt.tables.columns.layout import Column, Table
from evt.tables.columns.matching import Roles, column_named
from evt.tables.columns.valuations import Valuation
from evt.tables.columns.vocabulary import RECOVERY_WORD, role_of, says
from evt.tables.files.sheet import labels, letter
from evt.tables.grain import Groups, numbered
from evt.tables.options import ClaimOptions
from evt.tables.rows.claim_grain import SheetRead, claim_numbers
from evt.tables.rows.exclusions import exclude, exclude_non_records, in_use
from evt.tables.rows.money import key_of, other_money
from evt.tables.rows.values import Reader

_MOST_KINDS = 20


def read_rows(
    table: Table,
    roles: Roles,
    valuations: list[Valuation],
    expenses: ExpenseColumns | None,
    options: ClaimOptions,
    remarks: RemarkLog,
    elsewhere: tuple[str, ...],
) -> tuple[pd.DataFrame, SheetRead]:
    """The sheet's rows, with the numbers of each column of money under its `key_of`."""
    reader = Reader(table, roles, options, "claims", remarks, elsewhere)
    frame = reader.read()
    parts = parts_of_amount(roles)
    columns = {roles[role]: frame[role].to_numpy() for role in parts}
    used = {roles[role]: role for role in parts}
    for role in parts:
        for column in reader.added_to(role):
            columns[column], used[column] = reader.numbers(role, column), role
    frame = frame.assign(**{key_of(column): values for column, values in columns.items()})
    blank = np.all([column.cells == "" for column in columns], axis=0)
    # A part that is empty or a dash is nothing; a part that cannot be read spoils the sum.
    unread = {column: _holds(column.cells, np.isnan(values), _spoils) for column, values in columns.items()}
    garbled = np.any(list(unread.values()), axis=0)
    frame["amount"] = pd.DataFrame(dict(enumerate(columns.values()))).sum(axis=1, min_count=1).mask(garbled)
    if len(parts) == 2 and (shown := next((f"{part}_currency" for part in parts if f"{part}_currency" in frame), None)):
        frame["amount_currency"] = frame[shown]
    if expenses:
        _add_expenses(frame, expenses, reader)
        used |= {column: "expenses" for column in expenses.columns if column not in used}
        only_expenses = blank & (frame["expenses"] != 0).to_numpy()
        frame.loc[only_expenses, "amount"], blank = 0.0, blank & ~only_expenses
    exclude_non_records(frame, table, roles, "amount")
    exclude(frame, blank, "blank")
    garbled &= in_use(frame)
    for column, values in columns.items():
        if (errors := _holds(column.cells, np.isnan(values) & in_use(frame), "#".__eq__)).any():
            first = int(errors.argmax())
            cell, error = f"{letter(column.index)}{table.rows[first]}", str(column.cells[first])[:20]
            remarks.warn("error_cells", place=table.sheet.place, count=int(errors.sum()), cell=cell, error=error)
    if garbled.sum() > max(2, 0.1 * len(frame)):
        first = int(garbled.argmax())
        column = next(column for column, faults in unread.items() if faults[first])
        example = {"row": int(table.rows[first]), "example": str(column.cells[first])[:40]}
        raise InputError(Message("amounts_unreadable", where=reader.where(column), count=int(garbled.sum()), **example))
    exclude(frame, frame["amount"].isna(), "not_a_number")
    for column, values in columns.items() if len(columns) > 1 else ():
        if (worded := _holds(column.cells, np.isnan(values) & in_use(frame), str.isalpha)).any():
            first = int(table.rows[worded.argmax()])
            remarks.warn("part_not_a_number", column=column.label, count=int(worded.sum()), row=first)
        if (values < 0).sum() > (values > 0).sum():
            remarks.warn("part_negative", column=column.label)
    dated = [column for each in valuations for column in each.columns.values()]
    frame = frame.assign(**other_money(table, roles, [*used, *dated], reader))
    if options.combine_by:
        key = roles.get(options.combine_by) or column_named(table, options.combine_by, "claims.combine_by")
        frame["key"] = pd.Series(labels(key.cells), dtype=object)
    frame["repeated"] = _identical(table, frame)
    order = None if valuations else _add_order(frame, reader)
    by_kind = options.combine_by and not expenses and options.columns.expenses is None
    if by_kind and (spent := rows_of_expenses(table, roles, remarks)) is not None:
        frame["is_expense"] = spent
    if order is not None or options.combine_by:
        frame = frame.assign(**_kinds_of_row(table, roles))
    if expenses and expenses.in_amount:
        frame["has_expenses"] = True
    return frame, SheetRead(table, roles, used, order, reader, valuations)


def _kinds_of_row(table: Table, roles: Roles) -> dict[str, np.ndarray]:
    """Which rows are recoveries and which are reserves, if a column of a few words calls others payments."""
    for column in (each for each in table.columns if each not in roles.values() and not each.is_numeric):
        if len(set(column.sample)) <= _MOST_KINDS and any(
            role_of(str(kind))[0] == "paid" for kind in set(column.sample)
        ):
            codes, kinds = pd.factorize(column.cells)
            is_recovery = np.array([says(RECOVERY_WORD, str(kind)) for kind in kinds])
            is_reserve = np.array([role_of(str(kind))[0] == "reserve" for kind in kinds])
            return {"is_recovery": is_recovery[codes], "is_reserve": is_reserve[codes]}
    return {}


def _add_order(frame: pd.DataFrame, reader: Reader) -> Column | None:
    """Where claims repeat, add the time of each row as `order`, and as `order_day` if it could date a valuation."""
    keys = frame.get("key", frame.get("claim"))
    if keys is None or keys.is_unique:
        return None
    found = column_of_order(reader.table, reader.roles, Groups.of(numbered(keys)))
    if found is None:
        return None
    column, frame["order"] = found
    if column not in reader.roles.values():
        with suppress(InputError):
            frame["order_day"] = replace(reader, remarks=RemarkLog()).days(frame, column, is_valuation=True)
    return column


def split_expenses(frame: pd.DataFrame) -> None:
    """Take out of the amounts the expenses that they include, and those of the movements that are expenses."""
    if "is_expense" in frame:
        spent = frame.pop("is_expense").fillna(False).astype(bool)
        frame["expenses"], frame["amount"] = frame["amount"].where(spent, 0.0), frame["amount"].mask(spent, 0.0)
    if "has_expenses" in frame:
        share = 1 - frame["expenses"] / frame["amount"]
        share = share.where(np.isfinite(share) & frame.pop("has_expenses").notna(), 1.0).round(12)
        for name in {"amount", "paid", "reserve"} & set(frame):
            frame[name] *= share


def _add_expenses(frame: pd.DataFrame, expenses: ExpenseColumns, reader: Reader) -> None:
    """A blank is no expense. Any other cell that cannot be read is named."""
    frame["expenses"] = 0.0
    for column in expenses.columns:
        values = reader.numbers("expenses", column)
        frame["expenses"] += np.nan_to_num(values)
        frame[key_of(column)] = values
        if (unread := _holds(column.cells, np.isnan(values) & in_use(frame), _is_no_blank)).any():
            first = int(reader.table.rows[unread.argmax()])
            reader.remarks.warn("part_not_a_number", column=column.label, count=int(unread.sum()), row=first)
    if "expenses" in reader._currencies:
        frame["expenses_currency"] = pd.Series(reader._currencies["expenses"], dtype=object)


def _is_no_blank(character: str) -> bool:
    return character.isalnum() or character == "#"


def _spoils(character: str) -> bool:
    return character.isdigit() or character == "#"


def _holds(cells: np.ndarray, among: np.ndarray, kind: Callable[[str], bool]) -> np.ndarray:
    """Those of the cells that have a character of this kind."""
    found = among.copy()
    found[among] = [any(map(kind, str(cell))) for cell in cells[among]]
    return found


def _identical(table: Table, frame: pd.DataFrame) -> np.ndarray:
    compared = [name for name in ("amount", "date", "year") if name in frame]
    repeated = frame.duplicated(compared, keep=False).to_numpy().copy()
    repeated[repeated] = pd.DataFrame(table.cells[repeated], dtype=object).duplicated().to_numpy()
    return np.asarray(repeated & (len(table.columns) > 1))


def combine(frame: pd.DataFrame, remarks: RemarkLog) -> tuple[pd.DataFrame, np.ndarray]:
    """Add up the rows of each claim. Returns the claims, and for each row the position of its claim."""
    position = claim_numbers(frame.assign(key=frame["key"].where(in_use(frame), "")))
    frame = frame.drop(columns="key")
    in_order = frame.iloc[Groups.of(position, frame["order"].to_numpy(float) if "order" in frame else None).rows]
    how = {
        "amount": "sum",
        "expenses": "sum",
        "date": "min",
        "year": "min",
        "sum_insured": "max",
        "limit": "max",
        "reserve": "sum",
        "reported": "min",
    }
    claims = frame.groupby(position).agg({name: how.get(name, "first") for name in frame})
    if "status" in frame:
        claims["status"] = in_order.groupby(np.sort(position))["status"].last()
    # Movements that cancel leave a rounding error, not a claim.
    claims.loc[claims["amount"].abs() < 1e-9 * frame["amount"].abs().groupby(position).max(), "amount"] = 0.0
    remarks.note("rows_combined", rows=int(in_use(frame).sum()), claims=int(in_use(claims).sum()))
    return claims, position


def warn_of_repeats(frame: pd.DataFrame, remarks: RemarkLog) -> None:
    used = frame[in_use(frame)]
    if identical := int(used["repeated"].sum()):
        remarks.warn("identical_rows", count=identical, row=int(used.loc[used["repeated"], "row"].iloc[0]))
    if "claim" in used:
        shared = pd.Series(claim_numbers(used), used.index).duplicated() & ~used["repeated"]
        if shared.any():
            remarks.warn("claim_numbers_repeat", count=int(shared.sum()), example=used.loc[shared, "claim"].iloc[0])
