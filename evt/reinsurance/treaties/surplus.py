"""Surplus, with a table of lines and facultative cover above it."""

import math
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from evt.core.arrays import FloatArray
from evt.core.errors import InputError
from evt.core.messages import Message
from evt.core.settings import Limit, Positive
from evt.reinsurance.losses import Claims
from evt.reinsurance.ranges import JUST_BELOW, Ladder, Scale, round_range
from evt.reinsurance.treaties.base import Block, Search, Several, Words
from evt.reinsurance.treaties.non_proportional import amount_or_unlimited
from evt.reinsurance.treaties.proportional import Proportional

# The lowest line searched keeps a tenth of the claims whole, as long as the largest risk is 500 to 3,000 such lines.
_KEPT_WHOLE = 0.1
_FEWEST_LINES, _MOST_LINES = 500, 3000


class Surplus(Proportional):
    """Keeps one `line` of each risk. Each of `lines` is a surplus of so many lines; none means no limit."""

    type: Literal["surplus"] = "surplus"
    line: Positive | Annotated[list[Positive], Several] | Search | None = None
    lines: Limit | Annotated[list[Limit], Several] = math.inf
    table_of_lines: dict[str, Positive] = Field(default_factory=dict)
    facultative: bool = False
    retention_term = "line"

    @model_validator(mode="after")
    def _has_a_line(self) -> Self:
        if self.line is None and not self.table_of_lines:
            raise InputError(Message("expect_key", keys=["line", "table_of_lines"]))
        return self

    @property
    def needs_sums_insured(self) -> bool:
        return True

    @property
    def needs_classes(self) -> bool:
        return bool(self.table_of_lines)

    @property
    def capacity(self) -> float:
        """The largest risk that it covers in full, in lines."""
        return math.inf if self.facultative else 1 + float(np.sum(self.lines))

    def share_of_risk(self, claims: Claims) -> FloatArray:
        return self._band(claims, 1, self.capacity)

    def _band(self, claims: Claims, low: float, high: float) -> FloatArray:
        """The share of each risk that lies between `low` and `high` lines."""
        line, insured = self._lines(claims.classes), claims.sum_insured
        covered = insured if math.isinf(high) else np.minimum(insured, high * line)
        return np.fmax((covered - low * line) / np.maximum(insured, line), 0.0)

    def _lines(self, classes: pd.Categorical | None) -> FloatArray | float:
        if not self.table_of_lines:
            return self.level
        if classes is None:
            raise InputError(Message("no_classes"))
        table = {name.strip().casefold(): line for name, line in self.table_of_lines.items()}
        lines = np.array([table.get(str(name).casefold(), self.level) for name in classes.categories])
        if np.isinf(lines).any():
            missing = [f'"{name}"' for name in classes.categories[np.isinf(lines)]]
            raise InputError(Message("class_without_line", classes=missing))
        return np.asarray(lines[classes.codes])

    def sections(self, claims: Claims, amounts: FloatArray) -> dict[str, FloatArray]:
        """The `amounts` split between the first surplus, any later ones and the facultative cover."""
        names, edges = [], [1.0]
        for number, lines in enumerate(np.atleast_1d(self.lines), 1):
            if edges[-1] < math.inf:
                names.append(str(number))
                edges.append(edges[-1] + lines)
        if self.facultative and edges[-1] < math.inf:
            names.append("facultative")
            edges.append(math.inf)
        if len(names) == 1:
            return {"": amounts}
        shares = np.array([self._band(claims, low, high) for low, high in pairwise(edges)])
        return dict(zip(names, amounts * shares / shares.sum(axis=0).clip(1e-300), strict=True))

    def retention_after(self, kept: float) -> float:
        lines = list(self.table_of_lines.values())
        if self.line is not None:
            lines.append(self.level)
        return min(kept, max(lines))

    def without_facultative(self) -> Self | None:
        return self.model_copy(update={"facultative": False}) if self.facultative else None

    def search_range(self, scale: Scale, ladder: Ladder) -> list[float]:
        high = JUST_BELOW * scale.sum_insured_below(1.0)
        low = min(max(scale.sum_insured_below(_KEPT_WHOLE), high / _MOST_LINES), high / _FEWEST_LINES)
        return round_range(low, high, ladder)

    def cover_wording(self) -> list[Words]:
        phrases: list[Words] = [Message("terms_table" if self.table_of_lines else "terms_surplus", line=self.level)]
        if (lines := float(np.sum(self.lines))) < math.inf:
            phrases.append(Message("terms_lines", count=lines))
        if self.facultative:
            phrases.append(Message("terms_facultative"))
        return phrases

    @property
    def attaches_at(self) -> float:
        return self.level

    def blocks(self) -> tuple[Block, Block]:
        line = max(self.table_of_lines.values(), default=self.level)
        ceded = Block(line, line * self.capacity, amount_or_unlimited(line * (self.capacity - 1)))
        return Block(0.0, line, amount_or_unlimited(line)), ceded
