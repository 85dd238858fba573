"""The mix of policy limits, which the fit takes off the claims and the projection puts back."""

from dataclasses import replace

import numpy as np
import pandas as pd

from evt.core.messages import RemarkLog
from evt.experience.claims import Claims
from evt.projection.model.severity import Limits

_ENOUGH_CLAIMS = 300  # the latest years that have so many give the mix, since limits change
_CREDIBLE = 10.0  # claims that reach a limit, at which their own experience gets half the weight
_MOST_LIMITS = 20
_KNOWN_ENOUGH, _LOWER_LIMITS = 0.8, 0.1
_CLEAR = 3.5  # standard errors


def with_limits_as_risks(claims: Claims, basis: str, remarks: RemarkLog) -> Claims:
    """Where claims grow with their limit and nothing else measures the risk, the limit stands for the sum insured."""
    table = claims.table
    if basis == "amount" or "limit" not in table or table["sum_insured"].notna().any():
        return claims
    if table["limit"].notna().mean() < _KNOWN_ENOUGH or (basis == "auto" and not _grow_with_limits(table)):
        return claims
    remarks.assume("limits_as_risks")
    limit = table["limit"].clip(lower=table["amount"])
    insured = {"sum_insured": limit, "as_if_insured": limit * (table["as_if"] / table["amount"])}
    return replace(claims, table=table.drop(columns="limit").assign(**insured))


def _grow_with_limits(table: pd.DataFrame) -> bool:
    """Test whether claims rise with their limits, by rank correlation within years, with claims cut at a low limit."""
    table = table.dropna(subset="limit")
    lowest = table["limit"].quantile(_LOWER_LIMITS)
    table = table[table["limit"] >= lowest]
    by_year = table.assign(amount=table["amount"].clip(upper=lowest)).groupby(table["year"].fillna(0))
    ranks = by_year[["amount", "limit"]].rank().sub((by_year["limit"].transform("size") + 1) / 2, axis=0)
    products = ranks["amount"] * ranks["limit"]
    return bool(products.sum() > _CLEAR * np.sqrt((products**2).sum()))


def latest_claims(table: pd.DataFrame) -> pd.DataFrame:
    """The claims of the fewest latest years that hold `_ENOUGH_CLAIMS` between them, and any undated claims."""
    years = table["year"].dropna()
    return table[~(table["year"] < years.nlargest(_ENOUGH_CLAIMS).min())]


def limit_mix(table: pd.DataFrame) -> Limits | None:
    """Estimate the chance that a claim falls under each limit. Limits are not indexed; a missing one is infinite.

    Policies with high limits may also have larger claims. So the chance of being stopped at a limit is the share of
    the claims reaching it that were, drawn towards that limit's share of the claims with as high a one.
    """
    if "limit" not in table or table["limit"].isna().all():
        return None
    table = latest_claims(table)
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
    means = np.bincount(band, weights * levels[:-1]) / merged
    return Limits(np.append(means, levels[-1]), np.append(merged, chance[-1]))
