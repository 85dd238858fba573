"""Next year's gross claims under the expected model, beside the stress models."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from evt.core.errors import FitError, InputError
from evt.core.messages import Message, RemarkLog
from evt.projection.engines.fft import FFTYear
from evt.projection.fitting.events import event_sizes, in_events
from evt.projection.fitting.evidence import Evidence
from evt.projection.fitting.expenses import fit_expenses
from evt.projection.fitting.fit import fit_model
from evt.projection.fitting.limits import with_limits_as_risks
from evt.projection.fitting.model_fit import ModelFit
from evt.projection.fitting.payments import payments_of
from evt.projection.model.claims_model import ClaimsModel
from evt.projection.options import ModelOptions, Stress
from evt.retention.parameter_risk import adverse_parameter_sets, central_model
from evt.study.settings.schema import Study
from evt.study.stages.inputs import Inputs, premium_of
from evt.study.stages.tail import TailAnalysis
from evt.tail.parametric import REJECTED, LawFit

LEVELS = (0.05, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99, 0.995, 0.999)
USUAL_STRESSES = ("weibull", "lomax", "log_logistic")
_UNSTEADY = 0.35  # the deviation of the log of next year's level
_LOWEST_LOSS_RATIO, _HIGHEST_LOSS_RATIO = 0.05, 5  # beyond these, the premium is likely in another unit
_YEARS_FOR_ULTIMATE = 3  # over which draws are ranked when there is no horizon


@dataclass(frozen=True, eq=False)
class Projection:
    """One line's fitted model with its stress models. `options` are the study's [model], with the basis resolved."""

    study: Study
    evidence: Evidence
    options: ModelOptions
    fit: ModelFit
    gross: FFTYear
    stresses: dict[str, ModelFit]

    @cached_property
    def adverse_sets(self) -> tuple[ClaimsModel, ...]:
        """The parameter sets that carry parameter risk into the decision, at the study's confidence."""
        decision = self.study.decision
        horizon = _YEARS_FOR_ULTIMATE if decision.ruin_basis == "ultimate" else decision.horizon
        target, seed = decision.ruin_probability, self.study.seed
        return tuple(adverse_parameter_sets(self.fit, decision.confidence, target, horizon, seed))

    @cached_property
    def central_set(self) -> ClaimsModel | None:
        """The average of the parameter sets that the data allow, which a sum of lines needs beside the adverse ones."""
        return central_model(self.fit, self.study.seed) if self.adverse_sets else None

    @cached_property
    def large_losses(self) -> FFTYear:
        """The year without its attritional losses and catastrophes."""
        return self.gross if self.fit.large_losses is self.fit.model else FFTYear.of(self.fit.large_losses, ())

    @cached_property
    def mean_and_sd(self) -> tuple[float, float]:
        return self.gross.mean_and_sd()

    @cached_property
    def quantiles(self) -> dict[float, float]:
        return dict(zip(LEVELS, self.gross.isf(1 - np.array(LEVELS)).tolist(), strict=True))

    @cached_property
    def rejected(self) -> dict[str, float]:
        """The p-value of each stress model that the Anderson-Darling test rejects, unless the study holds under it."""
        fits = {
            name: fit.claim.size.source for name, fit in self.stresses.items() if name not in held_under(self.study)
        }
        same = {each.name for each in self.options.stress or () if each.severity is None}
        tested = {
            name: fit._tests_with_caps["ad_p"]
            for name, fit in fits.items()
            if isinstance(fit, LawFit) and name not in same
        }
        return {name: p for name, p in tested.items() if p < REJECTED}

    @cached_property
    def models(self) -> pd.DataFrame:
        """The expected model and each stress model, side by side."""
        years = {"expected": self.gross, **{name: FFTYear.of(fit.model, ()) for name, fit in self.stresses.items()}}
        rows = [(name, *year.mean_and_sd(), *year.isf(np.array([0.5, 0.1, 0.005]))) for name, year in years.items()]
        table = pd.DataFrame(rows, columns=["model", "mean", "sd", "median", "one_in_10", "one_in_200"])
        return table.assign(rejected=table["model"].isin(self.rejected))


def evidence_of(study: Study, inputs: Inputs, tail: TailAnalysis | None, remarks: RemarkLog) -> Evidence:
    premium = premium_of(study, inputs, remarks)
    claims = modelled = inputs.claims and inputs.claims.modelled
    if claims and inputs.policies is None and isinstance(study.model.severity, str):
        claims = with_limits_as_risks(claims, study.model.basis, remarks)
    recorded = claims if modelled is inputs.claims else inputs.claims
    gpd = tail.fit if tail else None
    as_risks = claims is not modelled
    found = Evidence(claims, inputs.policies, gpd, premium, study.needs_classes, as_risks, recorded, inputs.perils)
    payments = payments_of(inputs.claims, study.model, study._needs_payments, remarks)
    return replace(found, payments=payments, expenses=fit_expenses(inputs.claims, remarks) if inputs.claims else None)


def project_year(evidence: Evidence, study: Study, remarks: RemarkLog) -> Projection:
    fit = fit_model(evidence, study.model, remarks)
    model, gross = fit.model, FFTYear.of(fit.model, ())
    stresses = study.model.stress
    if stresses is None:
        names = USUAL_STRESSES if fit.claim.size.source else ()
        stresses = [Stress(name=name, severity=name) for name in names if name != study.model.severity]
    options = study.model.model_copy(update={"basis": fit.claim.severity.basis, "stress": stresses})
    fitted = {}
    for stress in stresses:
        try:
            fitted[stress.name] = fit_model(evidence, options.under(stress), RemarkLog(), like=fit)
        except FitError as error:
            remarks.warn("stress_failed", name=stress.name, cause=error.message)
    if unknown := [name for name in held_under(study) if name not in fitted]:
        raise InputError(Message("unknown_stress", name=unknown[0], known=list(fitted) or "–"))

    shape = model.unbounded_shape
    if shape >= 0.5:
        remarks.warn("projection_no_mean" if shape >= 1 else "projection_no_sd", shape=shape)
    if shape < 1 and evidence.premium:
        loss_ratio = model.mean() / evidence.premium
        if not _LOWEST_LOSS_RATIO < loss_ratio < _HIGHEST_LOSS_RATIO:
            remarks.warn("premium_out_of_scale", ratio=loss_ratio)
    if evidence.claims and evidence.claims.history.complete_above and not fit.attritional:
        remarks.warn("small_claims_missing", threshold=evidence.claims.history.complete_above)
    if fit.attritional and model.portfolio:
        remarks.assume("small_not_in_surplus")
    _comment_on_trend(fit, remarks)
    if evidence.perils:
        comment_on_catastrophes([peril.name for peril in evidence.perils], evidence, fit, remarks)
    if study.company.discount_rate:
        _comment_on_discounting(study, fit, remarks)
    if study.market.reinsurers_pay < 1:
        remarks.assume("reinsurers_pay_part", share=study.market.reinsurers_pay)
    if study.format == 1:
        remarks.assume("format_1")
    for key in ("frequency_factor", "catastrophe_factor"):
        if (factor := getattr(options, key)) != 1:
            remarks.assume("factor_applied", key=f"model.{key}", factor=factor)
    return Projection(study, evidence, options, fit, gross, fitted)


def comment_on_catastrophes(names: list[str], evidence: Evidence, fit: ModelFit, remarks: RemarkLog) -> None:
    remarks.assume("cat_as_true")
    table = evidence.recorded.table if evidence.recorded else None
    if table is not None and (inside := in_events(table)).any():
        total = table.loc[inside, "amount"].sum()
        remarks.warn("cat_counted_twice", count=len(event_sizes(table)), total=total, names=names)
    elif fit.count.events:
        remarks.warn("cat_stated_events", names=names)
    elif table is not None:
        remarks.assume("cat_not_in_listing", names=names)
    elif not fit.has_claims and not fit.attritional:
        remarks.assume("cat_only")


def _comment_on_discounting(study: Study, fit: ModelFit, remarks: RemarkLog) -> None:
    remarks.assume("discounted", rate=study.company.discount_rate)
    if not fit.model.payments.is_known:
        remarks.warn("paid_in_own_year")
    elif fit.attritional and not study.model.attritional_payments:
        remarks.warn("attritional_paid_alike")


def _comment_on_trend(fit: ModelFit, remarks: RemarkLog) -> None:
    size = fit.claim.trend.forecast if fit.claim.trend else None
    forecasts = {name: each for name, each in (("count", fit.count.trend), ("size", size)) if each}
    for name, forecast in forecasts.items():
        if forecast.fall_ignored:
            remarks.warn("recent_fall", what=Message(f"level_{name}"))
    if fit.attritional and fit.attritional.trend and fit.attritional.trend.fall_ignored:
        remarks.warn("small_claims_fall")
    if forecasts:
        remarks.assume("trend_assumed")
    if fit.level_sd > _UNSTEADY:
        remarks.warn("level_unsteady", doubt=fit.level_sd)


def held_under(study: Study) -> list[str]:
    names = study.decision.hold_under
    return [names] if isinstance(names, str) else names
