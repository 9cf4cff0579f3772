"""Export and import in the browser."""

import io

import pytest
from openpyxl import Workbook, load_workbook

from benches import Workplace
from calbench._services.lab_data import list_revisions, read_lab_data
from consoles import PASSWORD, add_people, browsing


@pytest.fixture
def place(tmp_path):
    add_people(place := Workplace(tmp_path / "lab"))
    return place


def open_as(browser, login):
    return browser.open("/admin/workbook").press("login", {"login": login, "password": PASSWORD})


def upload(page, book):
    book.save(content := io.BytesIO())
    return page.press("preview", files={"file": ("台账.xlsx", content.getvalue())})


def make_ledger(*rows):
    book = Workbook()
    book.active.title = "台账"
    for row in (["名称", "型号", "编号", "有效期至"], *rows):
        book.active.append(row)
    return book


def read(place):
    with place.open() as lab:
        return read_lab_data(lab)


def test_an_exported_workbook_is_previewed_and_then_saved_in_its_importers_name(place):
    with browsing(place) as browser:
        page = open_as(browser, "signatory")
        book = load_workbook(io.BytesIO(browser.client.get("/admin/workbook/lab.xlsx").content))
        book["实验室 Lab"]["B9"] = "<b>010-1234</b>"
        page = upload(page, book)
        assert "Contact" in page.words("//*[@id='changes']")
        assert "<b>010-1234</b>" in page.words("//*[@id='changes']")
        assert not read(place).lab["contact"]
        assert "Imported." in page.press("apply").words()
    assert read(place).lab["contact"] == "<b>010-1234</b>"
    with place.open() as lab:
        assert list_revisions(lab)[-1].by == "signatory"


def test_a_column_that_was_corrected_is_previewed_before_it_is_saved(place):
    with browsing(place) as browser:
        page = upload(
            open_as(browser, "reviewer"), make_ledger(["温度计", "T1", "007", "2031.1.5"])
        )
        page = page.press("apply", {"field": ["name", "model", "serial", "due"]})
        assert "t1-007 (new)" in page.words("//*[@id='changes']")
        assert "t1-007" not in read(place).standards
        page.press("apply")
    assert read(place).standards["t1-007"]["serial"] == "007"


def test_problems_are_shown_by_cell_and_nothing_can_be_applied(place):
    with browsing(place) as browser:
        ledger = make_ledger(["甲", "A", "1", "06/07/2031"], ["乙", "B", "2", "明年"])
        page = upload(open_as(browser, "reviewer"), ledger)
    assert [each.text for each in page.all("//*[@id='problems']//strong")] == ["台账!D2", "台账!D3"]
    assert not page.all("//button[@value='apply']")


def test_nothing_is_saved_that_the_preview_did_not_show(place):
    with browsing(place) as browser:
        page = upload(open_as(browser, "reviewer"), make_ledger(["温度计", "T1", "", "2031.1.5"]))
        (place.folder / "standards/new.toml").write_text('[t]\nname = "温度计"', "utf-8")
        assert "changed since the preview" in page.press("apply").words()
    assert "due" not in read(place).standards["t"]


def test_an_operator_cannot_import_standards(place):
    with browsing(place) as browser:
        page = upload(open_as(browser, "operator"), make_ledger(["温度计", "T1", "", "2031.1.5"]))
        assert page.press("apply").all("//*[@role='alert']")
    assert "t1" not in read(place).standards
