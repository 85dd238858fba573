"""A grid of cells, whatever file it came from, and the limits on its size."""

import re
import unicodedata
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from evt.core.errors import InputError
from evt.core.messages import Message

Cells: TypeAlias = NDArray[np.object_]
Position: TypeAlias = tuple[int, int]
"""A row and a column, from 0."""

MOST_BYTES = 500_000_000
MOST_UNPACKED_BYTES = 2_000_000_000
MOST_ROWS = 5_000_000
MOST_CELLS = 60_000_000
_SMALL_RECTANGLE, _SPARSE = 500_000, 30
_FAR, _MOST_STRAYS = 50, 30


@dataclass
class Inspection:
    """What a file says of a sheet beside its cells.

    `formulas` were saved without a value, and `zeros` with a 0 that may only stand in for one. `strays` lay far from
    all other cells, and were left out. `stray_quotes` are the rows of a text file with a quotation mark never closed.
    """

    height: int = 0
    width: int = 0
    formulas: list[Position] = field(default_factory=list)
    zeros: list[Position] = field(default_factory=list)
    errors: dict[Position, str] = field(default_factory=dict)
    has_merges: bool = False
    merged: list[tuple[Position, Position]] = field(default_factory=list)
    strays: list[Position] = field(default_factory=list)
    stray_quotes: list[int] = field(default_factory=list)

    @property
    def too_large(self) -> bool:
        return self.height > MOST_ROWS or self.height * self.width > MOST_CELLS


@dataclass(frozen=True, eq=False)
class Sheet:
    """An empty cell is "". Row i of `cells` is row i + 1 in Excel.

    `widths` are the cells on each line of a text file. With `fault`, the sheet was too large to read.
    """

    file: str
    name: str
    cells: Cells
    hidden: bool = False
    from_1904: bool = False
    inspection: Inspection = field(default_factory=Inspection)
    widths: NDArray[np.intp] | None = None
    fault: bool = False

    @property
    def place(self) -> Message:
        return Message("place_sheet" if self.name else "place_file", file=self.file, sheet=self.name)


def too_large(file: Message | str, rows: int, columns: int) -> InputError:
    return InputError(
        Message("too_many_cells", file=file, rows=rows, columns=columns, most_rows=MOST_ROWS, most=MOST_CELLS)
    )


def check_size(file: str, rows: int, columns: int) -> None:
    if Inspection(rows, columns).too_large:
        raise too_large(file, rows, columns)


def is_sparse(height: int, width: int, filled: int) -> bool:
    """Whether a rectangle would take much memory for the few cells in it."""
    return height * width > max(_SMALL_RECTANGLE, _SPARSE * filled)


def last_in_use(places: NDArray[np.intp]) -> int:
    """The last row, or column, of these cells, but for a few that lie far beyond the rest."""
    ordered = np.sort(places)
    gaps = np.flatnonzero(np.diff(ordered) > _FAR)
    gaps = gaps[len(ordered) - 1 - gaps <= min(_MOST_STRAYS, len(ordered) / 2)]
    return int(ordered[gaps[0] if len(gaps) else -1])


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
