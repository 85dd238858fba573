"""Claims expenses, from their column to the recoveries."""

import io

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
from tests.support import as_json, saved, shared

WAYS = ("excluded", "pro_rata", "included")
LAYER = {"type": "per_risk_xl", "priority": 1e5, "limit": 4e5}


def ceded(terms, losses, expenses, year=None):
    losses = np.array(losses, float)
    claims = Claims(losses, 2 * losses, payments=Payments.of([0.5, 0.5]), expense_share=None)
    claims = claims.with_expenses(np.array(expenses, float))
    years = Years.one_a_year(claims) if year is None else Years(claims, year, year.max() + 1, year)
    return cede(treaties_of(terms), years, by_claim=True)


@pytest.mark.parametrize(
    ("terms", "recoveries"),
    [
        ({"type": "per_risk_xl", "priority": 50, "limit": 60}, (50, 60, 60)),
        ({"type": "cat_xl", "priority": 80, "limit": 60}, (20, 24, 40)),
        ({"type": "stop_loss", "priority": 110}, (0, 0, 10)),
        ({"type": "quota_share", "ceded": 0.5}, (50, 60, 60)),
        ({"type": "quota_share", "ceded": 0.5, "loss_limit": 50}, (25, 30, 25)),
        ({"type": "per_risk_xl", "priority": 50, "aggregate_deductible": 10, "aggregate_limit": 45}, (40, 48, 45)),
    ],
)
def test_a_loss_of_100_with_expenses_of_20(terms, recoveries):
    found = [ceded([terms | {"expenses": way}], [100], [20]).recoveries[0].yearly[0] for way in WAYS]
    assert found == pytest.approx(recoveries)


def test_expenses_that_one_treaty_excludes_reach_the_next():
    quota, layer = (
        {"type": "quota_share", "ceded": 0.5, "expenses": "excluded"},
        {"type": "per_risk_xl", "priority": 25},
    )
    found = [ceded([quota, layer | {"expenses": way}], [100], [20]).recoveries[1].yearly[0] for way in WAYS]
    assert found == pytest.approx((25, 25 + 20 / 2, 45))


@given(programmes(), st.lists(st.sampled_from(WAYS), min_size=20, max_size=20))
def test_net_plus_ceded_is_the_gross_with_its_expenses(terms, ways):
    rng = np.random.default_rng(3)
    losses, expenses, year = 3 * rng.pareto(1.2, 60), rng.exponential(1, 60), np.sort(rng.integers(12, size=60))
    way_of = {each["type"]: way for each, way in zip(terms, ways, strict=False)}
    cession = ceded([each | {"expenses": way_of[each["type"]]} for each in terms], losses, expenses, year)
    total = cession.yearly_net + sum(each.yearly for each in cession.recoveries)
    assert total == pytest.approx(np.bincount(year, losses + expenses))
    assert np.bincount(year, cession.net) == pytest.approx(cession.yearly_net, abs=1e-6)


def test_the_liability_claims_meet_the_reference():
    file = shared("data/loss_alae.csv")
    offers = [{"name": way, "treaties": [LAYER | {"expenses": way}]} for way in WAYS]
    study = evt.load_study(file, {"claims.years": 10, "programmes": offers})
    table = evt.read_claims(file).table
    assert (table["amount"] >= table["limit"]).sum() == 34
    layers = evt.price(study, ["400k xs 100k, expenses " + way.replace("_", " ") for way in WAYS]).to_dict()["layers"]
    burning = [10 * each["burning_cost"] for each in layers]
    assert burning == pytest.approx([18_727_123, 21_808_790.34, 24_440_071], abs=0.01)
    # The standard error of each total is about 10%.
    projected = [10 * each["expected_loss"] for each in layers]
    assert projected == pytest.approx(burning, 0.1) and projected == sorted(projected)


@pytest.fixture(scope="module")
def book():
    rng = np.random.default_rng(5)
    loss = 1e4 * rng.lognormal(0, 1.3, 4000)
    expenses = 30 * loss**0.5 * rng.gamma(2, 0.5, len(loss))
    return pd.DataFrame({"Year": rng.integers(2015, 2025, len(loss)), "Loss": loss, "ALAE": expenses}).round(2)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("terms", [{}, {"aggregate_deductible": 2e5}, {"priority": 2e4, "limit": 5e4}])
def test_the_engines_agree_on_a_year_with_expenses(book, tmp_path, way, terms):
    settings = {"model.trend": False, "model.stress": [], "model.maximum_loss": 3e6, "company.premium": 2e7}
    settings |= {"company.capital": 2e7, "decision.confidence": False, "appetite.one_risk": False}
    layer, rows = LAYER | terms | {"expenses": way, "premium": 4e6}, {}
    for engine in ("auto", "simulation"):
        study = evt.load_study(
            saved(book, tmp_path), settings | {"model.engine": engine, "model.simulated_years": 20_000}
        )
        rows[engine] = evt.project(study).evaluate([layer]).iloc[0]
    # A quantile has no control variate, and so checks the simulated years themselves.
    assert rows["simulation"]["result_1_in_10"] == pytest.approx(rows["auto"]["result_1_in_10"], abs=4e4)
    ceded_in_the_past = ceded([layer], book["Loss"], book["ALAE"], np.sort(book["Year"] - 2015))
    assert rows["auto"]["net_mean"] == pytest.approx(ceded_in_the_past.yearly_net.mean(), 0.04)


@pytest.mark.parametrize(
    ("text", "losses", "expenses", "warning"),
    [
        ("Loss,ALAE\n500,40\n600,", [500, 600], 40, None),
        ("Monto,Gastos de ajuste\n500,40\n600,900", [500, 600], 940, None),
        ("Indemnity,ALAE,Total incurred\n500,40,540\n600,90,690", [500, 600], 130, None),
        ("Loss incl. ALAE,ALAE\n540,40\n690,90", [500, 600], 130, None),
        ("Loss excl. ALAE,ALAE\n500,40\n600,90", [500, 600], 130, None),
        ("Paid,Reserve,Incurred,ALAE\n300,200,500,40\n100,500,600,90", [500, 600], 130, None),
        ("Loss,ALAE paid,ALAE reserve,ALAE total\n500,30,10,40\n600,20,70,90", [500, 600], 130, None),
        ("Loss,ALAE paid,ALAE incurred\n500,30,40\n600,20,90", [500, 600], 130, None),
        ("Loss,Legal costs,Adjuster fees\n500,30,10\n600,20,70", [500, 600], 130, None),
        ("Total incurred,ALAE\n500,40\n600,90", [500, 600], 130, "expenses_may_be_in_amount"),
        (
            "Total paid,Total reserve,Total incurred,ALAE\n300,200,500,40\n100,500,600,90",
            [500, 600],
            130,
            "expenses_may_be_in_amount",
        ),
        ("Pagos,Reserva,Gastos de ajuste,Coste total\n300,200,40,540\n100,500,90,690", [500, 600], 130, None),
        ("Claim,Loss,ALAE\nA,500,40\nB,600,90\nC,,25\nD,0,5", [500, 600], 160, None),
        ("Indemnity incurred,Fees\n500,40\n600,90", [500, 600], 130, "expenses_unsure"),
        ("Loss,VAT,Medical expenses\n500,40,7\n600,90,8", [500, 600], None, None),
    ],
)
def test_expenses_are_counted_once(text, losses, expenses, warning):
    claims = evt.read_claims(pd.read_csv(io.StringIO(text)))
    assert claims.table["amount"].tolist() == pytest.approx(losses) and claims.expenses == expenses
    assert [each.code for each in claims.warnings if each.code.startswith("expenses")] == [warning] * bool(warning)


def test_an_earlier_format_leaves_them_out_and_a_list_of_amounts_adds_them_once(book, tmp_path):
    file = saved(book, tmp_path)
    (tmp_path / "old.toml").write_text(f'format = 2\n[claims]\nfile = "{file.name}"\ncolumns = {{ amount = "Loss" }}')
    assert as_json("check", tmp_path / "old.toml")["data"]["expenses"] is None
    added = evt.read_claims(file, columns={"amount": ["Loss", "ALAE"]})
    assert added.expenses is None and added.table["amount"].sum() == pytest.approx(book[["Loss", "ALAE"]].sum().sum())


def test_the_projection_keeps_the_expenses_of_claims_settled_for_nothing(book, tmp_path):
    nil = pd.DataFrame({"Year": 2020, "Loss": 0, "ALAE": [5e5] * 4})
    settings = {"model.trend": False, "model.stress": [], "model.maximum_loss": 3e6}
    found = evt.project(evt.load_study(saved(pd.concat([book, nil]), tmp_path), settings)).to_dict()
    assert found["projection"]["expenses"] == pytest.approx((book["ALAE"].sum() + 2e6) / 10, 0.02)


@pytest.mark.parametrize(
    "text",
    [
        "Claim,Loss,ALAE\nA,500,\nA,,40\nB,600,100\nB,,-10",
        "Siniestro,Concepto,Monto\nA,Indemnización,500\nA,Gastos de ajuste,40\nB,Indemnización,600\nB,Honorarios,90",
    ],
)
def test_a_ledger_keeps_its_movements_of_expenses(text):
    claims = evt.read_claims(pd.read_csv(io.StringIO(text)), combine_by="claim")
    assert claims.table[["amount", "expenses"]].to_numpy().tolist() == [[500, 40], [600, 90]]


def test_the_cost_of_one_risk_has_its_expenses(book, tmp_path):
    settings = {"model.maximum_loss": 1e6, "model.trend": False, "company": {"premium": 2e7, "capital": 2e7}}
    model = evt.project(evt.load_study(saved(book, tmp_path), settings))
    costs = [model.evaluate([{"type": "per_risk_xl", "priority": 1e5, "expenses": way}])["one_risk"][0] for way in WAYS]
    # Over 40 such books, the fitted expenses of these two losses have standard errors of 8% and 3%.
    assert costs[0] - 1e5 == pytest.approx(30 * 1e6**0.5, 3 * 0.08)
    assert costs[1] - 1e5 == pytest.approx(30 * 1e5**0.5, 3 * 0.03) and costs[2] == pytest.approx(1e5)


def test_a_tower_that_includes_expenses_in_one_layer_only_is_refused():
    tower = [LAYER, {"type": "per_risk_xl", "priority": 5e5, "expenses": "included"}]
    with pytest.raises(evt.InputError, match="in all the layers or in none"):
        evt.with_settings(evt.Study(), {"programmes": [{"treaties": tower}]})
