"""The candidates and the choice among them."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evt.core.amounts import money
from evt.core.messages import Message
from evt.report.figures.style import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    MARKERS,
    ORANGE,
    PALE,
    RED,
    SKY,
    Canvas,
    Style,
    Unit,
    findings,
    needs,
    shortened,
)
from evt.retention.candidates import Candidate, efficient
from evt.retention.decision import Decision
from evt.study.findings import Decided, Reviewed
from evt.study.results.result import Result

_MOST_PROGRAMMES, _SAFE_SHOWN = 6, 10
_STAR: Style = {"color": RED, "markersize": 13, "markeredgecolor": "white", "markeredgewidth": 0.6, "zorder": 5}
_LANDMARK: Style = {"markeredgecolor": INK, "markeredgewidth": 1.3, "markersize": 6.5, "zorder": 4}
_BESIDE: Style = {"textcoords": "offset points", "fontsize": 7, "va": "center"}


def _star(axes: Axes, x: float, y: float, label: str | None) -> None:
    axes.plot(x, y, "*", label=label, clip_on=False, **_STAR)


def _coordinates(candidates: Sequence[Candidate]) -> tuple[list[float], list[float]]:
    return [each.required_capital for each in candidates], [each.expected_result for each in candidates]


def _featured_label(canvas: Canvas, decision: Decision) -> str:
    return canvas.say("label_recommended" if decision.recommended else "label_nearest")


def frontier(result: Result) -> Figure:
    """Every candidate by required capital and expected result; the unsafe ones are hollow."""
    found = findings(result, Reviewed)
    decision, featured = found.decision, found.decision.featured
    known = [each for each in decision.candidates if math.isfinite(each.required_capital + each.expected_result)]
    needs(len(known) > 1)
    reinsured = [each for each in known if each.choice.programme and each is not decision.current]
    names = list(dict.fromkeys(each.choice.name for each in reinsured))
    canvas = Canvas(result, 3.7, legend=math.ceil((min(len(names), _MOST_PROGRAMMES) + 5) / 3))
    axes, judged = canvas.panel(), decision.status != "incomplete"
    if featured:
        names.sort(key=lambda name: name != featured.choice.name)
    for position, name in enumerate(names):
        colour, marker = (COLOURS[position], MARKERS[position]) if position < _MOST_PROGRAMMES else (GREY, ".")
        style: Style = {"color": colour, "markersize": 3.6, "markeredgewidth": 0.6}
        own = [each for each in known if each.choice.name == name]
        if not own[0].choice.recommend:
            style["color"], style["label"] = GREY, canvas.say("plot_never_chosen", name=canvas.name(name, 16))
            axes.plot(*_coordinates(own), "x", **style)
            continue
        for safe in (True, False):
            points = [each for each in own if (each.feasible or not judged) == safe]
            label = canvas.name(name) if safe and position < _MOST_PROGRAMMES else None
            axes.plot(*_coordinates(points), marker, label=label, markerfacecolor=colour if safe else "none", **style)
    best = efficient(decision.candidates)
    axes.plot(*_coordinates(best), color=INK, linewidth=0.7, zorder=1, label=canvas.say("plot_frontier"))
    landmarks = (decision.gross, "D", INK, "no_reinsurance"), (decision.current, "s", "white", "label_current")
    for each, marker, colour, code in landmarks:
        if each and each in known:
            axes.plot(*_coordinates([each]), marker, color=colour, label=canvas.say(code), **_LANDMARK)
    if featured:
        _star(axes, featured.required_capital, featured.expected_result, _featured_label(canvas, decision))
    capital, widest = found.account.capital, max(each.required_capital for each in known)
    if capital <= 1.5 * widest:
        axes.axvline(capital, color=GREY, linewidth=0.9, linestyle="--", label=canvas.say("plot_capital_held"))
    # The few candidates that give nearly everything away would squeeze the rest into a strip.
    marked = [each.expected_result for each in (decision.gross, decision.current, featured) if each and each in known]
    results = [each.expected_result for each in known]
    marked += sorted(each.expected_result for each in known if each.feasible)[-_SAFE_SHOWN:]
    low, high = min(float(np.quantile(results, 0.12)), *marked, math.inf), max(results)
    if high - low > 1e-6 * abs(high):
        axes.set_ylim(low - 0.08 * (high - low), high + 0.06 * (high - low))
    canvas.axis(axes, "x", "col_required_capital", "money")
    canvas.axis(axes, "y", "col_expected_result", "money")
    return canvas.with_legend(axes, columns=3)


def retention(result: Result) -> Figure:
    """Economic profit and chance of ruin as the featured programme's main term moves, with the others held."""
    found, canvas = findings(result, Decided), Canvas(result, 2.25, 1, 2, legend=1)
    decision, featured = found.decision, needs(found.decision.featured)
    needs(found.account.is_one_line)
    option = featured.choice.only
    line, main = decision.line_through(option), option.main_axis
    needs(len(line) > 1 and not option.axes[main].is_top)
    at = line.index(featured)
    line = line[max(at - 10, 0) : at + 11]
    treaty, chosen = option.source.treaties[option.axes[main].position], option.point[main]
    levels = [each.choice.only.point[main] for each in line]
    left, right = canvas.panel(0), canvas.panel(1)
    target = found.study.decision.ruin_probability
    floor = min(1e-4, target / 10)

    best_estimate = [max(each.figures["ruin_probability"], floor / 100) for each in line]
    upper = [max(each.figures["ruin_probability_upper"], floor / 100) for each in line]
    left.plot(levels, [each.value for each in line], color=BLUE, linewidth=1.2)
    for each, level in zip(line, levels, strict=True):
        fill = BLUE if each.feasible else "white"
        left.plot(level, each.value, "o", color=BLUE, markersize=3.5, markerfacecolor=fill)
    right.plot(levels, best_estimate, color=BLUE, linewidth=1.2, label=canvas.say("plot_best_estimate"))
    if any(each.ruin_probability_upper > each.ruin_probability for each in line):
        label = canvas.say("plot_with_confidence", confidence=found.study.decision.confidence)
        right.plot(levels, upper, color=ORANGE, linewidth=1.2, linestyle="--", label=label)
    right.axhline(target, color=RED, linewidth=0.9, linestyle=":", label=canvas.say("plot_target"))
    _star(left, chosen, featured.value, _featured_label(canvas, decision))
    _star(right, chosen, max(featured.ruin_probability_upper, 1.25 * floor), None)
    unit: Unit = "percent" if treaty.term_is_share else "money"
    for axes in (left, right):
        canvas.axis(axes, "x", Message("joined", parts=treaty.term_name), unit, log=unit == "money" and min(levels) > 0)
    canvas.axis(left, "y", "col_value", "money")
    canvas.axis(right, "y", "col_ruin_probability", "percent", log=True)
    right.set_ylim(floor, min(3 * max(target, *upper), 1.2))
    return canvas.with_legend(left, right)


def sensitivity(result: Result) -> Figure:
    """The retention that each changed assumption would give."""
    run = findings(result, Reviewed)
    cases, chosen = needs(run.review.sensitivity), needs(run.decision.recommended)
    needs(run.account.is_one_line and 0 < chosen.retention < math.inf)
    canvas = Canvas(result, 0.75 + 0.19 * len(cases), left=2.0)
    axes, base = canvas.panel(), chosen.retention
    found = [case.best.retention for case in cases if case.best and 0 < case.best.retention < math.inf]
    for row, case in enumerate(cases):
        kept = case.best.retention if case.best else math.nan
        if 0 < kept < math.inf:
            colour = GREY if case.is_rejected else SKY if kept > base else ORANGE
            axes.plot([base, kept], [row, row], color=colour, linewidth=5, solid_capstyle="butt")
            axes.plot(kept, row, "o", color=INK, markersize=3)
            text, at = money(kept, canvas.language), kept
        else:
            code = "plot_no_answer" if case.failure else "none_feasible" if case.best is None else "plot_no_limit"
            text, at = canvas.say(code), base
        offset, alignment = (-5, "right") if kept < base else (5, "left")
        axes.annotate(text, (at, row), xytext=(offset, 0), ha=alignment, **_BESIDE)
    axes.axvline(base, color=INK, linewidth=0.8)
    canvas.axis(axes, "x", "col_retention", "money", log=True)
    low, high = min([base, *found]), max([base, *found])
    room = max(high / low, 4) ** 0.2
    axes.set(xlim=(low / room, max(high * room, base * room**3.5)), ylim=(len(cases) - 0.4, -0.6))
    axes.set_yticks(range(len(cases)), [shortened(case.label.text(canvas.language), 34) for case in cases])
    axes.grid(axis="y", color=PALE, linewidth=0)
    return canvas.done()
