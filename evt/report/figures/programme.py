"""The diagram of a programme."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evt.core.messages import text_of
from evt.reinsurance.programme import describe, stages
from evt.reinsurance.treaties.base import Block, Programme
from evt.report.figures.style import BLUE, COLOURS, INK, Canvas, findings, needs, shortened, wrapped
from evt.study.findings import Decided
from evt.study.results.result import Result
from evt.study.results.tables import structure_table

_COLUMN = 0.9  # of the room between two stages
_LOWEST_LABELLED, _THINNEST_LABELLED = 0.09, 0.15  # of a column


def structure(result: Result) -> Figure:
    """The featured programme as a column for each stage, and who pays one claim, or total loss, of each size."""
    found = findings(result, Decided)
    table, programme = structure_table(found), needs(found.decision.featured).priced.programme
    needs(len(table))
    rows = math.ceil((len(programme) + 1) / 2)
    canvas = Canvas(result, 2.5 + 0.19 * rows, 1, 2, legend=rows)
    colours = [COLOURS[1 + position % 5] for position in range(len(programme))]
    losses = table["gross"]
    _stages(canvas, canvas.panel(0), programme, colours, float(losses.min()), float(losses.max()))

    axes, shares = canvas.panel(1), table.drop(columns="gross").div(losses, axis=0)
    labels = [canvas.say("plot_kept"), *(shortened(describe((treaty,), canvas.language), 56) for treaty in programme)]
    axes.stackplot(
        losses, shares.to_numpy().T, labels=labels, colors=[BLUE, *colours], edgecolor="white", linewidth=0.4
    )
    label = "plot_total_loss" if found.account.lines[0].model.portfolio else "plot_claim"
    canvas.axis(axes, "x", label, "money", log=True)
    canvas.axis(axes, "y", "plot_share_paid", "percent")
    axes.set(xlim=(losses.min(), losses.max()), ylim=(0, 1))
    return canvas.with_legend(axes, columns=2)


def _stages(canvas: Canvas, axes: Axes, programme: Programme, colours: list[str], bottom: float, top: float) -> None:
    ends = [end for t in programme if t.stacks for end in (2 * t.level, t.level + t.width) if end < math.inf]
    top, paint = max([top, *ends]), iter(colours)

    def draw(column: int, block: Block, colour: str) -> None:
        low, high, width = max(block.low, bottom), min(block.high, top), _COLUMN * block.share
        if high <= low or not width:
            return
        x = column + _COLUMN * (block.start - 0.5)
        axes.bar(x, high - low, width, low, align="edge", color=colour, edgecolor="white", linewidth=0.6)
        if math.log(high / low) > _LOWEST_LABELLED * math.log(top / bottom) and block.share > _THINNEST_LABELLED:
            label, ink = text_of(block.label, canvas.language), "white" if colour == BLUE else INK
            axes.text(x + width / 2, math.sqrt(low * high), label, ha="center", va="center", fontsize=6.5, color=ink)

    all_stages = stages(programme)
    for column, stage in enumerate(all_stages):
        kept, _ = min(stage, key=lambda treaty: treaty.level).blocks()
        if kept:
            draw(column, kept, BLUE)
        for treaty in stage:
            draw(column, treaty.blocks()[1], next(paint))
    canvas.axis(axes, "y", "", "money", log=True)
    names = [wrapped(text_of(stage[0].name, canvas.language), max(40 // len(all_stages), 8)) for stage in all_stages]
    axes.set_xticks(range(len(all_stages)), names, fontsize=7)
    axes.set(xlim=(-0.6, len(all_stages) - 0.4), ylim=(bottom, top))
    axes.grid(axis="x", visible=False)
