import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import evt
from evt.core.execution import using
from evt.tail.gpd_likelihood import Likelihood, maximise
from tests.support import codes, column, shared

SAMPLE = stats.genpareto(0.4, 0, 2).rvs(400, 1)


@pytest.mark.parametrize(
    ("file", "name", "threshold", "count", "shape", "scale", "se", "interval"),
    [
        ("danish_fire.csv", "Loss", 5, 254, 0.631544, 3.809124, 0.111637, (0.43577, 0.87593)),
        ("danish_fire.csv", "Loss", 10, 109, 0.496988, 6.975451, 0.136283, (0.27453, 0.81889)),
        ("danish_fire.csv", "Loss", 20, 36, 0.684153, 9.635128, 0.275073, (0.27245, 1.41111)),
        ("daily_rainfall.csv", "rain", 30, 152, 0.184501, 7.440257, 0.101203, (0.01357, 0.41544)),
        ("soa_group_medical.csv", "Loss", 200000, 2013, 0.313621, 93869.86, 0.028908, (0.25945, 0.37286)),
        ("secura_re.csv", "Loss", 2580026, 95, 0.296111, 682020.0, 0.148916, (0.04662, 0.64193)),
        ("lgpif_claims.csv", "Claim", 50000, 225, 0.916994, 56049.96, 0.126072, (0.69518, 1.19343)),
    ],
)  # R evd 2.3-6.1, fpot and profile
def test_maximum_likelihood_agrees_with_evd(file, name, threshold, count, shape, scale, se, interval):
    fit = evt.fit_gpd(column(file, name), threshold, warn=False)
    assert (fit.exceedances, fit.shape, fit.scale) == (
        count,
        pytest.approx(shape, abs=1e-4),
        pytest.approx(scale, rel=1e-4),
    )
    assert (fit.shape_se, *fit.shape_interval(0.95)) == pytest.approx((se, *interval), abs=1e-3)


def test_risk_measures_of_mcneil_and_coles():
    danish, rain = (
        evt.fit_gpd(column("danish_fire.csv", "Loss"), 10),
        evt.fit_gpd(column("daily_rainfall.csv", "rain"), 30),
    )
    assert (danish.value_at_risk(0.99), danish.expected_shortfall(0.99)) == pytest.approx((27.29, 58.24), abs=0.005)
    assert rain.return_level(100, claims_a_year=365) == pytest.approx(106.33, abs=0.005)


def test_weighted_moments_on_danish_fire():
    fit = evt.fit_gpd(column("danish_fire.csv", "Loss"), 10, "pwm", warn=False)
    assert (fit.shape, fit.scale) == pytest.approx((0.5174, 6.795865), rel=1e-5)  # computed directly


def test_claims_capped_at_their_limit():
    data = pd.read_csv(shared("data/loss_alae.csv"))
    fit = evt.fit_gpd(data["Loss"], 100_000, censored=data["Censored"], warn=False)
    assert (fit.exceedances, fit.shape, fit.scale) == pytest.approx(
        (131, 0.46929, 118941.6), rel=1e-5
    )  # direct likelihood
    assert evt.fit_gpd(data["Loss"], 100_000, warn=False).shape == pytest.approx(0.246497, abs=1e-5)


def test_the_censored_fit_agrees_with_scipy():
    capped = SAMPLE > 8
    shape, _, scale = stats.genpareto.fit(stats.CensoredData(SAMPLE[~capped], right=[8] * capped.sum()), floc=0)
    fit = evt.fit_gpd(SAMPLE.clip(max=8), 0, censored=capped)
    assert (fit.shape, fit.scale) == pytest.approx((shape, scale), abs=1e-3)


@given(st.floats(-0.45, 2), st.integers(15, 200), st.integers(0, 1000))
def test_the_likelihood_is_at_least_scipys(shape, size, seed):
    y = stats.genpareto(shape).rvs(size, seed)
    (ours,), (scale,) = maximise(y[None])
    theirs, _, their_scale = stats.genpareto.fit(y, floc=0)
    best = stats.genpareto(theirs, 0, their_scale).logpdf(y).sum() if theirs >= -1 else -math.inf
    assert stats.genpareto(ours, 0, scale * (1 + 1e-12)).logpdf(y).sum() >= best - 1e-6


@pytest.mark.parametrize("unit", [1e-6, 1e12])
@pytest.mark.parametrize("method", ["mle", "pwm"])
def test_the_currency_does_not_matter(unit, method):
    one, other = (evt.fit_gpd(SAMPLE * u, u, method, warn=False) for u in (1, unit))
    assert (other.shape, other.scale / unit, *other.shape_interval()) == pytest.approx(
        (one.shape, one.scale, *one.shape_interval()), rel=1e-6
    )


def test_the_shape_stops_at_minus_one_and_says_so():
    with pytest.warns(evt.FitWarning):
        fit = evt.fit_gpd([1, 2, 3, 4, 5], 0)
    assert (fit.shape, fit.scale, fit.endpoint) == (-1, 5, 5) and "shape_at_bound" in codes(fit.warnings)


def test_a_shape_near_zero_keeps_its_precision():
    def spread(power):  # the likelihood peaks at shape 0 exactly when the deviation equals the mean
        return (SAMPLE**power).std() / (SAMPLE**power).mean() - 1

    y = SAMPLE ** optimize.brentq(spread, 0.1, 1, xtol=1e-14)
    fit = evt.fit_gpd(y, 0)
    assert fit.shape == pytest.approx(0, abs=1e-6)
    assert fit.quantile(0.999) == pytest.approx(y.mean() * math.log(1000), rel=1e-5)


def test_equal_top_claims_are_named():
    with pytest.warns(evt.FitWarning, match="Ties: the 3 largest"):
        evt.fit_gpd([*SAMPLE[SAMPLE < 20], 20, 20, 20], 1)
    with pytest.raises(evt.FitError, match="tied"):
        evt.fit_gpd([1, 2, 9, 9, 9, 9], 5)


def test_a_quantile_is_of_the_whole_claim():
    fit = evt.fit_gpd(SAMPLE, np.quantile(SAMPLE, 0.75))
    tail = stats.genpareto(fit.shape, fit.threshold, fit.scale)
    assert fit.quantile([0.5, 0.99]) == pytest.approx([np.quantile(SAMPLE, 0.5, method="inverted_cdf"), tail.isf(0.04)])


def test_a_profile_interval_ends_where_the_likelihood_has_fallen_by_1_92():
    fit = evt.fit_gpd(SAMPLE, 0)
    top = stats.genpareto(fit.shape, 0, fit.scale).logpdf(SAMPLE).sum()
    for level in fit.quantile_interval(0.999):
        best = optimize.minimize_scalar(
            lambda g, q=level: -stats.genpareto(g, 0, q * g / (1000**g - 1)).logpdf(SAMPLE).sum(), bounds=(0.01, 2)
        )
        assert top + best.fun == pytest.approx(1.9207, abs=0.005)
    assert fit.quantile_interval(0.999, method="bootstrap") == pytest.approx(fit.quantile_interval(0.999), rel=0.25)


def test_an_infinite_shortfall_is_not_a_number():
    fit = evt.fit_gpd(stats.genpareto(1.4).rvs(500, 2), 0, warn=False)
    assert fit.expected_shortfall(0.99) == math.inf and "no_mean" in codes(fit.warnings)


def test_resamples_do_not_depend_on_the_workers():
    fit = evt.fit_gpd(SAMPLE, 0)
    with ThreadPoolExecutor(1) as one, using(one):
        alone = fit.bootstrap(600, 5)
    assert np.array_equal(alone, fit.bootstrap(600, 5))


def test_the_posterior_agrees_with_a_plain_grid():
    y = SAMPLE[:40]
    g, log_scale = np.meshgrid(np.linspace(-0.9, 3, 300), np.linspace(-1.5, 2.5, 200))
    weights = np.exp(stats.genpareto.logpdf(y[:, None, None], g, 0, np.exp(log_scale)).sum(axis=0) + 80)
    shapes, scales = evt.fit_gpd(y, 0)._likelihood.posterior(40_000, np.random.default_rng(0))
    assert (shapes.mean(), np.log(scales).mean()) == pytest.approx(
        [np.average(v, weights=weights) for v in (g, log_scale)], abs=0.005
    )


@pytest.mark.parametrize("data", [[], [1, 2, math.nan, 4], ["a", "b", "c"], [[1, 2], [3, 4]], [0.1, 0.2, 0.3, 5]])
def test_unusable_data_are_refused(data):
    with pytest.raises(evt.InputError):
        evt.fit_gpd(data, 1)


def test_the_endpoint_interval_ends_where_the_likelihood_has_fallen_by_1_92():
    x = stats.genpareto.rvs(-0.3, size=400, random_state=3)
    fit = evt.fit_gpd(x, 0)
    top = stats.genpareto.logpdf(x, fit.shape, scale=fit.scale).sum()
    for end in fit.endpoint_interval():
        shape = np.log1p(-x / end).mean()  # the best shape for this endpoint
        assert top - stats.genpareto.logpdf(x, shape, scale=-shape * end).sum() == pytest.approx(1.92, abs=0.03)


def test_the_shortfall_interval_holds_the_truth_and_is_open_when_the_mean_may_be_infinite():
    law = stats.genpareto(0.3)
    fit = evt.fit_gpd(law.rvs(2000, random_state=3), law.isf(0.25))
    low, high = fit.expected_shortfall_interval(0.99)
    assert low < law.expect(lb=law.ppf(0.99), conditional=True) < high < 2 * low
    heavy = evt.fit_gpd(stats.genpareto.rvs(1.1, size=60, random_state=3), 0, warn=False)
    assert heavy.shape < 1 < heavy.shape_interval()[1]
    assert heavy.expected_shortfall_interval(0.99)[1] == math.inf


@pytest.mark.parametrize("count", [5_000, 10_000, 50_000])
def test_intervals_of_a_large_sample_are_those_of_the_normal_limit(count):
    fit = evt.fit_gpd(stats.genpareto.rvs(0.4, size=count, random_state=1), 0)
    assert np.ptp(fit.shape_interval()) == pytest.approx(3.92 * (1 + fit.shape) / count**0.5, rel=0.03)
    assert np.ptp(fit.scale_interval()) == pytest.approx(3.92 * fit.scale * (2.8 / count) ** 0.5, rel=0.03)


def test_the_posterior_of_claims_tied_at_a_cap_ends_at_the_cap():
    excesses = np.minimum(stats.uniform.rvs(0, 3, size=600, random_state=1), 1.0)
    shapes, scales = Likelihood(excesses, np.zeros(600, bool)).posterior(200, np.random.default_rng(1))
    assert (shapes, scales) == (pytest.approx(-1, abs=0.02), pytest.approx(1, abs=0.02))
