"""How each file is read: a field for every question that the reader can ask."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

import streamlit as st

from evt.app import fields
from evt.app.session import FILES, Block, block, draft, widget_key
from evt.app.widgets import plain, remembered, say
from evt.core.errors import InputError
from evt.core.messages import Message, text_of
from evt.core.messages.plain import Plain
from evt.tables.cells.numbers import CODES
from evt.tables.columns.layout import Table
from evt.tables.files.sheet import labels
from evt.tables.options import CatastropheColumns, ClaimColumns, HistoryColumns, PolicyColumns, TableOptions
from evt.tables.sources import open_tables

Fields = dict[str, Callable[[], None]]
Answer = TypeVar("Answer")
_COLUMNS = {
    "claims": ClaimColumns,
    "policies": PolicyColumns,
    "history": HistoryColumns,
    "catastrophes": CatastropheColumns,
}
_ENCODINGS = {"utf-8": "UTF-8", "cp1252": "Windows (Western)", "cp850": "DOS", "mac_roman": "Mac", "utf-16": "UTF-16"}
_MOST_VALUES = 200  # of a column that rows are selected by


def sections() -> dict[str, Block]:
    """Each table's settings, by their place in the study. The policies and the history may be sheets of the listing."""
    own = {name: block(name) for name in FILES if "file" in block(name) or "file" in block("claims")}
    perils = enumerate(draft().get("catastrophes", []), 1)
    return own | {f"catastrophes[{number}]": each for number, each in perils if "file" in each}


def _tables(section: str, settings: Block) -> list[Table]:
    source = settings if "file" in settings else block("claims")
    options = TableOptions(encoding=source.get("encoding"), separator=source.get("separator"))

    def opened() -> list[Table]:
        try:
            return open_tables(Path(source["file"]), options, section)
        except InputError:  # reading the study will ask about it
            return []

    return remembered(f"tables_{section if source is settings else 'claims'}", (source["file"], options), opened)  # type: ignore[no-any-return]


def fields_of(section: str, settings: Block) -> Fields:
    tables, kind = _tables(section, settings), section.partition("[")[0]
    sheets = {table.sheet.name: table.sheet.name for table in tables if table.sheet.name}
    tables = [table for table in tables if table.sheet.name == settings.get("sheet")] or tables
    headers = {column.setting(table.columns): column.label for table in tables for column in table.columns}
    found: Fields = {}

    def add(key: str, draw: Callable[..., None], *more: object) -> None:
        found[f"{section}.{key}"] = partial(draw, settings, f"{section}.{key}", *more)

    if len(sheets) > 1:
        add("sheet", fields.choice, sheets)
    for name, field in _COLUMNS[kind].model_fields.items():  # type: ignore[attr-defined]
        role = field.alias or name
        label, key = f"cat_role_{role}" if kind == "catastrophes" else f"role_{role}", f"{section}.columns.{role}"
        columns = settings.setdefault("columns", {})
        found[key] = partial(fields.choice, columns, key, headers | {"": say("app_none")}, label)
    add("decimal", fields.choice, {".": "1,234.56", ",": "1.234,56"})
    units = {1: say("app_units"), 1e3: say("app_thousands"), 1e6: say("app_millions"), -1: say("app_negative")}
    add("unit", fields.choice, units)
    if not sheets:
        add("separator", fields.choice, {",": ",", ";": ";", "\t": say("app_tab"), "|": "|"})
        add("encoding", fields.choice, _ENCODINGS)
    found[f"{section}.where"] = partial(_selection, settings, section, tables)
    if kind == "catastrophes":
        add("years", fields.figure, "field_simulated_years")
        return found
    add("day_first", fields.choice, {True: say("app_day_first"), False: say("app_month_first")})
    found[f"{section}.rates"] = partial(_exchange_rates, settings, section)
    if kind == "claims":
        add("combine_by", fields.choice, {"claim": say("app_add_movements")})
        add("years", fields.figure)
        add("valued_at", fields.day)
        add("reporting_threshold", fields.figure)
        found["claims.period"] = partial(_period, settings)
    return found


def _period(settings: Block) -> None:
    ends = dict(zip(("from", "to"), settings.get("period", ()), strict=False))
    for end in ("from", "to"):
        fields.day(ends, f"claims.period.{end}")
    fields.put(settings, "period", [ends["from"], ends["to"]] if len(ends) == 2 else None)
    if len(ends) == 1:
        st.warning(say("app_both_dates"))


def _selection(settings: Block, section: str, tables: list[Table]) -> None:
    """Draw the fields that select rows by one column. A saved study's selections by other columns are kept."""
    where = dict(settings.get("where", {}))
    columns = {column.name: column for table in tables for column in table.columns if column.name}
    chosen = {"where": next(iter(where), None)}
    before = where.pop(chosen["where"], [])
    fields.choice(chosen, f"{section}.where", {name: name for name in columns}, usual=say("app_all_rows"))
    if (name := chosen.get("where")) in columns:
        earlier = before if isinstance(before, list) else [before]
        known = [str(each) for each in earlier] if name in settings.get("where", {}) else []
        values = list(dict.fromkeys([*known, *sorted(set(labels(columns[name].cells)))[:_MOST_VALUES]]))
        before = st.multiselect(say("app_keep_values"), values, known, key=widget_key(f"{section}.where.{name}"))
    if name and before:
        where = {name: before} | where
    if where or settings.get("where"):
        fields.put(settings, "where", where or None)


def _exchange_rates(settings: Block, section: str) -> None:
    rates = settings.setdefault("rates", {})
    options, key = list(dict.fromkeys([*rates, *CODES])), widget_key(f"{section}.rates")
    codes = st.multiselect(say("field_rates"), options, list(rates), key=key, accept_new_options=True)
    for code in set(rates) - set(codes):
        del rates[code]
    for code in codes:
        label = plain(Message("app_worth", currency=code))
        typed = st.text_input(label, fields.written(rates.get(code)), key=widget_key(f"{section}.rates.{code}"))
        if (value := fields.typed(typed, False, False)) is not None:
            rates[code] = value


def asked(question: Message | str, offered: Fields) -> list[str]:
    """List the offered fields that can answer a question, which are those of the settings that it names."""
    names = re.findall(r"(?:claims|policies|history|catastrophes\[\d+\])\.[a-z_.]*[a-z]", text_of(question, "en"))
    return [key for key in offered if any(key == name or key.startswith(f"{name}.") for name in names)]


def with_questions(
    read: Callable[[], Answer], shown: tuple[str, ...] = (), elsewhere: tuple[str, ...] = ()
) -> Answer | None:
    """What `read` gives, or None while it has a question. The fields that answer one stand under it.

    The `shown` sections have all their other fields in a box, but for those that this step has `elsewhere`.
    """
    by_section = {section: fields_of(section, settings) for section, settings in sections().items()}
    offered = {key: draw for own in by_section.values() for key, draw in own.items() if key not in elsewhere}
    before = repr(draft())
    answer, named = None, []
    try:
        answer = read()
    except InputError as error:
        named = asked(error.message, offered)
        st.error(plain(Plain(error.message) if named and isinstance(error.message, Message) else error.message))
        fields.in_columns(*(offered[key] for key in named))
    for section in (each for each in by_section if each.startswith(shown)):
        name = Message(f"app_{section}") if section in FILES else Path(sections()[section]["file"]).name
        others = [draw for key, draw in by_section[section].items() if key in offered and key not in named]
        with st.expander(plain(Message("app_how_read", name=name))):
            fields.in_columns(*others)
    if repr(draft()) != before:
        st.rerun()
    return answer
