"""The recommendation in each sensitivity case, and in a soft and a hard market."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from evt.core.errors import InputError
from evt.core.execution import submit
from evt.core.messages import Message, named
from evt.reinsurance.market import HARDNESS
from evt.retention.candidates import Candidate, best_of
from evt.retention.decision import decide_again
from evt.retention.search.climb import COARSER, least_gain
from evt.study.findings import Case, Decided
from evt.study.stages.cases import cases_of
from evt.study.stages.changed_account import changed_account
from evt.study.stages.projection import Projection

_WORSE = 1.05  # times the chance of ruin
_YEARS_IF_SELDOM = 25_000  # simulated in a case whose study was answered by FFT


def submit_cases(found: Decided) -> Callable[[], list[Case]]:
    """Start the sensitivity cases. Each is the study with a setting changed, searched from its best candidates."""
    chosen = found.decision.recommended
    if chosen is None or not found.study.decision.sensitivity:
        return list
    buying = chosen if chosen.choice.programme else best_of(c for c in found.decision.candidates if c.choice.programme)
    finish = submit(partial(_run_case, found, chosen), cases_of(found, (buying or chosen).choice))
    return lambda: [_labelled(case, chosen, found.lines[0].projection) for case in finish()]


def submit_markets(found: Decided) -> Callable[[], dict[str, Candidate | None]]:
    """Start the search in a soft and in a hard market, where every assumed margin is halved and doubled."""
    featured, candidates = found.decision.featured, found.decision.candidates
    if featured is None or not any(each.price_assumed for each in candidates if each.choice.recommend):
        return dict
    finish = submit(partial(_best_in_market, found), HARDNESS.values())
    return lambda: dict(zip(HARDNESS, finish(), strict=True))


def _best_in_market(found: Decided, hardness: float) -> Candidate | None:
    return decide_again(found.evaluator.of(found.account.in_market(hardness=hardness)), found.decision)


def _run_case(found: Decided, chosen: Candidate, planned: Case) -> Case:
    case = replace(planned, settings=_as_the_study_sets_them(found, planned.settings))
    try:
        account = changed_account(found, planned.settings)
        if account.lacks_a_mean:
            return replace(case, failure=Message("no_mean", shape=max(s.model.unbounded_shape for s in account.lines)))
        if account.is_one_line and not chosen.priced.simulated:
            account = account.with_simulated_years(min(account.engine.simulated_years, _YEARS_IF_SELDOM))
        evaluator = found.evaluator.of(account)
        (unchanged,) = evaluator.evaluate([chosen.choice])
        best = decide_again(evaluator, found.decision, [unchanged])
    except InputError as error:
        return replace(case, failure=error.message)
    # Terms that differ only in detail, and gain less than the search can resolve, would read as a change of answer.
    alike = best and unchanged.feasible and (best.choice.name, best.retention) == (chosen.choice.name, chosen.retention)
    if best and alike and best.merit - unchanged.merit <= least_gain(account, unchanged, COARSER):
        best = unchanged
    return replace(case, best=best, ruin=unchanged.ruin_probability_upper)


def _as_the_study_sets_them(found: Decided, settings: dict[str, Any]) -> dict[str, Any]:
    """Where the only one of a study's [[lines]] states a setting for itself, it is that one which must change."""
    own = found.study.lines[0].model_dump() if found.by_line and found.account.is_one_line else {}

    def place(key: str) -> str:
        block, name = key.split(".")
        return f"lines[1].{key}" if block != "company" and name in own.get(block, {}) else key

    return {place(key): value for key, value in settings.items()}


def _labelled(case: Case, chosen: Candidate, projection: Projection) -> Case:
    """A stress model is called rejected, or else milder if its gross year is lighter and it does the answer no harm."""
    if case.is_rejected:
        return replace(case, label=Message("case_rejected", p=case.rejected_at, **case.label.values))
    if case.code != "case_stress" or case.ruin > chosen.ruin_probability_upper * _WORSE:
        return case
    worst = projection.models.set_index("model")["one_in_200"]
    milder = [str(named("law", name)) for name in projection.stresses if worst[name] < worst["expected"]]
    if str(case.label.values["name"]) not in milder:
        return case
    return replace(case, code="case_milder", label=Message("case_milder", **case.label.values))
