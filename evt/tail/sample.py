"""What every estimator does with its data: checks, ties, and the weights of capped claims."""

import math
import warnings
from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from evt.core.arrays import BoolArray, FloatArray
from evt.core.errors import FitError, FitWarning, InputError, require
from evt.core.messages import Message

_JUST_ABOVE, _FEWEST_IN_A_HEAP = 0.02, 5  # a GPD has about 2% of its excesses below 2% of its scale


def as_sample(x: ArrayLike | pd.DataFrame, least: int, positive: bool = False) -> FloatArray:
    if isinstance(x, pd.DataFrame):
        require(x.shape[1] == 1, f"Give one column of the table, as in table[name]. It has: {list(x.columns)[:20]}.")
        x = x.iloc[:, 0]
    require(not hasattr(x, "reconciliation"), 'Give the amounts of the listing: claims.modelled.table["as_if"].')
    try:
        values = np.asarray(x.to_numpy(float, na_value=np.nan) if isinstance(x, pd.Series) else x, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The data must be numbers: {error}. evt.read_claims reads amounts written as text."
        ) from error
    require(values.ndim == 1, "Give the data as one column of numbers: a list, an array or a Series.")
    bad = np.count_nonzero(~np.isfinite(values))
    require(not bad, f"{bad} of the values are missing or infinite. Remove them first, as with x[np.isfinite(x)].")
    require(
        not positive or (values > 0).all(),
        "This method takes logarithms, so every value must be above zero. Try x[x > 0].",
    )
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
    at_top = [Message("ties_at_top", count=int(counts[-1]), value=float(distinct[-1]))] if counts[-1] > 1 else []
    if counts[commonest] < max(3, 0.2 * len(values)):
        return at_top
    ties = Message("ties", count=int(counts[commonest]), total=len(values), value=float(distinct[commonest]))
    return [ties, *at_top] if commonest == len(counts) - 1 else [ties]


def heap_at_threshold(exact: FloatArray, threshold: float, scale: float) -> float | None:
    """The round figure just above the threshold on which many of these exceedances gather, if there is one.

    Such a heap is a mass of tiny excesses that no GPD has, and it makes the tail look heavier.
    """
    values, counts = np.unique(exact[exact < threshold + _JUST_ABOVE * scale], return_counts=True)
    is_heap = len(counts) and counts.max() >= max(_FEWEST_IN_A_HEAP, 2 * _JUST_ABOVE * len(exact))
    return float(values[counts.argmax()]) if is_heap else None


def product_limit(claims: FloatArray, censored: BoolArray) -> tuple[FloatArray, FloatArray]:
    """The claims in order with their Kaplan-Meier probabilities: a capped claim hands its weight to larger ones."""
    if not censored.any():
        return np.sort(claims), np.full(len(claims), 1 / len(claims))
    order = np.lexsort((censored, claims))
    survival = np.cumprod(1 - ~censored[order] / np.arange(len(claims), 0, -1))
    return claims[order], -np.diff(survival[:-1], prepend=1.0, append=0.0)


def announce(messages: Iterable[Message]) -> None:
    for message in messages:
        warnings.warn(message.text(), FitWarning, stacklevel=3)


def normal_quantile(level: float) -> float:
    """The half-width, in standard errors, of a two-sided interval."""
    require(0 < level < 1, f"A confidence level lies between 0 and 1, such as 0.95, not {level}.")
    return float(special.ndtri(0.5 + level / 2))


def check_layer(priority: float, limit: float, claims_a_year: float) -> None:
    require(0 <= priority < math.inf, f"The priority must be an amount of 0 or more, not {priority}.")
    require(limit > 0, f"The limit must be above 0, or math.inf for an unlimited layer, not {limit}.")
    require(0 < claims_a_year < math.inf, "claims_a_year must be positive: the number of claims over the years seen.")


def return_probability(years: float, claims_a_year: float) -> float:
    require(years > 0 and claims_a_year > 0, "years and claims_a_year must be positive.")
    return 1 / (years * claims_a_year)
