"""Attritional losses, those below the reporting threshold, as one gamma-distributed total a year."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evt.core.arrays import FloatArray
from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog
from evt.distributions.counts import Once
from evt.distributions.gumbel_domain import Gamma
from evt.projection.fitting.drift import Forecast, Movement, Readings
from evt.projection.fitting.evidence import Evidence
from evt.projection.fitting.payments import attritional_payments
from evt.projection.fitting.trend import SIZE_PRIOR, STATED_PRIOR
from evt.projection.model.claims_model import LossComponent
from evt.projection.model.severity import Severity
from evt.projection.options import ModelOptions, StatedAttritional
from evt.reinsurance.losses import Form
from evt.reinsurance.payments import UNTIMED, Payments

SMALL = "small_claims"
# The prior: the yearly total has a coefficient of variation of 7%, with the weight of two years of data.
_USUAL_NOISE, _USUAL_WORTH = 0.07, 2
_LEAST_NOISE = 0.002  # a gamma distribution needs some spread
_MOST_NOISE = 5.0  # beyond it, a gamma distribution is 0 in nearly every year
_UNLISTED = 0.1  # with no reporting threshold, a smaller share missing from the listing is an accounting difference


@dataclass(frozen=True, eq=False)
class AttritionalFit:
    """Losses below the reporting threshold `edge` cost `average` in a year like the past ones.

    `noise` is their coefficient of variation. Both were estimated from `years` years, which is 0 if they are stated.
    """

    average: float
    noise: float
    edge: float
    years: int = 0
    trend: Forecast | None = None
    payments: Payments = UNTIMED

    @cached_property
    def component(self) -> LossComponent:
        """Next year's attritional losses, with the uncertainty of their level added to the variance."""
        if self.trend is None:
            return self.as_component(self.average, self.noise**2)
        level = self.trend.best
        return self.as_component(self.average * math.exp(level.centre), self.noise**2 + level.sd**2)

    def as_component(self, mean: float, squared_cv: float) -> LossComponent:
        spread = max(squared_cv, _LEAST_NOISE**2)
        total = Severity(Gamma(1 / spread, mean * spread), edge=self.edge, payments=self.payments)
        return LossComponent(SMALL, Once(), total, Form.ATTRITIONAL)

    def draws(self, size: int, rng: np.random.Generator, adverse: bool) -> tuple[FloatArray, FloatArray]:
        """Draw `size` means and squared coefficients of variation from their posterior, for parameter risk."""
        if not self.years:
            return np.full(size, self.average), np.full(size, self.noise**2)
        freedom = self.years - 1 + _USUAL_WORTH
        noise = self.noise**2 * freedom / rng.chisquare(freedom, size).clip(0.05 * freedom)
        if self.trend is None:
            return self.average * np.exp(np.sqrt(noise / self.years) * rng.standard_normal(size)), noise
        level, moves = self.trend.level(adverse).draws(size, rng)
        return self.average * np.exp(level), noise + moves


def fit_attritional(evidence: Evidence, options: ModelOptions, remarks: RemarkLog) -> AttritionalFit | None:
    """Take attritional losses as stated, or as the history's totals less the large losses. None if there are none."""
    claims, stated = evidence.claims, options.attritional
    edge = claims.history.complete_above if claims else 0.0
    payments = attritional_payments(evidence.payments, options)
    if isinstance(stated, StatedAttritional):
        if not evidence.premium:
            raise InputError(Message("small_claims_need_premium"))
        if stated.sd is None:
            remarks.assume("small_sd_assumed", sd=_USUAL_NOISE)
        if claims and not edge:
            remarks.warn("small_claims_twice")
        noise = _USUAL_NOISE if stated.sd is None else stated.sd / stated.loss_ratio
        return AttritionalFit(stated.loss_ratio * evidence.premium, noise, edge, payments=payments)
    if not stated or claims is None or evidence.recorded is None or evidence.recorded.small_claims.empty:
        return None

    attritional, history = evidence.recorded.small_claims, claims.history
    large = claims.table["as_if"].groupby(claims.table["year"]).sum().reindex(attritional.index, fill_value=0.0)
    share = float(attritional.sum() / (attritional + large).sum())
    if share < (0.0 if edge else -_UNLISTED):
        raise InputError(Message("history_below_listing", total=(attritional + large).sum(), listed=large.sum()))
    if not edge and share < _UNLISTED:
        return None
    if not edge:
        remarks.warn("history_above_listing", share=share)
    if (attritional <= 0).any():
        remarks.warn("history_years_below", years=attritional.index[attritional <= 0].tolist())
    exposure = history.exposed_by_year[attritional.index]
    average = float(attritional.sum() / exposure.sum())
    levels = (attritional / exposure / average).to_numpy(float)
    # With a trend, the noise is measured on differences between successive years, which leave the trend out.
    squares = float((np.diff(levels) ** 2).sum() / 2 if options.trend else ((levels - 1) ** 2).sum())
    noise = math.sqrt((squares + _USUAL_WORTH * _USUAL_NOISE**2) / (len(levels) - 1 + _USUAL_WORTH))
    trend = None
    if options.trend:
        age = (history.by_year.index[-1] - attritional.index).to_numpy(float)
        readings = Readings(age, np.log(levels.clip(0.05)) + noise**2 / 2, np.full(len(age), noise**-2))
        trend = Forecast(Movement(readings, STATED_PRIOR if history.exposure_known else SIZE_PRIOR))
    if noise > _MOST_NOISE:
        year = int(attritional.index[np.abs(np.log(levels.clip(1e-9) / np.median(levels.clip(1e-9)))).argmax()])
        raise InputError(Message("history_too_erratic", noise=noise, year=year))
    remarks.assume("small_from_history", threshold=edge, count=len(levels))
    if history.yearly and not history.yearly.ultimate:
        remarks.assume("history_not_ultimate", year=int(attritional.index[-1]))
    if evidence.expenses:
        remarks.assume("history_with_expenses")
    return AttritionalFit(average, noise, edge, len(levels), trend, payments)
