"""Writes a live sheet into a workbook, with each formula's value beside it for programs that do not calculate."""

from functools import cache
from typing import Any

from xlsxwriter import Workbook

from evt.core.messages import Message
from evt.report.audit.formulas import Formula
from evt.report.audit.sheet import LiveSheet
from evt.report.cells import HEADER, put

_FORMATS = {"money": "[>=1000]#,##0;[<=-1000]-#,##0;0.000", "percent": "0.00%", "factor": "0.0000"}
_SHADE, _WIDTH, _WIDEST = "#FFF2CC", 17, 60


def write_live(book: Workbook, sheet: Any, live: LiveSheet, language: str) -> None:
    @cache
    def style(name: str, is_input: bool, is_bold: bool) -> Any:
        looks = HEADER if name == "header" else {"num_format": _FORMATS.get(name, "General"), "bold": is_bold}
        return book.add_format(looks | ({"bg_color": _SHADE} if is_input else {}))

    live.add_notes()
    widths: dict[int, int] = {}
    for row, cells in sorted(live.rows.items()):
        for column, cell in cells.items():
            content, looks = cell.content, style(cell.style, cell.is_input, cell.is_bold)
            if isinstance(content, Formula):
                sheet.write_formula(row, column, live.text_of(content, row), looks, float(content.value))
                continue
            content = content.label(language) if isinstance(content, Message) else content
            put(sheet, row, column, content, looks)
            if isinstance(content, str) and cell.style not in ("header", "note"):
                widths[column] = max(widths.get(column, _WIDTH), min(len(content) + 2, _WIDEST))
    for column in range(live.width):
        sheet.set_column(column, column, widths.get(column, _WIDTH))
    sheet.freeze_panes(1, 1)
