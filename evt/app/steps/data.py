"""Step 1: the files, and how they were read."""

import streamlit as st

from evt.app import fields, reading, widgets
from evt.app.session import FILES, block, draft, study_of
from evt.app.widgets import remembered, say
from evt.core.errors import InputError
from evt.core.messages import Message
from evt.report import summary
from evt.study import pipeline
from evt.study.findings import Read
from evt.study.results.record import excluded_rows
from evt.study.results.tables import money_table, reconciliation_table
from evt.study.stages.inputs import KeptListings
from evt.study.stages.lines import read

READ = (*FILES, "catastrophes", "lines", "account", "company")
OF_THE_PAST = ("claims.period", "claims.valued_at", "claims.reporting_threshold")
_LARGEST, _EXCLUDED = 10, 200


def checked() -> Read:
    study = study_of(*READ)
    if not study.files():
        return read(study)
    kept = st.session_state.setdefault("listings", KeptListings())
    found: Read = remembered("read", repr(study), lambda: pipeline.check(study, kept))
    counted = not study.lines and not isinstance(block("model").get("frequency"), dict)
    if counted and found.inputs.claims and found.inputs.claims.history.exposed_years is None:
        raise InputError(Message("no_years"))  # the run would ask, on a step that has no field for it
    return found


def show() -> bool:
    for place, name in zip(st.columns(len(FILES)), FILES, strict=True):
        with place:
            forget = _forget_listing if name == "claims" else None
            fields.upload(block(name), f"{name}.file", f"app_upload_{name}", forget)
    if "file" not in block("claims") and not any(draft().get(name) for name in ("lines", "catastrophes", "model")):
        st.info(say("app_start"))
        return True
    results = st.container()
    if (found := reading.with_questions(checked, FILES)) is None:
        return False
    with results:
        _show_listing(found)
    joined = any(note.code == "sheets_joined" for note in found.remarks.notes)
    widgets.bullets("title_how_read", found.remarks.notes, expanded=joined)
    return True


def _forget_listing() -> None:
    """Drop the settings that belong to one claims file. Next year's workbook keeps the treaties and the appetite."""
    for key in ("period", "valued_at", "years", "sheet", "columns"):
        block("claims").pop(key, None)
    block("model").pop("threshold", None)


def _show_listing(found: Read) -> None:
    widgets.sentences([*summary.what_a_row_is(found), *summary.data_read(found)])
    if claims := found.inputs.claims:
        largest, years = st.columns([3, 2])
        with largest:
            widgets.table("largest_read", claims.largest(_LARGEST), "title_largest_read")
        with years:
            widgets.table("by_year", claims.totals_by_year(), "title_by_year")
        widgets.table("reconciliation", reconciliation_table(claims), "sheet_reconciliation")
        widgets.table("money_columns", money_table(claims), "sheet_money_columns")
        if len(claims.excluded):
            rows = excluded_rows(claims.excluded.head(_EXCLUDED))
            with st.expander(f"{say('sheet_excluded')} ({len(claims.excluded)})"):
                widgets.table("excluded", rows[["sheet", "row", "reason", "amount"]])
    widgets.bullets("title_warnings", found.remarks.warnings, expanded=True)
