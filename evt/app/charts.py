"""Plots that show a point's figures under the pointer."""

from typing import Any

import altair as alt
import numpy as np
import pandas as pd
import streamlit as st

from evt.app.widgets import language, say
from evt.core.amounts import round_amounts
from evt.report.figures.style import BLUE, GREY, INK, ORANGE, RED
from evt.report.formats import heading, shown
from evt.study.stages.tail import TailAnalysis

_MOST_POINTS, _MANY_DECADES = 400, 1e5
_AMOUNTS = (
    "abs(datum.value) >= 1e6 ? format(datum.value / 1e6, '~g') + 'M' : "
    "abs(datum.value) >= 1e4 ? format(datum.value / 1e3, '~g') + 'k' : format(datum.value, '~g')"
)


def _with_tips(name: str, table: pd.DataFrame, columns: list[str]) -> tuple[pd.DataFrame, list[alt.Tooltip]]:
    """Add a tooltip for each of these columns, with its figures worded as in the report."""
    words = {f"tip_{column}": [shown(name, column, cell, language()) for cell in table[column]] for column in columns}
    tips = [alt.Tooltip(f"tip_{column}:N", title=heading(name, column, language())) for column in columns]
    return table.assign(**words).replace([np.inf, -np.inf], np.nan), tips


def _axis(side: Any, name: str, values: pd.Series, log: bool = False) -> Any:
    scale, ticks = alt.Scale(zero=False), {}
    if log and len(positive := values[values > 0]):
        low, high = positive.min() / 3, 30 * positive.max()
        scale = alt.Scale(type="log", nice=False, padding=12)
        ticks = {"values": round_amounts(low, high, (1, 3) if high / low < _MANY_DECADES else (1,))}
    axis = alt.Axis(labelExpr=_AMOUNTS, labelOverlap=True, **ticks)  # type: ignore[arg-type]
    return side(f"{values.name}:Q", title=heading(name, str(values.name), language()), scale=scale, axis=axis)


def _with_band(name: str, table: pd.DataFrame, x: str, y: str, logs: tuple[bool, bool], mark: float | None) -> Any:
    """Points with their band, and a rule at `mark`. Of many points, the first and the last are kept most closely."""
    rows = np.geomspace(1, len(table), _MOST_POINTS // 2).astype(int) - 1
    columns = list(dict.fromkeys([x, y, *(["k"] if "k" in table else []), "lower", "upper"]))
    table, tips = _with_tips(name, table.iloc[np.unique([*rows, *(len(table) - 1 - rows)])][columns], columns)
    table = table[(table[x] > 0) | (not logs[0])]
    if logs[1]:
        table = table.assign(lower=table["lower"].where(table["lower"] > 0))
    base = alt.Chart(table).encode(x=_axis(alt.X, name, table[x], logs[0]))
    up = _axis(alt.Y, name, table[y], logs[1])
    lower = alt.Y("lower:Q", title=heading(name, y, language()))
    band = base.mark_area(color=BLUE, opacity=0.15).encode(y=lower, y2="upper:Q")
    rule = [alt.Chart(pd.DataFrame({x: [mark]})).mark_rule(color=RED).encode(x=f"{x}:Q")] if mark else []
    points = base.mark_circle(color=BLUE, size=35, opacity=0.9).encode(y=up, tooltip=tips)
    return alt.layer(band, *rule, points).properties(height=300, title=say(f"app_plot_{name}"))


def tail_plots(tail: TailAnalysis) -> None:
    threshold = tail.fit.threshold
    plots = [
        ("stability", tail.stability, "threshold", "shape", (True, False), threshold),
        ("fit_check", tail.fit_check, "fitted", "observed", (True, True), None),
        ("mean_excess", tail.mean_excess, "threshold", "mean_excess", (True, False), threshold),
        ("return_levels", tail.return_levels, "years", "level", (True, True), None),
    ]
    places = [*st.columns(2), *st.columns(2)]
    for place, plot in zip(places, (each for each in plots if len(each[1])), strict=False):
        place.altair_chart(_with_band(*plot), width="stretch")


def frontier(candidates: pd.DataFrame, tried: dict[str, Any] | None) -> None:
    """Plot the candidates by required capital and expected result. `tried` is the row of a what-if, if any."""
    kinds = {
        "app_safe": BLUE,
        "app_unsafe": GREY,
        "label_recommended": RED,
        "label_current": INK,
        "app_what_if": ORANGE,
    }
    standings = [candidates["recommended"], candidates["current"], candidates["feasible"]]
    kind = np.select(standings, ["label_recommended", "label_current", "app_safe"], "app_unsafe")
    what_if = [tried | {"kind": "app_what_if"}] if tried else []
    table = pd.DataFrame([*candidates.assign(kind=kind).to_dict("records"), *what_if])
    columns = ["terms", "expected_result", "required_capital", "value", "ruin_probability_upper"]
    table = table[np.isfinite(table["required_capital"] + table["expected_result"])]
    marked = ~table["kind"].isin(["app_safe", "app_unsafe"])
    table = table[columns].assign(kind=table["kind"].map(say), size=np.where(marked, 220, 40))
    table, tips = _with_tips("candidates", table, columns)
    colours = alt.Scale(domain=[say(code) for code in kinds], range=list(kinds.values()))
    points = alt.Chart(table.sort_values("size")).mark_circle(opacity=0.85)
    chart = points.encode(
        x=_axis(alt.X, "candidates", table["required_capital"]),
        y=_axis(alt.Y, "candidates", table["expected_result"]),
        color=alt.Color("kind:N", scale=colours, title=None, legend=alt.Legend(orient="top")),
        size=alt.Size("size:Q", scale=None),
        tooltip=tips,
    )
    st.altair_chart(chart.properties(height=380).interactive(), width="stretch")
