"""A dial's series, typed in a real browser."""

from playwright.sync_api import expect

from benches import Workplace
from browsers import cell, press_enter, simulate_cable_item, step
from calbench._execute.prompts import Enter, Finish
from consoles import hurry, serving


def test_a_pairs_loop_resistances_are_typed_on_one_page(page, tmp_path):
    place = Workplace(tmp_path, "cable_analyzer")
    with serving(place) as (address, console):
        id = simulate_cable_item(page, address, "loop_resistance")
        hurry(console, id, lambda prompt: isinstance(prompt, Enter) and prompt.setup.wires)
        expect(page.locator("#step")).to_contain_text("Set to 540 Ω")
        step(page, "enter")
        page.keyboard.type(">70\n5.4\n10.4\n50.5\n100.5\n540.9")
        press_enter(page)
        step(page, "question")
        expect(page.locator("#step")).to_contain_text("A number from 0 to 10 Ω is expected")
        cell(page, "1-2.loop-resistance.0ohm").fill("0.4")
        press_enter(page)
        step(page, "connect")
        hurry(console, id, lambda prompt: isinstance(prompt, Finish))
        step(page, "finish")
        press_enter(page)
    shown = [point.reported.value for point in place.load(id).points[:5]]
    assert shown == ["5.0", "10.0", "50.1", "100.1", "540.5"]
