"""The form of a job: a returning device, and where its messages stand."""

import re
from dataclasses import replace
from datetime import date, timedelta
from typing import Annotated

import pytest
from playwright.sync_api import expect
from pydantic import model_validator

from benches import Scripted, Workplace
from browsers import fill
from calbench import CalbenchError, Distinct, option
from calbench._execute.prompts import Abort, Connect, Pause
from calbench._run.snapshot import Sources
from consoles import ADMINISTRATIVE_DATA, AMN_JOB, browsing, make_real, serving
from gauge import GAUGE, Options

TODAYS = {key: typed for key, typed in ADMINISTRATIVE_DATA.items() if key.startswith(("op", "env"))}


def ctx(place, serial, customer, ending=None, **job):
    """A real run, left at its first connection."""
    return place.run(
        Scripted().when(Connect, ending or Pause()),
        Sources(),
        device={"name": "Gauge", "model": f"Model {customer}", "serial": serial},
        customer={"name": customer, "address": f"1 {customer} Road\nBeijing"},
        **job,
    )


def field(page, name):
    return page.locator(f'[name="{name}"]')


def test_a_returning_device_brings_its_job_but_not_that_days_conditions(browser, gauges):
    ctx(gauges, "G-1", "A", options={"levels": [10, 20]}, calibrated="2020-02-02")
    typed = {"device.serial": "ｇ-1 ", "operator": "Operator B", "customer.name": "Mine"}
    offered = browser.start("gauge", typed, "look")
    assert "was here before" in offered.words()
    assert offered.value("customer.name") == "Mine"
    data = offered.press("recall").form("start")[1]
    assert (data["customer.name"], data["options.levels"]) == (["A"], ["10, 20"])
    assert data["operator"] == ["Operator B"]
    assert data["environment.temperature_c"] == data["calibrated"] == [""]
    assert "was here" not in browser.start("gauge", {"device.serial": "G-"}, "look").words()


def test_aborted_and_simulated_runs_are_neither_recalled_nor_suggested(browser, gauges):
    ctx(gauges, "G-1", "A")
    for serial in ("G-1", "G-2"):
        ctx(gauges, serial, "Wrong", Abort("Wrong customer"))
        gauges.run(device={"name": "Gauge", "serial": serial})
    first, second = (browser.start("gauge", {"device.serial": s}, "look") for s in ("G-1", "G-2"))
    assert (first.value("customer.name"), second.value("customer.name")) == ("A", "")
    assert not second.words("//*[@id='returning']")
    assert second.all("//*[@id='device.serial-known']/option/@value") == ["G-1"]


def test_start_never_stores_the_details_of_another_serial(browser, gauges):
    last = ctx(gauges, "G-1", "A", options={"levels": [10, 20]})
    form = browser.open(f"/jobs/gauge?like={last.id}")
    stopped = form.press("start", ADMINISTRATIVE_DATA)  # a new serial and customer, the old model
    assert len(gauges.runs()) == 1
    assert "the details of G-1 (A) were taken out" in stopped.words()
    job = gauges.load(stopped.press("start").run).snapshot.job
    assert (job.customer.name, job.device.model) == ("Customer A", "")
    assert job.options["levels"] == list(Options().levels)


def test_a_customers_second_device_may_keep_the_details_of_the_first(browser, gauges):
    form = browser.open(f"/jobs/gauge?like={ctx(gauges, 'G-1', 'A').id}")
    dropped = form.press("look", {"device.serial": "G-2"})
    started = dropped.press("put_back", {"device.model": "Other"}).press("start", TODAYS)
    job = gauges.load(started.run).snapshot.job
    assert (job.customer.name, job.device.serial, job.device.model) == ("A", "G-2", "Other")


def test_a_draft_from_another_lab_does_not_stop_the_form(browser):
    assert browser.start("gauge", {"recalled": "no-such-run"}, "look").status == 200


class Fussy(Options):
    ports: Annotated[Distinct[int], option("Ports", "端口")] = ()
    seals: Annotated[Distinct[int], option("Seals", "密封件")] = ()

    @model_validator(mode="after")
    def _few(self):
        if len(self.seals) > 2:
            raise CalbenchError("two seals are enough", "两个密封件即可")
        return self


def test_a_plugins_own_refusals_stand_beside_their_fields_all_at_once(tmp_path):
    with browsing(Workplace(tmp_path, replace(GAUGE, options=Fussy))) as browser:
        twice = browser.start("gauge", {"options.ports": "1 1", "options.seals": "1 1"})
        many = twice.press("start", {"options.ports": "1", "options.seals": "1 2 3"})
    assert twice.problem("options.ports") == twice.problem("options.seals") == "1 is listed twice"
    assert many.problem("options.seals") == "Two seals are enough"


@pytest.mark.parametrize(
    ("plugin", "typed", "said"),
    [
        ("cable_analyzer", {"options.category": "8"}, "8 类没有默认频点"),
        ("cable_analyzer", {"options.category": "6", "options.frequencies_mhz": "600"}, "6 类"),
        (
            "amn",
            AMN_JOB | {"options.networks": ["50uH", "50uH+5ohm"], "options.frequencies_mhz": "1"},
            "没有属于该网络的频点",
        ),
    ],
)
def test_frequencies_that_do_not_suit_another_option_are_at_fault(tmp_path, plugin, typed, said):
    with browsing(Workplace(tmp_path, plugin)) as browser:
        form = browser.open(f"/jobs/{plugin}?lang=zh")
        page = form.press("start", typed)
    assert said in page.problem("options.frequencies_mhz")
    assert not re.search("_mhz|ohm", page.words("//*[@role='alert']"))


@pytest.mark.parametrize("pairs", ["１－２，３－６", "1-2 3-6"])
def test_pairs_and_a_number_with_its_unit_are_stored_as_meant(tmp_path, pairs):
    place = Workplace(tmp_path, "aan")
    typed = {"options.categories": ["cat5"], "options.pairs": pairs}
    with browsing(place) as browser:
        typed |= {"options.frequencies_mhz": "1 MHz，２．５"}
        started = browser.start("aan", ADMINISTRATIVE_DATA | typed, "simulate")
    options = place.load(started.run).snapshot.job.options
    assert (options["pairs"], options["frequencies_mhz"]) == (["1-2", "3-6"], [1, 2.5])


def test_an_amendment_refuses_impossible_dates_beside_their_fields(browser, gauges):
    form = browser.open(f"/runs/{gauges.run().id}/amend")
    tomorrow = date.today() + timedelta(days=1)
    assert "in the future" in form.press("amend", {"received": str(tomorrow)}).problem("received")
    late = form.press("amend", {"received": "2020-02-03", "calibrated": "2020-02-02"})
    assert "after the date of calibration" in late.problem("received")


def test_a_corrected_serial_takes_the_first_customer_out(page, gauges):
    ctx(gauges, "G-1", "A", options={"levels": [10, 20]})
    ctx(gauges, "G-2", "B")
    with serving(gauges) as (address, _):
        page.goto(f"{address}/jobs/gauge")
        page.keyboard.type("G-2\n")
        expect(field(page, "customer.name")).to_have_value("B")
        field(page, "device.serial").fill("G-1")
        page.keyboard.press("Enter")
        expect(field(page, "customer.name")).to_have_value("A")
        page.keyboard.type("Manometer")
        page.reload()  # the draft must remember where its details came from
        field(page, "device.serial").fill("G-7")
        page.keyboard.press("Enter")
        for name in ("customer.name", "customer.address", "device.model", "options.levels"):
            expect(field(page, name)).to_have_value("")
        expect(field(page, "device.name")).to_have_value("Manometer")
        fill(page, TODAYS | {"customer.name": "C", "customer.address": "3 Road"})
        page.click("button[value=start]")
        page.wait_for_url("**/runs/*")
    job = gauges.load(page.url.rpartition("/")[2]).snapshot.job
    assert (job.device.serial, job.customer.name, job.device.model) == ("G-7", "C", "")


def test_a_slow_recall_overwrites_nothing_that_was_typed_meanwhile(page, gauges):
    ctx(gauges, "G-1", "A")
    with serving(gauges) as (address, _):
        page.goto(f"{address}/jobs/gauge")
        held = []
        page.route("**/jobs/gauge", lambda route: held.append(route), times=1)
        page.keyboard.type("G-1\n\n\n\nMine")
        while not held:
            page.wait_for_timeout(10)
        held[0].continue_()
        expect(page.locator("#returning")).to_contain_text("was here before")
        expect(field(page, "customer.name")).to_have_value("Mine")
        expect(field(page, "customer.address")).to_have_value("")


@pytest.mark.parametrize("language", ["en", "zh"])
def test_every_problem_is_in_view_or_one_click_away(page, tmp_path, language):
    page.set_viewport_size({"width": 1366, "height": 640})  # what a browser leaves of 768
    with serving(Workplace(tmp_path, "cable_analyzer")) as (address, _):
        page.goto(f"{address}/jobs/cable_analyzer?lang={language}")
        page.select_option('[name="options.category"]', "6")
        page.locator("summary").last.click()
        fill(page, ADMINISTRATIVE_DATA | {"environment.temperature_c": "", "repeats": "0"})
        page.click("button[value=start]")
        temperature = page.locator('[id="environment.temperature_c-problem"]')
        for shown in (temperature, page.locator("#to-correct"), page.locator("[value=start]")):
            expect(shown).to_be_in_viewport(ratio=1)
        page.keyboard.type("23")
        expect(temperature).to_have_count(0)
        page.click("#to-correct a")
        expect(page.locator("#repeats-problem")).to_be_in_viewport(ratio=1)
        expect(field(page, "repeats")).to_be_focused()


def test_a_recalled_job_keeps_the_choice_that_comes_first(tmp_path):
    place = Workplace(tmp_path / "lab", "aan")
    make_real(place)
    ticks = {"options.categories": ["cat3", "cat6"], "options.categories-first": "cat6"}
    job = ADMINISTRATIVE_DATA | ticks | {"options.pairs": "1-2"}
    with browsing(place) as browser:
        first = browser.start("aan", job).run
        offered = browser.start("aan", TODAYS | {"device.serial": job["device.serial"]}, "look")
        second = offered.press("start").run
    assert first != second
    for id in (first, second):
        assert place.load(id).snapshot.job.options["categories"] == ["cat6", "cat3"]
