"""What a programme leaves with the insurer of a claim on one risk.

These figures are nominal. A claim has the mean claims expenses of its size, and the retention is of the loss alone.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.cession import cede
from evt.reinsurance.losses import Claims, Form, Years
from evt.reinsurance.pricing import FAR_CLAIM_YEARS
from evt.reinsurance.programme import facultative_share, indexed, retained, retention_of
from evt.reinsurance.treaties import Programme

RATE_1_IN_200 = -math.log1p(-1 / 200)
"""The yearly rate at which losses pass the 1-in-200 largest of a year."""
_FAR_BEYOND = 1e3


@dataclass(frozen=True)
class Kept:
    """`retention` is what the treaties are designed to leave of one risk, and `largest` the most that one can cost.

    `one_risk` is the most that a claim up to the 1-in-200 largest can cost. The rules of thumb judge `for_rules`: the
    retention, or `one_risk` if that is more, or the largest net claim where no treaty sets a retention.
    `facultative` is the share of the premium that is ceded facultatively, and NaN without such cover.
    `indexed_retention` is the retention as it ends up under index clauses, and NaN without one.
    """

    retention: float
    largest: float
    one_risk: float
    for_rules: float
    facultative: float
    indexed_retention: float

    @property
    def final_retention(self) -> float:
        """The retention as it ends up, with or without an index clause."""
        return self.retention if math.isnan(self.indexed_retention) else self.indexed_retention

    @classmethod
    def of(cls, model: ClaimsModel, written: Programme, in_money: Programme) -> "Kept":
        retention = retention_of(written, model.largest_risk)
        largest = largest_net_claim(model, in_money)
        one_risk = net_of_one_risk(model, in_money)
        as_indexed = retention_of(indexed(written, model.payments), model.largest_risk)
        for_rules = max(min(as_indexed, model.largest_claim), one_risk) if retention < math.inf else largest
        facultative = facultative_share(in_money, model.risks, model.premium_shares)
        is_indexed = any(treaty.is_indexed for treaty in written)
        return cls(retention, largest, one_risk, for_rules, facultative, as_indexed if is_indexed else math.nan)


def net_of_one_risk(model: ClaimsModel, programme: Programme) -> float:
    """The most that a claim up to the 1-in-200 largest can cost net, as the first claim of the year.

    So an aggregate deductible, a share that is not placed and too low a top all count.
    """
    risks = model.risks.take(np.flatnonzero(model.risks.are(Form.ONE_RISK)))
    if not len(risks.loss):
        return 0.0
    reached = model.claim_reached(1 / RATE_1_IN_200)
    return _most_net(model, programme, replace(risks, loss=np.minimum(risks.loss, reached)))


def _most_net(model: ClaimsModel, programme: Programme, claims: Claims) -> float:
    """The most that is left of any of these claims, alone in its year.

    Expenses that are shared pro rata leave most of a claim at the priority, so smaller claims are then tried too.
    """
    if expenses := model.on_risks.components[0].severity.expenses:
        every = model.on_risks.without_expenses.discretised.claims
        smaller = replace(every.take(np.flatnonzero(every.loss < claims.loss.max())), payments=model.payments)
        claims = Claims.joined([claims, smaller])
        claims = claims.with_expenses(expenses.mean(claims.loss))
    return float(f"{cede(programme, Years.one_a_year(claims)).yearly_net.max():.10g}")


def largest_net_claim(model: ClaimsModel, programme: Programme) -> float:
    """The most that one risk can cost after all treaties, overflow included, if it is the year's only claim."""
    risks = model.risks.take(np.flatnonzero(model.risks.are(Form.ONE_RISK)))
    if not len(risks.loss):
        return 0.0
    if math.isfinite(risks.loss.max()):
        return _most_net(model, programme, risks)
    # Two claims far beyond every cover show whether what is kept still grows.
    ends = [end for treaty in programme for end in (treaty.level, treaty.width) if end < math.inf]
    huge = _FAR_BEYOND * (model.claim_reached(FAR_CLAIM_YEARS) + sum(ends)) * np.array([1.0, 2.0])
    smaller, larger = cede(programme, Years.one_a_year(Claims.of_amounts(huge, model.payments))).yearly_net
    if larger - smaller > 1e-6 * huge[0]:
        return math.inf
    if model.has_expenses:
        smaller = _most_net(model, programme, Claims.of_amounts(huge[:1], model.payments))
    return float(f"{smaller:.6g}")


def overflow_chance(model: ClaimsModel, programme: Programme, retention: float) -> float:
    """The chance that some claim of the year costs more than the retention, having passed the top of the cover."""
    model = model.without_expenses
    claims = replace(model.discretised.claims, payments=model.payments)
    net = retained(programme, claims).loss
    over = claims.are(Form.ONE_RISK) & (net > retention * (1 + 1e-6))
    return model.arrivals.chance_of_any(over)
