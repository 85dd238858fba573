"""A claims listing as it stands in the file: a row a claim, before any inflation, development or exposure."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog, Remarks
from evt.tables.cells.units import unit_statement
from evt.tables.columns.expenses import choose_expenses
from evt.tables.columns.roles import claim_roles, speaks_of_large_claims
from evt.tables.columns.sheets import choose_tables, holds_policies
from evt.tables.columns.valuations import valuation_columns
from evt.tables.files.formats import Source
from evt.tables.options import ClaimOptions, HistoryOptions, PolicyOptions
from evt.tables.policies import Policies, policies_from
from evt.tables.rows.claim_rows import combine, read_rows, warn_of_repeats
from evt.tables.rows.currencies import convert_currencies
from evt.tables.rows.exclusions import exclude, in_use
from evt.tables.rows.valuations import Valuations, read_valuations, refuse_undated_valuations
from evt.tables.sources import open_tables
from evt.tables.yearly import Yearly, find_yearly, is_history


@dataclass(frozen=True, eq=False)
class Listing:
    """The claims of a file, with the policies, the history table and the earlier valuations that go with them.

    `claims` has a row a claim, with a `reason` if it is left out. `rows` has every row of the file, and in `claim` the
    position of the claim that it belongs to. `day` is the valuation date. `said_large` is true if a title or a header
    says that only large losses are listed.
    """

    claims: pd.DataFrame
    rows: pd.DataFrame
    policies: Policies | None
    yearly: Yearly | None
    valuations: Valuations | None
    day: pd.Timestamp | None
    place: Message
    sheets: tuple[str, ...]
    columns: dict[str, str | list[str]]
    said_large: bool
    remarks: Remarks


def read_listing(
    source: Source,
    options: ClaimOptions,
    policy_source: Source | None,
    policy_options: PolicyOptions,
    history_options: HistoryOptions,
) -> Listing:
    """Read the claims, and any policies and history table. No setting of `AS_IF_KEYS` is used."""
    remarks = RemarkLog()
    tables = open_tables(source, options, "claims", remarks)
    given = options.columns.model_dump(by_alias=True)
    may_hold_history = len(tables) > 1 and history_options.sheet != ""
    histories = [table for table in tables if may_hold_history and is_history(table, history_options)]
    listings = tables if options.sheet else [table for table in tables if table not in histories] or tables
    chosen = choose_tables(listings, options.sheet, given, "claims", remarks)
    dated = [valuation_columns(table, given) for table in chosen]
    roles = [claim_roles(table, given, each, remarks) for table, each in zip(chosen, dated, strict=True)]
    others = [table for table in tables if table not in chosen]
    notes = (table for table in others if not any(column.is_numeric for column in table.columns))
    said = (text for table in notes for text in table.sheet.cells[:50].ravel() if isinstance(text, str))
    elsewhere = tuple(filter(None, map(unit_statement, said)))
    pairs = zip(chosen, roles, strict=True)
    expenses = [choose_expenses(table, own, given, options.expenses_in_amount, remarks) for table, own in pairs]
    sheets_read = zip(chosen, roles, dated, expenses, strict=True)
    frame = pd.concat([read_rows(*one, options, remarks, elsewhere) for one in sheets_read], ignore_index=True)
    place, sheets = chosen[0].sheet.place, tuple(table.sheet.name for table in chosen)
    columns: dict[str, str | list[str]] = {
        role: column.setting(chosen[0].columns)
        for role, column in roles[0].items()
        if all(role in one for one in roles) and not (any(dated) and role in ("amount", "paid", "reserve"))
    }
    if expenses[0] and all(expenses):
        names = [column.setting(chosen[0].columns) for column in expenses[0].columns]
        columns["expenses"] = names if names[1:] else names[0]
    convert_currencies(frame, options, "claims", chosen[0].sheet.file, remarks)
    yearly = find_yearly([t for t in histories if t not in chosen], tables, options, history_options, remarks)

    # The same workbook may hold the policies too.
    visible = [table for table in others if not table.sheet.hidden and table not in histories]
    beside = others if policy_options.sheet else [table for table in visible if holds_policies(table)]
    in_columns, said_large = any(dated), any(map(speaks_of_large_claims, chosen))
    del tables, listings, histories, chosen, others, visible, roles, dated, expenses
    if policy_source is not None:
        beside = open_tables(policy_source, policy_options, "policies")
    policies = policies_from(beside, policy_options, remarks) if beside and policy_options.sheet != "" else None

    day, valuations = read_valuations(frame, options, remarks)
    if in_columns:
        frame = _one_for_each_row(frame)
    rows = frame[["sheet", "row", "amount", "reason", "adds_up"]].assign(claim=np.arange(len(frame)))
    if options.combine_by:
        frame, rows["claim"] = combine(frame, remarks)
    else:
        refuse_undated_valuations(frame)
        warn_of_repeats(frame, remarks)
    _check_sign(frame, options, place)
    exclude(frame, frame["amount"] == 0, "zero")
    exclude(frame, frame["amount"] < 0, "negative")
    collected = remarks.collected()
    return Listing(frame, rows, policies, yearly, valuations, day, place, sheets, columns, said_large, collected)


def _one_for_each_row(frame: pd.DataFrame) -> pd.DataFrame:
    """One row for each row of the file again: that of the valuation in use, or else its last."""
    used_last = frame.assign(used=in_use(frame)).sort_values("used", kind="stable")
    last = used_last.drop_duplicates(["sheet", "row"], keep="last")
    return last.sort_index().drop(columns="used").reset_index(drop=True)


def _check_sign(frame: pd.DataFrame, options: ClaimOptions, place: Message) -> None:
    amounts = frame.loc[in_use(frame), "amount"]
    negative, positive = int((amounts < 0).sum()), int((amounts > 0).sum())
    if options.unit is None and negative > positive and negative > 1:
        raise InputError(Message("mostly_negative", place=place, negative=negative, positive=positive))
