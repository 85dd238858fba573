"""Page one, and the sheet that repeats it."""

import re

import pytest
from openpyxl import load_workbook
from pypdf import PdfReader

import evt
from evt.core.amounts import money, percent
from evt.core.messages import LANGUAGES, Message, catalogue
from evt.core.messages.plain import Plain
from tests.support import GPD_CLAIMS, stated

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
    for code in (*grave, "missing_capital", "missing_premium", "missing_maximum_loss", "more_warnings"):
        values = dict.fromkeys(re.findall(r"\{(\w+)", catalogue()[code]["en"]), "x")
        assert not SETTING.search(Plain(Message(code, **values)).text(language)), code


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    stresses = [{"name": "Heavy", "severity": HEAVY}, {"name": "Light", "severity": LIGHT}]
    current = {"name": "Now", "current": True, "treaties": [{"type": "quota_share", "ceded": 0.9, "commission": 0.1}]}
    study = stated(LAYERS, GPD_CLAIMS | {"maximum_loss": 300, "stress": stresses}, 40, 60, sensitivity=True)
    result = evt.run(evt.with_settings(study, {"programmes": [*study.stated()["programmes"], current]}))
    evt.write_outputs(result, folder := tmp_path_factory.mktemp("board"))
    return (
        result.to_dict(),
        [" ".join(page.extract_text().split()) for page in PdfReader(folder / "report.pdf").pages],
        folder,
    )


def test_page_one_leads_with_the_worst_case_and_says_what_changes(written):
    found, (first, *_), _ = written
    worst, best = max(found["sensitivity"], key=lambda case: case["ruin_probability_upper"]), found["recommendation"]
    current = next(each for each in found["candidates"] if each["current"])
    lead = f'hurt most is "{worst["case"]}". The chance of ruin would be {percent(worst["ruin_probability_upper"])}'
    assert first.index("Keep") < first.index(lead) < first.index("Reinsurers are paid") and not SETTING.search(first)
    assert "No longer bought: quota share" in first and "New: per-risk XL" in first
    assert f"The expected result rises by {money(best['expected_result'] - current['expected_result'])}" in first
    assert (
        re.search(r"Stress model: Heavy\W+(unsafe|The chance)", first)
        and "Milder model: Light → buy no reinsurance" in first
    )


def test_the_report_has_contents_and_a_page_to_sign(written):
    _, pages, _ = written
    assert re.search(rf"^Contents .* Opinion and resolution[ .]*{len(pages)}\b", pages[1])
    assert "The actuary's opinion" in pages[-1] and "The board's resolution" in pages[-1]


def test_the_workbook_opens_on_the_same_page_with_an_index(written):
    _, (first, *_), folder = written
    book = load_workbook(folder / "results.xlsx")
    cells = [row[0] for row in book.active.iter_rows()]
    assert book.active is book.worksheets[0] and all(cell.value in first for cell in cells[1:6])
    assert [cell.hyperlink.location for cell in cells if cell.hyperlink] == [
        f"'{name}'!A1" for name in book.sheetnames[1:]
    ]


def test_a_required_capital_of_0_is_explained(tmp_path):
    result = evt.run(stated(LAYERS, GPD_CLAIMS | {"maximum_loss": 300}, premium=500))
    evt.write_outputs(result, tmp_path)
    assert result.recommendation["required_capital"] == 0
    assert "A required capital of 0 means" in PdfReader(tmp_path / "report.pdf").pages[0].extract_text()


def test_long_lines_of_the_first_sheet_have_room(written):
    sheet = load_workbook(written[2] / "results.xlsx").worksheets[0]
    long = [cell.row for cell in sheet["A"] if len(cell.value or "") > sheet.column_dimensions["A"].width]
    assert long and all(sheet.row_dimensions[row].height >= 30 for row in long)
