"""Draws the years of claims for Monte Carlo simulation.

The largest claims are drawn singly. The other claims of a year, or of an event, are one sum, a "bundle", so time does
not grow with the number of claims.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from evt.core.arrays import BoolArray, FloatArray, IntArray, places_in
from evt.distributions.arrivals import Stream
from evt.distributions.counts import Clustered, Count
from evt.distributions.tabled_years import TabledYears
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.counting import counted
from evt.reinsurance.losses import Bundles, Claims, Form, Years
from evt.reinsurance.programme import walk
from evt.reinsurance.treaties import Programme

_LARGE_A_YEAR = 16
_FEWEST_BUNDLED = 12
_SINGLES_A_RANK = 3  # drawn a year for each largest claim covered, so that a year seldom has too few
_ROWS_AN_EVENT = 6  # about, for its bundle or its few small claims
_SLOTS = 2**17


class Urn:
    """Draws positions with the given weights.

    A table answers nearly every draw; the fractions left over are searched.
    """

    def __init__(self, weights: FloatArray) -> None:
        slots = weights * (_SLOTS / weights.sum() if weights.any() else 0.0)
        whole = np.repeat(np.arange(len(weights), dtype=np.int32), slots.astype(int))
        self._table = np.append(whole, np.full(_SLOTS - len(whole), -1, np.int32))
        self._rest = np.cumsum((slots % 1)[::-1])  # rarest first, so that rounding spares them

    def draw(self, size: int, rng: np.random.Generator) -> IntArray:
        bits = rng.bit_generator.random_raw(size // 2 + 1).view(np.uint32)[:size]  # thrice as fast as `integers`
        drawn = self._table.take(np.bitwise_and(bits, _SLOTS - 1, dtype=np.intp), mode="wrap").astype(np.intp)
        rest = np.flatnonzero(drawn < 0)
        drawn[rest] = len(self._rest) - 1 - np.searchsorted(self._rest, (1 - rng.random(len(rest))) * self._rest[-1])
        return np.asarray(drawn)


def single_weights(model: ClaimsModel, programmes: Sequence[Programme]) -> FloatArray:
    """How much of each discretised claim's probability is drawn individually rather than in a bundle: that of the
    largest claims, and of all those that a treaty needs individually.
    """
    claims, weights, count = model.discretised.claims, model.discretised.weights, model.claims_a_year
    if count <= _LARGE_A_YEAR + 2 * _FEWEST_BUNDLED:
        return weights
    on_one_risk = claims.are(Form.ONE_RISK)

    def top(order: IntArray | slice, a_year: float) -> FloatArray:
        kept, ranked = np.zeros(len(weights)), np.where(on_one_risk, weights, 0.0)[order]
        kept[order] = np.clip(a_year / count - (np.cumsum(ranked) - ranked), 0.0, ranked)
        return kept

    single = np.where(on_one_risk, top(slice(None, None, -1), _LARGE_A_YEAR), weights)
    for programme in filter(needs_individual_claims, programmes):
        for stage, seen in walk(programme, claims):
            for treaty in stage:
                single = np.where(treaty.reached_by(counted(treaty, seen)[0]), weights, single)
                if treaty.largest_followed:
                    order = np.argsort(seen.loss, kind="stable")[::-1]
                    single = np.maximum(single, top(order, _LARGE_A_YEAR + _SINGLES_A_RANK * treaty.largest_followed))
    return single


def needs_individual_claims(programme: Programme) -> bool:
    """Whether it has a cover of events or of the largest claims, or a per-risk layer after a yearly term."""
    after_yearly_term = False
    for treaty in programme:
        if treaty.sees_events or treaty.acts_on == "largest":
            return True
        if after_yearly_term and treaty.acts_on == "claim" and not treaty.proportional:
            return True
        after_yearly_term = after_yearly_term or not treaty.claim_by_claim
    return False


def depends_on_order(programme: Programme) -> bool:
    """Whether a yearly term, which the first claims use up, comes before a cover of events."""
    first = next((position for position, treaty in enumerate(programme) if not treaty.claim_by_claim), len(programme))
    return any(treaty.sees_events for treaty in programme[first + 1 :])


@dataclass(frozen=True, eq=False)
class Source:
    """Draws the claims of one loss component in one kind of year."""

    frequency: Count
    claims: Claims
    large_share: float
    large: Urn
    small: Urn
    small_claims: tuple[Claims, FloatArray]

    @classmethod
    def of(cls, stream: Stream, model: ClaimsModel, single: FloatArray) -> "Source":
        rows, weights = np.arange(len(single))[stream.rows], model.discretised.weights[stream.rows]
        to_own = stream.weights.max() / weights.max()  # from shares of all claims to shares of this stream's
        claims = model.discretised.claims.take(rows)
        rest = to_own * (weights - single[rows])
        single = to_own * single[rows]
        held = np.flatnonzero(rest > 0)
        share = min(float(single.sum()), 1.0) if held.size else 1.0
        small = claims.take(held), rest[held] / rest[held].sum()
        return cls(stream.count, claims, share, Urn(single), Urn(rest), small)

    @property
    def rows_a_year(self) -> float:
        events = self.frequency.events if isinstance(self.frequency, Clustered) else 0.0
        return self.frequency.mean() * self.large_share + 1 + _ROWS_AN_EVENT * events

    def years(self, size: int, rng: np.random.Generator) -> Years:
        if isinstance(self.frequency, TabledYears):
            year, sizes = self.frequency.draw(size, rng)
            return Years(self.claims.take(sizes), year, size)
        return self._drawn(*self._groups(size, rng), size, rng)

    def alone(self, size: int, rng: np.random.Generator) -> Years:
        """Draw `size` years of the claims that are in no event."""
        count = self.frequency.alone if isinstance(self.frequency, Clustered) else self.frequency
        return self._drawn(count.rvs(size, rng), np.arange(size), np.zeros(size, bool), size, rng)

    def in_events(self, claims: IntArray, year: IntArray, size: int, rng: np.random.Generator) -> Years:
        """Draw the claims of events, numbered from 0, given each event's number of `claims` and its `year`."""
        return self._drawn(claims, year, np.ones(len(year), bool), size, rng)

    def _drawn(
        self, claims: IntArray, year: IntArray, in_event: BoolArray, size: int, rng: np.random.Generator
    ) -> Years:
        """Draw groups of claims, given each group's number of `claims` and its `year`. Many small ones are bundled."""
        large = rng.binomial(claims, self.large_share) if self.large_share < 1 else claims
        bundled = claims - large >= _FEWEST_BUNDLED
        rows = np.where(bundled, large + 1, claims)
        starts = np.cumsum(rows) - rows
        # In each group the small claims, or their bundle, take the first rows.
        few = np.where(bundled, 0, claims - large)
        small_rows = np.repeat(starts - np.cumsum(few) + few, few) + np.arange(few.sum())
        picks = self.large.draw(int(rows.sum()), rng)
        picks[small_rows] = self.small.draw(len(small_rows), rng)
        drawn, all_bundles = self.claims.take(picks), []
        if bundled.any():
            counts = (claims - large)[bundled].astype(float)
            bundles = Bundles(starts[bundled], counts, rng.standard_normal(len(counts)), *self.small_claims)
            drawn.loss[bundles.rows] = bundles.sums(bundles.small.loss)
            if drawn.expense_share is not None:
                drawn.expense_share[bundles.rows] = 1 - bundles.share_of_cost(bundles.small.indemnity)
            all_bundles.append(bundles)
        event = np.repeat(np.where(in_event, np.arange(len(rows)), -1), rows) if in_event.any() else None
        return Years(drawn, np.repeat(year, rows), size, event, tuple(all_bundles))

    def _groups(self, size: int, rng: np.random.Generator) -> tuple[IntArray, IntArray, BoolArray]:
        """Draw each group's number of claims, year and whether it is an event. A year's other claims are one group."""
        count = self.frequency
        if not isinstance(count, Clustered):
            return count.rvs(size, rng), np.arange(size), np.zeros(size, bool)
        events = rng.poisson(count.events, size)
        in_event = np.ones(size + events.sum(), bool)
        in_event[np.cumsum(events + 1) - 1 - rng.integers(events + 1)] = False
        claims = np.empty(len(in_event), int)
        claims[~in_event] = count.alone.rvs(size, rng)
        claims[in_event] = 2 + count.extra.rvs(int(events.sum()), rng)
        return claims, np.repeat(np.arange(size), events + 1), in_event


@dataclass(frozen=True, eq=False)
class Sampler:
    """Draws blocks of years from a model. It has each kind of year's chance, and a source for each loss component."""

    chances: FloatArray
    sources: list[list[Source]]
    seed: int
    needs_order: bool

    @classmethod
    def of(cls, model: ClaimsModel, programmes: Sequence[Programme], seed: int) -> "Sampler":
        single, kinds = single_weights(model, programmes), model.arrivals.kinds
        sources = [[Source.of(stream, model, single) for stream in streams] for _, streams in kinds]
        return cls(np.array([chance for chance, _ in kinds]), sources, seed, any(map(depends_on_order, programmes)))

    @property
    def rows_a_year(self) -> float:
        return float(self.chances @ [sum(source.rows_a_year for source in sources) for sources in self.sources])

    def years(self, block: int, kind: int, size: int) -> Years:
        rng = np.random.default_rng([self.seed, block])
        parts = [source.years(size, rng) for source in self.sources[kind]]
        if len(parts) == 1 and (parts[0].event is None or not self.needs_order):
            return parts[0]
        return _in_order_of_time(parts, rng)


def _in_order_of_time(parts: list[Years], rng: np.random.Generator) -> Years:
    """Merge the components' years, with each lone claim and each event at a random time of its year."""
    times, events, numbered = [], [], 0
    for part in parts:
        event = np.full(len(part.year), -1) if part.event is None else part.event
        count = int(event.max(initial=-1)) + 1
        time, in_event = rng.random(len(event)), event >= 0
        time[in_event] = rng.random(count)[event[in_event]]
        times.append(part.year + time)
        events.append(np.where(in_event, event + numbered, -1))
        numbered += count
    return merged(parts, np.concatenate(times), np.concatenate(events) if numbered else None)


def merged(parts: Sequence[Years], times: FloatArray, events: IntArray | None) -> Years:
    """The rows of all parts, in the order of their `times`."""
    bundles, rows = [], 0
    for part in parts:
        bundles += [replace(each, rows=each.rows + rows) for each in part.bundles]
        rows += len(part.year)
    order = _order_of_times(times, parts[0].years)
    place = places_in(order)
    return Years(
        Claims.joined([part.claims for part in parts]).take(order),
        np.concatenate([part.year for part in parts])[order],
        parts[0].years,
        None if events is None else events[order],
        tuple(replace(each, rows=place[each.rows]) for each in bundles),
    )


def _order_of_times(times: FloatArray, end: int) -> IntArray:
    """A fast stable `argsort` of times below `end`: it sorts integer keys whose low bits are the row number."""
    row_bits = len(times).bit_length()
    keys = (times * 2.0 ** (62 - row_bits - end.bit_length())).astype(np.int64) << row_bits
    keys |= np.arange(len(times))
    keys.sort(kind="stable")  # merges the parts, which are nearly in order
    return np.asarray(keys & (2**row_bits - 1))
