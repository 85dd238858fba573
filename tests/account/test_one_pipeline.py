"""A line and an account go through the same code, so they cannot drift into different answers."""

import json

import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import evt
from evt.retention.constraints import CONSTRAINTS, Constraint, at_most
from evt.retention.metrics import METRICS, Metric
from tests.support import GPD_CLAIMS, NO_APPETITE, command, listing, pages, saved, shared

ONLY_OF_LINES = ("line", "lines", "diversification", "settings")


@st.composite
def books(draw, priorities=("search", [2, 4, 9])):
    """The settings of a line with a stated model."""
    count, shape = draw(st.integers(5, 40)), draw(st.sampled_from([0.1, 0.3, 0.5]))
    layer = {"type": "per_risk_xl", "priority": draw(st.sampled_from(priorities)), "top": 200}
    severity = {"family": "gpd", "shape": shape, "scale": 1}
    return {
        "model": {"frequency": {"mean": count}, "severity": severity, "maximum_loss": 200},
        "company": {"premium": draw(st.sampled_from([1.3, 1.6])) * count / (1 - shape)},
        "programmes": [{"treaties": [layer]}],
    }


def without_lines(value):
    """Part of a results.json, without the keys that only a study with [[lines]] has."""
    if isinstance(value, dict):
        return {key: without_lines(each) for key, each in value.items() if key not in ONLY_OF_LINES}
    return [without_lines(each) for each in value] if isinstance(value, list) else value


def assert_same_as_an_account_of_one(book, capital, **blocks):
    plain = evt.Study(**book | {"company": book["company"] | {"capital": capital}}, **blocks)
    of_one = evt.Study(lines=[{"name": "All", **book}], company={"capital": capital}, **blocks)
    plain, of_one = (evt.run(study).to_dict() for study in (plain, of_one))
    for part in ("recommendation", "sensitivity", "candidates", "ruin"):
        assert without_lines(of_one[part]) == without_lines(plain[part]), part
    return plain


@settings(max_examples=4)
@given(books(), st.sampled_from([3, 15, 40]))
@example({"model": GPD_CLAIMS, "company": {"premium": 56.25}}, 3)
def test_a_book_is_an_account_of_one(book, capital):
    answer = assert_same_as_an_account_of_one(book, capital)["recommendation"]
    assert answer["status"] == "ok" or answer["extra_capital"] > 0 < answer["extra_premium"]


def test_a_fitted_book_is_an_account_of_one(tmp_path):
    layer = {"type": "per_risk_xl", "priority": [2e4, 8e4]}
    model = {"stress": [], "trend": False}
    book = {"claims": {"file": saved(listing(), tmp_path)}, "model": model, "company": {"premium": 6.5e5}}
    found = assert_same_as_an_account_of_one(book | {"programmes": [{"treaties": [layer]}]}, 6e5)
    assert {"case_threshold", "case_frequency", "case_dearer"} <= {case["code"] for case in found["sensitivity"]}


def test_an_account_of_one_has_every_ruin_basis():
    programmes = [{"treaties": [{"type": "per_risk_xl", "priority": [5, 10], "loading": 0.3}]}]
    book = {"model": GPD_CLAIMS, "company": {"premium": 56.25}, "programmes": programmes}
    assert_same_as_an_account_of_one(book, 60, decision={"ruin_basis": "ultimate", "sensitivity": False})


def in_order_of_lines(value):
    """Part of a results.json, with each list of lines, treaties or layers sorted by line."""
    if isinstance(value, dict):
        return {key: in_order_of_lines(each) for key, each in value.items()}
    if not isinstance(value, list):
        return value
    by_line = value and isinstance(value[0], dict) and {"line", "name"} & set(value[0])
    rows = sorted(value, key=lambda row: str(row.get("line", row.get("name")))) if by_line else value
    return [in_order_of_lines(each) for each in rows]


@settings(max_examples=4)
@given(
    st.lists(books([[2, 4, 9]]), min_size=2, max_size=3), st.sampled_from([0, 0.3]), st.sampled_from([4, 30]), st.data()
)
def test_the_order_of_the_lines_changes_nothing(lines, correlation, capital, data):
    lines = [{"name": name, **book} for name, book in zip(("Motor", "Fire", "Hull"), lines, strict=False)]
    shuffled = data.draw(st.permutations(lines).filter(lambda other: other != lines))
    blocks = {
        "company": {"capital": capital},
        "account": {"correlation": correlation},
        "model": {"simulated_years": 20_000},
    }
    one, other = (evt.run(evt.Study(lines=each, **blocks)).to_dict() for each in (lines, shuffled))
    assert [each["name"] for each in other["recommendation"]["lines"]] == [each["name"] for each in shuffled]
    for part in ("recommendation", "sensitivity", "candidates", "projection"):
        assert in_order_of_lines(one[part]) == in_order_of_lines(other[part]), part


def two_lines(capital, **blocks):
    """As in account_short_of_capital.toml of the shared data, in millions."""
    severity = {"family": "gpd", "shape": 0.4, "scale": 1}
    lines = [
        {"name": name, "company": {"premium": 22}, "model": {"frequency": {"mean": count}}}
        for name, count in (("A", 10), ("B", 11))
    ]
    study = {"model": {"severity": severity, "maximum_loss": 50}, "account": {"correlation": 0.25}} | blocks
    programmes = [{"treaties": [{"type": "per_risk_xl", "priority": [2, 5], "top": 50}]}]
    return evt.Study(lines=lines, programmes=programmes, company={"capital": capital}, appetite=NO_APPETITE, **study)


def test_an_account_short_of_capital_is_told_the_least_that_would_do():
    short = evt.run(two_lines(3)).recommendation
    assert [each["retention"] for each in short["lines"]] == [2, 2]
    for capital, status in (
        (3 + 1.03 * short["extra_capital"], "ok"),
        (3 + 0.97 * short["extra_capital"], "infeasible"),
    ):
        assert evt.run(two_lines(capital, decision={"sensitivity": False})).recommendation["status"] == status
    richer = {f"lines[{n}].company.premium": 22 + 1.03 * short["extra_premium"] / 2 for n in (1, 2)}
    assert evt.run(evt.with_settings(two_lines(3), richer)).recommendation["status"] == "ok"


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_extra_capital_of_simulated_years_is_enough_on_the_finalists_years_too(seed):
    few_years = {"seed": seed, "model.simulated_years": 4000, "decision.sensitivity": False}
    short = evt.run(evt.with_settings(two_lines(3), few_years)).recommendation
    enough = two_lines(3 + 1.002 * short["extra_capital"])
    assert evt.run(evt.with_settings(enough, few_years)).recommendation["status"] == "ok"


def test_the_shared_account_short_of_capital_needs_about_12_million():
    short = evt.run(evt.load_study(shared("inputs/answers/account_short_of_capital.toml"))).recommendation
    assert short["extra_capital"] == pytest.approx(12e6, abs=0.3e6)


def test_the_change_in_an_account_is_split_among_its_causes(tmp_path):
    old, new = (two_lines(capital, decision={"sensitivity": False}) for capital in (17, 30))
    new = evt.with_settings(new, {"market.loading": 0.45})
    compared = evt.compare(old, new).to_dict()
    values = {step["step"]: step["value"] for step in compared["steps"]}
    assert values["old"] == values["data"] == values["portfolio"] > values["prices"]
    assert values["prices"] < values["capital"] == values["decision"] == compared["new"]["value"]
    assert compared["causes"] == {"data": 0, "portfolio": 0, "prices": 0, "capital": 3, "decision": 0}
    for name, study in (("old", old), ("new", new)):
        evt.write_outputs(evt.run(study), tmp_path / name, report=False)
    assert "Portfolio and premium" in command("compare", tmp_path / "old", tmp_path / "new").stdout


def test_an_account_has_price_cases():
    cases = {case["code"]: case for case in evt.run(two_lines(30)).to_dict()["sensitivity"]}
    assert cases["case_dearer"]["value"] < cases["case_more_capital"]["value"] < cases["case_cheaper"]["value"]


ONE_LINE = evt.with_settings(
    two_lines(80), {"lines": None, "account": None, "model.frequency": {"mean": 21}, "company.premium": 44}
)


@pytest.mark.parametrize("study", [ONE_LINE, two_lines(80)], ids=["line", "account"])
def test_a_new_metric_and_a_new_constraint_need_one_definition_each(study, request, tmp_path):
    """The loss of a 1-in-20 year is about 8 with priorities of 2, and about 12 with priorities of 5."""
    before = evt.run(study).recommendation
    METRICS.append(Metric("bad_year", "money", lambda year: -year.result_below(0.05), True, "Loss of a bad year"))
    request.addfinalizer(METRICS.pop)
    CONSTRAINTS.append(
        Constraint(
            "bad_year_limit",
            "a bad year against capital",
            lambda year: at_most(-year.result_below(0.05) / year.account.capital, 0.105),
        )
    )
    request.addfinalizer(CONSTRAINTS.pop)

    evt.write_outputs(evt.run(study), tmp_path)
    found = json.loads((tmp_path / "results.json").read_text())
    answer = found["recommendation"]
    assert answer["value"] < before["value"] and answer["binding"] == "bad_year_limit"
    assert all(("bad_year_limit" in each["fails"]) == (each["bad_year"] > 0.105 * 80) for each in found["candidates"])
    rule = {"rule": "bad_year_limit", "ratio": answer["bad_year"] / 80, "limit": 0.105, "met": True, "binding": True}
    assert rule in answer["rules"]
    assert (
        answer["layers"][0]["most_worth_paying"] - answer["layers"][0]["premium"]
        <= 0.105 * 80 - answer["bad_year"] + 0.01
    )
    first, *rest = pages(tmp_path / "report.pdf")
    assert "A bad year against capital ≤10.5%" in first
    assert f"Loss of a bad year {answer['bad_year']:.3g}" in " ".join(rest)
    assert "ruled out by: a bad year against capital" in " ".join(rest)
    assert pd.read_excel(tmp_path / "results.xlsx", "Candidates", engine="calamine")[
        "Loss of a bad year"
    ].tolist() == pytest.approx([each["bad_year"] for each in found["candidates"]])

    short = evt.run(evt.with_settings(study, {"company.capital": 50})).recommendation
    assert short["extra_capital"] == pytest.approx(short["nearest"]["bad_year"] / 0.105 - 50, rel=0.03)
