"""A cover of the part of a loss between two amounts."""

import math
from typing import Self

import numpy as np
from pydantic import model_validator

from evt.core.arrays import FloatArray
from evt.core.errors import InputError
from evt.core.messages import Message
from evt.core.settings import Limit
from evt.reinsurance.ranges import JUST_BELOW, Ladder, round_range
from evt.reinsurance.treaties.base import Amounts, Block, Search, Words
from evt.reinsurance.treaties.non_proportional import NonProportional, amount_or_unlimited

# A cover of an event or a year is searched up to the year passed once in 500, and down to at most a hundredth of it.
RARE_YEAR = 0.002
WIDEST_SPAN = 100
_AMOUNTS = ("priority", "limit", "top", "aggregate_deductible", "aggregate_limit", "event_limit")


class Layer(NonProportional):
    """The part of a loss from `priority` up to `priority + limit`, or up to `top`."""

    priority: Amounts | None = None
    limit: Limit | None = None
    top: Limit | Search | None = None
    retention_term = "priority"
    stacks = True

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        self._conflict("limit", "top")
        if self.choices is None:
            raise InputError(Message("expect_key", keys=["priority"]))
        if isinstance(self.priority, float | list) and np.min(self.priority) >= self.stated_top:
            raise InputError(Message("expect_top_above"))
        return self

    @property
    def stated_top(self) -> float:
        return math.inf if self.top is None or self.top == "search" else self.top

    @property
    def width(self) -> float:
        return self.limit or self.stated_top - self.level

    @property
    def line_size(self) -> float:
        """The placed limit, which a rate on line is a share of. An unlimited layer uses its priority as the limit."""
        return self.placed * (self.width if self.width < math.inf else self.level)

    def times(self, factor: float) -> Self:
        given = {key: getattr(self, key, None) for key in _AMOUNTS}
        amounts = {key: factor * value for key, value in given.items() if isinstance(value, float | int)}
        return self.model_copy(update=amounts)

    def part_of(self, loss: FloatArray) -> FloatArray:
        return np.clip(loss - self.level, 0.0, self.width)

    def _below_top(self, low: float, high: float, ladder: Ladder) -> list[float]:
        return round_range(low, min(high, JUST_BELOW * self.stated_top), ladder)

    def cover_wording(self) -> list[Words]:
        priority = Message("as_percent" if self.term_is_share else "as_term", value=self.level)
        return [Message("terms_layer", name=self.name, width=self._width_in_words(), priority=priority)]

    def _width_in_words(self) -> Message:
        return amount_or_unlimited(self.width)

    @property
    def attaches_at(self) -> float:
        return self.level

    def blocks(self) -> tuple[Block, Block]:
        label = Message("terms_xs", width=amount_or_unlimited(self.width), priority=self.level)
        ceded = Block(self.level, self.level + self.width, label, 0.0, self.placed)
        return Block(0.0, self.level, amount_or_unlimited(self.level)), ceded
