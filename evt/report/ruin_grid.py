"""Ruin probabilities laid out by capital and horizon."""

import math

import pandas as pd

from evt.amounts import money, percent
from evt.messages import Message


def ruin_grid(table: pd.DataFrame, programme: str, basis: str, language: str) -> list[list[str]]:
    """A row a capital and a column a horizon; ultimate ruin ends the continuous grid. An error that shows is given."""
    bases = [basis, "ultimate"] if basis == "continuous" else [basis]
    rows = table[(table["programme"] == programme) & table["basis"].isin(bases)]
    horizons = sorted(rows["horizon"].unique())
    codes = ["horizon_ever" if math.isinf(h) else "horizon_year" if h == 1 else "horizon_years" for h in horizons]
    grid = [[Message("col_capital").text(language), *(Message(code, years=h).text(language) for code, h in zip(codes, horizons, strict=True))]]
    for capital, found in rows.groupby("capital"):
        cells = {}
        for row in found.itertuples():
            half = (row.upper - row.lower) / 2
            visible = half > 0.01 * row.value and row.upper > 1e-5
            cells[row.horizon] = (f"<{percent(row.upper, language)}" if row.value < half else f"{percent(row.value, language)} ± {percent(float(f'{half:.1g}'), language)}") if visible else percent(max(row.value, 1e-12), language)
        grid.append([money(capital, language), *(cells.get(horizon, "–") for horizon in horizons)])
    return grid
