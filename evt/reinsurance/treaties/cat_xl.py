"""Excess of loss on each event."""

from typing import Literal

import numpy as np

from evt.core.arrays import BoolArray, FloatArray, IntArray
from evt.reinsurance.losses import Claims, Form, Recovery, Subject, Years, ratio
from evt.reinsurance.ranges import Ladder, Scale
from evt.reinsurance.treaties.base import Count, YearlyLayer
from evt.reinsurance.treaties.excess_of_loss import ExcessOfLoss
from evt.reinsurance.treaties.layer import RARE_YEAR, WIDEST_SPAN

_WIDEST_TOWER = 300  # the treaties before it may leave a small part of an event


class CatXL(ExcessOfLoss):
    """A layer on the sum of an event that hits at least `minimum_risks`. A claim in no event is an event of one."""

    type: Literal["cat_xl"] = "cat_xl"
    minimum_risks: Count = 1
    acts_on = "event"

    @property
    def fewest_risks(self) -> int:
        return self.minimum_risks

    def reached_by(self, claims: Claims) -> BoolArray:
        return claims.loss > (self.level if self.minimum_risks == 1 else np.inf)

    def recover(self, subject: Subject, by_claim: bool) -> Recovery:
        """An event belongs to the year of its first claim; its recovery is shared among its claims pro rata."""
        loss, years = subject.claims.loss, subject.years
        rows, starts, occurrence = self._occurrences(loss, years)
        totals = np.bincount(occurrence, loss[rows], len(starts)).astype(float)
        asked, year = self.part_of(totals), years.year[starts]
        _, reinstated = self._paid_yearly(asked, year, years.years)
        amounts = loss[rows] * ratio(self._paid_on_each(asked, year), totals)[occurrence]
        return Recovery(years.totals(amounts, rows), reinstated, rows, amounts)

    def layer_of_events(self, occurrences: Claims) -> YearlyLayer:
        covered = occurrences.are(Form.CATASTROPHE)
        if self.minimum_risks == 1:
            covered |= occurrences.are(Form.ONE_RISK)
        return self._with_yearly_terms(np.where(covered, self.part_of(occurrences.loss), 0.0))

    def _occurrences(self, loss: FloatArray, years: Years) -> tuple[IntArray, IntArray, IntArray]:
        """The rows of the events that reach it; each event's first row, in order of time; and each row's event."""
        rows, event, sizes = years.events
        sums = np.bincount(event, loss[rows], len(sizes))
        hit = ((sums > self.level) & (sizes >= self.minimum_risks))[event]
        whole_event = years.claims.are(Form.CATASTROPHE)
        if self.minimum_risks == 1:
            whole_event |= years.single
        alone = np.flatnonzero((loss > self.level) & whole_event)
        if years.event is not None:
            alone = alone[years.event[alone] < 0]
        first = np.full(len(sizes), len(loss))
        np.minimum.at(first, event[hit], rows[hit])
        starts, occurrence = np.unique(np.append(first[event[hit]], alone), return_inverse=True)
        return np.append(rows[hit], alone), starts, occurrence

    def usual_range(self, scale: Scale, ladder: Ladder) -> list[float]:
        if self.searches_top:
            high = scale.event_reached(1 / RARE_YEAR) or scale.claim_reached(1 / RARE_YEAR)
            return self._below_top(high / _WIDEST_TOWER, high, ladder)
        high = scale.year_exceeded(RARE_YEAR)
        return self._below_top(max(scale.claim_reached(1), high / WIDEST_SPAN), high, ladder)
