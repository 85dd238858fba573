"""When a loss is paid, and what an index clause makes of that."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from evt.core.arrays import FloatArray, IntArray
from evt.core.errors import InputError
from evt.core.messages import Message
from evt.core.settings import Fraction, Number, Settings

_ROUNDING = 0.0051  # by which shares typed to the per cent may miss 1


class IndexClause(Settings):
    """The index rises by `inflation` a year from the start of the treaty's year.

    A full clause applies all of its rise. A franchise clause applies all of it once it passes the `margin`, and a
    severe clause only the rise beyond the margin.
    """

    inflation: Annotated[Number, Field(ge=0, lt=1)]
    type: Literal["full", "franchise", "severe"] = "full"
    margin: Fraction | None = None

    @model_validator(mode="after")
    def _margin_suits_type(self) -> Self:
        if (self.type == "full") != (self.margin is None):
            raise InputError(Message("expect_no_margin" if self.type == "full" else "expect_margin"))
        return self

    def applied(self, times: FloatArray) -> FloatArray:
        """The index that applies to payments at these times, in years."""
        index, edge = (1 + self.inflation) ** times, 1 + (self.margin or 0.0)
        return np.maximum(index / edge, 1.0) if self.type == "severe" else np.where(index > edge, index, 1.0)

    def wording(self) -> Message:
        return Message(f"terms_index_{self.type}", inflation=self.inflation, margin=self.margin or 0.0)


@dataclass(frozen=True, eq=False)
class Payments:
    """When losses are paid. Each row of `patterns` has the share that is paid in the middle of a loss's own year, and
    of each later one. There is no row where that is unknown.

    `of_claim` is each claim's row. Without it every claim has the first, which is that of the claims that reach a
    layer. A model with a second row gives that to its claims of at most `large_above`.
    """

    patterns: FloatArray
    of_claim: IntArray | None = None
    large_above: float = -math.inf

    @classmethod
    def of(cls, *patterns: Sequence[float] | FloatArray, large_above: float = -math.inf) -> "Payments":
        """Each pattern is scaled to add up to 1."""
        rows = _stacked([np.array([shares], float) for shares in patterns])
        return cls(rows / rows.sum(axis=1, keepdims=True), large_above=large_above)

    @classmethod
    def joined(cls, parts: Sequence["Payments"], claims: Sequence[int]) -> "Payments":
        """The payments of groups of so many `claims`, one after another. An unknown pattern is paid in its own year."""
        first = parts[0]
        if all(part.of_claim is None and np.array_equal(part.patterns, first.patterns) for part in parts):
            return first
        tables: list[FloatArray] = []
        rows = []
        for part, count in zip(parts, claims, strict=True):
            place = next((n for n, table in enumerate(tables) if np.array_equal(table, part._or_at_once)), len(tables))
            tables[place : place + 1] = [part._or_at_once]
            own = np.zeros(count, np.int16) if part.of_claim is None else part.of_claim
            rows.append(own + sum(map(len, tables[:place])))
        return cls(_stacked(tables), np.concatenate(rows))

    @property
    def is_known(self) -> bool:
        return bool(self.patterns.size)

    @property
    def _or_at_once(self) -> FloatArray:
        return self.patterns if self.is_known else np.ones((1, 1))

    @property
    def years(self) -> int:
        """The number of years in which something is paid."""
        return int(self._or_at_once.shape[1])

    def take(self, rows: IntArray) -> "Payments":
        return self if self.of_claim is None else replace(self, of_claim=self.of_claim.take(rows))

    def by_size(self, loss: FloatArray) -> "Payments":
        """The payments of claims of these sizes."""
        if self.large_above < 0:
            return self
        return replace(self, of_claim=(loss <= self.large_above).astype(np.int16))

    def until(self, year: int) -> "Payments":
        """Only the payments up to the end of this year, counted from 0."""
        return replace(self, patterns=self.patterns[:, : year + 1])

    @property
    def share_paid(self) -> FloatArray | float:
        """For each claim, the sum of its shares."""
        return self._of_each_claim(self._or_at_once.sum(axis=1))

    def index_factors(self, clause: IndexClause) -> FloatArray | float:
        """For each claim, what the clause multiplies a layer's terms by: the payments over their sum at the prices of
        the treaty's start.
        """
        if not self.is_known:
            raise InputError(Message("clause_needs_payments"))
        deflated = self.patterns @ (1 / clause.applied(np.arange(self.years, dtype=float) + 0.5))
        paid = self.patterns.sum(axis=1)
        return self._of_each_claim(np.divide(paid, deflated, out=np.ones(len(paid)), where=deflated > 0))

    def _of_each_claim(self, by_pattern: FloatArray) -> FloatArray | float:
        return float(by_pattern[0]) if self.of_claim is None else by_pattern.take(self.of_claim)


def _stacked(tables: Sequence[FloatArray]) -> FloatArray:
    years = max(table.shape[1] for table in tables)
    return np.vstack([np.pad(table, ((0, 0), (0, years - table.shape[1]))) for table in tables])


UNTIMED = Payments(np.empty((0, 0)))


def _whole(shares: list[float]) -> list[float]:
    if abs(sum(shares) - 1) > _ROUNDING:
        raise InputError(Message("expect_shares_of_one", total=sum(shares)))
    return shares


PaymentShares = Annotated[list[Fraction], Field(min_length=1, max_length=100), AfterValidator(_whole)]
