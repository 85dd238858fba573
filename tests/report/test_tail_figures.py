"""The tail figures on plain amounts, listings and fits."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import evt
from tests.support import listing

AMOUNTS = listing()["amount"]
FIGURES = ["mean_excess", "qq", "estimators", "stability", "fit_check", "return_levels", "block_maxima"]
SOURCES = {
    "list": AMOUNTS.tolist,
    "nullable": lambda: AMOUNTS.astype("Float64"),
    "table": listing,
    "claims": lambda: evt.read_claims(listing()),
    "fit": lambda: evt.fit_gev(AMOUNTS[:50]),
    "signed": lambda: np.append(AMOUNTS, [0, -500]),
}


@pytest.mark.parametrize("name", FIGURES)
@pytest.mark.parametrize("source", SOURCES)
def test_each_figure_takes_each_source(name, source):
    figure = getattr(evt.figures, name)(SOURCES[source]())
    assert isinstance(figure, Figure) and all(axes.lines for axes in figure.axes)


@pytest.mark.parametrize("name", FIGURES)
def test_a_panel_goes_into_the_callers_figure_and_leaves_the_rest_alone(name):
    figure = Figure()
    other, own = figure.subplots(1, 2)
    title = other.set_title("$x^2$")
    assert getattr(evt.figures, name)(AMOUNTS, ax=own) is figure
    assert figure.axes == [other, own] and own.lines and not other.lines and title.get_parse_math()


def test_the_mean_excess_is_of_the_amounts_and_on_linear_axes():
    (axes,) = evt.figures.mean_excess(AMOUNTS).axes
    thresholds, means = axes.lines[0].get_data()
    assert means == pytest.approx([(AMOUNTS[each < AMOUNTS] - each).mean() for each in thresholds])
    assert (axes.get_xscale(), axes.get_yscale()) == ("linear", "linear")


@pytest.mark.parametrize(
    ("fit", "law"),
    [
        (evt.fit_gpd(AMOUNTS, 8000), lambda fit: stats.genpareto(fit.shape, 8000, fit.scale)),
        (evt.fit_gev(AMOUNTS[:60]), lambda fit: stats.genextreme(-fit.shape, fit.location, fit.scale)),
        (evt.fit_law(AMOUNTS, "lognormal"), lambda fit: stats.lognorm(fit.law.sigma, scale=np.exp(fit.law.mu))),
    ],
    ids=["gpd", "gev", "lognormal"],
)
def test_a_fit_plots_its_four_diagnostics(fit, law):
    figure, law = fit.plot(50), law(fit)
    pp, qq, levels, density = figure.axes
    fitted, observed = qq.lines[1].get_data()
    assert fitted == pytest.approx(law.ppf(np.arange(1, len(fitted) + 1) / (len(fitted) + 1)))
    assert pp.lines[1].get_ydata() == pytest.approx(law.cdf(observed))
    years, level = levels.lines[0].get_data()
    assert level == pytest.approx(law.isf(1 / (years * 50 * getattr(fit, "tail_probability", 1))))
    assert density.lines[0].get_ydata() == pytest.approx(law.pdf(density.lines[0].get_xdata()))
    assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize("name", FIGURES)
@pytest.mark.parametrize(
    ("amounts", "advice"),
    [
        ([], "Too few"),
        ([7.0] * 50, "tied"),
        ([*AMOUNTS, None], "Remove them"),
        (["a"] * 50, "must be numbers"),
        (pd.DataFrame({"a": AMOUNTS, "b": AMOUNTS}), "one column"),
    ],
    ids=["empty", "constant", "missing", "text", "two columns"],
)
def test_bad_amounts_get_a_clear_error(name, amounts, advice):
    with pytest.raises(evt.InputError, match=advice):
        getattr(evt.figures, name)(amounts)


def test_a_figure_of_a_decision_says_that_it_needs_one():
    with pytest.raises(evt.InputError, match=r"evt\.run"):
        evt.figures.frontier(AMOUNTS)
