"""A table's file and how it is read: a field for every question that the reader can ask."""

import json
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeVar

from evt.app import fields, typed, wording
from evt.app.keys import Key
from evt.app.memory import remembered
from evt.app.page import Page
from evt.core.errors import InputError
from evt.core.messages import Message
from evt.core.settings import Settings, SettingsError
from evt.tables.columns.layout import Table
from evt.tables.files.sheet import labels
from evt.tables.options import CatastropheColumns, ClaimColumns, HistoryColumns, PolicyColumns, TableOptions
from evt.tables.questions import Asked
from evt.tables.sources import open_tables

Answer = TypeVar("Answer")
_COLUMNS: dict[str, type[Settings]] = {
    "claims": ClaimColumns,
    "policies": PolicyColumns,
    "history": HistoryColumns,
    "catastrophes": CatastropheColumns,
}
_ADDED_UP = ("amount", "paid", "reserve", "expenses", "sum_insured", "sd")
_ENCODINGS = {"utf-8": "UTF-8", "cp1252": "Windows-1252", "cp850": "DOS", "mac_roman": "Mac", "utf-16": "UTF-16"}
_UNITS = {1: "app_units", 1e3: "app_thousands", 1e6: "app_millions", -1: "app_negative"}
_MOST_VALUES, _MOST_FILES = 200, 6
_OUTLIVE_A_FILE = ("inflation", "index", "exposure", "name")


def file_field(page: Page, block: Key, label: str, changed: Callable[[], None] = lambda: None) -> None:
    """The file's name, with buttons to choose, replace or remove it. How the old one was read is forgotten."""

    def put(uploads: list[fields.Upload]) -> None:
        changed()
        forget_reading(block)
        (block / "file").set(page.draft.stored(*uploads[0]) if uploads else None)

    path = (block / "file").get()
    with page.inside(page.add("group", style="file", title=page.say(label))):
        page.add("text", text=path.name if path else page.say("app_no_file"), style="" if path else "caption")
        fields.upload(page, (block / "file").name, "app_replace" if path else "app_choose_file", put)
        if path and isinstance(block.path[-1], str):
            fields.button(page, block, "app_remove", partial(put, []), ask="app_remove_file_sure")


def forget_reading(block: Key) -> None:
    for name in [name for name in block.get({}) if name not in _OUTLIVE_A_FILE]:
        if name != "development" or (block / name).get() is not False:
            (block / name).remove()


def tables_of(source: Key) -> list[Table]:
    """The tables of this block's file; none if it cannot be opened, which reading the study will ask about."""
    path, options = (source / "file").get(), {name: (source / name).get() for name in ("encoding", "separator")}

    def opened() -> list[Table]:
        try:
            return open_tables(path, TableOptions(**options), "claims")
        except InputError:
            return []

    return remembered("tables", (path, options), opened, _MOST_FILES) if path else []


def _on_its_sheets(block: Key, tables: list[Table]) -> list[Table]:
    named = (block / "sheet").get([])
    return [table for table in tables if table.sheet.name in ([named] if isinstance(named, str) else named)] or tables


def how_it_is_read(page: Page, block: Key, kind: str, source: Key | None = None) -> None:
    """`source` is the block that has the file, if this table is a sheet of another's."""
    tables = tables_of(source or block)
    sheets = {table.sheet.name: table.sheet.name for table in tables if table.sheet.name}
    tables = _on_its_sheets(block, tables)
    headers = {column.setting(table.columns): column.label for table in tables for column in table.columns}
    name = (block / "file").get().name if kind == "catastrophes" else Message(f"app_{kind}")
    with page.folded(page.say("app_how_read", name=name)):
        with page.row():
            if len(sheets) > 1:
                fields.ticks(page, block / "sheet", sheets, none="" if source else None)
            fields.choice(page, block / "decimal", {".": "1,234.56", ",": "1.234,56"})
            fields.choice(page, block / "unit", {unit: page.say(code) for unit, code in _UNITS.items()})
            if not sheets:
                fields.choice(page, block / "separator", {",": ",", ";": ";", "\t": page.say("app_tab"), "|": "|"})
                fields.choice(page, block / "encoding", _ENCODINGS)
            selection(page, block / "where", tables)
            _of_its_kind(page, block, kind, headers)
        page.add("heading", text=page.say("field_columns"), is_minor=True)
        with page.row():
            for role in (field.alias or name for name, field in _COLUMNS[kind].model_fields.items()):
                if role in _ADDED_UP:
                    fields.ticks(page, block / "columns" / role, headers, none="")
                else:
                    fields.choice(page, block / "columns" / role, headers | {"": page.say("app_none")})


def _of_its_kind(page: Page, block: Key, kind: str, headers: dict[str, str]) -> None:
    if kind == "catastrophes":
        fields.entry(page, block / "years", label="field_simulated_years")
        return
    fields.choice(page, block / "day_first", {True: page.say("app_day_first"), False: page.say("app_month_first")})
    if kind == "claims":
        rows = {"claim": page.say("app_add_movements"), "": page.say("app_each_a_claim")}
        fields.choice(page, block / "combine_by", rows)
        fields.choice(page, block / "expenses_in_amount", {True: page.say("yes"), False: page.say("no")})
        fields.entry(page, block / "years")
    if kind != "policies":
        fields.ticks(page, block / "balances", headers, none=[])
    fields.entry(page, block / "rates", typed.Pairs("text", "amount"))


def selection(page: Page, where: Key, tables: list[Table]) -> None:
    """Select rows by one column. A saved study's selections by further columns are shown too."""
    columns = {column.name: column for table in tables for column in table.columns if column.name}
    chosen = list(where.get({}))
    entries = [(None, page.say("app_all_rows")), *((name, name) for name in {**columns, **dict.fromkeys(chosen)})]
    fields.pick(page, where, entries, next(iter(chosen), None), lambda name: where.set(name and {name: []}), None)
    for name in chosen:
        values = values_in(tables, name)[:_MOST_VALUES]
        fields.ticks(page, where / name, {value: value for value in values}, "app_keep_values", empty=[])


def values_in(tables: list[Table], name: str) -> list[str]:
    columns = (column for table in tables for column in table.columns if column.name == name)
    return sorted({label for column in columns for label in set(labels(column.cells))} - {""})


def offer_answers(page: Page, block: Key) -> None:
    """Let the page take an answer that the reader has tried, as settings of this [claims] block."""

    def answer(changes: dict[str, Any]) -> None:
        for name, value in changes.items():
            role = name.removeprefix("columns.")
            if role != name or name in ("combine_by", "balances"):
                (block / name if role == name else block / "columns" / role).set(value)

    page.changes[f"{block.name}!answer"] = lambda text: answer(json.loads(text))


def with_questions(page: Page, read: Callable[[], Answer], owner: Key | None = None) -> Answer | None:
    """What `read` gives, or None while it has a question. The answers and the fields that settle it stand under it."""
    try:
        return read()
    except SettingsError:
        raise
    except InputError as error:
        owner, message = owner or page.owner, error.message
    answers, name = list(_answers(message)), f"{(owner / 'claims').name}!answer"
    with page.inside(page.add("group", style="question")):
        if answers and name in page.changes:
            page.notice("error", wording.said(_question(message), page.language).text)
            for each in answers:
                label = wording.said(each, page.language).text
                page.add("button", name, label=label, value=json.dumps(each.values["changes"]), style="answer")
            return None
        page.notice("error", message)
        with page.row():
            for key in wording.keys_named(message):
                page.take(".".join(filter(None, [owner.name, key])))
    return None


def _answers(message: object) -> Iterator[Message]:
    if isinstance(message, Message):
        yield from [message] if "changes" in message.values else ()
        for value in message.values.values():
            yield from _answers(value)


def _question(message: Any) -> Message:
    """The question without its answers."""
    return message.values["first"] if isinstance(message, Asked) else _question(message.values["what"])
