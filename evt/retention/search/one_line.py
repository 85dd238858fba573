"""The search of one line: every programme at its first points, then a climb from the best of each."""

import math
from collections.abc import Sequence

from evt.retention.account import Choice
from evt.retention.axes import Option
from evt.retention.candidates import Candidate, by_programme
from evt.retention.evaluator import Evaluator
from evt.retention.search.climb import COARSER_IN_A_CASE, Climb

_SWEEPS = 3
_COARSER = 2  # another market need not be searched as finely as the answer
_THIN_MARGIN, _LESS_CAPITAL = math.log(0.5), 0.7


class OneLineSearch:
    def candidates(self, evaluator: Evaluator) -> list[Candidate]:
        account = evaluator.account
        first = evaluator.evaluate([account.choice([option]) for option in account.lines[0].options])
        return first if math.isnan(account.capital + account.premium) else _refined(evaluator, first)

    def near(self, evaluator: Evaluator, start: Choice, known: Sequence[Candidate]) -> list[Candidate]:
        """It stays within the programme of `start`."""
        climb = Climb(evaluator, start.only, [each for each in known if each.choice.programme], COARSER_IN_A_CASE)
        climb.until_safe(start.only.point)
        return climb.candidates

    def repriced(self, evaluator: Evaluator, earlier: Sequence[Candidate], featured: Choice) -> list[Candidate]:
        """Each programme with an assumed price climbs again from its best. The others stay as they were."""
        families = by_programme(each for each in earlier if each.choice.recommend)
        moving = [family for family in families if any(each.price_assumed for each in family)]
        fixed = [each for family in families if family not in moving for each in family]
        starts = evaluator.evaluate([max(family, key=lambda each: each.standing).choice for family in moving])
        climbs = [Climb(evaluator, start.choice.only, [start], _COARSER) for start in starts]
        _to_the_top(climbs, fixed, sweeps=1)
        return [*fixed, *(climb.best for climb in climbs)]

    def safer(self, evaluator: Evaluator, chosen: Candidate) -> list[Candidate]:
        """A climb that ended at the edge of what is safe has seen little inside it, so climb with less capital."""
        option, account = chosen.choice.only, evaluator.account
        if not can_be_refined(option) or chosen.violation <= _THIN_MARGIN:
            return []
        poorer = evaluator.of(account.with_capital(_LESS_CAPITAL * account.capital))
        climb = Climb(poorer, option, poorer.evaluate([chosen.choice]), _COARSER)
        climb.layers_only(option.point)
        return evaluator.evaluate([climb.best.choice])


def can_be_refined(option: Option) -> bool:
    """Whether its programme has values that are not among the first points."""
    return option.source.recommend and any(axis.divisible or axis.values != axis.first for axis in option.axes)


def _refined(evaluator: Evaluator, first: list[Candidate]) -> list[Candidate]:
    """The first candidates and those that the climbs went on to, each programme's in the order of its terms."""
    found = {family[0].choice.name: family for family in by_programme(first)}
    climbs = [Climb(evaluator, own[0].choice.only, own) for own in found.values() if can_be_refined(own[0].choice.only)]
    if not climbs:
        return first
    _to_the_top(climbs, [each for each in first if not can_be_refined(each.choice.only)], _SWEEPS)
    max(climbs, key=lambda climb: climb.best.standing).neighbours()
    found |= {climb.best.choice.name: climb.candidates for climb in climbs}
    if as_fitted := _best_as_fitted(evaluator, first, [each for family in found.values() for each in family]):
        found[as_fitted.choice.name].append(as_fitted)
    return [each for family in found.values() for each in sorted(family, key=lambda each: each.choice.only.point)]


def _best_as_fitted(evaluator: Evaluator, first: Sequence[Candidate], found: Sequence[Candidate]) -> Candidate | None:
    """The best choice if there were no parameter risk; None if that risk rules out nothing better, or it is not new."""
    best = max((each for each in found if each.as_fitted.eligible), key=lambda each: each.merit, default=None)
    if best is None or best.feasible or not can_be_refined(best.choice.only):
        return None
    family = [each.as_fitted for each in first if each.choice.name == best.choice.name]
    climb = Climb(evaluator.as_fitted(), best.choice.only, family)
    _to_the_top([climb], [], sweeps=1)
    is_new = all(each.choice.programme != climb.best.choice.programme for each in found)
    return evaluator.evaluate([climb.best.choice])[0] if is_new else None


def _to_the_top(climbs: Sequence[Climb], settled: Sequence[Candidate], sweeps: int) -> None:
    """Climb each programme along its main term; then, the simplest first, in all its terms unless it is far behind."""
    for climb in climbs:
        climb.main_term(climb.best.choice.only.point)
    done = list(settled)
    for climb in sorted(climbs, key=lambda climb: len(climb.best.choice.only.axes)):
        rivals = (*settled, *(each.best for each in climbs))
        leader = max((each.merit for each in rivals if each.eligible), default=-math.inf)
        if not climb.is_far_behind(leader):
            climb.after(done, sweeps)
        done.append(climb.best)
