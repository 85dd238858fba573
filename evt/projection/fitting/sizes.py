"""The distribution of claim sizes, and draws of it for parameter risk."""

import math
from dataclasses import dataclass

import numpy as np

from evt.core.arrays import FloatArray
from evt.core.errors import FitError
from evt.distributions.composite import Above
from evt.distributions.discretisation import node_weights, weights_from_survival
from evt.distributions.empirical import Empirical
from evt.distributions.extreme import shrink
from evt.distributions.law import Law
from evt.tail.gpd import GPDFit, fit_gpd
from evt.tail.parametric import LawFit
from evt.tail.sample import product_limit
from evt.tail.threshold import threshold_keeping

_KEPT = (1.0, 0.7, 0.5)
"""The thresholds over which draws are spread, as shares of the fit's exceedances."""


@dataclass(frozen=True, eq=False)
class SizeFit:
    """A distribution of claim sizes with the fit that it came from. `source` is None if it was stated."""

    law: Law
    source: GPDFit | LawFit | None = None

    def nodes(self) -> FloatArray:
        """Amounts 1% apart over the sizes that matter, reaching far enough for any tail that a draw may have."""
        seen = self.source._claims.max() if self.source else 0.0
        low = max(self.law.ppf(1e-3), 1e-3 * self.law.isf(0.5 * self.law.sf(0.0)))
        high = min(max(self.law.isf(1e-6), 30 * seen), 1e8 * low)
        dense = np.geomspace(low / 2, high, int(np.clip(100 * math.log(2 * high / low), 300, 1400)))
        return np.concatenate([low * np.geomspace(1e-3, 0.45, 10), dense, high * np.geomspace(1.1, 1e6, 100)])

    def draws(self, nodes: FloatArray, size: int, rng: np.random.Generator) -> FloatArray:
        """Draw `size` distributions from the posterior, each as a row of probabilities on `nodes`, which start at 0."""
        middles = (nodes[1:] + nodes[:-1]) / 2
        if self.source is None:
            return np.broadcast_to(node_weights(self.law, nodes), (size, len(nodes)))
        if isinstance(self.source, LawFit):
            start = self.law.threshold if isinstance(self.law, Above) else 0.0
            amounts = np.append(start, middles)
            logs = np.array([drawn.logsf(amounts) for drawn in self.source.draws(size, rng)])
            return weights_from_survival(np.exp((logs[:, 1:] - logs[:, :1]).clip(max=0)))
        fits = self._thresholds(self.source)
        groups = np.array_split(np.arange(size), len(fits))
        return np.vstack([_spliced_draws(fit, nodes, len(rows), rng) for fit, rows in zip(fits, groups, strict=True)])

    @staticmethod
    def _thresholds(fit: GPDFit) -> list[GPDFit]:
        """The fit, and refits above higher thresholds, so that parameter risk covers the choice of threshold."""
        top, fits = np.sort(fit._claims)[::-1], [fit]
        for count in (share * fit.exceedances for share in _KEPT[1:] if share * fit.exceedances >= 20):
            try:
                fits.append(fit_gpd(fit._claims, threshold_keeping(top, count), censored=fit._censored, warn=False))
            except FitError:
                break  # only capped or tied claims are left above
        return fits


def _spliced_draws(fit: GPDFit, nodes: FloatArray, size: int, rng: np.random.Generator) -> FloatArray:
    """Draw rows of probabilities on `nodes`: the body by the Bayesian bootstrap, the GPD tail from its posterior."""
    values, weights = product_limit(fit._claims, fit._censored)
    below = values <= fit.threshold
    shapes, scales = fit._likelihood.posterior(size, rng)
    excess = (nodes[1:] + nodes[:-1]) / 2 - fit.threshold
    tails = np.zeros((size, len(nodes)))
    first = int(np.searchsorted(excess, 0.0))
    tails[:, first:] = weights_from_survival(np.exp(-shrink(shapes[:, None], excess[first:] / scales[:, None])))
    if weights[below].sum() <= 0:
        return tails
    body = node_weights(Empirical(values[below], weights[below]), nodes) * (1 - fit.tail_probability) * len(values)
    held = np.flatnonzero(body > 1e-9)
    counts = tails
    counts[:, first:] *= rng.gamma(fit.tail_probability * len(values), size=(size, 1))
    counts[:, held] += rng.gamma(body[held], size=(size, len(held)))
    counts /= counts.sum(axis=1, keepdims=True)
    return counts
