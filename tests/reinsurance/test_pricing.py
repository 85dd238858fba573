import math

import pytest
from scipy import integrate, stats

import evt
from tests.support import GPD_CLAIMS, codes, stated

LIGHT = {"frequency": {"mean": 10}, "severity": {"family": "exponential", "mean": 2}}
NO_MEAN = {"frequency": {"mean": 1}, "severity": {"family": "gpd", "shape": 1.2, "scale": 1}}


def priced(treaty, model=LIGHT, **company):
    found = evt.run(stated([treaty], model, **company)).to_dict()
    return found["candidates"][1] | {"found": found}


@pytest.mark.parametrize(
    ("deductible", "reinstatements", "premium"),
    [(0, [], 27.8476), (0, [0], 31.936), (0, [1], 24.9798), (100, [1, 1], 4.31935)],
)
def test_layer_premiums(deductible, reinstatements, premium):  # FFT at step 0.02; the last agrees with GEMAct
    model = {
        "frequency": {"mean": 0.5},
        "severity": {"family": "pareto", "shape": 1.2, "scale": 100},
        "simulated_years": 5000,
    }
    layer = {
        "type": "per_risk_xl",
        "priority": 100,
        "limit": 100,
        "loading": 0,
        "aggregate_deductible": deductible,
        "reinstatements": reinstatements,
    }
    assert priced(layer, model, premium=500)["reinsurance_premium"] == pytest.approx(premium, rel=1e-4)


MEAN, SD = 20 * math.exp(-2), math.sqrt(80 * math.exp(-2))  # of unlimited xs 4 on the light claims


@pytest.mark.parametrize(
    ("terms", "premium"),
    [
        ({}, 1.4 * MEAN + 0.1 * SD),
        ({"loading": 0.2}, 1.2 * MEAN),
        ({"sd_loading": 0.3, "placed": 0.5}, (MEAN + 0.3 * SD) / 2),
        ({"limit": 100, "minimum_rate_on_line": 0.05}, 5),
        ({"premium": 7, "loading": 0.2}, 7),
        ({"quotes": [[2, 9], [6, 4]]}, 6),
    ],
)
def test_the_price_of_a_layer(terms, premium):
    candidate = priced({"type": "per_risk_xl", "priority": 4, **terms})
    assert candidate["reinsurance_premium"] == pytest.approx(premium, rel=1e-5)
    assert any("no price given" in line for line in candidate["found"]["assumptions"]) == (not terms)


def test_a_stop_loss_costs_its_integral():
    expected = integrate.quad(stats.ncx2(1e-9, 20).sf, 25, 40)[0]  # the total of the light claims
    assert priced({"type": "stop_loss", "priority": 25, "limit": 15, "loading": 0})[
        "reinsurance_premium"
    ] == pytest.approx(expected, rel=1e-4)


def test_a_search_finds_no_free_money_in_a_quota_share():
    quota = {"type": "quota_share", "ceded": 0.5}
    lowered, given = priced(quota, premium=16), priced(quota | {"commission": 0.1}, premium=16)
    assert (lowered["commission"], lowered["expected_result"]) == pytest.approx((-2.4, -4.4), rel=1e-6)  # 5% of 8
    assert given["commission"] == pytest.approx(0.8) and "reinsurer_loses" in codes(given["found"]["warnings"])


def test_a_sliding_commission_is_averaged_over_the_loss_ratio():
    candidate = priced({"type": "quota_share", "ceded": 0.5, "commission": [[0.5, 0.3], [0.8, 0.15]]}, premium=30)
    rate = 0.3 - 0.5 * integrate.quad(stats.ncx2(1e-9, 20).sf, 15, 24)[0] / 30
    assert candidate["commission"] == pytest.approx(15 * rate, rel=0.005)
    assert candidate["expected_result"] == pytest.approx(15 - 10 + candidate["commission"], rel=1e-5)


def test_a_tail_without_a_mean_prices_a_limited_layer_and_refuses_an_unlimited_one():
    layer = priced({"type": "per_risk_xl", "priority": 0, "limit": 10, "loading": 0}, NO_MEAN)
    assert layer["reinsurance_premium"] == pytest.approx(2.6670, abs=1e-4) and layer["net_mean"] is None
    assert layer["found"]["projection"]["mean"] is None and "projection_no_mean" in codes(layer["found"]["warnings"])
    for treaty in (
        {"type": "per_risk_xl", "priority": 5},
        {"type": "largest_claims", "count": 1},
        {"type": "stop_loss", "priority": 5},
    ):
        with pytest.raises(evt.InputError, match=r"top or a limit, or set model\.maximum_loss"):
            priced(treaty, NO_MEAN)


def test_a_stated_sd_loading_needs_a_variance():
    with pytest.raises(evt.InputError, match="without a variance"):
        priced({"type": "per_risk_xl", "priority": 5, "sd_loading": 0.1}, GPD_CLAIMS)
