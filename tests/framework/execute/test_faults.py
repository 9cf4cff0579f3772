"""What goes wrong at a bench: each fault ends in a retry, or in a stop that can be resumed."""

import sqlite3
from pathlib import Path

import pytest
from sqlalchemy import event

from benches import SMALL_AMN, Scripted, Workplace, amn_folder, assert_true_values
from calbench import CalbenchError, Scenario
from calbench._execute.prompts import (
    Caution,
    Connect,
    Enter,
    File,
    Pause,
    Proceed,
    Provide,
    Recover,
    Skip,
    Unattended,
    Values,
)
from calbench._run.events import Calibrated, Faulted, Observed
from calbench._run.snapshot import Sources
from calbench._services.output import write_files
from calbench._services.sessions import execute

ADDRESS = 'address = "TCPIP::127.0.0.1::5025::SOCKET"'
FAULTS = [
    ("timeout", "*OPC?"),
    ("late_reply", "*OPC?"),
    ("dropped_link", "SDAT"),
    ("cut_block", "SDAT"),
    ("queued_error", "TRIG:SING"),
    ("correction_off", "TRIG:SING"),
]


@pytest.fixture
def lab(tmp_path):
    lab = Workplace(tmp_path / "lab")
    lab.edit("standards", ADDRESS, f"{ADDRESS}\ndriver.timeout_s = 0.4")
    return lab


def analyser(held):
    return held.simulation.instruments["amn-analyser"]


@pytest.mark.parametrize(("fault", "on"), FAULTS)
def test_a_passing_fault_ends_in_a_retry(lab, fault, on):
    with lab.begin(options=SMALL_AMN) as held:
        analyser(held).inject(fault, on=on, after=1)
        execute(held, Unattended())
    assert analyser(held).pending_faults == []
    assert held.run.all(Faulted)
    assert_true_values(held.run, held.simulation)


@pytest.mark.parametrize(("fault", "on"), FAULTS)
def test_a_lasting_fault_ends_in_a_stop_that_can_be_resumed(lab, fault, on):
    with lab.begin(options=SMALL_AMN) as held:
        analyser(held).inject(fault, on=on, after=1, times=99)
        with pytest.raises(CalbenchError, match="amn-analyser"):
            execute(held, Unattended())
    stopped = lab.load(held.run.id)
    assert stopped.state == "paused"
    run = lab.resume(stopped.id)
    assert stopped.observed.items() <= run.observed.items()
    assert_true_values(run, lab.simulation)


def test_an_operator_may_try_as_often_as_it_takes(lab):
    operator = Scripted()
    with lab.begin(options=SMALL_AMN) as held:
        analyser(held).inject("dropped_link", on="SDAT", times=4)
        execute(held, operator)
    assert len(operator.asked(Recover)) == 2
    assert_true_values(held.run, held.simulation)


def interrupt(*_):
    raise KeyboardInterrupt


@pytest.mark.parametrize("twice", [False, True])
def test_ctrl_c_hands_the_instrument_back_and_loses_nothing(lab, twice):
    with lab.begin(options=SMALL_AMN) as held:

        def press(_):
            if twice:  # the second lands while the stop is being written
                event.listen(held.journal.engine, "commit", interrupt, once=True)
            interrupt()

        with pytest.raises(KeyboardInterrupt):
            execute(held, Scripted().when(Connect, press, nth=5))
    assert analyser(held).execute("TRIG:SOUR?") == "INT"
    assert "L1.impedance" in lab.load(held.run.id).observed
    assert_true_values(lab.resume(held.run.id), lab.simulation)


def fill_disk(held):
    """SQLite then fails as on a full disk. Gives the function that makes room."""
    pages = ["1"]

    def limit(connection, *_):
        connection.execute(f"PRAGMA max_page_count = {pages[0]}")

    event.listen(held.journal.engine, "checkout", limit)
    return lambda _: pages.insert(0, "1000000")


def test_a_reading_waits_while_the_operator_makes_room(lab):
    long = "外壳有划痕。" * 2000
    with lab.begin(options=SMALL_AMN) as held:
        operator = Scripted()

        def type_onto_a_full_disk(prompt):
            operator.when(Recover, fill_disk(held))
            return Values(prompt.displayed | {"check.appearance": long})

        execute(held, operator.when(Enter, type_onto_a_full_disk))
    assert "disk is full" in operator.asked(Recover)[0].problem.en
    assert lab.load(held.run.id).observed["check.appearance"].event.text == long


def test_a_full_disk_stops_an_unattended_run_which_then_resumes(lab):
    with lab.begin(options=SMALL_AMN) as held:
        fill_disk(held)
        with pytest.raises(CalbenchError, match="disk is full"):
            execute(held, Unattended())
    assert_true_values(lab.resume(held.run.id), lab.simulation)
    with sqlite3.connect(lab.folder / "journal.sqlite") as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    database.close()


def test_a_workbook_that_excel_holds_gets_a_neighbour(tmp_path, monkeypatch):
    (tmp_path / "record.xlsx").write_bytes(b"open in Excel")
    replace = Path.replace

    def as_on_windows(source, target):
        if target.name == "record.xlsx":
            raise PermissionError(13, "in use")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    write_files(tmp_path, {"record.xlsx": b"new", "results.json": b"{}"})
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {
        "record.xlsx": b"open in Excel",
        "record (2).xlsx": b"new",
        "results.json": b"{}",
    }


class RealBench(Scripted):
    """A person at a bench whose instrument is the lab's own address, as far as the run knows."""

    def __init__(self, simulation):
        super().__init__()
        self.simulation = simulation

    def ask(self, prompt):
        answer = super().ask(prompt)
        if isinstance(prompt, Connect):
            self.simulation.connect(prompt.setup)
        if isinstance(prompt, Enter):
            return Values({reading.id: "正常" for reading in prompt.readings})
        return answer


KITS = {"ZNB8": 'driver.connector = "N50MALE"\ndriver.kit = "ZV-Z270"', "E4990A": ""}


@pytest.fixture
def real(lab, request):
    """A simulation that serves at the address in the lab's file."""
    if model := getattr(request, "param", None):
        lab.edit("standards", 'model = "E5061B"', f'model = "{model}"')
    with lab.begin(Sources(simulation=Scenario(seed=3)), options=SMALL_AMN) as held:
        simulation = held.simulation
    with simulation.instruments["amn-analyser"].serve() as address:
        kit = KITS.get(model, "driver.kit = 4")
        lab.edit("standards", ADDRESS, f'address = "{address}"\n{kit}')
        yield simulation


@pytest.mark.parametrize("real", ["E5061B", "ZNB8", "E5080B"], indirect=True)
def test_a_live_run_is_not_marked_as_simulated(lab, real):
    run = lab.run(RealBench(real), Sources(), options=SMALL_AMN)
    assert not run.snapshot.simulated
    assert run.calibrated is not None
    assert_true_values(run, real)


@pytest.mark.parametrize("real", ["E4990A"], indirect=True)
def test_an_impedance_analyser_serves_for_impedance_alone(lab, real):
    assert_true_values(
        lab.run(RealBench(real), Sources(), items=["impedance"], options=SMALL_AMN), real
    )
    with pytest.raises(CalbenchError, match=r"cannot do L1\.division"):
        lab.run(RealBench(real), Sources(), options=SMALL_AMN)


def test_another_instrument_than_the_labs_standard_is_refused_before_any_prompt(lab, real):
    lab.edit("standards", 'serial = "EX-A01"', 'serial = "MY123"')
    operator = RealBench(real)
    with pytest.raises(CalbenchError, match=r"'MY123'.*'EX-A01'"):
        lab.run(operator, Sources(), options=SMALL_AMN)
    assert operator.prompts == []


@pytest.mark.parametrize("real", ["M5065"], indirect=True)
def test_an_analyser_that_cannot_reach_9_khz_is_refused_before_any_prompt(lab, real):
    operator = RealBench(real)
    with pytest.raises(CalbenchError, match="9000 Hz"):
        lab.run(operator, Sources())
    assert operator.prompts == []


def test_a_front_panel_calibration_that_was_not_made_is_asked_for_again(lab, real):
    lab.edit("standards", 'model = "E5061B"', 'model = "E5061B"\ncalibration = "front_panel"')
    panel = real.instruments["amn-analyser"]

    def calibrate(prompt):
        panel.execute("SENS1:CORR:COLL:METH:SOLT1 1")
        for step, command in zip(
            prompt.calibration.steps.values(), ("OPEN", "SHOR", "LOAD"), strict=True
        ):
            real.connect(step)
            panel.execute(f"SENS1:CORR:COLL:{command} 1")
        panel.execute("SENS1:CORR:COLL:SAVE")

    operator = RealBench(real).when(Connect, Proceed()).when(Connect, calibrate, nth=3)
    run = lab.run(operator, Sources(), items=["impedance"], options=SMALL_AMN)
    assert [prompt.by_hand for prompt in operator.asked(Connect)] == [
        True,
        False,
        True,
        False,
        False,
    ]
    assert "correction is off" in run.all(Faulted)[0].event.message.en
    assert {entry.event.guided for entry in run.all(Calibrated)} == {False}
    assert_true_values(run, real)


def test_a_resume_finds_the_instrument_at_its_new_address(lab, real):
    paused = lab.run(RealBench(real).when(Connect, Pause(), nth=5), Sources(), options=SMALL_AMN)
    old = paused.snapshot.standards["amn-analyser"].address
    with real.instruments["amn-analyser"].serve() as new:
        lab.edit("standards", old, new)
        real.instruments["amn-analyser"].inject("dropped_link", on="SDAT")
        run = lab.resume(paused.id, RealBench(real))
    assert new in run.all(Faulted)[0].event.message.en


def test_a_run_whose_analyser_is_gone_for_good_can_be_completed_without_it(lab, real):
    paused = lab.run(RealBench(real).when(Connect, Pause(), nth=5), Sources(), options=SMALL_AMN)
    lab.edit("standards", paused.snapshot.standards["amn-analyser"].address, "manual")
    real.instruments["amn-analyser"].inject("dropped_link", on="*IDN?", times=99)
    operator = RealBench(real).when(Recover, Skip("The analyser broke"))
    run = lab.resume(paused.id, operator)
    assert "start a new run" in operator.told(Caution)[0].text.en
    assert run.state == "complete"
    assert {p.where["line"] for p in run.points if p.status == "measured"} == {"L1"}
    assert [p.status for p in run.points].count("skipped") == 12
    assert all("The analyser broke" in each.en for each in run.deviations)


def test_a_manual_analyser_gives_saved_files(lab, tmp_path):
    lab.edit("standards", ADDRESS, 'address = "manual"')
    folder = amn_folder(tmp_path / "saved")

    class ByHand(Scripted):
        def ask(self, prompt):
            answer = super().ask(prompt)
            if isinstance(prompt, Enter):
                return Values({reading.id: "正常" for reading in prompt.readings})
            if isinstance(prompt, Provide) and not isinstance(answer, File):
                path = next(folder.glob(f"{prompt.sweep.id}.s?p"))
                return File(f"TRACE{path.suffix}", path.read_bytes())
            return answer

    operator = ByHand().when(Provide, File("TRACE.s1p", b"# Hz S RI R 50\n150000 0.1"))
    run = lab.run(operator, Sources(), options=SMALL_AMN)
    assert "TRACE.s1p" in operator.asked(Provide)[1].problem.en
    assert [p.value for p in run.points[-6:]] == pytest.approx(6 * [-10.5])
    assert [entry.event.source for entry in run.all(Observed)].count("file") == 6
    assert run.calibrated is not None
