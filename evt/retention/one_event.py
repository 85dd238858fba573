"""What a programme leaves with the insurer of the 1-in-200 event, if it is the first of the year."""

from collections.abc import Sequence

import numpy as np

from evt.core.arrays import FloatArray
from evt.projection.account.events import as_catastrophes
from evt.projection.engines.memory import remembered
from evt.projection.engines.occurrences import occurrences
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.cession import cede
from evt.reinsurance.losses import Form, Years
from evt.reinsurance.present_value import ULTIMATE
from evt.reinsurance.programme import Terms, indexed, stages
from evt.reinsurance.treaties import Programme
from evt.retention.account import Account
from evt.retention.one_risk import RATE_1_IN_200

_STEPS_TO_A_DOUBLING = 24
_AT_200 = 6 * _STEPS_TO_A_DOUBLING
_RATES = RATE_1_IN_200 * 2.0 ** ((np.arange(2 * _AT_200 + 1) - _AT_200) / _STEPS_TO_A_DOUBLING)
"""The yearly rates of exceedance at which each line's events are sized, the rarest first."""
_KEPT = 2**10


def net_event(account: Account, programmes: Sequence[Programme], covers: Programme) -> float:
    """The net cost of the 1-in-200 event, after each line's programme and then the `covers` over all lines.

    Lines with no events in common take turns. Lines that share events are hit together, each at the same return period
    of its own: the one at which their gross losses add up to the account's 1-in-200 event.
    """
    pairs = [
        (line.model.without_expenses, own)
        for line, own in zip(account.lines, programmes, strict=True)
        if line.model.events_a_year
    ]
    nets = np.array([_net_sizes(model, Terms.of(own)) for model, own in pairs])
    if len(pairs) == 1:
        cost = nets[0, _AT_200]
    elif not account.dependence.shares_events:
        cost = _taking_turns(nets)
    elif any(model.has_clusters for model, _ in pairs):  # no table tells what such events cost all lines together
        cost = nets[:, _AT_200].sum()
    else:
        gross = np.sum([_sizes(model, Terms.of(())) for model, _ in pairs], axis=0)
        whole = _sizes(account.sections[-1].model.without_expenses, Terms.of(()))[_AT_200]
        cost = max(np.interp(whole, gross[::-1], nets.sum(axis=0)[::-1]), nets[:, _AT_200].max())
    return float(f"{_after(covers, np.array([cost]), account.sections[-1].model)[0]:.10g}")


def _taking_turns(nets: FloatArray) -> float:
    """The loss that the lines' events pass at the 1-in-200 rate, when their rates are added up."""
    order = np.argsort(-nets.ravel(), kind="stable")
    passed = np.cumsum(np.tile(np.diff(_RATES, prepend=0.0), len(nets))[order])
    return float(max(nets.ravel()[order[np.searchsorted(passed, RATE_1_IN_200)]], nets[:, _AT_200].max()))


@remembered(_KEPT, reuse=True)
def _net_sizes(model: ClaimsModel, programme: Terms) -> FloatArray:
    """What one line's events cost net, at each of `_RATES`."""
    before: Programme = ()
    seen = cost = _sizes(model, Terms.of(before))
    for stage in stages(indexed(programme.programme, model.payments)):
        if stage[0].acts_on != "claim":
            cost = _after(stage, cost, model)
            continue
        before += stage
        left = _sizes(model, Terms.of(before))
        asked = seen - left
        if stage[0].proportional:  # it also takes its share of what an earlier treaty's limits handed back
            asked = asked * np.divide(cost, seen, out=np.ones(len(cost)), where=seen > 0)
        deductible = sum(each.share_placed * each.yearly_deductible for each in stage)
        most = sum(each.share_placed * min(each.most_an_event, each.yearly_limit) for each in stage)
        seen, cost = left, (cost - np.clip(asked - deductible, 0.0, most)).clip(0)
    return cost


@remembered(_KEPT)
def _sizes(model: ClaimsModel, before: Terms) -> FloatArray:
    """The event that is passed at each of `_RATES`, after treaties that work claim by claim and have no limits."""
    found = occurrences(model, before, ULTIMATE)
    events = np.flatnonzero(found.claims.are(Form.CATASTROPHE))[::-1]
    passed = found.arrivals.count * np.cumsum(found.arrivals.weights[events])
    # Of 1,000 tabled years, the loss of 200 is the fifth largest: so the rate need be reached only as a chance.
    return np.asarray(np.append(found.claims.loss[events], 0.0)[np.searchsorted(passed, -np.expm1(-_RATES) - 1e-12)])


def _after(treaties: Programme, events: FloatArray, model: ClaimsModel) -> FloatArray:
    return cede(treaties, Years.one_a_year(as_catastrophes(events, model))).yearly_net
