"""The losses that a programme is applied to."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np
import pandas as pd

from evt.core.arrays import BoolArray, FloatArray, IntArray
from evt.reinsurance.payments import UNTIMED, Payments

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
    `payments` has no default, so that no code drops it by oversight.
    """

    loss: FloatArray
    sum_insured: FloatArray
    classes: pd.Categorical | None = None
    form: IntArray | None = None
    exposed: "Claims | None" = None
    _: KW_ONLY
    payments: Payments

    @classmethod
    def joined(cls, parts: Sequence["Claims"]) -> "Claims":
        if len(parts) == 1:
            return parts[0]
        classes = form = None
        if any(part.classes is not None for part in parts):
            names = [np.full(len(p.loss), None) if p.classes is None else np.asarray(p.classes, object) for p in parts]
            classes = pd.Categorical(np.concatenate(names))
        if any(part.form is not None for part in parts):
            form = np.concatenate([np.zeros(len(p.loss), np.int8) if p.form is None else p.form for p in parts])
        loss = np.concatenate([part.loss for part in parts])
        exposed = next((part.exposed for part in parts if part.exposed), None)
        payments = next((part.payments for part in parts if part.payments.shares), UNTIMED)
        insured = np.concatenate([part.sum_insured for part in parts])
        return cls(loss, insured, classes, form, exposed, payments=payments)

    def take(self, rows: IntArray) -> "Claims":
        insured = self.sum_insured.take(rows) if self._insured else np.broadcast_to(np.nan, len(rows))
        classes = None if self.classes is None else self.classes[rows]
        form = None if self.form is None else self.form.take(rows)
        return Claims(self.loss.take(rows), insured, classes, form, self.exposed, payments=self.payments)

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
        """The same rows at other amounts. What was worked out from the rows alone is kept."""
        changed = replace(self, claims=replace(self.claims, loss=loss))
        vars(changed).update(single=self.single, events=self.events)
        return changed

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

    `reinstated` is the year's reinstatement premium as a multiple of the treaty's premium.
    """

    yearly: FloatArray
    reinstated: FloatArray | None = None
    rows: IntArray | slice | None = None
    amounts: FloatArray | None = None


def ratio(part: FloatArray, whole: FloatArray) -> FloatArray:
    """part / whole, or 0 where whole is 0."""
    return np.divide(part, whole, out=np.zeros(len(whole)), where=whole > 0)
