"""The mix of policy limits, which the fit takes off the claims and the projection puts back."""

import numpy as np
import pandas as pd

from evt.projection.model.severity import Limits

_ENOUGH_CLAIMS = 300  # the latest years that have so many give the mix, since limits change
_CREDIBLE = 10.0  # claims that reach a limit, at which their own experience gets half the weight
_MOST_LIMITS = 20


def limit_mix(table: pd.DataFrame) -> Limits | None:
    """Limits stay as they are written. A claim with none counts as unlimited.

    Policies with high limits may also have larger claims. So the chance of being stopped at a limit is the share of
    the claims reaching it that were, drawn towards that limit's share of the claims with as high a one.
    """
    if "limit" not in table or table["limit"].isna().all():
        return None
    if len(years := table["year"].dropna()) > _ENOUGH_CLAIMS:
        table = table[~(table["year"] < years.nlargest(_ENOUGH_CLAIMS).iloc[-1])]
    amounts = table["amount"].to_numpy(float)
    limits = np.maximum(table["limit"].fillna(np.inf).to_numpy(float), amounts)
    levels, level_of, written = np.unique(limits, return_inverse=True, return_counts=True)
    reached = len(amounts) - np.searchsorted(np.sort(amounts), levels * (1 - 1e-9))
    stopped = np.bincount(level_of, amounts >= limits * (1 - 1e-9))
    by_mix = written / np.cumsum(written[::-1])[::-1]
    hazard = (stopped + _CREDIBLE * by_mix) / (reached + _CREDIBLE)
    chance = hazard * np.cumprod(np.append(1.0, 1 - hazard[:-1]))
    if len(levels) <= _MOST_LIMITS:
        return Limits(levels, chance)

    # Limits of like size are merged at their mean; the highest, or the lack of one, stays apart.
    edges = np.geomspace(levels[0], levels[-2], _MOST_LIMITS)[1:-1]
    band = np.unique(np.searchsorted(edges, levels[:-1]), return_inverse=True)[1]
    weights = chance[:-1].clip(1e-300)
    merged = np.bincount(band, weights)
    return Limits(
        np.append(np.bincount(band, weights * levels[:-1]) / merged, levels[-1]), np.append(merged, chance[-1])
    )
