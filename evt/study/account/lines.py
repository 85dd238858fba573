"""Each line read and projected under its own settings, and the account that they make."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

from evt.core.errors import FitError, InputError
from evt.core.execution import map_processes
from evt.core.messages import Message, OfLine, RemarkLog
from evt.projection.account.catalogues import Catalogue, catalogues_of
from evt.projection.account.correlation import USUAL, Correlation, estimate_correlation, least_correlation, past_events
from evt.projection.account.events import Dependence
from evt.projection.engines.engine import Engine
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.losses import Form
from evt.retention.account.assessment import Account
from evt.retention.account.parts import Part
from evt.retention.assessment import Assessor
from evt.retention.parameter_risk import central_model
from evt.retention.search import NO_REINSURANCE
from evt.study.account.findings import AccountProjected
from evt.study.account.shared_figures import check_the_split, with_shared_figures
from evt.study.settings.schema import Study
from evt.study.stages.findings import Fitted, Projected, Read
from evt.study.stages.projection import comment_on_catastrophes
from evt.study.stages.search import assessor_of, engine_of
from evt.study.stages.tail import tail_if_needed
from evt.study.steps import fit_tail, project, read


@contextmanager
def in_line(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(Message("in_line", name=name, what=error.message)) from error


def why_pooled(study: Study) -> Message | None:
    """Only the law of a year's total is known for the lines together."""
    if study.account.model == "pooled":
        return Message("pooled_as_stated")
    if study.decision.ruin_basis != "year_end":
        return Message("pooled_for_setting", key="decision.ruin_basis")
    if study.decision.objective == "adjustment_coefficient":
        return Message("pooled_for_setting", key="decision.objective")
    return None


def project_lines(whole: Read) -> AccountProjected:
    study, remarks = whole.study, whole.remarks
    names = [line.name for line in study.lines]
    fitted = dict(
        zip(names, map_processes(_fitted, [(line.name, study.for_line(line)) for line in study.lines]), strict=True)
    )
    try:
        tail = tail_if_needed(whole.inputs.claims, study.model, RemarkLog())
    except FitError:  # the listing as a whole decides nothing here
        tail = None
    found = Fitted(**vars(whole), tail=tail)
    in_lines = check_the_split(found, fitted)
    books = dict(
        zip(names, map_processes(_projected, with_shared_figures(found, fitted, in_lines).items()), strict=True)
    )
    _forget_the_listing(whole)
    _pass_on(books, remarks)

    perils = [*(book.inputs.perils for book in books.values()), whole.inputs.perils]
    catalogues = catalogues_of(perils, remarks)
    for book in books.values() if whole.inputs.perils else ():
        own = [peril.name for peril in whole.inputs.perils]
        if book.projection.fit.has_claims:
            comment_on_catastrophes(own, book.projection.evidence, book.projection.fit, remarks)
    lines = [_bare_line(name, book) for name, book in books.items()]
    covers = Part("", _assessor(study, lines, catalogues), (NO_REINSURANCE,))
    if whole.inputs.perils:
        remarks.assume("account_tables", names=[peril.name for peril in whole.inputs.perils])
        lines.append(_of_own_tables(whole, covers.assessor))
    correlation = _correlation(study, list(books.values()), remarks)
    listings = [book.projection.evidence.claims if _has_fitted_events(book) else None for book in books.values()]
    past = past_events([*listings, *[None] * (len(lines) - len(books))])
    if shared := int((past.sum(axis=1) > 1).sum()):
        remarks.assume("events_shared", count=shared, total=len(past))
    account = Account(tuple(lines), covers, Dependence(correlation.value, catalogues, past))
    files = {path: digest for part in (whole, *books.values()) for path, digest in part.inputs.files.items()}
    found = replace(found, inputs=replace(whole.inputs, files=files))
    return AccountProjected(**vars(found), books=books, bare=account, correlation=correlation)


def _fitted(line: tuple[str, Study]) -> Fitted:
    with in_line(line[0]):
        return fit_tail(read(line[1]))


def _projected(line: tuple[str, Fitted]) -> Projected:
    with in_line(line[0]):
        return project(line[1])


def _bare_line(name: str, book: Projected) -> Part:
    assessor = assessor_of(book.study, book.projection)
    centre = central_model(book.projection.fit, book.study.seed) if assessor.adverse else None
    return Part(name, assessor, (NO_REINSURANCE,), centre=centre)


def _has_fitted_events(book: Projected) -> bool:
    events = book.projection.fit.count.events
    return bool(events and events.seen)


def _pass_on(lines: Mapping[str, Read], remarks: RemarkLog) -> None:
    """The account rests on all that its lines rest on. Each thing is said once, with the lines that it is said of."""
    for kind, add in (
        ("warnings", remarks.warn_of),
        ("assumptions", remarks.assume_all),
        ("notes", remarks.notes.extend),
    ):
        said: dict[str, tuple[Message, list[str]]] = {}
        for name, line in lines.items():
            for each in getattr(line.remarks, kind):
                said.setdefault(each.text(), (each, []))[1].append(name)
        known = {each.text() for each in getattr(remarks, kind)}
        new = [pair for text, pair in said.items() if text not in known]
        add([each if len(names) == len(lines) else OfLine(names, each) for each, names in new])


def read_lines(whole: Read) -> Read:
    """With what each line's own files add, for a check of them all."""
    lines = {}
    for line in whole.study.lines:
        with in_line(line.name):
            lines[line.name] = read(whole.study.for_line(line))
    _forget_the_listing(whole)
    _pass_on(lines, whole.remarks)
    check_the_split(whole, lines)
    catalogues = catalogues_of([found.inputs.perils for found in (*lines.values(), whole)], whole.remarks)
    return replace(whole, inputs=replace(whole.inputs, perils=tuple(each.whole for each in catalogues)))


def _forget_the_listing(whole: Read) -> None:
    """Nothing rests on what was assumed of the listing as a whole: each line has its own settings."""
    unused = whole.inputs.claims.assumptions if whole.inputs.claims else ()
    whole.remarks.assumptions[:] = [each for each in whole.remarks.assumptions if each not in unused]


def _assessor(study: Study, lines: Sequence[Part], catalogues: Sequence[Catalogue]) -> Assessor:
    """Its model serves only to size the covers of the account: each line's claims side by side, and each event once."""
    own = [part for line in lines for part in line.assessor.model.components if part.form != Form.CATASTROPHE]
    model = ClaimsModel((*own, *(catalogue.whole.component(None) for catalogue in catalogues)))
    premium = math.fsum(line.assessor.engine.premium for line in lines)
    company = study.company.model_copy(update={"premium": None if math.isnan(premium) else premium})
    spent = math.fsum(line.assessor.engine.premium * line.assessor.engine.expenses for line in lines)
    engine = replace(
        engine_of(study, premium), expenses=study.company.expenses if math.isnan(premium) else spent / premium
    )
    return Assessor(model, engine, company, study.decision)


def _of_own_tables(whole: Read, assessor: Assessor) -> Part:
    perils = whole.inputs.perils
    own = replace(
        assessor, model=ClaimsModel(tuple(peril.component(None) for peril in perils)), engine=Engine(premium=0.0)
    )
    return Part(" + ".join(peril.name for peril in perils), own, (NO_REINSURANCE,), is_line=False)


def _correlation(study: Study, books: Sequence[Projected], remarks: RemarkLog) -> Correlation:
    stated, count = (
        study.account.correlation,
        sum(book.projection.fit.has_claims or bool(book.projection.fit.attritional) for book in books),
    )
    if stated != "auto":
        if stated < least_correlation(count) - 1e-9:
            raise InputError(Message("correlation_too_low", count=count, least=least_correlation(count)))
        return Correlation(stated)
    if count < 2:
        return Correlation(0.0)
    found = estimate_correlation([book.inputs.claims.modelled for book in books if book.inputs.claims])
    if found.years:
        remarks.assume(
            "correlation_estimated", value=found.value, observed=found.observed, years=found.years, usual=USUAL
        )
    else:
        remarks.assume("correlation_usual", value=found.value)
    return found
