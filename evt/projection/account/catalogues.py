"""The catastrophe tables of several lines, joined where they list the same events."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from evt.core.arrays import FloatArray, IntArray
from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog
from evt.distributions.tabled_years import in_proportion, rows_of
from evt.projection.model.perils import Peril

_SAME_RATE = 1e-3  # two exports may round it differently
_MOST_ALIKE_BY_CHANCE = 20  # more events than this at one rate tell nothing of where they come from
_NEARLY_ALIKE = 0.9  # as a rank correlation of rates
_GOLDEN = (np.sqrt(5) - 1) / 2
_MOST_DRAWN = 30_000_000


@dataclass(frozen=True, eq=False)
class Hits:
    """The losses of one line: the number of each one's event, and its amount."""

    event: IntArray
    loss: FloatArray


@dataclass(frozen=True, eq=False)
class Catalogue:
    """One set of events, with the table of each line that it hits, by the line's position."""

    tables: dict[int, Peril]

    @cached_property
    def _joined(self) -> tuple[pd.DataFrame, dict[int, IntArray]]:
        """All lines' events once each, and each one's row in each line's table, or -1."""
        first, *others = self.tables.values()
        if not others:
            return first.table.events, {line: np.arange(len(first.rates)) for line in self.tables}
        rows = pd.concat([peril.table.events.astype({"event": str}) for peril in self.tables.values()])
        groups = rows.groupby(_keys(first))
        how = {name: "first" if name in ("rate", "chance") else "sum" for name in rows if name not in _keys(first)}
        ends = np.cumsum([len(each.rates) for each in self.tables.values()])
        places = np.split(groups.ngroup().to_numpy(), ends[:-1])
        own = {line: np.full(groups.ngroups, -1) for line in self.tables}
        for line, place in zip(self.tables, places, strict=True):
            own[line][place] = np.arange(len(place))
        events = groups.agg(how).reset_index()
        if not first.by_year:  # one line's exposure does not bound the loss of all
            events["exposure"] = events["exposure"].where(groups["exposure"].min().to_numpy() > 0, 0.0)
        return events, own

    @cached_property
    def whole(self) -> Peril:
        """The table of all its lines together."""
        first, *others = self.tables.values()
        if not others:
            return first
        name = " + ".join(dict.fromkeys(peril.name for peril in self.tables.values()))
        return Peril(replace(first.table, events=self._joined[0], left_out={})).renamed(name)

    def draw(self, years: int, rng: np.random.Generator) -> tuple[IntArray, dict[int, Hits]]:
        """Draw `years` years of events. Return the year of each event, and each line's losses.

        Each event comes as often as its rate says, to within one, and its loss is at the same quantile in every line.
        """
        whole = self.whole
        count = round(years * float(whole.rates.sum()))
        if count * len(self.tables) > _MOST_DRAWN:
            raise InputError(Message("too_many_events", name=whole.name, rate=whole.rates.sum(), years=years))
        if whole.by_year:
            listed, chances = whole.years
            order = np.argsort(np.bincount(listed, whole.losses.mean, len(chances)), kind="stable")
            drawn = order[in_proportion(chances[order], years, rng)]
            year, events = rows_of(drawn, np.bincount(listed, minlength=len(chances)))
        else:
            order = np.argsort(whole.losses.mean, kind="stable")
            events = order[np.sort(in_proportion(whole.rates[order], count, rng))]
            year = rng.integers(years, size=count)
        levels = (rng.random() + _GOLDEN * np.arange(len(events))) % 1
        hits = {}
        for line, peril in self.tables.items():
            rows = self._joined[1][line][events]
            hit = np.flatnonzero(rows >= 0)
            hits[line] = Hits(hit, peril.losses.quantiles(rows[hit], levels[hit]))
        return year, hits


def catalogues_of(lines: Sequence[Sequence[Peril]], remarks: RemarkLog) -> list[Catalogue]:
    """Tables of different lines are one catalogue if they share a name, a sheet, or the rates of their events."""
    groups: list[dict[int, Peril]] = []
    for line, perils in enumerate(lines):
        for peril in sorted(perils, key=lambda peril: not any(_named(group, peril) for group in groups)):
            open_ = sorted((group for group in groups if line not in group), key=lambda group: not _named(group, peril))
            for group in open_:
                if any(_list_the_same_events(other, peril, remarks) for other in group.values()):
                    group[line] = peril
                    break
            else:
                groups.append({line: peril})
    return [Catalogue(group) for group in groups]


def one_of_each_event(perils: Sequence[Peril], remarks: RemarkLog) -> tuple[Peril, ...]:
    """Merge the tables of one book that list the same events, such as two regions', by adding up their losses."""
    groups: list[list[Peril]] = []
    for peril in perils:
        copies = [other for group in groups for other in group if other.table.events.equals(peril.table.events)]
        if copies:
            remarks.warn("cat_tables_equal", one=copies[0].name, other=peril.name)
        for group in [] if copies else groups:
            if any(_list_the_same_events(other, peril, remarks) for other in group):
                group.append(peril)
                break
        else:
            groups.append([peril])
    return tuple(Catalogue(dict(enumerate(group))).whole for group in groups)


def _last_digit(rates: FloatArray) -> float:
    """The unit to which a long table's rates were rounded. A few round figures are taken as exact."""
    if len(rates) > _MOST_ALIKE_BY_CHANCE and len(set(rates)) > 1:
        for unit in (10.0**-digits for digits in range(3, 10)):
            if np.allclose(rates / unit, np.round(rates / unit), rtol=0, atol=1e-6):
                return 1.001 * unit
    return 0.0


def _named(group: dict[int, Peril], peril: Peril) -> bool:
    return any(other.name.casefold() == peril.name.casefold() for other in group.values())


def _keys(peril: Peril) -> list[str]:
    return ["year", "event", "turn"] if peril.by_year else ["event"]


def _list_the_same_events(one: Peril, other: Peril, remarks: RemarkLog) -> bool:
    sources = [(each.table.options.file, each.table.options.sheet) for each in (one, other)]
    named, one_sheet = _named({0: one}, other), sources[0] == sources[1]
    names = {"one": one.name, "other": other.name}
    if one.table.years != other.table.years or not (one_sheet or (one.table.has_ids and other.table.has_ids)):
        if named:
            raise InputError(Message("cat_cannot_match", name=one.name))
        return False
    first, second = (each.table.events.astype({"event": str}).assign(often=each.rates) for each in (one, other))
    both = first.merge(second, on=_keys(one))
    rounding = 0.0 if one.by_year else max(_last_digit(one.rates), _last_digit(other.rates)) / 2
    agree = np.isclose(both["often_x"], both["often_y"], rtol=_SAME_RATE, atol=rounding)
    if named and not agree.all():
        raise InputError(Message("cat_rates_disagree", name=one.name, event=both["event"][~agree].iloc[0]))
    if named or one_sheet:
        if named and both.empty:
            remarks.warn("cat_none_shared", name=one.name)
        return bool(agree.all()) and (named or not both.empty)
    if both.empty or not agree.all():
        if len(both) > _MOST_ALIKE_BY_CHANCE and both["often_x"].rank().corr(both["often_y"].rank()) > _NEARLY_ALIKE:
            remarks.warn("cat_tables_apart", **names)
        return False
    if one.by_year:
        telling = len(both) > 0.2 * min(len(first), len(second))
    else:
        telling = both["often_x"].nunique() > 1 or len(both) <= _MOST_ALIKE_BY_CHANCE
    if telling:
        remarks.assume("cat_tables_joined", **names)
    elif not one.by_year:
        remarks.warn("cat_tables_apart", **names)
    return bool(telling)
