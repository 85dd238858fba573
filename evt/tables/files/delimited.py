"""CSV and its relatives, in any common encoding and separator."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice

import numpy as np

from evt.errors import InputError
from evt.messages import Message
from evt.tables.files.sheet import Sheet, check_size, grid

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_LIKELY = set("áéíóúñüöäßçãõâêôàèÁÉÍÓÚÑÜÖÄ€£º°\u00a0")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_ONE_NUMBER = re.compile(r"[^\d,]{0,5}\d[\d. \u00a0]*(,\d+)*(\.\d+)?[^\d,]{0,5}")


def read_text(file: str, content: bytes, encoding: str | None, section: str) -> Sheet:
    try:
        text = content.decode(encoding or _encoding(content)).lstrip("\ufeff").rstrip("\x1a\x00")
    except (UnicodeError, LookupError) as error:
        raise InputError(Message("bad_encoding", file=file, section=section)) from error
    start = text[:65536]
    if len(_CONTROL.findall(start)) > 0.005 * len(start) or start.lstrip().startswith(("<", "{", "%PDF")):
        raise InputError(Message("not_a_table", file=file))
    check_size(file, text.count("\n"), 1)
    stated = re.match(r'"?sep=(.)"?[\r\n]', start)
    separator = stated[1] if stated else _separator(start)
    check_size(file, text.count("\n") + 1, text.count(separator) // (text.count("\n") + 1))

    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        rows = list(reader)
    except csv.Error as error:
        raise InputError(Message("open_quote", file=file, row=reader.line_num)) from error
    widths = np.fromiter(map(len, rows), np.intp, len(rows))
    width = int(widths.max(initial=1))
    check_size(file, len(rows), width)
    if reader.line_num != len(rows):
        _check_quotes(file, rows, separator, width)
    for short in np.flatnonzero(widths < width):
        rows[short].extend([""] * (width - widths[short]))
    if stated:
        rows[0] = [""] * width
    return Sheet(file, "", grid(rows, width), widths=widths)


def _encoding(content: bytes) -> str:
    """The languages that evt reads need few code pages, and the right one shows the most ordinary letters."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:4096]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > len(start) / 4:
            return encoding
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        high = bytes(byte for byte in content[:200_000] if byte > 127)
        pages = ["cp1252", "mac_roman", "cp850", "iso8859-15"]
        best = max(pages, key=lambda page: sum(c in _LIKELY for c in high.decode(page, "replace")))
        return "latin-1" if best == "cp1252" and re.search(b"[\x81\x8d\x8f\x90\x9d]", content) else best
    return "utf-8"


def _separator(start: str) -> str:
    """The first of tab, semicolon, bar and comma that splits most lines; a comma may also be part of a number."""
    lines = [line for line in re.split(r"\r\n|\r|\n", start)[:300] if line.strip()]
    for separator in "\t;|":
        try:
            widths = Counter(len(row) for row in islice(csv.reader(lines, delimiter=separator), 300))
        except csv.Error:
            continue
        if widths[1] < 0.4 * widths.total():
            return separator
    numbers = [line for line in lines if _ONE_NUMBER.fullmatch(line.strip())]
    others = [line for line in lines if not _ONE_NUMBER.fullmatch(line.strip())]
    one_column = len(numbers) > len(others) > 0 and "," not in others[0]
    return "\t" if one_column else ","


def _check_quotes(file: str, rows: list[list[str]], separator: str, width: int) -> None:
    """A quotation mark that never closes swallows the rows after it into one cell."""
    for number, row in enumerate(rows, start=1):
        for cell in row:
            later = cell.splitlines()[1:]
            whole_rows = sum(line.count(separator) == width - 1 and any(map(str.isdigit, line)) for line in later)
            if later and whole_rows >= (1 if width > 2 else 2) and whole_rows >= len(later) / 2:
                raise InputError(Message("open_quote", file=file, row=number))
