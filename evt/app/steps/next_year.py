"""From the past years to the next, and the catastrophe tables."""

from functools import partial
from typing import Any

from evt.app import fields, reading, typed
from evt.app.keys import Key
from evt.app.page import Page
from evt.app.steps.data import FILES, checked
from evt.core.messages import Message
from evt.report import account_summary, summary
from evt.study.results.catastrophe_tables import perils_table
from evt.study.results.pack_tables import steps_table
from evt.study.settings.schema import Study

_BY_YEAR = typed.Pairs("year", "amount")


def study_of(page: Page, *blocks: str) -> Study:
    """The study of the page's line, or else of all lines together."""
    if page.line is None:
        return page.draft.study(*FILES, "company", "model", *blocks)
    study = page.draft.study(*FILES, "company", "model", "lines", *blocks)
    return study.for_line(study.lines[page.line])


def show(page: Page) -> None:
    page.line_tabs("app_all_lines")
    claims, model = page.owner / "claims", page.owner / "model"
    if page.line is not None:
        page.caption("app_line_inherits")
    with page.row():
        _period(page, claims / "period")
        fields.day(page, claims / "valued_at")
        fields.entry(page, claims / "reporting_threshold")
        fields.rate(page, claims / "inflation", usual=(page.keys / "claims" / "inflation").get())
        for key in (claims / "development", model / "trend"):
            fields.choice(page, key, {"auto": page.say("yes"), False: page.say("no")})
        _attritional_losses(page, model / "attritional")
    with page.folded(page.say("app_by_year"), any((claims / name).get() for name in ("index", "exposure"))), page.row():
        fields.entry(page, claims / "index", _BY_YEAR)
        fields.entry(page, claims / "exposure", _BY_YEAR)
        fields.switch(page, claims / "keep_thin_years")
    with page.folded(page.say("app_long_tail"), bool((model / "payments").get())), page.row():
        for name in ("payments", "attritional_payments"):
            fields.entry(page, model / name, typed.Several("percent", always=True), usual=Message("app_automatic"))
    with page.folded(page.say("field_events"), isinstance((model / "events").get(), dict)), page.row():
        for name in ("frequency", "claims"):
            fields.entry(page, model / "events" / name, label=f"field_events_{name}")
    page.later(partial(_results, page))
    _catastrophes(page, page.owner / "catastrophes")


def _period(page: Page, period: Key) -> None:
    def put(end: int, value: Any) -> None:
        ends = list(period.get(["", ""]))
        ends[end] = value or ""
        period.set(ends if any(ends) else None)

    for end, name in enumerate(("from", "to")):
        fields.day(page, period / end, f"field_{name}", put=partial(put, end))


def _attritional_losses(page: Page, key: Key) -> None:
    is_stated = isinstance(key.get(), dict)
    entries = [(None, "app_small_history"), ("stated", "app_small_stated"), (False, "app_none")]
    now = "stated" if is_stated else False if key.get() is False else None

    def put(source: Any) -> None:
        key.set({"loss_ratio": ""} if source == "stated" else source)

    fields.pick(page, key, [(value, page.say(code)) for value, code in entries], now, put, None)
    if is_stated:
        ratio = key / "loss_ratio"
        fields.entry(page, ratio, typed.PERCENT, "field_small_loss_ratio", put=partial(fields.keep_place, ratio))
        fields.rate(page, key / "sd")


def _catastrophes(page: Page, tables: Key) -> None:
    page.heading("sheet_perils")
    if page.line is None and (page.keys / "lines").get():
        page.caption("app_perils_of_lines")
    for table in tables.entries():
        with page.box(table):
            with page.row():
                fields.entry(page, table / "name", typed.TEXT, "field_peril", (table / "file").get().stem)
                reading.file_field(page, table, "field_peril_file")
            reading.how_it_is_read(page, table, "catastrophes")
            fields.button(page, table, "app_remove", partial(page.remove, table), ask="app_remove_sure", style="quiet")

    def add(sent: list[fields.Upload]) -> None:
        path = page.draft.stored(*sent[0])
        taken = [table.get("name", table["file"].stem) for table in tables.get([])]
        tables.append({"file": path} | ({"name": f"{path.stem} {len(taken) + 1}"} if path.stem in taken else {}))

    fields.upload(page, f"{tables.name}!add", "app_upload_catastrophe", add)


def _results(page: Page) -> None:
    study = study_of(page, "catastrophes")
    if not study.files() or not (found := reading.with_questions(page, partial(checked, study))):
        return
    if page.line is None and (page.keys / "lines").get():
        page.caption("app_see_each_line")
    elif found.inputs.claims:
        page.table("as_if", steps_table(found.inputs.claims), "sheet_as_if")
        page.sentences(summary.developed(found))
    page.sentences(account_summary.tables_read(found))
    page.table("perils", perils_table(list(found.inputs.perils)))
    page.bullets("title_warnings", found.remarks.warnings, is_open=True)
    of_tables = [note for note in found.remarks.notes if note.code.startswith("cat_")]
    page.bullets("title_how_read", of_tables, is_open=True)
    page.bullets("title_assumptions", found.remarks.assumptions)
