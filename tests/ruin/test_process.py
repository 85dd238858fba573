import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import evt
from evt import CramerLundberg

EXPONENTIAL = CramerLundberg(rate=1, severity=evt.Exponential(1), premium_rate=1.1)
LOMAX = CramerLundberg(rate=1, severity=evt.Lomax(shape=2, scale=1), premium_rate=1.1)


@pytest.mark.parametrize(
    ("severity", "premium", "ruin", "rounding"),
    [
        (
            evt.Lomax(2, 1),
            1.1,
            {10: 0.62712795, 100: 0.16485914, 1000: 0.01134434},
            5e-9,
        ),  # Laplace inversion at 30 digits
        (evt.Lomax(2, 1), 2, {10: 0.10252294, 100: 0.01062986, 1000: 0.00101093}, 5e-9),
        (evt.Lognormal(-1.62, 1.8), 1.1, {100: 0.343954, 1000: 0.010992}, 5e-7),  # FFT
        (evt.Gamma(2, 1), 3, {0: 0.6666667, 5: 0.2199453, 10: 0.068818, 20: 0.0067354}, 5e-8),  # R actuar 3.3-2
        (evt.Empirical([1]), 3, {3: 0.00178234}, 5e-9),  # the exact sum
        (evt.Empirical([1, 1e6], [1 - 1e-6, 1e-6]), 3, {3: 0.50089}, 5e-7),
    ],
)
def test_ultimate_ruin_lies_in_a_narrow_bracket(severity, premium, ruin, rounding):
    for capital, expected in ruin.items():
        found = CramerLundberg(1, severity, premium).ruin_probability(capital)
        assert found.lower - rounding <= expected <= found.upper + rounding and found.kind in ("exact", "guaranteed")
        assert found.upper - found.lower <= 1e-3 * expected and found.value == pytest.approx(
            expected, rel=1e-5, abs=rounding
        )


@pytest.mark.parametrize(
    ("capital", "horizon", "expected"),
    [(0, 1, 0.4634007), (0, 10, 0.7854268), (5, 10, 0.1905668), (10, 10, 0.031903), (10, 100, 0.2605307)],
)
def test_finite_ruin_agrees_with_the_exact_integral(capital, horizon, expected):
    found = EXPONENTIAL.ruin_probability(capital, horizon)
    assert found.lower <= expected <= found.upper < found.lower + 1e-5 and found.kind == "numerical"


def test_mixed_exponential_claims_have_gerbers_closed_form():
    process = CramerLundberg(3, evt.Mixture([evt.Exponential(1 / 3), evt.Exponential(1 / 7)], [1, 1]), 1)
    assert process.ruin_probability(0.5).value == pytest.approx((24 * math.exp(-0.5) + math.exp(-3)) / 35, rel=1e-12)
    assert process.adjustment_coefficient() == pytest.approx(1)


def test_tiny_light_tailed_probabilities_keep_their_bracket():
    found = CramerLundberg(1, evt.Weibull(1, 1), 2).ruin_probability(100, tolerance=0.01)
    assert found.lower <= 0.5 * math.exp(-50) <= found.upper < 1.02 * found.lower


def test_light_tailed_approximations_are_exact_for_exponential_claims():
    exact = math.exp(-150 / 11) / 1.1
    assert (EXPONENTIAL.adjustment_coefficient(), EXPONENTIAL.cramer_approximation(150)) == pytest.approx(
        (1 / 11, exact)
    )
    rare = EXPONENTIAL.rare_ruin(150, 5000)
    assert rare.lower <= exact <= rare.upper and rare.standard_error < 0.01 * exact
    assert EXPONENTIAL.required_capital(exact) == pytest.approx(150, rel=1e-4)


def test_the_rare_event_estimator_reaches_one_percent_at_1e_7():
    far, near = LOMAX.rare_ruin(1e8, replications=100_000), LOMAX.rare_ruin(1000)
    assert far.standard_error < 0.01 * far.value and far.value == pytest.approx(10 / (1 + 1e8), rel=1e-3)
    assert near.lower <= 0.01134434 <= near.upper and "statistical" in near.note
    assert LOMAX.subexponential_approximation(1e8) == pytest.approx(10 / (1 + 1e8))


def test_the_capital_for_a_target_inverts_ruin():
    assert LOMAX.required_capital(0.01134434) == pytest.approx(1000, rel=1e-4)
    assert EXPONENTIAL.required_capital(0.031903, horizon=10) == pytest.approx(10, rel=1e-4)


@pytest.mark.parametrize(
    ("severity", "premium"), [(evt.Lomax(0.8, 1), 2), (evt.Empirical([1]), 1.1), (evt.Exponential(1), 0.5)]
)
def test_paths_agree_with_the_transform_even_without_a_profit_or_a_mean(severity, premium):
    process = CramerLundberg(1, severity, premium)
    simulated = process.simulate(3, 5, paths=100_000, rng=3).probability
    assert simulated.lower <= process.ruin_probability(3, 5).value <= simulated.upper


def test_year_end_ruin_agrees_with_plain_simulation():
    rng = np.random.default_rng(0)
    capital = 4 + np.cumsum(1.1 - rng.gamma(rng.poisson(1, (400_000, 6))), axis=1)
    assert EXPONENTIAL.ruin_probability(4, 6, basis="year_end").value == pytest.approx(
        (capital < 0).any(axis=1).mean(), abs=0.002
    )
    needed = EXPONENTIAL.required_capital(0.05, 6, basis="year_end")
    assert needed == pytest.approx(np.quantile(4 - capital.min(axis=1), 0.95), rel=0.01)


def test_the_deficit_after_an_exponential_claim_is_exponential():
    ruins = EXPONENTIAL.simulate(2, 20, paths=5000)
    assert stats.kstest(ruins.deficits, "expon").pvalue > 0.01 and ruins.times.max() <= 20


def test_a_sample_path_earns_its_premium_and_stops_at_ruin():
    for _, path in EXPONENTIAL.sample_paths(1, 30, paths=6).groupby("path"):
        rising = path["time"].diff() > 0
        assert path["capital"].diff()[rising].to_numpy() == pytest.approx(1.1 * path["time"].diff()[rising].to_numpy())
        assert (path["capital"].iloc[:-1] >= 0).all() and (path["capital"].iloc[-1] < 0 or path["time"].iloc[-1] == 30)


def test_what_does_not_exist_is_said():
    with pytest.raises(evt.NotApplicableError, match="once each claim is capped"):
        LOMAX.adjustment_coefficient()
    assert LOMAX.net(priority=20, reinsurer_loading=0.2).adjustment_coefficient() > 0
    for process, cause in (
        (CramerLundberg(1, evt.Exponential(1), 1), "no net profit"),
        (CramerLundberg(1, evt.Lomax(1, 1), 9), "no mean"),
    ):
        assert process.ruin_probability(50).value == 1 and cause in process.ruin_probability(50).note
        assert process.required_capital(0.01) == math.inf and process.ruin_probability(50, 2).value < 0.1


def test_real_scale():
    small, large = (
        CramerLundberg(1e5, evt.Lognormal(math.log(unit), 2), 1.02e5 * unit * math.exp(2)) for unit in (1, 1e5)
    )
    for horizon in (None, 1):
        found = large.ruin_probability(3e9, horizon)
        assert (
            found.value == pytest.approx(small.ruin_probability(3e4, horizon).value, rel=1e-4)
            and found.upper < 1.001 * found.lower
        )


LIGHT = st.sampled_from(
    [evt.Gamma(0.6, 2), evt.Weibull(1.5, 1), evt.Uniform(0, 2), evt.Retained(evt.Lomax(1.2, 1), 0.5, 4)]
)


@settings(max_examples=12)
@given(
    LIGHT | st.just(evt.Lognormal(0, 1)) | st.just(stats.fisk(2.5)),
    st.floats(0.05, 1),
    st.floats(0, 15),
    st.integers(1, 5),
)
def test_ruin_is_ordered(severity, loading, capital, horizon):
    process = CramerLundberg(2, severity, 2 * (1 + loading) * severity.mean())
    now, ultimate = process.ruin_probability(capital, horizon), process.ruin_probability(capital, tolerance=0.01)
    assert (
        process.ruin_probability(capital, horizon, basis="year_end").lower <= now.upper and now.lower <= ultimate.upper
    )
    assert process.ruin_probability(capital + 1, horizon).lower <= now.upper
    assert now.lower <= process.ruin_probability(capital, horizon + 1).upper
    assert process.ruin_curve(capital + 1, 500)["upper"].diff().max() <= 0
    if not process.severity.heavy:
        assert process.ruin_curve(capital + 1, 2000)["lower"].iloc[-1] <= process.lundberg_bound(capital + 1)


def test_a_thin_loading_still_has_a_capital():
    process = CramerLundberg(1, evt.Weibull(1, 1), 1.001)
    assert process.required_capital(0.005) == pytest.approx(1001 * math.log(200 / 1.001), rel=1e-4)


def test_whole_claims_that_leave_exactly_nothing_do_not_ruin():
    process, first = CramerLundberg(10, evt.Empirical([1]), 11), np.arange(13)
    survives = stats.poisson(10).pmf(first) @ stats.poisson(10).cdf(23 - first)
    assert process.ruin_probability(1, 2, basis="year_end").value == pytest.approx(1 - survives, abs=1e-8)
    assert process.ruin_probability(1, 0.05).value == pytest.approx(stats.poisson(0.5).sf(1), abs=1e-8)
