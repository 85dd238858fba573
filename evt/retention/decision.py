"""Chooses among the candidates, and says what decided it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from evt.reinsurance.programme import stages
from evt.retention.account import Account
from evt.retention.appetite import Appetite
from evt.retention.assumed_limits import checked_against, search_within_appetite
from evt.retention.axes import Option
from evt.retention.candidates import Candidate, best_feasible, best_of, best_with_firm_prices, efficient
from evt.retention.constraints import Check
from evt.retention.evaluator import Evaluator
from evt.retention.finalists import Settled, settle
from evt.retention.options import GROSS
from evt.retention.search import search_of
from evt.retention.shortfall import Shortfall, shortfall_of

_TIE = 0.25  # of the standard error of an economic profit
_NEAR_MERIT, _NEAR_PREMIUM = 0.01, 0.001  # a candidate within either share is nearly as good
_MOST_COMBINATIONS_LISTED = 300


@dataclass(frozen=True, eq=False)
class Decision:
    """The recommendation, or why there is none. `missing` lists the settings that an incomplete study must add."""

    status: Literal["ok", "infeasible", "incomplete"]
    candidates: list[Candidate]
    evaluator: Evaluator
    """It gives the years of the candidates that a report shows."""
    recommended: Candidate | None = None
    best_fit: Candidate | None = None
    """The choice if the fitted parameters were true."""
    binding: Check | None = None
    """What decided it: a limit of the appetite if one rules out a better candidate that is safe, or else the check
    that rules out the best candidate of all.
    """
    unlimited: Candidate | None = None
    """The choice if there were no appetite, where that is better than the recommendation."""
    nearly_as_good: tuple[Candidate, ...] = ()
    simpler: Candidate | None = None
    """A candidate that is nearly as good as the recommendation, with fewer treaties."""
    tied: int = 1
    """The number of candidates that simulation could not tell from the best, of which the safest was taken."""
    shortfall: Shortfall | None = None
    missing: tuple[str, ...] = ()

    @property
    def gross(self) -> Candidate:
        return next(each for each in self.candidates if each.choice.name == GROSS)

    @property
    def current(self) -> Candidate | None:
        return next((each for each in self.candidates if each.choice.current), None)

    @property
    def featured(self) -> Candidate | None:
        """The candidate that a report describes in detail."""
        return self.recommended or (self.shortfall.nearest if self.shortfall else None)

    @property
    def appetite(self) -> Appetite:
        """The limits as they hold in the end, after any assumed one has given way."""
        return self.evaluator.account.appetite

    @property
    def appetite_cost(self) -> float:
        """The economic profit that is given up each year to stay within the appetite."""
        return self.unlimited.value - self.recommended.value if self.unlimited and self.recommended else 0.0

    @property
    def fails_only_on_appetite(self) -> bool:
        """Whether there is no recommendation although a candidate that may be chosen is safe from ruin."""
        return self.status == "infeasible" and any(each.is_safe and each.choice.recommend for each in self.candidates)

    def needs_wider_limits(self, other: Candidate | None) -> bool:
        """Whether this answer to a changed study had an assumed limit doubled more often than here."""
        return any(check.bound.limit > self.appetite[check.name].allowed for check in (other.appetite if other else ()))

    @property
    def highest_safe(self) -> Candidate | None:
        """Of the candidates that have a retention and are safe, whatever the appetite, the one with the highest."""
        safe = (c for c in self.candidates if c.is_safe and c.choice.recommend and math.isfinite(c.retention))
        return max(safe, key=lambda each: each.retention, default=None)

    @property
    def shown(self) -> dict[str, Candidate]:
        """No reinsurance, the current programme and the featured one, by name."""
        return {each.choice.name: each for each in (self.gross, self.current, self.featured) if each}

    def line_through(self, option: Option) -> list[Candidate]:
        """The candidates of one line that differ from this option only in its programme's main term, in its order."""

        def others(each: Option) -> list[float]:
            return [value for axis, value in enumerate(each.point) if axis != option.main_axis]

        alike = [each for each in self.candidates if each.choice.name == option.name]
        return [each for each in alike if others(each.choice.only) == others(option)]


def decide(evaluator: Evaluator) -> Decision:
    """Search, settle the finalists, and take the best feasible candidate; or say what the nearest one lacks."""
    evaluator, candidates = search_within_appetite(evaluator, search_of(evaluator.account).candidates)
    decision = conclude(settle(evaluator, _with_the_best_outside_the_appetite(evaluator, candidates)))
    if decision.status == "infeasible":
        shortfall = shortfall_of(evaluator, decision.candidates)
        binding = shortfall.nearest.fails[0] if decision.fails_only_on_appetite else decision.binding
        decision = replace(decision, shortfall=shortfall, binding=binding)
    return decision if evaluator.account.is_one_line else replace(decision, candidates=_worth_listing(decision))


def decide_again(evaluator: Evaluator, earlier: Decision, known: Sequence[Candidate] = ()) -> Candidate | None:
    """The recommendation for a changed account, searched for from the `earlier` decision's best candidates.

    Parameter risk takes most of the time, and can only rule a candidate out. So where it did not decide the earlier
    answer, it is first measured for the winner alone.
    """
    if earlier.best_fit and earlier.best_fit.feasible:
        appetite, best = _search_again(evaluator.as_fitted(), earlier, [each.as_fitted for each in known])
        if best is not None:
            same = [each.within(appetite) for each in known if each.choice.key == best.choice.key]
            (checked,) = same or evaluator.within(appetite).evaluate([best.choice])
            if checked.feasible:
                return checked
    return _search_again(evaluator, earlier, known)[1]


def _search_again(
    evaluator: Evaluator, earlier: Decision, known: Sequence[Candidate]
) -> tuple[Appetite, Candidate | None]:
    """The limits that hold in the end, and the best candidate within them."""
    search, featured = search_of(evaluator.account), (earlier.featured or earlier.gross).choice
    starts = search.starts(evaluator, earlier.candidates, featured, known)
    evaluator, candidates = search_within_appetite(evaluator, search.further, starts)
    return evaluator.account.appetite, best_feasible(candidates)


def _with_the_best_outside_the_appetite(evaluator: Evaluator, candidates: list[Candidate]) -> list[Candidate]:
    """Where the appetite rules out a better candidate, search on without it, to learn what it costs."""
    appetite, best = evaluator.account.appetite, best_of(each for each in candidates if each.is_safe)
    if best is None or best.feasible:
        return candidates
    unlimited = appetite.without(appetite.names)
    found = search_of(evaluator.account).further(evaluator.within(unlimited), checked_against(unlimited, candidates))
    return checked_against(appetite, found)


def conclude(settled: Settled) -> Decision:
    """The choice among candidates whose figures are final. It has no shortfall yet."""
    evaluator, candidates, account = settled.evaluator, settled.candidates, settled.evaluator.account
    missing = [f"company.{key}" for key in ("capital", "premium") if getattr(account.company, key) is None]
    chosen = best_feasible(settled.contenders)
    if not missing and account.lacks_a_mean and (chosen is None or math.isinf(chosen.merit)):
        missing = ["model.maximum_loss"]
    if missing:
        return Decision("incomplete", candidates, evaluator, missing=tuple(missing))

    best_fit = best_of(each for each in candidates if each.as_fitted.feasible)
    best_of_all = best_of(candidates)
    binding = best_of_all.fails[0] if best_of_all and best_of_all.fails else None
    if chosen is None:
        return Decision("infeasible", candidates, evaluator, best_fit=best_fit, binding=binding)

    outside = [c for c in candidates if c.is_safe and c.fails and c.choice.recommend and c.merit > chosen.merit]
    tied = _tied(account, chosen, settled.contenders)
    chosen = min(tied, key=lambda each: (each.ruin_probability_upper, each.required_capital))
    close = _nearly_as_good(account, chosen, candidates)
    return Decision(
        "ok",
        candidates,
        evaluator,
        chosen,
        best_fit,
        binding=_deciding_limit(outside) if outside else binding,
        unlimited=best_of(outside),
        nearly_as_good=tuple(each for each in close if each.choice.name == chosen.choice.name),
        simpler=_simpler(chosen, close),
        tied=len(tied),
    )


def _deciding_limit(outside: Sequence[Candidate]) -> Check:
    """Of better candidates outside the appetite, take the best that fails fewest limits, and the one it misses most."""
    nearest = max(outside, key=lambda each: (-len(each.fails), each.merit))
    return max(nearest.fails, key=lambda check: check.violation)


def _tied(account: Account, best: Candidate, contenders: Sequence[Candidate]) -> list[Candidate]:
    """Candidates share their random years, so their differences are far less noisy than their standard errors."""
    if account.decision.objective != "value" or not best.priced.simulated:
        return [best]
    tied = [each for each in contenders if each.eligible and best.value - each.value < _TIE * best.value_error]
    return tied or [best]


def _nearly_as_good(account: Account, chosen: Candidate, candidates: Sequence[Candidate]) -> list[Candidate]:
    margin = _NEAR_MERIT * abs(chosen.merit)
    if account.decision.objective in ("value", "expected_result"):
        margin = max(margin, _NEAR_PREMIUM * account.premium)
    return [each for each in candidates if each is chosen or (each.eligible and each.merit >= chosen.merit - margin)]


def _simpler(chosen: Candidate, close: Sequence[Candidate]) -> Candidate | None:
    """The best of those with the fewest treaties, a tower counting as one; None if the chosen one has no more."""

    def treaties(candidate: Candidate) -> int:
        return sum(len(stages(option.programme)) for option in candidate.choice.options)

    fewest = min(map(treaties, close))
    return best_of(each for each in close if treaties(each) == fewest) if fewest < treaties(chosen) else None


def _worth_listing(decision: Decision) -> list[Candidate]:
    """The combinations that the decision names, the efficient ones, and the best of the rest."""
    named = {*decision.shown.values(), decision.best_fit, decision.simpler, *efficient(decision.candidates)}
    named |= {decision.unlimited, decision.highest_safe, best_with_firm_prices(decision.candidates)}
    rest = sorted((each for each in decision.candidates if each not in named), key=lambda each: -each.merit)
    kept = named | set(rest[: max(_MOST_COMBINATIONS_LISTED - len(named), 0)])
    return [each for each in decision.candidates if each in kept]
