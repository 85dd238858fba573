"""Clauses of a slip that look at a whole event, or at the year's recoveries."""

from typing import Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from evt.core.arrays import FloatArray, IntArray
from evt.core.errors import InputError
from evt.core.messages import Message
from evt.core.settings import Fraction, NotNegative, Positive, Settings
from evt.reinsurance.losses import Form, Years, ratio


class Swing(Settings):
    """The premium is `load` times the year's recoveries, kept between two amounts."""

    load: Positive
    minimum: NotNegative
    maximum: Positive

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.maximum < self.minimum:
            raise InputError(Message("expect_in_order", low="minimum", high="maximum"))
        return self

    def premium(self, recoveries: FloatArray) -> FloatArray:
        return np.clip(self.load * recoveries, self.minimum, self.maximum)


class ProfitCommission(Settings):
    """`share` of the reinsurer's profit comes back, after an `allowance` of its premium for its own expenses."""

    share: Fraction
    allowance: Fraction = 0.0

    def paid(self, premium: float, commission: FloatArray | float, recoveries: FloatArray) -> FloatArray:
        return np.asarray(self.share * np.maximum(premium * (1 - self.allowance) - commission - recoveries, 0.0))


class LossCorridor(Settings):
    """The insurer takes back `share` of the ceded loss between two loss ratios."""

    low: NotNegative
    high: Positive
    share: Fraction = 1.0

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.high <= self.low:
            raise InputError(Message("expect_in_order", low="low", high="high"))
        return self


class CorridorInMoney(LossCorridor):
    """A corridor with the ceded premium that its ratios are of."""

    premium: float

    def taken_back(self, ceded: FloatArray) -> FloatArray:
        return self.share * np.clip(ceded - self.low * self.premium, 0.0, (self.high - self.low) * self.premium)


def within_event_limit(amounts: FloatArray, rows: IntArray | slice, years: Years, limit: float) -> FloatArray:
    """What is left of the `amounts` asked on these rows, each event's claims sharing the limit pro rata.

    A claim in no event is an event of one.
    """
    if np.isinf(limit):
        return amounts
    event = np.full(len(amounts), -1) if years.event is None else years.event[rows]
    alone = (event < 0) & (years.single | years.claims.are(Form.CATASTROPHE))[rows]
    allowed = np.where(alone, np.minimum(amounts, limit), amounts)
    in_event = np.flatnonzero(event >= 0)
    number = pd.factorize(event[in_event])[0]
    sums = np.bincount(number, amounts[in_event]).astype(float)
    allowed[in_event] *= ratio(np.minimum(sums, limit), sums)[number]
    return allowed
