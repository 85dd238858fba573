"""The distributions by the names that a study file uses."""

from collections.abc import Callable

from evt.distributions.bounded import MBBEFD, Beta, Uniform
from evt.distributions.empirical import Empirical
from evt.distributions.extreme import GEV, GPD
from evt.distributions.frechet_domain import (
    BurrIII,
    BurrXII,
    Frechet,
    InverseGamma,
    LogGamma,
    LogLogistic,
    Lomax,
    Pareto,
)
from evt.distributions.gumbel_domain import (
    BenktanderI,
    BenktanderII,
    Exponential,
    Gamma,
    Lognormal,
    TruncatedNormal,
    Weibull,
)
from evt.distributions.law import Law

FAMILIES: dict[str, Callable[..., Law]] = {
    "exponential": Exponential,
    "gamma": Gamma,
    "weibull": Weibull,
    "truncated_normal": TruncatedNormal,
    "lognormal": Lognormal,
    "pareto": Pareto,
    "lomax": Lomax,
    "log_logistic": LogLogistic,
    "burr_xii": BurrXII,
    "burr_iii": BurrIII,
    "loggamma": LogGamma,
    "inverse_gamma": InverseGamma,
    "frechet": Frechet,
    "benktander_i": BenktanderI,
    "benktander_ii": BenktanderII,
    "beta": Beta,
    "uniform": Uniform,
    "gpd": GPD,
    "gev": GEV,
    "mbbefd": MBBEFD,
    "swiss_re": MBBEFD.swiss_re,
    "empirical": Empirical,
}
_ALIASES = {"burr": "burr_xii", "paretoii": "lomax", "negbin": "negative_binomial"}


def family_name(written: str) -> str:
    """The usual spelling of a family: "Log-Logistic" and "loglogistic" are "log_logistic"."""
    bare = "".join(filter(str.isalnum, written.lower()))
    known = {name.replace("_", ""): name for name in [*FAMILIES, "poisson", "negative_binomial", "auto"]}
    return {**known, **_ALIASES}.get(bare, written)
