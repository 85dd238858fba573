"""The exposure of each past year, relative to next year's."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog
from evt.experience.period import for_years
from evt.tables.options import ClaimOptions
from evt.tables.policies import Policies
from evt.tables.yearly import Yearly

_PART_YEAR = 0.85  # a last year with less than this share of the previous year's premium looks incomplete


@dataclass(frozen=True, eq=False)
class Exposure:
    """What each year's exposure was made from: the "study", the "history" or the "policies", or "" for nothing.

    `measure` is by year as given, and its last entry stands for next year. One `in_money` is inflated like the claims.
    `portfolio_factor` inflates the latest sums insured.
    """

    source: str = ""
    measure: pd.Series | None = None
    in_money: bool = False
    portfolio_factor: float = 1.0


def add_exposure(
    by_year: pd.DataFrame,
    level: pd.Series,
    options: ClaimOptions,
    policies: Policies | None,
    yearly: Yearly | None,
    premium: float | None,
    remarks: RemarkLog,
) -> Exposure:
    """Add each year's `exposure`, as a share of next year's."""
    next_year, factors = int(level.index[-1]), level.iloc[-1] / level
    measure, in_money, source, portfolio_factor = options.exposure, False, "study" if options.exposure else "", 1.0
    if not source and yearly:
        measure, in_money = _from_history(yearly, level, premium, remarks)
        source = "history" if measure else ""
    if policies is not None and "year" in policies.table:
        insured = (policies.table["sum_insured"] * policies.table["count"]).groupby(policies.table["year"]).sum()
        portfolio_factor = float(factors.reindex(insured.index).bfill().fillna(1.0).iloc[-1])
        if not source and set(by_year.index) <= set(insured.index):
            measure = {**insured.to_dict(), min(int(insured.index[-1]), next_year): insured.iloc[-1]}
            in_money, source = True, "policies"
            remarks.assume("exposure_from_policies", year=int(insured.index[-1]))
    if not source:
        by_year["exposure"] = 1.0
        remarks.assume("exposure_constant")
        return Exposure(portfolio_factor=portfolio_factor)
    given = for_years(measure, list(by_year.index), "claims.exposure")
    if next_year in measure:
        given[next_year] = measure[next_year]
    elif source != "policies":
        remarks.assume("exposure_as_last", year=next_year)
    indexed = given * factors[given.index] if in_money else given
    by_year["exposure"] = indexed / indexed.iloc[-1]
    return Exposure(source, given, in_money, portfolio_factor)


def _from_history(
    yearly: Yearly, level: pd.Series, premium: float | None, remarks: RemarkLog
) -> tuple[dict[int, float], bool]:
    """The history table's exposure column if it is complete, or else its premium; and whether that is in money."""
    *years, next_year = level.index
    premiums, counts = (yearly.known(name).reindex(level.index) for name in ("premium", "exposure"))
    if premiums[years[-1]] < _PART_YEAR * premiums.get(years[-1] - 1, 0.0):
        remarks.warn("history_last_year_short", year=years[-1])
    if np.isnan(premiums[next_year]) and premium:
        premiums[next_year] = premium
    counts_in_money = bool(counts.sum() > premiums.sum() > 0)  # as sums insured are, which exceed the premium
    if np.isnan(counts[next_year]):
        inflation = 1.0 if counts_in_money else level[next_year] / level[years[-1]]
        counts[next_year] = counts[years[-1]] * premiums[next_year] / (premiums[years[-1]] * inflation)
    name, exposure = ("exposure", counts) if counts[years].notna().all() else ("premium", premiums)
    if exposure[years].isna().all() and not {"premium", "exposure"} & set(yearly.table):
        return {}, False
    if missing := [year for year in years if np.isnan(exposure[year])]:
        raise InputError(Message("history_lacks_years", years=missing))
    remarks.assume(f"exposure_from_{name}")
    return {int(year): float(value) for year, value in exposure.dropna().items()}, counts_in_money or name == "premium"
