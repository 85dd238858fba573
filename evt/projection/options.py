"""The [model] block of a study."""

import inspect
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, model_validator

from evt.core.errors import InputError
from evt.core.messages import Message
from evt.core.settings import Automatic, Limit, NotNegative, Number, Positive, Settings, Whole
from evt.core.typed_numbers import read_figure
from evt.distributions.counts import NegativeBinomial, Poisson
from evt.distributions.families import FAMILIES, family_name
from evt.distributions.law import Law
from evt.distributions.scipy_law import as_claim_law
from evt.reinsurance.payments import PaymentShares
from evt.tail.parametric import FITTABLE


def _spelled(value: Any) -> Any:
    return family_name(value) if isinstance(value, str) else value


def _fittable(name: str) -> str:
    if name not in ("auto", "swiss_re", *FITTABLE):
        raise InputError(Message("expect_expected", limit=", ".join(("auto", *FITTABLE, "swiss_re"))))
    return name


class StatedLaw(Settings):
    """A family with all its parameters, such as { family = "gpd", shape = 0.5, scale = 1 }."""

    model_config = ConfigDict(extra="allow")
    family: Annotated[str, BeforeValidator(_spelled)]

    @model_validator(mode="before")
    @classmethod
    def _as_typed(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        return {
            key: read_figure(value) if isinstance(value, str) and key != "family" else value
            for key, value in values.items()
        }

    @model_validator(mode="after")
    def _builds(self) -> Self:
        if self.family not in FAMILIES:
            raise InputError(Message("expect_expected", limit="family = " + ", ".join(FAMILIES)))
        try:
            self.law()
        except InputError:
            raise
        except (TypeError, ValueError):
            names = list(inspect.signature(FAMILIES[self.family]).parameters)
            raise InputError(Message("expect_parameters", family=self.family, names=names)) from None
        return self

    def law(self) -> Law:
        return as_claim_law(FAMILIES[self.family](**(self.model_extra or {})))


CountFamily = Annotated[Literal["poisson", "negative_binomial"], BeforeValidator(_spelled)]


class StatedCount(Settings):
    family: CountFamily = "poisson"
    mean: Annotated[Positive, Field(le=1e9)]
    variance: Positive | None = None

    @model_validator(mode="after")
    def _builds(self) -> Self:
        if (self.variance is None) != (self.family == "poisson") or (self.variance or self.mean) < self.mean:
            raise InputError(Message("expect_variance"))
        return self

    def count(self) -> NegativeBinomial:
        return Poisson(self.mean) if self.variance is None else NegativeBinomial(self.mean, self.variance)


class StatedEvents(Settings):
    """`frequency` events a year, each with `claims` claims on average, which count in the yearly number of claims."""

    frequency: Positive
    claims: Annotated[Number, Field(ge=2)]
    variance: NotNegative | None = None


Severity = Annotated[str, BeforeValidator(_spelled), AfterValidator(_fittable)] | StatedLaw
Frequency = Literal["auto"] | CountFamily | StatedCount
BasisChoice = Literal["auto", "amount", "damage_ratio", "independent_damage_ratio"]


class Stress(Settings):
    """A stress model: the best-estimate model with these keys changed."""

    name: str
    severity: Severity | None = None
    frequency: Frequency | None = None
    basis: BasisChoice | None = None


def _named_stress(value: Any) -> Any:
    return {"name": family_name(value), "severity": value} if isinstance(value, str) else value


class StatedAttritional(Settings):
    """Attritional losses: the mean and the standard deviation of their yearly total, as shares of the premium."""

    loss_ratio: Annotated[Positive, Field(le=3)]
    sd: Annotated[NotNegative, Field(le=1)] | None = None


class ModelOptions(Settings):
    trend: Automatic = "auto"
    attritional: Automatic | StatedAttritional = "auto"
    threshold: Literal["auto"] | NotNegative = "auto"
    estimator: Literal["mle", "pwm"] = "mle"
    frequency: Frequency = "auto"
    severity: Severity = "auto"
    basis: BasisChoice = "auto"
    maximum_loss: Limit | None = None
    payments: Literal["auto"] | PaymentShares | None = None
    attritional_payments: PaymentShares | None = None
    events: Literal["auto", False] | StatedEvents = "auto"
    event_sizes: Automatic = "auto"
    stress: list[Annotated[Stress, BeforeValidator(_named_stress)]] | None = None
    frequency_factor: Annotated[Positive, Field(le=100)] = 1.0
    catastrophe_factor: Annotated[Positive, Field(le=100)] = 1.0
    loss_ratio: Positive | None = None
    exposure_curve: Annotated[Positive, Field(le=10)] | None = None
    engine: Literal["auto", "lattice", "simulation"] = "auto"
    lattice_towers: bool = True
    simulated_years: Annotated[Whole, Field(ge=1000, le=10_000_000)] = 100_000

    def under(self, stress: Stress) -> "ModelOptions":
        changes = {key: value for key, value in stress if key != "name" and value is not None}
        return self.model_copy(update=changes)
