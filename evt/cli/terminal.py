"""What each command shows. All text goes to rich as `Text`, so nothing in it is markup."""

import math
from collections.abc import Iterable
from pathlib import Path

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from evt.messages import Message
from evt.reinsurance.wording import describe
from evt.report import summary
from evt.report.formats import as_text, printable, worded
from evt.report.ruin_grid import ruin_grid
from evt.study.comparison import Comparison
from evt.study.findings import Findings
from evt.study.record import excluded_rows
from evt.study.result_tables import lines_table, reconciliation_table
from evt.tail.gev import GEVFit

_MOST_ROWS = 10


class Screen:
    def __init__(self, language: str) -> None:
        self.console, self.language = Console(highlight=False), language

    def say(self, *parts: Message | str, style: str = "") -> None:
        text = " ".join(part.text(self.language) if isinstance(part, Message) else part for part in parts)
        self.console.print(Text(printable(text), style=style), soft_wrap=not self.console.is_terminal)

    def listing(self, title: str, items: Iterable[Message], style: str = "") -> None:
        for position, item in enumerate(items):
            if not position:
                self.say("\n" + Message(title).text(self.language), style="bold")
            self.say("-", item, style=style)

    def grid(self, rows: list[list[str]], left: int = 1) -> None:
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
        for position, name in enumerate(rows[0]):
            table.add_column(Text(name), justify="left" if position < left else "right", overflow="fold")
        for row in rows[1:]:
            table.add_row(*map(Text, row))
        self.console.print("", table, "")

    def table(self, name: str, table: pd.DataFrame, left: int = 1) -> None:
        if len(table):
            self.grid(as_text(name, table.dropna(axis=1, how="all"), self.language), left)


class Terminal(Screen):
    def __init__(self, found: Findings) -> None:
        super().__init__(found.study.language)
        self.found = found

    def started(self, target: Path) -> None:
        self._data()
        self._warnings()
        self.say("\n" + Message("study_written", file=str(target)).text(self.language))

    def checked(self) -> None:
        self._data()
        if claims := self.found.inputs.claims:
            self.table(
                "reconciliation",
                reconciliation_table(claims).assign(
                    amount=lambda t: t["amount"].map(lambda x: f"{x:,.2f}".replace(",", " "))
                ),
            )
            if len(claims.excluded):
                self.say(
                    Message("first_excluded", shown=min(len(claims.excluded), _MOST_ROWS), count=len(claims.excluded))
                )
                rows = excluded_rows(claims.excluded.head(_MOST_ROWS))
                self.table(
                    "excluded",
                    rows[[*["sheet"] * bool(claims.sheets[0]), "reason", "row", "amount"]],
                    1 + bool(claims.sheets[0]),
                )
        self.listing("title_how_read", self.found.remarks.notes)
        self.listing("title_assumptions", self.found.remarks.assumptions)
        self._warnings()

    def fitted(self) -> None:
        tail = self.found.tail
        assert tail is not None
        self._data()
        self.say(tail.reason, tail.domain.reason, Message("fitted_scale", scale=tail.fit.scale))
        estimates = {"estimator": list(tail.estimates), "shape": list(tail.estimates.values())}
        self.table("estimators", pd.DataFrame(estimates))
        self.table("return_levels", tail.return_levels, 0)
        self.table(
            "laws",
            tail.laws.head(5)[["family", "aic", "tail_error", "ad_p"]].assign(
                aic=(tail.laws["aic"] - tail.laws["aic"].min()).round()
            ),
        )
        if isinstance(tail.gev, GEVFit):
            self.say(
                Message(
                    "caption_maxima",
                    count=len(tail.gev.maxima),
                    block=Message(f"block_{tail.maxima[0]}"),
                    gev=tail.gev.shape,
                    gpd=tail.fit.shape,
                )
            )
        self._warnings()

    def ceded(self) -> None:
        for each in self.found.cessions:
            self.say(f"{each.option.name}: {describe(each.option.programme, self.language)}", style="bold")
            total = each.by_year.drop(columns="year").sum().to_frame().T.assign(year=Message("word_total"))
            self.table("cessions", pd.concat([each.by_year.astype({"year": object}), total]))
            if paid := each.treaties["reinstatement_premium"].sum():
                self.say(Message("reinstatements_paid", amount=paid))
        self._warnings()

    def ruined(self) -> None:
        analysis, decision = self.found.ruin, self.found.decision
        assert analysis and decision
        for (name, basis), _ in analysis.table.groupby(["programme", "basis"], sort=False):
            if basis != "ultimate":
                shown = decision.featured if decision.featured and decision.featured.option.name == name else None
                label = summary.terms_of(shown, self.found) if shown else worded("programme", name, self.language)
                self.say(f"{label}:", Message(f"ruin_{basis}"), style="bold")
                self.grid(ruin_grid(analysis.table, name, basis, self.language))
        for name, coefficient in analysis.coefficients.items():
            if not math.isnan(coefficient):
                self.say(
                    Message("coefficient_is", programme=worded("programme", name, self.language), value=coefficient)
                )
        if found := analysis.barriers:
            self.say(Message("barriers_first", chance=found["upper_first"]))
            if "premium_for_target" in found:
                self.say(Message("barriers_premium", premium=found["premium_for_target"]))
            if "time_to_lower" in found:
                self.say(Message("barriers_time", **found["time_to_lower"]))
        self.listing("title_assumptions", self.found.remarks.assumptions)
        self._warnings()

    def recommended(self) -> None:
        found = self.found
        self.say("\n" + summary.headline(found).text(self.language), style="bold")
        for sentence in summary.answer(found):
            self.say(sentence)
        if len(rows := summary.side_by_side(found)) > 1:
            self.grid(rows)
        if found.lines:
            self.table("lines", lines_table(found)[["line", "terms", "retention", "ruin_probability_upper"]], 2)
        for warning in summary.grave_warnings(found):
            self.say("!", warning, style="yellow")

    def wrote(self, paths: list[Path]) -> None:
        if paths:
            self.say(
                Message("files_written", file=str(paths[0]), count=len(paths) - 1)
                if len(paths) > 1
                else Message("file_written", file=str(paths[0]))
            )

    def _data(self) -> None:
        self.say(*summary.data_read(self.found))

    def _warnings(self) -> None:
        self.listing("title_warnings", self.found.remarks.warnings, "yellow")


def show_comparison(comparison: Comparison) -> None:
    screen, steps = Screen(comparison.language), comparison.steps
    screen.say(
        Message("retention_moved", old=steps["retention"].iloc[0], new=steps["retention"].iloc[-1]), style="bold"
    )
    names = [
        name if status == "ok" else Message(f"status_{status}")
        for name, status in zip(steps["programme"], steps["status"], strict=True)
    ]
    shown = steps.assign(step=[Message(f"cause_{step}") for step in steps["step"]], programme=names)
    screen.table("steps", shown[["step", "programme", "retention", "change", "value"]], 2)
    screen.say(Message("steps_in_order"))
    screen.listing("title_warnings", comparison.warnings, "yellow")
