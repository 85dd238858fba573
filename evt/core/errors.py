"""The errors that evt raises on purpose."""

from evt.core.messages import Message, text_of


class InputError(ValueError):
    """A fault in a file, a setting or an argument. The message gives the place, the cause and the remedy."""

    def __init__(self, message: Message | str) -> None:
        super().__init__(message)
        self.message = message

    def text(self, language: str = "en") -> str:
        return text_of(self.message, language)


class FitError(InputError):
    """The data do not support the fit that was asked for."""


class NotApplicableError(InputError):
    """A quantity or a bound does not exist for this model. The message names the condition that fails."""


def require(condition: object, message: str) -> None:
    """Check an argument of a public function."""
    if not condition:
        raise InputError(message)


class FitWarning(UserWarning):
    """A fit was made, but there is a reason to doubt it. The fit's `warnings` hold the same text."""


class WorkLostError(RuntimeError):
    """The workers went away. It is no fault of the input, so no stage takes it for a case that failed."""

    def __init__(self, message: Message) -> None:
        super().__init__(message)
        self.message = message
