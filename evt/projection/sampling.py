"""Random years of claims.

Large claims are drawn singly. The small claims of a year, or of an event, are drawn as one bundle, so the cost does
not grow with the number of claims.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from evt.arrays import BoolArray, FloatArray, IntArray
from evt.distributions.counts import Clustered, Count
from evt.projection.model import ClaimsModel
from evt.reinsurance.cession import walk
from evt.reinsurance.losses import Bundles, Claims, Years
from evt.reinsurance.treaties import CatXL, LargestClaims, PerRiskXL, Programme

_LARGE_A_YEAR = 16
_FEWEST_BUNDLED = 12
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
        drawn = self._table.take(bits & (_SLOTS - 1)).astype(np.intp)
        rest = np.flatnonzero(drawn < 0)
        drawn[rest] = len(self._rest) - 1 - np.searchsorted(self._rest, (1 - rng.random(len(rest))) * self._rest[-1])
        return np.asarray(drawn)


def single_weights(model: ClaimsModel, programmes: Sequence[Programme]) -> FloatArray:
    """The part of each atom's probability that is drawn singly: the largest claims, and all that a treaty
    tells apart.
    """
    weights, count = model.atoms.weights, model.frequency.mean()
    if count <= _LARGE_A_YEAR + 2 * _FEWEST_BUNDLED:
        return weights

    def top(order: IntArray | slice, a_year: float) -> FloatArray:
        part, ranked = np.zeros(len(weights)), weights[order]
        part[order] = np.clip(a_year / count - (np.cumsum(ranked) - ranked), 0.0, ranked)
        return part

    single = top(slice(None, None, -1), _LARGE_A_YEAR)
    for programme in filter(tells_claims_apart, programmes):
        for stage, seen, _ in walk(programme, model.atoms.claims):
            for treaty in stage:
                if isinstance(treaty, LargestClaims):
                    order = np.argsort(seen.loss, kind="stable")[::-1]
                    single = np.maximum(single, top(order, _LARGE_A_YEAR + 3 * treaty.level))
                elif isinstance(treaty, PerRiskXL) or (isinstance(treaty, CatXL) and treaty.minimum_risks == 1):
                    single = np.where(seen.loss > treaty.level, weights, single)
    return single


def tells_claims_apart(programme: Programme) -> bool:
    """Whether a bundle's sum is not enough: a cover of events or of the largest claims, or a layer after a
    yearly term.
    """
    yearly = [position for position, treaty in enumerate(programme) if not treaty.claim_by_claim]
    later = programme[yearly[0] + 1 :] if yearly else ()
    return any(isinstance(t, CatXL | LargestClaims) for t in programme) or any(isinstance(t, PerRiskXL) for t in later)


@dataclass(frozen=True, eq=False)
class Sampler:
    frequency: Count
    claims: Claims
    large_share: float
    large: Urn
    small: Urn
    small_claims: tuple[Claims, FloatArray]
    seed: int

    @classmethod
    def of(cls, model: ClaimsModel, programmes: Sequence[Programme], seed: int) -> "Sampler":
        single = single_weights(model, programmes)
        rest, claims = model.atoms.weights - single, model.atoms.claims
        held = np.flatnonzero(rest > 0)
        share = min(float(single.sum()), 1.0) if held.size else 1.0
        small = claims.take(held), rest[held] / rest[held].sum()
        return cls(model.frequency, claims, share, Urn(single), Urn(rest), small, seed)

    @property
    def rows_a_year(self) -> float:
        events = self.frequency.events if isinstance(self.frequency, Clustered) else 0.0
        return self.frequency.mean() * self.large_share + 1 + 6 * events

    def years(self, block: int, size: int) -> Years:
        rng = np.random.default_rng([self.seed, block])
        claims, year, in_event = self._groups(size, rng)
        large = rng.binomial(claims, self.large_share) if self.large_share < 1 else claims
        bundled = claims - large >= _FEWEST_BUNDLED
        rows = np.where(bundled, large + 1, claims)
        starts = np.cumsum(rows) - rows
        # In each group the small claims, or their bundle, take the first rows.
        few = np.where(bundled, 0, claims - large)
        small_rows = np.repeat(starts - np.cumsum(few) + few, few) + np.arange(few.sum())
        atom = self.large.draw(int(rows.sum()), rng)
        atom[small_rows] = self.small.draw(len(small_rows), rng)
        drawn, bundles = self.claims.take(atom), None
        if bundled.any():
            counts = (claims - large)[bundled].astype(float)
            bundles = Bundles(starts[bundled], counts, rng.standard_normal(len(counts)), *self.small_claims)
            drawn.loss[bundles.rows] = bundles.sums(bundles.small.loss)
        event = np.repeat(np.where(in_event, np.arange(len(rows)), -1), rows) if in_event.any() else None
        return Years(drawn, np.repeat(year, rows), size, event, bundles)

    def _groups(self, size: int, rng: np.random.Generator) -> tuple[IntArray, IntArray, BoolArray]:
        """The claims that come alone in a year are one group, and each event is another; years stay in order."""
        count = self.frequency
        if not isinstance(count, Clustered):
            return count.rvs(size, rng), np.arange(size), np.zeros(size, bool)
        events = rng.poisson(count.events, size)
        in_event = np.ones(size + events.sum(), bool)
        in_event[np.cumsum(events + 1) - 1 - rng.integers(events + 1)] = False
        claims = np.empty(len(in_event), int)
        claims[~in_event], claims[in_event] = count.alone.rvs(size, rng), 2 + count.extra.rvs(int(events.sum()), rng)
        return claims, np.repeat(np.arange(size), events + 1), in_event
