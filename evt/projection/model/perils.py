"""A catastrophe model's event loss table or year loss table, as a frequency and a severity."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from evt.core.arrays import FloatArray, IntArray
from evt.core.messages import RemarkLog
from evt.core.reuse import reused
from evt.distributions.arrivals import Arrivals
from evt.distributions.beta_mixture import Betas, binned
from evt.distributions.compound import Total
from evt.distributions.counts import Count, Poisson
from evt.distributions.empirical import Empirical
from evt.distributions.tabled_years import TabledYears
from evt.projection.model.claims_model import LossComponent
from evt.projection.model.portfolio import Portfolio
from evt.projection.model.severity import Severity
from evt.reinsurance.losses import Form
from evt.tables.catastrophes.reading import Catastrophes

RETURN_PERIODS = (2, 5, 10, 25, 50, 100, 200, 250, 500, 1000)
_MOST_SIZES, _BINS, _SMALLEST = 2000, 0.003, 1e-4  # the last as a share of the mean loss
_NODES = 2**17
_GAMMA = 1e4  # with an exposure of this many standard deviations, a beta distribution is in effect a gamma
_AT_LEAST = 1 - 1e-9  # of 1,000 years, the loss of 100 is the tenth largest and not the eleventh


def chances_of(periods: tuple[int, ...] = RETURN_PERIODS) -> FloatArray:
    return np.asarray(_AT_LEAST / np.array(periods, float))


@dataclass(frozen=True, eq=False)
class Peril:
    table: Catastrophes

    @property
    def name(self) -> str:
        return self.table.name

    def renamed(self, name: str) -> "Peril":
        return Peril(replace(self.table, options=self.table.options.model_copy(update={"name": name})))

    def times(self, factor: float) -> "Peril":
        """The table with every amount multiplied by this factor."""
        if factor == 1:
            return self
        events = self.table.events
        amounts = {name: factor * events[name] for name in ("loss", "sd", "exposure") if name in events}
        return Peril(replace(self.table, events=events.assign(**amounts)))

    @property
    def by_year(self) -> bool:
        return self.table.years is not None

    @cached_property
    def rates(self) -> FloatArray:
        """The yearly rate of each row of the table."""
        return np.asarray(self.table.events["chance" if self.by_year else "rate"].to_numpy(float))

    @cached_property
    def losses(self) -> Betas:
        events = self.table.events
        mean = events["loss"].to_numpy(float)
        if self.by_year:
            return Betas(mean, np.zeros(len(mean)), mean)
        sd, exposure = events["sd"].to_numpy(float), events["exposure"].to_numpy(float)
        return Betas(mean, sd, np.where(exposure > 0, exposure, _GAMMA * (sd + sd**2 / mean + mean)))

    @property
    def mean(self) -> float:
        return float(self.rates @ self.losses.mean)

    def comment(self, remarks: RemarkLog) -> None:
        events = self.table.events
        if (impossible := self.losses.impossible).any():
            remarks.warn(
                "cat_no_beta", name=self.name, count=impossible.sum(), event=events["event"][impossible].iloc[0]
            )
        if not self.by_year and (count := (self.losses.varies & (events["exposure"] == 0)).sum()):
            remarks.assume("cat_no_exposure", name=self.name, count=count)

    @cached_property
    @reused
    def _size(self) -> Empirical:
        return self.losses.mixture(self.rates)

    @cached_property
    def years(self) -> tuple[IntArray, FloatArray]:
        """Each row's year, counted from 0, and each year's chance. The last stands for all those without a loss."""
        year = pd.factorize(self.table.events["year"])[0]
        chances = np.zeros(year[-1] + 2)
        chances[year] = self.rates
        chances[-1] = max(1 - chances.sum(), 0.0)
        return year, chances / chances.sum()

    def component(self, insured: Portfolio | None) -> LossComponent:
        """This table as a loss component. `insured` has the risks' shares of the sums insured."""
        return LossComponent(self.name, self._coarse[0], self._coarse[1], Form.CATASTROPHE, insured)

    @cached_property
    def _coarse(self) -> tuple[Count, Severity]:
        """The frequency and the severity, with losses a few parts in a thousand apart merged to keep the FFT quick."""
        size = self._size
        values, weights = size.values, size.weights
        place: IntArray = np.arange(len(values))
        if len(values) > _MOST_SIZES:
            _, weights, place = binned(values.clip(_SMALLEST * size.mean()), size.weights, _BINS)
            values = np.bincount(place, size.weights * size.values) / weights
        count: Count = Poisson(float(self.rates.sum()))
        if self.by_year:
            year, chances = self.years
            count = TabledYears(chances, year, place[np.searchsorted(size.values, self.losses.mean)])
        return count, Severity(Empirical(values, weights))

    @cached_property
    @reused
    def by_return_period(self) -> tuple[FloatArray, FloatArray]:
        """The year's largest event (OEP) and the year's total (AEP) at each of `RETURN_PERIODS`."""
        if self.by_year:
            (year, chances), loss = self.years, self.losses.mean
            largest = np.zeros(len(chances))
            np.maximum.at(largest, year, loss)
            totals = np.bincount(year, loss, len(chances))
            known = np.where(chances_of() < 0.99 * self.rates.min(), np.nan, 1.0)  # NaN beyond the table's length
            oep, aep = (Empirical(losses, chances).isf(chances_of()) for losses in (largest, totals))
            return known * oep, known * aep
        rate, size = float(self.rates.sum()), self._size
        shares = [-math.log1p(-chance) / rate for chance in chances_of()]
        largest = np.array([size.isf(chance) if chance < 1 else 0.0 for chance in shares])
        total = Total(Arrivals.of(Poisson(rate), size.weights), size.values, _NODES)
        return largest, np.where(largest > 0, np.maximum(total.isf(chances_of()), largest), 0.0)
