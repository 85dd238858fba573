import pandas as pd
import pytest

import evt
from evt.study.settings.study_file import sample_study
from tests.support import listing, saved, stated

XL = [{"type": "per_risk_xl", "priority": [2e4, 5e4], "limit": 1e6}]
COMPANY = {"company": {"capital": 4e5, "premium": 6e5}, "model.stress": [], "decision.sensitivity": False}


def test_evaluate_gives_the_candidates_of_a_run_and_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = evt.load_study(saved(listing(), tmp_path), COMPANY)
    model = evt.project(study)
    (tmp_path / "claims.csv").rename(tmp_path / "moved.csv")
    table, gross = model.evaluate(XL), model.evaluate([])
    assert [file.name for file in tmp_path.iterdir()] == ["moved.csv"]
    result = evt.run(evt.load_study(tmp_path / "moved.csv", COMPANY | {"programmes": [{"treaties": XL}]}))
    pd.testing.assert_frame_equal(table, result.candidates.iloc[1:].reset_index(drop=True))
    assert list(gross["net_mean"]) == [result.candidates["net_mean"][0]]
    assert model.to_dict()["projection"] == result.to_dict()["projection"]
    assert "plus 40%" in table.attrs["assumptions"][0]


def test_another_capital_or_premium_needs_no_new_projection(tmp_path):
    file = saved(listing(), tmp_path)
    bare = evt.project(evt.load_study(file, {"model.stress": []}))
    with pytest.warns(evt.FitWarning, match=r"Add company\.(capital|premium)"):
        assert bare.evaluate(XL)["ruin_probability"].isna().all()
    given = evt.project(evt.load_study(file, COMPANY)).evaluate(XL)
    pd.testing.assert_frame_equal(bare.evaluate(XL, capital=4e5, premium=6e5), given)


def test_a_table_of_lines_can_be_tried_on_any_projection():
    model = evt.project(evt.load_study(sample_study(), {"model.stress": [], "decision.confidence": False}))
    table = dict.fromkeys(("Commercial", "Industrial", "Residential", "Warehouse"), 5e7)
    by_class, plain = (
        model.evaluate([{"type": "surplus", **terms}]) for terms in ({"table_of_lines": table}, {"line": 5e7})
    )
    assert by_class["net_mean"][0] == pytest.approx(plain["net_mean"][0], rel=0.002)


@pytest.mark.parametrize(
    ("treaties", "message"),
    [
        (XL[0], "a list of treaties"),
        ([{"type": "per_risk_xl", "priorty": 5}], "priority"),
        ([{"priority": 5}], "a type"),
        ([{"type": "surplus", "line": 5}], "sums insured"),
    ],
)
def test_a_bad_programme_gets_a_clear_error(treaties, message):
    with pytest.raises(evt.InputError, match=message):
        evt.project(stated()).evaluate(treaties)


def test_a_premium_below_cost_is_warned_of():
    with pytest.warns(evt.FitWarning):
        evt.project(stated()).evaluate([{"type": "per_risk_xl", "priority": 2, "premium": 0.1}])
