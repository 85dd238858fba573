"""The ruin probability and the required capital of a priced programme, on the study's ruin basis."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evt.distributions.atoms import atoms
from evt.distributions.empirical import Empirical
from evt.errors import InputError
from evt.messages import Message
from evt.projection.engine import Priced, Year
from evt.projection.lattice import LatticeYear, fits_lattice, grows_without_end
from evt.projection.model import ClaimsModel
from evt.reinsurance.cession import retained
from evt.reinsurance.treaties import Programme
from evt.retention.options import DecisionOptions
from evt.ruin.process import CramerLundberg, continuous_capital, ultimate_capital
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
        basis, at_year_ends = (
            self.options.ruin_basis,
            year_end_ruin(self.year, self.priced.income, capital, self._years),
        )
        if basis == "year_end" or self._claim is None:
            return at_year_ends
        if self._hopeless:
            return 1.0
        if basis == "continuous":
            return min(max(self._transform.ruin(capital, self._years, _TERMS), at_year_ends), 1.0)
        curve = self._process.ruin_curve(capital or self._claim.mean(), 2**13)["value"]
        return max(float(curve.iloc[-1 if capital else 0]), at_year_ends)

    def required_capital(self) -> float:
        if math.isnan(self.priced.income):
            return math.nan
        target, basis = self.options.ruin_probability, self.options.ruin_basis
        at_year_ends = year_end_capital(self.year, self.priced.income, target, self._years)
        if basis == "year_end" or self._claim is None:
            return at_year_ends
        if self._hopeless:
            return math.inf
        if basis == "continuous":
            return max(continuous_capital(self._transform, target, self._years, _TERMS), at_year_ends)
        return max(ultimate_capital(self._process, target, 2**13), at_year_ends)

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
        return _LONG_RUN if self.model.frequency.var() > 1.001 * self.model.frequency.mean() else 1

    @cached_property
    def _claim(self) -> Empirical | None:
        """None where nothing is kept."""
        if not is_continuous(self.priced.programme):
            raise InputError(Message("basis_needs_per_claim", basis=self.options.ruin_basis))
        claim = net_claim(self.model, self.priced.programme)
        return claim if claim.mean() > 0 else None

    @property
    def _hopeless(self) -> bool:
        endless = grows_without_end(self.model, retained(self.priced.programme, self.model.atoms.claims).loss) >= 1
        return self.priced.income <= 0 or (endless and self.options.ruin_basis == "ultimate")

    @cached_property
    def _process(self) -> CramerLundberg:
        assert self._claim is not None
        return _WithoutDecay(self.model.frequency.mean(), self._claim, self.priced.income)

    @cached_property
    def _transform(self) -> Transform:
        assert self._claim is not None
        return Transform(self.model.frequency.mean(), self.priced.income, *atoms(self._claim, 0.04))


class _WithoutDecay(CramerLundberg):
    """Targets are far above the rounding error, so the adjustment coefficient that sharpens tiny ones is not sought."""

    _decay = None
