"""The sensitivity cases of a study. Each is the study with a setting changed, as `--set` would change it."""

import math
from typing import Any

import numpy as np

from evt.core.messages import Message, named
from evt.projection.account.correlation import USUAL
from evt.reinsurance.losses import Form
from evt.retention.account import Choice
from evt.study.findings import Case, Decided
from evt.study.stages.projection import Projection
from evt.tail.threshold import choose_threshold, threshold_keeping

# The wording of each case repeats its figure.
_MORE_CLAIMS, _MORE_INFLATION, _DEARER_CATASTROPHES = 1.2, 0.02, 1.25
_MARGINS = {"case_dearer": 1.5, "case_cheaper": 0.75}
_CAPITALS = {"case_less_capital": 0.75, "case_more_capital": 1.25}
_HALF = 0.5
_FEWEST_EXCEEDANCES = 10


def cases_of(found: Decided, bought: Choice) -> list[Case]:
    """The cases worth trying. With several lines, those of one line's fit are in its stand-alone run."""
    study, account = found.study, found.account
    own = found.lines[0].study if account.is_one_line else study
    cases = _of_the_claims(found.lines[0].projection) if account.is_one_line else _of_the_correlation(found)
    if account.dependence.catalogues:
        dearer = _DEARER_CATASTROPHES * own.model.catastrophe_factor
        cases.append(Case.of(Message("case_catastrophes"), {"model.catastrophe_factor": dearer}))
    if any(not (treaty.proportional or treaty.is_quoted or treaty.slides) for treaty in bought.programme):
        for code, factor in _MARGINS.items():
            cases.append(Case.of(Message(code), {"market.margin_factor": factor * own.market.margin_factor}))
    if bought.programme and account.years_of_payment > 1:
        cases.append(Case.of(Message("case_half_paid"), {"market.reinsurers_pay": _HALF * own.market.reinsurers_pay}))
    return cases + [Case.of(Message(code), {"company.capital": f * account.capital}) for code, f in _CAPITALS.items()]


def _of_the_correlation(found: Decided) -> list[Case]:
    if sum(line.model.has(Form.ONE_RISK) for line in found.account.lines) < 2:
        return []
    now = found.account.dependence.correlation
    values = sorted({0.0, min(now + USUAL, 1.0)} - {now})
    return [Case.of(Message("case_correlation", value=value), {"account.correlation": value}) for value in values]


def _of_the_claims(projection: Projection) -> list[Case]:
    fit, cases = projection.fit, _of_the_tail(projection)
    for stress in (each for each in projection.options.stress or () if each.name in projection.stresses):
        settings = {
            f"model.{key}": value for key, value in stress.model_dump(exclude={"name"}, exclude_none=True).items()
        }
        label = Message("case_stress", name=named("law", stress.name))
        cases.append(Case.of(label, settings, projection.rejected.get(stress.name, math.nan)))
    if fit.has_claims:
        more = _MORE_CLAIMS * projection.options.frequency_factor
        cases.append(Case.of(Message("case_frequency"), {"model.frequency_factor": more}))
    if fit.has_trend:
        cases.append(Case.of(Message("case_no_trend"), {"model.trend": False}))
    return cases


def _of_the_tail(projection: Projection) -> list[Case]:
    """The cases that fit the claims' sizes again."""
    claims, tail, options = projection.evidence.claims, projection.evidence.tail, projection.options
    if claims is None or tail is None or projection.fit.claim.size.source is None:
        return []
    cases, top = [], np.sort(claims.table["as_if"].to_numpy())[::-1]
    if options.severity == "auto":
        for count in (tail.exceedances / 2, min(2 * tail.exceedances, 0.9 * len(top))):
            threshold = float(max(threshold_keeping(top, count), claims.history.complete_above))
            if count >= _FEWEST_EXCEEDANCES and threshold != tail.threshold:
                cases.append(Case.of(Message("case_threshold", threshold=threshold), {"model.threshold": threshold}))
        if not tail._censored.any() and projection.fit.model.portfolio is None:
            other = "pwm" if options.estimator == "mle" else "mle"
            cases.append(Case.of(Message(f"case_{other}"), {"model.estimator": other}))

    # A run writes the threshold that it chose into its study. That study's cases must choose again, as the run's did.
    chosen = (
        options.threshold == "auto"
        or choose_threshold(tail._claims, censored=tail._censored).threshold == tail.threshold
    )
    afresh = {"model.threshold": "auto"} if chosen else {}
    if claims.history.next_year:
        cases.append(Case.of(Message("case_inflation"), _more_inflation(projection) | afresh))
    fewer = {"claims.without_largest": projection.study.claims.without_largest + 1}
    return [*cases, Case.of(Message("case_without_largest"), fewer | afresh)]


def _more_inflation(projection: Projection) -> dict[str, Any]:
    options, settings = projection.study.claims, dict[str, Any]()
    if options.index:
        first = min(options.index)
        settings["claims.index"] = {y: at * (1 + _MORE_INFLATION) ** (y - first) for y, at in options.index.items()}
    if options.inflation is not None or not options.index:
        settings["claims.inflation"] = round((options.inflation or 0.0) + _MORE_INFLATION, 12)
    return settings
