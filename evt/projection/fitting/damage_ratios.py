"""Severity on the damage-ratio bases, where the chance and the size of a claim depend on the sum insured."""

import math

import numpy as np
import pandas as pd

from evt.core.arrays import FloatArray
from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog
from evt.experience.claims import Claims
from evt.projection.fitting.evidence import Evidence, capped_claims, sums_insured
from evt.projection.fitting.model_fit import SeverityFit
from evt.projection.fitting.regression import FLAT, PROPORTIONAL, Slope, censored_slope, claim_chances, size_slope
from evt.projection.fitting.severities import Sample, refined
from evt.projection.fitting.sizes import SizeFit
from evt.projection.model.portfolio import Portfolio, group_risks
from evt.projection.model.severity import Basis, Severity
from evt.projection.options import ModelOptions, StatedLaw
from evt.tables.policies import Policies

_CLEAR_TREND = 3.0  # standard errors


def ratio_severity(
    evidence: Evidence,
    risks: pd.DataFrame,
    basis: Basis,
    options: ModelOptions,
    remarks: RemarkLog,
    like: SeverityFit | None,
) -> SeverityFit:
    """Fit the distribution of (claim - reporting threshold) / sum insured^slope, and place it on next year's risks."""
    claims = evidence.claims
    stated = options.severity.law() if isinstance(options.severity, StatedLaw) else None
    floor = claims.history.complete_above if claims and stated is None else 0.0
    if like and like.severity.portfolio:
        portfolio, chance_slope, exposure = like.severity.portfolio, like.chance_slope, like.exposure
    else:
        portfolio, chance_slope, exposure = _portfolio(evidence, risks, basis, floor, bool(options.trend), remarks)
    maximum = options.maximum_loss or math.inf
    if stated is not None:
        severity = Severity(stated, basis, portfolio, maximum_loss=maximum)
        return SeverityFit(severity, SizeFit(stated), PROPORTIONAL, chance_slope, exposure)

    claims = evidence.listing
    insured = sums_insured(claims.table)
    loss = np.minimum(claims.table["as_if"].to_numpy(float), insured)
    excess = np.maximum(loss - floor, 1e-6 * loss)
    slope, reference = PROPORTIONAL, 1.0
    capped = capped_claims(claims.table) | (loss >= insured * (1 - 1e-9))
    if basis == "damage_ratio":
        if like and like.size.source:
            slope = like.size_slope
        else:
            slope = censored_slope(excess, insured, capped) if evidence.limits_as_risks else size_slope(excess, insured)
        reference = float(np.exp(np.log(insured).mean()))
        remarks.assume("damage_ratio_model", size=slope.value)
    else:
        remarks.assume("independent_ratio_model")
    sample = Sample(excess / (insured / reference) ** slope.value, capped)
    size = sample.fit(options, evidence.tail)
    severity = Severity(size.law, basis, portfolio, slope.value, reference, floor, maximum)
    # A table of policies says what next year's risks are; without one, their growth is part of the trend.
    for_trend = sample if evidence.policies else Sample(loss, capped, floor)
    fit = SeverityFit(severity, size, slope, chance_slope, exposure)
    return refined(fit, claims, sample, for_trend, evidence.tail, options, remarks, like)


def _portfolio(
    evidence: Evidence, risks: pd.DataFrame, basis: Basis, floor: float, trend: bool, remarks: RemarkLog
) -> tuple[Portfolio, Slope, pd.Series | None]:
    """Return next year's risks with their chances of a claim, that chance's slope, and any past exposure by year."""
    claims, policies, insured = evidence.claims, evidence.policies, risks["sum_insured"].to_numpy(float)
    chance, slope, exposure = risks["count"].to_numpy(float), FLAT, None
    if policies is None:
        remarks.assume("portfolio_from_claims")
    elif claims is not None and claims.table["sum_insured"].notna().any():
        past = _past_risks(claims, claims.policies or policies)
        claimed = claims.table["as_if_insured"].dropna().to_numpy(float)
        if trend and claims.policies and "year" not in claims.policies.table:
            claimed = _brought_to_present(claims.table.dropna(subset="as_if_insured"), remarks)
        # Even with independent ratios, larger risks pass a reporting threshold more often.
        relative, slope = claim_chances(claimed, past) if basis == "damage_ratio" or floor else (np.ones_like, FLAT)
        chance = chance * relative(insured)
        if claims.history.exposure_from_policies and claims.policies:
            exposure = _exposure(past, claims.policies.latest, claims.history.portfolio_factor, slope.value)
        if claimed.max() > 3 * insured.max() or insured.max() > 300 * claimed.max():
            remarks.warn("portfolio_unlike_claims", claims=float(claimed.max()), policies=float(insured.max()))
    elif basis == "damage_ratio" and "premium" in risks and risks["premium"].sum() > 0:
        chance = np.nan_to_num(risks["premium"].to_numpy(float)).clip(0) / insured  # expected loss follows premium
    chance = chance * (insured > floor)
    if not chance.sum() > 0:
        raise InputError(Message("threshold_above_risks"))
    return group_risks(risks, chance, evidence.by_class), slope, exposure


def _brought_to_present(table: pd.DataFrame, remarks: RemarkLog) -> FloatArray:
    """Return the claims' sums insured, brought to next year along their log-linear trend if that is significant.

    Left as they were, they would make today's larger risks look as if they had no claims.
    """
    insured, year = table["as_if_insured"].to_numpy(float), table["year"].fillna(table["year"].mean()).to_numpy(float)
    if not np.ptp(year) > 0:
        return np.asarray(insured)
    time, logs = year - year.mean(), np.log(insured)
    slope = float(time @ logs / (time @ time))
    if abs(slope) <= _CLEAR_TREND * float((logs - slope * time).std()) / math.sqrt(time @ time):
        return np.asarray(insured)
    remarks.assume("insured_restated", rate=math.expm1(slope))
    return np.asarray(insured * np.exp(slope * (year.max() + 1 - year)))


def _exposure(past: pd.DataFrame, latest: pd.DataFrame, factor: float, slope: float) -> pd.Series:
    """Each past year's expected number of claims, as a share of next year's.

    Sizes already grow with the sums insured, so the count grows only as the chance of a claim does. The power law alone
    is used: a band's correction tells which risks have claims, not what happens as one grows.
    """
    power = min(max(slope, 0.0), 1.0)
    expected = latest["count"] @ (latest["sum_insured"] * factor) ** power
    return (past["count"] * past["sum_insured"] ** power).groupby(past["year"]).sum() / expected


def _past_risks(claims: Claims, policies: Policies) -> pd.DataFrame:
    """The risks that the claims came from, in next year's money."""
    table, factors = policies.table, claims.history.by_year["factor"]
    past = table[table["year"].isin(factors.index)] if "year" in table else table.iloc[:0]
    return past.assign(sum_insured=past["sum_insured"] * past["year"].map(factors)) if len(past) else table
