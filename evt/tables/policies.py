"""Policy tables: a row a policy, a row a policy and year, or a risk profile in bands."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog
from evt.core.settings import validated
from evt.tables.cells.numbers import read_numbers
from evt.tables.columns.layout import Table
from evt.tables.columns.matching import Roles
from evt.tables.columns.roles import policy_roles
from evt.tables.columns.sheets import choose_tables
from evt.tables.columns.vocabulary import AVERAGE_WORD, TOTAL_WORD
from evt.tables.files.formats import Source
from evt.tables.files.sheet import letter, words
from evt.tables.grain import FEWEST_STEPS, Groups, Kind, kind_of, numbered, shown
from evt.tables.options import PolicyOptions
from evt.tables.rows.currencies import convert_currencies
from evt.tables.rows.exclusions import exclude, exclude_non_records, in_use
from evt.tables.rows.values import Reader
from evt.tables.slips import name_sum_insured
from evt.tables.sources import open_tables

_MANY_REPEATS, _APART = 0.2, 0.9  # shares of the rows: that repeat a policy, and that a date tells apart
_UP_TO = re.compile(r"\b(up|to|under|below|hasta|menos|ate|bis|jusqu|moins)\b")


@dataclass(frozen=True, eq=False)
class Policies:
    """`table` has `sum_insured` (of one risk) and `count`, and where known `policy`, `year`, `class` and `premium`."""

    table: pd.DataFrame
    excluded: pd.DataFrame
    sheets: tuple[str, ...]
    columns: dict[str, str]

    @property
    def latest(self) -> pd.DataFrame:
        """The rows of the last year: the portfolio that is projected."""
        return self.table[self.table["year"] == self.table["year"].max()] if "year" in self.table else self.table

    @property
    def premium(self) -> float | None:
        total = float(self.latest["premium"].sum()) if "premium" in self.table else 0.0
        return total if total > 0 else None

    def _repr_html_(self) -> Any:
        return self.table._repr_html_()


def read_policies(source: Source, **settings: Any) -> Policies:
    """Read a policy table or a risk profile. The settings are the keys of [policies] in a study."""
    options = validated(PolicyOptions, settings, "policies")
    return policies_from(open_tables(source, options, "policies"), options, RemarkLog())


def policies_from(tables: list[Table], options: PolicyOptions, remarks: RemarkLog) -> Policies:
    given = options.columns.model_dump(by_alias=True)
    chosen = choose_tables(tables, options.sheet, given, "policies", remarks)
    frames = []
    for table in chosen:
        roles = policy_roles(table, given, remarks)
        reader = Reader(table, roles, options, "policies", remarks)
        frame = reader.read()
        money = next(role for role in ("sum_insured", "total_sum_insured", "count") if role in frame)
        exclude_non_records(frame, table, roles, money)
        if "band" in frame and "band_to" not in frame:
            _split_bands(frame, reader)
        frames.append(frame)
    frame, file = pd.concat(frames, ignore_index=True), chosen[0].sheet.file
    convert_currencies(frame, options, "policies", file, remarks)
    if "count" in frame:
        exclude(frame, ~(frame["count"] > 0), "no_policies")
        frame["sum_insured"] = _sum_insured_of_one(frame, roles, chosen[0].sheet.place)
        remarks.assume("bands_at_mean")
    else:
        frame["count"], frame["sum_insured"] = 1.0, frame.get("sum_insured", frame.get("total_sum_insured"))
    exclude(frame, ~(frame["sum_insured"] > 0), "no_sum_insured")
    if "year" in frame:
        exclude(frame, frame["year"].isna(), "no_year")

    used = in_use(frame)
    if not used.any():
        raise InputError(Message("no_policies_read", place=chosen[0].sheet.place))
    if lost := int(frame["reason"].isin(["no_sum_insured", "no_year"]).sum()):
        remarks.warn("policies_excluded", count=lost, file=file)
    if "year" in frame and len(counts := frame.loc[used].groupby("year")["count"].sum()) > 1:
        renewed = "policy" not in frame or frame.loc[used, "policy"].duplicated().any()
        if counts.iloc[-1] < 0.6 * counts.max() or not renewed:
            remarks.warn("last_year_only", year=int(counts.index[-1]), count=counts.iloc[-1], total=counts.sum())
    name_sum_insured(frame[used], letter(roles["sum_insured"].index) if "sum_insured" in roles else "", remarks)
    if "policy" in frame:
        _check_repeats(frame[used], chosen[-1], roles, options, remarks)
    kept = ["policy", "year", "class", "sum_insured", "count", "premium", "sheet", "row"]
    return Policies(
        frame[used].filter(kept).reset_index(drop=True),
        frame.loc[~used, ["sheet", "row", "reason", "sum_insured"]].reset_index(drop=True),
        tuple(table.sheet.name for table in chosen),
        {role: column.setting(chosen[-1].columns) for role, column in roles.items()},
    )


def _check_repeats(rows: pd.DataFrame, table: Table, roles: Roles, options: PolicyOptions, remarks: RemarkLog) -> None:
    """Refuse policies that are listed again at several dates, and warn of one sum insured on all of a policy's rows."""
    rows = rows[(rows["policy"] != "") & (rows["sheet"] == table.sheet.name)]
    groups = Groups.of(numbered(*(rows[name] for name in ("policy", "year") if name in rows)))
    if groups.repeats < max(FEWEST_STEPS, _MANY_REPEATS * len(rows)):
        return
    if kind_of(groups, rows["sum_insured"].to_numpy(float)) == Kind.MOVEMENTS:
        return  # the risks of one policy
    positions, taken = np.searchsorted(table.rows, rows["row"]), list(roles.values())
    dates = (column for column in table.columns if column not in taken and (column.holds_dates() or column.holds_years))
    dated = [each for each in dates if numbered(groups.number, each.cells[positions]).max() + 1 > _APART * len(rows)]
    example = shown(table, rows["row"].iloc[groups.example()], [*taken, *dated[:1]])
    said = {"place": table.sheet.place, "count": groups.repeats, "example": example}
    if dated and options.columns.policy is None and options.columns.year is None:
        raise InputError(Message("policies_at_dates", column=dated[0].label, **said))
    remarks.warn("policies_alike", **said)


def _split_bands(frame: pd.DataFrame, reader: Reader) -> None:
    """The ends of bands written as "0 - 1,000,000", "up to 5M" or "over 50M"."""
    pattern = re.compile(r"(\d(?:[\d.,]|\s(?=\d{3}\b))*)\s*([kKmM](?![a-z]))?")
    found = [pattern.findall(text)[:2] for text in frame["band"]]
    cells = np.array([number.rstrip(".,") for band in found for number, _ in band], dtype=object)
    column = reader.roles["band"]
    values = iter(read_numbers(cells, reader.options.decimal, None, reader.where(column), "policies").values)
    ends = []
    for text, band in zip(frame["band"], found, strict=True):
        amounts = [
            next(values) * ({"k": 1e3, "m": 1e6}.get((suffix or band[-1][1]).lower()) or reader.unit(column))
            for _, suffix in band
        ]
        if len(amounts) == 1 and ("<" in text or "≤" in text or _UP_TO.search(words(text))):
            amounts = [0.0, *amounts]
        ends.append([*amounts, np.nan, np.nan][:2])
    frame[["band_from", "band_to"]] = np.array(ends, dtype=float)


def _sum_insured_of_one(frame: pd.DataFrame, roles: Roles, place: Message) -> pd.Series:
    """The sum insured of one risk in each band. Its ends tell whether a stated sum is a total or an average."""
    if "total_sum_insured" in frame:
        return frame["total_sum_insured"] / frame["count"]
    high = frame.get("band_to", pd.Series(np.nan, frame.index))
    low = frame.get("band_from", high.shift(fill_value=0.0))
    if "sum_insured" not in frame:
        open_band = (low + high).isna() & in_use(frame)
        if open_band.any():
            raise InputError(Message("open_band", place=place, row=int(frame.loc[open_band, "row"].iloc[0])))
        return (low + high) / 2
    stated, name = frame["sum_insured"], words(roles["sum_insured"].name)
    if high.notna().any():
        as_one, as_total = (int(((each >= low) & ~(each > high)).sum()) for each in (stated, stated / frame["count"]))
        if as_one != as_total or (frame["count"] == 1).all():
            return stated if as_one > as_total else stated / frame["count"]
    if AVERAGE_WORD.search(name):
        return stated
    if TOTAL_WORD.search(name):
        return stated / frame["count"]
    raise InputError(Message("total_or_each", place=place, column=roles["sum_insured"].name))


def join(claims: pd.DataFrame, policies: Policies, remarks: RemarkLog) -> None:
    """Give each claim its policy's sum insured and class, where the listing has none of its own."""
    if "policy" not in claims or "policy" not in policies.table:
        if "sum_insured" not in claims:
            remarks.warn("profile_without_sums" if (policies.table["count"] > 1).any() else "no_join")
        return
    keys = ["policy", "year"] if "year" in policies.table and "year" in claims else ["policy"]
    table = policies.table[policies.table["policy"] != ""]
    if table.duplicated(keys).any():
        table = table.sort_values(["year", "sum_insured"] if "year" in table else "sum_insured")
        if repeated := int(table.duplicated(["policy", "year"] if "year" in table else keys).sum()):
            remarks.warn("policies_repeated", count=repeated)
        table = table.drop_duplicates(keys, keep="last")
    matched = claims[keys].merge(table, on=keys, how="left").set_index(claims.index)
    unmatched = matched["sum_insured"].isna()
    if unmatched.any():
        first = claims[unmatched].iloc[0]
        count, total = int(unmatched.sum()), float(claims.loc[unmatched, "amount"].sum())
        remarks.warn("claims_unmatched", count=count, total=total, row=int(first["row"]), policy=first["policy"])
    insured = matched["sum_insured"]
    claims["sum_insured"] = claims["sum_insured"].fillna(insured) if "sum_insured" in claims else insured
    if "class" in matched:
        claims["class"] = matched["class"].fillna(claims.get("class", ""))
