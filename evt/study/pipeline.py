"""read -> fit the tail -> project next year -> apply treaties -> measure ruin -> recommend."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace

from evt.errors import FitError, InputError, require
from evt.execution import spread, using
from evt.messages import Message, Remarks
from evt.projection.engine import Engine
from evt.projection.evidence import Evidence
from evt.projection.experience import layer_prices
from evt.projection.fitting import ASSUMED_CURVE
from evt.projection.options import StatedCount, StatedLaw
from evt.reinsurance.treaties import PerRiskXL, Surplus
from evt.retention.candidates import Candidate
from evt.retention.decision import Decision, decide
from evt.retention.options import GROSS
from evt.retention.rules import adverse_test
from evt.retention.search import combinations, count_options
from evt.study.cessions import Ceded, cede_listing, needs_prices
from evt.study.choosing import comment_on_decision, named_programmes, plan_search
from evt.study.findings import Findings
from evt.study.inputs import Inputs, read_inputs
from evt.study.projecting import project
from evt.study.result import Result
from evt.study.ruin_analysis import analyse_ruin, model_error_bound
from evt.study.sensitivity import sensitivity
from evt.study.settings import Study
from evt.study.tail_analysis import TailAnalysis, comment_on, fit_tail

Progress = Callable[[str], None]
_MOST_CEDED = 200


def _silent(_: str) -> None:
    """The progress of a run that shows none."""


def run(study: Study, *, executor: Executor | None = None) -> Result:
    """The whole job. Work goes to `executor`, by default a pool of threads; the numbers do not depend on it."""
    require(isinstance(study, Study), "run takes a study: use evt.run(evt.load_study(path)).")
    with using(executor):
        return Result(run_study(study))


def ruin_study(study: Study) -> Result:
    """What `evt ruin` finds: ruin by capital and horizon on every basis, gross and net."""
    with using(None):
        return Result(ruin(study))


def run_study(study: Study, progress: Progress = _silent) -> Findings:
    found = recommend(study, progress)
    progress("test")
    found = _examine(found)
    if study.lines:
        progress("lines")
        lines = spread(_run_line, [(line.name, study.for_line(line)) for line in study.lines])
        found = replace(found, lines=dict(zip((line.name for line in study.lines), lines, strict=True)))
    return found


def recommend(study: Study, progress: Progress = _silent) -> Findings:
    remarks = Remarks()
    count_options(study.programmes, study.model.simulated_years, study.model.engine == "simulation")
    progress("read")
    inputs = read_inputs(study, remarks)
    progress("tail")
    tail = _tail(study, inputs, remarks)
    progress("project")
    projection = project(evidence_of(study, inputs, tail, remarks), study, remarks)
    progress("search")
    search = plan_search(study, projection, remarks)
    decision = decide(search.assessor, search.options, remarks)
    comment_on_decision(study, search, decision, remarks)
    return Findings(study, remarks, inputs, tail, projection, search, decision)


def check(study: Study) -> Findings:
    remarks = Remarks()
    if study.claims.file is None and study.policies.file is None:
        raise InputError(Message("no_listing"))
    return Findings(study, remarks, read_inputs(study, remarks))


def fit(study: Study) -> Findings:
    found = check(study)
    if found.inputs.claims is None:
        raise InputError(Message("no_listing"))
    tail = fit_tail(found.inputs.claims, study.model)
    comment_on(tail, found.remarks)
    return replace(found, tail=tail)


def ruin(study: Study, progress: Progress = _silent) -> Findings:
    if study.ruin.waits and study.claims.file is None and not isinstance(study.model.frequency, StatedCount):
        frequency = StatedCount(mean=1 / study.ruin.waits.law().mean())
        study = study.model_copy(update={"model": study.model.model_copy(update={"frequency": frequency})})
    found = recommend(study, progress)
    assert found.search and found.decision
    if found.search.assessor.company.premium is None:
        raise InputError(Message("missing_premium"))
    progress("ruin")
    shown = _shown(found.decision)
    for candidate in found.decision.candidates if study.programmes else ():
        if sum(each.option.source is candidate.option.source for each in found.decision.candidates) == 1:
            shown.setdefault(candidate.option.name, candidate)
    return replace(found, ruin=analyse_ruin(study, found.search.assessor, shown, True, found.remarks))


def cede(study: Study) -> Findings:
    found, programmes = check(study), named_programmes(study)
    inputs, remarks = found.inputs, found.remarks
    if inputs.claims is None:
        raise InputError(Message("no_listing"))
    searched = [
        programme for programme in programmes if any(treaty.choices == "search" for treaty in programme.treaties)
    ]
    if len(searched) == len(programmes):
        raise InputError(Message("nothing_to_cede"))
    if searched:
        remarks.warn("searches_not_ceded", names=[programme.name for programme in searched])
    count_options([programme for programme in programmes if programme not in searched], 0, False)
    options = [option for programme in programmes if programme not in searched for option in combinations(programme)]
    if len(options) > _MOST_CEDED:
        raise InputError(Message("search_too_large", count=len(options), most=_MOST_CEDED))
    premium, prices = _premium(study, inputs, remarks) or math.nan, {}
    unpriced = [option for option in options if needs_prices(option.programme)]
    try:
        if unpriced:
            model = project(
                evidence_of(study, inputs, _tail(study, inputs, Remarks()), Remarks()), study, Remarks()
            ).fit.model
            engine = Engine(premium, study.company.expenses, "auto", study.model.simulated_years, study.seed)
            for position, priced, _ in engine.price(model, [option.programme for option in unpriced]):
                prices[id(unpriced[position])] = [cover.price.premium for cover in priced.covers]
                remarks.assume_all([message for cover in priced.covers for message in cover.price.assumptions])
    except InputError as error:
        remarks.warn("no_modelled_prices", cause=error.message)
    return replace(
        found, cessions=[cede_listing(inputs, option, premium, prices.get(id(option)), remarks) for option in options]
    )


def evidence_of(study: Study, inputs: Inputs, tail: TailAnalysis | None, remarks: Remarks) -> Evidence:
    by_class = any(
        isinstance(t, Surplus) and t.table_of_lines for programme in study.programmes for t in programme.treaties
    )
    return Evidence(
        inputs.claims, inputs.policies, tail.fit if tail else None, _premium(study, inputs, remarks), by_class
    )


def _premium(study: Study, inputs: Inputs, remarks: Remarks) -> float | None:
    if study.company.premium is None and inputs.policies and inputs.policies.premium:
        remarks.assume("premium_from_policies", premium=inputs.policies.premium)
        return inputs.policies.premium
    return study.company.premium


def _tail(study: Study, inputs: Inputs, remarks: Remarks) -> TailAnalysis | None:
    """A study that states its law of size goes on without a tail where the listing cannot give one."""
    if inputs.claims is None:
        return None
    try:
        tail = fit_tail(inputs.claims, study.model)
    except FitError as error:
        if not isinstance(study.model.severity, StatedLaw) and study.model.severity != "swiss_re":
            raise
        remarks.warn("tail_not_fitted", cause=error.message)
        return None
    comment_on(tail, remarks)
    return tail


def _shown(decision: Decision) -> dict[str, Candidate]:
    shown = {GROSS: decision.gross}
    return shown | {each.option.name: each for each in (decision.current, decision.featured) if each}


def _examine(found: Findings) -> Findings:
    """What a board asks of the answer: its layers, its ruin, its sensitivity, and what it would have done
    in the past.
    """
    study, remarks, claims = found.study, found.remarks, found.inputs.claims
    assert found.projection and found.search and found.decision
    projection, search, decision = found.projection, found.search, found.decision
    assessor, featured = search.assessor, decision.featured
    if assessor.company.premium is not None:
        found = replace(found, ruin=analyse_ruin(study, assessor, _shown(decision), False, remarks))
    if featured is None:
        return found
    model, risks, curve = assessor.model, projection.evidence.risks(), study.model.exposure_curve
    if model.portfolio and curve is None and any(isinstance(treaty, PerRiskXL) for treaty in featured.priced.programme):
        remarks.assume("exposure_curve_assumed", c=ASSUMED_CURVE)
    own_funds, adverse = study.company.own_funds or assessor.capital, None
    if risks is not None:
        adverse = adverse_test(featured.priced.programme, risks, own_funds, study.decision.adverse, study.seed)
        ratio = study.decision.adverse.damage_ratio
        remarks.assume(
            "adverse_fixed" if ratio else "adverse_uniform", risks=adverse.risks, ratio=ratio, funds=own_funds
        )
        if not adverse.met:
            remarks.warn(
                "adverse_fails",
                risks=adverse.risks,
                share=adverse.endangered,
                tolerance=study.decision.adverse.tolerance,
            )
    if set(type(study.decision.rules).model_fields) - study.decision.rules.model_fields_set - {"binding"}:
        remarks.assume("rules_default")
    return replace(
        found,
        sensitivity=sensitivity(study, projection, search, decision),
        layers=layer_prices(featured.priced, model, claims, curve or ASSUMED_CURVE),
        adverse=adverse,
        model_error=model_error_bound(model, featured, claims),
        cessions=[ceded for each in _shown(decision).values() if (ceded := _in_the_past(found, each))],
    )


def _in_the_past(found: Findings, candidate: Candidate) -> Ceded | None:
    """None where the listing lacks the events or the sums insured that the projection was given another way."""
    if found.inputs.claims is None or found.search is None or not candidate.option.programme:
        return None
    prices = [cover.price.premium for cover in candidate.priced.covers]
    try:
        return cede_listing(found.inputs, candidate.option, found.search.assessor.engine.premium, prices, Remarks())
    except InputError as error:
        found.remarks.warn("past_not_ceded", cause=error.message)
        return None


def _run_line(line: tuple[str, Study]) -> Findings:
    try:
        return run_study(line[1])
    except InputError as error:
        raise InputError(Message("in_line", name=line[0], what=error.message)) from error
