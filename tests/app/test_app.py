import json
import shutil
import socket
import subprocess
import sys
import time
import urllib.request

import pytest
from pypdf import PdfReader

import evt
from evt.amounts import money
from evt.app import programme_table
from evt.study.settings.study_file import sample_study
from tests.support import as_json, listing, saved

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")
TRICK = '<b>$a_b$ =1+1 #read("x") **x**'


def test_the_programme_table_loses_no_term():
    study = evt.load_study(sample_study())
    edited = evt.with_settings(study, {"programmes": programme_table.from_table(programme_table.to_table(study))})
    assert [each.model_dump() for each in edited.programmes] == [each.model_dump() for each in study.programmes]


@pytest.fixture
def address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    server = subprocess.Popen([sys.executable, "-m", "evt", "app", "--port", str(port), "--no-browser"])
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        for _ in range(300):
            try:
                direct.open(f"http://127.0.0.1:{port}/_stcore/health").close()
                break
            except OSError:
                time.sleep(0.2)
        yield f"http://127.0.0.1:{port}"
    finally:
        server.kill()
        server.wait()


@pytest.mark.skipif(BROWSER is None, reason="no Chromium on this machine")
def test_upload_move_the_threshold_and_download(address, tmp_path):
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=120_000)
    workbook, requested = saved(listing().rename(columns={"amount": f"Amount {TRICK}"}), tmp_path, "claims.xlsx"), []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=BROWSER).new_page()
        page.set_default_timeout(120_000)
        page.on("request", lambda request: requested.append(request.url))
        page.goto(address)
        page.locator("input[type=file]").first.set_input_files(workbook)
        expect(page.get_by_text(f"Amount {TRICK}").first).to_be_visible()
        expect(page.get_by_text("It was chosen automatically")).to_be_visible()
        page.get_by_role("slider").press("ArrowRight")
        expect(page.get_by_text("as the study states")).to_be_visible()
        for label, value in (("Capital", "400000"), ("Premium (blank", "560000")):
            page.get_by_label(label).fill(value)
            page.get_by_label(label).press("Enter")
        page.get_by_role("button", name="Find the retention").click()
        for name in ("report.pdf", "study.toml"):
            with page.expect_download() as download:
                page.get_by_role("button", name=f"Download {name}").click()
            download.value.save_as(tmp_path / name)
        headline = page.get_by_role("heading", name="on each risk").inner_text()

    found = as_json("run", tmp_path / "study.toml", "--no-report", "--out", tmp_path / "out")
    first_page = PdfReader(tmp_path / "report.pdf").pages[0].extract_text()
    assert found["tail"]["threshold"] > as_json("fit", workbook)["tail"]["threshold"], json.dumps(found["tail"])
    assert (
        money(found["recommendation"]["retention"]) in headline
        and money(found["recommendation"]["value"]) in first_page
    )
    assert requested and all(url.startswith((address, "data:", f"blob:{address}")) for url in requested)
