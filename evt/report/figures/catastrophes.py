"""Catastrophes by return period."""

from matplotlib.figure import Figure

from evt.report.figures.style import BLUE, GREY, SKY, Canvas, Style, findings, needs
from evt.study.findings import Reviewed
from evt.study.results.result import Result


def catastrophes(result: Result) -> Figure:
    """The year's largest event and its total, gross and net, with the band of the cat tower."""
    found = needs(findings(result, Reviewed).review.catastrophes)
    canvas = Canvas(result, 2.6, 1, 2, legend=1, titles=True)
    table, panels = found.losses, []
    for position, name in enumerate(("event", "year")):
        panels.append(axes := canvas.panel(position, canvas.say(f"plot_cat_{name}")))
        style: Style = {"marker": "o", "markersize": 2.5, "linewidth": 1.3}
        axes.plot(table["years"], table[f"{name}_gross"], "--", color=GREY, label=canvas.say("plot_gross"), **style)
        if f"{name}_net" in table:
            axes.plot(table["years"], table[f"{name}_net"], color=BLUE, label=canvas.say("plot_net"), **style)
        canvas.axis(axes, "x", "col_catastrophes_years", log=True)
        canvas.axis(axes, "y", "", "money")
        axes.set_ylim(0, 1.05 * table["year_gross"].max() or 1)
    for _, tower in found.towers[-1:]:
        top = min(tower.top, 2 * table["year_gross"].max())
        label = canvas.say("plot_cat_tower")
        panels[0].fill_between(table["years"], tower.priority, top, color=SKY, alpha=0.2, linewidth=0, label=label)
    return canvas.with_legend(panels[0])
