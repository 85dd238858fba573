"""Each line read, fitted and projected under its own settings."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

from evt.core.errors import FitError, InputError
from evt.core.execution import map_processes
from evt.core.messages import Message, OfLine, RemarkLog, Remarks
from evt.projection.account.catalogues import catalogues_of
from evt.study.findings import Fitted, ProjectedLine, Read
from evt.study.settings.percentages import warn_of_percentages
from evt.study.settings.schema import Line, Study
from evt.study.stages.checks import check_projection
from evt.study.stages.inputs import read_inputs
from evt.study.stages.projection import evidence_of, project_year
from evt.study.stages.shared_figures import check_the_split, with_shared_figures
from evt.study.stages.tail import tail_if_needed


def read(study: Study) -> Read:
    remarks = RemarkLog()
    warn_of_percentages(study.stated(), remarks)
    inputs = read_inputs(study, remarks)
    return Read(study, remarks.collected(), inputs)


def refuse_slips(found: Read) -> None:
    """Stop at a figure that is far out of line and would decide the answer, unless the study accepts it."""
    for slip in found.remarks.warnings if not found.study.accept_slips else ():
        if slip.code == "slip_decides":
            raise InputError(Message("slip_stops", what=slip.values["what"]))


def fit_tail(found: Read) -> Fitted:
    refuse_slips(found)
    remarks = RemarkLog()
    tail = tail_if_needed(found.inputs.claims, found.study.model, remarks)
    return Fitted(**found.carried(remarks.collected()), tail=tail)


def project_line(found: Fitted) -> ProjectedLine:
    study, remarks = found.study, RemarkLog()
    projection = project_year(evidence_of(study, found.inputs, found.tail, remarks), study, remarks)
    checks = check_projection(projection, study.seed, remarks)
    return ProjectedLine(**found.carried(remarks.collected()), projection=projection, checks=checks)


@contextmanager
def in_line(name: str) -> Iterator[None]:
    """A fault inside the block names this line."""
    try:
        yield
    except InputError as error:
        raise InputError(Message("in_line", name=name, what=error.message)) from error


def why_pooled(study: Study, reason: Message | None = None) -> Message | None:
    """Why the study's [[lines]] must be taken as one listing, if they must. `reason` is one that the command has.

    Of a sum of lines only the year's total is known, and not how it builds up within the year.
    """
    if study.lines and study.account.model == "pooled":
        return reason or Message("pooled_as_stated")
    if not study._has_several_sections:
        return None
    if reason is None and study.decision.ruin_basis != "year_end":
        return Message("pooled_for_setting", key="decision.ruin_basis")
    if reason is None and study.decision.objective == "adjustment_coefficient":
        return Message("pooled_for_setting", key="decision.objective")
    return reason


def project_lines(whole: Read) -> tuple[Fitted, list[ProjectedLine]]:
    """The study's own files with the remarks of its lines, and the lines in the order of their names."""
    study, remarks = whole.study, RemarkLog()
    lines = sorted(study.lines, key=lambda line: line.name)
    each_fitted = map_processes(_fitted, [(line.name, study.for_line(line)) for line in lines])
    fitted = {line.name: each for line, each in zip(lines, each_fitted, strict=True)}
    try:
        tail = tail_if_needed(whole.inputs.claims, study.model, RemarkLog())
    except FitError:  # the listing as a whole decides nothing here
        tail = None
    found = Fitted(study, _without_the_listings_assumptions(whole), whole.inputs, tail)
    fitted = with_shared_figures(found, fitted, check_the_split(found, fitted, remarks), remarks)
    projected = map_processes(_projected, [(line, study.lines.index(line), fitted[line.name]) for line in lines])
    said = {line.name: line.remarks for line in sorted(projected, key=lambda line: line.place)}
    remarks.add(remarks_of_lines(said, found.remarks + remarks.collected()))
    files = {path: digest for each in (whole, *projected) for path, digest in each.inputs.files.items()}
    in_order = {path: files[path] for path in study.files() if path in files}
    inputs = replace(whole.inputs, files=in_order)
    return Fitted(study, found.remarks + remarks.collected(), inputs, tail), projected


def _fitted(line: tuple[str, Study]) -> Fitted:
    with in_line(line[0]):
        return fit_tail(read(line[1]))


def _projected(given: tuple[Line, int, Fitted]) -> ProjectedLine:
    line, place, found = given
    own_constraints: list[str] = [*found.study.decision.rules.binding] if "rules" in line.decision else []
    if "minimum_result" in line.decision:
        own_constraints.append("minimum_result")
    with in_line(line.name):
        projected = project_line(found)
    if found.study.company.capital is not None:
        _ = projected.projection.central_set  # the parameter sets are drawn here, where the lines work side by side
    return replace(projected, name=line.name, place=place, own_constraints=tuple(own_constraints))


def check_lines(whole: Read) -> Read:
    """The study's files with what each line's own files add, for a check of them all."""
    lines, remarks = {}, RemarkLog()
    for line in whole.study.lines:
        with in_line(line.name):
            lines[line.name] = read(whole.study.for_line(line))
    remarks.add(_without_the_listings_assumptions(whole))
    remarks.add(remarks_of_lines({name: line.remarks for name, line in lines.items()}, remarks.collected()))
    check_the_split(whole, lines, remarks)
    catalogues = catalogues_of([found.inputs.perils for found in (*lines.values(), whole)], remarks)
    inputs = replace(whole.inputs, perils=tuple(each.whole for each in catalogues))
    return Read(whole.study, remarks.collected(), inputs)


def remarks_of_lines(lines: Mapping[str, Remarks], known: Remarks) -> Remarks:
    """What the lines say that is not `known`. Each thing is said once, naming its lines unless it is true of all."""

    def merged(kind: str) -> tuple[Message, ...]:
        said: dict[str, tuple[Message, list[str]]] = {}
        for name, remarks in lines.items():
            for each in getattr(remarks, kind):
                said.setdefault(each.text(), (each, []))[1].append(name)
        for each in getattr(known, kind):
            said.pop(each.text(), None)
        return tuple(each if len(names) == len(lines) else OfLine(names, each) for each, names in said.values())

    return Remarks(merged("notes"), merged("assumptions"), merged("warnings"))


def _without_the_listings_assumptions(whole: Read) -> Remarks:
    """Nothing rests on what was assumed of the listing as a whole, since each line has its own settings."""
    unused = whole.inputs.claims.assumptions if whole.inputs.claims else ()
    return replace(whole.remarks, assumptions=tuple(each for each in whole.remarks.assumptions if each not in unused))
