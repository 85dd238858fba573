"""What quota shares and surpluses have in common: a share of each risk, bought with that share of its premium."""

import math
from abc import abstractmethod
from dataclasses import replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from evt.arrays import BoolArray, FloatArray
from evt.errors import InputError
from evt.messages import Message
from evt.reinsurance.losses import Claims, Recovery
from evt.reinsurance.pricing import Burden, Placement, Price
from evt.reinsurance.treaties.base import BaseTreaty, Programme, Several
from evt.settings import Fraction, NotNegative, Number


class Proportional(BaseTreaty):
    """`commission` is a rate, or a sliding scale of [loss ratio, commission] points."""

    commission: Annotated[Number, Field(lt=1)] | Annotated[list[tuple[NotNegative, Fraction]], Several] | None = None
    proportional = True

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        self._conflict("commission", "loading")
        return self

    @abstractmethod
    def share(self, claims: Claims) -> FloatArray:
        """The share that it takes of each risk; none where it depends on a sum insured that is unknown."""

    def demand(self, claims: Claims) -> FloatArray:
        return claims.loss * self.share(claims)

    def reached_by(self, claims: Claims) -> BoolArray:
        return np.zeros(len(claims.loss), bool)

    def leaves(self, stage: Programme, claims: Claims) -> Claims:
        kept = 1 - self.share(claims)
        return replace(claims, loss=claims.loss * kept, sum_insured=claims.sum_insured * kept)

    def sum_insured_left(self, claims: Claims) -> FloatArray:
        return claims.sum_insured * (1 - self.share(claims))

    def premium_share(self, risks: Claims) -> FloatArray:
        return self.share(risks)

    def stated_premium(self, ceded_premium: float) -> float:
        return ceded_premium

    def price(self, burden: Burden, placement: Placement) -> Price:
        premium, recoveries, expenses = placement.ceded_premium, burden.mean, placement.expenses
        if math.isinf(recoveries):
            raise InputError(Message("unlimited_without_mean", treaty=self.name))
        if math.isnan(premium):
            return Price(premium, premium)
        if self.loading is not None:
            return Price(premium, premium - (1 + self.loading) * recoveries)
        rate = self._expected_rate(placement)
        if rate is not None:
            if premium * (1 - rate) < recoveries * (1 - 1e-9):
                return Price(premium, premium * rate, warnings=(Message("reinsurer_loses", treaty=self.name),))
            return Price(premium, premium * rate)
        if premium * (1 - expenses) < recoveries:
            return Price(premium, premium - recoveries, (Message("commission_lowered", treaty=self.name),))
        return Price(premium, premium * expenses, (Message("commission_assumed", rate=expenses),))

    def _expected_rate(self, placement: Placement) -> float | None:
        if not isinstance(self.commission, list):
            return self.commission
        if placement.recoveries is None or placement.ceded_premium <= 0:
            return None
        return float(_on_scale(self.commission, placement.recoveries / placement.ceded_premium).mean())

    @property
    def slides(self) -> bool:
        return isinstance(self.commission, list)

    def adjustment(self, premium: float, recovery: Recovery) -> FloatArray | None:
        if isinstance(self.commission, list) and premium > 0:
            return -premium * _on_scale(self.commission, recovery.yearly / premium)
        return None


def _on_scale(points: list[tuple[float, float]], loss_ratio: FloatArray) -> FloatArray:
    ratios, rates = np.array(sorted(points)).T
    return np.asarray(np.interp(loss_ratio, ratios, rates))
