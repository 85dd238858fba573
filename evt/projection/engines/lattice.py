"""The lattice engine: the law of a year's net claims by FFT, free of noise."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evt.arrays import FloatArray
from evt.distributions.compound import Total
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.pricing import FAR_CLAIM_YEARS, Burden
from evt.reinsurance.programme import retained, stages, walk
from evt.reinsurance.treaties import Programme
from evt.reinsurance.treaties.base import YearlyLayer

NODES = 2**13
_PRICING_NODES = 4 * NODES
_WILD_SHAPE = 0.3  # from here on, remote claims can make up much of a deviation


def fits_lattice(programme: Programme) -> bool:
    """Claim-by-claim treaties at fixed prices, perhaps followed by stop-losses, need only one sum a year."""
    return not any(t.slides for t in programme) and all(t.claim_by_claim for t in _split(programme)[0])


def _split(programme: Programme) -> tuple[Programme, Programme]:
    """The treaties before a last tower on the year's total, and that tower."""
    last = stages(programme)[-1] if programme else ()
    stop_losses = tuple(treaty for treaty in last if treaty.acts_on == "year" and treaty.stacks)
    return programme[: len(programme) - len(stop_losses)], stop_losses


def moments(mean: float, square: float, shape: float) -> tuple[float, float]:
    """The mean and the standard deviation, infinite where a tail of this shape has none."""
    return math.inf if shape >= 1 else mean, math.inf if shape >= 0.5 else math.sqrt(max(square - mean**2, 0.0))


@dataclass(frozen=True, eq=False)
class LatticeYear:
    """The year's total after claim-by-claim treaties, less what the stop-losses pay."""

    total: Total
    shape: float
    stop_losses: Programme

    @classmethod
    def of(cls, model: ClaimsModel, programme: Programme, nodes: int = NODES) -> "LatticeYear":
        per_claim, stop_losses = _split(programme)
        amounts = retained(per_claim, model.atoms.claims).loss
        return cls(Total(model.arrivals, amounts, nodes), model.shape_of(amounts), stop_losses)

    @property
    def unit(self) -> float | None:
        return None if self.stop_losses else self.total.unit

    @cached_property
    def _pieces(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Net claims are piecewise linear in the total: where each piece starts, its net there, and its slope."""
        ends = (end for layer in self.stop_losses for end in (layer.level, layer.level + layer.width))
        starts = np.array(sorted({0.0, *ends} - {math.inf}))
        ceded = [sum(s.share_placed for s in self.stop_losses if s.level <= x < s.level + s.width) for x in starts]
        slopes = (1 - np.array(ceded, dtype=float)).round(12)
        return starts, np.append(0.0, np.cumsum(np.diff(starts) * slopes[:-1])), slopes

    def sf(self, x: FloatArray) -> FloatArray:
        starts, nets, slopes = self._pieces
        piece = (np.searchsorted(nets, x * (1 + 1e-12), side="right") - 1).clip(0)
        reach = np.divide(x - nets[piece], slopes[piece], out=np.full(len(x), np.inf), where=slopes[piece] > 0)
        return np.where(x < 0, 1.0, self.total.sf(starts[piece] + reach))

    def isf(self, p: FloatArray) -> FloatArray:
        starts, nets, slopes = self._pieces
        total = self.total.isf(p)
        piece = np.searchsorted(starts, total, side="right") - 1
        return nets[piece] + slopes[piece] * np.where(slopes[piece] > 0, total - starts[piece], 0.0)

    def beyond(self, level: float) -> float:
        """E max(net claims - level, 0)."""
        starts, nets, slopes = self._pieces
        if self.shape >= 1 and slopes[-1]:
            return math.inf
        pieces = zip(starts, [*starts[1:], math.inf], nets, slopes, strict=True)
        reached = [(start + max(level - net, 0.0) / slope, end, slope) for start, end, net, slope in pieces if slope]
        return float(sum(slope * self.total.layer(start, end)[0] for start, end, slope in reached if start < end))

    def mean_and_sd(self) -> tuple[float, float]:
        starts, nets, slopes = self._pieces
        mean = square = 0.0
        for start, end, net, slope in zip(starts, [*starts[1:], math.inf], nets, slopes, strict=True):
            if slope:
                first, second = self.total.layer(start, end)
                mean, square = mean + slope * first, square + slope**2 * second + 2 * net * slope * first
        return moments(mean, square, self.shape if slopes[-1] else 0.0)


def exact_burdens(model: ClaimsModel, programme: Programme) -> list[Burden | None]:
    """Each treaty's yearly recoveries where all before it work claim by claim; None where they must be simulated."""
    burdens: list[Burden | None] = []
    for stage, seen in walk(programme, model.atoms.claims):
        for treaty in stage:
            layer = treaty.yearly_layer(seen)
            burdens.append(None if layer is None else _burden(model, layer, treaty.share_placed))
        if not all(treaty.claim_by_claim for treaty in stage):
            break
    return burdens + [None] * (len(programme) - len(burdens))


def _burden(model: ClaimsModel, layer: YearlyLayer, placed: float) -> Burden:
    amounts, start, end = layer.amounts, layer.deductible, layer.deductible + layer.limit
    total = Total(model.arrivals, amounts, _PRICING_NODES)
    shape = model.shape_of(amounts) if math.isinf(end) else 0.0
    mean, sd = moments(*total.layer(start, end), shape)
    capped = sd
    if shape > _WILD_SHAPE:
        far = np.searchsorted(model.atoms.claims.loss, model.claim_reached(FAR_CLAIM_YEARS)).clip(max=len(amounts) - 1)
        _, capped = moments(*Total(model.arrivals, np.minimum(amounts, amounts[far]), NODES).layer(start, end), 0.0)
    attaches = total.sf(start) if start else model.arrivals.chance_of_any(amounts > 0)
    exhausts = math.nan
    if end < math.inf:
        exhausts = total.reaches(end)
    elif layer.whole_limit < math.inf:
        exhausts = model.arrivals.chance_of_any(amounts >= layer.whole_limit)
    reinstated = sum(rate * total.layer(start + low, start + high)[0] for low, high, rate in layer.reinstated)
    return Burden(placed * mean, placed * sd, placed * capped, attaches, exhausts, reinstated)
