"""Reads an event loss table (events with their rates) or a year loss table (simulated years with their losses)."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from evt.core.amounts import round_amounts
from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog
from evt.tables.catastrophes.columns import Layout, layout_of
from evt.tables.catastrophes.rows import read_rows
from evt.tables.columns.layout import Table
from evt.tables.columns.sheets import choose_tables
from evt.tables.options import CatastropheOptions
from evt.tables.sources import open_tables

_MOST_EVENTS_A_YEAR = 2000
_ROUNDING = 0.02  # of the weights, which some models print with six decimals
_USUAL_LENGTHS = (1, 2, 2.5, 5)
_LONGEST_GAP = 10  # at either end of a table, in mean gaps between the years that have a loss
_FEWEST_LOSS_YEARS, _MOST_REPEATED = 30, 0.1


@dataclass(frozen=True, eq=False)
class Catastrophes:
    """`events` has `event` and `loss`. An event loss table adds `rate`, `sd` and `exposure`, 0 where that is unknown.

    A year loss table adds `year` and that year's `chance`, and has so many `years`; the rest of them have no loss.
    """

    options: CatastropheOptions
    events: pd.DataFrame
    years: int | None
    has_ids: bool
    left_out: dict[str, int]

    @property
    def name(self) -> str:
        return self.options.title


def read_catastrophes(options: CatastropheOptions, section: str, remarks: RemarkLog) -> Catastrophes:
    table, layout = _choose(open_tables(options.file, options, section, remarks), options, section, remarks)
    place, roles = table.sheet.place, layout.roles
    shown = sorted([*roles.items(), *(("sd", column) for column in layout.deviations)], key=lambda pair: pair[1].index)
    columns = [Message("column_is", role=Message(f"cat_role_{role}"), column=column.label) for role, column in shown]
    remarks.note("table_read", place=place, row=table.header_row, columns=columns)
    frame, left_out = read_rows(table, layout, options, section, remarks)
    has_ids = "event" in frame
    if not has_ids:
        frame["event"] = frame["row"].astype(str)
    if "summary" in frame and has_ids and (count := frame["summary"].nunique()) > 1:
        remarks.note("cat_summaries_added", place=place, count=count, column=roles["summary"].label, section=section)
    if "rate" in frame:
        events, years = _by_event(frame, place, section), None
        unused = [each.label for each in table.columns if each.is_numeric and each not in roles.values()]
        if not layout.deviations and "variation" not in roles and options.columns.sd is None:
            say = remarks.warn if unused else remarks.assume
            say("cat_unused_columns" if unused else "cat_no_deviation", place=place, columns=unused, section=section)
    else:
        events, years = _by_year(frame, options, place, section, remarks)
    events = events[(events["loss"] > 0) & (events["rate" if years is None else "chance"] > 0)]
    if events.empty:
        raise InputError(Message("no_cat_rows", place=place, section=section))
    if years is None and events["rate"].median() > 1:
        remarks.warn("cat_rates_high", place=place, rate=events["rate"].median())
    return Catastrophes(options, events.reset_index(drop=True), years, has_ids, left_out)


def _choose(tables: list[Table], options: CatastropheOptions, section: str, remarks: RemarkLog) -> tuple[Table, Layout]:
    if options.sheet is not None:
        tables = choose_tables(tables, options.sheet, {}, section, remarks)
    found, faults = [], []
    for table in (each for each in tables if len(each.rows)):
        try:
            found.append((table, layout_of(table, options.columns, section)))
        except InputError as error:
            faults.append(error)
    if not found:
        raise faults[0]
    if len(found) > 1:
        names = [table.sheet.name for table, _ in found]
        raise InputError(Message("which_cat_sheet", file=options.file.name, names=names, section=section))
    return found[0]


def _by_event(frame: pd.DataFrame, place: Message, section: str) -> pd.DataFrame:
    if (repeats := frame.duplicated([key for key in ("event", "summary") if key in frame])).any():
        event, row = frame.loc[repeats, ["event", "row"]].iloc[0]
        raise InputError(Message("cat_event_repeats", place=place, event=event, row=row, section=section))
    if frame["event"].duplicated().any():
        _one_figure_each(frame, "event", "rate", "cat_rates_differ", place)
        frame = frame.groupby("event", sort=False).agg({"rate": "first", "loss": "sum", "sd": "sum", "exposure": "sum"})
        frame = frame.reset_index()
    if frame["rate"].sum() > _MOST_EVENTS_A_YEAR:
        raise InputError(Message("cat_rates_impossible", place=place, total=frame["rate"].sum()))
    return frame[["event", "rate", "loss", "sd", "exposure"]]


def _one_figure_each(frame: pd.DataFrame, key: str, figure: str, code: str, place: Message) -> None:
    differs = ~np.isclose(frame[figure], frame.groupby(key)[figure].transform("first"), rtol=1e-6, atol=0)
    if differs.any():
        raise InputError(Message(code, place=place, row=int(frame.loc[differs, "row"].iloc[0])))


def _by_year(
    frame: pd.DataFrame, options: CatastropheOptions, place: Message, section: str, remarks: RemarkLog
) -> tuple[pd.DataFrame, int]:
    """The events of a year loss table, and its number of years. Each sample of a period is a year of its own."""
    years, frame["chance"] = _years_and_chances(frame, options.years, place, section, remarks)
    if "sample" in frame and (samples := frame["sample"].nunique()) > 1:
        frame["year"] = frame["year"] * samples + frame["sample"].rank(method="dense") - 1
        frame["chance"], years = frame["chance"] / samples, years * samples
    if frame["sd"].any():
        remarks.warn("cat_year_means", place=place)
    frame["event"] = frame["event"].astype("category")
    parts = [key for key in ("year", "event", "summary") if key in frame]
    frame["turn"] = frame.groupby(parts, observed=True).cumcount()  # tells apart an event that comes twice in a year
    if (share := (frame["turn"] > 0).mean()) > _MOST_REPEATED:
        remarks.warn("cat_rows_repeat", place=place, share=share, section=section)
    occurrences = frame.groupby(["year", "event", "turn"], observed=True)
    events = occurrences.agg({"loss": "sum", "chance": "first"}).reset_index()
    if (count := events["year"].nunique()) < _FEWEST_LOSS_YEARS or years < 1000:
        remarks.warn("cat_few_years", place=place, count=count, years=years)
    return events, years


def _years_and_chances(
    frame: pd.DataFrame, stated: int | None, place: Message, section: str, remarks: RemarkLog
) -> tuple[int, pd.Series | float]:
    first, last, count = frame["year"].min(), frame["year"].max(), frame["year"].nunique()
    if stated is not None and last - first >= stated:
        raise InputError(Message("cat_years_too_few", place=place, years=stated, last=last, section=section))
    if "weight" not in frame:
        years = stated or _round_length(first, last, count, place, section)
        if stated is None:
            remarks.assume("cat_years_assumed", place=place, years=years, last=last, section=section)
        return years, 1 / years
    _one_figure_each(frame, "year", "weight", "cat_weights_differ", place)
    weights = frame.groupby("year")["weight"].first()
    total, equal = float(weights.sum()), weights.nunique() == 1
    if not 0 < total <= 1 + _ROUNDING or (equal and (last - first) * weights.iloc[0] > 1 + _ROUNDING):
        raise InputError(Message("cat_weights_impossible", place=place, total=total, last=last))
    if not equal:
        return stated or int(max(last, count)), frame["weight"] / max(total, 1.0)
    implied = 1 / weights.iloc[0]
    if stated is not None and abs(stated / implied - 1) > _ROUNDING:
        raise InputError(Message("cat_years_conflict", place=place, years=stated, implied=implied, section=section))
    years = stated or max(round(implied), count)
    return years, 1 / years


def _round_length(first: float, last: float, count: int, place: Message, section: str) -> int:
    """The table's number of years: the last year listed, rounded up, since years without a loss have no row."""
    years = round_amounts(max(last, 1), 3 * max(last, 1), _USUAL_LENGTHS)[0]
    if max(first, years - last) > _LONGEST_GAP * (last - first + 1) / count:
        raise InputError(Message("cat_years_unknown", place=place, first=first, last=last, section=section))
    return math.ceil(years)
