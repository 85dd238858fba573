"""The price of a cover that states none: from the study's other quotes, or else from assumed margins."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated

from pydantic import Field

from evt.core.settings import Fraction, NotNegative, Number, Settings
from evt.reinsurance.price_curve import PriceCurve

HARDNESS = {"soft": 0.5, "hard": 2.0}
"""The factor on the reinsurers' margins in a soft and in a hard market."""
COMMISSION_POINTS = 0.05
"""The fall in the default commission rate when margins double."""


class MarketOptions(Settings):
    """The [market] block of a study. `margin_factor` multiplies the margin of every layer that has no stated price.

    `reinsurers_pay` is the share of the recoveries that is collected. It changes no price.
    """

    loading: NotNegative = 0.4
    sd_loading: NotNegative = 0.1
    minimum_rate_on_line: Fraction = 0.01
    proportional_margin: Annotated[Number, Field(ge=0, lt=1)] = 0.05
    from_quotes: bool = True
    unlimited_cover: bool = False
    margin_factor: NotNegative = 1.0
    reinsurers_pay: Annotated[Number, Field(gt=0, le=1)] = 1.0


@dataclass(frozen=True)
class Market:
    """`curves` are by type of treaty. `hardness` multiplies every margin that the study does not state."""

    options: MarketOptions = field(default_factory=MarketOptions)
    curves: Mapping[str, PriceCurve] = field(default_factory=dict)
    hardness: float = 1.0

    def usual_commission(self, expenses: float) -> float:
        return expenses - (self.hardness - 1) * COMMISSION_POINTS

    @property
    def proportional_margin(self) -> float:
        return self.hardness * self.options.proportional_margin
