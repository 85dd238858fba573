"""Ruin probabilities laid out by capital and horizon."""

import math

import pandas as pd

from evt.core.amounts import money, percent, round_amounts
from evt.core.messages import Message
from evt.report.formats import NEVER_ZERO


def ruin_grid(table: pd.DataFrame, programme: str, basis: str, language: str) -> list[list[str]]:
    """Lay out ruin by capital (rows) and horizon (columns), with any visible error. "continuous" adds ultimate ruin."""
    bases = [basis, "ultimate"] if basis == "continuous" else [basis]
    rows = table[(table["programme"] == programme) & table["basis"].isin(bases)]
    horizons = sorted(rows["horizon"].unique())
    codes = ["horizon_ever" if math.isinf(h) else "horizon_year" if h == 1 else "horizon_years" for h in horizons]
    headings = [Message(code, years=h).text(language) for code, h in zip(codes, horizons, strict=True)]
    grid = [[Message("col_capital").text(language), *headings]]
    for capital, found in rows.groupby("capital"):
        cells = {row.horizon: _cell(row.value, row.lower, row.upper, language) for row in found.itertuples()}
        grid.append([money(capital, language), *(cells.get(horizon, "–") for horizon in horizons)])
    return grid


def _cell(value: float, lower: float, upper: float, language: str) -> str:
    half = (upper - lower) / 2
    if half <= 0.01 * value or upper <= 1e-5:
        return percent(max(value, NEVER_ZERO), language)
    if value < half:
        return "<" + percent(round_amounts(upper, 10 * upper, (1, 2, 5))[0], language)
    return f"{percent(value, language)} ± {percent(float(f'{half:.1g}'), language)}"
