"""Dates in every usual spelling. The order of day and month is decided once for a column."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from evt.core.arrays import FloatArray
from evt.core.errors import InputError
from evt.core.messages import Message
from evt.tables.cells.numbers import is_stored_number
from evt.tables.files.sheet import Cells, text_of, words

_MONTH_STARTS = (
    "jan ene", "feb fev", "mar mrz maer", "apr abr avr", "may mai", "jun juin",
    "jul juil", "aug ago aou", "sep set", "oct okt out", "nov", "dec dic dez",
)  # fmt: skip
_MONTH_NAMES = """january janeiro janvier januar janner enero february febrero fevereiro fevrier februar
march marzo marco mars marz maerz mrz april abril avril may mayo maio mai june junio junho juin juni july
julio julho juillet juli august agosto aout september septiembre setiembre setembro septembre october
octubre outubro octobre oktober november noviembre novembro novembre december diciembre dezembro decembre
dezember""".split()
_FILLERS = """de del of st nd rd th er o le am monday tuesday wednesday thursday friday saturday sunday mon
tue wed thu fri sat sun lunes martes miercoles jueves viernes sabado domingo segunda terca quarta quinta
sexta feira lundi mardi mercredi jeudi vendredi samedi dimanche montag dienstag mittwoch donnerstag freitag
samstag sonntag""".split()
_TIME = re.compile(r"([T\s,]+|(?<=\d{4}):)\d{1,2}:\d\d.*$")
_YEAR_OF_A_QUARTER = r"(?:[fc]y ?)?((?:19|20)\d\d)"
_QUARTER = re.compile(rf"(?i){_YEAR_OF_A_QUARTER}[ /-]?[qth][1-4]|(?:[qth][1-4]|[1-4][qt])[ /-]?{_YEAR_OF_A_QUARTER}")
_SPAN_OF_DAYS = re.compile(r"^(\d\d?) ?[-–/&] ?\d\d?(?=[ -]?[^\W\d]{3})")  # "9-11 Jun" begins on the 9th
_LONGEST = 60  # characters
_PIVOT = 50  # a two-digit year below this is in the 2000s
_LEAP_YEAR = 2000
EARLIEST_YEAR, LATEST_YEAR = 1901, 2100


@dataclass(frozen=True, eq=False)
class Dates:
    """`days` is NaT where a cell gives no day; `years` is NaN where it gives no year either."""

    days: NDArray[np.datetime64]
    years: FloatArray
    day_first: bool | None = None
    swapped: bool = False


@dataclass(frozen=True)
class _Fields:
    """Three numbers whose order only the column can tell."""

    first: int
    second: int
    third: int
    dotted: bool


@dataclass(frozen=True)
class _MonthAnd:
    """A month by name, and a number that may be its day or its year."""

    month: int
    number: int
    number_first: bool


_Reading = datetime.date | int | _Fields | _MonthAnd | None


def _month(word: str) -> int | None:
    if len(word) >= 3 and any(name.startswith(word) for name in _MONTH_NAMES):
        return next((i for i, starts in enumerate(_MONTH_STARTS, 1) if word.startswith(tuple(starts.split()))), None)
    return None


def _date(year: int, month: int, day: int) -> datetime.date | None:
    year += 0 if year >= 100 else 2000 if year < _PIVOT else 1900
    try:
        return datetime.date(year, month, day) if EARLIEST_YEAR <= year <= LATEST_YEAR else None
    except (ValueError, OverflowError):
        return None


def _from_number(value: float, from_1904: bool) -> _Reading:
    if EARLIEST_YEAR <= value <= LATEST_YEAR and value == int(value):
        return int(value)
    if 10_000 <= value < 73_000:
        return datetime.date(1899, 12, 30) + datetime.timedelta(int(value) + 1462 * from_1904)
    if 190_000 < value < 210_100:
        return _date(int(value) // 100, int(value) % 100, 1)
    return _date(int(value) // 10_000, int(value) // 100 % 100, int(value) % 100) if 1.9e7 < value < 2.2e7 else None


def _read(cell: Any, from_1904: bool = False) -> _Reading:
    if isinstance(cell, datetime.date):
        return _date(cell.year, cell.month, cell.day)
    if is_stored_number(cell):
        return _from_number(float(cell), from_1904)
    if len(str(cell).strip()) > _LONGEST:
        return None
    text = _TIME.sub("", str(cell)).strip()
    text = _SPAN_OF_DAYS.sub(r"\1 ", text)
    if quarter := _QUARTER.fullmatch(text):
        return int(quarter[1] or quarter[2])
    if re.fullmatch(r"[12][.,]\d{3}", text):  # a year shown with a thousands mark
        return _from_number(float(text[0] + text[2:]), from_1904)
    if re.fullmatch(r"\d{4,8}([.,]0+)?|\d{5}[.,]\d+", text):
        is_packed = text.isdigit() and len(text) == 8
        packed = _Fields(int(text[:2]), int(text[2:4]), int(text[4:]), False) if is_packed else None
        return _from_number(float(text.replace(",", ".")), from_1904) or packed
    parts = [part for part in re.findall(r"[a-z]+|[0-9]+", words(text[:60])) if part not in _FILLERS]
    numbers = [int(part) for part in parts if part.isdigit()]
    months = [_month(part) for part in parts if not part.isdigit()]
    if len(months) == 1 and months[0] and len(numbers) == 1 and 1 <= numbers[0] <= 31:
        return _MonthAnd(months[0], numbers[0], parts[0].isdigit())
    if len(months) == 1 and months[0] and len(numbers) in (1, 2):
        day, year = (1, numbers[0]) if len(numbers) == 1 else numbers[::-1] if numbers[0] > 31 else numbers
        return _date(year, months[0], day)
    if months or re.search(r"[^\d\s/.'-]", re.sub(r"[–−]", "-", text)):
        return None
    if len(numbers) == 2 and max(numbers) >= EARLIEST_YEAR and not re.search(r"\d\.\d+$", text[2:].rjust(3)):
        return _date(max(numbers), min(numbers), 1)
    if len(numbers) != 3 or numbers[1] > 31:
        return None
    return _date(*numbers) if numbers[0] > 99 else _Fields(numbers[0], numbers[1], numbers[2], "." in text)


def is_date(cell: Any, numbers_too: bool = False) -> bool:
    """Whether a cell is written as a date; with `numbers_too`, also as a serial number or a year."""
    if not numbers_too and (is_stored_number(cell) or re.fullmatch(r"\s*\d+([.,]\d+)?\s*", str(cell))):
        return False
    reading = _read(cell)
    if isinstance(reading, _Fields):
        first, second, third = reading.first, reading.second, reading.third
        return any(_date(*order) for order in ((third, second, first), (third, first, second), (first, second, third)))
    return reading is not None


def _proof(fields: Sequence[_Fields]) -> dict[bool, _Fields]:
    """For day first and for month first, a date that can only be read that way."""
    return {one.first > 12: one for one in fields if (one.first > 12) != (one.second > 12) and one.first <= 31}


def order_shown(cells: Cells) -> bool | None:
    """Whether the day comes first, if the cells prove it one way."""
    proof = _proof([one for one in map(_read, cells[:2000]) if isinstance(one, _Fields)])
    return next(iter(proof)) if len(proof) == 1 else None


def _year_first(fields: Sequence[_Fields]) -> bool:
    """21-01-06: the last field runs through the days of a month while the first keeps to a few years."""
    firsts, thirds = {one.first for one in fields}, {one.third for one in fields}
    if not fields or max(thirds) > 31 or max(one.second for one in fields) > 12:
        return False
    return max(firsts) > 31 or (len(thirds) >= 15 and max(thirds) >= 28 and 1 < len(firsts) < len(thirds) / 1.5)


def read_dates(
    cells: Cells,
    day_first: bool | None,
    hint: bool | None,
    from_1904: bool,
    where: Message,
    section: str,
    years: FloatArray | None = None,
) -> Dates:
    """`day_first` is the user's word; `hint` is what the other date columns prove. `years` are those of a column of
    their own, which complete a day and a month, and overrule the year of a whole date.
    """
    codes, distinct = pd.factorize(cells)
    if len(distinct) > 5000:  # times of day make every cell differ
        days = [_TIME.sub("", c) if isinstance(c, str) else c.date() if hasattr(c, "date") else c for c in distinct]
        again, distinct = pd.factorize(np.array(days, dtype=object))
        codes = again[codes]
    readings = [_read(cell, from_1904) for cell in distinct]
    fields = [one for one in readings if isinstance(one, _Fields)]
    year_first = day_first is None and _year_first(fields)
    proof = {} if year_first else _proof(fields)
    shown = {order: f"{one.first}/{one.second}/{one.third}" for order, one in proof.items()}
    if day_first is None and len(proof) == 2:
        raise InputError(Message("mixed_dates", where=where, day=shown[True], month=shown[False], section=section))
    if day_first is None:
        day_first = next(iter(proof), hint if hint is not None else all(one.dotted for one in fields) or None)
    doubtful = next((one for one in fields if one.first != one.second and max(one.first, one.second) <= 12), None)
    if day_first is None and doubtful and not year_first:
        example = f"{doubtful.first}/{doubtful.second}/{doubtful.third}"
        raise InputError(Message("ambiguous_date", where=where, example=example, section=section))

    short = [one for one in readings if isinstance(one, _MonthAnd)]
    are_days = _are_days(short)
    if are_days and years is None and len(short) > len(readings) / 2:
        example = next(str(cell) for cell, one in zip(distinct, readings, strict=True) if isinstance(one, _MonthAnd))
        raise InputError(Message("dates_without_year", where=where, example=example))

    def settle(one: _Reading) -> datetime.date | int | None:
        if isinstance(one, _MonthAnd) and are_days:
            return None if years is None else _date(_LEAP_YEAR, one.month, one.number)
        if isinstance(one, _MonthAnd):
            return _date(one.number, one.month, 1)
        if not isinstance(one, _Fields):
            return one
        if year_first:
            return _date(one.first, one.second, one.third)
        return _date(one.third, one.second, one.first) if day_first else _date(one.third, one.first, one.second)

    settled = [settle(one) for one in readings]
    dated = np.array([one if isinstance(one, datetime.date) else None for one in settled], dtype="datetime64[D]")
    own = np.array([getattr(one, "year", one) for one in settled], dtype=float)[codes]
    dated = dated[codes]
    if years is not None:
        yearless = np.array([isinstance(one, _MonthAnd) and are_days for one in readings])[codes]
        # Excel gives a day and month typed alone the year in which they were typed.
        yearless |= len(np.unique(own[~np.isnan(own)])) == 1
        parts = pd.DatetimeIndex(dated)
        dated = np.where(yearless, joined_dates(years, parts.month.to_numpy(float), parts.day.to_numpy(float)), dated)
        own = np.where(np.isnan(years) & ~yearless, own, years)
    # Excel in another locale converts the dates it can, day and month swapped, and leaves the rest as text.
    stored = [cell.day for cell in distinct if isinstance(cell, datetime.date)]
    swapped = min(len(stored), len(fields)) >= 5 and max(stored) <= 12 and doubtful is None
    return Dates(dated, own, day_first if fields and not year_first else None, swapped)


def _are_days(short: Sequence[_MonthAnd]) -> bool:
    """23-Feb is a day, and Feb-23 a month of 2023, unless the numbers run through a month or never could be years."""
    numbers = {one.number for one in short}
    return bool(short) and (all(one.number_first for one in short) or len(numbers) > 20 or max(numbers) >= 30)


def joined_dates(years: FloatArray, months: FloatArray, days: FloatArray) -> NDArray[np.datetime64]:
    """Dates from their years, months and days; NaT where a part is missing or there is no such day."""
    parts = pd.DataFrame({"year": years, "month": months, "day": days})
    parts = parts.where(parts.notna().all(axis=1) & (parts >= 1).all(axis=1) & (parts < 9999).all(axis=1))
    return np.asarray(pd.to_datetime(parts, errors="coerce").to_numpy("datetime64[D]"))


def year_ends(years: FloatArray) -> NDArray[np.datetime64]:
    return joined_dates(years, np.full(len(years), 12.0), np.full(len(years), 31.0)).astype("datetime64[s]")


def period_ends(cells: Cells, years: FloatArray) -> NDArray[np.datetime64]:
    """The last day of each cell's year, or of its quarter or half where it is written as 2021-Q3 or H1 2021."""
    codes, distinct = pd.factorize(cells)

    def last_month(text: str) -> int:
        if not _QUARTER.fullmatch(text):
            return 12
        part = re.sub(r"(?:19|20)\d\d", "", text.lower(), count=1)
        return min(int(re.findall(r"\d", part)[0]) * (6 if "h" in part else 3), 12)

    months = np.array([last_month(text_of(cell).strip()) for cell in distinct], dtype=float)[codes]
    firsts = pd.DatetimeIndex(joined_dates(years, months, np.ones(len(years))))
    return np.asarray((firsts + pd.offsets.MonthEnd(0)).to_numpy("datetime64[s]"))


def read_months(cells: Cells) -> FloatArray:
    """The month of each cell, from 1 to 12, whether it is written as a number or as a name."""
    codes, distinct = pd.factorize(cells)
    texts = [words(text_of(cell)) for cell in distinct]
    return np.asarray(np.array([int(text) if text.isdecimal() else _month(text) for text in texts], dtype=float)[codes])


def serial_number(cell: datetime.date, from_1904: bool) -> float:
    """The number that Excel shows as this date."""
    moment = cell if isinstance(cell, datetime.datetime) else datetime.datetime.combine(cell, datetime.time())
    days = (moment - datetime.datetime(1899, 12, 30)) / datetime.timedelta(1)
    if from_1904:
        return round(days - 1462, 6)
    return round(days - 1 if days < 61 else days, 6)  # Excel counts a 29 February 1900


def read_years(cells: Cells) -> FloatArray:
    """The year in 2021, "AY2021", "2021/22", "2021-Q3" or a full date."""

    def year(cell: Any) -> float:
        found = re.search(r"(?<!\d)(19|20)\d\d(?!\d)", str(cell))
        reading = _read(cell)
        if short := re.fullmatch(r"(?i)(?:[a-z]{1,3} ?)?(\d\d)", text_of(cell)):
            return int(short[1]) + (2000 if int(short[1]) < _PIVOT else 1900)
        if found and not isinstance(reading, datetime.date):
            return int(found[0])
        if isinstance(reading, _Fields):  # the order of day and month does not matter, but that of the year does
            return getattr(_date(reading.third, 1, 1), "year", np.nan)
        if isinstance(reading, _MonthAnd):
            return np.nan if reading.number_first else 2000 + reading.number
        return np.nan if reading is None else getattr(reading, "year", reading)  # type: ignore[arg-type]

    codes, distinct = pd.factorize(cells)
    return np.asarray(np.array([year(cell) for cell in distinct], dtype=float)[codes])


def first_day_named(text: str) -> datetime.date | None:
    """The day, or the first of the month, in a header. Of two numbers that could be the day, the first is."""
    reading = _read(text)
    if isinstance(reading, _Fields):
        day_first = _date(reading.third, reading.second, reading.first)
        return day_first or _date(reading.third, reading.first, reading.second)
    if isinstance(reading, _MonthAnd):
        return None if reading.number_first else _date(reading.number, reading.month, 1)
    return reading if isinstance(reading, datetime.date) else None
