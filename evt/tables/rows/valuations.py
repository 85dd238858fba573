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
from evt.tables.rows.exclusions import exclude, in_use
from evt.tables.rows.values import Reader

_REPEATED = 0.5  # the share of rows without a claim number that look like another valuation of one claim
_FALLING, _LONE = 0.2, 0.1
_ALIKE, _FEWEST_REPEATS = 1.6, 20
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
        parts.append(claims.assign(**values, valuation=day)[~np.isnan(values["amount"])])
    return pd.concat([*parts, frame[~in_use(frame)]]).sort_index(kind="stable")


def read_valuations(
    frame: pd.DataFrame, options: ClaimOptions, remarks: RemarkLog
) -> tuple[pd.Timestamp | None, Valuations | None]:
    """The valuation date, and each claim's valuations if it has several. Rows after a stated date are excluded."""
    stated = pd.Timestamp(options.valued_at) if options.valued_at else None
    if stated:
        for name in ("valuation", "reported", "date"):
            if name in frame and (name != "valuation" or _has_valuations(frame)):
                exclude(frame, frame[name] >= stated + pd.Timedelta(days=1), "after_valuation")
        if "year" in frame:
            exclude(frame, frame["year"] > stated.year, "after_valuation")
    if not _has_valuations(frame):
        return stated or _latest_day(frame, ("reported", "date", "valuation"), options, remarks), None
    day = _latest_day(frame, ("valuation",), options, remarks)
    return day, _keep_last_valuations(frame, bool(options.combine_by), remarks)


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


def _has_valuations(frame: pd.DataFrame) -> bool:
    """Whether some claim is valued at two dates."""
    if "valuation" not in frame or (used := frame[in_use(frame) & frame["valuation"].notna()]).empty:
        return False
    if "key" not in used and "claim" not in used:
        known = [name for name in ("date", "policy", "class") if name in used]
        dates = used.groupby(known)["valuation"].transform("nunique") if "date" in used else pd.Series([1])
        last = used["valuation"] == used["valuation"].max()
        if (dates > 1).mean() > _REPEATED and last.sum() * used["valuation"].nunique() >= len(used):
            raise InputError(Message("valuations_need_claims"))
        return False
    return bool((used["valuation"].groupby(_keys(used)).nunique().drop("", errors="ignore") > 1).any())


def _keys(frame: pd.DataFrame) -> pd.Series:
    """What tells one claim from another; "" for a row that stands alone. Numbers may start afresh each year."""
    keys = frame["key" if "key" in frame else "claim"].fillna("")
    if "year" in frame and (frame["year"].groupby(keys).nunique() > 1).mean() > 0.25:
        return (keys + "/" + frame["year"].astype(str)).where(keys != "", "")
    return keys


def number_claims(keys: pd.Series, alone: BoolArray) -> IntArray:
    """Each row's claim, numbered from 0. Rows with one key are one claim, except those that are `alone`."""
    return np.asarray(pd.factorize(np.where(alone, -1 - np.arange(len(keys)), pd.factorize(keys)[0]))[0])


def _are_movements(rows: pd.DataFrame) -> bool:
    """Whether amounts are movements, not totals to date: paid to date does not fall, and incurred seldom halves."""
    name, kept = ("paid", 0.98) if "paid" in rows else ("amount", 0.5)
    amounts = rows.groupby(["track", "day"])[name].sum()
    before = amounts.groupby("track").shift()
    return bool((amounts < kept * before)[before > 0].mean() > _FALLING)


def _has_balances(rows: pd.DataFrame) -> bool:
    """Whether the amount is paid plus a reserve that is hardly ever negative, and so is a balance, not a movement."""
    if not {"paid", "reserve"} <= set(rows) or (rows["reserve"] < 0).mean() > 0.01:
        return False
    return bool(np.allclose(rows[["paid", "reserve"]].sum(axis=1), rows["amount"]))


def refuse_undated_valuations(frame: pd.DataFrame) -> None:
    """Refuse a listing whose claims repeat with much the same amount: these are valuations without a date column."""
    if "claim" not in frame:
        return
    rows = frame[in_use(frame) & (frame["claim"].fillna("") != "") & (frame["amount"] > 0)]
    before = rows.groupby([name for name in ("claim", "date", "year") if name in rows], dropna=False)["amount"].shift()
    alike = (rows["amount"] / before).between(1 / _ALIKE, _ALIKE)
    if before.count() > max(len(rows) / 3, _FEWEST_REPEATS) and alike.sum() > 0.7 * before.count():
        raise InputError(Message("valuations_need_dates", example=rows.loc[alike.idxmax(), "claim"]))


def _keep_last_valuations(frame: pd.DataFrame, combining: bool, remarks: RemarkLog) -> Valuations | None:
    """Leave out all but each claim's last valuation, and give each row the `track` of its claim."""
    keys, used = _keys(frame), in_use(frame)
    if (undated := used & frame["valuation"].isna() & keys.duplicated(keep=False)).any():
        raise InputError(Message("valuation_undated", row=int(frame.loc[undated, "row"].iloc[0])))
    frame["track"] = number_claims(keys, alone=(keys == "").to_numpy())
    days = (frame["valuation"].fillna(frame.loc[used, "valuation"].max()) + pd.offsets.MonthEnd(0)).dt.normalize()
    status = is_open(frame)
    rows = frame.assign(day=days, open=True if status is None else status)[used]
    if not combining and (twice := rows.duplicated(["track", "valuation"])).any():
        raise InputError(Message("valued_twice", row=int(rows.loc[twice, "row"].iloc[0])))
    counts = rows["day"].value_counts().sort_index()
    if counts.iloc[-1] < _LONE * counts.iloc[:-1].tail(3).max():
        row, usual = int(rows.loc[rows["day"].idxmax(), "row"]), counts.iloc[:-1].tail(3).idxmax().date()
        raise InputError(Message("valuation_lone", row=row, date=counts.index[-1].date(), usual=usual))
    movements = _are_movements(rows)
    if movements and _has_balances(rows):
        # Each period's payments, beside the reserve as it stands.
        paid = rows["paid"].fillna(0).groupby([rows["track"], rows["day"]]).sum()
        earlier_paid = (paid.groupby("track").cumsum() - paid).reindex(pd.MultiIndex.from_frame(rows[["track", "day"]]))
        rows["amount"] += earlier_paid.to_numpy() * ~rows.duplicated(["track", "day"])
        frame.loc[used, "amount"] = rows["amount"]
        remarks.warn("payments_cumulated")
        if "expenses" in frame:
            raise InputError(Message("expenses_or_movements"))
    elif movements:
        if not combining or rows["amount"].equals(rows.get("reserve")):
            raise InputError(Message("valuations_or_movements"))
        del frame["track"], frame["valuation"]
        return None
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
