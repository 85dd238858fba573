"""What a claims model is fitted to, and the fit that comes of it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from evt.arrays import BoolArray, FloatArray
from evt.projection.fitting.frequency import CountFit
from evt.projection.fitting.regression import FLAT, PROPORTIONAL, Slope
from evt.projection.fitting.sizes import SizeFit
from evt.projection.model.claims_model import ClaimsModel
from evt.projection.model.severity import Severity
from evt.tables.claims import Claims
from evt.tables.policies import Policies
from evt.tail.gpd import GPDFit


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a model is fitted to.

    `tail` is the fit to the as-if amounts; `by_class` keeps classes apart in the portfolio.
    """

    claims: Claims | None
    policies: Policies | None
    tail: GPDFit | None
    premium: float | None = None
    by_class: bool = False

    def risks(self) -> pd.DataFrame | None:
        """Next year's risks: the policies, or failing them the risks that had claims."""
        if self.policies is not None:
            latest = self.policies.latest
            factor = self.claims.history.portfolio_factor if self.claims else 1.0
            return latest.assign(sum_insured=latest["sum_insured"] * factor)
        if self.claims is None or self.claims.table["sum_insured"].isna().all():
            return None
        table = self.claims.table
        return table[[name for name in ("class",) if name in table]].assign(sum_insured=sums_insured(table), count=1.0)


@dataclass(frozen=True, eq=False)
class SeverityFit:
    """`exposure` is each past year's expected number of claims as a share of next year's, where the risks tell it."""

    severity: Severity
    size: SizeFit
    size_slope: Slope = PROPORTIONAL
    chance_slope: Slope = FLAT
    exposure: pd.Series | None = None


@dataclass(frozen=True, eq=False)
class ModelFit:
    count: CountFit
    claim: SeverityFit

    @cached_property
    def model(self) -> ClaimsModel:
        return ClaimsModel.of(self.count.count, self.claim.severity)

    @property
    def uncertain(self) -> bool:
        return bool(self.count.years or self.claim.size.source or self.claim.chance_slope.error)

    def more_frequent(self, factor: float) -> "ModelFit":
        return replace(
            self, count=replace(self.count, count=self.count.scaled(factor), years=self.count.years / factor)
        )


def capped_claims(table: pd.DataFrame) -> BoolArray:
    return np.asarray(
        table["amount"] >= table["limit"] * (1 - 1e-9) if "limit" in table else np.zeros(len(table), bool)
    )


def sums_insured(table: pd.DataFrame) -> FloatArray:
    """A claim with no sum insured takes the damage ratio of the nearest claim in size that has one."""
    insured, loss = table["as_if_insured"].to_numpy(float).copy(), table["as_if"].to_numpy(float)
    unknown = np.isnan(insured)
    if unknown.any() and not unknown.all():
        order = np.flatnonzero(~unknown)[np.argsort(loss[~unknown])]
        nearest = order[np.searchsorted(loss[order], loss[unknown]).clip(max=len(order) - 1)]
        insured[unknown] = loss[unknown] * np.maximum(insured[nearest] / loss[nearest], 1.0)
    return np.asarray(insured)
