"""The files, and how they were read."""

import copy
from functools import partial

from evt.app import fields, reading
from evt.app.jobs import Job
from evt.app.memory import remembered
from evt.app.page import Page
from evt.core.errors import InputError
from evt.core.messages import Message
from evt.report import summary
from evt.study import pipeline
from evt.study.findings import Read
from evt.study.results.record import excluded_rows
from evt.study.results.tables import money_table, reconciliation_table
from evt.study.settings.schema import Study

FILES = ("claims", "policies", "history")
_LARGEST, _EXCLUDED = 10, 200


def checked(study: Study) -> Read:
    return remembered("read", study, lambda: pipeline.check(study), 2)


def show(page: Page) -> None:
    claims = page.keys / "claims"
    with page.row("files"):
        reading.file_field(page, claims, "app_upload_claims", partial(_another_listing, page))
        for name in FILES[1:]:
            reading.file_field(page, page.keys / name, f"app_upload_{name}")
    for state in (each for each in ("copied", "carried") if (page.view / each).get()):
        page.notice("info", Message(f"app_{state}"))
    has_listing = bool((claims / "file").get())
    if has_listing:
        reading.offer_answers(page, claims)
        page.later(partial(_listing, page))
        with page.folded(page.say("app_checks"), bool((claims / "control").get())), page.row():
            fields.entry(page, claims / "control" / "claims", label="field_control_claims")
            fields.entry(page, claims / "control" / "total", label="field_control_total")
            fields.switch(page, page.keys / "accept_slips")
    else:
        page.notice("info", Message("app_start"))
    for name in FILES:
        if (page.keys / name / "file").get():
            reading.how_it_is_read(page, page.keys / name, name)
        elif has_listing and len(reading.tables_of(claims)) > 1:
            reading.how_it_is_read(page, page.keys / name, name, claims)


def _another_listing(page: Page) -> None:
    """Forget what belongs to the old workbook. If it had an answer, that is what the new one is compared with."""
    if (page.keys / "claims" / "file").get() is None:
        return
    if outcome := Job.of(page.draft, "answer").outcome:
        page.draft.previous = copy.deepcopy(outcome.found.study.stated())
    (page.view / "copied").remove()
    (page.view / "carried").set(bool(page.draft.previous) or None)
    (page.keys / "accept_slips").remove()
    lines = [line for line in (page.keys / "lines").entries() if (line / "claims" / "file").get() is None]
    for owner in (page.keys, *lines):
        (owner / "model" / "threshold").remove()
        for block in (owner / name for name in FILES if (owner / name / "file").get() is None):
            reading.forget_reading(block)


def _listing(page: Page) -> None:
    def read() -> Read:
        found = checked(page.draft.study(*FILES, "company"))
        is_counted = not (page.keys / "lines").get() and not (page.keys / "model" / "frequency" / "mean").get()
        if is_counted and found.inputs.listing.history.exposed_years is None:
            raise InputError(Message("no_years"))  # the run would ask, on a step that has no field for it
        return found

    if (found := reading.with_questions(page, read)) is None:
        return
    claims = found.inputs.listing
    page.sentences([*summary.what_a_row_is(found), *summary.data_read(found)])
    page.bullets("title_warnings", found.remarks.warnings, is_open=True)
    with page.row("tables"):
        page.table("largest_read", claims.largest(_LARGEST), "title_largest_read")
        page.table("by_year", claims.totals_by_year(), "title_by_year")
        page.table("reconciliation", reconciliation_table(claims), "sheet_reconciliation")
        page.table("money_columns", money_table(claims), "sheet_money_columns")
    if len(claims.excluded):
        with page.folded(f"{page.say('sheet_excluded')} ({len(claims.excluded)})"):
            page.table("excluded", excluded_rows(claims.excluded.head(_EXCLUDED))[["sheet", "row", "reason", "amount"]])
    page.bullets(
        "title_how_read", found.remarks.notes, any(each.code == "sheets_joined" for each in found.remarks.notes)
    )
