import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import evt
from evt.projection.fitting.draws import Draws
from evt.retention.one_line import ruin_under
from evt.study import pipeline
from tests.support import GPD_CLAIMS, as_json, codes, listing, saved, stated

LAYERS = [{"type": "per_risk_xl", "priority": [5, 10, 20, 30, 40], "loading": 0.6}]
STUDY = """
[model]
frequency = { family = "poisson", mean = 15 }
severity = { family = "gpd", shape = 0.5, scale = 1, location = 1 }
[company]
capital = 45
premium = 56.25
[[programmes]]
name = "XL"
treaties = [{ type = "per_risk_xl", priority = [5, 10, 20, 30, 40], loading = 0.6 }]
"""
# FFT at step 0.005, computed outside the project
KEYS = ("retention", "net_mean", "reinsurance_premium", "expected_result", "required_capital", "value")
CASES = [
    (5, 35.0, 16.0, 5.25, 24.71, 2.779), (10, 39.54545, 8.72727, 7.97727, 31.39, 4.838),
    (20, 42.14286, 4.57143, 9.53571, 40.5, 5.485),
    (30, 43.06452, 3.09677, 10.08871, 47.3, 5.358), (40, 43.53659, 2.34146, 10.37195, 53.02, 5.07),
]  # fmt: skip
RUIN = [0.000497, 0.002936, 0.006238, 0.009661]


def recommended(study):
    return evt.run(study).recommendation


def test_the_reference_decision_through_a_study_file(tmp_path):
    (tmp_path / "case.toml").write_text(f"appetite = {{ one_risk = false }}\n{STUDY}")
    runs = {
        capital: as_json("run", tmp_path / "case.toml", "--capital", capital, "--no-report", "--out", tmp_path / "out")
        for capital in (45, 35, 20)
    }
    gross, *layers = runs[45]["candidates"]
    assert np.array([[each[key] for key in KEYS] for each in layers]) == pytest.approx(np.array(CASES), rel=1e-3)
    assert [each["ruin_probability"] for each in layers[1:]] == pytest.approx(RUIN, rel=0.01)
    assert (gross["programme"], gross["retention"], gross["net_mean"]) == ("gross", None, pytest.approx(45, rel=1e-6))
    assert [run["recommendation"].get("retention", run["recommendation"]["status"]) for run in runs.values()] == [
        20,
        10,
        "infeasible",
    ]
    assert [run["recommendation"]["binding"] for run in runs.values()] == ["none", "ruin", "ruin"]


def test_simulation_reaches_the_same_decision():
    found = recommended(stated(LAYERS, GPD_CLAIMS | {"engine": "simulation"}))
    assert found["retention"] == 20 and found["ruin_probability"] == pytest.approx(
        0.002936, abs=4 * found["ruin_probability_error"]
    )


def test_the_extra_capital_or_premium_would_do():
    short = recommended(stated(LAYERS, capital=20))
    assert (short["nearest"]["retention"], short["extra_capital"], short["extra_premium"]) == pytest.approx(
        (5, 4.71, 4.71), rel=0.005
    )
    assert recommended(stated(LAYERS, capital=20, premium=56.25 + short["extra_premium"]))["retention"] == 5


def test_the_highest_adjustment_coefficient():  # root finding on closed forms
    model = {"frequency": {"mean": 1}, "severity": {"family": "exponential", "mean": 1}}
    for treaty, term, best, coefficient in (
        ("quota_share", "ceded", 1 - 0.644168, 0.104779),
        ("per_risk_xl", "priority", 0.851319, 0.164171),
    ):
        terms = {"type": treaty, term: [best - 0.002, best, best + 0.002], "loading": 0.15}
        found = recommended(stated([terms], model, 100, 1.1, objective="adjustment_coefficient"))
        assert (found["terms"][0][term], found["merit"]) == pytest.approx((best, coefficient), abs=2e-6)


@pytest.mark.parametrize("objective", ["var", "cte"])
def test_cai_and_tans_stop_loss(objective):
    # A geometric number of small exponential claims makes the year's total exponential with mean 1,000.
    model = {
        "frequency": {"family": "negative_binomial", "mean": 1e6, "variance": 1e12 + 1e6},
        "severity": {"family": "exponential", "mean": 1e-3},
    }
    terms = {"type": "stop_loss", "priority": [170, 182.32, 195], "loading": 0.2}
    found = recommended(stated([terms], model, 1e4, 1500, objective=objective))
    assert (found["terms"][0]["priority"], -found["merit"]) == pytest.approx((182.32, 1182.32), abs=0.02)


@pytest.mark.parametrize(
    ("settings", "retention"),
    [
        ({"objective": "expected_result"}, 20), ({"objective": "ruin_probability"}, 5),
        ({"objective": "positive_result"}, 20),
        ({"objective": "variance", "minimum_result": 7}, 10),
        ({"rules": {"retention_to_capital": 0.25, "binding": ["retention_to_capital"]}}, 10),
        ({"cost_of_capital": 0.3}, 10),
    ],
)  # fmt: skip
def test_other_objectives_and_binding_rules(settings, retention):
    assert recommended(stated(LAYERS, **settings))["retention"] == retention


@pytest.mark.parametrize(("basis", "horizon"), [("ultimate", 1), ("continuous", 3), ("year_end", 3)])
def test_the_three_ruin_bases(basis, horizon):
    model = {"frequency": {"mean": 1}, "severity": {"family": "exponential", "mean": 2}}
    found = evt.run(
        stated([{"type": "quota_share", "ceded": 0.5}], model, 10, 2.2, ruin_basis=basis, horizon=horizon)
    ).to_dict()["candidates"][1]
    process = evt.CramerLundberg(1, evt.Exponential(1), 1.1)

    def ruin(capital):
        return (
            math.exp(-capital / 11) / 1.1
            if basis == "ultimate"
            else process.ruin_probability(capital, horizon, basis=basis).value
        )

    assert found["ruin_probability"] == pytest.approx(ruin(10), rel=0.005)
    assert found["required_capital"] == pytest.approx(
        optimize.brentq(lambda u: ruin(u) - 0.005, 1, 100, xtol=1e-3), rel=0.002
    )


def test_yearly_terms_need_the_year_end_basis():
    with pytest.raises(evt.InputError, match="year_end"):
        evt.run(stated([{"type": "stop_loss", "priority": 60}], ruin_basis="ultimate"))


def test_the_recommendation_can_be_made_to_hold_under_a_stress():
    model = GPD_CLAIMS | {"stress": [{"name": "busy", "frequency": {"mean": 18}}]}
    found = recommended(stated(LAYERS, model, hold_under="busy"))
    assert (found["retention"], found["binding"], found["best_fit"]["retention"]) == (10, "stress", 20)


def test_the_end_of_a_range_is_said():
    assert "at_high_end" in codes(evt.run(stated([LAYERS[0] | {"priority": [3, 5, 10]}])).to_dict()["warnings"])


def test_a_default_stop_loss_is_shown_and_never_recommended():
    found = evt.run(stated()).to_dict()
    best = max(found["candidates"], key=lambda each: each["value"])
    assert best["terms"][0]["type"] == "stop_loss" and found["recommendation"]["terms"][0]["type"] != "stop_loss"
    assert found["recommendation"]["prices_assumed"]


def test_a_search_too_large_is_refused_before_any_file_is_read():
    treaties = [{"type": kind, "priority": list(range(1, 101))} for kind in ("per_risk_xl", "stop_loss")]
    with pytest.raises(evt.InputError, match="Shorten the lists"):
        evt.run(evt.with_settings(stated(treaties), {"claims.file": "absent.csv"}))


def from_listing(folder, unit=1, count=300, **settings):
    frame = listing(count, years=count // 50)
    company = {"capital": 4e5 * unit, "premium": 5.6e5 * unit}
    base = {
        "company": company,
        "model.stress": [],
        "programmes": [{"treaties": [{"type": "per_risk_xl", "priority": "search"}]}],
    }
    return pipeline.recommend(
        evt.load_study(saved(frame.assign(amount=frame["amount"] * unit), folder), base | settings)
    ).decision


def highest_feasible(decision):
    return max((each.retention for each in decision.candidates if each.feasible), default=0)


def test_more_capital_never_lowers_the_highest_feasible_retention(tmp_path):
    retentions = [
        highest_feasible(from_listing(tmp_path, **{"company.capital": capital}))
        for capital in (1e5, 2e5, 3e5, 5e5, 9e5)
    ]
    assert retentions == sorted(retentions) and retentions[0] < retentions[-1]


@pytest.mark.parametrize("unit", [1e-3, 1e6])
def test_scaling_the_money_scales_the_recommendation(tmp_path, unit):
    one, other = (from_listing(tmp_path, each).recommended for each in (1, unit))
    assert (other.retention / unit, other.value / unit, other.ruin_probability_upper) == pytest.approx(
        (one.retention, one.value, one.ruin_probability_upper), rel=1e-3
    )


def test_uncertainty_lowers_the_retention_and_fades_with_data(tmp_path):
    adverse, naive, long = (
        from_listing(tmp_path),
        from_listing(tmp_path, **{"decision.confidence": False}),
        from_listing(tmp_path, count=5000),
    )
    assert (
        highest_feasible(adverse) < highest_feasible(naive)
        and adverse.best_fit.retention == naive.recommended.retention
    )
    assert (
        1
        < long.gross.ruin_probability_upper / long.gross.ruin_probability
        < adverse.gross.ruin_probability_upper / adverse.gross.ruin_probability
    )


def test_the_upper_probability_is_the_quantile_over_the_draws(tmp_path):
    """The few prudent models stand for a nested calculation; here it is done in full."""
    settings = {
        "company": {"capital": 3e5, "premium": 5.6e5},
        "programmes": [{"treaties": [{"type": "per_risk_xl", "priority": [2e4, 2e5]}]}],
    }
    found = pipeline.recommend(evt.load_study(saved(listing(), tmp_path), settings))
    draws, priced = (
        Draws.of(found.lines[0].projection.fit, 600, np.random.default_rng(9), adverse=True),
        [each.priced for each in found.decision.candidates],
    )
    ruin = np.array([ruin_under(found.account, priced, draws.model(np.array([row]))) for row in range(600)])
    assert (ruin <= [each.ruin_probability_upper for each in found.decision.candidates]).mean(axis=0) == pytest.approx(
        0.9, abs=0.04
    )


def test_the_most_one_risk_can_cost_and_the_adverse_scenarios(tmp_path):
    policies = saved(pd.DataFrame({"Sum insured": [1000.0, 100.0, 10.0], "Premium": [20, 5, 1]}), tmp_path)
    treaties = [{"type": "surplus", "line": 50, "lines": 9}, {"type": "quota_share", "ceded": 0.2}]
    decision = {
        "adverse": {"risks": 2},
        "ruin_probability": 0.2,
        "cost_of_capital": 1,
        "objective": "ruin_probability",
        "sensitivity": False,
    }
    study = evt.Study(
        policies={"file": policies},
        model={"loss_ratio": 0.5},
        company={"capital": 240},
        decision=decision,
        programmes=[{"treaties": treaties}],
    )
    found = recommended(study)
    assert (found["retention"], found["largest_net_claim"], found["share_of_own_funds"]) == pytest.approx(
        (40, 440, 440 / 240)
    )
    assert (found["adverse"]["worst"], found["adverse"]["endangered"], found["adverse"]["met"]) == (
        480,
        pytest.approx(0.5, abs=0.015),
        False,
    )


@pytest.mark.parametrize(("basis", "ruin"), [("year_end", 0), ("continuous", 0), ("ultimate", 1)])
def test_capital_that_only_falls_is_gone_in_the_end_but_not_at_once(basis, ruin):
    study = stated([{"type": "per_risk_xl", "priority": 0.1, "premium": 60}], capital=1000, ruin_basis=basis)
    assert evt.run(study).to_dict()["candidates"][1]["ruin_probability"] == ruin
