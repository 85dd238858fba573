"""Searches the combinations of the lines' options without trying them all.

From the best so far, each line's options are tried one at a time. Taking their effects on merit and on safety to add
up then points to the combinations worth measuring, such as more cover in one line and less in another.
"""

import itertools
import math
from collections.abc import Iterable, Sequence

import numpy as np

from evt.core.arrays import FloatArray
from evt.projection.account.covers import least_seen
from evt.retention.account.assessment import Choice, Doubt, Judge
from evt.retention.candidates import Candidate
from evt.retention.search import Option

_ALL_MEASURED = 100
_MOST_MOVES, _MOST_STEPS = 12, 40
_FRONT = 300  # combinations kept while the lines are added one by one
# Of those that promise more merit, so many are measured up to each distance beyond what seems safe, as a logarithm.
_PROMISING = ((0.0, 12), (0.05, 8), (0.15, 6), (0.4, 4))
_FINER = (1, 1, 2)  # in turn, how often the step to the next round value is halved
Moves = list[tuple[list[Option], FloatArray]]
"""For each part its options, and a row for each: what it adds to the merit and to the overshoot."""


class JointSearch:
    """`found` has every choice that was measured in full. Without `with_doubt` the fit is taken as true."""

    def __init__(self, judge: Judge, pools: Sequence[Sequence[Option]], with_doubt: bool = True) -> None:
        self._judge, self._with_doubt = judge, with_doubt and judge.account.doubted
        self._target = judge.account.assessor.options.ruin_probability
        self._pools: list[dict[str, Option]] = [{} for _ in pools]
        self._doubts: dict[tuple[str, ...], list[Doubt | None]] = {}
        self.found: dict[tuple[str, ...], tuple[Choice, Candidate]] = {}
        for part, options in enumerate(pools):
            allowed = judge.allowed(part, options) or options
            self._pools[part] = {option.key: option for option in allowed}

    @property
    def best(self) -> tuple[Choice, Candidate]:
        return max(self.found.values(), key=lambda pair: self._standing(pair[1]))

    def run(self, starts: Iterable[Choice], finer: Sequence[int] = _FINER) -> None:
        """Among the options given; on from neighbour to neighbour until none is better; and then in finer steps."""
        given = [list(pool.values()) for pool in self._pools]
        if math.prod(map(len, given)) <= _ALL_MEASURED:
            for choice in itertools.product(*given):
                self.assess(choice)
        else:
            for start in starts:
                self._climb(start, given)
        walked = False
        for _ in range(_MOST_STEPS):
            if self._step(0):
                walked = True
            elif walked:  # from here, a line may do better with another kind of cover, or with none
                end, walked = self.best[0], False
                self._climb(end, [[option, *others] for option, others in zip(end, given, strict=True)])
            else:
                break
        for closer in finer:
            self._step(closer)

    def _step(self, closer: int) -> bool:
        """Whether a neighbour of the best is better."""
        best, near = self.best[0], []
        for position, (part, option) in enumerate(zip(self._judge.account.parts, best, strict=True)):
            own = [each for each in part.neighbours(option, closer) if self._is_seen(position, each)]
            new = self._judge.allowed(position, [each for each in own if each.key not in self._pools[position]])
            self._pools[position] |= {each.key: each for each in new}
            near.append([option, *(each for each in own if each.key in self._pools[position])])
        self._climb(best, near)
        return self.best[0] is not best

    def _is_seen(self, part: int, option: Option) -> bool:
        """The years hold singly only the losses that reach the account's first options."""
        covers = self._judge.account.covers
        if part < len(self._pools) - 1:
            return True
        return bool(
            np.all(np.array(least_seen([option.programme])) >= least_seen([o.programme for o in covers.options]))
        )

    def assess(self, choice: Choice) -> Candidate:
        key = _key(choice)
        if key not in self.found:
            measured = self._judge.measure(choice)
            self._doubts[key] = self._judge.doubts(measured) if self._with_doubt else []
            self.found[key] = choice, self._judge.doubted(measured, self._doubts[key])
        return self.found[key][1]

    def _estimate(self, base: Choice, part: int, option: Option) -> Candidate:
        """One part changed. The other lines keep their most dangerous models."""
        choice = _moved(base, {part: option})
        if not self._with_doubt or _key(choice) in self.found:
            return self.assess(choice)
        measured, doubts = self._judge.measure(choice), list(self._doubts[_key(base)])
        if part < len(doubts):
            doubts[part] = self._judge.doubt(measured, part)
        return self._judge.doubted(measured, doubts)

    def _climb(self, best: Choice, pools: list[list[Option]]) -> None:
        for _ in range(_MOST_MOVES):
            at, moves = self.assess(best), []
            for part, options in enumerate(pools):
                tried = [self._estimate(best, part, option) for option in options]
                moves.append((options, np.array([self._figures(each) for each in tried]).reshape(-1, 2)))
            origin = np.array(self._figures(at))
            with np.errstate(invalid="ignore"):
                changes = [
                    (options, np.nan_to_num(figures - origin, nan=0.0, posinf=1e100, neginf=-1e100))
                    for options, figures in moves
                ]
            choices = [best, *_worth_measuring(best, changes, origin[1], at.feasible)]
            better = max(choices, key=lambda choice: self._standing(self.assess(choice)))
            if better is best:
                return
            best = better

    def _figures(self, candidate: Candidate) -> tuple[float, float]:
        return candidate.merit, candidate.overshoot(self._target)

    def _standing(self, candidate: Candidate) -> tuple[int, float, float, float]:
        """Ties go to the higher value, and then to the fewer treaties."""
        return *candidate.standing(self._target), float(f"{candidate.value:.9g}"), -len(candidate.option.programme)


def _key(choice: Choice) -> tuple[str, ...]:
    return tuple(option.key for option in choice)


def _moved(choice: Choice, changes: dict[int, Option]) -> Choice:
    return tuple(changes.get(part, option) for part, option in enumerate(choice))


def _worth_measuring(base: Choice, moves: Moves, overshoot: float, safe: bool) -> list[Choice]:
    """The most promising of the changes to one or two parts, and of those to any number."""
    choices = []
    for figures, rows in (_pairs(moves), _front(moves)):
        gain, beyond = figures[:, 0], figures[:, 1] + overshoot
        by_gain, chosen, nearer = np.argsort(-gain, kind="stable"), [], -math.inf
        for further, most in _PROMISING:
            fits = (beyond > nearer) & (beyond <= further) & ((gain > 0) | (not safe))
            chosen += by_gain[fits[by_gain]][:most].tolist()
            nearer = further
        # The boldest shows what safety costs; and where nothing is safe, the safest leads there.
        chosen += [by_gain[0], *([] if safe else np.argsort(beyond, kind="stable")[:4])]
        for row in rows[chosen]:
            choices.append(_moved(base, {part: moves[part][0][each] for part, each in enumerate(row) if each >= 0}))
    return choices


def _pairs(moves: Moves) -> tuple[FloatArray, np.ndarray]:
    """The summed effects of each change to at most two parts, and its option in each part, or -1."""
    part = np.concatenate([[-1], *(np.full(len(options), number) for number, (options, _) in enumerate(moves))])
    option = np.concatenate([[-1], *(np.arange(len(options)) for options, _ in moves)])
    figures = np.vstack([np.zeros((1, 2)), *(own for _, own in moves)])
    changes = figures.any(axis=1) | (part < 0)
    one, other = np.nonzero((part[:, None] < part) & changes[:, None] & changes)
    one, other = np.append(0, one), np.append(0, other)
    rows = np.full((len(one), len(moves) + 1), -1, np.int16)
    for each in (one, other):
        rows[np.arange(len(one)), part[each]] = option[each]
    return figures[one] + figures[other], rows[:, :-1]


def _front(moves: Moves) -> tuple[FloatArray, np.ndarray]:
    """The same for the combinations that no other beats on both merit and safety."""
    figures, rows = np.zeros((1, 2)), np.empty((1, 0), int)
    for options, own in moves:
        figures = (figures[:, None] + own).reshape(-1, 2)
        rows = np.column_stack([np.repeat(rows, len(options), axis=0), np.tile(np.arange(len(options)), len(rows))])
        order = np.lexsort((-figures[:, 0], figures[:, 1]))
        gains = figures[order, 0]
        kept = order[gains > np.append(-np.inf, np.maximum.accumulate(gains)[:-1])]
        kept = kept[np.unique(np.linspace(0, len(kept) - 1, _FRONT).round().astype(int))]
        figures, rows = figures[kept], rows[kept]
    return figures, rows
