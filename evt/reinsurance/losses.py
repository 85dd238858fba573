"""The losses that a programme is applied to."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np
import pandas as pd

from evt.core.arrays import BoolArray, FloatArray, IntArray
from evt.reinsurance.payments import Payments

MOST_EXPENSES = 1 - 1e-9
"""The largest share of a claim that is expenses. Some loss is left, so that expenses can be shared pro rata to it."""
_MOST_BEND = 0.3  # beyond it Wilson and Hilferty's cube no longer rises throughout
_NEAR_LEVEL = 1.25  # up to this multiple of the last level, too few claims drop out to be worth filtering again


class Form(IntEnum):
    """What one row of losses stands for."""

    ONE_RISK = 0
    CATASTROPHE = 1
    """An event on many risks, none of which reaches a per-risk cover."""
    ATTRITIONAL = 2
    """A year's attritional losses, which only proportional treaties and covers of the year's total see."""


@dataclass(frozen=True, eq=False)
class Claims:
    """Losses with the risks that they fall on. An unknown sum insured is NaN. Without `form`, each is on one risk.

    A catastrophe falls on all the `exposed` risks, each of which has its share of such a loss as its own.
    `loss` is a claim's whole cost, and `expense_share` the share of it that is claims expenses, if there are any.
    That and `payments` have no default, so that no code drops them by oversight.
    """

    loss: FloatArray
    sum_insured: FloatArray
    classes: pd.Categorical | None = None
    form: IntArray | None = None
    exposed: "Claims | None" = None
    _: KW_ONLY
    payments: Payments
    expense_share: FloatArray | None

    @classmethod
    def of_amounts(cls, loss: FloatArray, payments: Payments, form: Form | None = None) -> "Claims":
        """Losses with no expenses, on risks of unknown size."""
        forms = None if form is None else np.full(len(loss), form, np.int8)
        return cls(loss, np.full(len(loss), np.nan), None, forms, payments=payments, expense_share=None)

    @classmethod
    def joined(cls, parts: Sequence["Claims"]) -> "Claims":
        if len(parts) == 1:
            return parts[0]
        classes = form = shares = None
        if any(part.classes is not None for part in parts):
            names = [np.full(len(p.loss), None) if p.classes is None else np.asarray(p.classes, object) for p in parts]
            classes = pd.Categorical(np.concatenate(names))
        if any(part.form is not None for part in parts):
            form = np.concatenate([np.zeros(len(p.loss), np.int8) if p.form is None else p.form for p in parts])
        if any(part.expense_share is not None for part in parts):
            shares = np.concatenate(
                [np.zeros(len(p.loss)) if p.expense_share is None else p.expense_share for p in parts]
            )
        loss = np.concatenate([part.loss for part in parts])
        exposed = next((part.exposed for part in parts if part.exposed), None)
        payments = Payments.joined([part.payments for part in parts], [len(part.loss) for part in parts])
        insured = np.concatenate([part.sum_insured for part in parts])
        return cls(loss, insured, classes, form, exposed, payments=payments, expense_share=shares)

    def take(self, rows: IntArray) -> "Claims":
        return Claims(
            self.loss.take(rows),
            self.sum_insured.take(rows) if self._insured else np.broadcast_to(np.nan, len(rows)),
            None if self.classes is None else self.classes[rows],
            None if self.form is None else self.form.take(rows),
            self.exposed,
            payments=self.payments.take(rows),
            expense_share=None if self.expense_share is None else self.expense_share.take(rows),
        )

    @property
    def indemnity(self) -> FloatArray:
        """Each claim without its expenses."""
        return self.loss if self.expense_share is None else self.loss * (1 - self.expense_share)

    def with_expenses(self, expenses: FloatArray) -> "Claims":
        """These claims, which have no expenses yet, with these added."""
        cost = self.loss + expenses
        return replace(self, loss=cost, expense_share=np.minimum(ratio(expenses, cost), MOST_EXPENSES))

    def paid_by(self, year: int) -> "Claims":
        """What has been paid of each claim by the end of this year, counted from 0."""
        if year >= self.payments.years - 1:
            return self
        payments = self.payments.until(year)
        return replace(self, loss=self.loss * payments.share_paid, payments=payments)

    def are(self, form: Form) -> BoolArray:
        if self.form is None:
            return np.full(len(self.loss), form == Form.ONE_RISK)
        return np.asarray(self.form == form)

    @cached_property
    def _insured(self) -> bool:
        return not np.isnan(self.sum_insured).all()


@dataclass(frozen=True, eq=False)
class Bundles:
    """Rows that each stand for the sum of `counts` small claims, drawn from `small` with `weights`.

    `normal_draws` has a standard normal number for each row, which sets how far its sum lies from the mean.
    """

    rows: IntArray
    counts: FloatArray
    normal_draws: FloatArray
    small: Claims
    weights: FloatArray

    def sums(self, amounts: FloatArray) -> FloatArray:
        """Each row's sum if the small claims cost `amounts`, from a shifted gamma fitted to three moments."""
        mean = float(self.weights @ amounts)
        gaps = amounts - mean
        variance = float(self.weights @ (gaps * gaps))
        if variance <= 1e-18 * mean**2:
            return self.counts * mean
        skewness = float(self.weights @ (gaps * gaps * gaps)) / variance**1.5
        # The Wilson-Hilferty approximation, expanded so that a skewness of 0 needs no special case.
        bend = np.clip(skewness / 6 / self._root_counts, -_MOST_BEND, _MOST_BEND)
        w = self.normal_draws - bend
        sums = self.counts * mean + variance**0.5 * self._root_counts * w * (1 + bend * w * (1 + bend * w / 3))
        return np.asarray(np.maximum(sums, 0.0))

    def ceded(self, loss: FloatArray, demand: FloatArray) -> FloatArray:
        """The part of each bundled row of `loss` that is ceded, if a treaty takes `demand` of each small claim."""
        kept = ratio(self.sums(self.small.loss - demand), self.sums(self.small.loss))
        return np.asarray(loss[self.rows] * (1 - kept.clip(max=1.0)))

    def share_of_cost(self, amounts: FloatArray) -> float:
        """The mean of these `amounts`, one for each small claim, over the mean small claim."""
        mean = float(self.weights @ self.small.loss)
        return float(self.weights @ amounts) / mean if mean else 0.0

    @cached_property
    def largest(self) -> float:
        """The largest of the small claims."""
        return float(self.small.loss.max())

    @cached_property
    def _root_counts(self) -> FloatArray:
        return np.sqrt(self.counts)


@dataclass(frozen=True, eq=False)
class Years:
    """Claims in order of time. `year` counts from 0; claims of one event share an `event` number, others have -1.

    `stands_for` is the number of claims in each row, where that is neither one nor told by the `bundles`.
    """

    claims: Claims
    year: IntArray
    years: int
    event: IntArray | None = None
    bundles: tuple[Bundles, ...] = ()
    stands_for: FloatArray | None = None

    @classmethod
    def one_a_year(cls, claims: Claims) -> "Years":
        return cls(claims, np.arange(len(claims.loss)), len(claims.loss))

    def with_losses(self, loss: FloatArray) -> "Years":
        return self.with_claims(replace(self.claims, loss=loss), self.bundles)

    def with_claims(self, claims: Claims, bundles: tuple[Bundles, ...]) -> "Years":
        """The same rows at other amounts. What was worked out from the rows alone is kept."""
        changed = replace(self, claims=claims, bundles=bundles)
        vars(changed).update(single=self.single, events=self.events)
        return changed

    def paid_by(self, year: int) -> "Years":
        """What has been paid of each claim by the end of this year after its own, counted from 0."""
        if (claims := self.claims.paid_by(year)) is self.claims:
            return self
        bundles = tuple(replace(each, small=each.small.paid_by(year)) for each in self.bundles)
        for whole, paid in zip(self.bundles, bundles, strict=True):
            claims.loss[whole.rows] = self.claims.loss[whole.rows] * whole.share_of_cost(paid.small.loss)
        return self.with_claims(claims, bundles)

    def reaching(self, level: float) -> tuple[IntArray, FloatArray, IntArray]:
        """The rows of the single claims above this level and of some just below it, their losses and their years.

        A search asks for ever higher levels, so the last answer either serves again or is where the next is looked for.
        """
        last_level, found = self._last_reached[0] if self._last_reached else (np.inf, None)
        if found is None or level < last_level:
            rows = np.flatnonzero((self.claims.loss > level) & self.single)
            found = rows, self.claims.loss.take(rows), self.year.take(rows)
        elif level <= _NEAR_LEVEL * last_level:
            return found
        else:
            kept = np.flatnonzero(found[1] > level)
            found = found[0].take(kept), found[1].take(kept), found[2].take(kept)
        self._last_reached[:] = [(level, found)]
        return found

    @cached_property
    def _last_reached(self) -> list[tuple[float, tuple[IntArray, FloatArray, IntArray]]]:
        return []

    @cached_property
    def as_counted(self) -> dict[object, tuple["Subject", FloatArray | float]]:
        """A cache of these years as each kind of treaty counts them."""
        return {}

    def totals(self, amounts: FloatArray, rows: IntArray | slice = slice(None)) -> FloatArray:
        return np.bincount(self.year[rows], amounts, self.years).astype(float, copy=False)

    @cached_property
    def gross(self) -> FloatArray:
        return self.totals(self.claims.loss)

    @cached_property
    def single(self) -> BoolArray:
        """The rows that are one claim on one risk."""
        single = self.claims.are(Form.ONE_RISK)
        for bundles in self.bundles:
            single[bundles.rows] = False
        return single

    @cached_property
    def claims_in_each(self) -> FloatArray:
        """The number of claims in each row; infinite for a catastrophe, which meets any minimum number of risks."""
        counts = np.ones(len(self.year)) if self.stands_for is None else self.stands_for.copy()
        for bundles in self.bundles:
            counts[bundles.rows] = bundles.counts
        return np.where(self.claims.are(Form.CATASTROPHE), np.inf, counts)

    @cached_property
    def events(self) -> tuple[IntArray, IntArray, FloatArray]:
        """The rows in events, each one's event numbered from 0 in order of time, and the claims in each event."""
        rows = np.flatnonzero(self.event >= 0) if self.event is not None else np.empty(0, int)
        number = pd.factorize(self.event[rows])[0] if self.event is not None else rows
        return rows, number, np.bincount(number, self.claims_in_each[rows]).astype(float)


@dataclass(frozen=True, eq=False)
class Subject:
    """What reaches a treaty of the `years`: the `claims`, the `bundles` among them, and each year's `total`."""

    years: Years
    claims: Claims
    bundles: tuple[Bundles, ...]
    total: FloatArray


@dataclass(frozen=True, eq=False)
class Recovery:
    """What one treaty pays each year and, if asked for, on the claims in `rows`.

    `reinstated` is the year's reinstatement premium as a multiple of the treaty's premium. Where they differ from
    `yearly`, `undiscounted` is its nominal amount, and `counted` what counts towards the limits as they are written.
    """

    yearly: FloatArray
    reinstated: FloatArray | None = None
    rows: IntArray | slice | None = None
    amounts: FloatArray | None = None
    undiscounted: FloatArray | None = None
    counted: FloatArray | None = None

    @classmethod
    def joined(cls, parts: Sequence["Recovery"]) -> "Recovery":
        """The years of all parts, without their claims."""
        names = ("yearly", "reinstated", "undiscounted", "counted")
        known = (name for name in names if getattr(parts[0], name) is not None)
        return cls(**{name: np.concatenate([getattr(part, name) for part in parts]) for name in known})

    @property
    def nominal(self) -> FloatArray:
        return self.yearly if self.undiscounted is None else self.undiscounted


def ratio(part: FloatArray, whole: FloatArray) -> FloatArray:
    """part / whole, or 0 where whole is 0."""
    return np.divide(part, whole, out=np.zeros(len(whole)), where=whole > 0)
