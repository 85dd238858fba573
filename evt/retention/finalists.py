"""Simulates more years for the candidates that noise could make the winner."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from evt.retention.account import Account
from evt.retention.candidates import Candidate, best_feasible, best_of
from evt.retention.evaluator import Evaluator

_FINALISTS, _MOST_ROUNDS = 6, 4
_MORE_YEARS, _MOST_YEARS = 4, 400_000


@dataclass(frozen=True, eq=False)
class Settled:
    """All `candidates` at their best figures, the `contenders` to choose from, and the `evaluator` to review with."""

    evaluator: Evaluator
    candidates: list[Candidate]
    contenders: list[Candidate]


def final_years(account: Account) -> int:
    """The number of simulated years on which a finalist is judged."""
    return min(_MORE_YEARS * account.engine.simulated_years, _MOST_YEARS)


def settle(evaluator: Evaluator, candidates: list[Candidate]) -> Settled:
    """Evaluate the finalists again on four times the years."""
    account = evaluator.account
    years = final_years(account)
    target = account.decision.ruin_probability
    noise = 3 * math.sqrt(target / account.engine.simulated_years)
    sure = best_feasible(c for c in candidates if not c.priced.simulated or c.ruin_probability_upper < target - noise)
    floor = sure.merit - 2 * sure.value_error if sure else -math.inf
    hopeful = [each for each in candidates if each.merit + 2 * each.value_error >= floor]
    finalists = _best_within(hopeful, target + noise)
    if years <= account.engine.simulated_years or finalists in ([], [sure]):
        return Settled(evaluator, candidates, candidates)

    longer = evaluator.of(account.with_simulated_years(years))
    if account.is_one_line:
        again = _again(longer, finalists)
        candidates = [again.get(each, each) for each in candidates]
        return Settled(evaluator, candidates, candidates)
    # Hundreds of combinations lie at the edge of what is safe, and one that is not evaluated again could win by luck.
    shown = [each for each in candidates if each.choice.current or not each.choice.programme]
    first = _best_within([each for each in candidates if each.feasible], target) or finalists
    again = _again(longer, list(dict.fromkeys([*shown, *filter(None, [sure]), *first])))
    luck = statistics.median(again[each].violation - each.violation for each in first)
    again = _until_the_winner_is_settled(longer, candidates, again, luck)
    best = best_feasible(again.values())
    lucky = {each for each in candidates if each.feasible and (best is None or each.merit > best.merit)} - set(again)
    return Settled(longer, [again.get(each, each) for each in candidates if each not in lucky], list(again.values()))


def _best_within(candidates: Sequence[Candidate], chance: float) -> list[Candidate]:
    """The best few simulated candidates that could be chosen if the ruin target were this chance."""
    allowed = [each for each in candidates if each.priced.simulated and each.choice.recommend and not each.other_fails]
    within = [each for each in allowed if each.ruin_probability_upper <= chance]
    return sorted(within, key=lambda each: -each.merit)[:_FINALISTS]


def _again(longer: Evaluator, finalists: Sequence[Candidate]) -> dict[Candidate, Candidate]:
    return dict(zip(finalists, longer.evaluate([each.choice for each in finalists]), strict=True))


def _until_the_winner_is_settled(
    longer: Evaluator, candidates: Sequence[Candidate], again: dict[Candidate, Candidate], luck: float
) -> dict[Candidate, Candidate]:
    """Add further finalists to those evaluated `again`: the better candidates that would be safe without their luck.

    All candidates met the same years, so the `luck` in their violations is much the same.
    """
    for _ in range(_MOST_ROUNDS - 1):
        winner = best_of(each for each, settled in again.items() if settled.feasible)
        better = [each for each in candidates if each not in again and (winner is None or each.merit > winner.merit)]
        finalists = _best_within([each for each in better if each.violation + luck <= 0], math.inf)
        if not finalists:
            break
        again = again | _again(longer, finalists)
    return again
