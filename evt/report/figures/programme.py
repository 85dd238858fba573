"""The diagram of a programme."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evt.amounts import money, percent
from evt.reinsurance.treaties import Layer, Programme, QuotaShare, Surplus, stages
from evt.reinsurance.wording import describe
from evt.report.figures.style import BLUE, COLOURS, INK, Canvas, needs, shortened, wrapped
from evt.study.result import Result
from evt.study.result_tables import structure_table


def structure(result: Result) -> Figure:
    """The featured programme as a column for each stage, and who pays one claim, or total loss, of each size."""
    found, table = result._findings, structure_table(result._findings)
    needs(len(table))
    assert found.decision and found.decision.featured and found.search
    programme = found.decision.featured.priced.programme
    rows = math.ceil((len(programme) + 1) / 2)
    canvas = Canvas(result, 2.5 + 0.19 * rows, 1, 2, legend=rows)
    colours = [COLOURS[1 + position % 5] for position in range(len(programme))]
    _stages(canvas, canvas.panel(0), programme, colours, float(table["gross"].min()), float(table["gross"].max()))

    axes, shares = canvas.panel(1), table.drop(columns="gross").div(table["gross"], axis=0)
    labels = [canvas.say("plot_kept"), *(shortened(describe((treaty,), canvas.language), 56) for treaty in programme)]
    axes.stackplot(
        table["gross"], shares.to_numpy().T, labels=labels, colors=[BLUE, *colours], edgecolor="white", linewidth=0.4
    )
    canvas.axis(
        axes, "x", "plot_total_loss" if found.search.assessor.model.portfolio else "plot_claim", "money", log=True
    )
    canvas.axis(axes, "y", "plot_share_paid", "percent")
    axes.set(xlim=(table["gross"].min(), table["gross"].max()), ylim=(0, 1))
    canvas.legend(axes, columns=2)
    return canvas.done()


def _stages(canvas: Canvas, axes: Axes, programme: Programme, colours: list[str], bottom: float, top: float) -> None:
    ends = [
        end for t in programme if isinstance(t, Layer) for end in (2 * t.level, t.level + t.width) if end < math.inf
    ]
    top, paint = max([top, *ends]), iter(colours)

    def block(
        column: int, low: float, high: float, colour: str, text: str, start: float = 0.0, share: float = 1.0
    ) -> None:
        low, high, x = max(low, bottom), min(high, top), column - 0.45 + 0.9 * start
        if high > low and share > 0:
            axes.bar(x, high - low, 0.9 * share, low, align="edge", color=colour, edgecolor="white", linewidth=0.6)
            if math.log(high / low) > 0.09 * math.log(top / bottom) and share > 0.15:
                axes.text(
                    x + 0.45 * share,
                    math.sqrt(low * high),
                    text,
                    ha="center",
                    va="center",
                    fontsize=6.5,
                    color="white" if colour == BLUE else INK,
                )

    def width(amount: float) -> str:
        return money(amount, canvas.language) if amount < math.inf else canvas.say("unlimited")

    all_stages = stages(programme)
    for column, stage in enumerate(all_stages):
        first = stage[0]
        if isinstance(first, QuotaShare):
            block(column, 0, top, BLUE, percent(1 - first.level, canvas.language), 0, 1 - first.level)
            block(column, 0, top, next(paint), percent(first.level, canvas.language), 1 - first.level, first.level)
        elif isinstance(first, Surplus):
            line = max(first.table_of_lines.values(), default=first.level)
            block(column, 0, line, BLUE, money(line, canvas.language))
            block(column, line, line * first.capacity, next(paint), width(line * (first.capacity - 1)))
        elif isinstance(first, Layer):
            lowest = min(treaty.level for treaty in stage)
            block(column, 0, lowest, BLUE, money(lowest, canvas.language))
            for layer in (treaty for treaty in stage if isinstance(treaty, Layer)):
                block(column, layer.level, layer.level + layer.width, next(paint), width(layer.width), 0, layer.placed)
        else:
            block(column, 0, top, next(paint), f"× {first.level:g}")
    canvas.axis(axes, "y", "", "money", log=True)
    names = [wrapped(canvas.say(f"treaty_{stage[0].type}"), max(40 // len(all_stages), 8)) for stage in all_stages]
    axes.set_xticks(range(len(all_stages)), names, fontsize=7)
    axes.set(xlim=(-0.6, len(all_stages) - 0.4), ylim=(bottom, top))
    axes.grid(axis="x", visible=False)
