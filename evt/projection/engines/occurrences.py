"""The year as a cover of events sees it: the claims of each event summed into one loss."""

from dataclasses import dataclass, replace

import numpy as np

from evt.core.arrays import FloatArray
from evt.distributions.arrivals import Arrivals, Stream
from evt.distributions.compound import Total
from evt.distributions.counts import Clustered, Count, InOneEvent, Poisson
from evt.projection.engines.memory import remembered
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.losses import Claims, Form
from evt.reinsurance.present_value import ULTIMATE, Worth
from evt.reinsurance.programme import Terms, retained

_EVENT_NODES = 2**10
_ONE_HUGE_CLAIM = 1e-6  # an event rarer than this is one huge claim among ordinary ones
_MOST_GRIDS = 12
_KEPT = 16  # a search asks for the same few again and again


@dataclass(frozen=True, eq=False)
class Occurrences:
    """The losses that can occur, smallest first, with an event as one of `Form.CATASTROPHE`; and how they come."""

    claims: Claims
    arrivals: Arrivals


@remembered(_KEPT)
def left_after(model: ClaimsModel, before: Terms, paid_by: int) -> Claims:
    """The model's possible claims after these treaties, as far as they are paid by the end of a year."""
    return retained(before.programme, model.discretised.claims.paid_by(paid_by))


@remembered(_KEPT)
def worth_after(model: ClaimsModel, before: Terms, worth: Worth) -> FloatArray:
    """What each of the model's possible claims is worth after these treaties."""
    if (factor := worth.common_factor(model.discretised.claims.payments)) is None:
        return worth.of_net_claims(before.programme, model.discretised.claims)
    return factor * left_after(model, before, ULTIMATE).loss


@remembered(_KEPT)
def occurrences(model: ClaimsModel, before: Terms, paid_by: int) -> Occurrences:
    """What is left after the treaties `before`, which work claim by claim.

    An event of several claims has their mean share of expenses, and is paid as a large claim is.
    """
    net = left_after(model, before, paid_by)
    sources: list[tuple[int, Count, FloatArray, Claims]] = []
    for kind, (_, streams) in enumerate(model.arrivals.kinds):
        for stream in streams:
            count, claims = stream.count, net.take(np.arange(len(net.loss))[stream.rows])
            if isinstance(count, Clustered):
                sums, chances = _event_sums(InOneEvent(count.extra), claims.loss, stream.weights)
                sources.append((kind, Poisson(count.events), chances, _as_events(sums, claims, stream.weights)))
                count = count.alone
            sources.append((kind, count, stream.weights, replace(claims, classes=None)))

    every = Claims.joined([claims for *_, claims in sources])
    order = np.argsort(every.loss, kind="stable")
    rows = np.split(np.argsort(order), np.cumsum([len(weights) for _, _, weights, _ in sources[:-1]]))
    by_kind: list[list[Stream]] = [[] for _ in model.arrivals.kinds]
    rates = np.zeros(len(order))
    for (kind, count, weights, _), own in zip(sources, rows, strict=True):
        by_kind[kind].append(Stream(count, weights, own))
        rates[own] = model.arrivals.kinds[kind][0] * count.mean() * weights
    kinds = tuple((chance, tuple(streams)) for (chance, _), streams in zip(model.arrivals.kinds, by_kind, strict=True))
    return Occurrences(every.take(order), replace(model.arrivals, kinds=kinds, weights=rates / rates.sum()))


def _as_events(sums: FloatArray, claims: Claims, weights: FloatArray) -> Claims:
    events = Claims.of_amounts(sums, replace(claims.payments, of_claim=None), Form.CATASTROPHE)
    if claims.expense_share is None:
        return events
    share = weights @ (claims.loss * claims.expense_share) / max(float(weights @ claims.loss), 1e-300)
    return replace(events, expense_share=np.full(len(sums), share))


def _event_sums(count: Count, amounts: FloatArray, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Discretise the total of one event by FFT: return its amounts and their chances, on ever wider grids."""
    total = Total(Arrivals.of(count, weights), amounts, _EVENT_NODES)
    nodes, survival = total.grid(0).nodes, total.grid(0).survival
    for level in range(1, _MOST_GRIDS):
        if survival[-1] < _ONE_HUGE_CLAIM:
            break
        wider = total.grid(level)
        beyond = wider.nodes > nodes[-1]
        nodes = np.append(nodes, wider.nodes[beyond])
        survival = np.append(survival, np.minimum(wider.survival[beyond], survival[-1]))
    huge = amounts > nodes[-1]
    sums = np.append(nodes, amounts[huge] + total.mean())
    chances = np.append(-np.diff(survival, prepend=1.0), count.mean() * weights[huge])
    sums, chances = sums[chances > 0], chances[chances > 0] / chances.sum()
    # The joins between grids lose a few parts in a million of the mean, which is known exactly.
    return sums * (total.mean() / (sums @ chances) if sums.any() else 1.0), chances
