"""The report's figures as PNG files. Only the process that draws them imports matplotlib."""

import io
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Literal, TypeVar

from evt.core.errors import NotApplicableError
from evt.core.execution import submit
from evt.core.messages import Message, Remarks
from evt.core.reuse import reused
from evt.study.findings import Fitted, Projected, Read, YearlyMaxima
from evt.study.results.result import Result
from evt.study.settings.schema import Study
from evt.study.stages.inputs import Inputs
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
    found = result._findings
    try:
        if name in _OF_THE_TAIL and isinstance(found, Fitted) and not isinstance(found, YearlyMaxima) and found.tail:
            return _of_a_tail(found.tail, name, found.study.language)
        return _png(result, name)
    except NotApplicableError:
        return None
    except Exception as error:
        return Message("figure_failed", name=name, cause=f"{type(error).__name__}: {error}"[:200])


@reused
def _of_a_tail(tail: TailAnalysis, name: str, language: Literal["en", "es"]) -> bytes:
    """It is drawn from the tail alone, so that no other change to the study draws it again."""
    return _png(Result(Fitted(Study(language=language), Remarks(), Inputs(tail.claims, None, {}), tail)), name)


def _png(result: Result, name: str) -> bytes:
    from evt.report import figures

    figure, stream = getattr(figures, name)(result), io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the report warns of those itself
        figure.savefig(stream, format="png", pil_kwargs={"compress_level": 3}, metadata={"Software": None})
    return stream.getvalue()


def with_failures(found: Stage, images: Images) -> Stage:
    """The findings with a warning for each of these figures that could not be drawn."""
    failures = tuple(image for image in images.values() if isinstance(image, Message))
    return replace(found, remarks=found.remarks + Remarks(warnings=failures)) if failures else found


def submit_figures(result: Result) -> Callable[[], Images]:
    """Start drawing the figures of a report. Named lines have their tails in their own reports."""
    found = result._findings
    names: tuple[str, ...] = (
        _OF_THE_ANSWER if isinstance(found, Projected) and found.by_line else (*_OF_THE_TAIL, *_OF_THE_ANSWER)
    )
    names = ("diagnostics", *names) if isinstance(found, YearlyMaxima) else names
    finish = submit(partial(_image, result), names)
    return lambda: dict(zip(names, finish(), strict=True))
