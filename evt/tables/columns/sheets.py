"""Chooses the sheets of a workbook that hold the claims or the policies."""

import re

from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog
from evt.tables.columns.layout import Column, Table
from evt.tables.columns.matching import Given, candidates
from evt.tables.columns.not_listings import what_else
from evt.tables.columns.valuations import has_dated_amounts
from evt.tables.columns.vocabulary import CLAIMS_SHEET, EXPOSURE_WORD, POLICY_SHEET, says
from evt.tables.files.sheet import words

_KEY_ROLES = {"claims": ("amount", "paid", "reserve"), "policies": ("sum_insured", "premium"), "history": ("premium",)}
_BARE_NUMBER = ("n", "no", "nr", "num", "number", "numero")


def _key_columns(table: Table, section: str, given: Given) -> tuple[str, ...]:
    """The headers of the money columns. Sheets that share them are parts of one table."""
    stated = [name if isinstance(name, str) else name[0] for role in _KEY_ROLES[section] if (name := given.get(role))]
    if stated:
        return tuple(stated) if all(map(table.named, stated)) else ()
    if section == "claims" and has_dated_amounts(table):
        return ("valuations",)
    found = candidates(table)
    return tuple(words(found[role][0][1].name) for role in _KEY_ROLES[section] if role in found)


def holds_policies(table: Table) -> bool:
    found, name = candidates(table), words(table.sheet.name)
    is_named = bool(POLICY_SHEET.search(name))
    # On a sheet called a profile, a bare "No." counts the risks.
    has_claims = any(not is_named or words(each.name) not in _BARE_NUMBER for _, each in found.get("claim", []))
    if CLAIMS_SHEET.search(name) or has_claims or not len(table.rows):
        return False
    if is_named:
        return any(column.is_numeric for column in table.columns)
    losses = {"amount", "paid", "reserve"} & set(found)
    return not losses and "sum_insured" in found and bool({"policy", "premium", "count"} & set(found))


def warn_of_unused(tables: list[Table], remarks: RemarkLog) -> None:
    """Name the sheets, of those that nothing has read, which tell of the size of the business."""

    def is_of_the_business(column: Column) -> bool:
        return column.is_numeric and (column.role[0] in ("premium", "sum_insured") or says(EXPOSURE_WORD, column.name))

    of_no_claims = (table for table in tables if not _key_columns(table, "claims", {}))
    if names := [table.sheet.name for table in of_no_claims if any(map(is_of_the_business, table.columns))]:
        remarks.warn("sheets_not_used", names=names)


def choose_tables(
    tables: list[Table], wanted: str | list[str] | None, given: Given, section: str, remarks: RemarkLog
) -> list[Table]:
    file, tables = tables[0].sheet.file, [table for table in tables if len(table.rows)]
    if wanted is not None and tables[0].sheet.name:
        by_name = {words(table.sheet.name): table for table in tables} | {table.sheet.name: table for table in tables}
        asked = [wanted] if isinstance(wanted, str) else wanted
        chosen = [by_name.get(name) or by_name.get(words(name)) for name in asked]
        if not chosen or None in chosen:
            names = [table.sheet.name for table in tables]
            raise InputError(Message("no_such_sheet", file=file, name=wanted, section=section, names=names))
        return list(dict.fromkeys(filter(None, chosen)))
    if len(tables) == 1:
        return tables

    visible = [table for table in tables if not table.sheet.hidden] or tables
    suited = [table for table in visible if holds_policies(table) == (section == "policies")] or visible
    if section == "claims":
        suited = [table for table in suited if not what_else(table)] or suited
    groups: dict[tuple[str, ...], list[Table]] = {}
    for table in suited:
        key, found = _key_columns(table, section, given), candidates(table)
        dated = bool({"date", "year"} & set(found)) and section == "claims"
        # A summary by year shares the amount's header with the listing, but not the rest.
        rest = ("date" in found, dated, "claim" in found)
        unnamed = ("", *(words(column.name) for column in table.columns))
        groups.setdefault((*key, str(rest)) if key else unnamed, []).append(table)

    def size(group: list[Table]) -> int:
        return sum(len(table.rows) for table in group)

    named = [group for key, group in groups.items() if key[0]] or list(groups.values())
    best, *others = sorted(named, key=size, reverse=True)
    rivals = [group for group in others if size(group) > max(0.2 * size(best), 15) or size(group) == size(best)]
    if rivals or _overlap(best, section, given):
        names = [table.sheet.name for group in (best, *rivals) for table in group]
        largest = max(best, key=lambda table: len(table.rows)).sheet.name
        code = "which_sheet" if rivals else "sheets_overlap"
        raise InputError(Message(code, file=file, names=names, section=section, example=largest))
    if len(best) > 1:
        remarks.note("sheets_joined", names=[table.sheet.name for table in best])
    unread = [table for group in others for table in group]
    unread += [table for table in tables if table not in visible and _key_columns(table, section, given)]
    if unread:
        remarks.warn("sheets_not_read", names=[table.sheet.name for table in unread], section=section)
    return best


def _overlap(tables: list[Table], section: str, given: Given) -> bool:
    """Whether one sheet largely repeats the others, as a copy, a later valuation or a list of recoveries does."""
    if len(tables) < 2:
        return False
    if section == "policies":  # the same policies rightly come back each year
        return not all("year" in candidates(table) or table.sheet.name.strip()[-4:].isdigit() for table in tables)
    seen: set[tuple[object, ...]] = set()
    for table in sorted(tables, key=lambda table: -len(table.rows)):
        found = candidates(table)
        columns = [found[role][0][1] for role in ("date", "year", "claim") if role in found]
        if not ("claim" in found and len(columns) > 1):  # two valuations of a claim differ only in the amount
            columns += [found[role][0][1] for role in ("amount", "paid") if role in found]
        rows = set(zip(*(column.cells for column in columns or table.columns), strict=True))
        of_recoveries = "claim" in found and re.search(r"recover|recuper|salvage|\bnet", words(table.sheet.name))
        if len(rows & seen) > len(rows) / 2 or of_recoveries:
            return True
        seen |= rows
    return False
