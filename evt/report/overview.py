"""The first sheet of results.xlsx: the board's page, and an index of the other sheets."""

import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

from xlsxwriter import Workbook

from evt.core.messages import Message, printable, text_of
from evt.report.board import board_page
from evt.report.formats import as_text
from evt.study.findings import Reviewed

BLUE = "#0B4F7C"
_FIRST_WIDTH, _WIDTH, _BOLD = 110, 24, 1.1  # in letters, of which bold ones are wider
_FONT_SIZE, _LINE = 11, 15
_TITLE, _RIGHT = {"bold": True, "font_color": BLUE}, {"align": "right"}
_Cell = tuple[Message | str, dict[str, Any]]


def write_overview(book: Workbook, sheet: Any, found: Reviewed, index: Sequence[tuple[str, int]]) -> None:
    """Write the board's page as printed text, then a link to each sheet in `index` (its name and row count)."""
    sheet.hide_gridlines(2)
    sheet.set_column("A:A", _FIRST_WIDTH)
    sheet.set_column("B:F", _WIDTH)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    rows = list(_rows(found))
    for row, cells in enumerate(rows):
        texts = [(printable(text_of(words, found.study.language)), style) for words, style in cells]
        sheet.set_row(row, max((_height(column, *each) for column, each in enumerate(texts)), default=_LINE))
        for column, (text, style) in enumerate(texts):
            sheet.write_string(row, column, text, book.add_format({"valign": "top", "text_wrap": True} | style))
    link = book.add_format({"font_color": BLUE, "underline": True})
    for row, (name, count) in enumerate(index, len(rows)):
        sheet.write_url(row, 0, "internal:'{}'!A1".format(name.replace("'", "''")), link, name)
        sheet.write_number(row, 1, count)


def _height(column: int, text: str, style: dict[str, Any]) -> float:
    """Estimate a cell's height in points, since not every spreadsheet makes room for wrapped text by itself."""
    size = style.get("font_size", _FONT_SIZE) / _FONT_SIZE
    letters = (_WIDTH if column else _FIRST_WIDTH) / size / (_BOLD if style.get("bold") else 1)
    return float(_LINE * size * max(len(textwrap.wrap(text, int(letters))), 1))


def _rows(found: Reviewed) -> Iterator[Sequence[_Cell]]:
    board = board_page(found)
    yield [(found.study.title or Message("kind_of_report"), {})]
    yield [(board.headline, _TITLE | {"font_size": 14})]
    yield from ([(each, {"bold": True})] for each in board.worst)
    yield from ([(each, {})] for each in board.decision)
    yield from _topic("title_today", board.today)
    yield from _grid(board.figures)
    if len(board.covers):
        yield from _grid(as_text(board.covers_name, board.covers, found.study.language))
    for title, said in board.topics.items():
        yield from _topic(title, said)
    yield []
    yield [(Message("title_sheets"), _TITLE), (Message("col_rows"), _RIGHT | {"bold": True})]


def _grid(rows: list[list[str]]) -> Iterator[Sequence[_Cell]]:
    yield []
    for number, (first, *rest) in enumerate(rows):
        weight = {"bold": not number}
        yield [(first, weight), *((each, _RIGHT | weight) for each in rest)]


def _topic(title: str, said: Sequence[Message]) -> Iterator[Sequence[_Cell]]:
    if said:
        yield []
        yield [(Message(title), _TITLE)]
        yield from ([(each, {})] for each in said)
