"""Tables as formatted sheets of real numbers."""

import io
import re
from collections.abc import Sequence
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from evt.core.messages import Message
from evt.core.version import __version__
from evt.reinsurance.programme import describe
from evt.report import summary
from evt.report.audit import audit_sheets
from evt.report.audit.writing import write_live
from evt.report.brief import brief
from evt.report.cells import HEADER, put
from evt.report.formats import heading, unit_of, worded
from evt.report.overview import write_overview
from evt.study.findings import Ceded, PricedLayers, Read, Reviewed
from evt.study.results.record import candidate_record
from evt.study.results.result import Result

_ROWS_A_SHEET = 1_000_000
_LONGEST_TAB = 27  # Excel allows 31, and a number may follow
_OPTIONS = {"constant_memory": True, "use_zip64": True, "default_date_format": "yyyy-mm-dd"}


Sheet = tuple[str, Message, pd.DataFrame]
"""A table's name, the title of its tab, and the table."""


def results_workbook(result: Result, tables: dict[str, pd.DataFrame]) -> bytes:
    found = result._findings
    answer = found if isinstance(found, Reviewed) else None
    if answer:
        tables = {"summary": _summary(answer), **tables}
        tables.pop("gross_to_net", None)  # its sheet is a live one
    sheets = [(name, Message(f"sheet_{name}"), table) for name, table in tables.items() if len(table)]
    return _write(sheets, found, answer)


def ruin_workbook(found: Reviewed) -> bytes:
    assert found.ruin
    tables = {"ruin": found.ruin.table, "ruin_curves": found.ruin.curves, "technical_result": found.ruin.results}
    return _write([(name, Message(f"sheet_{name}"), table) for name, table in tables.items()], found)


def price_workbook(found: PricedLayers) -> bytes:
    tables = {"layer_prices": found.layers, "layer_years": found.layer_years}
    return _write([(name, Message(f"sheet_{name}"), table) for name, table in tables.items() if len(table)], found)


def cessions_workbook(found: Ceded) -> bytes:
    """Write the totals of all programmes, then each programme's cessions by year and claim by claim."""
    totals, details = [], []
    for number, each in enumerate(found.cessions, 1):
        terms = describe(each.option.programme, found.study.language)
        gross, net = each.by_year[["gross", "net"]].sum()
        reinstatement_premium = each.treaties["reinstatement_premium"].sum(skipna=False)
        totals.append((number, each.option.name, terms, gross, net, reinstatement_premium))
        details.append(("cessions", Message("sheet_by_year", number=number), each.by_year))
        details.append(("cessions", Message("sheet_by_claim", number=number), each.by_claim))
    columns = ["number", "programme", "terms", "gross", "net", "reinstatement_premium"]
    return _write([("cessions", Message("sheet_cessions"), pd.DataFrame(totals, columns=columns)), *details], found)


def _summary(found: Reviewed) -> pd.DataFrame:
    columns = summary.compared(found.decision)
    rows = [
        {"standing": Message(code), **candidate_record(each), "terms": summary.terms_of(each, found)}
        for code, each in columns.items()
    ]
    names = [metric.name for metric in summary.headline_metrics()]
    names.insert(names.index("ruin_probability"), "net_mean")
    return pd.DataFrame(rows)[["standing", "programme", "terms", *names, "safe", "feasible"]]


def _remarks(found: Read) -> pd.DataFrame:
    answer = []
    if isinstance(found, Reviewed):
        first = brief(found)
        answer = [first.headline, *first.cost, *first.why, *summary.safety(found), *summary.footing(found)]
    groups: dict[str, Sequence[Any]] = {
        "title_answer": [found.study.title, *answer],
        "title_warnings": found.remarks.warnings,
        "title_assumptions": found.remarks.assumptions,
        "title_how_read": found.remarks.notes,
        "title_inputs": summary.provenance(found),
    }
    rows = [(Message(code), each) for code, said in groups.items() for each in said if each]
    return pd.DataFrame(rows, columns=["topic", "text"])


def _write(sheets: list[Sheet], found: Read, answer: Reviewed | None = None) -> bytes:
    return workbook([*sheets, ("remarks", Message("sheet_remarks"), _remarks(found))], found.study.language, answer)


def workbook(sheets: list[Sheet], language: str, answer: Reviewed | None = None) -> bytes:
    """With an `answer`, its overview and its live sheets come before the others."""
    stream, index = io.BytesIO(), []
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        book = Workbook(stream, _OPTIONS | {"tmpdir": scratch})
        book.set_properties({"author": f"evt {__version__}"})
        first = book.add_worksheet(Message("sheet_overview").text(language)) if answer else None
        for live in audit_sheets(answer) if answer else ():
            write_live(book, book.add_worksheet(live.tab), live, language)
            index.append((live.tab, live.about))
        for name, title, table in sheets:
            for part, start in enumerate(range(0, max(len(table), 1), _ROWS_A_SHEET)):
                tab = re.sub(r"[\[\]:*?/\\]", " ", title.text(language))[:_LONGEST_TAB]
                sheet = book.add_worksheet(f"{tab} ({part + 1})" if part else tab)
                _fill(book, sheet, name, table.iloc[start : start + _ROWS_A_SHEET], language)
                rows = Message("rows_of_sheet", count=min(len(table) - start, _ROWS_A_SHEET))
                index.append((sheet.name, Message("about_stand_alone") if name == "lines" else rows))
        if answer:
            write_overview(book, first, answer, index)
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None  # the OSError, such as a full disk
    return stream.getvalue()


def _fill(book: Workbook, sheet: Any, name: str, table: pd.DataFrame, language: str) -> None:
    """Write a table to a sheet row by row, since each row goes to disk when the next begins."""
    header, styles = book.add_format(HEADER), []
    for position, column in enumerate(table):
        sheet.write_string(0, position, heading(name, column, language, as_released=True), header)
        cells = (worded(column, each, language) for each in table[column].head(200))
        longest = max((len(cell) for cell in cells if isinstance(cell, str)), default=0)
        style = {"num_format": _number_format(name, column, table[column]), "text_wrap": column == "text"}
        styles.append(book.add_format(style))
        # The column has the format too, so that 25 typed into an empty cell of rates is 25%.
        sheet.set_column(position, position, min(max(16, longest + 2), 130 if column == "text" else 70), styles[-1])
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), max(len(styles) - 1, 0))
    columns = list(table)
    for row, values in enumerate(table.itertuples(index=False, name=None), 1):
        for position, value in enumerate(values):
            shown = value if type(value) is float else worded(columns[position], value, language)
            put(sheet, row, position, shown, styles[position])


def _number_format(name: str, column: str, values: pd.Series) -> str:
    sizes = np.abs(values[np.isfinite(values)]) if pd.api.types.is_float_dtype(values) else pd.Series()
    unit = unit_of(name, column)
    if unit == "percent":
        return "0.000%"
    if unit == "plain" or not len(sizes):
        return "General"
    whole = (sizes % 1 == 0).all() or sizes.median() >= 1000
    return "#,##0" if whole else "#,##0.000"
