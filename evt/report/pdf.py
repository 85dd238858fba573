"""Assembles the report."""

import math

from evt.messages import Message
from evt.report import decision_sections, evidence_sections
from evt.report.document import Document
from evt.report.formats import printable
from evt.report.summary import terms_of
from evt.study.result import Result
from evt.version import __version__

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


def typeset(result: Result) -> tuple[bytes, dict[str, bytes]]:
    """The PDF and its figures. A result without a decision gives the tail diagnostics alone."""
    page, found = Document(result), result._findings
    kind = Message("kind_of_report" if found.decision else "kind_of_tail_report")
    title = printable(found.study.title or (found.inputs.hashes[0][0] if found.inputs.hashes else page.text(kind)))[
        :200
    ]
    unit = [Message("amounts_in", currency=found.study.currency)] * bool(found.study.currency)
    page.add("title", title, above=page.text(kind, *unit))
    if found.decision:
        decision_sections.first_page(page)
    for section in (
        evidence_sections.data,
        evidence_sections.profile,
        evidence_sections.tail,
        evidence_sections.projection,
        decision_sections.programmes,
        decision_sections.ruin,
        decision_sections.frontier,
        decision_sections.rules,
        _basis,
        _annex,
    ):
        section(page)
    return page.pdf(title, f"{title[:90]} · evt {__version__}"), page.images


def _basis(page: Document) -> None:
    found = page.found
    page.section("section_basis")
    page.bullets("title_warnings", found.remarks.warnings, "small")
    page.bullets("title_assumptions", found.remarks.assumptions, "small")
    methods = ["method_tail"] * bool(found.tail)
    if found.decision and found.search:
        methods += ["method_lattice"] + ["method_simulation"] * any(
            each.priced.simulated for each in found.decision.candidates
        )
        methods += ["method_uncertainty"] * bool(found.search.assessor.prudent) + ["method_limits"]
    page.bullets("title_methods", [Message(code, years=found.study.model.simulated_years) for code in methods], "small")
    hashes = [Message("input_hash", file=name, digest=digest) for name, digest in found.inputs.hashes]
    page.bullets(
        "title_inputs", [*hashes, Message("input_version", version=__version__, seed=found.study.seed)], "small"
    )


def _annex(page: Document) -> None:
    """The ten factors of article 260 of Mexico's insurance law, filled where the data answer."""
    found = page.found
    if not found.study.annex or found.search is None or found.decision is None:
        return
    company, claims, featured = found.search.assessor.company, found.inputs.claims, found.decision.featured
    risks = found.projection.evidence.risks() if found.projection else None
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
    if claims and found.projection and found.projection.back_test:
        answers["experience"] = Message(
            "annex_experience",
            count=len(claims.table),
            years=claims.years,
            mean=found.projection.back_test.observed_mean,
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
