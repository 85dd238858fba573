"""What a board asks of the answer: its ruin, its layers, its sensitivity, and what it would have done in the past."""

from dataclasses import replace

from evt.core.errors import InputError
from evt.core.messages import RemarkLog
from evt.projection.fitting.fit import ASSUMED_CURVE
from evt.retention.adverse_scenarios import AdverseTest, adverse_test
from evt.retention.allocation import allocate_capital
from evt.retention.candidates import Candidate
from evt.retention.prices import most_worth_paying
from evt.study.findings import Decided, Review, Reviewed
from evt.study.stages.catastrophes import net_catastrophes
from evt.study.stages.cessions import CededListing, cede_listing
from evt.study.stages.layers import bridges, featured_layers, quoted_covers
from evt.study.stages.long_tail import at_nominal_value, recoveries_due
from evt.study.stages.ruin import analyse_ruin, model_error_bound
from evt.study.stages.sensitivity import submit_cases, submit_markets


def review(found: Decided) -> Reviewed:
    decision, remarks = found.decision, RemarkLog()
    cases, markets = submit_cases(found), submit_markets(found)
    has_premium = found.account.company.premium is not None
    ruin = analyse_ruin(found.study, decision.evaluator, decision.shown, False, remarks) if has_premium else None
    answer = _of_the_featured(found, decision.featured, remarks) if decision.featured else Review()
    catastrophes = net_catastrophes(decision, remarks)
    answer = replace(answer, quoted=quoted_covers(found), bridge=bridges(found, decision.featured or decision.gross))
    answer = replace(answer, sensitivity=cases(), markets=markets(), catastrophes=catastrophes)
    return Reviewed(**found.carried(remarks.collected()), ruin=ruin, review=answer, stand_alone={})


def _of_the_featured(found: Decided, featured: Candidate, remarks: RemarkLog) -> Review:
    for line, own in zip(found.lines, featured.lines, strict=False):
        has_layers = any(treaty.is_per_risk_layer for treaty in own.priced.programme)
        if line.projection.fit.model.portfolio and line.study.model.exposure_curve is None and has_layers:
            remarks.assume("exposure_curve_assumed", c=ASSUMED_CURVE)
    adverse = _adverse(found, featured, remarks)
    rules = found.study.decision.rules
    if set(type(rules).model_fields) - rules.model_fields_set - {"binding"}:
        remarks.assume("rules_default")
    layers = featured_layers(found, featured, remarks)
    if most := most_worth_paying(found.evaluator, found.decision):
        layers["most_worth_paying"] = most
    first = found.lines[0].projection
    bound = model_error_bound(first.fit.model, featured, first.evidence.claims) if found.account.is_one_line else None
    allocation = allocate_capital(found.decision.evaluator, featured) if found.by_line else None
    cessions = _in_the_past(found, remarks) if found.account.is_one_line else []
    answer = Review(layers=layers, adverse=adverse, model_error=bound, cessions=cessions, allocation=allocation)
    return replace(answer, nominal=at_nominal_value(found, featured), recoveries_due=recoveries_due(found, featured))


def _adverse(found: Decided, featured: Candidate, remarks: RemarkLog) -> AdverseTest | None:
    """The test of simultaneous claims, for the line that fares worst in it. It needs sums insured."""
    options, tests = found.study.decision.adverse, []
    for line, own in zip(found.lines, featured.lines, strict=False):
        if (risks := line.projection.evidence.risks()) is not None:
            payments, seed = line.projection.fit.model.payments, found.study.seed
            tests.append(adverse_test(own.priced.programme, risks, payments, found.own_funds, options, seed))
    if not tests:
        return None
    test = max(tests, key=lambda each: (each.endangered, each.worst))
    code = "adverse_fixed" if options.damage_ratio else "adverse_uniform"
    remarks.assume(code, risks=test.risks, ratio=options.damage_ratio, funds=found.own_funds)
    if not test.met:
        remarks.warn("adverse_fails", risks=test.risks, share=test.endangered, tolerance=options.tolerance)
    return test


def _in_the_past(found: Decided, remarks: RemarkLog) -> list[CededListing]:
    """The line's actual claims through each programme that the report shows.

    A programme is left out where the listing lacks events or sums insured that the model was given another way.
    """
    evidence, premium, ceded = found.lines[0].projection.evidence, found.account.premium, []
    payments, tabled = found.lines[0].projection.fit.model.payments, bool(found.perils)
    for candidate in found.decision.shown.values():
        if evidence.recorded is not None and candidate.choice.programme:
            option, prices = candidate.choice.only, [cover.price for cover in candidate.priced.covers]
            try:
                ceded.append(cede_listing(evidence.recorded, payments, option, premium, prices, RemarkLog(), tabled))
            except InputError as error:
                remarks.warn("past_not_ceded", cause=error.message)
    return ceded
