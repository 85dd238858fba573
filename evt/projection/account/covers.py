"""The covers of the whole account, applied to what the lines' own treaties leave."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from evt.core.arrays import BoolArray, FloatArray, IntArray
from evt.projection.account.line_years import Net, side_by_side
from evt.projection.engines.estimates import simulated_moments
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.cession import Cession, cede
from evt.reinsurance.losses import Claims, Form, Years, ratio
from evt.reinsurance.payments import Payments
from evt.reinsurance.present_value import Worth
from evt.reinsurance.pricing import RecoveryMoments
from evt.reinsurance.programme import Terms
from evt.reinsurance.treaties import Programme

_KEPT = 8


def least_seen(programmes: Sequence[Programme]) -> tuple[float, float]:
    """The smallest claim, and the smallest event, that any of these covers needs to see individually."""
    claim = event = math.inf
    for treaty in (treaty for programme in programmes for treaty in programme):
        least = min(treaty.level if treaty.stacks and treaty.acts_on != "year" else math.inf, treaty.most_an_event)
        claim = min(claim, least) if treaty.fewest_risks == 1 else claim
        event = min(event, least) if treaty.sees_events else event
    return claim, event


def shares_totals(programmes: Sequence[Programme]) -> bool:
    """Whether any of these covers also acts on losses not seen individually: a proportional treaty or a stop-loss."""
    return any(treaty.proportional or treaty.acts_on == "year" for programme in programmes for treaty in programme)


def usual_loss(models: Sequence[ClaimsModel]) -> Claims:
    """One attritional loss with the mean payment pattern and the mean share of expenses of all these lines' claims."""
    claims = Claims.joined([replace(model.discretised.claims, classes=None) for model in models])
    costs = claims.loss * np.concatenate([model.claims_a_year * model.discretised.weights for model in models])
    payments = claims.payments
    if payments.of_claim is not None:
        payments = Payments.of(np.bincount(payments.of_claim, costs, len(payments.patterns)) @ payments.patterns)
    share = None if claims.expense_share is None else np.array([costs @ claims.expense_share / costs.sum()])
    return replace(Claims.of_amounts(np.zeros(1), payments, Form.ATTRITIONAL), expense_share=share)


class AccountCovers:
    """Applies the account's covers to the losses that they see from each line, with each event at its `time`.

    `with_rest` adds one row a year for all the other losses, which is paid as the `usual` loss is and has its share
    of expenses.
    """

    def __init__(self, seen_losses: Sequence[Years], time: FloatArray, with_rest: bool, usual: Claims) -> None:
        years, self._with_rest = seen_losses[0].years, with_rest
        count = years if with_rest else 0
        rest = usual.take(np.zeros(count, int))
        every = side_by_side([*seen_losses, Years(rest, np.arange(count), years)], years)
        event = np.asarray(every.event)
        order = np.argsort(every.year + np.append(time, 0.5)[event], kind="stable")
        *self._places, self._rest = np.split(np.argsort(order), np.cumsum([len(each.year) for each in seen_losses]))
        self._years = Years(
            every.claims.take(order), every.year[order], years, event[order], stands_for=every.claims_in_each[order]
        )
        self._rows = [(each.year, each.claims.are(Form.CATASTROPHE)) for each in seen_losses]
        self._known: dict[tuple[str, bytes], tuple[list[RecoveryMoments], Cession]] = {}

    def rows_of(self, line: int) -> tuple[IntArray, BoolArray]:
        """For each loss of this line that the covers see: its year, and whether it comes from a catastrophe table."""
        return self._rows[line]

    def sees_claims_of(self, line: int) -> bool:
        """Whether any losses of this line, other than those of its catastrophe tables, can reach the covers."""
        return self._with_rest or not self._rows[line][1].all()

    def ceded(
        self, programme: Programme, seen_losses: Sequence[FloatArray], total: FloatArray, worth: Worth
    ) -> Cession:
        """Apply the covers. The result's `yearly_net` is the change in each year's claims, not the net total."""
        (cession,) = worth.cessions([programme], self._filled(seen_losses, total))
        recovered = sum((each.yearly for each in cession.recoveries), np.zeros(len(total)))
        return replace(cession, yearly_net=-worth.collected * recovered)

    def recovery_moments(
        self, programme: Programme, seen_losses: Sequence[FloatArray], total: FloatArray, worth: Worth
    ) -> tuple[list[RecoveryMoments], Cession]:
        """Return each cover's recovery moments, and the cession. A search repeats its inputs, so a few are cached."""
        inputs = [*seen_losses, total] if self._with_rest else seen_losses
        key = repr((Terms.of(programme).text, worth)), b"".join(each.tobytes() for each in inputs)
        if (found := self._known.pop(key, None)) is None:
            cession, moments = self.ceded(programme, seen_losses, total, worth), []
            for treaty, recovery in zip(programme, cession.recoveries, strict=True):
                mean, sd = float(recovery.yearly.mean()), float(recovery.yearly.std())
                moments.append(simulated_moments(treaty, recovery, mean, sd, sd / math.sqrt(len(total))))
            found = moments, cession
        self._known = dict([*self._known.items(), (key, found)][-_KEPT:])
        return found

    def recovered_by_line(self, programme: Programme, lines: Sequence[Net]) -> FloatArray:
        """A row for each line, with its recoveries in each year."""
        years = self._filled([line.seen_losses for line in lines], np.asarray(sum(line.claims for line in lines)))
        ceded = ratio(years.claims.loss - np.asarray(cede(programme, years, by_claim=True).net), years.claims.loss)
        recovered = []
        for line, places in zip(lines, self._places, strict=True):
            recovered.append(years.totals(line.seen_losses * ceded[places], places))
            if self._with_rest:
                recovered[-1] += (line.claims - years.totals(line.seen_losses, places)) * ceded[self._rest]
        return np.array(recovered)

    def _filled(self, seen_losses: Sequence[FloatArray], total: FloatArray) -> Years:
        loss = np.zeros(len(self._years.year))
        for places, own in zip(self._places, seen_losses, strict=True):
            loss[places] = own
        if self._with_rest:
            loss[self._rest] = (total - self._years.totals(loss)).clip(0)
        return self._years.with_losses(loss)
