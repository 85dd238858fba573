"""How each column of a table is headed and shown."""

import datetime
import math
from typing import Any, Literal

import numpy as np
import pandas as pd

from evt.core import amounts
from evt.core.messages import Message, catalogue, named, printable, text_of
from evt.retention.options import CURRENT, GROSS, TOGETHER

_PERCENT = """ruin_probability ruin_probability_upper ruin_probability_error positive_result rate_on_line loss_on_line
attaches exhausts damage_ratio probability fitted_probability probability_lower probability_upper percentile
fraction exposure reported share ks_p ad_p"""
_NUMBER = """shape correlation theoretical ratio limit k exceedances rows claims policies years horizon
attaches_years runs_out_years late_claims blocks factor time log_likelihood aic bic tail_error ks ad merit"""
_PLAIN = "year row path"
_KINDS = {
    name: kind
    for kind, names in (("percent", _PERCENT), ("number", _NUMBER), ("plain", _PLAIN))
    for name in names.split()
}
# In these tables the value and its band are not money.
_BANDS = {"ruin": "percent", "estimators": "number", "stability": "number"}
_WORDED = {
    "basis": "basis_",
    "kind": "kind_",
    "type": "treaty_",
    "family": "law_",
    "model": "law_",
    "estimator": "estimator_",
    "engine": "engine_",
}
_PROGRAMMES = {GROSS: "no_reinsurance", TOGETHER: "all_lines_together", CURRENT: "current_programmes"}
NEVER_ZERO = 1e-12
"""A chance too small to compute is not the same as an impossible one."""
Kind = Literal["money", "percent", "number", "plain"]


def kind_of(table: str, column: str) -> Kind:
    if column in ("value", "lower", "upper") and table in _BANDS:
        return _BANDS[table]  # type: ignore[return-value]
    return "number" if table == "qq" else _KINDS.get(column, "money")  # type: ignore[return-value]


def heading(table: str, column: str, language: str) -> str:
    """A table may have its own word for a column; "2. surplus 1" is the first part of the second treaty."""
    for code in (f"col_{table}_{column}", f"col_{column}"):
        if code in catalogue():
            return Message(code).text(language)
    number, treaty, *part = column.split()
    words = [number, named("treaty", treaty), *(named("terms", each) for each in part)]
    return " ".join(text_of(each, language) for each in words)


def worded(column: str, cell: Any, language: str) -> Any:
    """A code as words; anything else as it is."""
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
    kind = kind_of(table, column)
    if kind == "plain":
        return "–" if math.isnan(cell) else str(int(cell))
    if math.isinf(cell) and column in ("retention", "largest_net_claim"):
        return Message("no_limit").text(language)
    if column in ("ruin_probability", "ruin_probability_upper"):
        cell = max(cell, NEVER_ZERO)
    return str(getattr(amounts, kind)(float(cell), language))


def as_text(name: str, table: pd.DataFrame, language: str) -> list[list[str]]:
    """The header and the rows of a table, as they are printed."""
    rows = [
        [shown(name, column, cell, language) for column, cell in zip(table, row, strict=True)]
        for row in table.itertuples(index=False)
    ]
    return [[heading(name, column, language) for column in table], *rows]
