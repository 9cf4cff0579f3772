"""In a real browser, only what the operator has confirmed becomes a reading."""

import pytest
from playwright.sync_api import expect

from browsers import STORED, begin, cell, delayed, paste, press_enter, step, typed_in
from calbench._execute.prompts import Connect, Enter
from calbench._run.events import Connected
from consoles import ADMINISTRATIVE_DATA, AMN_JOB, hurry, serving

TABLE = "0.1\n50.2\n200.3\n0\n49.9\n199.8\n"


@pytest.fixture
def grid(page, gauges):
    """Gives the id of a run whose page shows its first table."""
    with serving(gauges) as (address, console):
        id = begin(page, address, "gauge", ADMINISTRATIVE_DATA)
        hurry(console, id, lambda prompt: isinstance(prompt, Enter))
        step(page, "enter")
        yield id


def test_half_a_number_is_not_stored_behind_a_slow_reply(page, gauges, grid):
    with delayed(page):
        page.keyboard.type("0.1\n50.2\n20")
    expect(cell(page, "A.50")).to_have_class(STORED)
    assert list(gauges.load(grid).observed) == ["A.0", "A.50"]


def texts(place, id):
    return {reading: entry.event.text for reading, entry in place.load(id).observed.items()}


def pause_and_resume(page):
    page.click("[value=pause]")
    page.click("button:text-is('Resume')")
    step(page, "connect")
    press_enter(page)
    step(page, "enter")


def compose(page, text):
    """Start or change an input method's composition. `insert_text` ends it."""
    caret = {"selectionStart": len(text), "selectionEnd": len(text)}
    page.context.new_cdp_session(page).send("Input.imeSetComposition", {"text": text, **caret})


def test_half_a_number_is_no_reading_after_a_pause(page, gauges, grid):
    page.keyboard.type(TABLE[:-4])
    pause_and_resume(page)
    assert typed_in(page) == ["0.1", "50.2", "200.3", "0", "49.9", ""]
    expect(cell(page, "B.200").locator("..")).to_contain_text("Not confirmed: 19")
    page.keyboard.type("\n\n199.8")
    press_enter(page)
    assert texts(gauges, grid)["B.200"] == "199.8"
    assert not gauges.load(grid).redone


def test_a_dialog_or_a_second_tab_confirms_nothing(page, gauges, grid):
    page.keyboard.type("0.1\n5")
    expect(cell(page, "A.0")).to_have_class(STORED)
    page.click("[data-opens=abort]")
    page.keyboard.press("Escape")
    second = page.context.new_page()
    second.goto(page.url)
    step(second, "enter")
    expect(cell(second, "A.50")).to_contain_class("draft")
    cell(second, "B.0").click()
    second.click("#step .primary")
    expect(cell(second, "A.50").locator("..")).to_contain_text("Not confirmed yet")
    second.close()
    page.keyboard.type("0.2\n")
    expect(cell(page, "A.50")).to_have_class(STORED)
    assert texts(gauges, grid) == {"A.0": "0.1", "A.50": "50.2"}
    assert not gauges.load(grid).redone


@pytest.mark.parametrize("key", ["Delete", "4"])
def test_a_stored_cell_that_is_emptied_or_half_changed_is_asked_again(page, gauges, grid, key):
    page.keyboard.type(TABLE.strip())
    page.keyboard.press("ArrowUp")
    expect(page.locator(".cell.stored")).to_have_count(6)
    page.keyboard.press(key)
    pause_and_resume(page)
    assert typed_in(page) == ["0.1", "50.2", "", "0", "49.9", "199.8"]
    assert "A.200" not in texts(gauges, grid)


def test_a_number_goes_on_where_it_was_after_a_reload(page, grid):
    page.keyboard.press("Tab")
    page.keyboard.type("5")
    page.reload()
    page.keyboard.type("0.2")
    assert typed_in(page)[:2] == ["", "50.2"]


def test_keys_typed_ahead_arrive_in_the_next_grid_and_a_double_enter_does_not(page, gauges, grid):
    with delayed(page):
        page.keyboard.type(TABLE.replace("\n", "\n\n") + "2.5\nti")
    expect(cell(page, "tare")).to_have_class(STORED)
    with delayed(page):
        page.keyboard.type("ght\n\n")
    step(page, "finish")
    assert list(texts(gauges, grid).values()) == [*TABLE.split(), "2.5", "tight"]
    assert gauges.load(grid).state == "running"


def test_a_paste_ahead_of_its_grid_arrives_too(page, grid):
    with delayed(page):
        page.keyboard.type(TABLE)
        paste(page, "2.5\r\ntight\r\n")
    expect(page.locator("h1")).to_have_text("Tare")
    expect(page.locator(".cell.stored")).to_have_count(2)
    assert typed_in(page) == ["2.5", "tight"]


@pytest.mark.parametrize("slip", ["5o.2", "502"], ids=["refused", "questioned"])
def test_keys_meant_for_the_next_grid_do_not_mend_this_one(page, gauges, grid, slip):
    with delayed(page):
        page.keyboard.type(TABLE.replace("50.2", slip) + "2")
    expect(page.locator("#stray")).to_be_visible()
    page.keyboard.type(".5\ntight\n")
    expect(cell(page, "A.50")).to_have_value(slip)
    cell(page, "A.50").click()
    cell(page, "A.50").fill("50.2")
    page.click("#step .primary")
    expect(page.locator("h1")).to_have_text("Tare")
    assert texts(gauges, grid)["A.50"] == "50.2"


def test_a_composition_outlasts_a_change_of_step_and_its_enter_moves_nowhere(page, gauges, grid):
    with delayed(page):
        page.keyboard.type(TABLE + "2.5\n")
        compose(page, "wan")
    expect(page.locator("h1")).to_have_text("Tare")
    compose(page, "wanhao")
    page.keyboard.insert_text("完好")
    expect(cell(page, "check.seal")).to_have_value("完好")
    compose(page, "ok")
    taken_by_the_method = {"type": "rawKeyDown", "key": "Enter", "windowsVirtualKeyCode": 229}
    page.context.new_cdp_session(page).send("Input.dispatchKeyEvent", taken_by_the_method)
    expect(cell(page, "check.seal")).to_be_focused()
    page.keyboard.insert_text("，无泄漏")
    press_enter(page)
    assert texts(gauges, grid)["check.seal"] == "完好，无泄漏"


def test_a_file_dropped_on_a_grid_does_not_take_the_browser_away(page, gauges, grid):
    page.keyboard.type("0.")
    # The browser opens a dropped file unless the page cancels both events.
    uncancelled = page.evaluate("""() => ["dragover", "drop"].filter((name) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File(["# Hz S RI R 50"], "L1.s1p"));
        const event = new DragEvent(name, {dataTransfer, bubbles: true, cancelable: true});
        return document.querySelector("h1").dispatchEvent(event);
    })""")
    assert uncancelled == []
    expect(page.locator("#no-file")).to_be_visible()
    page.keyboard.type("1")
    assert (typed_in(page)[0], texts(gauges, grid)) == ("0.1", {})


@pytest.fixture
def connecting(page, amns):
    """Gives the id of a run whose page shows its first connection."""
    with serving(amns) as (address, console):
        id = begin(page, address, "amn", AMN_JOB, "simulate")
        hurry(console, id, lambda prompt: isinstance(prompt, Connect))
        step(page, "connect")
        yield id


def test_a_reason_for_a_dialog_that_came_too_late_confirms_no_wiring(page, amns, connecting):
    page.evaluate("""() => {
        document.querySelector("#step .primary").click();
        document.querySelector("[data-opens=redo]").click();
    }""")
    expect(page.locator("#step .kicker")).to_contain_text("2 of 3")
    expect(page.locator("#stray")).to_be_visible()
    step(page, "connect")
    page.keyboard.type("That was the short\n")
    page.click("[data-opens=redo]")
    page.keyboard.type("2nd try")
    expect(page.locator("#redo-reason")).to_have_value("2nd try")
    press_enter(page)
    expect(page.locator("#step .kicker")).to_contain_text("1 of 3")
    expect(page.locator("#stray")).to_be_hidden()
    assert len(amns.load(connecting).all(Connected)) == 1


def test_one_confirmation_does_not_tick_the_next(page, amns):
    with serving(amns) as (address, _):
        begin(page, address, "amn", AMN_JOB, "simulate")
        step(page, "confirm")
        page.keyboard.press("Space")
        press_enter(page)
        expect(page.locator("h1")).to_contain_text("warmed up")
        expect(page.locator("[name=confirmed]")).not_to_be_checked()


def test_numbers_typed_at_a_connection_do_not_confirm_it(page, amns, connecting):
    page.keyboard.type("10.4\n")
    step(page, "connect")
    page.keyboard.type("10.5\n")
    step(page, "connect")
    expect(page.locator("#stray")).to_be_visible()
    press_enter(page)
    expect(page.locator("#step .kicker")).to_contain_text("2 of 3")
    assert len(amns.load(connecting).all(Connected)) == 1


def test_keys_find_their_cell_after_a_click_beside_it(page, grid):
    page.keyboard.type("0.1\n5")
    page.click("h1")
    page.keyboard.type("0.2\n200.3")
    assert typed_in(page)[:3] == ["0.1", "50.2", "200.3"]


def test_pause_is_taken_just_after_done(page, connecting):
    page.evaluate("""() => {
        document.querySelector("#step .primary").click();
        document.querySelector("[value=pause]").click();
    }""")
    expect(page.locator("h1 .badge").first).to_have_text("paused")
