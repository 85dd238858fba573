"""From a file or a DataFrame to the tables on its sheets."""

import numpy as np

from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog
from evt.tables.columns.layout import Table, find_table
from evt.tables.files.formats import Source, open_sheets
from evt.tables.files.sheet import too_large, words
from evt.tables.options import TableOptions


def open_tables(source: Source, options: TableOptions, section: str, remarks: RemarkLog | None = None) -> list[Table]:
    sheets = open_sheets(source, options.encoding, options.separator, section)
    tables = [table for table in map(find_table, sheets) if table]
    wanted = {words(name) for name in np.atleast_1d(options.sheet or [])}
    empty = not any(len(table.rows) for table in tables)
    for sheet in sheets:
        if sheet.fault and (empty or words(sheet.name) in wanted):
            raise too_large(sheet.place, sheet.inspection.height, sheet.inspection.width)
        if sheet.fault and remarks is not None:
            remarks.warn("sheet_too_large", place=sheet.place)
        if empty and sheet.inspection.strays:
            raise too_large(sheet.place, *(last + 1 for last in max(sheet.inspection.strays)))
    if empty:
        raise InputError(Message("no_rows", file=sheets[0].file if sheets else str(source)))
    return tables
