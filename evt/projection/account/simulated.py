"""The lines' simulated years added up, and put through the covers of the whole account.

Under another model a line keeps its years, each of which moves to the cost of the same rank under that model. So the
effect of parameter risk is free of simulation noise.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from evt.core.arrays import FloatArray, IntArray, stable_order
from evt.core.errors import InputError
from evt.core.messages import Message
from evt.projection.account.correlation import correlated_scores
from evt.projection.account.covers import (
    AccountCovers,
    least_seen,
    paid_by_year,
    patterns_of,
    share_of_expenses,
    shares_totals,
)
from evt.projection.account.events import Dependence, Events
from evt.projection.account.joint import LineModels
from evt.projection.account.line_years import LineYears, Net, SeenByCovers, compact
from evt.projection.engines.engine import Cover, Engine, Priced, yearly_cost
from evt.projection.engines.sampling import Sampler
from evt.projection.engines.simulation import SimulatedYear, count_above
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.cession import Cession
from evt.reinsurance.losses import Form, Years, ratio
from evt.reinsurance.present_value import NOMINAL
from evt.reinsurance.treaties import CatXL, Programme

_RANKS = 1000  # a year's rank is known to the nearest of so many, which lie closest among the worst years
_NEAR = 0.4  # the years that count as at a quantile have this share of its chance on each side
_MOST_SEEN = 8_000_000
_ROWS_KEPT = 6_000_000  # of all lines, between passes: about 250 MB
_COARSER = 4


@dataclass(frozen=True, eq=False)
class _Ready:
    """A line under one programme. Under each other model, a year of each `rank` costs `shifts` more.

    `paid` is its `paid_by_year`, if there are covers over all lines and some line says when it pays.
    """

    priced: Priced
    net: Net
    rank: IntArray
    shifts: list[FloatArray]
    paid: FloatArray | None

    def shift(self, model: int, share: float) -> FloatArray:
        return np.asarray((share * self.shifts[model] + (1 - share) * self.shifts[-1]).take(self.rank, mode="wrap"))


class SimulatedLines:
    """Monte Carlo years of all lines, tied by a Gaussian copula and by the events that they share.

    `individual` has, for each line, the programmes that need its individual claims. `account` has the programmes over
    all lines that the years must be fine enough for.
    """

    simulated = True

    def __init__(
        self,
        lines: Sequence[LineModels],
        dependence: Dependence,
        individual: Sequence[Sequence[Programme]],
        account: Sequence[Programme],
        years: int,
        seed: int,
    ) -> None:
        self._models, self._years, self._shares_totals = lines, years, shares_totals(account)
        self._events = events = Events.drawn([line.model for line in lines], dependence, years, seed)
        least_claim, least_event = least_seen(account)
        sums = events.tabled_sums
        seen_by_covers = (
            SeenByCovers(least_claim, ((sums > least_event) | (sums == 0)) & (least_event < math.inf))
            if any(account)
            else None
        )
        probe: list[Programme] = [(CatXL(priority=least_claim),)] if least_claim < math.inf else []
        drawn = [line.model.has(Form.ONE_RISK) or line.model.has(Form.ATTRITIONAL) for line in lines]
        scores = iter(
            correlated_scores(dependence.correlation, max(sum(drawn), 1), years, np.random.default_rng([seed, 9]))
        )
        self._lines = []
        for position, (line, own) in enumerate(zip(lines, individual, strict=True)):
            model = line.model.without_catastrophes
            reached = model.claims_a_year * float(
                model.discretised.weights @ (model.discretised.claims.loss > least_claim)
            )
            if reached * years > _MOST_SEEN:
                raise InputError(Message("account_too_low", level=least_claim, count=reached))
            sampler = Sampler.of(model, [*own, *probe], seed) if drawn[position] else None
            own_scores, room = next(scores) if sampler else np.empty(0), _ROWS_KEPT / len(lines)
            self._lines.append(LineYears(position, line.model, sampler, events, own_scores, seen_by_covers, room))
        self._ready: list[dict[str, _Ready]] = [{} for _ in lines]
        self._seen_losses: dict[int, Years] = {}

    def __getstate__(self) -> dict[str, Any]:
        """A copy for another process prepares its programmes afresh, which is quicker than copying them all."""
        return vars(self) | {"_ready": [{} for _ in self._lines]}

    def prepare(self, line: int, priced: Sequence[Priced]) -> None:
        own, ready = self._models[line], self._ready[line]
        new = list({each.cost_key: each for each in priced if each.cost_key not in ready}.values())
        if not new:
            return
        excluding_catastrophes = bool(own.others) and own.model.has(Form.CATASTROPHE)
        nets, self._seen_losses[line] = self._lines[line].net(new, excluding_catastrophes)
        of_rank, chances = self._ranks
        quantiles = np.zeros((1 + len(own.others), len(new), len(chances)), np.float32)
        for number, model in enumerate((own.model, *own.others) if own.others else ()):
            for position, year in own.engine.years(model.without_catastrophes, new, _COARSER):
                quantiles[number, position] = year.isf(chances)
        for position, (each, net) in enumerate(zip(new, nets, strict=True)):
            rank = np.zeros(self._years if own.others else 0, np.uint16)
            if own.others:
                rank[stable_order(net.excluding_catastrophes)[::-1]] = of_rank
            if not self._lines[line].seen_by_covers:  # only the account's covers need this array again
                net = replace(net, excluding_catastrophes=net.cost)
            seen, paid = self._lines[line].seen_by_covers, None
            if seen and any(other.model.payments.is_known for other in self._models):
                paid = paid_by_year(own.model, each.programme, seen.claims)
            shifts = list(quantiles[1:, position] - quantiles[0, position])
            ready[each.cost_key] = _Ready(each, net, rank, shifts, paid)

    @cached_property
    def _ranks(self) -> tuple[IntArray, FloatArray]:
        """For each year from the worst down, the nearest rank that is kept; and the chance of passing each rank."""
        kept = np.unique(
            np.round(np.concatenate([np.geomspace(1, self._years, _RANKS), np.linspace(1, self._years, _RANKS // 4)]))
        )
        return np.searchsorted((kept[1:] + kept[:-1]) / 2, np.arange(self._years) + 1), (kept - 0.5) / self._years

    @cached_property
    def _covers(self) -> AccountCovers:
        seen = [self._seen_losses[line] for line in range(len(self._lines))]
        expense_share = share_of_expenses([line.model for line in self._models])
        return AccountCovers(seen, self._events.time, self._shares_totals, expense_share)

    def year(self, lines: Sequence[Priced], account: Programme, engine: Engine) -> "_Sum":
        ready = [known[each.cost_key] for known, each in zip(self._ready, lines, strict=True)]
        return _Sum(ready, account, engine, self._covers if account else None, self._models[0].model)


@dataclass(frozen=True, eq=False)
class _Sum:
    """`over` cedes to the `account`'s treaties, if it has any. They see no risks, so `any_model` can price them."""

    lines: list[_Ready]
    account: Programme
    engine: Engine
    over: AccountCovers | None
    any_model: ClaimsModel

    @cached_property
    def _before(self) -> FloatArray:
        """Each year's cost before the covers of the account."""
        return np.asarray(sum(line.net.cost for line in self.lines))

    @cached_property
    def _claims(self) -> FloatArray:
        return np.asarray(sum(line.net.claims for line in self.lines))

    @cached_property
    def _patterns(self) -> FloatArray | None:
        paid = [line.paid for line in self.lines if line.paid is not None]
        return patterns_of(paid) if paid else None

    @cached_property
    def _fitted(self) -> tuple[tuple[Cover, ...], FloatArray, FloatArray]:
        """The covers, and each year's cost and net claims after them. At present value the cost stands for both."""
        if self.over is None:
            return (), self._before, self._before
        recovery_moments, cession = self.over.recovery_moments(
            self.account, [line.net.seen_losses for line in self.lines], self._claims, self._patterns, self.engine.worth
        )
        covers = self.engine.covers(self.any_model, self.account, recovery_moments, cession)
        cost = self._before + _added(covers, cession)
        return covers, cost, self._claims + cession.yearly_net if self.engine.worth == NOMINAL else cost

    @property
    def covers(self) -> tuple[Cover, ...]:
        return self._fitted[0]

    @cached_property
    def cost(self) -> SimulatedYear:
        return SimulatedYear(self._fitted[1])

    @property
    def sd(self) -> float:
        """The standard deviation of net claims. It is infinite if a line's is, unless the covers may take that tail."""
        endless = not self.account and any(math.isinf(line.priced.net_sd) for line in self.lines)
        return math.inf if endless else float(self._fitted[2].std(dtype=float))

    def under(self, others: dict[int, int], share: float = 1.0) -> SimulatedYear:
        """For the covers of the account, each loss of a year grows as the year does; those of the tables stay."""
        lines = self.lines
        shifts = {line: lines[line].shift(model, share) for line, model in others.items()}
        shift = sum(shifts.values())
        if self.over is None or not any(map(self.over.sees_claims_of, others)):
            return SimulatedYear(self._fitted[1] + shift)
        seen_losses = [line.net.seen_losses for line in lines]
        for line, own in shifts.items():
            year, is_catastrophe = self.over.rows_of(line)
            growth = ratio(own[year], lines[line].net.excluding_catastrophes[year]).clip(-1)
            seen_losses[line] = np.where(is_catastrophe, seen_losses[line], seen_losses[line] * (1 + growth))
        cession = self.over.ceded(self.account, seen_losses, self._claims + shift, self._patterns, self.engine.worth)
        return SimulatedYear(self._before + shift + _added(self.covers, cession))

    def chances_under(self, line: int, models: int, costs: FloatArray) -> FloatArray:
        if self.over is not None and self.over.sees_claims_of(line):
            years = [self.under({line: model}).in_order_drawn for model in range(models)]
        else:  # few years come near these costs under any model, and only they need moving
            ready, cost = self.lines[line], self._fitted[1]
            shifts = np.array(ready.shifts[:models])
            near = np.flatnonzero(cost + shifts.max(axis=0).take(ready.rank, mode="wrap") >= float(costs.min()))
            years = list(cost[near] + shifts[:, ready.rank[near]])
        return np.array([[count_above(year, cost) / len(self.cost) for cost in costs] for year in years])

    def line_costs(self, chance: float) -> tuple[FloatArray, FloatArray]:
        costs = np.array([line.net.cost for line in self.lines], float) - self._relief()
        worst = np.argsort(self._fitted[1], kind="stable")[::-1]
        near = worst[int(chance * (1 - _NEAR) * len(worst)) : math.ceil(chance * (1 + _NEAR) * len(worst))]
        return costs[:, near].mean(axis=1), costs.mean(axis=1)

    def _relief(self) -> FloatArray | float:
        """What the covers of the account save each line in each year. Lines pay for them as they expect to recover."""
        if self.over is None:
            return 0.0
        own = self.over.recovered_by_line(self.account, [line.net for line in self.lines], self._patterns)
        total = own.sum(axis=0)
        usual = own.sum(axis=1) / total.sum() if total.any() else np.full(len(own), 1 / len(own))
        part = np.where(total > 0, own / total.clip(1e-300), usual[:, None])
        price = sum(cover.price.premium - cover.price.commission for cover in self.covers)
        return np.asarray(part * (self._before - self._fitted[1]) - usual[:, None] * price)


def _added(covers: Sequence[Cover], cession: Cession) -> FloatArray:
    return compact(yearly_cost(covers, cession))
