"""The sheet on which a broker quotes: a row for each treaty, which evt writes and reads back as programmes."""

import itertools
import math
import os
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import tomlkit

from evt.core.errors import InputError, require
from evt.core.messages import LANGUAGES, Message, named, text_of
from evt.core.settings import validated
from evt.reinsurance.treaties import KINDS, BaseTreaty
from evt.retention.options import ProgrammeOptions
from evt.study.settings.schema import Study
from evt.study.settings.study_file import with_settings
from evt.study.settings.toml_text import parse
from evt.tables.files.formats import open_sheets
from evt.tables.files.sheet import Sheet, words
from evt.tables.files.sheet import text_of as cell_text

_TERMS = ("priority", "limit", "ceded", "line", "aggregate_deductible", "aggregate_limit")
PRICES = ("premium", "rate", "commission")
COLUMNS = (
    "quoted_by",
    "structure",
    "section",
    "type",
    *_TERMS,
    "reinstatements",
    "reinstatement_rate",
    "other",
    *PRICES,
)
_MOST_REINSTATEMENTS, _HIGHEST_REINSTATEMENT_RATE = 100, 5
_LEAST_RATE_ON_LINE = 1e-4  # a lower one is a premium in thousands or millions
_LONGEST_SHOWN = 80


def quote_row(treaty: BaseTreaty) -> dict[str, Any]:
    """The cells of a treaty's terms. Those that have no column of their own are written as in a study file."""
    terms = treaty.model_dump(exclude_defaults=True, exclude_none=True)
    if terms.pop("top", None) is not None and treaty.width < math.inf:
        terms["limit"] = treaty.width
    row = {"type": treaty.type} | {name: terms.pop(name) for name in _TERMS if name in terms}
    if (rates := terms.pop("reinstatements", None)) is not None:
        alike = len(set(rates)) == 1
        row["reinstatements"] = len(rates)
        row["reinstatement_rate"] = rates[0] if alike else " / ".join(f"{100 * rate:g}%" for rate in rates)
    terms.pop("type", None)
    return row | {"other": _inline(terms).removeprefix("{").removesuffix("}")}


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{tomlkit.key(key).as_string()} = {_inline(each)}" for key, each in value.items()) + "}"
    return str(tomlkit.item(value).as_string())


def with_quotes(study: Study, path: str | os.PathLike[str]) -> Study:
    """A copy of the study with a programme for each structure that has a price in this filled quote sheet.

    Its name is that of who quoted, or else the file's, and then the structure's. A number follows if other
    terms have that name.
    """
    require(isinstance(study, Study), "with_quotes takes a study: use evt.with_quotes(evt.load_study(path), sheet).")
    stated, settings = study.stated(), dict[str, Any]()
    for (section, name), treaties in _quoted(Path(path)).items():
        key, given = _place_of(section, study, stated, Path(path))
        known = settings.setdefault(key, list(given))
        taken = {each.get("name"): validated(ProgrammeOptions, each).treaties for each in known}
        own = validated(ProgrammeOptions, {"treaties": treaties}).treaties
        names = (name if number == 1 else f"{name} ({number})" for number in itertools.count(1))
        if (free := next(each for each in names if taken.get(each, own) == own)) not in taken:
            known.append({"name": free, "treaties": treaties})
    return with_settings(study, settings)


def _place_of(section: str, study: Study, stated: dict[str, Any], path: Path) -> tuple[str, list[dict[str, Any]]]:
    """The key of the programmes that a section's quotes join, and those that it has already."""
    for number, line in enumerate(study.lines, 1):
        if line.name.strip() == section:
            inherited = stated.get("programmes", [])
            return f"lines[{number}].programmes", inherited if line.programmes is None else line.programmes
    if study.sums_lines and words(section) in _in_any_language(Message("whole_account")):
        return "account.programmes", stated.get("account", {}).get("programmes", [])
    if section or study.sums_lines:
        known = [f'"{line.name}"' for line in study.lines] or "–"
        raise InputError(Message("quote_line_unknown", file=path.name, name=section, known=known))
    return "programmes", stated.get("programmes", [])


def _quoted(path: Path) -> dict[tuple[str, str], list[dict[str, Any]]]:
    """The treaties of each structure with at least one price, by its section and its name."""
    structures: dict[tuple[str, str], list[dict[str, Any]]] = {}
    quoted_by = path.stem
    for sheet, number, row in _rows(path):
        quoted_by = cell_text(row.get("quoted_by", "")).strip() or quoted_by
        name = " – ".join(filter(None, [quoted_by, cell_text(row.get("structure", "")).strip()]))
        treaties = structures.setdefault((cell_text(row.get("section", "")).strip(), name), [])
        try:
            treaties.append(_treaty(row))
            _check_together(treaties)
        except InputError as error:
            raise InputError(Message("quote_row_fault", place=sheet.place, row=number, cause=error.message)) from error
    priced = {key: own for key, own in structures.items() if any(name in each for each in own for name in PRICES)}
    if not priced:
        raise InputError(Message("quotes_without_prices", file=path.name))
    return priced


def _rows(path: Path) -> Iterator[tuple[Sheet, int, dict[str, Any]]]:
    """Each filled row of the quote sheet, with its number and its filled cells by their columns' names."""
    known = {heading: name for name in COLUMNS for heading in _in_any_language(Message(f"col_quote_{name}"))}
    for sheet in open_sheets(path, None, None, "claims"):
        header = [known.get(words(cell_text(cell))) for cell in (sheet.cells[0] if len(sheet.cells) else ())]
        if {"type", "structure", "premium"} <= set(header):
            for number, cells in enumerate(sheet.cells[1:], 2):
                row = {name: cell for name, cell in zip(header, cells, strict=True) if name and cell_text(cell).strip()}
                unread = [
                    cell for name, cell in zip(header, cells, strict=True) if not name and cell_text(cell).strip()
                ]
                if remarks := unread or ([] if "type" in row else list(row.values())):
                    cause = Message("quote_remark", text=cell_text(remarks[0])[:_LONGEST_SHOWN])
                    raise InputError(Message("quote_row_fault", place=sheet.place, row=number, cause=cause))
                if row:
                    yield sheet, number, row
            return
    raise InputError(Message("no_quote_sheet", file=path.name))


def _in_any_language(message: Message | str) -> set[str]:
    return {words(text_of(message, language)) for language in LANGUAGES}


def _treaty(row: dict[str, Any]) -> dict[str, Any]:
    written = words(cell_text(row.get("type", "")))
    kinds = [kind for kind in KINDS if written in {words(kind), *_in_any_language(named("treaty", kind))}]
    if not kinds:
        raise InputError(Message("quote_type_unknown", known=[named("treaty", kind) for kind in sorted(KINDS)]))
    try:
        other = parse(f"terms = {{ {row.get('other', '')} }}")["terms"]
    except tomllib.TOMLDecodeError as error:
        raise InputError(Message("quote_other_terms", text=cell_text(row["other"]))) from error
    treaty = other | {"type": kinds[0]} | {name: row[name] for name in (*_TERMS, *PRICES) if name in row}
    if "reinstatements" in row or "reinstatement_rate" in row:
        treaty["reinstatements"] = _reinstatements(row.get("reinstatements"), row.get("reinstatement_rate"))
    (valid,) = validated(ProgrammeOptions, {"treaties": [treaty]}).treaties
    premium, size = getattr(valid, "premium", None), getattr(valid, "line_size", 0.0)
    if isinstance(premium, float) and premium <= _LEAST_RATE_ON_LINE * size:
        raise InputError(Message("quote_premium_tiny", premium=premium))
    if max(getattr(valid, "reinstatements", None) or [0]) > _HIGHEST_REINSTATEMENT_RATE:
        raise InputError(Message("quote_reinstatements"))
    return {"type": valid.type, **valid.model_dump(exclude_unset=True, exclude_none=True)}


def _check_together(treaties: list[dict[str, Any]]) -> None:
    """Refuse a row that repeats an earlier layer of its structure, as a copied row does."""
    *earlier, last = ((each["type"], each.get("priority")) for each in treaties)
    if last[1] is not None and last in earlier:
        raise InputError(Message("quote_repeated"))


def _reinstatements(count: Any, rate: Any) -> list[Any]:
    """The rate of each one, from their number and either one rate for all or a rate each, as in 0% / 100%.

    One cell may hold both, as in 3@100%.
    """
    if rate is None and isinstance(count, str) and "@" in count:
        count, _, rate = count.partition("@")
    rates = [each.strip() for each in rate.split("/")] if isinstance(rate, str) else [] if rate is None else [rate]
    number = int(text) if (text := cell_text(count).strip()).isdecimal() else -1
    if not 0 <= number <= _MOST_REINSTATEMENTS or (number and len(rates) not in (1, number)):
        raise InputError(Message("quote_reinstatements"))
    return (rates * number)[:number]
