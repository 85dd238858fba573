"""A claims listing as it stands in the file: a row a claim, before any inflation, development or exposure."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog, Remarks
from evt.tables.cells.units import unit_statement
from evt.tables.columns.expenses import choose_expenses
from evt.tables.columns.layout import Table
from evt.tables.columns.matching import Given
from evt.tables.columns.reshaping import claims_tables, stacked, years_across
from evt.tables.columns.roles import claim_roles, speaks_of_large_claims
from evt.tables.columns.sheets import holds_policies, warn_of_unused
from evt.tables.columns.valuations import valuation_columns
from evt.tables.files.formats import Source
from evt.tables.files.sheet import letter
from evt.tables.options import ClaimOptions, HistoryOptions, PolicyOptions
from evt.tables.policies import Policies, policies_from
from evt.tables.questions import Question, with_tried_answers
from evt.tables.rows.claim_grain import Grain, SheetRead, find_grain
from evt.tables.rows.claim_rows import combine, read_rows, split_expenses, warn_of_repeats
from evt.tables.rows.currencies import convert_currencies
from evt.tables.rows.exclusions import exclude, in_use
from evt.tables.rows.money import account_for_money, key_of, keys_in
from evt.tables.rows.valuations import Valuations, read_valuations, with_earlier_rows
from evt.tables.slips import name_slips
from evt.tables.sources import open_tables
from evt.tables.yearly import Yearly, find_yearly, is_history


@dataclass(frozen=True, eq=False)
class Listing:
    """The claims of a file, with the policies, the history table and the earlier valuations that go with them.

    `claims` has a row a claim, with a `reason` if it is left out. `rows` has every row of the file, and in `claim` the
    position of the claim that it belongs to. `day` is the valuation date. `said_large` is true if a title or a header
    says that only large losses are listed. `grain` is what a row was taken to be, and `money` accounts for each column
    of money. `years` is the number of years, where the layout tells it and no dates do.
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
    grain: Grain
    money: pd.DataFrame
    years: int | None


def read_listing(
    source: Source,
    options: ClaimOptions,
    policy_source: Source | None,
    policy_options: PolicyOptions,
    history_options: HistoryOptions,
) -> Listing:
    """Read the claims, and any policies and history table. No setting of `AS_IF_KEYS` is used.

    Where the listing raises a question, each answer to it is tried before it is offered.
    """
    try:
        return _read(source, options, policy_source, policy_options, history_options)
    except Question as question:

        def read_with(settings: Mapping[str, Any]) -> tuple[int, float]:
            found = _read(source, _with_settings(options, settings), None, PolicyOptions(sheet=""), history_options)
            if any(warning.code == "balances_added" for warning in found.remarks.warnings):
                return 0, 0.0  # the sums disprove this answer
            amounts = found.claims.loc[in_use(found.claims), "amount"]
            return len(amounts), float(amounts.sum())

        raise InputError(with_tried_answers(question, read_with)) from None


def _with_settings(options: ClaimOptions, settings: Mapping[str, Any]) -> ClaimOptions:
    columns = {key.removeprefix("columns."): value for key, value in settings.items() if key.startswith("columns.")}
    others = {key: value for key, value in settings.items() if not key.startswith("columns.")}
    return options.model_copy(update={**others, "columns": options.columns.model_copy(update=columns)})


def _read(
    source: Source,
    options: ClaimOptions,
    policy_source: Source | None,
    policy_options: PolicyOptions,
    history_options: HistoryOptions,
) -> Listing:
    remarks = RemarkLog()
    tables = open_tables(source, options, "claims", remarks)
    given = options.columns.model_dump(by_alias=True)
    may_hold_history = len(tables) > 1 and history_options.sheet != ""
    histories = [table for table in tables if may_hold_history and is_history(table, history_options)]
    listings = tables if options.sheet else [table for table in tables if table not in histories] or tables
    chosen, sheets = claims_tables(listings, options.sheet, given, remarks)
    others = [table for table in tables if table.sheet.name not in sheets]
    years = years_across(chosen[0]) if len(chosen) == 1 and not any(given.values()) else []
    chosen = [stacked(chosen[0], years)] if years else chosen
    frame, sources = _rows(chosen, given, options, _unit_statements(others), remarks)
    place, columns, uses = chosen[0].sheet.place, _columns(sources) if not years else {}, _uses(sources)
    grain: Grain = "cell" if years else "valuations_across" if any(each.valuations for each in sources) else "claim"
    if grain == "claim":
        grain = find_grain(frame, sources, options, remarks)
    elif grain == "valuations_across":
        frame = _with_a_row_for_each_valuation(frame, sources)
    split_expenses(frame)
    convert_currencies(frame, options, "claims", chosen[0].sheet.file, remarks)
    yearly = find_yearly([t for t in histories if t not in chosen], tables, options, history_options, remarks)

    # The same workbook may hold the policies too.
    visible = [table for table in others if not table.sheet.hidden and table not in histories]
    beside = others if policy_options.sheet else [table for table in visible if holds_policies(table)]
    if "" not in (history_options.sheet, policy_options.sheet):
        warn_of_unused([table for table in visible if table not in beside], remarks)
    said_large, letters = any(map(speaks_of_large_claims, chosen)), _letters(sources[0])
    del tables, listings, histories, chosen, others, visible, sources  # their cells take much memory
    if policy_source is not None:
        beside = open_tables(policy_source, policy_options, "policies")
    policies = policies_from(beside, policy_options, remarks) if beside and policy_options.sheet != "" else None

    day, valuations = read_valuations(frame, options, grain.startswith("valuation"), remarks)
    name_slips(frame, valuations, letters, remarks)
    if grain == "valuations_across":
        frame = _one_for_each_row(frame)
    money = account_for_money(frame, in_use(frame), uses)
    frame = frame.drop(columns=[*keys_in(frame), "is_recovery", "is_reserve"], errors="ignore")
    rows = frame[["sheet", "row", "amount", "reason", "adds_up"]].assign(claim=np.arange(len(frame)))
    if grain == "movement" or options.combine_by:
        frame, rows["claim"] = combine(frame, remarks)
    else:
        warn_of_repeats(frame, remarks)
    _check_sign(frame, options, place)
    exclude(frame, frame["amount"] == 0, "zero")
    exclude(frame, frame["amount"] < 0, "negative")
    about = place, sheets, columns, said_large, remarks.collected(), grain, money, len(years) or None
    return Listing(frame, rows, policies, yearly, valuations, day, *about)


def _unit_statements(tables: list[Table]) -> tuple[str, ...]:
    """What the sheets of notes say of the unit of amounts."""
    notes = (table for table in tables if not any(column.is_numeric for column in table.columns))
    said = (text for table in notes for text in table.sheet.cells[:50].ravel() if isinstance(text, str))
    return tuple(filter(None, map(unit_statement, said)))


def _rows(
    tables: list[Table], given: Given, options: ClaimOptions, units: tuple[str, ...], remarks: RemarkLog
) -> tuple[pd.DataFrame, list[SheetRead]]:
    frames, sources = [], []
    for table in tables:
        dated = valuation_columns(table, given)
        roles = claim_roles(table, given, dated, remarks)
        expenses = choose_expenses(table, roles, given, options.expenses_in_amount, remarks)
        frame, source = read_rows(table, roles, dated, expenses, options, remarks, units)
        frames.append(frame)
        sources.append(source)
    return pd.concat(frames, ignore_index=True), sources


def _with_a_row_for_each_valuation(frame: pd.DataFrame, sources: list[SheetRead]) -> pd.DataFrame:
    parts = []
    for each in sources:
        own = frame[frame["sheet"] == each.table.sheet.name].reset_index(drop=True)
        parts.append(with_earlier_rows(own, each.valuations, each.reader) if each.valuations else own)
    return pd.concat(parts, ignore_index=True)


def _columns(sources: list[SheetRead]) -> dict[str, str | list[str]]:
    """How a study would name the columns that all the sheets have."""
    first, in_columns = sources[0], any(each.valuations for each in sources)
    columns: dict[str, str | list[str]] = {
        role: column.setting(first.table.columns)
        for role, column in first.roles.items()
        if all(role in each.roles for each in sources) and not (in_columns and role in ("amount", "paid", "reserve"))
    }
    if all("expenses" in each.parts.values() for each in sources):
        names = [column.setting(first.table.columns) for column, role in first.parts.items() if role == "expenses"]
        columns["expenses"] = names if names[1:] else names[0]
    return columns


def _uses(sources: list[SheetRead]) -> dict[str, str]:
    """The role of each column of money that has one, by its key."""
    uses: dict[str, str] = {}
    for each in sources:
        for role in ("sum_insured", "limit", "deductible"):
            if role in each.roles:
                uses |= dict.fromkeys(map(key_of, [each.roles[role], *each.reader.added_to(role)]), role)
        uses |= {key_of(column): role for column, role in each.parts.items()}
    return uses


def _letters(source: SheetRead) -> dict[str, str]:
    """The letter of each role's column, to name a cell by."""
    letters = {role: letter(column.index) for role, column in source.roles.items()}
    letters.setdefault("amount", letters.get("paid") or letters.get("reserve", ""))
    letters.setdefault("valuation", letter(source.order.index) if source.order else "")
    return letters if not source.valuations else letters | {"amount": ""}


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
