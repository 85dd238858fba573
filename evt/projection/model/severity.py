"""How large a claim is, and on which risk it falls."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from evt.arrays import FloatArray, IntArray
from evt.distributions.atoms import atoms, claim_nodes, node_weights
from evt.distributions.law import Law
from evt.projection.model.portfolio import Portfolio
from evt.reinsurance.losses import Claims

Basis = Literal["amount", "damage_ratio", "independent_damage_ratio"]
_SPACING = 0.002  # between the atoms of a law of amounts, as a ratio
_ATOMS = 13_000  # for a whole portfolio, with 80 to 4,000 for each cell
_FEWEST_A_CELL, _MOST_A_CELL = 80, 4000
_SMALL_PART = 8  # one atom in eight serves the smaller half of the claims
_FIRST_DENSE_NODE = 30  # of `claim_nodes`


@dataclass(frozen=True, eq=False)
class Atoms:
    """Every claim that can occur, as finitely many with their probabilities, smallest first.

    `cell` is the row of each in the `risks` that they fall on.
    """

    claims: Claims
    weights: FloatArray
    cell: IntArray


@dataclass(frozen=True, eq=False)
class Severity:
    """Without a portfolio a claim is `size`. With one it is floor + size x (sum insured / reference)^slope, at most
    the sum insured; so with slope 1 and reference 1, `size` is a damage ratio. No claim exceeds `maximum_loss`.

    `growth` multiplies each claim before those caps.
    """

    size: Law
    basis: Basis = "amount"
    portfolio: Portfolio | None = None
    slope: float = 1.0
    reference: float = 1.0
    floor: float = 0.0
    maximum_loss: float = math.inf
    growth: float = 1.0

    @property
    def unbounded_shape(self) -> float:
        """The tail shape of a claim, or 0 if claims have a largest value."""
        return max(self.size.tail_shape, 0.0) if self.portfolio is None and math.isinf(self.maximum_loss) else 0.0

    @property
    def largest_claim(self) -> float:
        return float(self.losses(np.array([self.size.support[1]])).max())

    def mean(self) -> float:
        return math.inf if self.unbounded_shape >= 1 else float(self.atoms.weights @ self.atoms.claims.loss)

    def losses(self, sizes: FloatArray) -> FloatArray:
        """The claim that each size gives in each cell of the portfolio: a row a cell."""
        if self.portfolio is None:
            return np.minimum(self.growth * sizes, self.maximum_loss)[None]
        caps, scales = self._caps_and_scales(self.portfolio)
        return np.minimum(self.growth * (self.floor + scales * sizes), caps)

    def _caps_and_scales(self, portfolio: Portfolio) -> tuple[FloatArray, FloatArray]:
        insured = portfolio.sum_insured[:, None]
        return np.minimum(insured, self.maximum_loss), (insured / self.reference) ** self.slope

    @cached_property
    def atoms(self) -> Atoms:
        if self.portfolio is not None:
            return self._atoms_by_cell(self.portfolio)
        sizes, weights = atoms(self.size, _SPACING, self.maximum_loss / self.growth)
        return Atoms(Claims(self.losses(sizes)[0], np.full(len(sizes), np.nan)), weights, np.zeros(len(sizes), int))

    def _atoms_by_cell(self, portfolio: Portfolio) -> Atoms:
        """Each cell's nodes run up to its own total loss, and are closest among the larger half of the claims."""
        caps, scales = self._caps_and_scales(portfolio)
        tops = np.minimum((caps / self.growth - self.floor).clip(1e-12 * caps) / scales, self.size.support[1])
        middle = np.minimum(self.size.isf(0.5 * self.size.sf(0.0)), tops / 3)
        low = np.minimum(claim_nodes(self.size, 1.0)[_FIRST_DENSE_NODE], middle / 3)
        count = int(np.clip(_ATOMS / len(tops), _FEWEST_A_CELL, _MOST_A_CELL))
        few = count // _SMALL_PART
        small = low * (middle / low) ** np.linspace(0, 1, few, endpoint=False)
        large = tops * (middle / tops) ** np.linspace(1, 0, count - few)
        sizes = np.hstack([np.zeros_like(tops), small, large])
        weights = (node_weights(self.size, sizes) * portfolio.chance[:, None]).ravel()
        loss = self.losses(sizes).ravel()
        order = np.flatnonzero(weights > 0)
        order = order[np.argsort(loss[order])]
        cell = order // sizes.shape[1]
        risks = portfolio.total_losses.take(cell)
        return Atoms(Claims(loss[order], risks.sum_insured, risks.classes), weights[order], cell)

    @property
    def risks(self) -> Claims:
        """The largest claim that each cell can have."""
        if self.portfolio is None:
            return Claims(np.array([self.largest_claim]), np.array([np.nan]))
        insured = self.portfolio.sum_insured
        return Claims(np.minimum(insured, self.maximum_loss), insured, self.portfolio.classes)
