"""Decides which column plays which role, by name and by content, and asks where two could."""

import difflib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from evt.errors import InputError
from evt.messages import Message, Remarks
from evt.tables.layout import Column, Table
from evt.tables.numbers import rough_number
from evt.tables.sheet import letter, words
from evt.tables.vocabulary import AVERAGE_WORD, GROSS_WORD, NET_WORD, TOTAL_WORD, role_of

MONEY_ROLES = (
    "amount",
    "paid",
    "reserve",
    "sum_insured",
    "total_sum_insured",
    "limit",
    "premium",
    "band_from",
    "band_to",
)
Roles = dict[str, Column]


def column_named(table: Table, name: str, setting: str) -> Column:
    found = table.named(name)
    if len(found) > 1:
        raise InputError(
            Message(
                "column_twice",
                place=table.sheet.place,
                name=name,
                setting=setting,
                letters=[letter(c.index) for c in found],
            )
        )
    if not found:
        names = [column.name or letter(column.index) for column in table.columns]
        names = difflib.get_close_matches(name, names, n=len(names) or 1, cutoff=0)[:15]
        raise InputError(Message("no_such_column", place=table.sheet.place, name=name, setting=setting, names=names))
    return found[0]


def _fits(role: str, column: Column) -> bool:
    if role == "date":
        return column.holds_dates(numbers_too=True)
    if role == "year":
        return column.holds_years or column.holds_dates() or (bool(column.sample) and not column.is_numeric)
    if role in MONEY_ROLES or role == "count":
        # A column of formulas without values looks empty; it keeps its role so that the fault is named.
        return column.is_numeric or (role in ("amount", "paid", "reserve", "sum_insured") and not column.sample)
    return bool(column.sample)


def candidates(table: Table) -> dict[str, list[tuple[float, Column]]]:
    """For each role, the columns whose header and content suit it, best first."""
    found: dict[str, list[tuple[float, Column]]] = {}
    for column in table.columns:
        named = [role_of(name) for name in (column.name, column.own_name)]
        # A header may name a role, say that the column has none (rank 0), or be unknown (rank -1).
        fitting = ((role, rank) for role, rank in named if (_fits(role, column) if role else rank == 0))
        role, rank = next(fitting, ("", 0))
        plain = words(column.name)
        if role == "claim" and rank == 2 and column.holds_money and not _numbered(column):
            role = "amount"
        if role in MONEY_ROLES:
            bonus = 0.3 * bool(GROSS_WORD.search(plain)) + 0.2 * bool(TOTAL_WORD.search(plain))
            bonus -= 10 * (not column.sample and not table.sheet.formulas)
            rank = rank - 1 if rank == 4 and NET_WORD.search(plain) else rank
            found.setdefault(role, []).append((rank + bonus, column))
        elif role:
            found.setdefault(role, []).append((rank, column))
    return {role: sorted(options, key=lambda option: -option[0]) for role, options in found.items()}


def _numbered(column: Column) -> bool:
    """Whole numbers, all different and of about one length: identifiers."""
    values = column.numbers
    return bool((values % 1 == 0).all() and len(np.unique(values)) == len(values) and values.max() < 3 * values.min())


@dataclass
class _Chooser:
    table: Table
    given: Mapping[str, str | None]
    section: str
    remarks: Remarks
    roles: Roles = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.options = candidates(self.table)
        for role, name in self.given.items():
            if name:
                self.roles[role] = column_named(self.table, name, f"{self.section}.columns.{role}")

    def free(self, role: str) -> list[tuple[float, Column]]:
        return [option for option in self.options.get(role, []) if option[1] not in self.roles.values()]

    def unnamed(self, test: Callable[[Column], bool]) -> list[Column]:
        """The columns not yet used whose header says nothing that evt knows, and that pass the test."""
        unknown = (c for c in self.table.columns if c not in self.roles.values() and role_of(c.name)[1] < 0)
        return [column for column in unknown if test(column)]

    def is_open(self, role: str) -> bool:
        return role not in self.roles and self.given.get(role) is None

    def ask(self, role: str, columns: list[Column]) -> InputError:
        example = columns[0].setting(self.table.columns) if columns else "..."
        labels = [column.label for column in (columns or self.table.columns)[:15]]
        values = {"place": self.table.sheet.place, "role": Message(f"role_{role}"), "columns": labels}
        code = "which_column" if len(columns) > 1 else "no_column"
        return InputError(Message(code, setting=f"{self.section}.columns.{role}", example=example, **values))

    def take(self, role: str, ask: bool = False) -> None:
        """Use the best column for the role. Between equals, ask if the choice moves the numbers."""
        options = self.free(role)
        if not options or not self.is_open(role):
            return
        best = [column for rank, column in options if rank == options[0][0]]
        if ask and any((column.cells != best[0].cells).any() for column in best[1:]):
            raise self.ask(role, best)
        self.roles[role] = best[0]
        if len(options) > 1 and role in ("amount", "date", "sum_insured", "premium", "class", "year"):
            others = [column.label for _, column in options[1:]]
            self.remarks.note("column_preferred", role=Message(f"role_{role}"), column=best[0].label, others=others)

    def guess(self, role: str, columns: list[Column]) -> None:
        if len(columns) != 1:
            raise self.ask(role, columns)
        self.roles[role] = columns[0]
        setting = f"{self.section}.columns.{role}"
        self.remarks.warn("column_by_content", role=Message(f"role_{role}"), column=columns[0].label, setting=setting)


def claim_roles(table: Table, given: Mapping[str, str | None], remarks: Remarks) -> Roles:
    choose = _Chooser(table, given, "claims", remarks)
    roles = choose.roles
    if "year" not in roles:
        _choose_date(choose)
    if "date" not in roles:
        choose.take("year", ask=True)
    choose.take("sum_insured", ask=True)
    _choose_amount(choose)
    for role in ("claim", "policy", "class", "event", "limit", "status", "currency"):
        choose.take(role)
    return roles


def _choose_date(choose: _Chooser) -> None:
    dates, years = choose.free("date"), choose.free("year")
    if not choose.is_open("date") or (dates and years and dates[0][0] <= 2 < years[0][0]):
        return  # the year of loss is better than the date of a report
    choose.take("date", ask=True)
    if dates and dates[0][0] <= 2:
        choose.remarks.warn("date_not_of_loss", column=choose.roles["date"].label)
    elif not dates and not years:
        if dated := choose.unnamed(Column.holds_dates):
            choose.guess("date", dated)
        elif choose.is_open("year") and (yearly := choose.unnamed(lambda column: column.holds_years)):
            choose.guess("year", yearly)


def _choose_amount(choose: _Chooser) -> None:
    roles = choose.roles
    if "amount" not in roles and not (choose.given.get("paid") or choose.given.get("reserve")):
        totals, paid, reserve = (choose.free(role) for role in ("amount", "paid", "reserve"))
        if totals and paid and reserve and totals[0][0] < 4:
            # A plain "Amount" beside paid and reserve may be their sum, or only what was claimed.
            sums = [column for _, column in totals if _is_sum(column, paid[0][1], reserve[0][1])]
            if not sums and totals[0][1].sample:
                raise InputError(
                    Message(
                        "amount_or_parts",
                        place=choose.table.sheet.place,
                        amount=totals[0][1].name,
                        paid=paid[0][1].name,
                        reserve=reserve[0][1].name,
                    )
                )
            roles.update({"amount": sums[0]} if sums else {})
        elif totals and (totals[0][0] > 0 or not paid):
            choose.take("amount", ask=True)
    if "amount" in roles:
        choose.take("reserve")
        if "reserve" in roles and not choose.free("paid") and role_of(roles["amount"].name) == ("amount", 3):
            choose.remarks.warn("reserve_not_added", amount=roles["amount"].name, reserve=roles["reserve"].name)
        return
    choose.take("paid", ask=True)
    choose.take("reserve", ask=True)
    if "paid" in roles and "reserve" in roles:
        choose.remarks.note("paid_plus_reserve", paid=roles["paid"].label, reserve=roles["reserve"].label)
    elif "paid" in roles or "reserve" in roles:
        choose.remarks.warn("part_only", column=(roles.get("paid") or roles["reserve"]).label)
    else:
        money = choose.unnamed(lambda column: column.holds_money)
        if len(money) == 2 and choose.is_open("sum_insured") and (pair := _loss_and_cover(*money)):
            choose.guess("sum_insured", [pair[1]])
            money = [pair[0]]
        only = choose.unnamed(lambda column: column.is_numeric and not column.holds_years)
        choose.guess("amount", money or (only if len(choose.table.columns) <= 2 else []))


def _rough(*columns: Column) -> list[np.ndarray]:
    step = max(1, len(columns[0].cells) // 200)
    return [np.nan_to_num([rough_number(cell) for cell in column.cells[::step]]) for column in columns]


def _is_sum(total: Column, paid: Column, reserve: Column) -> bool:
    whole, first, second = _rough(total, paid, reserve)
    return bool(np.isclose(whole, first + second, rtol=1e-3, atol=0.011).mean() > 0.9)


def _loss_and_cover(one: Column, other: Column) -> tuple[Column, Column] | None:
    """Of two unnamed columns of money, the loss and a sum insured that is far above it on every row."""
    loss, cover = sorted((one, other), key=lambda column: float(np.median(column.numbers)))
    small, large = _rough(loss, cover)
    varied = len(np.unique(small)) > 0.7 * len(small)
    return (
        (loss, cover)
        if varied and (small <= large).mean() > 0.97 and np.median(large) > 20 * np.median(small)
        else None
    )


def policy_roles(table: Table, given: Mapping[str, str | None], remarks: Remarks) -> Roles:
    choose = _Chooser(table, given, "policies", remarks)
    roles = choose.roles
    for role in ("policy", "year", "class", "currency", "band", "band_from", "band_to"):
        choose.take(role, ask=role == "year")
    choose.take("premium", ask=True)
    if "policy" not in roles:
        choose.take("count", ask=True)
    if "count" not in roles:
        for role in ("band", "band_from", "band_to"):
            roles.pop(role, None)
    if "sum_insured" in roles or "total_sum_insured" in roles:
        return roles

    floor = float(np.median(roles["premium"].numbers)) if "premium" in roles and roles["premium"].sample else 0.0
    named = [(rank, c) for rank, c in choose.free("sum_insured") if not c.sample or np.median(c.numbers) > floor]
    choose.options["sum_insured"] = named
    if "count" in roles and len(named) > 1:
        choose.options["sum_insured"] = [o for o in named if not AVERAGE_WORD.search(words(o[1].name))] or named
    choose.take("sum_insured", ask=True)
    if "sum_insured" not in roles and not {"band", "band_to"} & set(roles):
        # Only a sum insured is positive on every row and many times the premium.
        def could_be(column: Column) -> bool:
            return column.holds_money and bool(
                (column.numbers > 0).mean() > 0.95 and np.median(column.numbers) > 10 * floor
            )

        vague = [column for role in ("amount", "limit") for _, column in choose.free(role) if could_be(column)]
        choose.guess("sum_insured", choose.unnamed(could_be) + vague)
    return roles
