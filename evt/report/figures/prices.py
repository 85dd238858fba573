"""The curve that prices layers from quotes."""

import math

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from evt.core.messages import Message, named
from evt.report.figures.style import BLUE, COLOURS, GREY, INK, RED, SKY, Canvas, Style, findings, needs, shortened
from evt.study.findings import Decided, PricedLayers
from evt.study.results.price_tables import price_curve_table, quotes_table
from evt.study.results.result import Result

_MOST_LAYERS = 12


def price_curve(result: Result) -> Figure:
    """Rate on line against expected loss on line: the quoted layers, and the featured ones priced from them."""
    found = findings(result, Decided)
    quotes = quotes_table(found)
    curves = price_curve_table(found, quotes)
    needs(len(curves))
    canvas = Canvas(result, 2.9, legend=1)
    axes = canvas.panel()
    for colour, (kind, curve) in zip(COLOURS, curves.groupby("type", sort=False), strict=False):
        label = Message("joined", parts=named("treaty", kind)).label(canvas.language)
        axes.plot(curve["loss_on_line"], curve["rate_on_line"], color=colour, linewidth=1.2, label=label)
        for quoted, layers in quotes[(quotes["type"] == kind) & (quotes["loss_on_line"] > 0)].groupby("quoted"):
            style: Style = {"color": colour, "markerfacecolor": colour if quoted else "white", "markersize": 5.5}
            label = canvas.say("plot_quoted" if quoted else "plot_from_quotes")
            axes.plot(layers["loss_on_line"], layers["rate_on_line"], "o", label=label, **style)
    span = [curves["loss_on_line"].min(), curves["loss_on_line"].max()]
    axes.plot(span, span, color=GREY, linewidth=0.8, linestyle=":", label=canvas.say("plot_no_margin"))
    canvas.axis(axes, "x", "col_loss_on_line", "percent", log=True)
    canvas.axis(axes, "y", "col_rate_on_line", "percent", log=True)
    return canvas.with_legend(axes, columns=5)


def layer_prices(result: Result) -> Figure:
    """For the result of `evt.price`: each layer's past years, beside its burning cost, expected loss and premium."""
    found = findings(result, PricedLayers)
    layers = found.layers.head(_MOST_LAYERS)
    canvas = Canvas(result, 0.75 + 1.9 * len(layers), len(layers), legend=1, titles=True)
    for position, (_, layer) in enumerate(layers.iterrows()):
        names = [name for name in ("line", "terms") if name in layer]
        axes = canvas.panel(position, shortened(": ".join(layer[names]), 80))
        own = found.years_of(layer).dropna()
        if len(own):
            axes.bar(own["year"], own["recoveries"], color=SKY, label=canvas.say("plot_past_recoveries"))
        axes.xaxis.set_major_locator(MaxNLocator(12, integer=True) if len(own) else NullLocator())
        if layer["upper"] < math.inf:
            interval = canvas.say("col_interval")
            ends = axes.get_xlim()
            axes.fill_between(ends, layer["lower"], layer["upper"], color=BLUE, alpha=0.12, linewidth=0, label=interval)
            axes.set_xlim(ends)
        for name, colour, dashes in (("burning_cost", INK, ":"), ("expected_loss", BLUE, "-"), ("premium", RED, "--")):
            axes.axhline(layer[name], color=colour, linestyle=dashes, linewidth=1.2, label=canvas.say(f"col_{name}"))
        axes.set_ylim(bottom=0)
        canvas.axis(axes, "y", "", "money")
    return canvas.with_legend(*canvas.figure.axes, columns=5)
