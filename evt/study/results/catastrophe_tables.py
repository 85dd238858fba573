"""The catastrophe tables, and what the treaties make of them."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from evt.core.messages import Message
from evt.projection.model.perils import RETURN_PERIODS, Peril
from evt.study.stages.catastrophes import NetCatastrophes


def peril_record(peril: Peril) -> dict[str, Any]:
    table, (largest, total) = peril.table, peril.by_return_period
    excluded = [{"code": code, "reason": Message(f"reason_{code}"), "rows": n} for code, n in table.left_out.items()]
    return {
        "name": peril.name,
        "mean": peril.mean,
        "oep": dict(zip(RETURN_PERIODS, largest, strict=True)),
        "aep": dict(zip(RETURN_PERIODS, total, strict=True)),
        "events": len(table.events),
        "events_a_year": peril.rates.sum(),
        "years": table.years,
        "excluded": excluded,
    }


def perils_table(perils: list[Peril]) -> pd.DataFrame:
    rows = [
        (peril.name, years, largest, total)
        for peril in perils
        for years, largest, total in zip(RETURN_PERIODS, *peril.by_return_period, strict=True)
    ]
    return pd.DataFrame(rows, columns=["peril", "years", "event_gross", "year_gross"])


def towers_table(found: NetCatastrophes | None) -> pd.DataFrame:
    """A row for each tower of catastrophe cover. `line` is None for a tower that covers the whole study."""
    rows = [{"line": name or None, **asdict(tower)} for name, tower in (found.towers if found else [])]
    return pd.DataFrame(rows).rename(columns={"attaches": "attaches_years", "runs_out": "runs_out_years"})
