import pandas as pd
import pytest

import evt
from evt.study import pipeline
from tests.support import GPD_CLAIMS, codes, saved, stated

LAYER = {"type": "per_risk_xl", "priority": 5, "limit": 20}
QUOTA = {"type": "quota_share", "ceded": 0.5, "commission": 0.1}
SWING = {"load": 1.25, "minimum": 4, "maximum": 20}
PROFIT, CORRIDOR = {"share": 0.2, "allowance": 0.05}, {"low": 0.8, "high": 1.1, "share": 0.75}


def candidate(treaties, **settings):
    study = stated(treaties, GPD_CLAIMS | {"maximum_loss": 200}, premium=60)
    return evt.run(evt.with_settings(study, settings)).to_dict()["candidates"][1]


@pytest.mark.parametrize(
    ("treaty", "result"),
    [
        (LAYER | {"rate": 0.15, "minimum_premium": 10}, 12.9908),
        (LAYER | {"swing": SWING}, 13.8752),
        (QUOTA | {"profit_commission": PROFIT}, 11.8259),
        (QUOTA | {"loss_corridor": CORRIDOR}, 9.2621),
    ],
)
def test_the_expected_result_under_each_clause(treaty, result):  # FFT at step 0.005, computed outside the project
    assert candidate([treaty])["expected_result"] == pytest.approx(result, rel=1e-3)


def test_a_rate_is_on_what_the_proportional_treaties_leave():
    assert candidate([QUOTA, LAYER | {"rate": 0.2}])["reinsurance_premium"] == pytest.approx(30 + 0.2 * 30)


def test_a_profit_commission_leaves_the_reinsurer_its_assumed_margin():
    found = candidate(
        [{"type": "quota_share", "ceded": 0.5, "profit_commission": PROFIT}], **{"company.admin_expense": 0.3}
    )
    assert found["reinsurance_cost"] == pytest.approx(0.05 * 30, rel=1e-6)


def ceded(folder, treaties, events=("", "", "", "", "")):
    claims = pd.DataFrame({"year": [2020] * 4 + [2021], "amount": [5, 5, 3, 0.5, 2], "event": events})
    settings = {"company.premium": 10, "programmes": [{"treaties": treaties}], "claims.keep_thin_years": True}
    return pipeline.cede(evt.load_study(saved(claims, folder), settings)).cessions[0]


def test_an_event_limit_caps_one_event_and_not_the_year(tmp_path):
    layer = {"type": "per_risk_xl", "priority": 1, "limit": 4, "event_limit": 8}
    storm = ceded(tmp_path, [layer], ["Storm"] * 4 + [""])
    assert storm.by_year["1. per_risk_xl"].tolist() == pytest.approx([8, 1])  # asked: 4 + 4 + 2
    assert storm.by_claim["1. per_risk_xl"].tolist() == pytest.approx([3.2, 3.2, 1.6, 0, 1])
    two = ceded(tmp_path, [layer], ["Storm", "Flood", "Storm", "Flood", ""])
    assert two.by_year["1. per_risk_xl"].tolist() == pytest.approx([10, 1])
    quota = ceded(tmp_path, [QUOTA | {"event_limit": 2}], ["Storm", "", "Storm", "", ""])
    assert quota.by_year["1. quota_share"].tolist() == pytest.approx([2 + 2 + 0.25, 1])


def test_past_years_under_the_clauses_of_price(tmp_path):
    swing = ceded(
        tmp_path, [{"type": "per_risk_xl", "priority": 1, "swing": {"load": 1.5, "minimum": 2, "maximum": 12}}]
    )
    assert swing.by_year["1. per_risk_xl swing_premium"].tolist() == [12, 2]
    # The ceded premium is 5; the years cede 6.75 and 1.
    both = ceded(tmp_path, [QUOTA | {"profit_commission": PROFIT, "loss_corridor": CORRIDOR}])
    assert both.by_year["1. quota_share"].tolist() == pytest.approx([6.75 - 0.75 * 1.5, 1])
    assert both.treaties["profit_commission"].tolist() == pytest.approx([0.2 * (5 * 0.85 - 1)])
    assert both.by_claim[["1. quota_share", "net"]].sum(axis=1).tolist() == pytest.approx([5, 5, 3, 0.5, 2])
    rated = ceded(tmp_path, [{"type": "per_risk_xl", "priority": 1, "limit": 4, "rate": 0.1, "reinstatements": [1]}])
    assert rated.treaties[["premium", "reinstatement_premium"]].iloc[0].tolist() == pytest.approx([1, 1.25])


def test_an_event_limit_in_simulated_years():
    # Every event has exactly two claims of 10, of which the layer is asked 16.
    model = {
        "frequency": {"mean": 3},
        "severity": {"family": "empirical", "values": [10]},
        "events": {"frequency": 1, "claims": 2},
    }
    layer = {"type": "per_risk_xl", "priority": 2, "event_limit": 12, "loading": 0}
    found = evt.run(stated([layer], model)).to_dict()["candidates"][1]
    assert found["reinsurance_premium"] == pytest.approx(8 + 12, rel=0.005)


@pytest.mark.parametrize(
    ("treaty", "said"),
    [
        (LAYER | {"swing": SWING, "premium": 3}, "either swing or premium"),
        (LAYER | {"swing": SWING | {"minimum": 30}}, "maximum above minimum"),
        (LAYER | {"swing": SWING, "reinstatements": [1]}, "rate of 0"),
        (LAYER | {"rate": 15}, "rates are fractions"),
        (LAYER | {"rate": 0.1, "priority": [5, 10]}, "one price cannot serve"),
        (QUOTA | {"loss_corridor": {"low": 1, "high": 0.8}}, "high above low"),
        ({"type": "per_risk_xl", "priority": 5, "top": "search", "premium": 3}, "belongs to one layer"),
    ],
)
def test_terms_that_cannot_go_together_are_refused(treaty, said):
    with pytest.raises(evt.InputError, match=said):
        evt.with_settings(stated(), {"programmes": [{"treaties": [treaty]}]})


@pytest.mark.parametrize("terms", [{"loading": 40}, {"reinstatements": [100]}, {}])
def test_a_percentage_typed_whole_is_questioned(terms):
    found = evt.run(stated([LAYER | {"loading": 0.4} | terms], GPD_CLAIMS | {"simulated_years": 2000})).to_dict()
    assert ("percent_typed_whole" in codes(found["warnings"])) == bool(terms)
