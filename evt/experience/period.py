"""The years that a listing covers."""

import datetime
import math

import numpy as np
import pandas as pd

from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog
from evt.tables.options import ClaimOptions
from evt.tables.rows.exclusions import exclude, in_use

_FEWEST_THIN_YEARS, _THIN, _FEWEST_USUAL = 2, 0.2, 15
_MOST_EMPTY_AT_END = 2  # after more years without a claim, the book is in run-off


def year_fractions(first: datetime.date, last: datetime.date) -> pd.Series:
    if last < first or last.year - first.year > 200:
        raise InputError(Message("bad_period", first=first, last=last))

    def fraction(year: int) -> float:
        start, end = datetime.date(year, 1, 1), datetime.date(year, 12, 31)
        return ((min(end, last) - max(start, first)).days + 1) / ((end - start).days + 1)

    return pd.Series({year: fraction(year) for year in range(first.year, last.year + 1)})


def period_of(
    frame: pd.DataFrame, options: ClaimOptions, known_until: int | None, remarks: RemarkLog
) -> tuple[pd.Series, list[int]]:
    """The fraction of each calendar year that the listing covers, and the years that seem to lack claims.

    `known_until` is the last year that the valuation date or the history table covers, though it may have no claim yet.
    """
    partial = []
    if options.period:
        first, last = options.period
        outside = (frame["year"] < first.year) | (frame["year"] > last.year)
        if "date" in frame:
            outside |= (frame["date"] < np.datetime64(first)) | (frame["date"] > np.datetime64(last))
        fractions = year_fractions(first, last)
        exclude(frame, outside, "outside_period")
    used = frame[in_use(frame)]
    counts = used["year"].dropna().astype(int).value_counts().sort_index()
    if counts.empty:
        return fractions if options.period else pd.Series({int(frame["year"].max()): 1.0}), []
    if not options.period:
        _refuse_strays(used, counts)
        if not (options.keep_thin_years or options.exposure or options.years):
            _refuse_thin_start(counts)
        last_year = int(counts.index[-1])
        if known_until and 0 < known_until - last_year <= _MOST_EMPTY_AT_END:
            last_year = known_until
        fractions = year_fractions(datetime.date(counts.index[0], 1, 1), datetime.date(last_year, 12, 31))
        if options.years:
            remarks.note("years_stated", years=options.years, found=len(fractions))
            return fractions * options.years / len(fractions), []
        remarks.assume("whole_years", first=int(counts.index[0]), last=last_year)
        partial = _partial_years(used, counts, remarks)
    if undated := int(used["year"].isna().sum()):
        remarks.warn("claims_undated", count=undated, row=int(used.loc[used["year"].isna(), "row"].iloc[0]))
    empty = [int(year) for year, fraction in fractions.items() if year not in counts and fraction * counts.mean() > 5]
    if empty:
        remarks.warn("empty_years", years=empty)
    return fractions, [*partial, *empty]


def _refuse_strays(used: pd.DataFrame, counts: pd.Series) -> None:
    """Refuse a few claims dated years from the rest: a mistyped year would stretch the period and cut the frequency."""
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
    """Refuse first years with very few claims: usually they hold only those still open when the listing began."""
    every = counts.reindex(range(counts.index[0], counts.index[-1] + 1), fill_value=0)
    for thin in range(len(every) - 1, _FEWEST_THIN_YEARS - 1, -1):
        old, usual = every.iloc[:thin], float(every.iloc[thin:].median())
        if usual >= _FEWEST_USUAL and old.max() < _THIN * usual and old.mean() < _THIN * every.iloc[thin]:
            span = {"first": int(every.index[thin]), "last": int(every.index[-1]), "start": int(every.index[0])}
            raise InputError(Message("thin_start", count=int(old.sum()), usual=usual, **span))


def _partial_years(used: pd.DataFrame, counts: pd.Series, remarks: RemarkLog) -> list[int]:
    """Warn of, and return, a first or last year whose dates or number of claims suggest that it is incomplete."""
    years = []
    days = used["date"].dropna() if "date" in used else pd.Series()
    if len(days) > 0.9 * len(used) and len(np.unique(days.dt.day_of_year)) > 12:
        claims_a_day = len(days) / max((days.max() - days.min()).days, 1)
        for day, quiet in ((days.min(), days.min().day_of_year - 1), (days.max(), 365 - days.max().day_of_year)):
            if quiet > 31 and quiet * claims_a_day > 5:
                remarks.warn("partial_year", year=day.year, date=day.date())
                years.append(int(day.year))
    elif len(counts) > 3:
        usual = counts.iloc[-6:-1].median()
        if counts.iloc[-1] < min(0.7 * usual, usual - 3 * math.sqrt(usual)):
            remarks.warn("thin_last_year", year=int(counts.index[-1]), count=int(counts.iloc[-1]), usual=float(usual))
            years.append(int(counts.index[-1]))
    return years


def for_years(values: dict[int, float], years: list[int], setting: str) -> pd.Series:
    if missing := [year for year in years if year not in values]:
        raise InputError(Message("years_missing", setting=setting, years=missing))
    return pd.Series({year: values[year] for year in years})
