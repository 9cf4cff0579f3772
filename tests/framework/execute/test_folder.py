"""Runs from a readings folder."""

import re
from datetime import timedelta

import numpy as np
import pytest

from benches import SMALL_AMN, Scripted, Workplace, amn_folder, ideal_amn_ohm, touchstone
from calbench import CalbenchError, Scenario
from calbench._execute.prompts import Caution, Confirm, Connect, Enter, Pause, Redo, Unattended
from calbench._readings.folder_tables import _misspells
from calbench._run.events import Confirmed, Warned, Withdrawn
from calbench._run.snapshot import Sources
from calbench._services.sessions import execute
from gauge import GAUGE
from offices import SHOWN, YESTERDAY

GRID = (150e3, 1e6, 30e6)
OFF, ON = "!Correction: S11(OFF) S21(OFF)", "!Correction: S11(ON) S21(ON)"


@pytest.fixture
def lab(tmp_path):
    return Workplace(tmp_path / "lab")


@pytest.fixture
def folder(tmp_path):
    return amn_folder(tmp_path / "读数 files")


def run_from(lab, folder, operator=None, **job):
    return lab.run(operator, Sources(readings=str(folder)), **{"options": SMALL_AMN} | job)


def refusal(lab, folder, **job):
    with pytest.raises(CalbenchError) as refused:
        run_from(lab, folder, **job)
    assert lab.runs() == []
    return str(refused.value)


def values(run, measurand):
    return [point.value for point in run.points if point.measurand == measurand]


def test_a_run_from_files_asks_nothing_and_says_so(lab, folder):
    operator = Scripted()
    run = run_from(lab, folder, operator)
    assert operator.prompts == []
    assert {entry.event.outcome for entry in run.all(Confirmed)} == {"not_asked"}
    assert values(run, "division_factor") == pytest.approx(6 * [-10.5])
    assert values(run, "impedance_magnitude") == pytest.approx(2 * [*abs(ideal_amn_ohm(GRID))])
    assert run.calibrated is None


def test_the_journal_keeps_each_file(lab, folder):
    reading = run_from(lab, folder).observed["N.division"].event
    with lab.journal() as journal:
        assert journal.file(reading.digest) == (folder / reading.origin).read_bytes()


def test_all_the_problems_of_a_folder_are_listed_at_once(lab, folder):
    (folder / "L1.division-reference.s2p").unlink()
    (folder / "N.impedance.s1p").rename(folder / "N.impedence.s1p")
    touchstone(folder / "L1.impedance.s1p", [1e6, 30e6], z=ideal_amn_ohm([1e6, 30e6]))
    (folder / "readings.csv").write_text("id,value\ncheck.appearance,OK\ncheck.function,\n")
    message = refusal(lab, folder)
    assert "L1.division-reference.s2p is missing" in message
    assert "normalised = true" in message
    assert "N.impedence.s1p matches no reading" in message
    assert "Did you mean" in message
    assert "L1.impedance.s1p" in message
    assert "no value for check.function" in message


def test_a_stray_file_is_a_warning(lab, folder):
    for name in ("L2.impedance.s1p", "Thumbs.db", "~$readings.xlsx"):
        (folder / name).write_text("x")
    operator = Scripted()
    assert run_from(lab, folder, operator).state == "complete"
    [caution] = operator.told(Caution)
    assert caution.text.en.startswith("L2.impedance.s1p matches no reading")


def warnings(run):
    return [entry.event.message.en for entry in run.all(Warned)]


def test_what_a_job_leaves_unused_is_kept_for_the_reviewer(lab, folder):
    run = run_from(lab, folder, options=SMALL_AMN | {"lines": ["L1"]})
    [warning] = warnings(run)
    assert warning.endswith("not used: N.division-reference.s2p, N.division.s2p, N.impedance.s1p")


def run_of(lab, folder, serial, day=YESTERDAY, **job):
    return run_from(lab, folder, device={"name": "AMN", "serial": serial}, calibrated=day, **job)


def test_another_runs_files_are_a_warning_that_the_run_keeps(lab, folder):
    first = run_of(lab, folder, "A1")
    touchstone(folder / "N.impedance.s1p", GRID, z=1.01 * ideal_amn_ohm(GRID))
    for _ in ("as it was typed", "with a slip mended"):
        [warning] = warnings(other := run_of(lab, folder, "B2"))
        assert warning.startswith(
            "L1.division.s2p, L1.impedance.s1p, N.division.s2p: "
            f"the same as in run {first.id} (serial A1)"
        )
    earlier = warnings(run_of(lab, folder, "B2", YESTERDAY - timedelta(7)))[0]
    assert f"run {other.id} (serial B2)" in earlier
    assert "L1.division-reference.s2p" in earlier  # a thru is good for its own day


def test_the_same_job_again_is_no_warning(lab, folder):
    for day in (None, YESTERDAY, YESTERDAY):
        assert warnings(run_of(lab, folder, "A1", day)) == []


def test_a_sweep_that_is_saved_again_is_known_by_its_values(lab, folder):
    run_of(lab, folder, "A1")
    for path in folder.glob("*.s?p"):
        path.write_text("! Saved at 14:02\n" + path.read_text())
    assert "N.impedance.s1p" in warnings(run_of(lab, folder, "A1", condition="as_left"))[0]


def test_a_misnamed_reference_contradicts_normalised_files_too(lab, folder):
    (folder / "N.division-reference.s2p").unlink()
    (folder / "L1.division-reference.s2p").rename(folder / "L1.division_reference.s2p")
    message = refusal(lab, folder, files={"normalised": True})
    assert "L1.division_reference.s2p is a reference" in message


@pytest.mark.parametrize(
    ("stray", "misspelt"),
    [
        *((id, True) for id in ("20m.nvp", "cable-20m.npv", "cable_20m_nvp", "Cabel-20m.NVP")),
        *((id, False) for id in ("cable-20m.temp", "cable-20m.note", "cable-40m.nvp")),
    ],
)
def test_what_counts_as_a_misspelling(stray, misspelt):
    assert _misspells(stray, "cable-20m.nvp") is misspelt


def test_last_years_date_in_a_job_is_a_warning(lab, folder):
    [warning] = warnings(run_from(lab, folder, calibrated=YESTERDAY - timedelta(364)))
    assert "365 days before its files were read" in warning


def test_a_misspelt_id_does_not_leave_its_reading_to_the_default(tmp_path):
    lab = Workplace(tmp_path / "lab", GAUGE)
    job = {"options": {"channels": ["A"], "levels": [50]}}
    (folder := tmp_path / "readings").mkdir()
    table = "id,value\nA.50,50.2\ncheck.seal,tight\n"
    (folder / "readings.csv").write_text(table + "tara,2.5\n")
    assert "tare would get its default, 1.5, though the table has tara" in refusal(
        lab, folder, **job
    )
    (folder / "readings.csv").write_text(table + "A.200,200.2\ntare2,2.5\n")
    assert run_from(lab, folder, **job).observed["tare"].event.source == "default"


def test_names_may_have_any_case_but_stand_only_once(lab, folder):
    (folder / "N.impedance.s1p").rename(folder / "n.IMPEDANCE.S1P")
    touchstone(folder / "N.impedance.s2p", GRID, s21=0.5 + 0j)
    assert "both give N.impedance" in refusal(lab, folder)
    (folder / "N.impedance.s2p").unlink()
    assert run_from(lab, folder).state == "complete"


def test_normalised_files_need_no_reference_and_the_record_says_so(lab, folder):
    for line in ("L1", "N"):
        touchstone(folder / f"{line}.division.s2p", GRID, s21=0.3 * np.exp(-1j * np.arange(3)))
    (folder / "N.division-reference.s2p").unlink()
    message = refusal(lab, folder, files={"normalised": True})
    assert "L1.division-reference.s2p is a reference, yet the job says" in message
    touchstone(folder / "L1.division-reference.s2p", GRID, s21=0.999 + 0.002j)
    run = run_from(lab, folder, files={"normalised": True})
    assert values(run, "division_factor") == pytest.approx(6 * [20 * np.log10(0.3)])
    assert run.observed["L1.division-reference"].event.source == "normalised"


def test_a_fine_grid_is_interpolated_and_the_points_say_so(lab, folder):
    grid = np.geomspace(150e3, 30e6, 400)
    touchstone(folder / "L1.impedance.s1p", grid, z=ideal_amn_ohm(grid))
    first, middle, _ = run_from(lab, folder).points[:3]
    assert middle.value == pytest.approx(abs(ideal_amn_ohm(1e6)), abs=0.002)
    assert [note.en for note in middle.notes] == ["Interpolated between the file's points"]
    assert first.notes == ()


def test_201_linear_points_from_9_khz_are_too_coarse(lab, folder):
    grid = np.linspace(9e3, 30e6, 201)
    touchstone(folder / "L1.impedance.s1p", grid, z=ideal_amn_ohm(grid, 5))
    job = {"items": ["impedance"], "options": {"networks": ["50uH+5ohm"], "lines": ["L1"]}}
    assert "L1.impedance.s1p: its points are too far apart" in refusal(lab, folder, **job)


def test_correction_off_is_refused_unless_a_reference_makes_it_harmless(lab, folder):
    touchstone(folder / "L1.impedance.s1p", GRID, z=ideal_amn_ohm(GRID), header=OFF)
    for name, level, header in (("-reference", 0.1, OFF), ("", 0.03, OFF)):
        s21 = level * np.exp(-1j * np.arange(3))
        touchstone(folder / f"L1.division{name}.s2p", GRID, s21=s21, header=header)
    touchstone(folder / "N.division.s2p", GRID, s21=s21, header=ON)
    touchstone(folder / "N.division-reference.s2p", GRID, s21=3 * s21, header=OFF)
    message = refusal(lab, folder)
    assert "L1.impedance.s1p: its header says that correction was off" in message
    assert "N.division.s2p and its reference" in message
    assert "L1.division" not in message


def test_a_measurement_saved_as_its_own_reference_is_refused(lab, folder):
    (folder / "N.division.s2p").write_bytes((folder / "N.division-reference.s2p").read_bytes())
    assert "N.division.s2p is the same file as its reference" in refusal(lab, folder)


def test_one_sweep_saved_for_two_lines_is_a_warning(lab, folder):
    touchstone(folder / "N.impedance.s1p", GRID, z=ideal_amn_ohm(GRID), header="! a minute later")
    run_from(lab, folder, operator := Scripted())
    [caution] = operator.told(Caution)
    assert "L1.impedance, N.impedance hold identical values" in caution.text.en


def test_typed_values_may_come_from_a_table_while_sweeps_are_live(lab, tmp_path):
    (tmp_path / "readings.csv").write_text("id,value\ncheck.appearance,划痕\n", encoding="gbk")
    operator = Scripted()
    run = lab.run(
        operator, Sources(readings=str(tmp_path), simulation=Scenario()), options=SMALL_AMN
    )
    sources = {id: entry.event.source for id, entry in run.observed.items()}
    assert [sources[id] for id in ("check.appearance", "check.function", "N.division")] == [
        "file",
        "operator",
        "instrument",
    ]
    assert run.observed["check.appearance"].event.text == "划痕"
    assert len(operator.asked(Confirm)) == 3


def test_an_incredible_value_from_a_table_is_marked_when_nobody_can_be_asked(tmp_path):
    lab = Workplace(tmp_path / "lab", GAUGE)
    (tmp_path / "readings.csv").write_text("id,value\nA.50,502\ncheck.seal,tight\n")
    job = {"options": {"channels": ["A"], "levels": [50]}}
    point = lab.run(None, Sources(readings=str(tmp_path)), **job).points[0]
    assert (point.value, point.questioned) == (502, True)
    assert "check the typed reading" in point.notes[0].en


def test_each_kind_of_bad_file_is_listed_beside_the_others(lab, folder):
    def change(name, edit):
        (folder / name).write_text(edit((folder / name).read_text("utf-8")), "utf-8")

    grid = np.linspace(9e3, 30e6, 21)
    touchstone(folder / "L1.impedance.s1p", grid, z=ideal_amn_ohm(grid), header=OFF)
    change("L1.division.s2p", lambda text: text[:-30])
    change("L1.division-reference.s2p", lambda text: text.replace("1.0e-3", "NaN", 1))
    touchstone(folder / "N.division.s2p", GRID, s21=1 + 0j)
    touchstone(folder / "N.division-reference.s2p", GRID[1:], s21=0.1j)
    (folder / "N.impedance.s1p").unlink()
    (folder / "N.impedance.csv").write_text("Frequency, Formatted Data\n1e6, 50\n")
    (folder / "readings.csv").rename(folder / "readings.csv.txt")
    message = refusal(lab, folder)
    for problem in [
        "L1.impedance.s1p: its header says that correction was off",
        "L1.impedance.s1p: its points are too far apart",
        "L1.division.s2p, line 4: it is cut off",
        "L1.division-reference.s2p, line 2: a value is NaN",
        "N.division.s2p: its S21 is only filler",
        "N.division-reference.s2p: 150 kHz is outside the file",
        "N.impedance.csv: the table does not say what it holds",
        "no value for check.appearance",
        "readings.csv.txt matches no reading of this job, and is not used. "
        "Did you mean readings.csv?",
    ]:
        assert problem in message


def test_a_bad_row_hides_no_other_problem_of_its_table(tmp_path):
    lab = Workplace(tmp_path / "lab", GAUGE)
    table = 'id,value,unit\nA.1,1,02,kPa\nA.2,"2,001"\nA.3,3.0,MPa\nA.44,4.0\ncheck.seal,tight\n'
    (tmp_path / "readings.csv").write_text(table)
    message = refusal(lab, tmp_path, options={"channels": ["A"], "levels": [1, 2, 3, 4]})
    assert [line[:44] for line in message.split("\n  - ")[1:]] == [
        "readings.csv, line 2, A.1: 1,02 could be one",
        'readings.csv: A.2: "2,001" could be 2.001 or',
        'readings.csv: A.3: "3.0 MPa" ends in "MPa". ',
        "readings.csv or readings.xlsx has no value f",
        "readings.csv: A.44 matches no reading of thi",
    ]
    assert message.endswith("Did you mean A.4?")


def test_many_missing_values_are_all_named_in_few_lines(tmp_path):
    lab = Workplace(tmp_path / "lab", GAUGE)
    message = refusal(lab, tmp_path, options={"channels": ["A"], "levels": list(range(100))})
    assert all(re.search(rf"A\.{level}\b", message) for level in range(100))
    assert message.count("\n") < 25


def test_files_as_a_lab_saves_them_give_the_clean_results(lab, folder):
    clean = run_from(lab, folder).points
    for line, encoding in (("L1", "utf-16"), ("N", "gbk")):
        path = folder / f"{line}.division.s2p"
        text = "! 分压系数\n" + path.read_text().replace(".", ",").upper()
        path.write_text(text, encoding, newline="\r\n")
    l1, n = (path.read_text().splitlines()[1:] for path in sorted(folder.glob("*.s1p")))
    for name, lines in {
        "Ｌ１.impedance.CSV": ["freq[Hz] re:Trc1_S11 im:Trc1_S11", *l1],
        "N.impedance.csv": ["BEGIN CH1_DATA", "Freq(Hz) S11(REAL) S11(IMAG)", *n, "END"],
    }.items():
        (folder / name).write_text("\n".join(lines).replace(" ", ";") + "\n")
    for path in folder.glob("*.s1p"):
        path.unlink()
    table = "读数\n\nID;Value\n;\ncheck.appearance;正常\nＣheck.function;正常"
    (folder / "readings.csv").write_text(table, "gbk")
    assert run_from(lab, folder).points == clean


def test_a_resume_neither_takes_back_a_withdrawn_value_nor_hides_a_changed_one(tmp_path):
    lab, table = Workplace(tmp_path / "lab"), tmp_path / "readings.csv"
    sources = Sources(readings=str(tmp_path), simulation=Scenario())
    table.write_text("id,value\ncheck.appearance,Dent\ncheck.function,OK\n")
    operator = Scripted().when(Connect, Redo("misread", step=1)).when(Enter, Pause())
    withdrawn = lab.run(operator, sources, options=SMALL_AMN)
    kept = lab.run(Scripted().when(Connect, Pause()), sources, options=SMALL_AMN)
    table.write_text("id,value\ncheck.appearance,Dent\ncheck.function,Stiff\n")

    lab.resume(withdrawn.id, operator := Scripted())
    assert operator.asked(Enter)[0].entered == {"check.function": "Stiff"}
    run = lab.resume(kept.id, operator := Scripted())
    assert run.observed["check.function"].event.text == "OK"
    assert "check.function = Stiff, but the run's OK stands" in operator.told(Caution)[0].text.en


def test_a_resume_tells_of_a_changed_file_and_of_a_value_that_needs_a_person(lab, folder):
    with lab.begin(Sources(readings=str(folder)), options=SMALL_AMN) as held:
        held.journal.append(held.run, "A", Withdrawn(("check.function",), "misread"))
    touchstone(folder / "N.impedance.s1p", GRID, z=2 * ideal_amn_ohm(GRID))
    with lab.hold(held.run.id, attended=False) as again:
        assert again.cautions[0].en.startswith("N.impedance.s1p has changed")
        with pytest.raises(CalbenchError, match=r"check\.function must be read again"):
            execute(again, Unattended())


def test_a_table_is_compared_by_value_even_when_nothing_is_left_to_read(tmp_path):
    lab, table = Workplace(tmp_path / "lab", GAUGE), tmp_path / "readings.csv"
    rows = SHOWN | {"check.seal": "tight", "A.50": "50.20"}
    table.write_text("id,value\n" + "".join(f"{id},{text}\n" for id, text in rows.items()))
    with lab.begin(Sources(readings=str(tmp_path))) as held:
        pass
    table.write_text(table.read_text().replace("50.20", "50.2").replace("A.0,0.20", "A.0,0.3"))
    with lab.hold(held.run.id) as again:
        [caution] = again.cautions
    assert "A.0 = 0.3, but the run's 0.20 stands" in caution.en
