"""What a treaty costs, given what it is expected to pay."""

import math
from dataclasses import dataclass

import numpy as np

from evt.errors import InputError
from evt.messages import Message
from evt.reinsurance.treaties import NonProportional, Proportional

ASSUMED_LOADING, ASSUMED_SD_LOADING = 0.4, 0.1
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


@dataclass(frozen=True)
class Price:
    """`premium` is paid in advance; `commission` comes back.

    NaN where the insurer's own premium is needed and unknown.
    """

    premium: float
    commission: float = 0.0
    assumptions: tuple[Message, ...] = ()
    warnings: tuple[Message, ...] = ()


def stated_premium(treaty: NonProportional) -> float | None:
    """The given premium, or the quote; between two quotes the premium is interpolated in its logarithm."""
    if treaty.quotes is None:
        return treaty.premium
    levels, premiums = np.array(sorted(treaty.quotes)).T
    if not levels[0] * (1 - 1e-9) <= treaty.level <= levels[-1] * (1 + 1e-9):
        raise InputError(
            Message("outside_quotes", treaty=name_of(treaty), level=treaty.level, low=levels[0], high=levels[-1])
        )
    quoted = np.isclose(levels, treaty.level, rtol=1e-9, atol=0)
    return float(premiums[quoted][0] if quoted.any() else np.exp(np.interp(treaty.level, levels, np.log(premiums))))


def name_of(treaty: NonProportional | Proportional) -> Message:
    return Message(f"treaty_{treaty.type}")


def price_cover(treaty: NonProportional, burden: Burden) -> Price:
    stated = stated_premium(treaty)
    if stated is not None:
        cheap = stated * (1 + burden.reinstated) < burden.mean - 2 * burden.error
        return Price(stated, warnings=(Message("premium_below_cost", treaty=name_of(treaty)),) * bool(cheap))
    if math.isinf(burden.mean):
        raise InputError(Message("unlimited_without_mean", treaty=name_of(treaty)))
    loading, sd_loading, sd = treaty.loading or 0.0, treaty.sd_loading or 0.0, burden.sd
    assumptions = []
    if treaty.price_assumed:
        loading, sd_loading = ASSUMED_LOADING, ASSUMED_SD_LOADING
        assumptions.append(Message("price_assumed", loading=loading, sd_loading=sd_loading))
        if sd > 1.5 * burden.sd_capped:  # the deviation is infinite, or comes from claims that will never be seen
            sd = max(burden.sd_capped, 0.0)
            assumptions.append(Message("sd_capped", years=FAR_CLAIM_YEARS))
    elif sd_loading and math.isinf(sd):
        raise InputError(Message("unlimited_without_variance", treaty=name_of(treaty)))
    technical = ((1 + loading) * burden.mean + (sd_loading and sd_loading * sd)) / (1 + burden.reinstated)
    least = (treaty.minimum_rate_on_line or 0.0) * treaty.placed * treaty.width if treaty.width < math.inf else 0.0
    if treaty.minimum_rate_on_line and math.isinf(treaty.width):
        raise InputError(Message("rate_on_line_unlimited", treaty=name_of(treaty)))
    return Price(max(technical, least), assumptions=tuple(assumptions))


def price_share(treaty: Proportional, recoveries: float, premium: float, expenses: float, slid: float | None) -> Price:
    """`premium` is the part ceded; `slid` is the expected rate of a sliding commission."""
    if math.isinf(recoveries):
        raise InputError(Message("unlimited_without_mean", treaty=name_of(treaty)))
    if math.isnan(premium):
        return Price(premium, premium)
    if treaty.loading is not None:
        return Price(premium, premium - (1 + treaty.loading) * recoveries)
    rate = slid if isinstance(treaty.commission, list) else treaty.commission
    if rate is not None:
        losing = premium * (1 - rate) < recoveries * (1 - 1e-9)
        return Price(
            premium, premium * rate, warnings=(Message("reinsurer_loses", treaty=name_of(treaty)),) * bool(losing)
        )
    if premium * (1 - expenses) < recoveries:
        return Price(premium, premium - recoveries, (Message("commission_lowered", treaty=name_of(treaty)),))
    return Price(premium, premium * expenses, (Message("commission_assumed", rate=expenses),))
