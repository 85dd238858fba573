"""The report's own figures, with each point's figures under the pointer."""

import base64
import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evt.app.memory import remembered
from evt.app.page import Page
from evt.core import amounts
from evt.core.errors import NotApplicableError
from evt.report import figures
from evt.report.figures.style import INK, ORANGE
from evt.report.formats import heading, shown
from evt.retention.candidates import Candidate
from evt.study.findings import Reviewed
from evt.study.results.result import Result

Tip = tuple[Axes, float, float, str]
"""A point in the units of its panel, with its words."""
Drawn = tuple[Figure, Sequence[Tip]]
_MOST_POINTS, _MOST_KEPT = 120, 16
_OF_A_CANDIDATE = ("expected_result", "required_capital", "value", "ruin_probability_upper")


@dataclass(frozen=True)
class Picture:
    """A PNG file in base 64, its size in pixels, and the place and words of each tip."""

    png: str
    width: float
    height: float
    tips: list[tuple[float, float, str]]


def show(page: Page, title: str, key: object, draw: Callable[[], Drawn]) -> None:
    """`key` says what the figure depends on. One that has nothing to show is left out."""

    def picture() -> Picture | None:
        try:
            return _picture(*draw())
        except NotApplicableError:
            return None

    if found := remembered("pictures", (title, key, page.language), picture, _MOST_KEPT):
        page.add("picture", title=page.say(title), picture=found)


def _picture(figure: Figure, tips: Sequence[Tip]) -> Picture:
    figure.savefig(stream := io.BytesIO(), format="png", pil_kwargs={"compress_level": 3})
    width, height = figure.bbox.size
    seen = []
    for axes, x, y, words in tips:
        across, up = axes.transData.transform((x, y))
        if axes.bbox.contains(across, up):
            seen.append((float(round(across)), float(round(height - up)), words))
    return Picture(base64.b64encode(stream.getvalue()).decode(), width, height, seen)


def with_its_points(figure: Figure, language: str) -> Drawn:
    return figure, [tip for axes in figure.axes for tip in _points(axes, language)]


def _points(axes: Axes, language: str) -> Iterator[Tip]:
    """Of many points, the first and the last are kept most closely."""
    for line in (each for each in axes.lines if len(np.asarray(each.get_xdata())) > 2):
        points = np.asarray(line.get_xydata())
        steps = np.geomspace(1, len(points), _MOST_POINTS // 2).astype(int) - 1
        for x, y in points[np.unique([*steps, *(len(points) - 1 - steps)])]:
            sides = (axes.get_xlabel(), x), (axes.get_ylabel(), y)
            yield axes, x, y, "\n".join(f"{name}: {amounts.money(value, language)}" for name, value in sides)


def frontier(page: Page, found: Reviewed, tried: Candidate | None) -> Drawn:
    """Every candidate, and a what-if with a mark of its own."""
    figure, language = figures.frontier(Result(found)), page.language
    axes = figure.axes[0]
    if tried:
        point = tried.required_capital, tried.expected_result
        axes.plot(*point, "X", markersize=10, color=INK, markeredgecolor=ORANGE, zorder=9)
        axes.annotate(page.say("app_what_if"), point, (8, -11), textcoords="offset points", fontsize=8, weight="bold")
        low, high = axes.get_ylim()
        axes.set_ylim(min(low, point[1] - 0.08 * (high - low)), max(high, point[1] + 0.08 * (high - low)))

    def words(each: Candidate) -> str:
        named = [(heading("candidates", name, language), name) for name in _OF_A_CANDIDATE]
        lines = [f"{label}: {shown('candidates', name, getattr(each, name), language)}" for label, name in named]
        return "\n".join([each.choice.words(language), *lines])

    every = [*found.decision.candidates, *filter(None, [tried])]
    return figure, [(axes, each.required_capital, each.expected_result, words(each)) for each in every]
