"""The worked examples are those of Rascon Tejero (UNAM, 2013), recomputed and corrected, and plain arithmetic."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evt
from evt.reinsurance.cession import cede
from evt.reinsurance.losses import Claims, Years
from evt.reinsurance.payments import UNTIMED
from evt.study import pipeline
from tests.programmes import programmes, scaled, treaties_of
from tests.support import saved


@pytest.fixture
def ceded(tmp_path):
    def put_through(treaties, premium=None, policies=None, **columns):
        claims = saved(pd.DataFrame({"date": "2024-05-01", **columns}), tmp_path)
        settings = {"programmes": [{"treaties": treaties}], "company.premium": premium}
        settings |= {"policies.file": saved(policies, tmp_path, "policies.csv")} if policies is not None else {}
        return pipeline.cede(evt.load_study(claims, settings)).cessions[0]

    return put_through


def test_a_quota_share_with_a_limit(ceded):
    policies = pd.DataFrame({"policy": ["A", "B"], "sum insured": [600e3, 2.5e6], "premium": [14000, 58000]})
    found = ceded(
        [{"type": "quota_share", "ceded": 0.6, "limit": 1e6}], policies=policies, policy=["A", "B"], loss=[300e3, 2e6]
    )
    assert found.by_claim["1. quota_share"].tolist() == pytest.approx([180_000, 480_000])
    assert found.treaties["premium"][0] == pytest.approx(8400 + 13920)


def test_two_surpluses_with_a_table_of_lines(ceded):
    treaty = {"type": "surplus", "table_of_lines": {"I": 1e6, "II": 9e5}, "lines": [15, 5]}
    found = ceded([treaty], sum_insured=[18e6, 2.5e6, 9e5], loss=[16e6, 1.2e6, 4e5], **{"class": ["I", "II", "I"]})
    expected = [[13333333.33, 1777777.78, 888888.89], [768000, 0, 432000], [0, 0, 400000]]
    assert found.by_claim[["1. surplus 1", "1. surplus 2", "net"]].to_numpy() == pytest.approx(
        np.array(expected), abs=0.01
    )


def test_a_quota_share_sees_what_the_surplus_left(ceded):
    found = ceded(
        [{"type": "surplus", "line": 1e6, "lines": [8]}, {"type": "quota_share", "ceded": 0.6}],
        sum_insured=[8e5, 6e6],
        loss=[5e5, 3e6],
    )
    assert found.by_claim.iloc[:, -3:].to_numpy() == pytest.approx(np.array([[0, 3e5, 2e5], [2.5e6, 3e5, 2e5]]))


def test_a_stop_loss_in_ratios_of_retained_premium(ceded):
    stop_loss = {"type": "stop_loss", "priority_ratio": 0.95, "limit_ratio": 0.4}
    assert ceded([stop_loss], 100e6, loss=[102e6]).treaties["recoveries"][0] == pytest.approx(7e6)
    assert ceded([{"type": "quota_share", "ceded": 0.5}, stop_loss], 100e6, loss=[102e6]).treaties["recoveries"][
        1
    ] == pytest.approx(3.5e6)


def test_a_whole_programme_on_one_event(ceded):
    treaties = [
        {"type": "surplus", "line": 5000, "lines": [3, 2], "facultative": True},
        {"type": "quota_share", "ceded": 0.2},
        {"type": "per_risk_xl", "priority": 2000, "limit": 1600},
        {"type": "cat_xl", "priority": 14400, "limit": 24000},
        {"type": "stop_loss", "priority": 14000, "limit": 1400},
    ]
    insured = [800, 1500, 7500, 10000, 25000, 40000, 80000, 90000, 100000, 400000]
    found = ceded(
        treaties,
        event="Storm",
        sum_insured=insured,
        loss=[600, 1200, 6000, 2000, 18000, 40000, 55000, 90000, 10000, 249000],
    )
    assert found.by_claim.iloc[:, -3:].sum(axis=1).tolist() == pytest.approx(
        [480, 960, 2000, 800, 2000, 2400, 2000, 2400, 400, 2000]
    )
    assert [*found.treaties["recoveries"][3:], found.by_year["net"].sum()] == pytest.approx([1040, 400, 14000])


def test_the_upper_layer_of_a_tower_sees_the_same_loss_as_the_lower(ceded):
    tower = [
        {"type": "per_risk_xl", "priority": 10, "limit": 10, "premium": 2, "reinstatements": [1]},
        {"type": "per_risk_xl", "priority": 20, "limit": 20},
    ]
    found = ceded(tower, loss=[14, 25, 30])
    assert found.treaties[["recoveries", "reinstatement_premium"]].to_numpy().tolist() == [[20, 2], [15, 0]]
    assert found.by_claim["1. per_risk_xl"].tolist() == [4, 10, 6]


@pytest.mark.parametrize(
    ("treaty", "recoveries"),
    [
        (
            {
                "type": "per_risk_xl",
                "priority": 5,
                "top": 25,
                "aggregate_deductible": 12,
                "aggregate_limit": 30,
                "placed": 0.5,
            },
            [0, 8.5, 0, 6.5],
        ),
        ({"type": "largest_claims", "count": 2}, [0, 50, 0, 30]),
        ({"type": "ecomor", "count": 3}, [0, 36, 0, 16]),
        ({"type": "ecomor", "count": 5}, [14, 50, 3, 30]),
        ({"type": "cat_xl", "priority": 32}, [7, 25, 0, 0]),
        ({"type": "cat_xl", "priority": 16}, [10.5, 37.5, 0, 14]),
        ({"type": "cat_xl", "priority": 16, "minimum_risks": 2}, [10.5, 37.5, 0, 0]),
    ],
)
def test_other_terms(ceded, treaty, recoveries):
    assert ceded([treaty], loss=[14, 50, 3, 30], event=["A", "A", "", ""]).by_claim.iloc[
        :, -2
    ].tolist() == pytest.approx(recoveries)


@pytest.mark.parametrize(
    ("treaties", "cause"),
    [
        ([{"type": "cat_xl", "priority": 5}], "events"),
        ([{"type": "surplus", "line": 5}], "sums insured"),
        ([{"type": "per_risk_xl", "priority": 5}, {"type": "per_risk_xl", "priority": 9}], "overlap"),
        ([{"type": "per_risk_xl", "priority": 5, "reinstatements": [1]}], "a limit or a top"),
        ([{"type": "stop_loss", "priority_ratio": 1}], r"company\.premium"),
    ],
)
def test_terms_that_cannot_be_applied_are_refused(ceded, treaties, cause):
    with pytest.raises(evt.InputError, match=cause):
        ceded(treaties, loss=[14, 50])


def random_years(seed, unit=1.0):
    rng = np.random.default_rng(seed)
    insured, year = rng.lognormal(3, 1.2, 150), np.sort(rng.integers(8, size=150))
    event = np.where(rng.random(150) < 0.4, 3 * year + rng.integers(3, size=150), -1)
    return Years(
        Claims(unit * insured * rng.beta(0.6, 1.2, 150), unit * insured, payments=UNTIMED, expense_share=None),
        year,
        9,
        event,
    )


@settings(max_examples=80)
@given(programmes(), st.integers(0, 99))
def test_net_plus_recoveries_is_gross_and_nothing_is_negative(terms, seed):
    years, programme = random_years(seed), treaties_of(terms)
    cession = cede(programme, years, by_claim=True)
    total = cession.net.copy()
    for recovery in cession.recoveries:
        assert recovery.amounts.min(initial=0) >= 0
        assert years.totals(recovery.amounts, recovery.rows) == pytest.approx(recovery.yearly, abs=1e-9)
        total[recovery.rows] += recovery.amounts
    assert cession.net.min() >= 0 and total == pytest.approx(years.claims.loss)
    assert cede(programme, years).yearly_net == pytest.approx(years.totals(cession.net), abs=1e-9)
    larger = cede(treaties_of(scaled(terms, 1e6)), random_years(seed, 1e6))
    assert larger.yearly_net == pytest.approx(1e6 * cession.yearly_net, abs=1e-3)


@given(programmes(), st.integers(0, 99), st.floats(1, 3))
def test_a_higher_priority_never_recovers_more(terms, seed, factor):
    for position, treaty in enumerate(terms):
        if "priority" in treaty:
            higher = [*terms[:position], treaty | {"priority": factor * treaty["priority"]}]
            low, high = (
                cede(treaties_of(each), random_years(seed)).recoveries[position].yearly for each in (terms, higher)
            )
            assert (high <= low + 1e-9).all()
