"""What an xlsx or xlsm holds that the cell reader does not tell, found in its XML before it is unpacked."""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

import numpy as np

from evt.tables.files.sheet import Inspection, Position, column_of, is_sparse, last_in_use

_CELL = rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"'
_FORMULA = rb"<(?:\w+:)?f(?:[^>]*/>|[^<]*</(?:\w+:)?f>)"
_NO_VALUE = re.compile(_CELL + rb'(?![^>]*t="str")[^>]*>' + _FORMULA + rb"(?:<v ?/>|<v></v>)?</(?:\w+:)?c>")
_FORMULA_VALUE = re.compile(_CELL + rb"[^>]*>" + _FORMULA + rb"<(?:\w+:)?v>([^<]+)<")
_ERROR = re.compile(_CELL + rb'[^>]* t="e"[^>/]*>(?:' + _FORMULA + rb")?<(?:\w+:)?v>([^<]+)<")
_FILLED = re.compile(_CELL + rb"[^>/]*>")
_WHOLE_CELL = re.compile(_CELL + rb"[^>/]*>.*?</(?:\w+:)?c>", re.DOTALL)
_FAR_COLUMN = re.compile(rb'c r="([A-Z]{2,3})\d+"[^>/]*>')
_PIECE = 1 << 22


def sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Each sheet's file in the archive, by the sheet's name."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")).lstrip("/") for link in links}
    parts, names = {}, set(archive.namelist())
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).findall(".//{*}sheet"):
        part = next((targets.get(value) for key, value in sheet.items() if key.endswith("}id")), None)
        if part and part in names:
            parts[sheet.get("name", "")] = part
    return parts


def inspect_sheet(archive: zipfile.ZipFile, part: str) -> tuple[Inspection, bytes | None]:
    """What the XML shows of one sheet, and the XML rewritten if stray cells far from the rest had to be removed.

    One such cell would make the reader allocate the whole rectangle up to it.
    """
    found, count, zeros, computed = Inspection(), 0, [], False
    for piece in _pieces(archive, part):
        count += piece.count(b"v>") // 2 + piece.count(b"is>") // 2
        value = max(piece.rfind(b"v>"), piece.rfind(b"is>"), 0)
        if last := re.match(rb'c r="[A-Z]+(\d+)"', piece[max(piece.rfind(b'c r="', 0, value), 0) :]):
            found.height = max(found.height, int(last[1]))
        columns = set(_FAR_COLUMN.findall(piece)) if re.search(rb' r="[A-Z][A-Z]', piece) else ()
        found.width = max([found.width, 26, *(column_of(letters.decode()) + 1 for letters in columns)])
        found.has_merges = found.has_merges or b"mergeCell " in piece
        if b' t="e"' in piece:
            found.errors |= {_position(column, row): text.decode() for column, row, text in _ERROR.findall(piece)}
        if b"<f" in piece or b":f" in piece:
            found.formulas += [_position(column, row) for column, row in _NO_VALUE.findall(piece)]
            for column, row, cached in _FORMULA_VALUE.findall(piece):
                if cached == b"0":
                    zeros.append((column, row))
                else:
                    computed = True
    # Some programs write 0 for every formula until Excel recalculates.
    found.zeros = [] if computed else [_position(column, row) for column, row in zeros]
    if not is_sparse(found.height, found.width, count):
        return found, None
    return found, _without_strays(archive.read(part), found)


def _position(column: bytes, row: bytes) -> Position:
    return int(row) - 1, column_of(column.decode())


def _pieces(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    with archive.open(part) as stream:
        rest = b""
        while piece := stream.read(_PIECE):
            head, mark, tail = (rest + piece).rpartition(b"</row>")
            yield head + mark if mark else tail
            rest = tail if mark else b""
        yield rest


def _without_strays(xml: bytes, found: Inspection) -> bytes | None:
    filled = np.array([_position(column, row) for column, row in _FILLED.findall(xml)]).reshape(-1, 2)
    if not len(filled):
        return None
    last_row, last_column = last_in_use(filled[:, 0]), last_in_use(filled[:, 1])
    far = (filled[:, 0] > last_row) | (filled[:, 1] > last_column)
    found.height, found.width = last_row + 1, last_column + 1
    found.strays = [(row, column) for row, column in filled[far].tolist()]
    if not found.strays:
        return None
    strays = set(found.strays)
    return _WHOLE_CELL.sub(lambda cell: b"" if _position(cell[1], cell[2]) in strays else cell[0], xml)
