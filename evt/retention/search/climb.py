"""Climbs through one programme's terms, until a finer step would gain next to nothing.

The best choice often lies on the edge of what is safe, where no term can move alone. So each value of another term is
judged by the best that the main term can then do.
"""

import math
from collections.abc import Callable, Iterable

from evt.core.amounts import roundest
from evt.retention.account import Account
from evt.retention.appetite import ON_ONE_LOSS
from evt.retention.axes import Axis, Option, Point
from evt.retention.candidates import Candidate
from evt.retention.evaluator import Evaluator
from evt.retention.search.building import is_reached, option_at, with_limits

_GAIN, _RELATIVE_GAIN = 2.5e-4, 1e-3  # worth another step: of the premium, or of a merit that is not money
_IN_MONEY = ("value", "expected_result", "var", "cte")
_FINEST_MAIN, _FINEST_OTHER, _FINEST_SIMULATED, _FINEST_UNSAFE = 0.004, 0.03, 0.05, 0.06  # steps, as shares of a term
_NEAR_THE_EDGE = 0.2  # as the logarithm of a ratio to the ruin target
_FAR_BEHIND = 0.05  # of the premium
COARSER = 2  # a search that only describes the answer need not be as fine as that for the answer itself
_SHOWN_STEPS = 8  # on each side of the best, for the figure of its neighbours
Tried = dict[float, Candidate | None]


class Climb:
    """A search among the terms of the programme that `like` belongs to. `coarser` multiplies the least step, and the
    gain worth one.
    """

    def __init__(self, evaluator: Evaluator, like: Option, known: Iterable[Candidate], coarser: float = 1.0) -> None:
        self._evaluator, self._account = evaluator, evaluator.account
        self._like, self._coarser = like, coarser
        self._at: dict[Point, Candidate | None] = {_point(each): each for each in known}
        self._by_terms = {repr(each.choice.programme): each for each in self._at.values() if each}

    @property
    def candidates(self) -> list[Candidate]:
        return list(self._by_terms.values())

    @property
    def best(self) -> Candidate:
        return max(self.candidates, key=_standing)

    def is_far_behind(self, merit: float) -> bool:
        """Whether it is too far below this merit to catch up. While nothing is safe, its best merit of all counts."""
        own = self.best.merit if self.best.feasible else max(each.merit for each in self.candidates)
        return is_far_behind(own, merit, self._account)

    def after(self, others: Iterable[Candidate], sweeps: int) -> None:
        """Where one of the `others` is the best of this programme without its last treaties, start from its terms.

        They are searched again, once, only if the added treaties gain.
        """
        shorter = [each for each in others if each.choice.only.axes and self._extends(each.choice.only)]
        base = max(shorter, key=lambda each: len(each.choice.only.axes), default=None)
        if base is not None:
            count = len(base.choice.only.axes)
            best = self.main_term((*_point(base), *_point(self.best)[count:]))
            if best is not None:
                self._in_turn(_point(best), [axis for axis in self._other_axes if axis >= count] * sweeps)
                if base.feasible and not self._gained(base, self.best):
                    return
                sweeps = 1
        self._in_turn(_point(self.best), self._other_axes * sweeps)

    def _extends(self, other: Option) -> bool:
        treaties = other.source.treaties
        return self._like.source.treaties[: len(treaties)] == treaties and len(other.axes) < len(self._like.axes)

    def _in_turn(self, start: Point, axes: list[int]) -> None:
        """Move each of these terms in turn, skipping those that gained nothing since the last gain."""
        best = self.main_term(start)
        settled: set[int] = set()
        for axis in axes:
            if best is not None and axis not in settled:
                before, best = best, self.main_term(_point(self._other_term(axis, best))) or best
                settled = {axis} if self._gained(before, best) else settled | {axis}

    def layers_only(self, start: Point) -> None:
        """Move the main term and the top of each tower, and hold the other terms."""
        best = self.main_term(start)
        for number, axis in enumerate(self._like.axes):
            if best is not None and axis.is_top and number != self._like.main_axis:
                best = self._other_term(number, best)

    def main_term(self, start: Point) -> Candidate | None:
        """The best candidate along the main term, with the other terms held as at `start`."""
        main = self._like.main_axis
        if main < 0:
            return self._measure([start])[0]

        def measure(values: list[float], _: Tried) -> list[Candidate | None]:
            return self._measure([_moved(start, main, value) for value in values])

        self._measure([start])
        known = {point[main]: each for point, each in self._at.items() if _moved(point, main, start[main]) == start}
        return self._along(self._axis(main), known, measure, _FINEST_MAIN)

    def neighbours(self) -> None:
        """Evaluate the round values on each side of the best, which the report draws."""
        best = self.best
        main, point = self._like.main_axis, _point(best)
        values, steps = self._like.axes[main].values, _SHOWN_STEPS // (2 if best.priced.simulated else 1)
        below, above = [v for v in values if v < point[main]], [v for v in values if v > point[main]]
        self._measure([_moved(point, main, value) for value in below[-steps:] + above[:steps]])

    def _axis(self, number: int) -> Axis:
        return with_limits(self._like, number, self._account, self._account.lines[0])

    @property
    def _other_axes(self) -> list[int]:
        """The axes other than the main one, with the tops of towers first."""
        axes = self._like.axes
        return sorted(set(range(len(axes))) - {self._like.main_axis}, key=lambda axis: (not axes[axis].is_top, axis))

    def _other_term(self, axis: int, best: Candidate) -> Candidate:
        """Away from the edge of what is safe, the main term hardly moves with the others, and is left alone.

        Nor does it move where it only sits at the limit on one risk or one event.
        """
        moving = [c for c in best.checks if c.bound.binding and (c.fails or c.name not in ON_ONE_LOSS)]
        on_edge = any(check.violation > -_NEAR_THE_EDGE for check in moving)

        def measure(values: list[float], tried: Tried) -> list[Candidate | None]:
            start = max(filter(None, tried.values()), key=_standing)
            points = [_moved(_point(start), axis, value) for value in values]
            return [
                self._with_main_cover(point, axis) if on_edge or (c and c.merit > start.merit and not c.feasible) else c
                for point, c in zip(points, self._measure(points), strict=True)
            ]

        return self._along(self._axis(axis), {_point(best)[axis]: best}, measure, _FINEST_OTHER) or best

    def _with_main_cover(self, point: Point, moved: int) -> Candidate | None:
        """A treaty before the main one changes what that must cover, so a fine search tries its top again too."""
        axes, best = self._like.axes, self.main_term(point)
        main = axes[self._like.main_axis].position
        top = next((number for number, axis in enumerate(axes) if axis.is_top and axis.position == main), None)
        if best is None or top is None or axes[moved].position >= main or self._coarser > 1:
            return best
        return self._other_term(top, best)

    def _along(
        self, axis: Axis, tried: Tried, measure: Callable[[list[float], Tried], list[Candidate | None]], finest: float
    ) -> Candidate | None:
        while True:
            at = max(tried, key=lambda value: _standing(tried[value]))
            steps = (self._next(axis, tried, at, side, finest) for side in (-1, 1))
            values = [value for value in steps if value is not None and value not in tried]
            if not values:
                return tried[at]
            tried.update(zip(values, measure(values, tried), strict=True))

    def _next(self, axis: Axis, tried: Tried, at: float, side: int, finest: float) -> float | None:
        """The next value to try on one side of the best: the next round one, or else one nearer if that may gain."""
        beside, behind = (_nearest(tried, at, each) for each in (side, -side))
        step = _nearest(axis.values, at, side)
        if step is not None and (beside is None or abs(step - at) < abs(beside - at)):
            return step
        best, other = tried[at], None if beside is None else tried[beside]
        if not axis.divisible or best is None or beside is None or not min(at, beside) > 0:
            return None
        finest *= self._coarser
        finest = max(finest, _FINEST_SIMULATED if best.priced.simulated else 0, 0 if best.feasible else _FINEST_UNSAFE)
        gap = beside - at
        if abs(gap) < 2 * finest * at:
            return None
        if best.feasible and other is not None and other.merit > best.merit:
            shares = self._towards_the_edge(best, other)
        else:
            # Were it concave, it could rise on this side by no more than it falls on the other.
            rival, reach = (tried[behind], abs(gap / (behind - at))) if behind is not None else (other, 1.0)
            shares = (0.35, 0.65) if rival and self._worth_a_step(best, rival, reach / 3) else None
        if shares is None:
            return None
        low, high = sorted(at + share * gap for share in shares)
        return roundest(low, high)

    def _towards_the_edge(self, safe: Candidate, better: Candidate) -> tuple[float, float] | None:
        """The part of the way to a better but unsafe candidate where to look, if there is enough to gain."""
        inside, outside = safe.violation, better.violation
        edge = inside / (inside - outside) if math.isfinite(inside - outside) and inside < outside else 0.5
        negligible = self._least_gain(safe) / (better.merit - safe.merit)
        if min(1.5 * edge, 1.0) <= negligible:
            return None
        high = min(max(edge, 0.2), 0.95)
        return high - min(max(negligible, 0.15), 0.6 * high), high

    def _worth_a_step(self, best: Candidate, rival: Candidate, share: float) -> bool:
        if best.feasible:
            return share * (best.merit - rival.merit) > self._least_gain(best)
        return 3 * share * (rival.violation - best.violation) > best.violation

    def _gained(self, before: Candidate, after: Candidate) -> bool:
        if before.feasible:
            return after.merit - before.merit > self._least_gain(before)
        return before.violation - after.violation > 0.1 * before.violation

    def _least_gain(self, best: Candidate) -> float:
        return least_gain(self._account, best, self._coarser)

    def _measure(self, points: list[Point]) -> list[Candidate | None]:
        """The candidate at each point, or None. Two points may give one, as when a top reaches the largest loss."""
        (line,), like = self._account.lines, self._like
        built = {p: option_at(like.source, like.axes, p, line) for p in points if p not in self._at}
        keys = {p: repr(option.programme) for p, option in built.items() if option and is_reached(option, line.model)}
        new = {key: option for p, key in keys.items() if key not in self._by_terms and (option := built[p])}
        choices = [self._account.choice([option]) for option in new.values()]
        self._by_terms.update(zip(new, self._evaluator.evaluate(choices), strict=True))
        self._at.update({point: self._by_terms[keys[point]] if point in keys else None for point in built})
        return [self._at[point] for point in points]


def could_pass(start: Candidate, merit: float, account: Account) -> bool:
    """Whether a climb from this candidate might end above this merit. One with fixed terms must be there already."""
    if not start.choice.only.axes:
        return start.feasible and start.merit > merit
    return not is_far_behind(start.merit, merit, account)


def is_far_behind(merit: float, leader: float, account: Account) -> bool:
    """Whether a programme with this merit is too far below the leader's to catch up."""
    return account.decision.objective in _IN_MONEY and leader - merit > _FAR_BEHIND * account.premium


def least_gain(account: Account, best: Candidate, coarser: float) -> float:
    """The gain in merit that is worth another step, in a search so many times coarser than that for the answer."""
    if account.decision.objective not in _IN_MONEY:
        return coarser * _RELATIVE_GAIN * abs(best.merit)
    return coarser * _GAIN * account.premium


def _standing(each: Candidate | None) -> tuple[int, float]:
    return (0, 0.0) if each is None else each.standing


def _point(candidate: Candidate) -> Point:
    return candidate.choice.only.point


def _moved(point: Point, axis: int, value: float) -> Point:
    return (*point[:axis], value, *point[axis + 1 :])


def _nearest(values: Iterable[float], at: float, side: int) -> float | None:
    return min((value for value in values if (value - at) * side > 0), key=lambda value: abs(value - at), default=None)
