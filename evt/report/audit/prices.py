"""The live sheet that takes each treaty from its burning cost to its expected loss, and from that to its price."""

import math

import pandas as pd

from evt.core.messages import Message
from evt.projection.bridge import steps_in
from evt.projection.engines.engine import Cover
from evt.report.audit.burning_cost import Past
from evt.report.audit.formulas import ONE, Formula, added, greater
from evt.report.audit.inputs import InputsSheet
from evt.report.audit.sheet import LiveSheet
from evt.report.audit.treaties import LiveTreaty
from evt.study.findings import Reviewed
from evt.study.stages.layers import SectionCovers

_OF_THE_PRICE = ("sd", "reinstated", "priced_by", "multiplier", "premium", "reinstatement_premium", "commission")
_EXPENSES = ("acquisition_expense", "admin_expense")


class PricesSheet:
    """Has a row for each treaty and for each line's gross claims. The lists hold the cells that the account adds up."""

    def __init__(self, found: Reviewed, inputs: InputsSheet) -> None:
        self._found, self._inputs = found, inputs
        self._bridge = (row for _, row in found.review.bridge.iterrows())
        self._steps = steps_in(found.review.bridge)[1:]  # the live burning cost is of claims that are developed already
        columns = ("terms", "burning_cost", *self._steps, "expected_loss", *_OF_THE_PRICE)
        self._at = {name: place for place, name in enumerate(columns)}
        notes = [Message(f"note_prices_{name}") for name in ("steps", "curve", "margins", "share")]
        notes[1:1] = [Message(f"bridge_{name}") for name in self._steps]
        if any(line.inputs.claims and line.inputs.claims.history.development for line in found.lines):
            notes.append(Message("note_burning_cost"))
        self.sheet = LiveSheet(Message("sheet_prices").text(inputs.language), Message("about_prices"), notes)
        self.sheet.put_row(0, [Message(f"col_{name}") for name in columns], "header")
        self.premiums: list[Formula] = []
        self.expenses: list[Formula] = []
        self.claims: list[Formula] = []
        self.ceded: list[Formula] = []
        self.commissions: list[Formula] = []
        self.recoveries: list[Formula] = []

    def add(self, section: SectionCovers, past: Past | None) -> None:
        left = self._premium(section)
        for position, live in enumerate(LiveTreaty.all_of(section, self._inputs)):
            row, cover = len(self.sheet.rows), section.priced.covers[position]
            loss = self._expected(row, section, live.words, past.costs[position] if past else None)
            self.recoveries.append(loss)
            premium = self._price(row, live, cover, loss, left, section)
            left = left and left - premium
        if section.name is not None:
            gross = Message("all_claims_gross").text(self._inputs.language)
            self.claims.append(self._expected(len(self.sheet.rows), section, gross, past.costs[-1] if past else None))

    def _premium(self, section: SectionCovers) -> Formula | None:
        """The cell of a line's premium, if it has one."""
        if section.line is None or math.isnan(section.premium):
            return None
        company, cell = section.line.study.company, self._inputs.cell
        self.premiums.append(premium := cell(section.name, "company.premium", section.premium))
        rates = [cell(section.name, f"company.{key}", getattr(company, key), "percent") for key in _EXPENSES]
        self.expenses.append(premium * added(rates))
        return premium

    def _expected(self, row: int, section: SectionCovers, words: str, burning: Formula | None) -> Formula:
        steps: pd.Series = next(self._bridge)
        line = section.name or Message("whole_account").label(self._inputs.language)
        self.sheet.put(row, 0, f"{line}: {words}" if self._found.by_line else words, "text")
        parts = [self.sheet.put(row, 1, burning)]
        parts += [self.sheet.put(row, self._at[name], float(steps.get(name, math.nan))) for name in self._steps]
        whole = added(parts)
        is_live = whole.equals(steps["projected"])
        return self.sheet.put(
            row, self._at["expected_loss"], whole if is_live else float(steps["projected"]), is_bold=True
        )

    def _price(
        self, row: int, live: LiveTreaty, cover: Cover, loss: Formula, left: Formula | None, section: SectionCovers
    ) -> Formula:
        """Write the treaty's price, and return the cell of its premium. `left` is the premium that reaches it."""
        put, price, treaty = self.sheet.put, cover.price, cover.treaty
        reinstated = put(
            row, self._at["reinstated"], None if treaty.proportional else cover.recoveries.reinstated, "percent"
        )
        premium: Formula | float
        if treaty.proportional:
            share = price.premium / left.value if left and left.value > 0 else math.nan
            way, premium = "share", left * put(row, self._at["multiplier"], share, "factor") if left else price.premium
        elif treaty.is_quoted:
            way, premium = "quote", live.term("premium", price.premium)
        elif at_margins := self._at_margins(row, live, cover, loss, reinstated, section):
            way, premium = "margins", at_margins
        else:
            multiple = cover.outlay / loss.value if loss.value else math.nan
            way = "curve" if any(each.code == "price_from_quotes" for each in price.assumptions) else "multiple"
            premium = loss * put(row, self._at["multiplier"], multiple, "factor") / (ONE + reinstated)
        if isinstance(premium, Formula) and not premium.equals(price.premium):
            premium = price.premium
        put(row, self._at["priced_by"], Message(f"priced_by_{way}"), "text")
        paid = put(row, self._at["premium"], premium, is_bold=True)
        self.ceded.append(paid)
        if cover.recoveries.reinstated:
            self.ceded.append(put(row, self._at["reinstatement_premium"], paid * reinstated))
        if price.commission and price.premium > 0:
            rate = live.term("commission", price.commission / price.premium, "percent")
            self.commissions.append(put(row, self._at["commission"], paid * rate))
        return paid

    def _at_margins(
        self, row: int, live: LiveTreaty, cover: Cover, loss: Formula, reinstated: Formula, section: SectionCovers
    ) -> Formula | None:
        """The premium at the market's assumed margins, if that is how it was priced."""
        codes = {each.code for each in cover.price.assumptions}
        market = (section.line.study if section.line else self._found.study).market
        if "price_assumed" not in codes or market.margin_factor != 1:
            return None
        loading, sd_loading, least = (
            self._inputs.cell(section.name, f"market.{key}", getattr(market, key), "percent")
            for key in ("loading", "sd_loading", "minimum_rate_on_line")
        )
        sd = self.sheet.put(
            row, self._at["sd"], cover.recoveries.sd_capped if "sd_capped" in codes else cover.recoveries.sd
        )
        loaded = (loss * (ONE + loading) + sd_loading * sd) / (ONE + reinstated)
        return greater(loaded, least * live.placed(live.limit or live.priority)) if cover.treaty.stacks else loaded
