"""The diagnostics of the tail."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evt.report.figures.style import BLUE, GREY, INK, RED, Canvas, Unit, findings, needs
from evt.study.findings import Fitted
from evt.study.results.result import Result
from evt.study.results.tables import maxima_table, observed_return_periods
from evt.study.stages.tail import TailAnalysis


def _tail(result: Result) -> TailAnalysis:
    return needs(findings(result, Fitted).tail)


def _points(axes: Axes, x: pd.Series, y: pd.Series, label: str | None = None) -> None:
    axes.plot(x, y, "o", color=BLUE, markersize=2.4, markeredgewidth=0, label=label)


def _band(canvas: Canvas, axes: Axes, x: pd.Series, low: pd.Series, high: pd.Series) -> None:
    axes.fill_between(x, low, high, color=BLUE, alpha=0.16, linewidth=0, label=canvas.say("plot_band"))


def _mark(canvas: Canvas, axes: Axes, at: float) -> None:
    if at > 0:
        axes.axvline(at, color=RED, linewidth=1, linestyle="--", label=canvas.say("plot_threshold"))


def qq(result: Result) -> Figure:
    """The five QQ plots, each with its least-squares line."""
    table, canvas = _tail(result).qq, Canvas(result, 3.9, 2, 3, titles=True)
    for position, (law, rows) in enumerate(table.groupby("law", sort=False)):
        axes = canvas.panel(position, f"{canvas.say(f'law_{law}')}, r = {rows['correlation'].iloc[0]:.3f}")
        logged = law in ("lognormal", "pareto", "weibull")
        observed, line = (np.exp(rows[name]) if logged else rows[name] for name in ("observed", "line"))
        axes.plot(rows["theoretical"], line, color=INK, linewidth=0.8)
        _points(axes, rows["theoretical"], observed)
        canvas.axis(axes, "x", "plot_standard_quantile")
        canvas.axis(axes, "y", "plot_claim" if position % 3 == 0 else "", "money", logged)
    return canvas.done()


def mean_excess(result: Result) -> Figure:
    """The mean excess e(u) over each threshold u, and the ratio e(u) / u."""
    tail, canvas = _tail(result), Canvas(result, 2.3, 1, 2, legend=1)
    table, left, right = tail.mean_excess, canvas.panel(0), canvas.panel(1)
    table = table[table["k"] <= max(0.8 * len(tail.amounts), tail.fit.exceedances)]
    for axes, column, unit in ((left, "mean_excess", "money"), (right, "ratio", "number")):
        _points(axes, table["threshold"], table[column])
        _mark(canvas, axes, tail.fit.threshold)
        canvas.axis(axes, "x", "col_threshold", "money", log=True)
        canvas.axis(axes, "y", f"plot_{column}", unit, log=len(table) > 0)  # type: ignore[arg-type]
    return canvas.with_legend(left)


def estimators(result: Result) -> Figure:
    """Each estimator of the shape against the number of claims used."""
    tail, canvas = _tail(result), Canvas(result, 4.1, 2, 3, legend=1, titles=True)
    low, high = tail.domain.shape_interval
    reach = max(1.2 * (high - low), 0.6)
    paths = tail.paths[tail.paths["estimator"] != ("bias_reduced_hill" if tail.fit.shape <= -0.3 else "")]
    for position, (name, path) in enumerate(paths.groupby("estimator", sort=False)):
        axes = canvas.panel(position, canvas.say(f"estimator_{name}"))
        k, valid = path["k"], path["valid"]
        _band(canvas, axes, k, path["lower"].where(valid), path["upper"].where(valid))
        axes.plot(k, path["shape"], color=GREY, linewidth=0.7, linestyle=":", label=canvas.say("plot_not_valid"))
        axes.plot(k, path["shape"].where(valid), color=BLUE, linewidth=1)
        axes.axhline(tail.fit.shape, color=INK, linewidth=0.7, label=canvas.say("plot_fitted_shape"))
        _mark(canvas, axes, tail.fit.exceedances)
        axes.set_ylim(tail.fit.shape - reach, tail.fit.shape + reach)
        canvas.axis(axes, "x", "plot_k", log=True)
        canvas.axis(axes, "y", "col_shape" if position % 3 == 0 else "")
    return canvas.with_legend(canvas.figure.axes[0])


def stability(result: Result) -> Figure:
    """The fitted shape and modified scale against the threshold."""
    tail, canvas = _tail(result), Canvas(result, 2.3, 1, 2, legend=1)
    table = tail.stability
    plots = ("shape", "lower", "upper"), ("modified_scale", "modified_lower", "modified_upper")
    for position, names in enumerate(plots):
        axes, (middle, low, high) = canvas.panel(position), (table[name] for name in names)
        _band(canvas, axes, table["threshold"], low, high)
        axes.plot(table["threshold"], middle, color=BLUE, linewidth=1)
        _mark(canvas, axes, tail.fit.threshold)
        ends = (low.fillna(middle).quantile(0.15), high.fillna(middle).quantile(0.85))
        if ends[1] > ends[0]:
            axes.set_ylim(1.3 * ends[0] - 0.3 * ends[1], 1.3 * ends[1] - 0.3 * ends[0])
        canvas.axis(axes, "x", "col_threshold", "money", log=True)
        canvas.axis(axes, "y", f"col_{names[0]}", "money" if position else "number")
    return canvas.with_legend(canvas.figure.axes[0])


def fit_check(result: Result) -> Figure:
    """PP and QQ plots of the exceedances, with bootstrap bands."""
    table, canvas = _tail(result).fit_check, Canvas(result, 2.6, 1, 2, legend=1)
    plots = (
        ("probability", "fitted_probability", "probability_lower", "probability_upper"),
        ("fitted", "observed", "lower", "upper"),
    )
    for position, names in enumerate(plots):
        axes, (x, y, low, high) = canvas.panel(position), (table[name] for name in names)
        _band(canvas, axes, x, low, high)
        axes.plot(x, x, color=INK, linewidth=0.8, label=canvas.say("plot_perfect_fit"))
        _points(axes, x, y, canvas.say("plot_claims"))
        unit: Unit = "money" if position else "percent"
        canvas.axis(axes, "x", "col_fitted" if position else "col_fit_check_probability", unit, log=bool(position))
        canvas.axis(axes, "y", f"col_{names[1]}", unit, log=bool(position))
    axes.set_ylim(top=min(axes.get_ylim()[1], 10 * max(x.max(), y.max())))  # few claims give an endless band
    return canvas.with_legend(canvas.figure.axes[0])


def return_levels(result: Result) -> Figure:
    """The claim exceeded once in so many years, with the largest observed."""
    tail, canvas = _tail(result), Canvas(result, 2.4, legend=1)
    table, observed = tail.return_levels, observed_return_periods(tail)
    needs(len(table) > 1)
    axes = canvas.panel()
    _band(canvas, axes, table["years"], table["lower"], table["upper"].clip(upper=100 * table["level"].max()))
    axes.plot(table["years"], table["level"], color=INK, linewidth=1, label=canvas.say("col_fitted"))
    _points(axes, observed["years"], observed["observed"], canvas.say("plot_claims"))
    canvas.axis(axes, "x", "plot_return_period", log=True)
    canvas.axis(axes, "y", "plot_claim", "money", log=True)
    return canvas.with_legend(axes)


def block_maxima(result: Result) -> Figure:
    """The largest claim of each block against the fitted GEV."""
    table, canvas = maxima_table(_tail(result)), Canvas(result, 2.2, legend=1)
    needs(len(table))
    axes = canvas.panel()
    axes.plot(table["blocks"], table["fitted"].where(table["fitted"] > 0), color=INK, linewidth=1, label="GEV")
    _points(axes, table["blocks"], table["observed"], canvas.say("plot_maxima"))
    canvas.axis(axes, "x", "col_blocks", log=True)
    canvas.axis(axes, "y", "plot_claim", "money", log=True)
    return canvas.with_legend(axes)
