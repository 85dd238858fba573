"""Puts the projected lines on one capital, with what ties their years together."""

import math
from collections.abc import Sequence
from dataclasses import replace

from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog
from evt.projection.account.catalogues import catalogues_of
from evt.projection.account.correlation import USUAL, Correlation, estimate_correlation, least_correlation, past_events
from evt.projection.account.events import Dependence
from evt.projection.engines.engine import Engine
from evt.projection.model.claims_model import ClaimsModel
from evt.projection.model.perils import Peril
from evt.reinsurance.losses import Form
from evt.retention.account import Account, Section
from evt.retention.appetite import Appetite
from evt.study.findings import Fitted, Projected, ProjectedLine
from evt.study.settings.schema import Study
from evt.study.stages.planning import engine_of
from evt.study.stages.projection import comment_on_catastrophes, held_under


def assemble(whole: Fitted, lines: Sequence[ProjectedLine]) -> Projected:
    """The account of these lines. `whole` has the study and its own files, which an unnamed line has too."""
    study, remarks = whole.study, RemarkLog()
    outside = _tables_in_no_line(whole, lines)
    catalogues = catalogues_of([*(line.inputs.perils for line in lines), outside], remarks)
    if outside:
        names = [peril.name for peril in outside]
        for line in (line for line in lines if line.projection.fit.has_claims):
            comment_on_catastrophes(names, line.projection.evidence, line.projection.fit, remarks)
        remarks.assume("account_tables", names=names)
    correlation = _correlation(study, lines, remarks)
    dependence = Dependence(correlation.value, catalogues)
    if len(lines) > 1:
        listings = [line.projection.evidence.claims if _has_fitted_events(line) else None for line in lines]
        past = past_events([*listings, None] if outside else listings)
        if shared := int((past.sum(axis=1) > 1).sum()):
            remarks.assume("events_shared", count=shared, total=len(past))
        dependence = replace(dependence, past_events=past)
    account = account_of(whole, lines, dependence)
    said = whole.remarks + remarks.collected()
    return Projected(study, said, whole.inputs, whole.tail, tuple(lines), account, correlation)


def alone(line: ProjectedLine) -> Projected:
    """The line as an account of its own, under its own study."""
    return assemble(line, [replace(line, name="", place=0, own_constraints=())])


def account_of(whole: Fitted, lines: Sequence[ProjectedLine], dependence: Dependence) -> Account:
    """The account with no reinsurance on offer. Its premium is the sum of the lines'."""
    study = whole.study
    several = bool(lines[0].name) and study._has_several_sections
    sections = [_section(line, study.company.capital is not None, several) for line in lines]
    premium = math.fsum(section.engine.premium for section in sections)
    company = study.company.model_copy(update={"premium": None if math.isnan(premium) else premium})
    appetite = Appetite.of(study.appetite)
    if not several:
        return Account(tuple(sections), company, study.decision, dependence=dependence, appetite=appetite)

    # The model of the covers serves only to size them: each line's claims side by side, and each event once.
    own = [each for section in sections for each in section.model.components if each.form != Form.CATASTROPHE]
    model = ClaimsModel((*own, *(catalogue.whole.component(None) for catalogue in dependence.catalogues)))
    engine = engine_of(study, premium)
    if not math.isnan(premium):
        engine = replace(engine, expenses=math.fsum(s.engine.premium * s.engine.expenses for s in sections) / premium)
    if outside := _tables_in_no_line(whole, lines):
        tables = ClaimsModel(tuple(peril.component(None) for peril in outside))
        name = " + ".join(peril.name for peril in outside)
        own_engine = Engine(premium=0.0, worth=engine.worth)
        sections.append(Section(tables, own_engine, company, study.decision, name=name, place=len(sections)))
    covers = Section(model, engine, company, study.decision, name=None, place=len(sections))
    return Account(tuple(sections), company, study.decision, covers, dependence, appetite=appetite)


def _section(line: ProjectedLine, has_capital: bool, one_of_several: bool) -> Section:
    """Without a capital no chance of ruin is measured, so no adverse parameter sets are drawn."""
    study, projection = line.study, line.projection
    engine = engine_of(study, study.company.premium or projection.evidence.premium)
    adverse = projection.adverse_sets if has_capital else ()
    return Section(
        projection.fit.model,
        engine,
        study.company.model_copy(update={"premium": None if math.isnan(engine.premium) else engine.premium}),
        study.decision,
        adverse,
        stressed=tuple(projection.stresses[name].model for name in held_under(study)),
        central=projection.central_set if adverse and one_of_several else None,
        name=line.name,
        place=line.place,
        own_constraints=("cost", *line.own_constraints) if one_of_several else line.own_constraints,
    )


def _tables_in_no_line(whole: Fitted, lines: Sequence[ProjectedLine]) -> tuple[Peril, ...]:
    return whole.inputs.perils if lines[0].name else ()


def _has_fitted_events(line: ProjectedLine) -> bool:
    events = line.projection.fit.count.events
    return bool(events and events.seen)


def _correlation(study: Study, lines: Sequence[ProjectedLine], remarks: RemarkLog) -> Correlation:
    stated = study.account.correlation
    count = sum(line.projection.fit.has_claims or bool(line.projection.fit.attritional) for line in lines)
    if stated != "auto":
        if stated < least_correlation(count) - 1e-9:
            raise InputError(Message("correlation_too_low", count=count, least=least_correlation(count)))
        return Correlation(stated)
    if count < 2:
        return Correlation(0.0)
    found = estimate_correlation([line.inputs.claims.modelled for line in lines if line.inputs.claims])
    if found.years:
        remarks.assume(
            "correlation_estimated", value=found.value, observed=found.observed, years=found.years, usual=USUAL
        )
    else:
        remarks.assume("correlation_usual", value=found.value)
    return found
