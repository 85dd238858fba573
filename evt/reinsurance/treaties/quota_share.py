"""Quota share."""

import math
from typing import Annotated, Literal

import numpy as np

from evt.arrays import FloatArray
from evt.messages import Message
from evt.reinsurance.losses import Claims
from evt.reinsurance.ranges import Ladder, Scale, is_finest
from evt.reinsurance.treaties.base import Block, Search, Several, Words
from evt.reinsurance.treaties.proportional import Proportional
from evt.settings import Fraction, Limit


class QuotaShare(Proportional):
    """Cedes `ceded` of each risk, on at most `limit` of its sum insured."""

    type: Literal["quota_share"] = "quota_share"
    ceded: Fraction | Annotated[list[Fraction], Several] | Search
    limit: Limit | None = None
    retention_term = "ceded"

    @property
    def needs_sums_insured(self) -> bool:
        return self.limit is not None and self.limit < math.inf

    def share(self, claims: Claims) -> FloatArray:
        if self.limit is None or math.isinf(self.limit):
            return np.full(len(claims.loss), self.level)
        return np.fmax(self.level * self.limit / np.maximum(claims.sum_insured, self.limit), 0.0)

    def retention_after(self, kept: float) -> float:
        return 0.0 if self.level == 1 else kept * (1 - self.level)

    def search_range(self, scale: Scale, ladder: Ladder) -> list[float]:
        return [tenths / 10 for tenths in (range(1, 10) if is_finest(ladder) else range(2, 10, 2))]

    @property
    def term_is_share(self) -> bool:
        return True

    def wording(self) -> list[Words]:
        phrases: list[Words] = [Message("terms_quota", share=self.level)]
        if self.needs_sums_insured:
            phrases.append(Message("terms_limit", amount=self.limit))
        return phrases

    def blocks(self) -> tuple[Block, Block]:
        kept = 1 - self.level
        return (
            Block(0.0, math.inf, Message("as_percent", value=kept), 0.0, kept),
            Block(0.0, math.inf, Message("as_percent", value=self.level), kept, self.level),
        )
