"""The workbook's formulas, recalculated by LibreOffice and set beside sums made here from the claims."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook
from scipy import stats

import evt
from tests import packs
from tests.support import NO_APPETITE, listing, saved

QUICK = {"decision.sensitivity": False, "appetite": NO_APPETITE, "model.simulated_years": 5000, "model.stress": []}
BARGAIN = [
    {"type": "quota_share", "ceded": 0.2, "commission": 0.6},
    {"type": "per_risk_xl", "priority": 2e4, "limit": 3e4, "reinstatements": [1], "aggregate_deductible": 5e3},
]


def line(folder):
    settings = {
        "claims.inflation": 0.05,
        "model.maximum_loss": 1e6,
        "company": {"capital": 5e6, "premium": 1e6, "admin_expense": 0.25},
        "programmes": [{"name": "p", "treaties": BARGAIN}],
    }
    return evt.load_study(saved(listing(), folder), QUICK | settings)


def pack(folder):
    treaties = [
        {"type": "per_risk_xl", "priority": 3e6, "top": 25e6, "premium": 9e6, "index_clause": {"inflation": 0.04}}
    ]
    settings = {
        "company.capital": 100e6,
        "programmes": [{"treaties": treaties}],
        "appetite": {},
        "language": "es",
        "model.payments": [0.2, 0.5, 0.3],
    }
    return packs.study_of(folder, *packs.drawn(), **QUICK | settings)


def account(folder):
    claims = pd.concat([listing(seed=1).assign(kind="A"), listing(seed=2).assign(kind="O'B")])
    programmes = [{"treaties": [{"type": "per_risk_xl", "priority": 3e4, "top": 5e5}]}]
    own = {"company": {"premium": 8e5}, "model": {"maximum_loss": 5e5}, "programmes": programmes}
    lines = [{"name": name, "where": {"kind": name}, **own} for name in ("A", "O'B")]
    lines[0]["claims"] = {"inflation": 0.1}
    return evt.load_study(saved(claims, folder), QUICK | {"company.capital": 1e6, "lines": lines, "appetite": {}})


CHANGES = {"inflation": {"claims.inflation": 0.12}, "priority": {"proposed[2].priority": 1.2e4}}


@pytest.fixture(scope="module")
def books(tmp_path_factory):
    """Each run's results and workbook, and that workbook as LibreOffice works it out with no stored value to go by."""
    if not shutil.which("soffice"):
        pytest.skip("LibreOffice is not installed")
    folder, runs = tmp_path_factory.mktemp("audit"), {}
    for study in (line, pack, account):
        (own := folder / study.__name__).mkdir()
        result = evt.run(study(own))
        evt.write_outputs(result, own / "out", report=False)
        runs[study.__name__] = result.to_dict(), own / "out/results.xlsx"
    for name, (_, path) in (runs | dict.fromkeys(CHANGES, runs["line"])).items():
        book = load_workbook(path)
        for key, value, *_ in book.worksheets[1].iter_rows():
            value.value = CHANGES.get(name, {}).get(key.value, value.value)
        book.save(folder / f"{name}.xlsx")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    files = sorted(folder.glob("*.xlsx"))
    convert = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", folder / "again", *files]
    subprocess.run(convert, check=True, capture_output=True, timeout=300)
    return runs, {path.stem: load_workbook(folder / "again" / path.name, data_only=True) for path in files}


def row(sheet, label):
    return next(cells[1:] for cells in sheet.values if cells[0] == label)


def burning_cost(inflation=0.05, priority=2e4):
    """The layer's recoveries in each year, after the quota share, the deductible and its one reinstatement."""
    claims = listing()
    year = claims["date"].dt.year
    net = 0.8 * claims["amount"] * (1 + inflation) ** (2024 - year)
    return ((net - priority).clip(0, 3e4).groupby(year).sum() - 5e3).clip(0, 6e4).tolist()


@pytest.mark.parametrize("name", ["line", "pack", "account"])
def test_libreoffice_works_out_the_stored_values_and_the_result_of_the_run(books, name):
    (found, path), again = books[0][name], books[1][name]
    stored = load_workbook(path, data_only=True)
    formulas = [cell for sheet in load_workbook(path) for cells in sheet for cell in cells if cell.data_type == "f"]
    assert len(formulas) > 500
    for cell in formulas:
        value = stored[cell.parent.title][cell.coordinate].value
        assert again[cell.parent.title][cell.coordinate].value == pytest.approx(value, rel=1e-9, abs=1e-6), cell
    result = row(again.worksheets[2], "Resultado neto" if name == "pack" else "Net result")
    best = found["recommendation"]
    assert best["terms"]
    assert result[:4] == pytest.approx(
        [best[key] for key in ("expected_result", "result_1_in_10", "result_1_in_20", "result_1_in_200")], rel=1e-6
    )


@pytest.mark.parametrize(
    ("name", "change"), [("line", {}), ("inflation", {"inflation": 0.12}), ("priority", {"priority": 1.2e4})]
)
def test_a_changed_input_moves_the_burning_cost_and_the_result(books, name, change):
    book, expected = books[1][name], burning_cost(**change)
    assert [row(book["Burning cost"], year)[3] for year in range(2018, 2024)] == pytest.approx(expected)
    assert book["Prices"]["B3"].value == pytest.approx(np.mean(expected))
    result, in_the_run = (row(book["Gross to net"], "Net result")[column] for column in (0, 4))
    assert (result == pytest.approx(in_the_run)) == (not change)


def test_the_gpd_sheet_gives_the_quantiles_and_the_layer_of_scipy(books):
    tail, sheet = books[0]["line"][0]["tail"], books[1]["line"]["GPD"]
    law, rate = stats.genpareto(tail["shape"], tail["threshold"], tail["scale"]), tail["exceedances"] / 6
    assert row(sheet, 200)[0] == pytest.approx(min(law.isf(1 / (200 * rate)), 1e6))
    *_, layer = (cells for cells in sheet.values if cells[0])
    assert tail["threshold"] < 2e4
    assert layer[5] == pytest.approx(rate * (law.expect(lambda x: x - 2e4, lb=2e4, ub=5e4) + 3e4 * law.sf(5e4)))


def test_the_inputs_say_where_each_setting_came_from(books):
    inputs = books[1]["line"]["Inputs"]
    assert row(inputs, "claims.inflation")[:2] == (0.05, "Stated")
    assert row(inputs, "model.threshold")[:2] == (pytest.approx(books[0]["line"][0]["tail"]["threshold"]), "Derived")
    assert row(inputs, "decision.ruin_probability")[:2] == (0.005, "Assumed")


def test_the_as_if_tables_of_an_account_have_each_lines_own_inflation(books):
    (found, path), claims = books[0]["account"], listing(seed=1)
    as_if = pd.concat([claims["amount"] * 1.1 ** (2024 - claims["date"].dt.year), listing(seed=2)["amount"]])
    assert sum(year["recorded"] + year["inflation"] for year in found["data"]["as_if"]) == pytest.approx(as_if.sum())
    largest = pd.read_excel(path, "Largest claims", engine="calamine")
    assert largest["At next year's prices"].tolist() == pytest.approx(as_if.nlargest(50).tolist())
