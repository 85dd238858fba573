"""Chooses among the candidates, and says what decided it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from scipy import optimize

from evt.core.messages import RemarkLog
from evt.reinsurance.programme import stages
from evt.retention.assessment import Assessor
from evt.retention.candidates import Candidate
from evt.retention.options import GROSS
from evt.retention.refinement import refined
from evt.retention.search import Option

_FINALISTS = 6
_FINAL_YEARS = 400_000
_TIE = 0.25  # of a value's standard error
_NEAR_MERIT, _NEAR_PREMIUM = 0.01, 0.001  # a candidate within either share is nearly as good
_NEAREST_TRIED = 12
_MOST_EXTRA_PREMIUM = 20  # times the premium or the claims


@dataclass(frozen=True, eq=False)
class Shortfall:
    """The candidate that needs least, and the extra capital, or else premium, that would make it safe; NaN
    if none would.
    """

    nearest: Candidate
    extra_capital: float
    extra_premium: float


@dataclass(frozen=True, eq=False)
class Decision:
    """`binding` names what rules out the best candidate of all, or is "none". `missing` lists the settings to add.

    `simpler` is nearly as good as the recommendation, with fewer treaties.
    """

    status: Literal["ok", "infeasible", "incomplete"]
    candidates: list[Candidate]
    recommended: Candidate | None = None
    best_fit: Candidate | None = None
    binding: str = "none"
    nearly_as_good: tuple[Candidate, ...] = ()
    simpler: Candidate | None = None
    shortfall: Shortfall | None = None
    missing: tuple[str, ...] = ()

    @property
    def gross(self) -> Candidate:
        return next(each for each in self.candidates if each.option.name == GROSS)

    @property
    def current(self) -> Candidate | None:
        return next((each for each in self.candidates if each.option.source.current), None)

    @property
    def featured(self) -> Candidate | None:
        """The candidate that a report describes in detail."""
        return self.recommended or (self.shortfall.nearest if self.shortfall else None)

    @property
    def shown(self) -> dict[str, Candidate]:
        """No reinsurance, the current programme and the featured one, by name."""
        return {each.option.name: each for each in (self.gross, self.current, self.featured) if each}

    def line_through(self, candidate: Candidate) -> list[Candidate]:
        """The candidates that differ from this one only in its programme's main term, in the order of that term."""
        own, main = candidate.option, candidate.option.main_axis

        def others(option: Option) -> list[float]:
            return [value for axis, value in enumerate(option.point) if axis != main]

        return [each for each in self.candidates if each.option.name == own.name and others(each.option) == others(own)]

    def efficient(self) -> list[Candidate]:
        """The candidates that no other beats on both expected result and required capital."""
        frontier: list[Candidate] = []
        known = (
            c
            for c in self.candidates
            if c.option.source.recommend and math.isfinite(c.required_capital + c.expected_result)
        )
        for candidate in sorted(known, key=lambda c: (c.required_capital, -c.expected_result)):
            if not frontier or candidate.expected_result > frontier[-1].expected_result:
                frontier.append(candidate)
        return frontier


def best_of(candidates: Iterable[Candidate]) -> Candidate | None:
    """The highest merit. Rounding error breaks no tie: the higher value does, and then the order of the study."""
    eligible = [each for each in candidates if each.option.source.recommend and not math.isnan(each.merit)]
    return max(eligible, key=lambda each: (float(f"{each.merit:.9g}"), float(f"{each.value:.9g}")), default=None)


def decide(assessor: Assessor, options: Sequence[Option], remarks: RemarkLog, with_finalists: bool = True) -> Decision:
    """Without finalists, all candidates have the same number of simulated years."""
    candidates = assessor.assess(options)
    if missing := missing_figures(assessor):
        return Decision("incomplete", candidates, missing=missing)
    candidates = refined(assessor, candidates)
    if with_finalists:
        candidates = _settle_finalists(assessor, candidates)
    chosen = best_of(each for each in candidates if each.feasible)
    if assessor.model.unbounded_shape >= 1 and (chosen is None or math.isinf(chosen.merit)):
        return Decision("incomplete", candidates, missing=("model.maximum_loss",))
    best_fit = best_of(each for each in candidates if each.undoubted.feasible)
    binding = binding_of(candidates)
    if chosen is None:
        return Decision("infeasible", candidates, None, best_fit, binding, shortfall=_shortfall(assessor, candidates))

    rivals = [each for each in candidates if each.feasible and each.option.source.recommend]
    if assessor.options.objective == "value" and chosen.priced.simulated:
        # Candidates share their random years, so their differences are far less noisy than their values.
        tied = [each for each in rivals if chosen.value - each.value < _TIE * chosen.value_error]
        if len(tied) > 1:
            chosen = min(tied, key=lambda each: (each.ruin_probability_upper, each.required_capital))
            remarks.warn("tie_within_noise", count=len(tied))
    close = nearly_as_good(assessor, chosen, rivals)
    near = tuple(each for each in close if each.option.name == chosen.option.name)
    return Decision("ok", candidates, chosen, best_fit, binding, near, _simpler(chosen, close))


def missing_figures(assessor: Assessor) -> tuple[str, ...]:
    return tuple(f"company.{key}" for key in ("capital", "premium") if getattr(assessor.company, key) is None)


def binding_of(candidates: Sequence[Candidate]) -> str:
    unconstrained = best_of(candidates)
    return unconstrained.fails[0] if unconstrained and unconstrained.fails else "none"


def nearly_as_good(assessor: Assessor, chosen: Candidate, rivals: Sequence[Candidate]) -> list[Candidate]:
    margin = _NEAR_MERIT * abs(chosen.merit)
    if assessor.options.objective in ("value", "expected_result"):
        margin = max(margin, _NEAR_PREMIUM * assessor.engine.premium)
    return [each for each in rivals if each.merit >= chosen.merit - margin]


def _simpler(chosen: Candidate, close: Sequence[Candidate]) -> Candidate | None:
    """The best of those with the fewest treaties, a tower counting as one."""
    fewest = min(len(stages(each.option.programme)) for each in close)
    if fewest == len(stages(chosen.option.programme)):
        return None
    return best_of(each for each in close if len(stages(each.option.programme)) == fewest)


def _settle_finalists(assessor: Assessor, candidates: list[Candidate]) -> list[Candidate]:
    """Simulate more years for the candidates that noise could make the winner."""
    target, engine = assessor.options.ruin_probability, assessor.engine
    noise = 3 * math.sqrt(target / engine.simulated_years)
    sure = best_of(
        c for c in candidates if c.feasible and (not c.priced.simulated or c.ruin_probability_upper < target - noise)
    )
    floor = sure.merit - 2 * sure.value_error if sure else -math.inf
    close = [
        each
        for each in candidates
        if each.priced.simulated and each.option.source.recommend and each.merit + 2 * each.value_error >= floor
        and each.ruin_probability_upper <= target + noise and not each.other_fails
    ]  # fmt: skip
    if engine.simulated_years >= _FINAL_YEARS or close in ([], [sure]):
        return candidates
    finalists = sorted(close, key=lambda each: -each.merit)[:_FINALISTS]
    longer = replace(assessor, engine=replace(engine, simulated_years=min(4 * engine.simulated_years, _FINAL_YEARS)))
    settled = dict(zip(finalists, longer.assess([each.option for each in finalists]), strict=True))
    return [settled.get(each, each) for each in candidates]


def _shortfall(assessor: Assessor, candidates: list[Candidate]) -> Shortfall:
    eligible = [each for each in candidates if each.option.source.recommend]
    fewest = min(len(each.other_fails) for each in eligible)
    eligible = sorted(
        (c for c in eligible if len(c.other_fails) == fewest),
        key=lambda c: (c.required_capital, c.ruin_probability_upper),
    )[:_NEAREST_TRIED]
    needed, nearest = min(zip(assessor.prudent_capitals(eligible), eligible, strict=True), key=lambda pair: pair[0])
    if fewest:
        return Shortfall(nearest, math.nan, math.nan)

    def lacking(extra: float) -> float:
        richer = assessor.with_company(premium=assessor.engine.premium + extra)
        gap = richer.prudent_capitals(richer.as_fitted([nearest.option]))[0] - assessor.capital
        return math.atan(gap / assessor.engine.premium) - 1e-12

    most = _MOST_EXTRA_PREMIUM * max(assessor.engine.premium, assessor.model.mean())
    found = math.isfinite(most) and lacking(0.0) > 0 > lacking(most)
    premium = 1.002 * optimize.brentq(lacking, 0.0, most, rtol=1e-3, xtol=1e-9 * most) if found else math.nan
    return Shortfall(nearest, max(needed - assessor.capital, 0.0) if math.isfinite(needed) else math.nan, premium)
