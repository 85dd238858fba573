"""The tables behind the diagnostic plots, and the evidence on the kind of tail."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from evt.core.arrays import FloatArray, IntArray
from evt.core.errors import FitError, require
from evt.core.messages import Message
from evt.core.summaries import Summarised, short
from evt.distributions.extreme import shrink
from evt.distributions.law import Domain
from evt.tail.estimators import mle_path, moment
from evt.tail.fit import Fit
from evt.tail.gpd import GPDFit, pwm
from evt.tail.gpd_likelihood import maximise
from evt.tail.sample import as_sample, normal_quantile, product_limit

QQ_KINDS = ("exponential", "normal", "lognormal", "pareto", "weibull")
LOGGED = ("lognormal", "pareto", "weibull")
QQKind = Literal["exponential", "normal", "lognormal", "pareto", "weibull"]


@dataclass(frozen=True, eq=False, repr=False)
class QQPlot(Summarised):
    """`table` has `theoretical`, `observed` and the least-squares `line`, which implies `parameters`."""

    kind: str
    table: pd.DataFrame
    slope: float
    intercept: float
    correlation: float
    parameters: dict[str, float]

    def _summary(self) -> tuple[list[str], None]:
        implied = ", ".join(f"{name} {short(value)}" for name, value in self.parameters.items())
        return [
            f"{self.kind.capitalize()} QQ plot: correlation {self.correlation:.4f}; its line gives {implied}."
        ], None


def qq(x: ArrayLike, kind: QQKind | str = "exponential", deductible: float | None = None) -> QQPlot:
    """Build a QQ plot at i / (n + 1). A deductible keeps the claims above it, and starts the exponential line there."""
    require(kind in QQ_KINDS, f"kind must be one of {', '.join(QQ_KINDS)}.")
    logged = kind in LOGGED
    claims = np.sort(as_sample(x, least=3))
    claims = as_sample(claims if deductible is None else claims[claims > deductible], least=3, positive=logged)
    if np.ptp(claims) == 0:
        raise FitError(Message("all_tied", count=len(claims), value=float(claims[0])))
    p = np.arange(1, len(claims) + 1) / (len(claims) + 1)
    theoretical = special.ndtri(p) if kind.endswith("normal") else -np.log1p(-p)
    theoretical = np.log(theoretical) if kind == "weibull" else theoretical
    observed = np.log(claims) if logged else claims
    if kind == "exponential" and deductible is not None:
        slope, intercept = float(theoretical @ (observed - deductible) / (theoretical @ theoretical)), deductible
    else:
        slope, intercept = map(float, np.polyfit(theoretical, observed, 1))
    if kind == "exponential":
        parameters = {"mean": slope, "location": intercept}
    elif kind.endswith("normal"):
        parameters = {"mu": intercept, "sigma": slope}
    else:
        parameters = {"shape": 1 / slope, "scale": math.exp(intercept)}
    table = pd.DataFrame({"theoretical": theoretical, "observed": observed, "line": intercept + slope * theoretical})
    return QQPlot(kind, table, slope, intercept, float(np.corrcoef(theoretical, observed)[0, 1]), parameters)


def mean_excess(x: ArrayLike, level: float = 0.95) -> pd.DataFrame:
    """The mean excess e(u) and e(u) / u at each claim u, by the number above it. The band needs a finite variance."""
    top = np.sort(as_sample(x, least=4))[::-1]
    k, drop = np.arange(1, len(top)), top - top[0]
    mean = np.cumsum(drop[:-1]) / k
    variance = (np.cumsum(drop[:-1] ** 2) / k - mean**2).clip(0) / np.where(k > 1, k - 1, np.nan)
    excess, half = mean - drop[1:], normal_quantile(level) * np.sqrt(variance)
    ratio = excess / np.where(top[1:] > 0, top[1:], np.nan)
    columns = {"threshold": top[1:], "mean_excess": excess, "lower": excess - half, "upper": excess + half}
    return pd.DataFrame({**columns, "ratio": ratio}, index=pd.Index(k, name="k"))[top[1:] < top[:-1]]


def threshold_stability(x: ArrayLike, level: float = 0.95, points: int = 60) -> pd.DataFrame:
    """The shape and the modified scale, scale - shape x threshold; both are level wherever a GPD holds."""
    claims = as_sample(x, least=8)
    counts = np.geomspace(min(10, len(claims) // 2), min(0.8 * len(claims), 100_000), points).round()
    table = mle_path(claims, level, k=counts, warn=False)
    g, scale, u = table["shape"], table["scale"], table["threshold"]
    variance = ((1 + g) * (2 * scale**2 + 2 * u * scale + u**2 * (1 + g)) / table.index).where(table["valid"])
    modified, half = scale - g * u, normal_quantile(level) * np.sqrt(variance)
    return table.assign(modified_scale=modified, modified_lower=modified - half, modified_upper=modified + half)


def thinned(n: int, most: int = 500) -> IntArray:
    """At most about `most` of the positions 0 to n - 1, dense at both ends."""
    if n <= most:
        return np.arange(n)
    reach = math.log(2 * n)
    return np.unique((n * special.expit(np.linspace(-reach, reach, most))).astype(int))


def fit_check(fit: Fit, level: float = 0.95, rng: np.random.Generator | int = 0) -> pd.DataFrame:
    """PP and QQ points of the data that the fit describes, with the bands within which samples of the fit fall.

    A GPD's samples are refitted. Those of other fits are not, which makes their bands somewhat too wide.
    """
    require(isinstance(fit, Fit), "fit_check takes a fit, such as evt.fit_gpd(x, threshold).")
    normal_quantile(level)
    values, censored, law = fit._fitted_to
    ordered, weights = product_limit(values, censored)
    k, ends = len(values), np.array([(1 - level) / 2, (1 + level) / 2])
    rows = thinned(k)
    rows = rows[~censored[np.lexsort((censored, values))][rows]]
    p = np.cumsum(weights)[rows] * k / (k + 1)
    rank = np.rint(p * (k + 1) - 1).astype(int).clip(0, k - 1)
    if isinstance(fit, GPDFit):
        low, high = np.exp(-np.quantile(_refitted(fit, rank, rng), ends, axis=0))
    else:
        low, high = special.betaincinv(k - rank, rank + 1, 1 - ends[:, None])
    return pd.DataFrame(
        {
            "observed": ordered[rows],
            **{name: law.isf(beyond) for name, beyond in {"fitted": 1 - p, "lower": low, "upper": high}.items()},
            "probability": p,
            "fitted_probability": law.cdf(ordered[rows]),
            "probability_lower": 1 - low,
            "probability_upper": 1 - high,
        }
    )


def _refitted(fit: GPDFit, rank: IntArray, rng: np.random.Generator | int) -> FloatArray:
    """For samples of the fit, -ln of the survival that each one's own fit gives to its excesses of these ranks."""
    k = fit.exceedances
    samples = np.sort(fit.law.rvs((int(np.clip(2e6 // k, 40, 400)), k), np.random.default_rng(rng)) - fit.threshold)
    shapes, scales = (values[:, None] for values in (maximise(samples) if fit.method == "mle" else pwm(samples)))
    return shrink(shapes, samples[:, rank] / scales).clip(max=30)


def return_levels(
    fit: Fit,
    claims_a_year: float,
    years: ArrayLike = (1, 2, 5, 10, 20, 50, 100, 200),
    level: float = 0.95,
) -> pd.DataFrame:
    """The claim exceeded once in each number of years, where the fit reaches it.

    `claims_a_year` counts all the claims that the fit was given. For a GEV it is the blocks a year.
    """
    require(isinstance(fit, Fit), "return_levels takes a fit, such as evt.fit_gpd(x, threshold).")
    require(claims_a_year > 0, "claims_a_year must be positive: the number of claims over the years that they cover.")
    periods = np.atleast_1d(np.asarray(years, dtype=float))
    events = periods * claims_a_year * fit._share
    rows = [
        (period, fit.return_level(period, claims_a_year), *fit.return_level_interval(period, claims_a_year, level))
        for period in periods[events >= 1 if isinstance(fit, GPDFit) else events > 1]
    ]
    return pd.DataFrame(rows, columns=["years", "level", "lower", "upper"], dtype=float)


def observed_levels(fit: Fit, claims_a_year: float) -> pd.DataFrame:
    """The data that the fit describes, each with the `years` in which so large a one comes once."""
    values, censored, _ = fit._fitted_to
    ordered, weights = product_limit(values, censored)
    beyond = 1 - np.cumsum(weights) * len(values) / (len(values) + 1)
    table = pd.DataFrame({"years": 1 / (beyond * fit._share * claims_a_year), "observed": ordered})[weights > 0]
    return table.iloc[thinned(len(table))]


def density(fit: Fit, by_ratio: bool) -> pd.DataFrame:
    """A histogram of the data that the fit describes, as a density. `by_ratio` makes the bins grow by ratio."""
    values, censored, _ = fit._fitted_to
    ordered, weights = product_limit(values, censored)
    bins = int(np.clip(2 * len(values) ** (1 / 3), 5, 40))
    edges = (np.geomspace if by_ratio else np.linspace)(ordered[0], ordered[-1], bins + 1)
    observed = np.histogram(ordered, edges, weights=weights, density=True)[0]
    return pd.DataFrame({"low": edges[:-1], "high": edges[1:], "observed": observed})


@dataclass(frozen=True, repr=False)
class ExponentialTest(Summarised):
    """The likelihood ratio of a GPD against an exponential tail, chi-squared with one degree of freedom."""

    statistic: float
    p_value: float

    def _summary(self) -> tuple[list[str], None]:
        return [f"Exponential tail against a GPD: statistic {short(self.statistic)}, p-value {self.p_value:.2g}."], None


def exponential_test(fit: GPDFit) -> ExponentialTest:
    likelihood = fit._likelihood
    exact = np.count_nonzero(~likelihood.censored)
    statistic = max(2 * (likelihood.maximum + exact * (math.log(likelihood.excesses.sum() / exact) + 1)), 0.0)
    return ExponentialTest(float(statistic), float(special.chdtrc(1, statistic)))


@dataclass(frozen=True, repr=False)
class DomainEvidence(Summarised):
    """`domain` is "gumbel" where the data cannot tell the shape from zero, which is not proof that it is zero."""

    domain: Domain
    shape_interval: tuple[float, float]
    moment_shape: float
    exponential: ExponentialTest
    reason: Message

    def _summary(self) -> tuple[list[str], None]:
        return [self.reason.text()], None


def domain_of_attraction(fit: GPDFit, level: float = 0.95) -> DomainEvidence:
    low, high = fit.shape_interval(level)
    domain: Domain = "frechet" if low > 0 else "weibull" if high < 0 else "gumbel"
    positive = fit._claims[fit._claims > 0]
    second = moment(positive, warn=False)["shape"].get(fit.exceedances, math.nan) if len(positive) > 3 else math.nan
    test = exponential_test(fit)
    reason = Message(f"domain_{domain}", shape=fit.shape, low=low, high=high, moment=float(second), p=test.p_value)
    return DomainEvidence(domain, (low, high), float(second), test, reason)
