"""Kolmogorov-Smirnov and Anderson-Darling statistics, with p-values that allow for fitted parameters."""

from functools import lru_cache

import numpy as np
from scipy import special

from evt.core.arrays import FloatArray, IntArray

_SAMPLES = 499
LOGITS = np.linspace(-12, 12, 481)
"""The probabilities, as log-odds, at which `p_values` needs a fit's derivatives."""


def anderson_darling(log_cdf: FloatArray, log_sf: FloatArray) -> FloatArray:
    """The Anderson-Darling statistic, from ln F and ln S at claims that increase along the last axis."""
    n = log_cdf.shape[-1]
    return np.asarray(-n - (log_cdf + log_sf[..., ::-1]) @ np.arange(1, 2 * n, 2) / n)


def kolmogorov_smirnov(cdf: FloatArray) -> FloatArray:
    n = cdf.shape[-1]
    return np.asarray(np.abs(cdf - (np.arange(n) + 0.5) / n).max(axis=-1) + 0.5 / n)


@lru_cache(maxsize=1)
def _samples(size: int) -> tuple[FloatArray, IntArray, FloatArray]:
    """Uniform samples shared by all fits: sorted log-odds, each one's nearest cell of `LOGITS`, each cell's share."""
    logits = special.logit(np.sort(np.random.default_rng(0).random((_SAMPLES, size))))
    cell = np.rint((logits - LOGITS[0]) / (LOGITS[1] - LOGITS[0])).astype(int).clip(0, len(LOGITS) - 1)
    return logits, cell, np.array([np.bincount(own, minlength=len(LOGITS)) / size for own in cell])


def p_values(ks: float, ad: float, n: int, scores: FloatArray, shifts: FloatArray) -> tuple[float, float]:
    """The KS and Anderson-Darling p-values, by a parametric bootstrap that refits each sample in one scoring step.

    `scores` and `shifts` hold, for each parameter, the derivatives of the log-density and of the log-odds of the
    distribution function at `LOGITS`. Beyond 300 claims the statistics are asymptotic, so no sample is larger.
    """
    size = min(n, 300)
    logits, cell, shares = _samples(size)
    mass = special.expit(LOGITS) * special.expit(-LOGITS)
    mass /= mass.sum()
    scores = scores - (scores @ mass)[:, None]
    steps = np.linalg.pinv((scores * mass) @ scores.T, rcond=1e-9) @ scores @ shares.T
    refitted = np.sort(logits + np.take_along_axis(steps.T @ shifts, cell, axis=1), kind="stable")
    log_cdf = special.log_expit(refitted)

    def stephens(count: int) -> float:
        return float(count**0.5 + 0.12 + 0.11 / count**0.5)

    worse_ks = kolmogorov_smirnov(np.exp(log_cdf)) * stephens(size) >= ks * stephens(n)
    worse_ad = anderson_darling(log_cdf, log_cdf - refitted) >= ad
    return (1 + int(worse_ks.sum())) / (_SAMPLES + 1), (1 + int(worse_ad.sum())) / (_SAMPLES + 1)
