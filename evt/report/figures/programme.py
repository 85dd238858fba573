"""The diagrams of a programme."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evt.core.messages import Message, printable, text_of
from evt.reinsurance.programme import describe, stages
from evt.reinsurance.treaties.base import Block, Programme
from evt.report.figures.style import (
    BLUE,
    COLOURS,
    GREEN,
    INK,
    ORANGE,
    PURPLE,
    SKY,
    WIDTH,
    Canvas,
    findings,
    needs,
    shortened,
    wrapped,
)
from evt.retention.candidates import Candidate
from evt.study.findings import Decided
from evt.study.results.result import Result
from evt.study.results.tables import structure_table
from evt.study.stages.layers import covers_by_section

_COLOURS = {"per_risk_xl": ORANGE, "cat_xl": PURPLE, "surplus": GREEN, "quota_share": GREEN}
_COLUMN = 0.9  # of the room between two stages
_LOWEST_LABELLED, _THINNEST_LABELLED = 0.065, 0.15  # of a column


Column = tuple[str, Programme]
"""A treaty or a tower, under its heading."""


def towers(result: Result) -> Figure:
    """Today's programme and the proposed one on the same scale, a column for each treaty or tower."""
    found = findings(result, Decided)
    decision, featured = found.decision, needs(found.decision.featured)
    sides = {"label_current": decision.current, "label_proposed" if decision.recommended else "label_nearest": featured}
    return towers_of(result, sides)


def towers_of(result: Result, sides: dict[str, Candidate | None]) -> Figure:
    """The programmes of these candidates, each under the message of its code."""
    found = findings(result, Decided)
    shown = {code: each for code, each in sides.items() if each and each.choice.programme}
    treaties = tuple(treaty for each in needs(shown).values() for treaty in each.priced.programme)
    stacked = not found.account.is_one_line and len(shown) > 1  # an account's columns need the whole width
    canvas = Canvas(result, 4.4 if stacked else 2.45, *((2, 1) if stacked else (1, len(shown))), titles=True)
    levels = [treaty.attaches_at for treaty in treaties if treaty.attaches_at and treaty.attaches_at < math.inf]
    bottom = min(levels, default=found.account.premium / 100) / 3
    for position, (code, candidate) in enumerate(shown.items()):
        columns = [
            (_heading(section.name, stage, found), stage)
            for section in covers_by_section(found, candidate)
            for stage in stages(section.priced.programme)
        ]
        colours = [_COLOURS.get(treaty.type, SKY) for _, stage in columns for treaty in stage]
        _stages(canvas, canvas.panel(position, canvas.say(code)), columns, colours, bottom, _top(treaties, 30 * bottom))
    return canvas.done()


def _heading(line: str | None, stage: Programme, found: Decided) -> str:
    language = found.study.language
    treaty = Message("joined", parts=stage[0].name).label(language)
    return treaty if found.account.is_one_line else f"{line or Message('whole_account').label(language)}: {treaty}"


def _top(treaties: Programme, least: float) -> float:
    """The top of a diagram, which shows every limited cover whole and some of every unlimited one."""
    blocks = [treaty.blocks()[1] for treaty in treaties]
    return max([least, *(block.high if block.high < math.inf else 5 * block.low for block in blocks)])


def structure(result: Result) -> Figure:
    """The featured programme as a column for each stage, and who pays one claim, or total loss, of each size."""
    found = findings(result, Decided)
    table, programme = structure_table(found), needs(found.decision.featured).priced.programme
    needs(len(table))
    rows = math.ceil((len(programme) + 1) / 2)
    canvas = Canvas(result, 2.5 + 0.19 * rows, 1, 2, legend=rows)
    colours = [COLOURS[1 + position % 5] for position in range(len(programme))]
    losses = table["gross"]
    columns = [(text_of(stage[0].name, canvas.language), stage) for stage in stages(programme)]
    _stages(canvas, canvas.panel(0), columns, colours, float(losses.min()), _top(programme, float(losses.max())))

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


def _stages(canvas: Canvas, axes: Axes, columns: list[Column], colours: list[str], bottom: float, top: float) -> None:
    paint = iter(colours)

    def draw(column: int, block: Block, colour: str) -> None:
        low, high, width = max(block.low, bottom), min(block.high, top), _COLUMN * block.share
        if high <= low or not width:
            return
        x = column + _COLUMN * (block.start - 0.5)
        axes.bar(x, high - low, width, low, align="edge", color=colour, edgecolor="white", linewidth=0.6)
        if math.log(high / low) > _LOWEST_LABELLED * math.log(top / bottom) and block.share > _THINNEST_LABELLED:
            label, ink = text_of(block.label, canvas.language), "white" if colour in (BLUE, GREEN) else INK
            axes.text(x + width / 2, math.sqrt(low * high), label, ha="center", va="center", fontsize=6.5, color=ink)

    for column, (_, stage) in enumerate(columns):
        kept, _ = min(stage, key=lambda treaty: treaty.level).blocks()
        if kept:
            draw(column, kept, BLUE)
        for treaty in stage:
            draw(column, treaty.blocks()[1], next(paint))
    canvas.axis(axes, "y", "", "money", log=True)
    letters = max(int(14 * WIDTH * axes.get_position().width / len(columns)), 8)
    axes.set_xticks(range(len(columns)), [wrapped(printable(name), letters) for name, _ in columns], fontsize=7)
    axes.set(xlim=(-0.6, len(columns) - 0.4), ylim=(bottom, top))
    axes.grid(axis="x", visible=False)
