"""Step 2: from the past years to the next, and the catastrophe tables."""

from functools import partial

import streamlit as st

from evt.app import fields, reading, widgets
from evt.app.session import block, draft, redraw, stored, widget_key
from evt.app.steps.data import OF_THE_PAST, checked
from evt.app.widgets import say
from evt.report import account_summary, summary
from evt.study.results.catastrophe_tables import perils_table
from evt.study.results.pack_tables import steps_table


def show() -> bool:
    claims, model = block("claims"), block("model")
    by_line = any(line.get("claims") for line in draft().get("lines", []))
    if draft().get("lines"):
        st.info(say("app_lines_kept", count=len(draft()["lines"])))
    if "file" in claims:
        own = reading.fields_of("claims", claims)
        fields.in_columns(*(own[key] for key in OF_THE_PAST), partial(fields.rate, claims, "claims.inflation"))
        development = partial(fields.switch, claims, "claims.development", on="auto", usual=True)
        trend = partial(fields.switch, model, "model.trend", on="auto", usual=True)
        fields.in_columns(development, trend, across=2)
    _attritional_losses()
    past = st.container()
    _catastrophes()
    if (found := reading.with_questions(checked, ("catastrophes",), OF_THE_PAST)) is None:
        return False
    if found.inputs.claims and not by_line:
        with past:
            widgets.table("as_if", steps_table(found.inputs.claims), "sheet_as_if")
            widgets.sentences(summary.developed(found))
    widgets.sentences(account_summary.tables_read(found))
    widgets.table("perils", perils_table(list(found.inputs.perils)))
    widgets.bullets("title_warnings", found.remarks.warnings, expanded=True)
    widgets.bullets("title_assumptions", found.remarks.assumptions)
    return True


def _attritional_losses() -> None:
    model = block("model")
    now = model.get("attritional", "auto")
    source = {"attritional": "stated" if isinstance(now, dict) else now or "none"}
    source = {} if source["attritional"] == "auto" else source
    kind, ratio, deviation = st.columns([2, 1, 1])
    with kind:
        options = {"stated": say("app_small_stated"), "none": say("app_none")}
        fields.choice(source, "model.attritional", options, usual=say("app_small_history"))
    if source.get("attritional") != "stated":
        fields.put(model, "attritional", False if source else None)
        return
    stated = model["attritional"] = now if isinstance(now, dict) else {}
    with ratio:
        fields.rate(stated, "model.attritional.loss_ratio")
    with deviation:
        fields.rate(stated, "model.attritional.sd")
    stated.setdefault("loss_ratio", "")  # it must be given before the study can run


def _catastrophes() -> None:
    st.subheader(say("sheet_perils"), anchor=False)
    tables = draft().get("catastrophes", [])
    for number, table in enumerate(tables, 1):
        name, file, remove = st.columns([2, 2, 1], vertical_alignment="bottom")
        with name:
            fields.text(table, f"catastrophes[{number}].name", "field_peril")
        file.text(table["file"].name)
        with remove:
            fields.button("app_remove", f"catastrophes[{number}].remove", partial(tables.pop, number - 1))
    if sent := st.file_uploader(say("app_upload_catastrophe"), key=widget_key("catastrophes")):
        path = stored(sent)
        taken = [table.get("name", table["file"].stem) for table in tables]
        renamed = {"name": f"{path.stem} {len(tables) + 1}"} if path.stem in taken else {}
        draft()["catastrophes"] = [*tables, {"file": path, **renamed}]
        redraw()
