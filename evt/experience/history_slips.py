"""Years of the history table that are far out of line with the others."""

import numpy as np
import pandas as pd

from evt.core.messages import Message, RemarkLog
from evt.experience.as_if import History
from evt.tables.slips import name_slip

_FEWEST_YEARS = 4
_FAR = 4.0  # times what the years around it point to
_OTHER_UNIT = 100.0
_FAR_AT_AN_END = 6.0  # a new book may well grow fast, and a last year be short


def name_history_slips(claims: pd.DataFrame, history: History, remarks: RemarkLog) -> None:
    """A year's total is judged without its listed claims, which may hold a catastrophe."""
    yearly = history.yearly
    if yearly is None or history.next_year is None:
        return
    listed = claims["amount"].groupby(claims["year"]).sum()
    for name in ("premium", "exposure", "incurred"):
        values = yearly.known(name).loc[history.by_year.index[0] : history.next_year]
        if (found := _out_of_line(values)) is None:
            continue
        year, usual = found
        if name == "incurred":
            is_explained = values[year] > usual and values[year] - listed.get(year, 0.0) < _FAR * usual
            is_young = values[year] < usual and year == values.index[-1]
            if is_explained or is_young:
                continue
        said = {"year": year, "value": values[year], "usual": usual, "cell": yearly.cells[name][year]}
        name_slip(remarks, Message(f"slip_history_{name}", **said), decides=True)


def _out_of_line(values: pd.Series) -> tuple[int, float] | None:
    """The year that lies farthest from both its neighbours, on one side of them, with the mean of those."""
    if len(values) < _FEWEST_YEARS:
        return None
    logs = np.log(values.to_numpy(float))
    before, after = np.append(logs[2], logs[:-1]), np.append(logs[1:], logs[-3])
    gaps = np.where((logs - before) * (logs - after) > 0, np.minimum(abs(logs - before), abs(logs - after)), 0.0)
    limits = np.full(len(logs), np.log(_FAR))
    # An end must also step much further than the years next to it do.
    for end, step in ((0, logs[2] - logs[1]), (-1, logs[-2] - logs[-3])):
        limits[end] = np.log(_FAR_AT_AN_END) + 2 * abs(step)
    worst = int(np.argmax(gaps - limits))
    if gaps[worst] <= limits[worst]:
        step = int(np.argmax(np.abs(np.diff(logs))))  # several years in another unit are in line with each other
        is_other_unit = abs(logs[step + 1] - logs[step]) > np.log(_OTHER_UNIT)
        return (int(values.index[step + 1]), float(values.iloc[step])) if is_other_unit else None
    return int(values.index[worst]), float(np.exp((before[worst] + after[worst]) / 2))
