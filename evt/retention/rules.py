"""The market's rules of thumb, and the test of simultaneous claims on the largest risks."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from evt.projection.engines.engine import Priced
from evt.reinsurance.cession import cede
from evt.reinsurance.losses import Claims, Years
from evt.reinsurance.treaties import Programme
from evt.retention.options import Adverse, Company, Rules

_SCENARIOS = 20_000


@dataclass(frozen=True)
class Check:
    rule: str
    ratio: float
    limit: float
    met: bool
    binding: bool

    @property
    def strain(self) -> float:
        """Above 1 by as much as the rule is missed."""
        return (
            _ratio(self.limit, self.ratio) if self.rule == "retained_premium_share" else _ratio(self.ratio, self.limit)
        )


def check_rules(priced: Priced, kept: float, facultative: float, company: Company, rules: Rules) -> tuple[Check, ...]:
    """The rules that the company's figures allow. `kept` is the retention, or else the most that a risk can cost;
    `facultative` is a share of the premium.
    """
    premium, capital = company.premium or math.nan, math.nan if company.capital is None else company.capital
    retained = premium - sum(cover.price.premium for cover in priced.covers if cover.treaty.proportional)
    pairs = {
        "retention_to_capital": (kept, capital),
        "retention_to_premium": (kept, retained),
        "retention_to_liquid_assets": (kept, company.liquid_assets or math.nan),
        "retained_premium_share": (retained, premium),
        "premium_to_capital": (retained, capital),
        "facultative_share": (facultative, 1.0),
    }
    checks = []
    for rule, (top, bottom) in pairs.items():
        if not math.isnan(top + bottom):
            ratio, limit = _ratio(top, bottom), getattr(rules, rule)
            met = ratio >= limit * (1 - 1e-9) if rule == "retained_premium_share" else ratio <= limit * (1 + 1e-9)
            checks.append(Check(rule, ratio, limit, met, rule in rules.binding))
    return tuple(checks)


def _ratio(top: float, bottom: float) -> float:
    if bottom > 0:
        return top / bottom
    return math.inf if top else 0.0


@dataclass(frozen=True)
class AdverseTest:
    """`endangered` is the share of scenarios whose net loss exceeds own funds; `worst` is that of total
    losses on all.
    """

    risks: int
    sum_insured: float
    worst: float
    endangered: float
    met: bool


def adverse_test(
    programme: Programme, risks: pd.DataFrame, own_funds: float, options: Adverse, seed: int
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
    claims = Claims(insured * np.append(ratios, np.ones(n)), insured, classes)
    net = cede(programme, Years(claims, year, scenarios + 1, year if options.one_event else None)).yearly_net
    endangered = float((net[:-1] > own_funds).mean())
    return AdverseTest(n, float(insured[:n].sum()), float(net[-1]), endangered, endangered <= options.tolerance)
