"""What a row of a listing is: a claim, one valuation of a claim, or one movement of it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from evt.core.arrays import FloatArray, IntArray
from evt.core.messages import Message, RemarkLog
from evt.tables.columns.layout import Column, Table
from evt.tables.columns.matching import Roles, column_named
from evt.tables.columns.valuations import Valuation
from evt.tables.columns.vocabulary import OF_LOSS
from evt.tables.grain import FEWEST_STEPS, Groups, Kind, is_reserve_balance, is_sum_of, kind_of, numbered, shown
from evt.tables.options import ClaimOptions
from evt.tables.questions import Answer, Question
from evt.tables.rows.exclusions import in_use
from evt.tables.rows.money import key_of, keys_in
from evt.tables.rows.values import Reader

Grain = Literal["claim", "valuation", "movement", "valuations_across", "cell"]
_FEWEST_REPEATS, _FEW_REPEATS = 3, 0.02  # rows, and a share of all, that get a warning and no question
_MANY_IDENTICAL = 0.2  # of the rows: no slip of copying, but the way that the listing is made
_FEWEST_CLAIMS_TO_A_DATE = 2  # on average, at the dates of valuations
_STILL_LISTED, _UNCHANGED = 0.9, 0.05  # shares of the claims at the last date, and of the steps from one to the next
_MOST_ROWS_TO_A_NUMBER = 100
_RARE_DATE = 0.1  # of the rows of the commonest date
_KINDS_OF_ROW = ("is_recovery", "is_reserve")
_MOST_SHOWN = 7  # columns


@dataclass(frozen=True, eq=False)
class SheetRead:
    """The sheet that some rows came from. `parts` are the columns that are added up in their amounts or expenses, each
    with its role. `order` is the column that puts the rows of a claim in order, if any do repeat.
    """

    table: Table
    roles: Roles
    parts: dict[Column, str]
    order: Column | None
    reader: Reader
    valuations: list[Valuation]
    """Those that stand side by side in columns."""


def claim_numbers(frame: pd.DataFrame) -> IntArray:
    """Each row's claim, numbered from 0. A row without a key stands alone. Numbers may start afresh each year."""
    keys = frame["key" if "key" in frame else "claim"].fillna("").to_numpy()
    number = numbered(np.where(keys == "", -1 - np.arange(len(keys)), pd.factorize(keys)[0]))
    if "year" not in frame or number.max(initial=0) + 1 == len(number):
        return number
    by_year, claims = numbered(number, frame["year"]), number.max() + 1
    starts_afresh = by_year.max() + 1 > 1.25 * claims and frame["year"].groupby(number).nunique().gt(1).mean() > 0.25
    # In a ledger with one date, the years of a claim are those of its payments, and so run on from its first.
    return by_year if starts_afresh and _run_afresh(number, frame) else number


def _run_afresh(number: IntArray, frame: pd.DataFrame) -> bool:
    """Whether most years use mostly the same numbers, as they do when each year counts from 1.

    So do valuations; but these list more claims each year, or have amounts that carry over.
    """
    sizes = pd.Series(number).groupby(frame["year"].to_numpy()).nunique()
    are_alike = sizes.max() > 0.9 * (number.max() + 1) and sizes.median() > 0.5 * sizes.max()
    keep_growing = len(sizes) > 3 and (np.diff(sizes) > 0).all()
    amounts = kind_of(Groups.of(number, frame["year"].to_numpy(float)), frame["amount"].to_numpy(float))
    return bool(are_alike and not keep_growing and amounts == Kind.MOVEMENTS)


class Rows:
    """The rows in use of a listing in which some claims have several."""

    def __init__(
        self, frame: pd.DataFrame, sources: list[SheetRead], options: ClaimOptions, remarks: RemarkLog
    ) -> None:
        self._frame, self._sources, self._options, self._remarks = frame, sources, options, remarks
        self._source, self._used = sources[0], in_use(frame)
        self._own = frame[self._used]
        time = self._own["order"].to_numpy(float) if "order" in frame else None
        self._groups = Groups.of(claim_numbers(self._own), time)

    def settle(self) -> Grain:
        """Find what a row is, or ask. Movements come back ready to be added up, and valuations with their dates."""
        if self._are_dated() or self._are_valuations():
            return self._as_valuations()
        if self._options.combine_by or (self._repeat_much() and self._is_ledger()):
            return self._as_movements()
        if self._repeat_much():
            raise self._question("claims_repeat", self._readings())
        return "claim"

    # What the rows show

    def _values(self, column: Column) -> FloatArray:
        return np.asarray(np.nan_to_num(self._own[key_of(column)].to_numpy(float)))

    def _columns(self, *roles: str) -> list[Column]:
        return [column for column, role in self._source.parts.items() if role in roles]

    def _repeat_much(self) -> bool:
        """Whether too many claims have several amounts for that to be a slip."""
        if self._options.combine_by is not None:
            return False
        number, own = self._groups.number, self._own
        if own["key" if "key" in own else "claim"].nunique() * _MOST_ROWS_TO_A_NUMBER < len(number):
            return False  # the column is a class, whatever its header says
        when = self._source.roles.get("date")
        if when and when.role == ("date", OF_LOSS) and np.equal(*self._groups.steps(_days(own["date"]))).mean() < 0.5:
            return False  # so it is here, since a claim has one date of loss
        is_identical = own["repeated"].to_numpy(bool)
        counted = (own["amount"] > 0).to_numpy() & (~is_identical | (is_identical.mean() > _MANY_IDENTICAL))
        return Groups.of(number[counted]).repeats >= max(_FEWEST_REPEATS, _FEW_REPEATS * len(number))

    def _are_dated(self) -> bool:
        """Whether a column that is named as the valuation has two dates for some claim."""
        if "valuation" not in self._own:
            return False
        return bool((self._own["valuation"].groupby(self._groups.number).nunique() > 1).any())

    def _are_valuations(self) -> bool:
        """Whether the claims are listed again at each of a few dates up to the last, some of them unchanged."""
        own, groups = self._own, self._groups
        if "order_day" not in own or self._options.columns.valuation is not None or groups.repeats < FEWEST_STEPS:
            return False
        days, (at_dates, amounts) = own["order_day"], self._at_each(own["order_day"], own["amount"].to_numpy(float))
        counts = days.value_counts()
        last_usual = counts.index[counts >= _RARE_DATE * counts.max()].max()
        if not (self._share_their_dates() and (days[groups.is_last] >= last_usual).mean() >= _STILL_LISTED):
            return False
        if kind_of(at_dates, amounts) != Kind.BALANCES or not self._some_stand(at_dates, amounts):
            return False
        self._frame["valuation"] = self._frame["order_day"]
        self._own = self._frame[self._used]
        return True

    def _at_each(self, days: pd.Series, values: FloatArray) -> tuple[Groups, FloatArray]:
        """Each claim's dates in order, and the sum of its values at each. It may have a row for each of its parts."""
        when = numbered(self._groups.number, days)
        first = np.unique(when, return_index=True)[1]
        sums = np.bincount(when, np.nan_to_num(values)).astype(float)
        return Groups.of(self._groups.number[first], _days(days)[first]), sums

    def _share_their_dates(self) -> bool:
        """Whether the claims are listed at a few common dates."""
        days = self._own["valuation" if "valuation" in self._own else "order_day"]
        return bool(days.nunique() * _FEWEST_CLAIMS_TO_A_DATE <= self._groups.number.max() + 1)

    def _looks(self, column: Column) -> Kind:
        """What a column's amounts look like, from one date to the next where the rows have common dates."""
        groups, values = self._groups, self._values(column)
        if "order_day" in self._own and self._share_their_dates():
            at_dates, sums = self._at_each(self._own["order_day"], values)
            groups, values = (at_dates, sums) if at_dates.repeats >= FEWEST_STEPS else (groups, values)
        return kind_of(groups, values, self._source.parts[column] in ("paid", "expenses"))

    def _differ(self, column: Column) -> bool:
        """Whether the rows of some claim have different amounts in this column."""
        return not np.allclose(*self._groups.steps(self._values(column)))

    @staticmethod
    def _some_stand(groups: Groups, amounts: FloatArray) -> bool:
        before, after = groups.steps(amounts)
        return bool((before > 0).any() and np.isclose(before, after)[before > 0].mean() >= _UNCHANGED)

    def _is_ledger(self) -> bool:
        """Whether the sums prove the rows to be movements: payments that use up a reserve, or add up to the claim."""
        reserves, paid = self._columns("reserve"), self._columns("paid")
        if reserves and paid:
            payments = np.sum([self._values(column) for column in paid], axis=0)
            reserve = np.sum([self._values(column) for column in reserves], axis=0)
            before, after = self._groups.steps(reserve)
            _, moved = self._groups.steps(payments)
            return bool((moved > 0).any() and np.isclose(before - after, moved, atol=0.011)[moved > 0].mean() > 0.5)
        return all(map(self._is_summed, self._columns("amount", "paid", "reserve")))

    def _is_summed(self, column: Column) -> bool:
        """Whether the column holds the claim to date, or whole, as the movements in some other column add up to it."""
        others = (key for key in keys_in(self._own) if key != key_of(column))
        values = self._values(column)
        return kind_of(self._groups, values) != Kind.MOVEMENTS and any(
            is_sum_of(self._groups, values, self._own[key].to_numpy(float)) for key in others
        )

    # The three readings

    def _as_valuations(self) -> Grain:
        """A period's payments beside the reserve as it stands are added up to date."""
        own, options = self._own, self._options
        at_dates, totals = self._at_each(own["valuation"], own["amount"].to_numpy(float))

        def kind(column: Column) -> Kind:
            if (stated := self._stated(column)) is not None:
                return stated
            _, sums = self._at_each(own["valuation"], self._values(column))
            return kind_of(at_dates, sums, self._source.parts[column] == "paid")

        amounts = self._columns("amount", "paid")
        if len(own) > len(totals) and not options.combine_by:
            answer = Answer(Message("if_parts"), {"combine_by": "claim"})
            raise self._question("valued_twice", [answer], Groups.of(numbered(self._groups.number, own["valuation"])))
        moving = [column for column in amounts if kind(column) == Kind.MOVEMENTS]
        if not moving and not self._stand_to_date(at_dates, totals):
            raise self._question("valuations_or_movements", self._readings())
        reserves = self._columns("reserve")
        if moving and reserves and all((self._values(column) < 0).mean() <= 0.01 for column in reserves):
            moving += [column for column in self._columns("expenses") if kind(column) == Kind.MOVEMENTS]
            self._add_up_to_date(moving)
        elif moving and options.combine_by:
            del self._frame["valuation"]
            return self._as_movements()
        elif moving:
            raise self._question("valuations_or_movements", self._readings())
        return "valuation"

    def _stand_to_date(self, at_dates: Groups, amounts: FloatArray) -> bool:
        """Whether amounts that seldom fall are surely to date, and not payments that run on smoothly and then stop."""
        if self._options.columns.valuation or self._options.balances is not None or at_dates.repeats < FEWEST_STEPS:
            return True
        before, after = at_dates.steps(amounts)
        mostly_rise = (after >= before).mean() > 0.9
        ends_at_nothing = (amounts[at_dates.is_last] == 0).mean() > 0.5
        return (
            bool(self._columns("reserve") or mostly_rise or self._some_stand(at_dates, amounts)) and not ends_at_nothing
        )

    def _add_up_to_date(self, columns: list[Column]) -> None:
        own, number = self._own, self._groups.number
        is_first_at_date = ~pd.Series(numbered(number, own["valuation"])).duplicated().to_numpy()
        for column in columns:
            by_date = pd.Series(self._values(column)).groupby([number, own["valuation"].to_numpy()], dropna=False).sum()
            earlier = (by_date.groupby(level=0).cumsum() - by_date).reindex(zip(number, own["valuation"], strict=True))
            self._change(column, earlier.fillna(0).to_numpy() * is_first_at_date)
        self._remarks.warn("payments_cumulated")

    def _as_movements(self) -> Grain:
        """Of a balance or a repeated value only each claim's last row is left to be added."""
        self._settle_kinds_of_row()
        kinds = {column: self._kind_in_a_ledger(column) for column in self._source.parts}
        balances = [column for column, kind in kinds.items() if kind in (Kind.BALANCES, Kind.REPEATED)]
        if doubtful := [column for column, kind in kinds.items() if kind is None]:
            answers = [
                Answer(Message("if_to_date"), {"balances": self._names([*balances, *doubtful])}),
                Answer(Message("if_added"), {"balances": self._names(balances)}),
            ]
            raise self._question("balances_or_movements", answers, columns=[column.label for column in doubtful])
        if balances:
            self._remarks.note("balances_not_added", columns=[column.label for column in balances])
        if self._source.order is None and any(map(self._differ, balances)):
            self._remarks.warn("last_row_in_file")
        for column in balances:
            self._change(column, -self._values(column) * ~self._groups.is_last)
        self._frame["key"] = self._frame["key" if "key" in self._frame else "claim"]
        return "movement"

    def _settle_kinds_of_row(self) -> None:
        """Where a column says what each movement is, no recovery is added, and only a last balance of reserve."""
        if len(amounts := self._columns("amount")) != 1 or not {"is_recovery", "is_reserve"} & set(self._own):
            return
        values, number = self._values(amounts[0]), self._groups.number
        is_recovery, is_reserve = (
            self._own.get(name, pd.Series(False, self._own.index)) == 1 for name in _KINDS_OF_ROW
        )
        dropped = is_recovery.to_numpy() & (values[is_recovery].sum() > 0)
        if dropped.any():
            self._remarks.warn("recoveries_not_added", count=int(dropped.sum()), total=values[dropped].sum())
        if len(rows := np.flatnonzero(is_reserve)):
            time = self._own["order"].to_numpy(float)[rows] if "order" in self._own else None
            of_reserves = Groups.of(numbered(number[rows]), time)
            if is_reserve_balance(of_reserves, values[rows], None):
                dropped[rows[~of_reserves.is_last]] = True
                self._remarks.note("reserve_rows_not_added")
            elif of_reserves.repeats >= FEWEST_STEPS and not (values[rows] < 0).any():
                self._remarks.warn("reserve_rows_added")
        self._change(amounts[0], -values * dropped)
        self._own = self._frame[self._used]

    def _kind_in_a_ledger(self, column: Column) -> Kind | None:
        """None where the rows leave it in doubt."""
        groups, values, role = self._groups, self._values(column), self._source.parts[column]
        kind: Kind | None = Kind.MOVEMENTS
        if role == "reserve":
            paid = self._columns("paid")
            payments = np.sum([self._values(each) for each in paid], axis=0) if paid else None
            if is_reserve_balance(groups, values, payments):
                kind = Kind.BALANCES
            elif self._source.order and groups.steps(values)[0].any() and not (values < 0).any():
                kind = None
        elif self._is_summed(column):
            kind = Kind.BALANCES
        elif (groups.steps(values)[0] > 0).sum() >= FEWEST_STEPS:
            kind = Kind.MOVEMENTS if self._looks(column) == Kind.MOVEMENTS else None
        stated = self._stated(column)
        if stated == Kind.MOVEMENTS and kind == Kind.BALANCES:
            self._remarks.warn("balances_added", column=column.label)
        return stated or kind

    def _stated(self, column: Column) -> Kind | None:
        if self._options.balances is None:
            return None
        named = [column_named(self._source.table, name, "claims.balances").index for name in self._options.balances]
        return Kind.BALANCES if column.index in named else Kind.MOVEMENTS

    def _change(self, column: Column, by: FloatArray) -> None:
        """Add these amounts to a column's numbers on the rows in use, and so to whatever it is a part of."""
        role = self._source.parts[column]
        for name in {key_of(column), role, "expenses" if role == "expenses" else "amount"} & set(self._frame):
            self._frame.loc[self._used, name] = np.nan_to_num(self._frame.loc[self._used, name].to_numpy(float)) + by

    # Questions

    def _names(self, columns: list[Column]) -> list[str]:
        return [column.setting(self._source.table.columns) for column in columns]

    def _readings(self) -> list[Answer]:
        """The answers that the amounts do not rule out."""
        source, kinds = self._source, set(map(self._looks, self._columns("amount", "paid")))
        key: dict[str, object] = {"combine_by": self._options.combine_by or "claim"}
        added = {**key, "balances": self._names(self._columns("reserve"))} if kinds != {Kind.MOVEMENTS} else key
        answers = [Answer(Message("if_movements"), added)]
        if Kind.MOVEMENTS not in kinds:
            dated = source.roles.get("valuation") or source.order
            settings: dict[str, object] = {**key, "balances": self._names(list(source.parts))}
            if dated and {"order_day", "valuation"} & set(self._own) and self._share_their_dates():
                days = self._own["valuation" if "valuation" in self._own else "order_day"]
                has_parts = numbered(self._groups.number, days).max() + 1 < len(days)
                settings = {"columns.valuation": self._names([dated])[0], **(key if has_parts else {})}
            answers.insert(0, Answer(Message("if_valuations"), settings))
        alone = {"combine_by": ""} | ({"columns.valuation": ""} if "valuation" in self._own else {})
        return [*answers, Answer(Message("if_each_a_claim"), alone)]

    def _question(self, code: str, answers: list[Answer], groups: Groups | None = None, **values: object) -> Question:
        rows = self._own.iloc[(groups or self._groups).example()]
        source = next(each for each in self._sources if each.table.sheet.name == rows["sheet"].iloc[0])
        positions = np.searchsorted(source.table.rows, rows["row"]).clip(max=len(source.table.rows) - 1)
        named = filter(None, [*(source.roles.get(role) for role in ("claim", "date", "valuation")), source.order])
        varying = (column for column in source.table.columns if len(set(column.cells[positions])) > 1)
        columns = list(dict.fromkeys([*named, *source.parts, *varying]))[:_MOST_SHOWN]
        example = shown(source.table, rows.loc[rows["sheet"] == rows["sheet"].iloc[0], "row"], columns)
        repeats = {"count": self._groups.repeats, "rows": len(self._own)}
        return Question(Message(code, place=source.table.sheet.place, example=example, **repeats, **values), answers)


def _days(dates: pd.Series) -> FloatArray:
    return np.where(dates.isna(), np.nan, dates.to_numpy("datetime64[D]").astype(float))


def find_grain(frame: pd.DataFrame, sources: list[SheetRead], options: ClaimOptions, remarks: RemarkLog) -> Grain:
    key = "key" if "key" in frame else "claim"
    if key not in frame or not (keys := frame.loc[in_use(frame), key]).loc[keys != ""].duplicated().any():
        return "claim"
    return Rows(frame, sources, options, remarks).settle()
