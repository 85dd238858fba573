"""Claims expenses fitted to the size of the loss."""

import numpy as np
from scipy import optimize

from evt.core.arrays import FloatArray
from evt.core.messages import RemarkLog
from evt.experience.claims import Claims
from evt.experience.modelled import expenses_of
from evt.projection.model.expenses import Expenses

_FEWEST_FOR_A_CURVE = 20  # claims with expenses; fewer give only a share of the loss
_FARTHEST = 10  # the curve rises up to this many times the largest loss
_GROUPS = (0.6, 0.9, 0.98)  # the quantiles that part the multiples of the mean


def fit_expenses(claims: Claims, remarks: RemarkLog) -> Expenses | None:
    """Fit the mean by Poisson quasi-likelihood, which keeps the listing's total. None if it has no expenses."""
    table = claims.table
    loss, spent = table["as_if"].to_numpy(float), expenses_of(table, table["as_if"]).to_numpy(float)
    if not spent.any() and not claims._nil_expenses[1]:
        return None
    reference, usual, power = float(loss.mean()), float(spent.mean()), 1.0
    fixed, scale, multiples, chances = 0.0, usual, np.ones(1), np.ones(1)
    if np.count_nonzero(spent) >= _FEWEST_FOR_A_CURVE:
        sizes = loss / reference
        share, power = _curve(sizes, spent / usual)
        fixed, scale = share * usual, (1 - share) * usual / float(np.mean(sizes**power))
        multiples, chances = _multiples(spent, fixed + scale * sizes**power)
    fixed += claims._nil_expenses[1] / len(loss)
    highest = _FARTHEST * float(loss.max())
    found = Expenses(fixed, scale, power, reference, highest, multiples, chances)
    large = np.quantile(loss, [0.99])
    shares = {"share": spent.sum() / loss.sum(), "of_large": float(found.mean(large)[0] / large[0])}
    remarks.assume("expenses_modelled", large=float(large[0]), **shares)
    return found


def _curve(sizes: FloatArray, spent: FloatArray) -> tuple[float, float]:
    """The share of the mean expenses that is the same for every claim, and the power of the size in the rest."""

    def deviance(parameters: FloatArray) -> float:
        share, power = parameters
        rising = sizes**power
        return -float(np.mean(spent * np.log(share + (1 - share) * rising / rising.mean())))

    found = optimize.minimize(deviance, [0.1, 0.6], bounds=[(1e-9, 1), (0, 1)], method="SLSQP", options={"ftol": 1e-12})
    return float(found.x[0]), float(found.x[1])


def _multiples(spent: FloatArray, means: FloatArray) -> tuple[FloatArray, FloatArray]:
    """A few multiples of the mean with their chances. Claims count by their mean expenses, so the large ones most."""
    order = np.argsort(spent / means, kind="stable")
    groups = np.searchsorted(_GROUPS, np.cumsum(means[order]) / means.sum())
    expected, actual = np.bincount(groups, means[order]), np.bincount(groups, spent[order])
    used = expected > 0
    return actual[used] / expected[used], expected[used] / means.sum()
