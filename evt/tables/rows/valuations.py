"""Claims valued at several dates: each counts once, at its last valuation, and its earlier ones are kept beside it."""

import datetime
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from evt.core.arrays import BoolArray, FloatArray, IntArray
from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog
from evt.tables.cells.dates import year_ends
from evt.tables.columns.valuations import Valuation
from evt.tables.columns.vocabulary import OPEN_STATUS
from evt.tables.files.sheet import words
from evt.tables.options import ClaimOptions
from evt.tables.rows.claim_grain import claim_numbers
from evt.tables.rows.exclusions import exclude, in_use
from evt.tables.rows.values import Reader

_LONE = 0.1
_LATEST_USUAL = 0.99


@dataclass(frozen=True, eq=False)
class Valuations:
    """A row for each claim, by its `track`, and a column for each of the `days`. An amount is NaN before the claim
    is first listed, and stands until it is next valued. `paid` is the part of it that is paid, where that is known.
    """

    days: pd.DatetimeIndex
    amounts: FloatArray
    closed: BoolArray
    paid: FloatArray | None = None


def is_open(frame: pd.DataFrame) -> pd.Series | None:
    """Whether each claim is open, by its status or else by its reserve; None if neither tells."""
    if "status" in frame:
        codes, distinct = pd.factorize(frame["status"].fillna(""))
        status = np.array([bool(OPEN_STATUS.search(words(str(text)))) for text in distinct])[codes]
        if status.any():
            return pd.Series(status, frame.index)
    return frame["reserve"] > 0 if "reserve" in frame else None


def with_earlier_rows(frame: pd.DataFrame, valuations: list[Valuation], reader: Reader) -> pd.DataFrame:
    """Turn a set of columns for each valuation into a row for each. All keep the number of their row in the file."""
    quiet = replace(reader, remarks=RemarkLog(), _currencies={})
    frame = frame.assign(key=frame["sheet"] + ":" + frame["row"].astype(str)) if "key" not in frame else frame
    claims = frame[in_use(frame)].drop(columns="status", errors="ignore")
    parts = []
    for each in valuations:
        values = {role: quiet.numbers(role, column)[in_use(frame)] for role, column in each.columns.items()}
        if "amount" not in values:
            values["amount"] = pd.DataFrame(values).sum(axis=1, min_count=1).to_numpy()
        if "reserve" in values:
            values["reserve"] = np.nan_to_num(values["reserve"])
        if isinstance(each.when, datetime.date):
            day = pd.Series(pd.Timestamp(each.when), claims.index)
        elif "year" in claims:
            day = year_ends(claims["year"].to_numpy(float) + each.when)
        else:
            raise InputError(Message("needs_dates", setting="claims.development"))
        if "has_expenses" in claims:  # they are taken to have been the same share of the amount at each valuation
            values["expenses"] = (claims["expenses"] / claims["amount"]).fillna(0).to_numpy() * values["amount"]
        parts.append(claims.assign(**values, valuation=day)[~np.isnan(values["amount"])])
    return pd.concat([*parts, frame[~in_use(frame)]]).sort_index(kind="stable")


def read_valuations(
    frame: pd.DataFrame, options: ClaimOptions, are_several: bool, remarks: RemarkLog
) -> tuple[pd.Timestamp | None, Valuations | None]:
    """The valuation date, and each claim's valuations if there `are_several`. Rows after a stated date are excluded."""
    stated = pd.Timestamp(options.valued_at) if options.valued_at else None
    if stated:
        for name in ("valuation", "reported", "date"):
            if name in frame and (name != "valuation" or are_several):
                exclude(frame, frame[name] >= stated + pd.Timedelta(days=1), "after_valuation")
        if "year" in frame:
            exclude(frame, frame["year"] > stated.year, "after_valuation")
    if not are_several or frame.loc[in_use(frame), "valuation"].nunique() < 2:
        return stated or _latest_day(frame, ("reported", "date", "valuation"), options, remarks), None
    day = _latest_day(frame, ("valuation",), options, remarks)
    return day, _keep_last_valuations(frame, remarks)


def _latest_day(
    frame: pd.DataFrame, columns: tuple[str, ...], options: ClaimOptions, remarks: RemarkLog
) -> pd.Timestamp | None:
    used = frame[in_use(frame)]
    days = pd.concat([used[name] for name in columns if name in used] or [pd.Series()]).dropna()
    if days.empty:
        return None
    # One mistyped year must not age the whole listing.
    day = days[days <= days.quantile(_LATEST_USUAL, "higher") + pd.DateOffset(months=11)].max().normalize()
    if "reported" in used and "valuation" not in used and options.development == "auto":
        remarks.assume("valued_at_last_date", date=day.date())
    return pd.Timestamp(day)


def _keep_last_valuations(frame: pd.DataFrame, remarks: RemarkLog) -> Valuations:
    """Leave out all but each claim's last valuation, and give each row the `track` of its claim."""
    frame["track"], used = claim_numbers(frame), in_use(frame)
    if (undated := used & frame["valuation"].isna() & frame["track"].duplicated(keep=False)).any():
        raise InputError(Message("valuation_undated", row=int(frame.loc[undated, "row"].iloc[0])))
    days = (frame["valuation"].fillna(frame.loc[used, "valuation"].max()) + pd.offsets.MonthEnd(0)).dt.normalize()
    status = is_open(frame)
    rows = frame.assign(day=days, open=True if status is None else status)[used]
    counts = rows["day"].value_counts().sort_index()
    if counts.iloc[-1] < _LONE * counts.iloc[:-1].tail(3).max():
        row, usual = int(rows.loc[rows["day"].idxmax(), "row"]), counts.iloc[:-1].tail(3).idxmax().date()
        raise InputError(Message("valuation_lone", row=row, date=counts.index[-1].date(), usual=usual))
    earlier = rows["valuation"] < rows.groupby("track")["valuation"].transform("max")
    exclude(frame, frame.index.isin(rows.index[earlier]), "earlier_valuation")

    rows = rows[~(rows["valuation"] < rows.groupby(["track", "day"])["valuation"].transform("max"))]
    cells = rows.groupby(["track", "day"]).agg(amount=("amount", "sum"), open=("open", "max")).astype(float)
    tracks: IntArray = np.arange(frame["track"].max() + 1)
    amounts, still_open = (cells[name].unstack().reindex(tracks) for name in ("amount", "open"))
    last_status = still_open.ffill(axis=1)
    dropped = amounts.iloc[:, -1].isna() & (last_status.iloc[:, -1] == 1)
    if status is not None and dropped.any():
        remarks.warn("open_claims_dropped", count=int(dropped.sum()), date=amounts.columns[-1].date())
    first, last = (amounts.columns[end].date() for end in (0, -1))
    remarks.note("valuations_read", count=amounts.shape[1], first=first, last=last)
    closed = (last_status == 0).to_numpy()
    paid = None
    if "reserve" in rows or "paid" in rows:
        to_date = rows["amount"] - rows["reserve"].fillna(0) if "reserve" in rows else rows["paid"].fillna(0)
        paid = (
            to_date.groupby([rows["track"], rows["day"]]).sum().unstack().reindex(tracks).ffill(axis=1).to_numpy(float)
        )
    return Valuations(pd.DatetimeIndex(amounts.columns), amounts.ffill(axis=1).to_numpy(float), closed, paid)
