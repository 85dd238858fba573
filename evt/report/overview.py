"""The first sheet of results.xlsx: the board paper, and an index of the other sheets."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

from xlsxwriter import Workbook

from evt.core.messages import Message, printable, text_of
from evt.report.appetite_summary import MISSED
from evt.report.board import board_paper
from evt.report.cells import BLUE
from evt.report.formats import Grid, Number, text_columns
from evt.study.findings import Reviewed

_FIRST_WIDTH, _WIDTH, _BOLD = 90, 22, 1.1  # in letters, of which bold ones are wider
_FONT_SIZE, _LINE = 11, 15
_TITLE = {"bold": True, "font_color": BLUE}
_SIGNS = "≤≥≈"
_Cell = tuple[Message | str, dict[str, Any]]


def write_overview(book: Workbook, sheet: Any, found: Reviewed, index: Sequence[tuple[str, Message]]) -> None:
    """Write the board paper, then a link to each sheet in `index` with what it holds."""
    language = found.study.language
    sheet.hide_gridlines(2)
    sheet.set_column("A:A", _FIRST_WIDTH)
    sheet.set_column("B:H", _WIDTH)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    rows = list(_rows(found))
    for row, cells in enumerate(rows):
        texts = [(printable(text_of(words, language)), style) for words, style in cells]
        sheet.set_row(row, max((_height(column, *each) for column, each in enumerate(texts)), default=_LINE))
        for column, ((words, _), (text, style)) in enumerate(zip(cells, texts, strict=True)):
            style = {"valign": "top", "text_wrap": True} | style
            if isinstance(words, Number) and math.isfinite(words.value):
                sheet.write_number(row, column, words.value, book.add_format(style | _looks(words)))
            else:
                sheet.write_string(row, column, text, book.add_format(style))
    link = book.add_format({"font_color": BLUE, "underline": True})
    for row, (name, about) in enumerate(index, len(rows)):
        sheet.write_url(row, 0, "internal:'{}'!A1".format(name.replace("'", "''")), link, name)
        sheet.write_string(row, 1, printable(about.text(language)))


def _looks(number: Number) -> dict[str, Any]:
    """The format that shows a figure with its sign of a limit or an estimate, and in red if it misses its limit."""
    size = abs(number.value)
    digits = "#,##0" if size >= 1000 or not size else "#,##0.000"
    if number.unit == "percent":
        digits = "0.000%" if size < 0.01 else "0.0%"
    sign = f'"{number[0]}"' if number[0] in _SIGNS else ""
    return {"num_format": sign + digits} | ({"font_color": "#A33200"} if number.endswith(MISSED) else {})


def _height(column: int, text: str, style: dict[str, Any]) -> float:
    """Estimate a cell's height in points, since not every spreadsheet makes room for wrapped text by itself."""
    size = style.get("font_size", _FONT_SIZE) / _FONT_SIZE
    letters = (_WIDTH if column else _FIRST_WIDTH) / size / (_BOLD if style.get("bold") else 1)
    return float(_LINE * size * max(len(textwrap.wrap(text, int(letters))), 1))


def _rows(found: Reviewed) -> Iterator[Sequence[_Cell]]:
    board = board_paper(found)
    first = board.brief
    yield [(found.study.title or Message("kind_of_report"), {})]
    yield [(first.headline, _TITLE | {"font_size": 14})]
    yield from _grid(_with_one_label(first.slip))
    yield from ([(each, {})] for each in first.cost)
    yield from ([(each, {"bold": True})] for each in first.cautions)
    yield from _topic("title_why", [*first.why, *first.next_choice])
    yield from _grid(first.appetite, "title_appetite")
    yield from _grid(first.options, "title_options")
    yield from _topic("title_today", board.today)
    for title, (grid, caption) in board.tables.items():
        yield from _grid(_with_one_label(grid), title)
        yield from ([(each, {"italic": True})] for each in caption)
    for title, said in board.topics.items():
        yield from _topic(title, said)
    yield from _topic("title_sheets", [Message("note_released_headings")])


def _with_one_label(rows: Grid) -> Grid:
    """The table with its columns of text joined into the first, which is the wide one."""
    left = text_columns(rows) if rows else 1
    return [[" – ".join(filter(None, row[:left])), *row[left:]] for row in rows]


def _grid(rows: Grid, title: str = "") -> Iterator[Sequence[_Cell]]:
    if rows and title:
        yield []
        yield [(Message(title), _TITLE)]
    for number, (first, *rest) in enumerate(rows):
        weight = {"bold": not number}
        yield [(first, weight), *((each, {"align": "right"} | weight) for each in rest)]


def _topic(title: str, said: Sequence[Message]) -> Iterator[Sequence[_Cell]]:
    if said:
        yield []
        yield [(Message(title), _TITLE)]
        yield from ([(each, {})] for each in said)
