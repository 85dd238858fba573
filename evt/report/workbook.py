"""Tables as formatted sheets of real numbers."""

import datetime
import io
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from evt.messages import Message, printable
from evt.reinsurance.programme import describe
from evt.report import summary
from evt.report.formats import heading, kind_of, worded
from evt.report.overview import overview_rows
from evt.study.account.findings import AnyDecided, AnyReviewed, AnyRuin
from evt.study.results.record import candidate_record
from evt.study.results.result import Result
from evt.study.stages.findings import Ceded, Read
from evt.version import __version__

_ROWS_A_SHEET = 1_000_000
_LONGEST_TAB = 27  # Excel allows 31, and a number may follow


def results_workbook(result: Result, tables: dict[str, pd.DataFrame]) -> bytes:
    found, language = result._findings, result._findings.study.language
    tables = {"summary": _summary(found), **tables, "remarks": _remarks(found)}
    return _write(
        [(name, Message(f"sheet_{name}").text(language), table) for name, table in tables.items() if len(table)],
        language,
        found if isinstance(found, AnyReviewed) else None,
    )


def ruin_workbook(found: AnyRuin) -> bytes:
    language = found.study.language
    tables = {
        "ruin": found.ruin.table,
        "ruin_curves": found.ruin.curves,
        "technical_result": found.ruin.results,
        "remarks": _remarks(found),
    }
    return _write([(name, Message(f"sheet_{name}").text(language), table) for name, table in tables.items()], language)


def cessions_workbook(found: Ceded) -> bytes:
    """The totals, then each programme by year and claim by claim."""
    language = found.study.language
    totals = [
        (
            number,
            each.option.name,
            describe(each.option.programme, language),
            *each.by_year[["gross", "net"]].sum(),
            each.treaties["reinstatement_premium"].sum(skipna=False),
        )
        for number, each in enumerate(found.cessions, 1)
    ]
    columns = ["number", "programme", "terms", "gross", "net", "reinstatement_premium"]
    sheets = [("cessions", Message("sheet_cessions").text(language), pd.DataFrame(totals, columns=columns))]
    for number, each in enumerate(found.cessions, 1):
        for code, table in (("sheet_by_year", each.by_year), ("sheet_by_claim", each.by_claim)):
            sheets.append(("cessions", Message(code, number=number).text(language), table))
    return _write([*sheets, ("remarks", Message("sheet_remarks").text(language), _remarks(found))], language)


def _summary(found: Read) -> pd.DataFrame:
    if not isinstance(found, AnyDecided):
        return pd.DataFrame()
    columns = summary.compared(found.decision)
    rows = [
        {"standing": Message(code), **candidate_record(each), "terms": summary.terms_of(each, found)}
        for code, each in columns.items()
    ]
    return pd.DataFrame(rows)[
        [
            "standing",
            "programme",
            "terms",
            *summary.FIGURES,
            "net_mean",
            "ruin_probability",
            "ruin_probability_upper",
            "feasible",
        ]
    ]


def _remarks(found: Read) -> pd.DataFrame:
    remarks = found.remarks
    groups: dict[str, list[Any]] = {
        "title_answer": [found.study.title, summary.headline(found), *summary.answer(found), *summary.footing(found)]
        if isinstance(found, AnyDecided)
        else [found.study.title],
        "title_warnings": remarks.warnings,
        "title_assumptions": remarks.assumptions,
        "title_how_read": remarks.notes,
        "title_inputs": [
            *(Message("input_hash", file=name, digest=digest) for name, digest in found.inputs.hashes),
            Message("input_version", version=__version__, seed=found.study.seed),
        ],
    }
    return pd.DataFrame(
        [(Message(code), each) for code, said in groups.items() for each in said if each], columns=["topic", "text"]
    )


def _write(sheets: list[tuple[str, str, pd.DataFrame]], language: str, answer: AnyReviewed | None = None) -> bytes:
    """With an `answer`, the workbook opens on its overview."""
    book, stream, index = Workbook(write_only=True), io.BytesIO(), []
    first = book.create_sheet(Message("sheet_overview").text(language)) if answer else None
    book.properties.creator = f"evt {__version__}"
    for name, title, table in sheets:
        for part, start in enumerate(range(0, max(len(table), 1), _ROWS_A_SHEET)):
            tab = re.sub(r"[\[\]:*?/\\]", " ", title)[:_LONGEST_TAB]
            sheet = book.create_sheet(f"{tab} ({part + 1})" if part else tab)
            for row in _rows(sheet, name, table.iloc[start : start + _ROWS_A_SHEET], language):
                sheet.append(row)
            index.append((sheet.title, min(len(table) - start, _ROWS_A_SHEET)))
    if first is not None and answer:
        for row in overview_rows(first, answer, index):
            first.append(row)
    book.save(stream)
    return stream.getvalue()


def _rows(sheet: Any, name: str, table: pd.DataFrame, language: str) -> Iterator[list[Any]]:
    """Each row is written before the next is made, so one styled cell serves a whole column."""
    header, cells = [], []
    for position, column in enumerate(table, 1):
        top, cell = WriteOnlyCell(sheet, heading(name, column, language)), WriteOnlyCell(sheet)
        top.font, top.fill = Font(bold=True, color="FFFFFF"), PatternFill("solid", fgColor="0B4F7C")
        top.alignment = Alignment(wrap_text=True, vertical="center")
        cell.number_format = _number_format(name, column, table[column])
        longest = max(
            (len(text) for each in table[column].head(200) if isinstance(text := worded(column, each, language), str)),
            default=0,
        )
        sheet.column_dimensions[get_column_letter(position)].width = min(
            max(16, longest + 2), 130 if column == "text" else 70
        )
        if column == "text":
            cell.alignment = Alignment(wrap_text=True)
        header.append(top)
        cells.append(cell)
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(max(len(header), 1))}{len(table) + 1}"
    yield header
    for row in table.itertuples(index=False):
        yield [
            _filled(cell, value if type(value) is float else worded(column, value, language))
            for cell, column, value in zip(cells, table, row, strict=True)
        ]


def _filled(cell: Any, value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        value = None if math.isnan(value) else "∞" if value > 0 else "-∞"
    if value is None or value is pd.NaT or (isinstance(value, str) and not value):
        return None
    cell.value = (
        printable(value) if isinstance(value, str) else value.date() if isinstance(value, datetime.datetime) else value
    )
    if isinstance(value, str):
        cell.data_type = "s"  # "=1+1" stays text
    return cell


def _number_format(name: str, column: str, values: pd.Series) -> str:
    if pd.api.types.is_datetime64_any_dtype(values):
        return "yyyy-mm-dd"
    numbers = np.abs(values[np.isfinite(values)]) if pd.api.types.is_float_dtype(values) else pd.Series()
    kind = kind_of(name, column)
    if kind == "plain" or not len(numbers):
        return "General"
    whole = (numbers % 1 == 0).all() or numbers.median() >= 1000
    return "0.000%" if kind == "percent" else "#,##0" if whole else "#,##0.000"
