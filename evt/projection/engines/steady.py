"""Steady programmes: their yearly limits almost never run out, so the FFT can take them as if they had none.

Until a limit runs out, a paid reinstatement hands back a fixed share of each recovery. So the year's cost is that under
a layer with no yearly terms, less of which is placed.
"""

import math
from collections.abc import Sequence

from evt.projection.engines.fft import suits_fft, suits_fft_by_event
from evt.projection.engines.recovery_moments import (
    PRICING_NODES,
    mean_asked,
    moments_after,
    most_asked,
    with_earlier_stages,
)
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.present_value import Worth
from evt.reinsurance.pricing import RecoveryMoments
from evt.reinsurance.programme import Terms, stages
from evt.reinsurance.treaties import BaseTreaty, Programme

_AMPLE_LIMIT_NODES = 2**11  # the mean is exact but for what passes the limit, so a coarse grid will do
_MODELS_TRIED = 2
_GRID_SLACK = 0.02  # of a limit: a whole number of limits has a chance of its own, which a grid smears


def relaxed(programme: Programme) -> Programme:
    """The programme without yearly limits, but for layers with an aggregate deductible or unequal reinstatements."""
    return tuple(treaty.without_yearly_limit() for treaty in programme)


def cover_needed(models: Sequence[ClaimsModel], before: Programme, layer: BaseTreaty, chance: float) -> float:
    """The yearly limit, as written, that runs out with at most this chance under the layer's dearest models."""
    keys = Terms.of(relaxed(before)), Terms.of(relaxed((layer,)))
    slack = _GRID_SLACK * layer.width if layer.width < math.inf else 0.0
    dearest = sorted(models, key=lambda model: mean_asked(model, *keys))[-_MODELS_TRIED:]
    return max(most_asked(model, *keys, chance) for model in dearest) - slack


def is_steady(models: Sequence[ClaimsModel], programme: Programme, chance: float) -> bool:
    """Whether the FFT can take the programme, no yearly limit running out with more than `chance` under `models`."""
    plain = relaxed(programme)
    if not (suits_fft(plain) or suits_fft_by_event(models[0], plain)):
        return False
    # A later treaty would take a reinstatement premium for a loss.
    if any(treaty.is_reinstated for stage in stages(programme)[:-1] for treaty in stage):
        return False
    return all(
        cover_needed(models, before, treaty, chance) <= treaty.yearly_limit
        for before, treaty in with_earlier_stages(programme)
        if treaty.has_yearly_terms
    )


def steady_moments(model: ClaimsModel, programme: Programme, worth: Worth) -> list[RecoveryMoments | None]:
    """Each treaty's recovery moments with its own yearly terms, after the earlier treaties without theirs."""
    moments = []
    for before, treaty in with_earlier_stages(programme):
        nodes = _AMPLE_LIMIT_NODES if treaty.has_yearly_terms else PRICING_NODES
        moments.append(moments_after(model, Terms.of(relaxed(before)), Terms.of((treaty,)), nodes, worth))
    return moments


def in_cost(programme: Programme, recoveries: Sequence[RecoveryMoments], premiums: Sequence[float]) -> Programme:
    """Treaties without yearly terms whose expected net claims equal the programme's plus its reinstatement premiums."""
    treaties = []
    for treaty, moments, premium in zip(programme, recoveries, premiums, strict=True):
        plain = treaty.without_yearly_limit()
        if treaty.is_reinstated and moments.asked > 0:
            plain = plain.sharing((moments.mean - premium * moments.reinstated) / moments.asked)
        treaties.append(plain)
    return tuple(treaties)
