"""From claims, policies and settings to a model of next year."""

import math
from dataclasses import replace

import pandas as pd

from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog
from evt.core.reuse import reused
from evt.distributions.bounded import MBBEFD
from evt.experience.claims import Claims
from evt.projection.fitting.attritional import fit_attritional
from evt.projection.fitting.damage_ratios import ratio_severity
from evt.projection.fitting.drift import Forecast
from evt.projection.fitting.evidence import Evidence, capped_claims
from evt.projection.fitting.frequency import fit_frequency
from evt.projection.fitting.model_fit import ModelFit, SeverityFit
from evt.projection.fitting.severities import Sample, refined
from evt.projection.fitting.sizes import SizeFit
from evt.projection.model.claims_model import LossComponent
from evt.projection.model.portfolio import group_risks
from evt.projection.model.severity import Basis, Severity
from evt.projection.options import ModelOptions, StatedLaw
from evt.reinsurance.payments import Payments
from evt.tail.parametric import LawFit

ASSUMED_CURVE = 3.0
_KNOWN_ENOUGH = 0.8


@reused
def fit_model(evidence: Evidence, options: ModelOptions, remarks: RemarkLog, like: ModelFit | None = None) -> ModelFit:
    """Fit severity, then frequency, then attritional losses, and add the catastrophe tables.

    `like` is an earlier fit to the same claims, whose portfolio, regressions and trend in size are reused.
    """
    claims, risks = evidence.claims, evidence.risks()
    severity = options.severity
    catastrophes = like.catastrophes if like else _catastrophes(evidence, risks)
    if catastrophes and claims is None and (severity, options.frequency, options.loss_ratio) == ("auto", "auto", None):
        return ModelFit.of_catastrophes(catastrophes, fit_attritional(evidence, options, remarks))
    if severity == "swiss_re" or (severity == "auto" and claims is None and risks is not None):
        severity = StatedLaw.model_validate({"family": "swiss_re", "c": options.exposure_curve or ASSUMED_CURVE})
        remarks.assume("swiss_re_used", c=options.exposure_curve or ASSUMED_CURVE)
    if claims is None and not isinstance(severity, StatedLaw):
        raise InputError(Message("no_claims_file"))
    options = options.model_copy(update={"severity": severity})
    basis = _basis(evidence, risks, options, remarks)
    similar = like.claim if like and like.claim.severity.basis == basis else None
    if basis == "amount" or risks is None:
        fit = _amount_severity(evidence, risks, options, remarks, similar)
    else:
        fit = ratio_severity(evidence, risks, basis, options, remarks, similar)
    if evidence.payments.is_known or evidence.expenses:
        fit = replace(fit, severity=replace(fit.severity, payments=evidence.payments, expenses=evidence.expenses))
    if isinstance(fit.size.source, LawFit):
        remarks.warn_of([warning for warning in fit.size.source.warnings if warning.code == "law_at_limit"])

    implied = None
    if claims is None and options.loss_ratio and evidence.premium:
        implied = options.loss_ratio * evidence.premium / fit.severity.mean()
    if claims is not None:
        claims = fit.with_own_exposure(claims)
    count = fit_frequency(claims and claims.known, options, remarks, implied or None)
    if count.trend and fit.trend:
        of_count, of_size = count.trend.movement, fit.trend.forecast.movement
        count = replace(count, trend=Forecast(of_count, of_size.steadiness))
        fit = replace(fit, trend=replace(fit.trend, forecast=Forecast(of_size, of_count.steadiness)))
    if options.frequency_factor != 1:
        count = count.scaled(options.frequency_factor)
    attritional = like.attritional if like else fit_attritional(evidence, options, remarks)
    errors = _development_errors(claims, count.counted > 0, fit.size.source is not None)
    return ModelFit(count, fit, attritional, errors, catastrophes)


def _catastrophes(evidence: Evidence, risks: pd.DataFrame | None) -> tuple[LossComponent, ...]:
    insured = None
    if evidence.perils and risks is not None:
        insured = group_risks(risks, (risks["sum_insured"] * risks["count"]).to_numpy(float), evidence.by_class)
    components = tuple(peril.component(insured) for peril in evidence.perils)
    if not evidence.payments.is_known:
        return components
    payments = Payments(evidence.payments.patterns[:1])
    return tuple(replace(each, severity=replace(each.severity, payments=payments)) for each in components)


def _development_errors(claims: Claims | None, count_fitted: bool, size_fitted: bool) -> tuple[float, float]:
    """The standard errors that IBNR adds to the log claim count, and IBNER to the log size; 0 for what is stated."""
    development = claims.history.development if claims else None
    if claims is None or development is None:
        return 0.0, 0.0
    # The fit counts IBNR claims as data, though they tell nothing new, so its sampling variance is too low by this.
    understated = 1 / max(len(claims.known.table), 1) - 1 / len(claims.table)
    size = math.hypot(development.size_error, math.sqrt(understated))
    return development.count_error if count_fitted else 0.0, size if size_fitted else 0.0


def _basis(evidence: Evidence, risks: pd.DataFrame | None, options: ModelOptions, remarks: RemarkLog) -> Basis:
    """Choose the basis: as stated, else damage ratios for a Swiss Re curve or if most sums insured are known."""
    known = float(evidence.claims.table["sum_insured"].notna().mean()) if evidence.claims else 0.0
    stated = options.severity.law() if isinstance(options.severity, StatedLaw) else None
    basis = options.basis
    if basis == "auto" and stated is not None:
        basis = "damage_ratio" if isinstance(stated, MBBEFD) else "amount"
    elif basis == "auto":
        basis = "damage_ratio" if known >= _KNOWN_ENOUGH else "amount"
        if 0 < known < _KNOWN_ENOUGH:
            remarks.warn("few_sums_insured", share=known)
    if basis != "amount" and (risks is None or (stated is None and not known)):
        raise InputError(Message("basis_needs_sums_insured", basis=basis))
    if basis != "amount" and evidence.claims and 0 < known < 1 and stated is None:
        remarks.assume("sums_insured_imputed", count=int(evidence.claims.table["sum_insured"].isna().sum()))
    return basis


def _amount_severity(
    evidence: Evidence, risks: pd.DataFrame | None, options: ModelOptions, remarks: RemarkLog, like: SeverityFit | None
) -> SeverityFit:
    """Fit the severity to the as-if amounts, or take the stated one, and cap it at the maximum loss."""
    if isinstance(options.severity, StatedLaw):
        law = options.severity.law()
        return SeverityFit(Severity(law, maximum_loss=options.maximum_loss or math.inf), SizeFit(law))
    claims, tail = evidence.listing, evidence.tail
    amounts = claims.table["as_if"].to_numpy(float)
    sample = Sample(amounts, capped_claims(claims.table), min(claims.history.complete_above, float(amounts.min())))
    size = SizeFit(tail.spliced(), tail) if options.severity == "auto" and tail else sample.fit(options, tail)
    maximum = _maximum_loss(claims, risks if evidence.policies else None, options.maximum_loss, remarks)
    fit = SeverityFit(Severity(size.law, maximum_loss=maximum), size)
    return refined(fit, claims, sample, sample, tail, options, remarks, like)


def _maximum_loss(claims: Claims, policies: pd.DataFrame | None, stated: float | None, remarks: RemarkLog) -> float:
    """The cap on a claim: as stated, else the largest sum insured, else the highest policy limit, else none."""
    largest, limits = float(claims.table["as_if"].max()), claims.table.get("limit")
    if stated is not None:
        if stated < largest:
            remarks.warn("maximum_below_largest", maximum=stated, largest=largest)
        return stated
    if policies is not None:
        maximum = max(float(policies["sum_insured"].max()), largest)
        remarks.assume("maximum_from_policies", amount=maximum)
    elif limits is not None and limits.notna().all():
        maximum = max(float(limits.max()), float(claims.table["amount"].max()))
        remarks.assume("maximum_from_limits", amount=maximum)
    else:
        maximum = math.inf
        remarks.assume("no_maximum_loss")
    return maximum
