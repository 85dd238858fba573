"""The tables are those of Vazquez Ortega (UAM, 2023), recomputed."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evt
from evt import CramerLundberg, Gamma, stability

NEAR = st.floats(0.9, 1.1)


def ruin_gap(one, other, most=60):
    return (one.ruin_curve(most, 30_000)["value"] - other.ruin_curve(most, 30_000)["value"]).abs()


@pytest.mark.parametrize(
    ("premium", "e", "distance", "bound", "plain_bound"),
    [(3, 0.5, 0.293071, 0.4, 0.666667), (3, 0.1, 0.090756, 0.153846, 0.181818), (3, 0.01, 0.010386, 0.019417, 0.019802),
     (10, 0.2, 0.034476, 0.04, 0.041667), (100, 0.01, 0.000198, 0.000202, 0.000202)],
)  # fmt: skip
def test_gamma_claims(premium, e, distance, bound, plain_bound):
    one, other = (CramerLundberg(1, Gamma(2, 1 / rate), premium) for rate in (1, 1 + e))
    assert (stability.ruin_bound(one, other), ruin_gap(one, other, 10).max()) == pytest.approx(
        (bound, distance), abs=2e-5
    )
    assert stability.kantorovich(one.severity, other.severity) / (premium - 2) == pytest.approx(plain_bound, abs=1e-6)


@pytest.mark.parametrize(("e", "bound"), [(0.01, 0.009479), (0.1, 0.093072)])
def test_total_claims(e, bound):
    laws = Gamma(4, 1), Gamma(4 + e, 1 / (1 + e / 4))
    assert stability.total_claims_bound(*laws) == pytest.approx(bound, abs=1e-6)
    x = np.linspace(0, 60, 500)
    assert np.abs(np.subtract(*(evt.Compound(evt.Poisson(3), law).cdf(x) for law in laws))).max() < bound


def test_two_lines():
    true, near = [Gamma(5.01, 1 / 1.002), Gamma(4.01, 1 / 1.0025)], [Gamma(5, 1), Gamma(4, 1)]
    assert (stability.smoothness(near[1])[2], *stability.total_variation(true, near)) == pytest.approx(
        (0.37508, 0.00172092, 0.0950752), rel=1e-5
    )
    assert stability.capital_bound(true, near) / 2 == pytest.approx(0.0534912, rel=1e-5)


def test_different_arrivals_add_to_the_bound_on_capital():
    claims, waits = (Gamma(4.001, 4 / 4.001), Gamma(4, 1)), (Gamma(6.0001, 6 / 6.0001), Gamma(6, 1))
    assert (
        stability.capital_bound(*claims, waits=waits, horizon=10)
        > stability.capital_bound(*claims)
        > stability.total_variation(*claims)[0]
    )


@settings(max_examples=10)
@given(NEAR, NEAR, NEAR | st.just(1.0))
def test_the_ruin_bounds_are_at_least_the_true_distance(shape, scale, rate):
    one, other = CramerLundberg(1, Gamma(2, 1), 3.5), CramerLundberg(rate, Gamma(2 * shape, scale), 3.5)
    gap, a = ruin_gap(one, other), 0.5 * min(one.adjustment_coefficient(), other.adjustment_coefficient())
    assert gap.max() <= stability.ruin_bound(one, other) + 1e-9
    assert (gap * np.exp(a * gap.index)).max() <= stability.weighted_ruin_bound(one, other, a) + 1e-9
    heavy = CramerLundberg(rate, evt.Lomax(3 * shape, 3 * scale), 3.5)
    assert ruin_gap(one, heavy).max() <= stability.ruin_bound(one, heavy)


@given(st.floats(0.05, 0.25), st.floats(0.05, 0.25))
def test_the_discrete_bound_is_at_least_the_true_distance(p, q):
    one, other = evt.DiscreteTime({0: 1 - p, 3: p}), evt.DiscreteTime({0: 0.8 - q, 1: 0.2, 2: q})
    gaps = [abs(one.ruin_probability(u).value - other.ruin_probability(u).value) for u in range(20)]
    assert max(gaps) <= stability.discrete_bound(one, other) + 1e-12


@settings(max_examples=6)
@given(NEAR, NEAR)
def test_the_ruin_time_bound_is_at_least_the_true_distance(shape, mean):
    one, other = (evt.SparreAndersen(Gamma(2 * k, 0.5), evt.Exponential(m), 1.3) for k, m in ((1, 1), (shape, mean)))
    t = np.linspace(0.05, 10, 100)
    assert np.abs(one.ruin_time_density(1, t) - other.ruin_time_density(1, t)).max() <= stability.ruin_time_bound(
        one, other, 1
    )


def test_the_empirical_bounds_and_the_sample_size():
    law = evt.Exponential(1)
    assert stability.empirical_bound(law, 100) == pytest.approx((1 + 2 * 6**0.5) / 10)
    assert np.mean(
        [stability.kantorovich(law, evt.Empirical(law.rvs(100, seed))) for seed in range(10)]
    ) < stability.empirical_bound(law, 100)
    assert stability.sample_size(CramerLundberg(1, law, 2), 0.1) == 3480
    assert stability.empirical_waits_bound(evt.Uniform(0, 2), 100) == pytest.approx((1 + 8 / 6) / 10, rel=1e-6)


@pytest.mark.parametrize(
    ("bound", "condition"),
    [
        (lambda: stability.ruin_bound(*(CramerLundberg(1, Gamma(k, 1), 2.5) for k in (2, 3))), "net profit"),
        (
            lambda: stability.weighted_ruin_bound(*[CramerLundberg(1, Gamma(2, 1), 3)] * 2, a=5),
            "adjustment coefficients",
        ),
        (lambda: stability.total_claims_bound(Gamma(4, 1), Gamma(5, 1)), "equal mean"),
        (lambda: stability.total_claims_bound(evt.Exponential(4), Gamma(4, 1)), "bounded slope"),
        (lambda: stability.capital_bound(Gamma(8, 0.5), Gamma(4, 1)), "mu of the claims"),
        (lambda: stability.empirical_bound(evt.Lomax(2.5), 100), "finite moment"),
    ],
)
def test_a_bound_whose_condition_fails_is_refused(bound, condition):
    with pytest.raises(evt.NotApplicableError, match=condition):
        bound()
