"""The [claims], [policies], [history] and [[catastrophes]] blocks of a study."""

import datetime
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from evt.core.errors import InputError
from evt.core.messages import Message
from evt.core.settings import Automatic, NotNegative, Number, Positive, Settings, Whole

Cell = str | int | float | bool
Columns = str | Annotated[list[str], Field(min_length=1)]
"""One column, or a list of columns that are added up."""


def _whole_years(period: Any) -> object:
    """Turn a pair of years, such as [2017, 2026], into the first day of one and the last day of the other."""
    is_pair = isinstance(period, list | tuple) and len(period) == 2
    if is_pair and all(type(year) is int and 1900 < year <= 2100 for year in period):
        return datetime.date(period[0], 1, 1), datetime.date(period[1], 12, 31)
    return period


def _one_sign(separator: object) -> object:
    separator = "\t" if separator in ("tab", "\\t") else separator
    if not isinstance(separator, str) or len(separator) != 1 or separator in '"\r\n':
        raise InputError(Message("expect_separator"))
    return separator


class ClaimColumns(Settings):
    """The columns of a claims listing, each by its header or letter; "" says that there is no such column."""

    amount: Columns | None = None
    date: str | None = None
    year: str | None = None
    month: str | None = None
    day: str | None = None
    claim: str | None = None
    policy: str | None = None
    sum_insured: Columns | None = None
    risk_class: str | None = Field(default=None, alias="class")
    event: str | None = None
    paid: Columns | None = None
    reserve: Columns | None = None
    expenses: Columns | None = None
    limit: str | None = None
    deductible: str | None = None
    status: str | None = None
    currency: str | None = None
    valuation: str | None = None
    reported: str | None = None


class HistoryColumns(Settings):
    year: str | None = None
    premium: str | None = None
    exposure: str | None = None
    incurred: str | None = None
    valuation: str | None = None


class PolicyColumns(Settings):
    sum_insured: Columns | None = None
    policy: str | None = None
    premium: str | None = None
    year: str | None = None
    risk_class: str | None = Field(default=None, alias="class")
    currency: str | None = None
    count: str | None = None
    band: str | None = None
    band_from: str | None = None
    band_to: str | None = None
    total_sum_insured: str | None = None


class CatastropheColumns(Settings):
    """The columns of a catastrophe table. Rows that differ only in `summary` are added up as parts of one event."""

    event: str | None = None
    rate: str | None = None
    return_period: str | None = None
    loss: str | None = None
    sd: Columns | None = None
    exposure: str | None = None
    year: str | None = None
    weight: str | None = None
    summary: str | None = None


class TableOptions(Settings):
    """Where a table is and how to read it. With `sha256`, a study refuses a file that has changed."""

    file: Path | None = None
    sha256: str | None = None
    sheet: str | list[str] | None = None
    encoding: str | None = None
    separator: Annotated[str, BeforeValidator(_one_sign)] | None = None
    decimal: Literal[",", "."] | None = None
    day_first: bool | None = None
    unit: Number | None = None
    rates: dict[str, Positive] = Field(default_factory=dict)
    where: dict[str, Cell | list[Cell]] = Field(default_factory=dict)


class PolicyOptions(TableOptions):
    columns: PolicyColumns = PolicyColumns()


class HistoryOptions(TableOptions):
    """`balances` are the columns whose last row in a year counts, and whose rows are not added up."""

    columns: HistoryColumns = HistoryColumns()
    balances: list[str] | None = None


class CatastropheOptions(TableOptions):
    """An event loss table, or a year loss table of so many `years`. Without a `name` it takes its file's."""

    name: str = ""
    file: Path
    columns: CatastropheColumns = CatastropheColumns()
    years: Annotated[Whole, Field(ge=1)] | None = None

    @field_validator("rates")
    @classmethod
    def _one_currency(cls, rates: dict[str, float]) -> dict[str, float]:
        if rates:
            raise InputError(Message("expect_unit_not_rates"))
        return rates

    @property
    def title(self) -> str:
        return self.name or self.file.stem


AS_IF_KEYS = {
    "control",
    "period",
    "keep_thin_years",
    "years",
    "reporting_threshold",
    "inflation",
    "index",
    "exposure",
    "without_largest",
}
"""The keys of [claims] that restate a listing and have no bearing on how it is read."""


class Control(Settings):
    """The number of claims and their total in the ledger, which the listing must match."""

    claims: Annotated[Whole, Field(ge=1)] | None = None
    total: Positive | None = None


class ClaimOptions(TableOptions):
    """The [claims] block. A `reporting_threshold` not given is looked for in the amounts; 0 says there is none.

    `combine_by = ""` says that each row is a claim. `balances` are the columns that are not added up with the rows.
    """

    columns: ClaimColumns = ClaimColumns()
    expenses_in_amount: bool | None = None
    combine_by: str | None = None
    balances: list[str] | None = None
    control: Control | None = None
    period: Annotated[tuple[datetime.date, datetime.date], BeforeValidator(_whole_years)] | None = None
    keep_thin_years: bool = False
    years: Positive | None = None
    reporting_threshold: NotNegative = 0.0
    inflation: Annotated[Number, Field(gt=-0.5, lt=1)] | None = None
    index: dict[int, Positive] = Field(default_factory=dict)
    exposure: dict[int, Positive] = Field(default_factory=dict)
    development: Automatic | dict[int, Positive] = "auto"
    valued_at: datetime.date | None = None
    without_largest: Annotated[Whole, Field(ge=0, le=100)] = 0
