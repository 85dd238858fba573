"""Restates past claims as if they happened next year: the period, prices, development and exposure."""

import datetime
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from evt.errors import InputError
from evt.messages import Message, Remarks
from evt.tables.columns.vocabulary import OPEN_STATUS
from evt.tables.files.sheet import words
from evt.tables.options import ClaimOptions
from evt.tables.policies import Policies
from evt.tables.rows.exclusions import exclude, in_use

_FEWEST_THIN_YEARS, _THIN, _FEWEST_USUAL = 2, 0.2, 15


@dataclass(frozen=True, eq=False)
class History:
    """`by_year` has, for each calendar year, the `fraction` observed, the price `factor` that brings it to next
    year, and its `exposure` as a share of next year's. It is empty for a listing without dates.

    The listing is complete above `complete_above`, in next year's money. `exposure_known` and `prices_known` say
    whether the study or the policies gave them, or they were taken as constant. `incomplete_years` look so, though
    they count as whole.
    """

    years: float | None
    by_year: pd.DataFrame
    next_year: int | None = None
    complete_above: float = 0.0
    portfolio_factor: float = 1.0
    exposure_from_policies: bool = False
    exposure_known: bool = False
    prices_known: bool = False
    incomplete_years: frozenset[int] = frozenset()

    @property
    def exposed_years(self) -> float | None:
        """How many years like the next one the listing is worth."""
        return float((self.by_year["fraction"] * self.by_year["exposure"]).sum()) if len(self.by_year) else self.years


def restate(frame: pd.DataFrame, options: ClaimOptions, policies: Policies | None, remarks: Remarks) -> History:
    """Add `factor` (prices) and `as_if` (prices and development) to the claims, and leave out those not covered."""
    exclude(frame, frame["amount"] < options.reporting_threshold, "below_threshold")
    if "year" not in frame or frame["year"].isna().all():
        return _undated(frame, options)
    fractions, incomplete = _period(frame, options, remarks)
    by_year = pd.DataFrame({"fraction": fractions}).rename_axis("year")
    next_year = int(by_year.index[-1]) + 1
    level = _price_levels(list(by_year.index), next_year, options, remarks)
    by_year["factor"] = level[next_year] / level
    frame["factor"] = frame["year"].map(by_year["factor"]).fillna(by_year["factor"].mean())
    frame["as_if"] = frame["amount"] * frame["factor"] * _development(frame, options, remarks)
    complete_above = options.reporting_threshold * float(by_year["factor"].max())
    exclude(frame, frame["as_if"] < complete_above * (1 - 1e-12), "below_indexed_threshold")

    by_year["exposure"], portfolio_factor, from_policies = 1.0, 1.0, False
    if policies is not None and "year" in policies.table:
        insured = (policies.table["sum_insured"] * policies.table["count"]).groupby(policies.table["year"]).sum()
        factors = (level[next_year] / level).reindex(insured.index).bfill().fillna(1.0)
        portfolio_factor = float(factors.iloc[-1])
        from_policies = not options.exposure and set(by_year.index) <= set(insured.index)
        if from_policies:
            by_year["exposure"] = insured * factors / (insured.iloc[-1] * portfolio_factor)
            remarks.assume("exposure_from_policies", year=int(insured.index[-1]))
    if options.exposure:
        exposure = _for_years(options.exposure, list(by_year.index), "claims.exposure")
        by_year["exposure"] = exposure / options.exposure.get(next_year, exposure.iloc[-1])
        if next_year not in options.exposure:
            remarks.assume("exposure_as_last", year=next_year)
    elif not from_policies:
        remarks.assume("exposure_constant")
    return History(
        float(by_year["fraction"].sum()),
        by_year,
        next_year,
        complete_above,
        portfolio_factor,
        from_policies,
        exposure_known=from_policies or bool(options.exposure),
        prices_known=options.inflation is not None or bool(options.index),
        incomplete_years=frozenset(incomplete),
    )


def _undated(frame: pd.DataFrame, options: ClaimOptions) -> History:
    for key in ("inflation", "index", "exposure", "development"):
        if getattr(options, key):
            raise InputError(Message("needs_dates", setting=f"claims.{key}"))
    frame["factor"], frame["as_if"] = 1.0, frame["amount"]
    years = float(_fractions(*options.period).sum()) if options.period else options.years
    return History(years, pd.DataFrame(columns=["fraction", "factor", "exposure"]), None, options.reporting_threshold)


def _fractions(first: datetime.date, last: datetime.date) -> pd.Series:
    if last < first or last.year - first.year > 200:
        raise InputError(Message("bad_period", first=first, last=last))

    def fraction(year: int) -> float:
        start, end = datetime.date(year, 1, 1), datetime.date(year, 12, 31)
        return ((min(end, last) - max(start, first)).days + 1) / ((end - start).days + 1)

    return pd.Series({year: fraction(year) for year in range(first.year, last.year + 1)})


def _period(frame: pd.DataFrame, options: ClaimOptions, remarks: Remarks) -> tuple[pd.Series, list[int]]:
    """The share of each calendar year that the listing covers, and the years that look to be short of it."""
    partial = []
    if options.period:
        first, last = options.period
        outside = (frame["year"] < first.year) | (frame["year"] > last.year)
        if "date" in frame:
            outside |= (frame["date"] < np.datetime64(first)) | (frame["date"] > np.datetime64(last))
        fractions = _fractions(first, last)
        exclude(frame, outside, "outside_period")
    used = frame[in_use(frame)]
    counts = used["year"].dropna().astype(int).value_counts().sort_index()
    if counts.empty:
        return fractions if options.period else pd.Series({int(frame["year"].max()): 1.0}), []
    if not options.period:
        _refuse_strays(used, counts)
        if not (options.keep_thin_years or options.exposure or options.years):
            _refuse_thin_start(counts)
        fractions = _fractions(datetime.date(counts.index[0], 1, 1), datetime.date(counts.index[-1], 12, 31))
        if options.years:
            remarks.note("years_stated", years=options.years, found=len(fractions))
            return fractions * options.years / len(fractions), []
        remarks.assume("whole_years", first=int(counts.index[0]), last=int(counts.index[-1]))
        partial = _partial_years(used, counts, remarks)
    if undated := int(used["year"].isna().sum()):
        remarks.warn("claims_undated", count=undated, row=int(used.loc[used["year"].isna(), "row"].iloc[0]))
    empty = [int(year) for year, fraction in fractions.items() if year not in counts and fraction * counts.mean() > 5]
    if empty:
        remarks.warn("empty_years", years=empty)
    return fractions, [*partial, *empty]


def _refuse_strays(used: pd.DataFrame, counts: pd.Series) -> None:
    """One mistyped year would stretch the period, and so cut the yearly number of claims."""
    years, before = counts.index.to_numpy(), counts.cumsum().to_numpy()[:-1]
    for position, gap in enumerate(np.diff(years) - 1):
        early = before[position] <= counts.sum() / 2
        few = before[position] if early else counts.sum() - before[position]
        if gap >= 2 and gap * counts.max() >= 30 and few <= max(2, 0.01 * counts.sum()):
            stray = years[position] if early else years[position + 1]
            first, last = (years[position + 1], years[-1]) if early else (years[0], years[position])
            row = int(used.loc[used["year"] == stray, "row"].iloc[0])
            raise InputError(Message("stray_year", row=row, year=int(stray), first=int(first), last=int(last)))


def _refuse_thin_start(counts: pd.Series) -> None:
    """A few claims of old years are usually those still open when the listing began, and not those years' all."""
    every = counts.reindex(range(counts.index[0], counts.index[-1] + 1), fill_value=0)
    for thin in range(len(every) - 1, _FEWEST_THIN_YEARS - 1, -1):
        old, usual = every.iloc[:thin], float(every.iloc[thin:].median())
        if usual >= _FEWEST_USUAL and old.max() < _THIN * usual and old.mean() < _THIN * every.iloc[thin]:
            span = {"first": int(every.index[thin]), "last": int(every.index[-1]), "start": int(every.index[0])}
            raise InputError(Message("thin_start", count=int(old.sum()), usual=usual, **span))


def _partial_years(used: pd.DataFrame, counts: pd.Series, remarks: Remarks) -> list[int]:
    years = []
    days = used["date"].dropna() if "date" in used else pd.Series()
    if len(days) > 0.9 * len(used) and len(np.unique(days.dt.day_of_year)) > 12:
        a_day = len(days) / max((days.max() - days.min()).days, 1)
        for day, quiet in ((days.min(), days.min().day_of_year - 1), (days.max(), 365 - days.max().day_of_year)):
            if quiet > 31 and quiet * a_day > 5:
                remarks.warn("partial_year", year=day.year, date=day.date())
                years.append(int(day.year))
    elif len(counts) > 3:
        usual = counts.iloc[-6:-1].median()
        if counts.iloc[-1] < min(0.7 * usual, usual - 3 * math.sqrt(usual)):
            remarks.warn("thin_last_year", year=int(counts.index[-1]), count=int(counts.iloc[-1]), usual=float(usual))
            years.append(int(counts.index[-1]))
    return years


def _for_years(values: dict[int, float], years: list[int], setting: str) -> pd.Series:
    if missing := [year for year in years if year not in values]:
        raise InputError(Message("years_missing", setting=setting, years=missing))
    return pd.Series({year: values[year] for year in years})


def _price_levels(years: list[int], next_year: int, options: ClaimOptions, remarks: Remarks) -> pd.Series:
    if not options.index:
        if options.inflation is None:
            remarks.assume("no_inflation")
        else:
            remarks.note("indexed", rate=options.inflation, year=next_year)
        return pd.Series({year: (1 + (options.inflation or 0.0)) ** (year - next_year) for year in [*years, next_year]})
    level = _for_years(options.index, years, "claims.index")
    last = level.iloc[-1] / options.index.get(next_year - 2, level.iloc[-1]) - 1
    growth = last if options.inflation is None else options.inflation
    if next_year not in options.index and options.inflation is None:
        remarks.assume("index_extended", year=next_year, rate=float(growth))
    level[next_year] = options.index.get(next_year, level.iloc[-1] * (1 + growth))
    return level


def _development(frame: pd.DataFrame, options: ClaimOptions, remarks: Remarks) -> pd.Series | float:
    if not options.development:
        return 1.0
    if (
        "status" in frame
        and (status := frame["status"].map(lambda text: bool(OPEN_STATUS.search(words(str(text)))))).any()
    ):
        is_open = status
    elif "reserve" in frame:
        is_open = frame["reserve"] > 0
    else:
        is_open = pd.Series(True, frame.index)
        remarks.assume("all_claims_open")
    factors = frame["year"].map(options.development).fillna(1.0).where(is_open, 1.0)
    remarks.note("developed", count=int(((factors != 1) & in_use(frame)).sum()))
    return factors
