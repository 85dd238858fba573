"""Assembles the report."""

import math

import pandas as pd

from evt.core.messages import Message, printable
from evt.core.version import __version__
from evt.report import decision_sections, evidence_sections
from evt.report.document import Document
from evt.report.images import Images
from evt.report.summary import terms_of
from evt.study.findings import Fitted, Reviewed
from evt.study.results.result import Result

_LONGEST_TITLE, _LONGEST_FOOTER = 200, 90
_FACTORS = (
    "volume",
    "funds",
    "risks",
    "mix",
    "experience",
    "guarantees",
    "capacity",
    "progress",
    "accumulation",
    "reinsurance",
)


def compose(result: Result, tables: dict[str, pd.DataFrame], drawn: Images) -> Document:
    """A result without a decision gives the tail diagnostics alone."""
    page, found = Document(result, tables, drawn), result._findings
    kind = Message("kind_of_report" if isinstance(found, Reviewed) else "kind_of_tail_report")
    title = found.study.title or (found.inputs.hashes[0][0] if found.inputs.hashes else page.text(kind))
    title = printable(title)[:_LONGEST_TITLE]
    unit = [Message("amounts_in", currency=found.study.currency)] if found.study.currency else []
    page.add("title", title, above=page.text(kind, *unit))
    if isinstance(found, Reviewed):
        decision_sections.first_page(page, found)
    evidence_sections.data(page)
    if isinstance(found, Reviewed) and found.by_line:
        evidence_sections.account(page, found)
    else:
        evidence_sections.as_if(page)
        evidence_sections.profile(page)
        if isinstance(found, Fitted):
            evidence_sections.tail(page, found)
        if isinstance(found, Reviewed):
            evidence_sections.projection(page, found.lines[0])
    if isinstance(found, Reviewed):
        decision_sections.catastrophes(page, found)
        decision_sections.programmes(page, found)
        decision_sections.ruin(page, found)
        decision_sections.frontier(page, found)
        decision_sections.rules(page, found)
        decision_sections.lines_alone(page, found)
    _basis(page)
    if isinstance(found, Reviewed) and found.study.annex:
        _annex(page, found)
    if isinstance(found, Reviewed) and found.decision.featured:
        decision_sections.opinion(page, found)
    page.title, page.footer = title, f"{title[:_LONGEST_FOOTER]} · evt {__version__}"
    return page


def _basis(page: Document) -> None:
    found = page.found
    page.section("section_basis")
    page.bullets("title_warnings", found.remarks.warnings, "small")
    page.bullets("title_assumptions", found.remarks.assumptions, "small")
    methods = ["method_tail"] if isinstance(found, Fitted) and found.tail else []
    if isinstance(found, Reviewed):
        if any(line.projection.fit.has_trend for line in found.lines):
            methods.append("method_trend")
        if not found.account.is_one_line:
            methods.append("method_account")
        methods.append("method_lattice")
        if any(each.priced.simulated for each in found.decision.candidates):
            methods.append("method_simulation")
        if found.account.has_parameter_risk:
            methods.append("method_uncertainty")
        methods.append("method_limits")
    page.bullets("title_methods", [Message(code, years=found.study.model.simulated_years) for code in methods], "small")
    hashes = [Message("input_hash", file=name, digest=digest) for name, digest in found.inputs.hashes]
    page.bullets(
        "title_inputs", [*hashes, Message("input_version", version=__version__, seed=found.study.seed)], "small"
    )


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
        answers["risks"] = Message(
            "data_policies", count=risks["count"].sum(), total=insured.sum(), largest=risks["sum_insured"].max()
        )
        if "class" in risks:
            shares = (insured.groupby(risks["class"]).sum() / insured.sum()).nlargest(6)
            answers["mix"] = Message(
                "annex_mix", classes=[Message("annex_class", name=name, share=share) for name, share in shares.items()]
            )
    if claims and not found.by_line and (past := found.lines[0].checks.past):
        answers["experience"] = Message(
            "annex_experience",
            count=len(claims.table),
            years=claims.years,
            mean=past.observed_mean,
        )
    if featured:
        most = featured.largest_net_claim
        answers["reinsurance"] = (
            Message("annex_reinsurance", terms=terms_of(featured, found), most=most)
            if most < math.inf
            else terms_of(featured, found)
        )
    page.section("section_annex")
    page.paragraph(Message("annex_intro"))
    rows = [
        [f"{n}. {page.text(Message(f'factor_{name}'))}", page.text(answers.get(name, Message("annex_open")))]
        for n, name in enumerate(_FACTORS, 1)
    ]
    page.grid([[page.text(Message("col_factor_name")), page.text(Message("col_evidence"))], *rows], left=2)
