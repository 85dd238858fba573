"""Reads an event loss table (events with their rates) or a year loss table (simulated years with their losses)."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from evt.core.amounts import round_amounts
from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog
from evt.core.reuse import reused
from evt.tables.catastrophes.columns import Layout, layout_of
from evt.tables.catastrophes.rows import read_rows
from evt.tables.columns.layout import Column, Table
from evt.tables.columns.sheets import choose_tables
from evt.tables.files.sheet import letter
from evt.tables.options import CatastropheOptions
from evt.tables.slips import cell_of, name_slip
from evt.tables.sources import open_tables

_MOST_EVENTS_A_YEAR = 2000
_ROUNDING = 0.02  # of the weights, which some models print with six decimals
_LAST_DECIMAL = 1e-6
_USUAL_LENGTHS = (1, 2, 2.5, 5)
_LONGEST_GAP = 10  # at either end of a table, in mean gaps between the years that have a loss
_MOST_STRAYS, _STRAY_GAP = 3, 20  # years, and mean gaps between years
_FAR_LIKELIER, _MATERIAL = 20, 0.1  # times the next rate, and a share of the expected loss
_FEWEST_ON_A_CURVE = 3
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


@reused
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
    if "return_period" in frame:
        frame["rate"] = _rates_from_return_periods(frame, place, remarks)
    if "rate" in frame:
        events, years = _by_event(frame, place, section), None
        _name_stray_rate(frame, table, roles.get("rate") or roles["return_period"], remarks)
        unused = [each.label for each in table.columns if each.is_numeric and each not in roles.values()]
        if not layout.deviations and "variation" not in roles and options.columns.sd is None:
            say = remarks.warn if unused else remarks.assume
            say("cat_unused_columns" if unused else "cat_no_deviation", place=place, columns=unused, section=section)
    else:
        _refuse_stray_year(frame, table, roles["year"], options, section)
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


def _rates_from_return_periods(frame: pd.DataFrame, place: Message, remarks: RemarkLog) -> pd.Series:
    """Where every rarer loss is larger, the table is an exceedance curve: a row then stands for the losses up to the
    next. Otherwise each return period is that of its own event.
    """
    rarest_first = frame.sort_values(["return_period", "loss"], ascending=False)
    rates = 1 / rarest_first["return_period"]
    if len(frame) < _FEWEST_ON_A_CURVE or not rarest_first["loss"].is_monotonic_decreasing or rates.nunique() == 1:
        remarks.assume("cat_return_periods", place=place)
        return 1 / frame["return_period"]
    remarks.warn("cat_exceedance_curve", place=place, rarest=frame["return_period"].max())
    return rates.diff().fillna(rates).reindex(frame.index)


def _name_stray_rate(frame: pd.DataFrame, table: Table, column: Column, remarks: RemarkLog) -> None:
    """One event that is far likelier than any other, and so makes up much of the expected loss."""
    events = frame.groupby("event").agg({"rate": "first", "loss": "sum", "row": "first"})
    if len(events) < _FEWEST_LOSS_YEARS:
        return
    (_, top), (_, second) = events.nlargest(2, "rate").iterrows()
    share = top["rate"] * top["loss"] / max(float(events["rate"] @ events["loss"]), 1e-300)
    if top["rate"] > _FAR_LIKELIER * second["rate"] and share > _MATERIAL:
        cell = cell_of(pd.Series({"sheet": table.sheet.name, "row": top["row"]}), letter(column.index))
        said = {"place": table.sheet.place, "rate": top["rate"], "next": second["rate"], "share": share}
        name_slip(remarks, Message("slip_rate", cell=cell, **said), decides=True)


def _refuse_stray_year(
    frame: pd.DataFrame, table: Table, column: Column, options: CatastropheOptions, section: str
) -> None:
    """A few years numbered far beyond all others would be taken for the table's length, and make every loss rare."""
    years = np.unique(frame["year"])
    if options.years or "weight" in frame or len(years) < _FEWEST_LOSS_YEARS:
        return
    for strays in range(1, _MOST_STRAYS + 1):
        last, mean_gap = years[-strays - 1], (years[-strays - 1] - years[0]) / (len(years) - strays - 1)
        if years[-strays] - last > max(_STRAY_GAP * mean_gap, 0.1 * last):
            row = frame.loc[frame["year"] == years[-strays], "row"].iloc[0]
            where = Message("place_column", place=table.sheet.place, column=column.label)
            said = {"cell": f"{letter(column.index)}{row}", "year": years[-strays], "last": last}
            raise InputError(Message("cat_stray_year", where=where, section=section, **said))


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
    """The events of a year loss table, and its number of years. Each sample or realization has years of its own."""
    years, frame["chance"] = _years_and_chances(frame, options.years, place, section, remarks)
    for version in (name for name in ("sample", "realization") if name in frame):
        count = frame[version].nunique()
        frame["year"] = frame["year"] * count + frame[version].rank(method="dense") - 1
        frame["chance"], years = frame["chance"] / count, years * count
        if version == "realization" and count > 1:
            remarks.assume("cat_realizations", place=place, count=count, section=section)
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
    if not 0 < total <= 1 + _ROUNDING + count * _LAST_DECIMAL / 2 or (
        equal and last - first > _lengths_with(weights.iloc[0])[1] * (1 + _ROUNDING)
    ):
        raise InputError(Message("cat_weights_impossible", place=place, total=total, last=last))
    if not equal:
        return stated or int(max(last, count)), frame["weight"] / max(total, 1.0)
    implied, (fewest, most) = 1 / weights.iloc[0], _lengths_with(weights.iloc[0])
    if stated is not None and not fewest / (1 + _ROUNDING) <= stated <= most * (1 + _ROUNDING):
        raise InputError(Message("cat_years_conflict", place=place, years=stated, implied=implied, section=section))
    years = stated or max(round(implied), count)
    if stated is None and most > fewest:
        years = _roundest_length(max(fewest, last - first + 1), most, first, last, count) or years
        if years != round(implied):
            remarks.assume("cat_weights_rounded", place=place, weight=weights.iloc[0], years=years, section=section)
    return years, 1 / years


def _lengths_with(weight: float) -> tuple[float, float]:
    """The fewest and the most years whose weight would print as this one, with six decimals."""
    half = _LAST_DECIMAL / 2 if np.isclose(weight, round(weight, 6), rtol=1e-9, atol=0) else 0.0
    return 1 / (weight + half), 1 / (weight - half)


def _roundest_length(fewest: float, most: float, first: float, last: float, count: int) -> int | None:
    """The roundest number of years between these that the last year listed is near."""
    reach = min(most, last + _LONGEST_GAP * (last - first + 1) / count)
    units = 10 ** np.arange(int(math.log10(most)), -1, -1)
    return next((int(years) for unit in units if (years := math.ceil(max(fewest, last) / unit) * unit) <= reach), None)


def _round_length(first: float, last: float, count: int, place: Message, section: str) -> int:
    """The table's number of years: the last year listed, rounded up, since years without a loss have no row."""
    years = round_amounts(max(last, 1), 3 * max(last, 1), _USUAL_LENGTHS)[0]
    if max(first, years - last) > _LONGEST_GAP * (last - first + 1) / count:
        raise InputError(Message("cat_years_unknown", place=place, first=first, last=last, section=section))
    return math.ceil(years)
