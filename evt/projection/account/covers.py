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
from evt.reinsurance.payments import UNTIMED, Payments
from evt.reinsurance.present_value import Worth
from evt.reinsurance.pricing import RecoveryMoments
from evt.reinsurance.programme import key_of, retained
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


def paid_by_year(model: ClaimsModel, programme: Programme, least_claim: float) -> FloatArray:
    """A line's expected net payments in each year, ignoring aggregate terms. There is a row for the claims that the
    covers see singly, one for its catastrophes, and one for the rest.
    """
    claims, rates = model.discretised.claims, model.claims_a_year * model.discretised.weights
    is_single, is_catastrophe = claims.are(Form.ONE_RISK), claims.are(Form.CATASTROPHE)
    is_large = is_single & (claims.loss > least_claim)
    groups = np.array([is_large if is_large.any() else is_single, is_catastrophe, ~is_large & ~is_catastrophe])
    to_date = [
        groups @ (rates * retained(programme, claims.paid_by(year)).loss) for year in range(claims.payments.years)
    ]
    return np.diff(np.column_stack(to_date), prepend=0.0).clip(0)


def patterns_of(lines: Sequence[FloatArray]) -> FloatArray:
    """From each line's `paid_by_year`: its patterns for claims and for catastrophes, and last that of all the rest."""
    years = max(line.shape[1] for line in lines)
    paid = np.array([np.pad(line, ((0, 0), (0, years - line.shape[1]))) for line in lines])
    rows = np.vstack([*paid[:, :2], paid[:, 2].sum(axis=0)])
    rows[~rows.any(axis=1), 0] = 1.0
    return np.asarray(rows / rows.sum(axis=1, keepdims=True))


def share_of_expenses(models: Sequence[ClaimsModel]) -> float | None:
    """The share of expenses in all these lines' claims; None if they have none."""
    if not any(model.has_expenses for model in models):
        return None
    costs = (model.claims_a_year * float(model.discretised.weights @ model.discretised.claims.loss) for model in models)
    return sum(model.expenses_mean for model in models) / sum(costs)


class AccountCovers:
    """Applies the account's covers to the losses that they see from each line, with each event at its `time`.

    `with_rest` adds one row a year for all the other losses, with this `expense_share`. The methods take the
    `patterns_of` the lines' net payments, or None if no line says when it pays.
    """

    def __init__(
        self, seen_losses: Sequence[Years], time: FloatArray, with_rest: bool, expense_share: float | None
    ) -> None:
        years, self._with_rest = seen_losses[0].years, with_rest
        count = years if with_rest else 0
        rest = Claims.of_amounts(np.zeros(count), UNTIMED, Form.ATTRITIONAL)
        rest = rest if expense_share is None else replace(rest, expense_share=np.full(count, expense_share))
        every = side_by_side([*seen_losses, Years(rest, np.arange(count), years)], years)
        event = np.asarray(every.event)
        order = np.argsort(every.year + np.append(time, 0.5)[event], kind="stable")
        *self._places, self._rest = np.split(np.argsort(order), np.cumsum([len(each.year) for each in seen_losses]))
        self._years = Years(
            every.claims.take(order), every.year[order], years, event[order], stands_for=every.claims_in_each[order]
        )
        self._rows = [(each.year, each.claims.are(Form.CATASTROPHE)) for each in seen_losses]
        by_line = (2 * line + is_catastrophe for line, (_, is_catastrophe) in enumerate(self._rows))
        self._pattern = np.concatenate([*by_line, np.full(count, 2 * len(seen_losses))]).astype(np.int16)[order]
        self._known: dict[tuple[str, bytes], tuple[list[RecoveryMoments], Cession]] = {}

    def rows_of(self, line: int) -> tuple[IntArray, BoolArray]:
        """For each loss of this line that the covers see: its year, and whether it comes from a catastrophe table."""
        return self._rows[line]

    def sees_claims_of(self, line: int) -> bool:
        """Whether any losses of this line, other than those of its catastrophe tables, can reach the covers."""
        return self._with_rest or not self._rows[line][1].all()

    def ceded(
        self,
        programme: Programme,
        seen_losses: Sequence[FloatArray],
        total: FloatArray,
        patterns: FloatArray | None,
        worth: Worth,
    ) -> Cession:
        """Apply the covers. The result's `yearly_net` is the change in each year's claims, not the net total."""
        (cession,) = worth.cessions([programme], self._filled(seen_losses, total, patterns))
        recovered = sum((each.yearly for each in cession.recoveries), np.zeros(len(total)))
        return replace(cession, yearly_net=-worth.collected * recovered)

    def recovery_moments(
        self,
        programme: Programme,
        seen_losses: Sequence[FloatArray],
        total: FloatArray,
        patterns: FloatArray | None,
        worth: Worth,
    ) -> tuple[list[RecoveryMoments], Cession]:
        """Return each cover's recovery moments, and the cession. A search repeats its inputs, so a few are cached."""
        inputs = [*seen_losses, total] if self._with_rest else [*seen_losses]
        inputs += [] if patterns is None else [patterns]
        key = repr((key_of(programme), worth)), b"".join(each.tobytes() for each in inputs)
        if (found := self._known.pop(key, None)) is None:
            cession, moments = self.ceded(programme, seen_losses, total, patterns, worth), []
            for treaty, recovery in zip(programme, cession.recoveries, strict=True):
                mean, sd = float(recovery.yearly.mean()), float(recovery.yearly.std())
                moments.append(simulated_moments(treaty, recovery, mean, sd, sd / math.sqrt(len(total))))
            found = moments, cession
        self._known = dict([*self._known.items(), (key, found)][-_KEPT:])
        return found

    def recovered_by_line(self, programme: Programme, lines: Sequence[Net], patterns: FloatArray | None) -> FloatArray:
        """A row for each line, with its recoveries in each year."""
        total = np.asarray(sum(line.claims for line in lines))
        years = self._filled([line.seen_losses for line in lines], total, patterns)
        ceded = ratio(years.claims.loss - np.asarray(cede(programme, years, by_claim=True).net), years.claims.loss)
        recovered = []
        for line, places in zip(lines, self._places, strict=True):
            recovered.append(years.totals(line.seen_losses * ceded[places], places))
            if self._with_rest:
                recovered[-1] += (line.claims - years.totals(line.seen_losses, places)) * ceded[self._rest]
        return np.array(recovered)

    def _filled(self, seen_losses: Sequence[FloatArray], total: FloatArray, patterns: FloatArray | None) -> Years:
        loss = np.zeros(len(self._years.year))
        for places, own in zip(self._places, seen_losses, strict=True):
            loss[places] = own
        if self._with_rest:
            loss[self._rest] = (total - self._years.totals(loss)).clip(0)
        payments = UNTIMED if patterns is None else Payments(patterns, self._pattern)
        return self._years.with_claims(replace(self._years.claims, loss=loss, payments=payments), ())
