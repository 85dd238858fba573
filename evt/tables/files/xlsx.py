"""What an xlsx or xlsm holds that the cell reader does not tell, found in its XML before it is unpacked."""

import posixpath
import re
import zipfile
from collections.abc import Iterable, Iterator
from xml.etree import ElementTree

import numpy as np

from evt.tables.files.sheet import Inspection, Position, column_of, is_sparse, last_in_use, letter

_CELL = rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"'
_FORMULA = rb"<(?:\w+:)?f(?:[^>]*/>|[^<]*</(?:\w+:)?f>)"
_NO_VALUE = re.compile(_CELL + rb'(?![^>]*t="str")[^>]*>' + _FORMULA + rb"(?:<v ?/>|<v></v>)?</(?:\w+:)?c>")
_FORMULA_VALUE = re.compile(_CELL + rb"[^>]*>" + _FORMULA + rb"<(?:\w+:)?v>([^<]+)<")
_ERROR = re.compile(_CELL + rb'[^>]* t="e"[^>/]*>(?:' + _FORMULA + rb")?<(?:\w+:)?v>([^<]+)<")
_FILLED = re.compile(_CELL + rb"[^>/]*>")
_WHOLE_CELL = re.compile(_CELL + rb"[^>/]*>.*?</(?:\w+:)?c>", re.DOTALL)
_FAR_COLUMN = re.compile(rb'c r="([A-Z]{2,3})\d+"[^>/]*>')
_ODD = (b"<c>", b"<c/", b"<c\n", b"<x:c>", b" t='")  # ways to write a cell that the patterns above would miss
_ROW_OR_CELL = re.compile(rb"<((?:\w+:)?)(row|c)((?:\s[^>]*?)?)(/?)>")
_ATTRIBUTE = re.compile(rb"""([\w:]+)\s*=\s*(["'])(.*?)\2""")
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
    for piece in _placed(_pieces(archive, part)):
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
    return found, _without_strays(b"".join(_placed(_pieces(archive, part))), found)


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


def _placed(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """The XML with each cell's place as its first attribute. It may stand later, or follow from the cells before."""
    row = column = 0

    def with_place(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        prefix, kind, rest, end = tag.groups()
        attributes = {name: value for name, _, value in _ATTRIBUTE.findall(rest)}
        stated = attributes.pop(b"r", b"")
        if kind == b"row":
            row, column = int(stated) if stated.isdigit() else row + 1, 0
            return tag[0]
        if place := re.fullmatch(rb"([A-Z]+)(\d+)", stated):
            row, column = int(place[2]), column_of(place[1].decode())
        column += 1
        others = b"".join(b' %s="%s"' % each for each in attributes.items())
        return b'<%sc r="%s%d"%s%s>' % (prefix, letter(column - 1).encode(), row, others, end)

    for piece in pieces:
        if piece.count(b"<c ") + piece.count(b":c ") != piece.count(b'c r="') or any(map(piece.__contains__, _ODD)):
            yield _ROW_OR_CELL.sub(with_place, piece)
            continue
        if last := re.match(rb'c r="[A-Z]+(\d+)"', piece[max(piece.rfind(b'c r="'), 0) :]):
            row = int(last[1])
        yield piece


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
