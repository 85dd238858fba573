"""What moved the retention since another study."""

from dataclasses import replace

import pandas as pd

from evt.app import archive, fields, progress
from evt.app.jobs import Job
from evt.app.page import Page
from evt.app.store import Draft
from evt.core.errors import InputError
from evt.core.messages import Message
from evt.report.comparison import comparison_summary, steps_table
from evt.report.workbook import workbook
from evt.study.comparison import Comparison


def comparison_of(draft: Draft) -> Comparison | None:
    """The last comparison, unless a setting of either study has changed since."""
    outcome = Job.of(draft, "comparison").outcome_for(draft.study(), draft.study_of(draft.previous))
    return replace(outcome.found, language=draft.language) if outcome else None


def as_workbook(comparison: Comparison) -> bytes:
    said = pd.DataFrame({"text": [*comparison_summary(comparison), *comparison.warnings]})
    sheets = [("steps", Message("app_sheet_steps"), steps_table(comparison)), ("guide", Message("sheet_guide"), said)]
    return workbook(sheets, comparison.language)


def show(page: Page) -> None:
    draft = page.draft

    def take(sent: list[fields.Upload]) -> None:
        draft.previous, _ = archive.opened(dict(sent), draft.new_folder())

    title = Draft(draft.folder, draft.previous).title
    page.sentences([Message("app_compared_with", title=title) if draft.previous else Message("app_nothing_to_compare")])
    fields.upload(page, "previous", "app_upload_old", take, several=True)
    if not draft.previous:
        return
    try:
        studies = draft.study(), draft.study_of(draft.previous)
    except InputError as error:
        page.refuse(error)
        return
    if (comparison := comparison_of(draft)) is None:
        progress.show(page, Job.of(draft, "comparison"), studies, "app_compare")
        return
    page.points(None, comparison_summary(comparison))
    page.table("steps", steps_table(comparison))
    page.bullets("title_warnings", comparison.warnings, is_open=True)
    page.add("link", label=page.say("app_download_comparison"), address="comparison.xlsx")
