"""How the chance and the size of a claim depend on the sum insured."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize, special

from evt.core.arrays import BoolArray, FloatArray, IntArray

_CREDIBLE = 20.0  # expected claims at which a band's own experience gets half the weight
_MOST_ROWS = 20_000
_STEEPEST = 2.0


@dataclass(frozen=True)
class Slope:
    """An exponent of the sum insured, with its standard error."""

    value: float
    error: float = 0.0


FLAT, PROPORTIONAL = Slope(0.0), Slope(1.0)


def size_slope(loss: FloatArray, insured: FloatArray) -> Slope:
    """The exponent with which large claims grow: the mean slope of three high quantiles of ln loss on ln sum insured.

    Ordinary least squares would follow the small claims, which hardly depend on the risk and do not set a retention.
    Risks so small that the quantile is a total loss are set aside, as they would pull the slope towards 1.
    """
    from statsmodels.regression.quantile_regression import QuantReg

    rows = np.argsort(insured, kind="stable")[:: math.ceil(len(loss) / _MOST_ROWS)]
    x, y = np.log(insured[rows] / np.median(insured)), np.log(loss[rows] / np.median(insured))
    if x.std() < 0.05:
        return PROPORTIONAL
    design, fits = np.column_stack([np.ones_like(x), x]), []
    for level in np.maximum(1 - np.array([4, 2, 1]) / math.sqrt(len(x)), [0.5, 0.6, 0.7]):
        kept = np.ones(len(x), bool)
        for _ in range(4):
            with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):  # it stops near enough
                fit = QuantReg(y[kept], design[kept]).fit(level, p_tol=1e-4, max_iter=200)
            partial = design @ fit.params < x
            if (partial == kept).mean() > 0.995 or partial.mean() < 0.3 or x[partial].std() < 0.05:
                break
            kept = partial
        fits.append((fit.params[1], fit.bse[1]))
    slope, error = np.mean(fits, axis=0)
    return Slope(float(np.clip(slope, 0.0, 1.0)), float(np.nan_to_num(error, nan=0.3).clip(max=0.5)))


def censored_slope(loss: FloatArray, limit: FloatArray, capped: BoolArray) -> Slope:
    """The exponent with which claims grow with their limit, by a normal regression in logarithms.

    So many claims may reach a low limit that its high quantiles are all the limit itself; here they count as at least
    that large.
    """
    x, y = np.log(limit) - np.log(limit).mean(), np.log(loss) - np.log(loss).mean()

    def deviance(parameters: FloatArray) -> float:
        level, slope, log_sd = parameters
        scores = (y - level - slope * x) / math.exp(log_sd)
        return float(np.where(capped, -special.log_ndtr(-scores), scores**2 / 2 + log_sd).mean())

    _, slope, log_sd = optimize.minimize(deviance, np.zeros(3), method="Nelder-Mead").x
    error = math.exp(log_sd) / math.sqrt(max(float(x @ x) * (1 - capped.mean()), 1e-9))
    return Slope(float(np.clip(slope, 0.0, 1.0)), min(error, 0.5))


def claim_chances(claimed: FloatArray, exposed: pd.DataFrame) -> tuple[Callable[..., FloatArray], Slope]:
    """The relative chance of a claim on one risk, as a function of its sum insured.

    A Poisson regression on ln sum insured, corrected by credibility for each half decade, where a power law misfits.
    `claimed` are the claims' sums insured; `exposed` has the `sum_insured` and `count` of the risks they came from.
    """
    unit = float(exposed["sum_insured"].max())
    size, count = np.log(exposed["sum_insured"].to_numpy(float) / unit), exposed["count"].to_numpy(float)
    band = np.unique(np.floor(4 * size + 1e-9), return_inverse=True)[1]
    risks = np.bincount(band, count).astype(float)
    centres = np.bincount(band, count * size) / risks
    if len(centres) < 2:
        return np.ones_like, FLAT
    band_edges = (centres[1:] + centres[:-1]) / 2
    claims = np.bincount(np.searchsorted(band_edges, np.log(claimed / unit)), minlength=len(centres))
    slope, expected = _poisson_slope(claims, risks, centres)
    wide = np.unique(np.floor(centres / 1.15 + 1e-9), return_inverse=True)[1]
    correction = ((np.bincount(wide, claims) + _CREDIBLE) / (np.bincount(wide, expected) + _CREDIBLE))[wide]
    dispersion = max(float(((claims - expected) ** 2 / expected).sum()) / max(len(centres) - 2, 1), 1.0)
    error = math.sqrt(dispersion / float(expected @ (centres - np.average(centres, weights=expected)) ** 2))

    def chance(insured: FloatArray) -> FloatArray:
        return np.asarray((insured / unit) ** slope * np.interp(np.log(insured / unit), centres, correction))

    return chance, Slope(slope, min(error, 0.5))


def _poisson_slope(claims: IntArray, risks: FloatArray, x: FloatArray) -> tuple[float, FloatArray]:
    """Poisson regression of `claims` on `x`, with exposure `risks`: return the slope and the expected claims."""

    def expected(slope: float) -> FloatArray:
        return np.asarray(claims.sum() * special.softmax(np.log(risks) + slope * x))

    def excess(slope: float) -> float:
        return float((expected(slope) - claims) @ x)

    if excess(-_STEEPEST) < 0 < excess(_STEEPEST):
        slope = float(optimize.brentq(excess, -_STEEPEST, _STEEPEST))
    else:
        slope = -_STEEPEST if excess(-_STEEPEST) >= 0 else _STEEPEST
    return slope, expected(slope)
