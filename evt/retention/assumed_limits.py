"""Searches within the appetite, and doubles an assumed limit while it cannot sensibly be met."""

import math
from collections.abc import Callable, Sequence

from evt.retention.appetite import Appetite
from evt.retention.candidates import Candidate, best_feasible, best_of
from evt.retention.evaluator import Evaluator

Searcher = Callable[[Evaluator, Sequence[Candidate]], list[Candidate]]
"""Goes on from the known candidates, and returns them with those that it finds."""


def search_within_appetite(
    evaluator: Evaluator, search: Searcher, known: Sequence[Candidate] = ()
) -> tuple[Evaluator, list[Candidate]]:
    """The evaluator with the limits that hold in the end, and the candidates checked against those.

    An assumed limit is doubled while nothing safe meets it, or meeting it turns an expected profit into a loss. If
    nothing would pass even without the assumed limits, they rule nothing out. A stated limit never gives way.
    """
    appetite, candidates = evaluator.account.appetite, search(evaluator, known)
    if not appetite.assumed or _makes_a_profit(best_feasible(candidates)) or _cannot_choose(evaluator):
        return evaluator, candidates
    stated = appetite.without(appetite.assumed)
    candidates = search(evaluator.within(stated), checked_against(stated, candidates))
    unlimited = best_feasible(candidates)
    if unlimited is None or not evaluator.account.capital:
        return evaluator.within(stated), candidates

    def is_acceptable(candidate: Candidate) -> bool:
        passes = candidate.choice.recommend and {check.name for check in candidate.fails} <= appetite.assumed
        return passes and (_makes_a_profit(candidate) or not _makes_a_profit(unlimited))

    candidates = checked_against(appetite, candidates)
    while not ((best := best_feasible(candidates)) and is_acceptable(best)):
        acceptable = [each for each in candidates if each.fails and is_acceptable(each)]
        if not acceptable:  # the objective prefers a loss within the limits, so they are not what causes it
            break
        fewest = min(map(_doublings_needed, acceptable))
        nearest = best_of(each for each in acceptable if _doublings_needed(each) == fewest) or acceptable[0]
        appetite = appetite.doubling([check.name for check in nearest.fails], for_profit=best is not None)
        candidates = search(evaluator.within(appetite), checked_against(appetite, candidates))
    return evaluator.within(appetite), candidates


def checked_against(appetite: Appetite, candidates: Sequence[Candidate]) -> list[Candidate]:
    return [each.within(appetite) for each in candidates]


def _makes_a_profit(candidate: Candidate | None) -> bool:
    return candidate is not None and candidate.expected_result >= 0


def _cannot_choose(evaluator: Evaluator) -> bool:
    return math.isnan(evaluator.account.capital + evaluator.account.premium)


def _doublings_needed(candidate: Candidate) -> int:
    return sum(math.ceil(math.log2(check.bound.figure / check.bound.limit)) for check in candidate.fails)
