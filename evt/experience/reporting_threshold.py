"""Recognises a listing of large claims by its sharp lower edge.

On a scale of logarithms, a whole book of claims thins out towards its smallest. A listing that was cut is about as
dense just above the cut as anywhere.
"""

import numpy as np
import pandas as pd
from scipy import special

from evt.core.arrays import FloatArray

_FEWEST_CLAIMS = 20
# The foot is the span of the lowest quarter of the claims, over that from there to the 60% point. It is 0.46 for a
# Pareto law, and above 1.3 for a lognormal one. Few claims must show a shorter one to rule out chance.
_QUARTER, _MIDDLE = 0.25, 0.6
_SIZES, _LONGEST_FOOT = (20, 40, 100, 300), (0.35, 0.55, 0.85, 0.95)
_MOST_BELOW = 0.15  # claims that passed the threshold may have fallen since
_STEEPEST = 0.75  # of the claims in two neighbouring bands of a smooth law, the share in the upper one
_CLEARLY = 4.0  # in log-likelihood: what a step must gain on the smallest claim itself
_NO_STEP, _NO_CHANCE = 1e-3, 1e-4


def yearly_edges(amounts: FloatArray, years: FloatArray) -> pd.Series | None:
    """Each year's threshold, in its own money; None for a listing without one. Undated claims have the year NaN."""
    recent = years >= np.nanmedian(years) if not np.isnan(years).all() else np.ones(len(years), bool)
    by_year = pd.Series(amounts).groupby(years, dropna=False)
    whole, halves = _edge(amounts), [_edge(amounts[recent]), _edge(amounts[~recent])]
    own = [_edge(claims.to_numpy()) for _, claims in by_year]
    if whole is None and None in halves and np.mean([edge is not None for edge in own]) < 0.7:
        return None
    lowest = whole or min(filter(None, [*halves, *own]))
    edges, listed = {}, np.sort(amounts[amounts >= lowest])
    for (year, claims), edge in zip(by_year, own, strict=True):
        # A year that starts higher than chance allows had a higher threshold.
        start = edge or float(claims[claims >= lowest].min())
        chance = (1 - np.searchsorted(listed, start) / len(listed)) ** (claims >= start).sum()
        edges[year] = start if chance < _NO_CHANCE else lowest
    return pd.Series(edges)


def _edge(amounts: FloatArray) -> float | None:
    values = np.unique(amounts[amounts > 0])  # a standard first reserve is no edge
    if len(values) < max(_FEWEST_CLAIMS, 0.1 * len(amounts)):
        return None
    logs = np.log(values)
    quarter, middle = np.quantile(logs, [_QUARTER, _MIDDLE])
    # With some claims below it, an edge must show as a step that no smooth law would make.
    starts, band = logs[: int(_MOST_BELOW * len(logs))], (middle - quarter) / 2
    rank = np.arange(len(starts))
    thin, dense = rank - np.searchsorted(logs, starts - band), np.searchsorted(logs, starts + band) - rank
    chance = special.bdtrc(dense - 1, dense + thin, _STEEPEST)
    gain = special.xlogy(dense, dense) + special.xlogy(thin, thin) - special.xlogy(dense + thin, (dense + thin) / 2)
    gain[0] += _CLEARLY
    step = int(np.where(chance < _NO_STEP, gain, -np.inf).argmax())  # the smallest claim, if there is none
    return next((float(values[start]) for start in (step, 0) if _has_short_foot(logs[start:])), None)


def _has_short_foot(logs: FloatArray) -> bool:
    quarter, middle = np.quantile(logs, [_QUARTER, _MIDDLE])
    return bool(quarter - logs[0] < np.interp(len(logs), _SIZES, _LONGEST_FOOT) * (middle - quarter))
