"""The [company], [decision], [account] and [[programmes]] blocks of a study."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from evt.core.errors import InputError
from evt.core.messages import Message
from evt.core.settings import Fraction, NotNegative, Number, Positive, Settings, Whole
from evt.reinsurance.treaties import Treaty

GROSS = "gross"
TOGETHER, CURRENT = "all lines", "all lines today"
"""The names of an account's candidates."""
Rule = Literal[
    "retention_to_capital", "retention_to_premium", "retention_to_liquid_assets",
    "retained_premium_share", "premium_to_capital", "facultative_share",
]  # fmt: skip
Objective = Literal[
    "value",
    "expected_result",
    "positive_result",
    "ruin_probability",
    "adjustment_coefficient",
    "variance",
    "var",
    "cte",
]


class Company(Settings):
    """`own_funds` default to the capital. `other_risks` has each one's loss in a 1-in-200 year, under any name."""

    capital: NotNegative | None = None
    premium: Positive | None = None
    acquisition_expense: Fraction = 0.0
    admin_expense: Fraction = 0.0
    own_funds: Positive | None = None
    liquid_assets: Positive | None = None
    solvency_requirement: Positive | None = None
    other_risks: dict[str, NotNegative] = Field(default_factory=dict)
    other_risks_correlation: Fraction = 0.25
    discount_rate: Annotated[Number, Field(ge=0, lt=1)] = 0.0

    @model_validator(mode="before")
    @classmethod
    def _with_scr(cls, values: Any) -> Any:
        """`scr` is another name for `solvency_requirement`."""
        if not isinstance(values, Mapping) or "scr" not in values:
            return values
        if "solvency_requirement" in values:
            raise InputError(Message("expect_one_of_two", first="scr", second="solvency_requirement"))
        return {"solvency_requirement" if key == "scr" else key: value for key, value in values.items()}

    @model_validator(mode="after")
    def _leaves_premium(self) -> Self:
        if self.expenses >= 1:
            raise InputError(Message("expect_expenses"))
        return self

    @property
    def expenses(self) -> float:
        return self.acquisition_expense + self.admin_expense


class Rules(Settings):
    """Each is an upper limit, but for `retained_premium_share`. Only those in `binding` rule a candidate out."""

    retention_to_capital: Positive = 0.05
    retention_to_premium: Positive = 0.10
    retention_to_liquid_assets: Positive = 0.20
    retained_premium_share: Fraction = 0.15
    premium_to_capital: Positive = 3.0
    facultative_share: Fraction = 0.25
    binding: list[Rule] = Field(default_factory=list)


class Adverse(Settings):
    """Claims on the `risks` largest sums insured at once. Without `damage_ratio`, each is uniform from 0 to 1."""

    risks: Annotated[Whole, Field(ge=1, le=200)] = 3
    damage_ratio: Annotated[Number, Field(gt=0, le=1)] | None = None
    one_event: bool = False
    tolerance: Fraction = 0.05


class DecisionOptions(Settings):
    ruin_probability: Annotated[Number, Field(ge=1e-6, lt=0.5)] = 0.005
    ruin_basis: Literal["year_end", "continuous", "ultimate"] = "year_end"
    horizon: Annotated[Whole, Field(ge=1, le=100)] = 1
    confidence: Annotated[Number, Field(ge=0.5, le=0.99)] | Literal[False] = 0.9
    cost_of_capital: Fraction = 0.10
    objective: Objective = "value"
    minimum_result: Number | None = None
    hold_under: str | list[str] = Field(default_factory=list)
    refine: bool = True
    sensitivity: bool = True
    rules: Rules = Rules()
    adverse: Adverse = Adverse()

    @model_validator(mode="after")
    def _has_a_result(self) -> Self:
        if self.objective == "variance" and self.minimum_result is None:
            raise InputError(Message("expect_key", keys=["minimum_result"]))
        return self


class ProgrammeOptions(Settings):
    """With `recommend = false` a programme is shown but never chosen."""

    name: str = ""
    current: bool = False
    recommend: bool = True
    treaties: list[Treaty] = Field(default_factory=list, max_length=20)


class AccountOptions(Settings):
    """How the lines add up. `correlation` is of the ranks of their yearly totals; `treaties` follow their own.

    `programmes` are named offers of such treaties over all lines, each of which is an alternative to `treaties`.
    """

    model: Literal["lines", "pooled"] = "lines"
    correlation: Literal["auto"] | Annotated[Number, Field(ge=-1, le=1)] = "auto"
    treaties: list[Treaty] | None = Field(default=None, max_length=20)
    programmes: list[ProgrammeOptions] = Field(default_factory=list)
