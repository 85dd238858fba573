"""The choice for the whole account."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from evt.reinsurance.programme import stages
from evt.retention.account.assessment import Account, Choice, Judge, Measured
from evt.retention.account.parts import JointOption
from evt.retention.account.search import JointSearch
from evt.retention.candidates import Candidate
from evt.retention.decision import Decision, Shortfall, best_of, binding_of, missing_figures, nearly_as_good
from evt.retention.options import CURRENT, GROSS

_MORE_YEARS, _FINAL_YEARS = 4, 400_000
_FINALISTS, _MOST_ROUNDS = 6, 4
_MOST_LISTED = 300


@dataclass(frozen=True, eq=False)
class JointDecision:
    """`judge` measured the candidates that a report shows, whose years are in `shown`. `searched` did the search."""

    decision: Decision
    judge: Judge
    searched: Judge
    shown: dict[str, Measured]


def choice_of(candidate: Candidate) -> Choice:
    option = candidate.option
    assert isinstance(option, JointOption) and option.account
    return *(own for _, own in option.lines), option.account


def decide_together(account: Account, starts: Sequence[Choice], current: Choice | None) -> JointDecision:
    searched, missing = Judge(account), _missing(account)
    found: list[Candidate] = []
    if not missing:
        search = JointSearch(searched, [part.options for part in account.parts])
        search.run(starts)
        found = [candidate for _, candidate in search.found.values()]
        if any("confidence" in each.fails for each in found):
            trusting = JointSearch(searched, [part.options for part in account.parts], with_doubt=False)
            trusting.run([search.best[0]], finer=())
            if search.assess(trusting.best[0]) is search.best[1]:
                search.run([])
            found = [candidate for _, candidate in search.found.values()]
    judge = _with_more_years(searched) if found else searched
    named = {GROSS: account.gross}
    if current:
        named = (named if any(option.programme for option in current) else {}) | {CURRENT: current}
    taken = [[option.key for option in choice] for choice in named.values()]
    rest = [each for each in found if [option.key for option in choice_of(each)] not in taken]
    judge.prepare([*named.values(), *map(choice_of, [] if judge is searched else _finalists(judge, rest, None))])
    candidates = [judge.assess(choice, name) for name, choice in named.items()]
    candidates += rest if judge is searched else _settled(judge, candidates, rest)
    decision = Decision("incomplete", candidates, missing=missing) if missing else _concluded(judge, candidates)
    shown = {name: judge.measure(choice_of(each)) for name, each in decision.shown.items()}
    return JointDecision(decision, judge, searched, shown)


def decide_each(account: Account) -> Decision:
    """Every option over the whole account, with no treaty in any line."""
    judge, missing = Judge(account), _missing(account)
    candidates = [judge.assess((*account.gross[:-1], option)) for option in account.covers.options]
    if missing:
        return Decision("incomplete", candidates, missing=missing)
    return replace(_concluded(judge, candidates), candidates=candidates)


def _missing(account: Account) -> tuple[str, ...]:
    endless = any(line.assessor.model.unbounded_shape >= 1 for line in account.lines)
    return missing_figures(account.assessor) or (("model.maximum_loss",) if endless else ())


def _with_more_years(judge: Judge) -> Judge:
    assessor = judge.account.assessor
    years = min(_MORE_YEARS * assessor.engine.simulated_years, _FINAL_YEARS)
    if not judge.joint.simulated or years <= assessor.engine.simulated_years:
        return judge
    return Judge(judge.account.with_assessor(replace(assessor, engine=replace(assessor.engine, simulated_years=years))))


def _finalists(judge: Judge, candidates: Sequence[Candidate], best: Candidate | None) -> list[Candidate]:
    """Of those with more merit than the `best`: the best that are safe, one surely so, and a few that just miss."""
    assessor = judge.account.assessor
    target = assessor.options.ruin_probability
    noise = 3 * math.sqrt(_MORE_YEARS / (target * assessor.engine.simulated_years))
    better = sorted(
        (each for each in candidates if best is None or each.merit > best.merit), key=lambda each: -each.merit
    )
    safe = [each for each in better if each.feasible]
    sure = [each for each in safe if each.overshoot(target) < -noise]
    bolder = [each for each in better if not each.other_fails and (not safe or each.merit > safe[0].merit)]
    nearly = sorted(
        (each for each in bolder if each.overshoot(target) < noise), key=lambda each: each.overshoot(target)
    )
    finalists = list(dict.fromkeys([*safe[:_FINALISTS], *sure[:1], *nearly[:_FINALISTS]]))
    return [_nearest(better, target)] if better and not finalists and best is None else finalists


def _settled(judge: Judge, settled: list[Candidate], rest: list[Candidate]) -> list[Candidate]:
    """Measure again, on more years, those that noise could make the winner; until the winner is one of them."""
    again: dict[Candidate, Candidate] = {}
    for _ in range(_MOST_ROUNDS):
        best = best_of(each for each in (*settled, *again.values()) if each.feasible)
        finalists = _finalists(judge, [each for each in rest if each not in again], best)
        if again and not any(each.feasible for each in finalists):
            break
        judge.prepare([choice_of(each) for each in finalists])
        again |= {each: judge.assess(choice_of(each)) for each in finalists}
    # One that was not measured again could win by luck alone.
    best = best_of(each for each in (*settled, *again.values()) if each.feasible)
    lucky = [each for each in rest if each not in again and each.feasible and (best is None or each.merit > best.merit)]
    return [again.get(each, each) for each in rest if each not in lucky]


def _nearest(candidates: Sequence[Candidate], target: float) -> Candidate:
    return min(
        candidates, key=lambda each: (len(each.other_fails), round(each.overshoot(target), 1), each.required_capital)
    )


def _concluded(judge: Judge, candidates: list[Candidate]) -> Decision:
    assessor = judge.account.assessor
    eligible = [each for each in candidates if all(option.source.recommend for option in choice_of(each))]
    chosen = best_of(sorted((each for each in eligible if each.feasible), key=lambda each: len(each.option.programme)))
    best_fit, binding = best_of(each for each in eligible if each.undoubted.feasible), binding_of(eligible)
    if chosen is None:
        nearest = _nearest(eligible, assessor.options.ruin_probability)
        needed = math.nan if nearest.other_fails else judge.prudent_capital(judge.measure(choice_of(nearest)))
        shortfall = Shortfall(nearest, max(needed - assessor.capital, 0.0), math.nan)
        decision = Decision("infeasible", candidates, None, best_fit, binding, shortfall=shortfall)
    else:
        close = nearly_as_good(assessor, chosen, [each for each in eligible if each.feasible])
        fewest = min(map(_treaties, close))
        simpler = best_of(each for each in close if _treaties(each) == fewest) if fewest < _treaties(chosen) else None
        decision = Decision("ok", candidates, chosen, best_fit, binding, (chosen,), simpler)
    return replace(decision, candidates=_listed(decision))


def _treaties(candidate: Candidate) -> int:
    return sum(len(stages(option.programme)) for option in choice_of(candidate))


def _listed(decision: Decision) -> list[Candidate]:
    """Those that the decision names, the efficient ones, and the best of the rest."""
    named = {*decision.shown.values(), decision.best_fit, decision.simpler, *decision.efficient()}
    rest = sorted((each for each in decision.candidates if each not in named), key=lambda each: -each.merit)
    kept = named | set(rest[: max(_MOST_LISTED - len(named), 0)])
    return [each for each in decision.candidates if each in kept]
