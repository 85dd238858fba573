"""Capital allocation: each line's share of the required capital by the Euler rule, and the diversification benefit."""

import math
from dataclasses import dataclass, replace

import numpy as np

from evt.core.arrays import FloatArray
from evt.retention.candidates import Candidate
from evt.retention.evaluator import Evaluator
from evt.retention.one_line import LineOutcome
from evt.retention.risk import Risk


@dataclass(frozen=True, eq=False)
class EulerAllocation:
    """Each array has a figure for each line: its share of the required `capital`, the capital that it would need
    `alone` with the same treaties, and its expected `results` after its part of the account's covers.

    `diversification` is the sum of the capitals alone, less what the lines need together before the account's covers.
    `underwriting` is what they need after those covers. All three leave out the company's other risks.
    """

    capital: FloatArray
    alone: FloatArray
    results: FloatArray
    diversification: float
    underwriting: float


def allocate_capital(evaluator: Evaluator, candidate: Candidate) -> EulerAllocation:
    """The Euler allocation of the VaR: a line's share is its expected loss in the year that just uses up the capital.

    These losses add up to the capital of one year. Any remainder, as over a longer horizon or from the company's other
    risks, is shared by how far each line is above its mean in that year.
    """
    account, choice, required = evaluator.account, candidate.choice, candidate.required_capital
    target, priced = account.decision.ruin_probability, [line.priced for line in candidate.lines]
    year = evaluator.year_of(candidate)
    in_that_year, usual = year.outcome.line_costs(target)
    losses = in_that_year - np.array([each.income for each in priced])
    distance = (in_that_year - usual).clip(0)
    weights = distance / distance.sum() if distance.any() else np.full(len(priced), 1 / len(priced))
    capital = losses + weights * (required - losses.sum()) if required else np.zeros(len(priced))

    results, uncovered = np.array([each.income - each.mean_cost for each in priced]), year
    if account.covers and choice.options[-1].programme:
        (uncovered,) = evaluator.years([choice.with_option(len(account.lines), account.covers.options[0])])
        results -= usual - uncovered.outcome.line_costs(target)[1]
    together = replace(uncovered.risk, other_risks=None).required_capital()
    alone = [
        Risk(line.model, each, LineOutcome(line, each).cost, account.decision).required_capital()
        for line, each in zip(account.lines, priced, strict=True)
    ]
    saved = math.fsum(alone) - together if len(alone) > 1 else 0.0
    return EulerAllocation(
        capital, np.array(alone), results, saved, replace(year.risk, other_risks=None).required_capital()
    )
