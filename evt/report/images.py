"""The report's figures as PNG files. Only the process that draws them imports matplotlib."""

import io
import warnings
from collections.abc import Callable, Iterable
from functools import partial

from evt.errors import NotApplicableError
from evt.execution import begin
from evt.messages import Message
from evt.study.results.result import Result
from evt.study.stages.findings import Fitted
from evt.study.stages.tail import TailAnalysis

Images = dict[str, bytes | Message | None]
"""For each figure its PNG; or why drawing it failed; or None, where the result has nothing for it."""

_OF_THE_TAIL = ("fit_check", "return_levels", "qq", "mean_excess", "estimators", "stability", "block_maxima")
_OF_THE_ANSWER = (
    "risk_profile", "back_test", "catastrophes", "retention", "price_curve", "structure", "technical_result", "ruin",
    "frontier", "sensitivity",
)  # fmt: skip


def drawn(result: Result, names: Iterable[str]) -> Images:
    return {name: _image(result, name) for name in names}


def _image(result: Result, name: str) -> bytes | Message | None:
    from evt.report import figures

    stream = io.BytesIO()
    try:
        figure = getattr(figures, name)(result)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in another script shows as boxes
            figure.savefig(stream, format="png", pil_kwargs={"compress_level": 3}, metadata={"Software": None})
    except NotApplicableError:
        return None
    except Exception as error:
        return Message("figure_failed", name=name, cause=f"{type(error).__name__}: {error}"[:200])
    return stream.getvalue()


def usable(images: Images, name: str, result: Result) -> bytes | None:
    """The result warns of a figure that failed."""
    image = images[name]
    if isinstance(image, Message):
        result._findings.remarks.warn_of([image])
        return None
    return image


class Drawing:
    """All the figures of one report. Those of the tail can be begun while the search goes on."""

    def __init__(self) -> None:
        self._tail: Callable[[], list[tuple[TailAnalysis | None, Images]]] | None = None

    def begin_tail(self, found: Fitted) -> None:
        self._tail = begin(_of_the_tail, [found])

    def begin_rest(self, result: Result) -> Callable[[], Images]:
        found = result._findings
        rest = begin(partial(drawn, result), [_OF_THE_ANSWER])
        ((tail, images),) = self._tail() if self._tail else [(None, drawn(result, _OF_THE_TAIL))]
        if tail and isinstance(found, Fitted) and found.tail:
            found.tail.take_tables_of(tail)
        return lambda: images | rest()[0]


def _of_the_tail(found: Fitted) -> tuple[TailAnalysis | None, Images]:
    result = Result(found)
    result.tables()
    return found.tail, drawn(result, _OF_THE_TAIL)
