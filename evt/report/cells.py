"""Writes one cell of a workbook."""

import datetime
import math
from typing import Any

import numpy as np
import pandas as pd

from evt.core.messages import printable

BLUE = "#0B4F7C"
HEADER = {"bold": True, "font_color": "white", "bg_color": BLUE, "text_wrap": True, "valign": "vcenter"}
_NUMBERS = (float, int, np.floating, np.integer)


def put(sheet: Any, row: int, column: int, value: Any, style: Any) -> None:
    """Write one cell. Text is always written as text, so "=1+1" is no formula."""
    if isinstance(value, _NUMBERS):
        if math.isfinite(value):
            sheet.write_number(row, column, value, style)
        elif math.isinf(value):
            sheet.write_string(row, column, "∞" if value > 0 else "-∞", style)
    elif value is None or value is pd.NaT or value is pd.NA:
        return
    elif isinstance(value, datetime.date):
        sheet.write_datetime(row, column, datetime.date(value.year, value.month, value.day))
    elif text := printable(str(value)):
        sheet.write_string(row, column, text, style)
