"""Last year's run with this year's files: what was derived lapses, and the comparison blames the right cause."""

import tomllib

import pandas as pd
import pytest

import evt
from tests.packs import drawn, study_of

ROWS, HISTORY = drawn()
PREMIUM = next(name for name in HISTORY if "remium" in name)
TOWER = {"type": "per_risk_xl", "priority": [1e6, 2e6, 3e6, 5e6], "top": 25e6}
SETTINGS = {"company.capital": 20e6, "model.stress": [], "decision.sensitivity": False, "model.trend": False}


def grown(history, by):
    return history.assign(**{PREMIUM: history[PREMIUM].where(history.index < len(history) - 1, history[PREMIUM] * by)})


@pytest.fixture(scope="module")
def last_year(tmp_path_factory):
    folder = tmp_path_factory.mktemp("last")
    result = evt.run(study_of(folder, ROWS, HISTORY, **SETTINGS, programmes=[{"treaties": [TOWER]}]))
    evt.write_outputs(result, folder / "run", report=False)
    return folder / "run" / "study.toml", result


def test_the_study_keeps_what_was_derived_apart_and_repeats_with_it(last_year):
    path, result = last_year
    written = tomllib.loads(path.read_text())
    assert "premium" not in written["company"] and "threshold" not in written["model"]
    assert written["derived"]["company"]["premium"] == HISTORY[PREMIUM].iloc[-1]
    repeated = evt.load_study(path, {"language": "es"})
    assert repeated.model.threshold == result.to_dict()["tail"]["threshold"]
    assert evt.with_settings(repeated, {"title": "Another"}).company.premium == HISTORY[PREMIUM].iloc[-1]


@pytest.mark.parametrize("by_hand", [False, True])
def test_another_file_makes_the_derived_settings_lapse(last_year, tmp_path, by_hand):
    path, _ = last_year
    grown(HISTORY, 1.5).to_csv(new := tmp_path / "history.csv", index=False)
    if by_hand:
        old = tomllib.loads(text := path.read_text())["history"]
        text = text.replace(f'sha256 = "{old["sha256"]}"', "").replace(old["file"], new.as_posix())
        (path := path.with_name("edited.toml")).write_text(text)
    study = evt.load_study(path, {} if by_hand else {"history.file": new})
    assert (study.company.premium, study.model.threshold, study.claims.columns.date) == (None, "auto", None)
    assert (study.company.capital, study.claims.inflation) == (20e6, 0.03)


def test_growth_of_the_book_is_not_put_on_the_claims(last_year, tmp_path):
    path, _ = last_year
    grown(HISTORY, 1.5).to_csv(new := tmp_path / "history.csv", index=False)
    steps = evt.compare(path, evt.load_study(path, {"history.file": new})).steps.set_index("step")["value"]
    assert steps["data"] == pytest.approx(steps["old"], rel=1e-3)  # the claims are the same
    assert steps["portfolio"] > 1.2 * steps["old"]


def test_a_rate_converts_only_the_amounts_that_show_its_currency():
    table = pd.DataFrame({"Amount": ["£100.00", "200.00", "300.00", "£10.00"]})
    assert evt.read_claims(table, rates={"GBP": 2}).table["amount"].tolist() == [200, 200, 300, 20]
