"""The one style of all figures. Nothing here changes matplotlib's settings."""

import io
import math
import textwrap
from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import Any, Literal, TypeVar

import pandas as pd
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator, NullLocator

from evt.core import amounts
from evt.core.errors import NotApplicableError, require
from evt.core.messages import LANGUAGES, Message, printable
from evt.report import fonts
from evt.report.formats import worded
from evt.study.findings import Read
from evt.study.results.model import Model
from evt.study.results.result import Result

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, SKY, PURPLE = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7"
INK, GREY, PALE = "#222222", "#777777", "#E6E6E6"
COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED)
MARKERS = ("o", "s", "^", "v", "P", "X")
WIDTH, DPI, _DPI_ON_SCREEN = 7.0, 170, 120
Style = dict[str, Any]
_LEGEND: Style = {"loc": "upper center", "frameon": False, "fontsize": 7.5, "borderaxespad": 0.1, "columnspacing": 1.4}
_UNLABELLED = ("_child", "_container", "_nolegend")  # how matplotlib's own labels begin
Unit = Literal["money", "percent", "number"]
Thing = TypeVar("Thing")
Stage = TypeVar("Stage", bound=Read)


class _RoundLogTicks(Locator):
    """At most `most` round values on a logarithmic axis, however many or few decades it spans."""

    def __init__(self, most: int) -> None:
        self.most = most

    def __call__(self) -> list[float]:
        low, high = sorted(needs(self.axis).get_view_interval())
        for steps in (amounts.ROUND_STEPS, (1, 1.5, 2, 3, 5), (1, 2, 5), (1, 3), (1,)):
            ticks = amounts.round_amounts(max(low, 1e-300), high, steps)
            closest = min((after / before for before, after in pairwise(ticks)), default=math.inf)
            if len(ticks) <= self.most and closest**self.most >= (high / max(low, 1e-300)) ** 0.85:
                break
        return ticks[:: -math.ceil(len(ticks) / self.most) or 1][::-1]


class Plot(Figure):
    """A figure that pyplot does not know of, yet shows itself in a notebook, and in a window with `show`."""

    def _repr_png_(self) -> bytes:
        self.savefig(stream := io.BytesIO(), format="png", dpi=_DPI_ON_SCREEN)
        return stream.getvalue()

    def show(self, warn: bool = True) -> None:
        from matplotlib import pyplot

        self.set_dpi(_DPI_ON_SCREEN)
        window = pyplot.figure(figsize=tuple(self.get_size_inches()), dpi=_DPI_ON_SCREEN).canvas
        window.figure = self
        self.set_canvas(window)
        pyplot.show()


class Canvas:
    """A figure of equal panels, with room for a legend on top if asked; or the one panel `ax` of a caller's figure.

    Its words are in `language`, or else in that of the `source`'s study if it has one.
    """

    def __init__(
        self,
        source: object,
        height: float,
        rows: int = 1,
        columns: int = 1,
        legend: int = 0,
        left: float = 0.72,
        titles: bool = False,
        ax: Axes | None = None,
        language: str | None = None,
    ) -> None:
        self.language = language or (source._findings.study.language if isinstance(source, Result | Model) else "en")
        require(self.language in LANGUAGES, f"language must be one of {', '.join(LANGUAGES)}.")
        require(ax is None or isinstance(ax, Axes), "ax must be one matplotlib Axes, as from plt.subplots().")
        self._ax = ax
        if ax is not None:
            self.figure = ax.figure.figure
            return
        self.figure = Plot(figsize=(WIDTH, height), dpi=DPI, facecolor="white")
        top = 0.1 + 0.19 * legend + 0.18 * titles
        across = (WIDTH - left - 0.2 - 0.72 * (columns - 1)) / columns
        down = (height - top - 0.45 - 0.68 * (rows - 1)) / rows
        margins = {"left": left / WIDTH, "right": 1 - 0.2 / WIDTH, "top": 1 - top / height, "bottom": 0.45 / height}
        self._grid = self.figure.add_gridspec(rows, columns, wspace=0.72 / across, hspace=0.68 / down, **margins)

    def say(self, code: str, **values: Any) -> str:
        return Message(code, **values).text(self.language)

    def name(self, programme: str, width: int = 34) -> str:
        return shortened(worded("programme", programme, self.language), width)

    def panel(self, position: int = 0, title: str = "") -> Axes:
        axes = self._ax or self.figure.add_subplot(self._grid[position])
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color(GREY)
        axes.tick_params(labelsize=7.5, colors=INK, length=0, pad=3)
        axes.grid(color=PALE, linewidth=0.6)
        axes.set_axisbelow(True)
        if title:
            axes.set_title(title, fontsize=8, loc="left", color=INK, fontweight="bold", pad=4, y=1.0)
        return axes

    def axis(
        self, axes: Axes, side: Literal["x", "y"], label: Message | str, unit: Unit = "number", log: bool = False
    ) -> None:
        """Set the scale, ticks and label of one axis. `label` is a message, or the code of one."""
        inches = axes.get_position().width * self.figure.get_figwidth()
        axis, most = getattr(axes, f"{side}axis"), 6 if side == "y" else max(int(inches / 0.62) + 1, 4)
        if log:
            getattr(axes, f"set_{side}scale")("log")
        axis.set_major_locator(_RoundLogTicks(most) if log else MaxNLocator(most - 1, steps=[1, 2, 2.5, 5, 10]))
        axis.set_minor_locator(NullLocator())
        show: Callable[[float, str], str] = getattr(amounts, unit)
        formatter = FuncFormatter(lambda value, _: show(value if log else round(value, 12), self.language))
        axis.set_major_formatter(formatter)
        text = label.text(self.language) if isinstance(label, Message) else label and self.say(label)
        axis.set_label_text(text, fontsize=7.5, color=INK)

    def with_legend(self, *panels: Axes, columns: int = 4) -> Figure:
        """Finish the figure with one legend on top, of everything that is labelled in these panels."""
        artists: list[Any] = [each for axes in panels for each in (*axes.lines, *axes.collections, *axes.containers)]
        labelled = {str(artist.get_label()): artist for artist in artists}
        entries = {label: artist for label, artist in labelled.items() if not label.startswith(_UNLABELLED)}
        if self._ax and entries:
            self._ax.legend(entries.values(), entries, frameon=False, fontsize=_LEGEND["fontsize"])
        elif entries:
            self.figure.legend(entries.values(), entries, ncols=columns, **_LEGEND)
        return self.done()

    def done(self) -> Figure:
        for text in (self._ax or self.figure).findobj(Text):
            text.set_parse_math(False)  # a user's "$a_b$" is not mathematics
            if files := fonts.covering(fonts.other_scripts(text.get_text()))[0]:
                text.set_fontfamily([*text.get_fontfamily(), *map(_family, files)])
        return self.figure


@cache
def _family(file: str) -> str:
    """Make a font known to matplotlib, whose own list of fonts may be older than it, and return its name."""
    font_manager.fontManager.addfont(file)
    return font_manager.get_font(file).family_name


def points(axes: Axes, x: pd.Series, y: pd.Series, label: str | None = None) -> None:
    axes.plot(x, y, "o", color=BLUE, markersize=2.4 if len(x) > 80 else 3.2, markeredgewidth=0, label=label)


def band(canvas: Canvas, axes: Axes, x: pd.Series, low: pd.Series, high: pd.Series) -> None:
    axes.fill_between(x, low, high, color=BLUE, alpha=0.16, linewidth=0, label=canvas.say("plot_band"))


def shortened(text: str, width: int) -> str:
    plain = " ".join(printable(text).split())
    return plain if len(plain) <= width else plain[: width - 1] + "…"


def wrapped(text: str, width: int) -> str:
    return "\n".join(textwrap.wrap(text, width, max_lines=3, placeholder="…"))


def needs(present: Thing | None) -> Thing:
    if not present:
        raise NotApplicableError("This result has nothing for that figure.")
    return present


def findings(result: Result, stage: type[Stage]) -> Stage:
    """The result's findings, if it went as far as this stage."""
    require(
        isinstance(result, Result | Model), "This figure takes the result of a study: evt.run(evt.load_study(path))."
    )
    return needs(result._findings if isinstance(result._findings, stage) else None)
