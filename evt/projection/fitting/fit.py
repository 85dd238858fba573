"""From claims, policies and settings to a model of next year."""

import math
from dataclasses import replace

import pandas as pd

from evt.distributions.bounded import MBBEFD
from evt.distributions.composite import Above
from evt.errors import InputError
from evt.messages import Message, Remarks
from evt.projection.fitting.damage_ratios import ratio_severity
from evt.projection.fitting.evidence import Evidence, ModelFit, SeverityFit, capped_claims
from evt.projection.fitting.frequency import fit_frequency
from evt.projection.fitting.sizes import SizeFit
from evt.projection.model.severity import Basis, Severity
from evt.projection.options import ModelOptions, StatedLaw
from evt.tail.parametric import LawFit, fit_law

ASSUMED_CURVE = 3.0
_KNOWN_ENOUGH = 0.8


def fit_model(evidence: Evidence, options: ModelOptions, remarks: Remarks, like: ModelFit | None = None) -> ModelFit:
    """`like` is a fit to the same claims, whose portfolio and regressions need not be made again."""
    claims, risks = evidence.claims, evidence.risks()
    severity = options.severity
    if severity == "swiss_re" or (severity == "auto" and claims is None and risks is not None):
        severity = StatedLaw.model_validate({"family": "swiss_re", "c": options.exposure_curve or ASSUMED_CURVE})
        remarks.assume("swiss_re_used", c=options.exposure_curve or ASSUMED_CURVE)
    if claims is None and not isinstance(severity, StatedLaw):
        raise InputError(Message("no_claims_file"))
    options = options.model_copy(update={"severity": severity})
    basis = _basis(evidence, risks, options, remarks)
    if basis == "amount" or risks is None:
        fit = _amount_severity(evidence, risks, options, remarks)
    else:
        fit = ratio_severity(
            evidence,
            risks,
            basis,
            options,
            remarks,
            like.claim if like and like.claim.severity.basis == basis else None,
        )
    if isinstance(fit.size.source, LawFit):
        remarks.warn_of([doubt for doubt in fit.size.source.warnings if doubt.code == "law_at_limit"])

    implied = None
    if claims is None and options.loss_ratio and evidence.premium:
        implied = options.loss_ratio * evidence.premium / fit.severity.mean()
    if claims is not None and fit.exposure is not None:
        claims = replace(
            claims, history=replace(claims.history, by_year=claims.history.by_year.assign(exposure=fit.exposure))
        )
    count = fit_frequency(claims, options, remarks, implied or None)
    return ModelFit(count, fit)


def _basis(evidence: Evidence, risks: pd.DataFrame | None, options: ModelOptions, remarks: Remarks) -> Basis:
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
    evidence: Evidence, risks: pd.DataFrame | None, options: ModelOptions, remarks: Remarks
) -> SeverityFit:
    claims, maximum = evidence.claims, options.maximum_loss
    if isinstance(options.severity, StatedLaw):
        size = SizeFit(options.severity.law())
    elif options.severity == "auto" and evidence.tail is not None:
        size = SizeFit(evidence.tail.spliced(), evidence.tail)
    elif claims is None:
        raise InputError(Message("no_claims_file"))
    else:
        start = min(claims.history.complete_above, claims.table["as_if"].min())
        fit = fit_law(
            claims.table["as_if"], options.severity, censored=capped_claims(claims.table), truncation=start, warn=False
        )
        size = SizeFit(Above(fit.law, start) if start or fit.law.support[0] < 0 else fit.law, fit)
    if claims is not None and size.source:
        largest, limits = float(claims.table["as_if"].max()), claims.table.get("limit")
        if maximum is None and evidence.policies is not None and risks is not None:
            maximum = max(float(risks["sum_insured"].max()), largest)
            remarks.assume("maximum_from_policies", amount=maximum)
        elif maximum is None and limits is not None and limits.notna().all():
            maximum = max(float(limits.max()), largest)
            remarks.assume("maximum_from_limits", amount=maximum)
        elif maximum is None:
            remarks.assume("no_maximum_loss")
        elif maximum < largest:
            remarks.warn("maximum_below_largest", maximum=maximum, largest=largest)
    return SeverityFit(Severity(size.law, maximum_loss=maximum or math.inf), size)
