"""Searches on from the best of each programme's first candidates."""

import math
from collections.abc import Iterable, Sequence

from evt.retention.assessment import Assessor
from evt.retention.candidates import Candidate
from evt.retention.climb import Climb
from evt.retention.search import Option

_SWEEPS = 3


def refined(assessor: Assessor, candidates: Sequence[Candidate]) -> list[Candidate]:
    """The candidates with those that the search went on to, each programme's in the order of its terms."""
    climbs = [Climb(assessor, own[0].option, own) for own in by_programme(candidates) if can_be_refined(own[0].option)]
    if not climbs:
        return list(candidates)
    to_the_top(climbs, [each for each in candidates if not can_be_refined(each.option)], _SWEEPS)
    leader = climbs[0].best_of(climb.best for climb in climbs)
    next(climb for climb in climbs if climb.best is leader).neighbours()
    found = {family[0].option.name: family for family in by_programme(candidates)}
    found |= {climb.best.option.name: climb.candidates for climb in climbs}
    if as_if_true := _best_fit(assessor, candidates, [each for family in found.values() for each in family]):
        found[as_if_true.option.name].append(as_if_true)
    return [each for family in found.values() for each in sorted(family, key=lambda each: each.option.point)]


def _best_fit(assessor: Assessor, first: Sequence[Candidate], found: Sequence[Candidate]) -> Candidate | None:
    """Where only doubt rules out the best of all: the best of its programme with the fit taken as true, if new."""
    trusted = (each for each in found if each.option.source.recommend and each.undoubted.feasible)
    best = max(trusted, key=lambda each: each.merit, default=None)
    if best is None or best.feasible or not can_be_refined(best.option):
        return None
    family = [each.undoubted for each in first if each.option.name == best.option.name]
    climb = Climb(assessor, best.option, family, with_doubt=False)
    to_the_top([climb], [], sweeps=1)
    is_new = all(each.option.programme != climb.best.option.programme for each in found)
    return assessor.with_doubt([climb.best])[0] if is_new else None


def to_the_top(climbs: Sequence[Climb], settled: Sequence[Candidate], sweeps: int) -> None:
    """Each programme along its main term; then, the simplest first, in all its terms unless it is far behind."""
    for climb in climbs:
        climb.main_term(climb.best.option.point)
    done = list(settled)
    for climb in sorted(climbs, key=lambda climb: len(climb.best.option.axes)):
        rivals = (*settled, *(each.best for each in climbs))
        leader = max((c.merit for c in rivals if c.feasible and c.option.source.recommend), default=-math.inf)
        if not climb.is_far_behind(leader):
            climb.after(done, sweeps)
        done.append(climb.best)


def by_programme(candidates: Iterable[Candidate]) -> list[list[Candidate]]:
    families: dict[str, list[Candidate]] = {}
    for each in candidates:
        families.setdefault(each.option.name, []).append(each)
    return list(families.values())


def can_be_refined(option: Option) -> bool:
    return option.source.recommend and any(axis.divisible or axis.values != axis.first for axis in option.axes)
