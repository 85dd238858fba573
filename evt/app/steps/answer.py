"""The run, the board's page and the three papers."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from evt.app import charts, fields, progress, what_if_panel
from evt.app.jobs import Job, Outcome
from evt.app.memory import remembered
from evt.app.page import Page
from evt.app.store import Draft
from evt.core.errors import InputError
from evt.core.messages import Message
from evt.report import figures, summary
from evt.report.board import Board, board_paper
from evt.report.brief import Brief
from evt.study.findings import Reviewed
from evt.study.results.result import Result

PAPERS = {
    "report.pdf": "report.pdf",
    "results.xlsx": "results.xlsx",
    "submission.pdf": "broker/submission.pdf",
    "submission.xlsx": "broker/submission.xlsx",
}


def folder_of_answer(draft: Draft) -> Path | None:
    """The files of the last run, unless a setting has changed since."""
    job = Job.of(draft, "answer")
    outcome = job.outcome_for(draft.study())
    return job.folder / outcome.name if outcome else None


def show(page: Page) -> None:
    job = Job.of(page.draft, "answer")
    try:
        study = page.draft.study()
    except InputError as error:
        page.refuse(error)
        return
    if (outcome := job.outcome_for(study)) is None or job.is_running:
        if job.outcome and not outcome:
            page.notice("warning", Message("app_out_of_date", answer=summary.headline(job.outcome.found)))
        if study.company.capital is None:
            page.notice("warning", Message("missing_capital"))
        progress.show(page, job, [study], "app_run")
        return
    found = remembered("worded", (outcome.name, page.language), partial(_worded, outcome, page.language))
    board = partial(remembered, "board", (outcome.name, page.language), partial(board_paper, found))
    if outcome.found.study.language != page.language:
        page.notice("info", Message("app_other_language"))
        fields.button(page, page.view, "app_translate", partial(job.start, study))
    page.later(lambda: _page_one(page, found, board().brief, job.folder / outcome.name))
    if found.decision.featured:
        what_if_panel.show(page, found, outcome.name)
    page.later(lambda: _further_pages(page, found, board()))


def _worded(outcome: Outcome, language: str) -> Reviewed:
    found: Reviewed = outcome.found
    return replace(found, study=found.study.model_copy(update={"language": language}))


def _page_one(page: Page, found: Reviewed, first: Brief, folder: Path) -> None:
    page.add("text", text=first.headline.text(page.language), style="headline")
    page.grid(first.slip)
    for each in first.cost if found.decision.missing else ():
        page.notice("warning", each)
    page.sentences([] if found.decision.missing else first.cost)
    for caution in (each for each in first.cautions if each.code not in {told.code for told in first.cost}):
        page.notice("warning", caution)
    page.points("title_why", [*first.why, *first.next_choice])
    with page.row("buttons"):
        for name in (name for name, place in PAPERS.items() if (folder / place).exists()):
            page.add("link", label=page.say(f"app_paper_{name.replace('.', '_')}"), address=f"papers/{name}")
    page.grid(first.appetite, "title_appetite")
    page.grid(first.options, "title_options")
    with page.row("pictures"):
        for name in ("towers", "options"):
            charts.show(page, f"app_plot_{name}", folder, partial(_figure, name, found))


def _figure(name: str, found: Reviewed) -> charts.Drawn:
    return getattr(figures, name)(Result(found)), []


def _further_pages(page: Page, found: Reviewed, board: Board) -> None:
    page.points("title_today", board.today)
    for title, (grid, caption) in board.tables.items():
        page.grid(grid, title)
        page.sentences(caption, "caption")
    for title, said in board.topics.items():
        page.points(title, said)
    page.bullets("title_warnings", found.remarks.warnings)
    page.bullets("title_assumptions", found.remarks.assumptions)
