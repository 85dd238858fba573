"""The listing against the ledger's number of claims and total."""

import pandas as pd

from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog
from evt.tables.options import Control

_NO_LOSS = ("zero", "negative")
_RULED_OUT = ("outside_period", "below_threshold", "below_indexed_threshold")
_MOST_ROUNDED = 0.001  # of a total


def check_control(claims: pd.DataFrame, control: Control, remarks: RemarkLog) -> None:
    """A ledger may also count the claims that cost nothing, those that the study rules out, and the expenses."""
    readings = []
    for reasons in ((), _NO_LOSS[:1], _NO_LOSS, _RULED_OUT, (*_NO_LOSS[:1], *_RULED_OUT), (*_NO_LOSS, *_RULED_OUT)):
        own = claims[claims["reason"].isin(["", *reasons])]
        readings.append((len(own), float(own["amount"].sum())))
        if "expenses" in own:
            readings.append((len(own), float(own[["amount", "expenses"]].sum().sum())))
    for count, total in readings:
        if control.claims in (None, count) and (
            not control.total or abs(total - control.total) <= _slack(control.total)
        ):
            remarks.note("control_met", count=count, total=total)
            return
    count, total = readings[0]
    gaps = []
    if control.claims not in (None, count):
        gaps.append(Message("control_count", read=count, stated=control.claims, gap=count - (control.claims or 0)))
    if control.total and abs(total - control.total) > _slack(control.total):
        gaps.append(Message("control_total", read=total, stated=control.total, gap=total - control.total))
    raise InputError(Message("control_fails", gaps=gaps))


def _slack(total: float) -> float:
    """Half a unit of the last digit that was typed, as 5,000 for 63.75M, but at most 0.1%."""
    digits, _, exponent = f"{total:.14e}".partition("e")
    unit = 10.0 ** (int(exponent) - len(digits.rstrip("0").partition(".")[2]))
    return max(min(unit / 2, _MOST_ROUNDED * total), 1e-9 * total)
