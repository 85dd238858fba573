"""Recognises a history table, and finds the roles of its columns."""

import re
from dataclasses import replace

import numpy as np

from evt.core.messages import RemarkLog
from evt.tables.cells.dates import read_years
from evt.tables.columns.layout import Column, Table, find_table
from evt.tables.columns.matching import Chooser, Given, Roles, candidates, prefer_gross
from evt.tables.columns.timing import holds_periods
from evt.tables.columns.vocabulary import (
    CLAIM_COUNT,
    CLAIM_WORD,
    EARNED_WORD,
    EXPOSURE_WORD,
    LARGE_WORD,
    LOSS_RATIO,
    PERIOD_WORD,
    SMALL_WORD,
    ULTIMATE_WORD,
    role_of,
    says,
)
from evt.tables.files.sheet import Sheet, grid, text_of, words

_MOST_ROWS_A_YEAR, _FEWEST_YEARS = 12, 2
_FEWEST_ACROSS, _MOST_FIGURES = 3, 30
_ROLES = {"year": "year", "premium": "premium", "exposure": "count", "incurred": "amount"}


def upright(table: Table) -> Table:
    """A short table with a column a year, and premium on one of its rows, turned to have a row a year."""
    years = [column for column in table.columns if re.fullmatch(r"\D{0,4}(19|20)\d\d\D{0,9}", column.own_name)]
    if len(years) < _FEWEST_ACROSS or len(table.rows) > _MOST_FIGURES or table.columns[0] in years:
        return table
    labels = [text_of(cell) for cell in table.columns[0].cells]
    if not any(role_of(label)[0] == "premium" for label in labels):
        return table
    rows = [["Year", *labels], *([column.own_name, *column.cells] for column in years)]
    turned = find_table(Sheet(table.sheet.file, table.sheet.name, grid(rows, len(labels) + 1), table.sheet.hidden))
    return replace(turned, titles=(*table.titles, table.columns[0].name)) if turned else table


def holds_history(table: Table) -> bool:
    """Whether the table gives premium or exposure by year, and has no row for each claim, policy or band."""
    table = upright(table)
    found, years = candidates(table), _year_columns(table)
    named = [column for role in ("claim", "policy") for _, column in found.get(role, []) if not column.is_numeric]
    if not years or named or {"band", "band_to"} & set(found) or ("policy" in found and "sum_insured" in found):
        return False
    dates = (each for _, each in found.get("date", []) if not (holds_periods(each) or says(PERIOD_WORD, each.name)))
    if any(len({str(cell)[:10] for cell in column.sample}) > 40 for column in dates):
        return False
    rows = np.unique((known := read_years(years[0].cells))[~np.isnan(known)], return_counts=True)[1]
    regular = len(rows) >= _FEWEST_YEARS and rows.max() <= (_MOST_ROWS_A_YEAR if "sum_insured" not in found else 1)
    is_triangle = len(rows) > _FEWEST_YEARS and (np.diff(rows) == -1).all() and "sum_insured" not in found
    are_alike = regular and np.ptp(rows[:-1]) <= 1 and rows[-1] <= rows[:-1].min() + 1  # the last year may be short
    return bool((are_alike or is_triangle) and ("premium" in found or _exposures(table)))


def history_roles(table: Table, given: Given, remarks: RemarkLog) -> Roles:
    """The columns of a history table. Gross is preferred to net, earned to written, and ultimate to incurred."""
    choose = Chooser(table, given, "history", remarks)
    free = [column for column in table.columns if column.is_numeric and column not in choose.roles.values()]
    premiums = [column for column in free if column.role[0] == "premium"]
    options = {
        "year": _year_columns(table)[:1],
        "premium": prefer_gross(premiums, EARNED_WORD),
        "exposure": _exposures(table)[:1] if premiums else _exposures(table),
        "incurred": prefer_gross(_totals(free), ULTIMATE_WORD),
    }
    for role, columns in options.items():
        if choose.is_open(role) and (len(columns) > 1 or (role == "year" and not columns)):
            raise choose.ask(role, columns)
        if choose.is_open(role) and columns:
            choose.roles[role] = columns[0]
    roles = {_ROLES[role]: column for role, column in choose.roles.items() if role in _ROLES}
    if choose.is_open("incurred") and len(paid := choose.free("paid")) == len(reserve := choose.free("reserve")) == 1:
        roles |= {"paid": paid[0][1], "reserve": reserve[0][1]}
    if len(roles) < 2:
        raise choose.ask("premium", [column for column in free if column not in roles.values()])
    return roles


def loss_ratio_column(table: Table) -> Column | None:
    named = [column for column in table.columns if LOSS_RATIO.search(words(column.name)) and column.sample]
    return named[0] if len(named := prefer_gross(named, ULTIMATE_WORD)) == 1 else None


def _year_columns(table: Table) -> list[Column]:
    named = [column for _, column in candidates(table).get("year", [])]
    sampled = (column for column in table.columns[:2] if column.sample and not column.holds_dates())
    yearly = (c for c in sampled if c.holds_years or (not c.is_numeric and (read_years(c.cells) > 0).mean() > 0.6))
    dates = [column for _, column in candidates(table).get("date", [])]
    periods = (column for column in table.columns if says(PERIOD_WORD, column.name) and column.holds_dates())
    return named or list(yearly) or dates or list(periods)


def _exposures(table: Table) -> list[Column]:
    named = [column for column in table.columns if column.is_numeric and EXPOSURE_WORD.search(words(column.name))]
    return [column for column in named if column.role[0] not in ("premium", "amount", "paid", "reserve")]


def _totals(columns: list[Column]) -> list[Column]:
    """The columns that could be a year's total, or else its attritional losses; no count, ratio or large losses."""
    found = []
    for column in columns:
        name = words(column.name)
        named = column.role[0] in ("amount", "claim") or (column.role[1] < 0 and CLAIM_WORD.search(name))
        named = named or (column.role[1] < 0 and (SMALL_WORD.search(name) or ULTIMATE_WORD.search(name)))
        largest = np.abs(column.figures).max(initial=0)
        could_count = largest < 1e5 and not (column.figures % 1).any()
        counted = could_count and (CLAIM_COUNT.search(name) or column.role[0] == "claim")
        large = LARGE_WORD.search(name) and not SMALL_WORD.search(name) and "inc" not in name.replace("incurr", "")
        if named and not counted and not large and largest > 3:
            found.append(column)
    return [column for column in found if not SMALL_WORD.search(words(column.name))] or found
