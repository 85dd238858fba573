"""read -> fit the tail -> project next year -> apply treaties -> measure ruin -> recommend."""

from collections.abc import Callable

from evt.errors import InputError
from evt.execution import spread
from evt.messages import Message, Remarks
from evt.retention.decision import decide
from evt.retention.search import count_options
from evt.study.settings.percentages import warn_of_percentages
from evt.study.settings.schema import Study
from evt.study.stages.advice import comment_on_decision
from evt.study.stages.cessions import cede_programmes
from evt.study.stages.checks import check_projection
from evt.study.stages.findings import Ceded, Decided, Diagnosed, Fitted, Projected, Read, Reviewed, RuinTabled
from evt.study.stages.inputs import read_inputs
from evt.study.stages.projection import evidence_of, project_year
from evt.study.stages.review import Review, review_answer
from evt.study.stages.ruin import analyse_ruin, tabulated, with_renewal_rate
from evt.study.stages.search import plan_search
from evt.study.stages.tail import analyse_tail, tail_if_needed

Progress = Callable[[str], None]


def _silent(_: str) -> None:
    """The progress of a run that shows none."""


def run_study(study: Study, progress: Progress = _silent) -> Reviewed:
    return review(recommend(study, progress), progress)


def recommend(study: Study, progress: Progress = _silent) -> Decided:
    count_options(study.programmes, study.model.simulated_years, study.model.engine == "simulation")
    progress("read")
    listing = read(study)
    progress("tail")
    tail = fit_tail(listing)
    progress("project")
    next_year = project(tail)
    progress("search")
    return choose(next_year)


# The stages


def read(study: Study) -> Read:
    remarks = Remarks()
    warn_of_percentages(study.stated(), remarks)
    return Read(study, remarks, read_inputs(study, remarks))


def fit_tail(found: Read) -> Fitted:
    tail = tail_if_needed(found.inputs.claims, found.study.model, found.remarks)
    return Fitted(**vars(found), tail=tail)


def project(found: Fitted) -> Projected:
    study, remarks = found.study, found.remarks
    projection = project_year(evidence_of(study, found.inputs, found.tail, remarks), study, remarks)
    return Projected(**vars(found), projection=projection, checks=check_projection(projection, study.seed, remarks))


def choose(found: Projected) -> Decided:
    """Apply each candidate's treaties, measure its ruin, and take the best that is safe."""
    study, remarks = found.study, found.remarks
    search = plan_search(study, found.projection, remarks)
    decision = decide(search.assessor, search.options, remarks)
    comment_on_decision(study, search, decision, remarks)
    return Decided(**vars(found), search=search, decision=decision)


def review(found: Decided, progress: Progress = _silent) -> Reviewed:
    study, remarks, search, decision = found.study, found.remarks, found.search, found.decision
    progress("test")
    ruin = analyse_ruin(study, search.assessor, decision.shown, False, remarks) if found.has_premium else None
    reviewed = review_answer(study, found.projection, search, decision, remarks)
    if study.lines:
        progress("lines")
    lines = dict(spread(_run_line, [(line.name, study.for_line(line)) for line in study.lines]))
    for name, line in lines.items():
        if any(warning.code == "small_claims_missing" for warning in line.remarks.warnings):
            remarks.warn("line_lacks_small_claims", name=name)
    return Reviewed(**vars(found), ruin=ruin, review=reviewed, lines=lines)


def _run_line(line: tuple[str, Study]) -> tuple[str, Reviewed]:
    name, study = line
    try:
        return name, run_study(study)
    except InputError as error:
        raise InputError(Message("in_line", name=name, what=error.message)) from error


# The commands that stop early or turn aside


def check(study: Study) -> Read:
    if study.claims.file is None and study.policies.file is None:
        raise InputError(Message("no_listing"))
    return read(study)


def fit(study: Study) -> Diagnosed:
    found = check(study)
    return Diagnosed(**vars(found), tail=analyse_tail(found.inputs.listing, study.model, found.remarks))


def cede(study: Study) -> Ceded:
    found = check(study)
    return Ceded(**vars(found), cessions=cede_programmes(study, found.inputs, found.remarks))


def ruin(study: Study, progress: Progress = _silent) -> RuinTabled:
    found = recommend(with_renewal_rate(study), progress)
    study, remarks, search, decision = found.study, found.remarks, found.search, found.decision
    if not found.has_premium:
        raise InputError(Message("missing_premium"))
    progress("ruin")
    table = analyse_ruin(study, search.assessor, tabulated(study, decision), True, remarks)
    return RuinTabled(**vars(found), ruin=table, review=Review(), lines={})
