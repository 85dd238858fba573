"""Excess of loss on each risk."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import Literal

import numpy as np

from evt.core.arrays import FloatArray
from evt.core.messages import Message
from evt.core.settings import Limit
from evt.reinsurance.clauses import within_event_limit
from evt.reinsurance.losses import Claims, Form, Recovery, Subject
from evt.reinsurance.ranges import JUST_BELOW, Ladder, Scale
from evt.reinsurance.treaties.base import Programme, Words, YearlyLayer
from evt.reinsurance.treaties.excess_of_loss import ExcessOfLoss

# Priorities run from one that 100 claims a year pass, or 60% of them, up to the claim of 1,000 years, or the largest
# of 100 claims where they are rarer than that. The highest is 5 to 100,000 times the lowest.
_MOST_CLAIMS_CEDED, _MOST_SHARE_CEDED = 100, 0.6
_RARE_CLAIM_YEARS, _FEWEST_CLAIMS_BELOW = 1000, 100
_NARROWEST_SPAN, _WIDEST_SPAN = 5, 1e5


class PerRiskXL(ExcessOfLoss):
    type: Literal["per_risk_xl"] = "per_risk_xl"
    event_limit: Limit | None = None

    @property
    def most_an_event(self) -> float:
        return self.event_limit or math.inf

    @property
    def claim_by_claim(self) -> bool:
        return super().claim_by_claim and not self.has_yearly_terms

    def demand(self, claims: Claims) -> FloatArray:
        part = self.part_of(claims.loss)
        return part if claims.form is None else np.where(claims.are(Form.ONE_RISK), part, 0.0)

    def leaves(self, stage: Programme, claims: Claims) -> Claims:
        # Adding up what is kept, and not subtracting what is ceded, loses no digits on a huge claim.
        edges = sorted({0.0, np.inf, *(edge for layer in stage for edge in (layer.level, layer.level + layer.width))})
        loss = np.zeros_like(claims.loss)
        for low, high in pairwise(edges):
            kept = 1 - sum(layer.share_placed for layer in stage if layer.level <= low < layer.level + layer.width)
            if kept > 1e-12:
                loss += kept * np.clip(claims.loss - low, 0.0, high - low)
        if claims.form is not None:
            loss = np.where(claims.are(Form.ONE_RISK), loss, claims.loss)
        return replace(claims, loss=loss)

    def recover(self, subject: Subject, by_claim: bool) -> Recovery:
        loss, years = subject.claims.loss, subject.years
        reached = [bundles for bundles in subject.bundles if bundles.largest > self.level]
        if loss is years.claims.loss and not reached:
            rows, sizes, year = years.reaching(self.level)
        else:
            hit = (loss > self.level) & years.single
            for bundles in reached:
                hit[bundles.rows] = True
            rows = np.flatnonzero(hit)
            sizes, year = loss.take(rows), years.year.take(rows)
        asked = self.part_of(sizes)
        for bundles in reached:
            asked[np.searchsorted(rows, bundles.rows)] = bundles.ceded(loss, self.demand(bundles.small))
        asked = within_event_limit(asked, rows, years, self.most_an_event)
        paid, reinstated = self._paid_yearly(asked, year, years.years)
        return Recovery(paid, reinstated, rows, self._paid_on_each(asked, year) if by_claim else None)

    def yearly_layer(self, claims: Claims) -> YearlyLayer | None:
        return None if self.sees_events else self._with_yearly_terms(self.demand(claims))

    def retention_after(self, kept: float) -> float:
        return min(kept, self.level)

    def cover_wording(self) -> list[Words]:
        limited = [Message("terms_event_limit", amount=self.event_limit)] if self.sees_events else []
        return [*super().cover_wording(), *limited]

    def usual_range(self, scale: Scale, ladder: Ladder) -> list[float]:
        years = max(_RARE_CLAIM_YEARS, _FEWEST_CLAIMS_BELOW / scale.claims_a_year)
        high = min(scale.claim_reached(years), JUST_BELOW * scale.largest_claim)
        low = scale.claim_exceeded(min(_MOST_SHARE_CEDED, _MOST_CLAIMS_CEDED / scale.claims_a_year))
        return self._below_top(min(max(low, high / _WIDEST_SPAN), high / _NARROWEST_SPAN), high, ladder)
