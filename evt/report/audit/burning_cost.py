"""The live sheets of one line's past: its as-if factors, its claims through each treaty, and its burning cost."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from evt.core.messages import Message, of_line
from evt.experience.claims import Claims
from evt.projection.burning_cost import recoveries_by_year
from evt.report.audit.claims import UNDATED, ClaimsSheet
from evt.report.audit.formulas import ONE, Formula, added, average, sum_if, total
from evt.report.audit.inputs import InputsSheet
from evt.report.audit.sheet import Column, LiveSheet
from evt.report.audit.treaties import LiveTreaty
from evt.study.findings import ProjectedLine
from evt.study.stages.layers import SectionCovers


@dataclass(frozen=True, eq=False)
class Past:
    """`years` is the listing's exposure. `costs` has a year's burning cost for each treaty, then for all claims."""

    sheets: list[LiveSheet]
    claims: ClaimsSheet
    years: Formula
    costs: list[Formula]


def line_sheets(section: SectionCovers, inputs: InputsSheet, tab: str) -> Past | None:
    """None unless the section is a line with a listing of known length. `tab` goes before each sheet's name."""
    listing = section.line.projection.evidence.recorded if section.line else None
    if section.line is None or listing is None or not listing.history.exposed_years:
        return None

    def sheet(name: str, *notes: str) -> LiveSheet:
        about = of_line(section.name, Message(f"about_{name}"))
        return LiveSheet(tab + Message(f"sheet_{name}").text(inputs.language), about, list(map(Message, notes)))

    treaties, expected = (
        LiveTreaty.all_of(section, inputs),
        recoveries_by_year(section.priced.programme, listing.modelled, section.payments),
    )
    factors = sheet("factors", "note_factors")
    years, factor, exposure = _factors(factors, section.line, listing, inputs, bool(expected.index.hasnans))
    claims = ClaimsSheet(
        sheet("claims", "note_claims", "note_claims_fixed"), listing.modelled, section.payments, treaties, years, factor
    )
    burning = sheet("burning_cost", "note_burning_cost")
    exposed, costs = _burning_cost(burning, claims, treaties, years, exposure, expected)
    return Past([burning, claims.sheet, factors], claims, exposed, costs)


def _factors(
    sheet: LiveSheet, line: ProjectedLine, listing: Claims, inputs: InputsSheet, has_undated: bool
) -> tuple[Column, Column, Column]:
    """The columns of the years, of their price factors, and of their exposure as a share of next year's."""
    history, undated = listing.history, [UNDATED] * has_undated
    dated = len(history.by_year)
    years = sheet.add_column(Message("col_year"), history.by_year.index.tolist(), undated, style="plain")
    if history.next_year is None:
        length = inputs.cell(line.name, "claims.years", history.years or math.nan, "factor")
        factor = sheet.add_column(Message("col_factor"), [1.0], style="factor")
        return years, factor, sheet.add_column(Message("col_years"), [length], style="factor")
    if line.study.claims.index:
        given = line.study.claims.index
        levels = [
            inputs.cell(line.name, f"claims.index.{year}", given[year], "factor") for year in history.by_year.index
        ]
        latest = levels[-1].value * history.by_year["factor"].iloc[-1]
        following = inputs.cell(line.name, f"claims.index.{history.next_year}", latest, "factor")
        prices = [following / level for level in levels]
    else:
        inflation = inputs.cell(line.name, "claims.inflation", line.study.claims.inflation or 0.0, "percent")
        following = inputs.cell(line.name, "next_year", history.next_year, "plain")
        prices = [(ONE + inflation) ** (following - years.at(row)) for row in range(dated)]
    factor = sheet.add_column(Message("col_factor"), prices, style="factor")
    if has_undated:
        mean = sheet.put(dated + 1, 1, average(factor.whole()), "factor")
        factor = Column(factor.place, factor.letter, np.append(factor.values, mean.value))
    share = sheet.add_column(Message("col_fraction"), history.by_year["fraction"].tolist(), style="percent").each()
    if (measure := history._exposure.measure) is not None:
        size = sheet.add_column(Message("col_measure"), measure.iloc[:dated].tolist(), style="money")
        own, last = size.each(), size.at(dated - 1)
        if history._exposure.in_money:
            own, last = own * factor.each(dated), last * factor.at(dated - 1)
        if len(measure) > dated:
            last = inputs.cell(line.name, f"claims.exposure.{history.next_year}", measure.iloc[-1])
        share = share * own / last
    return years, factor, sheet.add_column(Message("col_share_of_next"), share, [0.0] * has_undated, style="factor")


def _burning_cost(
    sheet: LiveSheet,
    claims: ClaimsSheet,
    treaties: list[LiveTreaty],
    years: Column,
    exposure: Column,
    expected: pd.DataFrame,
) -> tuple[Formula, list[Formula]]:
    """Fill the sheet, and return the cells of the total exposure and of a year's costs.

    A treaty whose formula does not give the `expected` recoveries of the run has those as plain numbers.
    """
    year = sheet.add_column(Message("col_year"), years.values, style="plain")
    exposed = sheet.add_column(Message("col_share_of_next"), exposure.each(), style="factor")
    gross = sum_if(claims.year.whole(), year.each(), claims.cost.whole())
    columns = [sheet.add_column(Message("all_claims_gross"), gross, style="money")]
    for position, (live, asked) in enumerate(zip(treaties, claims.asked, strict=True)):
        paid, wanted = None, expected[position].to_numpy(float)
        if live.treaty.acts_on == "year":
            earlier = [
                own.each() for own, other in zip(columns[1:], treaties, strict=False) if other.treaty.acts_on != "year"
            ]
            paid = live.placed(live.layer_of(columns[0].each() - added(earlier) if earlier else columns[0].each()))
        elif asked:
            paid = live.paid_in_a_year(sum_if(claims.year.whole(), year.each(), asked.whole()))
        if paid is None or not paid.equals(wanted):
            sheet.notes.append(
                Message("note_not_in_listing" if np.isnan(wanted).all() else "note_not_live", terms=live.words)
            )
            paid = None
        columns.append(sheet.add_column(live.words, paid or wanted, style="money"))
    row, costs = len(year.values) + 1, []
    for number, code in enumerate(("word_total", "row_a_year", "row_in_the_run")):
        sheet.put(row + number, 0, Message(code), "text", is_bold=True)
    length = sheet.put(row, 1, total(exposed.whole()), "factor", is_bold=True)
    for place, (column, name) in enumerate(zip(columns, expected, strict=True), 2):
        summed = sheet.put(row, place, total(column.whole()), is_bold=True)
        costs.append(sheet.put(row + 1, place, summed / length, is_bold=True))
        sheet.put(row + 2, place, float(expected[name].sum(skipna=False) / length.value))
    return length, [*costs[1:], costs[0]]
