"""The yearly terms that per-risk and catastrophe XLs share."""

import math
from typing import Self

import numpy as np
from pydantic import model_validator

from evt.arrays import FloatArray, IntArray
from evt.errors import InputError
from evt.messages import Message
from evt.reinsurance.treaties.base import Words
from evt.reinsurance.treaties.layer import Layer
from evt.settings import Limit, NotNegative


class ExcessOfLoss(Layer):
    """`reinstatements` has the rate of each one; without the key the cover is reinstated freely and without end."""

    reinstatements: list[NotNegative] | None = None
    aggregate_deductible: NotNegative = 0.0
    aggregate_limit: Limit = math.inf

    @model_validator(mode="after")
    def _reinstates_a_limit(self) -> Self:
        if self.reinstatements is not None and math.isinf(self.limit or self.top or math.inf):
            raise InputError(Message("expect_limit_to_reinstate"))
        return self

    @property
    def yearly_limit(self) -> float:
        times = math.inf if self.reinstatements is None else len(self.reinstatements) + 1
        return min(self.aggregate_limit, times * self.width)

    @property
    def has_yearly_terms(self) -> bool:
        return self.aggregate_deductible > 0 or self.yearly_limit < math.inf

    @property
    def is_reinstated(self) -> bool:
        return bool(self.reinstatements)

    def reinstated(self) -> tuple[tuple[float, float, float], ...]:
        """For each paid reinstatement: the year's recoveries at which it starts and ends, and its rate per unit."""
        last, steps = self.yearly_limit - self.width, []
        for number, rate in enumerate(self.reinstatements or []):
            start, end = number * self.width, min((number + 1) * self.width, last)
            if rate and end > start:
                steps.append((start, end, rate / self.width))
        return tuple(steps)

    def _covered(self, asked: FloatArray) -> FloatArray:
        return np.clip(asked - self.aggregate_deductible, 0.0, self.yearly_limit)

    def _paid_yearly(self, asked: FloatArray, year: IntArray, years: int) -> tuple[FloatArray, FloatArray | None]:
        """Each year's recoveries, and its reinstatement premium as a multiple of the premium."""
        paid = np.bincount(year, asked, years).astype(float, copy=False)
        if self.has_yearly_terms:
            paid = self._covered(paid)
        steps = [rate * np.clip(paid - start, 0.0, end - start) for start, end, rate in self.reinstated()]
        return self.placed * paid, np.sum(steps, axis=0) if steps else None

    def _paid_on_each(self, asked: FloatArray, year: IntArray, years: int) -> FloatArray:
        """Losses use up the aggregate deductible, and then the cover, in the order in which they come."""
        if not self.has_yearly_terms or not len(asked):
            return self.placed * asked
        # Capping each amount changes nothing, and keeps one huge claim from swamping the running sum of other years.
        capped = np.minimum(asked, self.aggregate_deductible + np.nan_to_num(self.yearly_limit, posinf=0.0))
        before = np.cumsum(capped) - capped
        first_of_year = np.searchsorted(year, np.arange(years)).clip(max=len(year) - 1)
        before -= before[first_of_year][year]
        return self.placed * np.minimum(self._covered(before + asked) - self._covered(before), asked)

    def cover_wording(self) -> list[Words]:
        phrases = super().cover_wording()
        if self.aggregate_deductible:
            phrases.append(Message("terms_aggregate_deductible", amount=self.aggregate_deductible))
        if self.aggregate_limit < math.inf:
            phrases.append(Message("terms_aggregate_limit", amount=self.aggregate_limit))
        if self.reinstatements is not None:
            count = len(self.reinstatements)
            phrases.append(Message("terms_reinstatement" if count == 1 else "terms_reinstatements", count=count))
        return phrases
