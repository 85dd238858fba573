"""What a board asks of the account's answer."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import pandas as pd

from evt.core.execution import submit
from evt.core.messages import OfLine, RemarkLog
from evt.projection.account.net_events import by_return_period
from evt.projection.engines.engine import Priced
from evt.projection.fitting.fit import ASSUMED_CURVE
from evt.projection.layers import layer_prices
from evt.reinsurance.treaties import Programme
from evt.retention.account.assessment import Judge, Measured
from evt.retention.account.prices import most_worth_paying
from evt.retention.account.shares import share_capital
from evt.retention.catastrophe_towers import tower_reach
from evt.study.account.cases import begin_cases
from evt.study.account.findings import AccountDecided, AccountReviewed
from evt.study.account.lines import in_line
from evt.study.stages.catastrophes import NetCatastrophes, towers_of, with_whole_year
from evt.study.stages.findings import Decided, Reviewed
from evt.study.stages.review import Review
from evt.study.stages.ruin import RuinAnalysis, analyse_ruin
from evt.study.steps import review


def begin_reviews(alone: dict[str, Decided]) -> Callable[[], list[Reviewed]]:
    """Of each line alone, which need not wait for the account's choice."""
    return submit(_alone, alone.items())


def review_together(found: AccountDecided, lines: Callable[[], list[Reviewed]]) -> AccountReviewed:
    featured, joint = found.decision.featured, found.joint
    measured = joint.shown[featured.option.name] if featured else found.gross
    cases = begin_cases(found)
    layers, shares = pd.DataFrame(), None
    if featured:
        layers = _layers(found, measured)
        if most := most_worth_paying(joint.searched, found.decision):
            layers["most_worth_paying"] = most
        shares = share_capital(joint.judge, measured, featured.required_capital)
    ruin, catastrophes = account_ruin(found) if found.has_premium else None, _catastrophes(found, measured)
    sensitivity, markets = cases()
    return AccountReviewed(
        **{name: value for name, value in vars(found).items() if name != "gross"},
        ruin=ruin,
        review=Review(sensitivity, layers, markets=markets),
        lines=dict(zip(found.alone, lines(), strict=True)),
        catastrophes=catastrophes,
        shares=shares,
    )


def _alone(line: tuple[str, Decided]) -> Reviewed:
    name, found = line
    with in_line(name):
        return review(found)


def account_ruin(found: AccountDecided) -> RuinAnalysis:
    years = [each.outcome.year for each in found.joint.shown.values()]
    return analyse_ruin(found.study, found.search.assessor, found.decision.shown, False, found.remarks, years)


def _own_prices(found: AccountDecided, measured: Measured) -> list[Priced]:
    return [line.measured([option])[0][0] for line, option in zip(found.account.lines, measured.choice, strict=False)]


def _layers(found: AccountDecided, measured: Measured) -> pd.DataFrame:
    tables = []
    for (name, book), priced in zip(found.books.items(), _own_prices(found, measured), strict=False):
        projection, curve = book.projection, book.study.model.exposure_curve or ASSUMED_CURVE
        tables.append(layer_prices(priced, projection.fit.model, projection.evidence.recorded, curve).assign(line=name))
    over = replace(measured.fitted.priced, covers=measured.outcome.covers)
    tables.append(layer_prices(over, None, None, ASSUMED_CURVE).assign(line=None))
    tables = [table.astype({"line": object}) for table in tables if len(table)]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def _catastrophes(found: AccountDecided, measured: Measured) -> NetCatastrophes | None:
    account, priced = found.account, _own_prices(found, measured)
    if not account.dependence.catalogues:
        return None
    lines = [(line.assessor.model, each.programme) for line, each in zip(account.lines, priced, strict=True)]
    over = tuple(cover.treaty for cover in measured.outcome.covers)
    losses = by_return_period(account.dependence.catalogues, lines, over, found.study.seed)
    towers = []
    for line, each in zip(account.lines, priced, strict=True):
        said = RemarkLog()
        towers += [(line.name, tower) for tower in towers_of(line.assessor, each.programme, said)]
        found.remarks.warn_of([OfLine(line.name, warning) for warning in said.warnings])
    towers += [("", tower) for tower in tower_reach(over, partial(_chance_of_last, found.joint.judge, priced))]
    return NetCatastrophes(
        with_whole_year(losses, found.gross.outcome.year, measured.outcome.year, found.decision), towers
    )


def _chance_of_last(judge: Judge, priced: list[Priced], over: Programme) -> float:
    return judge.outcome(priced, over)[0].covers[-1].recoveries.attaches
