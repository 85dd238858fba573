"""Figures that lie far out of line with the rest of their table, and are likely slips of typing or of unit."""

import numpy as np
import pandas as pd

from evt.core.messages import Message, RemarkLog
from evt.tables.rows.exclusions import in_use
from evt.tables.rows.valuations import Valuations

_FEWEST = 30  # values, for the largest to be judged by the rest
_FAR_ABOVE, _MOST_SLIPS = 50, 5  # times the next largest sum insured, and the most that lie so far above
_OTHER_UNIT = 30  # the factor by which most claims move at one valuation
_SPIKE = 9.5  # a value that is so many times both its neighbours has gained a digit
_LATE = 3  # times the longest gap between the other valuations
_FEWEST_VALUED = 5
_STRAY_DATE = 0.02  # a valuation date with this share of the usual rows is no valuation
_MATERIAL = 0.02  # of the listing's total


def name_slip(remarks: RemarkLog, what: Message, decides: bool) -> None:
    """Warn of a slip. One that `decides` the answer also stops a run, unless the study accepts it."""
    remarks.warn("slip_decides" if decides else "slip", what=what)


def cell_of(row: pd.Series, column: str) -> Message:
    """The cell of a row of the file in the column with this letter, or the row where no one column holds the figure."""
    code = "cell_of_sheet" if row["sheet"] else "cell"
    return Message(code if column else f"row_{code}", sheet=row["sheet"], column=column, row=int(row["row"]))


def name_sum_insured(rows: pd.DataFrame, column: str, remarks: RemarkLog) -> None:
    """The largest sum insured caps every claim, and sizes every tower and surplus."""
    distinct = np.unique(rows["sum_insured"].dropna())
    highest = distinct[-_MOST_SLIPS - 1 :] if len(distinct) > 2 * _MOST_SLIPS else distinct[-2:]
    below_a_gap = highest[:-1][(highest[1:] > _FAR_ABOVE * highest[:-1]) & (highest[:-1] > 0)]
    if rows["sum_insured"].count() >= _FEWEST and len(distinct) > 2 and len(below_a_gap):
        largest = rows.loc[rows["sum_insured"].idxmax()]
        values = {"value": distinct[-1], "next": below_a_gap[0], "cell": cell_of(largest, column)}
        name_slip(remarks, Message("slip_sum_insured", **values), decides=True)


def name_slips(frame: pd.DataFrame, valuations: Valuations | None, letters: dict[str, str], remarks: RemarkLog) -> None:
    """The slips of a listing. `letters` has the column of each role."""
    if "sum_insured" in frame:
        name_sum_insured(frame[in_use(frame)], letters["sum_insured"], remarks)
    if valuations is not None:
        rows = frame[frame["reason"].isin(["", "earlier_valuation"])]
        if not _name_valuation_in_other_unit(rows, valuations, letters["amount"], remarks):
            _name_spike(rows, valuations, letters["amount"], remarks)
        _name_late_valuation(rows, valuations, letters["valuation"], remarks)
        _name_stray_valuation(rows, letters["valuation"], remarks)


def _at(rows: pd.DataFrame, track: int, day: pd.Timestamp) -> pd.Series:
    own = rows[rows["track"] == track]
    return own.loc[(own["valuation"] - day).abs().idxmin()]


def _name_valuation_in_other_unit(rows: pd.DataFrame, valuations: Valuations, column: str, remarks: RemarkLog) -> bool:
    amounts = np.where(valuations.amounts > 0, valuations.amounts, np.nan)
    steps = pd.DataFrame(np.log(amounts[:, 1:] / amounts[:, :-1]))
    usual = steps.median().where(steps.count() >= _FEWEST_VALUED)
    if not (far := np.flatnonzero(usual.abs() > np.log(_OTHER_UNIT))).size:
        return False
    # A lone step at the start is that away from a first valuation in another unit.
    position = 0 if far.tolist() == [0] and len(usual) > 1 else int(far[0]) + 1
    day, track = valuations.days[position], int(steps[far[0]].first_valid_index())
    values = {"date": day.date(), "factor": np.exp(abs(usual[far[0]])), "cell": cell_of(_at(rows, track, day), column)}
    name_slip(remarks, Message("slip_valuation_unit", **values), decides=True)
    return True


def _name_spike(rows: pd.DataFrame, valuations: Valuations, column: str, remarks: RemarkLog) -> None:
    """One value far above both its neighbours; or a last one that is exactly 10, 100 or 1,000 times the one before."""
    amounts = np.where(valuations.amounts > 0, valuations.amounts, np.nan)
    around = np.maximum(amounts[:, :-2], amounts[:, 2:])
    alike = around < 2 * np.minimum(amounts[:, :-2], amounts[:, 2:])
    is_spike = np.pad((amounts[:, 1:-1] > _SPIKE * around) & alike, ((0, 0), (1, 1)))
    is_round = amounts[:, -2] % 100 == 0  # a standard reserve may well be raised tenfold
    is_spike[:, -1] = np.isin(np.round(amounts[:, -1] / amounts[:, -2], 4), (10, 100, 1000)) & ~is_round
    if is_spike.any():
        track, position = np.unravel_index(np.argmax(np.where(is_spike, amounts, 0)), amounts.shape)
        value, before, day = amounts[track, position], amounts[track, position - 1], valuations.days[position]
        if value > _MATERIAL * np.nansum(amounts[:, -1]):
            where = cell_of(_at(rows, int(track), day), column)
            said = Message("slip_one_valuation", value=value, before=before, date=day.date(), cell=where)
            name_slip(remarks, said, decides=position == amounts.shape[1] - 1)


def _name_late_valuation(rows: pd.DataFrame, valuations: Valuations, column: str, remarks: RemarkLog) -> None:
    """A last valuation years after the others, which lists fewer claims than the one before it."""
    gaps, counts = np.diff(valuations.days).astype("timedelta64[D]").astype(float), rows["valuation"].value_counts()
    last, before = counts.sort_index().iloc[[-1, -2]]
    if len(gaps) >= 3 and gaps[-1] > max(_LATE * gaps[:-1].max(), 2 * 365) and last < before:
        row = rows.loc[rows["valuation"].idxmax()]
        said = {"date": row["valuation"].date(), "usual": valuations.days[-2].date(), "cell": cell_of(row, column)}
        name_slip(remarks, Message("slip_valuation_late", **said), decides=True)


def _name_stray_valuation(rows: pd.DataFrame, column: str, remarks: RemarkLog) -> None:
    """A valuation in a year before its loss. It would stretch the triangle back to that year."""
    if "year" in rows and (early := rows["valuation"].dt.year < rows["year"]).any() and early.mean() < _STRAY_DATE:
        first = rows[early].iloc[0]
        said = {"date": first["valuation"].date(), "year": int(first["year"]), "cell": cell_of(first, column)}
        name_slip(remarks, Message("slip_valuation_date", **said), decides=True)
