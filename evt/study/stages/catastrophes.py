"""What the featured programme does to the catastrophes of the tables."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from evt.core.messages import Message, RemarkLog, of_line
from evt.projection.account.net_events import by_return_period
from evt.projection.model.perils import chances_of
from evt.reinsurance.losses import Form
from evt.reinsurance.treaties import Programme
from evt.retention.account import Choice, Section
from evt.retention.catastrophe_towers import TowerReach, tower_reach
from evt.retention.decision import Decision
from evt.retention.evaluator import Evaluator


@dataclass(frozen=True, eq=False)
class NetCatastrophes:
    """`losses` is by return period. Each of the `towers` has the name of its line, or "" if it covers all there is."""

    losses: pd.DataFrame
    towers: list[tuple[str, TowerReach]]


def net_catastrophes(decision: Decision, remarks: RemarkLog) -> NetCatastrophes | None:
    """None without catastrophe tables. Where nothing is bought, the losses have no net columns."""
    evaluator, account, featured = decision.evaluator, decision.evaluator.account, decision.featured or decision.gross
    if not account.dependence.catalogues:
        return None
    lines = [(section, line.priced.programme) for section, line in zip(account.lines, featured.lines, strict=True)]
    over_all = featured.priced.programme[sum(len(programme) for _, programme in lines) :]
    models = [(section.model, programme) for section, programme in lines]
    losses = by_return_period(account.dependence.catalogues, models, over_all, account.engine.seed)
    gross, net = (evaluator.year_of(each).outcome.cost.isf(chances_of()) for each in (decision.gross, featured))
    # The last year of a year loss table lies just at its return period, where rounding can miss it by a whole year.
    gross = np.fmax(gross, losses["year_gross"])
    if not any(treaty.acts_on == "year" for treaty in featured.choice.programme):
        net = np.fmax(net, losses["year_net"])
    losses = losses.assign(all_gross=gross, all_net=net)
    if not featured.choice.programme:
        losses = losses.drop(columns=["event_net", "year_net", "all_net"])

    towers = []
    for section, programme in sorted(lines, key=lambda pair: pair[0].place):
        for treaty in programme if section.model.has(Form.CATASTROPHE) else ():
            if treaty.proportional and not treaty.sees_events:
                remarks.warn_of([of_line(section.name, Message("cat_unlimited_share", treaty=treaty.name))])
        towers += [(section.name or "", each) for each in tower_reach(programme, partial(_chance_in_line, section))]
    towers += [("", each) for each in tower_reach(over_all, partial(_chance_over_all, evaluator, featured.choice))]
    return NetCatastrophes(losses, towers)


def _chance_in_line(line: Section, programme: Programme) -> float:
    """The chance that the last of these treaties pays in a year."""
    _, priced, _ = next(replace(line.engine, choice="auto").price(line.model, [programme]))
    return priced.covers[-1].recoveries.attaches


def _chance_over_all(evaluator: Evaluator, choice: Choice, programme: Programme) -> float:
    """The chance that the last of these treaties pays in a year, if they cover all lines of this choice."""
    covers = replace(choice.options[-1], programme=programme)
    (year,) = evaluator.years([choice.with_option(len(choice.options) - 1, covers)])
    return year.priced.covers[-1].recoveries.attaches
