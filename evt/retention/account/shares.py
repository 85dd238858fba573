"""Each line's share of the capital, and what the lines save by sharing it."""

import math
from dataclasses import dataclass

import numpy as np

from evt.core.arrays import FloatArray
from evt.retention.account.assessment import Judge, Measured
from evt.retention.risk import Risk


@dataclass(frozen=True, eq=False)
class Shares:
    """For each line: its share of the required capital, the capital that it would need `alone` with the same treaties,
    and its expected `results` after its part of the account's covers.

    `diversification` is the sum of those capitals less what the lines need together, before the account's covers.
    """

    capital: FloatArray
    alone: FloatArray
    results: FloatArray
    diversification: float


def share_capital(judge: Judge, measured: Measured, required: float) -> Shares:
    """A line's share is its expected loss in the year that just uses up the `required` capital.

    What is left to share, as over several years, goes by how far each line is from its mean in that year.
    """
    account, options = judge.account, judge.account.assessor.options
    priced = [line.measured([option])[0][0] for line, option in zip(account.lines, measured.choice, strict=False)]
    in_that_year, usual = measured.outcome.shares(options.ruin_probability)
    losses = in_that_year - np.array([each.income for each in priced])
    distance = (in_that_year - usual).clip(0)
    weights = distance / distance.sum() if distance.any() else np.full(len(priced), 1 / len(priced))
    capital = losses + weights * (required - losses.sum()) if required else np.zeros(len(priced))

    alone = []
    for line, each in zip(account.lines, priced, strict=True):
        model = line.assessor.model
        alone.append(Risk(model, each, next(line.assessor.engine.years(model, [each]))[1], options).required_capital())
    uncovered = judge.measure((*measured.choice[:-1], account.gross[-1]))
    together = uncovered.fitted.required_capital if measured.choice[-1].programme else required
    results = np.array([each.income - each.mean_cost for each in priced])
    if measured.choice[-1].programme:
        results -= usual - uncovered.outcome.shares(options.ruin_probability)[1]
    return Shares(capital, np.array(alone), results, math.fsum(alone) - together if len(alone) > 1 else 0.0)
