"""The board's risk appetite: the [appetite] block of a study, and the limits that it sets."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from evt.core.errors import InputError
from evt.core.messages import Message
from evt.core.settings import Fraction, NotNegative, Number, Settings, Whole
from evt.core.typed_numbers import read_figure

Measure = Literal["one_risk", "one_event", "loss", "combined_ratio", "solvency_ratio"]
ON_ONE_LOSS: tuple[Measure, ...] = ("one_risk", "one_event")
_OF_A_BAD_YEAR: tuple[Measure, ...] = ("loss", "combined_ratio", "solvency_ratio")


def _share_or_false(value: object) -> object:
    """Checked here because 0 equals false in Python, and must not be taken to mean no limit."""
    share = read_figure(value) if isinstance(value, str) else value
    if share is not False and (share is True or not isinstance(share, int | float) or not 0 < share <= 1):
        raise InputError(Message("expect_limit_or_false"))
    return share


ShareOfCapital = Annotated[Literal[False] | float, BeforeValidator(_share_or_false)]


class BadYear(Settings):
    """Limits on the worst year in so many `years`. `loss` is the share of the capital that it may cost."""

    years: Annotated[Whole, Field(ge=2, le=10_000)]
    loss: Fraction | None = None
    combined_ratio: Annotated[Number, Field(gt=0, le=10)] | None = None
    solvency_ratio: Annotated[NotNegative, Field(le=10)] | None = None

    @model_validator(mode="after")
    def _limits_something(self) -> Self:
        if all(getattr(self, measure) is None for measure in _OF_A_BAD_YEAR):
            raise InputError(Message("expect_bad_year_limit"))
        return self


class AppetiteOptions(Settings):
    """`one_risk` and `one_event` are shares of the capital. Each is an assumption unless the study states it."""

    one_risk: ShareOfCapital = 0.05
    one_event: ShareOfCapital = 0.15
    bad_years: list[BadYear] = Field(default_factory=list, max_length=20)


@dataclass(frozen=True)
class Limit:
    """One limit of the appetite. A limit on a bad year has its return period in `years`.

    An `assumed` limit that has given way was `doubled` so many times, or is no longer `binding` at all. With
    `for_profit`, it was last doubled because meeting it would have turned an expected profit into a loss.
    """

    measure: Measure
    allowed: float
    years: int = 0
    assumed: bool = False
    doubled: int = 0
    for_profit: bool = False
    binding: bool = True

    @property
    def name(self) -> str:
        """What results.json calls it, such as "one_risk" or "loss_1_in_10"."""
        return f"{self.measure}_1_in_{self.years}" if self.years else self.measure

    @property
    def wording(self) -> Message:
        return Message(f"limit_{self.measure}", years=self.years)


@dataclass(frozen=True)
class Appetite:
    """The limits that a programme must keep to, all at once."""

    limits: tuple[Limit, ...] = ()

    @classmethod
    def of(cls, options: AppetiteOptions) -> "Appetite":
        """Where the study limits the same figure twice, the tighter limit is kept."""
        limits = [
            Limit(measure, getattr(options, measure), assumed=measure not in options.model_fields_set)
            for measure in ON_ONE_LOSS
            if getattr(options, measure)
        ]
        for years in sorted({each.years for each in options.bad_years}):
            for measure in _OF_A_BAD_YEAR:
                stated = [getattr(each, measure) for each in options.bad_years if each.years == years]
                if allowed := [each for each in stated if each is not None]:
                    limits.append(Limit(measure, max(allowed) if measure == "solvency_ratio" else min(allowed), years))
        return cls(tuple(limits))

    def __getitem__(self, name: str) -> Limit:
        return next(limit for limit in self.limits if limit.name == name)

    @property
    def names(self) -> set[str]:
        return {limit.name for limit in self.limits}

    @property
    def assumed(self) -> set[str]:
        """The names of the assumed limits."""
        return {limit.name for limit in self.limits if limit.assumed}

    def on_one_loss(self, measure: str | None) -> float:
        """The share of the capital that one risk or one event may cost; infinite if no limit on it binds."""
        return next((each.allowed for each in self.limits if each.measure == measure and each.binding), math.inf)

    def without(self, names: Collection[str]) -> "Appetite":
        """The limits with these names are still measured, but rule nothing out."""
        return Appetite(tuple(replace(each, binding=False) if each.name in names else each for each in self.limits))

    def doubling(self, names: Collection[str], for_profit: bool) -> "Appetite":
        def doubled(limit: Limit) -> Limit:
            return replace(limit, allowed=2 * limit.allowed, doubled=limit.doubled + 1, for_profit=for_profit)

        return Appetite(tuple(doubled(each) if each.name in names else each for each in self.limits))
