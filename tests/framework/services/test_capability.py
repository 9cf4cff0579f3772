"""`calbench capability`, with a plugin that is not built in, against budgets worked by hand."""

import math
from dataclasses import replace
from datetime import date
from io import BytesIO
from zipfile import ZipFile

import openpyxl
import pytest

import calbench as cb
from benches import Workplace, calbench
from calbench._lab.folder import Lab
from calbench._services.capability import evaluate_capability
from calbench.testing import ExampleLab
from consoles import browsing
from thermometer import device_type

DECADE = """values.resistance_ohm = [
    { setting_ohm = 0, value = 0.01, U = 0.002 },
    { setting_ohm = 100, value = 100.06, U = 0.01 },
    { setting_ohm = 200, value = 199.9, U = 0.03 },
]"""
# Noise, the decade's setting and its zero. At 0 Ω the last two cancel.
UC = {0: 0.001, 100: math.hypot(0.001, 0.005, 0.001), 200: math.hypot(0.001, 0.015, 0.001)}


class ReadOut(cb.Simulation):
    def indicate(self, reading):
        return reading.id.partition("shown.")[2] or "0"

    def truth(self, measurand, where):
        return where["setting_ohm"]


def make_lab(tmp_path, method="", simulate=ReadOut):
    kind = replace(device_type(tmp_path / "example"), simulate=simulate)
    lab = ExampleLab(kind, tmp_path / "lab")
    lab.edit("standards", "# decade", DECADE)
    lab.edit("method", '"cable-1" }', f'"cable-1" }}\n{method}')
    return lab


def evaluate(lab):
    return evaluate_capability(Lab.open(lab.folder), lab._plugins, date.today())


def read_rows(content):
    rows = (row for sheet in openpyxl.load_workbook(BytesIO(content)) for row in sheet.values)
    return [cells for row in rows if (cells := [cell for cell in row if cell is not None])]


def find(rows, words):
    return [row for row in rows if any(words in str(cell) for cell in row)]


def test_the_budgets_are_from_the_labs_own_values_and_nothing_is_stored(tmp_path):
    lab = make_lab(tmp_path)
    before = sorted(lab.folder.rglob("*"))
    made = evaluate(lab)
    assert sorted(lab.folder.rglob("*")) == before
    assert list(made.files) == ["uncertainty-thermometer.xlsx", "cmc.xlsx"]
    rows = read_rows(made.files["uncertainty-thermometer.xlsx"])
    combined = [row[-1] for row in find(rows, "Combined standard uncertainty")]
    assert combined[:2] == pytest.approx([UC[0], UC[200]], rel=1e-3)
    assert [row[-1] for row in find(rows, "U (k = 2)")][1] == 0.031
    assert find(rows, "Nothing was measured for this document")
    assert find(rows, "a function of: shown, short, dial, zero, series, shunt")
    assert find(rows, "give figures.leakage_ohm for standard cable-1")


def test_an_item_that_the_lab_cannot_do_is_named_and_stops_no_other(tmp_path):
    made = evaluate(make_lab(tmp_path))
    assert "thermometer: gain is not evaluated" in made.warnings[0].en
    assert find(read_rows(made.files["cmc.xlsx"]), "gain is not evaluated")


def test_a_cmc_is_flagged_where_any_point_of_its_band_cannot_meet_it(tmp_path):
    bands = "[{ setting_ohm = 0, value = 0.01 }, { setting_ohm = 200, value = 0.02 }]"
    made = evaluate(make_lab(tmp_path, f"cmc.resistance = {bands}"))
    rows = read_rows(made.files["cmc.xlsx"])
    assert find(rows, "CMC supported")[0][-3:-1] == ["2", "0.01 Ω"]
    [flagged] = find(rows, "CMC too small at 1 of 2 points")
    assert flagged[-5:-1] == ["(100 ~ 200) Ω", "(0.011 ~ 0.031) Ω", "2", "0.02 Ω"]
    assert made.warnings[-1].en.endswith("below the best U in the range 200 Ω.")


def test_the_labs_own_job_chooses_the_points(tmp_path):
    lab = make_lab(tmp_path, "cmc_pct.resistance = 0.011")  # U is 0.0104 % at 100 Ω
    job = (lab.folder / "jobs/thermometer.toml").read_text(encoding="utf-8")
    (lab.folder / "capability").mkdir()
    own = f'{job}items = ["r"]\noptions.settings_ohm = [100]\n'
    (lab.folder / "capability/thermometer.toml").write_text(own, encoding="utf-8")
    made = evaluate(lab)
    rows = read_rows(made.files["cmc.xlsx"])
    assert find(rows, "CMC supported")[0][1:3] == ["100 Ω", "0.011 Ω\n0.011 %"]
    assert find(rows, "the lab's job capability/thermometer.toml")


def test_example_figures_mark_every_page(tmp_path):
    made = evaluate(make_lab(tmp_path, "example = true"))
    for content in made.files.values():
        for sheet in openpyxl.load_workbook(BytesIO(content)):
            assert "EXAMPLE FIGURES" in sheet.oddHeader.center.text


def test_a_plugin_without_a_simulation_is_said_to_be_left_out(tmp_path):
    made = evaluate(make_lab(tmp_path, simulate=None))
    assert list(made.files) == ["cmc.xlsx"]
    assert find(read_rows(made.files["cmc.xlsx"]), "The plugin has no simulation")


def test_the_terminal_and_the_browser_give_the_same_workbooks(tmp_path, capsys):
    place, out = Workplace(tmp_path / "lab", "amn"), tmp_path / "out"
    assert calbench(capsys, "capability", "--lab", place.folder, "--out", out).status == 0
    with browsing(place) as browser:
        [link] = browser.open("/standards").all("//a[contains(@href, 'capability')]/@href")
        archive = ZipFile(BytesIO(browser.client.get(link).content))
    assert archive.namelist() == ["uncertainty-amn.xlsx", "cmc.xlsx"]
    for name in archive.namelist():
        assert read_rows(archive.read(name)) == read_rows((out / name).read_bytes())
