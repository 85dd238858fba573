"""read -> restate -> fit -> project -> evaluate -> choose -> review, for an account of one line or several."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from evt.core.errors import FitError, InputError
from evt.core.execution import map_processes, submit, tell
from evt.core.messages import Message, RemarkLog, Remarks
from evt.retention.axes import count_options
from evt.study.findings import (
    Ceded,
    Decided,
    Diagnosed,
    PricedLayers,
    Projected,
    Read,
    Review,
    Reviewed,
    YearlyMaxima,
)
from evt.study.settings.schema import Line, Study
from evt.study.settings.slips import read_layers
from evt.study.settings.study_file import with_settings
from evt.study.stages.account import assemble
from evt.study.stages.cessions import cede_programmes
from evt.study.stages.choice import choose, choose_alone
from evt.study.stages.layer_prices import price_layers
from evt.study.stages.lines import (
    check_lines,
    fit_tail,
    in_line,
    project_line,
    project_lines,
    read,
    refuse_slips,
    why_pooled,
)
from evt.study.stages.review import review
from evt.study.stages.ruin import analyse_ruin, tabulated, with_renewal_rate
from evt.study.stages.tail import analyse_tail, is_series_of_maxima
from evt.tail.gev import fit_gev

Progress = Callable[[str], None]
_BYTES_FOR_A_YEAR, _MUCH_MEMORY = 50, 2e9  # for one simulated year of one line; and bytes in all


def _silent(_: object) -> None:
    """For a caller that does not want to be told."""


def run_study(study: Study, progress: Progress = _silent) -> Reviewed:
    """The whole job."""
    _refuse_long_lists(study)
    projected = next_year(study, progress)
    progress("search")
    alone = choose_alone(projected)
    stand_alone = _submit_stand_alone_runs(projected, alone)
    if alone:
        progress("together")
    decided = choose(projected, alone)
    progress("test")
    return _with_stand_alone_runs(review(decided), stand_alone())


def next_year(study: Study, progress: Progress = _silent, pooled: Message | None = None) -> Projected:
    """Read, restate, fit and project each line. `pooled` is a reason to take all [[lines]] as one listing."""
    _tell_of_memory(study)
    progress("read")
    listing = read(study)
    refuse_slips(listing)
    pooled = why_pooled(study, pooled)
    if study.lines and pooled is None:
        progress("project")
        return assemble(*project_lines(listing))
    if pooled:
        if study.claims.file is None and study.model.severity == "auto":
            raise InputError(Message("lines_cannot_pool", why=pooled))
        listing = Read(**listing.carried(Remarks(warnings=(Message("lines_pooled", why=pooled),))))
    progress("tail")
    fitted = fit_tail(listing)
    progress("project")
    line = project_line(fitted)
    return assemble(line, [line])


def recommend(study: Study, progress: Progress = _silent, pooled: Message | None = None) -> Decided:
    """The pipeline as far as the choice, with no review."""
    _refuse_long_lists(study)
    projected = next_year(study, progress, pooled)
    progress("search")
    return choose(projected, choose_alone(projected))


def _tell_of_memory(study: Study) -> None:
    lines, years = len(study.lines), study.model.simulated_years
    if (needed := _BYTES_FOR_A_YEAR * lines * years) > _MUCH_MEMORY:
        tell(Message("much_memory", years=years, lines=lines, gigabytes=needed / 1e9))


def _refuse_long_lists(study: Study) -> None:
    count_options(study.programmes, study.model.simulated_years, study.model.engine == "simulation")


# Each of a study's [[lines]] also has a run of its own, which need not wait for the account's choice.


def _submit_stand_alone_runs(projected: Projected, alone: dict[str, Decided]) -> Callable[[], list[Reviewed]]:
    study = projected.study
    if not alone:  # the lines were pooled, so none has been projected yet
        return lambda: map_processes(_run_alone, [(line, study) for line in study.lines])
    return submit(_review_alone, [(line.name, alone[line.name]) for line in study.lines])


def _review_alone(line: tuple[str, Decided]) -> Reviewed:
    with in_line(line[0]):
        return review(line[1])


def _run_alone(given: tuple[Line, Study]) -> Reviewed:
    line, study = given
    with in_line(line.name):
        return run_study(study.for_line(line))


def _with_stand_alone_runs(found: Reviewed, runs: list[Reviewed]) -> Reviewed:
    stand_alone = {line.name: run for line, run in zip(found.study.lines, runs, strict=True)}
    remarks = RemarkLog()
    for name, run in stand_alone.items():
        if not found.by_line and any(warning.code == "small_claims_missing" for warning in run.remarks.warnings):
            remarks.warn("line_lacks_small_claims", name=name)
    return replace(found, stand_alone=stand_alone, remarks=found.remarks + remarks.collected())


# The commands that stop early or turn aside


def check(study: Study) -> Read:
    if not set(study.files()) - {study._path} and study.claims.file is None:
        raise InputError(Message("no_listing"))
    return check_lines(read(study)) if study.sums_lines else read(study)


def fit(study: Study) -> Diagnosed:
    return diagnosed(read(study))


def fit_as_listed(study: Study) -> Diagnosed | YearlyMaxima:
    """The tail of the claims; or the GEV, where the listing has one value a year."""
    found, remarks = read(study), RemarkLog()
    if not is_series_of_maxima(listing := found.inputs.listing):
        return diagnosed(found)
    gev = fit_gev(listing.table["as_if"], study.model.estimator, warn=False)
    remarks.warn_of(gev.warnings)
    try:
        tail = analyse_tail(listing, study.model, RemarkLog())
    except FitError as error:
        tail = None
        remarks.note("no_second_method", cause=error.message)
    return YearlyMaxima(**found.carried(remarks.collected()), tail=tail, gev=gev)


def diagnosed(found: Read) -> Diagnosed:
    remarks = RemarkLog()
    tail = analyse_tail(found.inputs.listing, found.study.model, remarks)
    return Diagnosed(**found.carried(remarks.collected()), tail=tail)


def price(study: Study, layers: Sequence[str]) -> PricedLayers:
    """Each layer, written as on a slip, alone on each line's gross claims."""
    treaties = read_layers(layers)
    settings: dict[str, object] = {"model.stress": [], "decision.hold_under": []}
    if any(treaty.is_indexed for treaty in treaties) and study.model.payments is None:
        settings["model.payments"] = "auto"
    return price_layers(next_year(with_settings(study, settings)), treaties)


def cede(study: Study) -> Ceded:
    found, remarks = read(study), RemarkLog()
    ceded = cede_programmes(study, found.inputs, remarks)
    return Ceded(**found.carried(remarks.collected()), ceded=ceded)


def ruin(study: Study, progress: Progress = _silent) -> Reviewed:
    one_stream = Message("pooled_for_arrivals") if study.ruin.waits or study.ruin.barriers else None
    found, remarks = recommend(with_renewal_rate(study), progress, one_stream), RemarkLog()
    if found.account.company.premium is None:
        raise InputError(Message("missing_premium"))
    progress("ruin")
    in_full = found.account.is_one_line
    if not in_full:
        remarks.warn("account_year_ends_only")
    shown = tabulated(found.lines[0].study, found.decision) if in_full else found.decision.shown
    table = analyse_ruin(found.study, found.decision.evaluator, shown, in_full, remarks)
    return Reviewed(**found.carried(remarks.collected()), ruin=table, review=Review(), stand_alone={})
