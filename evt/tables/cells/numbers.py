"""Amounts written as text. The decimal mark is decided once for a column, never cell by cell."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from evt.core.arrays import BoolArray, FloatArray
from evt.core.errors import InputError
from evt.core.messages import Message
from evt.tables.files.sheet import Cells

CODES = (
    "USD EUR GBP CHF JPY CNY INR MXN COP CLP ARS PEN BRL UYU PYG BOB VES CRC GTQ HNL NIO PAB DOP CAD AUD NZD ZAR DKK "
    "SEK NOK ISK PLN CZK HUF RON TRY MAD XOF XAF AOA MZN SGD HKD KRW AED SAR ILS UF UDI"
).split()
_SIGNS = {"€": "EUR", "£": "GBP", "¥": "JPY", "₹": "INR", "₡": "CRC", "R$": "BRL", "US$": "USD", "U$S": "USD"}
_SIGNS |= {"MX$": "MXN", "M.N.": "MXN", "MN": "MXN", "S/": "PEN", "S/.": "PEN", "FR.": "CHF", "EURO": "EUR"}
_SIGNS |= {"EUROS": "EUR", "DLLS": "USD", "DOLARES": "USD", "DÓLARES": "USD", "$": "$", "PESOS": "$", "¤": "EUR"}
_SIGNS |= {"KR": "KR", "KR.": "KR", "A$": "AUD", "C$": "C$", "RD$": "DOP", "Q": "GTQ", "BS": "BS", "BS.": "BS"}
_SIGNS |= {"RS": "INR", "RS.": "INR", "R": "ZAR", "AU$": "AUD", "NZ$": "NZD", "CA$": "CAD", "ZŁ": "PLN", "KČ": "CZK"}
_DOLLAR_SIGN = {"USD", "MXN", "COP", "CLP", "ARS", "UYU", "DOP", "CAD", "AUD", "NZD", "SGD", "HKD"}
_CELL = re.compile(r"([^\d]*?)([.,]?\d(?:[\d.,' ]*\d)?(?:[eE][+-]?\d{1,3})?)(?:[.,]-{1,2}|[.,])?([^\d]*)")
_LONGEST = 50  # characters
# "mil" is a thousand in Spanish and a million in English, and a billón is not a billion: these stay unreadable.
_MULTIPLES = {
    word: unit
    for unit, words in (
        (1e3, "k tsd thousand"),
        (1e5, "lakh lakhs lac lacs"),
        (1e6, "m mm mio mln million millions millón millon millones milhões millionen"),
        (1e7, "cr crore crores"),
        (1e9, "b bn billion mrd"),
    )
    for word in words.split()
}
_MULTIPLE = re.compile(rf"(?i) ?({'|'.join(_MULTIPLES)})\.?(?![^\W\d])")
_GRAMMAR = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}([{group}' ]\d{{3}})+|[1-9]\d?({group}\d\d)+{group}\d{{3}})([{mark}]\d+)?([eE][+-]?\d+)?"
    )
    for mark, group in ((".", ","), (",", r"\."))
}
_TIDY = str.maketrans(
    {**dict.fromkeys("\u00a0\u202f\u2009\t\n\r", " "), **dict.fromkeys("−–—", "-"), **dict.fromkeys("’´", "'")}
)
_TIDY |= dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff"), "")


@dataclass(frozen=True, eq=False)
class Numbers:
    """NaN where a cell is no number. `currencies` has each cell's own currency, if any cell shows one."""

    values: FloatArray
    currencies: Cells | None = None
    mark: str | None = None
    own_unit: BoolArray | None = None
    """The cells that name their own multiple, as 850k does."""


@dataclass(frozen=True)
class _Written:
    digits: str
    sign: float
    currency: str
    marks: str  # the decimal marks under which the digits are a number
    unit: float = 1.0

    def value(self, mark: str) -> float:
        if mark not in self.marks:
            return np.nan
        bare = re.sub(r"[^\d,eE+-]" if mark == "," else r"[^\d.eE+-]", "", self.digits)
        return self.sign * self.unit * float(bare.replace(",", "."))

    @property
    def ambiguous(self) -> bool:
        return len(self.marks) == 2 and ("." in self.digits or "," in self.digits)


def currency_code(written: str) -> str:
    bare = written.strip().upper()
    return _SIGNS.get(bare, bare)


def distinct_currencies(found: Iterable[str]) -> list[str]:
    """A bare $ is no second currency beside one that is written with it."""
    codes = set(found) - {""}
    return sorted(codes - {"$"} if len(codes & _DOLLAR_SIGN) == 1 else codes)


def _written(text: str) -> _Written | None:
    if len(text) > _LONGEST and len(text := text.strip()) > _LONGEST:
        return None
    match = _CELL.fullmatch(unicodedata.normalize("NFKC", text.translate(_TIDY)).strip().lstrip("'=").strip('"'))
    if not match:
        return None
    before, digits, after = match.groups()
    if digits[0] == "." and before.strip(" -+("):  # the stop of "S/.5" or "kr.5" belongs to the currency
        before, digits = before + ".", digits[1:]
    unit = 1.0
    if (multiple := _MULTIPLE.match(after)) and not after.lstrip().startswith(("M$", "M.N")):
        unit, after = _MULTIPLES[multiple[1].lower()], after[multiple.end() :]
    tokens = re.sub(r"[()+-]", " ", f"{before} {after}").upper().split()
    marks = "".join(mark for mark, grammar in _GRAMMAR.items() if grammar.fullmatch(digits))
    if not marks or any(token not in _SIGNS and token.strip("$") not in CODES for token in tokens):
        return None
    currencies = distinct_currencies(_SIGNS.get(token, token.strip("$")) for token in tokens)
    negative = "-" in before + after or ("(" in before and ")" in after)
    return _Written(digits, -1.0 if negative else 1.0, currencies[0] if currencies else "", marks, unit)


def is_stored_number(cell: Any) -> bool:
    return isinstance(cell, int | float | np.number | Decimal) and not isinstance(cell, bool)


def rough_number(cell: Any, mark: str | None = None) -> float:
    """The cell's value under `mark` if it has one, or else under the other: enough to tell what a column holds.

    Without a mark, 250.000 and 250,000 are both taken to be grouped.
    """
    if is_stored_number(cell):
        return float(cell) if abs(cell) < 1e300 else np.nan
    written = _written(cell) if isinstance(cell, str) else None
    if written is None:
        return np.nan
    mark = mark or ("," if "." in written.digits else ".")
    return written.value(mark if mark in written.marks else written.marks[0])


def shows_currency(text: str) -> bool:
    written = _written(text)
    return bool(written and written.currency)


def mark_shown(cells: Cells) -> str | None:
    """The decimal mark that the cells prove, if they prove exactly one."""
    written = (_written(cell) for cell in cells[:2000] if isinstance(cell, str))
    marks = {one.marks for one in written if one and len(one.marks) == 1}
    return marks.pop() if len(marks) == 1 else None


def read_numbers(cells: Cells, mark: str | None, hint: str | None, where: Message, section: str) -> Numbers:
    """`mark` is the user's word; `hint` is what the other money columns prove, used when this one proves nothing."""
    kinds = set(map(type, cells))
    if kinds <= {float, int} or (kinds == {str} and (mark or mark_shown(cells)) == "." and "_" not in "".join(cells)):
        try:
            return Numbers(_finite(cells.astype(float)))
        except ValueError:
            pass  # some cell needs the full reading
    codes, distinct = pd.factorize(cells)
    written = [_written(cell) if isinstance(cell, str) else None for cell in distinct]
    readable = [one for one in written if one]
    proof = {one.marks: one.digits for one in readable if len(one.marks) == 1}
    doubtful = [one.digits for one in readable if one.ambiguous]
    if mark is None and len(proof) == 2:
        raise InputError(Message("mixed_decimals", where=where, point=proof["."], comma=proof[","], section=section))
    mark = mark or next(iter(proof), None) or _grouping(readable, doubtful) or hint
    if mark is None and doubtful:
        raise InputError(Message("ambiguous_decimal", where=where, example=doubtful[0], section=section))
    stored = [float(cell) for cell in distinct if is_stored_number(cell)]
    # Excel in another locale turns 45.656 into a small number, and leaves 1.234.567 as text.
    thousands = [x for x in stored if 1 <= x < 1000 and round(x, 3) == x != round(x, 2)]
    if readable and mark == "," and len(thousands) >= max(3, len(stored) / 2):
        raise InputError(Message("numbers_misparsed", where=where, number=thousands[0], text=readable[0].digits))
    values = [
        one.value(mark or ".") if one else float(cell) if is_stored_number(cell) else np.nan
        for cell, one in zip(distinct, written, strict=True)
    ]
    currencies = np.array([one.currency if one else "" for one in written], dtype=object)
    shown = currencies[codes] if (currencies != "").any() else None
    own_unit = np.array([bool(one and one.unit != 1) for one in written])[codes]
    return Numbers(_finite(np.array(values, dtype=float))[codes], shown, mark if proof or doubtful else None, own_unit)


def _grouping(readable: list[_Written], doubtful: list[str]) -> str | None:
    """Beside a plain 950, 250.000 has a thousands mark: a format that kept its zeros would have written 950.000."""
    whole = [one.digits for one in readable if one.digits.isdigit() and one.digits != "0"]
    signs = {digits[-4] for digits in doubtful}
    if whole and max(map(len, whole)) <= 3 and len(signs) == 1 and any(digits.endswith("0") for digits in doubtful):
        return "," if signs == {"."} else "."
    return None


def _finite(values: FloatArray) -> FloatArray:
    return np.where(np.abs(values) < 1e100, values, np.nan)
