"""How often a cat tower is reached, and how often an event goes through its top."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from evt.reinsurance.programme import stages
from evt.reinsurance.treaties import CatXL, Programme


@dataclass(frozen=True)
class TowerReach:
    """`attaches` and `runs_out` are return periods of the year's largest event; infinite if none gets there."""

    priority: float
    top: float
    attaches: float
    runs_out: float


def tower_reach(programme: Programme, chance_of_last: Callable[[Programme], float]) -> list[TowerReach]:
    """`chance_of_last` gives the chance that a programme's last treaty pays in a year."""
    found: list[TowerReach] = []
    before: Programme = ()
    for stage in stages(programme):
        if stage[0].acts_on == "event":
            low, top = min(layer.level for layer in stage), max(layer.level + layer.width for layer in stage)
            risks, periods = min(layer.fewest_risks for layer in stage), []
            for edge in (low, top * (1 - 1e-6)):
                chance = 0.0
                if edge < math.inf:
                    chance = chance_of_last(
                        (
                            *before,
                            CatXL(
                                priority=edge, limit=top if top < math.inf else 1.0, minimum_risks=risks, loading=0.0
                            ),
                        )
                    )
                periods.append(1 / chance if chance > 0 else math.inf)
            found.append(TowerReach(low, top, *periods))
        before += stage
    return found
