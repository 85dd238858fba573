"""Puts next year's claims through programmes, on the lattice wherever a programme allows it and else by simulation."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from evt.errors import InputError
from evt.messages import Message
from evt.projection.engines.estimates import estimate
from evt.projection.engines.lattice import NODES, LatticeYear, exact_burdens, fits_lattice
from evt.projection.engines.sampling import Sampler
from evt.projection.engines.simulation import SimulatedYear, simulate
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.cession import Cession
from evt.reinsurance.pricing import Burden, Placement, Price
from evt.reinsurance.programme import in_money, proportional_shares
from evt.reinsurance.treaties import BaseTreaty, Programme

Year = LatticeYear | SimulatedYear
_MOST_VALUES = 12_000_000  # yearly sums held at once


@dataclass(frozen=True)
class Cover:
    """A treaty in money, with what it pays and what it costs."""

    treaty: BaseTreaty
    burden: Burden
    price: Price

    @property
    def reinstatement_premium(self) -> float:
        return self.price.premium * self.burden.reinstated if self.burden.reinstated else 0.0


@dataclass(frozen=True)
class Priced:
    """A programme at its prices. The technical result is `income` less the year's cost: net claims and reinstatement
    premiums, less sliding commissions. `error` is the standard error of `net_mean`.
    """

    covers: tuple[Cover, ...]
    income: float
    net_mean: float
    net_sd: float
    error: float
    simulated: bool

    @property
    def programme(self) -> Programme:
        return tuple(cover.treaty for cover in self.covers)

    @property
    def mean_cost(self) -> float:
        return self.net_mean + sum(
            c.reinstatement_premium - (c.price.commission if c.treaty.slides else 0.0) for c in self.covers
        )


@dataclass(frozen=True)
class Engine:
    """`premium` is the insurer's, NaN if unknown; `expenses` is a share of it.

    `price_factor` multiplies every non-proportional premium, to ask what dearer cover would do. `searched` are all
    the programmes of a study, so that any of them meets the same simulated years.
    """

    premium: float = math.nan
    expenses: float = 0.0
    choice: Literal["auto", "lattice", "simulation"] = "auto"
    simulated_years: int = 100_000
    seed: int = 1
    nodes: int = NODES
    searched: tuple[Programme, ...] = ()
    price_factor: float = 1.0

    def simulates(self, programme: Programme) -> bool:
        if self.choice == "lattice" and not fits_lattice(programme):
            raise InputError(Message("not_for_lattice"))
        return self.choice == "simulation" or not fits_lattice(programme)

    def price(self, model: ClaimsModel, programmes: Sequence[Programme]) -> Iterator[tuple[int, Priced, Year]]:
        """Each programme's position, its prices and the law of its yearly cost, in no particular order."""
        shares = model.premium_shares
        bound = [in_money(programme, self.premium, model.risks, shares) for programme in programmes]
        for position, cession in self._cessions(model, bound):
            programme = bound[position]
            exact = exact_burdens(model, programme)
            if cession is None:
                burdens = [burden for burden in exact if burden is not None]
                year = LatticeYear.of(model, programme, self.nodes)
                net = (*year.mean_and_sd(), 0.0)
            else:
                burdens, net = estimate(model, programme, exact, cession)
            covers = self._covers(model, programme, burdens, cession)
            spent = sum(
                cover.price.premium - (0.0 if cover.treaty.slides else cover.price.commission) for cover in covers
            )
            income = self.premium * (1 - self.expenses) - spent
            # Ceding everything leaves nothing, not a rounding error of either sign.
            priced = Priced(covers, 0.0 if abs(income) < 1e-12 * self.premium else income, *net, cession is not None)
            yield position, priced, year if cession is None else _simulated_year(priced, cession)

    def years(self, model: ClaimsModel, priced: Sequence[Priced], coarser: int = 1) -> Iterator[tuple[int, Year]]:
        """The law of each programme's yearly cost under this model, at prices already fixed."""
        programmes = [each.programme for each in priced]
        for position, cession in self._cessions(model, programmes):
            if cession is None:
                yield position, LatticeYear.of(model, programmes[position], self.nodes // coarser)
            else:
                yield position, _simulated_year(priced[position], cession)

    def _cessions(self, model: ClaimsModel, programmes: Sequence[Programme]) -> Iterator[tuple[int, Cession | None]]:
        simulated = [position for position, programme in enumerate(programmes) if self.simulates(programme)]
        yield from ((position, None) for position in sorted(set(range(len(programmes))) - set(simulated)))
        if simulated:
            sampler = Sampler.of(model, self.searched or programmes, self.seed)
            size = max(1, _MOST_VALUES // (self.simulated_years * (1 + max(map(len, programmes)))))
            for start in range(0, len(simulated), size):
                batch = simulated[start : start + size]
                cessions = simulate(sampler, [programmes[position] for position in batch], self.simulated_years)
                yield from ((position, cessions.pop(0)) for position in batch)

    def _covers(
        self, model: ClaimsModel, programme: Programme, burdens: list[Burden], cession: Cession | None
    ) -> tuple[Cover, ...]:
        covers, left = [], self.premium
        shares = proportional_shares(programme, model.risks, model.premium_shares)
        for position, (treaty, burden) in enumerate(zip(programme, burdens, strict=True)):
            recoveries = None if cession is None else cession.recoveries[position].yearly
            placement = Placement(max(left, 0.0) * shares[position], self.expenses, self.price_factor, recoveries)
            price = treaty.price(burden, placement)
            covers.append(Cover(treaty, burden, price))
            left -= price.premium
        return tuple(covers)


def _simulated_year(priced: Priced, cession: Cession) -> SimulatedYear:
    cost = cession.yearly_net
    for cover, recovery in zip(priced.covers, cession.recoveries, strict=True):
        adjustment = cover.treaty.adjustment(cover.price.premium, recovery)
        if adjustment is not None:
            cost = cost + adjustment
    return SimulatedYear(cost)
