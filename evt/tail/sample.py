"""Checks that every estimator makes on its data."""

import warnings
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from evt.core.arrays import BoolArray, FloatArray
from evt.core.errors import FitError, FitWarning, InputError, require
from evt.core.messages import Message


def as_sample(x: ArrayLike, least: int, positive: bool = False) -> FloatArray:
    try:
        values = np.asarray(x, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The data must be numbers: {error}.") from error
    require(values.ndim == 1, "Give the data as one column of numbers.")
    bad = np.count_nonzero(~np.isfinite(values))
    require(not bad, f"{bad} of the values are missing or infinite. Remove them first.")
    require(not positive or (values > 0).all(), "This method takes logarithms, so every value must be above zero.")
    if len(values) < least:
        raise FitError(Message("too_few_values", count=len(values), least=least))
    return values


def as_flags(censored: ArrayLike | None, values: FloatArray) -> BoolArray:
    flags = np.zeros(len(values), bool) if censored is None else np.asarray(censored, dtype=bool)
    require(flags.shape == values.shape, "censored needs one true or false for each value.")
    return flags


def tie_warnings(values: FloatArray) -> list[Message]:
    """Name the ties that distort a fit: one value that makes up a fifth of the data, or equal largest values."""
    distinct, counts = np.unique(values, return_counts=True)
    commonest = int(counts.argmax())
    if counts[commonest] >= max(3, 0.2 * len(values)):
        return [Message("ties", count=int(counts[commonest]), total=len(values), value=float(distinct[commonest]))]
    if counts[-1] > 1:
        return [Message("ties_at_top", count=int(counts[-1]), value=float(distinct[-1]))]
    return []


def announce(messages: Iterable[Message]) -> None:
    for message in messages:
        warnings.warn(message.text(), FitWarning, stacklevel=3)


def normal_quantile(level: float) -> float:
    """The half-width, in standard errors, of a two-sided interval."""
    require(0 < level < 1, f"A confidence level lies between 0 and 1, such as 0.95, not {level}.")
    return float(special.ndtri(0.5 + level / 2))
