"""What an account is made of: its lines and its own covers, each with the options open to it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from evt.core.amounts import roundest
from evt.core.messages import Message
from evt.projection.account.joint import LineModels
from evt.projection.engines.engine import Priced
from evt.projection.model.claims_model import ClaimsModel
from evt.retention.assessment import Assessor, Kept
from evt.retention.building import is_reached, option_at
from evt.retention.candidates import Candidate
from evt.retention.refinement import by_programme
from evt.retention.search import Option

_ALL_TRIED, _TRIED_AT_FIRST = 60, 36  # of a line's options


@dataclass(frozen=True)
class JointOption(Option):
    """One option of each of the `lines`, by its name, and one for the `account`. The programme has all treaties."""

    lines: tuple[tuple[str, Option], ...] = ()
    account: Option | None = None

    @property
    def terms(self) -> list[dict[str, Any]]:
        """A treaty of the whole account has no line."""
        own = [{**terms, "line": name} for name, option in self.lines for terms in option.terms]
        return [*own, *({**terms, "line": None} for terms in (self.account.terms if self.account else []))]

    def words(self, language: str) -> str:
        if not self.programme:
            return super().words(language)
        named = [*self.lines, (Message("whole_account").label(language), self.account)]
        return ". ".join(
            f"{name}: {option.in_a_sentence(language)}" for name, option in named if option and option.programme
        )


@dataclass(frozen=True, eq=False)
class Part:
    """A line, or the covers of the whole account. The search starts from its `options`, no reinsurance first.

    `binding` are the conditions that a line must meet by itself. `known` are candidates already measured alone.
    `centre` is the average of the models that its data allow.
    """

    name: str
    assessor: Assessor
    options: tuple[Option, ...]
    binding: tuple[str, ...] = ()
    known: Sequence[Candidate] = ()
    is_line: bool = True
    centre: ClaimsModel | None = None
    _measured: dict[str, tuple[Priced, Kept, bool]] = field(default_factory=dict, init=False)

    @cached_property
    def models(self) -> LineModels:
        others = (*self.assessor.models[1:], self.centre or self.assessor.model) if self.assessor.models[1:] else ()
        return LineModels(self.assessor.engine, self.assessor.model, others)

    def measured(self, options: Sequence[Option]) -> list[tuple[Priced, Kept, bool]]:
        """Each option's prices, what it keeps, and whether it meets the line's own conditions."""
        assessor, new = self.assessor, {each.key: each for each in options if each.key not in self._measured}
        known = {each.option.key: each for each in self.known} if new else {}
        unknown = [option for key, option in new.items() if key not in known]
        if self.is_line:
            known |= {each.option.key: each for each in assessor.as_fitted(unknown)}
        else:  # it has no premium to be judged by
            for position, priced, _ in assessor.engine.price(assessor.model, [each.programme for each in unknown]):
                self._measured[unknown[position].key] = priced, Kept(0.0, 0.0, 0.0, np.nan), True
        for key in (key for key in new if key in known):
            each = known[key]
            self._measured[key] = (
                each.priced,
                assessor.kept(each.option, each.priced),
                not set(each.fails) & set(self.binding),
            )
        return [self._measured[option.key] for option in options]

    def changed(self, assessor: Assessor) -> "Part":
        """Under other prices or another model, where nothing measured holds."""
        return replace(self, assessor=assessor, known=())

    def neighbours(self, option: Option, closer: int) -> list[Option]:
        """A step up and down in each term: to the next round value, or so many times half the way to it."""
        found = []
        for number, (axis, at) in enumerate(zip(option.axes, option.point, strict=True)):
            below, above = [v for v in axis.values if v < at], [v for v in axis.values if v > at]
            for value in below[-1:] + above[:1]:
                if closer and axis.divisible and min(at, value) > 0:
                    step = (value - at) / 2**closer
                    value = roundest(*sorted((at + 0.7 * step, at + 1.3 * step))) or value
                point = (*option.point[:number], value, *option.point[number + 1 :])
                found.append(option_at(option.source, option.axes, point, self.assessor))
        return [each for each in found if each and is_reached(each, self.assessor.model)]


def first_tried(candidates: Sequence[Candidate]) -> tuple[Option, ...]:
    """All of a line's candidates if they are few. Else, from each programme, some of those that no other beats on both
    result and capital, from the safest to the boldest.
    """
    eligible = [each for each in candidates if each.option.source.recommend]
    if len(eligible) <= _ALL_TRIED or not np.isfinite([each.required_capital for each in eligible]).all():
        return tuple(each.option for each in eligible[:_ALL_TRIED])
    families = by_programme(eligible)
    most, options = max(_TRIED_AT_FIRST // max(len(families) - 1, 1), 3), []
    for family in families:
        front: list[Candidate] = []
        for each in sorted(family, key=lambda each: (each.required_capital, -each.expected_result)):
            if not front or each.expected_result > front[-1].expected_result:
                front.append(each)
        capitals = np.sqrt([each.required_capital for each in front])
        steps = np.linspace(capitals[0], capitals[-1], most)
        options += [front[row].option for row in np.unique(np.abs(capitals - steps[:, None]).argmin(axis=1))]
    return tuple(options)
