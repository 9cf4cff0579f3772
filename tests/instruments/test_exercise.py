"""`calbench doctor --exercise`, against simulated instruments with nothing connected."""

import io
import re
from contextlib import ExitStack, closing

import pytest

from analyser_bench import Bench
from benches import Workplace, calbench
from calbench._execute.reservations import reserved
from calbench._lab.folder import Lab
from calbench._run.events import Exchanged
from calbench._services.instruments import list_instruments, plan_exercises, run_exercises
from calbench_instruments import simulated_attenuator
from consoles import browsing

KITS = {"ZNB8": 'driver = { connector = "N50MALE", kit = "ZV-Z270" }'}


@pytest.fixture
def wire(tmp_path):
    """Gives an example lab whose addresses lead to simulators, and its analyser."""
    with ExitStack() as servers:

        def wire(plugin="amn", model="E5061B", driver=None):
            lab = Workplace(tmp_path, plugin)
            driver = driver or KITS.get(model, "driver.kit = 4")
            example = "E5071C" if plugin == "cable_analyzer" else "E5061B"
            lab.edit("standards", f'model = "{example}"', f'model = "{model}"\n{driver}')
            played = []
            for standard, _ in Lab.open(tmp_path).standards().values():
                if not standard.manual:
                    switched = "::5026::" in standard.address
                    played += [
                        simulated_attenuator(standard) if switched else Bench(standard).analyser
                    ]
                    address = servers.enter_context(played[-1].serve())
                    lab.edit("standards", standard.address, address)
            return lab, played[0]

        yield wire


def exercise(capsys, lab, *more):
    ended = calbench(capsys, "doctor", "--exercise", "--lab", lab.folder, *more)
    reports = [path.read_text(encoding="utf-8") for path in lab.folder.glob("out/exercise-*.txt")]
    return ended, "".join(reports)


def commands(lines):
    """What was sent, without the numbers that a job chooses."""
    sent = (line.strip()[2:] for line in lines if line.strip().startswith("> "))
    return {re.sub(r" [-\d.,e+]+$", "", command) for command in sent}


@pytest.mark.parametrize(
    ("plugin", "model"),
    [
        ("amn", "E5061B"),
        ("aan", "ZNB8"),
        ("aan", "E5080B"),
        ("aan", "S5065"),
        ("cable_analyzer", "E5071C"),
    ],
)
def test_it_sends_every_command_of_a_run_and_leaves_nothing_behind(wire, capsys, plugin, model):
    lab, analyser = wire(plugin, model)
    ended, report = exercise(capsys, lab, "--yes")
    assert (ended.status, "FAULT" in report) == (0, False), ended.out
    assert lab.runs() == []
    assert analyser._free_running()
    assert analyser._correction is None
    of_a_run = commands(line for e in lab.run().all(Exchanged) for line in e.event.lines)
    assert len(of_a_run) > 30
    assert of_a_run - commands(report.splitlines()) == set()


@pytest.mark.parametrize(("typed", "agreed"), [("ｙ\n", True), ("\n", False), ("", False)])
def test_nothing_is_sent_without_consent(wire, capsys, monkeypatch, typed, agreed):
    lab, analyser = wire()
    analyser.inject("timeout", on="*IDN?", times=0 if agreed else 1)
    monkeypatch.setattr("sys.stdin", io.StringIO(typed))
    ended, report = exercise(capsys, lab)
    assert "disconnect every device" in ended.out
    assert (ended.status == 0, bool(report), analyser.points_swept > 0) == 3 * (agreed,)
    assert analyser.pending_faults == ([] if agreed else ["timeout"])


def test_a_command_that_is_lacking_is_reported_and_the_rest_is_still_tried(wire, capsys):
    lab, analyser = wire()
    analyser.inject("queued_error", on="COLL:SHOR")
    ended, report = exercise(capsys, lab, "--yes", "--lang", "zh")
    assert ended.status == 1
    assert re.search("故障  采集：单端口校准.*SENS1:CORR:COLL:SHOR 1", report)
    assert "! after SENS1:CORR:COLL:SHOR 1 it reported -310" in report
    assert "COLL:LOAD" not in report
    assert "COLL:THRU 2,1" in report
    assert "其中 1 步出错" in ended.err


def test_an_analyser_that_is_calibrated_by_hand_is_set_up_and_swept(wire, capsys):
    lab, _ = wire()
    path = lab.folder / "standards/amn.toml"
    stated = re.sub(r"(?m)^calibration = .*\n", "", path.read_text(encoding="utf-8"))
    path.write_text(stated, encoding="utf-8")
    lab.edit("standards", "driver.kit = 4", 'calibration = "front_panel"')
    ended, report = exercise(capsys, lab, "--yes")
    assert ended.status == 0
    assert "> CALC1:DATA:SDAT?" in report
    assert "COLL:METH" not in report


def test_another_instrument_at_the_address_is_left_alone(wire, capsys):
    lab, analyser = wire()
    lab.edit("standards", "EX-A01", "EX-A99")
    analyser.execute("SOUR:POW -23")
    ended, report = exercise(capsys, lab, "--yes")
    assert ended.status == 1
    assert commands(report.splitlines()) == {"*IDN?", "*CLS"}
    assert analyser.settings["power_dbm"] == -23


def test_an_instrument_that_a_run_is_using_is_left_alone(wire, capsys):
    lab, analyser = wire()
    standard, _ = Lab.open(lab.folder).standards()["amn-analyser"]
    with lab.journal() as journal, reserved(journal, [standard]):
        ended, report = exercise(capsys, lab, "--yes")
    assert "Another run is using" in ended.err
    assert (report, analyser.points_swept) == ("", 0)


def test_an_exercise_that_is_broken_off_leaves_no_calibration(wire):
    lab, analyser = wire()
    with (
        lab.open() as opened,
        closing(run_exercises(opened, plan_exercises(opened))) as trials,
    ):
        next(trial for trial in trials if trial.name.en.startswith("Read"))
        assert analyser.settings["corrected"]
    assert not analyser.settings["corrected"]
    assert analyser._free_running()


def test_the_compensation_is_discarded_though_later_steps_are_beyond_the_instrument(wire, capsys):
    lab, analyser = wire(model="E4990A", driver="driver.load_ohm = 50")
    _, report = exercise(capsys, lab, "--yes")
    assert "cannot do" in report
    assert "> SENS1:CORR2:COLL:ACQ:LOAD" in report
    assert analyser.execute("SENS1:CORR2:LOAD?").strip("+\n") == "0"


def test_a_lab_with_no_job_file_or_method_is_told_to_name_one(wire, capsys):
    lab, _ = wire()
    job = (lab.folder / "jobs/amn.toml").rename(lab.folder / "mine.toml")
    method = (lab.folder / "methods/amn.toml").rename(lab.folder / "away.toml")
    assert "name a job" in exercise(capsys, lab, "--yes")[0].err
    method.rename(lab.folder / "methods/amn.toml")
    assert "for mine.toml" in exercise(capsys, lab, "--yes", "--job", job)[1]


def test_an_attenuator_makes_each_setting_once_and_ends_at_its_greatest(wire, capsys, monkeypatch):
    lab, _ = wire("cable_analyzer", "E5071C")
    lab.edit("jobs", "\n[customer]", '\nitems = ["next"]\n[customer]')
    monkeypatch.setattr("sys.stdin", io.StringIO("n\n"))
    unused = exercise(capsys, lab)[0]
    assert "cable-attenuator is not exercised" in unused.err
    lab.edit("jobs", 'method = "remote"', 'method = "main"\nattenuations_db = [20, 40]')
    ended, report = exercise(capsys, lab, "--yes")
    assert ended.status == 0, ended.out
    assert re.findall(r"> ATT:BANK1:X (\d+)", report) == ["0", "20", "40", "70"]


def test_the_console_identifies_the_instruments_but_none_that_a_run_is_using(wire):
    lab, _ = wire()
    with browsing(lab) as browser:
        form, opened = browser.open("/admin/instruments"), browser.console.lab
        assert "OK E5061B" in form.press("instruments").words()
        with reserved(opened.journal, list_instruments(opened.folder)):
            assert "Another run is using" in form.press("instruments").words()


def test_the_console_exercises_after_consent_even_in_a_lab_with_no_job_files(wire):
    lab, _ = wire()
    (lab.folder / "jobs" / "amn.toml").unlink()
    with browsing(lab) as browser:
        form = browser.open("/admin/instruments/exercise")
        assert "overwrites their calibrations" in form.words()
        assert "tick the box" in form.press("exercise").words()
        assert "has changed" in form.press("exercise", {"consent": "on", "shown": "x"}).words()
        assert not (lab.folder / "out").exists()
        report = form.press("exercise", {"consent": "on"})
        assert "Failed: 0." in report.words()
        assert "*IDN?" not in report.words()
        assert "> *IDN?" in browser.client.get(f"{report.path}?download").text
