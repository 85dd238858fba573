"""Which columns make up the cost of a claim."""

import numpy as np

from evt.arrays import FloatArray
from evt.errors import InputError
from evt.messages import Message
from evt.tables.cells.numbers import rough_number
from evt.tables.columns.layout import Column
from evt.tables.columns.matching import Chooser
from evt.tables.columns.vocabulary import role_of


def choose_amount(choose: Chooser) -> None:
    """A total if there is one; else paid plus reserve; else the one column that holds money."""
    roles = choose.roles
    if "amount" not in roles and not (choose.given.get("paid") or choose.given.get("reserve")):
        _take_total(choose)
    if "amount" in roles:
        choose.take("reserve")
        if "reserve" in roles and not choose.free("paid") and role_of(roles["amount"].name) == ("amount", 3):
            choose.remarks.warn("reserve_not_added", amount=roles["amount"].name, reserve=roles["reserve"].name)
        return
    for role in ("paid", "reserve"):
        if len(heads := choose.best(role)) > 1 and choose.is_open(role):
            raise _several(choose, role, heads)
        choose.take(role)
    # Payments of one period, or a first estimate, are no part of the cost as it stands.
    partial = [column for _, column in choose.free("partial")]
    if partial and not ("paid" in roles and "reserve" in roles) and not any(map(choose.given.get, ("paid", "reserve"))):
        raise _several(choose, "reserve" if "paid" in roles else "paid", partial)
    unused = [column.label for column in (*choose.unnamed(_could_be_a_part), *(c for _, c in choose.free("expense")))]
    if "paid" in roles and "reserve" in roles:
        choose.remarks.note("paid_plus_reserve", paid=roles["paid"].label, reserve=roles["reserve"].label)
    elif "paid" in roles or "reserve" in roles:
        choose.remarks.warn("part_only", column=(roles.get("paid") or roles["reserve"]).label)
    else:
        _guess(choose)
        return
    if unused:
        choose.remarks.warn("money_not_added", columns=unused)


def _several(choose: Chooser, role: str, columns: list[Column]) -> InputError:
    names = [f'"{column.setting(choose.table.columns)}"' for column in columns]
    return InputError(Message("several_heads", place=choose.table.sheet.place, role=role, columns=names))


def _take_total(choose: Chooser) -> None:
    totals, paid, reserve = (choose.free(role) for role in ("amount", "paid", "reserve"))
    if not totals or (totals[0][0] < 0 and paid):
        return
    rank, total = totals[0]
    if paid and reserve and total.sample:
        sums = [c for r, c in totals if (rank < 4 or r == rank) and _agree(*_rough(c, paid[0][1], reserve[0][1]))]
        whole, first, second = _rough(total, paid[0][1], reserve[0][1])
        # A plain "Amount" may be only what was claimed; an "incurred" far below its parts is that of something else.
        if not sums and (rank < 4 or whole.sum() < 0.5 * (first + second).sum()):
            names = {"amount": total.name, "paid": paid[0][1].name, "reserve": reserve[0][1].name}
            raise InputError(Message("amount_or_parts", place=choose.table.sheet.place, **names))
        if sums and (rank < 4 or len(sums) == 1):
            choose.roles["amount"] = sums[0]
            return
    choose.take("amount", ask=True)


def _guess(choose: Chooser) -> None:
    money = choose.unnamed(lambda column: column.holds_money)
    if len(money) == 2 and choose.is_open("sum_insured") and (pair := _loss_and_cover(*money)):
        choose.guess("sum_insured", [pair[1]])
        money = [pair[0]]
    only = choose.unnamed(lambda column: column.is_numeric and not column.holds_years)
    choose.guess("amount", money or (only if len(choose.table.columns) <= 2 else []))


def _could_be_a_part(column: Column) -> bool:
    return column.holds_money or (
        column.is_numeric and (column.numbers == 0).mean() > 0.5 and column.numbers.max() > 100
    )


def _rough(*columns: Column) -> list[FloatArray]:
    step = max(1, len(columns[0].cells) // 200)
    return [np.nan_to_num([rough_number(cell) for cell in column.cells[::step]]) for column in columns]


def _agree(whole: FloatArray, first: FloatArray, second: FloatArray) -> bool:
    return bool(np.isclose(whole, first + second, rtol=1e-3, atol=0.011).mean() > 0.9)


def _loss_and_cover(one: Column, other: Column) -> tuple[Column, Column] | None:
    """Of two unnamed columns of money, the loss and a sum insured that is far above it on every row."""
    loss, cover = sorted((one, other), key=lambda column: float(np.median(column.numbers)))
    small, large = _rough(loss, cover)
    varied, below = len(np.unique(small)) > 0.7 * len(small), (small <= large).mean() > 0.97
    return (loss, cover) if varied and below and np.median(large) > 20 * np.median(small) else None
