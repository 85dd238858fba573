"""What a board asks of the answer: its layers, its sensitivity, and what it would have done in the past."""

import math
from dataclasses import dataclass, field

import pandas as pd

from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog
from evt.projection.fitting.fit import ASSUMED_CURVE
from evt.projection.layers import disagreements, layer_prices
from evt.retention.candidates import Candidate
from evt.retention.decision import Decision
from evt.retention.prices import in_other_markets, most_worth_paying
from evt.retention.rules import AdverseTest, adverse_test
from evt.study.settings.schema import Study
from evt.study.stages.cessions import CededListing, cede_listing
from evt.study.stages.projection import Projection
from evt.study.stages.ruin import model_error_bound
from evt.study.stages.search import Search
from evt.study.stages.sensitivity import Case

_FAR_BEYOND = 5  # times the largest claim seen


@dataclass(frozen=True, eq=False)
class Review:
    """Empty where there is no candidate to feature. A message in `model_error` says why there is no bound.

    `markets` has the choice in a soft and a hard market, where any price is assumed.
    """

    sensitivity: list[Case] = field(default_factory=list)
    layers: pd.DataFrame = field(default_factory=pd.DataFrame)
    adverse: AdverseTest | None = None
    model_error: float | Message | None = None
    cessions: list[CededListing] = field(default_factory=list)
    markets: dict[str, Candidate | None] = field(default_factory=dict)


def review_answer(
    study: Study, projection: Projection, search: Search, decision: Decision, remarks: RemarkLog
) -> Review:
    """All but the sensitivity."""
    featured, model, claims = decision.featured, search.assessor.model, projection.evidence.claims
    if featured is None:
        return Review()
    curve = study.model.exposure_curve
    if model.portfolio and curve is None and any(treaty.is_per_risk_layer for treaty in featured.priced.programme):
        remarks.assume("exposure_curve_assumed", c=ASSUMED_CURVE)
    adverse = _adverse(study, projection, featured, study.company.own_funds or search.assessor.capital, remarks)
    rules = study.decision.rules
    if set(type(rules).model_fields) - rules.model_fields_set - {"binding"}:
        remarks.assume("rules_default")
    layers = layer_prices(featured.priced, model, projection.evidence.recorded, curve or ASSUMED_CURVE)
    if claims and math.isinf(model.largest_claim):
        _comment_on_top(featured, float(claims.table["as_if"].max()), remarks)
    if most := most_worth_paying(search.assessor, decision):
        layers["most_worth_paying"] = most
    remarks.warn_of(disagreements(featured.priced, layers, claims.history.exposed_years if claims else None))
    return Review(
        [],
        layers,
        adverse,
        model_error_bound(model, featured, claims),
        _in_the_past(projection, search, decision, remarks),
        in_other_markets(search.assessor, decision),
    )


def _comment_on_top(featured: Candidate, largest: float, remarks: RemarkLog) -> None:
    tops = [treaty.level + treaty.width for treaty in featured.priced.programme if treaty.is_per_risk_layer]
    if _FAR_BEYOND * largest < max(tops, default=0.0) < math.inf:
        remarks.warn("top_beyond_experience", top=max(tops), largest=largest)


def _adverse(
    study: Study, projection: Projection, featured: Candidate, own_funds: float, remarks: RemarkLog
) -> AdverseTest | None:
    risks, options = projection.evidence.risks(), study.decision.adverse
    if risks is None:
        return None
    test = adverse_test(featured.priced.programme, risks, own_funds, options, study.seed)
    code = "adverse_fixed" if options.damage_ratio else "adverse_uniform"
    remarks.assume(code, risks=test.risks, ratio=options.damage_ratio, funds=own_funds)
    if not test.met:
        remarks.warn("adverse_fails", risks=test.risks, share=test.endangered, tolerance=options.tolerance)
    return test


def _in_the_past(projection: Projection, search: Search, decision: Decision, remarks: RemarkLog) -> list[CededListing]:
    """A programme is left out where the listing lacks events or sums insured that the model was given another way."""
    evidence, premium, ceded = projection.evidence, search.assessor.engine.premium, []
    tabled = bool(evidence.perils)
    for candidate in decision.shown.values():
        if evidence.recorded is not None and candidate.option.programme:
            prices = [cover.price for cover in candidate.priced.covers]
            try:
                ceded.append(cede_listing(evidence.recorded, candidate.option, premium, prices, RemarkLog(), tabled))
            except InputError as error:
                remarks.warn("past_not_ceded", cause=error.message)
    return ceded
