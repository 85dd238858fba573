"""The options put to a board: a few programmes that really differ, from the most cautious to the boldest."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from evt.retention.candidates import Candidate, best_of, best_with_firm_prices
from evt.retention.decision import Decision

Label = Literal["recommended", "nearest", "current", "no_reinsurance", "quoted", "cautious", "bold", "alternative"]
_FEWEST, _MOST = 4, 6
_REALLY_MORE = 1.3  # times the cost of one risk or one event, or the price
_REALLY_SAFER = 0.02  # of the capital, in a 1-in-200 year


@dataclass(frozen=True, eq=False)
class BoardOption:
    label: Label
    candidate: Candidate


def board_options(decision: Decision) -> list[BoardOption]:
    """The answer, the current programme, no reinsurance, the best with firm quotes, and others on either side.

    A candidate with several of these parts stands once, under the first label. They are in the order of the result in
    a 1-in-200 year, the best first.
    """
    answer = decision.featured
    if answer is None:
        return []
    placeable = [each for each in decision.candidates if _can_be_placed(each)]
    named: list[tuple[Label, Candidate | None]] = [
        ("recommended" if decision.recommended else "nearest", answer),
        ("current", decision.current),
        ("no_reinsurance", decision.gross),
        ("quoted", best_with_firm_prices(decision.candidates)),
    ]
    labels: dict[Candidate, Label] = {}
    for label, candidate in named:
        if candidate:
            labels.setdefault(candidate, label)

    capital = decision.evaluator.account.capital
    safer = [each for each in placeable if each.result_1_in_200 > answer.result_1_in_200 + _REALLY_SAFER * capital]
    safer = [each for each in safer if each.feasible or not answer.feasible]
    bolder = [each for each in placeable if each.result_1_in_200 < answer.result_1_in_200 - _REALLY_SAFER * capital]
    bolder = [each for each in bolder if each.figures["reinsurance_cost"] < answer.figures["reinsurance_cost"]]
    wanted: list[tuple[Label, list[Candidate]]] = [("cautious", safer), ("bold", bolder)]
    for label, pool in wanted:
        if found := _best_unlike(pool, labels):
            labels[found] = label
    while len(labels) < _FEWEST and (found := _best_unlike(placeable, labels)):
        labels[found] = "alternative"
    ordered = sorted(list(labels)[:_MOST], key=lambda each: -each.result_1_in_200)
    return [BoardOption(labels[each], each) for each in ordered]


def _can_be_placed(candidate: Candidate) -> bool:
    """Whether it buys something, may be chosen, and costs no more than the premium."""
    too_dear = any(check.name == "cost" for check in candidate.fails)
    return bool(candidate.choice.programme) and candidate.choice.recommend and not too_dear


def _best_unlike(pool: Sequence[Candidate], taken: Iterable[Candidate]) -> Candidate | None:
    """The best that differs from all those taken: one that is safe from ruin if any is, or else the nearest."""
    unlike = [each for each in pool if all(_differ(each, other) for other in taken)]
    safe = best_of(each for each in unlike if each.is_safe)
    return safe or max(unlike, key=lambda each: each.standing, default=None)


def _differ(one: Candidate, other: Candidate) -> bool:
    def figures(each: Candidate) -> list[float]:
        on_events = [check.bound.figure for check in each.checks if check.name == "one_event"]
        return [each.figures["one_risk"], each.priced.outlay, *on_events]

    return any(max(pair) > _REALLY_MORE * min(pair) for pair in zip(figures(one), figures(other), strict=True))
