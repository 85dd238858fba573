import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evt
from tests.support import column, shared

POSITIONS = np.arange(1, 200) / 200


@pytest.mark.parametrize(
    ("kind", "law", "parameters"),
    [
        ("exponential", stats.expon(2, 3), {"mean": 3, "location": 2}),
        ("normal", stats.norm(5, 2), {"mu": 5, "sigma": 2}),
        ("lognormal", stats.lognorm(2, 0, math.e), {"mu": 1, "sigma": 2}),
        ("pareto", stats.pareto(1.5, 0, 4), {"shape": 1.5, "scale": 4}),
        ("weibull", stats.weibull_min(0.6, 0, 7), {"shape": 0.6, "scale": 7}),
    ],
)
def test_the_qq_line_gives_back_the_law(kind, law, parameters):
    plot = evt.qq(law.ppf(POSITIONS), kind)
    assert plot.parameters == pytest.approx(parameters) and plot.correlation == pytest.approx(1)


def test_the_exponential_line_starts_at_the_deductible():
    assert evt.qq([1, 2, *stats.expon(5, 3).ppf(POSITIONS)], deductible=5).parameters == pytest.approx(
        {"mean": 3, "location": 5}
    )


def test_mean_excess_counts_only_claims_strictly_above():
    table = evt.mean_excess([1, 2, 2, 4, 10])
    assert table[["threshold", "mean_excess", "ratio"]].to_numpy().tolist() == [[4, 6, 1.5], [2, 5, 2.5], [1, 3.5, 3.5]]


def test_one_short_tailed_threshold_does_not_break_the_stability_table():
    table = evt.threshold_stability([*stats.expon().rvs(300, 1), *np.linspace(9, 10, 12)])
    assert np.isfinite(table["shape"]).all() and not table["valid"].iloc[0] and table["valid"].iloc[-1]


def test_the_exponential_test_is_the_likelihood_ratio():
    y = stats.genpareto(0.2).rvs(300, 2)
    ratio = 2 * (
        stats.genpareto(*stats.genpareto.fit(y, floc=0)).logpdf(y).sum() - stats.expon(0, y.mean()).logpdf(y).sum()
    )
    test = evt.exponential_test(evt.fit_gpd(y, 0))
    assert (test.statistic, test.p_value) == pytest.approx((ratio, stats.chi2(1).sf(ratio)), rel=1e-4)


@pytest.mark.parametrize(("shape", "domain"), [(0.5, "frechet"), (0, "gumbel"), (-0.4, "weibull")])
def test_the_domain_of_attraction(shape, domain):
    assert evt.domain_of_attraction(evt.fit_gpd(stats.genpareto(shape).rvs(1000, 3), 0.5)).domain == domain


def test_the_bands_hold_a_true_law_and_not_a_wrong_one():
    def inside(x):
        table = evt.fit_check(evt.fit_gpd(x, 0, warn=False))
        return table["observed"].between(table["lower"], table["upper"]).mean()

    assert inside(stats.genpareto(0.4).rvs(400, 1)) > 0.9
    assert inside(stats.lognorm(0.4).rvs(400, 1)) < 0.3


def test_return_levels_start_above_the_threshold():
    fit = evt.fit_gpd(stats.genpareto(0.3).rvs(1000, 1), 3)
    table = evt.return_levels(fit, claims_a_year=2)
    assert (
        table["years"].iloc[0] == 5
        and (table["lower"] < table["level"]).all()
        and (table["level"] < table["upper"]).all()
    )


def test_the_threshold_scales_with_the_currency_and_climbs_over_a_foreign_body():
    rng = np.random.default_rng(0)
    x = np.append(rng.uniform(0, 10, 1700), stats.genpareto(0.5, 10, 8).rvs(300, rng))
    choice = evt.choose_threshold(x)
    assert 9.5 < choice.threshold < 25 and choice.exceedances in choice.sensitivity["exceedances"].to_numpy()
    assert evt.choose_threshold(x * 1e6).threshold == pytest.approx(choice.threshold * 1e6)


def test_a_pure_gpd_keeps_many_claims():
    assert evt.choose_threshold(stats.genpareto(0.5).rvs(2000, 5)).exceedances > 400


def test_the_danish_threshold_gives_a_shape_in_the_published_range():
    x = column("danish_fire.csv", "Loss")
    assert 0.49 < evt.fit_gpd(x, evt.choose_threshold(x).threshold).shape < 0.72  # McNeil (1997)


@pytest.mark.parametrize("x", [[1.0] * 50, [1.0, 2.0] * 30, list(range(1, 10))])
def test_no_threshold_is_chosen_from_too_little(x):
    with pytest.raises(evt.FitError):
        evt.choose_threshold(x)


def test_a_chance_cluster_at_the_very_top_does_not_take_the_threshold_there():
    claims = np.random.default_rng(7).exponential(1e3, 60_000)  # the top 33 alone look bounded
    assert evt.choose_threshold(claims).exceedances > 5000


def test_the_threshold_starts_above_a_join_among_the_largest_claims():
    body = evt.Lognormal(0, 1)
    start = body.isf(0.05)
    law = evt.Spliced(body, evt.GPD(0.5, 2 * 0.05 / body.pdf(start), start), 0.05)
    thresholds = np.array([evt.choose_threshold(law.rvs(5000, seed)).threshold for seed in range(20)])
    assert ((thresholds > 0.95 * start) & (thresholds < 2 * start)).mean() >= 0.85


def test_a_heavy_tail_is_given_no_end_by_chance():
    """The listing was drawn from a GPD of shape 0.4; its five largest claims happen to lie between 31 and 35."""
    x = pd.read_csv(shared("inputs/answers/chance_endpoint.csv"))["amount"]
    assert evt.fit_gpd(x, evt.choose_threshold(x).threshold).shape == pytest.approx(0.4, abs=0.06)


def test_a_tail_that_truly_ends_is_still_seen_to():
    x = evt.GPD(0.4).rvs(6000, 1)
    x = x[x < 6]
    assert evt.fit_gpd(x, evt.choose_threshold(x).threshold, warn=False).shape < 0
