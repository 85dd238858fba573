"""The test of simultaneous claims on the largest sums insured, which Mexico's rules ask for."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from evt.reinsurance.cession import cede
from evt.reinsurance.losses import Claims, Years
from evt.reinsurance.payments import Payments
from evt.reinsurance.treaties import Programme
from evt.retention.options import Adverse

_SCENARIOS = 20_000


@dataclass(frozen=True)
class AdverseTest:
    """`endangered` is the share of scenarios whose net loss exceeds own funds.

    `worst` is the net loss if all these risks are total losses.
    """

    risks: int
    sum_insured: float
    worst: float
    endangered: float
    met: bool


def adverse_test(
    programme: Programme, risks: pd.DataFrame, payments: Payments, own_funds: float, options: Adverse, seed: int
) -> AdverseTest:
    top = risks.nlargest(options.risks, "sum_insured")
    top = top.loc[top.index.repeat(np.ceil(top["count"]).clip(upper=options.risks).astype(int))].head(options.risks)
    n, scenarios = len(top), 1 if options.damage_ratio else _SCENARIOS
    ratios = (
        np.full((1, n), options.damage_ratio)
        if options.damage_ratio
        else np.random.default_rng([seed, 2]).random((scenarios, n))
    )
    insured = np.tile(top["sum_insured"].to_numpy(float), scenarios + 1)
    classes = pd.Categorical(np.tile(top["class"].to_numpy(), scenarios + 1)) if "class" in top else None
    year = np.repeat(np.arange(scenarios + 1), n)
    claims = Claims(insured * np.append(ratios, np.ones(n)), insured, classes, payments=payments, expense_share=None)
    net = cede(programme, Years(claims, year, scenarios + 1, year if options.one_event else None)).yearly_net
    endangered = float((net[:-1] > own_funds).mean())
    return AdverseTest(n, float(insured[:n].sum()), float(net[-1]), endangered, endangered <= options.tolerance)
