import math

import numpy as np
import pytest
from scipy import integrate, stats

import evt

# Each law beside scipy's version of it, where scipy has one.
LAWS = [
    (evt.Exponential(mean=3), stats.expon(0, 3)),
    (evt.Gamma(0.7, 2), stats.gamma(0.7, 0, 2)),
    (evt.Weibull(0.6, 2), stats.weibull_min(0.6, 0, 2)),
    (evt.TruncatedNormal(1, 2), stats.truncnorm(-0.5, np.inf, 1, 2)),
    (evt.Lognormal(0.5, 1.2), stats.lognorm(1.2, 0, math.exp(0.5))),
    (evt.Pareto(2.5, 3), stats.pareto(2.5, 0, 3)),
    (evt.Lomax(1.5, 2), stats.lomax(1.5, 0, 2)),
    (evt.Lomax(1, 2), stats.lomax(1, 0, 2)),
    (evt.LogLogistic(3, 2), stats.fisk(3, 0, 2)),
    (evt.BurrXII(2, 1.5, 3), stats.burr12(2, 1.5, 0, 3)),
    (evt.BurrIII(3, 0.7, 2), stats.burr(3, 0.7, 0, 2)),
    (evt.InverseGamma(3, 2), stats.invgamma(3, 0, 2)),
    (evt.Frechet(3, 2), stats.invweibull(3, 0, 2)),
    (evt.Beta(2, 3, 5), stats.beta(2, 3, 0, 5)),
    (evt.Uniform(1, 4), stats.uniform(1, 3)),
    *((evt.GPD(g, 2, 1), stats.genpareto(g, 1, 2)) for g in (-0.4, 0, 1e-13, 0.3)),
    *((evt.GEV(g, 2, 9), stats.genextreme(-g, 9, 2)) for g in (-0.3, 0, 0.3)),
    *((evt.ScipyLaw(law), law) for law in (stats.t(5, 10), stats.f(5, 9), stats.logistic(8))),
    (evt.LogGamma(2, 4), None),
    (evt.BenktanderI(1, 0.5), None),
    (evt.BenktanderII(1, 0.5), None),
    (evt.MBBEFD.swiss_re(3), None),
    (evt.MBBEFD(1, 20), None),
    (evt.MBBEFD(0.05, 20), None),
    (evt.Spliced(evt.Lognormal(0, 1), evt.GPD(0.3, 2, 3), math.exp(-1)), None),
    (evt.Mixture([evt.Exponential(1), evt.Gamma(2, 4)], [3, 1]), None),
    (evt.Retained(evt.Lomax(0.8, 1), share=0.5, priority=50), None),
]
LEVELS = np.array([0.001, 0.1, 0.5, 0.9, 0.94])


@pytest.mark.parametrize(("law", "reference"), LAWS, ids=[type(law).__name__ for law, _ in LAWS])
def test_every_law_keeps_the_contract(law, reference):
    x = law.ppf(LEVELS)
    assert law.cdf(x) == pytest.approx(LEVELS, rel=1e-8)
    assert law.isf(1 - LEVELS) == pytest.approx(x, rel=1e-8)
    assert law.sf(x) + law.cdf(x) == pytest.approx(1)
    assert law.pdf(x) == pytest.approx((law.cdf(x * (1 + 1e-7)) - law.cdf(x * (1 - 1e-7))) / (2e-7 * x), rel=1e-4)
    assert (law.sf(-math.inf), law.sf(math.inf), law.pdf(-1e9)) == pytest.approx((1, 0, 0))
    assert (law.ppf(0), law.ppf(1)) == law.support
    assert isinstance(law.sf(2), float) and law.sf([[1, 2]]).shape == (1, 2)
    assert stats.kstest(np.minimum(law.cdf(law.rvs(4000, np.random.default_rng(1))), 1), "uniform").statistic < 0.06

    def by_quantile(function):
        return integrate.quad(
            lambda t: function(law.isf(math.exp(-t))) * math.exp(-t),
            0,
            100,
            limit=300,
            points=[0.1, 1, 2.3, 3, 3.5, 10],
        )[0]

    assert law.limited_mean(x[3]) == pytest.approx(by_quantile(lambda y: min(y, x[3])), rel=1e-6)
    assert law.limited_mean(math.inf) == law.mean()
    if reference is None:
        assert law.mean() == pytest.approx(by_quantile(lambda y: y), rel=1e-5)
        assert law.var() == pytest.approx(by_quantile(lambda y: (y - law.mean()) ** 2), rel=1e-5)
    else:
        assert x == pytest.approx(reference.ppf(LEVELS), rel=1e-8)
        assert (law.mean(), law.var()) == pytest.approx(
            (reference.mean(), np.nan_to_num(reference.var(), nan=np.inf, posinf=np.inf)), rel=1e-6
        )


def test_benktander_laws_have_their_textbook_means():
    assert (evt.BenktanderI(2, 1).mean(), evt.BenktanderII(4, 0.3).mean()) == pytest.approx((1.5, 1.25))


def test_an_infinite_mean_is_infinite_and_a_limited_layer_is_not():
    law = evt.GPD(shape=1.2, scale=1)
    assert law.mean() == math.inf
    assert law.limited_mean(10) == pytest.approx(2.6670, abs=5e-5)


def test_the_far_tail_keeps_its_digits():
    assert evt.GPD(1e-17, 1).sf(500) == pytest.approx(math.exp(-500), rel=1e-10)
    assert evt.Lomax(2, 1).sf(1e100) == pytest.approx(1e-200, rel=1e-10)


def test_the_empirical_law_counts_ties():
    law = evt.Empirical([1, 1, 2, 6])
    assert (law.cdf(1), law.ppf(0.5), law.ppf(0.51), law.mean(), law.var(), law.limited_mean(3)) == pytest.approx(
        (0.5, 1, 2, 2.5, 4.25, 1.75)
    )


@pytest.mark.parametrize(
    ("c", "expected"),
    [
        (1.5, (0.209297, 0.634937, 0.236928, 0.348548)),
        (3, (0.40556, 0.776881, 0.032712, 0.08718)),
        (5, (0.684937, 0.927062, 0.001008, 0.012146)),
    ],
)  # Bernegger's formulas, computed directly
def test_swiss_re_curves(c, expected):
    law = evt.MBBEFD.swiss_re(c)
    assert (law.exposure_curve(0.1), law.exposure_curve(0.5), law.total_loss, law.mean()) == pytest.approx(
        expected, abs=1e-6
    )


def test_the_constants_of_the_fire_portfolio():
    # Rascon Tejero (UNAM, 2013), recomputed
    weibull, lomax = evt.Weibull(0.416549594, 0.003211875).attraction(352), evt.Lomax(0.520231235, 0.000262258)
    assert (weibull.domain, lomax.attraction(352).domain) == ("gumbel", "frechet")
    assert (weibull.scale, weibull.location) == pytest.approx((0.0918424, 0.2243245), rel=1e-6)
    assert (lomax.attraction(352).scale, lomax.tail_shape) == pytest.approx((20.5941, 1.922222), rel=3e-6)
    assert (lomax.sf(1), evt.LogLogistic(0.7088103869414331, 0.000901037).sf(1)) == pytest.approx(
        (0.013704, 0.006894), abs=1e-6
    )


def test_domains_of_attraction_of_bounded_and_scipy_laws():
    bounded = evt.Uniform(0, 2).attraction(10)
    assert (bounded.domain, bounded.shape, bounded.scale, bounded.location) == ("weibull", -1, pytest.approx(0.2), 2)
    shapes = [evt.ScipyLaw(law).tail_shape for law in (stats.cauchy(), stats.t(4), stats.lognorm(1), stats.logistic())]
    assert shapes == pytest.approx([1, 0.25, 0, 0], abs=0.002)


@pytest.mark.parametrize(
    "make",
    [lambda: evt.GPD(0.5, -1), lambda: evt.Weibull(math.nan), lambda: evt.Poisson(0), lambda: evt.Lomax(2).ppf(1.5)],
)
def test_bad_parameters_are_refused(make):
    with pytest.raises(evt.InputError):
        make()
