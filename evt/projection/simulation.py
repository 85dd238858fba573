"""The simulation engine: random years in blocks, the same for every programme.

Large claims are drawn singly. The small claims of a year, or of an event, are drawn as one bundle, so the cost does
not grow with the number of claims.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from evt.arrays import FloatArray, IntArray
from evt.distributions.counts import Clustered, Count
from evt.execution import spread
from evt.projection.model import Atoms, ClaimsModel
from evt.reinsurance.cession import Cession, Recovery, cede
from evt.reinsurance.losses import Bundles, Claims, Years
from evt.reinsurance.treaties import LargestClaims, Programme

_LARGE_A_YEAR = 16
_FEWEST_BUNDLED = 12
_BLOCK_ROWS = 200_000


@dataclass(frozen=True, eq=False)
class Sampler:
    """The atoms from `first_large` on are drawn singly."""

    frequency: Count
    atoms: Atoms
    first_large: int
    seed: int

    @classmethod
    def of(cls, model: ClaimsModel, large_a_year: float, seed: int) -> "Sampler":
        count, beyond = model.frequency.mean(), np.cumsum(model.atoms.weights[::-1])
        large = int(np.searchsorted(beyond, large_a_year / count)) + 1 if count > large_a_year + 24 else len(beyond)
        if beyond[min(large, len(beyond)) - 1] * count > 50 * large_a_year and count > large_a_year + 24:
            large -= 1  # one amount holds most of the claims
        return cls(model.frequency, model.atoms, max(len(beyond) - large, 0), seed)

    @cached_property
    def large_share(self) -> float:
        return min(float(self.atoms.weights[self.first_large :].sum()), 1.0) if self.first_large else 1.0

    @property
    def rows_a_year(self) -> float:
        events = self.frequency.events if isinstance(self.frequency, Clustered) else 0.0
        return self.frequency.mean() * self.large_share + 1 + 6 * events

    def years(self, block: int, size: int) -> Years:
        rng = np.random.default_rng([self.seed, block])
        claims, year, in_event = self._groups(size, rng)
        large = rng.binomial(claims, self.large_share) if self.first_large else claims
        bundled = claims - large >= _FEWEST_BUNDLED
        rows = np.where(bundled, large + 1, claims)
        starts, total = np.cumsum(rows) - rows, int(rows.sum())
        # In each group the small claims, or their bundle, take the first rows.
        few = np.where(bundled, 0, claims - large)
        small_rows = np.repeat(starts - np.cumsum(few) + few, few) + np.arange(few.sum())
        is_large = np.ones(total, bool)
        is_large[small_rows] = is_large[starts[bundled]] = False
        atom = np.zeros(total, np.intp)
        atom[is_large] = self.first_large + _draw(self.atoms.weights[self.first_large :], int(large.sum()), rng)
        atom[small_rows] = _draw(self.atoms.weights[: self.first_large], len(small_rows), rng)
        drawn, bundles = self.atoms.claims.take(atom), None
        if bundled.any():
            counts = (claims - large)[bundled].astype(float)
            bundles = Bundles(starts[bundled], counts, rng.standard_normal(len(counts)), *self._small)
            drawn.loss[bundles.rows] = bundles.sums(bundles.small.loss)
        event = np.repeat(np.where(in_event, np.arange(len(rows)), -1), rows) if in_event.any() else None
        return Years(drawn, np.repeat(year, rows), size, event, bundles)

    @cached_property
    def _small(self) -> tuple[Claims, FloatArray]:
        weights = self.atoms.weights[: self.first_large]
        return self.atoms.claims.take(np.arange(self.first_large)), weights / weights.sum()

    def _groups(self, size: int, rng: np.random.Generator) -> tuple[IntArray, IntArray, np.ndarray]:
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


def _draw(weights: FloatArray, size: int, rng: np.random.Generator) -> IntArray:
    """Counting how often each atom comes and shuffling is quicker than looking each draw up."""
    if not size:
        return np.empty(0, np.intp)
    counts = rng.multinomial(size, weights[::-1] / weights.sum())  # rarest first, so that rounding spares them
    return rng.permutation(np.repeat(np.arange(len(weights))[::-1], counts))


def large_claims_needed(programmes: Sequence[Programme]) -> int:
    counts = [
        int(treaty.level) for programme in programmes for treaty in programme if isinstance(treaty, LargestClaims)
    ]
    return _LARGE_A_YEAR + 3 * max(counts, default=0)


def simulate(sampler: Sampler, programmes: Sequence[Programme], years: int) -> list[Cession]:
    """The yearly sums of each programme. Block k always holds the same years, whoever works on it."""
    size = int(np.clip(_BLOCK_ROWS / sampler.rows_a_year, 10, 25_000))
    blocks = [(block, min(size, years - start)) for block, start in enumerate(range(0, years, size))]
    done = spread(partial(_block, sampler, programmes), blocks)
    return [_joined([block.pop(0) for block in done]) for _ in programmes]


def _block(sampler: Sampler, programmes: Sequence[Programme], block: tuple[int, int]) -> list[Cession]:
    years = sampler.years(*block)
    cessions = (cede(programme, years) for programme in programmes)
    return [
        Cession([Recovery(r.yearly, r.reinstated) for r in each.recoveries], each.yearly_net, None) for each in cessions
    ]


def _joined(blocks: list[Cession]) -> Cession:
    recoveries = [
        Recovery(
            np.concatenate([part.yearly for part in parts]),
            None if parts[0].reinstated is None else np.concatenate([part.reinstated for part in parts]),
        )
        for parts in zip(*(block.recoveries for block in blocks), strict=True)
    ]
    return Cession(recoveries, np.concatenate([block.yearly_net for block in blocks]), None)


class SimulatedYear:
    """The law of a year's cost, as seen in the simulated years."""

    def __init__(self, costs: FloatArray) -> None:
        self.costs = np.sort(costs)

    def sf(self, x: FloatArray) -> FloatArray:
        return 1 - np.searchsorted(self.costs, x + 1e-11 * np.abs(x), side="right") / len(self.costs)

    def beyond(self, level: float) -> float:
        return float((self.costs - level).clip(0).mean())

    def isf(self, p: FloatArray) -> FloatArray:
        n = len(self.costs)
        return np.asarray(self.costs[np.ceil((1 - p) * n - 1 - 1e-7).astype(int).clip(0, n - 1)])
