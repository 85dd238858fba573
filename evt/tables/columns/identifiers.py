"""Which column tells one claim from another, and which puts a claim's rows in order, by their content."""

import numpy as np
import pandas as pd

from evt.core.arrays import FloatArray, IntArray
from evt.core.errors import InputError
from evt.core.messages import Message
from evt.tables.cells.dates import order_shown, period_ends, read_dates
from evt.tables.cells.numbers import rough_number
from evt.tables.columns.content import Look
from evt.tables.columns.layout import Column, Table
from evt.tables.columns.matching import Chooser, Roles
from evt.tables.columns.vocabulary import OF_LOSS
from evt.tables.grain import Groups, numbered
from evt.tables.questions import Answer, Question

# An identifier has at least 10 values, with at most 100 rows to each, and is on nine rows in ten.
_FEWEST_VALUES, _MOST_ROWS_EACH, _FILLED = 10, 100, 0.9
_FEWEST_REPEATS = 3
_SAME_DATE, _BY_CHANCE = 0.95, 0.5  # the share of its repeats with one date of loss, and of any two rows
_MANY_REPEATS = 0.15  # of the rows, where no date shows that they are one claim
_STANDARD_ERRORS, _NO_CHANCE = 3, 1e-3
_IN_ORDER, _DATES_IN_ORDER = 0.6, 0.15  # the share of a claim's rows that a number, or a date, tells apart
_PLAINLY_A_CLAIM = 2  # the rank of a header
_OLDEST_AGE, _COMPARED = 600, 300


def choose_identifier(choose: Chooser) -> None:
    """Take the column that repeats on the rows of one claim, unless a header plainly names the claim's number."""
    roles = choose.roles
    named = roles.get("claim")
    if choose.given.get("claim") is not None or (named and named.role[1] >= _PLAINLY_A_CLAIM):
        return
    when = roles.get("date") or roles.get("year")
    times = numbered(when.cells) if when else None
    free = [column for column in choose.table.columns if column not in roles.values() or column is named]
    found = {column: numbered(column.cells) for column in free if _could_identify(column)}
    found = {column: number for column, number in found.items() if _identifies(column, number, roles, times)}
    if found:
        roles["claim"] = max(found, key=lambda column: (not _is_like_money(column), int(found[column].max())))
    elif named is None and "date" in roles:
        _refuse_valuations_without_claims(choose)


def _could_identify(column: Column) -> bool:
    if column.role[0] not in ("", "claim") or len(set(column.sample)) < _FEWEST_VALUES:
        return False
    if column.is_numeric and ((column.numbers % 1).any() or (column.rough_numbers(_COMPARED) <= 0).mean() > 0.05):
        return False
    return not column.holds_dates() and not column.holds_years


def _identifies(column: Column, number: IntArray, roles: Roles, times: IntArray | None) -> bool:
    """Whether its repeats are of one claim: they share the date of loss, or else it is a code under no known header."""
    when = roles.get("date") or roles.get("year")
    groups, values = Groups.of(number), int(number.max()) + 1
    if groups.repeats < _FEWEST_REPEATS or values * _MOST_ROWS_EACH < len(number):
        return False
    if (column.cells != "").mean() < _FILLED or (_is_like_money(column) and not _run_on(number)):
        return False
    if when is not None and times is not None:
        by_chance = float(((np.bincount(times) / len(times)) ** 2).sum())
        if np.equal(*groups.steps(times.astype(float))).mean() >= _SAME_DATE and by_chance < _BY_CHANCE:
            return not _restates(column, when)
    if when is not None and when.role[0] in ("date", "year") and when.role[1] >= OF_LOSS:
        return False  # a claim has one date of loss, so these are agents, vehicles or the like
    if column.role[1] >= 0 or groups.repeats < _MANY_REPEATS * len(number):
        return False
    is_long = column.is_numeric and column.numbers.min() >= 1000
    act_as_claims = is_long and (_lie_close_in_time(number, when) or _only_repeats_fall(number, roles.get("amount")))
    return bool(_is_code(column, number) or act_as_claims)


def _is_like_money(column: Column) -> bool:
    """Numbers that all have as many digits are codes, however they are spread."""
    return column.look == Look.YES and bool(np.ptp(np.floor(np.log10(np.abs(column.figures)))))


def _run_on(number: IntArray) -> bool:
    """Whether equal values mostly stand together."""
    return bool((np.diff(number) == 0).sum() > 0.8 * (len(number) - number.max() - 1))


def _restates(column: Column, when: Column) -> bool:
    """Whether a column of numbers is the date itself, as a serial number or a count of days."""
    days = times_of(when)
    if days is None or not column.is_numeric:
        return False
    gaps = column.rough_numbers(len(days)) - days
    return bool(np.nanstd(gaps) < 1)


def _is_code(column: Column, number: IntArray) -> bool:
    """Whether it holds serial numbers or codes with digits, and so no ages, areas or names."""
    if not column.is_numeric:
        return bool(np.mean([sum(map(str.isdigit, str(cell))) >= 2 for cell in column.sample]) > _FILLED)
    is_dense = column.numbers.min() >= 1000 and np.ptp(column.numbers) < 2 * (number.max() + 1)
    return bool(is_dense or _run_on(number))


def _only_repeats_fall(number: IntArray, amount: Column | None) -> bool:
    """Whether negative amounts come only under numbers that were seen before, which chance would not bring about."""
    if amount is None:
        return False
    is_repeat, is_negative = pd.Series(number).duplicated().to_numpy(), amount.rough_numbers(len(number)) < 0
    return bool(is_repeat[is_negative].all() and is_repeat.mean() ** is_negative.sum() < _NO_CHANCE)


def _lie_close_in_time(number: IntArray, when: Column | None) -> bool:
    """Whether the rows of one number are much nearer in time than any two rows, as those of one postcode are not."""
    if when is None or (times := times_of(when)) is None:
        return False
    within = pd.Series(times).groupby(number).var().dropna()
    return bool(within.mean() + _STANDARD_ERRORS * within.sem() < np.nanvar(times))


def _refuse_valuations_without_claims(choose: Chooser) -> None:
    """Refuse dates of loss that come again at each of a few later dates, when nothing tells their claims apart."""
    roles = choose.roles
    if choose.given.get("valuation") == "":
        return
    free = (each for each in choose.table.columns if each not in roles.values() and not each.role[0])
    unnamed = [each for each in free if each.holds_dates() and 3 * len(set(each.sample)) <= len(each.sample)]
    loss = numbered(*(roles[role].cells for role in ("date", "policy", "class") if role in roles))
    for column in [roles["valuation"]] if "valuation" in roles else unnamed:
        if (times := times_of(column)) is not None and not np.isnan(times).all():
            dates = pd.Series(times).groupby(loss).transform("nunique")
            is_growing = (times == np.nanmax(times)).sum() * pd.Series(times).nunique() >= len(times)
            if (dates > 1).mean() > 0.5 and is_growing:
                answer = Answer(Message("if_each_a_claim"), {"columns.valuation": ""})
                raise Question(Message("valuations_need_claims", column=column.label), [answer])


def times_of(column: Column) -> FloatArray | None:
    """Its dates as a count of days, or its years or ages as they are; None if it holds none of these."""
    if column.is_numeric and (column.holds_years or np.abs(column.numbers).max(initial=0) <= _OLDEST_AGE):
        codes, distinct = pd.factorize(column.cells)
        is_whole = bool((column.numbers % 1 == 0).all())
        return np.array([rough_number(cell) for cell in distinct])[codes] if is_whole else None
    if not column.holds_dates(numbers_too=True) or column.look == Look.YES:
        return None
    try:
        dates = read_dates(column.cells, None, order_shown(column.cells) is not False, False, Message("yes"), "")
    except InputError:
        return None
    days = np.where(np.isnat(dates.days), period_ends(column.cells, dates.years), dates.days).astype("datetime64[D]")
    return np.where(np.isnat(days), np.nan, days.astype(float))


def column_of_order(table: Table, roles: Roles, groups: Groups) -> tuple[Column, FloatArray] | None:
    """The column of dates, years or ages that best tells the rows of a claim apart, with its `times_of`."""
    taken = [column for role, column in roles.items() if role not in ("date", "year", "reported")]
    found: list[tuple[tuple[bool, float], Column, FloatArray]] = []
    for column in (each for each in table.columns if each not in taken and each.sample):
        if column.role[0] in ("", "date", "year") and (times := times_of(column)) is not None:
            told_apart = float(np.not_equal(*Groups.of(groups.number, times).steps(times)).mean())
            if told_apart >= (_IN_ORDER if column.is_numeric else _DATES_IN_ORDER):
                # A date is surer than a small number, which may be a code.
                found.append(((not column.is_numeric or column.holds_years, told_apart), column, times))
    return max(found, key=lambda each: each[0])[1:] if found else None
