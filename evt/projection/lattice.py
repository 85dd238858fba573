"""The lattice engine: the law of a year's net claims by FFT, free of noise."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evt.arrays import FloatArray
from evt.distributions.compound import Total
from evt.projection.model import ClaimsModel
from evt.reinsurance.cession import demand, retained, walk
from evt.reinsurance.pricing import FAR_CLAIM_YEARS, Burden
from evt.reinsurance.treaties import BaseTreaty, PerRiskXL, Programme, Proportional, StopLoss, stages

NODES = 2**13


def fits_lattice(programme: Programme) -> bool:
    """Claim-by-claim treaties at fixed prices, perhaps followed by stop-losses, need only one sum a year."""
    sliding = any(isinstance(treaty, Proportional) and isinstance(treaty.commission, list) for treaty in programme)
    return not sliding and all(treaty.claim_by_claim for treaty in _split(programme)[0])


def _split(programme: Programme) -> tuple[Programme, list[StopLoss]]:
    last = stages(programme)[-1] if programme else ()
    stop_losses = [treaty for treaty in last if isinstance(treaty, StopLoss)]
    return programme[: len(programme) - len(stop_losses)], stop_losses


def total_of(model: ClaimsModel, amounts: FloatArray, nodes: int = NODES) -> Total:
    return Total(model.frequency, amounts, model.atoms.weights, nodes)


def grows_without_end(model: ClaimsModel, amounts: FloatArray) -> float:
    """The tail shape of a part of each claim: the claim's own if the part still grows with the largest claims."""
    loss = model.atoms.claims.loss
    return (
        model.unbounded_shape
        if model.unbounded_shape and amounts[-1] - amounts[-2] > 1e-9 * (loss[-1] - loss[-2])
        else 0.0
    )


def moments(mean: float, square: float, shape: float) -> tuple[float, float]:
    """The mean and the standard deviation, infinite where a tail of this shape has none."""
    return math.inf if shape >= 1 else mean, math.inf if shape >= 0.5 else math.sqrt(max(square - mean**2, 0.0))


@dataclass(frozen=True, eq=False)
class LatticeYear:
    """The year's total after claim-by-claim treaties, less what the stop-losses pay."""

    total: Total
    shape: float
    stop_losses: list[StopLoss]

    @classmethod
    def of(cls, model: ClaimsModel, programme: Programme, nodes: int = NODES) -> "LatticeYear":
        per_claim, stop_losses = _split(programme)
        amounts = retained(per_claim, model.atoms.claims).loss
        return cls(total_of(model, amounts, nodes), grows_without_end(model, amounts), stop_losses)

    @property
    def unit(self) -> float | None:
        return None if self.stop_losses else self.total.unit

    @cached_property
    def _pieces(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Net claims are piecewise linear in the total: where each piece starts, its net there, and its slope."""
        ends = (end for layer in self.stop_losses for end in (layer.level, layer.level + layer.width))
        starts = np.array(sorted({0.0, *ends} - {math.inf}))
        ceded = [sum(s.placed for s in self.stop_losses if s.level <= x < s.level + s.width) for x in starts]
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
    far = model.claim_reached(FAR_CLAIM_YEARS) if model.unbounded_shape else math.inf
    last = int(np.searchsorted(model.atoms.claims.loss, far).clip(max=len(model.atoms.weights) - 1))
    for stage, seen, _ in walk(programme, model.atoms.claims):
        for treaty in stage:
            if isinstance(treaty, StopLoss):
                burdens.append(_burden(model, treaty, seen.loss, last, treaty.level, treaty.width))
            elif isinstance(treaty, PerRiskXL):
                burdens.append(
                    _burden(model, treaty, demand(treaty, seen), last, treaty.aggregate_deductible, treaty.yearly_limit)
                )
            else:
                burdens.append(_burden(model, treaty, demand(treaty, seen), last) if treaty.claim_by_claim else None)
        if not all(treaty.claim_by_claim for treaty in stage):
            break
    return burdens + [None] * (len(programme) - len(burdens))


def _burden(
    model: ClaimsModel,
    treaty: BaseTreaty,
    amounts: FloatArray,
    far: int,
    deductible: float = 0.0,
    limit: float = math.inf,
) -> Burden:
    """The layer from `deductible` of the year's sum of `amounts`. `far` is the atom at which claims count as capped."""
    total, placed, weights = total_of(model, amounts, 4 * NODES), getattr(treaty, "placed", 1.0), model.atoms.weights
    shape = grows_without_end(model, amounts) if math.isinf(limit) else 0.0
    mean, sd = moments(*total.layer(deductible, deductible + limit), shape)
    capped = sd
    if shape > 0.3:
        capped = moments(*total_of(model, np.minimum(amounts, amounts[far])).layer(deductible, math.inf), 0.0)[1]
    attaches = total.sf(deductible) if deductible else model.frequency.chance_of_any(float(weights @ (amounts > 0)))
    exhausts, reinstated = math.nan, 0.0
    if limit < math.inf:
        exhausts = total.reaches(deductible + limit)
    elif isinstance(treaty, PerRiskXL) and treaty.width < math.inf:
        exhausts = model.frequency.chance_of_any(float(weights @ (amounts >= treaty.width)))
    if isinstance(treaty, PerRiskXL):
        reinstated = sum(
            rate * total.layer(deductible + start, deductible + end)[0] for start, end, rate in treaty.reinstated()
        )
    return Burden(placed * mean, placed * sd, placed * capped, attaches, exhausts, reinstated)
