"""The AMN against reference cases, and what leaving a step out does."""

import json
from dataclasses import replace

import pytest
from openpyxl import load_workbook

from benches import Workplace, calbench
from calbench import Setup
from calbench._plugins.registry import installed
from needs import shared


def run_case(name, tmp_path, capsys):
    case = shared(f"cases/{name}")
    Workplace(tmp_path)
    arguments = ["--lab", tmp_path, "--readings", case / "readings", "--out", tmp_path / "out"]
    assert calbench(capsys, "run", case / "job.toml", *arguments).status == 0
    assert {path.name for path in (tmp_path / "out").glob("*.xlsx")} == {
        "record.xlsx",
        "certificate.xlsx",
    }
    points = json.loads((tmp_path / "out/results.json").read_text(encoding="utf-8"))["points"]
    expected = json.loads((case / "expected.json").read_text(encoding="utf-8"))

    def by_place(points):
        return {(p["measurand"], *sorted(p["where"].items())): p["value"] for p in points}

    assert by_place(points) == pytest.approx(by_place(expected), abs=1e-4)
    return points


def test_the_reference_case(tmp_path, capsys):
    for point in run_case("amn", tmp_path, capsys):
        if point["measurand"] == "division_factor":
            assert 0.33884 < point["U"] < 1.5  # table C.3, and attenuator 2's reflection
        elif point["measurand"] == "impedance_phase":
            assert point["U"] == pytest.approx(2.75439, abs=1e-4)
        else:
            assert 100 * point["U"] / point["value"] == pytest.approx(6.9363, abs=1e-4)


def test_a_real_analysers_file_of_something_else(tmp_path, capsys):
    for point in run_case("amn-real-analyser-file", tmp_path, capsys):
        assert (point["within_limits"], point["U"]) == (False, None)
        assert "impedance_ohm from 2 to 60 only" in point["note"]


def altered(item_id, change):
    """The AMN with one item, whose declarations each pass through `change`."""
    amn = installed().device_type("amn")
    item = next(item for item in amn.items if item.id == item_id)
    procedure = lambda job: map(change, item.procedure(job))  # noqa: E731
    return replace(
        amn,
        items=[
            replace(i, procedure=procedure) if i is item else replace(i, optional=not i.always)
            for i in amn.items
        ],
    )


def share_wrong(outcome):
    return sum(not abs(outcome.miss(p)) <= (p.U or 0) for p in outcome.points) / len(outcome.points)


def test_without_the_calibration_the_impedance_is_wrong(example_lab):
    def change(declared):
        return replace(declared, calibration=None) if isinstance(declared, Setup) else declared

    assert share_wrong(example_lab(altered("impedance", change)).simulate()) > 0.5


def test_without_the_thru_the_division_factor_is_wrong(example_lab):
    def change(declared):
        if isinstance(declared, Setup):
            return replace(declared, calibration=None)
        return replace(declared, inputs=declared.inputs | {"thru": 1})

    assert share_wrong(example_lab(altered("division_factor", change)).simulate()) == 1


def test_with_the_wrong_line_selected_the_division_factor_is_wrong(example_lab):
    def change(declared):
        if not isinstance(declared, Setup):
            return declared
        return replace(declared, settings=[replace(declared.settings[0], value="N")])

    assert share_wrong(example_lab(altered("division_factor", change)).simulate()) == 0.5


def test_the_workbooks_of_one_lines_division_factor(tmp_path, capsys):
    bench = Workplace(tmp_path, "amn")
    bench.edit("jobs", "[customer]", 'items = ["division_factor"]\n[customer]')
    bench.edit("jobs", '["L1", "N"] ', '["L1"]\nfrequencies_mhz = [0.15] ')
    arguments = ["--lab", tmp_path, "--simulate", "--out", tmp_path / "out"]
    assert calbench(capsys, "run", tmp_path / "jobs/amn.toml", *arguments).status == 0
    certificate, record = (
        str([list(sheet.values) for sheet in load_workbook(tmp_path / "out" / name)])
        for name in ("certificate.xlsx", "record.xlsx")
    )
    assert "网络类型：50 Ω/50 μH+5 Ω、50 Ω/50 μH" in certificate
    assert "限值均为典型值" in certificate
    assert "每根线路（含不校准的线路）" in record
