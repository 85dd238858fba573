"""What a column's numbers look like, whatever its header says.

Money is skewed and spans orders of size. Counts are small and whole, ratios stay within a bound, codes have one
length, and running numbers rise.
"""

from enum import IntEnum

import numpy as np

from evt.core.arrays import FloatArray

_FEWEST_TO_JUDGE = 12
_SMALL_WHOLE = 100  # counts, months and ages seldom pass it
_WIDE, _NARROWEST = 8.0, 1.5  # the 95% point over the 5% point
_SKEWED, _CLEARLY_SKEWED = 1.4, 2.2  # the reach above the median over that below it


class Look(IntEnum):
    """Whether a column could be money."""

    NO = 0
    HARDLY = 1
    """Some money looks so, but more often an area, a count or a ratio does."""
    UNKNOWN = 2
    """Too few values to tell."""
    YES = 3


def are_years(values: FloatArray) -> bool:
    return len(values) > 0 and bool(((values > 1900) & (values <= 2100) & (values % 1 == 0)).mean() > 0.95)


def look_of(values: FloatArray) -> Look:
    """How much a column looks like money. `values` are its numbers other than zero, in the order of the rows."""
    sizes = np.abs(values)
    if len(sizes) < _FEWEST_TO_JUDGE:
        return Look.NO if len(sizes) > 3 and are_years(sizes) else Look.UNKNOWN
    whole, distinct = bool((sizes % 1 == 0).all()), len(np.unique(sizes))
    low, quarter, middle, high = np.quantile(sizes, [0.05, 0.25, 0.5, 0.95])
    if are_years(sizes) or distinct < 3 or (whole and (sizes.max() <= _SMALL_WHOLE / 2 or _are_codes(sizes))):
        return Look.NO
    if sizes.max() <= 1 or (whole and (high <= _SMALL_WHOLE or quarter <= 10)) or distinct < min(8, len(sizes) / 2):
        return Look.HARDLY
    # A listing of large claims spans little, but leans the more.
    lean = max(high - middle, (sizes.max() - middle) / 2) / max(middle - low, 1e-9 * middle)
    if (high > _WIDE * low and lean > _SKEWED) or (high > _NARROWEST * low and lean > _CLEARLY_SKEWED):
        return Look.YES
    return Look.HARDLY


def _are_codes(values: FloatArray) -> bool:
    """Whether whole numbers are codes: they run on evenly, lie close together, or are dates written as 20210106."""
    low, middle, high = np.quantile(values, [0.05, 0.5, 0.95])
    steps = np.diff(values)
    running = max((steps >= 0).mean(), (steps <= 0).mean()) > 0.9 and high - middle < _SKEWED * (middle - low)
    return bool((running and len(np.unique(values)) > 0.9 * len(values)) or high < 1.15 * low)
