"""Assembles the report."""

import math

import pandas as pd

from evt.core.messages import Message
from evt.report import board_sections, decision_sections, evidence_sections, price_sections
from evt.report.document import Document
from evt.report.images import Images
from evt.report.summary import provenance, terms_of
from evt.study.findings import Fitted, Read, Reviewed, YearlyMaxima

_FACTORS = "volume funds risks mix experience guarantees capacity progress accumulation reinsurance".split()


def compose(found: Read, tables: dict[str, pd.DataFrame], drawn: Images) -> Document:
    """Lay out the full report, or the tail diagnostics alone if there is no decision."""
    page = Document(found, tables, drawn)
    if isinstance(found, Reviewed):
        _full_report(page, found)
    else:
        page.begin(Message("kind_of_tail_report"))
        evidence_sections.data(page)
        if isinstance(found, YearlyMaxima):
            evidence_sections.yearly_maxima(page, found)
        _experience(page)
        _basis(page, methods=[])
    return page


def _full_report(page: Document, found: Reviewed) -> None:
    page.begin(Message("kind_of_report"))
    board_sections.paper(page, found)
    page.add("appendix", Message("title_appendix"))
    decision_sections.choice(page, found)
    evidence_sections.data(page)
    if found.by_line:
        evidence_sections.account(page, found)
    else:
        _experience(page)
        evidence_sections.projection(page, found.lines[0])
    decision_sections.catastrophes(page, found)
    decision_sections.programmes(page, found)
    price_sections.covers(page, found)
    decision_sections.ruin(page, found)
    decision_sections.frontier(page, found)
    decision_sections.rules(page, found)
    decision_sections.lines_alone(page, found)
    _basis(page, _decision_methods(found))
    if found.study.annex:
        _annex(page, found)
    if found.decision.featured:
        board_sections.opinion(page, found)


def _experience(page: Document) -> None:
    evidence_sections.as_if(page)
    evidence_sections.profile(page)
    if isinstance(page.found, Fitted):
        evidence_sections.tail(page, page.found)


def _decision_methods(found: Reviewed) -> list[str]:
    used = {
        "method_trend": any(line.projection.fit.has_trend for line in found.lines),
        "method_account": not found.account.is_one_line,
        "method_lattice": True,
        "method_simulation": any(each.priced.simulated for each in found.decision.candidates),
        "method_uncertainty": found.account.has_parameter_risk,
        "method_limits": True,
    }
    return [code for code in used if used[code]]


def _basis(page: Document, methods: list[str]) -> None:
    """List the warnings, assumptions, methods and inputs. `methods` has the codes of those beyond the tail fit."""
    found = page.found
    page.section("section_basis")
    page.bullets("title_warnings", found.remarks.warnings, "small")
    page.bullets("title_assumptions", found.remarks.assumptions, "small")
    if isinstance(found, Fitted) and found.tail:
        methods = ["method_tail", *methods]
    page.bullets("title_methods", [Message(code, years=found.study.model.simulated_years) for code in methods], "small")
    page.bullets("title_inputs", provenance(found), "small")


def _annex(page: Document, found: Reviewed) -> None:
    """The ten factors of article 260 of Mexico's insurance law, filled where the data answer."""
    company, claims, featured = found.account.company, found.inputs.claims, found.decision.featured
    risks = found.inputs.policies.latest if found.inputs.policies else None
    if not found.by_line:
        risks = found.lines[0].projection.evidence.risks()
    answers: dict[str, Message | str] = {}
    if company.premium:
        answers["volume"] = Message("annex_premium", premium=company.premium)
    if funds := company.own_funds or company.capital:
        answers["funds"] = Message("annex_funds", funds=funds)
    if risks is not None and found.inputs.policies:
        insured = risks["sum_insured"] * risks["count"]
        count, largest = risks["count"].sum(), risks["sum_insured"].max()
        answers["risks"] = Message("data_policies", count=count, total=insured.sum(), largest=largest)
        if "class" in risks:
            shares = (insured.groupby(risks["class"]).sum() / insured.sum()).nlargest(6)
            classes = [Message("annex_class", name=name, share=share) for name, share in shares.items()]
            answers["mix"] = Message("annex_mix", classes=classes)
    if claims and not found.by_line and (past := found.lines[0].checks.past):
        count = len(claims.table)
        answers["experience"] = Message("annex_experience", count=count, years=claims.years, mean=past.observed_mean)
    if featured:
        terms, most = terms_of(featured, found), featured.largest_net_claim
        answers["reinsurance"] = Message("annex_reinsurance", terms=terms, most=most) if most < math.inf else terms
    page.section("section_annex")
    page.paragraph(Message("annex_intro"))
    rows = [
        [f"{n}. {page.text(Message(f'factor_{name}'))}", page.text(answers.get(name, Message("annex_open")))]
        for n, name in enumerate(_FACTORS, 1)
    ]
    page.grid([[page.text(Message("col_factor_name")), page.text(Message("col_evidence"))], *rows], left=2)
