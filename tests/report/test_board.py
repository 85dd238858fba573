"""The board paper, and the sheet that repeats it."""

import json
import re

import pytest
from openpyxl import load_workbook
from pypdf import PdfReader

import evt
from evt.core.amounts import money, percent
from evt.core.messages import LANGUAGES, Message, catalogue
from evt.core.messages.plain import Plain
from tests.support import GPD_CLAIMS, command, listing, pages, saved, stated

SETTING = re.compile(
    r"\b(claims|policies|history|model|company|market|decision|account|catastrophes)\.[a-z]|\[\[|--[a-z]|\b[a-z]+_[a-z]+\b"
)
LAYERS = [{"type": "per_risk_xl", "priority": [5, 10, 15, 20, 30], "top": 300}]
HEAVY, LIGHT = ({"family": "gpd", "shape": shape, "scale": 1, "location": 1} for shape in (0.6, 0.1))


@pytest.mark.parametrize("language", LANGUAGES)
def test_no_warning_of_page_one_names_a_setting(monkeypatch, language):
    monkeypatch.setattr("evt.core.messages._Formatter.format_field", lambda *_: "x")
    grave = [code for code in catalogue() if Message(code).severity != "minor"]
    assert len(grave) > 80
    for code in (*grave, "missing_capital", "missing_premium", "missing_maximum_loss"):
        values = dict.fromkeys(re.findall(r"\{(\w+)", catalogue()[code]["en"]), "x")
        assert not SETTING.search(Plain(Message(code, **values)).text(language)), code


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    stresses = [{"name": "Heavy", "severity": HEAVY}, {"name": "Light", "severity": LIGHT}]
    current = {"name": "Now", "current": True, "treaties": [{"type": "quota_share", "ceded": 0.9, "commission": 0.1}]}
    study = stated(LAYERS, GPD_CLAIMS | {"maximum_loss": 300, "stress": stresses}, 40, 60, sensitivity=True)
    result = evt.run(evt.with_settings(study, {"programmes": [*study.stated()["programmes"], current]}))
    evt.write_outputs(result, folder := tmp_path_factory.mktemp("board"))
    return result.to_dict(), pages(folder / "report.pdf"), folder


def board_of(text):
    return " ".join(text).partition("Technical appendix")[0]


def test_page_one_says_what_to_buy_what_it_costs_why_and_the_next_choice(written):
    found, (first, *_), _ = written
    best = found["recommendation"]
    slip = f"Per-risk XL {300 - best['retention']:g} xs {best['retention']:g} ≈{money(best['reinsurance_premium'])}"
    why = f"Without reinsurance the chance of ruin is {percent(found['candidates'][0]['ruin_probability_upper'])}"
    places = [first.index(each) for each in (slip, "The net cost", why, "The appetite", "The options")]
    assert re.search("The next best option|No other option", first)
    assert places == sorted(places) and len(first.split()) <= 350


def test_the_board_paper_says_what_changes_and_names_no_setting(written):
    found, text, _ = written
    worst, best = max(found["sensitivity"], key=lambda case: case["ruin_probability_upper"]), found["recommendation"]
    current, said = next(each for each in found["candidates"] if each["current"]), board_of(text)
    lead = f'hurt most is "{worst["case"]}". The chance of ruin would be {percent(worst["ruin_probability_upper"])}'
    assert lead in said and not SETTING.search(said) and "Further warnings" not in said
    assert "No longer bought: quota share" in said and "New: per-risk XL" in said
    assert f"The expected result rises by {money(best['expected_result'] - current['expected_result'])}" in said
    assert "Milder model: Light → buy no reinsurance" in said


def test_the_report_has_contents_and_a_page_to_sign(written):
    _, text, _ = written
    assert re.search(rf"Technical appendix .* Opinion and resolution[ .]*{len(text)}\b", " ".join(text[2:4]))
    assert "The actuary's opinion" in text[-1] and "The board's resolution" in text[-1]


def test_the_workbook_opens_on_the_board_paper_with_numbers_and_an_index(written):
    found, (first, *_), folder = written
    book = load_workbook(folder / "results.xlsx")
    cells = [row[0] for row in book.active.iter_rows()]
    assert book.active is book.worksheets[0] and cells[1].value in first
    result = next(row[1] for row in book.active.values if row[0] == "Net result")
    assert result == pytest.approx(found["recommendation"]["expected_result"])
    assert [cell.hyperlink.location for cell in cells if cell.hyperlink] == [
        f"'{name}'!A1" for name in book.sheetnames[1:]
    ]


def test_a_required_capital_of_0_is_explained(tmp_path):
    result = evt.run(stated(LAYERS, GPD_CLAIMS | {"maximum_loss": 300}, premium=500))
    evt.write_outputs(result, tmp_path)
    assert result.recommendation["required_capital"] == 0
    assert "A required capital of 0 means" in board_of(pages(tmp_path / "report.pdf"))


@pytest.mark.parametrize(("language", "capital"), [("es", 3e5), ("es", 2e4), ("en", 2e4)])
def test_page_one_and_the_terminal_keep_to_their_lengths(tmp_path, language, capital):
    """With the default programmes, many limits and a listing that draws warnings."""
    limits = "[{years=10,loss=0.2},{years=20,loss=0.3},{years=10,combined_ratio=1.1},{years=200,loss=0.9}]"
    settings = ["--set", f"appetite.bad_years={limits}", "--set", "decision.sensitivity=false", "--lang", language]
    company = ["--capital", capital, "--premium", 1.3e5]
    said = command("run", saved(listing(60), tmp_path), *company, *settings, "--out", tmp_path / "out").output
    assert 60 < len(said.split()) <= 200 and 150 < len(pages(tmp_path / "out/report.pdf")[0].split()) <= 350


def test_a_name_in_another_script_is_printed_or_warned_of(tmp_path):
    """Usual fonts lack the Khitan letter. Thai is printed where the machine has a font for it."""
    study = stated(LAYERS, GPD_CLAIMS | {"maximum_loss": 300})
    evt.write_outputs(evt.run(evt.with_settings(study, {"title": "ไทย \U00018b00"})), tmp_path)
    (warning,) = (
        each for each in json.loads((tmp_path / "results.json").read_text())["warnings"] if "letters" in each["code"]
    )
    assert "U+18B00" in warning["message"]
    fonts = PdfReader(tmp_path / "report.pdf").pages[0]["/Resources"]["/Font"].values()
    assert ("U+0E44" in warning["message"]) != any("Thai" in each.get_object()["/BaseFont"] for each in fonts)


def test_long_lines_of_the_first_sheet_have_room(written):
    sheet = load_workbook(written[2] / "results.xlsx").worksheets[0]
    long = [cell.row for cell in sheet["A"] if len(cell.value or "") > sheet.column_dimensions["A"].width]
    assert long and all(sheet.row_dimensions[row].height >= 30 for row in long)
