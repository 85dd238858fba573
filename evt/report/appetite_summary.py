"""What the appetite did to the answer, in words and in two small tables."""

import math

from evt.core import amounts
from evt.core.messages import Message
from evt.report import price_summary
from evt.report.formats import as_text
from evt.retention.candidates import Candidate
from evt.retention.constraints import Check
from evt.study.findings import Decided
from evt.study.results.appetite_tables import options_table


def what_decided(found: Decided) -> list[Message]:
    """Name the limit that decided the answer, what the appetite costs, and what the data alone would allow."""
    decision, said = found.decision, []
    if decision.unlimited and decision.binding:
        limit = decision.appetite[decision.binding.name]
        code = "decided_by_assumed" if limit.assumed else "decided_by"
        said.append(Message(code, limit=limit.wording, allowed=_allowed(decision.binding)))
        if decision.appetite_cost > 0:
            instead = price_summary.in_brief(decision.unlimited, found)
            said.append(Message("appetite_costs", cost=decision.appetite_cost, instead=instead))
        if decision.gross.is_safe:
            said.append(Message("gross_is_safe"))
        elif decision.highest_safe and found.keeps_one_retention:
            said.append(Message("highest_safe", retention=decision.highest_safe.retention))
    return said


def missed_by(check: Check) -> Message:
    """Say which limit or rule fails, and by how much."""
    figure = Message(f"as_{check.unit}", value=check.bound.figure)
    return Message("answer_rule_blocks", rule=check.wording, figure=figure, allowed=_allowed(check))


def _allowed(check: Check) -> Message:
    limit = Message(f"as_{check.unit}", value=check.bound.limit)
    return Message("no_less_than" if check.bound.is_floor else "no_more_than", limit=limit)


def limits_grid(found: Decided, columns: dict[str, Candidate]) -> list[list[str]]:
    """A header, then a row for each limit: what it allows, and the figure of each of these candidates."""
    decision, language = found.decision, found.study.language
    header = [Message(code).text(language) for code in ("col_appetite_limit", "col_allowed", *columns)]
    rows = []
    for number, check in enumerate(decision.featured.appetite if decision.featured else ()):
        limit = decision.appetite[check.name]
        name = Message("limit_assumed", limit=limit.wording) if limit.assumed else limit.wording
        allowed = ("≥ " if check.bound.is_floor else "≤ ") + amounts.percent(check.bound.limit, language)
        figures = [_figure(each.appetite[number], language) for each in columns.values()]
        rows.append([name.label(language), allowed, *figures])
    return [header, *rows] if rows else []


def _figure(check: Check, language: str) -> str:
    figure = amounts.percent(check.bound.figure, language) if math.isfinite(check.bound.figure) else "–"
    return figure if check.met else Message("limit_missed", figure=figure).text(language)


def options_grid(found: Decided) -> list[list[str]]:
    """A header, then a row for each option. Empty if there is nothing to choose between."""
    table = options_table(found)
    columns = ["label", "terms", "reinsurance_outlay", "result_1_in_200", "value", "feasible"]
    return as_text("options", table[columns], found.study.language) if len(table) > 1 else []
