"""What quota shares and surpluses have in common: a share of each risk, bought with that share of its premium."""

import math
from abc import abstractmethod
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import optimize

from evt.core.arrays import BoolArray, FloatArray
from evt.core.errors import InputError
from evt.core.messages import Message
from evt.core.settings import Fraction, Limit, NotNegative, Number
from evt.reinsurance.clauses import CorridorInMoney, LossCorridor, ProfitCommission
from evt.reinsurance.losses import Claims, Form, Recovery, Subject, ratio
from evt.reinsurance.pricing import Placement, Price, RecoveryMoments
from evt.reinsurance.treaties.base import BaseTreaty, Programme, Several, Words


class Proportional(BaseTreaty):
    """`commission` is a rate, or a sliding scale of [loss ratio, commission] points."""

    commission: Annotated[Number, Field(lt=1)] | Annotated[list[tuple[NotNegative, Fraction]], Several] | None = None
    profit_commission: ProfitCommission | None = None
    loss_corridor: LossCorridor | None = None
    event_limit: Limit | None = None
    proportional = True

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        self._conflict("commission", "loading")
        return self

    def contradiction(self) -> Message | None:
        scale = sorted(self.commission) if isinstance(self.commission, list) else [(0.0, self.commission or 0.0)]
        for (low, before), (high, after) in pairwise(scale):
            if after > before:
                return Message("scale_twice" if low == high else "scale_rises", low=low, high=high)
        if self.profit_commission and scale[-1][1] + self.profit_commission.allowance >= 1:
            return Message("never_a_profit")
        return None

    @abstractmethod
    def share_of_risk(self, claims: Claims) -> FloatArray:
        """The share that it takes of each risk; none where it depends on a sum insured that is unknown."""

    def share(self, claims: Claims) -> FloatArray:
        """The share ceded of each loss. For a catastrophe it is the loss-weighted mean share of the exposed risks."""
        shares, exposed = self.share_of_risk(claims), claims.exposed
        if exposed is None or not self.needs_sums_insured or not exposed.loss.any():
            return shares
        of_catastrophe = self.share_of_risk(exposed) @ exposed.loss / exposed.loss.sum()
        return np.where(claims.are(Form.CATASTROPHE), of_catastrophe, shares)

    def demand(self, claims: Claims) -> FloatArray:
        return claims.loss * self.share(claims)

    @property
    def most_an_event(self) -> float:
        return self.event_limit or math.inf

    @property
    def claim_by_claim(self) -> bool:
        return super().claim_by_claim and self.loss_corridor is None

    @property
    def needs_premium(self) -> bool:
        return self.loss_corridor is not None and not isinstance(self.loss_corridor, CorridorInMoney)

    def in_money(self, premium: float) -> Self:
        if self.loss_corridor is None or not self.needs_premium:
            return self
        corridor = CorridorInMoney(**self.loss_corridor.model_dump(), premium=premium)
        return self.model_copy(update={"loss_corridor": corridor})

    def reached_by(self, claims: Claims) -> BoolArray:
        return self.demand(claims) > self.most_an_event

    def recover(self, subject: Subject, by_claim: bool) -> Recovery:
        """The ceded losses, less what a loss corridor takes back, which the year's claims share pro rata."""
        ceded = super().recover(subject, by_claim)
        if not isinstance(self.loss_corridor, CorridorInMoney) or ceded.amounts is None:
            return ceded
        paid = ceded.yearly - self.loss_corridor.taken_back(ceded.yearly)
        return replace(ceded, yearly=paid, amounts=ceded.amounts * ratio(paid, ceded.yearly)[subject.years.year])

    def leaves(self, stage: Programme, claims: Claims) -> Claims:
        kept = 1 - self.share(claims)
        return replace(self.risks_left(claims), loss=claims.loss * kept)

    def risks_left(self, claims: Claims) -> Claims:
        exposed = claims.exposed and Proportional.leaves(self, (self,), claims.exposed)
        return replace(claims, sum_insured=claims.sum_insured * (1 - self.share_of_risk(claims)), exposed=exposed)

    def premium_share(self, risks: Claims) -> FloatArray:
        return self.share(risks)

    def stated_premium(self, ceded_premium: float) -> float:
        return ceded_premium

    def at_price(self, price: Price) -> Self:
        if self.commission is not None or not price.premium > 0:
            return self
        return self.model_copy(update={"commission": price.flat_commission / price.premium, "loading": None})

    def stated_price(self, ceded_premium: float, modelled: Price) -> Price:
        rate = 0.0 if isinstance(self.commission, list) else self.commission
        if rate is None:
            rate = modelled.flat_commission / modelled.premium if modelled.premium else 0.0
        return Price(ceded_premium, flat_commission=rate * ceded_premium)

    @property
    def needs_modelled_price(self) -> bool:
        return self.profit_commission is not None and self.commission is None

    def price(self, moments: RecoveryMoments, placement: Placement) -> Price:
        premium, market = placement.ceded_premium, placement.market
        if math.isinf(moments.mean):
            raise InputError(Message("unlimited_without_mean", treaty=self.name))
        if math.isnan(premium):
            return Price(premium, premium, flat_commission=premium)
        if self.loading is not None:
            return self._returning(premium - (1 + self.loading) * moments.mean, moments, placement)
        if self.commission is not None:
            flat = 0.0 if isinstance(self.commission, list) else premium * self.commission
            price = self._with_flat(flat, moments, placement)
            loses = premium - price.commission + 2 * price.error < moments.mean * (1 - 1e-9)
            return replace(price, warnings=(Message("reinsurer_loses", treaty=self.name),)) if loses else price
        rate, margin = market.usual_commission(placement.expenses), market.proportional_margin
        price = self._with_flat(premium * rate, moments, placement)
        most = premium * (1 - margin) - moments.mean
        if price.commission > most:
            said = Message("commission_lowered", treaty=self.name, margin=margin)
            return replace(self._returning(most, moments, placement), assumptions=(said,))
        return replace(price, assumptions=(Message("commission_assumed", rate=rate, margin=margin),))

    def _with_flat(self, flat: float, moments: RecoveryMoments, placement: Placement) -> Price:
        """The price with this flat commission, and whatever slides on top of it."""
        price = Price(placement.ceded_premium, flat, flat_commission=flat)
        if not self.slides:
            return price
        parts = self.sliding(price, placement.recoveries).values()
        paid, error = placement.expected(np.sum(list(parts), axis=0), moments)
        return replace(price, commission=flat - paid, error=error)

    def _returning(self, commission: float, moments: RecoveryMoments, placement: Placement) -> Price:
        """The price whose flat commission makes the expected total of all commissions equal `commission`."""

        def excess(flat: float) -> float:
            return self._with_flat(flat, moments, placement).commission - commission

        if excess(commission) <= 0:
            return self._with_flat(commission, moments, placement)
        lowest = commission - placement.ceded_premium - moments.mean
        flat = optimize.brentq(excess, lowest, commission, rtol=1e-9) if excess(lowest) < 0 else lowest
        return self._with_flat(flat, moments, placement)

    @property
    def has_firm_price(self) -> bool:
        return self.commission is not None

    @property
    def slides(self) -> bool:
        return isinstance(self.commission, list) or self.profit_commission is not None

    def sliding(self, price: Price, recoveries: FloatArray) -> dict[str, FloatArray]:
        parts, commission = {}, np.full(len(recoveries), price.flat_commission)
        if isinstance(self.commission, list):
            commission = price.premium * _on_scale(self.commission, recoveries / (price.premium or 1.0))
            parts["sliding_commission"] = -commission
        if self.profit_commission:
            parts["profit_commission"] = -self.profit_commission.paid(price.premium, commission, recoveries)
        return parts

    def adjustment(self, price: Price, recovery: Recovery) -> FloatArray | float:
        if not self.slides or math.isnan(price.premium):
            return 0.0
        return sum(self.sliding(price, recovery.nominal).values(), price.commission - price.flat_commission)

    def wording(self) -> list[Words]:
        phrases = self.cover_wording() + self._expenses_wording()
        if self.sees_events:
            phrases.append(Message("terms_event_limit", amount=self.event_limit))
        if self.profit_commission:
            phrases.append(Message("terms_with_profit_commission", share=self.profit_commission.share))
        if corridor := self.loss_corridor:
            phrases.append(Message("terms_corridor", low=corridor.low, high=corridor.high, share=corridor.share))
        return phrases

    @abstractmethod
    def cover_wording(self) -> list[Words]:
        """The phrases that describe the cover itself, without the clauses that any proportional treaty may have."""


def _on_scale(points: list[tuple[float, float]], loss_ratio: FloatArray) -> FloatArray:
    ratios, rates = np.array(sorted(points)).T
    return np.asarray(np.interp(loss_ratio, ratios, rates))
