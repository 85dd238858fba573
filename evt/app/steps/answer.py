"""Step 6: the run, its first page and its files."""

from dataclasses import dataclass, replace

import streamlit as st

from evt.app import what_if_panel, widgets
from evt.app.session import new_folder, study_of
from evt.app.widgets import language, plain, say
from evt.core.execution import told_of_long_work
from evt.core.messages import Message
from evt.core.messages.plain import Plain
from evt.report.board import board_paper
from evt.report.outputs import run_files
from evt.study import pipeline
from evt.study.findings import Reviewed
from evt.study.results.result import Result
from evt.study.settings.schema import Study


@dataclass(frozen=True, eq=False)
class Run:
    found: Reviewed
    files: dict[str, bytes]


def last_run(study: Study) -> Run | None:
    """Return the session's last run, or None if any setting has changed since."""
    run: Run | None = st.session_state.get("run")
    return run if run and run.found.study.stated() == study.stated() else None


def show() -> bool:
    study = study_of()
    if (run := last_run(study)) is None:
        if not st.button(say("app_run"), type="primary"):
            return False
        st.session_state["run"] = _run(study)
        st.rerun()
    board = board_paper(run.found)
    first = board.brief
    st.subheader(plain(first.headline), anchor=False)
    widgets.grid(first.slip)
    widgets.sentences(first.cost)
    for caution in first.cautions:
        st.warning(plain(caution))
    widgets.points("title_why", [*first.why, *first.next_choice])
    for place, name in zip(st.columns(4), ("report.pdf", "results.xlsx"), strict=False):
        place.download_button(say("app_download", file=name), run.files[name], name, on_click="ignore", width="stretch")
    widgets.grid(first.appetite, "title_appetite")
    widgets.grid(first.options, "title_options")
    if run.found.decision.featured:
        what_if_panel.show(run.found)
    widgets.points("title_today", board.today)
    for title, (grid, caption) in board.tables.items():
        widgets.grid(grid, title)
        st.caption(" ".join(map(plain, caption)))
    for title, said in board.topics.items():
        widgets.points(title, said)
    widgets.bullets("title_warnings", run.found.remarks.warnings)
    widgets.bullets("title_assumptions", run.found.remarks.assumptions)
    return True


def _run(study: Study) -> Run:
    with st.status(say("app_running"), expanded=True) as status:

        def tell(message: Message) -> None:
            status.text(Plain(message).text(language()))

        def step(name: str) -> None:
            tell(Message(f"step_{name}"))

        with told_of_long_work(tell):
            found = pipeline.run_study(study, step)
        step("write")
        result, files = run_files(Result(found), new_folder())
        return Run(replace(found, remarks=result._findings.remarks), files)
