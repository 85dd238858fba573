"""Largest-claims cover and ECOMOR."""

import math
from typing import Annotated, Literal

import numpy as np

from evt.core.messages import Message
from evt.reinsurance.losses import Recovery, Subject
from evt.reinsurance.ranges import Ladder, Scale
from evt.reinsurance.treaties.base import Block, Count, Search, Several, Words
from evt.reinsurance.treaties.non_proportional import NonProportional


class LargestClaims(NonProportional):
    """Cedes the year's `count` largest claims in full; as `ecomor`, only their excess over the smallest of them."""

    type: Literal["largest_claims", "ecomor"] = "largest_claims"
    count: Count | Annotated[list[Count], Several] | Search
    retention_term = "count"
    acts_on = "largest"

    @property
    def largest_followed(self) -> int:
        return int(self.level)

    def recover(self, subject: Subject, by_claim: bool) -> Recovery:
        """With fewer claims in a year than the count, the missing ones are zero."""
        loss, years, count = subject.claims.loss, subject.years, self.largest_followed
        rows = np.flatnonzero(years.single)
        rows = rows[np.lexsort((-loss[rows], years.year[rows]))]
        year = years.year[rows]
        rank = np.arange(len(rows)) - np.searchsorted(year, np.arange(years.years))[year]
        floor = np.zeros(years.years)
        if self.type == "ecomor":
            floor[year[rank == count - 1]] = loss[rows[rank == count - 1]]
        rows = rows[rank < count]
        amounts = self.placed * (loss[rows] - floor[years.year[rows]])
        return Recovery(years.totals(amounts, rows), None, rows, amounts)

    @property
    def is_divisible(self) -> bool:
        return False

    def usual_range(self, scale: Scale, ladder: Ladder) -> list[float]:
        return [1, 2, 3, 5, 10]

    def cover_wording(self) -> list[Words]:
        return [Message("terms_count", name=self.name, count=self.level)]

    def blocks(self) -> tuple[None, Block]:
        return None, Block(0.0, math.inf, f"× {self.level:g}")
