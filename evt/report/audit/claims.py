"""The live sheet of a line's claims: each one as if it happened next year, and what each treaty takes of it."""

import numpy as np
import pandas as pd

from evt.core.arrays import BoolArray
from evt.core.messages import Message
from evt.experience.claims import Claims
from evt.projection.past_years import listed_years
from evt.reinsurance.counting import asked as asked_of
from evt.reinsurance.losses import ratio
from evt.reinsurance.payments import Payments
from evt.reinsurance.programme import walk
from evt.report.audit.formulas import ONE, Formula, added, count_if, sum_if, when
from evt.report.audit.sheet import Column, LiveSheet
from evt.report.audit.treaties import LiveTreaty

UNDATED = "–"
_FEWEST_LISTED, _MOST_LISTED = 1000, 5000
_BELOW_THE_PRIORITY = 0.5  # claims from this share of the lowest priority are listed, so that it can be lowered


class ClaimsSheet:
    """The first `listed` rows are one claim each, the largest first. After them a row for each year has all the rest.

    `asked` has, for each treaty, the column of what it takes before its aggregate terms; None if it has no formula.
    `cost` is `as_if` with any claims expenses.
    """

    def __init__(
        self,
        sheet: LiveSheet,
        listing: Claims,
        payments: Payments,
        treaties: list[LiveTreaty],
        years: Column,
        factors: Column,
    ) -> None:
        self.sheet, self._treaties = sheet, treaties
        past, table, _ = listed_years(listing, payments, as_if=True)
        self._claims, self._year = past.claims, past.year
        table = table.assign(as_read=listing.table["amount"], insured_as_read=listing.table["sum_insured"])
        table = table.assign(price=listing.price_factors(table), event=past.event)
        self._single = _single_claims(table, treaties)
        order = np.argsort(-table["as_if"].to_numpy()[self._single], kind="stable")
        own, rest = table[self._single].iloc[order], table[~self._single]
        self._rest_years, counts = np.unique(past.year[~self._single], return_counts=True)
        self.listed, self.largest_unlisted = len(own), float(rest["as_if"].max()) if len(rest) else 0.0
        self._add_identities(own, counts)
        in_years = np.append(past.year[self._single][order], self._rest_years)
        self.year = sheet.add_column(Message("col_year"), years.values[in_years], style="plain")
        self._add_amounts(own, self._of_the_rest((table["as_if"] / table["price"]).to_numpy()), years, factors)
        self.cost = self.as_if
        self._expenses: Column | None = None
        if "expenses" in table:
            self._add_expenses(own, self._of_the_rest(self._claims.loss - self._claims.indemnity))
        self._insured = self._add_sums_insured(own) if any(t.treaty.needs_sums_insured for t in treaties) else None
        self._event = self._add_events(own) if any(t.treaty.acts_on == "event" for t in treaties) else None
        self.asked = self._add_treaties()

    def _of_the_rest(self, amounts: np.ndarray) -> np.ndarray:
        """The sum of each year's amounts that are not listed one by one."""
        return np.bincount(self._year[~self._single], amounts[~self._single])[self._rest_years]

    def _add_identities(self, own: pd.DataFrame, counts: np.ndarray) -> None:
        is_ibnr = own["late"] if "late" in own else pd.Series(False, own.index)
        names = pd.Series(own.get("claim"), own.index, dtype=object).mask(is_ibnr, "IBNR")
        others = [Message("other_claims", count=count) for count in counts]
        self.sheet.add_column(Message("col_claim"), names.tolist(), others, style="text")
        self.sheet.add_column(Message("col_row"), own["row"].mask(is_ibnr).tolist(), style="plain")

    def _add_amounts(self, own: pd.DataFrame, rest: np.ndarray, years: Column, factors: Column) -> None:
        developed = own["as_if"] / own["price"]
        recorded = own["as_read"].mask(own["late"], developed) if "late" in own else own["as_read"]
        amount = self.sheet.add_column(Message("col_amount"), recorded.tolist(), rest, style="money").each()
        growth = (developed / recorded).to_numpy(float)
        if not np.allclose(growth, 1):
            column = self.sheet.add_column(
                Message("col_development_factor"), growth, np.ones(len(rest)), style="factor"
            )
            amount = amount * column.each()
        factor = sum_if(years.whole(), self.year.each(), factors.whole())
        self._factor = self.sheet.add_column(Message("col_factor"), factor, style="factor")
        self.as_if = self.sheet.add_column(Message("col_as_if_adjusted"), amount * self._factor.each(), style="money")

    def _add_expenses(self, own: pd.DataFrame, rest: np.ndarray) -> None:
        """Expenses are a share of the loss, and so follow its inflation and development."""
        shares = (own["expenses"] / own["as_read"]).to_numpy(float)
        of_rest = ratio(rest, self._of_the_rest(self._claims.indemnity))
        share = self.sheet.add_column(Message("col_expenses_to_loss"), shares, of_rest, style="percent")
        self._expenses = self.sheet.add_column(Message("col_expenses"), self.as_if.each() * share.each(), style="money")
        self.cost = self.sheet.add_column(Message("col_cost"), self.as_if.each() + self._expenses.each(), style="money")

    def _add_sums_insured(self, own: pd.DataFrame) -> Formula:
        """A sum insured of the claim's own year is inflated with it. One from today's policies is not."""
        stays = np.isclose(own["sum_insured"], own["insured_as_read"]) & (own["price"] != 1)
        base = own["sum_insured"].where(stays, own["sum_insured"] / own["price"])
        given = self.sheet.add_column(Message("col_sum_insured"), base.tolist(), style="money")
        rows = [
            given.at(row) if own_stays else given.at(row) * self._factor.at(row) for row, own_stays in enumerate(stays)
        ]
        return self.sheet.add_column(Message("col_as_if_insured"), rows, style="money").each()

    def _add_events(self, own: pd.DataFrame) -> Column:
        """Every event has a number, and so has every claim that is in none."""
        alone = (own["event"] < 0).to_numpy()
        numbers = pd.factorize(np.where(alone, -1 - np.arange(len(own)), own["event"]))[0] + 1
        return self.sheet.add_column(Message("col_event"), numbers.tolist(), style="plain")

    def _add_treaties(self) -> list[Column | None]:
        asked: list[Column | None] = []
        loss, expenses, insured, live = self.cost, self._expenses, self._insured, iter(self._treaties)
        for stage, seen in walk(tuple(each.treaty for each in self._treaties), self._claims):
            own, taken, with_expenses = [next(live) for _ in stage], [], []
            for treaty in own:
                view = self._add_counted(treaty, loss, expenses)
                if treaty.treaty.proportional:
                    paid, counts = asked_of(treaty.treaty, seen), self._of_the_rest(seen.loss)
                    if treaty.treaty.expenses == "excluded":
                        counts = self._of_the_rest(seen.indemnity)
                    column, insured = self._add_share(treaty, view, insured, ratio(self._of_the_rest(paid), counts))
                else:
                    column = self._add_layer(treaty, view)
                if column and expenses and treaty.treaty.expenses == "pro_rata":
                    whole = when(view.each().above(0), column.each() * loss.each() / view.each(), 0)
                    column = self.sheet.add_column(Message("col_with_expenses"), whole, style="money")
                asked.append(column)
                taken += [treaty.placed(column.each())] if column else []
                with_expenses += taken[-1:] if column and treaty.treaty.expenses != "excluded" else []
            if taken and any(each.treaty.acts_on != "year" for each in self._treaties[len(asked) :]):
                if expenses and with_expenses:
                    kept = when(loss.each().above(0), ONE - added(with_expenses) / loss.each(), 0)
                    expenses = self.sheet.add_column(Message("col_net_expenses"), expenses.each() * kept, style="money")
                loss = self.sheet.add_column(Message("col_net"), loss.each() - added(taken), style="money")
        return asked

    def _add_counted(self, treaty: LiveTreaty, cost: Column, expenses: Column | None) -> Column:
        """The column to which the treaty's terms apply."""
        if expenses is None or treaty.treaty.expenses == "included":
            return cost
        if cost is self.cost:
            return self.as_if
        return self.sheet.add_column(Message("col_net_loss"), cost.each() - expenses.each(), style="money")

    def _add_share(
        self, treaty: LiveTreaty, loss: Column, insured: Formula | None, of_rest: np.ndarray
    ) -> tuple[Column | None, Formula | None]:
        """The column of what a proportional treaty takes, and the sums insured that it leaves."""
        formula = treaty.share_of(loss.each(self.listed), insured)
        if formula is None:
            return None, insured
        share = self.sheet.add_column(Message("col_share_ceded"), formula, of_rest, style="percent")
        column = self.sheet.add_column(treaty.words, loss.each() * share.each(), style="money")
        return column, insured and insured * (ONE - share.each(self.listed))

    def _add_layer(self, treaty: LiveTreaty, loss: Column) -> Column | None:
        claim, nothing = loss.each(self.listed), np.zeros(len(self._rest_years))
        if treaty.treaty.is_per_risk_layer:
            return self.sheet.add_column(treaty.words, treaty.layer_of(claim), nothing, style="money")
        if treaty.treaty.acts_on != "event" or self._event is None:
            return None
        events, own = self._event.whole(), self._event.each()
        whole = self.sheet.add_column(
            Message("col_event_total"), sum_if(events, own, loss.whole(self.listed)), style="money"
        )
        risks = treaty.term("minimum_risks", treaty.treaty.fewest_risks, "plain")
        part = when(whole.each().above(0), treaty.layer_of(whole.each()) * claim / whole.each(), 0)
        return self.sheet.add_column(
            treaty.words, when(count_if(events, own).at_least(risks), part, 0), nothing, style="money"
        )


def _single_claims(table: pd.DataFrame, treaties: list[LiveTreaty]) -> BoolArray:
    """Mark the largest claims, with all that come near a priority, and those of the events that are as large."""
    amounts = table["as_if"]
    priorities = [each.treaty.level for each in treaties if each.treaty.stacks and each.treaty.acts_on != "year"]
    near = int((amounts >= _BELOW_THE_PRIORITY * min(priorities, default=np.inf)).sum())
    single = amounts.rank(method="first", ascending=False) <= np.clip(near, _FEWEST_LISTED, _MOST_LISTED)
    least = amounts[single].min()
    if any(each.treaty.acts_on == "event" for each in treaties):
        in_large_event = (table["event"] >= 0) & (amounts.groupby(table["event"]).transform("sum") >= least)
        single |= in_large_event & (in_large_event.sum() <= _MOST_LISTED)
    return np.asarray(single)
