"""A grid of cells, whatever file it came from, and the limits on its size."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from evt.errors import InputError
from evt.messages import Message

Cells: TypeAlias = NDArray[np.object_]

MOST_BYTES = 500_000_000
MOST_UNPACKED_BYTES = 2_000_000_000
MOST_ROWS = 5_000_000
MOST_CELLS = 60_000_000


@dataclass(frozen=True, eq=False)
class Sheet:
    """An empty cell is "". Row i of `cells` is row i + 1 in Excel.

    `formulas` are the (row, column) of formulas saved without a value; `widths`, the cells on each line of a text file.
    """

    file: str
    name: str
    cells: Cells
    hidden: bool = False
    from_1904: bool = False
    formulas: tuple[tuple[int, int], ...] = ()
    widths: NDArray[np.intp] | None = None

    @property
    def place(self) -> Message:
        return Message("place_sheet" if self.name else "place_file", file=self.file, sheet=self.name)


def check_size(file: str, rows: int, columns: int) -> None:
    if rows > MOST_ROWS or rows * columns > MOST_CELLS:
        raise InputError(
            Message("too_many_cells", file=file, rows=rows, columns=columns, most_rows=MOST_ROWS, most=MOST_CELLS)
        )


def grid(rows: list[list[Any]], width: int) -> Cells:
    """Rows of equal length as an array."""
    cells = np.empty((len(rows), width), dtype=object)
    if rows and width:
        cells[:] = rows
    return cells


def text_of(cell: Any) -> str:
    """A cell as a label: 123.0 is "123", and "00123" keeps its zeros."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell).strip().strip("\u200b\ufeff")


def labels(cells: Cells) -> Cells:
    codes, distinct = pd.factorize(cells)
    return np.asarray(np.array([text_of(cell) for cell in distinct], dtype=object)[codes])


@lru_cache(maxsize=4096)
def words(text: str) -> str:
    """Lower-case words without accents or punctuation: "Nº de Póliza" is "no de poliza", "ClaimNum" is "claim num"."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text.replace("°", "o")) if not unicodedata.combining(c))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).replace("#", " no ").replace("%", " percent ")
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def letter(column: int) -> str:
    """0 is A, 26 is AA."""
    return (letter(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def column_of(letters: str) -> int:
    return sum((ord(c) - 64) * 26**power for power, c in enumerate(reversed(letters))) - 1
