"""What must be said beside a decision."""

import math

from evt.core.messages import Message, RemarkLog
from evt.retention.candidates import Candidate
from evt.retention.decision import Decision
from evt.retention.search import Option
from evt.study.settings.schema import Study
from evt.study.stages.search import Search

_FEWEST_RUINED_YEARS = 100


def comment_on_decision(study: Study, search: Search, decision: Decision, doubted: bool, remarks: RemarkLog) -> None:
    options, given = study.decision, study.decision.model_fields_set
    if (
        not {"acquisition_expense", "admin_expense"} & study.company.model_fields_set
        and search.assessor.company.premium
    ):
        remarks.assume("no_expenses")
    if not {"ruin_probability", "confidence", "horizon", "ruin_basis"} <= given:
        remarks.assume("safety_default", test=safety_test(study, doubted))
    if options.objective == "value" and not {"cost_of_capital", "objective"} <= given:
        remarks.assume("objective_default", rate=options.cost_of_capital)
    remarks.assume("prices_fixed")
    comment_on_prices(decision, remarks)
    comment_on_missing(decision, remarks)
    if any(math.isinf(each.required_capital) for each in decision.candidates):
        remarks.warn("no_capital_suffices")
    needed = _FEWEST_RUINED_YEARS / options.ruin_probability
    if any(each.priced.simulated for each in decision.candidates) and study.model.simulated_years < needed:
        remarks.warn("few_ruined_years", years=study.model.simulated_years, needed=needed)
    chosen = decision.recommended
    if chosen:
        remarks.warn_of(at_ends(chosen.option))
    if chosen and (unmet := [check for check in chosen.rules if not check.met]):
        remarks.warn(
            "rules_unmet",
            rules=[Message("ratio_of", rule=Message(f"rule_{check.rule}"), ratio=check.ratio) for check in unmet],
        )
    if decision.featured and decision.featured.expected_result < 0:
        remarks.warn("expected_loss", result=decision.featured.expected_result)
    if chosen and math.isinf(chosen.largest_net_claim) and math.isfinite(chosen.retention):
        remarks.warn("overflow_unbounded")
    if chosen and any(check.binding and check.rule.startswith("retention_") for check in chosen.rules):
        _comment_on_overflow(chosen, remarks)


def at_ends(option: Option) -> list[Message]:
    return [Message(f"at_{end}_end", term=treaty.term_name, treaty=treaty.name) for treaty, end in option.ends]


def _comment_on_overflow(chosen: Candidate, remarks: RemarkLog) -> None:
    """The rules judge the retention by design, which a claim above the top of the cover would pass."""
    over = chosen.largest_net_claim / chosen.retention if 0 < chosen.retention < math.inf else 1.0
    for check in chosen.rules:
        if check.binding and check.rule.startswith("retention_") and check.ratio * over > check.limit * (1 + 1e-6):
            remarks.warn("rule_met_by_design", rule=Message(f"rule_{check.rule}"), most=chosen.largest_net_claim)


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
