"""Offers each section of the account its options, and chooses among them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from evt.core.errors import InputError
from evt.core.execution import map_processes
from evt.core.messages import Message, RemarkLog
from evt.reinsurance.treaties import BaseTreaty
from evt.retention.account import Account, Section
from evt.retention.axes import Option
from evt.retention.decision import Decision, decide
from evt.retention.evaluator import Evaluator
from evt.retention.search.combinations import first_tried
from evt.retention.search.defaults import CAT_TOWER
from evt.study.findings import Decided, Projected, ProjectedLine
from evt.study.stages.account import alone
from evt.study.stages.advice import comment_on_decision
from evt.study.stages.lines import in_line, remarks_of_lines
from evt.study.stages.planning import OVER_ALL_LINES, named_programmes, plan_line, with_cover_options


def choose_alone(found: Projected) -> dict[str, Decided]:
    """The decision of each named line standing alone. The account's search starts from these."""
    named = [line for line in found.lines if line.name]
    return {line.name: each for line, each in zip(named, map_processes(_choose_alone, named), strict=True)}


def _choose_alone(line: ProjectedLine) -> Decided:
    with in_line(line.name):
        return choose(alone(line), {})


def choose(found: Projected, stand_alone: Mapping[str, Decided]) -> Decided:
    """Evaluate the candidates, and take the best that meets every constraint."""
    account, remarks = found.account, RemarkLog()
    sections, plans = list(account.lines), []
    for position, line in enumerate(found.lines):
        plan = stand_alone[line.name].plans[0] if line.name else plan_line(line.study, sections[position])
        sections[position] = plan.offered_to(sections[position])
        plans.append(plan)
    planning = {line.name: plan.remarks for line, plan in zip(found.lines, plans, strict=True)}
    remarks.add(remarks_of_lines(planning, found.remarks))
    account = replace(account, lines=tuple(sections))
    if account.covers:
        study, offers = found.study, named_programmes(found.study.account.programmes, found.study.language)
        covers = with_cover_options(account.covers, _treaties_over_all(found, remarks), study.decision.refine, offers)
        _check_payments(found, covers)
        account = _started_from(replace(account, covers=covers), [stand_alone[line.name] for line in found.lines])

    evaluator = Evaluator(account)
    decision = decide(evaluator)
    comment_on_decision(found, decision, remarks)
    carried = replace(found, account=account).carried(remarks.collected())
    return Decided(**carried, plans=tuple(plans), evaluator=evaluator.within(decision.appetite), decision=decision)


def _check_payments(found: Projected, covers: Section) -> None:
    """An index clause over all lines follows the payments of each."""
    if any(treaty.is_indexed for option in covers.options for treaty in option.programme):
        for line in (each for each in found.lines if not each.projection.fit.model.payments.is_known):
            raise InputError(Message("in_line", name=line.name, what=Message("clause_needs_payments")))


def _treaties_over_all(found: Projected, remarks: RemarkLog) -> list[BaseTreaty]:
    """The study's account.treaties. A study that names no programme at all gets a cat tower, if it has events."""
    if found.study.account.treaties is not None or found.study.account.programmes:
        return found.study.account.treaties or []
    named = found.study.programmes or any(line.study.programmes for line in found.lines)
    if found.account.sections[-1].model.events_a_year and not named:
        remarks.assume("default_account_tower")
        return [CAT_TOWER]
    if found.inputs.perils:
        remarks.warn("account_tables_uncovered", names=[peril.name for peril in found.inputs.perils])
    return []


def _started_from(account: Account, stand_alone: Sequence[Decided]) -> Account:
    """The account with each line's options narrowed by its stand-alone decision, and the combinations to start from.

    One start has each line at its best alone. The other has each at its safest, under a cover of the account.
    """
    covers, others = account.sections[-1].options, account.lines[len(stand_alone) :]
    has_cat_cover = any(treaty.acts_on == "event" for option in covers for treaty in option.programme)
    lines, best, safest = [], [], []
    for section, found in zip(account.lines, stand_alone, strict=False):
        lines.append(_narrowed(section, found.decision, has_cat_cover and not found.study.programmes))
        keys = {option.key for option in lines[-1].options}
        offered = [each for each in found.decision.candidates if each.choice.only.key in keys]
        best.append(max(offered, key=lambda each: each.standing).choice.only)
        safest.append(min(offered, key=lambda each: (each.required_capital, -each.value)).choice.only)
    bare = [section.options[0] for section in others]
    starts = (*best, *bare, covers[0]), (*safest, *bare, covers[len(covers) // 2])

    # The current programme is known only if that of every section is.
    today, over_all = (
        [found.decision.current.choice.only for found in stand_alone if found.decision.current],
        _in_force(covers),
    )
    current = (*today, *bare, over_all) if over_all and len(today) == len(stand_alone) else ()
    return replace(account, lines=(*lines, *others), starts=starts, current=current)


def _in_force(covers: Sequence[Option]) -> Option | None:
    """The offer over all lines that is marked current; or else the account's treaties, if no term is to be chosen."""
    if marked := [option for option in covers if option.source.current]:
        return marked[0]
    own = [option for option in covers if option.name == OVER_ALL_LINES] or [covers[0]]
    return own[0] if len(own) == 1 and not any(treaty.is_searched for treaty in own[0].source.treaties) else None


def _narrowed(line: Section, alone: Decision, without_cat_cover: bool) -> Section:
    candidates = alone.candidates
    if without_cat_cover:
        candidates = [each for each in candidates if all(t.acts_on != "event" for t in each.choice.programme)]
    named = [each for each in (alone.featured, alone.current) if each and each in candidates and each.choice.recommend]
    tried = [*first_tried(candidates), *(each.choice.only for each in named)]
    options = (alone.gross.choice.only, *{option.key: option for option in tried if option.programme}.values())
    return replace(line, options=options, priced={each.choice.only.key: each.priced for each in alone.candidates})
