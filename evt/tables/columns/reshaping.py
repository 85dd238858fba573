"""Listings that are laid out across columns or across sheets, turned into one table with a row a claim."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog
from evt.tables.columns.layout import Column, Table
from evt.tables.columns.matching import Given, candidates
from evt.tables.columns.sheets import choose_tables
from evt.tables.columns.valuations import has_dated_amounts
from evt.tables.columns.vocabulary import YEAR_WORD, is_plain_amount, role_of
from evt.tables.files.sheet import labels, words
from evt.tables.grain import Groups, Kind, kind_of

_FEWEST_YEARS = 3
_YEAR = re.compile(r"(?<!\d)(?:(?:19|20)\d\d|\d\d?)(?!\d)")


def years_across(table: Table) -> list[Column]:
    """The columns, if each lists the claims of one year from the top down, and a row therefore means nothing."""
    years = [column for column in table.columns if column.is_numeric and _is_a_year(column.name)]
    rest = [column for column in table.columns if column not in years and column.sample]
    if len(years) < _FEWEST_YEARS or any(not _counts_the_rows(column) for column in rest):
        return []
    filled = np.array([column.cells != "" for column in years])
    lengths = filled.sum(axis=1)
    if (np.diff(filled.astype(int), axis=1) > 0).any() or (np.diff(lengths) == -1).all():
        return []  # a gap, or a triangle
    values = np.array([column.rough_numbers(len(table.rows)) for column in years]).T
    if (values == 0).mean() > 0.1:
        return []  # the payments of each year, with a claim on each row
    is_sorted = all(
        np.all(np.diff(each[~np.isnan(each)]) <= 0) or np.all(np.diff(each[~np.isnan(each)]) >= 0) for each in values.T
    )
    by_row = Groups.of(np.nonzero(~np.isnan(values))[0])
    return years if is_sorted or kind_of(by_row, values[~np.isnan(values)]) == Kind.MOVEMENTS else []


def _is_a_year(header: str) -> bool:
    """Whether the header is a year, as "2021", "Year 3" and "Claims 2021" are, and "Paid 2021" and "Dev 3" are not."""
    found = _YEAR.findall(header)
    rest = YEAR_WORD.sub("", words(_YEAR.sub("", header))).strip()
    is_year = len(found) == 1 and (len(found[0]) == 4 or bool(YEAR_WORD.search(words(header))))
    return is_year and (not rest or (is_plain_amount(rest) and role_of(rest)[0] not in ("paid", "reserve")))


def _counts_the_rows(column: Column) -> bool:
    return column.is_numeric and np.array_equal(
        column.rough_numbers(len(column.cells)), np.arange(len(column.cells)) + 1
    )


def stacked(table: Table, years: list[Column]) -> Table:
    """The columns one under another. Each claim keeps its row's number, and takes its column's calendar year."""
    filled = [np.flatnonzero(column.cells != "") for column in years]
    amounts = np.concatenate([column.cells[rows] for column, rows in zip(years, filled, strict=True)])
    columns = [Column(years[0].index, "Amount", "Amount", amounts)]
    numbers = [_YEAR.findall(column.name)[0] for column in years]
    if all(len(number) == 4 for number in numbers):
        of_each = np.repeat(np.array(numbers, dtype=object), [len(rows) for rows in filled])
        columns.append(Column(years[1].index, "Year", "Year", of_each))
    rows = np.concatenate(filled)
    cells = np.column_stack([column.cells for column in columns])
    return replace(table, header_row=0, rows=table.rows[rows], cells=cells, columns=tuple(columns))


def claims_tables(
    tables: list[Table], wanted: str | list[str] | None, given: Given, remarks: RemarkLog
) -> tuple[list[Table], tuple[str, ...]]:
    """The tables of the listing, and the names of the sheets that they were made of."""
    names = {words(name) for name in np.atleast_1d(wanted or [])}
    among = [table for table in tables if words(table.sheet.name) in names] if names else tables
    paid, reserve = ([table for table in among if _part_held(table) == role] for role in ("paid", "reserve"))
    totals = [table for table in among if role_of(table.sheet.name)[0] == "amount"]
    if len(paid) == len(reserve) == 1 and not totals and len(names) in (0, 2):
        sheets = paid[0].sheet.name, reserve[0].sheet.name
        remarks.note("sheets_side_by_side", paid=sheets[0], reserve=sheets[1])
        return [_side_by_side(paid[0], reserve[0])], sheets
    chosen = choose_tables(tables, wanted, given, "claims", remarks)
    return chosen, tuple(table.sheet.name for table in chosen)


def _part_held(table: Table) -> str:
    """Whether a sheet has only the "paid" or only the "reserve" part of its claims, by its name or headers."""
    if not len(table.rows) or table.sheet.hidden:
        return ""
    by_name = role_of(table.sheet.name)[0]
    by_header = {column.role[0] for column in _amounts(table)} & {"paid", "reserve"}
    if by_name in ("paid", "reserve") and by_header <= {by_name} and _amounts(table):
        return by_name
    return by_header.pop() if len(by_header) == 1 and "amount" not in candidates(table) else ""


def _amounts(table: Table) -> list[Column]:
    dated = has_dated_amounts(table)
    return [
        column
        for column in table.columns
        if column.is_numeric
        and not column.holds_years
        and (
            column.role[0] in ("amount", "paid", "reserve")
            or (dated and not column.role[0] and _YEAR.search(column.name))
        )
    ]


def _side_by_side(paid: Table, reserve: Table) -> Table:
    """The sheet of payments with each claim's reserve beside it, and then the claims that have only a reserve."""
    keys = [_keys(table, other) for table, other in ((paid, reserve), (reserve, paid))]
    in_same_order = keys[0].equals(keys[1])
    if not in_same_order and (not all(each.is_unique for each in keys) or "claim" not in candidates(paid)):
        raise InputError(
            Message("sheets_do_not_match", file=paid.sheet.file, paid=paid.sheet.name, reserve=reserve.sheet.name)
        )
    matched = np.arange(len(paid.rows)) if in_same_order else keys[1].get_indexer(keys[0])
    only_reserved = np.setdiff1d(np.arange(len(reserve.rows)), matched)
    columns, width = [], paid.cells.shape[1]
    for column in paid.columns:
        same = [] if column in _amounts(paid) else reserve.named(column.name)
        below = same[0].cells[only_reserved] if same else np.full(len(only_reserved), "", object)
        columns.append(replace(_named(column, paid, "Paid"), cells=np.append(column.cells, below)))
    for column in _amounts(reserve):
        cells = np.append(np.where(matched >= 0, column.cells[matched], ""), column.cells[only_reserved])
        columns.append(replace(_named(column, reserve, "Outstanding"), index=width + column.index, cells=cells))
    cells = np.full((len(paid.rows) + len(only_reserved), width + reserve.cells.shape[1]), "", object)
    for column in columns:
        cells[:, column.index] = column.cells
    rows = np.append(paid.rows, reserve.rows[only_reserved])
    return replace(paid, header_row=0, rows=rows, cells=cells, columns=tuple(columns))


def _keys(table: Table, other: Table) -> pd.Index:
    """What tells the sheet's claims apart: their number, or else all the columns that both sheets have."""
    found = candidates(table).get("claim", [])
    shared = [each for each in table.columns if each not in _amounts(table) and other.named(each.name)]
    columns = [found[0][1]] if found and found[0][1] in shared else shared
    return pd.MultiIndex.from_arrays(
        [labels(column.cells) for column in columns] or [np.arange(len(table.rows), dtype=object)]
    )


def _named(column: Column, table: Table, part: str) -> Column:
    """The column under a header that says which part it is, if it is one of the sheet's amounts."""
    if column not in _amounts(table) or column.role[0] in ("paid", "reserve"):
        return column
    name = f"{part} {column.name}" if column.role[0] != "amount" else " ".join([part, *_YEAR.findall(column.name)])
    return replace(column, name=name, own_name=name)
