"""The expected loss of a layer from a fit alone."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import evt
from tests.support import column

CLAIMS = stats.genpareto(0.4, 1, 2).rvs(2000, np.random.default_rng(1))


def by_quadrature(law, priority, limit):
    return integrate.quad(law.sf, priority, priority + limit)[0]


def test_the_danish_layer_has_the_cost_and_the_interval_of_a_grid_search():
    """The reference is a profile likelihood of the rate, shape and scale on a grid, computed apart from evt."""
    fit = evt.fit_gpd(column("danish_fire.csv", "Loss"), 10)
    assert fit.layer_cost(50, 100, 197) == pytest.approx(22.95, rel=0.005)
    assert fit.layer_cost_interval(50, 100, 197, level=0.9) == pytest.approx((10.442, 46.267), rel=0.01)


@pytest.mark.parametrize(("priority", "limit"), [(20, 30), (20, math.inf), (10, 5), (4, 30), (2, 3), (0, math.inf)])
@pytest.mark.parametrize("method", ["mle", "pwm"])
def test_a_layer_takes_the_claims_below_the_threshold_and_the_gpd_above(priority, limit, method):
    fit = evt.fit_gpd(CLAIMS, 10, method)
    observed = (np.minimum(CLAIMS, 10) - priority).clip(0, limit).sum()
    start, law = max(priority, 10), stats.genpareto(fit.shape, 10, fit.scale)
    fitted = (CLAIMS > 10).sum() * by_quadrature(law, start, max(priority + limit - start, 0))
    assert fit.layer_cost(priority, limit, 200) == pytest.approx((observed + fitted) / 10)
    low, high = fit.layer_cost_interval(priority, limit, 200)
    assert 0 < low < (observed + fitted) / 10 < high < math.inf


def test_a_layer_below_the_threshold_has_the_error_of_a_poisson_sum():
    paid = (CLAIMS - 2).clip(0, 3)
    expected = (paid.sum() + 1.96 * np.array([-1, 1]) * np.sqrt(paid @ paid)) / 10
    assert evt.fit_gpd(CLAIMS, 10).layer_cost_interval(2, 3, 200) == pytest.approx(expected, rel=0.005)


def test_a_layer_beyond_the_end_costs_nothing_and_one_with_no_mean_has_no_bound():
    bounded = evt.fit_gpd(stats.genpareto(-0.4).rvs(500, np.random.default_rng(1)), 0)
    with pytest.warns(evt.FitWarning, match="beyond the largest claim"):
        assert bounded.layer_cost(10, 5, 50) == 0
    assert bounded.layer_cost_interval(10, 5, 50) == (0, 0)
    wild = evt.fit_gpd(stats.genpareto(1.3).rvs(500, np.random.default_rng(1)), 0, warn=False)
    assert wild.layer_cost(10, math.inf, 50) == wild.layer_cost_interval(10, math.inf, 50)[1] == math.inf
    assert wild.layer_cost(10, 90, 50) == pytest.approx(
        50 * by_quadrature(stats.genpareto(wild.shape, 0, wild.scale), 10, 90)
    )


def test_a_truncated_parametric_fit_counts_the_listed_claims():
    claims = stats.lognorm(1).rvs(4000, np.random.default_rng(1))
    fit = evt.fit_law(claims[claims > 2], "lognormal", truncation=2)
    law = stats.lognorm(fit.law.sigma, scale=math.exp(fit.law.mu))
    assert fit.layer_cost(5, 10, 100) == pytest.approx(100 * by_quadrature(law, 5, 10) / law.sf(2))
    assert fit.return_level(10, 100) == pytest.approx(law.isf(law.sf(2) / 1000))
    low, high = fit.layer_cost_interval(5, 10, 100)
    assert low < 100 * by_quadrature(stats.lognorm(1), 5, 10) / stats.lognorm(1).sf(2) < high < 1.6 * low


@pytest.mark.parametrize("layer", [(-1, 5, 10), (5, 0, 10), (5, math.nan, 10), (math.inf, 5, 10), (5, 5, 0)])
def test_a_layer_that_makes_no_sense_is_refused(layer):
    with pytest.raises(evt.InputError, match="must be"):
        evt.fit_gpd(CLAIMS, 10).layer_cost(*layer)


def test_a_distribution_that_the_data_reject_says_so():
    fit = evt.fit_law(CLAIMS, "exponential")
    with pytest.warns(evt.FitWarning, match="reject"):
        fit.layer_cost(50, 100, 200)
    assert "reject" in repr(fit)


def test_a_heap_of_round_amounts_just_above_the_threshold_is_warned_of():
    heaped = np.append(CLAIMS, [10.0] * 20)
    assert [each.code for each in evt.fit_gpd(heaped, 9.99, warn=False).warnings] == ["ties_at_threshold"]
    assert not evt.fit_gpd(heaped, 10).warnings


def test_the_automatic_threshold_does_not_lie_just_under_a_heap():
    """Sixteen uncapped claims are of exactly 75,000, and the next below them is of 74,970."""
    losses, limits = column("loss_alae.csv", "Loss"), column("loss_alae.csv", "Limit")
    assert evt.choose_threshold(losses, censored=(losses >= limits) & (limits > 0)).threshold == 75_000
