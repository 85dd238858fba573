"""The portfolio, next year's result and ruin."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from evt.core.amounts import money
from evt.report.figures.style import BLUE, COLOURS, GREY, INK, ORANGE, RED, SKY, Canvas, Style, findings, needs
from evt.retention.options import GROSS
from evt.study.findings import Projected, Reviewed
from evt.study.results.result import Result
from evt.study.results.tables import back_test_table
from evt.study.stages.ruin import RuinAnalysis


def risk_profile(result: Result) -> Figure:
    """The shares of policies, sum insured and claims in each band of sum insured."""
    table, canvas = result._findings.inputs.risk_profile(), Canvas(result, 2.3, legend=1)
    needs(len(table) > 1)
    axes, columns = canvas.panel(), [name for name in ("policies", "sum_insured", "claims", "amount") if name in table]
    columns = [name for name in columns if name != "claims" or "policies" not in table]
    for position, (name, colour) in enumerate(zip(columns, (SKY, BLUE, ORANGE), strict=False)):
        at = np.arange(len(table)) + (position - (len(columns) - 1) / 2) * 0.27
        axes.bar(at, table[name] / table[name].sum(), 0.25, color=colour, label=canvas.say(f"plot_share_{name}"))
    canvas.axis(axes, "y", "plot_share", "percent")
    axes.set_xticks(range(len(table)), [money(edge, canvas.language) for edge in table["band_to"]])
    axes.set_xlabel(canvas.say("plot_band_up_to"), fontsize=7.5)
    axes.grid(axis="x", visible=False)
    return canvas.with_legend(axes)


def back_test(result: Result) -> Figure:
    """Each observed year at next year's prices, against its forecast from earlier years; then next year's forecast.

    All are of the large losses, without the attritional ones.
    """
    found, canvas = findings(result, Projected), Canvas(result, 2.4, legend=1)
    needs(not found.by_line)
    (line,) = found.lines
    table, axes = back_test_table(line.checks), canvas.panel()
    needs(len(table))
    next_year = int(table["year"].iloc[-1]) + 1
    axes.bar(table["year"], table["as_if"], 0.6, color=SKY, label=canvas.say("plot_observed_year"))
    low, median, high = line.projection.large_losses.isf(1 - np.array([0.05, 0.5, 0.95]))
    coming = pd.DataFrame({"year": [next_year], "low": low, "median": median, "high": high})
    for rows, colour, code in ((table.dropna(subset="median"), INK, "earlier"), (coming, RED, "next")):
        if len(rows):
            years, medians = rows["year"], rows["median"]
            reach = [medians - rows["low"], rows["high"] - medians]
            label = canvas.say(f"plot_{code}_forecast")
            axes.errorbar(years, medians, reach, fmt="o", color=colour, markersize=3.5, capsize=3, label=label)
    canvas.axis(axes, "y", "plot_yearly_claims", "money")
    ticks = range(next_year, int(table["year"].iloc[0]) - 1, -math.ceil(len(table) / 13))
    axes.set_xticks(ticks, [str(year) for year in ticks])
    axes.grid(axis="x", visible=False)
    return canvas.with_legend(axes)


def _ruin(result: Result) -> RuinAnalysis:
    return needs(findings(result, Reviewed).ruin)


def _by_programme(canvas: Canvas, table: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, Style]]:
    """Yield each programme's rows and line style. Gross is grey and dashed; the featured one comes last, in blue."""
    groups = table.groupby("programme", sort=False)
    for position, (name, rows) in enumerate(groups, 1):
        colour = COLOURS[(len(groups) - position) % len(COLOURS)]
        style: Style = {"color": GREY, "linestyle": "--"} if name == GROSS else {"color": colour}
        yield rows, style | {"label": canvas.name(str(name)), "linewidth": 1.4}


def technical_result(result: Result) -> Figure:
    """The chance that next year's technical result is below each amount, gross and net."""
    canvas = Canvas(result, 2.5, legend=1)
    axes, table = canvas.panel(), _ruin(result).results
    for rows, style in _by_programme(canvas, table[table["probability"] >= 0.002]):
        axes.plot(rows["result"], rows["probability"], **style)
    axes.axvline(0, color=INK, linewidth=0.7)
    canvas.axis(axes, "x", "col_result", "money")
    canvas.axis(axes, "y", "plot_chance_worse", "percent", log=True)
    return canvas.with_legend(axes)


def ruin(result: Result) -> Figure:
    """Ruin at year ends, by capital and by horizon."""
    analysis, canvas = _ruin(result), Canvas(result, 2.7, 1, 2, legend=1, titles=True)
    found = findings(result, Reviewed)
    capital, target = found.account.capital, found.study.decision.ruin_probability
    table = analysis.table[analysis.table["basis"] == "year_end"]
    capitals = analysis.table["capital"].unique()
    shown = capitals[np.abs(capitals - capital).argmin()] if capital > 0 else np.sort(capitals)[len(capitals) // 2]
    left = canvas.panel(0, canvas.say("plot_within_a_year"))
    right = canvas.panel(1, canvas.say("plot_at_capital", capital=shown))
    floor = min(1e-4, target / 10)
    for rows, style in _by_programme(canvas, analysis.curves):
        left.plot(rows["capital"], rows["ruin_probability"].clip(lower=floor / 100), **style)
    for rows, style in _by_programme(canvas, table[table["capital"] == shown]):
        right.plot(rows["horizon"], rows["value"].clip(lower=floor / 100), marker="o", markersize=3, **style)
    for axes, label, unit in ((left, "col_capital", "money"), (right, "col_horizon", "number")):
        axes.axhline(target, color=RED, linewidth=0.9, linestyle=":", label=canvas.say("plot_target"))
        canvas.axis(axes, "x", label, unit)  # type: ignore[arg-type]
        canvas.axis(axes, "y", "col_ruin_probability" if axes is left else "", "percent", log=True)
        axes.set_ylim(floor, 1.2)
    if table["horizon"].nunique() <= 6:
        right.set_xticks(table["horizon"].unique())
    if capital > 0:
        left.axvline(capital, color=INK, linewidth=0.7)
    return canvas.with_legend(left)


def sample_paths(result: Result) -> Figure:
    """Simulated paths of capital, in a result of `evt.ruin_study`."""
    table, canvas = _ruin(result).paths, Canvas(result, 2.6, legend=1)
    needs(len(table))
    axes = canvas.panel()
    for rows, style in _by_programme(canvas, table):
        for _, path in rows.groupby("path"):
            axes.plot(path["time"], path["capital"], color=style["color"], label=style["label"], linewidth=0.6)
    axes.axhline(0, color=RED, linewidth=0.9)
    canvas.axis(axes, "x", "col_years")
    canvas.axis(axes, "y", "col_capital", "money")
    return canvas.with_legend(axes)
