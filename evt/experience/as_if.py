"""Restates past claims as if they happened next year: period, prices, development and exposure."""

import datetime
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog
from evt.experience.development import ClaimTriangle, Development, develop
from evt.experience.exposure import add_exposure
from evt.experience.period import for_years, period_of, year_fractions
from evt.experience.reporting_threshold import yearly_edges
from evt.tables.listing import Listing
from evt.tables.options import ClaimOptions
from evt.tables.rows.exclusions import exclude, in_use
from evt.tables.rows.valuations import is_open
from evt.tables.yearly import Yearly

_YOUNG = 0.9  # a year with less than this share of its claims known
_HARDLY_KNOWN, _LAST_YEARS = 0.1, 3


@dataclass(frozen=True, eq=False)
class History:
    """`by_year` has, for each calendar year, the `fraction` of it that the listing covers, the price `factor` to next
    year, and its `exposure` as a share of next year's; with `development`, also the share of its claims `reported`.
    It is empty for a listing without dates.

    The listing is complete above `complete_above`, in next year's money; `edge_found` says that the amounts showed it.
    `exposure_known` and `prices_known` say whether they were given, or taken as constant. `incomplete_years` look so,
    though they count as whole.
    """

    years: float | None
    by_year: pd.DataFrame
    next_year: int | None
    complete_above: float
    portfolio_factor: float = 1.0
    exposure_from_policies: bool = False
    exposure_known: bool = False
    prices_known: bool = False
    incomplete_years: frozenset[int] = frozenset()
    edge_found: bool = False
    development: Development | None = None
    valued_at: datetime.date | None = None
    yearly: Yearly | None = None

    @property
    def exposed_by_year(self) -> pd.Series:
        """How much of a year like the next one each year of the listing is worth."""
        return self.by_year["fraction"] * self.by_year["exposure"]

    @property
    def exposed_years(self) -> float | None:
        """How many years like the next one the listing is worth."""
        return float(self.exposed_by_year.sum()) if len(self.by_year) else self.years

    @property
    def ages(self) -> pd.Series:
        """Of each year at the valuation, from 0."""
        years = self.by_year.index.to_series()
        return ((self.valued_at.year if self.valued_at else years.max()) - years).clip(lower=0)

    @property
    def premium(self) -> float | None:
        """Next year's, from the history table."""
        return self.yearly.known("premium").get(self.next_year) if self.yearly else None


def add_as_if_amounts(
    frame: pd.DataFrame, options: ClaimOptions, listing: Listing, premium: float | None, remarks: RemarkLog
) -> History:
    """Add `factor` (prices) and `as_if` (prices and development) to the claims, and leave out those not covered."""
    exclude(frame, frame["amount"] < options.reporting_threshold, "below_threshold")
    if "year" not in frame or frame["year"].isna().all():
        return _undated(frame, options, listing, remarks)
    of_period = RemarkLog()
    fractions, incomplete = period_of(frame, options, _last_whole_year(listing), of_period)
    by_year = pd.DataFrame({"fraction": fractions}).rename_axis("year")
    next_year = int(by_year.index[-1]) + 1
    level = _price_levels(list(by_year.index), next_year, options, remarks)
    by_year["factor"] = level[next_year] / level
    frame["factor"] = frame["year"].map(by_year["factor"]).fillna(by_year["factor"].mean())
    edge = _edge(frame, options, listing, remarks)
    complete_above = edge or options.reporting_threshold * float(by_year["factor"].max())

    development = _estimated(frame, by_year, complete_above, options, listing, remarks)
    frame["as_if"] = frame["amount"] * frame["factor"] * _growth(frame, development, options, remarks)
    if development is None and not edge:
        exclude(frame, frame["as_if"] < complete_above * (1 - 1e-12), "below_indexed_threshold")
    portfolio_factor, source = add_exposure(by_year, level, options, listing.policies, listing.yearly, premium, remarks)
    explained = _explained_years(frame, by_year) if development else set()
    said = of_period.collected()
    remarks.add(replace(said, warnings=tuple(each for each in said.warnings if not _is_about(each, explained))))
    return History(
        float(by_year["fraction"].sum()),
        by_year,
        next_year,
        complete_above,
        portfolio_factor,
        exposure_from_policies=source == "policies",
        exposure_known=bool(source),
        prices_known=options.inflation is not None or bool(options.index),
        incomplete_years=frozenset(incomplete) - explained,
        edge_found=bool(edge),
        development=development,
        valued_at=listing.day.date() if development and listing.day else None,
        yearly=listing.yearly,
    )


def _undated(frame: pd.DataFrame, options: ClaimOptions, listing: Listing, remarks: RemarkLog) -> History:
    for key in ("inflation", "index", "exposure", "development"):
        if getattr(options, key) and getattr(options, key) != "auto":
            raise InputError(Message("needs_dates", setting=f"claims.{key}"))
    if listing.yearly or listing.valuations:
        remarks.warn("undated_pack")
    frame["factor"], frame["as_if"] = 1.0, frame["amount"]
    years = float(year_fractions(*options.period).sum()) if options.period else options.years
    edge, by_year = _edge(frame, options, listing, remarks), pd.DataFrame(columns=["fraction", "factor", "exposure"])
    return History(years, by_year, None, edge or options.reporting_threshold, edge_found=bool(edge))


def _last_whole_year(listing: Listing) -> int | None:
    if listing.valuations is not None and listing.day is not None:
        return int((listing.day + pd.Timedelta(days=1)).year - 1)
    totals = listing.yearly.known("incurred") if listing.yearly else pd.Series()
    return int(totals.index.max()) if len(totals) else None


def _edge(frame: pd.DataFrame, options: ClaimOptions, listing: Listing, remarks: RemarkLog) -> float:
    """The highest threshold of any year in next year's money, where the study states none; else 0."""
    claims, valuations = frame[in_use(frame)], listing.valuations
    if "reporting_threshold" in options.model_fields_set or claims.empty:
        return 0.0
    largest = claims["amount"].to_numpy(float)
    if valuations is not None:
        largest = np.fmax(largest, np.nan_to_num(valuations.amounts[claims["track"].to_numpy(int)]).max(axis=1))
    years = claims["year"] if "year" in claims else pd.Series(np.nan, claims.index)
    edges = yearly_edges(largest, years.to_numpy(float))
    if edges is None:
        return 0.0
    latest = float(edges.iloc[-_LAST_YEARS:].max())
    if edges.max() > latest and not (listing.yearly and len(listing.yearly.known("incurred"))):
        # Nothing would put back the claims between the two thresholds, and a year without them is too cheap.
        remarks.warn("edge_was_higher", before=float(edges.max()), edge=latest)
        edges = edges.clip(upper=latest)
    highest = float((edges.to_numpy() * claims["factor"].groupby(years, dropna=False).max().to_numpy()).max())
    remarks.assume("edge_found", edge=float(edges.max()), threshold=highest)
    return highest


def _estimated(
    frame: pd.DataFrame,
    by_year: pd.DataFrame,
    threshold: float,
    options: ClaimOptions,
    listing: Listing,
    remarks: RemarkLog,
) -> Development | None:
    """Adds each claim's row in the result as `developed`, and each year's share `reported`."""
    day = listing.day
    if options.development != "auto" or day is None or (listing.valuations is None and "reported" not in frame):
        return None
    # A claim that has come to nothing still shows how claims develop.
    rows = frame["reason"].isin(["", "zero", "below_threshold"]) & frame["year"].isin(
        by_year.index[by_year.index <= day.year]
    )
    claims, development = frame[rows], None
    if len(claims):
        ages = (
            ClaimTriangle.valued(listing.valuations, claims)
            if listing.valuations
            else ClaimTriangle.reported(claims, day)
        )
        development = develop(ages, threshold)
    if development is None:
        remarks.warn("development_unknown")
        return None
    frame["developed"] = np.where(rows, rows.cumsum() - 1, -1)
    age = np.clip(day.year - by_year.index.to_numpy(), 0, len(development.share) - 1)
    by_year["reported"] = np.minimum(development.share[age] / by_year["fraction"].where(age == 0, 1.0), 1.0)
    remarks.assume("developed_by_valuations" if listing.valuations else "developed_by_reports", date=day.date())
    if ages.between:
        remarks.warn("valuations_uneven", date=day.date())
    if development.unknown_ages:
        remarks.warn("growth_unknown", years=sorted(day.year - age for age in development.unknown_ages))
    if development.unfinished:
        remarks.warn("development_unfinished", growth=development.unfinished)
    if len(hardly := by_year.index[by_year["reported"] < _HARDLY_KNOWN]):
        remarks.warn("years_hardly_known", years=hardly.tolist())
    return development


def _explained_years(frame: pd.DataFrame, by_year: pd.DataFrame) -> set[int]:
    """The young years that have about as many claims as their development leads one to expect."""
    counts = frame.loc[in_use(frame), "year"].value_counts().reindex(by_year.index, fill_value=0)
    known = by_year["fraction"] * by_year["exposure"] * by_year["reported"]
    expected = known * (counts / known).iloc[-6:].median()
    return set(by_year.index[(by_year["reported"] < _YOUNG) & (counts >= 0.8 * expected - 2 * np.sqrt(expected))])


def _is_about(warning: Message, years: set[int]) -> bool:
    return set(warning.values.get("years") or [warning.values.get("year")]) <= years


def _growth(
    frame: pd.DataFrame, development: Development | None, options: ClaimOptions, remarks: RemarkLog
) -> pd.Series | float:
    if development is not None:
        return pd.Series(development.expected[frame["developed"]], frame.index).where(frame["developed"] >= 0, 1.0)
    if not isinstance(options.development, dict) or not options.development:
        return 1.0
    still_open = is_open(frame)
    if still_open is None:
        still_open = pd.Series(True, frame.index)
        remarks.assume("all_claims_open")
    factors = frame["year"].map(options.development).fillna(1.0).where(still_open, 1.0)
    remarks.note("developed", count=int(((factors != 1) & in_use(frame)).sum()))
    return factors


def _price_levels(years: list[int], next_year: int, options: ClaimOptions, remarks: RemarkLog) -> pd.Series:
    if not options.index:
        if options.inflation is None:
            remarks.assume("no_inflation")
        else:
            remarks.note("indexed", rate=options.inflation, year=next_year)
        return pd.Series({year: (1 + (options.inflation or 0.0)) ** (year - next_year) for year in [*years, next_year]})
    level = for_years(options.index, years, "claims.index")
    last = level.iloc[-1] / options.index.get(next_year - 2, level.iloc[-1]) - 1
    growth = last if options.inflation is None else options.inflation
    if next_year not in options.index and options.inflation is None:
        remarks.assume("index_extended", year=next_year, rate=float(growth))
    level[next_year] = options.index.get(next_year, level.iloc[-1] * (1 + growth))
    return level
