"""Columns that value the same claims at several dates: one column of such dates, or columns of amounts for each."""

import calendar
import datetime
import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from evt.core.errors import InputError
from evt.core.messages import Message
from evt.tables.cells.dates import first_day_named
from evt.tables.columns.content import Look
from evt.tables.columns.layout import Column, Table
from evt.tables.columns.matching import Chooser, Given, prefer_gross
from evt.tables.columns.vocabulary import (
    AGE_WORD,
    AS_AT_WORD,
    GROSS_WORD,
    INCURRED,
    MOVEMENT_WORD,
    REPORTED,
    VALUATION_WORD,
    role_of,
)
from evt.tables.files.sheet import words

_YEAR = r"(?<!\d)(?:19|20)\d\d(?!\d)"
_DAY = re.compile(
    r"(?:19|20)\d\d[-/.]\d\d?(?:[-/.]\d\d?)?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)(?!\d)|\d\d?[-/.](?:19|20)\d\d"
    r"|(?:\d\d?\.?[- ](?:de )?)?[^\W\d]{3,10}\.?[- /](?:de )?(?:\d{4}|\d\d)(?!\d)"
)
_COMPARED = 300
_FEWEST_AGES, _FEW_DAYS = 3, 4
_STANDING = 0.8  # the share of amounts that are still there, at least half as large, at the next valuation
_PARTS = ("amount", "paid", "reserve")


@dataclass(frozen=True, eq=False)
class Valuation:
    """The columns of one valuation, by role. `when` is its day, or the claim's age in years, from 0."""

    when: datetime.date | int
    columns: dict[str, Column]


def choose_valuation(choose: Chooser) -> None:
    """Choose the column of each row's valuation date, and that of its claim's report date."""
    free = [column for column in choose.table.columns if column not in choose.roles.values() and column.sample]
    if choose.is_open("valuation"):
        named = (column for column in free if VALUATION_WORD.search(words(column.name)) and column.look < Look.YES)
        # A whole book is valued on a few days; an appraisal or a closing has one for each claim.
        shared = (column for column in named if len(set(column.sample)) <= max(len(column.sample) / 3, _FEW_DAYS))
        timed = [column for column in shared if column.holds_dates(numbers_too=True) or column.is_numeric]
        if timed:
            choose.roles["valuation"] = max(timed, key=lambda column: len(set(column.sample)))
    if choose.is_open("reported") and (when := choose.roles.get("date") or choose.roles.get("year")):
        reported = [column for column in free if column.role == ("date", REPORTED)]
        reported = [column for column in reported if column.holds_dates(numbers_too=True)]
        if reported and when.role != ("date", REPORTED) and not (when.role[0] == "year" and when.role[1] <= REPORTED):
            choose.roles["reported"] = reported[0]


def has_dated_amounts(table: Table) -> bool:
    return sum(column.is_numeric and _split(column.name) is not None for column in table.columns) >= _FEWEST_AGES


def valuation_columns(table: Table, given: Given) -> list[Valuation]:
    """The valuations, oldest first. Empty unless there are amounts at two dates or more, and no later undated ones."""
    if any(map(given.get, _PARTS)) or given.get("valuation") is not None:
        return []
    found: dict[datetime.date | int, dict[str, list[Column]]] = {}
    for column in table.columns:
        if (column.is_numeric or not column.sample) and not column.holds_years and (split := _split(column.name)):
            found.setdefault(split[0], {}).setdefault(split[1], []).append(column)
    days = sorted(when for when in found if isinstance(when, datetime.date))
    ages = sorted(when for when in found if isinstance(when, int))
    if len(days) >= 2:
        chosen = [Valuation(day, _one_of_each(table, found[day])) for day in days]
    elif len(ages) >= _FEWEST_AGES and ages[0] in (0, 1, 12) and set(np.diff(ages)) == {12 if ages[0] == 12 else 1}:
        chosen = [Valuation(position, _one_of_each(table, found[age])) for position, age in enumerate(ages)]
    else:
        return _unnamed_ages(table)
    chosen = [each for each in chosen if any(len(column.figures) for column in each.columns.values())]
    if len(chosen) < 2 or _has_later_total(table, chosen):
        return []
    kinds = {("amount",) if "amount" in each.columns else tuple(sorted(each.columns)) for each in chosen}
    if len(kinds) > 1 or kinds == {("reserve",)} or not _are_standing(chosen):
        names = [f'"{column.name}"' for each in chosen[-2:] for column in each.columns.values()]
        raise InputError(Message("not_valuations", place=table.sheet.place, columns=names))
    return chosen


def _unnamed_ages(table: Table) -> list[Valuation]:
    """Amounts to date under unknown headers, where each column holds some of the claims of the one before."""
    money = [column for column in table.columns if column.is_numeric and column.look > Look.NO and column.role[1] < 0]
    filled = [column.cells != "" for column in money]
    first = max((position for position, rows in enumerate(filled) if rows.all()), default=len(money))
    ages = [Valuation(age, {"amount": column}) for age, column in enumerate(money[first:])]
    if len(ages) < _FEWEST_AGES or any(column.role[0] in _PARTS for column in table.columns):
        return []
    are_nested = all((later <= rows).all() and (later < rows).any() for rows, later in pairwise(filled[first:]))
    return ages if are_nested and _are_standing(ages) else []


def latest_columns(valuations: list[Valuation]) -> dict[str, Column]:
    """For each role, the last valuation's column, with each claim's own last figures in it."""
    filled = np.array([np.any([c.cells != "" for c in each.columns.values()], axis=0) for each in valuations])
    last, rows = len(valuations) - 1 - filled[::-1].argmax(axis=0), np.arange(filled.shape[1])
    shared = [role for role in _PARTS if all(role in each.columns for each in valuations)]
    latest = {}
    for role in shared:
        if role != "paid" or "amount" not in shared:
            cells = np.array([each.columns[role].cells for each in valuations])
            latest[role] = replace(valuations[-1].columns[role], cells=cells[last, rows])
    return latest


def _split(header: str) -> tuple[datetime.date | int, str] | None:
    """When a header's amount was valued, and its role."""
    header = header.replace("_", " ")
    # "Paid 2023" looks like a month and a year, and must not hide the date that starts within it.
    starts = (_DAY.match(header, word.start()) for word in re.finditer(r"\d+|[^\W\d]+", header))
    days = ((found, _month_end(found[0])) for found in starts if found)
    may_be_age = "+" in header or AGE_WORD.search(words(header))
    when: datetime.date | int
    if dated := next(((found, day) for found, day in days if day), None):
        found, when = dated
    elif year := re.search(_YEAR, header):
        found, when = year, datetime.date(int(year[0]), 12, 31)
    elif may_be_age and (age := re.search(r"(?<![\d.,])\d{1,3}(?![\d.,%])", header)):
        found, when = age, int(age[0])
    else:
        return None
    rest = words(f"{header[: found.start()]} {header[found.end() :]}".replace("%", " "))
    if MOVEMENT_WORD.search(rest):
        return None
    role, rank = role_of(AGE_WORD.sub("", AS_AT_WORD.sub("", rest)))
    return (when, role or "amount") if role in _PARTS or rank < 0 else None


def _month_end(text: str) -> datetime.date | None:
    """The end of the month that the text names. A first of the month, such as 01/01, stands for the day before."""
    day = first_day_named(text)
    if day is None:
        return None
    if day.day == 1 and len(re.findall(r"\d+|[^\W\d]{3,}", text)) > 2:
        return day - datetime.timedelta(1)
    return day.replace(day=calendar.monthrange(day.year, day.month)[1])


def _one_of_each(table: Table, by_role: dict[str, list[Column]]) -> dict[str, Column]:
    chosen = {}
    for role, columns in by_role.items():
        if role == "amount" and "paid" in by_role:  # a header that says nothing is no total
            columns = [column for column in columns if role_of(column.own_name)[1] >= 0 or column.role[0]]
        columns = prefer_gross(columns, GROSS_WORD)
        if len(columns) > 1 and (role == "amount" or "amount" not in by_role):
            raise InputError(Message("not_valuations", place=table.sheet.place, columns=[c.label for c in columns]))
        if columns:
            chosen[role] = columns[0]
    return chosen


def _has_later_total(table: Table, valuations: list[Valuation]) -> bool:
    """Whether the claims as they stand are in a column without a date, and are not those of the last valuation."""
    dated = {column for each in valuations for column in each.columns.values()}
    undated = [column for column in table.columns if column not in dated and column.is_numeric]
    latest = latest_columns(valuations)
    parts = [latest["amount"]] if "amount" in latest else latest.values()
    last = np.nansum([column.rough_numbers(_COMPARED) for column in parts])
    totals = [column for column in undated if column.role[0] == "amount" and column.role[1] == INCURRED]
    if not totals and "paid" not in latest:
        totals = [column for column in undated if column.role[0] == "paid" and "amount" not in latest]
    sums = [np.nansum(column.rough_numbers(_COMPARED)) for column in totals]
    return bool(totals) and not np.isclose(sums, last, rtol=1e-3).any()


def _are_standing(valuations: list[Valuation]) -> bool:
    """Whether the columns are amounts to date, which carry over to the next valuation as yearly payments do not."""
    role = "amount" if "amount" in valuations[0].columns else "paid"
    figures = np.array([each.columns[role].rough_numbers(_COMPARED) for each in valuations])
    before, after = figures[:-1], figures[1:]
    held = before > 0
    followed = int((held & ~np.isnan(after)).sum())
    kept = int((held & (after >= before * (0.98 if role == "paid" else 0.5))).sum())
    return followed >= int(held.sum()) / 3 and kept >= _STANDING * followed
