"""The live sheet of a line's GPD: its quantiles, and what it alone makes of each per-risk layer."""

import math
from dataclasses import dataclass

from evt.core.messages import Message, of_line
from evt.report.audit.burning_cost import Past
from evt.report.audit.formulas import ONE, Formula, greater, lesser, sum_product
from evt.report.audit.inputs import InputsSheet
from evt.report.audit.sheet import LiveSheet
from evt.report.audit.treaties import LiveTreaty
from evt.study.stages.layers import SectionCovers

_RETURN_PERIODS = (1, 2, 5, 10, 20, 50, 100, 200)
_NEARLY = 1e-6  # the formulas divide by the shape, and by 1 less the shape


@dataclass(frozen=True, eq=False)
class _Tail:
    """The cells of the GPD. `rate` is the number of claims above the threshold in a year."""

    threshold: Formula
    shape: Formula
    scale: Formula
    rate: Formula

    def exceeded_once_in(self, years: Formula) -> Formula:
        return self.threshold + self.scale / self.shape * ((years * self.rate) ** self.shape - 1)

    def cost_between(self, low: Formula, high: Formula | None) -> Formula:
        """The yearly cost of the part of each claim between two amounts that are at least the threshold."""

        def beyond(amount: Formula) -> Formula:
            base = greater(ONE + self.shape * (amount - self.threshold) / self.scale, 0)
            return base ** (ONE - ONE / self.shape)

        return (
            self.rate * self.scale / (ONE - self.shape) * (beyond(low) if high is None else beyond(low) - beyond(high))
        )


def tail_sheet(section: SectionCovers, past: Past, inputs: InputsSheet, tab: str) -> LiveSheet | None:
    line = section.line
    if line is None or line.tail is None or min(abs(line.tail.fit.shape), abs(line.tail.fit.shape - 1)) < _NEARLY:
        return None
    fit, notes = line.tail.fit, [Message("note_gpd"), Message("note_gpd_layers")]
    sheet = LiveSheet(tab + Message("sheet_gpd").text(inputs.language), of_line(line.name, Message("about_gpd")), notes)
    sheet.put_row(0, [Message("col_item"), Message("col_setting_value")], "header")
    for row, code in enumerate(
        ("col_threshold", "col_shape", "col_scale", "col_exceedances", "row_exposed", "row_rate"), 1
    ):
        sheet.put(row, 0, Message(code), "text")
    threshold = sheet.put(1, 1, inputs.cell(line.name, "model.threshold", fit.threshold))
    shape = sheet.put(2, 1, inputs.cell(line.name, "tail.shape", fit.shape, "factor"), "factor")
    scale = sheet.put(3, 1, inputs.cell(line.name, "tail.scale", fit.scale))
    rate = sheet.put(4, 1, fit.exceedances, "plain") / sheet.put(5, 1, float(past.years.value), "factor")
    tail, row = _Tail(threshold, shape, scale, sheet.put(6, 1, rate, "factor")), 8
    maximum = line.projection.fit.claim.severity.maximum_loss
    most = inputs.cell(line.name, "model.maximum_loss", maximum) if maximum < math.inf else None
    sheet.put_row(row, [Message("plot_return_period"), Message("col_level")], "header")
    for years in (each for each in _RETURN_PERIODS if each * tail.rate.value >= 1):
        row += 1
        level = tail.exceeded_once_in(sheet.put(row, 0, years, "plain"))
        sheet.put(row, 1, lesser(level, most) if most else level)
    pairs = zip(LiveTreaty.all_of(section, inputs), section.priced.covers, strict=True)
    layers = [(live, cover.recoveries.mean) for live, cover in pairs if live.treaty.is_per_risk_layer]
    if layers:
        headings = (
            "col_slip_cover",
            "col_from",
            "col_to",
            "col_below_tail",
            "col_by_gpd",
            "word_total",
            "col_projected",
        )
        sheet.put_row(row + 2, [Message(code) for code in headings], "header")
    for place, (live, projected) in enumerate(layers, row + 3):
        _layer(sheet, place, live, tail, most, past)
        sheet.put(place, 6, projected)
    return sheet


def _layer(sheet: LiveSheet, row: int, live: LiveTreaty, tail: _Tail, most: Formula | None, past: Past) -> None:
    """The part of the layer below the threshold takes the claims as they were, and the part above it the GPD."""
    sheet.put(row, 0, live.words, "text")
    low = sheet.put(row, 1, lesser(live.priority, most) if most else live.priority)
    ends = [end for end in (live.limit and live.priority + live.limit, most) if end]
    high = sheet.put(row, 2, lesser(*ends) if len(ends) > 1 else ends[0]) if ends else None
    among_unlisted = low.value < min(tail.threshold.value, past.claims.largest_unlisted)
    if among_unlisted or (high is None and tail.shape.value >= 1):
        return
    claims = past.claims.as_if.whole(past.claims.listed)

    def excess_over(amount: Formula) -> Formula:
        return sum_product(claims.above(amount) * (claims - amount))

    top = tail.threshold if high is None else lesser(high, tail.threshold)
    below = sheet.put(row, 3, (excess_over(lesser(low, tail.threshold)) - excess_over(top)) / past.years)
    above = sheet.put(row, 4, tail.cost_between(greater(low, tail.threshold), high and greater(high, tail.threshold)))
    sheet.put(row, 5, live.placed(below + above), is_bold=True)
