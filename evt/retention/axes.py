"""A programme's terms as the axes of a search, and the points on them that are tried first."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from evt.core.amounts import ROUND_STEPS
from evt.core.errors import InputError
from evt.core.messages import Message, text_of
from evt.projection.engines.fft import FFTYear, suits_fft
from evt.projection.engines.recovery_moments import loss_reached
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.programme import Terms, describe, key_of
from evt.reinsurance.treaties import BaseTreaty, CatXL, Programme
from evt.retention.options import GROSS, ProgrammeOptions

MOST_CANDIDATES = 5000
MOST_SIMULATED_YEARS = 200_000_000
# First points of several terms: so many before refining; without it, twice the other figure for each term past one.
_BEFORE_REFINING, _SEARCHED_TOGETHER = 50, 120
_LADDERS = (ROUND_STEPS, (1, 1.5, 2, 3, 5), (1, 2, 5), (1, 3), (1,))
# A tower's top is a multiple of the loss that comes as often as the ruin target allows.
_TOPS, _FIRST_TOP = (1.0, 1.4, 2.0, 3.0, 5.0, 10.0, 20.0, 50.0), 2.0
Point = tuple[float, ...]


@dataclass(frozen=True)
class Axis:
    """A term of the treaty at `position`: its retention term, or the height of its top.

    `first` are the values tried in every combination. The search may go on to any of `values` and, if the axis is
    `divisible`, between them.
    """

    position: int
    first: tuple[float, ...]
    values: tuple[float, ...]
    divisible: bool = False
    is_top: bool = False


@dataclass(frozen=True)
class Option:
    """One choice of terms: those of `source` at this `point` of its `axes`."""

    source: ProgrammeOptions
    programme: Programme
    axes: tuple[Axis, ...] = ()
    point: Point = ()

    @property
    def name(self) -> str:
        return self.source.name

    @cached_property
    def key(self) -> str:
        """The same for options with the same treaties."""
        return key_of(self.programme)

    @property
    def terms(self) -> list[dict[str, Any]]:
        """Each treaty as a study file would write it."""
        return [{"type": treaty.type, **treaty.model_dump(exclude_defaults=True)} for treaty in self.programme]

    def words(self, language: str) -> str:
        """The treaties in the market's words. A tower that the search built is described as a whole."""
        return describe(self.programme, language, whole_towers=any(axis.is_top for axis in self.axes))

    @property
    def main_axis(self) -> int:
        """The number of the axis that sets the retention: the last per-risk priority, or else the last term; or -1."""
        treaties = self.source.treaties
        ranks = [(not axis.is_top, treaties[axis.position].is_per_risk_layer, n) for n, axis in enumerate(self.axes)]
        return max(ranks)[-1] if ranks else -1

    @property
    def ends(self) -> list[tuple[BaseTreaty, str]]:
        """Each treaty whose retention term is at an end of its range, with "low" or "high"."""
        return [
            (self.source.treaties[axis.position], "low" if value == axis.values[0] else "high")
            for axis, value in zip(self.axes, self.point, strict=True)
            if not axis.is_top and value > 0 and value in (axis.values[0], axis.values[-1])
        ]


NO_REINSURANCE = Option(ProgrammeOptions(name=GROSS), ())


def family_name(treaties: Sequence[BaseTreaty], language: str) -> str:
    name = " + ".join(dict.fromkeys(text_of(treaty.name, language) for treaty in treaties))
    return name[:1].upper() + name[1:]


def check_supported(programme: ProgrammeOptions, model: ClaimsModel) -> None:
    for treaty in programme.treaties:
        if treaty.needs_sums_insured and model.portfolio is None:
            raise InputError(Message("treaty_needs_sums_insured", programme=programme.name, treaty=treaty.name))
        if treaty.acts_on == "event" and not model.events_a_year:
            raise InputError(Message("cat_needs_events", programme=programme.name))


class _GrossScale:
    """The model as a treaty sees it when it proposes its range."""

    def __init__(self, model: ClaimsModel, premium: float) -> None:
        listed = model.on_risks
        self.premium, self.claims_a_year, self.largest_claim = premium, listed.claims_a_year, listed.largest_claim
        self.claim_exceeded, self.claim_reached = listed.claim_exceeded, listed.claim_reached
        self._model, self._portfolio, self._year = model, model.portfolio, FFTYear.of(model, ())

    def event_reached(self, years: float) -> float:
        return loss_reached(self._model, Terms.of(()), Terms.of((CatXL(priority=0, minimum_risks=2),)), years)

    def year_exceeded(self, probability: float) -> float:
        return float(self._year.isf(np.array([probability]))[0])

    def sum_insured_below(self, share: float) -> float:
        if self._portfolio is None:
            return math.nan
        order = np.argsort(self._portfolio.sum_insured)
        position = -1 if share == 1 else np.searchsorted(np.cumsum(self._portfolio.chance[order]), share)
        return float(self._portfolio.sum_insured[order][position])


def listed_axes(programme: ProgrammeOptions) -> tuple[Axis, ...]:
    """An axis for each term for which the study lists several values."""
    lists = {n: tuple(sorted(set(t.choices))) for n, t in enumerate(programme.treaties) if isinstance(t.choices, list)}
    return tuple(Axis(position, values, values) for position, values in lists.items() if len(values) > 1)


def axes_of(programme: ProgrammeOptions, model: ClaimsModel, premium: float, refined: bool) -> tuple[Axis, ...]:
    """Every term that varies. The ranges depend on the claims and never on the capital."""
    scale, treaties = _GrossScale(model, premium), programme.treaties
    searched = [position for position, treaty in enumerate(treaties) if treaty.choices == "search"]

    def ranges(ladder: Sequence[float]) -> list[list[float]]:
        found = [treaties[position].search_range(scale, ladder) for position in searched]
        edge = model.attritional.severity.edge if model.attritional else 0.0
        return [
            [level for level in levels if level >= edge or not treaties[position].is_per_risk_layer] or levels
            for position, levels in zip(searched, found, strict=True)
        ]

    most = _BEFORE_REFINING if refined else _SEARCHED_TOGETHER * 2 ** (len(searched) - 1)
    for ladder in _LADDERS:
        first = ranges(ladder)
        if len(first) < 2 or math.prod(map(len, first)) <= most:
            break
    axes = list(listed_axes(programme))
    for position, levels, finest in zip(searched, first, ranges(ROUND_STEPS) if refined else first, strict=True):
        values = tuple(sorted({*levels, *finest}))
        axes.append(Axis(position, tuple(levels), values, refined and treaties[position].is_divisible))
    for position in (position for position, treaty in enumerate(treaties) if treaty.searches_top):
        axes.append(Axis(position, (_FIRST_TOP,) if refined else _TOPS, _TOPS, refined, is_top=True))
    return tuple(sorted(axes, key=lambda axis: (axis.position, axis.is_top)))


def first_points(axes: Sequence[Axis]) -> list[Point]:
    return list(itertools.product(*(axis.first for axis in axes)))


def at_point(programme: ProgrammeOptions, axes: Sequence[Axis], point: Point) -> Programme:
    """Each treaty with one value for its retention term. Tops are left to be built."""
    levels = {axis.position: value for axis, value in zip(axes, point, strict=True) if not axis.is_top}
    for position, treaty in enumerate(programme.treaties):
        if isinstance(treaty.choices, list):
            levels.setdefault(position, treaty.choices[0])
    return tuple(t.at(levels[position]) if position in levels else t for position, t in enumerate(programme.treaties))


def combinations(programme: ProgrammeOptions) -> list[Option]:
    """Every combination of the listed terms that leaves each layer some room."""
    axes = listed_axes(programme)
    options = [Option(programme, at_point(programme, axes, point), axes, point) for point in first_points(axes)]
    return [option for option in options if all(treaty.width > 0 for treaty in option.programme)]


def count_options(programmes: Sequence[ProgrammeOptions], simulated_years: int, simulate_all: bool) -> None:
    """Refuse lists too long to finish, before any of the work is done."""
    sizes = [math.prod(len(axis.first) for axis in listed_axes(programme)) for programme in programmes]
    simulated = [simulate_all or not suits_fft(_first(programme)) for programme in programmes]
    check_size(sum(sizes), sum(itertools.compress(sizes, simulated)), simulated_years)


def check_size(candidates: int, simulated: int, years: int) -> None:
    if candidates > MOST_CANDIDATES:
        raise InputError(Message("search_too_large", count=candidates, most=MOST_CANDIDATES))
    if simulated * years > MOST_SIMULATED_YEARS:
        raise InputError(Message("simulation_too_large", count=simulated, years=years, most=MOST_SIMULATED_YEARS))


def _first(programme: ProgrammeOptions) -> Programme:
    return tuple(t.at(0.0) if t.choices == "search" else t for t in at_point(programme, (), ()))
