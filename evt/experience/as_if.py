"""The as-if basis: past claims restated as if they happened next year, for inflation, IBNER and exposure."""

import datetime
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog
from evt.experience.development import ClaimTriangle, Development, develop
from evt.experience.exposure import Exposure, add_exposure
from evt.experience.period import for_years, period_of, year_fractions
from evt.experience.reporting_threshold import yearly_thresholds
from evt.tables.listing import Listing
from evt.tables.options import ClaimOptions
from evt.tables.rows.exclusions import exclude, in_use
from evt.tables.rows.valuations import is_open
from evt.tables.yearly import Yearly

_YOUNG = 0.9  # a year is young while less than this share of its claims is reported
_HARDLY_KNOWN = 0.1  # a year with less than this share reported gets a warning
_LAST_YEARS = 3  # the latest years, which show today's reporting threshold


@dataclass(frozen=True, eq=False)
class History:
    """The period that a listing covers, and what puts each of its years on an as-if basis.

    `by_year` has, for each calendar year, the `fraction` of it that the listing covers, the inflation `factor` to next
    year, and its `exposure` as a share of next year's; with `development`, also the share of its claims `reported`. It
    is empty for a listing without dates.

    `complete_above` is the reporting threshold in next year's money; `edge_found` says that it was inferred from the
    amounts. `exposure_known` and `prices_known` are false where exposure or prices were assumed constant.
    `incomplete_years` seem to lack claims, but count as whole. `portfolio_factor` inflates the latest sums insured.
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
    _exposure: Exposure = field(default_factory=Exposure)

    @property
    def exposed_by_year(self) -> pd.Series:
        """Each past year's exposure as a multiple of next year's, reduced for a year that is covered only in part."""
        return self.by_year["fraction"] * self.by_year["exposure"]

    @property
    def exposed_years(self) -> float | None:
        """The length of the listing in years of next year's exposure; None if its period is unknown."""
        return float(self.exposed_by_year.sum()) if len(self.by_year) else self.years

    @property
    def ages(self) -> pd.Series:
        """Each year's development age at the valuation date: 0 for the year of the valuation."""
        years = self.by_year.index.to_series()
        return ((self.valued_at.year if self.valued_at else years.max()) - years).clip(lower=0)

    @property
    def premium(self) -> float | None:
        """Next year's premium, if the history table gives it."""
        return self.yearly.known("premium").get(self.next_year) if self.yearly else None


def add_as_if_amounts(
    frame: pd.DataFrame, options: ClaimOptions, listing: Listing, premium: float | None, remarks: RemarkLog
) -> History:
    """Add `factor`, the inflation to next year, and `as_if` = amount x factor x IBNER factor to the claims in `frame`.
    Claims outside the period or below the reporting threshold are excluded.
    """
    exclude(frame, frame["amount"] < options.reporting_threshold, "below_threshold")
    if "year" not in frame or frame["year"].isna().all():
        return _undated_history(frame, options, listing, remarks)
    of_period = RemarkLog()
    fractions, incomplete = period_of(frame, options, _last_whole_year(listing), of_period)
    by_year = pd.DataFrame({"fraction": fractions}).rename_axis("year")
    next_year = int(by_year.index[-1]) + 1
    level = _price_levels(list(by_year.index), next_year, options, remarks)
    by_year["factor"] = level[next_year] / level
    frame["factor"] = frame["year"].map(by_year["factor"]).fillna(by_year["factor"].mean())
    inferred = _inferred_threshold(frame, options, listing, remarks)
    complete_above = inferred or options.reporting_threshold * float(by_year["factor"].max())

    automatic = options.development == "auto"
    development = _estimate_development(frame, by_year, complete_above, listing, remarks) if automatic else None
    frame["as_if"] = frame["amount"] * frame["factor"] * _ibner_factors(frame, development, options, remarks)
    if development is None and not inferred:
        exclude(frame, frame["as_if"] < complete_above * (1 - 1e-12), "below_indexed_threshold")
    exposure = add_exposure(by_year, level, options, listing.policies, listing.yearly, premium, remarks)
    explained = _explained_years(frame, by_year) if development else set()
    said = of_period.collected()
    remarks.add(replace(said, warnings=tuple(each for each in said.warnings if not _is_about(each, explained))))
    return History(
        float(by_year["fraction"].sum()),
        by_year,
        next_year,
        complete_above,
        exposure.portfolio_factor,
        exposure_from_policies=exposure.source == "policies",
        exposure_known=bool(exposure.source),
        prices_known=options.inflation is not None or bool(options.index),
        incomplete_years=frozenset(incomplete) - explained,
        edge_found=bool(inferred),
        development=development,
        valued_at=listing.day.date() if development and listing.day else None,
        yearly=listing.yearly,
        _exposure=exposure,
    )


def _undated_history(frame: pd.DataFrame, options: ClaimOptions, listing: Listing, remarks: RemarkLog) -> History:
    for key in ("inflation", "index", "exposure", "development"):
        if getattr(options, key) and getattr(options, key) != "auto":
            raise InputError(Message("needs_dates", setting=f"claims.{key}"))
    if listing.yearly or listing.valuations:
        remarks.warn("undated_pack")
    frame["factor"], frame["as_if"] = 1.0, frame["amount"]
    years = float(year_fractions(*options.period).sum()) if options.period else options.years or listing.years
    inferred = _inferred_threshold(frame, options, listing, remarks)
    by_year = pd.DataFrame(columns=["fraction", "factor", "exposure"])
    return History(years, by_year, None, inferred or options.reporting_threshold, edge_found=bool(inferred))


def _last_whole_year(listing: Listing) -> int | None:
    if listing.valuations is not None and listing.day is not None:
        return int((listing.day + pd.Timedelta(days=1)).year - 1)
    totals = listing.yearly.known("incurred") if listing.yearly else pd.Series()
    return int(totals.index.max()) if len(totals) else None


def _inferred_threshold(frame: pd.DataFrame, options: ClaimOptions, listing: Listing, remarks: RemarkLog) -> float:
    """The highest yearly reporting threshold that the amounts show, in next year's money; 0 if stated or not found."""
    claims, valuations = frame[in_use(frame)], listing.valuations
    if "reporting_threshold" in options.model_fields_set or claims.empty:
        return 0.0
    largest = claims["amount"].to_numpy(float)
    if valuations is not None:
        largest = np.fmax(largest, np.nan_to_num(valuations.amounts[claims["track"].to_numpy(int)]).max(axis=1))
    years = claims["year"] if "year" in claims else pd.Series(np.nan, claims.index)
    thresholds = yearly_thresholds(largest, years.to_numpy(float))
    if thresholds is None:
        return 0.0
    latest = float(thresholds.iloc[-_LAST_YEARS:].max())
    if thresholds.max() > latest and not (listing.yearly and len(listing.yearly.known("incurred"))):
        # Nothing would put back the claims between the two thresholds, and a year without them is too cheap.
        remarks.warn("edge_was_higher", before=float(thresholds.max()), edge=latest)
        thresholds = thresholds.clip(upper=latest)
    factors = claims["factor"].groupby(years, dropna=False).max()
    highest = float((thresholds.to_numpy() * factors.to_numpy()).max())
    remarks.assume("edge_found", edge=float(thresholds.max()), threshold=highest)
    return highest


def _estimate_development(
    frame: pd.DataFrame, by_year: pd.DataFrame, threshold: float, listing: Listing, remarks: RemarkLog
) -> Development | None:
    """Estimate IBNER and IBNR. Adds `developed`, a claim's row in the triangle or -1, and each year's `reported`."""
    day, valuations = listing.day, listing.valuations
    if day is None or (valuations is None and "reported" not in frame):
        return None
    # A claim that has come to nothing still shows how claims develop.
    past_years = by_year.index[by_year.index <= day.year]
    rows = frame["reason"].isin(["", "zero", "below_threshold"]) & frame["year"].isin(past_years)
    claims, development = frame[rows], None
    if len(claims):
        triangle = ClaimTriangle.valued(valuations, claims) if valuations else ClaimTriangle.reported(claims, day)
        development = develop(triangle, threshold)
    if development is None:
        remarks.warn("development_unknown")
        return None
    frame["developed"] = np.where(rows, rows.cumsum() - 1, -1)
    age = np.clip(day.year - by_year.index.to_numpy(), 0, len(development.share) - 1)
    by_year["reported"] = np.minimum(development.share[age] / by_year["fraction"].where(age == 0, 1.0), 1.0)
    remarks.assume("developed_by_valuations" if valuations else "developed_by_reports", date=day.date())
    if triangle.between:
        remarks.warn("valuations_uneven", date=day.date())
    if development.unknown_ages:
        remarks.warn("growth_unknown", years=sorted(day.year - age for age in development.unknown_ages))
    if development.unfinished:
        remarks.warn("development_unfinished", growth=development.unfinished)
    if len(hardly := by_year.index[by_year["reported"] < _HARDLY_KNOWN]):
        remarks.warn("years_hardly_known", years=hardly.tolist())
    return development


def _explained_years(frame: pd.DataFrame, by_year: pd.DataFrame) -> set[int]:
    """The young years whose low number of claims is explained by IBNR, and so needs no warning."""
    counts = frame.loc[in_use(frame), "year"].value_counts().reindex(by_year.index, fill_value=0)
    known = by_year["fraction"] * by_year["exposure"] * by_year["reported"]
    expected = known * (counts / known).iloc[-6:].median()
    return set(by_year.index[(by_year["reported"] < _YOUNG) & (counts >= 0.8 * expected - 2 * np.sqrt(expected))])


def _is_about(warning: Message, years: set[int]) -> bool:
    return set(warning.values.get("years") or [warning.values.get("year")]) <= years


def _ibner_factors(
    frame: pd.DataFrame, development: Development | None, options: ClaimOptions, remarks: RemarkLog
) -> pd.Series | float:
    """Each claim's IBNER factor: the estimated one, or else the study's factor for its year if the claim is open."""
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
    """The price level of each past year and of next year, from the study's index or else its rate of inflation."""
    if not options.index:
        if options.inflation is None:
            remarks.assume("no_inflation")
        else:
            remarks.note("indexed", rate=options.inflation, year=next_year)
        return pd.Series({year: (1 + (options.inflation or 0.0)) ** (year - next_year) for year in [*years, next_year]})
    level = for_years(options.index, years, "claims.index")
    last_rate = level.iloc[-1] / options.index.get(next_year - 2, level.iloc[-1]) - 1
    inflation = last_rate if options.inflation is None else options.inflation
    if next_year not in options.index and options.inflation is None:
        remarks.assume("index_extended", year=next_year, rate=float(inflation))
    level[next_year] = options.index.get(next_year, level.iloc[-1] * (1 + inflation))
    return level
