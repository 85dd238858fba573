"""The most worth paying for each cover of an account."""

import math

from evt.core.errors import InputError
from evt.retention.account.assessment import Choice, Judge
from evt.retention.account.decision import choice_of
from evt.retention.candidates import Candidate
from evt.retention.decision import Decision
from evt.retention.prices import ever_safer, is_rival, spans, without
from evt.retention.search import Option


def most_worth_paying(judge: Judge, decision: Decision) -> list[float]:
    """As for one book, but any line may make room for the dearer cover. Empty unless the objective is the value.

    A rise in price lowers the result and raises the capital needed alike, once for each year of the horizon.
    """
    chosen, assessor = decision.recommended, judge.account.assessor
    if chosen is None or assessor.options.objective != "value":
        return []
    safe, horizon = [each for each in decision.candidates if each.feasible], assessor.options.horizon
    rooms = {each: _room(judge, each) / horizon for each in (chosen, *ever_safer(chosen, safe))}
    treaties = [(part, treaty) for part, option in enumerate(choice_of(chosen)) for treaty in option.programme]
    most = []
    for cover, (part, treaty) in zip(chosen.priced.covers, treaties, strict=True):
        holding = [each for each in rooms if spans(choice_of(each)[part], treaty)]
        rivals = [each for each in safe if is_rival(choice_of(each)[part], treaty)]
        rivals += _dropped(judge, part, [(choice_of(each), without(choice_of(each)[part], treaty)) for each in holding])
        floor = max((each.merit for each in rivals if each.feasible), default=-math.inf)
        loss = 1 + horizon * assessor.options.cost_of_capital
        rise = max(0.0, *(min(rooms[each], (each.merit - floor) / loss) for each in holding))
        most.append(cover.price.premium - cover.price.commission + rise / (1 + cover.recoveries.reinstated))
    return most


def _room(judge: Judge, candidate: Candidate) -> float:
    """The capital that it could do without, as far as the premium and any least result allow."""
    assessor = judge.account.assessor
    rooms = [
        assessor.capital - judge.prudent_capital(judge.measure(choice_of(candidate))),
        assessor.engine.premium - candidate.priced.outlay,
    ]
    if assessor.options.minimum_result is not None:
        rooms.append(candidate.expected_result - assessor.options.minimum_result)
    return 0.0 if math.isnan(rooms[0]) else min(rooms)


def _dropped(judge: Judge, part: int, changes: list[tuple[Choice, Option]]) -> list[Candidate]:
    try:
        judge.allowed(part, [option for _, option in changes])
        return [judge.assess((*choice[:part], option, *choice[part + 1 :])) for choice, option in changes]
    except InputError:  # the other treaties cannot stand without it
        return []
