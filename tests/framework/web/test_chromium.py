"""The console in a real browser, with its scripts."""

from datetime import date
from urllib.parse import urlsplit

import pytest
from openpyxl import load_workbook
from playwright.sync_api import expect

from benches import Workplace, amn_folder
from browsers import (
    STORED,
    begin,
    cell,
    drop,
    fill,
    paste,
    press_enter,
    simulate_cable_item,
    step,
    typed_in,
)
from calbench._execute.prompts import Connect, Enter, Finish
from calbench._run.events import Connected, Observed
from consoles import ADMINISTRATIVE_DATA, AMN_JOB, PASSWORD, add_people, hurry, make_real, serving


def test_an_amn_job_from_the_form_to_a_downloaded_certificate(page, amns, tmp_path):
    make_real(amns)
    add_people(amns)
    files = amn_folder(tmp_path / "files")
    page.set_viewport_size({"width": 1366, "height": 640})  # what a browser's own bars leave
    with serving(amns) as (address, _):
        page.goto(address)
        page.click("a[href='/jobs/amn']")
        page.wait_for_url("**/jobs/amn")  # and for its script
        page.type('[name="device.serial"]', "S\nNetwork")
        expect(page.locator('[name="device.name"]')).to_have_value("Network")
        fill(page, AMN_JOB)
        page.keyboard.press("Enter")
        expect(page.locator("#outlook")).to_contain_text("3 steps, 9 points")
        page.reload()
        expect(page.locator("#outlook")).to_contain_text("3 steps, 9 points")
        page.dblclick("button[value=start]")
        for _ in ("mains", "warm-up", "surroundings"):
            step(page, "confirm")
            page.keyboard.press("Space")
            press_enter(page)
        step(page, "enter")
        page.keyboard.type("Clean\nNormal")
        press_enter(page)
        for name in (None, "impedance.s1p", "division-reference.s2p", "division.s2p"):
            step(page, "connect")
            expect(page.locator("#step .primary")).to_be_in_viewport(ratio=1)
            if name == "division.s2p":
                expect(page.get_by_text("More below")).to_be_visible()
                page.mouse.wheel(0, 250)
                expect(page.get_by_text("More below")).to_be_hidden()
            press_enter(page)
            if name:
                step(page, "provide")
                drop(page, files / f"L1.{name}")
        step(page, "finish")
        page.locator("#results .plot circle").first.click()
        expect(page.locator("#budget")).to_contain_text("Combined standard uncertainty")
        page.keyboard.press("Escape")
        press_enter(page)
        for login, button in (("reviewer", "Sign the review"), ("signatory", "Issue the cert")):
            expect(page.get_by_role("button", name=button)).to_be_visible()
            fill(page, {"login": login, "password": PASSWORD})
            press_enter(page)
        with page.expect_download() as download:
            page.click("text=certificate.xlsx")
        download.value.save_as(tmp_path / "certificate.xlsx")

    assert len(amns.runs()) == 1
    rows = [row for sheet in load_workbook(tmp_path / "certificate.xlsx") for row in sheet.values]
    printed = " ".join(str(each) for row in rows for each in row)
    assert f"{date.today().year}-00001" in printed
    assert "Customer A" in printed
    # 50 Ω ∥ 50 μH is 34.29 Ω at 150 kHz, and the files' division factor is −10.5 dB.
    assert any(0.15 in row and 34.3 in row for row in rows)
    assert any(30 in row and -10.5 in row for row in rows)


def test_a_reload_a_double_click_and_a_second_tab_repeat_nothing(page, amns):
    with serving(amns) as (address, console):
        page.goto(address)
        page.click("form[action='/jobs/amn'] button")
        step(page, "confirm")
        id = page.url.rpartition("/")[2]
        asked = hurry(console, id, lambda prompt: isinstance(prompt, Connect))
        step(page, "connect")
        second = page.context.new_page()
        second.goto(page.url)
        page.reload()
        step(page, "connect")
        expect(page.locator("h1")).to_have_text(asked.setup.name.en)
        expect(page.locator("svg.diagram")).to_be_visible()
        page.dblclick("#step .primary", delay=100)
        following = list(asked.calibration.steps.values())[1].name.en
        expect(page.locator("h1")).to_have_text(following)
        page.close()
        expect(second.locator("h1")).to_have_text(following)
        assert len(amns.load(id).all(Connected)) == 1
        step(second, "connect")
        second.click("text=Let the simulation finish")
        expect(second.locator("h1 .badge").first).to_have_text("complete")
    run = amns.load(id)
    assert len(run.all(Observed)) == len(run.observed)


@pytest.mark.parametrize("opener", ["#results .plot circle", "[data-opens=redo]"])
def test_enter_moves_on_in_the_instant_after_a_dialog_closes(page, amns, opener):
    with serving(amns) as (address, console):
        page.goto(address)
        page.click("form[action='/jobs/amn'] button")
        step(page, "confirm")
        hurry(console, page.url.rpartition("/")[2], lambda prompt: isinstance(prompt, Finish))
        step(page, "finish")
        page.locator(opener).first.click()
        page.wait_for_selector("dialog[open]")
        # Both in one script, so that the browser has no frame in which to tidy up between them.
        page.evaluate("""() => {
            document.querySelector("dialog[open]").close();
            const key = {key: "Enter", bubbles: true, cancelable: true};
            document.activeElement.dispatchEvent(new KeyboardEvent("keydown", key));
        }""")
        expect(page.locator("h1 .badge").first).to_have_text("complete")


def test_a_cable_analyzers_readings_are_pasted_from_excel(page, tmp_path):
    place = Workplace(tmp_path, "cable_analyzer")
    with serving(place) as (address, console):
        id = simulate_cable_item(page, address, "insertion_loss")
        asked = hurry(console, id, lambda p: isinstance(p, Enter) and len(p.readings) > 2)
        page.wait_for_selector("#step caption")
        step(page, "enter")
        rows = {}
        for reading in asked.readings:
            rows.setdefault(reading.cell.row.en, []).append(asked.displayed[reading.id])
        lines = ["\t".join([pair, *values]) + "\r\n" for pair, values in rows.items()]
        head = "Pair\t1 MHz\t10 MHz\t100 MHz\r\n"
        for wrong, said in {
            "1\t2\t3\r\n" * 5: "5 rows of 3 do not fit",
            "1\t2\t3\t4\r\n": "1 rows of 4 do not fit",
            "".join(reversed(lines)): "headings",
            "1MHz\t10MHz\r\n2.1\t5.9\r\n": "headings",
            "1月2日\t2.1\r\n3月6日\t2.2\r\n": "headings",
            "Pair\t100 MHz\t10 MHz\t1 MHz\r\n" + lines[0]: "headings",
        }.items():
            paste(page, wrong)
            expect(page.locator("#paste-problem")).to_contain_text(said)
            assert set(typed_in(page)) == {""}
        page.set_viewport_size({"width": 1366, "height": 360})
        expect(page.locator("#paste-problem")).to_be_in_viewport(ratio=1)
        paste(page, head + "\t\t\t\r\n".join(lines))
        expect(page.locator(".cell.stored")).to_have_count(12)
        press_enter(page)
        step(page, "finish")
    observed = place.load(id).observed
    assert {id: observed[id].event.text for id in asked.displayed} == asked.displayed


@pytest.mark.long
def test_the_grid_works_from_the_keyboard_and_outlasts_a_reload_and_a_restart(page, gauges):
    with serving(gauges) as (address, console):
        id = begin(page, address, "gauge", ADMINISTRATIVE_DATA)
        hurry(console, id, lambda prompt: isinstance(prompt, Enter))
        step(page, "enter")
        page.keyboard.type("0.1\n5o.2")
        page.keyboard.press("ArrowDown")
        page.keyboard.type("49")
        expect(cell(page, "A.0")).to_have_class(STORED)
        expect(cell(page, "A.50").locator("..")).to_contain_text("5o.2")
        page.reload()
        step(page, "enter")
        for reading, typed in {"A.0": "0.1", "A.50": "5o.2", "B.50": "49"}.items():
            expect(cell(page, reading)).to_have_value(typed)
        assert list(gauges.load(id).observed) == ["A.0"]
    expect(page.locator("#offline")).to_be_visible()
    cell(page, "B.50").fill("49.9")
    page.keyboard.type("\n199.8")

    with serving(gauges, urlsplit(address).port):
        page.click("button:text-is('Resume')")
        step(page, "connect")
        press_enter(page)
        step(page, "enter")
        assert typed_in(page) == ["0.1", "", "", "", "49.9", ""]
        expect(cell(page, "B.50")).to_contain_class("draft")
        page.keyboard.type("50.2\n200.3\n0\n\n199.8")
        press_enter(page)
        expect(page.locator("h1")).to_have_text("Tare")
    texts = {entry.event.reading: entry.event.text for entry in gauges.load(id).all(Observed)}
    typed = ["0.1", "50.2", "200.3", "0", "49.9", "199.8"]
    assert texts == dict(zip([f"{c}.{n}" for c in "AB" for n in (0, 50, 200)], typed, strict=True))
    assert not gauges.load(id).redone


def test_a_step_that_is_redone_does_not_offer_its_last_reading_again(page, gauges):
    with serving(gauges) as (address, console):
        id = begin(page, address, "gauge", ADMINISTRATIVE_DATA)
        hurry(console, id, lambda prompt: isinstance(prompt, Enter))
        step(page, "enter")
        page.keyboard.type("0.1\n50.2\n200.3\n0\n49.9\n199.8\n")
        expect(page.locator("h1")).to_have_text("Tare")
        step(page, "enter")
        page.click("[data-opens=redo]")
        page.fill("#redo-reason", "A leak")
        press_enter(page)
        step(page, "enter")
        assert typed_in(page) == [""] * 6

        # A blank that is pasted must not leave the cell's earlier value looking like its own.
        paste(page, "9\t9\t9\r\n9\t9\t9\r\n")
        expect(page.locator(".cell.stored")).to_have_count(6)
        cell(page, "A.0").focus()
        paste(page, "0.1\t\t>200\r\n\t\t\r\n")
        expect(page.locator(".cell.stored")).to_have_count(2)
        assert typed_in(page) == ["0.1", "", ">200", "", "", ""]
        expect(cell(page, "A.50")).to_be_focused()
        page.click("#step .primary")
        expect(page.locator(".cell[aria-invalid]")).to_have_count(4)


@pytest.mark.long
def test_the_buttons_never_cover_the_cell_that_is_typed_in(page, tmp_path):
    with serving(Workplace(tmp_path, "cable_analyzer")) as (address, console):
        page.goto(address)
        page.click("form[action='/jobs/cable_analyzer'] button")
        step(page, "confirm")
        id = page.url.rpartition("/")[2]
        hurry(console, id, lambda p: isinstance(p, Enter) and len(p.readings) > 50)
        page.locator(".cell").nth(50).wait_for()
        step(page, "enter")
        for _ in range(page.locator("#step tbody tr").count() - 1):
            page.keyboard.press("ArrowDown")
            typing, bar = (page.locator(each).bounding_box() for each in (":focus", ".onward"))
            assert typing["y"] + typing["height"] <= bar["y"]
