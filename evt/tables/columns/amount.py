"""Which columns make up the cost of a claim, on the evidence of their headers and their cells."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from evt.core.arrays import FloatArray
from evt.core.errors import InputError
from evt.core.messages import Message
from evt.tables.columns.content import Look
from evt.tables.columns.layout import Column
from evt.tables.columns.matching import Chooser, Roles, stated_columns
from evt.tables.columns.vocabulary import CLAIMED_WORD, INCURRED, MONEY, TOTAL_WORD, is_plain_amount, role_of
from evt.tables.files.sheet import words
from evt.tables.questions import Answer, Question

_ROWS_COMPARED = 200
_MOST_PARTS = 8


@dataclass(frozen=True, eq=False)
class _Contender:
    """A column that may be the whole claim. `rank` is its header's, 0 for one that says nothing.

    A `plain` header has no word that might make it the amount of something else.
    """

    column: Column
    rank: float
    plain: bool

    @property
    def look(self) -> Look:
        return self.column.look

    @property
    def standing(self) -> tuple[bool, bool, float, int]:
        return self.look >= Look.UNKNOWN, self.plain, self.rank, self.look


def choose_amount(choose: Chooser) -> None:
    """Choose the claim's cost: a total if there is one; else paid plus reserve; else the one column of money."""
    roles = choose.roles
    if "amount" not in roles and not (choose.given.get("paid") or choose.given.get("reserve")):
        _take_total(choose)
    if "amount" in roles:
        choose.take("reserve")
        if "reserve" in roles and not choose.free("paid") and roles["amount"].role == ("amount", MONEY):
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
    unused = [*choose.unnamed(_could_be_a_part), *(column for _, column in choose.free("expense"))]
    unused += [column for _, column in choose.free("amount") if column.look == Look.YES]
    if "paid" in roles and "reserve" in roles:
        choose.remarks.note("paid_plus_reserve", paid=roles["paid"].label, reserve=roles["reserve"].label)
    elif "reserve" in roles and unused and not choose.given.get("reserve"):
        question = choose.ask("amount", [*unused, roles["reserve"]])
        if isinstance(question, Question):
            meaning = Message("if_paid_beside_reserve", column=unused[0].label)
            beside = Answer(meaning, {"columns.paid": unused[0].setting(choose.table.columns)})
            question.answers = [beside, *question.answers]
        raise question
    elif "paid" in roles or "reserve" in roles:
        choose.remarks.warn("part_only", column=(roles.get("paid") or roles["reserve"]).label)
    else:
        _guess(choose)
        return
    parts = [*(roles[role] for role in ("paid", "reserve") if role in roles), *choose.expenses]
    stated = [column for role in ("paid", "reserve") for column in stated_columns(choose.table, choose.given, role)]
    unused = [each for each in unused if each not in stated and not _may_be_total(each, [*parts, *unused])]
    if unused:
        choose.remarks.warn("money_not_added", columns=[column.label for column in unused])


def parts_of_amount(roles: Roles) -> list[str]:
    """The roles that are added up to give the cost of a claim."""
    return ["amount"] if "amount" in roles else [role for role in ("paid", "reserve") if role in roles]


def _several(choose: Chooser, role: str, columns: list[Column]) -> InputError:
    """Ask about several columns of one role. Their sum is not offered if one of them may be the total of others."""
    names = {column: column.setting(choose.table.columns) for column in columns}
    answers = [Answer(Message("if_column", column=each.label), {f"columns.{role}": names[each]}) for each in columns]
    if len(columns) > 1 and not any(_may_be_total(column, columns) for column in columns):
        answers.insert(0, Answer(Message("if_columns_add"), {f"columns.{role}": list(names.values())}))
    labels = [column.label for column in columns]
    return Question(Message("several_heads", place=choose.table.sheet.place, role=role, columns=labels), answers)


def _may_be_total(column: Column, among: list[Column]) -> bool:
    """Whether it is the sum of two or more of the others, or equals one, or alone is called a total."""
    whole, *others = rough(column, *[each for each in among if each is not column][:_MOST_PARTS])
    sets = (parts for size in range(1, len(others) + 1) for parts in combinations(others, size))
    is_called_so = [each for each in among if TOTAL_WORD.search(words(each.name))] == [column]
    return is_called_so or any(agree(whole, *parts) for parts in sets)


def _contenders(choose: Chooser) -> list[_Contender]:
    """The columns that could be the whole cost of a claim, the likeliest first."""
    found = [_Contender(column, rank, _is_plain(column)) for rank, column in choose.free("amount")]
    found += [_Contender(column, 0, False) for column in choose.unnamed(lambda column: column.is_numeric)]
    return sorted(found, key=lambda each: each.standing, reverse=True)


def _is_plain(column: Column) -> bool:
    """Whether the header plainly names the amount. "Total incurred" does, even under a heading such as "Financials"."""
    own = column.own_name
    if words(column.name) == "reported":  # it has the role of an amount only if its cells are surely money
        return column.role[0] == "amount"
    return is_plain_amount(column.name) or (is_plain_amount(own) and role_of(own)[1] == INCURRED)


def _take_total(choose: Chooser) -> None:
    """Take the column of whole claims, unless paid and reserve are the better evidence."""
    contenders, paid, reserve = _contenders(choose), choose.free("paid"), choose.free("reserve")
    possible = [each for each in contenders if each.look > Look.NO]
    named = [each for each in possible if each.rank]
    if paid and reserve:
        _take_sum_of_parts(choose, possible, paid[0][1], reserve[0][1])
        return
    if paid:
        # Beside payments, only a column that plainly says so, and is not the smaller, is the whole claim.
        named = [each for each in named if each.rank > 0 and each.column.sample]
        doubtful = [each for each in named if not _covers(each, paid[0][1])]
        if doubtful == named and any(each.look >= Look.UNKNOWN and each.plain for each in doubtful):
            raise choose.ask("amount", [paid[0][1], *(each.column for each in doubtful)])
        named = [each for each in named if each not in doubtful]
        possible = [each for each in possible if each in named or not each.rank]
    if total := _sum_of_the_others(possible):
        choose.roles["amount"] = total
        choose.remarks.note("sum_of_columns", column=total.label)
    elif named:
        _take_likeliest(choose, named, possible)
    elif not possible and not paid and not reserve:
        # Where nothing looks like money, one plainly named column still stands, with a warning.
        plain = [each.column for each in contenders if each.plain and not each.column.holds_years]
        if len(plain) == 1:
            choose.roles["amount"] = plain[0]
            choose.remarks.warn("amount_unsure", column=plain[0].shown)


def _covers(total: _Contender, paid: Column) -> bool:
    incurred = total.column.role[1] == INCURRED
    if incurred and total.plain:
        return True
    whole, part = rough(total.column, paid)
    claimed = CLAIMED_WORD.search(words(total.column.name))
    return (total.plain or incurred) and not claimed and bool((np.abs(whole) >= 0.999 * np.abs(part)).mean() > 0.8)


def _take_sum_of_parts(choose: Chooser, possible: list[_Contender], paid: Column, reserve: Column) -> None:
    ways = ((paid, reserve), (paid, reserve, *choose.expenses))
    sums = [each for each in possible if each.column.sample and any(agree(*rough(each.column, *way)) for way in ways)]
    plain = [each for each in possible if each.plain and each.rank > 0]
    incurred = [each for each in plain if each.column.role[1] == INCURRED]
    best = [each for each in incurred if each.rank == max(other.rank for other in incurred)]
    if chosen := [each for each in best if each in sums] if best else sums:
        choose.roles["amount"] = chosen[0].column
    elif rivals := best or [each for each in plain if each.look >= Look.UNKNOWN]:
        whole, first, second = rough(rivals[0].column, paid, reserve)
        # A plain "Amount" may be only what was claimed; an "incurred" far below its parts is that of something else.
        if rivals[0].column.sample and (not best or np.abs(whole).sum() < 0.5 * np.abs(first + second).sum()):
            names = {"amount": rivals[0].column.name, "paid": paid.name, "reserve": reserve.name}
            raise InputError(Message("amount_or_parts", place=choose.table.sheet.place, **names))
        _take_likeliest(choose, rivals, rivals)


def _sum_of_the_others(possible: list[_Contender]) -> Column | None:
    """A column called a total that is the sum of two or more others, unless another says that it is the claim."""
    columns = [each.column for each in possible[:_MOST_PARTS] if each.column.sample]
    values = dict(zip(columns, rough(*columns), strict=True))
    totals = [column for column in columns if TOTAL_WORD.search(words(column.name)) and column.look >= Look.UNKNOWN]
    for total in totals:
        others = [column for column in columns if column is not total]
        for parts in (parts for size in range(len(others), 1, -1) for parts in combinations(others, size)):
            outside = [each for each in possible if each.column is not total and each.column not in parts]
            if agree(values[total], *(values[part] for part in parts)) and not any(each.plain for each in outside):
                return total
    return None


def _take_likeliest(choose: Chooser, named: list[_Contender], possible: list[_Contender]) -> None:
    best = named[0]
    rivals = [each for each in possible if each is not best and _rivals(each, best)]
    if rivals or (best.look == Look.HARDLY and not best.plain):
        raise choose.ask("amount", [each.column for each in possible if each is best or each in rivals])
    choose.roles["amount"] = best.column
    if not best.plain:
        choose.remarks.warn("amount_unsure", column=best.column.shown)
    if others := [each.column.label for each in named[1:]]:
        choose.remarks.note("column_preferred", role=Message("role_amount"), column=best.column.label, others=others)


def _rivals(other: _Contender, best: _Contender) -> bool:
    """Whether the evidence leaves a real doubt between the two."""
    if (other.column.cells == best.column.cells).all() or (not other.column.sample and other.rank < 0):
        return False
    if best.look == Look.HARDLY:
        return other.look == Look.YES or (other.plain and other.rank >= best.rank)
    if other.look == Look.HARDLY:  # an amount may look so, but a decoy more often does
        return other.plain and (not best.plain or (other.rank > best.rank and not _counts(other.column)))
    if best.plain:
        return other.plain and other.rank >= best.rank
    return other.look >= Look.UNKNOWN


def _counts(column: Column) -> bool:
    return bool((column.figures % 1 == 0).all() and np.median(np.abs(column.figures)) < 1000)


def _guess(choose: Chooser) -> None:
    unnamed = choose.unnamed(lambda column: column.is_numeric and column.look > Look.NO)
    money = [column for column in unnamed if column.look >= Look.UNKNOWN]
    if len(money) == 2 and choose.is_open("sum_insured") and (pair := _loss_and_cover(*money)):
        choose.guess("sum_insured", [pair[1]])
        money = [pair[0]]
    of_policies = "premium" in choose.options and not any(map(choose.options.get, ("claim", "date", "year")))
    if unnamed and (of_policies or (not money and len(choose.table.columns) > 2)):
        raise choose.ask("amount", unnamed)
    choose.guess("amount", sorted(money or unnamed, key=lambda column: -float(np.abs(column.figures).sum())))


def _could_be_a_part(column: Column) -> bool:
    return column.is_numeric and column.look >= Look.UNKNOWN and bool(np.abs(column.figures).max(initial=0) > 100)


def rough(*columns: Column) -> list[FloatArray]:
    """The numbers of each column on the same few hundred rows, with 0 for any other cell."""
    return [np.nan_to_num(column.rough_numbers(_ROWS_COMPARED)) for column in columns]


def agree(whole: FloatArray, *parts: FloatArray) -> bool:
    """Whether the parts add up to the whole, within rounding, on over 90% of the rows that hold anything."""
    used = np.any([whole, *parts], axis=0)
    rounding = 1.01 if (whole % 1 == 0).all() and np.abs(whole).max(initial=0) > 1000 else 0.011
    return bool(used.any() and np.isclose(whole, sum(parts), rtol=1e-3, atol=rounding)[used].mean() > 0.9)


def _loss_and_cover(one: Column, other: Column) -> tuple[Column, Column] | None:
    """Of two unnamed columns of money, the loss and a round sum insured that is far above it on every row."""
    loss, cover = sorted((one, other), key=lambda column: float(np.median(column.figures)))
    small, large = rough(loss, cover)
    varied, below = len(np.unique(small)) > 0.7 * len(small), (small <= large).mean() > 0.97
    far_above = np.median(large) > 20 * np.median(small) and (large % 10 == 0).mean() > 0.5
    return (loss, cover) if varied and below and far_above else None
