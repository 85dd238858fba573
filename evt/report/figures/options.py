"""The board's chart: what each option costs, against the protection that it gives."""

import math
from itertools import product

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evt.report.figures.style import BLUE, GREY, INK, RED, Canvas, Style, findings, needs
from evt.retention.candidates import Candidate
from evt.study.findings import Decided
from evt.study.results.result import Result

_POINT: Style = {"markersize": 7, "markeredgewidth": 1.3, "linestyle": "none", "zorder": 4}
_LETTER, _LINE = 0.0108, 0.09  # the room that a label takes, as shares of the panel


def options(result: Result) -> Figure:
    """Each option's net cost a year, against its result in a 1-in-200 year. The hollow ones break a limit."""
    found = findings(result, Decided)
    shown = [each for each in found.options if math.isfinite(sum(_place(each.candidate)))]
    needs(len(shown) > 1)
    canvas = Canvas(result, 2.35, legend=1)
    axes = canvas.panel()
    for option in shown:
        feasible, is_answer = option.candidate.feasible, option.candidate is found.decision.featured
        colour = RED if is_answer else BLUE if feasible else GREY
        label = None if is_answer else canvas.say("plot_meets_limits" if feasible else "plot_breaks_limit")
        fill = colour if feasible else "white"
        axes.plot(*_place(option.candidate), "D" if is_answer else "o", color=colour, mfc=fill, label=label, **_POINT)
    axes.margins(x=0.12, y=0.26)
    capital = found.account.capital
    if -capital > 1.3 * axes.get_ylim()[0]:
        axes.axhline(-capital, color=RED, linewidth=0.9, linestyle=":", label=canvas.say("plot_capital_gone"))
    shown.sort(key=lambda each: each.candidate is not found.decision.featured)  # the answer's name goes nearest
    _label(axes, [(canvas.say(f"option_{each.label}"), _place(each.candidate)) for each in shown])
    canvas.axis(axes, "x", "plot_net_cost", "money")
    canvas.axis(axes, "y", "col_result_1_in_200", "money")
    return canvas.with_legend(axes)


def _place(candidate: Candidate) -> tuple[float, float]:
    return candidate.figures["reinsurance_cost"], candidate.result_1_in_200


def _label(axes: Axes, points: list[tuple[str, tuple[float, float]]]) -> None:
    """Write each name at the nearest place above or below its point that is clear of the others."""
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    places = [(name, (x - left) / (right - left), (y - bottom) / (top - bottom)) for name, (x, y) in points]
    taken = [(x, y, 0.015) for _, x, y in places]
    for name, x, y in places:
        half = _LETTER * len(name) / 2
        centres = [min(max(x + side * 1.2 * half, half), 1 - half) for side in (0, 1, -1)]
        heights = [y + side * step * 1.3 * _LINE for step in range(1, 7) for side in (1, -1)]
        clear = (
            (centre, height)
            for height, centre in product(heights, centres)
            if 0.03 < height < 0.99
            and all(abs(centre - a) > half + wide or abs(height - b) >= _LINE for a, b, wide in taken)
        )
        centre, height = next(clear, (centres[0], heights[0]))
        taken.append((centre, height, half))
        line = {"arrowstyle": "-", "color": GREY, "linewidth": 0.5, "shrinkA": 0, "shrinkB": 4}
        style: Style = {"ha": "center", "va": "center", "fontsize": 7.5, "color": INK, "arrowprops": line}
        axes.annotate(name, (x, y), (centre, height), "axes fraction", "axes fraction", **style)
