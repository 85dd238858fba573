"""What a broker needs in order to quote, from the folder of a run.

Nothing here comes from the fitted model or the decision, but for the terms of the covers. So a submission can hold no
capital, appetite, modelled price or walk-away price. Claims and events get new numbers, and policies are left out.
"""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evt.core.errors import InputError
from evt.core.messages import Message, RemarkLog
from evt.core.settings import validated
from evt.experience.claims import Claims
from evt.projection.burning_cost import recoveries_by_year
from evt.projection.fitting.payments import payments_of
from evt.projection.past_years import listed_years
from evt.reinsurance.programme import describe, in_money
from evt.reinsurance.treaties import Programme
from evt.reinsurance.treaties.base import BaseTreaty
from evt.retention.options import ProgrammeOptions
from evt.study import pipeline
from evt.study.findings import Read
from evt.study.results.catastrophe_tables import perils_table
from evt.study.settings.quote_sheet import COLUMNS, quote_row
from evt.study.settings.schema import Study
from evt.study.settings.study_file import load_study
from evt.study.stages.cessions import premium_base
from evt.study.stages.lines import read
from evt.tables.files.formats import read_bytes

_OF_THE_PRICE = (
    "premium", "quotes", "rate", "minimum_premium", "loading", "sd_loading", "minimum_rate_on_line", "swing",
    "commission", "profit_commission",
)  # fmt: skip
_FEWEST_LOSSES, _MOST_LOSSES = 50, 5000
_BELOW_THE_PRIORITY = 0.5  # a broker expects the losses from this share of the lowest priority
_MOST_CLASSES, _FEWEST_IN_A_CLASS = 20, 5  # with more or smaller classes, the column may hold names
Sections = dict[str | None, Programme]
"""The treaties of each section by its name: a line's, "" for the only one, or None over all lines."""


@dataclass(frozen=True, eq=False)
class Submission:
    """`found` is the study with its files read. `tables` are by name, in the order of the sheets."""

    found: Read
    tables: dict[str, pd.DataFrame]


def submission_of(run: Path, language: str | None = None) -> Submission:
    """`run` is the folder of a run, or its results.json."""
    file = run / "results.json" if run.is_dir() else run
    try:
        stored = json.loads(read_bytes(file))
        offered = _offered(stored)
        runs = {each["name"]: each for each in stored.get("lines", [])} | {"": stored}
        premiums = {name: each["company"]["premium"] or math.nan for name, each in runs.items()}
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(Message("submission_needs_run", file=str(file))) from error
    study = load_study(file.with_name("study.toml"), {"language": language} if language else {})
    found, structures = pipeline.check(study), _structures(offered, study.language)
    if not structures:
        raise InputError(Message("nothing_to_quote", file=str(file)))
    by_line = any(name != "" for sections in structures.values() for name in sections)
    lines = {line.name: read(study.for_line(line)) for line in study.lines} if by_line else {"": found}
    for warning in (each for own in (found, *lines.values()) for each in own.remarks.warnings):
        if warning.code == "changed_since_run":
            raise InputError(Message("input_changed", file=warning.values["file"], run=str(run)))
    events = _events({name: line.inputs.claims for name, line in lines.items() if line.inputs.claims})
    of_lines = [_of_a_line(name, line, structures, premiums[name], events.index) for name, line in lines.items()]
    has_expenses = any(line.inputs.claims and line.inputs.claims.expenses for line in lines.values())
    tables = {"structures": _structures_table(structures, has_expenses, study.language)}
    for name in of_lines[0]:
        parts = [own[name] for own in of_lines if len(own[name])]
        tables[name] = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
    tables["events"] = events.head(_FEWEST_LOSSES).reset_index(drop=True)
    tables |= {"perils": perils_table(found.perils), "quote": _quote_sheet(structures, study.language)}
    return Submission(found, {name: table for name, table in tables.items() if len(table)})


def _offered(stored: dict[str, Any]) -> list[dict[str, Any]]:
    """The candidates worth a quote: the answer, the current programme, and the other options that pass."""
    answer = stored["recommendation"]
    featured = answer if answer["status"] == "ok" else answer.get("nearest")
    current = [each for each in stored["candidates"] if each["current"]]
    options = [each for each in answer.get("options", []) if each["feasible"]]
    named = [*current, *filter(None, [featured]), *options]
    if not any(each["terms"] and not each["current"] for each in named):  # an answer of no cover may change with quotes
        named += answer.get("options", [])
    return [each for each in named if each["terms"]]


def _structures(candidates: list[dict[str, Any]], language: str) -> dict[str, Sections]:
    """Each different structure without its prices. They are numbered by retention, which hides the one preferred."""
    found: dict[str, tuple[dict[str, Any], Sections]] = {}
    for candidate in candidates:
        sections = _without_prices(candidate["terms"])
        found.setdefault(repr({name: describe(own, "en") for name, own in sections.items()}), (candidate, sections))
    structures = {Message("structure_expiring").text(language): own for each, own in found.values() if each["current"]}
    others = sorted(
        (each["retention"] or math.inf, key, own) for key, (each, own) in found.items() if not each["current"]
    )
    for number, (*_, sections) in enumerate(others, 1):
        structures[Message("structure_number", number=number).text(language)] = sections
    return structures


def _without_prices(terms: list[dict[str, Any]]) -> Sections:
    """In results.json a term with no limit is null. Where a study has lines, `line` is the name of a treaty's line."""
    sections: dict[str | None, list[dict[str, Any]]] = {}
    for treaty in terms:
        own = {key: value for key, value in treaty.items() if key not in _OF_THE_PRICE}
        name = treaty.get("line", "")
        if isinstance(name, float | int):  # the line of a surplus, in a study with no [[lines]]
            name = ""
        else:
            own["line"] = own.pop("surplus_line", None)
        own = {key: value for key, value in own.items() if value is not None}
        sections.setdefault(name, []).append(own)
    return {name: tuple(validated(ProgrammeOptions, {"treaties": own}).treaties) for name, own in sections.items()}


def _section_name(name: str | None, language: str) -> str | None:
    return Message("whole_account").label(language) if name is None else name or None


def _structures_table(structures: dict[str, Sections], has_expenses: bool, language: str) -> pd.DataFrame:
    rows = [
        {
            "structure": structure,
            "line": _section_name(name, language),
            "terms": _in_full(treaty, has_expenses, language),
        }
        for structure, sections in structures.items()
        for name, programme in sections.items()
        for treaty in programme
    ]
    return pd.DataFrame(rows).dropna(axis="columns", how="all")


def _in_full(treaty: BaseTreaty, has_expenses: bool, language: str) -> str:
    warranty = [Message("terms_minimum_risks", count=treaty.fewest_risks).text(language)] * (treaty.fewest_risks > 1)
    usual = [Message("terms_expenses_pro_rata").text(language)] * (has_expenses and treaty.expenses == "pro_rata")
    return ", ".join([describe((treaty,), language), *usual, *warranty])


def _quote_sheet(structures: dict[str, Sections], language: str) -> pd.DataFrame:
    rows = [
        {"structure": structure, "section": _section_name(name, language), **quote_row(treaty)}
        for structure, sections in structures.items()
        for name, programme in sections.items()
        for treaty in programme
    ]
    table = pd.DataFrame(rows, columns=list(COLUMNS))
    return table if table["section"].notna().any() else table.drop(columns="section")


def _events(listings: dict[str, Claims]) -> pd.DataFrame:
    """The events of several claims, the largest first, with a new number each. The index is their name and year."""
    tables = [each.table for each in listings.values() if "event" in each.table]
    claims = (
        pd.concat(tables).query("event != ''") if tables else pd.DataFrame(columns=["event", "year", "date", "as_if"])
    )
    events = claims.groupby(["event", "year"], dropna=False).agg(
        date=("date", "min"), claims=("as_if", "size"), as_if=("as_if", "sum")
    )
    events = events[events["claims"] > 1].sort_values("as_if", ascending=False)
    events.insert(0, "event", range(1, len(events) + 1))
    events.insert(1, "year", events.index.get_level_values("year"))
    return events.dropna(axis="columns", how="all")


def _of_a_line(
    name: str, line: Read, structures: dict[str, Sections], premium: float, events: pd.Index
) -> dict[str, pd.DataFrame]:
    claims, programmes = line.inputs.claims, {key: own[name] for key, own in structures.items() if name in own}
    tables = {
        "premiums": _premiums(line, premium),
        "risk_profile": line.inputs.risk_profile(),
        "large_losses": _large_losses(claims, list(programmes.values()), events) if claims else pd.DataFrame(),
        "layer_years": _burning_costs(claims, programmes, premium, line.study) if claims else pd.DataFrame(),
    }
    for table in tables.values() if name else ():
        table.insert(0, "line", name)
    return tables


def _premiums(line: Read, premium: float) -> pd.DataFrame:
    """By year: the history table's figures or the policies' premium, the claims, and the as-if factors."""
    claims, policies = line.inputs.claims, line.inputs.policies
    table = pd.DataFrame(index=claims.history.by_year.index if claims else pd.Index([], name="year"))
    if policies and {"year", "premium"} <= set(policies.table):
        table["premium"] = policies.table.groupby("year")["premium"].sum()
    if claims and claims.history.yearly:
        given = claims.history.yearly.table.filter(["premium", "exposure", "incurred"])
        table = table.assign(**given.rename(columns={"exposure": "measure"}))
    if claims and len(table):
        listed, by_year = claims.totals_by_year().set_index("year"), claims.history.by_year
        table = table.assign(**listed, factor=by_year["factor"], share_of_next=claims.history.exposed_by_year)
        if claims.history.complete_above:
            table["complete_above"] = claims.history.complete_above
    following = pd.DataFrame({"year": [claims and claims.history.next_year], "premium": [premium]}, dtype=float)
    table = pd.concat([each for each in (table.reset_index(), following) if len(each)], ignore_index=True)
    return table[["year", "premium", *table.columns.drop(["year", "premium"])]].dropna(how="all")


def _large_losses(claims: Claims, programmes: list[Programme], events: pd.Index) -> pd.DataFrame:
    table = claims.table
    priorities = [treaty.level for programme in programmes for treaty in programme if treaty.is_per_risk_layer]
    near = int((table["as_if"] >= _BELOW_THE_PRIORITY * min(priorities, default=math.inf)).sum())
    top = table.nlargest(int(np.clip(near, _FEWEST_LOSSES, _MOST_LOSSES)), "as_if")
    losses = top[["date", "year"]].assign(number=range(1, len(top) + 1))
    if "class" in table and len(sizes := table["class"].value_counts()) <= _MOST_CLASSES:
        losses["class"] = top["class"].where(top["class"].map(sizes) >= _FEWEST_IN_A_CLASS)
    if "event" in table:
        numbers = events.get_indexer(pd.MultiIndex.from_frame(top[["event", "year"]])) + 1
        losses["event"] = np.where(numbers > 0, numbers, np.nan)
    losses = losses.assign(**top.filter(["amount", "expenses"]), factor=claims.price_factors(top))
    if not np.allclose(ibner := top["as_if"] / (losses["amount"] * losses["factor"]), 1):
        losses["development_factor"] = ibner
    losses = losses.assign(as_if=top["as_if"], as_if_insured=top["as_if_insured"])
    return losses[["number", *losses.columns.drop("number")]].dropna(axis="columns", how="all")


def _burning_costs(claims: Claims, programmes: dict[str, Programme], premium: float, study: Study) -> pd.DataFrame:
    """A row for each treaty, with a column for each year and one for a year of next year's exposure."""
    has_clause = any(treaty.is_indexed for programme in programmes.values() for treaty in programme)
    payments, language = payments_of(claims, study.model, has_clause, RemarkLog()), study.language
    rows, base = [], premium_base(claims, listed_years(claims, payments, as_if=True)[0])
    for structure, programme in programmes.items():
        paid = recoveries_by_year(in_money(programme, premium, *base), claims, payments)
        for position, treaty in enumerate(programme):
            years = {"undated" if math.isnan(year) else f"{year:.0f}": own for year, own in paid[position].items()}
            a_year = paid[position].sum(skipna=False) / (claims.history.exposed_years or math.nan)
            rows.append(
                {"structure": structure, "terms": describe((treaty,), language), "burning_cost": a_year, **years}
            )
    return pd.DataFrame(rows)
