"""What the featured programme does to the catastrophes of the tables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from evt.core.messages import RemarkLog
from evt.projection.account.catalogues import Catalogue
from evt.projection.account.net_events import by_return_period
from evt.projection.engines.engine import Year
from evt.projection.model.perils import Peril, chances_of
from evt.reinsurance.losses import Form
from evt.reinsurance.treaties import Programme
from evt.retention.assessment import Assessor
from evt.retention.catastrophe_towers import TowerReach, tower_reach
from evt.retention.decision import Decision


@dataclass(frozen=True, eq=False)
class NetCatastrophes:
    """`losses` is by return period. Each of the `towers` has the name of its line, or "" if it covers all there is."""

    losses: pd.DataFrame
    towers: list[tuple[str, TowerReach]]


def catastrophes_of_one(
    perils: Sequence[Peril], assessor: Assessor, decision: Decision, remarks: RemarkLog
) -> NetCatastrophes | None:
    if not perils:
        return None
    shown = [decision.gross.priced, (decision.featured or decision.gross).priced]
    programme = shown[1].programme
    catalogues = [Catalogue({0: peril}) for peril in perils]
    losses = by_return_period(catalogues, [(assessor.model, programme)], (), assessor.engine.seed)
    years = dict(assessor.engine.years(assessor.model, shown))
    towers = [("", each) for each in towers_of(assessor, programme, remarks)]
    return NetCatastrophes(with_whole_year(losses, years[0], years[1], decision), towers)


def towers_of(assessor: Assessor, programme: Programme, remarks: RemarkLog) -> list[TowerReach]:
    for treaty in programme if assessor.model.has(Form.CATASTROPHE) else ():
        if treaty.proportional and not treaty.sees_events:
            remarks.warn("cat_unlimited_share", treaty=treaty.name)
    return tower_reach(programme, partial(_chance_of_last, assessor))


def _chance_of_last(assessor: Assessor, programme: Programme) -> float:
    _, priced, _ = next(replace(assessor.engine, choice="auto").price(assessor.model, [programme]))
    return priced.covers[-1].recoveries.attaches


def with_whole_year(losses: pd.DataFrame, gross: Year, net: Year, decision: Decision) -> pd.DataFrame:
    """Beside all claims of the year. Where nothing is bought there is no net."""
    losses = losses.assign(all_gross=gross.isf(chances_of()), all_net=net.isf(chances_of()))
    if decision.featured and decision.featured.option.programme:
        return losses
    return losses.drop(columns=["event_net", "year_net", "all_net"])
