"""Step 7: what moved the retention since another study."""

import streamlit as st

from evt.app import widgets
from evt.app.archive import opened
from evt.app.session import new_folder, study_of
from evt.app.steps.answer import last_run
from evt.app.widgets import language, remembered, say
from evt.core.messages import RemarkLog
from evt.report.comparison import comparison_summary, steps_table
from evt.study.comparison import Comparison, compare_findings, rerun
from evt.study.settings.schema import Study
from evt.study.settings.study_file import with_settings


def show() -> bool:
    if (run := last_run(study_of())) is None:
        st.info(say("app_run_first"))
        return False
    sent = st.file_uploader(say("app_upload_old"), accept_multiple_files=True, key="old")
    if not sent:
        return False

    def compared() -> Comparison:
        values, remarks = opened({each.name: each.getvalue() for each in sent}, new_folder()), RemarkLog()
        with st.status(say("app_running"), expanded=True) as status:
            status.text(say("app_repeating_old"))
            old = rerun(with_settings(Study(), values | {"language": language()}), remarks)
            status.text(say("app_one_cause_at_a_time"))
            return compare_findings(old, run.found, remarks)

    comparison = remembered("comparison", ([each.file_id for each in sent], id(run)), compared)
    widgets.points(None, comparison_summary(comparison))
    widgets.table("steps", steps_table(comparison))
    widgets.bullets("title_warnings", list(comparison.warnings), expanded=True)
    return False
