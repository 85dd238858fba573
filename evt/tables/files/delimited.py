"""CSV and its relatives, with any common separator."""

import csv
import io
import re
from collections import Counter
from contextlib import suppress

import numpy as np

from evt.core.errors import InputError
from evt.core.messages import Message
from evt.tables.files.encodings import decode
from evt.tables.files.sheet import Inspection, Sheet, check_size, grid

_SEPARATORS = "\t;|,"  # a comma comes last, as it may be part of a number
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_ONE_NUMBER = re.compile(r"[^\d,]{0,5}\d[\d. \u00a0]*(,\d+)*(\.\d+)?[^\d,]{0,5}")
_SPACED_NUMBER = re.compile(r"\D{0,5}\d{1,3}(\s\d{3})+([.,]\d+)?\D{0,5}")
_QUOTED = re.compile(r'(?:^|(?<=[\t;|,]))[ =]?"(?:[^"]|"")*" *(?=[\t;|,]|\r|$)', re.MULTILINE)
_START, _LINES_JUDGED = 200_000, 300
_SPLIT_LINES = 0.6  # the share of lines that a separator must split


def read_text(file: str, content: bytes, encoding: str | None, separator: str | None, section: str) -> Sheet:
    try:
        text = decode(content, encoding).lstrip("\ufeff").rstrip("\x1a\x00")
    except (UnicodeError, LookupError) as error:
        raise InputError(Message("bad_encoding", file=file, section=section)) from error
    start = text[:_START]
    if len(_CONTROL.findall(start)) > 0.005 * len(start) or start.lstrip().startswith(("<", "{", "%PDF")):
        raise InputError(Message("not_a_table", file=file))
    lines = text.count("\n") + 1
    check_size(file, lines, 1)
    stated = re.match(r'"?sep=(.)"?[\r\n]', start)
    separator = separator or (stated[1] if stated else _separator(file, start))
    check_size(file, lines, text.count(separator) // lines)

    rows, mended = _rows(file, text, separator)
    widths = np.fromiter(map(len, rows), np.intp, len(rows))
    width = int(widths.max(initial=1))
    check_size(file, len(rows), width)
    for short in np.flatnonzero(widths < width):
        rows[short].extend([""] * (width - widths[short]))
    if stated:
        rows[0] = [""] * width
    return Sheet(file, "", grid(rows, width), inspection=Inspection(stray_quotes=mended), widths=widths)


def _separator(file: str, start: str) -> str:
    """Of the signs that split most lines outside quotes, the one that starts to do so first, as in the header."""
    lines = [line for line in re.split(r"\r\n|\r|\n", _QUOTED.sub("q", start))[:_LINES_JUDGED] if line.strip()]
    starts, shares = {}, {}
    for sign in _SEPARATORS:
        counts = [line.count(sign) for line in lines]
        shares[sign] = sum(map(bool, counts)) / max(len(lines), 1)
        if shares[sign] > _SPLIT_LINES:
            usual = Counter(filter(None, counts)).most_common(1)[0][0]
            runs = (row for row, count in enumerate(counts) if 2 * count >= usual and all(counts[row : row + 3]))
            starts[sign] = next(runs, len(lines))
    if set(starts) <= {","} and _are_split_by_spaces(lines):
        return " "
    if set(starts) <= {","} and sum(map(_is_printed, lines)) > _SPLIT_LINES * len(lines):
        raise InputError(Message("fixed_columns", file=file))
    numbers = sum(bool(_ONE_NUMBER.fullmatch(line.strip())) for line in lines)
    heading = next((line for line in lines if not _ONE_NUMBER.fullmatch(line.strip())), ",")
    if set(starts) <= {","} and numbers > len(lines) / 2 and "," not in heading:
        return "\t"  # one column of numbers
    # Titles and notes may outnumber the rows of a short table.
    return min(starts, key=starts.__getitem__) if starts else max(reversed(_SEPARATORS), key=shares.__getitem__)


def _are_split_by_spaces(lines: list[str]) -> bool:
    """Every line has as many words as the header, and they are not the groups of one number."""
    rows = [line.split() for line in lines]
    valued = (sum(any(map(str.isdigit, word)) for word in row) > 1 for row in rows[1:])
    grouped = any(_SPACED_NUMBER.fullmatch(line.strip()) for line in lines[:3])
    if len(rows) < 2 or len({len(row) for row in rows}) > 1 or grouped or "," in lines[0]:
        return False
    # Where wide gaps part the headers, a single space is inside one.
    return all(valued) and len(re.split(" {2,}", lines[0].strip())) in (1, len(rows[0]))


def _is_printed(line: str) -> bool:
    """Columns set apart by runs of spaces alone. Padded cells between commas have a comma at each run."""
    return len(re.findall(r"[^\s,] {2,}(?=[^\s,])", line)) >= 2


def _rows(file: str, text: str, separator: str) -> tuple[list[list[str]], list[int]]:
    """The rows of cells, and the numbers of the rows in which a quotation mark was taken as an ordinary sign."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    rows: list[list[str]] = []
    with suppress(csv.Error):
        rows = list(reader)
        if reader.line_num == len(rows) and not (rows and rows[-1] and rows[-1][-1].endswith("\n")):
            return rows, []

    # Some cell spans lines: a note with line breaks, or a stray quotation mark that would swallow the rows after it.
    lines = io.StringIO(text, newline="").readlines()
    alone = [_split(line, separator) for line in lines]
    width = max(_usual_width(rows), _usual_width([cells for cells, is_open in alone if not is_open]))
    whole = [len(cells) == width and any(map(str.isdigit, line)) for line, (cells, _) in zip(lines, alone, strict=True)]
    rows, mended, position = [], [], 0
    while position < len(lines):
        cells, is_open = alone[position]
        taken = 1
        if is_open:
            record, taken = _record(lines, position, separator)
            swallowed = whole[position + 1 : position + taken]
            if record is not None and len(record) <= max(width, len(cells)) and not _are_rows(swallowed, cells):
                cells = record
            elif whole[position]:
                mended.append(len(rows) + 1)
                taken = 1
            elif record is None or any(swallowed):
                raise InputError(Message("open_quote", file=file, row=len(rows) + 1))
            else:
                cells = record
        rows.append(cells)
        position += taken
    return rows, mended


def _usual_width(rows: list[list[str]]) -> int:
    return next((width for width, _ in Counter(len(row) for row in rows if any(row)).most_common(1)), 0)


def _are_rows(whole: list[bool], cells: list[str]) -> bool:
    """With two columns, one line of a note can look like a row by chance."""
    return sum(whole) >= max(1 if len(cells) > 2 else 2, len(whole) / 2)


def _split(line: str, separator: str) -> tuple[list[str], bool]:
    """The cells of a line by itself, and whether it opens a quotation that it does not close."""
    body = line.rstrip("\r\n")
    try:
        cells = next(csv.reader([body + "\n"], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return body.split(separator), False
    if cells and cells[-1].endswith("\n"):
        rest = next(csv.reader([cells[-1][:-1]], delimiter=separator, skipinitialspace=True), [""])
        return [*cells[:-1], *rest], True
    return cells, False


def _record(lines: list[str], start: int, separator: str) -> tuple[list[str] | None, int]:
    """The record that starts here and how many lines it takes; None if its quotation never closes."""
    following = (lines[position].rstrip("\r\n") + "\n" for position in range(start, len(lines)))
    reader = csv.reader(following, delimiter=separator, skipinitialspace=True)
    try:
        cells = next(reader)
    except csv.Error:
        return None, reader.line_num
    never_closed = start + reader.line_num == len(lines) and cells[-1].endswith("\n") and lines[-1].count('"') != 1
    return None if never_closed else cells, reader.line_num
