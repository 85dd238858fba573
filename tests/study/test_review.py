"""The figures that a reviewing actuary checks: the bridge, the quoted covers and the gross-to-net account."""

import numpy as np
import pytest
from scipy import stats

import evt
from evt.projection.bridge import STEPS
from tests.support import GPD_CLAIMS, NO_APPETITE, listing, saved, stated

LAYER = {"type": "per_risk_xl", "priority": 2e4, "limit": 8e4, "premium": 5e4}


def run(folder, claims, **settings):
    given = {
        "company": {"capital": 1e6, "premium": 1e6},
        "claims.inflation": 0.04,
        "model": {"threshold": 1e4, "stress": [], "maximum_loss": 1e6},
        "programmes": [{"name": "Offer", "treaties": [LAYER]}],
        "decision.sensitivity": False,
        "appetite": NO_APPETITE,
    }
    return evt.run(evt.load_study(saved(claims, folder), given | settings))


def test_the_bridge_goes_from_the_burning_cost_through_the_fitted_gpd_to_the_projection(tmp_path):
    claims = listing(900)
    found = run(tmp_path, claims).to_dict()
    (layer, year), tail = found["bridge"], found["tail"]
    as_if = claims["amount"] * 1.04 ** (2024 - claims["date"].dt.year)
    assert layer["burning_cost"] == pytest.approx((as_if - 2e4).clip(0, 8e4).sum() / 6)
    assert year["burning_cost"] == pytest.approx(as_if.sum() / 6)
    law = stats.genpareto(tail["shape"], 1e4, tail["scale"])
    by_gpd = (as_if > 1e4).sum() / 6 * (law.expect(lambda x: x - 2e4, lb=2e4, ub=1e5) + 8e4 * law.sf(1e5))
    assert layer["burning_cost"] + layer["fitted_tail"] == pytest.approx(by_gpd, rel=0.005)
    for row, projected in ((layer, found["quoted"][0]["modelled_cost"]), (year, found["projection"]["mean"])):
        assert row["burning_cost"] + sum(row[step] for step in STEPS) == pytest.approx(projected)


def test_a_quoted_layer_has_its_rates_and_the_interval_of_a_bootstrap(tmp_path):
    claims = listing(900)
    (quoted,) = run(tmp_path, claims, **{"model.trend": False, "model.frequency": "poisson"}).to_dict()["quoted"]
    assert (quoted["programme"], quoted["rate"], quoted["rate_on_line"]) == ("Offer", 0.05, 0.625)
    assert quoted["reinsurer_loss_ratio"] == pytest.approx(quoted["modelled_cost"] / 5e4)
    assert quoted["exhausts"] is None  # it is reinstated without limit
    # With some 100 claims in the layer, the spread of their resampled cost is close to that of the fit.
    paid = (claims["amount"] * 1.04 ** (2024 - claims["date"].dt.year) - 2e4).clip(0, 8e4).to_numpy()
    resampled = np.random.default_rng(1).poisson(1, (4000, len(paid))) @ paid / paid.sum()
    interval = [quoted[f"modelled_cost_{end}"] / quoted["modelled_cost"] for end in ("lower", "upper")]
    assert interval == pytest.approx(np.quantile(resampled, [0.05, 0.95]), abs=0.06)


def test_the_gross_to_net_account_is_that_of_a_plain_simulation():
    treaties = [
        {"type": "quota_share", "ceded": 0.25, "commission": 0.6},
        {"type": "per_risk_xl", "priority": 6, "premium": 3},
    ]
    study = stated(treaties, GPD_CLAIMS | {"maximum_loss": 100}, premium=70)
    result = evt.run(evt.with_settings(study, {"company.admin_expense": 0.2, "company.solvency_requirement": 30}))
    table = result.tables()["gross_to_net"].set_index("item")
    rng = np.random.default_rng(1)
    year = np.repeat(np.arange(400_000), rng.poisson(15, 400_000))
    claims = stats.genpareto(0.5, 1, 1).rvs(len(year), rng).clip(max=100)
    gross, net = np.bincount(year, claims), np.bincount(year, (0.75 * claims).clip(max=6))
    results = 70 - 14 - (17.5 + 3) + 10.5 - net
    expected = np.array([results.mean(), *np.quantile(results, [0.1, 0.05, 0.005])])
    assert table.loc[["premium", "expenses", "ceded_premium", "commission"], "mean"].tolist() == [70, 14, 20.5, 10.5]
    assert table.loc["claims"].tolist() == pytest.approx([gross.mean(), *np.quantile(gross, [0.9, 0.95, 0.995])], 0.01)
    assert table.loc["result"].tolist() == pytest.approx(expected, abs=0.2)
    assert table.loc["combined_ratio"].tolist() == pytest.approx(1 - expected / 49.5, abs=0.004)
    assert table.loc["solvency_ratio"].tolist() == pytest.approx((45 + expected) / 30, abs=0.007)


def test_the_threshold_in_use_is_a_row_of_its_table(tmp_path):
    result = run(tmp_path, listing(), **{"model.threshold": 7777})
    assert 7777 in result.tables()["thresholds"]["threshold"].tolist()


def test_safe_is_about_ruin_alone(tmp_path):
    gross = run(tmp_path, listing(), appetite={"one_risk": 0.03}, company={"capital": 2e6, "premium": 1e6}).to_dict()[
        "candidates"
    ][0]
    assert gross["ruin_probability_upper"] < 0.005 and gross["safe"] and not gross["feasible"]
