from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from benches import Workplace
from consoles import browsing
from gauge import GAUGE
from needs import needs_program


@pytest.fixture
def gauges(tmp_path):
    place = Workplace(tmp_path / "lab", GAUGE)
    place.make_own()
    return place


@pytest.fixture
def amns(tmp_path):
    return Workplace(tmp_path / "lab", "amn")


@pytest.fixture
def browser(gauges):
    with browsing(gauges) as opened:
        yield opened


@pytest.fixture(scope="module")
def chromium():
    program = needs_program("chromium", "chromium-browser", "google-chrome")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(chromium):
    """No script may fail, and nothing may be asked of another host."""
    context = chromium.new_context(
        viewport={"width": 1366, "height": 768}, permissions=["clipboard-read", "clipboard-write"]
    )
    hosts, faults = set(), []
    context.on("request", lambda request: hosts.add(urlsplit(request.url).hostname))
    context.on("weberror", lambda error: faults.append(error.error))
    context.on("console", lambda said: "Security Policy" in said.text and faults.append(said.text))
    yield context.new_page()
    context.close()
    assert (hosts, faults) == ({"127.0.0.1"}, [])
