"""Each sensitivity case gives the answer of the run that it stands for."""

import pandas as pd
import pytest
from scipy import stats

import evt
from evt.report.cases import what_would_change
from evt.study.pipeline import recommend
from tests.support import NO_APPETITE, ROOT, listing, saved

TOWER = [{"name": "XL", "treaties": [{"type": "per_risk_xl", "priority": "search", "top": 1e6}]}]


def assert_cases_are_their_runs(study, kinds, noise=0.0):
    found = evt.run(study).to_dict()
    assert kinds <= {case["code"] for case in found["sensitivity"]}
    resolution = 1e-3 * found["company"]["premium"] + noise * found["recommendation"]["value_error"]
    for case in found["sensitivity"]:
        real = recommend(evt.with_settings(study, case["settings"])).decision.recommended
        assert (real is None) == (case["programme"] is None), case
        if real:
            assert case["value"] == pytest.approx(real.value, abs=resolution), case
            assert (case["retention"] or float("inf")) == pytest.approx(real.retention, rel=0.1), case


def test_every_case_of_a_listing_with_quotes_and_catastrophes_is_its_run(tmp_path):
    storms = pd.DataFrame({"event": [1, 2, 3], "rate": [0.003, 0.02, 0.2], "loss": [150e3, 60e3, 10e3]})
    quoted = {"name": "Offer", "treaties": [{"type": "per_risk_xl", "priority": 30e3, "top": 1e6, "premium": 130e3}]}
    study = evt.Study(
        claims={
            "file": saved(listing(), tmp_path),
            "index": {year: 1.03**year / 1.03**2018 for year in range(2018, 2024)},
        },
        catastrophes=[{"file": saved(storms, tmp_path, "storms.csv")}],
        model={"maximum_loss": 1e6, "stress": ["lomax"]},
        company={"capital": 500e3, "premium": 1e6},
        appetite=NO_APPETITE,
        programmes=[*TOWER, quoted],
    )
    kinds = "threshold pwm inflation without_largest frequency no_trend catastrophes dearer cheaper less_capital"
    assert_cases_are_their_runs(study, {f"case_{kind}" for kind in kinds.split()})


def test_the_cases_of_the_pack_that_were_wrong_are_their_runs():
    settings = {"company.capital": 25e6, "claims.inflation": 0.03, "model.maximum_loss": 25e6}
    study = evt.load_study(ROOT / "data" / "pack.xlsx", settings | {"company.admin_expense": 0.28, "model.stress": []})
    study = evt.with_settings(
        study, {"appetite": NO_APPETITE, "programmes": TOWER, "programmes[1].treaties[1].top": 25e6}
    )
    cases = {case["code"]: case for case in evt.run(study).to_dict()["sensitivity"]}
    for code, change in (("case_inflation", {"claims.inflation": 0.05}), ("case_no_trend", {"model.trend": False})):
        real = recommend(evt.with_settings(study, change)).decision.recommended
        assert cases[code]["retention"] == pytest.approx(real.retention, rel=0.1)


def test_every_case_of_an_account_is_its_run(tmp_path):
    storms = saved(pd.DataFrame({"event": [1, 2], "rate": [0.01, 0.1], "loss": [9, 2]}), tmp_path, "storms.csv")
    study = evt.Study(
        lines=[{"name": name, "company": {"premium": 30}, "model": {"frequency": {"mean": 10}}} for name in "ABC"],
        catastrophes=[{"file": storms}],
        model={"severity": {"family": "gpd", "shape": 0.4, "scale": 1}, "maximum_loss": 50, "simulated_years": 10_000},
        programmes=[{"treaties": [{"type": "per_risk_xl", "priority": "search", "top": 50}]}],
        company={"capital": 70},
        appetite={"one_risk": 0.05, "one_event": 0.3},
    )
    assert_cases_are_their_runs(study, {"case_correlation", "case_catastrophes", "case_dearer"}, noise=4)


@pytest.mark.parametrize("held", [False, True])
def test_a_model_that_the_data_reject_alarms_no_one_unless_it_is_held_to(tmp_path, held):
    claims = listing(1500).assign(amount=stats.expon(0, 5000).rvs(1500, 1).round(2))
    study = evt.Study(
        claims={"file": saved(claims, tmp_path)},
        model={"stress": ["log_logistic"], "maximum_loss": 5e6, "trend": False},
        company={"capital": 3e6, "premium": 2e6},
        decision={"hold_under": ["log_logistic"] * held, "confidence": False},
        programmes=[{"treaties": [{"type": "per_risk_xl", "priority": [10e3, 50e3], "top": 5e6, "loading": 0.5}]}],
    )
    result = evt.run(study)
    (stress,) = (case for case in result.to_dict()["sensitivity"] if case["code"] == "case_stress")
    assert (stress["rejected"], "rejected" in stress["case"]) == (not held, not held)
    counted = len(result.to_dict()["sensitivity"]) - (not held)
    assert f"in all {counted} cases" in what_would_change(result._findings)[0].text()
