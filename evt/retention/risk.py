"""The ruin probability and the required capital of a priced programme, on the study's ruin basis."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evt.core.errors import InputError
from evt.core.messages import Message
from evt.distributions.counts import Clustered, Count, NegativeBinomial
from evt.distributions.discretisation import discretise
from evt.distributions.empirical import Empirical
from evt.projection.engines.engine import Priced, Year
from evt.projection.engines.fft import FFTYear, suits_fft
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.present_value import Worth
from evt.reinsurance.treaties import Programme
from evt.retention.options import DecisionOptions
from evt.retention.other_risks import OtherRisks, with_other_risks
from evt.ruin.process import least_capital
from evt.ruin.transforms import Claim
from evt.ruin.uneven_years import UnevenYears
from evt.ruin.year_end import YearlyClaims, year_end_capital, year_end_ruin

TERMS = 16
"""The number of terms in a Laplace inversion."""
_SPACING = 0.04


def is_continuous(programme: Programme) -> bool:
    """Whether capital under this programme is a Cramer-Lundberg process."""
    return suits_fft(programme) and all(treaty.claim_by_claim for treaty in programme)


def net_claim(model: ClaimsModel, programme: Programme, worth: Worth) -> Empirical:
    return Empirical(worth.of_net_claims(programme, model.discretised.claims), model.discretised.weights)


def net_process(model: ClaimsModel, priced: Priced, year: Year, spacing: float = _SPACING) -> UnevenYears | None:
    """Capital under a programme that works claim by claim; None if it leaves no premium or no claims.

    The kinds of year are taken as a change in the rate of claims that spreads the year's total as much.
    """
    model = model.through_the_year
    net, arrivals = priced.worth.of_net_claims(priced.steady, model.discretised.claims), model.arrivals
    if priced.income <= 0 or not arrivals.weights @ net > 0:
        return None
    alone, events, usual, uneven = np.zeros(len(net)), [], np.minimum(net, priced.income), 0.0
    for position, part in enumerate(model.components):
        weights = np.zeros(len(net))
        for chance, streams in arrivals.kinds:
            weights[streams[position].rows] = chance * streams[position].weights
        count: Count = part.frequency
        if isinstance(count, Clustered):
            events.append(
                (Clustered.events_only(count.events, count.extra), Claim(*discretise(Empirical(net, weights), spacing)))
            )
            count = count.alone
        alone += count.mean() * weights
        uneven += (count.var() - count.mean()) * float(weights @ usual) ** 2
    means, _ = arrivals.moments_by_kind(usual)
    chances = np.array([chance for chance, _ in arrivals.kinds])
    between_kinds = float(chances @ (means - chances @ means) ** 2 / (alone @ usual) ** 2)
    lone = [
        part.frequency.alone if isinstance(part.frequency, Clustered) else part.frequency for part in model.components
    ]
    rate = sum(count.mean() for count in lone)
    contagion = uneven / float(alone @ usual) ** 2 + min(between_kinds, 1.0)
    return UnevenYears(
        priced.income,
        NegativeBinomial(rate, contagion=max(contagion, 0.0)),
        Claim(*discretise(Empirical(net, alone), spacing)),
        tuple(events),
        lambda capital, years: year_end_ruin(year, priced.income, capital, years),
    )


@dataclass(frozen=True, eq=False)
class Risk:
    """Ruin and required capital under one model, from the distribution of the `year`'s cost.

    The company's `other_risks` count in both. Continuous and ultimate ruin are never below the year-end figure,
    whatever their numerical error.
    """

    model: ClaimsModel
    priced: Priced
    year: Year
    options: DecisionOptions
    other_risks: OtherRisks | None = None

    @cached_property
    def outgo(self) -> YearlyClaims:
        """The distribution of all that the year takes from the capital, before the income."""
        return with_other_risks(self.year, self.other_risks)

    def ruin(self, capital: float) -> float:
        if math.isnan(capital + self.priced.income):
            return math.nan
        at_year_ends = year_end_ruin(self.outgo, self.priced.income, capital, self._years)
        return min(max(self._between_year_ends(capital), at_year_ends), 1.0)

    def required_capital(self) -> float:
        if math.isnan(self.priced.income):
            return math.nan
        target = self.options.ruin_probability
        at_year_ends = year_end_capital(self.outgo, self.priced.income, target, self._years)
        if self._hopeless:
            return math.inf
        if self._process is None:
            return at_year_ends
        return max(least_capital(self._between_year_ends, target, at_year_ends or self.priced.income), at_year_ends)

    def ruin_error(self, ruin: float, capital: float) -> float:
        """The standard error of a simulated chance of ruin, or else the effect on it of one step of the FFT grid."""
        if not isinstance(self.year, FFTYear):
            return math.sqrt(max(ruin * (1 - ruin), 1 / len(self.year)) / len(self.year))
        if math.isnan(ruin):
            return ruin
        at = capital + self.priced.income
        below, above = self.outgo.sf(at + self.year.total.step_at(at) * np.array([-0.5, 0.5]))
        return float(below - above)

    def capital_error(self) -> float:
        """The standard error of the year's cost at the ruin target; 0 by FFT."""
        if isinstance(self.year, FFTYear):
            return 0.0
        target = self.options.ruin_probability
        spread = math.sqrt(target / len(self.year))
        quantiles = self.year.isf(np.array([max(target - 2 * spread, 0.0), target + 2 * spread]))
        return float(quantiles[0] - quantiles[1]) / 4

    @property
    def _years(self) -> int:
        return 1 if self.options.ruin_basis == "ultimate" else self.options.horizon

    def _between_year_ends(self, capital: float) -> float:
        if self._hopeless or self._process is None:
            return float(self._hopeless)
        if self.options.ruin_basis == "ultimate":
            return self._process.ultimate(capital, TERMS)
        return self._process.ruin(capital, self._years, TERMS)

    @cached_property
    def _hopeless(self) -> bool:
        """Whether ultimate ruin is certain."""
        if self.options.ruin_basis != "ultimate":
            return False
        if self._process is None:
            return self.priced.income < 0 or (self.priced.income == 0 and self.priced.net_mean > 0)
        net = self.priced.worth.of_net_claims(self.priced.steady, self.model.discretised.claims)
        return self.model.shape_of(net) >= 1 or self._process.hopeless

    @cached_property
    def _process(self) -> UnevenYears | None:
        """The surplus process; None if ruin is looked at only at year ends, or if capital only rises or only falls."""
        if self.options.ruin_basis == "year_end":
            return None
        if not is_continuous(self.priced.steady):
            raise InputError(Message("basis_needs_per_claim", basis=self.options.ruin_basis))
        return net_process(self.model, self.priced, self.year)
