"""A lab's own ledger, in its own layout."""

import io
from datetime import date

import pytest
from openpyxl import Workbook

from calbench._services.lab import make_lab, open_lab
from calbench._services.lab_data import read_lab_data, save_edits
from calbench._services.lab_workbook import apply_import, preview_import
from calbench._text import CalbenchError

HEADS = ["名称", "型号规格", "出厂编号", "证书编号", "有效期至"]
BOX = {"name": "电阻箱", "model": "ZX21", "serial": "00715", "certificate": "A-1"}
BOX["due"] = date(2026, 6, 30)


@pytest.fixture
def lab(tmp_path):
    make_lab(tmp_path / "lab")
    with open_lab(tmp_path / "lab") as opened:
        yield opened


def preview(lab, *rows, merged=(), formats=(), columns=None):
    book = Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    for cell, number_format in formats:
        book.active[cell].number_format = number_format
    book.save(content := io.BytesIO())
    return preview_import(lab, "台账.xlsx", content.getvalue(), columns)


def take(lab, *rows, **more):
    apply_import(lab, preview(lab, *rows, **more), by="A")
    return read_lab_data(lab).standards


def test_a_ledger_with_a_title_merged_cells_and_a_footer(lab):
    heads = ["序号", "设备名称", "型号\n规格", "出厂编号", "测量范围", "溯源情况", None, "保管人"]
    rows = [
        ["计量标准器台账"],
        heads,
        [None, None, None, None, None, "证书号", "有效期"],
        [1, "电阻箱", "ZX21", 715, "0～9999 Ω", "A-1", date(2027, 6, 30), "甲"],
        [2, "多用表", "M1", "MY5", "1 kΩ", "/", "2026.7.1-2027.6.30"],
        [None, None, None, None, "10 V"],
        ["制表：甲", None, "审核：乙", None, None, "日期：2026-01-05"],
    ]
    merged = ["A1:H1", *(f"{c}2:{c}3" for c in "ABCDEH"), "F2:G2", "H4:H6"]
    merged += [f"{c}5:{c}6" for c in "ABCDFG"]
    both = {"due": date(2027, 6, 30), "custodian": "甲"}
    meter = {"name": "多用表", "model": "M1", "serial": "MY5", "range": "1 kΩ；10 V"}
    assert take(lab, *rows, merged=merged, formats=[("D4", "00000")]) == {
        "zx21-00715": BOX | {"range": "0～9999 Ω"} | both,
        "m1-my5": meter | both,
    }
    again = preview(lab, *rows, merged=merged)
    assert (again.changes, again.confirmed) == ([], True)
    assert [each.address.row for each in again.warnings] == [7]


def test_as_above_stands_for_the_cell_above(lab):
    rows = [["甲", "1", "计量院"], ["乙", "2", "同上"], ["丙", "3", "〃"]]
    standards = take(lab, ["名称", "出厂编号", "溯源机构"], *rows)
    assert [each["traceable_to"] for each in standards.values()] == ["计量院"] * 3


def test_a_new_due_date_without_a_new_number_is_warned_of(lab):
    save_edits(lab, {("standards", "box"): BOX}, by="A")
    [warning] = preview(lab, HEADS, ["电阻箱", "ZX21", "00715", None, "2027-6-30"]).warnings
    assert (warning.address.cell, "keeps its certificate A-1" in warning.words.en) == ("E2", True)


def test_columns_are_confirmed_once(lab):
    rows = [["东西", "机号", "地点"], ["电阻箱", "715", "北京"]]
    assert not preview(lab, *rows).confirmed
    chosen = {"东西": "name", "机号": "serial", "地点": ""}
    assert take(lab, *rows, columns=chosen) == {"715": {"name": "电阻箱", "serial": "715"}}
    later = preview(lab, *rows)
    assert later.confirmed
    assert {each.head: each.field for each in later.columns} == chosen
    assert not preview(lab, [*rows[0], "保管人"], rows[1]).confirmed
    with pytest.raises(CalbenchError, match="serial"):
        preview(lab, *rows, columns={"机号": "serail"})


def test_two_columns_for_one_field_are_refused(lab):
    (problem,) = preview(lab, ["名称", "有效期至", "下次校准日期"], ["甲", "2027-6-30"]).problems
    assert problem.address.cell == "C1"


@pytest.mark.parametrize(
    ("head", "typed", "key", "meant"),
    [
        ("有效期至", 20270630, "due", date(2027, 6, 30)),
        ("有效期至", "２０２７年６月３０日", "due", date(2027, 6, 30)),
        ("有效期至", "30/06/2027", "due", date(2027, 6, 30)),
        ("有效期至", "2026-07-01至2027-06-30", "due", date(2027, 6, 30)),
        ("有效期至", "06/07/2027", "due", None),
        ("有效期至", 2027.6, "due", None),
        ("有效期至", "27.6.30", "due", None),
        ("有效期至", 46568, "due", None),
        ("校准周期", "1年", "interval_months", 12),
        ("校准周期（年）", 2, "interval_months", 24),
        ("校准周期", 12, "interval_months", 12),
        ("校准周期", 1, "interval_months", None),
        ("校准周期", "90天", "interval_months", None),
        ("生产厂家", "Acme\nInstruments", "manufacturer", "Acme Instruments"),
        ("状态", "封存", "status", "suspended"),
        ("状态", "不合格", "status", None),
        ("出厂编号", 1.23456789012345e17, "serial", None),
    ],
)
def test_a_cell_is_read_as_people_write_it_or_is_refused(lab, head, typed, key, meant):
    rows = [["名称", "型号", head], ["甲", "A", typed]]
    if meant is None:
        assert [each.address.cell for each in preview(lab, *rows).problems] == ["C2"]
    else:
        assert take(lab, *rows)["a"][key] == meant


@pytest.mark.parametrize(
    ("row", "is_new"),
    [
        (["直流电阻箱", "zx 21", 715], False),
        (["电阻箱", None, "００７１５"], False),
        (["电阻箱", "ZX21"], False),
        (["电阻箱", "ZX21", "00716"], True),
        (["卷尺", "50 m", "00715"], True),
    ],
)
def test_a_row_is_matched_to_its_standard_and_to_no_other(lab, row, is_new):
    save_edits(lab, {("standards", "box"): BOX}, by="A")
    standards = take(lab, HEADS, row)
    assert len(standards) == 1 + is_new
    assert standards["box"].items() >= {"serial": "00715", "certificate": "A-1"}.items()


def test_a_row_that_fits_two_standards_or_contradicts_another_is_refused(lab):
    save_edits(lab, {("standards", "a"): BOX, ("standards", "b"): BOX | {"serial": "2"}}, by="A")
    rows = [["电阻箱", "ZX21"], ["尺", "R", "1", "B-1"], ["尺", "R", "1", "B-2"]]
    assert [each.address.cell for each in preview(lab, HEADS, *rows).problems] == ["A2", "D4"]


def test_a_newer_certificate_keeps_the_old_one_and_an_older_ledger_cannot_bring_it_back(lab):
    values = {"own": {"value": 540.3, "U": 0.1}}
    save_edits(lab, {("standards", "box"): BOX | {"values": values}}, by="A")
    box = take(lab, HEADS, ["电阻箱", "ZX21", "00715", "A-2", "2099-6-30"])["box"]
    assert (box["certificate"], box["valid_from"]) == ("A-2", lab.today)
    assert not box.keys() & {"values", "calibrated"}
    assert [(each["certificate"], each["values"]) for each in box["earlier"]] == [("A-1", values)]

    old = preview(lab, HEADS, list(BOX.values()))
    assert old.changes == []
    assert "later certificate" in old.warnings[0].words.en
