"""The workbench in a real browser, as a user drives it."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")
STUDY_KEY = re.compile(r"\b(claims|policies|history|model|company|market|decision|account)\.(?!csv|xlsx)[a-z]|--set")


class Server:
    """`evt app`, with its studies in this folder. It can be killed and started again at the same address."""

    def __init__(self, home):
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        self.home, self.address = home, f"http://127.0.0.1:{self.port}"

    def start(self):
        command = [sys.executable, "-m", "evt", "app", "--port", str(self.port), "--no-browser"]
        environment = os.environ | {"EVT_HOME": str(self.home)}
        self.process = subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)
        assert self.address in self.process.stdout.readline()
        return self

    def kill(self):
        self.process.kill()
        self.process.communicate()


class User:
    """No action waits for the page, as no user does; Playwright waits only for the control to be there."""

    def __init__(self, browser, address, **options):
        self.context = browser.new_context(**{"viewport": {"width": 1280, "height": 900}} | options)
        self.page, self.requested, self.faults = self.context.new_page(), [], []
        self.page.set_default_timeout(60_000)
        self.page.on("request", lambda request: self.requested.append(request.url))
        self.page.on("pageerror", self.faults.append)
        self.page.on("dialog", lambda dialog: dialog.accept())
        self.page.goto(address)

    def settle(self):
        time.sleep(0.05)
        self.page.wait_for_function("() => !document.querySelector('[aria-busy=true]')")

    def click(self, name, number=0):
        self.page.get_by_role("button", name=name).nth(number).click()
        self.settle()

    def go(self, name):
        with self.page.expect_navigation():
            self.page.get_by_role("link", name=name).first.click()

    def unfold(self, title, number=0):
        self.page.locator("summary", has_text=title).nth(number).click()

    def field(self, label, number=0):
        return self.page.get_by_label(label, exact=True).nth(number)

    def type(self, label, text, number=0):
        """Without Enter, and without leaving the field."""
        self.field(label, number).fill(text)

    def choose(self, label, option, number=0):
        self.field(label, number).select_option(label=option)
        self.settle()

    def upload(self, name, *files):
        self.page.locator(f'input[type=file][name="{name}"]').set_input_files(files)
        self.settle()

    def download(self, name, path):
        with self.page.expect_download() as download:
            self.page.get_by_role("link", name=name).first.click()
        download.value.save_as(path)
        return path

    def sees(self, text):
        self.page.get_by_text(text).first.wait_for()

    def text(self):
        return self.page.locator("#page").text_content()

    def row(self, label, number=0):
        return self.page.get_by_role("row").filter(has_text=label).nth(number).get_by_role("cell").all_inner_texts()
