"""read -> fit the tail -> project next year -> apply treaties -> measure ruin -> recommend."""

from collections.abc import Callable
from dataclasses import replace

from evt.core.errors import InputError
from evt.core.execution import map_processes
from evt.core.messages import Message
from evt.retention.search import count_options
from evt.study.account.choice import choose_alone, choose_together
from evt.study.account.findings import AccountDecided, AccountProjected, AccountReviewed, AccountRuin
from evt.study.account.lines import in_line, project_lines, read_lines, why_pooled
from evt.study.account.review import account_ruin, begin_reviews, review_together
from evt.study.settings.schema import Line, Study
from evt.study.stages.cessions import cede_programmes
from evt.study.stages.findings import Ceded, Decided, Diagnosed, Fitted, Projected, Read, Reviewed, RuinTabled
from evt.study.stages.review import Review
from evt.study.stages.ruin import analyse_ruin, tabulated, with_renewal_rate
from evt.study.stages.tail import analyse_tail
from evt.study.steps import choose, fit_tail, project, read, review

Progress = Callable[[str], None]
OnTail = Callable[[Fitted], None]


def _silent(_: object) -> None:
    """For a caller that does not want to be told."""


def run_study(study: Study, progress: Progress = _silent, on_tail: OnTail = _silent) -> Reviewed | AccountReviewed:
    """`on_tail` gets each tail that will have a report, long before the answer is known."""
    found = _to_search(study, progress, None, on_tail)
    if isinstance(found, AccountProjected):
        alone = choose_alone(found)
        reviews = begin_reviews(alone)
        for line in alone.values():
            on_tail(Fitted(line.study, line.remarks, line.inputs, line.tail))
        progress("together")
        together = choose_together(found, alone)
        progress("test")
        return review_together(together, reviews)
    decided = choose(found)
    progress("test")
    reviewed = review(decided)
    if study.lines:
        progress("lines")
    lines = dict(map_processes(_alone, [(line, study) for line in study.lines]))
    for name, line in lines.items():
        if any(warning.code == "small_claims_missing" for warning in line.remarks.warnings):
            found.remarks.warn("line_lacks_small_claims", name=name)
    return replace(reviewed, lines=lines)


def recommend(study: Study, progress: Progress = _silent, pooled: Message | None = None) -> Decided | AccountDecided:
    found = _to_search(study, progress, pooled, _silent)
    if isinstance(found, Projected):
        return choose(found)
    alone = choose_alone(found)
    progress("together")
    return choose_together(found, alone)


def _to_search(
    study: Study, progress: Progress, pooled: Message | None, on_tail: OnTail
) -> Projected | AccountProjected:
    count_options(study.programmes, study.model.simulated_years, study.model.engine == "simulation")
    found = next_year(study, progress, pooled, on_tail)
    progress("search")
    return found


def next_year(
    study: Study, progress: Progress = _silent, pooled: Message | None = None, on_tail: OnTail = _silent
) -> Projected | AccountProjected:
    """`pooled` is a reason to take all lines as one listing, which the study may have too."""
    progress("read")
    listing = read(study)
    pooled = pooled or why_pooled(study)
    if study.lines and pooled is None:
        progress("project")
        return project_lines(listing)
    if study.lines and pooled:
        listing.remarks.warn("lines_pooled", why=pooled)
        if study.claims.file is None and study.model.severity == "auto":
            raise InputError(Message("lines_cannot_pool", why=pooled))
    progress("tail")
    on_tail(tail := fit_tail(listing))
    progress("project")
    return project(tail)


def _alone(given: tuple[Line, Study]) -> tuple[str, Reviewed]:
    line, study = given
    with in_line(line.name):
        return line.name, review(choose(project(fit_tail(read(study.for_line(line))))))


# The commands that stop early or turn aside


def check(study: Study) -> Read:
    if not set(study.files()) - {study._path} and study.claims.file is None:
        raise InputError(Message("no_listing"))
    return read_lines(read(study)) if study.sums_lines else read(study)


def fit(study: Study) -> Diagnosed:
    found = read(study)
    return Diagnosed(**vars(found), tail=analyse_tail(found.inputs.listing, study.model, found.remarks))


def cede(study: Study) -> Ceded:
    found = read(study)
    return Ceded(**vars(found), cessions=cede_programmes(study, found.inputs, found.remarks))


def ruin(study: Study, progress: Progress = _silent) -> RuinTabled | AccountRuin:
    one_stream = Message("pooled_for_arrivals") if study.ruin.waits or study.ruin.barriers else None
    found = recommend(with_renewal_rate(study), progress, one_stream)
    study, remarks, search, decision = found.study, found.remarks, found.search, found.decision
    if not found.has_premium:
        raise InputError(Message("missing_premium"))
    progress("ruin")
    if isinstance(found, AccountDecided):
        remarks.warn("account_year_ends_only")
        return AccountRuin(
            **vars(found), ruin=account_ruin(found), review=Review(), lines={}, catastrophes=None, shares=None
        )
    table = analyse_ruin(study, search.assessor, tabulated(study, decision), True, remarks)
    return RuinTabled(**vars(found), ruin=table, review=Review(), lines={}, catastrophes=None)
