"""What every cover with a premium of its own has in common: the share placed, and how it is priced."""

import math
from abc import abstractmethod
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from evt.errors import InputError
from evt.messages import Message
from evt.reinsurance.pricing import FAR_CLAIM_YEARS, Burden, Placement, Price
from evt.reinsurance.ranges import Ladder, Scale
from evt.reinsurance.treaties.base import BaseTreaty, Several, Words
from evt.settings import Fraction, NotNegative, Number, Positive

ASSUMED_LOADING, ASSUMED_SD_LOADING = 0.4, 0.1
_REMOTE_SD = 1.5  # a deviation this many times the capped one is infinite, or comes from claims never to be seen


class NonProportional(BaseTreaty):
    """`premium` and `quotes` are what the insurer pays for the share that is `placed`."""

    placed: Annotated[Number, Field(gt=0, le=1)] = 1.0
    premium: NotNegative | None = None
    quotes: Annotated[list[tuple[NotNegative, Positive]], Several] | None = None
    sd_loading: NotNegative | None = None
    minimum_rate_on_line: Fraction | None = None

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        self._conflict("premium", "quotes")
        if self.premium is not None and (self.choices == "search" or np.size(self.choices or 0) > 1):
            raise InputError(Message("expect_quotes"))
        return self

    @property
    def share_placed(self) -> float:
        return self.placed

    def stated_premium(self, ceded_premium: float) -> float | None:
        """The given premium, or the quote; between two quotes the premium is interpolated in its logarithm."""
        if self.quotes is None:
            return self.premium
        levels, premiums = np.array(sorted(self.quotes)).T
        if not levels[0] * (1 - 1e-9) <= self.level <= levels[-1] * (1 + 1e-9):
            span = {"low": levels[0], "high": levels[-1]}
            raise InputError(Message("outside_quotes", treaty=self.name, level=self.level, **span))
        quoted = np.isclose(levels, self.level, rtol=1e-9, atol=0)
        return float(premiums[quoted][0] if quoted.any() else np.exp(np.interp(self.level, levels, np.log(premiums))))

    def price(self, burden: Burden, placement: Placement) -> Price:
        stated = self.stated_premium(placement.ceded_premium)
        if stated is None:
            premium, assumptions = self._modelled_premium(burden)
            return Price(premium * placement.market, assumptions=assumptions)
        if stated * (1 + burden.reinstated) < burden.mean - 2 * burden.error:
            return Price(stated * placement.market, warnings=(Message("premium_below_cost", treaty=self.name),))
        return Price(stated * placement.market)

    def _modelled_premium(self, burden: Burden) -> tuple[float, tuple[Message, ...]]:
        if math.isinf(burden.mean):
            raise InputError(Message("unlimited_without_mean", treaty=self.name))
        loading, sd_loading, sd = self.loading or 0.0, self.sd_loading or 0.0, burden.sd
        assumptions = []
        if self.loading is None and self.sd_loading is None and self.minimum_rate_on_line is None:
            loading, sd_loading = ASSUMED_LOADING, ASSUMED_SD_LOADING
            assumptions.append(Message("price_assumed", loading=loading, sd_loading=sd_loading))
            if sd > _REMOTE_SD * burden.sd_capped:
                sd = max(burden.sd_capped, 0.0)
                assumptions.append(Message("sd_capped", years=FAR_CLAIM_YEARS))
        elif sd_loading and math.isinf(sd):
            raise InputError(Message("unlimited_without_variance", treaty=self.name))
        risk_charge = sd_loading * sd if sd_loading else 0.0
        premium = ((1 + loading) * burden.mean + risk_charge) / (1 + burden.reinstated)
        if self.minimum_rate_on_line:
            if math.isinf(self.width):
                raise InputError(Message("rate_on_line_unlimited", treaty=self.name))
            premium = max(premium, self.minimum_rate_on_line * self.placed * self.width)
        return premium, tuple(assumptions)

    def search_range(self, scale: Scale, ladder: Ladder) -> list[float]:
        if self.quotes:
            return sorted({level for level, _ in self.quotes})
        return self.usual_range(scale, ladder)

    @abstractmethod
    def usual_range(self, scale: Scale, ladder: Ladder) -> list[float]:
        """What is searched where nothing is quoted."""

    def wording(self) -> list[Words]:
        phrases = self.cover_wording()
        if self.placed < 1:
            phrases.append(Message("terms_placed", share=self.placed))
        return phrases

    @abstractmethod
    def cover_wording(self) -> list[Words]:
        """Its wording, but for the share placed."""


def amount_or_unlimited(amount: float) -> Message:
    return Message("as_money", value=amount) if amount < math.inf else Message("unlimited")
