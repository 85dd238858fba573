"""The workbench never loses work, and carries a study to the next year."""

import json
import tomllib
import zipfile

import pandas as pd
import pytest
from pypdf import PdfReader

import evt
from evt.core.amounts import money
from tests.app.browser import BROWSER, STUDY_KEY, Server, User
from tests.packs import drawn
from tests.support import listing, saved

TRICK = '<b>$a_b$ =1+1</b> <img src="http://127.0.0.1:1/i.png">'
pytestmark = pytest.mark.skipif(BROWSER is None, reason="no Chromium on this machine")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("home")).start()
    yield server
    server.kill()


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER)


@pytest.fixture
def user(server, browser):
    user = User(browser, server.address, has_touch=True)
    user.click("Start a new study")
    yield user
    assert not user.faults and all(url.startswith((server.address, "data:")) for url in user.requested)
    user.context.close()


def capital_in(path):
    return evt.Study(**tomllib.loads(zipfile.ZipFile(path).read("study.toml").decode())).company.capital


def test_what_is_typed_counts_though_a_click_follows_at_once(user, tmp_path):
    user.go("5. Company")
    for number in range(1, 6):
        user.field("Capital").fill("")
        user.field("Capital").press_sequentially(f"{number}0m")
        with user.page.expect_navigation():
            user.page.get_by_role("link", name="Next: Treaties").tap()
        user.page.go_back()
        assert user.field("Capital").input_value().replace(" 000 000", "m") == f"{number}0m"
    user.type("Capital", "77m")
    assert capital_in(user.download("Download the study", tmp_path / "study.zip")) == 77e6
    user.type("Administration expense, %", "150")  # its fault moves the button while that is being pressed
    user.page.get_by_role("button", name="Add a limit on a bad year").click(delay=400)
    user.sees("One year in")


def test_work_outlives_a_reload_a_lost_connection_and_a_restart(user, server):
    user.go("5. Company")
    user.type("Capital", "20m")
    user.page.reload()
    user.settle()
    assert user.field("Capital").input_value() in ("20m", "20 000 000")

    user.context.set_offline(True)
    user.type("Currency", "MXN")
    user.sees("does not answer")
    user.context.set_offline(False)
    user.settle()

    server.kill()
    user.type("Title of the report", "Fire 2027")
    user.sees("does not answer")
    user.page.close()
    server.start()
    user.page = user.context.new_page()
    user.page.goto(server.address)
    user.go("Fire 2027")
    user.go("5. Company")
    assert [user.field(label).input_value() for label in ("Capital", "Currency")] == ["20 000 000", "MXN"]


def test_a_question_is_a_choice_and_a_listing_can_be_replaced(user, tmp_path):
    claims = listing().assign(claim=[f"{TRICK} {number}" for number in range(300)])
    claims = claims.assign(date=[f"0{1 + n % 9}/0{1 + n % 7}/{2018 + n % 6}" for n in range(300)])
    user.upload("claims.file", saved(claims, tmp_path))
    assert not STUDY_KEY.search(user.text())
    user.choose("Dates are written", "Day first: 31/12/2025")
    user.sees("<b>$a_b$ =1+1")
    user.unfold("Change how it is read")
    user.choose("Amounts are in", "Thousands")
    user.sees(f"for {money(1000 * claims['amount'].sum())} in all")
    user.upload("claims.file", saved(other := listing(200, seed=3), tmp_path))
    user.sees(f"for {money(other['amount'].sum())} in all")
    user.go("4. The tail")
    user.page.get_by_role("slider").press("ArrowRight")
    user.sees("as the study states")
    typed = float(user.field("Threshold: where the tail starts").input_value().replace(" ", ""))
    assert f"{money(typed)}" in user.text()


def pack(folder, last_year):
    """The renewal pack as it stood at the end of this year, with a book that then grows by half."""
    rows, history = drawn()
    history = history[history["Year"] <= last_year + 1].copy()
    history.loc[history["Year"] > last_year, "Ultimate claims"] = None
    history.loc[history["Year"] == 2026, "Premium"] *= 1.5
    with pd.ExcelWriter(path := folder / f"pack {last_year}.xlsx") as writer:
        rows[rows["Valuation date"].dt.year <= last_year].to_excel(writer, sheet_name=f"{last_year}", index=False)
        history.to_excel(writer, sheet_name="History", index=False)
    return path


def test_next_year_gets_the_answer_of_a_fresh_study(user, tmp_path):
    user.upload("claims.file", pack(tmp_path, 2024))
    user.go("4. The tail")
    user.type("Largest possible claim", "25m")
    user.go("Next: Company")
    user.type("Capital", "40m")
    user.type("Administration expense, %", "20")
    user.choose("Confidence in the fit", "Take the fit as true")
    user.field("Test the answer under other assumptions").uncheck()
    user.go("Next: Treaties")
    user.click("Add a programme")
    user.type("Priority", "1m; 1.5m; 2m")
    user.type("Or its top", "25m")
    user.go("Next: The answer")
    user.click("Find the retention")
    user.go("1. Check")  # no click stops a run
    user.go("7. The answer")
    user.sees("Try an option")
    kept = user.download("Download the study", tmp_path / "2024.zip")
    assert {"report.pdf", "broker/submission.xlsx"} <= set(zipfile.ZipFile(kept).namelist())

    user.go("All studies")
    user.upload("open", kept)
    user.sees("Try an option")  # a finished study opens with its answer
    user.go("1. Check")
    user.upload("claims.file", new := pack(tmp_path, 2025))
    user.go("7. The answer")
    user.sees("no longer holds")
    user.click("Find the retention")
    user.sees("Try an option")
    first_page = PdfReader(user.download("Board paper", tmp_path / "report.pdf")).pages[0].extract_text()
    stored = json.loads(
        zipfile.ZipFile(user.download("Download the study", tmp_path / "2025.zip")).read("results.json")
    )
    fresh = {
        "model.maximum_loss": 25e6,
        "company": {"capital": 40e6, "admin_expense": 0.2},
        "decision": {"sensitivity": False, "confidence": False},
        "programmes": [{"treaties": [{"type": "per_risk_xl", "priority": [1e6, 1.5e6, 2e6], "top": 25e6}]}],
    }
    best = evt.run(evt.load_study(new, fresh)).recommendation
    assert stored["recommendation"] == best and money(best["expected_result"]) in first_page

    user.go("Next: Compare")
    user.click("Compare the two")
    user.sees("Download the comparison")
    user.go("1. Check")
    user.go("8. Compare")
    assert len(pd.read_excel(user.download("Download the comparison", tmp_path / "steps.xlsx"), engine="calamine")) == 6
