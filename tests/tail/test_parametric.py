import numpy as np
import pytest
from scipy import stats

import evt


@pytest.mark.parametrize(
    ("family", "law"),
    [
        ("gamma", stats.gamma(0.7)), ("weibull", stats.weibull_min(0.6)), ("lognormal", stats.lognorm(1.5)),
        ("lomax", stats.lomax(2)), ("log-logistic", stats.fisk(1.5)), ("burr_xii", stats.burr12(2, 0.8)),
        ("burr_iii", stats.burr(2, 0.8)), ("inverse_gamma", stats.invgamma(2)), ("frechet", stats.invweibull(2)),
        ("gpd", stats.genpareto(0.3)), ("exponential", stats.expon()),
    ],
)  # fmt: skip
def test_the_likelihood_is_at_least_scipys_in_any_currency(family, law):
    x = law.rvs(400, 1)
    fit, large = evt.fit_law(x, family), evt.fit_law(x * 1e9, family)
    assert fit.log_likelihood >= law.dist.logpdf(x, *law.dist.fit(x, floc=0)).sum() - 1e-4
    assert large.law.isf(0.01) == pytest.approx(1e9 * fit.law.isf(0.01), rel=1e-4)


@pytest.mark.parametrize(
    ("family", "law"),
    [
        ("pareto", evt.Pareto(1.5, 3)), ("loggamma", evt.LogGamma(1.2, 3)), ("benktander_i", evt.BenktanderI(1, 0.5)),
        ("benktander_ii", evt.BenktanderII(1, 0.5)), ("truncated_normal", evt.TruncatedNormal(1, 2)),
        ("beta", evt.Beta(2, 5)), ("uniform", evt.Uniform(1, 4)), ("gev", evt.GEV(0.2, 1, 6)),
        ("mbbefd", evt.MBBEFD(3, 30)),
    ],
)  # fmt: skip
def test_the_other_families_recover_their_quantiles(family, law):
    fit = evt.fit_law(law.rvs(6000, 2), family, warn=False)
    assert fit.law.ppf([0.5, 0.9]) == pytest.approx(law.ppf([0.5, 0.9]), rel=0.07)


def test_a_reporting_threshold_and_a_limit_are_allowed_for():
    x = stats.lognorm(1.2, 0, np.exp(2)).rvs(30_000, 3)
    x = x[x > 5]
    law = evt.fit_law(x.clip(max=60), "lognormal", censored=x > 60, truncation=5).law
    assert (law.mu, law.sigma) == pytest.approx((2, 1.2), abs=0.06)


def test_the_true_family_ranks_first_and_a_failure_keeps_its_row():
    table = evt.rank_laws(stats.weibull_min(0.6, 0, 50).rvs(2000, 1), ["lognormal", "weibull", "lomax", "mbbefd"])
    assert table.index.tolist()[:: len(table) - 1] == ["weibull", "mbbefd"]
    assert table.loc["weibull", "ad_p"] > 0.05 > table.loc["lognormal", "ad_p"]
    assert "did not converge" in str(table.loc["mbbefd", "note"])


@pytest.mark.parametrize("seed", range(3))
def test_p_values_allow_for_the_fitting(seed):
    x = stats.lognorm(1).rvs(150, seed)
    tests = evt.fit_law(x, "lognormal").tests
    for name in ("ks", "ad"):
        refitted = stats.goodness_of_fit(stats.norm, np.log(x), statistic=name, n_mc_samples=3000, rng=1)
        assert tests[f"{name}_p"] == pytest.approx(refitted.pvalue, abs=0.07)  # three standard errors
