"""No library here writes xlsb, so a small one is built from its specification."""

import datetime
import struct
import zipfile

import pytest

import evt

ROWS = [("Fecha", "Importe"), (44197.0, 1250.5), (44561.0, 300.0)]  # serial days of 1 January and 31 December 2021


def record(kind, body=b""):
    return bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7]) + bytes([len(body)]) + body


def wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def xlsb(path, from_1904):
    cells = b""
    for number, row in enumerate(ROWS):
        cells += record(0, struct.pack("<I13x", number))
        for column, cell in enumerate(row):
            kind, value = (6, wide(cell)) if isinstance(cell, str) else (5, struct.pack("<d", cell))
            cells += record(kind, struct.pack("<II", column, 0) + value)
    size = record(148, struct.pack("<4I", 0, len(ROWS) - 1, 0, 1))
    listed = record(143) + record(156, struct.pack("<II", 0, 1) + wide("rId1") + wide("Hoja1")) + record(144)
    link = '<Relationships><Relationship Id="rId1" Target="worksheets/sheet1.bin"/></Relationships>'
    parts = {
        "xl/workbook.bin": record(131) + record(153, struct.pack("<3I", from_1904, 0, 0)) + listed + record(132),
        "xl/_rels/workbook.bin.rels": link,
        "xl/worksheets/sheet1.bin": record(129) + size + record(145) + cells + record(146) + record(130),
    }
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize(("from_1904", "shift"), [(False, 0), (True, 1462)])
def test_a_binary_workbook_in_either_date_system(from_1904, shift, tmp_path):
    claims = evt.read_claims(xlsb(tmp_path / "claims.xlsb", from_1904))
    assert claims.table["amount"].tolist() == [1250.5, 300.0]
    assert claims.dates[0] == datetime.date(2021, 1, 1) + datetime.timedelta(shift)
