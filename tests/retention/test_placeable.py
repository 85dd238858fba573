"""What the default search recommends can be bought, and is the best that its programmes can do."""

import itertools
import math

import numpy as np
import pytest

import evt
from evt.report.board import board_paper
from evt.study import pipeline
from tests.books import best_on_a_finer_grid, decided, random_book
from tests.support import GPD_CLAIMS, shared, stated


def check_placeable(found):
    premium = found.account.premium
    for candidate in found.decision.candidates:
        for cover in candidate.priced.covers:
            treaty, paid = cover.treaty, cover.price.premium + cover.reinstatement_premium - cover.price.commission
            assert paid - cover.recoveries.mean > 1e-6 * premium
            if treaty.type == "quota_share":
                assert treaty.loss_limit < math.inf
            else:
                assert (np.sum(treaty.lines) if treaty.type == "surplus" else treaty.width) < math.inf
            assert treaty.yearly_limit < math.inf or not treaty.type.endswith("xl")
    chosen = found.decision.recommended
    assert chosen is None or chosen.priced.outlay <= premium


@pytest.mark.parametrize("seed", range(4))
def test_random_books(tmp_path, seed):
    found, premium, capitals = random_book(seed, tmp_path)
    runs = [decided(found, premium, capital) for capital in capitals]
    for run in runs:
        check_placeable(run)
    values = [run.decision.recommended.value if run.decision.recommended else -math.inf for run in runs]
    assert all(more >= less - 0.001 * premium for less, more in itertools.pairwise(values))
    assert best_on_a_finer_grid(runs[seed % 3], 6, 1) <= values[seed % 3] + 0.001 * premium


def from_file(name, capital, premium, **settings):
    given = {"company.capital": capital, "company.premium": premium, "model.stress": [], "decision.sensitivity": False}
    return evt.load_study(shared(name), given | settings)


def words(found):
    board = board_paper(found)
    return " ".join(each.text() for each in (*board.brief.cost, *board.topics.get("title_prices", [])))


@pytest.mark.parametrize(
    ("name", "capital", "premium"), [("short_tail.csv", 410e3, 730e3), ("few_heavy_claims.csv", 510e3, 510e3)]
)
def test_safety_is_bought_neither_for_nothing_nor_for_more_than_the_premium(name, capital, premium):
    found = pipeline.recommend(from_file(f"inputs/answers/{name}", capital, premium))
    check_placeable(found)
    assert found.decision.status == ("ok" if name == "short_tail.csv" else "infeasible")


def test_ceding_a_loss_making_book_costs_the_reinsurers_margin():
    study = from_file("data/danish_fire.csv", 5000, 1000, **{"company.acquisition_expense": 0.3})
    found = pipeline.recommend(study)
    check_placeable(found)
    ceded = sum(each.price.premium for each in found.decision.recommended.priced.covers if each.treaty.proportional)
    assert found.decision.recommended.figures["reinsurance_cost"] >= 0.05 * ceded > 0


def test_a_negative_commission_is_part_of_what_is_paid():
    found = pipeline.recommend(from_file("data/danish_fire.csv", 300, 600))
    quota = next(
        each
        for each in found.decision.candidates
        if each.choice.only.point == (0.9,) and each.choice.name == "Quota share"
    )
    recoveries = quota.priced.covers[0].recoveries.mean
    assert quota.priced.outlay == pytest.approx(recoveries + 0.05 * 540) and "cost" in [
        check.name for check in quota.fails
    ]
    assert found.decision.status == "infeasible"
    assert "includes a negative commission" in words(pipeline.run_study(from_file("data/danish_fire.csv", 300, 800)))


def test_the_board_paper_shows_what_prices_do_and_a_finer_list_finds_nothing_better():
    layer = {"type": "per_risk_xl", "priority": "search"}
    settings = {"programmes": [{"treaties": [layer]}], "model.trend": False, "model.frequency": "poisson"}
    study = from_file("data/danish_fire.csv", 300, 800, **settings)
    found = pipeline.run_study(study)
    chosen, soft, hard = found.decision.recommended, *found.review.markets.values()
    assert soft.value > chosen.value > (hard.value if hard else -math.inf)
    assert f"In a soft market: keep {soft.retention:g}." in words(found)
    fine = evt.project(study).evaluate([layer | {"priority": np.geomspace(5, 200, 130).tolist()}])
    assert fine.loc[fine["feasible"], "value"].max() <= chosen.value + 0.8


def test_the_retention_allows_for_a_quota_shares_limit():
    found = evt.run(evt.load_study(shared("inputs/answers/limited_quota.toml"))).to_dict()
    limited = found["candidates"][1]
    assert limited["retention"] == pytest.approx(197, abs=0.5) and limited["fails"] == ["retention_to_capital"]


@pytest.mark.parametrize(
    ("treaties", "retention"),
    [
        ([{"type": "per_risk_xl", "priority": 200}, {"type": "quota_share", "ceded": 0.8, "limit": 100}], 184),
        ([{"type": "per_risk_xl", "priority": 200}, {"type": "quota_share", "ceded": 0.8, "loss_limit": 100}], 120),
        ([{"type": "surplus", "line": 200}, {"type": "quota_share", "ceded": 0.8, "limit": 100}], 120),
        ([{"type": "surplus", "line": 50}, {"type": "quota_share", "ceded": 0.8, "limit": 100}], 10),
    ],
)
def test_a_limited_quota_takes_least_of_the_largest_risk(tmp_path, treaties, retention):
    (tmp_path / "risks.csv").write_text("Sum insured,Premium\n1000,20\n100,5\n10,1\n")
    study = evt.Study(policies={"file": tmp_path / "risks.csv"}, model={"loss_ratio": 0.5}, company={"capital": 240})
    assert evt.project(study).evaluate(treaties)["retention"].item() == pytest.approx(retention)


def test_a_cat_xl_is_bought_where_events_matter():
    model = GPD_CLAIMS | {"frequency": {"mean": 40}, "events": {"frequency": 0.1, "claims": 100}, "maximum_loss": 20}
    found = pipeline.recommend(stated(model=model, capital=100, premium=160))
    check_placeable(found)
    assert found.decision.recommended.choice.programme[-1].type == "cat_xl"
