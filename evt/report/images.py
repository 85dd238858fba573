"""The report's figures as PNG files. Only the process that draws them imports matplotlib."""

import io
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import TypeVar

from evt.core.errors import NotApplicableError
from evt.core.execution import submit
from evt.core.messages import Message, Remarks
from evt.study.findings import Fitted, Projected, Read, YearlyMaxima
from evt.study.results.result import Result
from evt.study.stages.tail import TailAnalysis

Stage = TypeVar("Stage", bound=Read)
Images = dict[str, bytes | Message | None]
"""For each figure its PNG; or why drawing it failed; or None, where the result has nothing for it."""

_OF_THE_TAIL = ("fit_check", "return_levels", "qq", "mean_excess", "estimators", "stability", "block_maxima")
_OF_THE_ANSWER = (
    "risk_profile", "back_test", "catastrophes", "retention", "price_curve", "structure", "technical_result", "ruin",
    "frontier", "sensitivity", "options", "towers",
)  # fmt: skip


def drawn(result: Result, names: Iterable[str]) -> Images:
    return {name: _image(result, name) for name in names}


def _image(result: Result, name: str) -> bytes | Message | None:
    from evt.report import figures

    stream = io.BytesIO()
    try:
        figure = getattr(figures, name)(result)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # the report warns of those itself
            figure.savefig(stream, format="png", pil_kwargs={"compress_level": 3}, metadata={"Software": None})
    except NotApplicableError:
        return None
    except Exception as error:
        return Message("figure_failed", name=name, cause=f"{type(error).__name__}: {error}"[:200])
    return stream.getvalue()


def with_failures(found: Stage, images: Images) -> Stage:
    """The findings with a warning for each of these figures that could not be drawn."""
    failures = tuple(image for image in images.values() if isinstance(image, Message))
    return replace(found, remarks=found.remarks + Remarks(warnings=failures)) if failures else found


class EarlyTails:
    """The figures and tables of each tail, which a worker can make while the search goes on.

    The lines of an account are told apart by their titles.
    """

    def __init__(self) -> None:
        self._begun: dict[str | None, Callable[[], list[tuple[TailAnalysis | None, Images]]]] = {}

    def begin(self, found: Fitted) -> None:
        self._begun[found.study.title] = submit(_of_the_tail, [found])

    def images(self, result: Result) -> Images:
        """Collect the tail's figures and hand its tables to `result`. Empty if `begin` was not called for it."""
        found = result._findings
        if not isinstance(found, Fitted) or found.study.title not in self._begun:
            return {}
        ((tail, images),) = self._begun.pop(found.study.title)()
        if tail and found.tail:
            found.tail.take_tables_of(tail)
        return images


def submit_figures(result: Result, known: Images) -> Callable[[], Images]:
    """Start drawing the figures of a report that are not `known`. Named lines have their tails in their own reports."""
    found = result._findings
    names: tuple[str, ...] = (
        _OF_THE_ANSWER if isinstance(found, Projected) and found.by_line else (*_OF_THE_TAIL, *_OF_THE_ANSWER)
    )
    names = ("diagnostics", *names) if isinstance(found, YearlyMaxima) else names
    rest = submit(partial(drawn, result), [[name for name in names if name not in known]])
    return lambda: known | rest()[0]


def _of_the_tail(found: Fitted) -> tuple[TailAnalysis | None, Images]:
    result = Result(found)
    result.tables()
    return found.tail, drawn(result, _OF_THE_TAIL)
