"""The workbench in a real browser, as a user drives it."""

import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")


@contextmanager
def served(temporary):
    """The server and its address. Its temporary files go in the folder given."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "evt", "app", "--port", str(port), "--no-browser"]
    server = subprocess.Popen(command, env=os.environ | {"TMPDIR": str(temporary)})
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        for _ in range(600):
            try:
                direct.open(f"http://127.0.0.1:{port}/_stcore/health").close()
                break
            except OSError:
                time.sleep(0.1)
        yield server, f"http://127.0.0.1:{port}"
    finally:
        server.kill()
        server.wait()


class User:
    """Each action waits until the page has answered it."""

    def __init__(self, browser, address):
        self.page, self.requested = browser.new_page(viewport={"width": 1400, "height": 1000}), []
        self.page.set_default_timeout(120_000)
        self.page.on("request", lambda request: self.requested.append(request.url))
        self.page.goto(address)
        self.page.locator("input[type=file]").nth(1).wait_for(state="attached")

    def settle(self):
        for pause in (250, 100):
            self.page.wait_for_timeout(pause)
            self.page.locator('[data-testid=stApp][data-test-script-state="notRunning"]').wait_for()

    def click(self, name, number=0):
        self.page.get_by_role("button", name=name).nth(number).click()
        self.settle()

    def tick(self, label, number=0):
        self.page.get_by_text(label, exact=True).nth(number).click()
        self.settle()

    def type(self, label, text, number=0):
        field = self.page.get_by_role("textbox", name=label, exact=True).nth(number)
        field.fill(text)
        field.press("Enter")
        self.settle()

    def choose(self, label, option):
        self.page.get_by_test_id("stSelectbox").filter(has_text=label).first.get_by_role("combobox").click()
        self.page.get_by_role("option", name=option).first.click()
        self.settle()

    def upload(self, label, *files):
        self.page.get_by_test_id("stFileUploader").filter(has_text=label).locator("input").set_input_files(files)
        self.page.wait_for_timeout(500)
        self.settle()

    def download(self, name, path):
        with self.page.expect_download() as download:
            self.page.get_by_role("button", name=name).first.click()
        download.value.save_as(path)
        return path

    def sees(self, text):
        self.page.get_by_text(text).first.wait_for()

    def row(self, label, number=0):
        return self.page.get_by_role("row").filter(has_text=label).nth(number).get_by_role("cell").all_inner_texts()
