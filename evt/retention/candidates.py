"""A candidate's figures under the fitted model."""

import math
from dataclasses import dataclass, replace

import numpy as np

from evt.projection.engines.engine import Priced
from evt.projection.engines.fft import FFTYear
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.cession import cede
from evt.reinsurance.losses import Claims, Form, Years
from evt.reinsurance.pricing import FAR_CLAIM_YEARS
from evt.reinsurance.programme import retained
from evt.reinsurance.treaties import Programme
from evt.retention.risk import Risk, is_continuous
from evt.retention.rules import Check
from evt.retention.search import Option
from evt.ruin.light_tails import positive_root

_FAR_BEYOND = 1e3
_LEAST_STRAIN = 1e-3


@dataclass(frozen=True, eq=False)
class Candidate:
    """NaN marks a figure that needs a capital or a premium which was not given.

    `merit` is the study's objective, signed so that more is better. `fails` names what rules the candidate out.
    `strain` is above 1 by as much as it misses the hardest condition other than ruin.
    """

    option: Option
    priced: Priced
    retention: float
    largest_net_claim: float
    expected_result: float
    required_capital: float
    value: float
    value_error: float
    positive_result: float
    merit: float
    ruin_probability: float
    ruin_probability_error: float
    ruin_probability_upper: float
    rules: tuple[Check, ...]
    strain: float
    ruin_probability_stressed: float = math.nan
    fails: tuple[str, ...] = ()

    @property
    def other_fails(self) -> tuple[str, ...]:
        """What rules it out apart from the chance of ruin."""
        return tuple(fail for fail in self.fails if fail not in ("ruin", "confidence", "stress"))

    def doubted(self, upper: float, stressed: float, target: float) -> "Candidate":
        """With its chances of ruin under the prudent and the stressed models."""
        fails = list(self.fails)
        if upper > target >= self.ruin_probability:
            fails.append("confidence")
        if stressed > target:
            fails.append("stress")
        return replace(self, ruin_probability_upper=upper, ruin_probability_stressed=stressed, fails=tuple(fails))

    @property
    def undoubted(self) -> "Candidate":
        """With the fit taken as true."""
        fails = tuple(fail for fail in self.fails if fail not in ("confidence", "stress"))
        return replace(
            self, ruin_probability_upper=self.ruin_probability, ruin_probability_stressed=math.nan, fails=fails
        )

    @property
    def feasible(self) -> bool:
        return not self.fails and not math.isnan(self.ruin_probability)

    def overshoot(self, target: float) -> float:
        """The logarithm of the ratio by which it misses its hardest condition; not above 0 if it meets them all."""
        ruin = np.fmax(self.ruin_probability_upper, self.ruin_probability_stressed) / target
        return math.log(max(ruin, self.strain, _LEAST_STRAIN))

    def standing(self, target: float) -> tuple[int, float]:
        """The safe by their merit, then the others by how near they come."""
        if math.isnan(self.merit):
            return 0, 0.0
        return (2, float(f"{self.merit:.9g}")) if self.feasible else (1, -self.overshoot(target))

    @property
    def reinsurance_premium(self) -> float:
        return sum(cover.price.premium for cover in self.priced.covers)

    @property
    def reinsurance_outlay(self) -> float:
        return self.priced.outlay

    @property
    def reinsurance_cost(self) -> float:
        """What the reinsurers expect to gain: premiums less commissions and recoveries."""
        return sum(
            c.price.premium + c.reinstatement_premium - c.price.commission - c.recoveries.mean
            for c in self.priced.covers
        )

    @property
    def price_assumed(self) -> bool:
        return any(cover.price.assumptions for cover in self.priced.covers)


def largest_net_claim(model: ClaimsModel, programme: Programme) -> float:
    """The most that one risk can cost after all treaties, overflow included, if it is the year's only claim."""
    risks = model.risks.take(np.flatnonzero(model.risks.are(Form.ONE_RISK)))
    if not len(risks.loss):
        return 0.0
    if math.isfinite(risks.loss.max()):
        return float(f"{cede(programme, Years.one_a_year(risks)).yearly_net.max():.10g}")
    # Two claims far beyond every cover show whether what is kept still grows.
    ends = [end for treaty in programme for end in (treaty.level, treaty.width) if end < math.inf]
    huge = _FAR_BEYOND * (model.claim_reached(FAR_CLAIM_YEARS) + sum(ends)) * np.array([1.0, 2.0])
    smaller, larger = cede(programme, Years.one_a_year(Claims(huge, np.full(2, np.nan)))).yearly_net
    return math.inf if larger - smaller > 1e-6 * huge[0] else float(f"{smaller:.6g}")


def overflow_chance(model: ClaimsModel, priced: Priced, retention: float) -> float:
    """The chance that some claim of the year costs more than the retention, having passed the top of the cover."""
    claims = model.discretised.claims
    net = retained(priced.programme, claims).loss
    over = claims.are(Form.ONE_RISK) & (net > retention * (1 + 1e-6))
    return model.arrivals.chance_of_any(over)


def merit(risk: Risk, figures: dict[str, float], premium_after_expenses: float) -> float:
    """`figures` has the objectives that every candidate reports anyway."""
    objective, priced, target = risk.options.objective, risk.priced, risk.options.ruin_probability
    if objective in figures:
        return -figures[objective] if objective == "ruin_probability" else figures[objective]
    if objective == "variance":
        return -(priced.net_sd**2)
    if objective == "adjustment_coefficient":
        return _adjustment_coefficient(risk)
    worst = float(risk.year.isf(np.array([target]))[0])
    if objective == "cte":
        worst += math.inf if math.isinf(priced.net_mean) else risk.year.beyond(worst) / target
    return priced.income - premium_after_expenses - worst


def _adjustment_coefficient(risk: Risk) -> float:
    """R in E exp(-R x the year's result) = 1; 0 where there is none, and infinite where no year can make a loss."""
    priced, year = risk.priced, risk.year
    if not priced.income > priced.mean_cost or (
        risk.model.heavy and math.isinf(largest_net_claim(risk.model, priced.programme))
    ):
        return 0.0
    if isinstance(year, FFTYear) and is_continuous(priced.steady):
        total = year.total

        def log_mgf(r: float) -> float:
            with np.errstate(all="ignore"):
                answer = total.arrivals.log_mgf(total.amounts, r)
            return answer if answer >= 0 else math.inf

    else:
        edges = np.append(np.linspace(1, 0.01, 2000), np.geomspace(0.01, 1e-8, 2000)[1:])
        amounts, weights = year.isf((edges[1:] + edges[:-1]) / 2), -np.diff(edges) / (1 - edges[-1])
        if amounts.max() <= priced.income:
            return math.inf

        def log_mgf(r: float) -> float:
            return float(r * amounts.max() + np.log(weights @ np.exp(r * (amounts - amounts.max()))))

    def excess(r: float) -> float:
        return (log_mgf(r) / r if r * priced.income > 1e-7 else priced.mean_cost) / priced.income - 1

    return positive_root(excess, 1 / priced.income) or 0.0
