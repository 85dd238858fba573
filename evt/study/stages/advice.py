"""What must be said beside a decision."""

import math

from evt.core.messages import Message, RemarkLog, of_line
from evt.retention.candidates import Candidate
from evt.retention.decision import Decision
from evt.study.findings import Projected
from evt.study.settings.schema import FORMAT, Study

_FEWEST_RUINED_YEARS = 100
_TINY = 1e-4  # of the capital


def comment_on_decision(found: Projected, decision: Decision, remarks: RemarkLog) -> None:
    study, account = found.study, found.account
    options, given = study.decision, study.decision.model_fields_set
    comment_on_tie(decision, remarks)
    expenses = {"acquisition_expense", "admin_expense"}
    if account.company.premium and any(not expenses & line.study.company.model_fields_set for line in found.lines):
        remarks.assume("no_expenses")
    if not {"ruin_probability", "confidence", "horizon", "ruin_basis"} <= given:
        remarks.assume("safety_default", test=safety_test(study, account.has_parameter_risk))
    if options.objective == "value" and not {"cost_of_capital", "objective"} <= given:
        remarks.assume("objective_default", rate=options.cost_of_capital)
    comment_on_appetite(study, decision, remarks)
    remarks.assume("prices_fixed")
    comment_on_prices(decision, remarks)
    comment_on_missing(decision, remarks)
    if any(math.isinf(each.required_capital) for each in decision.candidates):
        remarks.warn("no_capital_suffices")
    needed = _FEWEST_RUINED_YEARS / options.ruin_probability
    if any(each.priced.simulated for each in decision.candidates) and account.engine.simulated_years < needed:
        remarks.warn("few_ruined_years", years=account.engine.simulated_years, needed=needed)
    if decision.recommended:
        _comment_on_terms(decision.recommended, remarks)
    if decision.featured and decision.featured.expected_result < 0:
        remarks.warn("expected_loss", result=decision.featured.expected_result)
    if decision.recommended:
        _comment_on_overflow(decision.recommended, remarks)


def comment_on_appetite(study: Study, decision: Decision, remarks: RemarkLog) -> None:
    """Say which limits are assumed, which of those gave way, and which stated one could not be tested."""
    tested = {check.name for check in decision.gross.appetite}
    for limit in (each for each in decision.appetite.limits if each.assumed and each.name in tested):
        first = limit.allowed / 2**limit.doubled
        remarks.assume(f"assumed_{limit.name}", allowed=first)
        if limit.doubled:
            why = Message("doubled_for_profit" if limit.for_profit else "doubled_for_safety")
            remarks.warn(
                "limit_doubled", limit=limit.wording, first=first, allowed=limit.allowed, why=why, key=limit.name
            )
        elif not limit.binding:
            remarks.assume("limit_not_applied", limit=limit.wording, allowed=first, key=limit.name)
    if "one_event" in decision.appetite.names - decision.appetite.assumed and not decision.evaluator.account.has_events:
        remarks.warn("no_events_to_limit")
    if study.format < FORMAT and not decision.appetite.limits:
        remarks.assume("format_2")
    if decision.evaluator.account.other_risks:
        company = study.company
        for name, loss in company.other_risks.items():
            if 0 < loss < _TINY * (company.capital or 0.0):
                remarks.warn("other_risk_tiny", name=name, value=loss)
        remarks.assume(
            "other_risks_assumed", names=list(company.other_risks), correlation=company.other_risks_correlation
        )


def _comment_on_terms(chosen: Candidate, remarks: RemarkLog) -> None:
    for position, name in chosen.choice.written:
        for treaty, end in chosen.choice.options[position].ends:
            remarks.warn_of([of_line(name, Message(f"at_{end}_end", term=treaty.term_name, treaty=treaty.name))])
    if unmet := [check for check in chosen.rules if not check.met]:
        rules = [
            Message("ratio_of", rule=check.wording, ratio=Message(f"as_{check.unit}", value=check.bound.figure))
            for check in unmet
        ]
        remarks.warn("rules_unmet", rules=rules)


def _comment_on_overflow(chosen: Candidate, remarks: RemarkLog) -> None:
    """The rules judge the retention by design, which a claim above the top of the cover would pass."""
    if math.isinf(chosen.largest_net_claim) and math.isfinite(chosen.retention):
        remarks.warn("overflow_unbounded")
    over = chosen.largest_net_claim / chosen.retention if 0 < chosen.retention < math.inf else 1.0
    for check in (each for each in chosen.rules if each.bound.binding and each.name.startswith("retention_")):
        if check.bound.figure * over > check.bound.limit * (1 + 1e-6):
            remarks.warn("rule_met_by_design", rule=check.wording, most=chosen.largest_net_claim)


def comment_on_tie(decision: Decision, remarks: RemarkLog) -> None:
    if decision.tied > 1:
        remarks.warn("tie_within_noise", count=decision.tied)


def comment_on_missing(decision: Decision, remarks: RemarkLog) -> None:
    for setting in decision.missing:
        remarks.warn(f"missing_{setting.partition('.')[2]}")


def comment_on_prices(decision: Decision, remarks: RemarkLog) -> None:
    for candidate in decision.candidates:
        for cover in candidate.priced.covers:
            remarks.assume_all(cover.price.assumptions)
            remarks.warn_of(cover.price.warnings)


def safety_test(study: Study, uncertain: bool) -> Message:
    """The test that a candidate must pass, in words."""
    options = study.decision
    several_years = options.horizon > 1 and options.ruin_basis != "ultimate"
    when = Message(f"when_{options.ruin_basis}{'s' if several_years else ''}", years=options.horizon)
    code = "test_confident" if uncertain and options.confidence else "test_fitted"
    return Message(code, target=options.ruin_probability, when=when, confidence=options.confidence)
