"""The recommendation under other thresholds, models, prices and capitals."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from evt.core.errors import InputError
from evt.core.execution import submit
from evt.core.messages import Message, RemarkLog, named
from evt.experience.claims import Claims
from evt.projection.fitting.fit import fit_model
from evt.projection.fitting.model_fit import ModelFit
from evt.retention.assessment import Assessor
from evt.retention.candidates import Candidate
from evt.retention.climb import Climb
from evt.retention.decision import Decision, best_of
from evt.retention.search import Option, check_supported
from evt.study.settings.schema import Study
from evt.study.stages.projection import Projection, adverse_sets_for
from evt.study.stages.search import Search
from evt.study.stages.tail import fit_tail
from evt.tail.threshold import threshold_keeping

_WORSE = 1.05  # times the chance of ruin
_COARSER = 4  # a case need not be searched as finely as the answer
# The wording of each case repeats its figure.
_MORE_CLAIMS, _MORE_INFLATION, DEARER_CATASTROPHES = 1.2, 0.02, 1.25
_PRICES = {"case_dearer": 1.25, "case_cheaper": 0.9}
CAPITALS = {"case_less_capital": 0.75, "case_more_capital": 1.25}


@dataclass(frozen=True, eq=False)
class Case:
    """`choice` is the best feasible candidate in this case, if any; `ruin` is the upper ruin probability of
    the recommended one.
    """

    label: Message
    choice: Candidate | None = None
    ruin: float = math.nan
    failure: Message | str | None = None


def begin_sensitivity(
    study: Study, projection: Projection, search: Search, decision: Decision
) -> Callable[[], list[Case]]:
    """Each case changes one thing and searches again from the recommendation, within its programme."""
    chosen, assessor = decision.recommended, search.assessor
    if chosen is None or not study.decision.sensitivity:
        return list
    anchor = chosen if chosen.option.programme else best_of(c for c in decision.candidates if c.option.programme)
    start = (anchor or chosen).option
    refit = partial(_with_fit, study, assessor)
    cases: list[tuple[Message, Callable[[], Assessor]]] = [
        *(
            (label, partial(_refitted, study, projection, assessor, *change))
            for label, change in _other_fits(projection)
        ),
        *(
            (Message("case_stress", name=named("law", name)), partial(refit, fit))
            for name, fit in projection.stresses.items()
        ),
    ]
    if projection.fit.has_claims:
        cases.append((Message("case_frequency"), partial(refit, projection.fit.more_frequent(_MORE_CLAIMS))))
    if projection.fit.catastrophes:
        dearer = projection.fit.with_dearer_catastrophes(DEARER_CATASTROPHES)
        cases.append((Message("case_catastrophes"), partial(refit, dearer)))
    if projection.fit.has_trend:
        cases.append((Message("case_no_trend"), partial(refit, projection.fit.without_trend)))
    if any(not treaty.proportional for treaty in start.programme):
        cases += [
            (Message(code), partial(replace, assessor, engine=assessor.engine.in_market(factor=factor)))
            for code, factor in _PRICES.items()
        ]
    for code, factor in CAPITALS.items():
        cases.append((Message(code), partial(assessor.with_company, capital=factor * assessor.capital)))
    finish = submit(partial(_run_case, chosen.option, start, search.options[0]), cases)
    worst = projection.models.set_index("model")["one_in_200"]
    milder = [str(named("law", name)) for name in projection.stresses if worst[name] < worst["expected"]]
    return lambda: [
        _no_stress(case, chosen)
        if case.label.code == "case_stress" and str(case.label.values["name"]) in milder
        else case
        for case in finish()
    ]


def _no_stress(case: Case, chosen: Candidate) -> Case:
    """A model with a lighter gross year is still a stress if it is worse for the recommendation."""
    return (
        case
        if case.ruin > chosen.ruin_probability_upper * _WORSE
        else replace(case, label=Message("case_milder", **case.label.values))
    )


def _other_fits(projection: Projection) -> list[tuple[Message, tuple[Claims, dict[str, object]]]]:
    claims, tail, options = projection.evidence.claims, projection.evidence.tail, projection.options
    if claims is None or tail is None or projection.fit.claim.size.source is None:
        return []
    table, top = claims.table, np.sort(claims.table["as_if"].to_numpy())[::-1]
    fits: list[tuple[Message, tuple[Claims, dict[str, object]]]] = []
    if options.severity == "auto":
        for count in (tail.exceedances / 2, min(2 * tail.exceedances, 0.9 * len(top))):
            threshold = max(threshold_keeping(top, count), claims.history.complete_above)
            if count >= 10 and threshold != tail.threshold:
                fits.append((Message("case_threshold", threshold=threshold), (claims, {"threshold": threshold})))
        if not tail._censored.any() and projection.fit.model.portfolio is None:
            other = "pwm" if options.estimator == "mle" else "mle"
            fits.append((Message(f"case_{other}"), (claims, {"threshold": tail.threshold, "estimator": other})))
    if claims.history.next_year:
        factor = (1 + _MORE_INFLATION) ** (claims.history.next_year - table["year"].fillna(table["year"].mean()))
        dearer = table.assign(as_if=table["as_if"] * factor)
        threshold = threshold_keeping(np.sort(dearer["as_if"].to_numpy())[::-1], tail.exceedances)
        fits.append((Message("case_inflation"), (replace(claims, table=dearer), {"threshold": threshold})))
    fewer = replace(claims, table=table.drop(table["as_if"].idxmax()))
    return [*fits, (Message("case_without_largest"), (fewer, {"threshold": tail.threshold}))]


def _refitted(
    study: Study, projection: Projection, assessor: Assessor, claims: Claims, changes: dict[str, object]
) -> Assessor:
    options = projection.options.model_copy(update=changes)
    evidence = replace(projection.evidence, claims=claims, tail=fit_tail(claims, options).fit)
    return _with_fit(study, assessor, fit_model(evidence, options, RemarkLog(), like=projection.fit))


def _with_fit(study: Study, assessor: Assessor, fit: ModelFit) -> Assessor:
    return replace(assessor, model=fit.model, adverse=adverse_sets_for(fit, study))


def _run_case(chosen: Option, start: Option, gross: Option, case: tuple[Message, Callable[[], Assessor]]) -> Case:
    label, prepare = case
    try:
        assessor = prepare()
        if assessor.model.unbounded_shape >= 1:
            return Case(label, failure=Message("no_mean", shape=assessor.model.unbounded_shape))
        check_supported(start.source, assessor.model)
        unchanged, bare = assessor.assess([chosen, gross])
        climb = Climb(assessor, start, [unchanged] if chosen.programme else [], _COARSER)
        climb.until_safe(start.point)
        choice = best_of(each for each in (unchanged, bare, *climb.candidates) if each.feasible)
        if choice and choice is not bare and unchanged.feasible and not climb.gained(unchanged, choice):
            choice = unchanged
        return Case(label, choice, unchanged.ruin_probability_upper)
    except InputError as error:
        return Case(label, failure=error.message)
