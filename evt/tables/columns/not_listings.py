"""Tables that are often taken for a listing of claims, and would give a plausible wrong number as one."""

import re

import numpy as np
import pandas as pd

from evt.tables.cells.dates import read_years
from evt.tables.cells.numbers import rough_number
from evt.tables.columns.content import Look, are_years
from evt.tables.columns.layout import Column, Table
from evt.tables.columns.matching import candidates
from evt.tables.columns.vocabulary import CLAIM_COUNT, DEVELOPMENT_WORD, MONTH_WORD
from evt.tables.files.sheet import words

_RATE = re.compile(r"^(annual |event |occurrence )?(rate|freq\w*|prob\w*|lambda|tasa|frecuencia)( anual)?$")
_MODELLED = re.compile(
    r"^(perspvalue|stddev[ic]?|sdev[ic]|sd ?loss|mean( ?loss)?|expvalue|sample ?(id|type)|summary ?id)$"
)
_EVENT = re.compile(r"^(event|evento)( ?(id|no|num|number))?$|^id$")
_SIMULATED_YEAR = re.compile(r"^(period|year|yr|sim\w*|trial|iteration)( ?(id|no|num|number|year))?$")
_MOST_SUMMARY_ROWS = 5000
_FEWEST_ORIGINS = 3


def what_else(table: Table) -> str | None:
    """The code of the message that says what the table is, if it is no listing."""
    if _is_catastrophe_table(table):
        return "is_catastrophe_table"
    found = candidates(table)
    identified = any(rank >= 2 for rank, _ in found.get("claim", [])) or "policy" in found
    if identified or len(table.rows) > _MOST_SUMMARY_ROWS:
        return None
    if _is_long_triangle(table) or _is_wide_triangle(table):
        return "is_triangle"
    return "is_summary" if _is_summary(table, found) else None


def _named(table: Table, pattern: re.Pattern[str]) -> list[Column]:
    return [column for column in table.columns if column.is_numeric and pattern.search(words(column.name))]


def _is_catastrophe_table(table: Table) -> bool:
    """Whether the table lists events with yearly rates, or with simulated years and no calendar."""
    if any(column.holds_dates() for column in table.columns):
        return False
    rates = [column for column in _named(table, _RATE) if len(column.figures) and np.median(column.figures) < 0.5]
    events = any(_EVENT.search(words(column.name)) for column in table.columns)
    modelled = len(_named(table, _MODELLED))
    dated = any(column.holds_years for column in table.columns)
    simulated = not dated and any(column.figures.max(initial=0) > 100 for column in _named(table, _SIMULATED_YEAR))
    named_event = any(words(column.name).startswith("event") for column in table.columns)
    return bool((rates and (events or modelled) and not dated) or (simulated and named_event) or modelled >= 3)


def _is_long_triangle(table: Table) -> bool:
    """Whether there is a row for each year of origin and each later age or year, with fewer for the younger years."""
    periods = [column for column in table.columns if column.holds_years or column.role[0] == "year"]
    for origin in periods:
        for later in table.columns:
            named = bool(DEVELOPMENT_WORD.search(words(later.name)))
            if later is origin or not (named or later in periods or (later.is_numeric and later.look <= Look.HARDLY)):
                continue
            pairs = pd.DataFrame({"origin": read_years(origin.cells), "later": later.cells.astype(str)}).dropna()
            sizes, ages = pairs.groupby("origin")["later"].nunique(), pairs["later"].nunique()
            repeats = pairs.value_counts()
            if len(sizes) < _FEWEST_ORIGINS or ages < _FEWEST_ORIGINS or repeats.nunique() > 1:
                continue
            # Each age comes once for each year, or once for each of a few lines of business.
            steps = -np.diff(sizes.to_numpy())
            stairs = bool((steps >= 0).all() and (steps > 0).sum() >= 2 and len(set(steps[steps > 0])) == 1)
            if ages <= 2 * sizes.max() and (stairs or (named and sizes.min() == ages)):
                return True
    return False


def _is_wide_triangle(table: Table) -> bool:
    """Whether each year of origin has a row, whose figures stop a column earlier or start one later than the last's."""
    rows = table.sheet.cells[table.rows - 1] if table.header_row else table.cells
    origins = [column for column in table.columns[:2] if are_years(read_years(column.cells[1:-1])[:_FEWEST_ORIGINS])]
    if not origins:
        return False
    years = read_years(origins[0].cells)
    dated = np.flatnonzero(~np.isnan(years))
    first = dated[np.cumsum(np.diff(years[dated], prepend=years[dated[0]] - 1) <= 0) == 0]  # of several, the first
    filled = [sum(abs(rough_number(cell)) > 0 for cell in rows[row]) for row in first]
    steps = -np.diff(filled)
    if len(steps) < _FEWEST_ORIGINS:
        return False
    return bool((steps >= 0).all() and (steps == steps.max()).sum() >= 3 and steps.max())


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
