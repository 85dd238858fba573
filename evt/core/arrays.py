"""Names for the array types used throughout, and orderings of arrays."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.float64]
ComplexArray: TypeAlias = NDArray[np.complex128]
IntArray: TypeAlias = NDArray[np.integer[Any]]
BoolArray: TypeAlias = NDArray[np.bool_]


def places_in(order: IntArray) -> IntArray:
    """Where each of 0, 1, 2... stands in this order."""
    places = np.empty(len(order), int)
    places[order] = np.arange(len(order))
    return places


def stable_order(values: NDArray[np.floating[Any]]) -> IntArray:
    """A stable `argsort` to seven digits, in a third of the time: numpy sorts 16 bits without comparing them."""
    bits = (values.astype(np.float32) + 0.0).view(np.int32)  # adding turns -0 into 0
    keys = bits ^ ((bits >> 31) & 0x7FFFFFFF)
    by_low = np.argsort(keys.astype(np.uint16), kind="stable")
    return by_low[np.argsort((keys >> 16).astype(np.int16)[by_low], kind="stable")]
