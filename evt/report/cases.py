"""The sensitivity cases that a reader of the answer must know of."""

import math

from evt.core.messages import Message
from evt.report import account_summary, price_summary
from evt.report.formats import NEVER_ZERO
from evt.retention.candidates import Candidate
from evt.study.findings import Case, Decided, Reviewed
from evt.study.results.appetite_tables import noting_wider_limits

_MOST_NAMED = 4


def believed_cases(found: Reviewed) -> list[Case]:
    """Sort the sensitivity cases by the recommended programme's chance of ruin in each, the worst first.

    A model that the data reject is no reason for alarm, and is left out.
    """
    cases = (case for case in found.review.sensitivity if not case.failure and not case.is_rejected)
    return sorted(cases, key=lambda case: -case.ruin)


def _worst_case(found: Reviewed) -> list[Message]:
    chosen, target = found.decision.recommended, found.study.decision.ruin_probability
    cases = believed_cases(found)
    if chosen is None or not cases:
        return []
    worst, failing = cases[0], sum(case.ruin > target for case in cases)
    if not failing:
        return [Message("worst_case_safe", ruin=max(worst.ruin, NEVER_ZERO), count=len(cases))]
    figures = {"ruin": worst.ruin, "target": target, "outcome": _outcome(worst, chosen, found)}
    return [Message("worst_case_unsafe", case=worst.label, **figures)]


def what_would_change(found: Reviewed) -> list[Message]:
    """Name the worst case, the most harmful others that change the answer, and the one whose answer buys least."""
    chosen, target = found.decision.recommended, found.study.decision.ruin_probability
    cases = believed_cases(found)
    if chosen is None or not cases:
        return []
    untold = cases[1:] if cases[0].ruin > target else cases  # `_worst_case` tells of an unsafe worst one
    moved = [case for case in untold if not case.best or case.best.choice.key != chosen.choice.key]
    outlays = {case: case.best.priced.outlay for case in moved if case.best}
    cheapest = [min(outlays, key=outlays.__getitem__)] if outlays else []
    said = _worst_case(found)
    for case in dict.fromkeys([*moved[: _MOST_NAMED - 1], *cheapest]):
        code = "change_unsafe" if case.ruin > target else "change"
        said.append(Message(code, case=case.label, outcome=_outcome(case, chosen, found), ruin=case.ruin))
    steady = sum(case.best is not None and _keeps(case.best, found) == _keeps(chosen, found) for case in cases)
    said.append(Message("change_none", steady=steady, count=len(cases)))
    failed = [case.label for case in found.review.sensitivity if case.failure and not case.is_rejected]
    return [*said, Message("cases_failed", cases=failed)] if failed else said


def _outcome(case: Case, chosen: Candidate, found: Decided) -> Message | str:
    if case.best is None and case.ruin <= found.study.decision.ruin_probability:
        return Message("change_none_within")
    return noting_wider_limits(_choice_in_words(case.best, chosen, found), case.best, found.decision)


def _choice_in_words(best: Candidate | None, chosen: Candidate, found: Decided) -> Message | str:
    if best is None:
        return Message("change_none_safe")
    if not best.choice.programme or not found.account.is_one_line or math.isinf(best.retention):
        return price_summary.in_brief(best, found)
    if best.retention != chosen.retention:
        return Message("change_keep", retention=best.retention)
    return price_summary.in_a_sentence(best, found)


def _keeps(candidate: Candidate, found: Decided) -> object:
    if not found.account.is_one_line:
        return account_summary.retentions(candidate, found).text()
    if candidate.retention < math.inf:
        return candidate.retention
    return account_summary.event_retention(candidate.choice.programme)
