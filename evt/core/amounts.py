"""Amounts as people write and buy them."""

import math
from collections.abc import Sequence
from typing import Literal

Unit = Literal["money", "percent", "number"]
"""How a figure is shown. Each unit is also the name of the function here that formats it."""
ROUND_STEPS = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)


def round_amounts(low: float, high: float, steps: Sequence[float] = ROUND_STEPS) -> list[float]:
    """The amounts step x 10^k from `low` to `high`."""
    powers = range(math.floor(math.log10(low)) - 1, math.ceil(math.log10(high)) + 1)
    amounts = (float(f"{step}e{power}") for power in powers for step in steps)
    return [amount for amount in amounts if low * (1 - 1e-9) <= amount <= high * (1 + 1e-9)]


def round_up(amount: float) -> float:
    """The first round amount that is at least this one."""
    return round_amounts(amount, 2 * amount)[0]


def round_down(amount: float) -> float:
    """The highest number of two significant digits that is at most this one."""
    power = math.floor(math.log10(amount)) - 1
    return float(f"{math.floor(amount / 10.0**power + 1e-9)}e{power}")


def roundest(low: float, high: float, digits: int = 3) -> float | None:
    """The number from `low` to `high` with the fewest digits, and nearest the middle; None if it needs more."""
    first = math.floor(math.log10(high))
    for power in range(first, first - digits, -1):
        for step in (5, 1) if power < first else (1,):
            unit = step * 10.0**power
            nearest = float(f"{step * round((low + high) / 2 / unit)}e{power}")
            if low * (1 - 1e-9) <= nearest <= high * (1 + 1e-9):
                return nearest
    return None


def number(value: float | None, language: str = "en", digits: int = 3) -> str:
    """A number to `digits` significant figures, never dropping a digit before the point.

    Spanish groups thousands with a space: a comma or a point there would be misread in Spain or in Mexico.
    """
    if value is None or math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if value == 0:
        return "0"
    if not 1e-6 <= abs(value) < 1e16:
        return f"{value:.{digits - 1}e}"
    text = f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"
    text = text.rstrip("0").rstrip(".") if "." in text else text
    return text.replace(",", "\u00a0") if language == "es" else text


def money(value: float | None, language: str = "en", digits: int = 3) -> str:
    """12.5M, 250k, 1,250. Millions are the largest unit, as a billion differs between the two languages."""
    if value is None or not 1e4 <= abs(value) < 1e16:
        return number(value, language, digits)
    if abs(value) >= 999_500:
        return number(value / 1e6, language, digits) + "M"
    return number(value / 1e3, language, digits) + ("\u00a0mil" if language == "es" else "k")


def exact(amount: float, language: str = "en") -> str:
    """An amount to the cent, with spaces between its thousands so that it reads alike in every language."""
    return f"{amount:,.2f}".replace(",", "\u00a0") if math.isfinite(amount) else "–"


def term(value: float | None, language: str = "en") -> str:
    """An amount of a contract, with enough digits for the layers of a tower to add up."""
    return money(value, language, 5)


def percent(value: float | None, language: str = "en") -> str:
    """A share or a probability. Only 0 and 1 themselves are shown as 0% and 100%."""
    if value is None or not math.isfinite(value):
        return number(value, language)
    if 0 < value < 1e-5:
        return "<0.001%"
    if 0.9995 <= value < 1:
        return ">99.99%" if value > 0.9999 else number(100 * value, language, 4) + "%"
    return number(100 * value, language, 3 if abs(value) >= 0.001 else 2) + "%"
