"""The options of each line and of the whole account, and the choice among them."""

import math
from collections.abc import Sequence
from dataclasses import replace

from evt.core.errors import InputError
from evt.core.execution import map_processes
from evt.core.messages import Message, OfLine
from evt.reinsurance.treaties import BaseTreaty
from evt.retention.account.assessment import Account, Choice
from evt.retention.account.decision import choice_of, decide_each, decide_together
from evt.retention.account.parts import Part, first_tried
from evt.retention.assessment import Assessor
from evt.retention.building import first_options
from evt.retention.decision import Decision
from evt.retention.defaults import CAT_TOWER
from evt.retention.options import ProgrammeOptions
from evt.retention.search import NO_REINSURANCE, Option, axes_of, check_size, check_supported
from evt.study.account.findings import AccountDecided, AccountProjected
from evt.study.account.lines import in_line
from evt.study.settings.schema import Line
from evt.study.stages.advice import at_ends, comment_on_decision
from evt.study.stages.findings import Decided, Projected
from evt.study.stages.search import Search
from evt.study.steps import choose

_LOWER_TOPS = (
    0.2,
    0.35,
    0.5,
    0.7,
)  # the lines' own treaties leave less than the gross event that a top is a multiple of


def choose_alone(found: AccountProjected) -> dict[str, Decided]:
    return dict(zip(found.books, map_processes(_alone, found.books.items()), strict=True))


def choose_together(found: AccountProjected, alone: dict[str, Decided]) -> AccountDecided:
    study, remarks = found.study, found.remarks
    treaties = _account_treaties(found)
    options = account_options(treaties, found.bare.assessor, study.decision.refine)
    has_cat_cover = any(treaty.acts_on == "event" for option in options for treaty in option.programme)
    lines = [
        _line(bare, line, alone[line.name], has_cat_cover)
        for bare, line in zip(found.bare.lines, study.lines, strict=False)
    ]
    account = replace(
        found.bare,
        lines=(*lines, *found.bare.lines[len(lines) :]),
        covers=replace(found.bare.covers, options=tuple(options)),
    )
    joint = decide_together(account, starts_of(account), _current(account, list(alone.values()), treaties))
    search = Search([], options, account.assessor, [])
    comment_on_decision(study, search, joint.decision, account.doubted, remarks)
    for line in alone.values():
        remarks.assume_all([each for each in line.remarks.assumptions if each.code.startswith("default_programmes")])
    if chosen := joint.decision.recommended:
        for part, option in zip(account.parts, choice_of(chosen), strict=True):
            remarks.warn_of([OfLine(part.name, each) if part.name else each for each in at_ends(option)])
    return AccountDecided(**vars(found), alone=alone, search=search, joint=joint)


def _alone(line: tuple[str, Projected]) -> Decided:
    with in_line(line[0]):
        return choose(line[1])


def _account_treaties(found: AccountProjected) -> list[BaseTreaty]:
    """A study that names no programme at all gets a cat tower, if it has events."""
    study, model = found.study, found.bare.assessor.model
    if study.account.treaties is not None:
        return study.account.treaties
    if model.events_a_year and not study.programmes and not any(line.programmes for line in study.lines):
        found.remarks.assume("default_account_tower")
        return [CAT_TOWER]
    if found.inputs.perils:
        found.remarks.warn("account_tables_uncovered", names=[peril.name for peril in found.inputs.perils])
    return []


def suits_an_account(treaty: BaseTreaty) -> bool:
    """The lines hand on their events and their large claims, but neither sums insured nor the rank of a claim."""
    return not treaty.needs_sums_insured and treaty.acts_on != "largest"


def account_options(treaties: Sequence[BaseTreaty], assessor: Assessor, refined: bool) -> list[Option]:
    """No reinsurance first."""
    if not treaties:
        return [NO_REINSURANCE]
    if unsuited := [treaty.name for treaty in treaties if not suits_an_account(treaty)]:
        raise InputError(Message("not_for_account", treaty=unsuited[0]))
    source = ProgrammeOptions.model_validate({"name": "account.treaties", "treaties": treaties})
    check_supported(source, assessor.model)
    axes = tuple(
        replace(axis, values=(*_LOWER_TOPS, *axis.values)) if axis.is_top else axis
        for axis in axes_of(source, assessor.model, assessor.engine.premium, refined)
    )
    options = first_options(source, axes, assessor)
    check_size(len(options), len(options), assessor.engine.simulated_years)
    if not options and treaties != [CAT_TOWER]:
        towers = any(treaty.searches_top for treaty in treaties)
        raise InputError(Message("tower_without_room" if towers else "layers_overlap", programme=source.name))
    return [NO_REINSURANCE, *options]


def over_all_lines(
    bare: Account, treaties: Sequence[BaseTreaty], capital: float | None, premium: float | None
) -> Decision:
    """Each choice of these treaties' terms, with no other cover. Another `premium` is shared as the lines' own is."""
    lines, assessor = bare.lines, bare.assessor
    if premium is not None:
        weights = [line.assessor.engine.premium for line in lines]
        if math.isnan(sum(weights)):
            weights = [float(line.is_line) for line in lines]
        lines = tuple(
            line.changed(line.assessor.with_company(premium=premium * weight / sum(weights))) if weight else line
            for line, weight in zip(lines, weights, strict=True)
        )
        assessor = assessor.with_company(premium=premium)
    assessor = assessor if capital is None else assessor.with_company(capital=capital)
    options = account_options(treaties, assessor, refined=False)
    return decide_each(
        replace(bare, lines=lines, covers=replace(bare.covers, assessor=assessor, options=tuple(options)))
    )


def _line(bare: Part, line: Line, alone: Decided, has_cat_cover: bool) -> Part:
    """The study's rules and least result are the account's; a line must meet only those that it states itself."""
    candidates = alone.decision.candidates
    if has_cat_cover and not alone.study.programmes:
        candidates = [each for each in candidates if all(t.acts_on != "event" for t in each.option.programme)]
    binding = ["cost", *(alone.study.decision.rules.binding if "rules" in line.decision else [])]
    if "minimum_result" in line.decision:
        binding.append("minimum_result")
    own_best = [
        each.option for each in (alone.decision.featured, alone.decision.current) if each and each in candidates
    ]
    tried = [
        alone.decision.gross.option,
        *first_tried(candidates),
        *(each for each in own_best if each.source.recommend),
    ]
    options = (tried[0], *{option.key: option for option in tried if option.programme}.values())
    return replace(
        bare, assessor=alone.search.assessor, options=options, binding=tuple(binding), known=alone.decision.candidates
    )


def starts_of(account: Account) -> list[Choice]:
    """Each line at its best alone; and each at its safest, under a cover of the account."""
    best, safest = [], []
    for line in account.lines:
        keys, target = {option.key for option in line.options}, line.assessor.options.ruin_probability
        known = [each for each in line.known if each.option.key in keys]
        best.append(max(known, key=lambda each: each.standing(target)).option if known else line.options[0])
        safest.append(
            min(known, key=lambda each: (each.required_capital, -each.value)).option if known else line.options[0]
        )
    covers = account.covers.options
    return [(*best, covers[0]), (*safest, covers[len(covers) // 2])]


def _current(account: Account, alone: Sequence[Decided], treaties: Sequence[BaseTreaty]) -> Choice | None:
    """Known only where every line has a current programme, and the account's covers have no term to choose."""
    own = [line.decision.current for line in alone]
    if len(account.covers.options) > 2 or any(treaty.is_searched for treaty in treaties) or None in own:
        return None
    return *(each.option for each in own if each), *account.gross[len(own) : -1], account.covers.options[-1]
