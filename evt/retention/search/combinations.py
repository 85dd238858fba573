"""The search of several sections, which does not try every combination of their options.

From the best so far, each section's options are tried one at a time. Taking their effects on merit and on safety to add
up then points to the combinations worth evaluating, such as more cover in one line and less in another.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np

from evt.core.amounts import roundest
from evt.core.arrays import FloatArray
from evt.retention.account import Account, Choice, Section
from evt.retention.axes import Option
from evt.retention.candidates import Candidate, by_programme, efficient, rounded
from evt.retention.evaluator import Evaluator
from evt.retention.search.building import is_reached, lowered_to_limits, option_at, rebuilt, with_limits

_ALL_EVALUATED = 100
_ALL_TRIED, _TRIED_AT_FIRST = 60, 36  # of a line's options
_MOST_MOVES, _MOST_STEPS = 12, 40
_FRONT = 300  # combinations kept while the sections are added one by one
# Of the combinations that promise more merit, so many are evaluated up to each expected violation.
_PROMISING = ((0.0, 12), (0.05, 8), (0.15, 6), (0.4, 4))
_FINER = (1, 1, 2)  # in turn, how often the step to the next round value is halved
_NEARLY_ENOUGH = 0.9  # of the least required capital found
Moves = list[tuple[list[Option], FloatArray]]
"""For each section its options, and a row for each: what it adds to the merit and to the violation."""


class CombinationSearch:
    def candidates(self, evaluator: Evaluator, known: Sequence[Candidate] = ()) -> list[Candidate]:
        account = evaluator.account
        named = [account.gross]
        if account.current:
            current = account.choice(account.current, current=True)
            named = [account.gross, current] if current.programme else [current]
        if math.isnan(account.capital + account.premium) or account.lacks_a_mean:
            return evaluator.evaluate(named)
        walk = Walk(evaluator, known=known)
        walk.run(_starts(account))
        _walk_the_firm_prices(evaluator, walk)
        if any(check.name == "confidence" for each in walk.found.values() for check in each.fails):
            as_fitted = Walk(evaluator.as_fitted())
            as_fitted.run([walk.best.choice], finer=())
            if walk.evaluate([as_fitted.best.choice])[0] is walk.best:
                walk.run([])
        if not walk.best.feasible:
            walk.evaluate(_needing_least_capital(evaluator, list(walk.found.values())))
        others = [each for key, each in walk.found.items() if all(key != choice.key for choice in named)]
        return [*evaluator.evaluate(named), *sorted(others, key=lambda each: len(each.choice.programme))]

    def starts(
        self, evaluator: Evaluator, earlier: Sequence[Candidate], featured: Choice, known: Sequence[Candidate]
    ) -> list[Candidate]:
        account = evaluator.account
        own = account.choice([rebuilt(*pair) for pair in zip(featured.options, account.sections, strict=True)])
        return [*known, *evaluator.evaluate([own] if all(own.key != each.choice.key for each in known) else [])]

    def further(self, evaluator: Evaluator, known: Sequence[Candidate]) -> list[Candidate]:
        """Each section may move its terms or buy nothing. One that buys nothing is offered a few of its options."""
        account, best, pools = evaluator.account, max(known, key=_standing), []
        start = best.choice if best.feasible else _lowered(account, best.choice.options)
        for section, option in zip(account.sections, start.options, strict=True):
            some = section.options[1 :: max(len(section.options) // 4, 1)]
            pools.append([section.options[0], *([option] if option.programme else some)])
        walk = Walk(evaluator, pools, known, within_appetite=True)
        walk.run([start], finer=_FINER[:1])
        if not walk.best.feasible:  # before saying that nothing passes, search as a run would
            walk = Walk(evaluator, known=list(walk.found.values()))
            walk.run(_starts(account))
        seen = {each.choice.key for each in known}
        return [*known, *(each for key, each in walk.found.items() if key not in seen)]

    def safer(self, evaluator: Evaluator, chosen: Candidate) -> list[Candidate]:
        """The whole search starts from the safest combination too, so it has enough."""
        return []


def _starts(account: Account) -> list[Choice]:
    return [_lowered(account, options) for options in account.starts]


def _lowered(account: Account, options: Sequence[Option]) -> Choice:
    """The worst line sets the cost of one risk, so a walk that moves a line at a time sees no gain in moving one."""
    return account.choice([lowered_to_limits(o, account, s) for o, s in zip(options, account.sections, strict=True)])


def first_tried(candidates: Sequence[Candidate]) -> list[Option]:
    """The options of a line that the search starts with, from its stand-alone candidates.

    They are all taken if they are few. Otherwise each programme gives some from along its efficient frontier.
    """
    allowed = [each for each in candidates if each.choice.recommend]
    if len(allowed) <= _ALL_TRIED or not np.isfinite([each.required_capital for each in allowed]).all():
        return [each.choice.only for each in allowed[:_ALL_TRIED]]
    families = by_programme(allowed)
    most, options = max(_TRIED_AT_FIRST // max(len(families) - 1, 1), 3), []
    for frontier in filter(None, map(efficient, families)):
        capitals = np.sqrt([each.required_capital for each in frontier])
        steps = np.linspace(capitals[0], capitals[-1], most)
        options += [frontier[row].choice.only for row in np.unique(np.abs(capitals - steps[:, None]).argmin(axis=1))]
    return options


def _walk_the_firm_prices(evaluator: Evaluator, walk: "Walk") -> None:
    """Add to the walk the combinations in which every treaty has a firm price, so that the best of them is known."""
    sections = evaluator.account.sections
    pools = [[each for each in own.options if all(t.has_firm_price for t in each.programme)] for own in sections]
    if 1 < math.prod(map(len, pools)) <= _ALL_EVALUATED:
        walk.evaluate([evaluator.account.choice(options) for options in itertools.product(*pools)])
    elif any(len(pool) > 1 for pool in pools):
        firm = Walk(evaluator, pools)
        firm.run([evaluator.account.choice([pool[-1] for pool in pools])], finer=())
        walk.found |= firm.found


def _needing_least_capital(evaluator: Evaluator, found: Sequence[Candidate]) -> list[Choice]:
    """The combinations to try when nothing is safe.

    Far short of capital, the lowest chance of ruin belongs to a bold programme. With nearly enough capital it belongs
    to the one that needs least, so the search is repeated there.
    """
    least = min(found, key=lambda each: (len(each.other_fails), each.required_capital))
    capital = _NEARLY_ENOUGH * least.required_capital
    if not 0 < capital < math.inf:
        return []
    pools = [[*section.options, *_largest_shares(section)] for section in evaluator.account.sections]
    walk = Walk(evaluator.of(evaluator.account.with_capital(capital)), pools)
    walk.run([least.choice], finer=())
    by_capital = sorted(walk.found.values(), key=lambda each: (len(each.other_fails), each.required_capital))
    return [walk.best.choice, *(each.choice for each in by_capital[:3])]


def _largest_shares(section: Section) -> list[Option]:
    """Each programme that cedes a share, at the largest share, with a few values of its main term.

    A line alone seldom needs so much cover, so its own search does not offer these.
    """
    found = []
    for option in {each.name: each for each in section.options if len(each.axes) > 1}.values():
        shares = [option.source.treaties[axis.position].term == "ceded" for axis in option.axes]
        point = [
            axis.values[-1] if share else at for axis, share, at in zip(option.axes, shares, option.point, strict=True)
        ]
        main = option.main_axis
        for value in option.axes[main].first if any(shares) and not shares[main] else ():
            found.append(option_at(option.source, option.axes, (*point[:main], value, *point[main + 1 :]), section))
    return [each for each in found if each and is_reached(each, section.model)]


class Walk:
    """One search among the `pools` of options, by default each section's own. `found` has what it evaluated in full.

    With `within_appetite` it passes over options that keep too much of one risk, which only a report would show.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        pools: Sequence[Sequence[Option]] = (),
        known: Sequence[Candidate] = (),
        within_appetite: bool = False,
    ) -> None:
        self._evaluator, self._account = evaluator, evaluator.account
        self._allowed = partial(evaluator.allowed, within_appetite=within_appetite)
        pools = pools or [section.options for section in self._account.sections]
        self._given = [self._allowed(position, own) or list(own) for position, own in enumerate(pools)]
        self.found = {each.choice.key: each for each in known}

    @property
    def best(self) -> Candidate:
        return max(self.found.values(), key=_standing)

    def run(self, starts: Iterable[Choice], finer: Sequence[int] = _FINER) -> None:
        """Search the given options; go on from neighbour to neighbour until none is better; end in finer steps."""
        if math.prod(map(len, self._given)) <= _ALL_EVALUATED:
            self.evaluate([self._account.choice(options) for options in itertools.product(*self._given)])
        else:
            for start in starts:
                self._climb(start, self._given)
        walked = False
        for _ in range(_MOST_STEPS):
            if self._step(0):
                walked = True
            elif walked:  # from here, a line may do better with another kind of cover, or with none
                end, walked = self.best.choice, False
                self._climb(end, [[option, *others] for option, others in zip(end.options, self._given, strict=True)])
            else:
                break
        for closer in finer:
            self._step(closer)

    def evaluate(self, choices: Sequence[Choice]) -> list[Candidate]:
        new = {choice.key: choice for choice in choices if choice.key not in self.found}
        self.found.update(zip(new, self._evaluator.evaluate(list(new.values())), strict=True))
        return [self.found[choice.key] for choice in choices]

    def _step(self, closer: int) -> bool:
        """Try the neighbours of the best combination, and return whether one is better."""
        best, near = self.best, []
        for position, (section, option) in enumerate(zip(self._account.sections, best.choice.options, strict=True)):
            near.append([option, *self._allowed(position, _neighbours(self._account, section, option, closer))])
        self._climb(best.choice, near)
        return self.best is not best

    def _estimate(self, base: Candidate, position: int, options: Sequence[Option]) -> list[Candidate]:
        """The base with each of these options in one section. Only that line's worst parameter set is found anew."""
        choices = [base.choice.with_option(position, option) for option in options]
        if not any(base.other_ruin.worst_sets):
            return self.evaluate(choices)
        new = [choice for choice in choices if choice.key not in self.found]
        estimates = {each.choice.key: each for each in self._evaluator.evaluate(new, like=base)}
        return [estimates.get(choice.key) or self.found[choice.key] for choice in choices]

    def _climb(self, start: Choice, pools: list[list[Option]]) -> None:
        (best,) = self.evaluate([start])
        for _ in range(_MOST_MOVES):
            moves = []
            for position, options in enumerate(pools):
                tried = np.array([(each.merit, each.violation) for each in self._estimate(best, position, options)])
                with np.errstate(invalid="ignore"):
                    changes = tried.reshape(-1, 2) - (best.merit, best.violation)
                moves.append((options, np.nan_to_num(changes, nan=0.0, posinf=1e100, neginf=-1e100)))
            better = max([best, *self.evaluate(_worth_evaluating(best, moves))], key=_standing)
            if better is best:
                return
            best = better


def _standing(candidate: Candidate) -> tuple[int, float, float, float]:
    """A tie goes to the higher economic profit, and then to the fewer treaties."""
    return *candidate.standing, rounded(candidate.value), -len(candidate.choice.programme)


def _neighbours(account: Account, section: Section, option: Option, closer: int) -> list[Option]:
    """A step up and down in each term: to the next round value, or to a point `closer` times halved from there."""
    found = []
    for number, at in enumerate(option.point):
        axis = with_limits(option, number, account, section)
        below, above = [v for v in axis.values if v < at], [v for v in axis.values if v > at]
        for value in below[-1:] + above[:1]:
            if closer and axis.divisible and min(at, value) > 0:
                step = (value - at) / 2**closer
                value = roundest(*sorted((at + 0.7 * step, at + 1.3 * step))) or value
            point = (*option.point[:number], value, *option.point[number + 1 :])
            found.append(option_at(option.source, option.axes, point, section))
    return [each for each in found if each and is_reached(each, section.model)]


def _worth_evaluating(base: Candidate, moves: Moves) -> list[Choice]:
    """The most promising of the changes to one or two sections, and of those to any number."""
    choices = []
    for figures, rows in (_pairs(moves), _front(moves)):
        gain, violation = figures[:, 0], figures[:, 1] + base.violation
        by_gain, chosen, nearer = np.argsort(-gain, kind="stable"), [], -math.inf
        for further, most in _PROMISING:
            fits = (violation > nearer) & (violation <= further) & ((gain > 0) | (not base.feasible))
            chosen += by_gain[fits[by_gain]][:most].tolist()
            nearer = further
        # The boldest shows what safety costs; and where nothing is safe, the safest leads there.
        chosen += [by_gain[0], *([] if base.feasible else np.argsort(violation, kind="stable")[:4])]
        for row in rows[chosen]:
            pairs = zip(moves, row, base.choice.options, strict=True)
            options = tuple(pool[number] if number >= 0 else own for (pool, _), number, own in pairs)
            choices.append(Choice(options, base.choice.written))
    return choices


def _pairs(moves: Moves) -> tuple[FloatArray, np.ndarray]:
    """The summed effects of each change to at most two sections, and its option in each section, or -1."""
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
    """The summed effects and the options of the combinations that no other beats on both merit and safety."""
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
