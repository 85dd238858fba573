"""A model of next year's claims: how many, how large, and on which risks."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from evt.arrays import FloatArray
from evt.distributions.atoms import atoms, claim_nodes, node_weights
from evt.distributions.counts import Count
from evt.distributions.law import Law
from evt.projection.portfolio import Portfolio
from evt.reinsurance.losses import Claims

Basis = Literal["amount", "damage_ratio", "independent_damage_ratio"]
_ATOMS = 13_000


@dataclass(frozen=True, eq=False)
class Atoms:
    """Every claim that the model can produce, as finitely many with their probabilities, smallest first."""

    claims: Claims
    weights: FloatArray
    cell: np.ndarray

    def size_exceeded(self, probability: float) -> float:
        beyond = np.cumsum(self.weights[::-1])
        return float(self.claims.loss[::-1][min(int(np.searchsorted(beyond, probability)), len(beyond) - 1)])


@dataclass(frozen=True, eq=False)
class ClaimsModel:
    """Without a portfolio a claim is `size`. With one it is floor + size x (sum insured / reference)^slope, at most
    the sum insured; so with slope 1 and reference 1, `size` is a damage ratio. No claim exceeds `maximum_loss`.
    """

    frequency: Count
    size: Law
    basis: Basis = "amount"
    portfolio: Portfolio | None = None
    slope: float = 1.0
    reference: float = 1.0
    floor: float = 0.0
    maximum_loss: float = math.inf

    @property
    def unbounded_shape(self) -> float:
        """The tail shape of a claim, or 0 if claims have a largest value."""
        return max(self.size.tail_shape, 0.0) if self.portfolio is None and math.isinf(self.maximum_loss) else 0.0

    @property
    def largest_claim(self) -> float:
        return float(self.losses(np.array([self.size.support[1]])).max())

    def losses(self, sizes: FloatArray) -> FloatArray:
        """The claim that each size gives in each cell of the portfolio, a row a cell."""
        if self.portfolio is None:
            return np.minimum(sizes, self.maximum_loss)[None]
        caps, scales = self._caps_and_scales(self.portfolio)
        return np.minimum(self.floor + scales * sizes, caps)

    def _caps_and_scales(self, portfolio: Portfolio) -> tuple[FloatArray, FloatArray]:
        insured = portfolio.sum_insured[:, None]
        return np.minimum(insured, self.maximum_loss), (insured / self.reference) ** self.slope

    @cached_property
    def atoms(self) -> Atoms:
        if self.portfolio is None:
            loss, weights = atoms(self.size, 0.002, self.maximum_loss)
            return Atoms(Claims(loss, np.full(len(loss), np.nan)), weights, np.zeros(len(loss), int))
        caps, scales = self._caps_and_scales(self.portfolio)
        tops = np.minimum((caps - self.floor).clip(1e-12 * caps) / scales, self.size.support[1])
        # Each cell's nodes run up to its own total loss, and are closest among the larger half of the claims.
        middle = np.minimum(self.size.isf(0.5 * self.size.sf(0.0)), tops / 3)
        low = np.minimum(claim_nodes(self.size, 1.0)[30], middle / 3)
        count = int(np.clip(_ATOMS / len(tops), 80, 4000))
        small = low * (middle / low) ** np.linspace(0, 1, count // 8, endpoint=False)
        sizes = np.hstack([np.zeros_like(tops), small, tops * (middle / tops) ** np.linspace(1, 0, count - count // 8)])
        weights = (node_weights(self.size, sizes) * self.portfolio.chance[:, None]).ravel()
        loss = np.minimum(self.floor + scales * sizes, caps).ravel()
        order = np.flatnonzero(weights > 0)
        order = order[np.argsort(loss[order])]
        cell = order // (count + 1)
        risks = self.portfolio.total_losses.take(cell)
        return Atoms(Claims(loss[order], risks.sum_insured, risks.classes), weights[order], cell)

    def mean(self) -> float:
        """The expected total of a year."""
        return (
            math.inf
            if self.unbounded_shape >= 1
            else self.frequency.mean() * float(self.atoms.weights @ self.atoms.claims.loss)
        )

    def claim_reached(self, years: float) -> float:
        """The claim that is exceeded once in so many years."""
        return self.atoms.size_exceeded(1 / (years * self.frequency.mean()))

    @cached_property
    def premium_shares(self) -> FloatArray:
        """Each cell's share of the premium: by the policies' own premiums, or else by expected loss."""
        if self.portfolio is None:
            return np.ones(1)
        losses = np.bincount(self.atoms.cell, self.atoms.weights * self.atoms.claims.loss, len(self.portfolio.chance))
        shares = losses if self.portfolio.premium is None else self.portfolio.premium
        return np.asarray(shares / shares.sum())

    @property
    def risks(self) -> Claims:
        """The largest claim that each cell can have."""
        if self.portfolio is None:
            return Claims(np.array([self.largest_claim]), np.array([np.nan]))
        return Claims(
            np.minimum(self.portfolio.sum_insured, self.maximum_loss),
            self.portfolio.sum_insured,
            self.portfolio.classes,
        )
