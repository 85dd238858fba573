"""The FFT engine (`engine = "lattice"`): the distribution of a year's net claims, with no simulation noise."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evt.core.arrays import FloatArray
from evt.distributions.compound import Total
from evt.projection.engines.occurrences import occurrences, worth_after
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.present_value import NOMINAL, ULTIMATE, Worth
from evt.reinsurance.programme import Terms, indexed, stages
from evt.reinsurance.treaties import Programme
from evt.reinsurance.treaties.base import BaseTreaty

NODES = 2**13
_FEWEST_IN_AN_EVENT = 2


def suits_fft(programme: Programme) -> bool:
    """Whether the FFT can take the programme: claim-by-claim treaties, then any stop-losses, all at fixed prices."""
    return not any(t.slides for t in programme) and all(t.claim_by_claim for t in _split(programme)[0])


def suits_fft_by_event(model: ClaimsModel, programme: Programme) -> bool:
    """Whether the FFT can take it by event: claim-by-claim treaties, then limited layers that cover every event."""
    per_claim, layers = split_events(programme)
    if not layers or any(t.slides for t in programme) or not all(t.claim_by_claim for t in per_claim):
        return False
    return all(not layer.has_yearly_terms and sums_events(model, layer) for layer in layers)


def sums_one_amount(model: ClaimsModel, programme: Programme, worth: Worth) -> bool:
    """Whether each cover of an event or of the year applies to a sum of the very amounts that the FFT adds up.

    It does not if expenses are counted apart, or if claims are discounted or indexed by different factors.
    """
    claims, on_sums = model.discretised.claims, [treaty for treaty in programme if treaty.acts_on != "claim"]
    if on_sums and worth.common_factor(claims.payments) is None:
        return False
    expenses_apart = model.has_expenses and any(treaty.expenses != "included" for treaty in on_sums)
    return not expenses_apart and (claims.payments.of_claim is None or not any(each.is_indexed for each in on_sums))


def sums_events(model: ClaimsModel, layer: BaseTreaty) -> bool:
    """Whether the FFT can find what a layer on events is asked for: it has a limit, and covers every event."""
    return layer.width < math.inf and (layer.fewest_risks <= _FEWEST_IN_AN_EVENT or not model.has_clusters)


def split_events(programme: Programme) -> tuple[Programme, Programme]:
    """The treaties before a last tower on events, and that tower."""
    layers = stages(programme)[-1] if programme and programme[-1].acts_on == "event" and programme[-1].stacks else ()
    return programme[: len(programme) - len(layers)], layers


def _split(programme: Programme) -> tuple[Programme, Programme]:
    """The treaties before a last tower on the year's total, and that tower."""
    last = stages(programme)[-1] if programme else ()
    stop_losses = tuple(treaty for treaty in last if treaty.acts_on == "year" and treaty.stacks)
    return programme[: len(programme) - len(stop_losses)], stop_losses


def mean_and_sd(mean: float, square: float, shape: float) -> tuple[float, float]:
    """The mean and the standard deviation, infinite where a tail of this shape has none."""
    return math.inf if shape >= 1 else mean, math.inf if shape >= 0.5 else math.sqrt(max(square - mean**2, 0.0))


@dataclass(frozen=True, eq=False)
class FFTYear:
    """The distribution of a year's net claims: `total`, by FFT after claim and event treaties, less the stop-losses."""

    total: Total
    shape: float
    stop_losses: Programme

    @classmethod
    def of(cls, model: ClaimsModel, programme: Programme, nodes: int = NODES, worth: Worth = NOMINAL) -> "FFTYear":
        per_claim, stop_losses = _split(programme)
        per_claim, on_events = split_events(per_claim)
        arrivals, amounts = model.arrivals, worth_after(model, Terms.of(per_claim), worth)
        shape, discount = model.shape_of(amounts), worth.common_factor(model.discretised.claims.payments) or 1.0
        if on_events:
            seen = occurrences(model, Terms.of(per_claim), ULTIMATE)
            layers = indexed(on_events, model.payments)
            ceded = sum(layer.share_placed * layer.layer_of_events(seen.claims).amounts for layer in layers)
            arrivals, amounts = seen.arrivals, discount * (seen.claims.loss - ceded).clip(0)
        discounted = tuple(layer.times(discount) for layer in stop_losses)
        return cls(Total(arrivals, amounts, nodes), shape, discounted)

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
        if not self.stop_losses:
            return self.total.sf(x)
        starts, nets, slopes = self._pieces
        piece = (np.searchsorted(nets, x * (1 + 1e-12), side="right") - 1).clip(0)
        reach = np.divide(x - nets[piece], slopes[piece], out=np.full(len(x), np.inf), where=slopes[piece] > 0)
        return np.where(x < 0, 1.0, self.total.sf(starts[piece] + reach))

    def isf(self, p: FloatArray) -> FloatArray:
        if not self.stop_losses:
            return self.total.isf(p)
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
        return mean_and_sd(mean, square, self.shape if slopes[-1] else 0.0)
