"""What claims and recoveries are worth at the start of the year.

Let C(t) be any cost of the claims as far as they are paid by the end of year t, such as their net after a programme.
The payment in year t is C(t) - C(t - 1), and so the present value is a weighted sum of the C(t). Each treaty is thus
applied to what has been paid so far, and no treaty needs to know about time.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from evt.core.arrays import FloatArray
from evt.reinsurance.cession import Cession, cede
from evt.reinsurance.losses import Claims, Recovery, Years
from evt.reinsurance.payments import Payments
from evt.reinsurance.programme import retained
from evt.reinsurance.treaties import Programme

ULTIMATE = 10_000
"""A year by which everything is paid."""


@dataclass(frozen=True)
class Worth:
    """Payments are discounted at `discount_rate`, and reinsurers pay the share `collected` of what they owe.

    With `paid_by`, only the nominal payments up to the end of that year count.
    """

    discount_rate: float = 0.0
    collected: float = 1.0
    paid_by: int | None = None

    @property
    def in_full(self) -> "Worth":
        """The worth if reinsurers pay all that they owe, which is what they price."""
        return replace(self, collected=1.0)

    def dates(self, payments: Payments) -> list[tuple[int, float]]:
        """Each year t with its weight in the sum. The last is `ULTIMATE`."""
        if self.paid_by is not None:
            return [(self.paid_by, 1.0), (ULTIMATE, 0.0)]
        if not self.discount_rate:
            return [(ULTIMATE, 1.0)]
        discounts = (1 + self.discount_rate) ** -(np.arange(payments.years) + 0.5)
        weights = -np.diff(discounts, append=0.0)
        return list(zip([*range(payments.years - 1), ULTIMATE], weights.tolist(), strict=True))

    def common_factor(self, payments: Payments) -> float | None:
        """The factor that turns every nominal net amount into its worth, if there is one."""
        (_, weight), *others = self.dates(payments)
        return None if others or self.collected < 1 else weight

    def of_net_claims(self, programme: Programme, claims: Claims) -> FloatArray:
        """The worth of each claim after the treaties that act on single claims, ignoring aggregate terms."""
        worth = np.zeros(len(claims.loss))
        for year, weight in self.dates(claims.payments):
            paid = claims.paid_by(year)
            worth += weight * self._net(retained(programme, paid).loss, paid.loss)
        return worth

    def cessions(self, programmes: Sequence[Programme], years: Years, by_claim: bool = False) -> list[Cession]:
        """Each programme's yearly net and recoveries at their worth, the recoveries as if they were paid in full.

        The net of each claim, which comes `by_claim`, stays nominal.
        """
        if self == NOMINAL:
            return [cede(programme, years, by_claim).by_year() for programme in programmes]
        sums: list[Cession | None] = [None] * len(programmes)
        for year, weight in reversed(self.dates(years.claims.payments)):
            paid = years.paid_by(year)
            for position, programme in enumerate(programmes):
                own = cede(programme, paid, by_claim and year == ULTIMATE)
                own = replace(own, yearly_net=self._net(own.yearly_net, paid.gross))
                sums[position] = _added(sums[position] or _nothing_yet(own), own, weight)
        return [each for each in sums if each]

    def _net(self, net: FloatArray, gross: FloatArray) -> FloatArray:
        return net if self.collected == 1 else self.collected * net + (1 - self.collected) * gross


NOMINAL = Worth()


def _nothing_yet(ultimate: Cession) -> Cession:
    """The start of the sum, which keeps the nominal figures."""
    zeros = np.zeros(len(ultimate.yearly_net))
    recoveries = [
        Recovery(zeros, None if each.reinstated is None else zeros, undiscounted=each.yearly, counted=each.counted)
        for each in ultimate.recoveries
    ]
    return Cession(recoveries, zeros, ultimate.net)


def _added(total: Cession, more: Cession, weight: float) -> Cession:
    recoveries = []
    for own, other in zip(total.recoveries, more.recoveries, strict=True):
        reinstated = own.reinstated
        if reinstated is not None and other.reinstated is not None:
            reinstated = reinstated + weight * other.reinstated
        recoveries.append(replace(own, yearly=own.yearly + weight * other.yearly, reinstated=reinstated))
    return Cession(recoveries, total.yearly_net + weight * more.yearly_net, total.net)
