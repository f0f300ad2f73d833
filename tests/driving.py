"""Runs the real server and drives it in Chromium. The benchmarks use this too."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from contextlib import contextmanager
from urllib.parse import urlsplit

from playwright.sync_api import expect

from tests.map_driving import MapDriver
from tests.quiet import Quiet

expect.set_options(timeout=60_000)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Server:
    def __init__(self, scenario="futian", *, command=None, environment=None, cwd=None, feeds=None):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        program = command or [sys.executable, "-m", "floodcore", "serve", str(scenario), "--no-browser", "--port"]
        self._command, self._cwd = [*program, str(self.port), *(["--feeds", str(feeds)] if feeds else [])], cwd
        self._data = tempfile.TemporaryDirectory()
        given = {"FLOODCORE_DATA": self._data.name, **(environment or {})}
        self._environment = {**os.environ, **{name: str(value) for name, value in given.items()}}
        self._log = tempfile.TemporaryFile("w+")  # noqa: SIM115

    def __enter__(self):
        self.process = subprocess.Popen(
            self._command, env=self._environment, cwd=self._cwd, stdout=self._log, stderr=self._log
        )
        for _ in range(900):
            if self.is_up():
                return self
            assert self.process.poll() is None, self.log()
            time.sleep(0.2)
        self.process.kill()
        raise TimeoutError(self.log())

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def is_up(self):
        try:
            urllib.request.urlopen(f"{self.url}/_stcore/health", timeout=5).close()
        except OSError:
            return False
        return True

    def restart(self):
        self.__exit__()
        self.__enter__()

    def log(self):
        self._log.seek(0)
        return self._log.read()


def launch(playwright):
    """The system's Chromium, or else Playwright's own."""
    path = os.environ.get("FLOODCORE_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    return playwright.chromium.launch(executable_path=path)


class Visitor(MapDriver):
    """A browser with the internet off."""

    def __init__(self, page):
        self.page, self.outside, self.script_errors = page, [], []
        self._quiet = Quiet(page)
        page.set_default_timeout(60_000)
        page.route(lambda url: url.startswith("http") and urlsplit(url).hostname != "127.0.0.1", self._block)
        page.on("pageerror", lambda error: self.script_errors.append(str(error)))
        page.on("dialog", lambda dialog: (self.script_errors.append("dialog"), dialog.dismiss()))

    def _block(self, route):
        self.outside.append(route.request.url)
        route.abort()

    def settle(self):
        self._quiet.wait()
        expect(self.page.get_by_test_id("stException")).to_have_count(0)

    def open(self, url):
        self.page.goto(url)
        self.page.wait_for_selector(".st-key-scenario-bar")
        self.settle()

    def click(self, name, role="button", **options):
        self.page.get_by_role(role, name=name, **options).filter(visible=True).first.click()
        self.settle()

    def go(self, title):
        self.click(title, "link", exact=True)

    def click_text(self, text):
        self.page.get_by_text(text, exact=True).filter(visible=True).first.click()
        self.settle()

    def sees(self, text):
        expect(self.page.get_by_text(text).filter(visible=True).first).to_be_visible()

    def nudge(self, label, steps, thumb=0):
        """Move a slider with the keyboard."""
        for _ in range(abs(steps)):
            self.page.get_by_test_id("stSlider").filter(has_text=label).get_by_role("slider").nth(thumb).press(
                "ArrowRight" if steps > 0 else "ArrowLeft"
            )
            self.settle()

    def choose(self, label, option):
        box = self.page.get_by_test_id("stSelectbox").filter(has_text=label, visible=True).first.get_by_role("combobox")
        # A list closes when the page scrolls, which it reports a frame late. So the scrolling is over before it opens.
        box.evaluate("(node) => node.scrollIntoView({ block: 'center' })")
        self.settle()
        box.click()
        self.click(option, "option", exact=True)

    def fill(self, label, value):
        box = self.page.get_by_label(label, exact=True).filter(visible=True).first
        box.fill(str(value))
        box.press("Tab")
        self.settle()

    def upload(self, step, *files):
        """On the Data page."""
        self.click(step, "radio", exact=True)
        with self.page.expect_response(lambda response: "/upload_file/" in response.url):
            self.page.locator("input[type=file]").first.set_input_files(files)
        self.settle()

    @contextmanager
    def menu(self):
        """With the scenario menu open."""
        button = self.page.locator(".st-key-scenario-bar button").first
        button.click()
        self.settle()
        yield
        if button.get_attribute("aria-expanded") == "true":
            button.click()
        self.settle()

    def download(self, name):
        with self.page.expect_download() as download:
            self.page.get_by_role("button", name=name).filter(visible=True).first.click()
        return download.value.path()


@contextmanager
def visiting(browser, url, **options):
    with browser.new_context(**{"viewport": {"width": 1366, "height": 768}, **options}) as context:
        visitor = Visitor(context.new_page())
        if url:
            visitor.open(url)
        yield visitor
        assert (visitor.outside, visitor.script_errors) == ([], []), (visitor.outside, visitor.script_errors)
