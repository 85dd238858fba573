"""Parametric severity distributions fitted to all claims by maximum likelihood, and ranked."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, special

from evt.core.arrays import BoolArray, FloatArray
from evt.core.errors import FitError, InputError, require
from evt.core.messages import Message
from evt.core.sampling import strata
from evt.core.summaries import as_warnings, short
from evt.distributions.bounded import Uniform
from evt.distributions.composite import Above
from evt.distributions.families import FAMILIES, family_name
from evt.distributions.law import Law, log1mexp
from evt.tail import goodness
from evt.tail.fit import Fit, parameter_table
from evt.tail.sample import (
    announce,
    as_flags,
    as_sample,
    check_layer,
    normal_quantile,
    product_limit,
    return_probability,
    tie_warnings,
)

_LIMIT = 14.0  # a free parameter this far out has left for a limit of the family
_LEAST_LISTED = 1e-4  # and so has a fit that puts a smaller share of all claims above the truncation
_DRAWS = 1000
REJECTED = 0.01
"""A fit is rejected below this p-value of the Anderson-Darling test."""


@dataclass(frozen=True)
class _Scales:
    """Sizes of the data that make the free parameters pure numbers near 0."""

    median: float
    lowest: float
    highest: float


_Builder = Callable[[FloatArray, FloatArray, _Scales], tuple[float, ...]]
# family: (free parameters, whether an end of the support is estimated too, its arguments from p and exp(p))
_FITS: dict[str, tuple[int, bool, _Builder]] = {
    "exponential": (1, False, lambda p, e, s: (e[0] * s.median,)),
    **dict.fromkeys(
        ("gamma", "weibull", "lomax", "log_logistic", "inverse_gamma", "frechet"),
        (2, False, lambda p, e, s: (e[0], e[1] * s.median)),
    ),
    "truncated_normal": (2, False, lambda p, e, s: ((1 + p[0] * e[1]) * s.median, e[1] * s.median)),
    "lognormal": (2, False, lambda p, e, s: (p[0] * e[1] + math.log(s.median), e[1])),
    "pareto": (1, True, lambda p, e, s: (e[0], s.lowest)),
    **dict.fromkeys(("burr_xii", "burr_iii"), (3, False, lambda p, e, s: (e[0], e[1], e[2] * s.median))),
    "loggamma": (2, True, lambda p, e, s: (e[0], e[1], s.lowest)),
    "benktander_i": (2, True, lambda p, e, s: (e[0], special.expit(p[1]) * e[0] * (e[0] + 1) / 2, s.lowest)),
    "benktander_ii": (2, True, lambda p, e, s: (e[0], special.expit(p[1]), s.lowest)),
    "gpd": (2, False, lambda p, e, s: (1.2 * e[0] - 1, e[1] * s.median)),
    "gev": (3, False, lambda p, e, s: (1.2 * e[0] - 1, e[1] * s.median, (1 + p[2]) * s.median)),
    "beta": (2, True, lambda p, e, s: (e[0], e[1], max(1.0, s.highest))),
    "mbbefd": (2, False, lambda p, e, s: (e[0], 1 + 10 * e[1])),
}
FITTABLE = (*_FITS, "uniform")
RANKED = tuple(name for name in _FITS if name not in ("gpd", "gev", "beta", "mbbefd"))


@dataclass(frozen=True, eq=False)
class _Problem:
    family: str
    exact: FloatArray
    weights: FloatArray
    capped: FloatArray
    truncation: float
    scales: _Scales

    def arguments(self, point: FloatArray) -> list[float]:
        return [float(each) for each in _FITS[self.family][2](point, np.exp(point), self.scales)]

    def law(self, point: FloatArray) -> Law:
        return FAMILIES[self.family](*self.arguments(point))

    def height(self, law: Law) -> float:
        height = float(self.weights @ law.logpdf(self.exact))
        if self.capped.size:  # P(X >= limit), which takes in a probability mass at the limit
            height += float(law.logsf(np.nextafter(self.capped, 0)).sum())
        if self.truncation:
            height -= (self.weights.sum() + self.capped.size) * law.logsf(self.truncation)
        return height

    def loss(self, point: FloatArray) -> float:
        with np.errstate(all="ignore"):
            height = self.height(self.law(point)) if np.abs(point).max() < _LIMIT + 2 else -math.inf
        return -height if math.isfinite(height) else 1e100


@dataclass(frozen=True, eq=False, repr=False)
class LawFit(Fit):
    """A fitted family. Its distribution, `law`, is from the ground up, and includes claims below the truncation."""

    family: str
    law: Law
    log_likelihood: float
    parameters: int
    warnings: tuple[Message, ...]
    _claims: FloatArray
    _censored: BoolArray
    _problem: _Problem
    _point: FloatArray

    @property
    def aic(self) -> float:
        return 2 * self.parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        return self.parameters * math.log(len(self._claims)) - 2 * self.log_likelihood

    @property
    def tail_error(self) -> float:
        """The root mean square of ln(fitted / observed) over the quantiles of the largest tenth of the claims."""
        values, weights = product_limit(self._claims, self._censored)
        beyond = 1 - np.cumsum(weights) + weights / 2
        top = (beyond <= max(0.1, 5 / len(values))) & (weights > 0)
        fitted = self.law.isf(beyond[top] * self.law.sf(self._problem.truncation or -math.inf)).clip(1e-300)
        return float(np.sqrt(np.average(np.log(fitted / values[top]) ** 2, weights=weights[top])))

    @cached_property
    def tests(self) -> dict[str, float]:
        """KS and Anderson-Darling statistics and p-values; undefined when some claims are capped."""
        if self._censored.any():
            return dict.fromkeys(("ks", "ks_p", "ad", "ad_p"), math.nan)
        return self._tests_with_caps

    @cached_property
    def _tests_with_caps(self) -> dict[str, float]:
        """The tests, with capped claims spread evenly over what the fit expects beyond their caps. That can only
        favour the fit, so a rejection stands.
        """
        claims, count = self._claims.copy(), int(self._censored.sum())
        if count:
            beyond = self.law.sf(claims[self._censored]).clip(1e-300) * (np.arange(count) + 0.5) / count
            claims[self._censored] = self.law.isf(beyond)
        start = self._problem.truncation or -math.inf

        def logs(law: Law, x: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
            log_sf = (law.logsf(x) - law.logsf(start)).clip(-700, -1e-15)
            with np.errstate(all="ignore"):
                return log1mexp(log_sf), log_sf, law.logpdf(x).clip(-700, 700) - law.logsf(start)

        log_cdf, log_sf, _ = logs(self.law, np.sort(claims))
        ks, ad = float(goodness.kolmogorov_smirnov(np.exp(log_cdf))), float(goodness.anderson_darling(log_cdf, log_sf))
        x = self.law.isf(special.expit(-goodness.LOGITS) * self.law.sf(start))
        slopes = np.zeros((max(len(self._point), 1), 3, len(x)))
        for index, step in enumerate(1e-4 * np.eye(len(self._point))):
            ahead, behind = (logs(self._problem.law(self._point + sign * step), x) for sign in (1, -1))
            slopes[index] = (np.array(ahead) - np.array(behind)) / 2e-4
        ks_p, ad_p = goodness.p_values(ks, ad, len(self._claims), slopes[:, 2], slopes[:, 0] - slopes[:, 1])
        return {"ks": ks, "ks_p": ks_p, "ad": ad, "ad_p": ad_p}

    def return_level(self, years: float, claims_a_year: float) -> float:
        """The claim exceeded once in `years` on average. `claims_a_year` counts the claims above any truncation."""
        return self._estimate(_level(years, claims_a_year))

    def return_level_interval(self, years: float, claims_a_year: float, level: float = 0.95) -> tuple[float, float]:
        return _central(self._under_draws(_level(years, claims_a_year)), level)

    def layer_cost(self, priority: float, limit: float, claims_a_year: float) -> float:
        """The expected yearly loss to the layer `limit` xs `priority`, from the claims above any truncation."""
        announce(self._rejection)
        return self._estimate(_layer(priority, limit, claims_a_year))

    def layer_cost_interval(
        self, priority: float, limit: float, claims_a_year: float, level: float = 0.95
    ) -> tuple[float, float]:
        """An interval that allows for error in the parameters and in the Poisson rate, but not in the family."""
        rates = np.random.default_rng(1).gamma(len(self._claims), 1 / len(self._claims), _DRAWS)
        return _central(rates * self._under_draws(_layer(priority, limit, claims_a_year)), level)

    def summary(self) -> pd.DataFrame:
        """The parameters with their 95% intervals. An end of the support that was taken from the data has none."""
        names, rows = list(inspect.signature(type(self.law)).parameters), {}
        if not self._point.size:
            return parameter_table({name: (getattr(self.law, name), math.nan, math.nan) for name in names})
        drawn = np.array([self._problem.arguments(each) for each in self._drawn_points])
        for name, estimate, values in zip(names, self._problem.arguments(self._point), drawn.T, strict=False):
            low, high = _central(values, 0.95)
            rows[name] = (estimate, low, high) if low < high else (estimate, math.nan, math.nan)
        return parameter_table(rows)

    def _summary(self) -> tuple[list[str], pd.DataFrame]:
        sentences, table = super()._summary()
        return [*sentences, *as_warnings(self._rejection)], table

    @property
    def _rejection(self) -> list[Message]:
        p = self._tests_with_caps["ad_p"]
        return [Message("law_rejected", p=p)] if p < REJECTED else []

    @property
    def _title(self) -> str:
        above = f" above {short(self._problem.truncation)}" if self._problem.truncation else ""
        return f"{type(self.law).__name__} of {len(self._claims):,} claims{above} (AIC {self.aic:,.1f})"

    @property
    def _fitted_to(self) -> tuple[FloatArray, BoolArray, Law]:
        return self._claims, self._censored, self._as_listed(self.law)

    def _as_listed(self, law: Law) -> Law:
        return Above(law, self._problem.truncation) if self._problem.truncation else law

    @cached_property
    def _drawn_points(self) -> FloatArray:
        return self._points(_DRAWS, np.random.default_rng(0))

    @cached_property
    def _draws(self) -> list[Law]:
        return [self._problem.law(point) for point in self._drawn_points] if self._point.size else [self.law] * _DRAWS

    def _estimate(self, quantity: Callable[[Law], float]) -> float:
        return quantity(self._as_listed(self.law))

    def _under_draws(self, quantity: Callable[[Law], float]) -> FloatArray:
        return np.array([quantity(self._as_listed(law)) for law in self._draws])

    def draws(self, size: int, rng: np.random.Generator) -> list[Law]:
        """Draw fits for parameter risk, by importance resampling from a Student t around the maximum likelihood."""
        if not self._point.size:
            return [self.law] * size
        return [self._problem.law(point) for point in self._points(size, rng)]

    def _points(self, size: int, rng: np.random.Generator) -> FloatArray:
        loss, steps = self._problem.loss, 1e-3 * np.eye(len(self._point))
        corners = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
        hessian = [
            [sum(i * j * loss(self._point + i * a + j * b) for i, j in corners) / 4e-6 for a in steps] for b in steps
        ]
        curvature, axes = np.linalg.eigh(np.array(hessian))
        t = rng.standard_t(6, (2 * size, len(self._point)))
        points = self._point + (t / np.sqrt(curvature.clip(0.25))) @ axes.T
        log_weights = 3.5 * np.log1p(t * t / 6).sum(axis=1) - np.array([loss(point) for point in points])
        cumulative = np.cumsum(special.softmax(log_weights))
        picks = np.searchsorted(cumulative, strata(size, rng))
        return np.asarray(points[picks])


def _level(years: float, claims_a_year: float) -> Callable[[Law], float]:
    beyond = return_probability(years, claims_a_year)
    require(beyond <= 1, "A return period must be at least as long as the time between two claims.")
    return lambda law: law.isf(beyond)


def _layer(priority: float, limit: float, claims_a_year: float) -> Callable[[Law], float]:
    check_layer(priority, limit, claims_a_year)
    return lambda law: claims_a_year * max(law.limited_mean(priority + limit) - law.limited_mean(priority), 0.0)


def _central(values: FloatArray, level: float) -> tuple[float, float]:
    normal_quantile(level)
    low, high = np.quantile(values, [(1 - level) / 2, (1 + level) / 2], method="nearest")
    return float(low), float(high)


def fit_law(
    x: ArrayLike, family: str, *, censored: ArrayLike | None = None, truncation: float = 0.0, warn: bool = True
) -> LawFit:
    """Fit a family by MLE. `censored` marks claims capped at a limit; `truncation` is the reporting threshold."""
    family = family_name(family)
    if family not in FITTABLE:
        raise InputError(Message("unknown_family", family=family, known=FITTABLE))
    claims = as_sample(x, least=5, positive=True)
    capped = as_flags(censored, claims) | ((claims == 1) & (family == "mbbefd"))
    require(0 <= truncation <= claims.min(), "truncation must lie between 0 and the smallest claim.")
    exact = np.sort(claims[~capped])
    if len(np.unique(exact)) < 3:
        raise FitError(Message("all_tied", count=len(claims), value=float(np.median(claims))))
    # An estimated end of the support lies one typical gap outside the data.
    lowest, highest = claims.min(), claims.max()
    lowest *= (lowest / np.median(claims)) ** (1 / len(claims)) * (1 - 1e-12)
    highest += 0 if highest <= 1 else (highest - np.median(claims)) / len(claims)
    scales = _Scales(float(np.median(claims)), lowest, highest)
    whole = _Problem(family, exact, np.ones(len(exact)), claims[capped], truncation, scales)
    problem = _Problem(family, *_grouped(exact), claims[capped], truncation, scales)

    warnings = tie_warnings(exact)
    if family == "uniform":
        law: Law = Uniform(float(claims.min()), float(np.nextafter(claims.max(), math.inf)))
        point, count = np.empty(0), 2
    else:
        point = _climb(problem)
        law, count = problem.law(point), len(point) + _FITS[family][1]
        is_far_out = np.abs(point).max() > _LIMIT / 2 or (truncation and law.sf(truncation) < _LEAST_LISTED)
        if is_far_out and family != "mbbefd":
            warnings.append(Message("law_at_limit", law=family))
    if warn:
        announce(warnings)
    return LawFit(family, law, whole.height(law), count, tuple(warnings), claims, capped, problem, point)


def _grouped(exact: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Shorten a long sample for the optimiser, as values and counts: both ends singly, the middle as group means."""
    if len(exact) <= 5000:
        return exact, np.ones(len(exact))
    starts = np.unique((len(exact) * special.expit(np.linspace(-15, 15, 6000))).astype(int))
    counts = np.diff(starts, append=len(exact)).astype(float)
    return np.add.reduceat(exact, starts) / counts, counts


def _climb(problem: _Problem) -> FloatArray:
    size = _FITS[problem.family][0]
    point, height = np.zeros(size), math.inf
    for _ in range(6):  # a simplex can stall on a ridge, so restart it until it gains nothing
        simplex = np.vstack([point, point + 0.5 * np.eye(size)])
        options = {"initial_simplex": simplex, "xatol": 1e-5, "fatol": 1e-5, "maxfev": 500}
        found = optimize.minimize(problem.loss, point, method="Nelder-Mead", options=options)
        point, gain, height = found.x, height - found.fun, found.fun
        if height < 1e99 and (gain < 1e-2 or (found.success and size == 1)):
            return np.asarray(point)
    raise FitError(Message("fit_failed", law=problem.family))
