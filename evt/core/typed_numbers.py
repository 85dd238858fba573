"""Figures as people type them: 4%, 300m, 600,000.00 or 1.234,5."""

import re
from decimal import Decimal

from evt.core.errors import InputError
from evt.core.messages import Message

_POWERS = {
    "%": -2,
    "k": 3,
    "m": 6,
    "mm": 6,
    "mn": 6,
    "mio": 6,
    "million": 6,
    "millions": 6,
    "millón": 6,
    "millones": 6,
    "bn": 9,
    "mil millones": 9,
}
SUFFIX = "|".join(sorted(_POWERS, key=len, reverse=True))
_FIGURE = re.compile(rf"([+-]?)[$€£]? ?(\d[\d.,' ]*?|[.,]\d+)(e[+-]?\d{{1,3}})? ?({SUFFIX})?", re.IGNORECASE)
_GRAMMAR = {
    mark: re.compile(rf"(\d*|[1-9]\d{{0,2}}([{group}' ]\d{{3}})+)([{mark}]\d+)?")
    for mark, group in ((".", ","), (",", "."))
}
_GROUPED_BY_POINT = re.compile(r"[+-]?[1-9]\d{0,2}\.\d\d0")


class AmbiguousNumber(float):
    """A number written like 300.000, which in much of the world is three hundred thousand."""

    text: str

    def refuse(self) -> InputError:
        return _two_readings(self.text, "")


def toml_float(text: str) -> float:
    if not _GROUPED_BY_POINT.fullmatch(text):
        return float(text)
    number = AmbiguousNumber(text)
    number.text = text
    return number


def read_figure(text: str) -> float:
    """One mark before three digits can be read two ways. Nobody ends decimals in 0, so such a comma groups; such a
    point is asked about, since it is the decimal mark of a study file.
    """
    if mil := re.fullmatch(r"(.*\d)\s*mil\s*", text, re.IGNORECASE):  # a thousand in Spanish, a million in English
        raise InputError(Message("expect_one_reading", text=text, whole=f"{mil[1]}k", decimal=f"{mil[1]}m"))
    found = _FIGURE.fullmatch(" ".join(text.replace("−", "-").replace("’", "'").split()))
    marks = [mark for mark, grammar in _GRAMMAR.items() if found and grammar.fullmatch(found[2])]
    if not found or not marks:
        raise InputError(Message("expect_number"))
    sign, digits, exponent, suffix = found.groups("")
    mark = marks[0]
    if len(marks) == 2 and (written := re.search("[.,]", digits)):
        if suffix == "%":
            mark = written[0]
        elif digits.endswith("0") == (written[0] == "."):
            raise _two_readings(digits, suffix)
    plain = re.sub(rf"[^\d{mark}]", "", digits).replace(",", ".")
    return float(Decimal(sign + plain + exponent).scaleb(_POWERS.get(suffix.lower(), 0)))


def _two_readings(digits: str, suffix: str) -> InputError:
    whole, decimal = re.sub("[.,]", "", digits), digits.replace(",", ".").rstrip("0").rstrip(".")
    return InputError(
        Message("expect_one_reading", text=digits + suffix, whole=whole + suffix, decimal=decimal + suffix)
    )
