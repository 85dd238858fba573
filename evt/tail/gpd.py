"""A generalised Pareto tail fitted above a threshold."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evt.core.arrays import BoolArray, FloatArray
from evt.core.errors import FitError, require
from evt.core.execution import map_threads
from evt.core.messages import Message, named
from evt.core.summaries import short
from evt.distributions.composite import Spliced
from evt.distributions.empirical import Empirical
from evt.distributions.extreme import GPD, grow, shrink
from evt.distributions.law import Law, probabilities
from evt.tail.fit import Fit, parameter_table
from evt.tail.gpd_likelihood import Likelihood, equally_likely_rates, maximise
from evt.tail.sample import (
    announce,
    as_flags,
    as_sample,
    check_layer,
    heap_at_threshold,
    normal_quantile,
    product_limit,
    return_probability,
    tie_warnings,
)

Method = Literal["mle", "pwm"]
Interval = Literal["profile", "bootstrap"]
Quantity = Callable[[FloatArray, FloatArray, Any], FloatArray]
"""A function of shape, scale and the share of claims above the threshold."""
ShareError = Literal["fixed", "share", "rate"]
"""The exceedances are taken as certain, as a binomial share of the claims, or as a Poisson number."""
# An interval tries each of these parts of its z on the exceedances, and the rest on the shape and the scale.
_PARTS_OF_Z = {"share": (0.0, 0.2, 0.4, 0.6, 0.8, 0.95), "rate": (0.0, 0.2, 0.35, 0.5, 0.65, 0.8, 0.92, 0.9999)}


@dataclass(frozen=True, eq=False, repr=False)
class GPDFit(Fit):
    """A GPD fitted above a threshold. Quantiles, return levels and shortfalls are of the claim, not of the excess."""

    threshold: float
    shape: float
    scale: float
    method: Method
    exceedances: int
    tail_probability: float
    warnings: tuple[Message, ...]
    _claims: FloatArray
    _censored: BoolArray
    _likelihood: Likelihood

    @property
    def law(self) -> GPD:
        """The distribution of a claim, given that it exceeds the threshold."""
        return GPD(self.shape, self.scale, self.threshold)

    def spliced(self, body: Law | None = None) -> Law:
        """The distribution of any claim: `body` (by default empirical) up to the threshold, and this tail above it."""
        if self.tail_probability == 1:
            return self.law
        if body is None:
            values, weights = product_limit(self._claims, self._censored)
            body = Empirical(values[values <= self.threshold], weights[values <= self.threshold])
        return Spliced(body, self.law, self.tail_probability)

    @property
    def endpoint(self) -> float:
        return self.law.support[1]

    @property
    def shape_se(self) -> float:
        """The shape's standard error: by observed information (NaN for a shape <= -1/2), or by bootstrap for PWM."""
        if self.method == "pwm":
            return float(self.bootstrap()[0].std())
        if self.shape <= -0.5:
            return math.nan
        y, exact, h = self._likelihood.excesses / self.scale, ~self._likelihood.censored, 1e-4

        def height(i: int, j: int) -> float:
            reduced = shrink(self.shape + i * h, y * math.exp(-j * h))
            return -float(reduced.sum() + (self.shape + i * h) * reduced[exact].sum() + j * h * exact.sum())

        in_shape = (2 * height(0, 0) - height(1, 0) - height(-1, 0)) / h**2
        in_scale = (2 * height(0, 0) - height(0, 1) - height(0, -1)) / h**2
        cross = (height(1, 1) + height(-1, -1) - height(1, -1) - height(-1, 1)) / (4 * h**2)
        information = in_shape - cross**2 / in_scale
        return information**-0.5 if information > 0 else math.nan

    @overload
    def quantile(self, p: float) -> float: ...
    @overload
    def quantile(self, p: ArrayLike) -> FloatArray: ...
    def quantile(self, p: ArrayLike) -> float | FloatArray:
        """The amount that a claim stays below with probability p. Below the threshold it comes from the data."""
        levels = probabilities(np.asarray(p, dtype=float))
        answer = self.law.isf(np.minimum((1 - levels) / self.tail_probability, 1.0))
        if np.any(1 - levels > self.tail_probability):
            answer = self.spliced().ppf(levels)
        return answer if levels.ndim else float(answer)

    def value_at_risk(self, p: float) -> float:
        return self.quantile(p)

    def expected_shortfall(self, p: float) -> float:
        """The mean of the claims beyond the p-quantile; infinite for a shape of 1 or more."""
        return self._estimate(self._shortfall(p))

    def return_level(self, years: float, claims_a_year: float) -> float:
        """The claim exceeded once in `years` on average. `claims_a_year` counts all claims, not only exceedances."""
        return self._estimate(self._level(return_probability(years, claims_a_year)))

    def shape_interval(self, level: float = 0.95, method: Interval | None = None) -> tuple[float, float]:
        """A confidence interval for the shape: by default the profile likelihood's for MLE, the bootstrap's for PWM."""
        return self._interval(lambda shape, scale, share: shape, level, method, share="fixed")

    def scale_interval(self, level: float = 0.95, method: Interval | None = None) -> tuple[float, float]:
        return self._interval(lambda shape, scale, share: scale, level, method, share="fixed")

    def endpoint_interval(self, level: float = 0.95, method: Interval | None = None) -> tuple[float, float]:
        def endpoint(shape: FloatArray, scale: FloatArray, _: Any) -> FloatArray:
            return self.threshold + scale * grow(shape, math.inf)

        return self._interval(endpoint, level, method, share="fixed")

    def quantile_interval(self, p: float, level: float = 0.95, method: Interval | None = None) -> tuple[float, float]:
        """A confidence interval that allows for error in the shape, the scale and the share above the threshold."""
        return self._interval(self._level(1 - p), level, method)

    def expected_shortfall_interval(
        self, p: float, level: float = 0.95, method: Interval | None = None
    ) -> tuple[float, float]:
        return self._interval(self._shortfall(p), level, method)

    def return_level_interval(
        self, years: float, claims_a_year: float, level: float = 0.95, method: Interval | None = None
    ) -> tuple[float, float]:
        return self._interval(self._level(return_probability(years, claims_a_year)), level, method)

    def bootstrap(self, resamples: int = 2000, rng: np.random.Generator | int = 0) -> tuple[FloatArray, FloatArray]:
        """Shapes and scales refitted to resamples of the excesses. The numbers do not depend on the workers."""
        require(resamples >= 1, "resamples must be at least 1.")
        rows = max(1, 65_536 // self.exceedances)
        sizes = [min(rows, resamples - start) for start in range(0, resamples, rows)]
        task = partial(_refit, self._likelihood.excesses, self._likelihood.censored, self.method)
        generators = np.random.default_rng(rng).spawn(len(sizes))
        shapes, scales = np.hstack(map_threads(task, zip(sizes, generators, strict=True)))
        return shapes, scales

    def layer_cost(self, priority: float, limit: float, claims_a_year: float) -> float:
        """The expected yearly loss to the layer `limit` xs `priority`. `claims_a_year` counts all the claims that the
        fit was given, not only the exceedances. Below the threshold the claims count as they were.
        """
        check_layer(priority, limit, claims_a_year)
        if priority >= self.endpoint:
            announce([Message("layer_beyond_endpoint", priority=priority, endpoint=self.endpoint)])
        in_body, _ = self._mean_in_body(lambda claim: np.clip(claim - priority, 0.0, limit))
        return claims_a_year * (in_body + self._estimate(self._in_layer(priority, limit)))

    def layer_cost_interval(
        self, priority: float, limit: float, claims_a_year: float, level: float = 0.95, method: Interval | None = None
    ) -> tuple[float, float]:
        """A confidence interval that allows for error in the shape, the scale and the Poisson rate of exceedances."""
        check_layer(priority, limit, claims_a_year)
        in_tail = self._in_layer(priority, limit)
        low, high = self._mean_interval(in_tail, lambda claim: np.clip(claim - priority, 0.0, limit), level, method)
        return claims_a_year * low, claims_a_year * high

    def summary(self) -> pd.DataFrame:
        """The parameters with their 95% intervals."""
        return parameter_table(
            {"shape": (self.shape, *self.shape_interval()), "scale": (self.scale, *self.scale_interval())}
        )

    @property
    def _title(self) -> str:
        counts = f"{self.exceedances:,} of {len(self._claims):,} claims"
        return f"GPD above {short(self.threshold)} ({counts}) by {named('method_is', self.method)}"

    @property
    def _fitted_to(self) -> tuple[FloatArray, BoolArray, Law]:
        return self.threshold + self._likelihood.excesses, self._likelihood.censored, self.law

    @property
    def _share(self) -> float:
        return self.tail_probability

    def _in_layer(self, priority: float, limit: float) -> Quantity:
        """What the exceedances add to the mean loss to a layer of any one claim."""
        below = min(max(self.threshold - priority, 0.0), limit)
        start, end = (max(edge - self.threshold, 0.0) for edge in (priority, priority + limit))

        def mean(shape: FloatArray, scale: FloatArray, share: Any) -> FloatArray:
            low, high = (scale * grow(shape - 1, shrink(shape, edge / scale)) for edge in (start, min(end, 1e300)))
            return np.asarray(share * (below + np.where((end == math.inf) & (shape >= 1), math.inf, high - low)))

        return mean

    def _mean_in_body(self, of_claim: Callable[[FloatArray], FloatArray]) -> tuple[float, float]:
        """What the claims up to the threshold add to the mean of a function, and its error as a Poisson sum."""
        values, weights = product_limit(self._claims, self._censored)
        below = values <= self.threshold
        each = of_claim(values[below])
        return float(weights[below] @ each), math.sqrt(weights[below] @ each**2 / len(values))

    def _mean_interval(
        self, in_tail: Quantity, of_claim: Callable[[FloatArray], FloatArray], level: float, method: Interval | None
    ) -> tuple[float, float]:
        """An interval for the mean of a function of a claim, with the error in the number of claims.

        The body and the tail are independent, so the distances to the ends of their intervals add as squares.
        """
        (body, error), tail = self._mean_in_body(of_claim), self._estimate(in_tail)
        low, high = self._interval(in_tail, level, method, share="rate")
        if math.isinf(tail):
            return body + low, math.inf
        reach = normal_quantile(level) * error
        return max(body + tail - math.hypot(tail - low, reach), 0.0), body + tail + math.hypot(high - tail, reach)

    def _level(self, beyond: float) -> Quantity:
        require(
            0 < beyond <= self.tail_probability * (1 + 1e-9),
            f"That level lies below the threshold of the fit. Ask for one that at most {self.tail_probability:.3g} of "
            "the claims exceed, or fit above a lower threshold.",
        )
        return lambda shape, scale, share: self.threshold + scale * grow(shape, np.log(share / beyond))

    def _shortfall(self, p: float) -> Quantity:
        level = self._level(1 - p)

        def shortfall(shape: FloatArray, scale: FloatArray, share: Any) -> FloatArray:
            top = level(shape, scale, share) + scale - shape * self.threshold
            return np.divide(top, 1 - shape, out=np.full_like(top, np.inf), where=shape < 1)

        return shortfall

    def _estimate(self, quantity: Quantity) -> float:
        return float(quantity(np.array([self.shape]), np.array([self.scale]), self.tail_probability)[0])

    def _interval(
        self, quantity: Quantity, level: float, method: Interval | None, share: ShareError = "share"
    ) -> tuple[float, float]:
        require(method in (None, "profile", "bootstrap"), 'The method of an interval is "profile" or "bootstrap".')
        z, unexplained = normal_quantile(level), {"fixed": 0.0, "share": 1 - self.tail_probability, "rate": 1.0}[share]
        share_se = math.sqrt(unexplained / self.exceedances)
        if method == "bootstrap" or (method is None and self.method == "pwm"):
            shapes, scales = self.bootstrap()
            shares = self.tail_probability * np.random.default_rng(1).lognormal(0, share_se, len(shapes))
            values = quantity(shapes, scales, shares)
            low, high = np.quantile(values[~np.isnan(values)], [(1 - level) / 2, (1 + level) / 2], method="nearest")
            return float(low), float(high)
        reached = []
        for part in _PARTS_OF_Z[share] if share_se else (0.0,):
            shapes, scales = self._likelihood.contour(z * z * (1 - part**2) / 2)
            step = part * z * share_se
            factors = equally_likely_rates(np.array(step**2 / 2)) if share == "rate" else np.exp([-step, step])
            reached += [quantity(shapes, scales, self.tail_probability * factor) for factor in factors]
        return float(np.min(reached)), float(np.max(reached))


def fit_gpd(
    x: ArrayLike, threshold: float, method: Method = "mle", *, censored: ArrayLike | None = None, warn: bool = True
) -> GPDFit:
    """Fit a GPD to the claims strictly above `threshold`, by MLE or by PWM (probability-weighted moments).

    `censored` marks claims capped at a limit, which are known only to be at least that large.
    """
    require(method in ("mle", "pwm"), f'The method is "mle" or "pwm", not {method!r}.')
    require(
        hasattr(threshold, "__float__") and math.isfinite(threshold),
        "The threshold must be a finite amount, such as evt.choose_threshold(x).threshold.",
    )
    claims = as_sample(x, least=3)
    capped = as_flags(censored, claims)
    above = claims > threshold
    likelihood = Likelihood(claims[above] - threshold, capped[above])
    exact = claims[above & ~capped]
    if len(exact) < 3:
        raise FitError(Message("too_few_exceedances", count=len(exact), threshold=threshold, largest=claims.max()))
    if np.ptp(claims[above]) == 0:
        raise FitError(Message("all_tied", count=len(exact), value=float(exact[0])))
    if method == "pwm" and likelihood.censored.any():
        raise FitError(Message("pwm_censored"))
    shape, scale = likelihood.peak if method == "mle" else (float(v[0]) for v in pwm(likelihood.excesses[None]))
    if not (math.isfinite(shape) and 0 < scale < math.inf):
        raise FitError(Message("fit_failed", law="GPD"))

    warnings = tie_warnings(exact)
    if not warnings and (heap := heap_at_threshold(exact, threshold, scale)) is not None:
        warnings.append(Message("ties_at_threshold", count=int((exact == heap).sum()), value=heap))
    if len(exact) < 25:
        warnings.append(Message("few_exceedances", count=len(exact)))
    if shape <= -0.5:
        warnings.append(Message("shape_at_bound" if shape == -1 else "shape_irregular", shape=shape))
    if shape >= 1:
        warnings.append(Message("no_mean", shape=shape))
    if method == "pwm" and shape >= 0.5:
        warnings.append(Message("pwm_heavy", shape=shape))
    if method == "pwm" and shape < 0 and threshold - scale / shape < claims.max():
        warnings.append(Message("endpoint_below_data", endpoint=threshold - scale / shape, largest=claims.max()))
    if warn:
        announce(warnings)
    share = float(above.mean())
    if (capped & ~above).any():
        values, weights = product_limit(claims, capped)
        share = float(weights[values > threshold].sum())
    return GPDFit(
        float(threshold), shape, scale, method, int(above.sum()), share, tuple(warnings), claims, capped, likelihood
    )


def pwm(excesses: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The GPD's shape and scale for each row of excesses, by PWM (unbiased probability-weighted moments)."""
    k = excesses.shape[1]
    a0, a1 = excesses.mean(axis=1), np.sort(excesses) @ np.linspace(1, 0, k) / k
    gap = np.where(a0 - 2 * a1 > 1e-12 * a0, a0 - 2 * a1, np.nan)
    return 2 - a0 / gap, 2 * a0 * a1 / gap


def _refit(
    excesses: FloatArray, censored: BoolArray, method: Method, block: tuple[int, np.random.Generator]
) -> tuple[FloatArray, FloatArray]:
    picks = block[1].integers(len(excesses), size=(block[0], len(excesses)))
    if not censored.any():
        return maximise(excesses[picks]) if method == "mle" else pwm(excesses[picks])
    picks = picks[~censored[picks].all(axis=1)]  # a resample with no exact claim has no maximum
    return maximise(excesses[picks], censored[picks])
