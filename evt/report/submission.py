"""The files for a broker: submission.xlsx, with the sheet to quote on, and submission.pdf."""

import os
from pathlib import Path

import pandas as pd

from evt.core.messages import Message
from evt.report.document import Document
from evt.report.outputs import write
from evt.report.record import Files
from evt.report.workbook import workbook
from evt.study.submission import Submission, submission_of

_LOSSES_PRINTED = 20  # of each line
_YEARS_ACROSS = 6


def write_submission(
    run: str | os.PathLike[str], folder: str | os.PathLike[str] = "broker", *, language: str | None = None
) -> list[Path]:
    """Write what a broker needs in order to quote the structures of the `run`, which is its folder."""
    submission = submission_of(Path(run), language)
    return write(submission.found.study, Path(folder), "submission", lambda: _files(submission))


def _files(submission: Submission) -> Files:
    tables, language = submission.tables, submission.found.study.language
    notes = [(Message(f"sheet_{name}"), Message(f"submission_{name}")) for name in tables]
    guide = pd.DataFrame(notes, columns=["sheet", "text"])
    sheets = [(name, Message(f"sheet_{name}"), table) for name, table in ({"guide": guide} | tables).items()]
    return {"submission.xlsx": workbook(sheets, language), "submission.pdf": _document(submission).pdf()}


def _document(submission: Submission) -> Document:
    """The title is never the name of a file, which was not written for outside readers."""
    page, kind = Document(submission.found, submission.tables, {}), Message("kind_of_submission")
    page.begin(kind, submission.found.study.title or page.text(Message("title_submission")))
    for name, table in submission.tables.items():
        page.add("section", Message(f"sheet_{name}"))
        page.paragraph(Message(f"submission_{name}"))
        if name == "large_losses":
            top = table[table["number"] <= _LOSSES_PRINTED]
            columns = top.columns.drop("year") if "date" in top and top["date"].notna().all() else top.columns
            page.table(name, columns, Message("caption_large_losses", count=_LOSSES_PRINTED), rows=top)
        elif name == "layer_years":
            _by_year(page, table)
        elif name != "quote":
            page.table(name, table.columns, rows=_first_names_only(table), left=_names(table))
    return page


def _by_year(page: Document, table: pd.DataFrame) -> None:
    """The years are more than a page is wide, so they take several tables."""
    names = list(table.columns[: _names(table)])
    figures = [*sorted(table.columns.drop([*names, "burning_cost"])), "burning_cost"]
    for start in range(0, len(figures), _YEARS_ACROSS):
        columns = [*names, *figures[start : start + _YEARS_ACROSS]]
        page.table("layer_years", columns, rows=_first_names_only(table), left=len(names))


def _names(table: pd.DataFrame) -> int:
    return sum(name in table for name in ("structure", "line", "peril", "terms"))


def _first_names_only(table: pd.DataFrame) -> pd.DataFrame:
    """The table with the name of a structure, a line or a peril only where it changes."""
    names = [name for name in table if name in ("structure", "line", "peril")]
    changed = table[names].ne(table[names].shift()).cummax(axis="columns")
    return table.assign(**{name: table[name].where(changed[name], "") for name in names})
