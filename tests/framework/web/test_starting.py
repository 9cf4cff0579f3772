"""The form of a job."""

import re
from dataclasses import replace
from datetime import date, timedelta
from enum import Enum
from typing import Annotated, Literal

import pytest

from benches import Workplace
from calbench import Table, option
from calbench._lab.new_lab import create_lab
from consoles import ADMINISTRATIVE_DATA, AMN_JOB, browsing
from gauge import GAUGE, Options


class Fluid(Enum):
    OIL = "oil"
    AIR = "air"


class Mounting(Table):
    height_m: float = 0


class Trial(Table):
    name: str


class Rich(Options):
    fluid: Annotated[Fluid, option("Working fluid", "工作介质")]
    decades: Literal[4, 5] = 4
    sides: tuple[Literal["front", "back"], ...] = ("front",)
    damped: bool = True
    sealed: bool | None = None
    made: date | None = None
    mounting: Mounting = Mounting()
    trials: tuple[Trial, ...] = ()


def test_a_labs_own_options_get_a_form_and_come_back_from_the_last_job(tmp_path):
    place = Workplace(tmp_path, replace(GAUGE, options=Rich))
    typed = {
        "options.channels": "left，right",
        "options.levels": "0 50；１００",
        "options.fluid": "air",
        "options.decades": "5",
        "options.sides": [],
        "options.damped": [],
        "options.sealed": "false",
        "options.made": "2020-03-04",
        "options.mounting.height_m": "1.5",
        "options.trials": '[{ name = "甲" }]',
    }
    expected = {
        "channels": ["left", "right"],
        "levels": [0, 50, 100],
        "fluid": "air",
        "decades": 5,
        "sides": [],
        "damped": False,
        "sealed": False,
        "made": "2020-03-04",
        "mounting": {"height_m": 1.5},
        "trials": [{"name": "甲"}],
    }
    with browsing(place) as browser:
        assert "Working fluid" in browser.open("/jobs/gauge").words()
        form = browser.open("/jobs/gauge?lang=zh")
        assert "工作介质" in form.words()
        path, data = form.form("start", ADMINISTRATIVE_DATA)
        assert (data["options.damped"], data["options.sides"]) == (["true"], ["front"])
        first = form.press("start", ADMINISTRATIVE_DATA | typed)
        again = browser.open(f"{path}?like={first.run}").press("start", ADMINISTRATIVE_DATA)
    assert place.load(first.run).snapshot.job.options == expected
    assert place.load(again.run).snapshot.job.options == expected


@pytest.mark.parametrize(
    ("field", "typed", "said"),
    [
        ("device.serial", " ", "Fill this in"),
        ("environment.temperature_c", "warm", '"warm" is not a number'),
        ("environment.humidity_pct", "140", "at most 100"),
        ("received", "03/04/2026", "could be 2026-03-04 or 2026-04-03"),
        ("options.lines", [], "Choose"),
        ("options.attenuator_db", "-3", "at least 0"),
        ("options.frequencies_mhz", "1, two", '"two" is not a number'),
        ("options.extra_frequencies_mhz", "500", "outside the networks' bands"),
        ("environment.humidity_pct", "0.5", "0.5 looks like a fraction"),
        ("received", "2999-01-01", "2999-01-01 is in the future"),
        ("calibrated", "2999-01-01", "2999-01-01 is in the future"),
        ("options.frequencies_mhz", "2,5", "could be one value or a list"),
        ("options.frequencies_mhz", "50", "50 MHz is outside"),
        ("items", [], "The job has nothing to measure"),
        ("standards.analyser", "gone", "'gone' is not known"),
        ("repeats", "0", "at least 1"),
    ],
)
def test_an_error_stands_beside_its_field_and_what_was_typed_is_kept(amns, field, typed, said):
    with browsing(amns) as browser:
        page = browser.start("amn", AMN_JOB | {field: typed}, "simulate")
    assert page.status == 422
    assert said in page.problem(field)
    assert not re.search(r"[a-z]_[a-z]|job:|options", page.words("//*[@role='alert']"))
    assert page.all("//*[@id='to-correct']/a/@href") == [f"#{field}"]
    assert {each.name for each in page.all("//*[@aria-invalid]")} == {field}
    assert not page.all("//details[not(@open)]//*[@aria-invalid]")
    kept = page.form("simulate")[1]
    for name, value in (AMN_JOB | ({} if "standards" in field else {field: typed})).items():
        assert kept.get(name, []) == (value if isinstance(value, list) else [value])
    assert not amns.runs()


def test_the_form_shows_standards_due_dates_and_time_before_anything_is_typed(browser, gauges):
    outlook = browser.open("/jobs/gauge").words("//*[@id='outlook']")
    assert f"Pressure source source-1 {date.today() + timedelta(days=365)}" in outlook
    # One connection (45 s), one setting and seven numbers (5 s each), and one check (30 s).
    assert "About 2 min 2 steps, 9 points" in outlook
    more = browser.start("gauge", {"options.levels": "1 2 3 4 5 6 7 8 9"}, "look")
    assert "About 3 min 2 steps, 27 points" in more.words("//*[@id='outlook']")
    assert not gauges.runs()


def test_a_shortfall_needs_a_reason_which_becomes_a_deviation(browser, gauges):
    gauges.edit("standards", f"due = {date.today() + timedelta(days=365)}", "due = 2020-01-01")
    refused = browser.start("gauge", ADMINISTRATIVE_DATA)
    assert "source-1 is overdue" in refused.words("//*[@id='outlook']")
    assert refused.problem("deviation_reason")
    assert not gauges.runs()
    started = refused.press("start", {"deviation_reason": "Checked in house"})
    assert "Checked in house" in gauges.load(started.run).deviations[0].en


def test_a_form_sent_twice_starts_one_run(browser, gauges):
    form = browser.open("/jobs/gauge")
    assert (
        form.press("start", ADMINISTRATIVE_DATA).run == form.press("start", ADMINISTRATIVE_DATA).run
    )
    assert len(gauges.runs()) == 1


def test_one_click_simulates_a_job_even_in_a_lab_with_no_standards(amns, tmp_path):
    amns.folder = tmp_path / "empty"
    create_lab(amns.folder)
    with browsing(amns) as browser:
        (later,) = browser.open("/").all("//a[text()='Try a simulation first']/@href")
        (button,) = browser.open(later).all("//form[@action='/jobs/amn']//button")
        data = dict(next(button.iterancestors("form")).form_values()) | {
            "action": button.get("value")
        }
        first = browser.settled(browser.client.post("/jobs/amn", data=data))
        assert first.step == "confirm"
        done = first.press("finish_simulation")
        refused = browser.start("amn", AMN_JOB)
    run = amns.load(done.run)
    assert (run.state, run.snapshot.simulated) == ("complete", True)
    assert refused.status == 422
    assert re.search("standard|role", refused.words("//*[@role='alert']"))
