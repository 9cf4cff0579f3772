"""Folders and files dropped on a form, in a real browser."""

from playwright.sync_api import expect

from benches import amn_folder
from browsers import fill
from consoles import AMN_JOB, serving


def drop_from_disk(page, target, *paths):
    """As the system does it: a script cannot make a folder to drop."""
    box, browser = page.locator(target).bounding_box(), page.context.new_cdp_session(page)
    dragged = {"items": [], "files": [str(path) for path in paths], "dragOperationsMask": 1}
    for kind in ("dragEnter", "dragOver", "drop"):
        event = {"type": kind, "x": box["x"] + 9, "y": box["y"] + 9, "data": dragged}
        browser.send("Input.dispatchDragEvent", event)


def test_a_folder_dropped_on_a_job_starts_it_and_a_file_is_verified(page, amns, tmp_path):
    amn_folder(folder := tmp_path / "读数", lines=["L1"])
    (folder / "older").mkdir()
    with serving(amns) as (address, _):
        page.goto(f"{address}/jobs/amn")
        drop_from_disk(page, "h1", folder)
        expect(page.locator("#from-files output")).to_have_text("Files: 4")
        page.click("button[value=start]")
        expect(page.locator("[name=drop]")).to_be_checked()
        fill(page, AMN_JOB)
        page.click("button[value=start]")
        expect(page.locator("#files-used")).to_contain_text("L1.impedance.s1p")

        page.goto(f"{address}/admin/verify")
        drop_from_disk(page, ".file-field", folder)
        expect(page.locator("output")).to_have_text("Give one file at a time.")
        drop_from_disk(page, ".file-field", folder / "readings.csv")
        expect(page.locator(".notice")).to_contain_text("readings.csv is NOT a file")
