"""Dependence between lines: the rank correlation of their yearly totals, and a Gaussian copula that has it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from evt.core.arrays import BoolArray, FloatArray
from evt.experience.claims import Claims
from evt.projection.fitting.events import in_events
from evt.tables.rows.events import event_keys

USUAL = 0.25
_USUAL_SD = 0.2  # the standard deviation of the prior, around `USUAL`
_FEWEST_YEARS = 5


@dataclass(frozen=True)
class Correlation:
    """`observed` is the mean rank correlation of the pairs of lines, NaN if none has enough `years` in common."""

    value: float
    observed: float = math.nan
    years: int = 0


def estimate_correlation(listings: Sequence[Claims]) -> Correlation:
    """A credibility-weighted mean of the observed rank correlation and the prior `USUAL`, never below 0."""
    totals = [_about_their_trend(listing) for listing in listings]
    pairs = [pd.concat(pair, axis=1).dropna() for pair in combinations(totals, 2)]
    pairs = [pair for pair in pairs if len(pair) >= _FEWEST_YEARS and pair.nunique().min() > 1]
    if not pairs:
        return Correlation(USUAL)
    freedom = np.array([len(pair) - 2 for pair in pairs])
    observed = float(np.average([pair.rank().corr().iloc[0, 1] for pair in pairs], weights=freedom))
    # Pairs that share a line err together, so each tells less than it would alone.
    precision = freedom.sum() / (1 + 2 * USUAL * (len(totals) - 2))
    weight = precision / (precision + _USUAL_SD**-2)
    return Correlation(max(float(weight * observed + (1 - weight) * USUAL), 0.0), observed, int(freedom.max()) + 2)


def _about_their_trend(listing: Claims) -> pd.Series:
    """Each year's log as-if total outside events, less its linear trend, which the forecasts already carry."""
    table, exposure = listing.table[~in_events(listing.table)], listing.history.exposed_by_year
    totals = table["as_if"].groupby(table["year"]).sum().reindex(exposure.index, fill_value=0.0)
    totals = (totals.add(listing.small_claims, fill_value=0.0) / exposure).dropna().astype(float)
    if len(totals) < _FEWEST_YEARS or not totals.any():
        return pd.Series(dtype=float)
    logs, years = np.log(totals.clip(lower=0) + 0.05 * totals.abs().mean()), totals.index.to_numpy(float)
    return (logs - np.polyval(np.polyfit(years - years[0], logs, 1), years - years[0])).round(9)


def past_events(listings: Sequence[Claims | None]) -> BoolArray:
    """Mark which lines (columns) each past event (rows) hit. An event is known by its name and its first year."""
    seen = []
    for listing in listings:
        table = listing.table[in_events(listing.table)] if listing else pd.DataFrame()
        events = table.fillna({"year": 0}).groupby(event_keys(table)) if len(table) else ()
        seen.append({(rows["event"].iloc[0], rows["year"].min()) for _, rows in events})
    every = sorted(set().union(*seen))
    return np.array([[event in own for own in seen] for event in every], bool).reshape(len(every), len(listings))


def correlated_scores(correlation: float, lines: int, years: int, rng: np.random.Generator) -> FloatArray:
    """Draw from a Gaussian copula: normal scores, a row a line, with Spearman's `correlation` between any two."""
    linear = 2 * math.sin(math.pi * correlation / 6)
    noise = rng.standard_normal((lines, years))
    mean = noise.mean(axis=0)
    return np.asarray(
        math.sqrt(max(1 - linear, 0)) * (noise - mean) + math.sqrt(max(1 + (lines - 1) * linear, 0)) * mean
    )


def least_correlation(lines: int) -> float:
    """The lowest rank correlation that all pairs of this many lines can have at once."""
    return 6 / math.pi * math.asin(-0.5 / max(lines - 1, 1))
