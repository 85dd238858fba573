"""Results that show themselves as a few sentences and a table, at the prompt and in a notebook."""

import html
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from evt.core.amounts import number
from evt.core.messages import Message

if TYPE_CHECKING:
    import pandas as pd

DIGITS = 4


def short(value: float) -> str:
    return number(value, digits=DIGITS)


def as_warnings(messages: Iterable[Message]) -> list[str]:
    return [f"Warning: {each}" for each in messages]


class Summarised:
    """A dataclass that inherits this needs `repr=False`, or it makes a `__repr__` of its own."""

    def _summary(self) -> "tuple[list[str], pd.DataFrame | None]":
        raise NotImplementedError

    def __repr__(self) -> str:
        sentences, table = self._summary()
        return "\n".join(sentences if table is None else [*sentences, table.to_string(**_looks(table))])

    def _repr_html_(self) -> str:
        sentences, table = self._summary()
        paragraphs = "".join(f"<p>{html.escape(each)}</p>" for each in sentences)
        return paragraphs if table is None else paragraphs + str(table.to_html(**_looks(table)))


def _looks(table: "pd.DataFrame") -> dict[str, Any]:
    """Rows that are only numbered show no numbers."""
    return {"float_format": short, "na_rep": "–", "index": table.index.dtype.kind != "i"}
