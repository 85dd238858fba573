"""xlsx, xlsm, xlsb, xls and ods, with the checks that must come before a workbook is unpacked."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from evt.errors import InputError
from evt.messages import Message
from evt.tables.files.sheet import MOST_CELLS, MOST_UNPACKED_BYTES, Sheet, check_size, column_of, grid

# A formula with no value, or with the 0 that some programs write in its place until Excel recalculates.
_NO_VALUE = re.compile(rb'<c r="([A-Z]+)(\d+)"(?![^>]*t="str")[^>]*><f(?:[^>]*/>|[^<]*</f>)(?:<v ?/>|<v></v>)?</c>')
_FORMULA_VALUE = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]*><f[^<]*</f><v>([^<]*)</v>')
_FAR_CELL = re.compile(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>')
_LATE_CELL = re.compile(rb'<c r="[A-Z]+(\d+)"[^>/]*>')


def read_workbook(file: str, content: bytes) -> list[Sheet]:
    try:
        from_1904, formulas = _inspect(file, content)
        book, sheets, cells = CalamineWorkbook.from_filelike(io.BytesIO(content)), [], 0
        for about in book.sheets_metadata:
            if about.typ != SheetTypeEnum.WorkSheet:
                continue
            sheet = book.get_sheet_by_name(about.name)
            height, width = (end + 1 for end in sheet.end or (-1, -1))
            cells += height * width
            check_size(file, height, width if cells <= MOST_CELLS else cells // max(height, 1) + 1)
            rows = sheet.to_python(skip_empty_area=False)
            hidden = about.visible != SheetVisibleEnum.Visible
            sheets.append(Sheet(file, about.name, grid(rows, width), hidden, from_1904, formulas.get(about.name, ())))
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except PasswordError as error:
        raise InputError(Message("workbook_locked", file=file)) from error
    except BaseException as error:  # a damaged file can make the Rust reader panic, which is no Exception
        raise InputError(Message("workbook_damaged", file=file)) from error
    return sheets


def _inspect(file: str, content: bytes) -> tuple[bool, dict[str, tuple[tuple[int, int], ...]]]:
    """Refuse an outsize workbook; tell whether it counts days from 1904, and where its formulas lack values."""
    if not content.startswith(b"PK"):
        return b"\x22\x00\x02\x00\x01\x00\x0e\x00" in content, {}  # the DATEMODE record of an xls
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(entry.file_size for entry in archive.infolist()) > MOST_UNPACKED_BYTES:
        raise InputError(Message("workbook_too_large", file=file, most=MOST_UNPACKED_BYTES // 10**6))
    names = set(archive.namelist())
    if "xl/workbook.bin" in names:
        flags = re.search(rb"\x99\x01.(.)", archive.read("xl/workbook.bin"), re.DOTALL)  # the BrtWbProp record
        return bool(flags and flags[1][0] & 1), {}
    if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= names:
        return False, {}
    book = archive.read("xl/workbook.xml")
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")).lstrip("/") for link in links}
    formulas = {}
    for sheet in ElementTree.fromstring(book).findall(".//{*}sheet"):
        part = next((targets.get(value) for key, value in sheet.items() if key.endswith("}id")), None)
        if part in names:
            formulas[sheet.get("name", "")] = _scan(file, archive, str(part))
    return bool(re.search(rb'date1904="(1|true)"', book)), formulas


def _pieces(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    with archive.open(part) as stream:
        rest = b""
        while piece := stream.read(1 << 22):
            head, mark, tail = (rest + piece).rpartition(b"</row>")
            yield head + mark if mark else tail
            rest = tail if mark else b""


def _scan(file: str, archive: zipfile.ZipFile, part: str) -> tuple[tuple[int, int], ...]:
    """One stray cell in a far corner would make the reader allocate the whole rectangle up to it."""
    last_row, last_column, empty, zero, computed = 0, 26, [], [], set()
    for piece in _pieces(archive, part):
        value = max(piece.rfind(b"</v>"), piece.rfind(b"</is>"))
        last = _LATE_CELL.match(piece, max(piece.rfind(b"<c ", 0, max(value, 0)), 0))
        last_row = max(last_row, int(last[1]) if last else 0)
        if re.search(rb' r="[A-Z][A-Z]', piece):
            last_column = max([last_column, *(column_of(c.decode()) + 1 for c in set(_FAR_CELL.findall(piece)))])
        check_size(file, last_row, last_column)
        if b"<f" in piece:
            empty += _NO_VALUE.findall(piece)
            for column, row, cached in _FORMULA_VALUE.findall(piece):
                zero.append((column, row)) if cached == b"0" else computed.add(column)
    unset = empty + (zero if not computed else [])
    return tuple((int(row) - 1, column_of(column.decode())) for column, row in unset)
