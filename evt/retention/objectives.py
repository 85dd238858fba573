"""What a study may ask the search to make as high as it can. Each objective is signed so that more is better."""

import math
from collections.abc import Callable

import numpy as np

from evt.projection.engines.fft import FFTYear
from evt.retention.one_risk import largest_net_claim
from evt.retention.risk import Risk, is_continuous
from evt.retention.year import ProgrammeYear
from evt.ruin.light_tails import positive_root


def merit(year: ProgrammeYear) -> float:
    """The study's objective for this year; NaN without a premium."""
    return math.nan if math.isnan(year.priced.income) else OBJECTIVES[year.account.decision.objective](year)


def _cost_at_risk(year: ProgrammeYear, with_tail: bool) -> float:
    """The VaR of net claims at the ruin target, or `with_tail` their CTE, plus the price of the reinsurance."""
    target, engine = year.account.decision.ruin_probability, year.account.engine
    result = year.mean_result_below(target) if with_tail else year.result_below(target)
    return engine.premium * (1 - engine.expenses) - result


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


OBJECTIVES: dict[str, Callable[[ProgrammeYear], float]] = {
    "value": lambda year: year.economic_profit,
    "expected_result": lambda year: year.expected_result,
    "positive_result": lambda year: year.positive_result,
    "ruin_probability": lambda year: -year.ruin_probability,
    "adjustment_coefficient": lambda year: _adjustment_coefficient(year.risk),
    "variance": lambda year: -(year.priced.net_sd**2),
    "var": lambda year: -_cost_at_risk(year, with_tail=False),
    "cte": lambda year: -_cost_at_risk(year, with_tail=True),
}
