"""Tables that are often taken for a listing of claims, and would give a plausible wrong number as one."""

import re
from itertools import product

import numpy as np
import pandas as pd

from evt.tables.catastrophes.columns import is_model_output
from evt.tables.cells.dates import read_years
from evt.tables.cells.numbers import rough_number
from evt.tables.columns.content import Look, are_years
from evt.tables.columns.identifiers import times_of
from evt.tables.columns.layout import Column, Table
from evt.tables.columns.matching import candidates
from evt.tables.columns.vocabulary import CLAIM_COUNT, DEVELOPMENT_WORD, MONTH_WORD
from evt.tables.files.sheet import words
from evt.tables.grain import Groups, numbered

_RATE = re.compile(r"^(annual |event |occurrence )?(rate|freq\w*|prob\w*|lambda|tasa|frec\w*)( anual)?$")
_MODELLED = re.compile(
    r"^(perspvalue|stddev[ic]?|sdev[ic]|sd ?loss|mean( ?loss)?|expvalue|sample ?(id|type)|summary ?id)$"
)
_EVENT = re.compile(r"^(id |num |no )?(event|evento|evt|ev)( ?(id|no|num|number))?$|^id$")
_SIMULATED_YEAR = re.compile(r"^(period|year|yr|sim\w*|trial|iteration)( ?(id|no|num|number|year))?$")
_OF_A_MODEL = re.compile(
    r"^(trial|simulation|simulacion|iteration|iteracion)( ?(id|no|num|number))?$|\b(predicted|fitted|predich[oa]s?)\b"
)
_MOST_SUMMARY_ROWS = 5000
_FEWEST_ORIGINS, _FEWEST_WITH_GAPS, _MOST_PERIODS = 3, 6, 150
_FEWEST_MONTHS, _MOST_CLASSES = 12, 20
_MONTH, _MONTHS_DIFFER = 28, 3  # in days


def what_else(table: Table) -> str | None:
    """The code of the message that says what the table is, if it is no listing."""
    if _is_catastrophe_table(table):
        return "is_catastrophe_table"
    found = candidates(table)
    if any(rank >= 2 for rank, _ in found.get("claim", [])):
        return None
    if _named(table, _OF_A_MODEL) and not {"date", "paid", "reserve"} & set(found):
        return "is_model_output"
    if "policy" in found:
        return None
    if _is_long_triangle(table):
        return "is_triangle"
    if len(table.rows) > _MOST_SUMMARY_ROWS:
        return None
    if _is_wide_triangle(table):
        return "is_triangle"
    return "is_summary" if _is_summary(table, found) or _has_a_row_for_each_class(table) else None


def _named(table: Table, pattern: re.Pattern[str]) -> list[Column]:
    return [column for column in table.columns if column.is_numeric and pattern.search(words(column.name))]


def _is_catastrophe_table(table: Table) -> bool:
    """Whether the table lists events with yearly rates, or with simulated years and no calendar."""
    if is_model_output(table) and "claim" not in candidates(table):
        return True
    if any(column.holds_dates() for column in table.columns):
        return False
    rates = [column for column in _named(table, _RATE) if len(column.figures) and np.median(column.figures) < 0.5]
    events = any(_EVENT.search(words(column.name)) for column in table.columns)
    modelled = len(_named(table, _MODELLED))
    dated = any(column.holds_years for column in table.columns)
    simulated = not dated and any(column.figures.max(initial=0) > 100 for column in _named(table, _SIMULATED_YEAR))
    named_event = any(re.search(r"^event|^(id )?evt?( ?id)?$", words(column.name)) for column in table.columns)
    return bool((rates and (events or modelled) and not dated) or (simulated and named_event) or modelled >= 3)


def _is_long_triangle(table: Table) -> bool:
    """Whether each period of origin has one row for each later age or date, or as many for each of its lines.

    The younger periods have fewer, in even steps; or all have the same, and a header or amounts to date show why.
    """
    few = [column for column in table.columns if _has_few_periods(column, len(table.rows))]
    for origin in (column for column in few if column.holds_years or column.role[0] == "year" or column.holds_dates()):
        times = times_of(origin) if origin.holds_dates() else read_years(origin.cells)
        if times is None or np.isnan(times).all() or (origin.holds_dates() and not _are_periods(times)):
            continue
        dated = ~np.isnan(times)
        periods = numbered(times[dated], origin.cells[dated])
        oldest_first = np.argsort(pd.Series(times[dated]).groupby(periods).first().to_numpy(), kind="stable")
        for later in (column for column in few if column is not origin):
            ages = numbered(later.cells[dated])
            pairs = numbered(periods, ages)
            sizes = pd.Series(ages).groupby(periods).nunique().to_numpy()[oldest_first]
            if min(len(sizes), sizes.max()) < _FEWEST_ORIGINS or np.ptp(np.bincount(pairs)):
                continue
            steps = -np.diff(sizes)
            stairs = bool((steps >= 0).all() and (steps > 0).sum() >= 2 and len(set(steps[steps > 0])) == 1)
            stairs = stairs or (len(sizes) >= _FEWEST_WITH_GAPS and _fall_steadily(sizes))
            is_named = bool(DEVELOPMENT_WORD.search(words(later.name)))
            is_square = not steps.any() and (is_named or _rise_with_age(table, later, dated, periods))
            if ages.max() < sizes.max() + len(sizes) and (stairs or is_square):
                return True
    return False


def _fall_steadily(sizes: np.ndarray) -> bool:
    """Whether the sizes fall in a nearly straight line, as they do in a triangle that omits its empty cells."""
    return bool(np.ptp(sizes) and np.corrcoef(sizes, np.arange(len(sizes)))[0, 1] < -0.95)


def _are_periods(days: np.ndarray | None) -> bool:
    """Whether these dates follow one another by a month, a quarter or a year, as no dates of loss do."""
    gaps = np.diff(np.unique([] if days is None else days[~np.isnan(days)]))
    return bool(len(gaps) and gaps.min() >= _MONTH and np.ptp(gaps) <= _MONTHS_DIFFER)


def _has_few_periods(column: Column, rows: int) -> bool:
    values = len(set(column.sample))
    could_be = column.holds_years or column.holds_dates() or column.role[0] == "year" or _may_be_ages(column)
    return could_be and _FEWEST_ORIGINS <= values <= min(_MOST_PERIODS, max(rows / 1.5, _FEWEST_ORIGINS))


def _may_be_ages(column: Column) -> bool:
    return column.look <= Look.HARDLY or (column.look == Look.UNKNOWN and times_of(column) is not None)


def _rise_with_age(table: Table, later: Column, dated: np.ndarray, periods: np.ndarray) -> bool:
    """Whether some column of money hardly ever falls from one age to the next."""
    if len(periods) > _MOST_SUMMARY_ROWS or (ages := times_of(later)) is None:
        return False
    groups = Groups.of(periods, ages[dated])
    money = (column for column in table.columns if column.holds_money and column is not later)
    steps = (groups.steps(column.rough_numbers(len(table.rows))[dated]) for column in money)
    return any((after >= 0.9 * before).mean() > 0.9 and (after != before).any() for before, after in steps)


def _is_wide_triangle(table: Table) -> bool:
    """Whether each year of origin has a row, whose figures stop a column earlier or start one later than the last's."""
    rows = table.sheet.cells[table.rows - 1] if table.header_row else table.cells
    origins = [column for column in table.columns[:2] if are_years(read_years(column.cells[1:-1])[:_FEWEST_ORIGINS])]
    if not origins or (origins[0].holds_dates() and not _are_periods(times_of(origins[0]))):
        return False
    days = times_of(origins[0]) if origins[0].holds_dates() else None
    years = read_years(origins[0].cells) if days is None else days
    dated = np.flatnonzero(~np.isnan(years))
    first = dated[np.cumsum(np.diff(years[dated], prepend=years[dated[0]] - 1) <= 0) == 0]  # of several, the first
    filled = [sum(abs(rough_number(cell)) > 0 for cell in rows[row]) for row in first]
    steps = -np.diff(filled)
    if len(steps) < _FEWEST_ORIGINS:
        return False
    return bool((steps >= 0).all() and (steps == steps.max()).sum() >= 3 and steps.max())


def _has_a_row_for_each_class(table: Table) -> bool:
    """Whether every month or quarter has exactly one row for each of a few classes, as no real claims do."""
    months = (each for each in table.columns if each.holds_dates() and _are_periods(times_of(each)))
    classes = [each for each in table.columns if not each.is_numeric and 1 < len(set(each.sample)) <= _MOST_CLASSES]
    for month, kind in product(months, classes):
        periods, kinds = (int(numbered(column.cells).max()) + 1 for column in (month, kind))
        pairs = int(numbered(month.cells, kind.cells).max()) + 1
        if periods >= _FEWEST_MONTHS and periods * kinds == pairs == len(table.rows):
            return True
    return False


def _is_summary(table: Table, found: dict[str, list[tuple[float, Column]]]) -> bool:
    """Whether each row has a number of claims, and only periods, classes or bands tell the rows apart."""
    counts = [column for column in _named(table, CLAIM_COUNT) if (column.figures % 1 == 0).all()]
    if not counts or all(np.abs(column.figures).max(initial=0) <= 1 for column in counts) or "event" in found:
        return False
    days = [column for column in table.columns if column.holds_dates() and not MONTH_WORD.search(words(column.name))]
    texts = [column for column in table.columns if column.sample and not column.is_numeric and column not in days]
    named_rows = any(
        len(set(column.sample)) > 0.7 * len(column.sample) and not any(map(str.isdigit, str(column.sample[0])[:1]))
        and not MONTH_WORD.search(words(column.name))
        for column in texts
    )  # fmt: skip
    if any(len(set(pd.to_datetime(column.sample, errors="coerce", format="mixed").day)) > 5 for column in days):
        return False
    return not named_rows or not ({"date", "year"} & set(found))
