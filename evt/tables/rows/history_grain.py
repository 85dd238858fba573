"""What the several rows of one year in a history table are: its valuations, its periods, or its lines."""

import numpy as np
import pandas as pd

from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog
from evt.tables.columns.identifiers import times_of
from evt.tables.columns.layout import Column, Table
from evt.tables.columns.matching import Roles, column_named
from evt.tables.columns.vocabulary import PERIOD_WORD, VALUATION_WORD, says
from evt.tables.grain import FEWEST_STEPS, Groups, Kind, kind_of, numbered, rows_of_a_total, shown
from evt.tables.options import HistoryOptions
from evt.tables.rows.exclusions import exclude, in_use

_FIGURES = ("premium", "count", "amount", "paid", "reserve")


def one_row_for_each_part(
    frame: pd.DataFrame, table: Table, roles: Roles, options: HistoryOptions, remarks: RemarkLog
) -> pd.DataFrame:
    """The rows, with those left out or blanked that must not be added to the others of their year."""
    used = in_use(frame) & frame["year"].notna().to_numpy()
    if not frame.loc[used, "year"].duplicated().any():
        return frame
    if valued := _valuation_column(frame[used], used, table, roles, options):
        column, times = valued
        if "amount" in frame and options.columns.valuation is None and _are_movements(frame[used], times[used]):
            raise _question("history_payments", frame[used], table, roles, [column])
        latest = pd.Series(times).where(used).groupby(frame["year"].to_numpy()).transform("max").to_numpy()
        exclude(frame, used & (times < latest), "earlier_valuation")
        remarks.note("history_last_valuation", place=table.sheet.place, column=column.label)
        used = in_use(frame) & frame["year"].notna().to_numpy()
        if not frame.loc[used, "year"].duplicated().any():
            return frame
    used = _without_a_total(frame, used, table, remarks)
    return _as_parts(frame, used, table, roles, options, remarks)


def _without_a_total(frame: pd.DataFrame, used: np.ndarray, table: Table, remarks: RemarkLog) -> np.ndarray:
    """Leave out the rows of a line that is the sum of the others, and return the rows that are still used."""
    rows, figure = frame[used], next(name for name in _FIGURES if name in frame)
    for column in (each for each in table.columns if not each.is_numeric):
        is_total = rows_of_a_total(numbered(column.cells[used]), numbered(rows["year"]), rows[figure].to_numpy(float))
        if is_total.any():
            exclude(frame, frame.index.isin(rows.index[is_total]), "total")
            remarks.note("history_total_left_out", place=table.sheet.place, name=column.cells[used][is_total][0])
            break
    return np.asarray(used & in_use(frame))


def _valuation_column(
    rows: pd.DataFrame, used: np.ndarray, table: Table, roles: Roles, options: HistoryOptions
) -> tuple[Column, np.ndarray] | None:
    """A column of times that is named as a valuation, or in which the younger years have fewer rows."""
    stated = options.columns.valuation
    named = [column_named(table, stated, "history.columns.valuation")] if stated else []
    free = [column for column in table.columns if column not in roles.values() and column.sample]
    for column in named if stated is not None else free:
        if (times := times_of(column)) is None:
            continue
        counts = pd.Series(times[used]).groupby(rows["year"].to_numpy()).nunique()
        steps = np.diff(counts.to_numpy())
        is_triangle = (steps <= 0).all() and (steps < 0).sum() >= 2
        if counts.max() > 1 and (stated or is_triangle or says(VALUATION_WORD, column.name)):
            return column, times
    return None


def _are_movements(rows: pd.DataFrame, times: np.ndarray) -> bool:
    totals = rows["amount"].groupby([rows["year"].to_numpy(), times]).sum()
    return kind_of(Groups.of(numbered(totals.index.get_level_values(0))), totals.to_numpy(float)) == Kind.MOVEMENTS


def _as_parts(
    frame: pd.DataFrame, used: np.ndarray, table: Table, roles: Roles, options: HistoryOptions, remarks: RemarkLog
) -> pd.DataFrame:
    """Periods and lines add up, unless a figure is the year's own on each row, or runs to date through the year."""
    rows = frame[used]
    periods = _periods(rows, used, table)
    groups = Groups.of(numbered(rows["year"]), periods)
    figures = {role: column for role, column in roles.items() if role in _FIGURES}
    if options.balances is not None:
        named = [column_named(table, name, "history.balances") for name in options.balances]
        for role in (role for role, column in figures.items() if column in named):
            frame.loc[rows.index[~groups.is_last], role] = np.nan
    elif doubtful := [column for role, column in figures.items() if _in_doubt(groups, rows[role], periods is not None)]:
        raise _question("history_balances", rows, table, roles, doubtful)
    if periods is None:
        remarks.warn("history_rows_added", place=table.sheet.place)
    else:
        if not options.balances:
            remarks.note("history_periods_added", place=table.sheet.place)
        counts = rows["year"].value_counts().sort_index()
        if len(short := counts.index[counts < counts.max()]):
            remarks.warn("history_periods_missing", years=[int(year) for year in short], count=counts.max())
    return frame


def _periods(rows: pd.DataFrame, used: np.ndarray, table: Table) -> np.ndarray | None:
    """The place of each row within its year, if some column gives its month or quarter."""
    for column in table.columns:
        if column.role[0] not in _FIGURES and (column.holds_dates() or says(PERIOD_WORD, column.name)):
            times = times_of(column)
            times = numbered(column.cells).astype(float) if times is None or column.holds_years else times
            if numbered(rows["year"], times[used]).max() + 1 == len(rows):
                return np.asarray(times[used])
    return None


def _in_doubt(groups: Groups, values: pd.Series, are_periods: bool) -> bool:
    """Equal periods are usual, and equal lines are not. Periods that rise by about the first one are to date."""
    before, after = groups.steps(values.to_numpy(float))
    if not are_periods:
        return bool((before > 0).any() and kind_of(groups, values.to_numpy(float)) == Kind.REPEATED)
    rises = after[before > 0] / before[before > 0]
    return bool(len(rises) >= FEWEST_STEPS / 2 and (rises > 1).mean() > 0.95 and np.quantile(rises, 0.95) > 1.5)


def _question(code: str, rows: pd.DataFrame, table: Table, roles: Roles, columns: list[Column]) -> InputError:
    example = shown(table, rows["row"].iloc[Groups.of(numbered(rows["year"])).example()], [*roles.values(), *columns])
    names = [f'"{column.setting(table.columns)}"' for column in columns]
    return InputError(Message(code, place=table.sheet.place, columns=names, example=example))
