"""Everything evt says to a user: a code with its values, worded in English or Spanish by the catalogues here."""

import string
import tomllib
from functools import cache
from importlib import resources
from typing import Any

from evt.core import amounts

LANGUAGES = ("en", "es")


@cache
def catalogue() -> dict[str, dict[str, str]]:
    """Code -> language -> template."""
    files = (file for file in resources.files(__name__).iterdir() if file.name.endswith(".toml"))
    return {code: texts for file in files for code, texts in tomllib.loads(file.read_text("utf-8")).items()}


class Message:
    """A template may show a value as {x:money}, or term, percent or number; a value may be a list or a message."""

    def __init__(self, code: str, /, **values: Any) -> None:
        self.code = code
        self.values = values

    @property
    def template_code(self) -> str:
        return self.code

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


def filled(template: str, values: dict[str, Any], language: str) -> str:
    return _Formatter(language).vformat(template, (), values) if "{" in template or "}" in template else template


def named(kind: str, name: str) -> Message | str:
    """The catalogue's word for a law, a treaty or the like; a name that it lacks stands as it is."""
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
        if format_spec in ("money", "term", "percent", "number"):
            return str(getattr(amounts, format_spec)(value, self.language))
        return format(value, format_spec)


class Remarks:
    """What a stage has to say beside its numbers."""

    def __init__(self) -> None:
        self.notes: list[Message] = []
        self.assumptions: list[Message] = []
        self.warnings: list[Message] = []

    def note(self, code: str, /, **values: Any) -> None:
        """A choice made in reading the files."""
        _add(self.notes, Message(code, **values))

    def assume(self, code: str, /, **values: Any) -> None:
        """Something that the user did not state and that the numbers rest on."""
        _add(self.assumptions, Message(code, **values))

    def warn(self, code: str, /, **values: Any) -> None:
        """A reason to doubt the numbers."""
        _add(self.warnings, Message(code, **values))

    def assume_all(self, messages: tuple[Message, ...] | list[Message]) -> None:
        for message in messages:
            _add(self.assumptions, message)

    def warn_of(self, messages: tuple[Message, ...] | list[Message]) -> None:
        for message in messages:
            _add(self.warnings, message)


def _add(messages: list[Message], message: Message) -> None:
    alike = [known.text() for known in messages if known.code == message.code]
    if not alike or message.text() not in alike:
        messages.append(message)
