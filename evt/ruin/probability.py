"""A probability with its error."""

from dataclasses import dataclass
from typing import Literal

from scipy import special

Kind = Literal["exact", "guaranteed", "numerical", "statistical"]


@dataclass(frozen=True)
class Probability:
    """A probability with a bracket from `lower` to `upper`, whose meaning depends on `kind`.

    exact: a closed form. guaranteed: the true value lies inside. numerical: an estimate of the error, from refining
    the calculation. statistical: a 99% confidence interval from simulation.
    """

    value: float
    lower: float
    upper: float
    kind: Kind
    standard_error: float | None = None
    note: str = ""

    def __float__(self) -> float:
        return self.value

    @classmethod
    def exact(cls, value: float, note: str = "") -> "Probability":
        return cls(float(value), float(value), float(value), "exact", note=note)

    @classmethod
    def numerical(cls, value: float, error: float, most: float = 1.0) -> "Probability":
        lower, middle, upper = (min(max(float(each), 0.0), most) for each in (value - error, value, value + error))
        return cls(middle, lower, upper, "numerical", note="The bracket is an estimate of the error, not a guarantee.")

    @classmethod
    def counted(cls, hits: int, trials: int) -> "Probability":
        """The share of `trials` that were `hits`, with its 99% Clopper-Pearson interval."""
        lower = float(special.betaincinv(hits, trials - hits + 1, 0.005)) if hits else 0.0
        upper = float(special.betaincinv(hits + 1, trials - hits, 0.995)) if hits < trials else 1.0
        share = hits / trials
        return cls(share, lower, upper, "statistical", (share * (1 - share) / trials) ** 0.5, _STATISTICAL)

    @classmethod
    def sampled(cls, mean: float, error: float) -> "Probability":
        lower, upper = max(mean - 2.576 * error, 0.0), min(mean + 2.576 * error, 1.0)
        return cls(mean, lower, upper, "statistical", error, _STATISTICAL)


_STATISTICAL = "The bracket is a statistical 99% interval, not a guarantee."
