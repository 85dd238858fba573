"""Towers on the lattice, against claims drawn one by one with no code of the engines."""

import numpy as np
import pytest
from scipy import stats

import evt
from tests.support import stated

YEARS, PREMIUM = 1_500_000, 30
MODEL = {"frequency": {"mean": 8}, "severity": {"family": "gpd", "shape": 0.45, "scale": 1, "location": 0.2}}
STORMS = {"frequency": 0.4, "claims": 6}


def net_cost(treaties, premiums, storms):
    """Each year's net claims and reinstatement premiums."""
    rng = np.random.default_rng(7)
    event_year = np.repeat(np.arange(YEARS), rng.poisson(storms and STORMS["frequency"], YEARS))
    event = np.repeat(np.arange(len(event_year)), 2 + rng.poisson(STORMS["claims"] - 2, len(event_year)))
    alone = np.repeat(np.arange(YEARS), rng.poisson(8 - (storms and STORMS["frequency"] * STORMS["claims"]), YEARS))
    year = np.append(event_year[event], alone)
    claims = stats.genpareto(0.45, 0.2, 1).rvs(len(year), rng)
    cost, kept = np.bincount(year, claims, YEARS), claims.copy()
    for treaty, premium in zip(treaties, premiums, strict=True):
        limit = treaty["limit"]
        if treaty["type"] == "per_risk_xl":
            parts = np.clip(claims - treaty["priority"], 0, limit)
            kept, asked = kept - parts, np.bincount(year, parts, YEARS)
        else:
            sums = np.bincount(event, kept[: len(event)])
            asked = np.bincount(event_year, np.clip(sums - treaty["priority"], 0, limit), YEARS)
        rates = treaty.get("reinstatements", [])
        paid = np.minimum(asked, treaty.get("aggregate_limit") or (len(rates) + 1) * limit)
        cost += sum(rate * premium * np.clip(paid / limit - n, 0, 1) for n, rate in enumerate(rates)) - paid
    return cost


@pytest.mark.parametrize("storms", [False, True])
def test_a_searched_tower_has_the_figures_of_a_plain_simulation(storms):
    treaties = [{"type": "per_risk_xl", "priority": 4, "top": "search"}]
    treaties[0] |= {} if storms else {"priority": 12, "reinstatements": [1, 1, 1]}
    treaties += [{"type": "cat_xl", "priority": 9, "top": "search", "minimum_risks": 2}] * storms
    found = evt.run(stated(treaties, MODEL | ({"events": STORMS} if storms else {}), 40, PREMIUM)).recommendation
    terms, premiums = found["terms"], [layer["premium"] for layer in found["layers"]]
    assert found["engine"] == "lattice" and terms[-1]["reinstatements"][0] == 1
    result = PREMIUM - sum(premiums) - net_cost(terms, premiums, storms)
    assert np.median(result) > 0 and found["positive_result"] == pytest.approx((result >= 0).mean(), abs=0.0015)
    assert found["required_capital"] == pytest.approx(-np.quantile(result, 0.005), rel=0.015)
    assert found["expected_result"] == pytest.approx(result.mean(), abs=4 * result.std() / YEARS**0.5)


@pytest.mark.parametrize(("reinstatements", "engine"), [([1], "simulation"), ([1] * 5, "lattice")])
def test_a_limit_that_may_run_out_is_simulated(reinstatements, engine):
    layer = {"type": "per_risk_xl", "priority": 4, "limit": 10, "reinstatements": reinstatements}
    assert evt.project(stated(model=MODEL)).evaluate([layer])["engine"].tolist() == [engine]
