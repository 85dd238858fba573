"""The lines of business: which claims are whose, and each line's premium."""

from functools import partial

from evt.app import fields, reading, typed
from evt.app.keys import Key
from evt.app.page import Page
from evt.app.steps.data import FILES, checked
from evt.core.messages import Message
from evt.report import summary
from evt.tables.columns.layout import Table

_MOST_LINES = 30


def show(page: Page) -> None:
    lines, tables = page.keys / "lines", reading.tables_of(page.keys / "claims")
    page.caption("app_lines_help")
    if not lines.get() and (columns := _could_name_lines(tables)):
        entries = [(None, page.say("app_one_line")), *((name, name) for name in columns)]
        with page.row():
            fields.pick(page, page.view / "split", entries, None, partial(_split, lines, tables), None)
    for line in lines.entries():
        with page.box(line):
            _line(page, line, tables)
    fields.button(page, lines, "app_add_line", partial(_add, page, lines))
    if lines.get():
        with page.row():
            fields.entry(page, page.keys / "account" / "correlation", usual=Message("app_automatic"))
            fields.choice(
                page, page.keys / "account" / "model", {"pooled": page.say("app_pooled")}, None, "app_by_line"
            )
        page.later(partial(_together, page))


def _could_name_lines(tables: list[Table]) -> list[str]:
    columns = (column for table in tables for column in table.columns if column.name and not column.holds_years)
    return list(dict.fromkeys(column.name for column in columns if 1 < len(set(column.sample)) <= _MOST_LINES))


def _split(lines: Key, tables: list[Table], column: str | None) -> None:
    for value in reading.values_in(tables, column)[:_MOST_LINES] if column else ():
        lines.append({"name": value, "where": {column: [value]}})


def _add(page: Page, lines: Key) -> None:
    lines.append({"name": page.say("app_place_lines", number=len(lines.get([])) + 1)})


def _remove(page: Page, line: Key) -> None:
    page.remove(line)
    if not line.parent.get():
        (page.keys / "account").remove()


def _line(page: Page, line: Key, tables: list[Table]) -> None:
    has_file = bool((line / "claims" / "file").get())
    with page.row():
        fields.entry(page, line / "name", typed.TEXT, "field_line_name")
        fields.entry(page, line / "company" / "premium", usual=Message("app_from_the_files"))
        if not has_file:
            reading.selection(page, line / "where", tables)
    reading.offer_answers(page, line / "claims")
    page.later(partial(_claims_of, page, line))
    with page.folded(page.say("app_own_files"), has_file):
        with page.row("files"):
            for name in FILES:
                changed = partial(_another_listing, line) if name == "claims" else lambda: None
                reading.file_field(page, line / name, f"app_upload_{name}", changed)
        for name in (each for each in FILES if (line / each / "file").get()):
            reading.how_it_is_read(page, line / name, name)
        with page.row():
            for name in ("acquisition_expense", "admin_expense"):
                fields.rate(page, line / "company" / name, usual=(page.keys / "company" / name).get(0))
    fields.button(page, line, "app_remove_line", partial(_remove, page, line), ask="app_remove_sure", style="quiet")


def _another_listing(line: Key) -> None:
    (line / "where").remove()
    (line / "model" / "threshold").remove()


def _claims_of(page: Page, line: Key) -> None:
    study = page.draft.study(*FILES, "company", "lines")
    own = study.for_line(study.lines[int(line.last)])
    if own.claims.file and (found := reading.with_questions(page, partial(checked, own), line)):
        page.sentences(summary.data_read(found)[:1])


def _together(page: Page) -> None:
    if not page.root.has_faults and not any(node.about.get("style") == "error" for node in page.root.all()):
        study = page.draft.study(*FILES, "company", "lines", "account")
        warnings = checked(study).remarks.warnings if study.files() else ()
        page.bullets("title_warnings", warnings, is_open=True)
