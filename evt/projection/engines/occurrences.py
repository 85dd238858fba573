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
def left_after(model: ClaimsModel, before: Terms) -> Claims:
    """The model's possible claims after these treaties."""
    return retained(before.programme, model.discretised.claims)


@remembered(_KEPT)
def occurrences(model: ClaimsModel, before: Terms) -> Occurrences:
    """What is left after the treaties `before`, which work claim by claim."""
    net = left_after(model, before)
    forms = np.zeros(len(net.loss), np.int8) if net.form is None else net.form
    sources: list[tuple[int, Count, FloatArray, FloatArray, np.ndarray]] = []
    for kind, (_, streams) in enumerate(model.arrivals.kinds):
        for stream in streams:
            count, amounts = stream.count, net.loss[stream.rows]
            if isinstance(count, Clustered):
                sums, chances = _event_sums(InOneEvent(count.extra), amounts, stream.weights)
                sources.append((kind, Poisson(count.events), chances, sums, np.full(len(sums), Form.CATASTROPHE)))
                count = count.alone
            sources.append((kind, count, stream.weights, amounts, forms[stream.rows]))

    loss = np.concatenate([amounts for *_, amounts, _ in sources])
    order = np.argsort(loss, kind="stable")
    rows = np.split(np.argsort(order), np.cumsum([len(weights) for _, _, weights, *_ in sources[:-1]]))
    by_kind: list[list[Stream]] = [[] for _ in model.arrivals.kinds]
    rates = np.zeros(len(loss))
    for (kind, count, weights, *_), own in zip(sources, rows, strict=True):
        by_kind[kind].append(Stream(count, weights, own))
        rates[own] = model.arrivals.kinds[kind][0] * count.mean() * weights
    kinds = tuple((chance, tuple(streams)) for (chance, _), streams in zip(model.arrivals.kinds, by_kind, strict=True))
    form = np.concatenate([each for *_, each in sources])[order].astype(np.int8)
    claims = Claims(loss[order], np.broadcast_to(np.nan, len(loss)), None, form, payments=net.payments)
    return Occurrences(claims, replace(model.arrivals, kinds=kinds, weights=rates / rates.sum()))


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
