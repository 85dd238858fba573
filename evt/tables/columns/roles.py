"""Which column plays which role in a claims listing and in a policy table."""

import re

import numpy as np

from evt.errors import InputError
from evt.messages import Message, Remarks
from evt.tables.columns.amount import choose_amount
from evt.tables.columns.layout import Column, Table
from evt.tables.columns.matching import Chooser, Given, Roles
from evt.tables.columns.not_listings import what_else
from evt.tables.columns.timing import choose_timing
from evt.tables.columns.vocabulary import AVERAGE_WORD
from evt.tables.files.sheet import words


def claim_roles(table: Table, given: Given, remarks: Remarks) -> Roles:
    if not any(map(given.get, ("amount", "paid", "reserve"))) and (code := what_else(table)):
        raise InputError(Message(code, place=table.sheet.place))
    choose = Chooser(table, given, "claims", remarks)
    choose_timing(choose)
    choose.take("sum_insured", ask=True)
    choose_amount(choose)
    for role in ("claim", "policy", "class", "event", "limit", "status", "currency"):
        choose.take(role)
    return choose.roles


def policy_roles(table: Table, given: Given, remarks: Remarks) -> Roles:
    choose = Chooser(table, given, "policies", remarks)
    roles = choose.roles
    for role in ("policy", "year", "class", "currency", "band", "band_from", "band_to"):
        choose.take(role, ask=role == "year")
    choose.take("premium", ask=True)
    if "policy" not in roles:
        choose.take("count", ask=True)
    banded = "policy" not in roles and len(table.rows) < 100 and bool({"band", "band_to"} & set(roles))
    if banded and choose.is_open("count"):
        free = (column for column in table.columns if column not in roles.values() and column.role[0] in ("", "claim"))
        choose.guess(
            "count",
            [
                column
                for column in free
                if column.is_numeric
                and (column.numbers % 1 == 0).all()
                and not column.holds_years
                and column.numbers.max() < 1e7
            ],
        )
    if "count" not in roles:
        for role in ("band", "band_from", "band_to"):
            roles.pop(role, None)
    if "premium" in roles and re.search(r"\b(month|mensu|mensal|monat|quarter|trimest)", words(roles["premium"].name)):
        remarks.warn("premium_not_yearly", column=roles["premium"].label)
    if "sum_insured" in roles or "total_sum_insured" in roles:
        return roles

    floor = float(np.median(roles["premium"].numbers)) if "premium" in roles and roles["premium"].sample else 0.0
    named = [
        (rank, c) for rank, c in choose.free("sum_insured") if rank >= 2 or not c.sample or np.median(c.numbers) > floor
    ]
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
            return column.holds_money and bool(
                (column.numbers > 0).mean() > 0.95 and np.median(column.numbers) > 10 * floor
            )

        vague = [column for role in ("amount", "limit") for _, column in choose.free(role) if could_be(column)]
        choose.guess("sum_insured", choose.unnamed(could_be) + vague)
    return roles
