"""Faults of a programme that show from its terms alone, so that a form can name them before any run."""

from collections.abc import Sequence
from itertools import pairwise, takewhile

from evt.core.messages import Message
from evt.reinsurance.programme import overlapping, stages
from evt.reinsurance.treaties import BaseTreaty


def fault_of_treaty(treaty: BaseTreaty) -> Message | None:
    commission = getattr(treaty, "commission", None)
    if isinstance(commission, float) and commission > 1:
        return Message("commission_above_premium")
    why = treaty.contradiction()
    return why and Message("terms_contradict", treaty=treaty.name, why=why)


def fault_of_programme(treaties: Sequence[BaseTreaty]) -> Message | None:
    """Layers that are searched or set by the premium can only be judged in a run."""

    def is_fixed(treaty: BaseTreaty) -> bool:
        return isinstance(treaty.choices, int | float) and not (treaty.is_searched or treaty.needs_premium)

    for position in range(len(treaties)):
        fixed = tuple(takewhile(is_fixed, treaties[position:]))
        if overlapping(fixed):
            return Message("form_layers_overlap")
        for lower, upper in (pair for tower in stages(fixed) for pair in pairwise(tower)):
            if lower.is_indexed and not upper.is_indexed and lower.level + lower.width == upper.level:
                return Message("form_index_overlaps")
    return None
