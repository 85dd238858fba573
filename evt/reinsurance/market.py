"""The price of a cover that states none: from the study's other quotes, or else from assumed margins."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from pydantic import Field

from evt.core.arrays import FloatArray
from evt.core.settings import Fraction, NotNegative, Number, Settings

HARDNESS = {"soft": 0.5, "hard": 2.0}
"""The factor on the reinsurers' margins in a soft and in a hard market."""
COMMISSION_POINTS = 0.05
"""The fall in the default commission rate when margins double."""
LEAST_LOADING = 0.05
"""The least margin read from a quote, as a share of its expected loss; a quote may be at or below that loss."""
# The power of the loss on line that a margin follows: 0.5 if it pays for deviation alone, 1 if for expected loss alone.
_LEAST_POWER, _USUAL_POWER, _MOST_POWER = 0.5, 0.75, 1.0
_SPAN_FOR_A_POWER = 2.0  # the power is fitted only if the quotes' losses on line differ by at least this ratio


class MarketOptions(Settings):
    """The [market] block of a study."""

    loading: NotNegative = 0.4
    sd_loading: NotNegative = 0.1
    minimum_rate_on_line: Fraction = 0.01
    proportional_margin: Annotated[Number, Field(ge=0, lt=1)] = 0.05
    from_quotes: bool = True
    unlimited_cover: bool = False


@dataclass(frozen=True)
class Quote:
    """A layer's loss on line (expected recoveries / limit) and rate on line (price with reinstatements / limit)."""

    loss_on_line: float
    rate_on_line: float

    @property
    def margin(self) -> float:
        return max(self.rate_on_line - self.loss_on_line, LEAST_LOADING * self.loss_on_line)


@dataclass(frozen=True, eq=False)
class PriceCurve:
    """Rate on line = loss on line + margin. The margin passes through the quotes, as a power of the loss on line
    between two of them, and as `power` beyond the last.
    """

    log_losses: FloatArray
    log_margins: FloatArray
    power: float
    lowest_rate: float

    @classmethod
    def through(cls, quotes: Sequence[Quote]) -> "PriceCurve":
        """The curve through these quotes. Those with one loss on line take the geometric mean of their margins."""
        losses, same = np.unique(np.log([quote.loss_on_line for quote in quotes]).round(6), return_inverse=True)
        margins = np.bincount(same, np.log([quote.margin for quote in quotes])) / np.bincount(same)
        power = _USUAL_POWER
        if losses[-1] - losses[0] >= math.log(_SPAN_FOR_A_POWER):
            power = float(np.clip(np.polyfit(losses, margins, 1)[0], _LEAST_POWER, _MOST_POWER))
        return cls(losses, margins, power, min(quote.rate_on_line for quote in quotes))

    def margin(self, loss_on_line: float) -> float:
        if loss_on_line <= 0:
            return 0.0
        at = math.log(loss_on_line)
        beyond = at - float(np.clip(at, self.log_losses[0], self.log_losses[-1]))
        return math.exp(float(np.interp(at, self.log_losses, self.log_margins)) + self.power * beyond)


@dataclass(frozen=True)
class Market:
    """`curves` are by type of treaty. `hardness` multiplies every margin that the study does not state, and `factor`
    every non-proportional premium.
    """

    options: MarketOptions = field(default_factory=MarketOptions)
    curves: Mapping[str, PriceCurve] = field(default_factory=dict)
    hardness: float = 1.0
    factor: float = 1.0

    def least_rate(self, kind: str) -> float:
        """The minimum rate on line for this type of treaty: that of [market], or a lower quote's, times `hardness`."""
        least = self.options.minimum_rate_on_line
        return self.hardness * (min(least, self.curves[kind].lowest_rate) if kind in self.curves else least)

    def usual_commission(self, expenses: float) -> float:
        return expenses - (self.hardness - 1) * COMMISSION_POINTS

    @property
    def proportional_margin(self) -> float:
        return self.hardness * self.options.proportional_margin
