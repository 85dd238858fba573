"""Which columns say when a loss happened."""

import numpy as np

from evt.core.errors import InputError
from evt.core.messages import Message
from evt.tables.cells.dates import is_date, read_years
from evt.tables.columns.layout import Column
from evt.tables.columns.matching import Chooser
from evt.tables.columns.vocabulary import DAY_WORD, MONTH_WORD, OF_LOSS, REPORTED, STARTED, UNQUALIFIED, YEAR_WORD
from evt.tables.files.sheet import text_of, words

_ROWS_COMPARED = 300
_AGREEING = 0.9


def choose_timing(choose: Chooser) -> None:
    """Choose a column of dates, of years, or both where the year completes the date; or of year, month and day."""
    roles = choose.roles
    if "year" not in roles:
        _choose_date(choose)
    if "date" not in roles:
        choose.take("year", ask=True)
        if "year" in roles:
            _take_month_and_day(choose, roles["year"])
            _warn_if_not_of_loss(choose, "year")
    else:
        _warn_if_not_of_loss(choose, "date")
        if choose.is_open("year") and not choose.given.get("date"):
            _take_completing_year(choose, roles["date"])
        if "year" not in roles and choose.given.get("year") is None:
            _warn_of_other_years(choose, roles["date"])


def _choose_date(choose: Chooser) -> None:
    if not choose.is_open("date"):
        return
    # One date on nearly every row is that of the extract.
    choose.options["date"] = [each for each in choose.free("date") if each[0] >= OF_LOSS or not _stamped(each[1])]
    dates, years = choose.free("date"), choose.free("year")
    if dates and years and dates[0][0] < UNQUALIFIED <= years[0][0] and _agreement(dates[0][1], years[0][1]) < 0.99:
        return  # the year of loss is better than the date of something else
    of_policies = any(role in choose.options for role in ("policy", "premium", "sum_insured"))
    if dates and dates[0][0] == STARTED and of_policies:
        raise choose.ask("date", [column for _, column in dates])  # the start of the loss, or of the policy
    choose.take("date", ask=True)
    if "date" in choose.roles:
        _check_earliest(choose, dates)
        return
    named = (column for column in choose.table.columns if column.sample and column.role[0] == "date")
    unread = [column for column in named if column.role[1] >= UNQUALIFIED and not _stamped(column)]
    if not years and unread:
        example = next((str(cell)[:40] for cell in unread[0].sample if not is_date(cell, numbers_too=True)), "")
        place = choose.table.sheet.place
        raise InputError(Message("dates_unreadable", place=place, column=unread[0].label, example=example))
    if not years:
        if dated := choose.unnamed(lambda column: column.holds_dates() and not _stamped(column)):
            choose.guess("date", sorted(dated, key=lambda column: -len(set(column.sample))))  # valuations are few
        elif choose.is_open("year") and (yearly := choose.unnamed(holds_periods)):
            choose.guess("year", yearly)


def _check_earliest(choose: Chooser, dates: list[tuple[float, Column]]) -> None:
    """Ask which date is that of the loss if another column is earlier, since a loss precedes its other dates."""
    (rank, chosen), others = dates[0], [column for _, column in dates[1:]]
    if rank < OF_LOSS:
        unnamed = choose.unnamed(Column.holds_dates)
        earlier = [column for column in (*others, *unnamed) if _comes_before(column, chosen)]
        if earlier := [column for column in earlier if column.role != ("date", STARTED) or rank < UNQUALIFIED]:
            raise choose.ask("date", [*earlier, chosen])


def _warn_if_not_of_loss(choose: Chooser, role: str) -> None:
    named, rank = choose.roles[role].role
    if named in ("date", "year") and not choose.given.get(role):
        if rank <= REPORTED:
            choose.remarks.warn("date_not_of_loss", column=choose.roles[role].label)
        elif rank < UNQUALIFIED and rank != STARTED:
            choose.remarks.warn("date_unsure", column=choose.roles[role].label, role=role)


def _stamped(column: Column) -> bool:
    return len(column.sample) >= 20 and len(set(column.sample)) <= 2 and not column.holds_years


def holds_periods(column: Column) -> bool:
    """Whether the column holds years, or months written as 202103."""
    values = column.figures
    months = (values > 195_000) & (values < 210_013) & (values % 1 == 0) & (values % 100 >= 1) & (values % 100 <= 12)
    return column.holds_years or (column.is_numeric and len(values) > 0 and bool(months.all()))


def _years_of(*columns: Column) -> list[np.ndarray]:
    step = max(1, len(columns[0].cells) // _ROWS_COMPARED)
    return [read_years(column.cells[::step]) for column in columns]


def _agreement(date: Column, year: Column) -> float:
    """The share of the rows with both that have the same year in each; NaN if there are none."""
    first, second = _years_of(date, year)
    both = ~np.isnan(first + second)
    return float((first == second)[both].mean()) if both.any() else np.nan


def _comes_before(one: Column, other: Column) -> bool:
    first, second = _years_of(one, other)
    return bool((first < second).sum() > max(2, 0.02 * len(first), 10 * (first > second).sum()))


def _take_completing_year(choose: Chooser, date: Column) -> None:
    """Take a column of years that fills the gaps in the dates, or completes those without a year."""
    for rank, year in choose.free("year"):
        filled = year.cells != ""
        known = ~np.isnan(read_years(date.cells[filled]))
        # Excel gives a day and month typed alone the year in which they were typed.
        typed_alone = len(set(_years_of(date)[0].tolist())) == 1 and len(set(year.sample)) > 2
        fits = _agreement(date, year) >= _AGREEING or (rank >= UNQUALIFIED and known.mean() < 0.5)
        if (rank >= UNQUALIFIED and typed_alone) or (fits and not known.all()):
            choose.roles["year"] = year
            choose.remarks.note("year_completes_date", year=year.label, date=date.label)
            return


def _warn_of_other_years(choose: Chooser, date: Column) -> None:
    """Name a column of years of loss that contradicts the dates. A financial year may differ from them by one."""
    for _, year in [each for each in choose.free("year") if each[0] >= UNQUALIFIED][:1]:
        gaps = np.abs(read_years(date.cells) - read_years(year.cells))
        if (differ := gaps > 1).any():
            first = int(differ.argmax())
            cells = {name: text_of(each.cells[first])[:20] for name, each in (("day", date), ("in_year", year))}
            said = {"date": date.label, "year": year.label, "count": int(differ.sum()), "row": choose.table.rows[first]}
            choose.remarks.warn("date_and_year_differ", **said, **cells)


def _take_month_and_day(choose: Chooser, year: Column) -> None:
    """Take the columns of month and day: their headers are that of the year, with the word for year changed."""
    stem = YEAR_WORD.sub("", words(year.name)).split()
    for role, word, most in (("month", MONTH_WORD, 12), ("day", DAY_WORD, 31)):
        for column in choose.table.columns:
            name = words(column.name)
            fits = not column.is_numeric or bool(np.abs(column.figures).max(initial=0) <= most)
            if choose.is_open(role) and word.search(name) and word.sub("", name).split() in (stem, []) and fits:
                choose.roles[role] = column
        if role not in choose.roles:
            return
