"""What an ods holds that the cell reader does not tell, found in its XML before it is unpacked."""

import html
import re

from evt.tables.files.sheet import Inspection, is_sparse

_TABLE = re.compile(rb'<table:table\s[^>]*?table:name="([^"]*)".*?</table:table>', re.DOTALL)
_ROW = re.compile(rb"<table:table-row\b([^>]*?)(?:/>|>(.*?)</table:table-row>)", re.DOTALL)
_CELL = re.compile(rb"<table:(?:covered-)?table-cell\b([^>]*?)(?:/>|>(.*?)</table:(?:covered-)?table-cell>)", re.DOTALL)
_WIDE_GAP = re.compile(rb'(number-(?:rows|columns)-repeated=")\d{3,}')
_ERROR = re.compile(rb"<text:p>(#[^<]*|Err:\d+)<")
_NARROWED = rb"\g<1>20"


def inspect_content(xml: bytes) -> tuple[dict[str, Inspection], bytes]:
    """Each sheet by name, and the XML with any vast empty stretch narrowed.

    A few bytes can repeat a row a million times, and the reader would allocate them all.
    """
    found = {}

    def checked(table: re.Match[bytes]) -> bytes:
        content = table[0]
        sheet, count = _inspect(content)
        if is_sparse(sheet.height, sheet.width, count):
            corner = (sheet.height - 1, sheet.width - 1)
            content = _ROW.sub(_narrowed_row, content)
            sheet, _ = _inspect(content)
            sheet.strays = [corner]
        found[html.unescape(table[1].decode())] = sheet
        return _ROW.sub(b"", content) if sheet.too_large else content

    return found, _TABLE.sub(checked, xml)


def _times(attributes: bytes, name: bytes) -> int:
    stated = re.search(name + rb"""=["'](\d+)""", attributes) if name in attributes else None
    return int(stated[1]) if stated else 1


def _is_filled(attributes: bytes, content: bytes | None) -> bool:
    return bool(content) or b"value-type" in attributes


def _inspect(table: bytes) -> tuple[Inspection, int]:
    """What the XML shows of one sheet, and the number of filled cells that are written out."""
    found, row, count = Inspection(), 0, 0
    for row_attributes, cells in _ROW.findall(table):
        column, repeats = 0, _times(row_attributes, b"number-rows-repeated")
        for attributes, content in _CELL.findall(cells):
            times = _times(attributes, b"number-columns-repeated")
            if _is_filled(attributes, content):
                count += 1
                found.height, found.width = row + repeats, max(found.width, column + times)
                if (b"formula" in attributes or b'"error"' in attributes) and (error := _ERROR.search(content)):
                    found.errors[row, column] = error[1].decode()
                if (span := _times(attributes, b"number-rows-spanned")) > 1:
                    found.merged.append(((row, column), (row + span - 1, column)))
            column += times
        row += repeats
    return found, count


def _narrowed_row(row: re.Match[bytes]) -> bytes:
    if not any(_is_filled(*cell) for cell in _CELL.findall(row[0])):
        return _WIDE_GAP.sub(_NARROWED, row[0])
    return _CELL.sub(
        lambda cell: cell[0] if _is_filled(cell[1], cell[2]) else _WIDE_GAP.sub(_NARROWED, cell[0]), row[0]
    )
