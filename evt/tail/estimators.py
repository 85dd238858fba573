"""Estimators of the tail shape as whole paths in k, the number of largest claims used.

Each path is a table indexed by k, with `threshold`, `shape`, the band `lower` to `upper`, and `valid`, which is false
where the estimate lies outside the range in which the estimator and its band hold. Where ties leave an estimate
undefined it is NaN, and a warning names them.
"""

import math
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evt.core.arrays import BoolArray, FloatArray, IntArray
from evt.core.errors import require
from evt.core.messages import Message
from evt.distributions.extreme import grow
from evt.tail.gpd_likelihood import maximise
from evt.tail.sample import announce, as_sample, normal_quantile, tie_warnings


def hill(x: ArrayLike, level: float = 0.95, *, warn: bool = True) -> pd.DataFrame:
    """The mean of ln(X(i) / X(k+1)) over the k largest. Valid for a positive shape only, which it cannot check."""
    top, k, first, _ = _log_moments(x)
    shape = np.where(first > 0, first, np.nan)
    return _path(top, k, top[1:], shape, shape**2, shape > 0, level, warn)


def bias_reduced_hill(x: ArrayLike, level: float = 0.95, *, rho: float = -1.0, warn: bool = True) -> pd.DataFrame:
    """The intercept of i ln(X(i) / X(i+1)) regressed on i^-rho, which removes Hill's leading bias. Shape > 0."""
    require(rho < 0, "rho, the second-order parameter, must be negative.")
    top = _descending(x, positive=True)
    k = np.arange(1, len(top))
    spacings, trend = k * np.log(top[:-1] / top[1:]), (k / len(top)) ** -rho
    mean, mean_trend = np.cumsum(spacings) / k, np.cumsum(trend) / k
    slope = _ratio(np.cumsum(spacings * trend) / k - mean * mean_trend, np.cumsum(trend**2) / k - mean_trend**2)
    shape = np.where(mean > 0, mean - slope * mean_trend, np.nan)
    return _path(top, k, top[1:], shape, (shape * (1 - rho) / rho) ** 2, shape > 0, level, warn, start=2)


def moment(x: ArrayLike, level: float = 0.95, *, warn: bool = True) -> pd.DataFrame:
    """The estimator of Dekkers, Einmahl and de Haan. Valid for every shape."""
    top, k, first, second = _log_moments(x)
    spread = np.where(top[:-1] < top[0], second - first**2, 0.0)
    g = first + 1 - _ratio(second, 2 * spread)
    n = np.minimum(g, 0)
    variance = np.where(g >= 0, 1 + g**2, (1 - n) ** 2 * (1 - 2 * n) * (1 - n + 6 * n**2) / ((1 - 3 * n) * (1 - 4 * n)))
    return _path(top, k, top[1:], g, variance, np.isfinite(g), level, warn, start=2)


def pickands(x: ArrayLike, level: float = 0.95, *, warn: bool = True) -> pd.DataFrame:
    """log2 of (X(k) - X(2k)) / (X(2k) - X(4k)); the threshold is X(4k). Valid for every shape, but noisy."""
    top = _descending(x)
    k = np.arange(1, len(top) // 4 + 1)
    ratio = _ratio(top[k - 1] - top[2 * k - 1], top[2 * k - 1] - top[4 * k - 1])
    g = np.log2(np.where(ratio > 0, ratio, np.nan))
    variance = (2 ** (2 * g + 1) + 1) / (2 * grow(g, math.log(2)) * math.log(2)) ** 2
    return _path(top, k, top[4 * k - 1], g, variance, np.isfinite(g), level, warn)


def negative_hill(x: ArrayLike, level: float = 0.95, *, warn: bool = True) -> pd.DataFrame:
    """Falk's estimator, from the distances to the largest claim. Valid for a shape between -1 and -1/2."""
    top = _descending(x)
    k = np.arange(1, len(top))
    gaps = np.log(np.where(top[1:] < top[0], top[0] - top[1:], np.nan))
    g = (np.cumsum(gaps) - k * gaps) / k
    return _path(top, k, top[1:], g, g**2, (g > -1) & (g < -0.5), level, warn, start=2)


def pwm_path(x: ArrayLike, level: float = 0.95, *, warn: bool = True) -> pd.DataFrame:
    """The GPD shape by PWM (probability-weighted moments). It cannot exceed 1; its band needs a shape below 1/2."""
    top = _descending(x)
    k, drop = np.arange(1, len(top)), top - top[0]
    a0 = np.cumsum(drop[:-1]) / k - drop[1:]
    a1 = _ratio(np.cumsum(drop[:-1] * (k - 1)), k * (k - 1.0)) - drop[1:] / 2
    g = 2 - _ratio(a0, np.where(top[:-1] < top[0], a0 - 2 * a1, 0.0))
    variance = _ratio((1 - g) * (2 - g) ** 2 * (1 - g + 2 * g**2), (1 - 2 * g) * (3 - 2 * g))
    return _path(top, k, top[1:], g, np.where(g < 0.5, variance, np.nan), g < 0.5, level, warn, start=2)


def mle_path(x: ArrayLike, level: float = 0.95, *, k: ArrayLike | None = None, warn: bool = True) -> pd.DataFrame:
    """The GPD shape and `scale` by maximum likelihood. Valid for a shape above -1/2.

    By default at every k up to 2,500, and 2% apart beyond.
    """
    top = _descending(x)
    n = len(top)
    if k is None:
        sparse = np.geomspace(min(n - 1, 2500), n - 1, 1 + int(50 * math.log(1 + n / 2500))).round()
        k = np.append(np.arange(3, min(n, 2500)), sparse)
    counts = np.unique(np.asarray(k, dtype=int))
    in_range = counts.size and counts[0] >= 3 and counts[-1] < n
    require(in_range, "Each k must be at least 3 and below the number of claims.")
    shape, scale = np.full((2, len(counts)), np.nan)
    fits = np.flatnonzero((top[2] > top[counts]) & (top[0] > top[np.searchsorted(-top, -top[counts]) - 1]))
    for rows in np.split(fits, np.flatnonzero(np.diff(np.cumsum(counts[fits]) // 100_000)) + 1):
        if rows.size:
            shape[rows], scale[rows] = maximise((top[: counts[rows[-1]]] - top[counts[rows], None]).clip(0))
    variance = np.where(shape > -0.5, (1 + shape) ** 2, np.nan)
    return _path(top, counts, top[counts], shape, variance, shape > -0.5, level, warn).assign(scale=scale)


def extreme_quantile(x: ArrayLike, p: float, method: Literal["weissman", "pickands"] = "weissman") -> pd.Series:
    """The p-quantile of a claim as a path in k, by Weissman's formula with Hill's shape or by Pickands'."""
    require(0 < p < 1 and method in ("weissman", "pickands"), 'Give 0 < p < 1, and "weissman" or "pickands".')
    top = _descending(x)
    path = hill(top) if method == "weissman" else pickands(top)
    k, g = path.index.to_numpy(), path["shape"].to_numpy()
    reach = np.log(k / (len(top) * (1 - p)))
    if method == "weissman":
        return pd.Series(top[k] * np.exp(g * reach), path.index, name="quantile")
    rise = (top[k - 1] - top[2 * k - 1]) * grow(g, reach) / grow(-g, math.log(2))
    return pd.Series(top[k - 1] + rise, path.index, name="quantile")


def pickands_endpoint(x: ArrayLike) -> pd.Series:
    """The largest possible claim as a path in k; infinite where Pickands' shape is not negative."""
    top = _descending(x)
    path = pickands(top)
    k, g = path.index.to_numpy(), path["shape"].to_numpy()
    endpoint = top[k - 1] + _ratio(top[k - 1] - top[2 * k - 1], 2**-g - 1)
    return pd.Series(np.where(g >= 0, np.inf, endpoint), path.index, name="endpoint")


def _descending(x: ArrayLike, positive: bool = False) -> FloatArray:
    return np.sort(as_sample(x, least=4, positive=positive))[::-1]


def _log_moments(x: ArrayLike) -> tuple[FloatArray, IntArray, FloatArray, FloatArray]:
    top = _descending(x, positive=True)
    k, logs = np.arange(1, len(top)), np.log(top / top[0])
    mean, mean_square = np.cumsum(logs[:-1]) / k, np.cumsum(logs[:-1] ** 2) / k
    return top, k, mean - logs[1:], mean_square - 2 * mean * logs[1:] + logs[1:] ** 2


def _ratio(top: FloatArray, bottom: FloatArray) -> FloatArray:
    return np.asarray(np.divide(top, bottom, out=np.full(len(top), np.nan), where=bottom > 0))


def _path(
    top: FloatArray,
    k: IntArray,
    threshold: FloatArray,
    shape: FloatArray,
    variance: FloatArray,
    valid: BoolArray,
    level: float,
    warn: bool,
    start: int = 1,
) -> pd.DataFrame:
    half = normal_quantile(level) * np.sqrt(variance / k)
    columns = {"threshold": threshold, "shape": shape, "lower": shape - half, "upper": shape + half, "valid": valid}
    path = pd.DataFrame(columns, index=pd.Index(k, name="k")).iloc[start - 1 :]
    undefined = int(path["shape"].isna().sum())
    if warn and undefined:
        announce([Message("ties_in_path", count=undefined), *tie_warnings(top)])
    return path
