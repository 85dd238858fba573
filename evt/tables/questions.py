"""A question about a listing whose answers are tried before they are offered."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import tomlkit

from evt.core.errors import InputError
from evt.core.messages import Message

_MOST_TRIED = 6
_DEAD_ENDS = ("amounts_unreadable", "mostly_negative", "valuation_lone", "valuation_undated", "needs_dates")


@dataclass(frozen=True)
class Answer:
    """If `meaning` holds, these `settings` of [claims] say so. A column's key is as in "columns.amount"."""

    meaning: Message
    settings: Mapping[str, Any]


class Question(InputError):
    def __init__(self, message: Message, answers: Sequence[Answer]) -> None:
        super().__init__(message)
        self.asked, self.answers = message, answers


class Asked(Message):
    """A question with its answers, under the question's own code."""

    def __init__(self, question: Message, answers: Message) -> None:
        super().__init__(question.code, first=question, then=answers)

    @property
    def template_code(self) -> str:
        return "one_then_another"


Reading = Callable[[Mapping[str, Any]], tuple[int, float]]
"""Reads the listing with these settings changed, and gives its number of claims and their total."""


def with_tried_answers(question: Question, read: Reading) -> Message:
    """The question with each answer that leads to a reading, and what that reading is."""
    offered = list(_tried(question, read))
    if not offered:
        return question.asked
    answers = reduce(lambda first, then: Message("one_then_another", first=first, then=then), offered)
    return Asked(question.asked, answers)


def _tried(question: Question, read: Reading) -> Iterator[Message]:
    """An answer that brings back the same question, or that leaves no claim, is not offered."""
    for answer in question.answers[:_MOST_TRIED]:
        flags = " ".join(_flag(*each) for each in answer.settings.items())
        said = {"meaning": answer.meaning, "settings": flags, "changes": answer.settings}
        try:
            count, total = read(answer.settings)
        except InputError as error:
            if getattr(error.message, "code", "") not in (question.asked.code, *_DEAD_ENDS):
                yield Message("answer_asks", **said)
        else:
            if count:
                yield Message("answer_reads", **said, count=count, total=total)


def _flag(key: str, value: Any) -> str:
    written = tomlkit.item(value).as_string()
    return (
        f"--set 'claims.{key}={written}'" if isinstance(value, list) or value == "" else f"--set claims.{key}={written}"
    )
