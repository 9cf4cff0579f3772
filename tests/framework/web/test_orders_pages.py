"""Orders in the browser: the lab's own fields, the next device, batches and the due list."""

from datetime import date
from io import BytesIO

import pytest
from openpyxl import load_workbook

from consoles import PASSWORD, add_people, log_in, measure

NEW_FIELD = {"1.id": "parts", "1.name": "随机附件", "1.name_en": "Accessories", "1.required": "on"}


def signed(login, password=PASSWORD):
    return {"login": login, "password": password}


@pytest.fixture
def fields(gauges, browser):
    add_people(gauges)
    return log_in(browser, "signatory", path="/admin/fields")


def test_a_field_is_defined_filled_in_amended_and_removed(fields, browser):
    wrong = fields.press("fields", NEW_FIELD | {"1.id": "Two words"})
    assert "small letters" in wrong.words()
    assert wrong.value("1.name") == "随机附件"
    saved = wrong.press("fields", NEW_FIELD)
    assert "Saved." in saved.words()
    assert "Two fields" in saved.press("fields", {"2.id": "parts", "2.name": "又一个"}).words()
    browser.open("/admin/policy").press("policy", {"uncertainty_digits": "1"})

    assert browser.start("gauge", {"device.serial": "1"}).problem("fields.parts")
    run = measure(browser, order="WT-7", **{"fields.parts": "<b>A cable"})
    assert "<b>A cable" in run.words()
    correction = {"fields.parts": "Two", "reason": "A slip", **signed("operator")}
    assert (
        "<b>A cable → Two" in browser.open(f"{run.path}/amend").press("amend", correction).words()
    )

    following = browser.open(run.all("//a[.='Next device']/@href")[0])
    assert (following.value("order"), following.value("customer.name")) == ("WT-7", "Customer A")
    own = ("device.serial", "fields.parts", "environment.temperature_c", "operator")
    assert not any(map(following.value, own))

    saved.press("fields", {"1.removed": "on"})
    assert not browser.open("/jobs/gauge").all("//*[@name='fields.parts']")
    assert browser.open(f"{run.path}/amend").value("fields.parts") == "Two"


def test_a_batch_shows_each_run_and_tells_what_became_of_each(fields, browser):
    job = {"order": "WT-7", "interval_months": "1"}
    ids = [measure(browser, 0.2 + n / 10, **job, **{"device.serial": f"S{n}"}).run for n in (1, 2)]
    ticked = browser.open("/batch?order=wt-7").all("//*[@id='to-review']//input[@checked]/@value")
    assert ticked == ids
    query = "&".join(f"run={id}" for id in ids)
    form = browser.open(f"/batch/review?{query}&run=none")
    assert len(form.all("//article//table[contains(@class, 'numbers')]")) >= 2
    assert "none" in form.words("//p[@role='alert']")
    assert form.press("review", signed("reviewer", "wrong")).problem("password")

    correction = {"place": "Elsewhere", "reason": "A slip", **signed("operator")}
    browser.open(f"/runs/{ids[0]}/amend").press("amend", correction)
    form = browser.open(f"/batch/review?{query}")
    browser.open(f"/runs/{ids[0]}/amend").press("amend", correction | {"place": "Here"})
    for _ in range(2):  # a double click
        reviewed = form.press("review", signed("reviewer"))
        assert "Done: 1. Refused: 1." in reviewed.words()
        assert "changed since it was shown" in reviewed.words()

    issuing = browser.open(f"/batch/issue?{query}")
    assert issuing.all("//input[@name='signed'][@checked]/@value") == ids[1:]
    number = f"{date.today().year}-00001"
    assert f"Certificate {number}" in issuing.press("issue", signed("signatory")).words()

    assert number in browser.open("/due").words()
    assert browser.open("/due?since=yesterday").status == 422
    exported = load_workbook(BytesIO(browser.client.get("/due.xlsx").content)).active
    assert [cell.value for cell in exported["F"]][1:] == ["S2"]
