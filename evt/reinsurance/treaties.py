"""The terms of each kind of treaty, as a study file writes them."""

import math
from itertools import groupby
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from evt.arrays import FloatArray
from evt.errors import InputError
from evt.messages import Message
from evt.settings import Fraction, Limit, NotNegative, Number, Positive, Settings, Whole

Search = Literal["search"]
Several = Field(min_length=1)
Amounts = NotNegative | Annotated[list[NotNegative], Several] | Search
Count = Annotated[Whole, Field(ge=1, le=1000)]


class BaseTreaty(Settings):
    """One term of each treaty sets the retention. In a study it may be a list or "search"; in a candidate, a number."""

    type: str
    loading: Annotated[Number, Field(gt=-1)] | None = None
    _term: ClassVar[str]

    @property
    def term(self) -> str:
        return self._term

    @property
    def choices(self) -> float | list[float] | Search | None:
        return getattr(self, self.term)  # type: ignore[no-any-return]

    @property
    def level(self) -> float:
        """The value of the retention term in a candidate."""
        assert not isinstance(self.choices, list | str)
        return math.inf if self.choices is None else self.choices

    def at(self, level: float | list[float]) -> Self:
        return self.model_copy(update={self.term: level})

    @property
    def claim_by_claim(self) -> bool:
        """Whether what it pays on a claim depends on that claim alone."""
        return False

    def _conflict(self, first: str, second: str) -> None:
        if getattr(self, first) is not None and getattr(self, second) is not None:
            raise InputError(Message("expect_one_of_two", first=first, second=second))


class Proportional(BaseTreaty):
    """`commission` is a rate, or a sliding scale of [loss ratio, commission] points."""

    commission: Annotated[Number, Field(lt=1)] | Annotated[list[tuple[NotNegative, Fraction]], Several] | None = None

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        self._conflict("commission", "loading")
        return self

    @property
    def claim_by_claim(self) -> bool:
        return True

    @property
    def needs_sums_insured(self) -> bool:
        return True

    def share(self, sum_insured: FloatArray, classes: pd.Categorical | None) -> FloatArray:
        """The share that it takes of each risk; none where it depends on a sum insured that is unknown."""
        raise NotImplementedError

    def commission_rate(self, loss_ratio: FloatArray) -> FloatArray:
        assert isinstance(self.commission, list)
        return np.asarray(np.interp(loss_ratio, *np.array(sorted(self.commission)).T))


class QuotaShare(Proportional):
    """Cedes `ceded` of each risk, on at most `limit` of its sum insured."""

    type: Literal["quota_share"] = "quota_share"
    ceded: Fraction | Annotated[list[Fraction], Several] | Search
    limit: Limit | None = None
    _term = "ceded"

    @property
    def needs_sums_insured(self) -> bool:
        return self.limit is not None and self.limit < math.inf

    def share(self, sum_insured: FloatArray, classes: pd.Categorical | None) -> FloatArray:
        if self.limit is None or not self.needs_sums_insured:
            return np.full(len(sum_insured), self.level)
        return np.fmax(self.level * self.limit / np.maximum(sum_insured, self.limit), 0.0)


class Surplus(Proportional):
    """Keeps one `line` of each risk. Each of `lines` is a surplus of so many lines; none means no limit."""

    type: Literal["surplus"] = "surplus"
    line: Positive | Annotated[list[Positive], Several] | Search | None = None
    lines: Limit | Annotated[list[Limit], Several] = math.inf
    table_of_lines: dict[str, Positive] = Field(default_factory=dict)
    facultative: bool = False
    _term = "line"

    @model_validator(mode="after")
    def _has_a_line(self) -> Self:
        if self.line is None and not self.table_of_lines:
            raise InputError(Message("expect_key", keys=["line", "table_of_lines"]))
        return self

    def share(self, sum_insured: FloatArray, classes: pd.Categorical | None) -> FloatArray:
        return self.band(sum_insured, classes, 1, self.capacity)

    @property
    def capacity(self) -> float:
        """The largest risk that it covers in full, in lines."""
        return math.inf if self.facultative else 1 + float(np.sum(self.lines))

    def band(self, sum_insured: FloatArray, classes: pd.Categorical | None, low: float, high: float) -> FloatArray:
        """The share of each risk that lies between `low` and `high` lines."""
        line = self._lines(classes)
        covered = sum_insured if math.isinf(high) else np.minimum(sum_insured, high * line)
        return np.fmax((covered - low * line) / np.maximum(sum_insured, line), 0.0)

    def _lines(self, classes: pd.Categorical | None) -> FloatArray | float:
        if not self.table_of_lines:
            return self.level
        if classes is None:
            raise InputError(Message("no_classes"))
        table = {name.strip().casefold(): line for name, line in self.table_of_lines.items()}
        lines = np.array([table.get(str(name).casefold(), self.level) for name in classes.categories])
        if np.isinf(lines).any():
            raise InputError(
                Message("class_without_line", classes=[f'"{name}"' for name in classes.categories[np.isinf(lines)]])
            )
        return np.asarray(lines[classes.codes])


class NonProportional(BaseTreaty):
    """`premium` and `quotes` are what the insurer pays for the share that is `placed`."""

    placed: Annotated[Number, Field(gt=0, le=1)] = 1.0
    premium: NotNegative | None = None
    quotes: Annotated[list[tuple[NotNegative, Positive]], Several] | None = None
    sd_loading: NotNegative | None = None
    minimum_rate_on_line: Fraction | None = None

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        self._conflict("premium", "quotes")
        if self.premium is not None and (self.choices == "search" or np.size(self.choices or 0) > 1):
            raise InputError(Message("expect_quotes"))
        return self

    @property
    def price_assumed(self) -> bool:
        terms = (self.premium, self.quotes, self.loading, self.sd_loading, self.minimum_rate_on_line)
        return all(term is None for term in terms)

    @property
    def width(self) -> float:
        """The most that it pays on one loss."""
        return math.inf


class Layer(NonProportional):
    """The part of a loss from `priority` up to `priority + limit`, or up to `top`."""

    priority: Amounts | None = None
    limit: Limit | None = None
    top: Limit | None = None
    _term = "priority"

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        self._conflict("limit", "top")
        if self.choices is None:
            raise InputError(Message("expect_key", keys=["priority"]))
        if self.top is not None and isinstance(self.priority, float | list) and np.min(self.priority) >= self.top:
            raise InputError(Message("expect_top_above"))
        return self

    @property
    def width(self) -> float:
        return self.top - self.level if self.top is not None else self.limit or math.inf


class ExcessOfLoss(Layer):
    """`reinstatements` has the rate of each one; without the key the cover is reinstated freely and without end."""

    reinstatements: list[NotNegative] | None = None
    aggregate_deductible: NotNegative = 0.0
    aggregate_limit: Limit = math.inf

    @model_validator(mode="after")
    def _reinstates_a_limit(self) -> Self:
        if self.reinstatements is not None and math.isinf(self.limit or self.top or math.inf):
            raise InputError(Message("expect_limit_to_reinstate"))
        return self

    @property
    def yearly_limit(self) -> float:
        times = math.inf if self.reinstatements is None else len(self.reinstatements) + 1
        return min(self.aggregate_limit, times * self.width)

    @property
    def has_yearly_terms(self) -> bool:
        return self.aggregate_deductible > 0 or self.yearly_limit < math.inf

    def reinstated(self) -> list[tuple[float, float, float]]:
        """For each paid reinstatement: the year's recoveries at which it starts and ends, and its rate per unit."""
        last = self.yearly_limit - self.width
        steps = [
            (k * self.width, min((k + 1) * self.width, last), rate) for k, rate in enumerate(self.reinstatements or [])
        ]
        return [(start, end, rate / self.width) for start, end, rate in steps if rate and end > start]


class PerRiskXL(ExcessOfLoss):
    type: Literal["per_risk_xl"] = "per_risk_xl"

    @property
    def claim_by_claim(self) -> bool:
        return not self.has_yearly_terms


class CatXL(ExcessOfLoss):
    """A layer on the sum of an event that hits at least `minimum_risks`. A claim in no event is an event of one."""

    type: Literal["cat_xl"] = "cat_xl"
    minimum_risks: Count = 1


class StopLoss(Layer):
    """A layer on the year's total, in money or as ratios of the premium that the proportional treaties leave."""

    type: Literal["stop_loss"] = "stop_loss"
    priority_ratio: Amounts | None = None
    limit_ratio: Limit | None = None

    @model_validator(mode="after")
    def _money_or_ratio(self) -> Self:
        for first, second in (("priority", "priority_ratio"), ("limit", "limit_ratio"), ("top", "limit_ratio")):
            self._conflict(first, second)
        return self

    @property
    def term(self) -> str:
        return "priority" if self.priority_ratio is None else "priority_ratio"

    @property
    def needs_premium(self) -> bool:
        return self.priority_ratio is not None or self.limit_ratio is not None

    def in_money(self, premium: float) -> "StopLoss":
        unit = 1.0 if self.priority_ratio is None else premium
        quotes = self.quotes and [(level * unit, price) for level, price in self.quotes]
        limit = self.limit if self.limit_ratio is None else self.limit_ratio * premium
        terms = {"priority": self.level * unit, "limit": limit, "quotes": quotes}
        return self.model_copy(update={**terms, "priority_ratio": None, "limit_ratio": None})


class LargestClaims(NonProportional):
    """Cedes the year's `count` largest claims whole; as `ecomor`, what they exceed the last of them by."""

    type: Literal["largest_claims", "ecomor"] = "largest_claims"
    count: Count | Annotated[list[Count], Several] | Search
    _term = "count"


Treaty = Annotated[QuotaShare | Surplus | PerRiskXL | CatXL | StopLoss | LargestClaims, Field(discriminator="type")]
Programme = tuple[BaseTreaty, ...]


def stages(programme: Programme) -> list[Programme]:
    """The treaties in turn; consecutive layers of one type form a tower, which sees one loss."""
    runs = groupby(enumerate(programme), lambda pair: pair[1].type if isinstance(pair[1], Layer) else pair[0])
    return [tuple(treaty for _, treaty in run) for _, run in runs]


def overlapping(programme: Programme) -> bool:
    """Whether a tower would recover some part of a loss more than once."""
    for stage in stages(programme):
        layers = [treaty for treaty in stage if isinstance(treaty, Layer)]
        for start in (layer.level * (1 + 1e-9) for layer in layers):
            if sum(other.placed for other in layers if other.level <= start < other.level + other.width) > 1 + 1e-9:
                return True
    return False
