"""Stop-loss."""

import math
from typing import Literal, Self

from pydantic import model_validator

from evt.core.errors import InputError
from evt.core.messages import Message
from evt.core.settings import Limit
from evt.reinsurance.losses import Claims, Recovery, Subject, ratio
from evt.reinsurance.ranges import Ladder, Scale, is_finest
from evt.reinsurance.treaties.base import Amounts, YearlyLayer
from evt.reinsurance.treaties.layer import RARE_YEAR, WIDEST_SPAN, Layer

# A year's total varies less than a claim, so its priorities lie closer together.
_YEARLY_STEPS = (1, 1.1, 1.2, 1.3, 1.4, 1.5, 1.75, 2, 2.5, 3, 3.5, 4, 4.5, 5, 6, 7, 8, 9)
# The lowest priority searched is 70% of the year that four in five exceed.
_GOOD_YEAR, _BELOW_GOOD_YEAR = 0.8, 0.7


class StopLoss(Layer):
    """A layer on the year's total, in money or as ratios of the premium that the proportional treaties leave."""

    type: Literal["stop_loss"] = "stop_loss"
    priority_ratio: Amounts | None = None
    limit_ratio: Limit | None = None
    acts_on = "year"

    @model_validator(mode="after")
    def _money_or_ratio(self) -> Self:
        for first, second in (("priority", "priority_ratio"), ("limit", "limit_ratio"), ("top", "limit_ratio")):
            self._conflict(first, second)
        if self.top == "search":
            raise InputError(Message("expect_top_amount"))
        return self

    @property
    def term(self) -> str:
        return "priority_ratio" if self.term_is_share else "priority"

    @property
    def term_is_share(self) -> bool:
        return self.priority_ratio is not None

    @property
    def needs_premium(self) -> bool:
        return self.priority_ratio is not None or self.limit_ratio is not None or super().needs_premium

    def in_money(self, premium: float) -> Self:
        unit = premium if self.term_is_share else 1.0
        quotes = None if self.quotes is None else [(level * unit, price) for level, price in self.quotes]
        limit = self.limit if self.limit_ratio is None else self.limit_ratio * premium
        terms = {"priority": self.level * unit, "limit": limit, "quotes": quotes}
        return super().in_money(premium).model_copy(update={**terms, "priority_ratio": None, "limit_ratio": None})

    def recover(self, subject: Subject, by_claim: bool) -> Recovery:
        paid = self.placed * self.part_of(subject.total)
        amounts = subject.claims.loss * ratio(paid, subject.total)[subject.years.year] if by_claim else None
        return Recovery(paid, None, slice(None), amounts)

    def yearly_layer(self, claims: Claims) -> YearlyLayer:
        return YearlyLayer(claims.loss, self.level, self.width)

    def usual_range(self, scale: Scale, ladder: Ladder) -> list[float]:
        high = scale.year_exceeded(RARE_YEAR)
        low = max(_BELOW_GOOD_YEAR * scale.year_exceeded(_GOOD_YEAR), high / WIDEST_SPAN)
        unit = scale.premium if self.term_is_share and not math.isnan(scale.premium) else 1.0
        return self._below_top(low / unit, max(high, 2 * low) / unit, _YEARLY_STEPS if is_finest(ladder) else ladder)

    def _width_in_words(self) -> Message:
        return Message("as_percent", value=self.limit_ratio) if self.limit_ratio else super()._width_in_words()
