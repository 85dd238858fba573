"""The curve that prices layers from quotes."""

from matplotlib.figure import Figure

from evt.core.messages import Message, named
from evt.report.figures.style import COLOURS, GREY, Canvas, Style, findings, needs
from evt.study.findings import Decided
from evt.study.results.price_tables import price_curve_table, quotes_table
from evt.study.results.result import Result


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
