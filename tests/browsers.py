"""What an operator does to a page in a real browser."""

import re
from contextlib import contextmanager

from consoles import ADMINISTRATIVE_DATA

STORED = re.compile(r"\bstored\b")


def fill(page, fields):
    for name, value in fields.items():
        if isinstance(value, list):
            for each in value:
                page.check(f'[name="{name}"][value="{each}"]')
        else:
            page.fill(f'[name="{name}"]', value)


def step(page, kind):
    """Wait until a step is there, and has been there long enough to be answered."""
    page.wait_for_selector(f"#step.{kind}:not([data-unread])")


def press_enter(page):
    with page.expect_navigation():
        page.keyboard.press("Enter")


def paste(page, text):
    page.evaluate("text => navigator.clipboard.writeText(text)", text)
    page.keyboard.press("ControlOrMeta+V")


def drop(page, path):
    making = """([name, text]) => {
        const dragged = new DataTransfer();
        dragged.items.add(new File([text], name));
        return dragged;
    }"""
    dragged = page.evaluate_handle(making, [path.name, path.read_text(encoding="utf-8")])
    with page.expect_navigation():
        page.dispatch_event("#step", "drop", {"dataTransfer": dragged})


def begin(page, address, plugin, fields, button="start"):
    page.goto(f"{address}/jobs/{plugin}")
    fill(page, fields)
    page.click(f"button[value={button}]")
    page.wait_for_url("**/runs/*")
    return page.url.rpartition("/")[2]


def cell(page, id):
    return page.locator(f'[name="value.{id}"]')


def typed_in(page):
    return [each.input_value() for each in page.locator(".cell").all()]


@contextmanager
def delayed(page):
    """The next answer does not reach the console until the block ends."""
    held = []
    page.route("**/answer", lambda route: held.append(route), times=1)
    yield
    while not held:
        page.wait_for_timeout(10)
    held[0].continue_()


def simulate_cable_item(page, address, item):
    """Start a simulated category 5e job of this item alone; gives the run's id."""
    page.goto(f"{address}/jobs/cable_analyzer")
    page.select_option('[name="options.category"]', "5e")
    for other in page.locator(f"[name=items]:not([value={item}])").all():
        other.uncheck()
    fill(page, ADMINISTRATIVE_DATA)
    page.click("button[value=simulate]")
    step(page, "confirm")
    return page.url.rpartition("/")[2]
