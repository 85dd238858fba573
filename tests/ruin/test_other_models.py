import numpy as np
import pytest

import evt

RENEWAL = evt.SparreAndersen(evt.Gamma(2, 0.5), evt.Exponential(1), premium_rate=1.2)
BARRIERS = evt.TwoBarriers(evt.CramerLundberg(1, evt.Exponential(10), 10.2), lower=-20, upper=20)


def test_discrete_time_is_the_gamblers_ruin():
    model = evt.DiscreteTime({0: 0.7, 2: 0.3})
    assert [model.ruin_probability(u).value for u in (0, 1, 3)] == pytest.approx([0.6, 3 / 7, 27 / 343])
    assert model.ruin_probability(1, horizon=3).value == pytest.approx(0.3 + 0.7 * 0.09)


def test_renewal_arrivals():  # the closed form, and the series summed outside the project
    assert [RENEWAL.ruin_probability(u).value for u in (0, 5, 10)] == pytest.approx(
        [0.7822294, 0.2633002, 0.0886274], abs=1e-7
    )
    assert RENEWAL.ruin_time_density(5, [1, 5, 20]) == pytest.approx([0.0081681, 0.01190946, 0.0042542], abs=1e-7)
    within = RENEWAL.ruin_probability(5, 10)
    assert within.lower - 5e-7 <= 0.102397 <= within.upper + 5e-7


def test_other_renewal_claims_are_simulated_and_a_first_wait_counts():
    waits, first = evt.Gamma(2, 0.5), evt.Uniform(0, 0.2)
    simulated = evt.SparreAndersen(waits, evt.Weibull(1, 1), 1.2, first).ruin_probability(5, 10)
    formula = evt.SparreAndersen(waits, evt.Exponential(1), 1.2, first).ruin_probability(5, 10).value
    assert simulated.kind == "statistical" and simulated.lower <= formula <= simulated.upper and formula > 0.13


def test_two_barriers():  # closed form
    assert BARRIERS.upper_first().value == pytest.approx(0.612532, abs=1e-6)
    assert BARRIERS.premium_for(0.612532) == pytest.approx(10.2, rel=1e-5)


def test_two_barriers_without_a_profit():
    found = evt.TwoBarriers(evt.CramerLundberg(1, evt.Exponential(1), 0.8), -2, 3).upper_first()
    assert found.lower <= (1 - 1.25 * np.exp(0.5)) / (1 - 1.25 * np.exp(1.25)) <= found.upper < found.lower + 1e-4


def test_the_time_to_the_lower_barrier_has_an_exponential_tail():
    exits = BARRIERS.times_to_lower(4000)
    low, high = exits.tail.shape_interval(0.99)
    assert len(exits.times) == 4000 and exits.tail.exceedances == 200 and low < 0 < high


def test_several_lines_keep_their_dependence():
    claims = np.array([1.0, 2.0, 6.0])
    outcome = evt.SeveralLines(2, np.column_stack([claims, 2 * claims]), [7, 14]).simulate([5, 10], horizon=3)
    alone = evt.CramerLundberg(2, evt.Empirical(claims), 7).ruin_probability(5, 3).value
    assert (
        outcome.any_line == outcome.all_lines == outcome.total and outcome.total.lower <= alone <= outcome.total.upper
    )
    dividend = outcome.chance_of_at_least([8, 16])
    assert dividend.lower <= evt.Compound(evt.Poisson(6), evt.Empirical(claims)).cdf(18) <= dividend.upper
    apart = evt.SeveralLines(2, [[6, 0], [0, 6]], [7, 7]).simulate([5, 5], horizon=3)
    assert apart.all_lines.value == pytest.approx(apart.by_line["0"].value * apart.by_line["1"].value, abs=0.015)
