"""Run folders that the releases wrote: format_1 at commit 6904d6a, format_2 at commit 9ade2d5. They never change."""

import json
from pathlib import Path

import pytest

import evt

HERE = Path(__file__).parent
WORDED = ("version", "format", "assumptions", "warnings", "notes", "reason", "case", "failure", "title")


def stored_and_repeated(name):
    folder = HERE / name
    return json.loads((folder / "results.json").read_text()), evt.run(evt.load_study(folder / "study.toml")).to_dict()


def figures(value, path=""):
    """Every figure, flag and name of a results.json by its path. Sentences may be reworded, so they are left out."""
    if isinstance(value, dict):
        inner = [figures(each, f"{path}.{key}") for key, each in value.items() if key not in WORDED]
    elif isinstance(value, list):
        inner = [figures(each, f"{path}[{row}]") for row, each in enumerate(value)]
    else:
        return {path: value}
    return {key: figure for each in inner for key, figure in each.items()}


def assert_repeats(stored, again):
    """The sensitivity cases were not the runs that they stood for, so only those of the capital keep their answers."""
    old, new = ({case["code"]: case for case in each["sensitivity"]} for each in (stored, again))
    assert set(old) - {"case_milder", "case_dearer", "case_cheaper"} <= set(new)
    for code in {"case_less_capital", "case_more_capital"} & set(old):
        assert new[code]["ruin_probability_upper"] == pytest.approx(old[code]["ruin_probability_upper"], rel=1e-6)
    old, new = (figures(each | {"sensitivity": None}) for each in (stored, again))
    assert len(old) > 300
    for key, figure in old.items():
        if key.endswith(".exhausts") and new[key] is None:  # format 2 gave a chance to covers that never run out
            continue
        assert new[key] == (pytest.approx(figure, rel=1e-6, abs=1e-9) if isinstance(figure, float) else figure), key


def test_a_run_of_format_1_repeats():
    stored, again = stored_and_repeated("format_1")
    for part in ("recommendation", "projection", "data", "tail"):
        assert set(stored[part]) <= set(again[part])
    assert again["projection"]["frequency"].pop("family") == stored["projection"]["frequency"].pop("family")
    for key in ("mean", "sd", "quantiles", "frequency"):
        assert again["projection"][key] == pytest.approx(stored["projection"][key], rel=1e-6)
    for old, new in zip(stored["candidates"], again["candidates"], strict=True):
        for key in ("net_mean", "reinsurance_premium", "expected_result", "required_capital", "ruin_probability"):
            assert new[key] == pytest.approx(old[key], rel=1e-6)
    assert any("format 1" in each for each in again["assumptions"]) and again["format"] == 3
    compared = evt.compare(HERE / "format_1", HERE / "format_1").to_dict()
    assert compared["old"]["retention"] == stored["recommendation"]["retention"]


@pytest.mark.parametrize("name", ["listing", "pack"])
def test_one_line_of_format_2_repeats_every_figure(name):
    stored, again = stored_and_repeated(f"format_2/{name}")
    assert_repeats(stored, again)
    assert [each["code"] for each in again["warnings"]] == [each["code"] for each in stored["warnings"]]


def test_an_account_of_format_2_repeats_within_its_simulation_error():
    stored, again = stored_and_repeated("format_2/account")
    for old, new in zip(stored["lines"], again["lines"], strict=True):
        assert_repeats(old, new)
    old, new = stored["recommendation"], again["recommendation"]
    assert set(old) <= set(new) and set(stored["projection"]) <= set(again["projection"])
    assert new["terms"] == old["terms"]
    assert [each["name"] for each in new["lines"]] == ["Motor", "Fire"]
    for key in ("value", "ruin_probability", "net_mean"):
        assert new[key] == pytest.approx(old[key], abs=3 * old[f"{key}_error"])
