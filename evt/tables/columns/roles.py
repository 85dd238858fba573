"""Which column plays which role in a claims listing and in a policy table."""

import re
from dataclasses import replace
from itertools import permutations

import numpy as np

from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog
from evt.tables.columns.amount import choose_amount
from evt.tables.columns.expenses import columns_of_expenses
from evt.tables.columns.identifiers import choose_identifier
from evt.tables.columns.layout import Column, Table
from evt.tables.columns.matching import Chooser, Given, Roles, stated_columns
from evt.tables.columns.not_listings import what_else
from evt.tables.columns.timing import choose_timing
from evt.tables.columns.valuations import Valuation, choose_valuation, latest_columns
from evt.tables.columns.vocabulary import AVERAGE_WORD, CLAIM_WORD, LARGE_CLAIMS, role_of
from evt.tables.files.sheet import words

_NARROW = 4  # columns
_FEWEST_BANDS, _MOST_BANDS = 3, 100


def claim_roles(table: Table, given: Given, valuations: list[Valuation], remarks: RemarkLog) -> Roles:
    if not any(map(given.get, ("amount", "paid", "reserve"))) and (code := what_else(table)):
        raise InputError(Message(code, place=table.sheet.place))
    taken = {column for each in valuations for column in each.columns.values()}
    # Expenses that are the table's only money are its claims, and the user must be asked about them.
    expenses = columns_of_expenses(table, given)
    if any(column.holds_money and column not in expenses for column in table.columns):
        stated = [column for role in ("amount", "paid", "reserve") for column in stated_columns(table, given, role)]
        taken |= set(expenses) - set(stated)
    others = replace(table, columns=tuple(column for column in table.columns if column not in taken))
    choose = Chooser(others, {**given, "expenses": None}, "claims", remarks, expenses=expenses)
    choose_timing(choose)
    choose.take("sum_insured", ask=True)
    if valuations:
        choose.roles |= latest_columns(valuations)
        if not {"amount", "reserve"} & set(choose.roles):
            remarks.warn("part_only", column=choose.roles["paid"].label)
    else:
        choose_amount(choose)
        choose_valuation(choose)
    for role in ("claim", "policy", "class", "event", "limit", "status", "currency"):
        choose.take(role)
    if "limit" in choose.roles:
        choose.take("deductible")
    if not valuations:
        choose_identifier(choose)
    if not any(given.values()) and not {"date", "year", "claim"} & set(choose.roles) and _silent_on_claims(table):
        remarks.warn("no_sign_of_claims", place=table.sheet.place)
    return choose.roles


def _silent_on_claims(table: Table) -> bool:
    """Whether the table is wide and nowhere speaks of claims or losses, so that it may be a schedule of values."""
    texts = (*table.titles, table.sheet.name, *(column.name for column in table.columns))
    spoken = any(CLAIM_WORD.search(words(text)) or role_of(text)[0] in ("paid", "reserve") for text in texts)
    return len(table.columns) > _NARROW and bool(table.header_row) and not spoken


def speaks_of_large_claims(table: Table) -> bool:
    return any(LARGE_CLAIMS.search(words(text)) for text in (*table.titles, table.sheet.name, table.sheet.file))


def policy_roles(table: Table, given: Given, remarks: RemarkLog) -> Roles:
    choose = Chooser(table, given, "policies", remarks)
    roles = choose.roles
    for role in ("policy", "year", "class", "currency", "band", "band_from", "band_to"):
        choose.take(role, ask=role == "year")
    choose.take("premium", ask=True)
    if "policy" in roles and not given.get("policy") and roles["policy"].is_numeric and len(table.rows) < _MOST_BANDS:
        _take_bands(choose)
        if "band_to" in roles or "band" in roles:  # beside bands, a number of policies
            roles["count"] = roles.pop("policy")
    if "policy" not in roles:
        choose.take("count", ask=True)
        _take_bands(choose)
    banded = "policy" not in roles and len(table.rows) < _MOST_BANDS and bool({"band", "band_to"} & set(roles))
    if banded and choose.is_open("count"):
        free = (column for column in table.columns if column not in roles.values() and column.role[0] in ("", "claim"))
        whole = (column for column in free if column.is_numeric and (column.numbers % 1 == 0).all())
        choose.guess("count", [column for column in whole if not column.holds_years and column.numbers.max() < 1e7])
    if "count" not in roles:
        for role in ("band", "band_from", "band_to"):
            roles.pop(role, None)
    if "premium" in roles and re.search(r"\b(month|mensu|mensal|monat|quarter|trimest)", words(roles["premium"].name)):
        remarks.warn("premium_not_yearly", column=roles["premium"].label)
    if "sum_insured" in roles or "total_sum_insured" in roles:
        return roles

    floor = float(np.median(roles["premium"].numbers)) if "premium" in roles and roles["premium"].sample else 0.0
    free_sums = choose.free("sum_insured")
    named = [(rank, c) for rank, c in free_sums if rank >= 2 or not c.sample or np.median(c.numbers) > floor]
    choose.options["sum_insured"] = named
    if "count" in roles and len(named) > 1:
        choose.options["sum_insured"] = [o for o in named if not AVERAGE_WORD.search(words(o[1].name))] or named
    choose.take("sum_insured", ask=True)
    sums = choose.unnamed(lambda column: words(column.name) == "total" and column.is_numeric)
    if sums and "sum_insured" in roles and np.median(sums[0].numbers) > np.median(roles["sum_insured"].numbers):
        raise choose.ask("sum_insured", [sums[0], roles["sum_insured"]])
    if "sum_insured" not in roles and not {"band", "band_to"} & set(roles):
        # Only a sum insured is positive on every row and many times the premium.
        def could_be(column: Column) -> bool:
            numbers = column.numbers
            return bool(column.holds_money and (numbers > 0).mean() > 0.95 and np.median(numbers) > 10 * floor)

        vague = [column for role in ("amount", "limit") for _, column in choose.free(role) if could_be(column)]
        choose.guess("sum_insured", choose.unnamed(could_be) + vague)
    return roles


def _take_bands(choose: Chooser) -> None:
    """Take two columns in which each row starts where the one before it ends, whatever their headers."""
    table = choose.table
    if "band" in choose.roles or not choose.is_open("band_to") or not _FEWEST_BANDS <= len(table.rows) < _MOST_BANDS:
        return
    columns = [column for column in table.columns if column.is_numeric]
    values = {column: column.rough_numbers(len(table.rows)) for column in columns}
    for low, high in permutations(columns, 2):
        gaps = (values[low][1:] - values[high][:-1])[~np.isnan(values[low][1:])]
        if (
            len(gaps) >= _FEWEST_BANDS - 1
            and ((gaps >= 0) & (gaps <= 1)).all()
            and np.nanmax(values[high]) > _MOST_BANDS
        ):
            choose.roles |= {"band_from": low, "band_to": high}
            return
