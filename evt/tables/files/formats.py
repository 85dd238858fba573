"""Opens a file by what it holds, not by its extension."""

import os
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from evt.core.errors import InputError
from evt.core.messages import Message
from evt.tables.files.delimited import read_text
from evt.tables.files.sheet import MOST_BYTES, Sheet, check_size, grid
from evt.tables.files.workbook import read_workbook

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame


def read_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise InputError(Message("not_a_file" if path.exists() else "no_file", file=str(path)))
        if path.stat().st_size > MOST_BYTES:
            raise InputError(Message("file_too_large", file=path.name, most=MOST_BYTES // 10**6))
        return path.read_bytes()
    except OSError as error:
        raise InputError(Message("file_unreadable", file=str(path), cause=error.strerror)) from error


def open_sheets(source: Source, encoding: str | None, separator: str | None, section: str) -> list[Sheet]:
    if not isinstance(source, str | os.PathLike):
        return [_from_frame(source)]
    path = Path(source)
    content = read_bytes(path)
    if not content.strip():
        raise InputError(Message("file_empty", file=path.name))
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return read_workbook(path.name, content)
    return [read_text(path.name, content, encoding, separator, section)]


def _from_frame(frame: pd.DataFrame) -> Sheet:
    if isinstance(frame, pd.Series):
        frame = frame.to_frame(frame.name or "amount")
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"Expected the path of a file or a pandas DataFrame, not {type(frame).__name__}.")
    if any(frame.index.names) or isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.reset_index(allow_duplicates=True)
    check_size("DataFrame", *frame.shape)
    header = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in frame.columns]
    numbered = list(header) == list(range(len(header)))  # as pandas names the columns of a table without a header
    header = [name if isinstance(name, str) else "" if numbered or len(header) == 1 else str(name) for name in header]
    rows = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    return Sheet("DataFrame", "", grid([header, *rows], len(header)))
