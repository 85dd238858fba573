"""When a loss is paid, and what an index clause makes of that."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from evt.core.arrays import FloatArray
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


@dataclass(frozen=True)
class Payments:
    """The `shares` of a loss that are paid in the middle of its own year and of each later one. Empty if unknown."""

    shares: tuple[float, ...] = ()

    def index_factor(self, clause: IndexClause) -> float:
        """What the clause has multiplied a layer's terms by, once the loss is paid: the payments over their sum at
        the prices of the treaty's start.
        """
        if not self.shares:
            raise InputError(Message("clause_needs_payments"))
        shares = np.array(self.shares)
        return float(shares.sum() / (shares / clause.applied(np.arange(len(shares), dtype=float) + 0.5)).sum())


UNTIMED = Payments()


def _whole(shares: list[float]) -> list[float]:
    if abs(sum(shares) - 1) > _ROUNDING:
        raise InputError(Message("expect_shares_of_one", total=sum(shares)))
    return shares


PaymentShares = Annotated[list[Fraction], Field(min_length=1, max_length=100), AfterValidator(_whole)]
