"""The Monte Carlo simulation engine: random years in blocks, the same for every programme."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial

import numpy as np

from evt.core.arrays import FloatArray
from evt.core.errors import InputError
from evt.core.execution import map_threads
from evt.core.messages import Message
from evt.projection.engines.sampling import Sampler
from evt.reinsurance.cession import Cession
from evt.reinsurance.losses import Recovery
from evt.reinsurance.present_value import NOMINAL, Worth
from evt.reinsurance.treaties import Programme

_BLOCK_ROWS = 200_000
_FEWEST_YEARS, _MOST_YEARS = 10, 25_000  # in a block
_MOST_ROWS = 2e10
_DRAWING_COST = 3  # drawing the years takes as long as applying this many programmes
_WORST_SHARE, _GLANCE = 0.125, 64  # the years sorted first hold the 1-in-10; one year in 64 shows where they start


def simulate(
    sampler: Sampler, programmes: Sequence[Programme], years: int, worth: Worth = NOMINAL
) -> Iterator[Cession]:
    """Yield each programme's yearly cession by Monte Carlo simulation. Each block of years has its own seed."""
    done = map_threads(partial(_block, sampler, programmes, worth), blocks_of(sampler, years, len(programmes)))
    return (_joined([block.pop(0) for block in done]) for _ in programmes)


def blocks_of(sampler: Sampler, years: int, programmes: int) -> list[tuple[int, int, int]]:
    """Split `years` into blocks, each given as its number, its kind of year and how many years it holds."""
    if sampler.rows_a_year * years * (programmes + _DRAWING_COST) > _MOST_ROWS:
        raise InputError(Message("too_many_single_claims", count=sampler.rows_a_year))
    size = int(np.clip(_BLOCK_ROWS / sampler.rows_a_year, _FEWEST_YEARS, _MOST_YEARS))
    # Each kind of year gets its exact share of the years, which costs less and is less noisy than drawing the kinds.
    by_kind = np.diff(np.round(years * np.cumsum(sampler.chances)).astype(int), prepend=0).tolist()
    sizes = [(kind, min(size, count - start)) for kind, count in enumerate(by_kind) for start in range(0, count, size)]
    return [(block, kind, count) for block, (kind, count) in enumerate(sizes)]


def _block(
    sampler: Sampler, programmes: Sequence[Programme], worth: Worth, block: tuple[int, int, int]
) -> list[Cession]:
    return worth.cessions(programmes, sampler.years(*block))


def _joined(blocks: list[Cession]) -> Cession:
    recoveries = [Recovery.joined(parts) for parts in zip(*(block.recoveries for block in blocks), strict=True)]
    return Cession(recoveries, np.concatenate([block.yearly_net for block in blocks]), None)


def count_above(costs: FloatArray, level: float) -> int:
    """Count the costs that exceed `level` by more than a rounding error."""
    return int(np.count_nonzero(costs > float(level + 1e-11 * abs(level))))


class SimulatedYear:
    """The empirical distribution of a year's cost over the simulated years."""

    unit = None

    def __init__(self, costs: FloatArray) -> None:
        self.in_order_drawn = costs

    def __len__(self) -> int:
        return len(self.in_order_drawn)

    @cached_property
    def costs(self) -> FloatArray:
        """The simulated costs, smallest first."""
        return np.sort(self.in_order_drawn).astype(float, copy=False)

    @cached_property
    def _worst(self) -> FloatArray:
        """The largest costs in order, which give the high quantiles without a sort of all years."""
        drawn, glance = self.in_order_drawn, self.in_order_drawn[::_GLANCE]
        rank = int((1 - _WORST_SHARE) * len(glance))
        return np.sort(drawn[~(drawn < np.partition(glance, rank)[rank])]).astype(float, copy=False)

    def sf(self, x: FloatArray) -> FloatArray:
        if len(x) == 1:  # one count is quicker than a sort
            return np.array([count_above(self.in_order_drawn, x[0]) / len(self)])
        return 1 - np.searchsorted(self.costs, x + 1e-11 * np.abs(x), side="right") / len(self)

    def beyond(self, level: float) -> float:
        costs = self._worst if level >= self._worst[0] else self.costs
        return float((costs - level).clip(0).sum()) / len(self)

    def isf(self, p: FloatArray) -> FloatArray:
        n = len(self)
        from_end = np.ceil((1 - p) * n - 1 - 1e-7).astype(int).clip(0, n - 1) - n
        return np.asarray((self._worst if np.all(-from_end <= len(self._worst)) else self.costs)[from_end])
