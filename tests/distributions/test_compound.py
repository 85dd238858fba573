import math

import numpy as np
import pytest
from scipy import stats

import evt
from evt.distributions.counts import Clustered


@pytest.mark.parametrize(
    ("mean", "severity", "p", "quantile"),
    [
        (100, evt.Lognormal(0, 2), 0.999, 5853.06),
        (10, evt.Lognormal(0, 2), 0.999, 1779.16),
        (10, evt.GPD(1, 1), 0.999, 10081.06),
        (1000, evt.Empirical([1]), 0.995, 1082),
        (20, evt.Lomax(1, 1), 0.995, 4144.5),  # a heavy tail must not wrap round the grid
    ],
)  # tilted FFT on 2^21 nodes, computed outside the project
def test_compound_poisson_quantiles(mean, severity, p, quantile):
    assert evt.Compound(evt.Poisson(mean=mean), severity).ppf(p) == pytest.approx(quantile, rel=1e-4)


@pytest.mark.parametrize("mean", [2, 1e3, 1e6])
def test_a_large_poisson_mean_does_not_underflow(mean):
    exact = stats.ncx2.ppf(0.995, 1e-9, 2 * mean) / 2  # exponential claims give a non-central chi-squared
    assert evt.Compound(evt.Poisson(mean), evt.Exponential(1)).sf(exact) == pytest.approx(0.005, rel=1e-4)


def test_a_geometric_sum_of_exponentials_is_exponential():
    total = evt.Compound(evt.NegativeBinomial(mean=4, variance=20), evt.Exponential(2))
    assert total.sf([0, 5, 50]) == pytest.approx(0.8 * np.exp(-np.array([0, 5, 50]) / 10), rel=1e-5)
    assert total.layer(5, 50)[0] == pytest.approx(8 * (math.exp(-0.5) - math.exp(-5)), rel=1e-5)


def test_one_large_claim_makes_the_far_tail():
    law = evt.Lomax(1.5, 1)
    total = evt.Compound(evt.Poisson(5), law)
    assert total.sf(1e5) == pytest.approx(5 * law.sf(1e5), rel=1e-3)
    assert 0 < total.mass_beyond_grid < total.sf(1e5)
    assert total.var() == math.inf


def test_events_cluster_the_count():
    count = Clustered(evt.Poisson(3), 0.5, evt.NegativeBinomial(4, 10))
    drawn = count.rvs(200_000, 1)
    assert (drawn.mean(), drawn.var()) == pytest.approx((count.mean(), count.var()), rel=0.02)
    assert evt.Compound(count, evt.Empirical([1])).sf(15) == pytest.approx((drawn > 15).mean(), abs=0.002)
