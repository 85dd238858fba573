"""From claims, policies and settings to a model of next year."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from evt.arrays import BoolArray, FloatArray
from evt.distributions.bounded import MBBEFD
from evt.distributions.composite import Above
from evt.distributions.counts import Poisson
from evt.errors import FitError, InputError
from evt.messages import Message, Remarks
from evt.projection.frequency import CountFit, fit_frequency
from evt.projection.model import Basis, ClaimsModel
from evt.projection.options import ModelOptions, StatedLaw
from evt.projection.portfolio import Portfolio, group_risks
from evt.projection.regression import FLAT, PROPORTIONAL, Slope, claim_chances, size_slope
from evt.projection.sizes import SizeFit
from evt.tables.claims import Claims
from evt.tables.policies import Policies
from evt.tail.gpd import GPDFit, fit_gpd
from evt.tail.parametric import fit_law
from evt.tail.threshold import FEWEST_CLAIMS, choose_threshold, threshold_keeping

ASSUMED_CURVE = 3.0
_KNOWN_ENOUGH = 0.8


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a model is fitted to.

    `tail` is the fit to the as-if amounts; `by_class` keeps classes apart in the portfolio.
    """

    claims: Claims | None
    policies: Policies | None
    tail: GPDFit | None
    premium: float | None = None
    by_class: bool = False

    def risks(self) -> pd.DataFrame | None:
        """Next year's risks: the policies, or failing them the risks that had claims."""
        if self.policies is not None:
            latest = self.policies.latest
            factor = self.claims.history.portfolio_factor if self.claims else 1.0
            return latest.assign(sum_insured=latest["sum_insured"] * factor)
        if self.claims is None or self.claims.table["sum_insured"].isna().all():
            return None
        table = self.claims.table
        return table[[name for name in ("class",) if name in table]].assign(sum_insured=sums_insured(table), count=1.0)


@dataclass(frozen=True, eq=False)
class ModelFit:
    model: ClaimsModel
    count: CountFit
    size: SizeFit
    size_slope: Slope = PROPORTIONAL
    chance_slope: Slope = FLAT

    @property
    def uncertain(self) -> bool:
        return bool(self.count.years or self.size.source or self.chance_slope.error)

    def more_frequent(self, factor: float) -> "ModelFit":
        count = replace(self.count, count=self.count.scaled(factor), years=self.count.years / factor)
        return replace(self, model=replace(self.model, frequency=count.count), count=count)


def capped_claims(table: pd.DataFrame) -> BoolArray:
    return np.asarray(
        table["amount"] >= table["limit"] * (1 - 1e-9) if "limit" in table else np.zeros(len(table), bool)
    )


def sums_insured(table: pd.DataFrame) -> FloatArray:
    """A claim with no sum insured takes the damage ratio of the nearest claim in size that has one."""
    insured, loss = table["as_if_insured"].to_numpy(float).copy(), table["as_if"].to_numpy(float)
    unknown = np.isnan(insured)
    if unknown.any() and not unknown.all():
        order = np.flatnonzero(~unknown)[np.argsort(loss[~unknown])]
        nearest = order[np.searchsorted(loss[order], loss[unknown]).clip(max=len(order) - 1)]
        insured[unknown] = loss[unknown] * np.maximum(insured[nearest] / loss[nearest], 1.0)
    return np.asarray(insured)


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
        fit = _amount_model(evidence, risks, options, remarks)
    else:
        fit = _ratio_model(
            evidence, risks, basis, options, remarks, like if like and like.model.basis == basis else None
        )
    if fit.size.source:
        remarks.warn_of(
            [
                w
                for w in fit.size.source.warnings
                if (w.code != "no_mean" and basis == "amount") or w.code == "law_at_limit"
            ]
        )

    implied = None
    if claims is None and options.loss_ratio and evidence.premium:
        implied = options.loss_ratio * evidence.premium / fit.model.mean()
    count = fit_frequency(claims, options, remarks, implied or None)
    return replace(fit, model=replace(fit.model, frequency=count.count), count=count)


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


def _amount_model(evidence: Evidence, risks: pd.DataFrame | None, options: ModelOptions, remarks: Remarks) -> ModelFit:
    claims, maximum = evidence.claims, options.maximum_loss
    if isinstance(options.severity, StatedLaw):
        size = SizeFit(options.severity.law())
    elif options.severity == "auto":
        assert evidence.tail is not None
        size = SizeFit(evidence.tail.spliced(), evidence.tail)
    else:
        assert claims is not None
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
    return ModelFit(ClaimsModel(Poisson(1), size.law, maximum_loss=maximum or math.inf), CountFit(Poisson(1)), size)


def _ratio_model(
    evidence: Evidence,
    risks: pd.DataFrame,
    basis: Basis,
    options: ModelOptions,
    remarks: Remarks,
    like: ModelFit | None,
) -> ModelFit:
    claims, stated = evidence.claims, options.severity.law() if isinstance(options.severity, StatedLaw) else None
    floor = claims.history.complete_above if claims and stated is None else 0.0
    if like and like.model.portfolio:
        portfolio, chance_slope = like.model.portfolio, like.chance_slope
    else:
        portfolio, chance_slope = _portfolio(evidence, risks, basis, floor, remarks)
    slope, reference = PROPORTIONAL, 1.0
    if stated is not None or claims is None:
        assert stated is not None
        size = SizeFit(stated)
    else:
        insured = sums_insured(claims.table)
        loss = np.minimum(claims.table["as_if"].to_numpy(float), insured)
        excess = np.maximum(loss - floor, 1e-6 * loss)
        if basis == "damage_ratio":
            slope = like.size_slope if like and like.size.source else size_slope(excess, insured)
            reference = float(np.exp(np.log(insured).mean()))
            remarks.assume("damage_ratio_model", size=slope.value)
        else:
            remarks.assume("independent_ratio_model")
        capped = capped_claims(claims.table) | (loss >= insured * (1 - 1e-9))
        size = _fit_sizes(excess / (insured / reference) ** slope.value, capped, evidence.tail, options)
    model = ClaimsModel(
        Poisson(1), size.law, basis, portfolio, slope.value, reference, floor, options.maximum_loss or math.inf
    )
    return ModelFit(model, CountFit(Poisson(1)), size, slope, chance_slope)


def _portfolio(
    evidence: Evidence, risks: pd.DataFrame, basis: Basis, floor: float, remarks: Remarks
) -> tuple[Portfolio, Slope]:
    claims, policies, insured = evidence.claims, evidence.policies, risks["sum_insured"].to_numpy(float)
    chance, slope = risks["count"].to_numpy(float), FLAT
    if policies is None:
        remarks.assume("portfolio_from_claims")
    elif basis == "damage_ratio" and claims is not None and claims.table["sum_insured"].notna().any():
        exposed = (claims.policies or policies).table
        if "year" in exposed and len(claims.history.by_year):
            past = exposed[exposed["year"].isin(claims.history.by_year.index)]
            exposed = (
                past.assign(sum_insured=past["sum_insured"] * past["year"].map(claims.history.by_year["factor"]))
                if len(past)
                else exposed
            )
        each, slope = claim_chances(claims.table["as_if_insured"].dropna().to_numpy(float), exposed, insured)
        chance = chance * each
        if (
            claims.table["as_if_insured"].max() > 3 * insured.max()
            or insured.max() > 300 * claims.table["as_if_insured"].max()
        ):
            remarks.warn(
                "portfolio_unlike_claims",
                claims=float(claims.table["as_if_insured"].max()),
                policies=float(insured.max()),
            )
    elif basis == "damage_ratio" and "premium" in risks and risks["premium"].sum() > 0:
        chance = np.nan_to_num(risks["premium"].to_numpy(float)).clip(0) / insured  # expected loss follows premium
    chance = chance * (insured > floor)
    if not chance.sum() > 0:
        raise InputError(Message("threshold_above_risks"))
    return group_risks(risks, chance, evidence.by_class), slope


def _fit_sizes(sizes: FloatArray, capped: BoolArray, tail: GPDFit | None, options: ModelOptions) -> SizeFit:
    """The tail keeps no more claims than either the amounts or the rescaled sizes allow."""
    if options.severity != "auto":
        assert isinstance(options.severity, str)
        law_fit = fit_law(sizes, options.severity, censored=capped, warn=False)
        return SizeFit(Above(law_fit.law, 0.0) if law_fit.law.support[0] < 0 else law_fit.law, law_fit)
    assert tail is not None
    own = choose_threshold(sizes, censored=capped).threshold if len(sizes) >= FEWEST_CLAIMS else 0.0
    threshold = max(own, threshold_keeping(np.sort(sizes)[::-1], tail.exceedances))
    try:
        fit = fit_gpd(sizes, threshold, options.estimator, censored=capped, warn=False)
    except FitError:
        if threshold == own:
            raise
        fit = fit_gpd(sizes, own, options.estimator, censored=capped, warn=False)  # too many total losses above
    return SizeFit(fit.spliced(), fit)
