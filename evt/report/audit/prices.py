"""The live sheet that takes each treaty from its burning cost to its expected loss, and from that to its price."""

import math

import pandas as pd

from evt.core.messages import Message
from evt.projection.bridge import STEPS
from evt.projection.engines.engine import Cover
from evt.report.audit.burning_cost import Past
from evt.report.audit.formulas import ONE, Formula, added, greater
from evt.report.audit.inputs import InputsSheet
from evt.report.audit.sheet import LiveSheet
from evt.report.audit.treaties import LiveTreaty
from evt.study.findings import Reviewed
from evt.study.stages.layers import SectionCovers

_STEPS = STEPS[1:]  # the live burning cost is of claims that are developed already
_OF_THE_PRICE = ("sd", "reinstated", "priced_by", "multiplier", "premium", "reinstatement_premium", "commission")
_COLUMNS = ("terms", "burning_cost", *_STEPS, "expected_loss", *_OF_THE_PRICE)
_EXPENSES = ("acquisition_expense", "admin_expense")
_AT = {name: place for place, name in enumerate(_COLUMNS)}


class PricesSheet:
    """Has a row for each treaty and for each line's gross claims. The lists hold the cells that the account adds up."""

    def __init__(self, found: Reviewed, inputs: InputsSheet) -> None:
        self._found, self._inputs = found, inputs
        self._bridge = (row for _, row in found.review.bridge.iterrows())
        notes = [Message(f"note_prices_{name}") for name in ("steps", "curve", "margins", "share")]
        notes[1:1] = [Message(f"bridge_{name}") for name in _STEPS]
        if any(line.inputs.claims and line.inputs.claims.history.development for line in found.lines):
            notes.append(Message("note_burning_cost"))
        self.sheet = LiveSheet(Message("sheet_prices").text(inputs.language), Message("about_prices"), notes)
        self.sheet.put_row(0, [Message(f"col_{name}") for name in _COLUMNS], "header")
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
        parts += [self.sheet.put(row, _AT[name], float(steps.get(name, math.nan))) for name in _STEPS]
        whole = added(parts)
        is_live = whole.equals(steps["projected"])
        return self.sheet.put(row, _AT["expected_loss"], whole if is_live else float(steps["projected"]), is_bold=True)

    def _price(
        self, row: int, live: LiveTreaty, cover: Cover, loss: Formula, left: Formula | None, section: SectionCovers
    ) -> Formula:
        """Write the treaty's price, and return the cell of its premium. `left` is the premium that reaches it."""
        put, price, treaty = self.sheet.put, cover.price, cover.treaty
        reinstated = put(
            row, _AT["reinstated"], None if treaty.proportional else cover.recoveries.reinstated, "percent"
        )
        premium: Formula | float
        if treaty.proportional:
            share = price.premium / left.value if left and left.value > 0 else math.nan
            way, premium = "share", left * put(row, _AT["multiplier"], share, "factor") if left else price.premium
        elif treaty.is_quoted:
            way, premium = "quote", live.term("premium", price.premium)
        elif at_margins := self._at_margins(row, live, cover, loss, reinstated, section):
            way, premium = "margins", at_margins
        else:
            multiple = cover.outlay / loss.value if loss.value else math.nan
            way = "curve" if any(each.code == "price_from_quotes" for each in price.assumptions) else "multiple"
            premium = loss * put(row, _AT["multiplier"], multiple, "factor") / (ONE + reinstated)
        if isinstance(premium, Formula) and not premium.equals(price.premium):
            premium = price.premium
        put(row, _AT["priced_by"], Message(f"priced_by_{way}"), "text")
        paid = put(row, _AT["premium"], premium, is_bold=True)
        self.ceded.append(paid)
        if cover.recoveries.reinstated:
            self.ceded.append(put(row, _AT["reinstatement_premium"], paid * reinstated))
        if price.commission and price.premium > 0:
            rate = live.term("commission", price.commission / price.premium, "percent")
            self.commissions.append(put(row, _AT["commission"], paid * rate))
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
        sd = self.sheet.put(row, _AT["sd"], cover.recoveries.sd_capped if "sd_capped" in codes else cover.recoveries.sd)
        loaded = (loss * (ONE + loading) + sd_loading * sd) / (ONE + reinstated)
        return greater(loaded, least * live.placed(live.limit or live.priority)) if cover.treaty.stacks else loaded
