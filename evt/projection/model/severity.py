"""How large a claim is, and on which risk it falls."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from evt.core.arrays import FloatArray, IntArray
from evt.distributions.discretisation import claim_nodes, discretise, node_weights
from evt.distributions.law import Law
from evt.projection.model.expenses import Expenses
from evt.projection.model.portfolio import Portfolio
from evt.reinsurance.losses import Claims
from evt.reinsurance.payments import UNTIMED, Payments

Basis = Literal["amount", "damage_ratio", "independent_damage_ratio"]
_POINTS = 13_000  # of the discretised severity of a whole portfolio, with 80 to 4,000 for each cell
_FEWEST_A_CELL, _MOST_A_CELL = 80, 4000
_SMALL_PART = 8  # one point in eight serves the smaller half of the claims
_FIRST_DENSE_NODE = 30  # of `claim_nodes`


@dataclass(frozen=True, eq=False)
class DiscretisedSeverity:
    """Every claim that can occur, as finitely many with their probabilities, smallest first.

    `cell` is the row of each in the `risks` that they fall on.
    """

    claims: Claims
    weights: FloatArray
    cell: IntArray

    def with_expenses(self, expenses: Expenses) -> "DiscretisedSeverity":
        """Each claim once for each multiple of its mean expenses, still in the order of the losses alone.

        The two largest have just the mean, since their difference shows whether a cost grows with the loss.
        """
        kinds, varied = len(expenses.chances), max(len(self.weights) - 2, 0)
        rows = np.append(np.repeat(np.arange(varied), kinds), np.arange(varied, len(self.weights)))
        multiples, chances = np.ones(len(rows)), np.ones(len(rows))
        multiples[: varied * kinds] = np.tile(expenses.multiples, varied)
        chances[: varied * kinds] = np.tile(expenses.chances, varied)
        claims = self.claims.take(rows)
        claims = claims.with_expenses(multiples * expenses.mean(claims.loss))
        return DiscretisedSeverity(claims, self.weights[rows] * chances, self.cell[rows])


@dataclass(frozen=True, eq=False)
class Limits:
    """Policy limits from the lowest up, the last perhaps infinite, and the chance that a claim falls under each."""

    amounts: FloatArray
    chance: FloatArray

    def applied_to(self, discretised: DiscretisedSeverity) -> DiscretisedSeverity:
        """Cap the claims at the limits: in each cell, the probability of passing a limit moves to the limit itself."""
        loss, cells = discretised.claims.loss, int(discretised.cell.max()) + 1
        not_lower = np.append(np.cumsum(self.chance[::-1])[::-1], 0.0)
        weights = [discretised.weights * not_lower[np.searchsorted(self.amounts, loss)]]
        losses, rows = [loss], [np.arange(len(loss))]
        row_of_cell = np.zeros(cells, int)
        row_of_cell[discretised.cell] = rows[0]
        for limit, chance in zip(self.amounts, self.chance, strict=True):
            weights.append(chance * np.bincount(discretised.cell, discretised.weights * (loss > limit), cells))
            losses.append(np.full(cells, limit))
            rows.append(row_of_cell)
        all_weights, all_losses = np.concatenate(weights), np.concatenate(losses)
        order = np.flatnonzero(all_weights > 0)
        order = order[np.argsort(all_losses[order], kind="stable")]
        source = np.concatenate(rows)[order]
        claims = replace(discretised.claims.take(source), loss=all_losses[order])
        return DiscretisedSeverity(claims, all_weights[order], discretised.cell[source])


@dataclass(frozen=True, eq=False)
class Severity:
    """Without a portfolio a claim is `size`. With one it is floor + size x (sum insured / reference)^slope, at most
    the sum insured; so with slope 1 and reference 1, `size` is a damage ratio. No claim exceeds `maximum_loss`.

    `growth` multiplies a claim's excess over `edge`, before those caps and the policy `limits`. `spacing` is the ratio
    by which neighbouring points of a discretised severity of amounts differ. `expenses` come on top of every cap.
    The `discretised` claims and the `mean` have them; all else here is of the loss alone.
    """

    size: Law
    basis: Basis = "amount"
    portfolio: Portfolio | None = None
    slope: float = 1.0
    reference: float = 1.0
    floor: float = 0.0
    maximum_loss: float = math.inf
    growth: float = 1.0
    edge: float = 0.0
    limits: Limits | None = None
    spacing: float = 0.002
    payments: Payments = UNTIMED
    expenses: Expenses | None = None

    @property
    def _cap(self) -> float:
        return min(self.maximum_loss, float(self.limits.amounts[-1])) if self.limits else self.maximum_loss

    def _grown(self, loss: FloatArray, growth: float) -> FloatArray:
        if growth == 1:
            return loss
        return np.minimum(loss, self.edge) + growth * np.maximum(loss - self.edge, 0.0)

    def moved(self, level: float, size_slope: float, chance_slope: float) -> "Severity":
        """The severity with `level` added to its log growth, and the slopes to its two exponents of the sum insured."""
        portfolio = self.portfolio
        if portfolio is not None:
            chance = portfolio.chance * (portfolio.sum_insured / portfolio.sum_insured.max()) ** chance_slope
            portfolio = replace(portfolio, chance=chance / chance.sum())
        return replace(self, growth=self.growth * math.exp(level), slope=self.slope + size_slope, portfolio=portfolio)

    @property
    def unbounded_shape(self) -> float:
        """The tail shape of a claim, or 0 if claims have a largest value."""
        return max(self.size.tail_shape, 0.0) if self.portfolio is None and math.isinf(self._cap) else 0.0

    @property
    def largest_claim(self) -> float:
        return float(self.losses(np.array([self.size.support[1]])).max())

    def mean(self) -> float:
        return math.inf if self.unbounded_shape >= 1 else float(self.discretised.weights @ self.discretised.claims.loss)

    def losses(self, sizes: FloatArray) -> FloatArray:
        """The claim that each size gives in each cell of the portfolio, under the highest limit: a row a cell."""
        if self.portfolio is None:
            return np.minimum(self._grown(sizes, self.growth), self._cap)[None]
        caps, scales = self._caps_and_scales(self.portfolio)
        return np.minimum(self._grown(self.floor + scales * sizes, self.growth), caps)

    def _caps_and_scales(self, portfolio: Portfolio) -> tuple[FloatArray, FloatArray]:
        insured = portfolio.sum_insured[:, None]
        return np.minimum(insured, self._cap), (insured / self.reference) ** self.slope

    @cached_property
    def discretised(self) -> DiscretisedSeverity:
        found = self._discretised_by_cell(self.portfolio) if self.portfolio else self._discretised_amounts()
        found = self.limits.applied_to(found) if self.limits else found
        found = replace(found, claims=replace(found.claims, payments=self.payments.by_size(found.claims.loss)))
        return found.with_expenses(self.expenses) if self.expenses else found

    def _discretised_amounts(self) -> DiscretisedSeverity:
        sizes, weights = discretise(self.size, self.spacing, float(self._grown(np.array(self._cap), 1 / self.growth)))
        claims = Claims.of_amounts(self.losses(sizes)[0], self.payments)
        return DiscretisedSeverity(claims, weights, np.zeros(len(sizes), int))

    def _discretised_by_cell(self, portfolio: Portfolio) -> DiscretisedSeverity:
        """Discretise each cell up to its own total loss, with points closest among the larger half of the claims."""
        caps, scales = self._caps_and_scales(portfolio)
        sizes_at_cap = (self._grown(caps, 1 / self.growth) - self.floor).clip(1e-12 * caps) / scales
        tops = np.minimum(sizes_at_cap, self.size.support[1])
        middle = np.minimum(self.size.isf(0.5 * self.size.sf(0.0)), tops / 3)
        low = np.minimum(claim_nodes(self.size, 1.0)[_FIRST_DENSE_NODE], middle / 3)
        count = int(np.clip(_POINTS / len(tops), _FEWEST_A_CELL, _MOST_A_CELL))
        few = count // _SMALL_PART
        small = low * (middle / low) ** np.linspace(0, 1, few, endpoint=False)
        large = tops * (middle / tops) ** np.linspace(1, 0, count - few)
        sizes = np.hstack([np.zeros_like(tops), small, large])
        weights = (node_weights(self.size, sizes) * portfolio.chance[:, None]).ravel()
        loss = self.losses(sizes).ravel()
        order = np.flatnonzero(weights > 0)
        order = order[np.argsort(loss[order])]
        cell = order // sizes.shape[1]
        return DiscretisedSeverity(replace(portfolio.total_losses.take(cell), loss=loss[order]), weights[order], cell)

    @property
    def risks(self) -> Claims:
        """The largest claim that each cell can have."""
        if self.portfolio is None:
            return Claims.of_amounts(np.array([self.largest_claim]), self.payments)
        risks = self.portfolio.total_losses
        return replace(risks, loss=np.minimum(risks.loss, self._cap), payments=self.payments)
