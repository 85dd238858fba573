"""A claims listing restated to next year, with every row of the file accounted for."""

import datetime
import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog
from evt.core.settings import validated
from evt.core.summaries import Summarised, as_warnings, short
from evt.experience.as_if import History, add_as_if_amounts
from evt.experience.caps import find_caps
from evt.experience.control import check_control
from evt.experience.history_slips import name_history_slips
from evt.experience.modelled import attritional_losses, modelled_table, yearly_steps
from evt.tables.files.formats import Source
from evt.tables.listing import Listing, read_listing
from evt.tables.options import ClaimOptions, HistoryOptions, PolicyOptions
from evt.tables.policies import Policies, join
from evt.tables.rows.claim_grain import Grain
from evt.tables.rows.events import drop_false_events
from evt.tables.rows.exclusions import in_use
from evt.tables.rows.valuations import Valuations

_LARGEST_CHECKED = 10
_RULED_OUT = ("where", "below_threshold", "below_indexed_threshold", "earlier_valuation", "after_valuation")
_KEPT = (
    "claim",
    "date",
    "year",
    "amount",
    "expenses",
    "as_if",
    "sum_insured",
    "as_if_insured",
    "policy",
    "class",
    "event",
    "limit",
)


@dataclass(frozen=True, eq=False, repr=False)
class Claims(Summarised):
    """`table` has a row a claim: `amount` and `sum_insured` as read, `as_if` and `as_if_insured` in next year's
    money, and its `sheet` and `row`. Any claims `expenses` are as read, and are in neither amount.

    `excluded` has every other row with its `reason`; `reconciliation` adds both up. `grain` is what a row was
    taken to be, and `money` has each column of money with its use and its total. The model is fitted without the
    `_left_out` largest claims.
    """

    table: pd.DataFrame
    excluded: pd.DataFrame
    reconciliation: pd.DataFrame
    history: History
    policies: Policies | None
    sheets: tuple[str, ...]
    columns: dict[str, str | list[str]]
    notes: tuple[Message, ...]
    assumptions: tuple[Message, ...]
    warnings: tuple[Message, ...]
    grain: Grain = "claim"
    money: pd.DataFrame = field(default_factory=pd.DataFrame)
    _left_out: int = 0
    _nil_expenses: tuple[float, float] = (0.0, 0.0)
    """The expenses of the claims that cost no loss: as read, and as far as they are modelled, at next year's prices."""
    _valuations: Valuations | None = None
    """Those that show payments. `table` then has each claim's row in them as `track`."""

    @property
    def years(self) -> float | None:
        return self.history.years

    @property
    def expenses(self) -> float | None:
        """The total of the claims expenses, as read; None without a column of them."""
        return float(self.table["expenses"].sum()) + self._nil_expenses[0] if "expenses" in self.table else None

    @property
    def dates(self) -> tuple[datetime.date, datetime.date] | None:
        days = self.table["date"].dropna()
        return (days.min().date(), days.max().date()) if len(days) else None

    @cached_property
    def modelled(self) -> "Claims":
        """The claims that a model is fitted to: at ultimate, above the reporting threshold, with IBNR claims added."""
        if not self._left_out:
            return self._at_ultimate
        table = self._at_ultimate.table
        return replace(self, table=table.drop(table["as_if"].nlargest(self._left_out).index), _left_out=0)

    @cached_property
    def _at_ultimate(self) -> "Claims":
        if self.history.development is None and not self.history.edge_found:
            return self
        return replace(self, table=modelled_table(self.table, self.history))

    @property
    def undeveloped(self) -> "Claims":
        """The claims at next year's prices that are above the reporting threshold, with neither IBNER nor IBNR."""
        indexed = self.table.assign(as_if=self.table["amount"] * self.price_factors(self.table))
        return replace(self, table=indexed[indexed["as_if"] >= self.history.complete_above * (1 - 1e-12)])

    def price_factors(self, claims: pd.DataFrame) -> pd.Series:
        """The inflation of each of these claims to next year. One with no date takes the mean of all years."""
        factors = self.history.by_year["factor"].astype(float)
        return claims["year"].map(factors).fillna(factors.mean() if len(factors) else 1.0).astype(float)

    @property
    def known(self) -> "Claims":
        """The modelled claims without the IBNR claims. Each year's `fraction` is cut to the share that is reported."""
        if "late" not in self.table:
            return self
        by_year = self.history.by_year.assign(fraction=lambda years: years["fraction"] * years["reported"])
        return replace(self, table=self.table[~self.table["late"]], history=replace(self.history, by_year=by_year))

    @cached_property
    def small_claims(self) -> pd.Series:
        """Each year's attritional losses, at next year's prices. Empty without yearly totals in a history table."""
        return attritional_losses(self.table, self._at_ultimate.table, self.history)

    def steps(self) -> pd.DataFrame:
        """Each year from recorded to as-if: IBNER (`growth`), inflation, threshold, IBNR (`late`) and exposure."""
        return self._steps.copy()

    @cached_property
    def _steps(self) -> pd.DataFrame:
        return yearly_steps(self.table, self._at_ultimate.table, self.history)

    def largest(self, count: int) -> pd.DataFrame:
        """The `count` largest claims as read, with their number, date or year, sheet and row where these are known."""
        top = self.table.nlargest(count, "amount")
        when = "date" if top["date"].notna().all() else "year"
        names = [name for name in ("claim", when, "sheet", "row", "amount") if name in top and top[name].notna().any()]
        return top[[name for name in names if (top[name] != "").any()]].reset_index(drop=True)

    def totals_by_year(self) -> pd.DataFrame:
        """The number and amount of claims by year, as read. Empty years have a row, and so do claims without a year."""
        totals = self.table.groupby("year", dropna=False)["amount"].agg(claims="size", amount="sum")
        years = self.history.by_year.index.union(totals.index)
        return totals.reindex(years, fill_value=0).rename_axis("year").reset_index()

    def _summary(self) -> tuple[list[str], pd.DataFrame]:
        years = f" in {short(self.years)} years" if self.years else ""
        said = f"{len(self.table):,} claims{years}, in `table`; the largest is {short(self.table['amount'].max())}."
        return [said, *as_warnings(self.warnings)], self.reconciliation


def read_claims(source: Source, policies: Source | None = None, **settings: Any) -> Claims:
    """Read a file or a DataFrame. The settings are the keys of [claims] in a study, such as `decimal=","`."""
    options = validated(ClaimOptions, settings, "claims")
    return restate(read_listing(source, options, policies, PolicyOptions(), HistoryOptions()), options)


def restate(listing: Listing, options: ClaimOptions, premium: float | None = None) -> Claims:
    """Put the claims on an as-if basis, leaving the listing unchanged. `premium` is next year's, if stated."""
    remarks = RemarkLog()
    remarks.add(listing.remarks)
    frame = listing.claims.assign(reason=listing.claims["reason"].copy())
    premium = premium or (listing.policies.premium if listing.policies else None)
    history = add_as_if_amounts(frame, options, listing, premium, remarks)
    if listing.said_large and not history.complete_above and "reporting_threshold" not in options.model_fields_set:
        remarks.warn("large_without_edge", place=listing.place)
    rows = listing.rows.assign(reason=frame["reason"].to_numpy()[listing.rows["claim"]]).drop(columns="claim")
    if not in_use(frame).any():
        reasons = [
            Message("count_of", count=count, what=Message(f"reason_{reason}"))
            for reason, count in rows["reason"].value_counts().items()
        ]
        raise InputError(Message("no_usable_amounts", place=listing.place, reasons=reasons))

    if options.control:
        check_control(frame, options.control, remarks)
    name_history_slips(frame[in_use(frame)], history, remarks)
    if listing.valuations is None or listing.valuations.paid is None:
        frame = frame.drop(columns="track", errors="ignore")
    table = _finish(frame[in_use(frame)].reset_index(drop=True), listing.policies, remarks)
    _warn_of_exclusions(rows, rows.pop("adds_up"), table["amount"], remarks)
    excluded = rows[~in_use(rows)].reset_index(drop=True)
    if options.without_largest:
        largest = table["as_if"].nlargest(options.without_largest)
        remarks.warn("largest_left_out", count=len(largest), total=largest.sum())
    nil_expenses = _expenses_without_a_loss(frame, history, remarks)
    said: dict[str, Any] = {**vars(remarks.collected()), "_left_out": options.without_largest}
    said |= {"grain": listing.grain, "money": listing.money}
    said |= {"_nil_expenses": nil_expenses, "_valuations": listing.valuations if "track" in table else None}
    return Claims(table, excluded, _reconcile(rows), history, listing.policies, listing.sheets, listing.columns, **said)


def _finish(table: pd.DataFrame, policies: Policies | None, remarks: RemarkLog) -> pd.DataFrame:
    """Join the claims to their policies, inflate the sums insured, and drop implausible limits and sums insured."""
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
    if "expenses" in table:
        if (negative := table["expenses"] < 0).any():
            remarks.warn("expenses_negative", count=int(negative.sum()), row=int(table.loc[negative, "row"].iloc[0]))
        table["expenses"] = table["expenses"].fillna(0).clip(lower=0)
    if "event" in table:
        drop_false_events(table, remarks)
    if "limit" in table and (table["amount"] > 1.05 * table["limit"]).sum() > 0.25 * table["limit"].count():
        remarks.warn("limits_ignored")
        del table["limit"]
    find_caps(table, remarks)
    above = table["amount"] > table["sum_insured"] * (1 + 1e-9)
    if above.sum() > max(0.5 * table["sum_insured"].count(), _LARGEST_CHECKED):
        remarks.warn("sums_insured_ignored")
        table["sum_insured"] = table["as_if_insured"] = math.nan
        above[:] = False
    if above.any():
        remarks.warn("above_sum_insured", count=int(above.sum()), row=int(table.loc[above, "row"].iloc[0]))
    developing = ("factor", "developed") if "developed" in table else ()
    return table[[name for name in (*_KEPT, "sheet", "row", "track", *developing) if name in table]]


def _expenses_without_a_loss(frame: pd.DataFrame, history: History, remarks: RemarkLog) -> tuple[float, float]:
    """What it cost to settle claims for nothing. In a listing of large losses that is part of the attritional ones."""
    if "expenses" not in frame:
        return 0.0, 0.0
    nil = frame[(frame["reason"] == "zero") & (frame["expenses"] > 0)]
    if len(history.by_year):
        nil = nil[nil["year"].isin(history.by_year.index) | nil["year"].isna()]
    as_read = float(nil["expenses"].sum())
    if history.complete_above or not as_read:
        return as_read, 0.0
    remarks.assume("expenses_without_loss", count=len(nil), total=as_read)
    return as_read, float((nil["expenses"] * nil["factor"]).sum())


def _warn_of_exclusions(rows: pd.DataFrame, adds_up: pd.Series, used: pd.Series, remarks: RemarkLog) -> None:
    # What the user filtered out, and a total that proved to be one, need no second look.
    unexplained = ~in_use(rows) & ~adds_up & ~rows["reason"].isin(_RULED_OUT)
    large = rows[unexplained & (rows["amount"].abs() >= used.nlargest(_LARGEST_CHECKED).min())]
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
