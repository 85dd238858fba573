"""What is lacking when no candidate is feasible."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from scipy import optimize

from evt.retention.candidates import Candidate
from evt.retention.constraints import ROUNDING, checks_of
from evt.retention.evaluator import Evaluator
from evt.retention.finalists import final_years
from evt.retention.year import ProgrammeYear

_NEAREST_TRIED = 12
_MOST_EXTRA_PREMIUM = 20  # times the premium or the claims
_MOST_EXTRA_CAPITAL = 1000  # times the premium or the capital
_ENOUGH = 1.002  # what a root is multiplied by, so that it lies on the safe side of its own error


@dataclass(frozen=True, eq=False)
class Shortfall:
    """The `nearest` candidate, and the extra capital or else the extra premium with which it would be feasible.

    Each is NaN where no amount of it would do.
    """

    nearest: Candidate
    extra_capital: float
    extra_premium: float


def shortfall_of(evaluator: Evaluator, candidates: Sequence[Candidate]) -> Shortfall:
    """The nearest is one that a buyer would consider. Of those that fail fewest constraints other than ruin, and miss
    the appetite least, it needs least capital against ruin.
    """
    allowed = _worth_considering([each for each in candidates if each.choice.recommend], evaluator.account.premium)
    least = min(map(_distance, allowed))
    allowed = [each for each in allowed if _distance(each) == least]
    tried = sorted(allowed, key=lambda each: (each.required_capital, each.ruin_probability_upper))[:_NEAREST_TRIED]
    against_ruin, nearest = math.inf, tried[0]
    for each in tried:
        if each.required_capital >= against_ruin:
            break
        needed = _capital_against_ruin(evaluator.year_of(each), each.required_capital)
        if needed < against_ruin:
            against_ruin, nearest = needed, each
    account = evaluator.account
    if nearest.priced.simulated and final_years(account) > account.engine.simulated_years:
        # With that capital it would be a finalist, and would have to pass on more years too.
        evaluator = evaluator.of(account.with_simulated_years(final_years(account)))
        year = evaluator.year_of(nearest)
        against_ruin = _capital_against_ruin(year, year.required_capital)
    capital = _capital_for_all(evaluator.year_of(nearest), max(against_ruin, account.capital))
    return Shortfall(nearest, capital - account.capital, _extra_premium(evaluator, nearest))


def _worth_considering(candidates: Sequence[Candidate], premium: float) -> list[Candidate]:
    """Those that expect a profit. If none that buys cover does, those that leave the insurer half its premium."""
    profitable = [each for each in candidates if each.expected_result >= 0]
    if any(each.choice.programme for each in profitable):
        return profitable
    return [each for each in candidates if each.priced.outlay <= premium / 2]


def _distance(candidate: Candidate) -> tuple[int, float]:
    missed = [check.violation for check in candidate.appetite if check.fails]
    return len(candidate.other_fails), round(max(missed, default=0.0), 3)


def _capital_against_ruin(year: ProgrammeYear, required: float) -> float:
    """The least capital that meets the ruin target under the fitted model, which takes `required`, and the others."""
    return max(required, year.outcome.other_capital(year))


def _other_margin(year: ProgrammeYear, names: Sequence[str] | None = None) -> float:
    """The least margin of the binding constraints that are not on ruin, or of those among them with these names."""
    checks = checks_of(
        year, lambda constraint: not constraint.is_on_ruin and (names is None or constraint.name in names)
    )
    return min((check.bound.margin for check in checks if check.bound.binding), default=1.0) + ROUNDING


def _capital_for_all(year: ProgrammeYear, least: float) -> float:
    """The first capital from `least` upwards at which the other constraints are met too; NaN if there is none."""
    if not math.isfinite(least):
        return math.nan
    if _other_margin(year.with_capital(least)) >= 0:
        return least
    most = _MOST_EXTRA_CAPITAL * max(least, year.account.premium)
    return _root(lambda capital: -math.atan(_other_margin(year.with_capital(capital))), least, most)


def _extra_premium(evaluator: Evaluator, nearest: Candidate) -> float:
    """The extra premium on the same risks with which the candidate would be feasible at the present capital."""
    account, failing = evaluator.account, [check.name for check in nearest.other_fails]

    def richer(extra: float) -> ProgrammeYear:
        return next(evaluator.of(account.with_premium(account.premium + extra)).years([nearest.choice]))

    def lacking(extra: float) -> float:
        year = richer(extra)
        gap = (_capital_against_ruin(year, year.required_capital) - account.capital) / account.premium
        return math.atan(max(gap, -_other_margin(year, failing)) if failing else gap) - 1e-12

    claims = sum(line.model.mean() for line in account.lines)
    extra = _root(lacking, 0.0, _MOST_EXTRA_PREMIUM * max(account.premium, claims))
    # More premium can break a constraint that holds today, such as that of premium against capital.
    return extra if math.isnan(extra) or _other_margin(richer(extra)) >= 0 else math.nan


def _root(lacking: Callable[[float], float], low: float, high: float) -> float:
    """Just above the point where a falling function reaches 0; NaN if it does not between these two."""
    if not (math.isfinite(high) and lacking(low) > 0 > lacking(high)):
        return math.nan
    return _ENOUGH * float(optimize.brentq(lacking, low, high, rtol=1e-3, xtol=1e-9 * high))
