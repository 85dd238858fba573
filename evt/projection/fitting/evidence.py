"""The data that a claims model is fitted to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from evt.core.arrays import BoolArray, FloatArray
from evt.core.errors import InputError
from evt.core.messages import Message
from evt.experience.claims import Claims
from evt.projection.model.expenses import Expenses
from evt.projection.model.perils import Peril
from evt.reinsurance.payments import UNTIMED, Payments
from evt.tables.policies import Policies
from evt.tail.gpd import GPDFit


@dataclass(frozen=True, eq=False)
class Evidence:
    """The claims, policies and catastrophe tables (`perils`) that a model is fitted to.

    `claims` are developed to ultimate and include IBNR; `recorded` is the listing that they come from. `tail` is the
    GPD fit to the as-if amounts. `by_class` keeps classes apart in the portfolio.
    """

    claims: Claims | None
    policies: Policies | None
    tail: GPDFit | None
    premium: float | None = None
    by_class: bool = False
    limits_as_risks: bool = False
    recorded: Claims | None = None
    perils: tuple[Peril, ...] = ()
    payments: Payments = UNTIMED
    expenses: Expenses | None = None

    @property
    def listing(self) -> Claims:
        """The claims, for a fit that cannot do without them."""
        if self.claims is None:
            raise InputError(Message("no_claims_file"))
        return self.claims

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


def capped_claims(table: pd.DataFrame) -> BoolArray:
    """Mark the claims that reached their policy limit, which a fit treats as censored."""
    if "limit" not in table:
        return np.zeros(len(table), bool)
    return np.asarray(table["amount"] >= table["limit"] * (1 - 1e-9))


def sums_insured(table: pd.DataFrame) -> FloatArray:
    """Each claim's as-if sum insured. A missing one is imputed from the damage ratio of the next larger claim."""
    insured, loss = table["as_if_insured"].to_numpy(float).copy(), table["as_if"].to_numpy(float)
    unknown = np.isnan(insured)
    if unknown.any() and not unknown.all():
        order = np.flatnonzero(~unknown)[np.argsort(loss[~unknown])]
        nearest = order[np.searchsorted(loss[order], loss[unknown]).clip(max=len(order) - 1)]
        insured[unknown] = loss[unknown] * np.maximum(insured[nearest] / loss[nearest], 1.0)
    return np.asarray(insured)
