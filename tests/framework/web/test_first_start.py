"""From an empty folder to an issued certificate."""

import re
import subprocess
import sys
from contextlib import contextmanager
from datetime import date

import pytest
from fastapi.testclient import TestClient
from openpyxl import Workbook, load_workbook
from playwright.sync_api import expect

from benches import amn_folder
from browsers import fill, paste
from calbench._services.accounts import has_accounts
from calbench._services.first_start import prepare_folder
from calbench._services.lab import open_lab
from calbench._web.app import make_app
from consoles import AMN_JOB, PASSWORD, Browser

IDENTITY = {"lab.name": "甲计量所", "lab.address": "甲市甲路 1 号"}
NEW_PASSWORD = {"title": "工程师", "password": PASSWORD, "again": PASSWORD}
BAND = "9 kHz～108 MHz"
LEDGER = {
    "网络分析仪": ["impedance_meter", "analyser"],
    "校准件": ["kit"],
    "匹配负载": ["load"],
    "无感电阻": ["resistor"],
    "三通": ["tee"],
    "衰减器甲": ["attenuator_1"],
    "衰减器乙": ["attenuator_2"],
}
FIRST = IDENTITY | NEW_PASSWORD | {"login": "jia", "name": "甲", "roles": ["operator", "signatory"]}


def test_a_refused_first_start_keeps_what_was_typed_and_happens_only_once(tmp_path):
    assert prepare_folder(tmp_path / "lab")
    with (
        open_lab(tmp_path / "lab") as lab,
        TestClient(make_app(lab, "127.0.0.1", "en"), base_url="http://127.0.0.1:8750") as client,
    ):
        form = Browser(client).open("/")
        refused = form.press("save", FIRST | {"lab.address": " "})
        assert refused.problem("lab.address")
        assert refused.problem("methods")
        assert refused.value("lab.name") == "甲计量所"
        chosen = FIRST | {"methods": ["aan"]}
        assert "differ" in form.press("save", chosen | {"again": "other"}).words()
        assert not has_accounts(lab)
        assert form.press("save", chosen).path == "/admin/readiness"
        assert refused.press("save", chosen | {"login": "other", "lab.name": "乙"}).status == 422
        assert Browser(client).open("/").words("//h1") == "Start a job 甲计量所"


def test_a_folder_that_holds_anything_else_is_left_alone(tmp_path):
    (tmp_path / "notes.txt").touch()
    assert not prepare_folder(tmp_path)
    assert [each.name for each in tmp_path.iterdir()] == ["notes.txt"]


@contextmanager
def served(folder):
    command = ["-m", "calbench", "--lang", "zh", "serve", "--lab", folder, "--port", "0"]
    with subprocess.Popen([sys.executable, *command], stdout=subprocess.PIPE) as server:
        try:
            yield next(
                m[0] for line in server.stdout if (m := re.search(rb"http://[\d.:]+", line))
            ).decode()
        finally:
            server.terminate()


def write_ledger(path):
    """As a lab keeps it, with a title and its own names for the columns."""
    sheet = (book := Workbook()).active
    sheet.append(["计量标准器台账"])
    sheet.merge_cells("A1:F1")
    sheet.append(["名称", "出厂编号", "测量范围", "准确度等级", "证书编号", "有效期至"])
    for number, name in enumerate(LEDGER):
        sheet.append([name, f"S{number}", BAND, "见证书", f"C-{number}", date(2099, 1, 1)])
    book.save(path)
    return path


def press(page, selector):
    with page.expect_navigation():
        page.locator(selector).first.click()


def confirm_examples(page):
    while (offers := page.locator("[data-offer]")).count():
        offers.first.click()


@pytest.mark.long
def test_an_amn_lab_reaches_a_certificate_from_an_empty_folder(page, tmp_path):
    (folder := tmp_path / "lab").mkdir()
    with served(folder) as address:
        page.goto(address)
        fill(page, FIRST | {"methods": ["amn"]})
        press(page, "[value=save]")
        press(page, "text=添加具有“核验员”角色的账户")
        fill(page, NEW_PASSWORD | {"login": "yi", "name": "乙", "roles": ["reviewer"]})
        press(page, "[value=add]")

        page.goto(f"{address}/admin/workbook")
        with page.expect_navigation():
            page.set_input_files("[name=file]", write_ledger(tmp_path / "台账.xlsx"))
        press(page, "[value=apply]")

        page.goto(f"{address}/admin/readiness")
        press(page, "text=从台账中选用")
        for number, (name, roles) in enumerate(LEDGER.items()):
            for role in roles:
                page.select_option(f"[name='roles.{role}']", label=f"{name} S{number}")
        confirm_examples(page)
        page.click("[id='figures.load_change_db'] [data-adds]")
        paste(page, "30\t\t0.1\r\n108\t\t0.2\r\n")
        expect(page.locator("[name='figures.load_change_db:value']").last).to_have_value("0.2")
        press(page, "[value=save]")
        press(page, "text=校准适配器：尚未指定标准器")
        expect(page.locator("#serial")).to_be_empty()
        fill(
            page,
            {"certificate": "C-ADAPTER", "due": "2099/1/1", "range": BAND, "accuracy": "见证书"},
        )
        press(page, "[value=save]")
        for _ in range(page.locator(".gaps li").count()):
            press(page, ".gaps a")
            confirm_examples(page)
            press(page, "[value=save]")
        expect(page.locator("#amn .badge")).to_have_text("已就绪")

        press(page, "text=新建任务")
        page.click("details:has(#calibrated) > summary")
        fill(page, AMN_JOB | {"operator": "甲", "calibrated": str(date.today())})
        files = amn_folder(tmp_path / "files", lines=["L1"])
        page.set_input_files("[name=readings]", sorted(files.iterdir()))
        press(page, "button[value=start]")
        for login, action in (("yi", "review"), ("jia", "issue")):
            page.wait_for_selector(f"form[action$='/{action}'] [name=login]")
            fill(page, {"login": login, "password": PASSWORD})
            press(page, f"form[action$='/{action}'] button.primary")
        with page.expect_download() as download:
            page.click("text=certificate.xlsx")
        download.value.save_as(tmp_path / "certificate.xlsx")

    rows = [row for sheet in load_workbook(tmp_path / "certificate.xlsx") for row in sheet.values]
    printed = " ".join(str(each) for row in rows for each in row)
    # 50 Ω ∥ 50 μH is 34.29 Ω at 150 kHz.
    for words in (f"{date.today().year}-00001", "甲计量所", "C-0", "C-ADAPTER", "34.3"):
        assert words in printed
    assert "EXAMPLE" not in printed
