"""The first sheet of results.xlsx: the board's page, and an index of the other sheets."""

from collections.abc import Iterator, Sequence
from typing import Any

from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font
from openpyxl.worksheet.hyperlink import Hyperlink

from evt.messages import Message, printable, text_of
from evt.report.board import board_page
from evt.report.formats import as_text
from evt.study.account.findings import AnyReviewed

_BLUE, _WIDTHS = "0B4F7C", {"A": 110, "B": 18, "C": 18, "D": 18, "E": 18, "F": 18}


def overview_rows(sheet: Any, found: AnyReviewed, index: Sequence[tuple[str, int]]) -> Iterator[list[Any]]:
    """`index` has each other sheet's name and rows. Its figures are as printed; the numbers are on those sheets."""
    board, language = board_page(found), found.study.language
    sheet.sheet_view.showGridLines = False
    for column, width in _WIDTHS.items():
        sheet.column_dimensions[column].width = width

    def cell(words: Message | str, side: str = "left", **font: Any) -> Any:
        made = WriteOnlyCell(sheet, printable(text_of(words, language)))
        made.data_type, made.font = "s", Font(**font)
        made.alignment = Alignment(horizontal=side, vertical="top", wrap_text=True)
        return made

    def grid(rows: list[list[str]]) -> Iterator[list[Any]]:
        yield []
        for number, (first, *rest) in enumerate(rows):
            yield [cell(first, bold=not number), *(cell(each, "right", bold=not number) for each in rest)]

    def topic(title: str, said: Sequence[Message]) -> Iterator[list[Any]]:
        if said:
            yield from ([], [cell(Message(title), bold=True, color=_BLUE)], *([cell(each)] for each in said))

    yield [cell(found.study.title or Message("kind_of_report"))]
    yield [cell(board.headline, bold=True, size=14, color=_BLUE)]
    yield from ([cell(each, bold=True)] for each in board.worst)
    yield from ([cell(each)] for each in board.decision)
    yield from topic("title_today", board.today)
    yield from grid(board.figures)
    if len(board.covers):
        yield from grid(as_text(board.covers_name, board.covers, language))
    for title, said in board.topics.items():
        yield from topic(title, said)
    yield from (
        [],
        [cell(Message("title_sheets"), bold=True, color=_BLUE), cell(Message("col_rows"), "right", bold=True)],
    )
    for name, rows in index:
        link = cell(name, color=_BLUE, underline="single")
        link.hyperlink = Hyperlink(ref="", location="'{}'!A1".format(name.replace("'", "''")))
        yield [link, rows]
