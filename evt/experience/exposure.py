"""The exposure of each past year, relative to next year's."""

import numpy as np
import pandas as pd

from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog
from evt.experience.period import for_years
from evt.tables.options import ClaimOptions
from evt.tables.policies import Policies
from evt.tables.yearly import Yearly

_PART_YEAR = 0.85  # a last year with less than this share of the previous year's premium looks incomplete


def add_exposure(
    by_year: pd.DataFrame,
    level: pd.Series,
    options: ClaimOptions,
    policies: Policies | None,
    yearly: Yearly | None,
    premium: float | None,
    remarks: RemarkLog,
) -> tuple[float, str]:
    """Add each year's `exposure`. Returns the latest policies' inflation factor, and the exposure's source or ""."""
    next_year, portfolio_factor = int(level.index[-1]), 1.0
    exposure = options.exposure
    source = "study" if exposure else ""
    if not source and yearly and (exposure := _from_history(yearly, level, premium, remarks)):
        source = "history"
    by_year["exposure"] = 1.0
    if policies is not None and "year" in policies.table:
        insured = (policies.table["sum_insured"] * policies.table["count"]).groupby(policies.table["year"]).sum()
        factors = (level[next_year] / level).reindex(insured.index).bfill().fillna(1.0)
        portfolio_factor = float(factors.iloc[-1])
        if not source and set(by_year.index) <= set(insured.index):
            by_year["exposure"], source = insured * factors / (insured.iloc[-1] * portfolio_factor), "policies"
            remarks.assume("exposure_from_policies", year=int(insured.index[-1]))
    if exposure:
        past = for_years(exposure, list(by_year.index), "claims.exposure")
        by_year["exposure"] = past / exposure.get(next_year, past.iloc[-1])
        if next_year not in exposure:
            remarks.assume("exposure_as_last", year=next_year)
    elif not source:
        remarks.assume("exposure_constant")
    return portfolio_factor, source


def _from_history(yearly: Yearly, level: pd.Series, premium: float | None, remarks: RemarkLog) -> dict[int, float]:
    """Exposure by year from the history table: its exposure column if complete, else premium at next year's prices."""
    *years, next_year = level.index
    premiums, counts = (yearly.known(name).reindex(level.index) for name in ("premium", "exposure"))
    if premiums[years[-1]] < _PART_YEAR * premiums.get(years[-1] - 1, 0.0):
        remarks.warn("history_last_year_short", year=years[-1])
    if np.isnan(premiums[next_year]) and premium:
        premiums[next_year] = premium
    if counts.sum() > premiums.sum() > 0:  # an exposure above the premium is in money, as sums insured are
        counts = counts * level[next_year] / level
    premiums = premiums * level[next_year] / level
    if np.isnan(counts[next_year]):
        counts[next_year] = counts[years[-1]] * premiums[next_year] / premiums[years[-1]]
    name, exposure = ("exposure", counts) if counts[years].notna().all() else ("premium", premiums)
    if exposure[years].isna().all() and not {"premium", "exposure"} & set(yearly.table):
        return {}
    if missing := [year for year in years if np.isnan(exposure[year])]:
        raise InputError(Message("history_lacks_years", years=missing))
    remarks.assume(f"exposure_from_{name}")
    return {int(year): float(value) for year, value in exposure.dropna().items()}
