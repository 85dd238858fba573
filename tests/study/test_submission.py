"""What goes to a broker, and the quotes that come back."""

import json
import re

import pandas as pd
import pytest
from openpyxl import load_workbook
from pypdf import PdfReader

import evt
from evt.core.amounts import money
from evt.core.messages import LANGUAGES
from tests.support import ROOT, as_json, command, listing, saved

CAPITAL = 1_234_567
TOWER = [
    {"type": "surplus", "line": 4e5, "lines": 5, "commission": 0.2873},
    {"type": "per_risk_xl", "priority": [31_000, 52_000], "top": 4e5, "reinstatements": [0, 1, 1, 1, 1]},
]
TODAY = [{"type": "per_risk_xl", "priority": 21_000, "top": 1e6, "premium": 187_654}]
QUICK = {"decision.sensitivity": False, "model.simulated_years": 5000, "model.stress": []}


def claims():
    names = [f"Secret Holdings {number}" for number in range(300)]
    table = listing().assign(insured=names, policy=[f"POL-{name}" for name in names], claim=names)
    return table.assign(sum_insured=[2e5, 5e5, 1e6] * 100)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("submitted")
    settings = {
        "claims.inflation": 0.05,
        "company": {"capital": CAPITAL, "premium": 9e5},
        "appetite": {"one_risk": 0.0437},
        "programmes": [{"name": "Rival Re", "treaties": TOWER}, {"name": "Now", "current": True, "treaties": TODAY}],
    }
    study = evt.load_study(saved(claims(), folder, "Secret.csv"), QUICK | settings)
    evt.write_outputs(evt.run(study), folder / "run", report=False)
    return folder / "run"


def submitted(run, folder, language="en"):
    command("submission", run, "--out", folder, "--lang", language)
    return load_workbook(folder / "submission.xlsx")


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_submission_holds_no_private_figure_and_no_name(run, tmp_path, language):
    cells = [cell for sheet in submitted(run, tmp_path, language) for row in sheet.values for cell in row if cell]
    paper = " ".join(page.extract_text() for page in PdfReader(tmp_path / "submission.pdf").pages)
    text, numbers = " ".join([paper, *map(str, cells)]), [cell for cell in cells if isinstance(cell, int | float)]
    best = json.loads((run / "results.json").read_text())["recommendation"]
    private = [CAPITAL, 0.0437, 0.2873, 187_654, best["required_capital"], best["expected_result"], best["value"]]
    private += [layer[key] for layer in best["layers"] for key in ("premium", "modelled_cost", "most_worth_paying")]
    for figure in filter(None, private):
        assert not any(each == pytest.approx(figure, rel=1e-6) for each in numbers)
    assert money(CAPITAL, language) not in text and money(187_654, language) not in text
    assert not re.search("(?i)secret|rival|capital|appetite|apetito|recom|ruin", text)
    assert {path.name for path in tmp_path.glob("submission*")} == {"submission.xlsx", "submission.pdf"}


def test_the_losses_and_the_burning_cost_are_those_of_the_listing(run, tmp_path):
    submitted(run, tmp_path)
    sheets, table = pd.read_excel(tmp_path / "submission.xlsx", None, engine="calamine"), claims()
    as_if = table["amount"] * 1.05 ** (2024 - table["date"].dt.year)
    assert sheets["Large losses"]["As-if"].tolist()[:50] == pytest.approx(as_if.nlargest(50).tolist())
    by_year = (as_if - 21_000).clip(0, 979_000).groupby(table["date"].dt.year).sum()
    expiring = sheets["Burning cost by year"].iloc[0]
    assert [expiring[str(year)] for year in by_year.index] == pytest.approx(by_year.tolist())
    assert expiring["Burning cost"] == pytest.approx(by_year.mean())


def filled(book, path, quoted_by, price):
    """`price` gives the premium, the rate and the commission of a row."""
    sheet = book.worksheets[-1]
    sheet["A2"] = quoted_by
    for cells in sheet.iter_rows(min_row=2):
        for cell, value in zip(cells[-3:], price([cell.value for cell in cells]), strict=True):
            cell.value = value
    book.save(path)
    return path


@pytest.mark.parametrize("language", LANGUAGES)
def test_filled_quote_sheets_come_back_and_are_compared_by_name(run, tmp_path, language):
    book, sheets = submitted(run, tmp_path, language), []
    for name, premium in (("Cheap Re", 40_000), ("Dear Re", 90_000)):

        def price(row, premium=premium):
            return (
                (None, None, None)
                if not row[1].endswith("1")
                else (premium, None, None)
                if row[3]
                else (None, None, 0.3)
            )

        sheets += ["--quotes", filled(book, tmp_path / f"{name}.xlsx", name, price)]
    found = as_json("run", run / "study.toml", *sheets, "--no-report", "--out", tmp_path / "again")
    structure = {"en": "Structure 1", "es": "Estructura 1"}[language]
    by_name = {each["programme"]: each for each in found["candidates"]}
    cheap, dear = (by_name[f"{name} – {structure}"] for name in ("Cheap Re", "Dear Re"))
    surplus, layer = cheap["terms"]
    assert (surplus["line"], surplus["lines"], surplus["commission"]) == (4e5, 5, 0.3)
    assert layer["priority"] in (31_000, 52_000) and layer["priority"] + layer["limit"] == 4e5
    assert layer["reinstatements"] == [0, 1, 1, 1, 1]
    assert dear["reinsurance_premium"] - cheap["reinsurance_premium"] == pytest.approx(50_000)
    stored = evt.load_study(tmp_path / "again/study.toml")
    assert [each.name for each in stored.programmes][2:] == [cheap["programme"], dear["programme"]]


@pytest.mark.parametrize(
    ("cell", "value", "message"),
    [
        ("C2", "Magic", "row 2"),
        ("M2", 1.2, "Write it in full"),
        ("Q2", "AAD applies", "AAD applies"),
        ("A20", "Valid to May", "row 20"),
        ("J2", 2.5, "row 2"),
        ("L2", "???", "row 2"),
        ("M2", -5, "row 2"),
        ("M2", None, "no row"),
    ],
)
def test_a_bad_quote_sheet_gets_a_clear_error(run, tmp_path, cell, value, message):
    book = submitted(run, tmp_path)
    book.worksheets[-1]["M2"] = 1000
    book.worksheets[-1][cell] = value
    book.save(tmp_path / "back.xlsx")
    with pytest.raises(evt.InputError, match=message):
        evt.with_quotes(evt.load_study(run / "study.toml"), tmp_path / "back.xlsx")


def test_a_second_quote_under_one_name_is_kept_beside_the_first(run, tmp_path):
    book, study = submitted(run, tmp_path), evt.load_study(run / "study.toml")
    for premium in (9e4, 9e4, 8e4):
        book.worksheets[-1]["M2"] = premium
        book.save(tmp_path / "Re.xlsx")
        study = evt.with_quotes(study, tmp_path / "Re.xlsx")
    added = {each.name: each.treaties[0].premium for each in study.programmes[2:]}
    assert added == {"Re – Expiring": 9e4, "Re – Expiring (2)": 8e4}


def test_the_quotes_of_an_account_join_their_lines_and_the_covers_over_them(tmp_path):
    table = pd.concat([listing(seed=1).assign(kind="A"), listing(seed=2).assign(kind="B")], ignore_index=True)
    storm = table.sort_values("amount").groupby("kind").tail(2).index
    table.loc[storm, ["event", "date"]] = "Storm", pd.Timestamp("2020-03-01")
    own = {
        "company": {"premium": 8e5},
        "model": {"maximum_loss": 5e5, "events": False},
        "programmes": [{"treaties": [{"type": "per_risk_xl", "priority": 3e4, "top": 5e5}]}],
    }
    settings = {
        "company.capital": 1e6,
        "lines": [{"name": name, "where": {"kind": name}, **own} for name in "AB"],
        "account.treaties": [{"type": "stop_loss", "priority": 1.1e6, "limit": 5e5, "premium": 99}],
    }
    study = evt.load_study(saved(table, tmp_path), QUICK | settings)
    evt.write_outputs(evt.run(study), tmp_path / "run", report=False)
    book = submitted(tmp_path / "run", tmp_path / "broker")
    sheets = pd.read_excel(tmp_path / "broker/submission.xlsx", None, engine="calamine")
    assert sheets["Events"]["As-if"].tolist() == pytest.approx([table.loc[storm, "amount"].sum()])
    assert sheets["Large losses"].query("Event == 1")["Line"].tolist() == ["A", "A", "B", "B"]
    quoted = evt.with_quotes(study, filled(book, tmp_path / "q.xlsx", "Re", lambda _: (77, None, None)))
    answer = evt.run(quoted).recommendation
    assert [(each["line"], each["premium"]) for each in answer["terms"]] == [("A", 77), ("B", 77), (None, 77)]


@pytest.mark.parametrize("name", ["format_1", "format_2/pack", "format_2/account"])
def test_a_run_of_an_earlier_release_can_be_submitted(tmp_path, name):
    folder = ROOT / "tests/promises" / name
    terms = json.loads((folder / "results.json").read_text())["recommendation"]["terms"]
    evt.write_submission(folder, tmp_path)
    rows = pd.read_excel(tmp_path / "submission.xlsx", "Your quotes", engine="calamine")
    offered = set(rows["Priority"].fillna(rows["Share ceded"]))
    assert terms and {each.get("priority") or each["ceded"] for each in terms} <= offered


def test_a_folder_with_no_run_is_refused(tmp_path):
    assert "results.json" in command("submission", tmp_path, status=2).output
