"""Ruin within a horizon when every claim is a whole number of one unit.

Ruin then jumps with the capital and bends with time, which smooth methods miss. Following the total of claims forward,
and dropping what passes the capital, is exact.
"""

import math

import numpy as np
from scipy import fft

from evt.core.arrays import FloatArray

MOST_WORK = 2e7
"""The most time steps times states worth following; beyond it the jumps are too fine to matter."""


def at_year_ends(year: FloatArray, income: float, capital: float, years: int) -> float:
    """Ruin at year ends. `year` holds the probability of each yearly total from 0 up; all amounts are in units."""
    alive = np.ones(1)
    for elapsed in range(1, years + 1):
        alive = _convolve(alive, year)[: max(math.floor(capital + elapsed * income + 1e-9) + 1, 0)]
    return _lost(alive)


def in_continuous_time(claim: FloatArray, rate: float, premium_rate: float, capital: float, horizon: float) -> float:
    """Ruin in continuous time. `claim` holds the probability of each claim size, from 0 up.

    The total that can be borne stays the same until capital and premium reach another whole number.
    """
    first, last = math.floor(capital + 1e-9), math.floor(capital + premium_rate * horizon + 1e-9)
    times = np.clip((np.arange(first, last + 2) - capital) / premium_rate, 0.0, horizon)
    size = fft.next_fast_len(4 * (last + 2), real=True)
    tilt = np.exp(-30 / size * np.arange(last + 1))
    gap = fft.rfft(claim[: last + 1] * tilt[: len(claim)], size) - 1
    alive = np.ones(1)
    for borne, span in zip(range(first, last + 1), np.diff(times), strict=True):
        alive = fft.irfft(fft.rfft(alive, size) * np.exp(rate * span * gap), size)[: borne + 1]
    return _lost(alive / tilt)


def _convolve(one: FloatArray, other: FloatArray) -> FloatArray:
    size = fft.next_fast_len(len(one) + len(other), real=True)
    return np.asarray(fft.irfft(fft.rfft(one, size) * fft.rfft(other, size), size))


def _lost(alive: FloatArray) -> float:
    lost = min(1 - float(alive.sum()), 1.0)
    return lost if lost > 1e-11 else 0.0
