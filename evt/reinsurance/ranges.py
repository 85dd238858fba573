"""What a treaty may know of the business when it proposes the retentions to search."""

from collections.abc import Sequence
from typing import Protocol

from evt.core.amounts import ROUND_STEPS, round_amounts

JUST_BELOW = 0.999
"""A retention at the largest loss itself would cede nothing."""
Ladder = Sequence[float]
"""The round amounts of one decade. A search of several terms at once takes a coarser one."""


class Scale(Protocol):
    """Next year's gross business."""

    @property
    def premium(self) -> float:
        """NaN if unknown."""

    @property
    def claims_a_year(self) -> float: ...

    @property
    def largest_claim(self) -> float: ...

    def claim_exceeded(self, probability: float) -> float: ...

    def claim_reached(self, years: float) -> float:
        """The claim that is exceeded once in so many years."""

    def event_reached(self, years: float) -> float:
        """The total of an event on several risks that is exceeded once in so many years; 0 if events are rarer."""

    def year_exceeded(self, probability: float) -> float: ...

    def sum_insured_below(self, share: float) -> float:
        """The sum insured below which this share of the claims fall; for 1, the largest."""


def is_finest(ladder: Ladder) -> bool:
    return ladder == ROUND_STEPS


def round_range(low: float, high: float, ladder: Ladder) -> list[float]:
    """Round amounts up to `high`, starting lower than `low` where that is needed to give a choice."""
    return round_amounts(min(low, high / 3), high, ladder) or round_amounts(high / 10, high, ladder)
