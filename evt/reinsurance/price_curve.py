"""The price of a thin slice of cover by how often it is hit, fitted to the study's quotes.

A layer costs the sum of its slices, so a cover has one price however it is cut into layers.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from evt.core.arrays import FloatArray

LEAST_LOADING = 0.05
"""The least margin of a slice, as a share of its expected loss; a quote may be at or below that loss."""
# A slice that is hit less often than this pays the least rate in proportion, or an unlimited layer would cost no end.
_RAREST_AT_LEAST_RATE = 1e-4
_LOG_HITS = np.linspace(math.log(1e-14), math.log(1e6), 922)
_HITS = np.exp(_LOG_HITS)
# The power of the hits that a margin follows: 0.5 if it pays for deviation alone, 1 if for expected loss alone.
_LEAST_POWER, _USUAL_POWER, _MOST_POWER = 0.5, 0.75, 1.0
_KNOT_RATIO, _MOST_KNOTS = 2.0, 16
_SETTLED = 1e-3  # the fit stops at a step that lowers its sum of squares by less than this share
# The fit minds these equally: missing a quote by 1%, bending the power by 0.3 at a knot, and a power 1 from the usual.
_MISS, _BEND, _UNUSUAL = 0.01, 0.3, 1.0


@dataclass(frozen=True, eq=False)
class Slices:
    """A layer cut into thin slices: their `widths`, and the expected number of losses that `hits` each in a year."""

    widths: FloatArray
    hits: FloatArray

    @classmethod
    def of(cls, widths: FloatArray, hits: FloatArray) -> "Slices":
        """Slices that are hit about equally often are joined, which keeps their expected loss."""
        used = (widths > 0) & (hits > 0)
        _, group = np.unique(np.searchsorted(_HITS, hits[used]), return_inverse=True)
        joined = np.bincount(group, widths[used]).astype(float)
        return cls(joined, np.bincount(group, (widths * hits)[used]) / joined)

    @property
    def expected_loss(self) -> float:
        """Before any aggregate deductible or limit."""
        return float(self.widths @ self.hits)


@dataclass(frozen=True, eq=False)
class Quote:
    """A layer's loss on line (expected recoveries / limit) and rate on line (price with reinstatements / limit)."""

    loss_on_line: float
    rate_on_line: float
    slices: Slices

    @property
    def multiple(self) -> float:
        """The price as a multiple of the expected recoveries, and no less than the least loading allows."""
        return max(self.rate_on_line / self.loss_on_line, 1 + LEAST_LOADING)


@dataclass(frozen=True, eq=False)
class PriceCurve:
    """The rate on line g(n) of a slice that is hit n times a year. It rises with n, and is always above it.

    g(n) = n + a margin that is a power of n between knots, and at least `least_rate`.
    """

    log_rates: FloatArray
    least_rate: float

    @classmethod
    def through(cls, quotes: Sequence[Quote], least_rate: float) -> "PriceCurve":
        """The smoothest curve at which the quoted layers cost what was quoted, in least squares where they conflict.

        The least rate is lowered to half the lowest quoted one, since the top of a layer is cheaper than the whole.
        """
        least_rate = min(least_rate, min(quote.rate_on_line for quote in quotes) / 2)
        knots = _knots(quotes)
        step, wanted = knots[1] - knots[0], np.log([quote.multiple for quote in quotes])

        def residuals(log_margins: FloatArray) -> FloatArray:
            curve, powers = cls._with_margins(knots, log_margins, least_rate), np.diff(log_margins) / step
            misses = np.log([curve.multiple(quote.slices) for quote in quotes]) - wanted
            return np.concatenate(
                [misses / _MISS, np.diff(powers) / _BEND, [(powers.mean() - _USUAL_POWER) / _UNUSUAL]]
            )

        levels = [math.log((q.multiple - 1) * q.loss_on_line ** (1 - _USUAL_POWER)) for q in quotes]
        fitted = optimize.least_squares(residuals, np.mean(levels) + _USUAL_POWER * knots, ftol=_SETTLED).x
        return cls._with_margins(knots, fitted, least_rate)

    @classmethod
    def _with_margins(cls, knots: FloatArray, log_margins: FloatArray, least_rate: float) -> "PriceCurve":
        """Beyond the outer knots the margin goes on at its overall power, within the usual bounds."""
        power = np.clip((log_margins[-1] - log_margins[0]) / (knots[-1] - knots[0]), _LEAST_POWER, _MOST_POWER)
        beyond = _LOG_HITS - _LOG_HITS.clip(knots[0], knots[-1])
        margins = np.exp(np.interp(_LOG_HITS, knots, log_margins) + power * beyond)
        # Far beyond any quote, a margin that fell more slowly than the loss would make an unlimited layer cost no end.
        taper = np.minimum(_HITS / _RAREST_AT_LEAST_RATE, 1.0)
        remote = min(knots[0], math.log(_RAREST_AT_LEAST_RATE)) > _LOG_HITS
        margins[remote] = _HITS[remote] * (margins / _HITS)[~remote][0]
        rates = np.maximum(_HITS + np.maximum(margins, LEAST_LOADING * _HITS), least_rate * taper)
        return cls(np.log(np.maximum.accumulate(rates)), least_rate)

    def rate(self, hits: FloatArray) -> FloatArray:
        """The rate on line of slices that are hit so often."""
        return np.asarray(hits * np.exp(np.interp(np.log(hits), _LOG_HITS, self.log_rates - _LOG_HITS)))

    def multiple(self, slices: Slices) -> float:
        """A layer's price, reinstatements included, as a multiple of its expected recoveries."""
        return float(slices.widths @ self.rate(slices.hits)) / slices.expected_loss if len(slices.hits) else 1.0


def _knots(quotes: Sequence[Quote]) -> FloatArray:
    """Logarithms of hits, evenly spaced over those of the quoted slices that carry all but 1% of each expected loss."""
    ends = []
    for slices in (quote.slices for quote in quotes):
        shares = np.cumsum(slices.widths * slices.hits) / slices.expected_loss
        ends += [slices.hits[np.searchsorted(shares, 0.01)], slices.hits[-1]]
    low, high = math.log(min(ends) / 1.01), math.log(max(ends) * 1.01)
    return np.linspace(low, high, min(math.ceil((high - low) / math.log(_KNOT_RATIO)) + 1, _MOST_KNOTS))
