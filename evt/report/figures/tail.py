"""The plots that show what kind of tail the amounts have, and where it starts.

Each takes any of the `Amounts`. With `ax` it draws its main panel there.
"""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evt.core.errors import require
from evt.report.figures.sources import Amounts, tail_of
from evt.report.figures.style import BLUE, GREY, INK, RED, Canvas, band, needs, points
from evt.tail.diagnostics import LOGGED, QQ_KINDS
from evt.tail.tables import TailTables


def _mark(canvas: Canvas, axes: Axes, tail: TailTables, in_claims: bool = False) -> None:
    if tail.fit and (at := tail.fit.exceedances if in_claims else tail.fit.threshold) > 0:
        label = canvas.say("plot_threshold_at", threshold=tail.fit.threshold)
        axes.axvline(at, color=RED, linewidth=1, linestyle="--", label=label)


def qq(result: Amounts, kind: str | None = None, *, ax: Axes | None = None, language: str | None = None) -> Figure:
    """The five QQ plots with their lines, or that of one `kind`. In `ax` it is by default the exponential."""
    table, kind = tail_of(result).qq, kind or (None if ax is None else "exponential")
    require(kind in (None, *QQ_KINDS), f"kind must be one of {', '.join(QQ_KINDS)}.")
    plots = [(law, rows) for law, rows in table.groupby("law", sort=False) if kind in (None, law)]
    require(plots, "This QQ plot takes logarithms, so every value must be above zero. Try x[x > 0].")
    height, down, across = (3.9, 2, 3) if len(plots) > 3 else (3.0, 1, len(plots))
    canvas = Canvas(result, height, down, across, titles=True, ax=ax, language=language)
    for position, (law, rows) in enumerate(plots):
        axes = canvas.panel(position, f"{canvas.say(f'law_{law}')}, r = {rows['correlation'].iloc[0]:.3f}")
        observed, line = (np.exp(rows[name]) if law in LOGGED else rows[name] for name in ("observed", "line"))
        axes.plot(rows["theoretical"], line, color=INK, linewidth=0.8)
        points(axes, rows["theoretical"], observed)
        canvas.axis(axes, "x", "plot_standard_quantile")
        canvas.axis(axes, "y", "plot_claim" if position % 3 == 0 else "", "money", law in LOGGED)
    return canvas.done()


def mean_excess(result: Amounts, *, log: bool = False, ax: Axes | None = None, language: str | None = None) -> Figure:
    """The mean excess e(u) over each threshold u. On linear axes it is a straight line wherever a GPD holds."""
    tail, canvas = tail_of(result), Canvas(result, 2.6, legend=1, ax=ax, language=language)
    table, axes = tail.mean_excess, canvas.panel()
    table = table[table["threshold"] > 0] if log else table
    needs(len(table))
    points(axes, table["threshold"], table["mean_excess"])
    band(canvas, axes, table["threshold"], table["lower"].clip(lower=table["mean_excess"].min() / 2), table["upper"])
    _mark(canvas, axes, tail)
    canvas.axis(axes, "x", "col_threshold", "money", log)
    canvas.axis(axes, "y", "plot_mean_excess", "money", log)
    axes.set_ylim(top=1.4 * table["mean_excess"].max())
    return canvas.with_legend(axes)


def estimators(
    result: Amounts, estimator: str | None = None, *, ax: Axes | None = None, language: str | None = None
) -> Figure:
    """Each estimator of the shape against the claims used, or one `estimator`. In `ax` it is by default Hill's."""
    tail, estimator = tail_of(result), estimator or (None if ax is None else "hill")
    paths = dict(list(tail.paths.groupby("estimator", sort=False)))
    require(estimator in (None, *paths), f"For these amounts, estimator must be one of {', '.join(paths)}.")
    if estimator:
        paths = {estimator: paths[estimator]}
    elif "negative_hill" in paths:
        paths.pop("bias_reduced_hill", None)
    height, down, across = (2.8, 1, 1) if estimator else (4.1, 2, 3)
    canvas = Canvas(result, height, down, across, legend=1, titles=True, ax=ax, language=language)
    panels = [canvas.panel(position, canvas.say(f"estimator_{name}")) for position, name in enumerate(paths)]
    low, high = tail.fit.shape_interval() if tail.fit else (0.0, 0.0)
    for position, (axes, path) in enumerate(zip(panels, paths.values(), strict=True)):
        k, valid = path["k"], path["valid"]
        band(canvas, axes, k, path["lower"].where(valid), path["upper"].where(valid))
        axes.plot(k, path["shape"], color=GREY, linewidth=0.7, linestyle=":", label=canvas.say("plot_not_valid"))
        axes.plot(k, path["shape"].where(valid), color=BLUE, linewidth=1)
        if tail.fit:
            axes.axhline(tail.fit.shape, color=INK, linewidth=0.7, label=canvas.say("plot_fitted_shape"))
            _mark(canvas, axes, tail, in_claims=True)
            reach = max(1.2 * (high - low), 0.6)
            axes.set_ylim(tail.fit.shape - reach, tail.fit.shape + reach)
        canvas.axis(axes, "x", "plot_k", log=True)
        canvas.axis(axes, "y", "col_shape" if position % 3 == 0 else "")
    return canvas.with_legend(panels[0])


def stability(result: Amounts, *, ax: Axes | None = None, language: str | None = None) -> Figure:
    """The fitted shape and modified scale against the threshold. In `ax`, the shape alone."""
    tail, canvas = tail_of(result), Canvas(result, 2.3, 1, 2, legend=1, ax=ax, language=language)
    table = tail.stability
    plots = [("shape", "lower", "upper"), ("modified_scale", "modified_lower", "modified_upper")][: 1 if ax else 2]
    for position, names in enumerate(plots):
        axes, (middle, low, high) = canvas.panel(position), (table[name] for name in names)
        band(canvas, axes, table["threshold"], low, high)
        axes.plot(table["threshold"], middle, color=BLUE, linewidth=1)
        _mark(canvas, axes, tail)
        ends = (low.fillna(middle).quantile(0.15), high.fillna(middle).quantile(0.85))
        if ends[1] > ends[0]:
            axes.set_ylim(1.3 * ends[0] - 0.3 * ends[1], 1.3 * ends[1] - 0.3 * ends[0])
        canvas.axis(axes, "x", "col_threshold", "money", log=table["threshold"].min() > 0)
        canvas.axis(axes, "y", f"col_{names[0]}", "money" if position else "number")
    return canvas.with_legend(axes)
