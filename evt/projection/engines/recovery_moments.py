"""Recovery moments: the mean, deviation and chances of each treaty's yearly recoveries, computed by FFT."""

import math
from dataclasses import replace

import numpy as np

from evt.distributions.arrivals import Arrivals
from evt.distributions.compound import Total
from evt.projection.engines.fft import NODES, mean_and_sd
from evt.projection.engines.memory import remembered
from evt.projection.engines.occurrences import left_after, occurrences
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.counting import Factor, counted
from evt.reinsurance.present_value import NOMINAL, ULTIMATE, Worth
from evt.reinsurance.pricing import FAR_CLAIM_YEARS, RecoveryMoments
from evt.reinsurance.programme import Terms, stages
from evt.reinsurance.treaties import BaseTreaty, Programme
from evt.reinsurance.treaties.base import YearlyLayer

PRICING_NODES, _SIZING_NODES = 4 * NODES, NODES // 16
_WILD_SHAPE = 0.3  # from here on, remote claims can make up much of a deviation
_KEPT = 2**12  # neighbouring candidates share most of their layers


def exact_moments(model: ClaimsModel, programme: Programme, worth: Worth) -> list[RecoveryMoments | None]:
    """Each treaty's recovery moments by FFT, where all before it work claim by claim; None if it must be simulated."""
    moments: list[RecoveryMoments | None] = []
    for before, treaty in with_earlier_stages(programme):
        one_sum = treaty.acts_on != "event" or (treaty.width < math.inf and not model.has_clusters)
        exact = None not in moments and one_sum and all(each.claim_by_claim for each in before)
        keys = Terms.of(before), Terms.of((treaty,))
        moments.append(moments_after(model, *keys, PRICING_NODES, worth) if exact else None)
    return moments


def with_earlier_stages(programme: Programme) -> list[tuple[Programme, BaseTreaty]]:
    """Pair each treaty with those that inure to its benefit: the treaties of all earlier stages."""
    pairs: list[tuple[Programme, BaseTreaty]] = []
    for stage in stages(programme):
        before = programme[: len(pairs)]
        pairs += [(before, treaty) for treaty in stage]
    return pairs


@remembered(_KEPT, reuse=True)
def moments_after(model: ClaimsModel, before: Terms, one: Terms, nodes: int, worth: Worth) -> RecoveryMoments | None:
    """The recovery moments of `one` treaty after claim-by-claim ones. None unless it pays a layer of a yearly sum.

    At present value, the deviation is that of payments which rise and fall together, as they nearly do.
    """
    (treaty,), dates = one.programme, worth.dates(model.discretised.claims.payments)
    ultimate = _moments_paid_by(model, before, treaty, nodes, ULTIMATE)
    if ultimate is None or worth.in_full == NOMINAL:
        return ultimate
    by_date = [*(_moments_paid_by(model, before, treaty, nodes, year) for year, _ in dates[:-1]), ultimate]
    values = {
        name: sum(weight * getattr(each, name) for each, (_, weight) in zip(by_date, dates, strict=True) if weight)
        for name in ("mean", "sd", "sd_capped", "reinstated", "asked")
    }
    return replace(ultimate, **values, undiscounted=ultimate.mean)


def _moments_paid_by(
    model: ClaimsModel, before: Terms, treaty: BaseTreaty, nodes: int, year: int
) -> RecoveryMoments | None:
    """The moments of what the treaty has paid by the end of this year.

    Yearly terms apply to the claims as the treaty counts them, and what it then pays takes their mean factor.
    """
    arrivals, layer, factor = _as_layer(model, before, treaty, year)
    if layer is None or (treaty.acts_on == "year" and isinstance(factor, np.ndarray)):
        return None
    if isinstance(factor, np.ndarray) and treaty.has_yearly_terms:
        paid = arrivals.weights * layer.amounts
        factor = float(paid @ factor / paid.sum()) if paid.any() else 1.0
    if isinstance(factor, np.ndarray):
        layer, factor = replace(layer, amounts=layer.amounts * factor), 1.0
    amounts, start, end = layer.amounts, layer.deductible, layer.deductible + layer.limit
    total = Total(arrivals, amounts, nodes)
    shape = model.shape_of(amounts) if math.isinf(end) and treaty.acts_on != "event" else 0.0
    mean, sd = mean_and_sd(*total.layer(start, end), shape)
    capped = sd
    if shape > _WILD_SHAPE:
        far_claim = model.claim_reached(FAR_CLAIM_YEARS)
        far = np.searchsorted(model.discretised.claims.indemnity, far_claim).clip(max=len(amounts) - 1)
        _, capped = mean_and_sd(*Total(arrivals, np.minimum(amounts, amounts[far]), NODES).layer(start, end), 0.0)
    attaches = total.sf(start) if start else arrivals.chance_of_any(amounts > 0)
    exhausts = total.reaches(end) if end < math.inf else math.nan
    reinstated = sum(rate * total.layer(start + low, start + high)[0] for low, high, rate in layer.reinstated)
    moments = RecoveryMoments(mean, sd, capped, attaches, exhausts, reinstated, asked=total.mean())
    return moments.times(treaty.share_placed * factor)


@remembered(_KEPT, reuse=True)
def mean_asked(model: ClaimsModel, before: Terms, one: Terms) -> float:
    """The expected sum of a year's losses to `one` layer."""
    arrivals, layer, _ = _as_layer(model, before, one.programme[0], ULTIMATE)
    return math.inf if layer is None else arrivals.count * float(arrivals.weights @ layer.amounts)


@remembered(_KEPT, reuse=True)
def most_asked(model: ClaimsModel, before: Terms, one: Terms, chance: float) -> float:
    """The year's sum of the losses to `one` layer that is exceeded with this chance."""
    arrivals, layer, _ = _as_layer(model, before, one.programme[0], ULTIMATE)
    return math.inf if layer is None else float(Total(arrivals, layer.amounts, _SIZING_NODES).isf(chance))


@remembered(_KEPT, reuse=True)
def loss_reached(model: ClaimsModel, before: Terms, one: Terms, years: float) -> float:
    """The loss to `one` layer that is exceeded once in so many years; for infinitely many, the largest."""
    arrivals, layer, _ = _as_layer(model, before, one.programme[0], ULTIMATE)
    if layer is None or math.isinf(years):
        return math.inf if layer is None else float(layer.amounts.max())
    order = np.argsort(layer.amounts, kind="stable")[::-1]
    beyond = np.searchsorted(np.cumsum(arrivals.weights[order]), 1 / (years * arrivals.count))
    return float(layer.amounts[order[beyond]]) if beyond < len(order) else 0.0


def _as_layer(
    model: ClaimsModel, before: Terms, treaty: BaseTreaty, paid_by: int
) -> tuple[Arrivals, YearlyLayer | None, Factor]:
    """How losses come to the treaty, its layer of them as it counts them, and the factor on what it pays of each."""
    if treaty.acts_on == "event":
        seen = occurrences(model, before, paid_by)
        claims, factor = counted(treaty, seen.claims)
        return seen.arrivals, treaty.layer_of_events(claims), factor
    claims, factor = counted(treaty, left_after(model, before, paid_by))
    return model.arrivals, treaty.yearly_layer(claims), factor
