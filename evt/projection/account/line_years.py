"""The Monte Carlo simulation of one line of an account, with its years ordered to fit the account's copula."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, cast

import numpy as np

from evt.core.arrays import BoolArray, FloatArray, IntArray, places_in
from evt.core.execution import map_threads
from evt.distributions.counts import Clustered
from evt.projection.account.events import Events, as_catastrophes
from evt.projection.engines.engine import Priced, yearly_cost
from evt.projection.engines.sampling import Sampler, merged
from evt.projection.engines.simulation import blocks_of
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.losses import Claims, Form, Years
from evt.reinsurance.present_value import NOMINAL


@dataclass(frozen=True, eq=False)
class SeenByCovers:
    """The losses that a cover of the whole account must see singly: claims above `claims`, and these `events`."""

    claims: float
    events: BoolArray

    def rows(self, years: Years) -> IntArray:
        seen = years.single & (years.claims.loss > self.claims)
        if years.event is not None:
            seen[years.event >= 0] |= self.events[years.event[years.event >= 0]]
        return np.flatnonzero(seen)


@dataclass(frozen=True, eq=False)
class Net:
    """A line after its programme: its `cost` and its net `claims` in each year of the account, that cost
    `excluding_catastrophes`, and what is left of each of the losses seen by the account's covers.

    The costs may be present values. The claims and losses, to which those covers apply, are nominal.
    """

    cost: FloatArray
    excluding_catastrophes: FloatArray
    claims: FloatArray
    seen_losses: FloatArray


@dataclass(frozen=True, eq=False)
class _Block:
    """Simulated years of one kind, at these `places` among the account's.

    `with_claims` has the events that bring claims, with their number as the loss; `of_tables` has the catastrophes.
    Its claims are drawn again for each pass, unless there is room to keep them in `drawn`.
    """

    number: int
    kind: int
    places: IntArray
    with_claims: Years
    of_tables: Years
    times: dict[str, FloatArray]
    drawn: list[tuple[Years, IntArray]] | None


@dataclass(frozen=True, eq=False)
class LineYears:
    """Simulates one line. Its years, ranked by their total outside events, take the ranks of the copula's `scores`.

    Without a `sampler` the line has only catastrophes. There is `room` to keep so many rows of claims.
    """

    position: int
    model: ClaimsModel
    sampler: Sampler | None
    events: Events
    scores: FloatArray
    seen_by_covers: SeenByCovers | None
    room: float

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_blocks"}

    @cached_property
    def _blocks(self) -> list[_Block]:
        years, sampler = self.events.years, self.sampler
        sizes, places = [(0, 0, years)], np.arange(years)
        if sampler:
            sizes = blocks_of(sampler, years, 1)
            totals = np.concatenate(map_threads(partial(_total_alone, sampler, self.position), sizes))
            places[np.argsort(totals, kind="stable")] = np.argsort(self.scores)
        starts = np.cumsum([0, *(size for *_, size in sizes)])
        own_year = places_in(places)[self.events.year]
        tables, claims = self.events.tables[self.position], self.events.claims[self.position]
        blocks, keeps = [], sampler is not None and sampler.rows_a_year * years <= self.room
        for (number, kind, size), start in zip(sizes, starts, strict=False):
            parts, times = [], {}
            for name, hits in (("claims", claims), ("tables", tables)):
                year = own_year[hits.event] - start
                rows = np.flatnonzero((year >= 0) & (year < size))
                parts.append(Years(as_catastrophes(hits.loss[rows], self.model), year[rows], size, hits.event[rows]))
                times[name] = self.events.time[hits.event[rows]]
            blocks.append(
                _Block(number, kind, places[start : start + size], parts[0], parts[1], times, [] if keeps else None)
            )
        return blocks

    def net(self, priced: Sequence[Priced], excluding_catastrophes: bool) -> tuple[list[Net], Years]:
        """Return each programme's net years, and the gross losses seen by the account's covers.

        Unless `excluding_catastrophes` is asked for, the field of that name holds the whole cost.
        """
        task = partial(_ceded, self.sampler, self.position, self.seen_by_covers, priced, excluding_catastrophes)
        done = map_threads(task, self._blocks)
        order = places_in(np.concatenate([block.places for block in self._blocks]))
        nets = []
        for _ in priced:
            blocks = [block.pop(0) for block, _ in done]
            cost = np.concatenate([each.cost for each in blocks])[order]
            without = claims = cost
            if excluding_catastrophes:
                without = np.concatenate([each.excluding_catastrophes for each in blocks])[order]
            if self.seen_by_covers:
                claims = np.concatenate([each.claims for each in blocks])[order]
            nets.append(Net(cost, without, claims, np.concatenate([each.seen_losses for each in blocks])))
        return nets, side_by_side([rows for _, rows in done], self.events.years)


def side_by_side(parts: Sequence[Years], years: int) -> Years:
    """Concatenate the rows of `parts`, none of which may have bundles."""
    return Years(
        Claims.joined([part.claims for part in parts]),
        np.concatenate([part.year for part in parts]),
        years,
        np.concatenate([_events_of(part) for part in parts]),
        stands_for=np.concatenate([part.claims_in_each for part in parts]),
    )


def _events_of(years: Years) -> IntArray:
    return np.full(len(years.year), -1) if years.event is None else years.event


def _alone(sampler: Sampler, line: int, block: tuple[int, int, int]) -> tuple[list[Years], np.random.Generator]:
    number, kind, size = block
    rng = np.random.default_rng([sampler.seed, 8, line, number])
    return [source.alone(size, rng) for source in sampler.sources[kind]], rng


def _total_alone(sampler: Sampler, line: int, block: tuple[int, int, int]) -> FloatArray:
    return np.asarray(sum(part.gross for part in _alone(sampler, line, block)[0]))


def _drawn(sampler: Sampler | None, line: int, block: _Block) -> tuple[list[Years], list[FloatArray]]:
    """Draw the block's claims, excluding catastrophes, and the time of each row within its year."""
    if sampler is None:
        return [], []
    size, events = len(block.places), block.with_claims
    parts, rng = _alone(sampler, line, (block.number, block.kind, size))
    times = [rng.random(len(part.year)) for part in parts]
    for source in sampler.sources[block.kind]:
        if isinstance(source.frequency, Clustered) and len(events.year):
            part = source.in_events(events.claims.loss.astype(int), events.year, size, rng)
            times.append(block.times["claims"][part.event])
            parts.append(replace(part, event=_events_of(events)[part.event]))
    return parts, times


def _in_order(parts: list[Years], times: list[FloatArray]) -> Years:
    if len(parts) == 1 and parts[0].event is None:
        return parts[0]
    when = np.concatenate([part.year + time for part, time in zip(parts, times, strict=True)])
    return merged(parts, when, np.concatenate([_events_of(part) for part in parts]))


def _whole(
    sampler: Sampler | None, line: int, seen_by_covers: SeenByCovers | None, block: _Block
) -> tuple[Years, IntArray]:
    """The block's claims and catastrophes, and the rows among them that the account's covers see."""
    parts, times = _drawn(sampler, line, block)
    if len(block.of_tables.year) or not parts:
        parts, times = [*parts, block.of_tables], [*times, block.times["tables"]]
    years = _in_order(parts, times)
    return years, seen_by_covers.rows(years) if seen_by_covers else np.empty(0, int)


def _ceded(
    sampler: Sampler | None,
    line: int,
    seen_by_covers: SeenByCovers | None,
    priced: Sequence[Priced],
    excluding_catastrophes: bool,
    block: _Block,
) -> tuple[list[Net], Years]:
    years, rows = block.drawn[0] if block.drawn else _whole(sampler, line, seen_by_covers, block)
    if block.drawn is not None:
        block.drawn[:] = [(years, rows)]
    plain, nets = None, []
    if excluding_catastrophes and len(block.of_tables.year):
        plain = years.with_losses(np.where(years.claims.are(Form.CATASTROPHE), 0.0, years.claims.loss))
    for each in priced:
        (cession,) = each.worth.cessions([each.programme], years, by_claim=len(rows) > 0)
        cost = yearly_cost(each.covers, cession)
        without = cost if plain is None else yearly_cost(each.covers, *each.worth.cessions([each.programme], plain))
        claims = cession.yearly_net
        if each.worth != NOMINAL:
            claims = (years.gross - sum(recovery.nominal for recovery in cession.recoveries)).clip(0)
        seen_losses = np.empty(0) if cession.net is None else cession.net[rows]
        nets.append(Net(*map(compact, (cost, without, claims, seen_losses))))
    return nets, _seen_losses(years, rows, block.places)


def compact(values: FloatArray) -> FloatArray:
    """Store the values in single precision: seven digits are enough, and halve the memory."""
    return cast(FloatArray, values.astype(np.float32))


def _seen_losses(years: Years, rows: IntArray, places: IntArray) -> Years:
    """The `rows` as the account's covers see them. An event's bundle becomes one row that no per-risk cover sees."""
    is_catastrophe = years.claims.are(Form.CATASTROPHE)[rows]
    form = np.where(is_catastrophe, Form.CATASTROPHE, Form.ATTRITIONAL)
    form = np.where(years.single[rows], Form.ONE_RISK, form).astype(np.int8)
    unknown = np.full(len(rows), np.nan)
    claims = replace(years.claims.take(rows), sum_insured=unknown, classes=None, form=form, exposed=None)
    counts = years.claims_in_each[rows] if len(rows) else None
    return Years(claims, places[years.year[rows]], years.years, _events_of(years)[rows], stands_for=counts)
