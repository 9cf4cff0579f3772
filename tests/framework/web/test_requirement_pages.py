"""Keeping sets of limits in the browser, and choosing one for a job."""

import pytest

from benches import Workplace
from consoles import PASSWORD, add_people, browsing, log_in, make_real, measure
from gauge import GAUGE

NEW = "/admin/requirements?id=buyer&plugin=gauge"
HEAD = {"name": "甲方协议", "source": "TA-7"}


def table(*rows):
    columns = (
        "channel",
        "level.from",
        "level.to",
        "on",
        "low",
        "high",
        "low_end",
        "high_end",
        "plus",
    )
    return {f"limits.pressure:{c}": [row.get(c, "") for row in rows] for c in columns}


BAND = {"level.from": "10", "level.to": "1000", "on": "error", "high": "0.1", "high_end": "0.3"}


@pytest.fixture
def place(tmp_path):
    add_people(place := Workplace(tmp_path / "lab", GAUGE))
    return place


@pytest.fixture
def browser(place):
    with browsing(place) as browser:
        log_in(browser, "signatory", path="/admin/requirements")
        yield browser


def test_a_set_is_entered_shown_again_and_removed(place, browser):
    one = {"channel": "B", "level.from": "0", "level.to": "0", "on": "error", "low": "-2"}
    assert "甲方协议" in browser.open(NEW).press("save", HEAD | table(BAND, {}, one)).words()
    written = (place.folder / "requirements/buyer.toml").read_text("utf-8")
    assert '{ level = [10, 1000], on = "error", high = 0.1, high_end = 0.3 }' in written
    assert '{ channel = "B", level = 0, on = "error", low = -2 }' in written
    page = browser.open("/admin/requirements/buyer")
    assert page.all("//input[@name='limits.pressure:level.to']/@value") == ["1000", "0"]
    page.press("remove")
    assert not list(place.folder.glob("requirements/*"))


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (BAND | {"level.to": ""}, "both edges"),
        (BAND | {"on": ""}, "it is empty"),
        (BAND | {"low": "0.1"}, "must be below"),
        (BAND | {"on": "value"}, "on its error"),
    ],
)
def test_a_wrong_row_is_refused_and_kept(place, browser, row, words):
    page = browser.open(NEW + "&lang=en").press("save", HEAD | table(row))
    assert words in page.words()
    assert page.all("//input[@name='limits.pressure:high_end']/@value") == ["0.3"]
    assert not list(place.folder.glob("requirements/*"))


def test_a_job_chooses_a_set_and_an_amendment_another(place, browser):
    make_real(place)
    browser.open(NEW).press("save", HEAD | table(BAND))
    id = measure(browser, 0.25, requirements="buyer", decision_rule="simple_acceptance").run
    words = browser.open(f"/runs/{id}").words()
    assert "甲方协议 (source: TA-7)" in words
    assert "Conclusion: Fail." in words
    browser.open("/admin/requirements/buyer").press("remove")
    page = browser.open(f"/runs/{id}/amend")
    assert page.all("//select[@name='requirements']/option[@selected]/@value") == ["buyer"]
    signed = {"login": "operator", "password": PASSWORD, "reason": "Withdrawn by the buyer"}
    assert "Conclusion: Pass" in page.press("amend", signed | {"requirements": ""}).words()
