"""Everything that bears on the tail of one listing."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from evt.core.arrays import FloatArray
from evt.core.errors import FitError, InputError
from evt.core.messages import Message, RemarkLog
from evt.core.reuse import reused
from evt.experience.claims import Claims
from evt.projection.fitting.evidence import capped_claims
from evt.projection.options import ModelOptions, StatedLaw
from evt.tail import diagnostics
from evt.tail.gev import GEVFit, fit_gev
from evt.tail.gpd import GPDFit, fit_gpd, pwm
from evt.tail.ranking import rank_laws
from evt.tail.sample import as_sample
from evt.tail.tables import TailTables
from evt.tail.threshold import FEWEST_CLAIMS, ThresholdChoice, choose_threshold, misfit, sensitivity

_FEWEST_EXCEEDANCES = 5
_BAD_FIT = 3  # Anderson-Darling
_FEWEST_BLOCKS, _FEWEST_IN_A_BLOCK = 8, 8
_BLOCKS = {"month": ("M", 12), "quarter": ("Q", 4), "year": ("Y", 1)}


@dataclass(frozen=True, eq=False)
class TailAnalysis(TailTables):
    """The tail of the as-if amounts. `choice` is None if the study gives the threshold. Tables are made when used."""

    fit: GPDFit
    claims: Claims
    choice: ThresholdChoice | None

    @property
    def reason(self) -> Message:
        if self.choice:
            return self.choice.reason
        fit = self.fit
        return Message("threshold_given", threshold=fit.threshold, count=fit.exceedances, share=fit.tail_probability)

    @property
    def claims_a_year(self) -> float | None:
        years = self.claims.history.exposed_years
        return len(self.amounts) / years if years else None

    @cached_property
    def domain(self) -> diagnostics.DomainEvidence:
        return diagnostics.domain_of_attraction(self.fit)

    @cached_property
    def estimates(self) -> dict[str, float]:
        """The shape by each estimator at the threshold. Pickands' k is a quarter of the exceedances."""
        k, likelihood = self._at_threshold, self.fit._likelihood
        found = {
            name: float(path["shape"].get(k // 4 if name == "pickands" else k, math.nan))
            for name, path in self._paths.items()
        }
        del found["negative_hill"]
        return {**found, "pwm": float(pwm(likelihood.excesses[None])[0][0]), "mle": likelihood.peak[0]}

    @cached_property
    @reused
    def sensitivity(self) -> pd.DataFrame:
        return sensitivity(self.amounts, self.fit, self.fit._censored)

    @cached_property
    @reused
    def fit_check(self) -> pd.DataFrame:
        return diagnostics.fit_check(self.fit)

    @cached_property
    @reused
    def return_levels(self) -> pd.DataFrame:
        return diagnostics.return_levels(self.fit, self.claims_a_year) if self.claims_a_year else pd.DataFrame()

    @cached_property
    @reused
    def laws(self) -> pd.DataFrame:
        start = min(self.claims.history.complete_above, float(self.amounts.min()))
        return rank_laws(self.amounts, censored=self.fit._censored, truncation=start).reset_index()

    @cached_property
    def maxima(self) -> tuple[str, FloatArray]:
        """The maxima of the shortest calendar blocks that hold enough claims, or else of random groups."""
        table, years = self.claims.table, len(self.claims.history.by_year)
        if is_series_of_maxima(self.claims):
            return "year", self.amounts
        for block, (code, a_year) in _BLOCKS.items():
            keys = table["year"] if block == "year" else table["date"].dt.to_period(code)
            full = len(table) >= _FEWEST_IN_A_BLOCK * years * a_year
            if keys.notna().mean() > 0.9 and keys.nunique() >= _FEWEST_BLOCKS and full:
                return block, table["as_if"].groupby(keys).max().to_numpy(float)
        shuffled = np.random.default_rng(0).permutation(np.sort(self.amounts))
        groups = np.array_split(shuffled, max(_FEWEST_BLOCKS, int(len(table) ** 0.5)))
        return "group", np.array([group.max() for group in groups])

    @cached_property
    @reused
    def gev(self) -> GEVFit | FitError:
        try:
            return fit_gev(self.maxima[1], warn=False)
        except FitError as error:
            return error


def is_series_of_maxima(claims: Claims) -> bool:
    """Whether the listing has one value a year, for enough years that this is no chance."""
    years = claims.table["year"]
    return bool(len(years) >= _FEWEST_BLOCKS and years.notna().all() and years.is_unique)


def fit_tail(claims: Claims, options: ModelOptions) -> TailAnalysis:
    amounts, capped = as_sample(claims.table["as_if"], least=FEWEST_CLAIMS), capped_claims(claims.table)
    choice = choose_threshold(amounts, censored=capped) if options.threshold == "auto" else None
    threshold = choice.threshold if choice else float(options.threshold)
    if choice is None and threshold < (edge := claims.history.complete_above):
        raise InputError(Message("threshold_below_reporting", threshold=threshold, complete=edge))
    if (count := int((amounts > threshold).sum())) < _FEWEST_EXCEEDANCES:
        raise FitError(Message("too_few_exceedances", count=count, threshold=threshold, largest=amounts.max()))
    fit = fit_gpd(amounts, threshold, options.estimator, censored=capped, warn=False)
    return TailAnalysis(amounts, fit, claims, choice)


@reused
def analyse_tail(claims: Claims, options: ModelOptions, remarks: RemarkLog) -> TailAnalysis:
    modelled, edge = claims.modelled, claims.history.complete_above
    if len(modelled.table) < FEWEST_CLAIMS <= len(claims.table):
        raise FitError(Message("too_few_above_edge", count=len(modelled.table), threshold=edge))
    if claims.history.edge_found and options.threshold != "auto" and options.threshold < edge:
        remarks.warn("threshold_at_edge", threshold=options.threshold, complete=edge)
        options = options.model_copy(update={"threshold": edge})
    tail = fit_tail(modelled, options)
    _comment_on(tail, remarks)
    return tail


def tail_if_needed(claims: Claims | None, options: ModelOptions, remarks: RemarkLog) -> TailAnalysis | None:
    """The listing's tail. None without a listing, or if the fit fails in a study that states its own severity."""
    if claims and is_series_of_maxima(claims):
        remarks.warn("one_claim_a_year")
    try:
        return None if claims is None else analyse_tail(claims, options, remarks)
    except FitError as error:
        if not isinstance(options.severity, StatedLaw) and options.severity != "swiss_re":
            raise
        remarks.warn("tail_not_fitted", cause=error.message)
        return None


def _comment_on(tail: TailAnalysis, remarks: RemarkLog) -> None:
    fit = tail.fit
    remarks.warn_of(fit.warnings)
    if fit._censored.any():
        remarks.note("claims_capped", count=int(fit._censored.sum()))
    elif misfit(np.sort(fit._likelihood.excesses), fit.shape, fit.scale) > _BAD_FIT and fit.shape > -1:
        remarks.warn("tail_fits_badly", threshold=fit.threshold)
    if undefined := [name for name, value in tail.estimates.items() if math.isnan(value)]:
        remarks.warn("estimators_undefined", names=undefined)
    if isinstance(tail.gev, FitError):
        remarks.warn("gev_failed", cause=tail.gev.message)
    else:
        remarks.warn_of([Message("gev_doubt", doubt=doubt) for doubt in tail.gev.warnings])
