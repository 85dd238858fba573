from .distributions.bounded import MBBEFD, Beta, Uniform
from .distributions.composite import Mixture, Retained, Spliced
from .distributions.empirical import Empirical
from .distributions.scipy_law import ScipyLaw
from .distributions.compound import Compound
from .distributions.counts import NegativeBinomial, Poisson
from .distributions.extreme import GEV, GPD
from .distributions.frechet_domain import BurrIII, BurrXII, Frechet, InverseGamma, LogGamma, LogLogistic, Lomax, Pareto
from .distributions.gumbel_domain import BenktanderI, BenktanderII, Exponential, Gamma, Lognormal, TruncatedNormal, Weibull
from .distributions.law import Law
from .errors import FitError, FitWarning, InputError, NotApplicableError
from .tables.claims import Claims, read_claims, read_policies
from .tables.policies import Policies
from .tail.diagnostics import domain_of_attraction, exponential_test, fit_check, mean_excess, qq, return_levels, threshold_stability
from .tail.estimators import bias_reduced_hill, extreme_quantile, hill, mle_path, moment, negative_hill, pickands, pickands_endpoint, pwm_path
from .tail.gev import GEVFit, fit_gev
from .tail.gpd import GPDFit, fit_gpd
from .tail.parametric import LawFit, fit_law, rank_laws
from .tail.threshold import ThresholdChoice, choose_threshold
from .version import __version__
from .ruin import stability
from .ruin.barriers import TwoBarriers
from .ruin.discrete import DiscreteTime
from .ruin.lines import SeveralLines
from .ruin.probability import Probability
from .ruin.process import CramerLundberg
from .ruin.renewal import SparreAndersen
