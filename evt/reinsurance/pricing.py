"""What a treaty is expected to pay, and what it costs. Each kind of treaty turns the one into the other."""

import math
from dataclasses import dataclass

from evt.arrays import FloatArray
from evt.messages import Message

FAR_CLAIM_YEARS = 10_000


@dataclass(frozen=True)
class Burden:
    """A treaty's yearly recoveries: their `mean` with its standard `error`, and their standard deviation.

    `sd_capped` is the deviation with each claim capped at the size reached once in `FAR_CLAIM_YEARS`.
    `reinstated` is the expected reinstatement premium as a multiple of the premium.
    """

    mean: float
    sd: float
    sd_capped: float
    attaches: float = math.nan
    exhausts: float = math.nan
    reinstated: float = 0.0
    error: float = 0.0


@dataclass(frozen=True, eq=False)
class Placement:
    """What a price may depend on beside the burden.

    `ceded_premium` is the treaty's share of the insurer's premium, NaN if that is unknown. `market` multiplies a
    non-proportional premium. `recoveries` are those of each simulated year, if there are any.
    """

    ceded_premium: float
    expenses: float
    market: float = 1.0
    recoveries: FloatArray | None = None


@dataclass(frozen=True)
class Price:
    """`premium` is paid in advance; `commission` comes back.

    NaN where the insurer's own premium is needed and unknown.
    """

    premium: float
    commission: float = 0.0
    assumptions: tuple[Message, ...] = ()
    warnings: tuple[Message, ...] = ()
