"""The account of columns, the ledger's control, and slips that are named or stop a run."""

import re
import zipfile

import numpy as np
import pandas as pd
import pytest

import evt
from tests.packs import drawn, study_of
from tests.support import as_json, codes, command, listing, saved

CLAIMS = listing(80)
TOTAL = round(CLAIMS["amount"].sum(), 2)
VALUED, HISTORY = drawn()


def test_each_column_of_money_is_used_or_a_part_or_left_out(tmp_path):
    part = (CLAIMS["amount"] * 0.3).round(2)
    salvage = np.random.default_rng(0).lognormal(6, 1.5, 80).round(2)
    table = CLAIMS.assign(Building=part, Contents=CLAIMS["amount"] - part, Salvage=salvage)
    data = as_json("check", saved(table, tmp_path))["data"]
    found = {each["column"]: (each["use"], each["total"]) for each in data["money_columns"]}
    assert found == {
        "amount": ("amount", pytest.approx(TOTAL)),
        "Building": ("part", pytest.approx(part.sum())),
        "Contents": ("part", pytest.approx(TOTAL - part.sum())),
        "Salvage": ("left_out", pytest.approx(salvage.sum())),
    }


def test_the_check_begins_with_what_a_row_is(tmp_path):
    assert command("check", saved(CLAIMS, tmp_path)).stdout.startswith("Each row is taken as one claim.")
    assert command("check", saved(VALUED, tmp_path)).stdout.startswith("Each row is taken as one valuation")


def test_a_listing_that_differs_from_the_ledger_stops_and_shows_the_difference():
    assert "control_met" in codes(evt.read_claims(CLAIMS, control={"claims": 80, "total": TOTAL}).notes)
    with pytest.raises(evt.InputError, match=r"80 claims against 82, a difference of -2.*difference of -12\.34"):
        evt.read_claims(CLAIMS, control={"claims": 82, "total": TOTAL + 12.34})


def test_a_total_is_never_offered_as_a_part():
    table = pd.DataFrame({"BI paid": [5, 6, 9], "PD paid": [4, 3, 1], "Sum paid": [9, 9, 10], "Reserve": [1, 1, 0]})
    with pytest.raises(evt.InputError) as raised:
        evt.read_claims(table)
    assert "If they add up" not in str(raised.value) and "3 claims for 30.00" in str(raised.value)


@pytest.mark.parametrize("factor", [0.1, 0.001])
def test_a_year_out_of_line_is_named_with_its_cell_and_stops_a_run(tmp_path, factor):
    history = HISTORY.copy()
    premium = next(name for name in history if "remium" in name)
    history[premium] = history[premium] * np.where(history.index == 4, factor, 1)
    study = study_of(tmp_path, VALUED, history)
    cell = f"{'ABCD'[list(history).index(premium)]}6"
    with pytest.raises(evt.InputError, match=rf"premium for {history.iloc[4, 0]}.*cell {cell}.*accept_slips"):
        evt.run(study)


def test_an_accepted_slip_that_cannot_be_projected_is_a_clear_error(tmp_path):
    history = HISTORY.astype(dict.fromkeys(HISTORY.columns[1:], float))
    history.loc[4, [name for name in history if "remium" in name]] /= 1000
    with pytest.raises(evt.InputError, match=f"Check the year {HISTORY.iloc[4, 0]}"):
        evt.project(study_of(tmp_path, VALUED, history, accept_slips=True))


def test_a_sum_insured_far_above_the_rest_is_named(tmp_path):
    sums = np.where(CLAIMS.index == 7, 9e9, 1e6 + 1e4 * CLAIMS.index)
    warnings = as_json("check", saved(CLAIMS.assign(sum_insured=sums), tmp_path))["warnings"]
    assert any(each["code"] == "slip_decides" and "C9" in each["message"] for each in warnings)


def test_a_pack_of_equal_claims_runs(tmp_path):
    settings = {"company.capital": 5e7, "decision.sensitivity": False, "programmes": [{"treaties": []}]}
    result = evt.run(study_of(tmp_path, VALUED.assign(Paid=1e5, Outstanding=5e4), HISTORY, **settings))
    assert result.to_dict()["data"]["largest"] == 1.5e5


@pytest.mark.parametrize("written", [r'<c t="e" r="B3">', '<c t="e">'])
def test_an_error_cell_is_found_wherever_its_place_is_written(tmp_path, written):
    plain = saved(CLAIMS, tmp_path, "plain.xlsx")
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(tmp_path / "claims.xlsx", "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            new.writestr(name, re.sub(r'<c r="B3".*?</c>', written + "<v>#DIV/0!</v></c>", text))
    excluded = as_json("check", tmp_path / "claims.xlsx")["data"]["excluded"]
    assert [(each["row"], each["code"]) for each in excluded] == [(3, "not_a_number")]  # and not a blank


def test_a_line_of_the_history_that_totals_the_others_is_not_added_to_them(tmp_path):
    figures = HISTORY.columns[1:]
    shares = {"Fire": 0.6, "Motor": 0.4, "Everything": 1.0}
    lines = pd.concat(HISTORY.assign(Line=name, **HISTORY[figures] * share) for name, share in shares.items())
    result = evt.project(study_of(tmp_path, VALUED, lines, **{"model.stress": []}))
    assert result.to_dict()["company"]["premium"] == pytest.approx(HISTORY["Premium"].iloc[-1])


def test_several_years_in_another_unit_stop_a_run(tmp_path):
    history = HISTORY.assign(Premium=HISTORY["Premium"] / np.where(HISTORY.index >= 8, 1000, 1))
    with pytest.raises(evt.InputError, match=f"premium for {HISTORY['Year'][8]}"):
        evt.run(study_of(tmp_path, VALUED, history))
