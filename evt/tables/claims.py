"""A claims listing, read and reconciled."""

import datetime
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from evt.core.errors import InputError
from evt.core.messages import Message, Remarks
from evt.core.settings import validated
from evt.tables.as_if import Beside, History, restate
from evt.tables.cells.units import unit_statement
from evt.tables.columns.roles import claim_roles, speaks_of_large_claims
from evt.tables.columns.sheets import choose_tables, holds_policies
from evt.tables.columns.valuations import valuation_columns
from evt.tables.files.formats import Source
from evt.tables.modelled import modelled_table, small_claims, yearly_steps
from evt.tables.options import ClaimOptions, HistoryOptions, PolicyOptions
from evt.tables.policies import Policies, join, policies_from
from evt.tables.rows.claim_rows import combine, read_rows, warn_of_repeats
from evt.tables.rows.currencies import convert_currencies
from evt.tables.rows.events import drop_false_events
from evt.tables.rows.exclusions import exclude, in_use
from evt.tables.rows.valuations import keep_last_valuations, refuse_undated_valuations, valuation_day
from evt.tables.sources import open_tables
from evt.tables.yearly import find_yearly, is_history

_LARGEST_WATCHED = 10
_RULED_OUT = ("where", "below_threshold", "below_indexed_threshold", "earlier_valuation", "after_valuation")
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

    @cached_property
    def modelled(self) -> "Claims":
        """What a model is fitted to: these claims at ultimate, above the threshold, with those still to come."""
        if self.history.development is None and not self.history.edge_found:
            return self
        return replace(self, table=modelled_table(self.table, self.history))

    @property
    def known(self) -> "Claims":
        """Of the modelled claims, the real ones; each year counts as far as its claims are known."""
        if "late" not in self.table:
            return self
        by_year = self.history.by_year.assign(fraction=lambda years: years["fraction"] * years["reported"])
        return replace(self, table=self.table[~self.table["late"]], history=replace(self.history, by_year=by_year))

    @cached_property
    def small_claims(self) -> pd.Series:
        return small_claims(self.table, self.modelled.table, self.history)

    def steps(self) -> pd.DataFrame:
        return yearly_steps(self.table, self.modelled.table, self.history)

    def largest(self, count: int) -> pd.DataFrame:
        """As read, with whichever of their number, date or year, and place are known."""
        top = self.table.nlargest(count, "amount")
        when = "date" if top["date"].notna().all() else "year"
        names = [name for name in ("claim", when, "sheet", "row", "amount") if name in top and top[name].notna().any()]
        return top[[name for name in names if (top[name] != "").any()]].reset_index(drop=True)

    def totals_by_year(self) -> pd.DataFrame:
        """As read. Years without a claim have a row, and so have claims without a year."""
        totals = self.table.groupby("year", dropna=False)["amount"].agg(claims="size", amount="sum")
        return (
            totals.reindex(self.history.by_year.index.union(totals.index), fill_value=0)
            .rename_axis("year")
            .reset_index()
        )

    def _repr_html_(self) -> Any:
        return self.reconciliation.to_html() + self.table._repr_html_()


def read_claims(source: Source, policies: Source | None = None, **settings: Any) -> Claims:
    """Read a file or a DataFrame. The settings are the keys of [claims] in a study, such as `decimal=","`."""
    return claims_from(source, validated(ClaimOptions, settings, "claims"), policies, PolicyOptions(), HistoryOptions())


def read_policies(source: Source, **settings: Any) -> Policies:
    """Read a policy table or a risk profile. The settings are the keys of [policies] in a study."""
    options = validated(PolicyOptions, settings, "policies")
    return policies_from(open_tables(source, options, "policies"), options, Remarks())


def claims_from(
    source: Source,
    options: ClaimOptions,
    policy_source: Source | None,
    policy_options: PolicyOptions,
    history_options: HistoryOptions,
    premium: float | None = None,
) -> Claims:
    """`premium` is next year's, where the study states it."""
    remarks = Remarks()
    tables = open_tables(source, options, "claims", remarks)
    given = options.columns.model_dump(by_alias=True)
    histories = [
        t for t in tables if len(tables) > 1 and history_options.sheet != "" and is_history(t, history_options)
    ]
    listings = tables if options.sheet else [table for table in tables if table not in histories] or tables
    chosen = choose_tables(listings, options.sheet, given, "claims", remarks)
    dated = [valuation_columns(table, given) for table in chosen]
    roles = [claim_roles(table, given, each, remarks) for table, each in zip(chosen, dated, strict=True)]
    notes = (
        table for table in tables if table not in chosen and not any(column.is_numeric for column in table.columns)
    )
    said = (text for table in notes for text in table.sheet.cells[:50].ravel() if isinstance(text, str))
    elsewhere = tuple(filter(None, map(unit_statement, said)))
    frame = pd.concat(
        [read_rows(*one, options, remarks, elsewhere) for one in zip(chosen, roles, dated, strict=True)],
        ignore_index=True,
    )
    place, sheets = chosen[0].sheet.place, tuple(table.sheet.name for table in chosen)
    columns = {
        role: column.setting(chosen[0].columns)
        for role, column in roles[0].items()
        if all(role in one for one in roles) and not (any(dated) and role in ("amount", "paid", "reserve"))
    }
    convert_currencies(frame, options, "claims", chosen[0].sheet.file, remarks)
    yearly = find_yearly([t for t in histories if t not in chosen], tables, options, history_options, remarks)

    # The same workbook may hold the policies too.
    beside = [
        t
        for t in tables
        if t not in chosen
        and (policy_options.sheet or (holds_policies(t) and not t.sheet.hidden and t not in histories))
    ]
    in_columns, said_large = any(dated), any(map(speaks_of_large_claims, chosen))
    del tables, listings, histories, chosen, roles, dated
    if policy_source is not None:
        beside = open_tables(policy_source, policy_options, "policies")
    policies = policies_from(beside, policy_options, remarks) if beside and policy_options.sheet != "" else None

    day = valuation_day(frame, options, remarks)
    valuations = keep_last_valuations(frame, bool(options.combine_by), remarks)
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
    premium = premium or (policies.premium if policies else None)
    history = restate(frame, options, Beside(policies, yearly, valuations, day, premium), remarks)
    if said_large and not history.complete_above and "reporting_threshold" not in options.model_fields_set:
        remarks.warn("large_without_edge", place=place)
    rows["reason"] = frame["reason"].to_numpy()[rows.pop("claim")]
    if not in_use(frame).any():
        reasons = [
            Message("count_of", count=count, what=Message(f"reason_{reason}"))
            for reason, count in rows["reason"].value_counts().items()
        ]
        raise InputError(Message("no_usable_amounts", place=place, reasons=reasons))

    table = _finish(frame[in_use(frame)].reset_index(drop=True), policies, remarks)
    _warn_of_exclusions(rows, rows.pop("adds_up"), table["amount"], remarks)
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


def _one_for_each_row(frame: pd.DataFrame) -> pd.DataFrame:
    """One row for each row of the file again: that of the valuation in use, or else its last."""
    last = (
        frame.assign(used=in_use(frame))
        .sort_values("used", kind="stable")
        .drop_duplicates(["sheet", "row"], keep="last")
    )
    return last.sort_index().drop(columns="used").reset_index(drop=True)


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
        drop_false_events(table, remarks)
    if "limit" in table and (table["amount"] > 1.05 * table["limit"]).sum() > 0.25 * table["limit"].count():
        remarks.warn("limits_ignored")
        del table["limit"]
    above = table["amount"] > table["sum_insured"] * (1 + 1e-9)
    if above.sum() > max(0.5 * table["sum_insured"].count(), _LARGEST_WATCHED):
        remarks.warn("sums_insured_ignored")
        table["sum_insured"] = table["as_if_insured"] = math.nan
        above[:] = False
    if above.any():
        remarks.warn("above_sum_insured", count=int(above.sum()), row=int(table.loc[above, "row"].iloc[0]))
    developing = ("factor", "developed") if "developed" in table else ()
    return table[[name for name in (*_KEPT, "sheet", "row", *developing) if name in table]]


def _check_sign(frame: pd.DataFrame, options: ClaimOptions, place: Message) -> None:
    amounts = frame.loc[in_use(frame), "amount"]
    negative, positive = int((amounts < 0).sum()), int((amounts > 0).sum())
    if options.unit is None and negative > positive and negative > 1:
        raise InputError(Message("mostly_negative", place=place, negative=negative, positive=positive))


def _warn_of_exclusions(rows: pd.DataFrame, adds_up: pd.Series, used: pd.Series, remarks: Remarks) -> None:
    # What the user filtered out, and a total that proved to be one, need no second look.
    doubtful = ~in_use(rows) & ~adds_up & ~rows["reason"].isin(_RULED_OUT)
    large = rows[doubtful & (rows["amount"].abs() >= used.nlargest(_LARGEST_WATCHED).min())]
    for reason, lost in large.groupby("reason"):
        first = lost.loc[lost["amount"].abs().idxmax()]
        values = {"count": len(lost), "row": int(first["row"]), "amount": float(first["amount"])}
        remarks.warn("large_row_excluded", reason=Message(f"reason_{reason}"), **values)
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
