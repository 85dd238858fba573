"""Each treaty's terms as cells of the Inputs sheet, and what it takes of a claim or a year as a formula of them."""

import math
from dataclasses import dataclass

import numpy as np

from evt.reinsurance.programme import describe
from evt.reinsurance.treaties import BaseTreaty, QuotaShare, Surplus
from evt.report.audit.formulas import Formula, greater, lesser, when
from evt.report.audit.inputs import InputsSheet
from evt.report.audit.sheet import Style
from evt.study.stages.layers import SectionCovers


@dataclass(frozen=True, eq=False)
class LiveTreaty:
    """The treaty that is `number` in the programme of this `line`."""

    treaty: BaseTreaty
    number: int
    line: str | None
    inputs: InputsSheet
    index_factor: float

    @classmethod
    def all_of(cls, section: SectionCovers, inputs: InputsSheet) -> list["LiveTreaty"]:
        numbered = enumerate(section.priced.programme, 1)
        return [cls(each, n, section.name, inputs, each.index_factor(section.payments)) for n, each in numbered]

    @property
    def words(self) -> str:
        return describe((self.treaty,), self.inputs.language)

    def term(self, name: str, value: float, style: Style = "money") -> Formula:
        return self.inputs.cell(self.line, f"proposed[{self.number}].{name}", value, style, self.words)

    def indexed(self, name: str, value: float) -> Formula:
        """A term of money as it ends up under any index clause."""
        written = self.term(name, value)
        return written * self.term("index_factor", self.index_factor, "factor") if self.treaty.is_indexed else written

    @property
    def priority(self) -> Formula:
        return self.indexed("priority", self.treaty.level)

    @property
    def limit(self) -> Formula | None:
        return self.indexed("limit", self.treaty.width) if self.treaty.width < math.inf else None

    def layer_of(self, loss: Formula) -> Formula:
        excess = greater(loss - self.priority, 0)
        return excess if self.limit is None else lesser(excess, self.limit)

    def placed(self, amount: Formula) -> Formula:
        share = self.treaty.share_placed
        return amount if share == 1 else amount * self.term("placed", share, "percent")

    def paid_in_a_year(self, asked: Formula) -> Formula:
        """What it pays of the year's losses to the layer, after its aggregate terms."""
        if self.treaty.yearly_deductible:
            asked = greater(asked - self.indexed("aggregate_deductible", self.treaty.yearly_deductible), 0)
        reinstatements, aggregate = (
            getattr(self.treaty, "reinstatements", None),
            getattr(self.treaty, "aggregate_limit", math.inf),
        )
        if reinstatements is not None and self.limit:
            asked = lesser(asked, (self.term("reinstatements", len(reinstatements), "plain") + 1) * self.limit)
        if aggregate < math.inf:
            asked = lesser(asked, self.indexed("aggregate_limit", aggregate))
        return self.placed(asked)

    def share_of(self, loss: Formula, insured: Formula | None) -> Formula | None:
        """The share of each claim that a proportional treaty takes; None where no formula here gives it."""
        treaty = self.treaty
        if isinstance(treaty, QuotaShare):
            share = self.term("ceded", treaty.level, "percent")
            share = Formula(share.text, np.full(len(loss.value), share.value))
            if treaty.needs_sums_insured and treaty.limit and insured:
                limit = self.term("limit", treaty.limit)
                share = share * limit / greater(insured, limit)
            if treaty.loss_limit is not None and treaty.loss_limit < math.inf:
                limit = self.term("loss_limit", treaty.loss_limit)
                share = share * limit / greater(loss, limit)
            return share
        if isinstance(treaty, Surplus) and insured and not treaty.table_of_lines:
            line = self.term("line", treaty.level)
            above = insured - line
            if treaty.capacity < math.inf:
                above = lesser(above, self.term("lines", treaty.capacity - 1, "plain") * line)
            return when(insured.above(line), above / insured, 0)
        return None
