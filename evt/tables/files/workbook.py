"""xlsx, xlsm, xlsb, xls and ods, with the checks that must come before a workbook is unpacked."""

import io
import re
import zipfile

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from evt.core.errors import InputError
from evt.core.messages import Message
from evt.tables.files import ods, xlsx
from evt.tables.files.sheet import MOST_CELLS, MOST_UNPACKED_BYTES, Cells, Inspection, Sheet, grid


def read_workbook(file: str, content: bytes) -> list[Sheet]:
    """A sheet too large to read comes back empty with its `fault`, since it may not be needed."""
    try:
        content, from_1904, inspections = _inspected(file, content)
        book, sheets, room = CalamineWorkbook.from_filelike(io.BytesIO(content)), [], MOST_CELLS
        for about in book.sheets_metadata:
            if about.typ == SheetTypeEnum.WorkSheet:
                found = inspections.get(about.name) or Inspection()
                cells, fault = _cells(book, about.name, found, room)
                room -= cells.size
                hidden = about.visible != SheetVisibleEnum.Visible
                sheets.append(Sheet(file, about.name, cells, hidden, from_1904, found, fault=fault))
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except PasswordError as error:
        raise InputError(Message("workbook_locked", file=file)) from error
    except BaseException as error:  # a damaged file can make the Rust reader panic, which is no Exception
        raise InputError(Message("workbook_damaged", file=file)) from error
    return sheets


def _cells(book: CalamineWorkbook, name: str, found: Inspection, room: int) -> tuple[Cells, bool]:
    if found.too_large:
        return grid([], 0), True
    sheet = book.get_sheet_by_name(name)
    found.height, found.width = (end + 1 for end in sheet.end or (-1, -1))
    if found.too_large or found.height * found.width > room:
        return grid([], 0), True
    cells = grid(sheet.to_python(skip_empty_area=False), found.width)
    for (row, column), error in found.errors.items():
        if row < found.height and column < found.width:
            cells[row, column] = error
    if found.has_merges:
        found.merged += sheet.merged_cell_ranges or []
    return cells, False


def _inspected(file: str, content: bytes) -> tuple[bytes, bool, dict[str, Inspection]]:
    """The workbook as it is safe to unpack; whether it counts days from 1904; and what is known of each sheet."""
    if not content.startswith(b"PK"):
        return content, b"\x22\x00\x02\x00\x01\x00\x0e\x00" in content, _inspect_xls(content)  # the DATEMODE record
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(entry.file_size for entry in archive.infolist()) > MOST_UNPACKED_BYTES:
        raise InputError(Message("workbook_too_large", file=file, most=MOST_UNPACKED_BYTES // 10**6))
    names = set(archive.namelist())
    if "xl/workbook.bin" in names:
        flags = re.search(rb"\x99\x01.(.)", archive.read("xl/workbook.bin"), re.DOTALL)  # the BrtWbProp record
        return content, bool(flags and flags[1][0] & 1), {}
    if "content.xml" in names:
        inspections, xml = ods.inspect_content(archive.read("content.xml"))
        return _rewritten(archive, {"content.xml": xml}), False, inspections
    if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= names:
        return content, False, {}
    inspections, changed = {}, {}
    for name, part in xlsx.sheet_parts(archive).items():
        inspections[name], rewritten = xlsx.inspect_sheet(archive, part)
        if rewritten is not None:
            changed[part] = rewritten
    from_1904 = bool(re.search(rb'date1904="(1|true)"', archive.read("xl/workbook.xml")))
    return _rewritten(archive, changed) if changed else content, from_1904, inspections


def _rewritten(archive: zipfile.ZipFile, changed: dict[str, bytes]) -> bytes:
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            copy.writestr(name, changed[name] if name in changed else archive.read(name))
    return stream.getvalue()


def _inspect_xls(content: bytes) -> dict[str, Inspection]:
    """The error cells, which the cell reader gives as empty. What xlrd cannot open is left to that reader's verdict."""
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)
    except Exception:
        return {}
    found = {}
    for sheet in book.sheets():
        errors = {
            (row, column): xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#N/A")
            for row in range(sheet.nrows)
            for column, kind in enumerate(sheet.row_types(row))
            if kind == xlrd.XL_CELL_ERROR
        }
        found[sheet.name] = Inspection(errors=errors, has_merges=True)
    return found
