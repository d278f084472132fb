"""A server on loopback, and a Chromium to drive it.

The browser ends with each module: while Playwright runs, no other test in the process can start an event loop.
"""

import os
import shutil
from importlib.util import find_spec

import pytest

from tests.app.driving import Visitor, running_app

_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def _require(found, reason):
    if not found:
        (pytest.fail if os.environ.get("PILOTPLAN_REQUIRE_BROWSER") else pytest.skip)(reason)
    return found


@pytest.fixture(scope="session")
def with_shiny():
    _require(find_spec("shiny"), 'Shiny is not installed: pip install ".[app]"')


@pytest.fixture(scope="module")
def browser(with_shiny):
    _require(find_spec("playwright"), "Playwright is not installed: pip install playwright")
    program = _require(shutil.which("chromium") or shutil.which("chromium-browser"), "There is no chromium on PATH.")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=_QUIET)


@pytest.fixture(scope="session")
def server(with_shiny, tmp_path_factory):
    with running_app(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture
def app(browser, server):
    """Whatever a test does, the page must call no other site and neither side may raise."""
    logged = server.log.read_text()
    with browser.new_context(viewport={"width": 1366, "height": 768}) as context:
        visitor = Visitor(context.new_page(), server)
        yield visitor
    assert visitor.foreign_requests() == []
    assert visitor.faults == []
    assert server.log.read_text() == logged
