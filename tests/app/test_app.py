import json
import signal
import zipfile

import pandas as pd
import pytest
from pypdf import PdfReader
from streamlit.testing.v1 import AppTest

import evt
from evt.app import archive
from evt.app.page import STEPS
from evt.app.session import pruned
from evt.core.amounts import money
from tests.app.browser import BROWSER, User, served
from tests.support import ROOT, listing, saved

TRICK = '<b>$a_b$ =1+1 #read("x") **x** ![i](http://127.0.0.1:1/i.png)'
needs_a_browser = pytest.mark.skipif(BROWSER is None, reason="no Chromium on this machine")


@pytest.fixture(scope="module")
def visit(tmp_path_factory):
    from playwright.sync_api import sync_playwright

    with served(tmp_path_factory.mktemp("server")) as (_, address), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER)
        yield lambda: User(browser, address)


def to_the_answer(user):
    user.upload("Claims listing or renewal pack", ROOT / "data/pack.xlsx")
    user.sees("S0385")
    user.click("Next: From the past")
    user.type("Claims inflation, % a year", "3")
    user.tick("Follow the trend in the number and size of claims")
    user.click("Next: The tail")
    user.type("Largest possible claim", "25m")
    user.page.get_by_role("slider").press("ArrowRight")
    user.sees("as the study states")
    user.click("Next: Company")
    user.type("Capital", "20,000,000")
    user.type("Administration expense, %", "28")
    user.tick("Test the answer under other assumptions")
    user.click("Next: Treaties")
    user.click("Add a programme")
    user.type("Or its top", "25m")
    for number, quote in enumerate((("2m", "11m"), ("5m", "5.5m"), ("10m", "2.6m"))):
        user.click("Add a quote")
        user.type("Quoted priority", quote[0], number)
        user.type("Quoted premium", quote[1], number)
    user.click("Next: The answer")
    user.click("Find the retention")
    user.sees("What if?")


@needs_a_browser
def test_from_a_pack_to_the_report_a_what_if_and_back_again(visit, tmp_path):
    to_the_answer(user := visit())
    quotes = [[2e6, 11e6], [5e6, 5.5e6], [10e6, 2.6e6]]
    layer = {"type": "per_risk_xl", "priority": "search", "top": 25e6, "quotes": quotes}
    first_page = PdfReader(user.download("Download report.pdf", tmp_path / "report.pdf")).pages[0].extract_text()
    zipfile.ZipFile(kept := user.download("Save the study", tmp_path / "study.zip")).extractall(tmp_path / "saved")
    stored = json.loads((tmp_path / "saved/results.json").read_text())
    settings = {
        "claims.inflation": 0.03,
        "company": {"capital": 20e6, "admin_expense": 0.28},
        "programmes": [{"treaties": [layer]}],
    }
    model = {"trend": False, "maximum_loss": 25e6, "threshold": stored["tail"]["threshold"]}
    study = evt.load_study(ROOT / "data/pack.xlsx", settings | {"model": model, "decision.sensitivity": False})
    best = evt.run(study).recommendation
    assert stored["recommendation"] == best and money(best["expected_result"]) in first_page

    user.page.get_by_role("slider").first.press("ArrowLeft")
    user.settle()
    lower = user.row("Retention on one risk")[1]
    user.type(user.page.get_by_text("Premium: Per-risk XL").first.inner_text(), "7m")
    tried = {"type": "per_risk_xl", "priority": lower, "top": 25e6, "premium": 7e6}
    expected = evt.project(study).evaluate([tried]).iloc[0]
    assert expected["retention"] < best["retention"]
    assert user.row("Required capital")[1:] == [money(expected["required_capital"]), money(best["required_capital"])]

    other = visit()
    other.upload("Open a saved study", kept)
    other.sees("S0385")
    other.click("The answer")
    other.click("Find the retention")
    other.sees("What if?")
    assert other.row("Net result")[1] == money(best["expected_result"])
    other.click("Next: Compare")
    other.upload("Last year's saved study", kept)
    other.sees(f"from {money(best['retention'])} to {money(best['retention'])}")


@needs_a_browser
def test_a_question_is_a_choice_and_two_uploads_may_share_a_name(visit, tmp_path):
    claims = listing().assign(claim=[f"{TRICK} {number}" for number in range(300)])
    claims = claims.assign(date=[f"0{1 + n % 9}/0{1 + n % 7}/{2018 + n % 6}" for n in range(300)])
    policies = pd.DataFrame({"policy": range(40), "sum insured": range(10**6, 5 * 10**6, 10**5)})
    for name in ("a", "b"):
        (tmp_path / name).mkdir()
    user = visit()
    user.upload("Claims listing or renewal pack", saved(claims, tmp_path / "a", "data.csv"))
    assert "day_first" not in user.page.get_by_role("alert").first.inner_text()
    user.choose("Dates are written", "Day first")
    user.upload("Policies, if in another file", saved(policies, tmp_path / "b", "data.csv"))
    user.sees("The listing has 300 claims")
    user.sees("40 risks")
    user.sees('<b>$a_b$ =1+1 #read("x") **x**')
    own = user.page.url.rstrip("/")
    assert all(url.startswith((own, "blob:", "data:")) for url in user.requested)


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_uploads_go_when_the_server_is_ended(tmp_path, name):
    if not hasattr(signal, "SIGHUP"):
        pytest.skip("this system has no such signals")
    with served(tmp_path) as (server, _):
        (folder,) = tmp_path.iterdir()
        (folder / "upload.csv").write_text("secret")
        server.send_signal(getattr(signal, name))
        server.wait(30)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("language", ["en", "es"])
def test_going_through_every_step_changes_no_setting(language):
    app = AppTest.from_file(str(ROOT / "evt/app/page.py"), default_timeout=120).run()
    next(button for button in app.button if "sample" in button.label).click().run()
    app.radio(key="language").set_value(language).run()
    for step in STEPS:
        app.button(key=f"go {step}").click().run()
        assert not app.exception and not app.error
    edited, sample = evt.Study(**pruned(app.session_state["draft"])), evt.load_study(ROOT / "data/study.toml")
    assert (
        evt.with_settings(edited, {"claims.file": sample.claims.file, "format": None, "keep_inputs": None}).stated()
        == sample.stated()
    )


@pytest.mark.parametrize(
    "key",
    ["claims", "lines = [{{ name = 'a', claims = {{ file = '{file}' }} }}]", "catastrophes = [{{ file = '{file}' }}]"],
)
def test_a_saved_study_reads_only_what_came_with_it(tmp_path, key):
    secret = saved(listing(), tmp_path, "secret.csv")
    for file in (secret.as_posix(), "../../secret.csv"):
        text = f"claims = {{ file = '{file}' }}" if key == "claims" else key.format(file=file)
        with pytest.raises(evt.InputError, match=r"needs secret\.csv"):
            archive.opened({"study.zip": archive.zipped({"study.toml": text.encode()})}, tmp_path / "session")


def test_a_zip_writes_nowhere_but_in_its_own_folder(tmp_path):
    files = {"study.toml": b"claims = { file = '../../claims.csv' }", "../../claims.csv": b"amount\n1"}
    values = archive.opened({"study.zip": archive.zipped(files)}, folder := tmp_path / "a" / "b")
    assert values["claims"]["file"].is_relative_to(folder)
    assert all(path.is_relative_to(folder) for path in tmp_path.rglob("*") if path.is_file())


def test_a_study_that_was_not_run_is_saved_with_its_data(tmp_path):
    study = evt.load_study(saved(listing(), tmp_path), {"claims.inflation": 0.04})
    kept = archive.zipped(archive.study_files(evt.Study(**study.stated()), tmp_path / "saved"))
    opened = evt.Study(**archive.opened({"study.zip": kept}, tmp_path / "session"))
    assert opened.claims.inflation == 0.04 and opened.claims.file.read_bytes() == study.claims.file.read_bytes()


def test_a_treaty_keeps_its_terms_when_its_kind_is_changed_and_changed_back():
    app = AppTest.from_file(str(ROOT / "evt/app/page.py"), default_timeout=120).run()
    next(button for button in app.button if "sample" in button.label).click().run()
    app.button(key="go treaties").click().run()

    def as_kind(kind):
        next(box for box in app.selectbox if box.key.startswith("programmes[1].treaties[2].type")).set_value(kind).run()
        return pruned(app.session_state["draft"]["programmes"][0]["treaties"][1])

    terms = {"priority": 10e6, "limit": 40e6, "reinstatements": [0, 0, 1], "premium": 10.5e6}
    assert as_kind("cat_xl") == {"type": "cat_xl", **terms}
    assert as_kind("quota_share") == {"type": "quota_share", "ceded": "search"}
    assert as_kind("per_risk_xl") == {"type": "per_risk_xl", **terms}


def test_the_fields_of_the_appetite_reach_the_study():
    app = AppTest.from_file(str(ROOT / "evt/app/page.py"), default_timeout=120).run()
    next(button for button in app.button if "sample" in button.label).click().run()
    app.button(key="go company").click().run()

    def the(widgets, label, number=0):
        return [each for each in widgets if each.label == label][number]

    the(app.text_input, "Limit on one risk, % of capital").set_value("2,5").run()
    the(app.checkbox, "No such limit", 1).check().run()
    the(app.button, "Remove this limit").click().run()
    the(app.button, "Add a limit on a bad year").click().run()
    the(app.text_input, "One year in", 1).set_value("20").run()
    the(app.text_input, "Solvency ratio, at least %", 1).set_value("120").run()
    the(app.text_input, "Solvency capital requirement").set_value("110m").run()
    the(app.text_input, "Reserves: loss in a 1-in-200 year").set_value("40m").run()
    assert not app.exception and not app.error
    stated = evt.Study(**pruned(app.session_state["draft"])).stated()
    bad_years = [{"years": 200, "loss": 0.25}, {"years": 20, "loss": 0.1, "solvency_ratio": 1.2}]
    assert stated["appetite"] == {"one_risk": 0.025, "one_event": False, "bad_years": bad_years}
    assert (stated["company"]["solvency_requirement"], stated["company"]["other_risks"]) == (110e6, {"reserves": 40e6})
