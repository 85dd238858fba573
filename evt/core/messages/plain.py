"""Messages for readers who never see a study file."""

import re

from evt.core.messages import Message, catalogue, filled

_SETTING = (
    r"\b(?:claims|policies|history|model|company|market|decision|account|ruin)\.[a-z_{]"
    r"|\{section\}|\[\[?\w+\]|--\w|\b[a-z]+_[a-z_]+\b(?![^{]*\})"
)
_IN_BRACKETS = re.compile(rf" \([^()]*(?:{_SETTING})[^()]*\)")
_SENTENCES = re.compile(r"(?<=[.?]) (?=[A-ZÁÉÍÓÚ¿{\"])")


class Plain(Message):
    """A message without the names of settings: its `plain_` wording, or else without the brackets and the later
    sentences that hold them.
    """

    def __init__(self, message: Message) -> None:
        code = message.template_code
        values = {key: _plain(value) for key, value in message.values.items()}
        super().__init__(f"plain_{code}" if f"plain_{code}" in catalogue() else code, **values)

    def text(self, language: str = "en") -> str:
        first, *rest = _SENTENCES.split(_IN_BRACKETS.sub("", catalogue()[self.code][language]))
        return filled(
            " ".join([first, *(each for each in rest if not re.search(_SETTING, each))]), self.values, language
        )


def _plain(value: object) -> object:
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return Plain(value) if isinstance(value, Message) else value
