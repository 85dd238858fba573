"""A claims listing, read and reconciled."""

import datetime
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evt.errors import InputError
from evt.messages import Message, Remarks
from evt.settings import validated
from evt.tables.as_if import History, restate
from evt.tables.chooser import Roles, column_named
from evt.tables.columns import claim_roles
from evt.tables.currencies import convert_currencies
from evt.tables.files import Source, open_sheets
from evt.tables.layout import Table, find_table
from evt.tables.options import ClaimOptions, PolicyOptions, TableOptions
from evt.tables.policies import Policies, join, policies_from
from evt.tables.reading import Reader
from evt.tables.rows import exclude, exclude_non_records, in_use
from evt.tables.selection import choose_tables, holds_policies
from evt.tables.sheet import labels, words
from evt.tables.units import unit_statement
from evt.tables.vocabulary import NO_EVENT

_KEPT = (
    "claim",
    "date",
    "year",
    "amount",
    "as_if",
    "sum_insured",
    "as_if_insured",
    "policy",
    "class",
    "event",
    "limit",
)
_LONGEST_EVENT = pd.Timedelta(days=60)


@dataclass(frozen=True, eq=False)
class Claims:
    """`table` has a row a claim: `amount` and `sum_insured` as read, `as_if` and `as_if_insured` in next year's
    money, and its `sheet` and `row`.

    `excluded` has every other row with its `reason`; `reconciliation` adds both up.
    """

    table: pd.DataFrame
    excluded: pd.DataFrame
    reconciliation: pd.DataFrame
    history: History
    policies: Policies | None
    sheets: tuple[str, ...]
    columns: dict[str, str]
    notes: tuple[Message, ...]
    assumptions: tuple[Message, ...]
    warnings: tuple[Message, ...]

    @property
    def years(self) -> float | None:
        return self.history.years

    @property
    def dates(self) -> tuple[datetime.date, datetime.date] | None:
        days = self.table["date"].dropna()
        return (days.min().date(), days.max().date()) if len(days) else None

    def _repr_html_(self) -> Any:
        return self.reconciliation.to_html() + self.table._repr_html_()


def read_claims(source: Source, policies: Source | None = None, **settings: Any) -> Claims:
    """Read a file or a DataFrame. The settings are the keys of [claims] in a study, such as `decimal=","`."""
    return claims_from(source, validated(ClaimOptions, settings, "claims"), policies, PolicyOptions())


def read_policies(source: Source, **settings: Any) -> Policies:
    """Read a policy table or a risk profile. The settings are the keys of [policies] in a study."""
    options = validated(PolicyOptions, settings, "policies")
    return policies_from(open_tables(source, options, "policies"), options, Remarks())


def open_tables(source: Source, options: TableOptions, section: str) -> list[Table]:
    sheets = open_sheets(source, options.encoding, section)
    tables = [table for table in map(find_table, sheets) if table]
    if not any(len(table.rows) for table in tables):
        raise InputError(Message("no_rows", file=sheets[0].file if sheets else str(source)))
    return tables


def claims_from(
    source: Source, options: ClaimOptions, policy_source: Source | None, policy_options: PolicyOptions
) -> Claims:
    remarks = Remarks()
    tables = open_tables(source, options, "claims")
    given = options.columns.model_dump(by_alias=True)
    chosen = choose_tables(tables, options.sheet, given, "claims", remarks)
    roles = [claim_roles(table, given, remarks) for table in chosen]
    notes = (
        table for table in tables if table not in chosen and not any(column.is_numeric for column in table.columns)
    )
    said = (text for table in notes for text in table.sheet.cells[:50].ravel() if isinstance(text, str))
    elsewhere = tuple(filter(None, map(unit_statement, said)))
    frame = pd.concat(
        [_read(table, one, options, remarks, elsewhere) for table, one in zip(chosen, roles, strict=True)],
        ignore_index=True,
    )
    place, sheets = chosen[0].sheet.place, tuple(table.sheet.name for table in chosen)
    columns = {
        role: column.setting(chosen[0].columns)
        for role, column in roles[0].items()
        if all(role in one for one in roles)
    }
    convert_currencies(frame, options, "claims", chosen[0].sheet.file, remarks)

    # The same workbook may hold the policies too.
    beside = [
        t for t in tables if t not in chosen and (policy_options.sheet or (holds_policies(t) and not t.sheet.hidden))
    ]
    del tables, chosen, roles
    if policy_source is not None:
        beside = open_tables(policy_source, policy_options, "policies")
    policies = policies_from(beside, policy_options, remarks) if beside and policy_options.sheet != "" else None

    rows = frame[["sheet", "row", "amount", "reason"]].assign(claim=np.arange(len(frame)))
    if options.combine_by:
        frame, rows["claim"] = _combine(frame, remarks)
    else:
        _warn_of_repeats(frame, remarks)
    exclude(frame, frame["amount"] == 0, "zero")
    exclude(frame, frame["amount"] < 0, "negative")
    history = restate(frame, options, policies, remarks)
    rows["reason"] = frame["reason"].to_numpy()[rows.pop("claim")]
    if not in_use(frame).any():
        reasons = [
            Message("count_of", count=count, what=Message(f"reason_{reason}"))
            for reason, count in rows["reason"].value_counts().items()
        ]
        raise InputError(Message("no_usable_amounts", place=place, reasons=reasons))

    table = _finish(frame[in_use(frame)].reset_index(drop=True), policies, remarks)
    _warn_of_exclusions(rows, remarks)
    remarked = (tuple(messages) for messages in (remarks.notes, remarks.assumptions, remarks.warnings))
    return Claims(
        table,
        rows[~in_use(rows)].reset_index(drop=True),
        _reconcile(rows),
        history,
        policies,
        sheets,
        columns,
        *remarked,
    )


def _read(
    table: Table, roles: Roles, options: ClaimOptions, remarks: Remarks, elsewhere: tuple[str, ...]
) -> pd.DataFrame:
    reader = Reader(table, roles, options, "claims", remarks, elsewhere)
    frame = reader.read()
    parts = ["amount"] if "amount" in roles else [role for role in ("paid", "reserve") if role in roles]
    columns = {roles[role]: frame[role].to_numpy() for role in parts}
    for role in parts:
        for name in names[1:] if isinstance(names := getattr(options.columns, role), list) else ():
            column = column_named(table, name, f"claims.columns.{role}")
            columns[column] = reader.numbers(role, column)
    blank = np.all([column.cells == "" for column in columns], axis=0)
    # A part that is empty or a dash is nothing; a part that cannot be read spoils the sum.
    unread = {column: _holds(column.cells, np.isnan(values), str.isdigit) for column, values in columns.items()}
    garbled = np.any(list(unread.values()), axis=0)
    frame["amount"] = pd.DataFrame(dict(enumerate(columns.values()))).sum(axis=1, min_count=1).mask(garbled)
    if len(parts) == 2 and (shown := next((f"{part}_currency" for part in parts if f"{part}_currency" in frame), None)):
        frame["amount_currency"] = frame[shown]
    exclude_non_records(frame, table, roles, "amount")
    exclude(frame, blank, "blank")
    garbled &= in_use(frame)
    if garbled.sum() > max(2, 0.1 * len(frame)):
        first = int(garbled.argmax())
        column = next(column for column, faults in unread.items() if faults[first])
        raise InputError(
            Message(
                "amounts_unreadable",
                where=reader.where(column),
                count=int(garbled.sum()),
                row=int(table.rows[first]),
                example=str(column.cells[first])[:40],
            )
        )
    exclude(frame, frame["amount"].isna(), "not_a_number")
    for column, values in columns.items() if len(columns) > 1 else ():
        if (worded := _holds(column.cells, np.isnan(values) & in_use(frame), str.isalpha)).any():
            remarks.warn(
                "part_not_a_number", column=column.label, count=int(worded.sum()), row=int(table.rows[worded.argmax()])
            )
        if (values < 0).sum() > (values > 0).sum():
            remarks.warn("part_negative", column=column.label)
    if options.combine_by:
        key = roles.get(options.combine_by) or column_named(table, options.combine_by, "claims.combine_by")
        frame["key"] = pd.Series(labels(key.cells), dtype=object)
    else:
        frame["repeated"] = _identical(table, frame)
    return frame


def _holds(cells: np.ndarray, among: np.ndarray, kind: Callable[[str], bool]) -> np.ndarray:
    """Those of the cells that have a character of this kind."""
    found = among.copy()
    found[among] = [any(map(kind, str(cell))) for cell in cells[among]]
    return found


def _identical(table: Table, frame: pd.DataFrame) -> np.ndarray:
    repeated = (
        frame.duplicated([name for name in ("amount", "date", "year") if name in frame], keep=False).to_numpy().copy()
    )
    repeated[repeated] = pd.DataFrame(table.cells[repeated], dtype=object).duplicated().to_numpy()
    return np.asarray(repeated & (len(table.columns) > 1))


def _combine(frame: pd.DataFrame, remarks: Remarks) -> tuple[pd.DataFrame, np.ndarray]:
    """Add up the rows of each claim. Returns the claims, and for each row the position of its claim."""
    keys = frame.pop("key")
    alone = (keys == "").to_numpy() | ~in_use(frame)
    position = pd.factorize(np.where(alone, -1 - np.arange(len(frame)), pd.factorize(keys)[0]))[0]
    how = {
        "amount": "sum",
        "date": "min",
        "year": "min",
        "sum_insured": "max",
        "limit": "max",
        "reserve": "sum",
        "status": "last",
    }
    claims = frame.groupby(position).agg({name: how.get(name, "first") for name in frame})
    # Movements that cancel leave a rounding error, not a claim.
    claims.loc[claims["amount"].abs() < 1e-9 * frame["amount"].abs().groupby(position).max(), "amount"] = 0.0
    remarks.note("rows_combined", rows=int(in_use(frame).sum()), claims=int(in_use(claims).sum()))
    return claims, position


def _warn_of_repeats(frame: pd.DataFrame, remarks: Remarks) -> None:
    used = frame[in_use(frame)]
    if identical := int(used["repeated"].sum()):
        remarks.warn("identical_rows", count=identical, row=int(used.loc[used["repeated"], "row"].iloc[0]))
    if "claim" in used:
        shared = used["claim"].duplicated() & (used["claim"].fillna("") != "") & ~used["repeated"]
        if shared.any():
            remarks.warn("claim_numbers_repeat", count=int(shared.sum()), example=used.loc[shared, "claim"].iloc[0])


def _finish(table: pd.DataFrame, policies: Policies | None, remarks: Remarks) -> pd.DataFrame:
    for name in ("sum_insured", "limit"):
        if name in table:
            table[name] = table[name].where(table[name] > 0)
    own = table["sum_insured"].notna() if "sum_insured" in table else False
    if policies is not None:
        join(table, policies, remarks)
    for name, missing in (("date", np.datetime64("NaT", "s")), ("year", math.nan), ("sum_insured", math.nan)):
        if name not in table:
            table[name] = missing
    # A policy table without years is today's, so its sums insured need no indexing.
    of_its_year = own | (policies is not None and "year" in policies.table)
    table["as_if_insured"] = table["sum_insured"] * np.where(of_its_year, table["factor"], 1.0)
    for name in ("claim", "policy", "class", "event"):
        if name in table:
            table[name] = table[name].fillna("")
    if "event" in table:
        _drop_false_events(table, remarks)
    if "limit" in table and (table["amount"] > 1.05 * table["limit"]).sum() > 0.25 * table["limit"].count():
        remarks.warn("limits_ignored")
        del table["limit"]
    above = table["amount"] > table["sum_insured"] * (1 + 1e-9)
    if above.any():
        remarks.warn("above_sum_insured", count=int(above.sum()), row=int(table.loc[above, "row"].iloc[0]))
    return table[[name for name in (*_KEPT, "sheet", "row") if name in table]]


def _drop_false_events(table: pd.DataFrame, remarks: Remarks) -> None:
    """A name that says "none", lasts for months or comes back every year is a cause of loss and not an event."""
    table["event"] = table["event"].mask(
        table["event"].isin([e for e in table["event"].unique() if NO_EVENT.search(words(e))]), ""
    )
    named = table[table["event"] != ""]
    if named["date"].notna().any():
        days = named.groupby(["event", named["year"].fillna(0)])["date"]
        long = days.max() - days.min() > _LONGEST_EVENT
        causes = list(long[long].index.unique("event"))
    else:
        groups = named.groupby("event")["year"].agg(["size", "nunique"])
        causes = list(
            groups.index[
                (groups["size"] > max(30, 0.5 * len(table)))
                | ((groups["nunique"] > 2) & (groups["size"] > 0.2 * len(table)))
            ]
        )
    if causes:
        remarks.warn("not_events", names=[f'"{name}"' for name in causes[:5]], count=len(causes))
        table["event"] = table["event"].mask(table["event"].isin(causes), "")


def _warn_of_exclusions(rows: pd.DataFrame, remarks: Remarks) -> None:
    for reason in ("blank", "not_a_number", "negative", "stray"):
        lost = rows[rows["reason"] == reason]
        if len(lost):
            remarks.warn(
                "rows_excluded", count=len(lost), reason=Message(f"reason_{reason}"), rows=lost["row"].head(5).tolist()
            )


def _reconcile(rows: pd.DataFrame) -> pd.DataFrame:
    parts = rows.groupby(rows["reason"].replace("", "used"))["amount"].agg(rows="size", amount="sum")
    read = pd.DataFrame({"rows": [len(rows)], "amount": [rows["amount"].sum()]}, index=["read"])
    return pd.concat([read, parts.loc[["used"]], parts.drop("used")]).rename_axis("part")
