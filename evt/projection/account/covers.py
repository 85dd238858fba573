"""The covers of the whole account, applied to what the lines' own treaties leave."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from evt.core.arrays import BoolArray, FloatArray, IntArray
from evt.projection.account.line_years import Net, side_by_side
from evt.projection.engines.estimates import simulated_burden
from evt.reinsurance.cession import Cession, cede
from evt.reinsurance.losses import Claims, Form, Years, ratio
from evt.reinsurance.pricing import Burden
from evt.reinsurance.programme import Terms
from evt.reinsurance.treaties import Programme

_KEPT = 8


def least_seen(programmes: Sequence[Programme]) -> tuple[float, float]:
    """The least claim, and the least event, that any of these covers tells apart from the year's total."""
    claim = event = math.inf
    for treaty in (treaty for programme in programmes for treaty in programme):
        least = min(treaty.level if treaty.stacks and treaty.acts_on != "year" else math.inf, treaty.most_an_event)
        claim = min(claim, least) if treaty.fewest_risks == 1 else claim
        event = min(event, least) if treaty.sees_events else event
    return claim, event


def shares_totals(programmes: Sequence[Programme]) -> bool:
    """Whether any of these covers also takes a part of the losses that it does not tell apart."""
    return any(treaty.proportional or treaty.acts_on == "year" for programme in programmes for treaty in programme)


class AccountCovers:
    """Sees each line's `watched` rows, each event at its `time`; and, `with_rest`, one for the rest of each year."""

    def __init__(self, watched: Sequence[Years], time: FloatArray, with_rest: bool) -> None:
        years, self._with_rest = watched[0].years, with_rest
        count = years if with_rest else 0
        rest = Claims(np.zeros(count), np.full(count, np.nan), None, np.full(count, Form.BULK, np.int8))
        every = side_by_side([*watched, Years(rest, np.arange(count), years)], years)
        event = np.asarray(every.event)
        order = np.argsort(every.year + np.append(time, 0.5)[event], kind="stable")
        *self._places, self._rest = np.split(np.argsort(order), np.cumsum([len(each.year) for each in watched]))
        self._years = Years(
            every.claims.take(order), every.year[order], years, event[order], stands_for=every.claims_in_each[order]
        )
        self._rows = [(each.year, each.claims.are(Form.CATASTROPHE)) for each in watched]
        self._known: dict[tuple[str, bytes], tuple[list[Burden], Cession]] = {}

    def rows_of(self, line: int) -> tuple[IntArray, BoolArray]:
        """The year of each of its rows, and whether it is of a catastrophe table."""
        return self._rows[line]

    def sees_claims_of(self, line: int) -> bool:
        """Whether anything but its catastrophe tables can reach the covers."""
        return self._with_rest or not self._rows[line][1].all()

    def ceded(self, programme: Programme, watched: Sequence[FloatArray], total: FloatArray) -> Cession:
        """Its `yearly_net` is the change in each year's claims."""
        years = self._filled(watched, total)
        cession = cede(programme, years)
        return replace(cession, yearly_net=cession.yearly_net - years.gross)

    def burdens(
        self, programme: Programme, watched: Sequence[FloatArray], total: FloatArray
    ) -> tuple[list[Burden], Cession]:
        """Most changes to a line leave these rows as they were, so the last few answers are kept."""
        key = (
            Terms.of(programme).text,
            b"".join(each.tobytes() for each in (*watched, *([total] if self._with_rest else []))),
        )
        if (found := self._known.pop(key, None)) is None:
            cession, burdens = self.ceded(programme, watched, total), []
            for treaty, recovery in zip(programme, cession.recoveries, strict=True):
                mean, sd = float(recovery.yearly.mean()), float(recovery.yearly.std())
                burdens.append(simulated_burden(treaty, recovery, mean, sd, sd / math.sqrt(len(total))))
            found = burdens, cession
        self._known = dict([*self._known.items(), (key, found)][-_KEPT:])
        return found

    def recovered_by_line(self, programme: Programme, lines: Sequence[Net]) -> FloatArray:
        """A row for each line, with its recoveries in each year."""
        years = self._filled([line.watched for line in lines], np.asarray(sum(line.claims for line in lines)))
        ceded = ratio(years.claims.loss - np.asarray(cede(programme, years, by_claim=True).net), years.claims.loss)
        recovered = []
        for line, places in zip(lines, self._places, strict=True):
            recovered.append(years.totals(line.watched * ceded[places], places))
            if self._with_rest:
                recovered[-1] += (line.claims - years.totals(line.watched, places)) * ceded[self._rest]
        return np.array(recovered)

    def _filled(self, watched: Sequence[FloatArray], total: FloatArray) -> Years:
        loss = np.zeros(len(self._years.year))
        for places, own in zip(self._places, watched, strict=True):
            loss[places] = own
        if self._with_rest:
            loss[self._rest] = (total - self._years.totals(loss)).clip(0)
        return self._years.with_losses(loss)
