"""Lines that have nothing in common, added up by FFT."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evt.core.arrays import FloatArray, places_in
from evt.distributions.arrivals import Arrivals, Stream
from evt.distributions.compound import Total
from evt.distributions.counts import Once
from evt.projection.account.joint import LineModels
from evt.projection.engines.engine import Cover, Engine, Priced
from evt.projection.engines.fft import NODES, FFTYear
from evt.reinsurance.treaties import Programme

# A line's year stands as its quantiles between these chances of being exceeded.
_EDGES = np.concatenate(
    [
        1 - np.geomspace(1e-6, 0.05, 100),
        np.linspace(0.95, 0.05, 300)[1:],
        np.geomspace(0.05, 1e-5, 600)[1:],
        [1e-6, 1e-7, 0],
    ]
)
_WEIGHTS, _LEVELS = -np.diff(_EDGES) / _EDGES[0], (_EDGES[1:] + _EDGES[:-1]) / 2
_NEAR = 0.05  # the years that count as at a quantile have this share of its chance on each side


class IndependentLines:
    simulated = False

    def __init__(self, lines: Sequence[LineModels]) -> None:
        self._lines = lines
        self._quantiles: list[dict[str, list[FloatArray]]] = [{} for _ in lines]

    def prepare(self, line: int, priced: Sequence[Priced]) -> None:
        own, known = self._lines[line], self._quantiles[line]
        new = list({each.cost_key: each for each in priced if each.cost_key not in known}.values())
        quantiles: dict[str, list[FloatArray]] = {each.cost_key: [] for each in new}
        for model in (own.model, *own.others):
            for position, year in own.engine.years(model, new):
                quantiles[new[position].cost_key].append(year.isf(_LEVELS).clip(0))
        known.update(quantiles)

    def year(self, lines: Sequence[Priced], account: Programme, engine: Engine) -> "_Sum":
        quantiles = [known[each.cost_key] for known, each in zip(self._quantiles, lines, strict=True)]
        return _Sum(quantiles, math.hypot(*(each.net_sd for each in lines)))


@dataclass(frozen=True, eq=False)
class _Sum:
    """`quantiles` has, for each line, the quantiles of its cost under its fitted model and then under its others."""

    quantiles: list[list[FloatArray]]
    sd: float
    covers: tuple[Cover, ...] = ()

    @cached_property
    def cost(self) -> FFTYear:
        return _added([own[0] for own in self.quantiles], NODES)

    def under(self, others: dict[int, int], share: float = 1.0) -> FFTYear:
        moved = [own[0] for own in self.quantiles]
        for line, model in others.items():
            moved[line] = share * self.quantiles[line][model + 1] + (1 - share) * self.quantiles[line][-1]
        return _added(moved, NODES // 4)

    def chances_under(self, line: int, models: int, costs: FloatArray) -> FloatArray:
        return np.array([self.under({line: model}).sf(costs) for model in range(models)])

    def line_costs(self, chance: float) -> tuple[FloatArray, FloatArray]:
        fitted = [own[0] for own in self.quantiles]
        high, at, low = self.cost.isf(chance * np.array([1 - _NEAR, 1, 1 + _NEAR]))
        shares = []
        for line, own in enumerate(fitted):
            rest = _added(fitted[:line] + fitted[line + 1 :] or [np.zeros(len(own))], NODES)
            weights = _WEIGHTS * (rest.sf(low * (1 - 1e-9) - own) - rest.sf(high - own)).clip(0)
            shares.append(float(weights @ own / weights.sum()) if weights.any() else at / len(fitted))
        return np.array(shares), np.array(fitted) @ _WEIGHTS


def _added(lines: list[FloatArray], nodes: int) -> FFTYear:
    amounts = np.concatenate(lines)
    order = np.argsort(amounts, kind="stable")
    places = places_in(order)
    streams = tuple(Stream(Once(), _WEIGHTS, rows) for rows in np.split(places, len(lines)))
    arrivals = Arrivals(((1.0, streams),), np.tile(_WEIGHTS / len(lines), len(lines))[order])
    return FFTYear(Total(arrivals, amounts[order], nodes), 0.0, ())
