"""The claims that a programme is applied to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from evt.arrays import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Claims:
    """Losses with the risks that they fall on. An unknown sum insured is NaN."""

    loss: FloatArray
    sum_insured: FloatArray
    classes: pd.Categorical | None = None

    def take(self, rows: IntArray) -> "Claims":
        insured = self.sum_insured.take(rows) if self._insured else np.broadcast_to(np.nan, len(rows))
        return Claims(self.loss.take(rows), insured, None if self.classes is None else self.classes[rows])

    @cached_property
    def _insured(self) -> bool:
        return not np.isnan(self.sum_insured).all()


@dataclass(frozen=True, eq=False)
class Bundles:
    """Rows that each stand for the sum of `counts` small claims, drawn from `small` with `weights`.

    `luck` is a standard normal number for each row: how large the sum turned out.
    """

    rows: IntArray
    counts: FloatArray
    luck: FloatArray
    small: Claims
    weights: FloatArray

    def sums(self, amounts: FloatArray) -> FloatArray:
        """Each row's sum if the small claims cost `amounts`: a gamma law with its first three moments."""
        mean = float(self.weights @ amounts)
        gaps = amounts - mean
        variance = float(self.weights @ (gaps * gaps))
        if variance <= 1e-18 * mean**2:
            return self.counts * mean
        root, z = self._roots, self.luck
        c = np.clip(float(self.weights @ (gaps * gaps * gaps)) / variance**1.5 / 6 / root, -0.3, 0.3)
        w = z - c  # Wilson and Hilferty's cube, written so that no skewness is no special case
        return np.asarray(
            np.maximum(self.counts * mean + variance**0.5 * root * w * (1 + c * w * (1 + c * w / 3)), 0.0)
        )

    @cached_property
    def _roots(self) -> FloatArray:
        return np.sqrt(self.counts)


@dataclass(frozen=True, eq=False)
class Years:
    """Claims in order of time. `year` counts from 0; claims of one event share an `event` number, others have -1."""

    claims: Claims
    year: IntArray
    years: int
    event: IntArray | None = None
    bundles: Bundles | None = None

    def totals(self, amounts: FloatArray, rows: IntArray | slice = slice(None)) -> FloatArray:
        return np.bincount(self.year[rows], amounts, self.years).astype(float, copy=False)

    @cached_property
    def gross(self) -> FloatArray:
        return self.totals(self.claims.loss)

    @cached_property
    def single(self) -> np.ndarray:
        """False for the rows that are bundles."""
        single = np.ones(len(self.year), bool)
        if self.bundles is not None:
            single[self.bundles.rows] = False
        return single

    @cached_property
    def events(self) -> tuple[IntArray, IntArray, FloatArray]:
        """The rows in events, each one's event numbered from 0 in order of time, and the claims in each event."""
        rows = np.flatnonzero(self.event >= 0) if self.event is not None else np.empty(0, int)
        number = pd.factorize(self.event[rows])[0] if self.event is not None else rows
        counts = np.ones(len(self.year))
        if self.bundles is not None:
            counts[self.bundles.rows] = self.bundles.counts
        return rows, number, np.bincount(number, counts[rows]).astype(float)
