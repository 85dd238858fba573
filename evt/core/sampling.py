"""Random draws that several layers share."""

import numpy as np

from evt.core.arrays import FloatArray


def strata(size: int, rng: np.random.Generator) -> FloatArray:
    """The middles of `size` equal slices of (0, 1), in random order."""
    return (rng.permutation(size) + 0.5) / size
