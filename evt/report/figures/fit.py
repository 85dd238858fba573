"""The plots that set a fit beside its data.

Each takes a fit, or any of the `Amounts`, which get a GPD above the automatic threshold. With `ax` it draws its main
panel there.
"""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evt.core.arrays import FloatArray
from evt.core.errors import NotApplicableError, require
from evt.core.messages import Message
from evt.experience.claims import Claims
from evt.report.figures.sources import Amounts, amounts_of, fit_of, tail_of
from evt.report.figures.style import BLUE, INK, Canvas, band, needs, points
from evt.study.findings import YearlyMaxima
from evt.study.results.model import Model
from evt.study.results.result import Result
from evt.study.results.tables import maxima_table, observed_return_periods
from evt.study.stages.tail import TailAnalysis
from evt.tail import diagnostics as tables
from evt.tail.fit import Fit
from evt.tail.gev import GEVFit, fit_gev

_WIDE = 10  # amounts that span more than this ratio go on a logarithmic axis
_PERIODS, _BEYOND_THE_DATA = 9, 10


def diagnostics(result: Amounts, claims_a_year: float | None = None, *, language: str | None = None) -> Figure:
    """The PP plot, the QQ plot, the return levels and the density. This is `fit.plot()`."""
    is_series = isinstance(result, Result) and isinstance(result._findings, YearlyMaxima)
    fit, analysis = (result._findings.gev, None) if is_series else fit_of(result)
    a_year = claims_a_year or (1.0 if is_series else analysis.claims_a_year if analysis else None)
    check, canvas = tables.fit_check(fit), Canvas(result, 5.2, 2, 2, legend=1, titles=True, language=language)
    names = ("plot_pp", "plot_qq", "sheet_return_levels", "plot_density")
    pp, qq, levels, density = (canvas.panel(position, canvas.say(name)) for position, name in enumerate(names))
    _probabilities(canvas, pp, check)
    _quantiles(canvas, qq, check)
    _levels(canvas, levels, fit, a_year)
    _density(canvas, density, fit)
    return canvas.with_legend(pp)


def fit_check(result: Amounts, *, ax: Axes | None = None, language: str | None = None) -> Figure:
    """PP and QQ plots of the data that the fit describes, with their bands. In `ax`, the QQ plot alone."""
    (fit, analysis), canvas = fit_of(result), Canvas(result, 2.6, 1, 2, legend=1, ax=ax, language=language)
    table = analysis.fit_check if analysis else tables.fit_check(fit)
    if ax is None:
        _probabilities(canvas, canvas.panel(0), table)
    _quantiles(canvas, axes := canvas.panel(1), table)
    return canvas.with_legend(axes)


def return_levels(
    result: Amounts, claims_a_year: float | None = None, *, ax: Axes | None = None, language: str | None = None
) -> Figure:
    """The claim exceeded once in so many years, with the largest observed.

    A listing knows its `claims_a_year`. Without that, the return periods are in claims, or in blocks for a GEV.
    """
    (fit, analysis), canvas = fit_of(result), Canvas(result, 2.4, legend=1, ax=ax, language=language)
    axes = canvas.panel()
    if analysis and claims_a_year is None and len(analysis.return_levels) > 1:
        _draw_levels(canvas, axes, analysis.return_levels, observed_return_periods(analysis), "plot_return_period")
    else:
        needs(claims_a_year or not isinstance(result, Result))  # a report has no table of it to show
        _levels(canvas, axes, fit, claims_a_year)
    return canvas.with_legend(axes)


def block_maxima(result: Amounts, *, ax: Axes | None = None, language: str | None = None) -> Figure:
    """The largest claim of each block against the fitted GEV. Plain amounts are taken to be those maxima."""
    (gev, block), canvas = _gev_of(result), Canvas(result, 2.2, legend=1, ax=ax, language=language)
    table = maxima_table(gev)
    axes, is_wide = canvas.panel(), _is_wide(table["observed"])
    fitted = table["fitted"].where(table["fitted"] > 0) if is_wide else table["fitted"]
    axes.plot(table["blocks"], fitted, color=INK, linewidth=1, label="GEV")
    points(axes, table["blocks"], table["observed"], canvas.say("plot_maxima"))
    canvas.axis(
        axes, "x", Message("plot_in_blocks", block=Message(f"block_{block}")) if block else "col_blocks", log=True
    )
    canvas.axis(axes, "y", "plot_claim", "money", is_wide)
    return canvas.with_legend(axes)


def _gev_of(source: Amounts) -> tuple[GEVFit, str | None]:
    """The fit, and its kind of block where that is known."""
    if isinstance(source, GEVFit):
        return source, None
    require(not isinstance(source, Fit), "block_maxima takes the maxima, or their fit: evt.fit_gev(maxima).")
    if isinstance(source, Result) and isinstance(source._findings, YearlyMaxima):
        return source._findings.gev, "year"
    if isinstance(source, Result | Model | Claims):
        tail = tail_of(source)
        if isinstance(tail, TailAnalysis) and isinstance(tail.gev, GEVFit):
            return tail.gev, tail.maxima[0]
        raise NotApplicableError("No GEV could be fitted to the largest claims of this listing.")
    return fit_gev(amounts_of(source)), None


def _is_wide(amounts: pd.Series | FloatArray) -> bool:
    return bool(amounts.max() > _WIDE * amounts.min() > 0)


def _against_the_fit(canvas: Canvas, axes: Axes, table: pd.DataFrame, *names: str) -> None:
    x, y, low, high = (table[name] for name in names)
    band(canvas, axes, x, low, high)
    axes.plot(x, x, color=INK, linewidth=0.8, label=canvas.say("plot_fit"))
    points(axes, x, y, canvas.say("plot_observed"))


def _probabilities(canvas: Canvas, axes: Axes, table: pd.DataFrame) -> None:
    _against_the_fit(canvas, axes, table, "probability", "fitted_probability", "probability_lower", "probability_upper")
    canvas.axis(axes, "x", "col_fit_check_probability", "percent")
    canvas.axis(axes, "y", "col_fitted_probability", "percent")


def _quantiles(canvas: Canvas, axes: Axes, table: pd.DataFrame) -> None:
    _against_the_fit(canvas, axes, table, "fitted", "observed", "lower", "upper")
    amounts = table[["fitted", "observed"]].to_numpy()
    canvas.axis(axes, "x", "col_fitted", "money", _is_wide(amounts))
    canvas.axis(axes, "y", "col_observed", "money", _is_wide(amounts))
    _within_reach(axes, amounts)


def _within_reach(axes: Axes, amounts: FloatArray) -> None:
    """Few claims give an endless band, which would flatten the rest."""
    top = _WIDE * amounts.max() if _is_wide(amounts) else amounts.max() + np.ptp(amounts)
    axes.set_ylim(top=min(axes.get_ylim()[1], top))


def _levels(canvas: Canvas, axes: Axes, fit: Fit, claims_a_year: float | None) -> None:
    require(claims_a_year is None or claims_a_year > 0, "claims_a_year must be positive.")
    observed = tables.observed_levels(fit, a_year := claims_a_year or 1.0)
    observed = observed[observed["years"] * a_year * fit._share >= 1.1]
    periods = np.geomspace(observed["years"].min(), _BEYOND_THE_DATA * observed["years"].max(), _PERIODS)
    periods = np.insert(periods, 1, periods[0] * np.array([1.15, 1.4]))  # where the curve bends most
    label = "plot_return_period" if claims_a_year else "col_blocks" if isinstance(fit, GEVFit) else "plot_in_claims"
    _draw_levels(canvas, axes, tables.return_levels(fit, a_year, np.sort(periods)), observed, label)


def _draw_levels(canvas: Canvas, axes: Axes, table: pd.DataFrame, observed: pd.DataFrame, label: str) -> None:
    amounts = np.append(table["level"], observed["observed"])
    band(canvas, axes, table["years"], table["lower"], table["upper"].clip(upper=100 * np.abs(amounts).max()))
    axes.plot(table["years"], table["level"], color=INK, linewidth=1, label=canvas.say("plot_fit"))
    points(axes, observed["years"], observed["observed"], canvas.say("plot_observed"))
    canvas.axis(axes, "x", label, log=True)
    canvas.axis(axes, "y", "plot_claim", "money", _is_wide(amounts))
    _within_reach(axes, amounts)


def _density(canvas: Canvas, axes: Axes, fit: Fit) -> None:
    values, _, law = fit._fitted_to
    table = tables.density(fit, is_wide := _is_wide(values))
    axes.bar(table["low"], table["observed"], table["high"] - table["low"], align="edge", color=BLUE, alpha=0.55)
    amounts = (np.geomspace if is_wide else np.linspace)(values.min(), values.max(), 200)
    axes.plot(amounts, law.pdf(amounts), color=INK, linewidth=1)
    canvas.axis(axes, "x", "plot_claim", "money", is_wide)
    canvas.axis(axes, "y", "", log=is_wide)
    if is_wide:
        axes.set_ylim(bottom=table.loc[table["observed"] > 0, "observed"].min() / _WIDE)
