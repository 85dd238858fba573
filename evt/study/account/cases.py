"""The account's choice under another correlation, other prices and other capitals."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from evt.core.execution import submit
from evt.core.messages import Message
from evt.projection.account.correlation import USUAL
from evt.projection.model.claims_model import ClaimsModel, YearKind
from evt.reinsurance.losses import Form
from evt.reinsurance.market import HARDNESS
from evt.retention.account.assessment import Account, Choice, Judge
from evt.retention.account.decision import choice_of
from evt.retention.account.parts import Part
from evt.retention.account.search import JointSearch
from evt.retention.candidates import Candidate
from evt.study.account.findings import AccountDecided
from evt.study.stages.sensitivity import CAPITALS, DEARER_CATASTROPHES, Case

_FINER = (1,)  # a case need not be searched as finely as the answer


def begin_cases(found: AccountDecided) -> Callable[[], tuple[list[Case], dict[str, Candidate | None]]]:
    """The sensitivity, and the choice in other markets. Each case changes one thing. Other capitals search all options
    again; the rest, those near the recommendation.
    """
    featured = found.decision.featured
    if featured is None:
        return lambda: ([], {})
    tested = found.decision.recommended is not None and found.study.decision.sensitivity
    changed = _other_models(found.account) if tested else {}
    markets = _other_markets(found.account) if any(each.price_assumed for each in found.decision.candidates) else {}
    searches = submit(partial(_case_near, choice_of(featured)), (changed | markets).items())

    def finish() -> tuple[list[Case], dict[str, Candidate | None]]:
        capitals = _other_capitals(found, choice_of(featured)) if tested else []
        cases = searches()
        choices = (case.choice for case in cases[len(changed) :])
        return [*cases[: len(changed)], *capitals], dict(zip(HARDNESS, choices, strict=False))

    return finish


def _other_models(account: Account) -> dict[Message, Account]:
    dependence, changed = account.dependence, {}
    if sum(line.assessor.model.has(Form.ONE_RISK) for line in account.lines) > 1:
        for value in sorted({0.0, min(dependence.correlation + USUAL, 1.0)} - {dependence.correlation}):
            changed[Message("case_correlation", value=value)] = replace(
                account, dependence=replace(dependence, correlation=value)
            )
    if dependence.catalogues:
        lines = tuple(map(_with_dearer_catastrophes, account.lines))
        changed[Message("case_catastrophes")] = replace(
            account, lines=lines, dependence=replace(dependence, dearer=DEARER_CATASTROPHES)
        )
    return changed


def _other_markets(account: Account) -> dict[Message, Account]:
    markets = {}
    for name, hardness in HARDNESS.items():
        *lines, covers = (
            part.changed(replace(part.assessor, engine=part.assessor.engine.in_market(hardness=hardness)))
            for part in account.parts
        )
        markets[Message(f"market_{name}")] = replace(account, lines=tuple(lines), covers=covers)
    return markets


def _other_capitals(found: AccountDecided, start: Choice) -> list[Case]:
    account, cases = found.account, []
    for code, factor in CAPITALS.items():
        richer = account.with_assessor(account.assessor.with_company(capital=factor * account.assessor.capital))
        search = JointSearch(Judge(richer, found.joint.searched.joint), [part.options for part in account.parts])
        cases.append(_case(Message(code), search, start))
    return cases


def _case_near(start: Choice, case: tuple[Message, Account]) -> Case:
    label, account = case
    return _case(label, _near(account, start), start)


def _near(account: Account, start: Choice) -> JointSearch:
    """A line that buys nothing may now do so: it is offered a few of its options."""
    lines = []
    for line, option in zip(account.lines, start, strict=False):
        others = [option] if option.programme else line.options[1 :: max(len(line.options) // 4, 1)]
        lines.append(replace(line, options=(line.options[0], *others)))
    judge = Judge(replace(account, lines=tuple(lines)))
    covers = account.covers.options
    over = [covers[0], start[-1]] if start[-1].programme else covers[:: max(len(covers) // 4, 1)]
    return JointSearch(judge, [*(line.options for line in lines), over])


def _case(label: Message, search: JointSearch, start: Choice) -> Case:
    unchanged = search.assess(start)
    search.run([start], _FINER)
    best = search.best[1]
    return Case(label, best if best.feasible else None, unchanged.ruin_probability_upper)


def _with_dearer_catastrophes(line: Part) -> Part:
    def dearer(model: ClaimsModel) -> ClaimsModel:
        kind = YearKind(
            sizes={part.name: DEARER_CATASTROPHES for part in model.components if part.form == Form.CATASTROPHE}
        )
        return replace(model, components=tuple(map(kind.applied_to, model.components))) if kind.sizes else model

    assessor = line.assessor
    adverse, stressed = (tuple(map(dearer, models)) for models in (assessor.adverse, assessor.stressed))
    line = line.changed(replace(assessor, model=dearer(assessor.model), adverse=adverse, stressed=stressed))
    return replace(line, centre=line.centre and dearer(line.centre))
