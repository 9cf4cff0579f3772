"""Sending work back in the browser, and what is typed when a login has expired."""

import time

import pytest

from calbench._web.logins import LASTS_S
from consoles import PASSWORD, add_people, browsing, log_in, measure
from workbooks import replace_workbooks


def signed(login, password=PASSWORD):
    return {"login": login, "password": password, "reason": "Because <b>"}


def follow(page, act):
    [address] = page.all(f"//*[@id='acts']//a[contains(@href, '/{act}')]/@href")
    return page.browser.open(address)


@pytest.fixture
def measured(browser, gauges, monkeypatch):
    replace_workbooks(monkeypatch)
    add_people(gauges)
    return measure(browser)


def sign(page, act, login):
    return page.press(act, {"login": login, "password": PASSWORD})


def test_a_run_is_returned_corrected_reopened_and_withdrawn(measured):
    refused = follow(measured, "return").press("return", signed("reviewer", "wrong"))
    assert (refused.status, refused.value("reason")) == (422, "Because <b>")
    page = refused.press("return", signed("reviewer"))
    assert "Returned by Reviewer B" in page.words("//aside")
    assert "Because <b>" in page.words("//aside")

    [reading, *_] = follow(page, "correct").all("//option[starts-with(@value, 'A.50')]/@value")
    typed = {"reading": reading, "value": "5o.3"} | signed("operator")
    refused = follow(page, "correct").press("correct", typed)
    assert (refused.status, refused.value("reading")) == (422, reading)
    page = refused.press("correct", {"value": "50.30", "password": PASSWORD})
    assert "50.20 → 50.30" in page.words()

    page = follow(page, "reopen").press("reopen", {"step": "1"} | signed("operator"))
    assert "Reopened to take" in page.words("//aside")
    page = follow(page, "withdraw").press("withdraw", signed("operator"))
    assert "withdrawn" in page.words("//h1")
    assert not page.all("//aside//form | //a[contains(@href, '/amend')]")


def test_a_certificate_is_voided(measured):
    issued = sign(sign(measured, "review", "reviewer"), "issue", "signatory")
    page = follow(issued, "void").press("void", signed("signatory"))
    assert "voided by Signatory C" in page.words("//aside")
    assert "in force" not in page.words("//aside")
    assert "void" in page.browser.open("/runs").words("//table")
    assert page.browser.open(f"{page.path}/void?certificate=none").status == 404


def test_a_deviations_reason_is_amended(browser, gauges):
    gauges.edit("standards", "due = ", "due = 2020-01-01 # ")
    page = measure(browser, deviation_reason="Frist")
    page = browser.open(f"{page.path}/amend").press(
        "amend", {"deviation.1": "First", "reason": "Typo"}
    )
    assert "2020-01-01. Reason: First" in page.words()


def test_a_form_outlasts_its_login(measured, gauges):
    with browsing(gauges, "0.0.0.0") as browser:
        log_in(browser, "operator")
        form = browser.open(f"{measured.path}/amend")
        browser.console.logins.clock = lambda: time.monotonic() + LASTS_S + 1
        asked = form.press("amend", {"place": "Room <2>"} | signed("operator"))
        assert asked.path == "/login"
        offer = asked.press("login", {"login": "operator", "password": PASSWORD})
        assert PASSWORD not in offer.source
        assert gauges.load(measured.run).snapshot.job.place == ""
        again = offer.press("amend")
        assert (again.value("place"), again.value("reason")) == ("Room <2>", "Because <b>")
        again.press("amend", {"password": PASSWORD})
    assert gauges.load(measured.run).snapshot.job.place == "Room <2>"
