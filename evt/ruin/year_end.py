"""Ruin seen only at year ends, for any distribution of the year's claims."""

import math
from typing import Protocol

import numpy as np
from scipy import fft

from evt.core.arrays import FloatArray
from evt.ruin import whole_claims


class YearlyClaims(Protocol):
    @property
    def unit(self) -> float | None:
        """The amount of which every total is a multiple, if any."""

    def sf(self, x: FloatArray, /) -> FloatArray: ...

    def isf(self, p: FloatArray, /) -> FloatArray: ...


def year_end_ruin(claims: YearlyClaims, income: float, capital: float, years: int, nodes: int = 4096) -> float:
    """P(capital + income - claims, summed over the years so far, is below zero at some year end)."""
    if years == 1:
        return float(claims.sf(np.array([capital + income]))[0])
    if unit := claims.unit:
        most = (capital + years * max(income, 0)) / unit
        if 0 <= years * most < whole_claims.MOST_WORK / 20:
            year = -np.diff(claims.sf(unit * (np.arange(int(most) + 2) + 0.5)), prepend=1.0)
            return whole_claims.at_year_ends(year, income / unit, capital / unit, years)
    return float(np.interp(capital, *_curve(claims, income, capital, years, nodes)))


def year_end_capital(claims: YearlyClaims, income: float, target: float, years: int, nodes: int = 4096) -> float:
    """The least capital, not below zero, at which the probability of ruin at a year end is at most `target`."""
    worst = max(float(claims.isf(np.array([target / years]))[0]) - income, 0.0)
    if years == 1 or worst in (0, math.inf):
        return worst
    most = 1.05 * worst * years  # enough even if every year is that bad
    for _ in range(2):  # the second pass is on a grid that fits the answer
        capitals, ruin = _curve(claims, income, most, years, nodes)
        needed = float(np.interp(-target, -ruin, capitals))
        most = min(1.2 * needed + capitals[2], most)
    return needed


def _curve(claims: YearlyClaims, income: float, most: float, years: int, nodes: int) -> tuple[FloatArray, FloatArray]:
    """Capitals and their year-end ruin, by recursion: each further year convolves the curve with its result."""
    best, typical, bad = claims.isf(np.array([1 - 1e-9, 0.5, 0.01]))
    gain = max(income - best, 0.0)
    step = max(most + (years - 1) * gain, 1e-3 * (bad - best), 1e-9 * typical, 1e-300) / nodes
    if income > step:  # a year without claims then falls on a node
        step = income / math.floor(income / step)
    lead = math.ceil(gain / step) + 1
    size = nodes + years + lead + 2
    capitals = step * np.arange(size, dtype=float)
    at_once = claims.sf(capitals + income)
    # Mean survival between nodes gives the weights that interpolate the curve linearly.
    within = (np.arange(-lead - 1, size)[:, None] + (np.arange(8) + 0.5) / 8) * step
    survival = claims.sf(within.ravel() + income).reshape(within.shape).mean(axis=1)
    just_solvent = survival[lead : lead + size] - at_once
    length = fft.next_fast_len(2 * size + lead + 2, real=True)
    spectrum, ruin = fft.rfft(-np.diff(survival), length), at_once
    for _ in range(years - 1):
        later = fft.irfft(spectrum * fft.rfft(np.append(0.0, ruin[1:]), length), length)[lead : lead + size]
        ruin = at_once + just_solvent * ruin[0] + later
    ruin = np.minimum.accumulate(ruin[: nodes + 1].clip(0, 1))
    return capitals[: nodes + 1], np.where(ruin < 1e-13, 0.0, ruin)
