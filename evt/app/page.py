"""The page. Streamlit runs it from the top at every change; each step adds settings to one study."""

import shutil
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import streamlit as st

from evt.amounts import money
from evt.app import programme_table, widgets
from evt.app.widgets import plain, remembered, say
from evt.errors import InputError
from evt.execution import using
from evt.messages import LANGUAGES, Message
from evt.reinsurance.treaties import KINDS
from evt.report import account_summary, figures, price_summary, summary
from evt.report.formats import as_text
from evt.report.outputs import run_files
from evt.study import pipeline
from evt.study.account.findings import AccountReviewed, AnyReviewed
from evt.study.results.result import Result
from evt.study.results.tables import reconciliation_table
from evt.study.settings.schema import Study
from evt.study.settings.study_file import load_study, parse_setting, sample_study, with_settings
from evt.study.stages.findings import Diagnosed, Read
from evt.tables.sources import open_tables

ROLES = ("amount", "date", "sum_insured", "policy", "event")


def folder() -> Path:
    """Uploads stay in a private temporary folder, which goes when the browser session does."""
    return Path(remembered("folder", 1, lambda: tempfile.TemporaryDirectory(prefix="evt-")).name)


def saved(upload: Any) -> Path:
    path = folder() / (Path(upload.name.replace("\\", "/")).name.lstrip(".") or "upload")
    remembered(f"saved_{path.name}", upload.file_id, lambda: path.write_bytes(upload.getvalue()))
    return path


def choose_source() -> tuple[Study, str] | None:
    """The study to start from, and a name that changes with its files."""
    with st.sidebar:
        st.radio(
            "Language / Idioma",
            LANGUAGES,
            key="language",
            horizontal=True,
            format_func={"en": "English", "es": "Español"}.__getitem__,
        )
        claims = st.file_uploader(say("app_claims"), key="claims")
        policies = st.file_uploader(say("app_policies"), key="policies")
        sample = st.toggle(say("app_sample"), key="sample", disabled=claims is not None)
        st.caption(say("app_private"))
    if claims is not None:
        files = {"claims": {"file": saved(claims)}} | ({"policies": {"file": saved(policies)}} if policies else {})
        return Study.model_validate(files), claims.file_id + (policies.file_id if policies else "")
    if not sample:
        return None
    study = load_study(sample_study())
    copy = remembered("sample_copy", 1, lambda: shutil.copy(str(study.claims.file), tempfile.mkdtemp(dir=folder())))
    return with_settings(study, {"claims.file": copy}), "sample"


def confirm_data(study: Study, source: str) -> Study:
    st.header(say("app_step_data"))
    with st.expander(say("app_more")):
        typed = st.text_area(
            say("app_more_help"), key=f"more_{source}", placeholder='claims.inflation = 0.04\nclaims.decimal = ","'
        )
    study = with_settings(
        study,
        dict(parse_setting(line) for line in typed.splitlines() if line.strip()) | {"language": widgets.language()},
    )
    tables = remembered(
        "tables",
        (source, study.claims.encoding, study.claims.separator),
        lambda: open_tables(str(study.claims.file), study.claims, "claims"),
    )
    headers = list(dict.fromkeys(column.setting(table.columns) for table in tables for column in table.columns))
    chosen = {}
    for place, role in zip(st.columns(len(ROLES)), ROLES, strict=True):
        label = Message(f"role_{role}").label(widgets.language())
        if header := place.selectbox(
            label, headers, index=None, placeholder=say("app_automatic"), key=f"{role}_{source}"
        ):
            chosen[f"claims.columns.{role}"] = header
    study = with_settings(study, chosen)
    found: Read = remembered("read", (source, repr(study)), lambda: pipeline.check(study))
    widgets.sentences([*summary.data_read(found), *found.remarks.notes])
    widgets.grid(as_text("reconciliation", reconciliation_table(found.inputs.listing), study.language))
    widgets.bullets("title_warnings", found.remarks.warnings, expanded=True)
    if found.inputs.listing.years is None:
        study = with_settings(
            study, {"claims.years": st.number_input(say("app_years"), 0.01, value=None, key=f"years_{source}")}
        )
    return study


def choose_threshold(study: Study, source: str) -> Study:
    st.header(say("app_step_tail"))
    base: Diagnosed = remembered("base_fit", (source, repr(study)), lambda: pipeline.fit(study))
    top = np.sort(base.tail.amounts)[::-1]
    stops = {float(f"{top[k]:.3g}") for k in np.geomspace(10, 0.9 * len(top), 50).astype(int)}
    stops = {stop for stop in stops if stop >= base.tail.claims.history.complete_above} | {base.tail.fit.threshold}
    start = money(base.tail.fit.threshold, study.language)
    labels = {money(stop, study.language): stop for stop in stops}
    picked = st.select_slider(
        say("col_threshold"), sorted(labels, key=labels.__getitem__), start, key=f"threshold_{source}_{start}"
    )
    study = study if picked == start else with_settings(study, {"model.threshold": labels[picked]})

    def diagnose() -> tuple[Diagnosed, list[bytes]]:
        found = base if picked == start else pipeline.fit(study)
        draws = (figures.fit_check, figures.mean_excess, figures.stability, figures.return_levels)
        return found, widgets.drawn(Result(found), *draws)

    found, images = remembered("fit", (source, repr(study)), diagnose)
    widgets.sentences([found.tail.reason, found.tail.domain.reason, *found.tail.fit.warnings])
    widgets.show(images)
    return study


def describe_company(study: Study, source: str) -> Study:
    st.header(say("app_step_programmes"))
    settings: dict[str, Any] = {}
    for place, key in zip(st.columns(4), ("capital", "premium", "acquisition_expense", "admin_expense"), strict=True):
        given, is_rate = getattr(study.company, key) or None, key.endswith("expense")
        limits = {"max_value": 0.99, "step": 0.01} if is_rate else {"step": 1.0}
        settings[f"company.{key}"] = place.number_input(
            say(f"app_{key}"), 0.0, value=given, key=f"{key}_{source}", format="%.10g", **limits
        )  # type: ignore[call-overload]
    st.caption(say("app_programme_help"))
    shown = {
        "programme": st.column_config.TextColumn(say("col_programme")),
        "current": st.column_config.CheckboxColumn(say("col_current"), default=False),
        "type": st.column_config.SelectboxColumn(say("col_type"), options=list(KINDS)),
        "retention": st.column_config.TextColumn(say("col_retention"), default="search"),
        "other": st.column_config.TextColumn(say("app_other_terms"), width="large"),
    }
    edited = st.data_editor(
        programme_table.to_table(study),
        num_rows="dynamic",
        column_config=shown,
        hide_index=True,
        key=f"programmes_{source}",
    )
    return with_settings(study, settings | {"programmes": programme_table.from_table(edited)})


def recommend(study: Study, source: str) -> None:
    st.header(say("app_step_answer"))
    key = (source, repr(study))
    if not st.button(say("app_run"), type="primary") and st.session_state.get("key_run") != key:
        return

    def run() -> tuple[AnyReviewed, dict[str, bytes]]:
        found = pipeline.run_study(study)
        return found, run_files(Result(found), Path(str(study.claims.file)).parent)

    with st.spinner(say("step_search")):
        found, files = remembered("run", key, run)
    st.subheader(plain(summary.headline(found)), anchor=False)
    widgets.sentences(summary.answer(found))
    widgets.sentences(summary.footing(found))
    offered = {name: files[name] for name in ("report.pdf", "results.xlsx", "study.toml")}
    offered |= {"sample.xlsx": Path(str(study.claims.file)).read_bytes()} if source == "sample" else {}
    for place, (name, content) in zip(st.columns(4), offered.items(), strict=False):
        place.download_button(say("app_download", file=name), content, name, on_click="ignore", width="stretch")
    st.caption(say("app_repeat"))
    widgets.grid(summary.side_by_side(found))
    if isinstance(found, AccountReviewed) and len(lines := account_summary.by_line(found)):
        widgets.grid(as_text("account", lines, study.language))
    if len(slip := price_summary.slip(found)):
        widgets.grid(as_text("slip", slip.dropna(axis=1, how="all"), study.language))
        st.caption(say("caption_slip"))
    widgets.show(
        [
            files[name]
            for name in ("figures/frontier.png", "figures/structure.png", "figures/retention.png", "figures/ruin.png")
            if name in files
        ]
    )
    widgets.bullets("title_warnings", found.remarks.warnings, expanded=True)
    widgets.bullets("title_assumptions", found.remarks.assumptions)


def main() -> None:
    st.set_page_config("evt", layout="wide")
    st.title(say("kind_of_report"))
    try:
        started = choose_source()
        if started is None:
            st.info(say("app_start"))
            return
        study, source = started
        with using(None):
            for step in (confirm_data, choose_threshold, describe_company):
                study = step(study, source)
            recommend(study, source)
    except InputError as error:
        st.error(plain(error.message))
        st.caption(say("app_error_help"))


if __name__ == "__main__":
    main()
