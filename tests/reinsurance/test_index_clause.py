"""The index clause. The reference values are by quadrature, and were checked by a simulation apart from evt."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evt
from evt.reinsurance.cession import cede
from evt.reinsurance.losses import Claims, Years
from evt.reinsurance.payments import Payments
from tests.programmes import programmes, treaties_of
from tests.support import as_json, listing, saved, stated

SHARES = [0.05, 0.1, 0.15, 0.2, 0.2, 0.15, 0.1, 0.05]
MODEL = {
    "frequency": {"mean": 10},
    "severity": {"family": "gpd", "shape": 0.4, "scale": 1, "location": 1},
    "payments": SHARES,
}
LAYER = {"type": "per_risk_xl", "priority": 5, "limit": 10}
# The clause; the recovery on a claim of 12, and on one of 30; a year's recoveries.
REFERENCE = [
    ({"inflation": 0.04}, 6.1653, 11.669, 2.5213),
    ({"inflation": 0.04, "type": "franchise", "margin": 0.1}, 6.2105, 11.579, 2.5436),
    ({"inflation": 0.04, "type": "severe", "margin": 0.1}, 6.6523, 10.695, 2.78),
]
FULL, FACTOR = {"inflation": 0.04}, 1.16694


def ceded(terms, losses, year=None):
    losses = np.array(losses, float)
    claims = Claims(losses, 2 * losses, payments=Payments.of(SHARES), expense_share=None)
    years = Years.one_a_year(claims) if year is None else Years(claims, year, year.max() + 1, year)
    return cede(treaties_of(terms), years, by_claim=True)


@pytest.mark.parametrize(("clause", "of_12", "of_30", "a_year"), REFERENCE)
def test_single_claims_and_a_year_meet_the_reference(clause, of_12, of_30, a_year):
    layer = LAYER | {"index_clause": clause}
    for kind in ("per_risk_xl", "cat_xl"):
        assert ceded([layer | {"type": kind}], [12, 30]).recoveries[0].yearly == pytest.approx([of_12, of_30], abs=5e-4)
    gross = 10 * (1 + 1 / 0.6)
    assert gross - evt.project(stated(model=MODEL)).evaluate([layer]).iloc[0]["net_mean"] == pytest.approx(
        a_year, 0.005
    )


@pytest.mark.parametrize("engine", ["auto", "simulation"])
@pytest.mark.parametrize("terms", [{}, {"aggregate_deductible": 3}, {"reinstatements": [1]}, {"aggregate_limit": 12}])
def test_an_indexed_layer_is_the_plain_one_at_the_terms_where_it_ends_up(engine, terms):
    model, layer = evt.project(stated(model=MODEL | {"engine": engine})), LAYER | terms | {"premium": 6}
    scaled = {
        key: value * FACTOR if key in ("priority", "limit", *terms) and key != "reinstatements" else value
        for key, value in layer.items()
    }
    own, plain = (model.evaluate([each]).iloc[0] for each in (layer | {"index_clause": FULL}, scaled))
    for name in ("net_mean", "net_sd", "reinstatement_premium", "required_capital", "one_risk"):
        assert own[name] == pytest.approx(plain[name], rel=1e-3), name
    assert (own["retention"], own["indexed_retention"]) == pytest.approx((5, 5 * FACTOR), rel=1e-5)
    assert math.isnan(plain["indexed_retention"])


@given(programmes(), st.sampled_from([0.0, 0.07]))
def test_no_inflation_is_no_clause_and_nothing_is_lost(terms, inflation):
    rng = np.random.default_rng(1)
    losses, year = 3 * rng.pareto(1.2, 60), np.sort(rng.integers(12, size=60))
    indexed = [each | {"index_clause": {"inflation": inflation}} if "_xl" in each["type"] else each for each in terms]
    cession = ceded(indexed, losses, year)
    assert cession.yearly_net + sum(each.yearly for each in cession.recoveries) == pytest.approx(
        np.bincount(year, losses)
    )
    if not inflation:
        assert cession.net == pytest.approx(ceded(terms, losses, year).net)


@given(st.floats(0, 0.3), st.floats(0, 0.5))
def test_a_severe_clause_lies_between_none_and_a_full_one(inflation, margin):
    clauses = (None, {"inflation": inflation, "type": "severe", "margin": margin}, {"inflation": inflation})
    layers = ({"type": "per_risk_xl", "priority": 5, "index_clause": each} for each in clauses)
    none, severe, full = (ceded([each], [4, 6, 12, 90]).recoveries[0].yearly for each in layers)
    assert (none + 1e-9 >= severe).all() and (severe + 1e-9 >= full).all()


def test_the_search_keeps_the_indexed_retention_within_the_appetite():
    tower = {"type": "per_risk_xl", "priority": "search", "top": "search", "index_clause": FULL}
    study = stated([tower], MODEL | {"maximum_loss": 200}, capital=100, premium=45)
    best = evt.run(evt.with_settings(study, {"appetite.one_risk": 0.05})).recommendation
    assert 4.9 < best["one_risk"] <= 5 and best["one_risk"] == pytest.approx(best["retention"] * FACTOR, rel=1e-5)
    assert all(layer["index_clause"]["inflation"] == 0.04 for layer in best["terms"])


def test_the_past_claims_go_through_the_clause_in_a_price_and_a_cession(tmp_path):
    claims = listing()
    layer = {"type": "per_risk_xl", "priority": 2e4, "limit": 3e4, "index_clause": FULL}
    study = evt.load_study(saved(claims, tmp_path), {"model.payments": SHARES, "programmes": [{"treaties": [layer]}]})
    expected = (claims["amount"] - 2e4 * FACTOR).clip(0, 3e4 * FACTOR).sum()
    (priced,) = evt.price(study, "30k xs 20k, indexed 4%").to_dict()["layers"]
    assert priced["burning_cost"] == pytest.approx(expected / 6, rel=1e-4)
    assert pd.DataFrame(priced["years"])["recoveries"].sum() == pytest.approx(expected, rel=1e-4)
    evt.write_outputs(evt.run(study), tmp_path / "out", report=False)
    (cession,) = as_json("cede", tmp_path / "out/study.toml")["cessions"]
    assert cession["gross"] - cession["net"] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("payments", "clause", "message"),
    [
        (None, FULL, "What share of a claim is paid"),
        ([0.2, 0.6, 1.0], FULL, "add up to 1.8"),
        ([1.2, -0.2], FULL, "model.payments"),
        (SHARES, FULL | {"margin": 0.1}, "no margin on a full"),
        (SHARES, FULL | {"type": "severe"}, "a margin for"),
        (SHARES, {"inflation": 4}, "inflation"),
    ],
)
def test_terms_that_make_no_sense_get_a_clear_error(payments, clause, message):
    with pytest.raises(evt.InputError, match=message):
        settings = {"model.payments": payments, "programmes": [{"treaties": [LAYER | {"index_clause": clause}]}]}
        evt.run(evt.with_settings(stated(), settings))


def test_a_tower_whose_indexed_layer_grows_into_the_next_is_refused():
    tower = [LAYER | {"index_clause": FULL}, {"type": "per_risk_xl", "priority": 15}]
    with pytest.raises(evt.InputError, match="overlap"):
        evt.run(stated(tower, MODEL))


def test_a_lines_past_claims_are_ceded_under_its_own_pattern(tmp_path):
    claims = listing().assign(kind="Motor")
    layer = {"type": "per_risk_xl", "priority": 2e4, "limit": 3e4, "index_clause": FULL}
    own = {"model": {"payments": SHARES}, "programmes": [{"current": True, "treaties": [layer]}]}
    settings = {"lines": [{"name": "Motor", "where": {"kind": "Motor"}, **own}], "decision.sensitivity": False}
    settings["company"] = {"capital": 5e6, "premium": 1e6}
    (cession,) = evt.run(evt.load_study(saved(claims, tmp_path), settings)).to_dict()["cessions"]
    expected = (claims["amount"] - 2e4 * FACTOR).clip(0, 3e4 * FACTOR).sum()
    assert cession["gross"] - cession["net"] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (LAYER | {"reinstatements": [1], "aggregate_limit": 10}, "nothing could be reinstated"),
        ({"type": "quota_share", "ceded": 0.5, "commission": [[0.6, 0.3], [0.6, 0.2]]}, "two commissions"),
        ({"type": "quota_share", "ceded": 0.5, "commission": [[0.2, 0.6], [0.3, 0.7]]}, "commission rises"),
        (
            {
                "type": "quota_share",
                "ceded": 0.5,
                "commission": 0.6,
                "profit_commission": {"share": 0.2, "allowance": 0.4},
            },
            "no profit to share",
        ),
    ],
)
def test_terms_that_contradict_each_other_are_refused_but_in_a_stored_study(terms, message):
    with pytest.raises(evt.InputError, match=message):
        evt.with_settings(stated(), {"programmes": [{"treaties": [terms]}]})
    assert evt.Study(format=2, programmes=[{"treaties": [terms]}]).programmes
