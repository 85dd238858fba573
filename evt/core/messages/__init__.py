"""Everything evt says to a user: a code with its values, worded in English or Spanish by the catalogues here."""

import string
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from importlib import resources
from typing import Any

from evt.core import amounts

LANGUAGES = ("en", "es")
SEVERITIES = ("critical", "serious", "notable", "minor")
"""The severities of a warning, the worst first. A minor one, the default, is left out of the board's page."""


@cache
def catalogue() -> dict[str, dict[str, str]]:
    """For each code, its template in each language, and its `severity` if it is more than minor."""
    files = (file for file in resources.files(__name__).iterdir() if file.name.endswith(".toml"))
    return {code: texts for file in files for code, texts in tomllib.loads(file.read_text("utf-8")).items()}


class Message:
    """A template may show a value as {x:money}, exact, term, percent or number. A value may be a list or a message."""

    def __init__(self, code: str, /, **values: Any) -> None:
        self.code = code
        self.values = values

    @property
    def template_code(self) -> str:
        return self.code

    @property
    def severity(self) -> str:
        return catalogue()[self.code].get("severity", "minor")

    def text(self, language: str = "en") -> str:
        return filled(catalogue()[self.template_code][language], self.values, language)

    def label(self, language: str = "en") -> str:
        """The text where it stands alone, as in the cell of a table."""
        text = self.text(language)
        return text if self.values.get("file") or self.values.get("place") else text[:1].upper() + text[1:]

    def __str__(self) -> str:
        return self.text()

    def __repr__(self) -> str:
        return f"Message({self.code!r}: {self.text()!r})"


class OfLine(Message):
    """A message about one line of business or several, under the same code."""

    def __init__(self, names: str | list[str], what: Message) -> None:
        names = [names] if isinstance(names, str) else names
        super().__init__(what.code, name=names[0], names=[f'"{name}"' for name in names], what=what)

    @property
    def template_code(self) -> str:
        return "in_lines" if len(self.values["names"]) > 1 else "in_line"


def of_line(name: str | None, message: Message) -> Message:
    """The message as one about this line, if the line has a name."""
    return OfLine(name, message) if name else message


def filled(template: str, values: dict[str, Any], language: str) -> str:
    return _Formatter(language).vformat(template, (), values) if "{" in template or "}" in template else template


def named(kind: str, name: str) -> Message | str:
    """The catalogue's word for a distribution, a treaty or the like; a name that it lacks stands as it is."""
    return Message(f"{kind}_{name}") if f"{kind}_{name}" in catalogue() else name


def text_of(words: Message | str, language: str) -> str:
    return words.text(language) if isinstance(words, Message) else words


def printable(text: str, keep: str = "\u00a0\n") -> str:
    """Without the control characters that could drive a terminal or break a workbook."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c in keep else " " for c in text)


class _Formatter(string.Formatter):
    def __init__(self, language: str) -> None:
        self.language = language

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Message):
            return value.text(self.language)
        if isinstance(value, list | tuple):
            return ", ".join(self.format_field(item, format_spec) for item in value)
        if format_spec in ("money", "exact", "term", "percent", "number"):
            return str(getattr(amounts, format_spec)(value, self.language))
        return format(value, format_spec)


@dataclass(frozen=True)
class Remarks:
    """What a stage says beside its numbers. Adding two gives the messages of both, each said once.

    `notes` are choices made in reading the files. `assumptions` are what the user did not state and the numbers rest
    on. `warnings` are reasons to distrust the numbers.
    """

    notes: tuple[Message, ...] = ()
    assumptions: tuple[Message, ...] = ()
    warnings: tuple[Message, ...] = ()

    def __add__(self, other: "Remarks") -> "Remarks":
        log = RemarkLog()
        log.add(self)
        log.add(other)
        return log.collected()


class RemarkLog:
    """Collects remarks while one stage works. The stage then returns them as `Remarks`, which cannot change."""

    def __init__(self) -> None:
        self.notes: list[Message] = []
        self.assumptions: list[Message] = []
        self.warnings: list[Message] = []

    def note(self, code: str, /, **values: Any) -> None:
        _add_new(self.notes, [Message(code, **values)])

    def assume(self, code: str, /, **values: Any) -> None:
        _add_new(self.assumptions, [Message(code, **values)])

    def warn(self, code: str, /, **values: Any) -> None:
        _add_new(self.warnings, [Message(code, **values)])

    def assume_all(self, messages: Iterable[Message]) -> None:
        _add_new(self.assumptions, messages)

    def warn_of(self, messages: Iterable[Message]) -> None:
        _add_new(self.warnings, messages)

    def add(self, remarks: Remarks) -> None:
        _add_new(self.notes, remarks.notes)
        self.assume_all(remarks.assumptions)
        self.warn_of(remarks.warnings)

    def collected(self) -> Remarks:
        return Remarks(tuple(self.notes), tuple(self.assumptions), tuple(self.warnings))


def _add_new(known: list[Message], messages: Iterable[Message]) -> None:
    for message in messages:
        alike = [each.text() for each in known if each.code == message.code]
        if not alike or message.text() not in alike:
            known.append(message)
