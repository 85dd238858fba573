"""The search of one line: every programme at its first points, then a climb from the best of each."""

import math
from collections.abc import Sequence

from evt.retention.account import Account, Choice
from evt.retention.axes import Option
from evt.retention.candidates import Candidate, best_feasible, by_programme
from evt.retention.evaluator import Evaluator
from evt.retention.search.building import rebuilt
from evt.retention.search.climb import COARSER, Climb, could_pass, is_far_behind

_SWEEPS = 3
_MOST_PROGRAMMES = 8
_THIN_MARGIN, _LESS_CAPITAL = math.log(0.5), 0.7


class OneLineSearch:
    def candidates(self, evaluator: Evaluator, known: Sequence[Candidate] = ()) -> list[Candidate]:
        account = evaluator.account
        first = list(known) or evaluator.evaluate([account.choice([option]) for option in account.lines[0].options])
        return first if math.isnan(account.capital + account.premium) else _refined(evaluator, first)

    def starts(
        self, evaluator: Evaluator, earlier: Sequence[Candidate], featured: Choice, known: Sequence[Candidate]
    ) -> list[Candidate]:
        """No reinsurance, a climb in the featured programme, and the best of each other one that could then win."""
        account, (line,) = evaluator.account, evaluator.account.lines
        own = account.choice([rebuilt(featured.only, line)])
        found = {each.choice.key: each for each in known}
        new = {choice.key: choice for choice in (account.gross, own) if choice.key not in found}
        found |= zip(new, evaluator.evaluate(list(new.values())), strict=True)
        climbed = self.further(evaluator, list(found.values()))
        leader = best_feasible(climbed)
        others, must_be_beaten = _leading(earlier, featured.name), leader is not None and leader.expected_result >= 0
        if must_be_beaten and (before := best_feasible(earlier)):
            others = [each for each in others if not is_far_behind(each.merit, before.merit, account)]
        rivals = [account.choice([rebuilt(each.choice.only, line)]) for each in others]
        # Parameter risk takes most of the time, and can only rule a candidate out.
        if leader and must_be_beaten:
            quick = evaluator.as_fitted().evaluate(rivals)
            rivals = [each.choice for each in quick if could_pass(each, leader.merit, account)]
        elif fixed := [each for each in rivals if not each.only.axes]:
            out = {each.choice.key for each in evaluator.as_fitted().evaluate(fixed) if _is_ruled_out(each, account)}
            rivals = [each for each in rivals if each.key not in out]
        return [*climbed, *evaluator.evaluate(rivals)]

    def further(self, evaluator: Evaluator, known: Sequence[Candidate]) -> list[Candidate]:
        found = {family[0].choice.name: family for family in by_programme(known)}
        moving = [own for own in found.values() if own[0].choice.recommend and own[0].choice.only.axes]
        climbs = [Climb(evaluator, own[0].choice.only, own, COARSER) for own in moving]
        _to_the_top(climbs, [each for own in found.values() if own not in moving for each in own], sweeps=1)
        return _in_order(found | {climb.best.choice.name: climb.candidates for climb in climbs})

    def safer(self, evaluator: Evaluator, chosen: Candidate) -> list[Candidate]:
        """A climb that ended at the edge of what is safe has seen little inside it, so climb with less capital."""
        option, account = chosen.choice.only, evaluator.account
        if not can_be_refined(option) or chosen.violation <= _THIN_MARGIN:
            return []
        poorer = evaluator.of(account.with_capital(_LESS_CAPITAL * account.capital))
        climb = Climb(poorer, option, poorer.evaluate([chosen.choice]), COARSER)
        climb.layers_only(option.point)
        return evaluator.evaluate([climb.best.choice])


def _is_ruled_out(candidate: Candidate, account: Account) -> bool:
    """Whether it breaks a limit that never gives way."""
    return any(check.name not in account.appetite.assumed for check in candidate.fails)


def _leading(candidates: Sequence[Candidate], left_out: str) -> list[Candidate]:
    """The best of each of the leading programmes but one, and of the programme whose best is safest."""
    allowed = [c for c in candidates if c.choice.recommend and c.choice.programme and c.choice.name != left_out]
    bests = [max(family, key=lambda each: each.standing) for family in by_programme(allowed)]
    leading = sorted(bests, key=lambda each: each.standing, reverse=True)[:_MOST_PROGRAMMES]
    safest = min(bests, key=lambda each: each.ruin_probability_upper, default=None)
    return [each for each in bests if each in leading or each is safest]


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
    return _in_order(found)


def _in_order(found: dict[str, list[Candidate]]) -> list[Candidate]:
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
