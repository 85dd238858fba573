"""The ruin probability and the required capital of a priced programme, on the study's ruin basis."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evt.distributions.atoms import atoms
from evt.distributions.empirical import Empirical
from evt.errors import InputError
from evt.messages import Message
from evt.projection.engines.engine import Priced, Year
from evt.projection.engines.lattice import LatticeYear, fits_lattice
from evt.projection.model.claims_model import ClaimsModel
from evt.reinsurance.programme import retained
from evt.reinsurance.treaties import Programme
from evt.retention.options import DecisionOptions
from evt.ruin.process import least_capital
from evt.ruin.transforms import Transform
from evt.ruin.year_end import year_end_capital, year_end_ruin

_TERMS = 16
_LONG_RUN = 10


def is_continuous(programme: Programme) -> bool:
    """Whether capital under this programme is a Cramer-Lundberg process."""
    return fits_lattice(programme) and all(treaty.claim_by_claim for treaty in programme)


def net_claim(model: ClaimsModel, programme: Programme) -> Empirical:
    return Empirical(retained(programme, model.atoms.claims).loss, model.atoms.weights)


@dataclass(frozen=True, eq=False)
class Risk:
    """Continuous and ultimate ruin take arrivals as Poisson, so each is raised to the year-end figure if
    that is higher.
    """

    model: ClaimsModel
    priced: Priced
    year: Year
    options: DecisionOptions

    def ruin(self, capital: float) -> float:
        if math.isnan(capital + self.priced.income):
            return math.nan
        at_year_ends = year_end_ruin(self.year, self.priced.income, capital, self._years)
        return min(max(self._between_year_ends(capital), at_year_ends), 1.0)

    def required_capital(self) -> float:
        if math.isnan(self.priced.income):
            return math.nan
        target = self.options.ruin_probability
        at_year_ends = year_end_capital(self.year, self.priced.income, target, self._years)
        if self._hopeless:
            return math.inf
        if self._transform is None:
            return at_year_ends
        return max(least_capital(self._between_year_ends, target, at_year_ends or self.priced.income), at_year_ends)

    def errors(self, ruin: float, capital: float) -> tuple[float, float]:
        """Of ruin and of the year's cost at the target: a standard error if simulated, else the effect of
        one lattice step.
        """
        target = self.options.ruin_probability
        if isinstance(self.year, LatticeYear):
            if math.isnan(ruin):
                return ruin, 0.0
            at = capital + self.priced.income
            below, above = self.year.sf(at + self.year.total.step_at(at) * np.array([-0.5, 0.5]))
            return float(below - above), 0.0
        years = len(self.year.costs)
        spread = math.sqrt(target / years)
        quantiles = self.year.isf(np.array([max(target - 2 * spread, 0.0), target + 2 * spread]))
        return math.sqrt(max(ruin * (1 - ruin), 1 / years) / years), float(quantiles[0] - quantiles[1]) / 4

    @property
    def _years(self) -> int:
        if self.options.ruin_basis != "ultimate":
            return self.options.horizon
        return _LONG_RUN if self.model.overdispersed else 1

    def _between_year_ends(self, capital: float) -> float:
        if self._hopeless or self._transform is None:
            return float(self._hopeless)
        if self.options.ruin_basis == "ultimate":
            return self._transform.ultimate(capital, 2 * _TERMS)
        return self._transform.ruin(capital, self._years, _TERMS)

    @cached_property
    def _hopeless(self) -> bool:
        """Whether ultimate ruin is certain."""
        if self.options.ruin_basis != "ultimate":
            return False
        if self._transform is None:
            return self.priced.income < 0 or (self.priced.income == 0 and self.priced.net_mean > 0)
        endless = self.model.shape_of(retained(self.priced.programme, self.model.atoms.claims).loss) >= 1
        return endless or self._transform.ultimate(0.0, _TERMS) >= 1

    @cached_property
    def _transform(self) -> Transform | None:
        """None where year ends tell all: on that basis, or where capital only rises or only falls."""
        if self.options.ruin_basis == "year_end":
            return None
        if not is_continuous(self.priced.programme):
            raise InputError(Message("basis_needs_per_claim", basis=self.options.ruin_basis))
        claim = net_claim(self.model, self.priced.programme)
        if claim.mean() <= 0 or self.priced.income <= 0:
            return None
        return Transform(self.model.claims_a_year, self.priced.income, *atoms(claim, 0.04))
