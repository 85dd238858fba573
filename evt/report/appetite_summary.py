"""The appetite and the options, in words and as the two tables of the board's first page."""

import math
from collections.abc import Sequence

import pandas as pd

from evt.core.messages import Message, text_of
from evt.report import price_summary
from evt.report.formats import NEVER_ZERO, Grid, Number, as_text
from evt.retention.board_options import BoardOption
from evt.retention.candidates import Candidate, best_feasible
from evt.retention.constraints import Check
from evt.study.findings import Decided

MISSED = "✗"


def limit_decided(found: Decided) -> list[Message]:
    """Name the limit that decided the answer, and what the appetite costs."""
    decision = found.decision
    if not (decision.unlimited and decision.binding):
        return []
    limit = decision.appetite[decision.binding.name]
    code = "decided_by_assumed" if limit.assumed else "decided_by"
    said = [Message(code, limit=limit.wording, allowed=_allowed(decision.binding))]
    return [*said, Message("appetite_costs", cost=decision.appetite_cost)] if decision.appetite_cost > 0 else said


def without_the_appetite(found: Decided) -> list[Message]:
    """Say what the answer would be with no appetite, and what the data alone would allow."""
    decision = found.decision
    if not decision.unlimited:
        return []
    said = [Message("without_appetite", instead=price_summary.in_brief(decision.unlimited, found))]
    if decision.gross.is_safe:
        said.append(Message("gross_is_safe"))
    elif decision.highest_safe and found.keeps_one_retention:
        said.append(Message("highest_safe", retention=decision.highest_safe.retention))
    return said


def missed_by(check: Check, code: str = "answer_rule_blocks") -> Message:
    """Say which limit or rule fails, and by how much."""
    figure = Message(f"as_{check.unit}", value=check.bound.figure)
    return Message(code, rule=check.wording, figure=figure, allowed=_allowed(check))


def _allowed(check: Check) -> Message:
    limit = Message(f"as_{check.unit}", value=check.bound.limit)
    return Message("no_less_than" if check.bound.is_floor else "no_more_than", limit=limit)


def limits_of(found: Decided) -> list[Check]:
    """The featured candidate's checks that a board must see: the appetite, any other binding limit, and ruin."""
    featured = found.decision.featured
    checks = {check.name: check for check in featured.checks} if featured else {}
    hidden = {"ruin", "confidence"} | {name for name in ("cost",) if name in checks and checks[name].met}
    shown = [c for c in checks.values() if c.name not in hidden and (c.kind == "appetite" or c.bound.binding)]
    on_ruin = [checks["confidence"]] if "confidence" in checks else []
    return [*sorted(shown, key=lambda check: check.kind != "appetite"), *on_ruin]


def limits_grid(found: Decided, checks: Sequence[Check]) -> Grid:
    """A row for each limit: what it allows, the figure without reinsurance, today and as proposed, and if it is met."""
    decision, language = found.decision, found.study.language
    columns = {"no_reinsurance": decision.gross, "label_current": decision.current}
    columns = {code: each for code, each in columns.items() if each and each is not decision.featured}
    columns["label_proposed" if decision.recommended else "label_nearest"] = decision.featured
    rows = [[Message(code).text(language) for code in ("col_appetite_limit", "col_allowed", *columns, "col_met")]]
    for check in checks:
        allowed = Number.of(check.bound.limit, check.unit, language, before="≥" if check.bound.is_floor else "≤")
        figures = [_figure(each, check.name, language) for each in columns.values() if each]
        rows.append([_name(check, found), allowed, *figures, Message("yes" if check.met else "no").text(language)])
    return rows if checks else []


def under_the_limits(found: Decided) -> list[Message]:
    """The capital that the limits are shares of; and what the limit on one risk does not look at."""
    said, chosen = [Message("note_capital", capital=found.account.capital)], found.decision.recommended
    is_limited = chosen and any(check.name == "one_risk" for check in chosen.appetite)
    if (
        chosen
        and is_limited
        and chosen.choice.programme
        and chosen.largest_net_claim > 1.01 * chosen.figures["one_risk"]
    ):
        code = "note_above_the_cover" if chosen.largest_net_claim < math.inf else "note_above_the_cover_unlimited"
        said.append(Message(code, most=chosen.largest_net_claim))
    return said


def _name(check: Check, found: Decided) -> str:
    name, confidence = check.wording, found.study.decision.confidence
    if check.name == "confidence":
        is_held = found.account.has_parameter_risk
        name = Message("row_ruin_probability_upper" if is_held else "col_ruin_probability", confidence=confidence)
    elif check.kind == "appetite" and found.decision.appetite[check.name].assumed:
        name = Message("limit_assumed", limit=name)
    return Message("joined", parts=name).label(found.study.language)


def _figure(candidate: Candidate, name: str, language: str) -> str:
    check = next((each for each in candidate.checks if each.name == name), None)
    if check is None:
        return "–"
    figure = max(check.bound.figure, NEVER_ZERO) if name in ("confidence", "stress") else check.bound.figure
    figure = max(figure, 0.0) if name.startswith("loss_") else figure  # a year with a profit loses no capital
    return Number.of(figure, check.unit, language, after="" if check.met else MISSED)


def next_choice(found: Decided) -> BoardOption | None:
    """The best other option that meets every limit, or else the one that comes nearest."""
    others = [each for each in found.options if each.candidate is not found.decision.featured]
    best = best_feasible(each.candidate for each in others)
    nearest = max(others, key=lambda each: (each.candidate is best, each.candidate.standing), default=None)
    return nearest if found.decision.recommended else None


def option_name(option: BoardOption, found: Decided) -> str:
    """Its label, with the name of its programme where the slip or the label does not say it."""
    label, language = Message(f"option_{option.label}"), found.study.language
    named = found.account.is_one_line and option.label not in ("recommended", "nearest", "current", "no_reinsurance")
    return f"{label.text(language)}: {option.candidate.choice.name}" if named else text_of(label, language)


def options_grid(found: Decided, options: Sequence[BoardOption]) -> Grid:
    """A row for each option. Empty if there is nothing to choose between."""
    rows = []
    for option in options:
        candidate = option.candidate
        figures = {name: candidate.figures[name] for name in ("reinsurance_cost", "result_1_in_200", "value")}
        ruin = {"ruin_probability_upper": candidate.ruin_probability_upper}
        verdict = {"met": candidate.feasible} if found.decision.recommended else ruin  # else none is within the limits
        rows.append({"label": option_name(option, found), **_kept(candidate, found), **figures, **verdict})
    return as_text("brief", pd.DataFrame(rows), found.study.language) if len(rows) > 1 else []


def _kept(candidate: Candidate, found: Decided) -> dict[str, float]:
    """The retention; or, where there is no single one, the net cost of one risk and of one event."""
    if found.keeps_one_retention:
        return {"retention": candidate.retention}
    kept = {"one_risk": candidate.figures["one_risk"]} if found.account.has_single_risks else {}
    for check in (each for each in candidate.appetite if each.name == "one_event" and math.isfinite(each.bound.figure)):
        kept["one_event"] = check.bound.figure * found.account.capital
    return kept
