"""What a treaty is expected to pay, and what it costs. Each kind of treaty turns the one into the other."""

import math
from dataclasses import dataclass, replace

from evt.core.arrays import FloatArray
from evt.core.messages import Message
from evt.reinsurance.market import Market
from evt.reinsurance.price_curve import Slices

FAR_CLAIM_YEARS = 10_000


@dataclass(frozen=True)
class RecoveryMoments:
    """A treaty's yearly recoveries: their `mean` with its standard `error`, and their standard deviation.

    `sd_capped` is the deviation with each claim capped at the size reached once in `FAR_CLAIM_YEARS`.
    `reinstated` is the expected reinstatement premium as a multiple of the premium. `asked` is the mean before any
    aggregate term. `attaches` is the chance that it pays in a year, and `exhausts` that it is used up, with all its
    reinstatements. That is NaN for a cover which cannot run out. Where the amounts are present values,
    `undiscounted` is the nominal mean.
    """

    mean: float
    sd: float
    sd_capped: float
    attaches: float = math.nan
    exhausts: float = math.nan
    reinstated: float = 0.0
    error: float = 0.0
    asked: float = math.nan
    undiscounted: float | None = None

    @property
    def nominal(self) -> float:
        return self.mean if self.undiscounted is None else self.undiscounted

    def times(self, factor: float) -> "RecoveryMoments":
        """With every recovery multiplied by this factor."""
        names = ("mean", "sd", "sd_capped", "error", "asked")
        amounts = {name: factor * getattr(self, name) for name in names}
        return replace(self, **amounts, undiscounted=self.undiscounted and factor * self.undiscounted)


@dataclass(frozen=True, eq=False)
class Placement:
    """What a treaty's price may depend on, beside its recovery moments.

    `ceded_premium` is the treaty's share of the insurer's premium, NaN if that is unknown. `recoveries` are the
    nominal ones of each simulated year, which a treaty that `slides` always has. A layer has `slices` if quotes are to
    price it.
    """

    ceded_premium: float
    expenses: float
    market: Market
    recoveries: FloatArray
    slices: Slices | None = None

    def expected(self, yearly: FloatArray, moments: RecoveryMoments) -> tuple[float, float]:
        """The mean of a simulated `yearly` amount and its standard error, with the recoveries as a control variate."""
        control, own = self.recoveries - self.recoveries.mean(), yearly - yearly.mean()
        squares = float(control @ control)
        slope = float(own @ control) / squares if squares and math.isfinite(moments.sd) else 0.0
        mean = float(yearly.mean()) + slope * (moments.nominal - float(self.recoveries.mean()))
        return mean, math.sqrt(max(float(own @ own) - slope**2 * squares, 0.0)) / len(yearly)


@dataclass(frozen=True)
class Price:
    """`premium` is paid and `commission` comes back; where either slides it is the mean, with its standard `error`.

    `flat_commission` is the part that does not slide. All are NaN where the insurer's own premium is needed and
    unknown.
    """

    premium: float
    commission: float = 0.0
    assumptions: tuple[Message, ...] = ()
    warnings: tuple[Message, ...] = ()
    flat_commission: float = 0.0
    error: float = 0.0
