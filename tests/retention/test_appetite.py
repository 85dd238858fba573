"""The board's limits, the company's other risks, and the options."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import evt
from evt.report.summary import headline
from tests.support import GPD_CLAIMS, codes, pages, shared

PRIORITIES = [2, 3, 5, 8, 12, 20, 40]
NO_LIMIT = {"appetite.one_risk": False}
OTHER_RISKS = {"company.other_risks": {"reserves": 40, "investments": 30}}
CAPPED = {"frequency": {"mean": 40}, "severity": GPD_CLAIMS["severity"], "maximum_loss": 500}


def book(changes=None, treaties=None):
    """The book of "appetite" in reference_board.json."""
    layer = {"type": "per_risk_xl", "priority": PRIORITIES, "loading": 0.4}
    study = evt.Study(
        model=GPD_CLAIMS,
        company={"capital": 100, "premium": 90, "admin_expense": 0.25},
        decision={"sensitivity": False},
        programmes=[{"name": "XL", "treaties": treaties or [layer]}],
    )
    return evt.with_settings(study, {"ruin.horizons": [1], **(changes or {})})


def answer(changes=None, treaties=None):
    return evt.run(book(changes, treaties)).recommendation


def limits(found):
    return {each["limit"]: each for each in found["appetite"]}


@pytest.mark.parametrize("engine", ["lattice", "simulation"])
@pytest.mark.parametrize(("table", "others"), [("alone", {}), ("with_other_risks_40_and_30", OTHER_RISKS)])
def test_the_figures_of_each_retention_are_the_reference_ones(table, others, engine):
    reference = json.loads(shared("reference_board.json").read_text())["appetite"][table]
    bad_years = [{"years": 10, "loss": 1, "combined_ratio": 2}, {"years": 20, "loss": 1}]
    found = evt.run(book({**NO_LIMIT, **others, "appetite.bad_years": bad_years, "model.engine": engine}))
    candidates = found._findings.decision.candidates[1:]
    for expected, candidate in zip(reference, candidates, strict=True):
        checks = {check.name: check.bound.figure for check in candidate.appetite}
        figures = (
            candidate.figures | checks | {f"capital_lost_1_in_{n}": 100 * checks[f"loss_1_in_{n}"] for n in (10, 20)}
        )
        for name, value in expected.items():
            # Simulation leaves the 1-in-200 year with the error that the candidate states, over the cost of capital.
            error = 0.0 if engine == "lattice" else 4 * candidate.value_error / 0.1
            if name == "ruin_probability":
                assert figures[name] == pytest.approx(value, rel=0.01, abs=4 * figures["ruin_probability_error"])
            elif "ratio" in name:
                assert figures[name] == pytest.approx(value, abs=0.0005 + error / 60), name
            else:
                assert figures[name] == pytest.approx(value, abs=0.02 + error), name


@pytest.mark.parametrize(
    ("changes", "retention", "decided_by"),
    [  # "chosen" in reference_board.json
        (NO_LIMIT, 12, "none"),
        ({}, 5, "one_risk"),
        ({"appetite.one_risk": 0.10}, 8, "one_risk"),
        (NO_LIMIT | {"appetite.bad_years": [{"years": 10, "combined_ratio": 0.96}]}, 8, "combined_ratio_1_in_10"),
        (NO_LIMIT | {"appetite.bad_years": [{"years": 20, "loss": 0.01}]}, 5, "loss_1_in_20"),
        (
            NO_LIMIT | OTHER_RISKS | {"company.scr": 72.5, "appetite.bad_years": [{"years": 20, "solvency_ratio": 1}]},
            8,
            "solvency_ratio_1_in_20",
        ),
        (NO_LIMIT | OTHER_RISKS, 20, "none"),
        ({"format": 2}, 12, "none"),
        ({"appetite.one_risk": 0.10, "appetite.bad_years": [{"years": 20, "loss": 0.01}]}, 5, "loss_1_in_20"),
    ],
)
def test_the_choice_is_the_reference_one(changes, retention, decided_by):
    found = answer(changes)
    assert (found["retention"], found["binding"]) == (retention, decided_by)
    assert all(each["met"] for each in found["appetite"])


def test_the_answer_says_what_the_limit_costs_and_what_the_data_would_allow(tmp_path):
    result = evt.run(book())
    found = result.recommendation
    assert found["appetite_cost"] == pytest.approx(18.518 - 17.354, abs=0.005)  # the reference values at 12 and 5
    assert (found["without_appetite"]["retention"], found["highest_safe_retention"]) == (12, 40)
    assert limits(found)["one_risk"] | {"allowed": 0.05, "value": 0.05, "assumed": True} == limits(found)["one_risk"]
    assert any("at most 5% of the capital" in each for each in result.to_dict()["assumptions"])
    # The 1-in-200 years of the reference: 7.0, 11.5 and 21.4 short, and far more with no cover.
    options = [(each["label"], each["retention"]) for each in found["options"]]
    assert options == [("cautious", 3), ("recommended", 5), ("bold", 12), ("no_reinsurance", None)]
    relief = 4 / (found["options"][-1]["required_capital"] - 11.463)  # the cover costs 14 and recovers 10
    assert (found["cost_of_capital_relief"], found["return_on_capital"]) == pytest.approx((relief, 18.5 / 11.463), 1e-3)

    evt.write_outputs(result, tmp_path)
    text = " ".join(pages(tmp_path / "report.pdf"))
    assert "decided by an assumed limit on the cost of one risk against capital: at most 5%" in text
    assert "The appetite costs 1.16 of economic profit a year" in text and "Over 3 times the price" in text
    again = evt.run(evt.load_study(tmp_path / "study.toml")).recommendation
    assert again["appetite"] == found["appetite"]


def test_a_search_finds_the_limit_itself():
    searched = [{"type": "per_risk_xl", "priority": "search", "loading": 0.4}]
    found = answer({"appetite.one_risk": 0.071}, searched)
    assert found["retention"] == 7.1 and 10 < found["without_appetite"]["retention"] < 20


def test_an_assumed_limit_is_doubled_while_nothing_meets_it_and_a_stated_one_never():
    layer = [{"type": "per_risk_xl", "priority": [15, 18, 30], "loading": 0.4}]
    result = evt.run(book(treaties=layer)).to_dict()
    limit = limits(result["recommendation"])["one_risk"]
    assert (limit["allowed"], limit["doubled"], result["recommendation"]["retention"]) == (0.2, 2, 15)
    assert "limit_doubled" in codes(result["warnings"])

    found = answer({"appetite.one_risk": 0.05}, layer)
    assert (found["status"], found["binding"], found["nearest"]["retention"]) == ("infeasible", "one_risk", 15)
    assert found["misses"] == [{"limit": "one_risk", "allowed": 0.05, "value": 0.15}]
    assert found["extra_capital"] == pytest.approx(15 / 0.05 - 100, rel=0.01)


def test_an_assumed_limit_gives_way_where_it_would_turn_a_profit_into_a_loss():
    # The layers above 5, 8 and 12 are expected to pay 10, 6.67 and 4.62, and the gross result is 22.5.
    layer = [{"type": "per_risk_xl", "priority": [5, 8, 12], "loading": 2.5}]
    found = evt.run(book(treaties=layer)).to_dict()
    assert found["recommendation"]["retention"] == 8
    assert any("would turn an expected profit into a loss" in each["message"] for each in found["warnings"])
    assert answer({"appetite.one_risk": 0.05}, layer)["expected_result"] == pytest.approx(-2.5, abs=0.01)


def test_a_case_says_where_it_doubled_an_assumed_limit():
    layer = [{"type": "per_risk_xl", "priority": [5, 7], "loading": 0.4}]
    cases = evt.run(book({"decision.sensitivity": True}, layer)).to_dict()["sensitivity"]
    assert [case["code"] for case in cases if case["limit_doubled"]] == ["case_less_capital"]


def test_an_assumed_limit_adds_nothing_to_a_shortfall():
    short = {"company.capital": 2}
    assumed, none = answer(short), answer(short | NO_LIMIT)
    assert assumed["extra_capital"] == none["extra_capital"] == pytest.approx(4.1375 - 2, abs=0.01)
    assert not limits(assumed)["one_risk"]["applied"]


def test_a_safe_programme_that_may_not_be_chosen_does_not_put_the_blame_on_the_appetite():
    layer = {"type": "per_risk_xl", "loading": 0.4}
    programmes = [
        {"name": "Offer", "treaties": [layer | {"priority": 20}]},
        {"name": "Not for sale", "recommend": False, "treaties": [layer | {"priority": 2}]},
    ]
    found = evt.run(book(NO_LIMIT | {"programmes": programmes, "company.capital": 10}))._findings
    assert headline(found).code == "status_infeasible"  # the reference capitals at 2 and 20 are 4.1 and 28.7


def test_the_nearest_choice_is_no_loss_making_quota_share():
    programmes = [
        {"name": "XL", "treaties": [{"type": "per_risk_xl", "priority": [8, 12], "loading": 0.4}]},
        {"name": "QS", "treaties": [{"type": "quota_share", "ceded": 0.8, "commission": 0.0}]},
    ]
    changes = {"programmes": programmes, "company.premium": 75, "company.capital": 5}
    result = evt.run(book(changes | NO_LIMIT))
    share = result.candidates.set_index("programme").loc["QS"]
    assert share["expected_result"] < 0 < result.recommendation["nearest"]["expected_result"]


@pytest.mark.parametrize(
    ("terms", "cost"),
    [
        ({}, 5),
        ({"aggregate_deductible": 7}, 12),
        ({"placed": 0.9}, 5 + 0.1 * (108.4 - 5)),  # 15 (1 + (x - 1) / 2)^-2 = -ln 0.995 at x = 108.4
        ({"top": 60}, 108.4 - 55),
    ],
)
def test_one_risk_counts_deductibles_unplaced_shares_and_low_tops(terms, cost):
    table = evt.project(book(NO_LIMIT)).evaluate([{"type": "per_risk_xl", "priority": 5, "loading": 0.4, **terms}])
    assert table["one_risk"][0] == pytest.approx(cost, rel=0.01)


def test_an_aggregate_deductible_does_not_hide_a_retention_from_a_binding_rule():
    found = evt.run(evt.load_study(shared("inputs/answers/deductible_hides_retention.toml"), {"format": 2}))
    assert found.recommendation["programme"] == "Plain"


@pytest.fixture
def storms(tmp_path):
    """The losses of 300, 100 and 40 are passed with rates of 0.2%, 0.8% and 2.8%, so the 1-in-200 event is 100."""
    rows = [(1, 0.002, 300), (2, 0.006, 100), (3, 0.02, 40), (4, 0.3, 4)]
    lines = [
        f"{event},{rate},{share * loss},{line}"
        for event, rate, loss in rows
        for line, share in (("A", 0.75), ("B", 0.25))
    ]
    (tmp_path / "storms.csv").write_text("\n".join(["event,rate,loss,line", *lines]))
    return lambda line: {"file": tmp_path / "storms.csv", "name": "storms", "where": {"line": line}}


@pytest.mark.parametrize(
    ("treaties", "cost"),
    [
        ([{"type": "cat_xl", "priority": 10, "limit": 300}], 10),
        ([{"type": "cat_xl", "priority": 10, "limit": 50}], 25),
        ([{"type": "cat_xl", "priority": 10, "limit": 300, "aggregate_deductible": 5}], 15),
        ([{"type": "quota_share", "ceded": 0.6}], 30),
        ([{"type": "quota_share", "ceded": 0.6, "event_limit": 20}], 55),
    ],
)
def test_one_event_is_the_net_cost_of_the_1_in_200_event(storms, treaties, cost):
    changes = {"catastrophes": [storms("A")], "appetite": {"one_risk": False, "one_event": 1}, "company.capital": 400}
    candidate = evt.run(book(changes | {"model.simulated_years": 5000}, treaties))._findings.decision.candidates[1]
    assert 400 * candidate.appetite[0].bound.figure == pytest.approx(cost)


def test_an_account_keeps_to_the_limits_on_its_worst_line_and_on_the_event_of_all_lines(storms):
    layer = {"type": "per_risk_xl", "priority": [5, 10, 25], "top": 500, "loading": 0.5}
    lines = [
        {
            "name": name,
            "company": {"premium": 200},
            "catastrophes": [storms(name)],
            "programmes": [{"treaties": [layer]}],
        }
        for name in "AB"
    ]
    cover = {"type": "cat_xl", "priority": [20, 40, 60], "top": 300, "minimum_risks": 2, "loading": 1.5}
    study = evt.Study(
        model=CAPPED | {"simulated_years": 10_000},
        lines=lines,
        company={"capital": 300},
        account={"treaties": [cover]},
        decision={"sensitivity": False, "cost_of_capital": 0.02},
    )
    found = evt.run(study).recommendation
    assert [each["retention"] for each in found["lines"]] == [10, 10]
    assert {name: each["value"] for name, each in limits(found).items()} == pytest.approx(
        {"one_risk": 10 / 300, "one_event": 40 / 300}
    )
    (gross,) = (each for each in found["options"] if each["label"] == "no_reinsurance")
    assert "one_event" in gross["fails"]  # 100 is a third of the capital


def test_one_event_of_many_claims_agrees_with_a_plain_simulation():
    rng, events = np.random.default_rng(1), 400_000
    counts = 2 + rng.poisson(8, events)
    claims = stats.genpareto(0.5, 1, 1).rvs(counts.sum(), rng)
    net = np.bincount(np.repeat(np.arange(events), counts), claims.clip(max=5))
    changes = {"model.events": {"frequency": 0.5, "claims": 10, "variance": 8}, "appetite.one_event": 1}
    found = answer(changes, [{"type": "per_risk_xl", "priority": 5, "loading": 0.4}])
    assert 100 * limits(found)["one_event"]["value"] == pytest.approx(np.quantile(net, 1 - 0.005 / 0.5), rel=0.01)


def test_other_risks_over_several_years_agree_with_a_plain_simulation():
    rng, paths, years = np.random.default_rng(2), 200_000, 3
    counts = rng.poisson(15, paths * years)
    cost = np.bincount(
        np.repeat(np.arange(len(counts)), counts),
        stats.genpareto(0.5, 1, 1).rvs(counts.sum(), rng).clip(max=20),
        len(counts),
    )
    score = stats.norm.ppf((stats.rankdata(cost, "ordinal") - 0.5) / len(cost))
    other = 150 / stats.norm.ppf(0.995) * (0.5 * score + 0.75**0.5 * rng.standard_normal(len(cost)))
    ruined = ((67.5 - 4 - cost - other).reshape(paths, years).cumsum(axis=1).min(axis=1) < -100).mean()
    changes = {
        "company.other_risks": {"market": 150},
        "company.other_risks_correlation": 0.5,
        "decision.horizon": years,
    }
    table = evt.project(book(changes | NO_LIMIT)).evaluate([{"type": "per_risk_xl", "priority": 20, "loading": 0.4}])
    assert table["ruin_probability"][0] == pytest.approx(ruined, abs=4 * (ruined / paths) ** 0.5)


@settings(max_examples=8)
@given(
    st.sampled_from(["one_risk", "loss", "combined_ratio"]),
    st.lists(st.floats(0.02, 0.3), min_size=2, max_size=2),
    st.sampled_from([PRIORITIES, "search"]),
)
def test_a_tighter_limit_never_raises_the_value(measure, levels, priority):
    def value(level):
        on_a_year = {"years": 20, measure: level + (0.9 if measure == "combined_ratio" else 0)}
        appetite = {"one_risk": level} if measure == "one_risk" else {"one_risk": False, "bad_years": [on_a_year]}
        found = answer({"appetite": appetite}, [{"type": "per_risk_xl", "priority": priority, "loading": 0.4}])
        return found.get("value", -np.inf)

    resolution = 2.5e-4 * 90 if priority == "search" else 0.0  # the least gain for which the search takes a step
    assert value(min(levels)) <= value(max(levels)) + resolution


def test_the_best_programme_with_firm_quotes_is_always_an_option():
    layer = {"type": "per_risk_xl", "top": 500}
    programmes = [
        {"name": "Today", "current": True, "treaties": [layer | {"priority": 4, "premium": 22}]},
        {"name": "Offer", "treaties": [layer | {"priority": [4.5, 4.6], "quotes": [[4.5, 19], [6, 15]]}]},
        {"name": "Guess", "treaties": [layer | {"priority": "search", "loading": 0.3}]},
    ]
    options = answer({"programmes": programmes, "model.maximum_loss": 500})["options"]
    by_label = {each["label"]: each for each in options}
    assert (by_label["quoted"]["programme"], by_label["quoted"]["retention"]) == ("Offer", 4.5)
    assert by_label["recommended"]["programme"] == "Guess" and {"current", "no_reinsurance"} <= set(by_label)
    bad_years = [each["result_1_in_200"] for each in options]
    assert 4 <= len(options) <= 6 and bad_years == sorted(bad_years, reverse=True)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"appetite.one_risk": -0.05}, "appetite.one_risk"),
        ({"appetite.one_risk": 0}, "false for no limit"),
        ({"appetite.one_event": 15}, "appetite.one_event"),
        ({"appetite.one_risk": True}, "appetite.one_risk"),
        ({"appetite.bad_years": [{"years": 1, "loss": 0.1}]}, r"bad_years\[1\].years"),
        ({"appetite.bad_years": [{"years": 10}]}, "loss, combined_ratio or solvency_ratio"),
        ({"appetite.bad_years": [{"years": 10, "solvency_ratio": 1}]}, "company.solvency_requirement"),
        ({"company.other_risks": {"reserves": -1}}, "company.other_risks.reserves"),
        (OTHER_RISKS | {"decision.ruin_basis": "continuous"}, "year_end"),
        ({"company": {"scr": 1, "solvency_requirement": 2}}, "not both"),
        ({"appetite.one_risc": 0.05}, r"Did you mean appetite.one_risk\?"),
        ({"company.rating": "A"}, "The settings there are: capital, premium"),
    ],
)
def test_a_bad_limit_gets_a_clear_error(changes, said):
    with pytest.raises(evt.InputError, match=said):
        book(changes)
