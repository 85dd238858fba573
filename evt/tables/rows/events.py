"""Which names in the event column are events, and which claims share one."""

import pandas as pd

from evt.core.messages import RemarkLog
from evt.tables.columns.vocabulary import NO_EVENT
from evt.tables.files.sheet import words

_LONGEST_EVENT = pd.Timedelta(days=60)


def drop_false_events(table: pd.DataFrame, remarks: RemarkLog) -> None:
    """Blank the event names that mean "none", last for months or recur every year: they are causes, not events."""
    no_event = [name for name in table["event"].unique() if NO_EVENT.search(words(name))]
    table["event"] = table["event"].mask(table["event"].isin(no_event), "")
    named = table[table["event"] != ""]
    if named["date"].notna().any():
        days = named.groupby(["event", named["year"].fillna(0)])["date"]
        long = days.max() - days.min() > _LONGEST_EVENT
        causes = list(long[long].index.unique("event"))
    else:
        groups = named.groupby("event")["year"].agg(["size", "nunique"])
        too_large = groups["size"] > max(30, 0.5 * len(table))
        recurring = (groups["nunique"] > 2) & (groups["size"] > 0.2 * len(table))
        causes = list(groups.index[too_large | recurring])
    if causes:
        remarks.warn("not_events", names=[f'"{name}"' for name in causes[:5]], count=len(causes))
        table["event"] = table["event"].mask(table["event"].isin(causes), "")


def event_keys(table: pd.DataFrame) -> pd.Series:
    """A number for each event, and -1 for a claim in none.

    Some systems number events afresh each year, so one name in two years is one event only if its dates lie close.
    """
    keys = pd.Series(-1, table.index)
    if "event" not in table or not (named := table["event"] != "").any():
        return keys
    by_year = table[named].groupby(["event", table.loc[named, "year"].fillna(0)])
    spans = by_year["date"].agg(["min", "max"]).reset_index()
    goes_on = (spans["event"] == spans["event"].shift()) & (spans["max"] - spans["min"].shift() <= _LONGEST_EVENT)
    keys[named] = ((~goes_on).cumsum() - 1).to_numpy()[by_year.ngroup()]
    return keys
