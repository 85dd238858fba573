"""Matches columns to roles by name and by content, and asks where two could serve."""

import difflib
import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog
from evt.tables.cells.numbers import CODES, currency_code
from evt.tables.columns.content import Look
from evt.tables.columns.layout import Column, Table
from evt.tables.columns.vocabulary import (
    GROSS_WORD,
    INCURRED,
    MONEY_ROLES,
    NET_WORD,
    STATUS_WORD,
    TOTAL_WORD,
    role_of,
    says,
)
from evt.tables.files.sheet import letter, words
from evt.tables.questions import Answer, Question

_GROSS_BONUS, _TOTAL_BONUS, _EMPTY_PENALTY = 0.3, 0.2, 10
_MOST_LISTED = 15
Roles = dict[str, Column]
Given = Mapping[str, str | list[str] | None]


def column_named(table: Table, name: str, setting: str) -> Column:
    found = table.named(name)
    if len(found) > 1:
        letters = [letter(column.index) for column in found]
        raise InputError(Message("column_twice", place=table.sheet.place, name=name, setting=setting, letters=letters))
    if not found:
        names = [column.name or letter(column.index) for column in table.columns]
        names = difflib.get_close_matches(name, names, n=len(names) or 1, cutoff=0)[:15]
        raise InputError(Message("no_such_column", place=table.sheet.place, name=name, setting=setting, names=names))
    return found[0]


def stated_columns(table: Table, given: Given, role: str) -> list[Column]:
    """The columns that the study names for a role of a claims listing."""
    names = given.get(role) or []
    names = [names] if isinstance(names, str) else names
    return [column_named(table, name, f"claims.columns.{role}") for name in names]


def prefer_gross(columns: list[Column], better: re.Pattern[str]) -> list[Column]:
    """Drop the columns headed net, then those whose header lacks the `better` word; each only if some remain."""
    columns = [column for column in columns if not NET_WORD.search(words(column.name))] or columns
    return [column for column in columns if better.search(words(column.name))] or columns


def _holds_years(column: Column) -> bool:
    """Whether the cells could be years: whole years, months such as 202103, or labels such as "AY21" and 21."""
    months = column.is_numeric and column.holds_dates(numbers_too=True) and column.look == Look.NO
    labels = bool(column.sample) and (not column.is_numeric or column.numbers.max() < 100)
    return column.holds_years or months or labels


def _numeric_or_empty(column: Column) -> bool:
    """Whether the column is numeric or empty. Formulas without values look empty, and that fault is named later."""
    return column.is_numeric or not column.sample


def _could_be_part(column: Column) -> bool:
    """Whether the column could be paid or reserve amounts: it is not a flag, a count of payments or a year."""
    figures = column.figures
    small = len(figures) >= 12 and bool((figures % 1 == 0).all() and np.abs(figures).max() <= 50)
    return _numeric_or_empty(column) and not small and not (len(figures) >= 12 and column.holds_years)


def _could_be_insured(column: Column) -> bool:
    """Whether the column could be sums insured, which may be few and round but are not flags or shares of a year."""
    return _numeric_or_empty(column) and not (len(column.figures) >= 12 and np.abs(column.figures).max() <= 1)


def _status_share(column: Column) -> float:
    """The share of the sampled cells that hold a word such as "open" or "closed"."""
    return sum(bool(STATUS_WORD.search(words(str(cell)[:40]))) for cell in column.sample) / max(len(column.sample), 1)


def _holds_statuses(column: Column) -> bool:
    """Whether most cells say open or closed, or are a few codes under a header that can only mean the status."""
    plainly = column.role[1] > 1 and 0 < len(set(column.sample)) <= 8
    return _status_share(column) > 0.5 or plainly


_CONTENT: dict[str, Callable[[Column], bool]] = {
    **dict.fromkeys((*MONEY_ROLES, "count", "partial", "expense"), lambda column: column.is_numeric),
    "amount": _numeric_or_empty,
    **dict.fromkeys(("paid", "reserve"), _could_be_part),
    "sum_insured": _could_be_insured,
    "status": _holds_statuses,
    "date": lambda column: column.holds_dates(numbers_too=True),
    "year": _holds_years,
    "currency": lambda column: bool(column.sample) and not column.is_numeric,
}
"""What a column must hold to play each role. Any other role takes any column that is not empty."""


def _fits(role: str, column: Column) -> bool:
    return _CONTENT[role](column) if role in _CONTENT else bool(column.sample)


def _money_rank(rank: float, column: Column, table: Table) -> float:
    """The rank of a column of money. Within a rank, gross beats a total, which beats the rest; net is a rank lower."""
    plain = words(column.name)
    score = float(rank - 1 if rank == INCURRED and NET_WORD.search(plain) else rank)
    if GROSS_WORD.search(plain):
        score += _GROSS_BONUS
    if TOTAL_WORD.search(plain):
        score += _TOTAL_BONUS
    if not column.sample and not table.sheet.inspection.formulas:
        score -= _EMPTY_PENALTY
    return score


def candidates(table: Table) -> dict[str, list[tuple[float, Column]]]:
    """For each role, the columns whose header and content suit it, best first."""
    found: dict[str, list[tuple[float, Column]]] = {}
    for column in table.columns:
        named = [column.role, *([role_of(column.own_name)] if column.own_name != column.name else [])]
        if named[0][0] == "currency":  # "Amount in original currency"
            named.append(role_of(re.sub(r"(?i)currency|ccy|moneda|divisa|moeda|devise|w[aä]hrung", "", column.name)))
        # A header may name a role, say that the column has none (rank 0), or be unknown (rank -1).
        fitting = ((role, rank) for role, rank in named if (_fits(role, column) if role else rank == 0))
        role, rank = next(fitting, ("", 0))
        if not role and len(codes := {currency_code(str(cell)) for cell in column.sample}) > 1 and codes <= set(CODES):
            role = "currency"
        if role == "claim" and rank == 2 and column.holds_money and not _numbered(column):
            role = "amount"
        if role == "reserve" and rank == 0 and column.is_numeric and column.look == Look.NO:
            role = ""  # a "Case" that is the claim's number
        if role == "year" and column.is_numeric and not column.holds_years and column.holds_dates(numbers_too=True):
            role = "date"  # as 202103
        if role == "status":
            rank += 2 * _status_share(column)
        if role == "claim":
            rank += 0.5 * len(set(column.sample)) / len(column.sample)
        if role in MONEY_ROLES:
            rank = _money_rank(rank, column, table)
        if role:
            found.setdefault(role, []).append((rank, column))
    return {role: sorted(options, key=_likeliest_first) for role, options in found.items()}


def _likeliest_first(option: tuple[float, Column]) -> tuple[float, bool, int]:
    rank, column = option
    return -rank, bool(NET_WORD.search(words(column.name))), len(column.name)


def _numbered(column: Column) -> bool:
    """Whether the column holds identifiers: whole numbers, all different and of about one length."""
    values = column.numbers
    return bool((values % 1 == 0).all() and len(np.unique(values)) == len(values) and values.max() < 3 * values.min())


@dataclass
class Chooser:
    table: Table
    given: Given
    section: str
    remarks: RemarkLog
    roles: Roles = field(default_factory=dict)
    expenses: list[Column] = field(default_factory=list)
    """Columns of claims expenses, which are not in `table` but may be in a total."""

    def __post_init__(self) -> None:
        self.options = candidates(self.table)
        for role, name in self.given.items():
            if name:
                first = name if isinstance(name, str) else name[0]
                self.roles[role] = column_named(self.table, first, f"{self.section}.columns.{role}")

    def free(self, role: str) -> list[tuple[float, Column]]:
        return [option for option in self.options.get(role, []) if option[1] not in self.roles.values()]

    def best(self, role: str) -> list[Column]:
        options = self.free(role)
        return [column for rank, column in options if rank == options[0][0]]

    def unnamed(self, test: Callable[[Column], bool]) -> list[Column]:
        """The columns not yet used whose header says nothing that evt knows, and that pass the test."""
        unknown = (c for c in self.table.columns if c not in self.roles.values() and c.role[1] < 0)
        return [column for column in unknown if test(column)]

    def is_open(self, role: str) -> bool:
        return role not in self.roles and self.given.get(role) is None

    def ask(self, role: str, columns: list[Column]) -> InputError:
        """The error that asks the user to name the column. `columns` could serve, and the likeliest comes first."""
        values = {"place": self.table.sheet.place, "role": Message(f"role_{role}")}
        setting = f"{self.section}.columns.{role}"
        if not columns:
            names = [column.label for column in self.table.columns[:_MOST_LISTED]]
            return InputError(Message("no_column", setting=setting, columns=names, **values))
        shown = "; ".join(column.shown for column in columns[:_MOST_LISTED])
        code = "which_column" if len(columns) > 1 else "this_column"
        example = columns[0].setting(self.table.columns)
        if self.section == "claims" and role == "amount":
            answers = [
                Answer(Message("if_column", column=each.label), {"columns.amount": each.setting(self.table.columns)})
                for each in columns
            ]
            return Question(Message("which_amount", columns=shown, **values), answers)
        question = Message(code, setting=setting, columns=shown, example=example, **values)
        if role == "sum_insured" and len(columns) > 1 and not any(says(TOTAL_WORD, each.name) for each in columns):
            every = json.dumps([each.setting(self.table.columns) for each in columns], ensure_ascii=False)
            question = Message("columns_may_add", question=question, setting=setting, names=every)
        return InputError(question)

    def take(self, role: str, ask: bool = False) -> None:
        """Use the best column for the role. Between equals, ask if the choice moves the numbers."""
        options = self.free(role)
        if not options or not self.is_open(role):
            return
        best = self.best(role)
        if ask and any((column.cells != best[0].cells).any() for column in best[1:]):
            raise self.ask(role, best)
        self.roles[role] = best[0]
        if len(options) > 1 and role in ("date", "sum_insured", "premium", "class", "year"):
            others = [column.label for _, column in options[1:]]
            self.remarks.note("column_preferred", role=Message(f"role_{role}"), column=best[0].label, others=others)

    def guess(self, role: str, columns: list[Column]) -> None:
        if len(columns) != 1:
            raise self.ask(role, columns)
        self.roles[role] = columns[0]
        setting = f"{self.section}.columns.{role}"
        self.remarks.warn("column_by_content", role=Message(f"role_{role}"), column=columns[0].label, setting=setting)
