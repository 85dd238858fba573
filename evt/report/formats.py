"""How each column of a table is headed and shown."""

import datetime
import math
from typing import Any, Literal

import numpy as np
import pandas as pd

from evt.core import amounts
from evt.core.amounts import Unit
from evt.core.messages import Message, catalogue, named, printable, text_of
from evt.retention.metrics import METRICS, Metric
from evt.retention.options import CURRENT, GROSS, TOGETHER

# The unit of each column that is no metric. A column that is not named here is shown as a plain number.
_MONEY = """adjusted all_gross all_net allocated_capital amount as_if band_from band_to below_threshold burning_cost
capital capital_alone change event_gross event_net exposure_change exposure_rating fitted gross growth high inflation
largest late level low lower mean mean_excess median modelled_cost modelled_cost_error modified_lower modified_scale
modified_upper most_worth_paying net observed one_in_10 one_in_200 one_in_n premium price priority quantile recorded
result scale sd small sum_insured threshold top upper year_gross year_net attritional catastrophes development
fitted_tail modelled_cost_lower modelled_cost_upper one_event one_in_20 parameter_risk projected trend as_if_insured
expected_loss recoveries undeveloped indexed_priority discount total due outstanding expenses modelled_cost_nominal
expected_loss_nominal
incurred complete_above undated aggregate_deductible aggregate_limit"""
_PERCENT = """rate_on_line loss_on_line attaches exhausts damage_ratio probability fitted_probability probability_lower
probability_upper percentile fraction exposure reported share ks_p ad_p allowed rate reinsurer_loss_ratio ceded
reinstatement_rate"""
_UNITS: dict[str, Unit | Literal["plain"]] = {
    **dict.fromkeys(_MONEY.split(), "money"),
    **dict.fromkeys(_PERCENT.split(), "percent"),
    **dict.fromkeys(("year", "row", "path", "number", "event", "reinstatements"), "plain"),
}
# In these tables the value and its band are not money.
_BANDS: dict[str, Unit] = {"ruin": "percent", "appetite": "percent", "estimators": "number", "stability": "number"}
_TO_THE_CENT = ("reconciliation", "money_columns")  # they are compared with a ledger
_OF_A_QUOTE: dict[str, Unit] = {"limit": "money", "line": "money", "commission": "percent"}
_WORDED = {
    "basis": "basis_",
    "kind": "kind_",
    "type": "treaty_",
    "family": "law_",
    "model": "law_",
    "estimator": "estimator_",
    "engine": "engine_",
    "item": "item_",
    "parameter": "parameter_",
    "figure": "col_",
    "expenses": "expenses_",
}
_PROGRAMMES = {GROSS: "no_reinsurance", TOGETHER: "all_lines_together", CURRENT: "current_programmes"}
NEVER_ZERO = 1e-12
"""A chance too small to compute is not the same as an impossible one."""


Grid = list[list[str]]
"""A table as it is printed, with its header first."""


class Number(str):
    """A figure as it is printed. It keeps its `value` and `unit`, so that a workbook can hold the number itself."""

    value: float
    unit: Unit

    @classmethod
    def of(cls, value: float, unit: Unit, language: str, before: str = "", after: str = "") -> "Number":
        is_near_one = unit == "percent" and 0.9995 <= value < 1  # a combined ratio is no chance, and can be 100%
        number = cls(before + getattr(amounts, unit)(round(value, 4) if is_near_one else value, language) + after)
        number.value, number.unit = value, unit
        return number


def unit_of(table: str, column: str) -> Unit | Literal["plain"]:
    """Give a column's unit. Years and row numbers are "plain"; a treaty's recoveries ("1. surplus") are money."""
    if table in ("qq", "gev"):
        return "number"
    if table == "layer_prices" and column == "limit":
        return "money"
    if table == "quote" and column in _OF_A_QUOTE:
        return _OF_A_QUOTE[column]
    if column in ("value", "lower", "upper") and table in _BANDS:
        return _BANDS[table]
    if metric := _metric(column):
        return metric.unit
    return "money" if column[:1].isdigit() else _UNITS.get(column, "number")


def _metric(name: str) -> Metric | None:
    return next((metric for metric in METRICS if metric.name == name), None)


def heading(table: str, column: str, language: str, as_released: bool = False) -> str:
    """Word a column's heading, in the table's own word if any. "2. surplus 1" is part 1 of the second treaty.

    A workbook takes the headings `as_released`, since programs read its columns by them.
    """
    if (metric := _metric(column)) and metric.label:
        return text_of(metric.label, language)
    for code in (f"col_{table}_{column}", f"col_{column}"):
        if code in catalogue():
            kept = as_released and f"released_{code}" in catalogue()
            return Message(f"released_{code}" if kept else code).text(language)
    if column.isdecimal():  # a year
        return column
    number, treaty, *part = column.split()
    words = [number, named("treaty", treaty), *(named("terms", each) for each in part)]
    return " ".join(text_of(each, language) for each in words)


def worded(column: str, cell: Any, language: str) -> Any:
    """Put a cell that holds a code, a message or a boolean into words, and return any other cell as it is."""
    if isinstance(cell, bool | np.bool_):
        return Message("yes" if cell else "no").text(language)
    if isinstance(cell, Message):
        return cell.label(language)
    if column == "programme" and cell in _PROGRAMMES:
        return Message(_PROGRAMMES[cell]).label(language)
    if column in _WORDED and f"{_WORDED[column]}{cell}" in catalogue():
        return Message(f"{_WORDED[column]}{cell}").label(language)
    return cell


def shown(table: str, column: str, cell: Any, language: str) -> str:
    cell = worded(column, cell, language)
    if cell is None or cell is pd.NaT:
        return "–"
    if isinstance(cell, datetime.date):
        return f"{cell:%Y-%m-%d}"
    if isinstance(cell, str):
        return printable(cell)
    unit = unit_of(table, column)
    if table in _TO_THE_CENT and unit == "money":
        return amounts.exact(cell, language)
    if unit == "plain":
        return "–" if math.isnan(cell) else str(int(cell))
    if math.isinf(cell) and column in ("retention", "largest_net_claim"):
        return Message("no_limit").text(language)
    if column in ("ruin_probability", "ruin_probability_upper"):
        cell = max(cell, NEVER_ZERO)
    return Number.of(float(cell), unit, language)


def interval(low: float, high: float, language: str) -> str | None:
    """Two amounts as one cell; None where there is no interval."""
    return None if math.isnan(low) else f"{amounts.money(low, language)} – {amounts.money(high, language)}"


def as_text(name: str, table: pd.DataFrame, language: str) -> Grid:
    """The header and the rows of a table, as they are printed."""
    rows = [
        [shown(name, column, cell, language) for column, cell in zip(table, row, strict=True)]
        for row in table.itertuples(index=False)
    ]
    return [[heading(name, column, language) for column in table], *rows]


def text_columns(grid: Grid) -> int:
    """The number of columns before the first figure."""
    columns = enumerate(zip(*grid, strict=True))
    return next((number for number, cells in columns if any(isinstance(cell, Number) for cell in cells)), 1)
