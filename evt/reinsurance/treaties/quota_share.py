"""Quota share."""

import math
from dataclasses import replace
from typing import Annotated, Literal, Self

import numpy as np

from evt.core.arrays import FloatArray
from evt.core.messages import Message
from evt.core.settings import Fraction, Limit
from evt.reinsurance.losses import Claims, Form
from evt.reinsurance.ranges import Ladder, Scale, is_finest
from evt.reinsurance.treaties.base import Block, Programme, Search, Several, Words
from evt.reinsurance.treaties.proportional import Proportional


class QuotaShare(Proportional):
    """Cedes `ceded` of each risk, on at most `limit` of its sum insured and `loss_limit` of a claim."""

    type: Literal["quota_share"] = "quota_share"
    ceded: Fraction | Annotated[list[Fraction], Several] | Search
    limit: Limit | None = None
    loss_limit: Limit | None = None
    retention_term = "ceded"

    @property
    def needs_sums_insured(self) -> bool:
        return self.limit is not None and self.limit < math.inf

    def share_of_risk(self, claims: Claims) -> FloatArray:
        if self.limit is None or math.isinf(self.limit):
            return np.full(len(claims.loss), self.level)
        return np.fmax(self.level * self.limit / np.maximum(claims.sum_insured, self.limit), 0.0)

    def demand(self, claims: Claims) -> FloatArray:
        if self.loss_limit is None:
            return super().demand(claims)
        covered = np.where(claims.are(Form.ONE_RISK), np.minimum(claims.loss, self.loss_limit), claims.loss)
        return covered * self.share(claims)

    def leaves(self, stage: Programme, claims: Claims) -> Claims:
        left = super().leaves(stage, claims)
        if self.loss_limit is None or math.isinf(self.loss_limit):
            return left
        beyond = np.where(claims.are(Form.ONE_RISK), (claims.loss - self.loss_limit).clip(0), 0.0)
        return replace(left, loss=left.loss + beyond * self.share(claims)) if self.level else left

    def retention_after(self, kept: float) -> float:
        if self.loss_limit is not None and self.loss_limit < kept < math.inf:
            return kept - self.level * self.loss_limit
        return 0.0 if self.level == 1 else kept * (1 - self.level)

    def on_risk(self, sum_insured: float) -> Self:
        if self.limit is None or not sum_insured > self.limit:
            return self
        return self.model_copy(update={"ceded": self.level * self.limit / sum_insured, "limit": None})

    def search_range(self, scale: Scale, ladder: Ladder) -> list[float]:
        return [tenths / 10 for tenths in (range(1, 10) if is_finest(ladder) else range(2, 10, 2))]

    @property
    def term_is_share(self) -> bool:
        return True

    def cover_wording(self) -> list[Words]:
        phrases: list[Words] = [Message("terms_quota", share=self.level)]
        if self.needs_sums_insured:
            phrases.append(Message("terms_limit", amount=self.limit))
        if self.loss_limit is not None and self.loss_limit < math.inf:
            phrases.append(Message("terms_loss_limit", amount=self.loss_limit))
        return phrases

    def blocks(self) -> tuple[Block, Block]:
        kept = 1 - self.level
        return (
            Block(0.0, math.inf, Message("as_percent", value=kept), 0.0, kept),
            Block(0.0, math.inf, Message("as_percent", value=self.level), kept, self.level),
        )
