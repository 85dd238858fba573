"""A generalised extreme-value (GEV) distribution fitted to block maxima."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, special

from evt.core.arrays import BoolArray, FloatArray
from evt.core.errors import FitError, require
from evt.core.messages import Message, named
from evt.distributions.extreme import GEV, grow, shrink
from evt.distributions.law import Law
from evt.tail.fit import Fit, parameter_table
from evt.tail.gpd import Interval, Method
from evt.tail.sample import announce, as_sample, normal_quantile, tie_warnings

_STEEPEST = 5.0
"""Beyond some shape the GEV likelihood always grows without bound, so a maximum counts only well below this one."""


@dataclass(frozen=True, eq=False, repr=False)
class GEVFit(Fit):
    shape: float
    scale: float
    location: float
    method: Method
    warnings: tuple[Message, ...]
    maxima: FloatArray

    @property
    def law(self) -> GEV:
        return GEV(self.shape, self.scale, self.location)

    def return_level(self, years: float, blocks_a_year: float = 1) -> float:
        """The level that a block's maximum exceeds once in `years`; for monthly maxima, `blocks_a_year` is 12."""
        return self.location + self.scale * float(grow(self.shape, _reduced_level(years * blocks_a_year)))

    def shape_interval(self, level: float = 0.95, method: Interval | None = None) -> tuple[float, float]:
        """A confidence interval for the shape: by default the profile likelihood's for MLE, the bootstrap's for PWM."""
        if self._resampled(method):
            return self._bootstrap(lambda fit: fit[0], level)
        return self._profile(lambda shape, free: (shape, *free), self.shape, [0.0, 0.0], 0.1, level, -1, _STEEPEST)

    def scale_interval(self, level: float = 0.95, method: Interval | None = None) -> tuple[float, float]:
        if self._resampled(method):
            return self._bootstrap(lambda fit: fit[1], level)
        logs = self._profile(lambda log, free: (free[0], log, free[1]), 0.0, [self.shape, 0.0], 0.1, level, -20, 20)
        return self.scale * math.exp(logs[0]), self.scale * math.exp(logs[1])

    def location_interval(self, level: float = 0.95, method: Interval | None = None) -> tuple[float, float]:
        if self._resampled(method):
            return self._bootstrap(lambda fit: fit[2], level)
        low, high = self._profile(lambda shift, free: (*free, shift), 0.0, [self.shape, 0.0], 0.1, level, -1e3, 1e3)
        return self.location + self.scale * low, self.location + self.scale * high

    def return_level_interval(
        self, years: float, blocks_a_year: float = 1, level: float = 0.95, method: Interval | None = None
    ) -> tuple[float, float]:
        reduced = _reduced_level(years * blocks_a_year)
        if self._resampled(method):
            return self._bootstrap(lambda fit: fit[2] + fit[1] * float(grow(fit[0], reduced)), level)

        def parameters(height: float, free: FloatArray) -> tuple[float, float, float]:
            # Far out the level fixes the scale; near the centre it fixes the location.
            rise = float(grow(free[0], reduced))
            if reduced > 1:
                return free[0], math.log(max((height - free[1]) / rise, 1e-300)), free[1]
            return free[0], free[1], height - math.exp(free[1]) * rise

        centre = float(grow(self.shape, reduced))
        low, high = self._profile(parameters, centre, [self.shape, 0.0], 0.05 * (1 + abs(centre)), level, -1e9, 1e9)
        return self.location + self.scale * low, math.inf if high >= 1e9 else self.location + self.scale * high

    def summary(self) -> pd.DataFrame:
        """The parameters with their 95% intervals."""
        names = ("shape", "scale", "location")
        return parameter_table({name: (getattr(self, name), *getattr(self, f"{name}_interval")()) for name in names})

    @property
    def _title(self) -> str:
        return f"GEV of {len(self.maxima):,} maxima by {named('method_is', self.method)}"

    @property
    def _fitted_to(self) -> tuple[FloatArray, BoolArray, Law]:
        return self.maxima, np.zeros(len(self.maxima), bool), self.law

    def _resampled(self, method: Interval | None) -> bool:
        require(method in (None, "profile", "bootstrap"), 'The method of an interval is "profile" or "bootstrap".')
        require(method != "profile" or self.method == "mle", "A profile interval needs a fit by maximum likelihood.")
        return method == "bootstrap" or self.method == "pwm"

    def _bootstrap(self, quantity: Callable[[tuple[float, float, float]], float], level: float) -> tuple[float, float]:
        normal_quantile(level)
        samples = self.law.rvs((400, len(self.maxima)), np.random.default_rng(0))
        fits = (fit_gev(sample, self.method, warn=False) for sample in samples)
        values = [quantity((fit.shape, fit.scale, fit.location)) for fit in fits]
        low, high = np.quantile(values, [(1 - level) / 2, (1 + level) / 2])
        return float(low), float(high)

    def _profile(
        self,
        parameters: Callable[[float, FloatArray], tuple[float, ...]],
        centre: float,
        start: list[float],
        step: float,
        level: float,
        lowest: float,
        highest: float,
    ) -> tuple[float, float]:
        """Find a profile-likelihood interval by walking out from the estimate, each fit starting from the last."""
        z = (self.maxima - self.location) / self.scale
        limit = _deviance((self.shape, 0.0, 0.0), z) + normal_quantile(level) ** 2

        def end(bound: float) -> float:
            free = np.array(start)

            def excess(value: float) -> float:
                nonlocal free
                found = _descend(lambda point: _deviance(parameters(value, point), z), free, 1e-4)
                free = found.x if found.fun < limit else free
                return float(min(found.fun, 1e6) - limit)

            inside, stride = centre, math.copysign(step, bound - centre)
            while inside != bound:
                outside = float(np.clip(inside + stride, lowest, highest))
                if excess(outside) > 0:
                    return float(optimize.brentq(excess, inside, outside, xtol=1e-3 * step, rtol=1e-4))
                inside, stride = outside, 1.5 * stride
            return bound

        return end(lowest), end(highest)


def fit_gev(maxima: ArrayLike, method: Method = "mle", *, warn: bool = True) -> GEVFit:
    """Fit a GEV by MLE or PWM. Where the likelihood has no proper maximum, as with many ties, PWM is used and warns."""
    require(method in ("mle", "pwm"), f'The method is "mle" or "pwm", not {method!r}.')
    values = as_sample(maxima, least=4)
    if len(np.unique(values)) < 3:
        raise FitError(Message("all_tied", count=len(values), value=float(np.median(values))))
    warnings = tie_warnings(values)
    fitted = _mle(values) if method == "mle" else None
    if fitted is None:
        warnings += [Message("gev_no_maximum")] if method == "mle" else []
        fitted, method = _pwm(values), "pwm"
    if fitted[0] <= -0.5:
        warnings.append(Message("shape_irregular", shape=fitted[0]))
    if warn:
        announce(warnings)
    return GEVFit(*fitted, method, tuple(warnings), values)


def _reduced_level(blocks: float) -> float:
    require(blocks > 1, "A return period must be longer than one block.")
    return -math.log(-math.log1p(-1 / blocks))


def _pwm(maxima: FloatArray) -> tuple[float, float, float]:
    """The GEV's shape, scale and location by PWM (unbiased probability-weighted moments)."""
    n, centre = len(maxima), float(np.median(maxima))
    x, below = np.sort(maxima) - centre, np.arange(n)
    b0, b1, b2 = x.mean(), (x * below).mean() / (n - 1), (x * below * (below - 1)).mean() / ((n - 1) * (n - 2))
    ratio = (3 * b2 - b0) / (2 * b1 - b0)
    shape = optimize.brentq(lambda g: grow(g, math.log(3)) / grow(g, math.log(2)) - ratio, -50, 1, xtol=1e-13)
    scale = (2 * b1 - b0) / (special.gamma(1 - shape) * grow(shape, math.log(2)))
    offset = np.euler_gamma if abs(shape) < 1e-8 else special.expm1(special.gammaln(1 - shape)) / shape
    return float(shape), float(scale), float(centre + b0 - scale * offset)


def _deviance(parameters: tuple[float, ...] | FloatArray, z: FloatArray) -> float:
    """Twice the negative log-likelihood of (shape, ln scale, location), sloping back towards the support outside it."""
    shape, log_scale, location = parameters
    if not (-1 <= shape <= _STEEPEST and abs(log_scale) < 30):
        return 1e12
    standard = (z - location) / math.exp(log_scale)
    violation = -float((1 + shape * standard).min())
    if violation >= 0:
        return 1e9 * (1 + min(violation, 100))
    reduced = shrink(shape, standard).clip(-15)
    return 2 * float(len(z) * log_scale + (1 + shape) * reduced.sum() + np.exp(-reduced).sum())


def _descend(function: Callable[[FloatArray], float], start: FloatArray, tolerance: float) -> optimize.OptimizeResult:
    simplex = np.vstack([start, start + 0.1 * np.eye(len(start))])
    options = {"initial_simplex": simplex, "xatol": tolerance, "fatol": tolerance, "maxfev": 3000}
    return optimize.minimize(function, start, method="Nelder-Mead", options=options)


def _mle(maxima: FloatArray) -> tuple[float, float, float] | None:
    centre = float(np.quantile(maxima, math.exp(-1)))
    unit = float(np.median(np.abs(maxima - centre)[maxima != centre]))
    z = (maxima - centre) / unit
    shape, scale, location = _pwm(z)
    starts = [np.array([max(shape, -0.9), math.log(scale), location]), np.array([0.1, 0.0, 0.0])]
    peaks = [_descend(lambda point: _deviance(point, z), start, 1e-8) for start in starts]
    proper = [
        peak for peak in peaks if peak.success and peak.fun < 1e8 and peak.x[0] < 0.9 * _STEEPEST and peak.x[1] > -7
    ]
    if not proper:
        return None
    shape, log_scale, location = min(proper, key=lambda peak: peak.fun).x
    return float(shape), unit * math.exp(log_scale), centre + unit * float(location)
