import pytest
from playwright.sync_api import sync_playwright

from tests.driving import Server, launch, visiting


@pytest.fixture(scope="package")
def browser():
    with sync_playwright() as playwright, launch(playwright) as chromium:
        yield chromium


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    with Server(environment={"FLOODCORE_DATA": tmp_path_factory.mktemp("data")}) as running:
        yield running


@pytest.fixture
def visitor(browser, server):
    with visiting(browser, server.url) as one:
        yield one
