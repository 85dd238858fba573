"""Discounting. The reference values are by quadrature; the others come from loops over claims and payments."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evt
from evt.reinsurance.cession import cede
from evt.reinsurance.losses import Claims, Years
from evt.reinsurance.payments import Payments
from evt.reinsurance.present_value import Worth
from tests.programmes import programmes, treaties_of
from tests.reinsurance.test_index_clause import FULL, LAYER, MODEL, SHARES
from tests.support import stated

RATE, GROSS = 0.03, 23.7266
DISCOUNTS = (1 + RATE) ** -(np.arange(8) + 0.5)
# The clause; the present value of the recovery on a claim of 12; a year's recoveries, nominal and at present value.
REFERENCE = [
    (None, 6.0037, 2.9925, 2.5741),
    (FULL, 5.2683, 2.5213, 2.1718),
    (FULL | {"type": "franchise", "margin": 0.1}, 5.3105, 2.5436, 2.1915),
    (FULL | {"type": "severe", "margin": 0.1}, 5.7044, 2.78, 2.3949),
]


def discounted(treaties=None, model=MODEL, **settings):
    study = stated(treaties, model, capital=60, premium=45)
    return evt.with_settings(study, {"company.discount_rate": RATE, "decision.sensitivity": False, **settings})


def years_of(losses, year):
    claims = Claims(losses, 2 * losses, payments=Payments.of(SHARES), expense_share=None)
    return Years(claims, year, year.max() + 1, year)


@pytest.mark.parametrize(("clause", "of_12", "nominal", "a_year"), REFERENCE)
def test_a_claim_and_a_year_meet_the_reference(clause, of_12, nominal, a_year):
    layer = LAYER | {"index_clause": clause}
    (cession,) = Worth(RATE).cessions([treaties_of([layer])], years_of(np.array([12.0]), np.array([0])))
    assert cession.recoveries[0].yearly == pytest.approx([of_12], abs=5e-5)
    run = evt.run(discounted([layer | {"premium": 4}], **{"programmes[1].current": True})).to_dict()
    gross, net = (each["net_mean"] for each in run["candidates"])
    assert (gross, gross - net) == pytest.approx((GROSS, a_year), 5e-4)
    (quoted,) = run["quoted"]
    assert (quoted["modelled_cost"], quoted["modelled_cost_nominal"]) == pytest.approx((a_year, nominal), 5e-4)


@pytest.fixture(scope="module")
def plain_years():
    rng = np.random.default_rng(7)
    year = np.repeat(np.arange(200_000), rng.poisson(10, 200_000))
    return year, 1 + (rng.random(len(year)) ** -0.4 - 1) / 0.4


@pytest.mark.parametrize("engine", ["auto", "simulation"])
@pytest.mark.parametrize(("deductible", "stop_loss"), [(0, np.inf), (3, np.inf), (0, 30)])
def test_both_engines_agree_with_a_loop_over_the_payments(plain_years, engine, deductible, stop_loss):
    year, losses = plain_years
    before, cost = 0.0, 0.0
    for t in range(8):
        factor = sum(SHARES[: t + 1]) / sum(share / 1.04 ** (s + 0.5) for s, share in enumerate(SHARES[: t + 1]))
        paid = losses * sum(SHARES[: t + 1])
        layer = (np.bincount(year, (paid - 5 * factor).clip(0, 10 * factor)) - deductible * factor).clip(0)
        net = np.bincount(year, paid) - layer
        net = net - (net - stop_loss).clip(0, 20)
        cost, before = cost + DISCOUNTS[t] * (net - before), net
    treaties = [LAYER | {"index_clause": FULL, "aggregate_deductible": deductible, "premium": 4}]
    treaties += [{"type": "stop_loss", "priority": stop_loss, "limit": 20, "premium": 5}] * (stop_loss < np.inf)
    row = evt.project(discounted(model=MODEL | {"engine": engine})).evaluate(treaties).iloc[0]
    income = row["expected_result"] + row["net_mean"]
    assert row["net_mean"] == pytest.approx(cost.mean(), abs=4 * cost.std() / len(cost) ** 0.5)
    assert income - row["result_1_in_10"] == pytest.approx(np.quantile(cost, 0.9), 0.01)


@given(programmes(), st.sampled_from([0.0, 0.05]))
def test_net_and_ceded_are_the_gross_at_any_rate_and_a_rate_of_0_is_nominal(terms, rate):
    rng = np.random.default_rng(2)
    years, programme = years_of(3 * rng.pareto(1.2, 60), np.sort(rng.integers(12, size=60))), treaties_of(terms)
    (cession,) = Worth(rate or 1e-14).cessions([programme], years)
    gross = years.gross * (SHARES @ (1 + rate) ** -(np.arange(8) + 0.5))
    assert cession.yearly_net + sum(each.yearly for each in cession.recoveries) == pytest.approx(gross)
    if not rate:
        assert cession.yearly_net == pytest.approx(cede(programme, years).yearly_net, abs=1e-9)


def test_the_answer_has_the_nominal_figures_and_the_years_of_the_recoveries():
    layer = {"type": "per_risk_xl", "priority": 5, "limit": 10, "index_clause": FULL}
    settings = {"decision.sensitivity": True, "decision.objective": "var", "appetite.one_risk": False}
    run = evt.run(discounted([layer], **settings)).to_dict()
    answer = run["recommendation"]
    assert answer["nominal"]["net_mean"] == pytest.approx(10 * (1 + 1 / 0.6) - 2.5213, 1e-3)
    assert answer["nominal"]["reinsurance_premium"] == answer["reinsurance_premium"]
    due = np.array([each["due"] for each in answer["recoveries_due"]])
    assert (due.sum(), due @ DISCOUNTS) == pytest.approx((2.5213, 2.1718), 5e-4)
    assert answer["largest_outstanding"] == pytest.approx(due[1:].sum())
    assert [each["settings"] for each in run["sensitivity"] if each["code"] == "case_half_paid"] == [
        {"market.reinsurers_pay": 0.5}
    ]


@pytest.mark.parametrize("terms", [{}, {"aggregate_deductible": 1}, {"reinstatements": [1] * 6}])
def test_reinsurers_who_pay_half_are_like_half_the_share_at_the_whole_price(terms):
    layer = LAYER | terms | {"premium": 4}
    half = evt.project(discounted(**{"market.reinsurers_pay": 0.5})).evaluate([layer]).iloc[0]
    placed = evt.project(discounted()).evaluate([layer | {"placed": 0.5}]).iloc[0]
    for name in ("net_mean", "expected_result", "required_capital", "reinsurance_cost"):
        assert half[name] == pytest.approx(placed[name], 1e-6), name


@pytest.mark.parametrize("engine", ["auto", "simulation"])
def test_without_a_pattern_everything_is_paid_in_the_middle_of_the_year(engine):
    model = {key: value for key, value in MODEL.items() if key != "payments"} | {"engine": engine}
    treaties = [LAYER | {"premium": 4}, {"type": "stop_loss", "priority": 30, "limit": 20, "premium": 5}]
    projected = evt.project(discounted(model=model))
    assert "paid_in_own_year" in [each["code"] for each in projected.to_dict()["warnings"]]
    own = projected.evaluate(treaties).iloc[0]
    plain = evt.project(discounted(model=model, **{"company.discount_rate": 0})).evaluate(treaties).iloc[0]
    assert (own["net_mean"], own["net_sd"]) == pytest.approx(np.array([plain["net_mean"], plain["net_sd"]]) / 1.03**0.5)


def test_a_cover_over_all_lines_follows_the_payments_of_each():
    at_once = MODEL | {"payments": [1]}
    lines = [
        {"name": name, "model": model, "company": {"premium": 45}} for name, model in (("A", MODEL), ("B", at_once))
    ]
    study = evt.Study(lines=lines, company={"capital": 200, "discount_rate": RATE}, account={"correlation": 0})
    gross, net = evt.project(study).evaluate([]).iloc[0], evt.project(study).evaluate([LAYER | {"index_clause": FULL}])
    level, top = 5 * 1.04**0.5, 15 * 1.04**0.5
    of_b = 10 / 0.6 * ((1 + 0.4 * (level - 1)) ** -1.5 - (1 + 0.4 * (top - 1)) ** -1.5) / 1.03**0.5
    assert gross["net_mean"] == pytest.approx(GROSS + 10 * (1 + 1 / 0.6) / 1.03**0.5, 1e-3)
    error = net.iloc[0]["net_mean_error"]
    assert gross["net_mean"] - net.iloc[0]["net_mean"] == pytest.approx(2.1718 + of_b, abs=4 * error)


@pytest.mark.parametrize("cover", [{"type": "per_risk_xl", "priority": 3}, {"type": "quota_share", "ceded": 0.5}])
def test_a_cover_over_all_lines_sees_that_a_line_pays_its_retention_first(cover, tmp_path):
    """Claims of 20 are paid at 4 a year, so under a priority of 5 the insurer pays 4 and then 1."""
    model = {"frequency": {"mean": 5}, "severity": {"family": "uniform", "low": 19.99, "high": 20.01}}
    own = [{"current": True, "treaties": [{"type": "per_risk_xl", "priority": 5, "premium": 70}]}]
    line = {"model": model | {"payments": [0.2] * 5}, "company": {"premium": 150}, "programmes": own}
    cover = cover | ({"premium": 20, "index_clause": {"inflation": 0}} if "priority" in cover else {})
    settings = {"company": {"capital": 100, "discount_rate": 0.1}, "account": {"treaties": [cover]}}
    settings |= {"decision": {"sensitivity": False}, "appetite": {"one_risk": 0.03}}
    result = evt.run(evt.Study(lines=[line | {"name": name} for name in "AB"], **settings))
    (current,) = (each for each in result.to_dict()["candidates"] if each["current"])
    kept = 3 / 1.1**0.5 if "priority" in cover else (4 / 1.1**0.5 + 1 / 1.1**1.5) / 2
    assert current["net_mean"] == pytest.approx(10 * kept, abs=4 * current["net_mean_error"] + 0.01)
    assert evt.write_outputs(result, tmp_path, report=False)
