"""The sections of the report on the answer, the programmes, ruin, sensitivity and the rules."""

import math

from evt.core import amounts
from evt.core.messages import Message
from evt.report import account_summary, appetite_summary, price_summary, summary
from evt.report.board import board_page
from evt.report.document import Document
from evt.report.formats import as_text, worded
from evt.report.ruin_grid import ruin_grid
from evt.retention.candidates import efficient
from evt.retention.decision import Decision
from evt.study.findings import Reviewed

_INDEPENDENT_OPINION = 0.05
_MOST_PROGRAMMES = 25


def first_page(page: Document, found: Reviewed) -> None:
    board = board_page(found)
    decision = [page.text(each) for each in board.decision]
    page.add("answer", board.headline, items=decision, worst=page.text(*board.worst))
    page.bullets("title_today", board.today, "small")
    if len(board.figures) > 1:
        page.grid(board.figures, strong_column=1 if found.decision.featured else -1)
    name, covers = board.covers_name, board.covers
    layout = {"left": 2, "strong_row": len(covers)} if name == "account" else {}
    page.table(name, covers.columns, Message(f"caption_{name}"), rows=covers, **layout)
    for title, said in board.topics.items():
        page.bullets(title, said, "small")
    page.add("break")
    page.add("contents", Message("title_contents"))
    if reasons := summary.reasons(found):
        page.section("title_why")
        page.bullets("", reasons)


def appetite_and_options(page: Document, found: Reviewed) -> None:
    limits = appetite_summary.limits_grid(found, summary.compared(found.decision))
    options = appetite_summary.options_grid(found)
    if limits or options:
        page.section("section_options")
    if limits:
        page.grid(limits, Message("caption_appetite"), strong_column=2)
    if options:
        page.grid(options, Message("caption_options"), left=2)


def opinion(page: Document, found: Reviewed) -> None:
    """Add a page to be completed by hand, since evt gives no opinion and passes no resolution."""
    page.add("new_page")
    page.section("section_opinion")
    chosen = found.decision.recommended
    proposed = Message("opinion_proposed", terms=summary.terms_of(chosen, found)) if chosen else summary.headline(found)
    page.paragraph(proposed)
    signed_with = {"actuary": ("name", "credential", "date"), "board": ("meeting", "minute", "name")}
    remarks = page.text(Message("opinion_remarks"))
    for part, names in signed_with.items():
        options = [page.text(Message(f"opinion_{part}_{number}")) for number in (1, 2, 3)]
        fields = [page.text(Message(f"opinion_{name}")) for name in (*names, "signature")]
        page.add("form", Message(f"opinion_{part}"), options=options, remarks=remarks, fields=fields)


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
    if not found.account.is_one_line:  # the first page has the lines in its place
        slip = price_summary.slip(found)
        page.table("slip", slip.columns, Message("caption_slip"), rows=slip)
    page.figure("retention", Message("caption_retention"))
    kept = ["retention"] if found.account.is_one_line else []
    page.table("markets", ["market", "terms", *kept, "reinsurance_outlay", "value"], Message("caption_markets"), left=2)
    page.figure("price_curve", Message("caption_price_curve"))
    if featured is None or not featured.choice.programme:
        return
    code = "caption_structure" if featured.largest_net_claim < math.inf else "caption_structure_unlimited"
    page.figure("structure", Message(code, most=featured.largest_net_claim))
    layers = page.tables["layers"]
    layers = layers.assign(terms=price_summary.layer_names(featured, layers, page.language))
    for name in ("commission", "reinstatement_premium"):
        layers[name] = layers[name].where(layers[name] != 0)
    costs = ["terms", "burning_cost", "modelled_cost", "exposure_rating", "premium", "commission"]
    page.table("layers", costs, Message("caption_layer_costs"), rows=layers)
    page.paragraph(*(each for each in found.remarks.warnings if each.code == "costs_disagree"))
    excess = layers[[not treaty.proportional for treaty in featured.choice.programme]]
    odds = ["terms", "rate_on_line", "reinstatement_premium", "attaches", "exhausts"]
    page.table("layers", odds, Message("caption_layer_odds"), rows=excess)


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
    table = page.tables["candidates"].iloc[best]
    unsold = [not candidates[row].choice.recommend for row in best]
    table = table.assign(terms=table["terms"].mask(unsold, table["terms"] + " *"))
    columns = ["terms", "reinsurance_outlay", "expected_result", "required_capital", "value", "ruin_probability_upper"]
    columns = [*columns, "feasible"] if featured else [*columns[:2], "net_mean", *columns[2:]]
    caption = [Message("caption_best_of_each" if featured else "caption_one_of_each", count=len(candidates))]
    if any(unsold):
        caption.append(Message("caption_not_recommended"))
    strong = next((number for number, row in enumerate(best, 1) if candidates[row] is featured), -1)
    page.table("candidates", columns, *caption, rows=table, strong_row=strong)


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
        caption = Message("caption_ruin_table", programme=worded("programme", name, page.language))
        page.grid(ruin_grid(found.ruin.table, name, "year_end", page.language), caption)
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
    page.figure("frontier", *said)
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
