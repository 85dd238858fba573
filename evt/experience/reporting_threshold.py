"""Infers the reporting threshold of a listing of large losses from the sharp lower end of its amounts.

On a log scale, a whole book of claims thins out towards its smallest. A listing that was cut at a threshold is about as
dense just above the cut as anywhere.
"""

import numpy as np
import pandas as pd
from scipy import special

from evt.core.arrays import FloatArray

_FEWEST_CLAIMS = 20
# The foot is the log span of the lowest quarter of the claims, divided by the span from there to the 60% quantile. It
# is 0.46 for a Pareto distribution and above 1.3 for a lognormal. A small sample needs a shorter foot to be sure.
_QUARTER, _MIDDLE = 0.25, 0.6
_SIZES, _LONGEST_FOOT = (20, 40, 100, 300), (0.35, 0.55, 0.85, 0.95)
_MOST_BELOW = 0.15  # the share of claims that may lie below the threshold, having fallen since they passed it
_STEEPEST = 0.75  # the largest share of two neighbouring bands that a smooth distribution puts in the upper one
# Above a cut, the lowest tenth of the claims lie at most 1.2 times as far apart as the next, at this significance.
_TOE, _THINNEST_TOE, _NO_TOE = 0.1, 1.2, 0.02
_DEEPEST_DIP = 1.5  # within one hump, a tenth of the claims is at most so many times as wide as a later tenth
_CLEARLY = 4.0  # the log-likelihood by which a step must beat a threshold at the smallest claim
_NO_STEP, _NO_CHANCE = 1e-3, 1e-4  # significance levels: of a step in density, and of a higher threshold in one year


def yearly_thresholds(amounts: FloatArray, years: FloatArray) -> pd.Series | None:
    """Each year's reporting threshold in its own money; None if the amounts show none. Undated claims have year NaN."""
    recent = years >= np.nanmedian(years) if not np.isnan(years).all() else np.ones(len(years), bool)
    by_year = pd.Series(amounts).groupby(years, dropna=False)
    is_low = amounts <= (valley := _valley_of(amounts))
    whole = _threshold_of(amounts[is_low])
    halves = [_threshold_of(amounts[is_low & recent]), _threshold_of(amounts[is_low & ~recent])]
    own = [_threshold_of(claims[claims <= valley].to_numpy()) for _, claims in by_year]
    if whole is None and None in halves and np.mean([each is not None for each in own]) < 0.7:
        return None
    lowest = whole or min(filter(None, [*halves, *own]))
    thresholds, listed = {}, np.sort(amounts[amounts >= lowest])
    for (year, claims), own_threshold in zip(by_year, own, strict=True):
        # A year that starts higher than chance allows had a higher threshold.
        start = own_threshold or float(claims[claims >= lowest].min())
        chance = (1 - np.searchsorted(listed, start) / len(listed)) ** (claims >= start).sum()
        thresholds[year] = start if chance < _NO_CHANCE else lowest
    return pd.Series(thresholds)


def _valley_of(amounts: FloatArray) -> float:
    """The amount between two humps, or infinity without them. Only the lower hump can show a threshold.

    A valley is a tenth of the claims that is spread far wider than a later tenth. The lowest two tenths may be spread
    so because they lie below a threshold.
    """
    logs = np.log(np.unique(amounts[amounts > 0]))
    if len(logs) < _FEWEST_CLAIMS:
        return np.inf
    tenth = len(logs) // 10
    edges = logs[: 9 * tenth + 1 : tenth]
    widths = np.diff(edges)
    widest = 2 + int(np.argmax(widths[2:7]))
    chance = special.fdtrc(2 * tenth, 2 * tenth, widths[widest] / widths[widest + 1 :].min() / _DEEPEST_DIP)
    is_valley = chance < _NO_STEP and widths[widest] > widths[widest - 1]
    return float(np.exp(edges[widest] + widths[widest] / 2)) if is_valley else np.inf


def _threshold_of(amounts: FloatArray) -> float | None:
    """The amount at which the claims start abruptly; None if they thin out gradually, or are too few to tell."""
    values = np.unique(amounts[amounts > 0])  # many claims at one standard first reserve are not a threshold
    if len(values) < max(_FEWEST_CLAIMS, 0.1 * len(amounts)):
        return None
    logs = np.log(values)
    quarter, middle = np.quantile(logs, [_QUARTER, _MIDDLE])
    # With some claims below it, a threshold must show as a step in density that no smooth distribution would make.
    starts, band = logs[: int(_MOST_BELOW * len(logs))], (middle - quarter) / 2
    rank = np.arange(len(starts))
    thin, dense = rank - np.searchsorted(logs, starts - band), np.searchsorted(logs, starts + band) - rank
    chance = special.bdtrc(dense - 1, dense + thin, _STEEPEST)
    gain = special.xlogy(dense, dense) + special.xlogy(thin, thin) - special.xlogy(dense + thin, (dense + thin) / 2)
    gain[0] += _CLEARLY
    step = int(np.where(chance < _NO_STEP, gain, -np.inf).argmax())  # the smallest claim, if there is none
    return next((float(values[start]) for start in (step, 0) if _starts_abruptly(logs[start:])), None)


def _starts_abruptly(logs: FloatArray) -> bool:
    """The foot is short, and its lowest part is no thinner than the next, as it is under the lower of two humps."""
    lowest, following = max(round(_TOE * len(logs)), 2), max(round(_QUARTER * len(logs)), 4)
    first, then = (logs[lowest] - logs[0]) / lowest, (logs[following] - logs[lowest]) / (following - lowest)
    is_thin = special.fdtrc(2 * lowest, 2 * (following - lowest), first / then / _THINNEST_TOE) < _NO_TOE
    return _has_short_foot(logs) and not is_thin


def _has_short_foot(logs: FloatArray) -> bool:
    quarter, middle = np.quantile(logs, [_QUARTER, _MIDDLE])
    return bool(quarter - logs[0] < np.interp(len(logs), _SIZES, _LONGEST_FOOT) * (middle - quarter))
