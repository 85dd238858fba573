"""The back-test: each past year's total against a forecast fitted only to the years before it."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd
from scipy import special

from evt.core.errors import InputError
from evt.core.execution import map_processes
from evt.core.messages import Message, RemarkLog
from evt.core.reuse import reused
from evt.projection.engines.fft import FFTYear
from evt.projection.fitting.evidence import Evidence
from evt.projection.fitting.fit import fit_model
from evt.projection.fitting.model_fit import ModelFit
from evt.projection.options import ModelOptions
from evt.tail.threshold import FEWEST_CLAIMS

Verdict = Literal["holds", "too_low", "too_high", "too_narrow", "too_short"]
_FEWEST_EARLIER, _FEWEST_TESTED, _MOST_TESTED = 3, 3, 10
_OUTSIDE = 0.05  # on each side of the band
_SIGNIFICANT = 0.025  # for each of the three faults
_WILD = 0.002  # the chance of any year as far out as the furthest
_KNOWN_ENOUGH = 0.8
_NODES = 2**11
_COLUMNS = ["year", "observed", "percentile", "low", "median", "high"]


@dataclass(frozen=True, eq=False)
class BackTest:
    """`table` has each year's as-if total, its `percentile` in the forecast, and the forecast's median and 90% band."""

    table: pd.DataFrame

    @property
    def above(self) -> int:
        return int((self.table["percentile"] > 1 - _OUTSIDE).sum())

    @property
    def below(self) -> int:
        return int((self.table["percentile"] < _OUTSIDE).sum())

    @property
    def verdict(self) -> Verdict:
        """Test the percentiles, which a right forecast makes uniform, for bias and for too many or too far outliers."""
        years = len(self.table)
        if years < _FEWEST_TESTED:
            return "too_short"
        scores = special.ndtri(self.table["percentile"].to_numpy(float).clip(0.005, 0.995))
        lean = float(scores.sum()) / math.sqrt(years)
        if special.ndtr(-abs(lean)) < _SIGNIFICANT:
            return "too_low" if lean > 0 else "too_high"
        many_outside = special.bdtrc(self.above + self.below - 1, years, 2 * _OUTSIDE) < _SIGNIFICANT
        furthest = 0.5 - float((self.table["percentile"] - 0.5).abs().max())
        return "too_narrow" if many_outside or 2 * years * furthest < _WILD else "holds"

    @property
    def in_words(self) -> Message:
        years, inside = len(self.table), len(self.table) - self.above - self.below
        return Message(f"back_test_{self.verdict}", count=years, inside=inside, above=self.above, below=self.below)


@reused
def back_test(evidence: Evidence, options: ModelOptions, fit: ModelFit, remarks: RemarkLog) -> BackTest:
    """Refit and forecast each of the last years. A fitted severity is refitted on amounts, with a new threshold."""
    claims, rows = evidence.claims, []
    if claims is not None and fit.uncertain:
        claims = fit.claim.with_own_exposure(claims)
        if fit.claim.size.source:
            maximum = fit.model.largest_claim if fit.model.portfolio else fit.claim.severity.maximum_loss
            options = options.model_copy(update={"basis": "amount", "maximum_loss": maximum})
        years = claims.history.by_year.index[_FEWEST_EARLIER:][-_MOST_TESTED:]
        years = years.difference(claims.history.incomplete_years)
        if claims.history.development:  # a young year is itself largely an estimate
            years = years[claims.history.by_year.loc[years, "reported"] >= _KNOWN_ENOUGH]
        years = [year for year in years if (claims.table["year"] < year).sum() >= FEWEST_CLAIMS]
        large_only = replace(evidence, claims=claims, perils=(), expenses=None)
        forecast = partial(_one_year, large_only, options.model_copy(update={"attritional": False}))
        for year, found in zip(years, map_processes(forecast, years), strict=True):
            if isinstance(found, InputError):
                remarks.warn("back_test_year_failed", year=year, cause=found.message)
            else:
                rows.append((year, *found))
    tested = BackTest(pd.DataFrame(rows, columns=_COLUMNS))
    if tested.verdict not in ("holds", "too_short"):
        remarks.warn_of([tested.in_words])
    return tested


def _one_year(evidence: Evidence, options: ModelOptions, year: int) -> tuple[float, ...] | InputError:
    """Return the year's total, its percentile and the forecast's 5%, 50% and 95% points; or the fit's error."""
    claims = evidence.listing
    table, history = claims.table, claims.history
    earlier = replace(history, by_year=history.by_year.loc[: year - 1])
    known = replace(evidence, claims=replace(claims, table=table[table["year"] < year], history=earlier), tail=None)
    try:
        fit = fit_model(known, options, RemarkLog())
    except InputError as error:
        return error
    # Claims without a date belong to no year, so neither the fit nor the year observed has them.
    exposed = float(history.exposed_by_year[year])
    forecast = FFTYear.of(fit.more_frequent(exposed).model, (), _NODES)
    then = table[table["year"] == year]
    amounts = then["as_if"]
    if fit.claim.severity.limits:  # policy limits are not indexed, so they cap the as-if amounts
        amounts = amounts.clip(upper=np.fmax(then["limit"].fillna(np.inf), then["amount"]))
    observed = float(amounts.sum())
    # A total with a probability mass of its own, as 0 has, is given the middle of its range of percentiles.
    percentile = 1 - float(forecast.sf(np.array([observed * (1 - 1e-9) - 1e-300, observed])).mean())
    return observed, percentile, *forecast.isf(np.array([1 - _OUTSIDE, 0.5, _OUTSIDE])).tolist()
