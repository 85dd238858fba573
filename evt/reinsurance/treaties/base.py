"""What the engines, the search and the report may ask of any treaty."""

import math
import typing
from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from evt.core.arrays import BoolArray, FloatArray
from evt.core.errors import InputError
from evt.core.messages import Message, named
from evt.core.settings import NotNegative, Number, Settings, Whole
from evt.reinsurance.clauses import within_event_limit
from evt.reinsurance.losses import Claims, Recovery, Subject
from evt.reinsurance.payments import IndexClause, Payments
from evt.reinsurance.pricing import Placement, Price, RecoveryMoments
from evt.reinsurance.ranges import Ladder, Scale

Search = Literal["search"]
Several = Field(min_length=1)
Amounts = NotNegative | Annotated[list[NotNegative], Several] | Search
Count = Annotated[Whole, Field(ge=1, le=1000)]
Programme = tuple["BaseTreaty", ...]
Words = Message | str

KINDS: dict[str, type["BaseTreaty"]] = {}
"""Each kind of treaty by its `type` in a study file."""


@dataclass(frozen=True, eq=False)
class YearlyLayer:
    """Recoveries that are a layer of one sum: the year's `amounts`, less `deductible`, up to `limit`.

    `reinstated` is as in `ExcessOfLoss.reinstated`.
    """

    amounts: FloatArray
    deductible: float = 0.0
    limit: float = math.inf
    reinstated: tuple[tuple[float, float, float], ...] = ()


@dataclass(frozen=True)
class Block:
    """A rectangle in the diagram of a programme: from `low` to `high`, over `share` of the width from `start`."""

    low: float
    high: float
    label: Words
    start: float = 0.0
    share: float = 1.0


class BaseTreaty(Settings):
    """One term of each treaty sets the retention. In a study it may be a list or "search"; in a candidate, a number.

    The defaults here describe a cover that takes `demand` of each claim, whatever else happens in the year.
    Its methods see claims as it counts them: `counting.py` has dealt with their expenses and with any index clause.
    """

    type: str
    loading: Annotated[Number, Field(gt=-1)] | None = None
    expenses: Literal["pro_rata", "included", "excluded"] = "pro_rata"

    retention_term: ClassVar[str]
    acts_on: ClassVar[Literal["claim", "event", "largest", "year"]] = "claim"
    proportional: ClassVar[bool] = False
    """Whether it takes a share of each risk with its premium."""
    stacks: ClassVar[bool] = False
    """Whether it is a layer from `level`, `width` wide, that forms a tower with neighbours of its type."""

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        KINDS.update(dict.fromkeys(typing.get_args(cls.model_fields["type"].annotation), cls))

    # Terms

    @property
    def term(self) -> str:
        return self.retention_term

    @property
    def choices(self) -> float | list[float] | Search | None:
        return getattr(self, self.term)  # type: ignore[no-any-return]

    @property
    def level(self) -> float:
        """The value of the retention term in a candidate."""
        level = self.choices
        if isinstance(level, list | str):
            raise TypeError(f"{self.term} is still a range.")
        return math.inf if level is None else level

    def at(self, level: float | list[float]) -> Self:
        return self.model_copy(update={self.term: level})

    def in_money(self, premium: float) -> Self:
        """A copy with its ratios turned into money, of the `premium` that reaches it (its own, if proportional)."""
        return self

    @property
    def width(self) -> float:
        """The most that it pays on one loss."""
        return math.inf

    @property
    def yearly_limit(self) -> float:
        return math.inf

    @property
    def yearly_deductible(self) -> float:
        return 0.0

    @property
    def has_yearly_terms(self) -> bool:
        return False

    @property
    def clause(self) -> IndexClause | None:
        """Its index clause, if it has one."""
        return None

    @property
    def is_indexed(self) -> bool:
        return self.clause is not None

    def index_factors(self, payments: Payments) -> FloatArray | float:
        """For each claim, what its index clause multiplies its amounts by."""
        return payments.index_factors(self.clause) if self.clause else 1.0

    def index_factor(self, payments: Payments) -> float:
        """What its index clause has multiplied its amounts by, once a large claim is paid."""
        return float(self.index_factors(replace(payments, of_claim=None)))

    def indexed(self, payments: Payments) -> Self:
        """The treaty with its amounts as they end up, and so with no index clause."""
        if not self.is_indexed:
            return self
        return self.times(self.index_factor(payments)).model_copy(update={"index_clause": None})

    def times(self, factor: float) -> Self:
        """A layer with the amounts of its cover multiplied by this factor."""
        raise NotImplementedError

    def without_yearly_limit(self) -> Self:
        """A copy with no yearly limit, if it treats every loss alike until its cover runs out; else unchanged."""
        return self

    def sharing(self, share: float) -> Self:
        """A copy that pays only this share of each recovery."""
        raise NotImplementedError

    @property
    def most_an_event(self) -> float:
        return math.inf

    @property
    def share_placed(self) -> float:
        return 1.0

    @property
    def line_size(self) -> float:
        """The amount of cover by which the premium is divided to give the rate on line; 0 if there is none."""
        return 0.0

    def contradiction(self) -> Message | None:
        """Terms that defeat each other. Studies of formats 1 and 2 could have them, so a treaty alone allows them."""
        return None

    def _conflict(self, first: str, second: str) -> None:
        if getattr(self, first) is not None and getattr(self, second) is not None:
            raise InputError(Message("expect_one_of_two", first=first, second=second))

    # What it needs

    @property
    def needs_premium(self) -> bool:
        return False

    @property
    def needs_sums_insured(self) -> bool:
        return False

    @property
    def needs_classes(self) -> bool:
        return False

    @property
    def fewest_risks(self) -> int:
        """The number of claims that an event must have before the treaty pays."""
        return 1

    @property
    def largest_followed(self) -> int:
        """How many of a year's largest claims it looks at."""
        return 0

    def reached_by(self, claims: Claims) -> BoolArray:
        """Marks the claims whose recovery depends on their own size, so that they cannot be bundled into a sum."""
        return self.demand(claims) > 0

    # Recovery

    @property
    def claim_by_claim(self) -> bool:
        """Whether what it pays on a claim depends on that claim alone."""
        return self.acts_on == "claim" and math.isinf(self.most_an_event)

    @property
    def sees_events(self) -> bool:
        return self.acts_on == "event" or self.most_an_event < math.inf

    @property
    def is_per_risk_layer(self) -> bool:
        return self.stacks and self.acts_on == "claim"

    def demand(self, claims: Claims) -> FloatArray:
        """What it takes of each claim, before yearly terms and partial placement; nothing unless it acts on claims."""
        return np.zeros(len(claims.loss))

    def leaves(self, stage: Programme, claims: Claims) -> Claims:
        """The net claims after `stage`, of which this is the first treaty, ignoring aggregate terms."""
        if self.acts_on != "claim":
            return claims
        return replace(claims, loss=claims.loss - self.share_placed * self.demand(claims))

    def risks_left(self, claims: Claims) -> Claims:
        """The claims with their losses unchanged, and their sums insured cut to the part that is retained."""
        return claims

    def recover(self, subject: Subject, by_claim: bool) -> Recovery:
        """What the treaty pays each year on the `subject` losses; with `by_claim`, also what it pays on each claim."""
        amounts = self.demand(subject.claims)
        for bundles in subject.bundles:
            amounts[bundles.rows] = bundles.ceded(subject.claims.loss, self.demand(bundles.small))
        amounts = self.share_placed * within_event_limit(amounts, slice(None), subject.years, self.most_an_event)
        return Recovery(subject.years.totals(amounts), None, slice(None), amounts)

    def yearly_layer(self, claims: Claims) -> YearlyLayer | None:
        """Its recoveries as a layer of one yearly sum, which the FFT prices exactly; None if they are no such layer."""
        return YearlyLayer(self.demand(claims)) if self.claim_by_claim else None

    def layer_of_events(self, occurrences: Claims) -> YearlyLayer:
        """The recoveries of a cover of events as a layer of one yearly sum, where each event is one loss."""
        raise NotImplementedError

    def sections(self, claims: Claims, amounts: FloatArray) -> dict[str, FloatArray]:
        """The `amounts` that it pays on the claims, by section where it has several."""
        return {"": amounts}

    def retention_after(self, kept: float) -> float:
        """What is kept on one risk by design, if `kept` was before it."""
        return kept

    def on_risk(self, sum_insured: float) -> Self:
        """The treaty as it applies to a risk with this sum insured."""
        return self

    # Price

    def premium_share(self, risks: Claims) -> FloatArray | None:
        """The share that it takes of each risk's premium; None if it has a price of its own."""
        return None

    def without_facultative(self) -> Self | None:
        """The treaty without its facultative cover; None if it has none."""
        return None

    @abstractmethod
    def price(self, moments: RecoveryMoments, placement: Placement) -> Price: ...

    def at_price(self, price: Price) -> Self:
        """The treaty with this price stated, so that no model changes it."""
        return self

    @abstractmethod
    def stated_premium(self, ceded_premium: float) -> float | None:
        """The premium, where it is known without a model."""

    def stated_price(self, ceded_premium: float, modelled: Price) -> Price:
        """The modelled price, with whatever the study states in its place."""
        premium = self.stated_premium(ceded_premium)
        return modelled if premium is None else replace(modelled, premium=premium)

    @property
    def needs_modelled_price(self) -> bool:
        """Whether what it costs in a past year depends on a price that the study does not state."""
        return self.is_reinstated and not self.is_quoted

    @property
    def has_firm_price(self) -> bool:
        """Whether the study gives a premium for these very terms, and not only for their neighbours."""
        return False

    @property
    def is_quoted(self) -> bool:
        """Whether the study gives its own premium, from which like covers can be priced."""
        return False

    @property
    def takes_market_price(self) -> bool:
        """Whether it has neither a premium nor loadings of its own, so that other covers' quotes can price it."""
        return False

    @property
    def slides(self) -> bool:
        """Whether its premium or commission depends on the year's recoveries."""
        return False

    @property
    def is_reinstated(self) -> bool:
        return False

    def sliding(self, price: Price, recoveries: FloatArray) -> dict[str, FloatArray]:
        """By name, each part of its price that follows a year's recoveries: paid if positive, received if negative."""
        return {}

    def adjustment(self, price: Price, recovery: Recovery) -> FloatArray | float:
        """What the insurer pays each year beyond the premium less the commission of `price`."""
        return 0.0 if recovery.reinstated is None else price.premium * recovery.reinstated

    # Search

    @property
    def is_searched(self) -> bool:
        return self.choices == "search" or self.searches_top

    @property
    def searches_top(self) -> bool:
        """Whether it stands for a tower, whose top and layers the search chooses."""
        return False

    @property
    def is_divisible(self) -> bool:
        """Whether any value between two of its range can be bought."""
        return True

    def layer(self, priority: float, limit: float, **terms: Any) -> Self:
        """One layer of the tower that it stands for."""
        raise NotImplementedError

    @abstractmethod
    def search_range(self, scale: Scale, ladder: Ladder) -> list[float]:
        """The values of the retention term that "search" stands for."""

    # Wording

    @property
    def name(self) -> Words:
        return named("treaty", self.type)

    @property
    def term_name(self) -> Words:
        return named("term", self.term)

    @property
    def term_is_share(self) -> bool:
        return False

    @abstractmethod
    def wording(self) -> list[Words]:
        """Its terms in the market's own words, as phrases to be joined by commas."""

    def _expenses_wording(self) -> list[Words]:
        return [] if self.expenses == "pro_rata" else [Message(f"terms_expenses_{self.expenses}")]

    @property
    def attaches_at(self) -> float | None:
        """The amount at which it starts to pay, where there is one."""
        return None

    def blocks(self) -> tuple[Block | None, Block]:
        """What is kept and what is ceded, as drawn."""
        return None, Block(0.0, math.inf, Message("as_money", value=self.level))
