"""Simulated events, which hit several lines of an account at once."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from evt.core.arrays import BoolArray, FloatArray, IntArray
from evt.distributions.counts import Clustered
from evt.distributions.tabled_years import in_proportion
from evt.projection.account.catalogues import Catalogue, Hits
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.losses import Claims, Form, Years


@dataclass(frozen=True, eq=False)
class Dependence:
    """What ties the lines together. `correlation` is of the ranks of their yearly totals outside events.

    `past_events` has a row for each event of the listings and a column for each line, true where it was hit.
    """

    correlation: float = 0.0
    catalogues: Sequence[Catalogue] = ()
    past_events: BoolArray = field(default_factory=lambda: np.zeros((0, 0), bool))

    @property
    def shares_events(self) -> bool:
        return any(len(each.tables) > 1 for each in self.catalogues) or bool((self.past_events.sum(axis=1) > 1).any())


@dataclass(frozen=True, eq=False)
class Events:
    """Each event's `year`, and its `time` within it. For each line: its losses in the `tables`, and the events that
    bring it `claims`, with their number as the loss.
    """

    years: int
    year: IntArray
    time: FloatArray
    tables: list[Hits]
    claims: list[Hits]

    @classmethod
    def drawn(cls, models: Sequence[ClaimsModel], dependence: Dependence, years: int, seed: int) -> "Events":
        year, claims = _like_the_past(models, dependence.past_events, years, np.random.default_rng([seed, 5]))
        tables = [Hits(np.empty(0, int), np.empty(0)) for _ in models]
        for number, catalogue in enumerate(dependence.catalogues):
            own, hits = catalogue.draw(years, np.random.default_rng([seed, 6, number]))
            for line, each in hits.items():
                events, losses = each.event + len(year), each.loss
                tables[line] = Hits(np.append(tables[line].event, events), np.append(tables[line].loss, losses))
            year = np.append(year, own)
        return cls(years, year, np.random.default_rng([seed, 7]).random(len(year)), tables, claims)

    @property
    def tabled_sums(self) -> FloatArray:
        """What each event of the tables costs all lines together."""
        return np.asarray(sum(np.bincount(each.event, each.loss, len(self.year)) for each in self.tables))

    def of_tables(self, line: int, model: ClaimsModel) -> Years:
        """The line's losses in the tables, in order of time."""
        event, loss = self.tables[line].event, self.tables[line].loss
        order = np.argsort(self.year[event] + self.time[event], kind="stable")
        return Years(as_catastrophes(loss[order], model), self.year[event[order]], self.years, event[order])


def as_catastrophes(loss: FloatArray, model: ClaimsModel) -> Claims:
    claims = Claims.of_amounts(loss, model.payments)
    return next((each.marked(claims) for each in model.components if each.form == Form.CATASTROPHE), claims)


def _like_the_past(
    models: Sequence[ClaimsModel], past: BoolArray, years: int, rng: np.random.Generator
) -> tuple[IntArray, list[Hits]]:
    """Draw the events that bring claims: the year of each, and each line's numbers of claims.

    An event hits the lines that a past one hit, as far as their own rates allow, and is equally severe in all.
    """
    frequencies = ([component.frequency for component in model.components] for model in models)
    counts = [next((count for count in own if isinstance(count, Clustered)), None) for own in frequencies]
    past = past if past.size else np.zeros((0, len(models)), bool)
    patterns = np.vstack([past, np.eye(len(models), dtype=bool)[~past.any(axis=0)]])
    rates = patterns * np.array([count.events if count else 0.0 for count in counts]) / patterns.sum(axis=0)
    most = rates.max(axis=1)
    kind = in_proportion(most, round(years * float(most.sum())), rng)
    reach, size = rng.random(len(kind)) * most[kind], rng.random(len(kind))
    hits = []
    for line, count in enumerate(counts):
        hit = np.flatnonzero(reach < rates[kind, line])
        claims = np.zeros(len(hit))
        if count:
            claims[np.argsort(size[hit])] = 2 + np.sort(count.extra.rvs(len(hit), rng))
        hits.append(Hits(hit, claims))
    return rng.integers(years, size=len(kind)), hits
