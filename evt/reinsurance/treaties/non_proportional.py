"""What every cover with a premium of its own has in common: the share placed, and how it is priced."""

import math
from abc import abstractmethod
from dataclasses import replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from evt.core.errors import InputError
from evt.core.messages import Message
from evt.core.settings import Fraction, NotNegative, Number, Positive
from evt.reinsurance.market import Market
from evt.reinsurance.price_curve import Slices
from evt.reinsurance.pricing import FAR_CLAIM_YEARS, Placement, Price, RecoveryMoments
from evt.reinsurance.ranges import Ladder, Scale
from evt.reinsurance.treaties.base import BaseTreaty, Several, Words

_REMOTE_SD = 1.5  # a deviation this many times the capped one is infinite, or comes from claims never to be seen


class NonProportional(BaseTreaty):
    """`premium`, `quotes`, `rate` and `minimum_premium` are for the share that is `placed`."""

    placed: Annotated[Number, Field(gt=0, le=1)] = 1.0
    premium: NotNegative | None = None
    quotes: Annotated[list[tuple[NotNegative, Positive]], Several] | None = None
    rate: Fraction | None = None
    minimum_premium: NotNegative | None = None
    sd_loading: NotNegative | None = None
    minimum_rate_on_line: Fraction | None = None

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        for first, second in (("premium", "quotes"), ("premium", "rate"), ("quotes", "rate")):
            self._conflict(first, second)
        if (self.premium, self.rate) != (None, None) and (self.choices == "search" or np.size(self.choices or 0) > 1):
            raise InputError(Message("expect_quotes"))
        return self

    @property
    def share_placed(self) -> float:
        return self.placed

    @property
    def needs_premium(self) -> bool:
        return self.rate is not None

    def in_money(self, premium: float) -> Self:
        return self if self.rate is None else self.model_copy(update={"premium": self.rate * premium, "rate": None})

    @property
    def is_quoted(self) -> bool:
        return (self.premium, self.quotes, self.rate) != (None, None, None)

    @property
    def has_firm_price(self) -> bool:
        return self._own_quote is not None if self.quotes else self.is_quoted

    @property
    def _own_quote(self) -> float | None:
        """The premium quoted at this very level, if any."""
        return next((premium for level, premium in sorted(self.quotes or ()) if math.isclose(level, self.level)), None)

    def stated_premium(self, ceded_premium: float) -> float | None:
        """The given premium, or the quote; between two quotes the premium is interpolated in its logarithm."""
        if self.quotes is None:
            return None if self.premium is None else self._at_least_minimum(self.premium)
        levels, premiums = np.array(sorted(dict(sorted(self.quotes, reverse=True)).items())).T  # the cheapest at each
        if not levels[0] * (1 - 1e-9) <= self.level <= levels[-1] * (1 + 1e-9):
            span = {"low": levels[0], "high": levels[-1]}
            raise InputError(Message("outside_quotes", treaty=self.name, level=self.level, **span))
        premium = self._own_quote
        if premium is None:
            premium = np.exp(np.interp(self.level, levels, np.log(premiums)))
        return self._at_least_minimum(float(premium))

    def at_price(self, price: Price) -> Self:
        return self if self.is_quoted or self.slides else self.model_copy(update={"premium": price.premium})

    def _at_least_minimum(self, premium: float) -> float:
        return max(premium, self.minimum_premium or 0.0)

    def price(self, moments: RecoveryMoments, placement: Placement) -> Price:
        stated = self.stated_premium(placement.ceded_premium)
        if stated is not None:
            return Price(stated, warnings=self._if_below_cost(stated * (1 + moments.reinstated), moments))
        if math.isinf(moments.mean):
            raise InputError(Message("unlimited_without_mean", treaty=self.name))
        if not self.takes_market_price:
            price = Price(self._by_own_loadings(moments))
        elif placement.slices is not None:
            price = self._from_quotes(moments, placement.slices, placement.market)
        else:
            price = self._at_assumed_margins(moments, placement.market)
        margin = max(price.premium - moments.mean / (1 + moments.reinstated), 0.0)
        premium = price.premium + (placement.market.options.margin_factor - 1) * margin
        return replace(price, premium=self._at_least_minimum(premium))

    @property
    def takes_market_price(self) -> bool:
        return not self.is_quoted and (self.loading, self.sd_loading, self.minimum_rate_on_line) == (None, None, None)

    def _if_below_cost(self, paid: float, moments: RecoveryMoments) -> tuple[Message, ...]:
        return (Message("premium_below_cost", treaty=self.name),) if paid < moments.mean - 2 * moments.error else ()

    def _by_own_loadings(self, moments: RecoveryMoments) -> float:
        if self.sd_loading and math.isinf(moments.sd):
            raise InputError(Message("unlimited_without_variance", treaty=self.name))
        if self.minimum_rate_on_line and math.isinf(self.width):
            raise InputError(Message("rate_on_line_unlimited", treaty=self.name))
        margin = (self.loading or 0.0) * moments.mean + (self.sd_loading * moments.sd if self.sd_loading else 0.0)
        minimum = (self.minimum_rate_on_line or 0) * self.line_size
        return max((moments.mean + margin) / (1 + moments.reinstated), minimum)

    def _from_quotes(self, moments: RecoveryMoments, slices: Slices, market: Market) -> Price:
        """The sum of its slices' prices. Yearly terms scale that as they scale the expected recoveries."""
        margin = moments.mean * (market.curves[self.type].multiple(slices) - 1)
        premium = (moments.mean + market.hardness * margin) / (1 + moments.reinstated)
        return Price(premium, assumptions=(Message("price_from_quotes", treaty=self.name),))

    def _at_assumed_margins(self, moments: RecoveryMoments, market: Market) -> Price:
        """(Expected recoveries + margin) / (1 + reinstatement rate), and at least the minimum rate on line."""
        options, sd = market.options, moments.sd
        said = [Message("price_assumed", loading=options.loading, sd_loading=options.sd_loading)]
        if sd > _REMOTE_SD * moments.sd_capped:
            sd = max(moments.sd_capped, 0.0)
            said.append(Message("sd_capped", years=FAR_CLAIM_YEARS))
        margin = options.loading * moments.mean + options.sd_loading * sd
        least = market.hardness * options.minimum_rate_on_line
        if least * self.line_size:
            said.append(Message("least_rate" if self.width < math.inf else "least_rate_unlimited", rate=least))
        premium = max((moments.mean + market.hardness * margin) / (1 + moments.reinstated), least * self.line_size)
        return Price(premium, assumptions=tuple(said))

    @property
    def is_divisible(self) -> bool:
        return self.quotes is None

    def search_range(self, scale: Scale, ladder: Ladder) -> list[float]:
        if self.quotes:
            return sorted({level for level, _ in self.quotes})
        return self.usual_range(scale, ladder)

    @abstractmethod
    def usual_range(self, scale: Scale, ladder: Ladder) -> list[float]:
        """The values of the retention term to search when the study gives no quotes."""

    def wording(self) -> list[Words]:
        phrases = self.cover_wording() + self._expenses_wording()
        if self.placed < 1:
            phrases.append(Message("terms_placed", share=self.placed))
        if self.rate is not None:
            phrases.append(Message("terms_rate", rate=self.rate))
        if self.minimum_premium:
            phrases.append(Message("terms_minimum_premium", amount=self.minimum_premium))
        return phrases

    @abstractmethod
    def cover_wording(self) -> list[Words]:
        """The phrases that describe the cover itself, without the share placed and the price."""


def amount_or_unlimited(amount: float) -> Message:
    return Message("as_term", value=amount) if amount < math.inf else Message("unlimited")
