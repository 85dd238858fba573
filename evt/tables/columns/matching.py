"""Matches columns to roles by name and by content, and asks where two could serve."""

import difflib
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from evt.errors import InputError
from evt.messages import Message, Remarks
from evt.tables.cells.numbers import CODES, currency_code
from evt.tables.columns.layout import Column, Table
from evt.tables.columns.vocabulary import GROSS_WORD, NET_WORD, TOTAL_WORD, role_of
from evt.tables.files.sheet import letter, words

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
_GROSS_BONUS, _TOTAL_BONUS, _EMPTY_PENALTY = 0.3, 0.2, 10
Roles = dict[str, Column]
Given = Mapping[str, str | list[str] | None]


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


def _holds_years(column: Column) -> bool:
    """Whole years, or labels such as "AY21" and 21."""
    return column.holds_years or (bool(column.sample) and (not column.is_numeric or column.numbers.max() < 100))


def _numeric_or_empty(column: Column) -> bool:
    """A column of formulas without values looks empty; it keeps its role so that the fault is named."""
    return column.is_numeric or not column.sample


_CONTENT: dict[str, Callable[[Column], bool]] = {
    **dict.fromkeys((*MONEY_ROLES, "count", "partial", "expense"), lambda column: column.is_numeric),
    **dict.fromkeys(("amount", "paid", "reserve", "sum_insured"), _numeric_or_empty),
    "date": lambda column: column.holds_dates(numbers_too=True),
    "year": _holds_years,
    "currency": lambda column: bool(column.sample) and not column.is_numeric,
}
"""What a column must hold to play each role. Any other role takes any column that is not empty."""


def _fits(role: str, column: Column) -> bool:
    return _CONTENT[role](column) if role in _CONTENT else bool(column.sample)


def _money_rank(rank: int, column: Column, table: Table) -> float:
    """Between headers of one rank, gross beats a total, which beats the rest; net is a rank lower."""
    plain = words(column.name)
    score = float(rank - 1 if rank == 4 and NET_WORD.search(plain) else rank)
    if GROSS_WORD.search(plain):
        score += _GROSS_BONUS
    if TOTAL_WORD.search(plain):
        score += _TOTAL_BONUS
    if not column.sample and not table.sheet.formulas:
        score -= _EMPTY_PENALTY
    return score


def candidates(table: Table) -> dict[str, list[tuple[float, Column]]]:
    """For each role, the columns whose header and content suit it, best first."""
    found: dict[str, list[tuple[float, Column]]] = {}
    for column in table.columns:
        named = [role_of(name) for name in (column.name, column.own_name)]
        if named[0][0] == "currency":  # "Amount in original currency"
            named.append(role_of(re.sub(r"(?i)currency|ccy|moneda|divisa|moeda|devise|w[aä]hrung", "", column.name)))
        # A header may name a role, say that the column has none (rank 0), or be unknown (rank -1).
        fitting = ((role, rank) for role, rank in named if (_fits(role, column) if role else rank == 0))
        role, rank = next(fitting, ("", 0))
        if not role and len(codes := {currency_code(str(cell)) for cell in column.sample}) > 1 and codes <= set(CODES):
            role = "currency"
        if role == "claim" and rank == 2 and column.holds_money and not _numbered(column):
            role = "amount"
        if role in MONEY_ROLES:
            found.setdefault(role, []).append((_money_rank(rank, column, table), column))
        elif role:
            found.setdefault(role, []).append((rank, column))
    return {role: sorted(options, key=lambda option: -option[0]) for role, options in found.items()}


def _numbered(column: Column) -> bool:
    """Whole numbers, all different and of about one length: identifiers."""
    values = column.numbers
    return bool((values % 1 == 0).all() and len(np.unique(values)) == len(values) and values.max() < 3 * values.min())


@dataclass
class Chooser:
    table: Table
    given: Given
    section: str
    remarks: Remarks
    roles: Roles = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.options = candidates(self.table)
        for role, name in self.given.items():
            if name:
                self.roles[role] = column_named(
                    self.table, name if isinstance(name, str) else name[0], f"{self.section}.columns.{role}"
                )

    def free(self, role: str) -> list[tuple[float, Column]]:
        return [option for option in self.options.get(role, []) if option[1] not in self.roles.values()]

    def best(self, role: str) -> list[Column]:
        options = self.free(role)
        return [column for rank, column in options if rank == options[0][0]]

    def unnamed(self, test: Callable[[Column], bool]) -> list[Column]:
        """The columns not yet used whose header says nothing that evt knows, and that pass the test."""
        unknown = (c for c in self.table.columns if c not in self.roles.values() and role_of(c.name)[1] < 0)
        return [column for column in unknown if test(column)]

    def is_open(self, role: str) -> bool:
        return role not in self.roles and self.given.get(role) is None

    def ask(self, role: str, columns: list[Column]) -> InputError:
        plainest = min(
            columns, key=lambda column: (bool(NET_WORD.search(words(column.name))), len(column.name)), default=None
        )
        example = plainest.setting(self.table.columns) if plainest else "..."
        labels = [column.label for column in (columns or self.table.columns)[:15]]
        values = {"place": self.table.sheet.place, "role": Message(f"role_{role}"), "columns": labels}
        code = "which_column" if len(columns) > 1 else "no_column"
        return InputError(Message(code, setting=f"{self.section}.columns.{role}", example=example, **values))

    def take(self, role: str, ask: bool = False) -> None:
        """Use the best column for the role. Between equals, ask if the choice moves the numbers."""
        options = self.free(role)
        if not options or not self.is_open(role):
            return
        best = self.best(role)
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
