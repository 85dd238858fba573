"""The stages of one book of business, each of which takes the last one's findings."""

from dataclasses import replace

from evt.core.messages import RemarkLog
from evt.retention.decision import decide
from evt.study.settings.percentages import warn_of_percentages
from evt.study.settings.schema import Study
from evt.study.stages.advice import comment_on_decision
from evt.study.stages.catastrophes import catastrophes_of_one
from evt.study.stages.checks import check_projection
from evt.study.stages.findings import Decided, Fitted, Projected, Read, Reviewed
from evt.study.stages.inputs import read_inputs
from evt.study.stages.projection import evidence_of, project_year
from evt.study.stages.review import review_answer
from evt.study.stages.ruin import analyse_ruin
from evt.study.stages.search import plan_search
from evt.study.stages.sensitivity import begin_sensitivity
from evt.study.stages.tail import tail_if_needed


def read(study: Study) -> Read:
    remarks = RemarkLog()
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
    comment_on_decision(study, search, decision, bool(search.assessor.adverse), remarks)
    return Decided(**vars(found), search=search, decision=decision)


def review(found: Decided) -> Reviewed:
    study, remarks, search, decision = found.study, found.remarks, found.search, found.decision
    cases = begin_sensitivity(study, found.projection, search, decision)
    ruin = analyse_ruin(study, search.assessor, decision.shown, False, remarks) if found.has_premium else None
    reviewed = review_answer(study, found.projection, search, decision, remarks)
    catastrophes = catastrophes_of_one(found.inputs.perils, search.assessor, decision, remarks)
    reviewed = replace(reviewed, sensitivity=cases())
    return Reviewed(**vars(found), ruin=ruin, review=reviewed, lines={}, catastrophes=catastrophes)
