"""The sections of the appendix on the choice, the programmes, ruin, sensitivity and the rules."""

import math

import pandas as pd

from evt.core import amounts
from evt.core.messages import Message
from evt.report import account_summary, summary
from evt.report.document import Document
from evt.report.formats import as_text, worded
from evt.report.ruin_grid import ruin_grid
from evt.retention.appetite import ON_ONE_LOSS
from evt.retention.candidates import Candidate, efficient
from evt.retention.decision import Decision
from evt.study.findings import Reviewed

_INDEPENDENT_OPINION = 0.05
_MOST_PROGRAMMES = 25


def choice(page: Document, found: Reviewed) -> None:
    """Add why the answer was chosen, its figures beside today's, and each option's terms."""
    figures = summary.side_by_side(found)
    if len(figures) < 2:
        return
    page.section("section_choice" if found.decision.featured else "section_gross")
    page.bullets("", summary.reasons(found))
    page.grid(figures, Message("caption_side_by_side"), strong_column=1 if found.decision.featured else -1)
    if len(options := found.options) > 1:
        table = _with_verdicts(page.tables["options"], [each.candidate for each in options], page, in_full=True)
        columns = ["label", "terms", "reinsurance_outlay", "expected_result", "fails"]
        page.table("options", columns, Message("caption_options"), rows=table, left=2)
    if any(check.name in ON_ONE_LOSS for check in found.decision.gross.appetite):
        page.paragraph(Message("caption_appetite"))


def _with_verdicts(table: pd.DataFrame, candidates: list[Candidate], page: Document, in_full: bool) -> pd.DataFrame:
    """The table of these candidates with what rules each out, and with the study's name for it before its terms.

    Unless `in_full`, a named programme of several treaties has only its name and what it keeps.
    """
    given, terms = {each.name for each in page.found.study.programmes}, []
    for each, words in zip(candidates, table["terms"], strict=True):
        is_named = each.choice.name in given
        if is_named and not in_full and len(each.choice.programme) > 1 and each.retention < math.inf:
            words = page.text(Message("change_keep", retention=each.retention))
        terms.append(f"{each.choice.name}: {words}" if is_named else words)
    return table.assign(terms=terms, fails=[_ruled_out_by(each, page) for each in candidates])


def _ruled_out_by(candidate: Candidate, page: Document) -> str:
    """The limit that it misses most, or that it is only there for comparison."""
    if candidate.fails:
        return Message("joined", parts=candidate.worst_fail.wording).label(page.language)
    return "–" if candidate.choice.recommend else page.text(Message("for_comparison"))


def lines_alone(page: Document, found: Reviewed) -> None:
    if found.stand_alone:
        page.section("section_lines")
        columns = ["line", "terms", "retention", "capital", "ruin_probability_upper"]
        page.table("lines", columns, Message("caption_lines"), left=2)


def catastrophes(page: Document, found: Reviewed) -> None:
    if found.review.catastrophes is None:
        return
    page.section("section_catastrophes")
    page.paragraph(*account_summary.tables_read(found), *account_summary.cat_towers(found))
    page.figure("catastrophes", Message("caption_catastrophes_figure"))
    page.table("catastrophes", found.review.catastrophes.losses.columns, Message("caption_catastrophes"), left=0)


def programmes(page: Document, found: Reviewed) -> None:
    decision, featured = found.decision, found.decision.featured
    if len(decision.candidates) < 2:
        return
    page.section("section_programmes")
    _best_of_each(page, decision)
    page.figure("retention", Message("caption_retention"))
    kept = ["retention"] if found.account.is_one_line else []
    page.table("markets", ["market", "terms", *kept, "reinsurance_outlay", "value"], Message("caption_markets"), left=2)
    if featured and featured.choice.programme:
        code = "caption_structure" if featured.largest_net_claim < math.inf else "caption_structure_unlimited"
        page.figure("structure", Message(code, most=featured.largest_net_claim))


def _best_of_each(page: Document, decision: Decision) -> None:
    """Tabulate each programme's best candidate, or its middle one if no candidate is featured."""
    candidates, featured = decision.candidates, decision.featured

    def standing(row: int) -> tuple[bool, bool, float]:
        each = candidates[row]
        return each is featured, each.feasible, each.merit if each.feasible else -each.required_capital

    families: dict[str, list[int]] = {}
    for position, each in enumerate(candidates):
        families.setdefault(each.choice.name, []).append(position)
    best = [max(rows, key=standing) if featured else rows[len(rows) // 2] for rows in families.values()]
    best = best[:_MOST_PROGRAMMES]
    table = _with_verdicts(page.tables["candidates"].iloc[best], [candidates[row] for row in best], page, in_full=False)
    columns = ["terms", "reinsurance_outlay", "expected_result", "required_capital", "value", "ruin_probability_upper"]
    columns = [*columns, "fails"] if featured else [*columns[:2], "net_mean", *columns[2:]]
    caption = [Message("caption_best_of_each" if featured else "caption_one_of_each", count=len(candidates))]
    caption += _not_chosen(decision, page)
    strong = next((number for number, row in enumerate(best, 1) if candidates[row] is featured), -1)
    page.table("candidates", columns, *caption, rows=table, strong_rows=[strong])


def _not_chosen(decision: Decision, page: Document) -> list[Message]:
    """Say why the programmes that are only shown are never recommended."""
    shown = [each for each in decision.candidates if not each.choice.recommend]
    if not shown:
        return []
    return [Message("caption_not_recommended" if page.found.study.programmes else "caption_stop_loss")]


def ruin(page: Document, found: Reviewed) -> None:
    if found.ruin is None:
        return
    page.section("section_ruin")
    gross, featured = found.decision.gross, found.decision.featured
    target = found.study.decision.ruin_probability
    net = featured if featured and featured is not gross else None
    chances = {"gross": 1 - gross.positive_result, "net": 1 - net.positive_result if net else math.nan}
    page.figure("technical_result", Message("caption_result_net" if net else "caption_result", **chances))
    capitals = {"gross": gross.required_capital, "net": net.required_capital if net else math.nan}
    page.figure("ruin", Message("caption_ruin_net" if net else "caption_ruin", target=target, **capitals))
    for name in list(found.ruin.table["programme"].unique())[::-1][:3]:
        programme, rows = (
            worded("programme", name, page.language),
            ruin_grid(found.ruin.table, name, "year_end", page.language),
        )
        telling = [row for row in rows[1:] if not all(cell.startswith("<") for cell in row[1:])]
        if len(telling) > 1 or len(telling) == len(rows) - 1:
            page.grid(rows, Message("caption_ruin_table", programme=programme))
        else:
            least, last = rows[len(telling) + 1][0], rows[0][-1]
            page.paragraph(
                Message(
                    "ruin_negligible",
                    programme=programme,
                    capital=least,
                    horizon=last,
                    chance=rows[len(telling) + 1][-1],
                )
            )
    error = found.review.model_error
    if isinstance(error, float):
        page.paragraph(Message("model_error" if error < 1 else "model_error_vacuous", bound=error))
    elif error:
        page.paragraph(error)


def frontier(page: Document, found: Reviewed) -> None:
    decision, cases = found.decision, found.review.sensitivity
    count = len(efficient(decision.candidates))
    if not count or len(decision.candidates) < 2:
        return
    page.section("section_frontier" if cases else "section_frontier_only")
    said = [Message("caption_frontier", count=count)]
    if decision.featured:
        safe = sum(each.feasible for each in decision.candidates)
        said.append(Message("caption_frontier_safe" if safe else "caption_frontier_unsafe", safe=safe))
    page.figure("frontier", *said, *_not_chosen(decision, page))
    if cases and (chosen := decision.recommended):
        believed = [case for case in cases if not case.is_rejected]
        if kept := [case.best.retention for case in believed if case.best and case.best.retention < math.inf]:
            caption = Message("caption_sensitivity", low=min(kept), high=max(kept), retention=chosen.retention)
            page.figure("sensitivity", caption)
        same = [bool(case.best and case.best.choice.key == chosen.choice.key) for case in cases]
        table = page.tables["sensitivity"]
        table = table.assign(terms=table["terms"].mask(same, page.text(Message("same_choice"))))
        unsafe = sum(case.ruin > found.study.decision.ruin_probability for case in believed)
        caption = Message("caption_cases", unsafe=unsafe, count=len(believed))
        page.table("sensitivity", ["case", "terms", "value", "ruin_probability_upper"], caption, rows=table, left=2)


def rules(page: Document, found: Reviewed) -> None:
    featured = found.decision.featured
    if featured is None:
        return
    page.section("section_rules" if found.review.adverse else "section_rules_only")
    rows = as_text("rules", page.tables["rules"], page.language)
    for row, check in zip(rows[1:], featured.rules, strict=True):
        show = getattr(amounts, check.unit)
        sign = "≥ " if check.bound.is_floor else "≤ "
        row[1:3] = show(check.bound.figure, page.language), sign + show(check.bound.limit, page.language)
    page.grid(rows, Message("caption_rules", met=sum(check.met for check in featured.rules), count=len(featured.rules)))
    funds = found.own_funds
    if math.isinf(featured.largest_net_claim):
        page.paragraph(Message("one_risk_unlimited"))
    elif funds:
        share = featured.largest_net_claim / funds
        opinion = [Message("one_risk_opinion")] if found.study.annex and share > _INDEPENDENT_OPINION else []
        page.paragraph(Message("one_risk", most=featured.largest_net_claim, share=share), *opinion)
    if test := found.review.adverse:
        assumed = [each for each in found.remarks.assumptions if each.code.startswith("adverse_")]
        code = "adverse_met" if test.met else "adverse_failed"
        tolerance = found.study.decision.adverse.tolerance
        outcome = Message(code, insured=test.sum_insured, worst=test.worst, share=test.endangered, tolerance=tolerance)
        page.paragraph(*assumed, outcome)
