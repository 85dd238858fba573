"""What each command shows. All text goes to rich as `Text`, so nothing in it is markup."""

import math
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Literal

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from evt.core.messages import Message, printable, text_of
from evt.reinsurance.programme import describe
from evt.report import summary
from evt.report.brief import brief, shortened
from evt.report.comparison import comparison_summary, steps_table
from evt.report.evidence_sections import against_best, gev_caption, gev_grid, taken_as_maxima
from evt.report.formats import as_text, text_columns, worded
from evt.report.layer_summary import layers_grid, on_the_layers
from evt.report.ruin_grid import ruin_grid
from evt.study.comparison import Comparison
from evt.study.findings import Ceded, Diagnosed, PricedLayers, Read, Reviewed, YearlyMaxima
from evt.study.results.catastrophe_tables import perils_table
from evt.study.results.record import LARGEST_CHECKED, excluded_rows
from evt.study.results.tables import money_table, reconciliation_table

_MOST_ROWS, _LONGEST_WORD, _LAYERS_ACROSS = 10, 16, 3
_WORDS_OF_THE_ANSWER = 170  # with the lines of progress and that of the files, a run prints at most 200


class Screen:
    def __init__(self, language: str) -> None:
        self.console, self.language = Console(highlight=False), language

    def say(self, *parts: Message | str, style: str = "") -> None:
        text = " ".join(text_of(part, self.language) for part in parts)
        self.console.print(Text(printable(text), style=style), soft_wrap=not self.console.is_terminal)

    def listing(self, title: str, items: Iterable[Message], style: str = "") -> None:
        for position, item in enumerate(items):
            if not position:
                self.say("\n" + Message(title).text(self.language), style="bold")
            self.say("-", item, style=style)

    def grid(self, rows: list[list[str]], left: int = 1) -> None:
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
        for position, name in enumerate(rows[0]):
            longest = max((len(word) for row in rows for word in row[position].split()), default=0)
            side: Literal["left", "right"] = "left" if position < left else "right"
            # A heading over figures wraps before any text does.
            most = None if position < left else max(longest, *(len(row[position]) for row in rows[1:]))
            least = min(longest, _LONGEST_WORD)
            table.add_column(Text(name), justify=side, overflow="fold", min_width=least, max_width=most)
        for row in rows[1:]:
            table.add_row(*map(Text, row))
        self.console.print("", table, "")

    def table(self, name: str, table: pd.DataFrame, left: int = 1) -> None:
        if len(table):
            self.grid(as_text(name, table.dropna(axis=1, how="all"), self.language), left)

    def warnings(self, items: Iterable[Message]) -> None:
        self.listing("title_warnings", items, "yellow")

    def wrote(self, paths: list[Path]) -> None:
        if len(paths) == 2:
            self.say(Message("two_files_written", first=str(paths[0]), second=str(paths[1])))
        elif len(paths) > 2:
            self.say(Message("files_written", file=str(paths[0]), count=len(paths) - 1))
        elif paths:
            self.say(Message("file_written", file=str(paths[0])))


def show_started(screen: Screen, found: Read, target: Path) -> None:
    screen.say(*summary.data_read(found))
    screen.warnings(found.remarks.warnings)
    screen.say("\n" + Message("study_written", file=str(target)).text(screen.language))


def show_checked(screen: Screen, found: Read) -> None:
    screen.say(*summary.what_a_row_is(found), *summary.data_read(found))
    if claims := found.inputs.claims:
        screen.table("reconciliation", reconciliation_table(claims))
        screen.table("money_columns", money_table(claims), left=2)
        screen.say(Message("title_largest_read"), style="bold")
        largest = claims.largest(LARGEST_CHECKED)
        screen.table("largest_read", largest, largest.columns.get_loc("row"))
        if len(claims.history.by_year):
            screen.say(Message("title_by_year"), style="bold")
            screen.table("by_year", claims.totals_by_year())
        if count := len(claims.excluded):
            screen.say(Message("first_excluded", shown=min(count, _MOST_ROWS), count=count))
            rows = excluded_rows(claims.excluded.head(_MOST_ROWS))
            texts = ["sheet", "reason"] if claims.sheets[0] else ["reason"]
            screen.table("excluded", rows[[*texts, "row", "amount"]], len(texts))
    screen.table("perils", perils_table(list(found.inputs.perils)))
    screen.listing("title_how_read", found.remarks.notes)
    screen.listing("title_assumptions", found.remarks.assumptions)
    screen.warnings(found.remarks.warnings)


def show_fitted(screen: Screen, found: Diagnosed | YearlyMaxima) -> None:
    if isinstance(found, YearlyMaxima):
        _show_maxima(screen, found)
        return
    tail = found.tail
    screen.say(*summary.data_read(found))
    screen.say(tail.reason, tail.domain.reason, Message("fitted_scale", scale=tail.fit.scale))
    estimates = {"estimator": list(tail.estimates), "shape": list(tail.estimates.values())}
    screen.table("estimators", pd.DataFrame(estimates))
    screen.table("return_levels", tail.return_levels, 0)
    screen.table("laws", against_best(tail.laws).head(5)[["family", "aic", "tail_error", "ad_p"]])
    if maxima := gev_caption(tail):
        screen.say(maxima)
    screen.warnings(found.remarks.warnings)


def _show_maxima(screen: Screen, found: YearlyMaxima) -> None:
    screen.say(taken_as_maxima(found), Message("caption_gev"))
    screen.grid(gev_grid(found))
    screen.say(Message("caption_gev_levels"))
    screen.table("gev_levels", found.return_levels, 0)
    screen.warnings(found.remarks.warnings)


def show_priced(screen: Screen, found: PricedLayers) -> None:
    screen.say(*summary.data_read(found))
    for name, layers in found.layers.groupby("line", sort=False) if found.by_line else [("", found.layers)]:
        if name:
            screen.say("\n" + name, style="bold")
        for start in range(0, len(layers), _LAYERS_ACROSS):
            screen.grid(layers_grid(found, layers.iloc[start : start + _LAYERS_ACROSS]))
    screen.say(*on_the_layers(found))
    screen.listing("title_assumptions", found.remarks.assumptions)
    screen.warnings(found.remarks.warnings)


def show_ceded(screen: Screen, found: Ceded) -> None:
    for each in found.cessions:
        screen.say(f"{each.option.name}: {describe(each.option.programme, screen.language)}", style="bold")
        total = each.by_year.drop(columns="year").sum().to_frame().T.assign(year=Message("word_total"))
        screen.table("cessions", pd.concat([each.by_year.astype({"year": object}), total]))
        if paid := each.treaties["reinstatement_premium"].sum():
            screen.say(Message("reinstatements_paid", amount=paid))
    screen.warnings(found.remarks.warnings)


def show_ruin(screen: Screen, found: Reviewed) -> None:
    analysis, decision = found.ruin, found.decision
    assert analysis
    for (name, basis), _ in analysis.table.groupby(["programme", "basis"], sort=False):
        if basis != "ultimate":
            shown = decision.featured if decision.featured and decision.featured.choice.name == name else None
            label = summary.terms_of(shown, found) if shown else worded("programme", name, screen.language)
            screen.say(f"{label}:", Message(f"ruin_{basis}"), style="bold")
            screen.grid(ruin_grid(analysis.table, name, basis, screen.language))
    for name, coefficient in analysis.coefficients.items():
        if not math.isnan(coefficient):
            programme = worded("programme", name, screen.language)
            screen.say(Message("coefficient_is", programme=programme, value=coefficient))
    if barriers := analysis.barriers:
        screen.say(Message("barriers_first", chance=barriers["upper_first"]))
        if "premium_for_target" in barriers:
            screen.say(Message("barriers_premium", premium=barriers["premium_for_target"]))
        if "time_to_lower" in barriers:
            screen.say(Message("barriers_time", **barriers["time_to_lower"]))
    screen.listing("title_assumptions", found.remarks.assumptions)
    screen.warnings(found.remarks.warnings)


def show_answer(screen: Screen, found: Reviewed) -> None:
    answer = shortened(replace(brief(found), appetite=[]), found, _WORDS_OF_THE_ANSWER)
    screen.say("\n" + answer.headline.text(screen.language), style="bold")
    if answer.slip:
        screen.grid(answer.slip, text_columns(answer.slip))
    for sentence in (*answer.cost, *answer.why, *answer.next_choice):
        screen.say(sentence)
    if answer.options:
        screen.grid(answer.options)
    for warning in answer.cautions:
        screen.say("!", warning, style="yellow")


def show_comparison(comparison: Comparison) -> None:
    screen = Screen(comparison.language)
    first, second = comparison_summary(comparison)
    screen.say(first, style="bold")
    screen.table("steps", steps_table(comparison), 2)
    screen.say(second)
    screen.warnings(comparison.warnings)
