"""Puts next year's claims through programmes, by FFT where a programme allows it and else by Monte Carlo simulation."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from evt.core.arrays import FloatArray
from evt.core.errors import InputError
from evt.core.execution import paced
from evt.core.messages import Message
from evt.projection.engines.estimates import estimate
from evt.projection.engines.fft import NODES, FFTYear, suits_fft, sums_one_amount
from evt.projection.engines.memory import remembered
from evt.projection.engines.recovery_moments import exact_moments
from evt.projection.engines.sampling import Sampler, needs_individual_claims
from evt.projection.engines.simulation import SimulatedYear, simulate
from evt.projection.engines.slices import last_slices
from evt.projection.engines.steady import in_cost, is_steady, relaxed, steady_moments
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.cession import Cession
from evt.reinsurance.market import Market
from evt.reinsurance.present_value import NOMINAL, Worth
from evt.reinsurance.pricing import Placement, Price, RecoveryMoments
from evt.reinsurance.programme import Terms, in_money, key_of, proportional_shares
from evt.reinsurance.treaties import BaseTreaty, Programme

Year = FFTYear | SimulatedYear
_FEW = 3  # programmes, whose simulated years are worth their room
_MOST_VALUES = 12_000_000  # yearly sums held at once


@dataclass(frozen=True)
class Cover:
    """A treaty in money, with what it pays and what it costs."""

    treaty: BaseTreaty
    recoveries: RecoveryMoments
    price: Price

    @property
    def reinstatement_premium(self) -> float:
        return self.price.premium * self.recoveries.reinstated if self.recoveries.reinstated else 0.0

    @property
    def outlay(self) -> float:
        """What the reinsurer is expected to be paid: the premiums, and a commission that is negative."""
        return self.price.premium + self.reinstatement_premium + max(-self.price.commission, 0.0)


@dataclass(frozen=True)
class Priced:
    """A programme at its prices. The technical result is `income` less the year's cost: net claims, reinstatement
    premiums, and what sliding prices differ from their means. `error` is the standard error of `net_mean`.

    `steady` is the programme whose net claims are that cost, where yearly limits can be neglected; else the programme.
    `worth` is how its claims and recoveries are valued.
    """

    covers: tuple[Cover, ...]
    income: float
    net_mean: float
    net_sd: float
    error: float
    simulated: bool
    steady: Programme
    worth: Worth

    @property
    def programme(self) -> Programme:
        return tuple(cover.treaty for cover in self.covers)

    @property
    def reinstatement_premium(self) -> float:
        return math.fsum(cover.reinstatement_premium for cover in self.covers)

    @property
    def mean_cost(self) -> float:
        return self.net_mean + self.reinstatement_premium

    @property
    def outlay(self) -> float:
        return math.fsum(cover.outlay for cover in self.covers)

    @cached_property
    def cost_key(self) -> str:
        """The same for priced programmes whose years cost the same. Only a price that varies by year bears on that."""
        varying = [c.price for c in self.covers if c.treaty.is_reinstated or c.treaty.slides]
        prices = [(price.premium, price.commission, price.flat_commission) for price in varying]
        return repr((key_of(self.programme), key_of(self.steady), self.simulated, self.worth, prices))


@dataclass(frozen=True)
class Engine:
    """`premium` is the insurer's, NaN if unknown; `expenses` is a share of it.

    `searched` are all the programmes of a study, so that any of them meets the same simulated years. FFT also takes
    layers on events, and yearly limits that run out with less than the chance `negligible`, unless that is 0.
    `worth` says how claims and recoveries are valued.
    """

    premium: float = math.nan
    expenses: float = 0.0
    choice: Literal["auto", "lattice", "simulation"] = "auto"
    simulated_years: int = 100_000
    seed: int = 1
    nodes: int = NODES
    searched: tuple[Programme, ...] = ()
    market: Market = field(default_factory=Market)
    negligible: float = 0.0
    worth: Worth = NOMINAL

    def in_market(self, **changes: Any) -> "Engine":
        return replace(self, market=replace(self.market, **changes))

    def price(
        self, model: ClaimsModel, programmes: Sequence[Programme], others: Sequence[ClaimsModel] = ()
    ) -> Iterator[tuple[int, Priced, Year]]:
        """Each programme's position, its prices and the distribution of its yearly cost, in no particular order.

        `others` are the models under which it will be measured too.
        """
        bound = [in_money(programme, self.premium, model.risks, model.premium_shares) for programme in programmes]
        steady = [self._is_steady((model, *others), programme) for programme in bound]
        if self.choice == "lattice" and not all(steady):
            raise InputError(Message("not_for_lattice"))
        simulated = [self.choice == "simulation" or not each for each in steady]
        for position, cession in self._cessions(model, bound, simulated):
            programme = bound[position]
            if cession is None:
                priced = self._by_fft(model, programme)
                yield position, priced, FFTYear.of(model, priced.steady, self.nodes, self.worth)
                continue
            exact = exact_moments(model, programme, self.worth)
            recovery_moments, net = estimate(model, programme, exact, cession, self.worth)
            covers = self.covers(model, programme, recovery_moments, cession)
            relaxes = steady[position] and any(t.has_yearly_terms or t.is_reinstated for t in programme)
            cost = self._by_fft(model, programme).steady if relaxes else programme
            priced = Priced(covers, self._income(covers), *net, True, cost, self.worth)
            yield position, priced, SimulatedYear(yearly_cost(covers, cession))

    def years(self, model: ClaimsModel, priced: Sequence[Priced], coarser: int = 1) -> Iterator[tuple[int, Year]]:
        """The distribution of each programme's yearly cost under this model, at prices already fixed."""
        programmes, simulated = [each.programme for each in priced], [each.simulated for each in priced]
        worth = priced[0].worth if priced else self.worth
        for position, cession in replace(self, worth=worth)._cessions(model, programmes, simulated):
            if cession is None:
                yield position, FFTYear.of(model, priced[position].steady, self.nodes // coarser, worth)
            else:
                yield position, SimulatedYear(yearly_cost(priced[position].covers, cession))

    def simulates(self, models: Sequence[ClaimsModel], programme: Programme) -> bool:
        return self.choice == "simulation" or not self._is_steady(models, programme)

    def _is_steady(self, models: Sequence[ClaimsModel], programme: Programme) -> bool:
        if not sums_one_amount(models[0], programme, self.worth):
            return False
        return suits_fft(programme) or (self.negligible > 0 and is_steady(models, programme, self.negligible))

    def _by_fft(self, model: ClaimsModel, programme: Programme) -> Priced:
        recovery_moments = [each for each in steady_moments(model, programme, self.worth) if each is not None]
        covers = self.covers(model, programme, recovery_moments, None)
        mean, sd = FFTYear.of(model, relaxed(programme), self.nodes, self.worth).mean_and_sd()
        mean += sum(cover.recoveries.asked - cover.recoveries.mean for cover in covers if cover.treaty.has_yearly_terms)
        steady = in_cost(programme, [cover.recoveries for cover in covers], [cover.price.premium for cover in covers])
        return Priced(covers, self._income(covers), mean, sd, 0.0, False, steady, self.worth)

    def _income(self, covers: Sequence[Cover]) -> float:
        spent = sum(cover.price.premium - cover.price.commission for cover in covers)
        income = self.premium * (1 - self.expenses) - spent
        # Ceding everything leaves nothing, not a rounding error of either sign.
        return 0.0 if abs(income) < 1e-12 * self.premium else income

    def _cessions(
        self, model: ClaimsModel, programmes: Sequence[Programme], to_simulate: Sequence[bool]
    ) -> Iterator[tuple[int, Cession | None]]:
        simulated = [position for position, chosen in enumerate(to_simulate) if chosen]
        exact = [position for position, chosen in enumerate(to_simulate) if not chosen]
        yield from ((position, None) for position in paced(exact, len(exact)))
        if 0 < len(simulated) <= _FEW:
            apart = frozenset(map(Terms.of, filter(needs_individual_claims, (*self.searched, *programmes))))
            terms = tuple(Terms.of(programmes[position]) for position in simulated)
            cessions: Iterable[Cession] = _simulated(model, terms, apart, self.seed, self.simulated_years, self.worth)
            yield from zip(simulated, cessions, strict=True)
        elif simulated:
            sampler = Sampler.of(model, (*self.searched, *programmes), self.seed)
            size = max(1, _MOST_VALUES // (self.simulated_years * (1 + max(map(len, programmes)))))
            for start in paced(starts := range(0, len(simulated), size), len(starts)):
                batch = simulated[start : start + size]
                own = [programmes[position] for position in batch]
                cessions = simulate(sampler, own, self.simulated_years, self.worth)
                yield from zip(batch, cessions, strict=True)

    def covers(
        self, model: ClaimsModel, programme: Programme, recovery_moments: list[RecoveryMoments], cession: Cession | None
    ) -> tuple[Cover, ...]:
        covers, left = [], self.premium
        shares = proportional_shares(programme, model.risks, model.premium_shares)
        for position, (treaty, moments) in enumerate(zip(programme, recovery_moments, strict=True)):
            recoveries = np.empty(0) if cession is None else cession.recoveries[position].nominal
            from_quotes = treaty.takes_market_price and treaty.type in self.market.curves
            slices = last_slices(model, programme[: position + 1]) if from_quotes else None
            placement = Placement(max(left, 0.0) * shares[position], self.expenses, self.market, recoveries, slices)
            price = treaty.price(moments, placement)
            covers.append(Cover(treaty, moments.times(self.worth.collected), price))
            left -= price.premium
        return tuple(covers)


@remembered(1, reuse=True)
def _simulated(
    model: ClaimsModel, few: tuple[Terms, ...], individual: frozenset[Terms], seed: int, years: int, worth: Worth
) -> list[Cession]:
    """The years of a few programmes, which are kept: often only the current one and an offer are ever simulated."""
    sampler = Sampler.of(model, [each.programme for each in individual], seed)
    return list(simulate(sampler, [terms.programme for terms in few], years, worth))


def yearly_cost(covers: Sequence[Cover], cession: Cession) -> FloatArray:
    cost = cession.yearly_net
    for cover, recovery in zip(covers, cession.recoveries, strict=True):
        cost = cost + cover.treaty.adjustment(cover.price, recovery)
    return cost
