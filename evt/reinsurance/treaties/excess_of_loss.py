"""The yearly terms that per-risk and catastrophe XLs share."""

import math
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from evt.core.arrays import FloatArray, IntArray
from evt.core.errors import InputError
from evt.core.messages import Message
from evt.core.settings import Limit, NotNegative
from evt.reinsurance.clauses import Swing
from evt.reinsurance.losses import Recovery
from evt.reinsurance.payments import IndexClause
from evt.reinsurance.pricing import Placement, Price, RecoveryMoments
from evt.reinsurance.treaties.base import Words, YearlyLayer
from evt.reinsurance.treaties.layer import Layer

_OF_ONE_LAYER = (
    "premium", "quotes", "rate", "minimum_premium", "swing", "aggregate_deductible", "aggregate_limit", "event_limit",
)  # fmt: skip


class ExcessOfLoss(Layer):
    """`reinstatements` has the rate of each one; without the key the cover is reinstated freely and without end."""

    reinstatements: list[NotNegative] | None = None
    aggregate_deductible: NotNegative = 0.0
    aggregate_limit: Limit = math.inf
    swing: Swing | None = None
    index_clause: IndexClause | None = None

    @model_validator(mode="after")
    def _reinstates_a_limit(self) -> Self:
        if self.reinstatements is not None and math.isinf(self.limit or self.stated_top) and not self.searches_top:
            raise InputError(Message("expect_limit_to_reinstate"))
        return self

    @model_validator(mode="after")
    def _swings_alone(self) -> Self:
        for other in ("premium", "quotes", "rate", "minimum_premium", "loading", "sd_loading", "minimum_rate_on_line"):
            self._conflict("swing", other)
        if self.swing and any(self.reinstatements or []):
            raise InputError(Message("expect_free_with_swing"))
        return self

    @model_validator(mode="after")
    def _suits_every_layer(self) -> Self:
        defaults = type(self).model_fields
        given = [key for key in _OF_ONE_LAYER if key in defaults and getattr(self, key) != defaults[key].default]
        if self.searches_top and given:
            raise InputError(Message("expect_one_layer", key=given[0]))
        return self

    def contradiction(self) -> Message | None:
        width = self.limit or (self.width if isinstance(self.priority, float) else 0.0)
        if self.reinstatements and self.aggregate_limit <= width < math.inf:
            return Message("never_reinstated", aggregate=self.aggregate_limit, limit=width)
        return None

    @property
    def searches_top(self) -> bool:
        return self.top == "search"

    def layer(self, priority: float, limit: float, **terms: Any) -> Self:
        """One layer of the tower. Reinstatements that the study states win over those in `terms`."""
        own = {} if self.reinstatements is not None and limit < math.inf else {"reinstatements": None, **terms}
        return self.model_copy(update={"priority": priority, "limit": limit, "top": None, **own})

    @property
    def yearly_limit(self) -> float:
        times = math.inf if self.reinstatements is None else len(self.reinstatements) + 1
        return min(self.aggregate_limit, times * self.width)

    @property
    def yearly_deductible(self) -> float:
        return self.aggregate_deductible

    @property
    def has_yearly_terms(self) -> bool:
        return self.aggregate_deductible > 0 or self.yearly_limit < math.inf

    @property
    def clause(self) -> IndexClause | None:
        return self.index_clause

    def without_yearly_limit(self) -> Self:
        if not self.has_yearly_terms or self.aggregate_deductible or len(set(self.reinstatements or [])) > 1:
            return self
        return self.model_copy(update={"reinstatements": None, "aggregate_limit": math.inf})

    def sharing(self, share: float) -> Self:
        return self.model_copy(update={"placed": self.placed * share})

    @property
    def is_reinstated(self) -> bool:
        return any(self.reinstatements or [])

    def _with_yearly_terms(self, amounts: FloatArray) -> YearlyLayer:
        return YearlyLayer(amounts, self.aggregate_deductible, self.yearly_limit, self.reinstated())

    @property
    def slides(self) -> bool:
        return self.swing is not None

    def price(self, moments: RecoveryMoments, placement: Placement) -> Price:
        if self.swing is None:
            return super().price(moments, placement)
        premium, error = placement.expected(self.swing.premium(placement.recoveries), moments)
        if self._if_below_cost(premium + 2 * error, moments):
            return Price(premium, warnings=(Message("swing_below_cost", most=self.swing.maximum),), error=error)
        return Price(premium, error=error)

    def sliding(self, price: Price, recoveries: FloatArray) -> dict[str, FloatArray]:
        return {"swing_premium": self.swing.premium(recoveries)} if self.swing else {}

    def adjustment(self, price: Price, recovery: Recovery) -> FloatArray | float:
        if self.swing is None:
            return super().adjustment(price, recovery)
        return self.sliding(price, recovery.nominal)["swing_premium"] - price.premium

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

    def _paid_on_each(self, asked: FloatArray, year: IntArray) -> FloatArray:
        """The recovery on each loss. Losses use up the aggregate deductible, and then the cover, in order of time."""
        if not self.has_yearly_terms or not len(asked):
            return self.placed * asked
        # Capping each amount changes nothing, and keeps one huge claim from swamping the running sum of other years.
        capped = np.minimum(asked, self.aggregate_deductible + np.nan_to_num(self.yearly_limit, posinf=0.0))
        before = np.cumsum(capped) - capped
        first_of_year = np.flatnonzero(np.diff(year, prepend=-1))
        before -= np.repeat(before[first_of_year], np.diff(first_of_year, append=len(year)))
        return self.placed * np.minimum(self._covered(before + asked) - self._covered(before), asked)

    def cover_wording(self) -> list[Words]:
        phrases = super().cover_wording()
        if self.aggregate_deductible:
            phrases.append(Message("terms_aggregate_deductible", amount=self.aggregate_deductible))
        if self.aggregate_limit < math.inf:
            phrases.append(Message("terms_aggregate_limit", amount=self.aggregate_limit))
        if self.reinstatements is not None:
            phrases.append(_reinstatements_in_words(self.reinstatements))
        if self.index_clause:
            phrases.append(self.index_clause.wording())
        if self.swing:
            phrases.append(Message("terms_swing", **self.swing.model_dump()))
        return phrases


def _reinstatements_in_words(rates: list[float]) -> Message:
    if not rates:
        return Message("terms_no_reinstatement")
    code = "terms_reinstatement" if len(rates) == 1 else "terms_reinstatements"
    if not any(rates):
        return Message(f"{code}_free", count=len(rates))
    shown = rates[:1] if len(set(rates)) == 1 else rates
    return Message(code, count=len(rates), rates=" / ".join(f"{100 * rate:g}%" for rate in shown))
