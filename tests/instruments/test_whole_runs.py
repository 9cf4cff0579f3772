"""The example jobs, simulated from start to end on each family."""

import socket
from contextlib import ExitStack

import pytest

from analyser_bench import Bench, standard
from benches import SMALL_AMN, Workplace, assert_true_values, calbench
from calbench import CalbenchError, ScpiInstrument
from calbench._execute.prompts import Unattended
from calbench._run.events import Calibrated, Exchanged, Faulted
from calbench._services.sessions import execute


def lab_with(tmp_path, plugin, model):
    lab = Workplace(tmp_path, plugin)
    lab.edit("standards", 'model = "E5061B"', f'model = "{model}"')
    return lab


def points_needed(plan):
    """Each sweep and each calibration standard once, and each thru again to check it."""
    sweeps = [
        (step.setup.calibration, reading)
        for step in plan.steps
        for reading in step.setup.readings
        if hasattr(reading, "at")
    ]
    calibrations = {
        made.id: (len(made.steps) + ("thru" in made.steps)) * len(sweep.at)
        for made, sweep in sweeps
        if made
    }
    return sum(len(sweep.at) for _, sweep in sweeps) + sum(calibrations.values())


@pytest.mark.parametrize("model", ["E5071C", "S5065", "ZNB8", "E5080B"])
@pytest.mark.parametrize("plugin", ["amn", "aan"])
def test_the_example_job(tmp_path, plugin, model):
    with lab_with(tmp_path, plugin, model).begin() as held:
        execute(held, Unattended())
    analyser = held.simulation.instruments[f"{plugin}-analyser"]
    # Decoupling lies near the floor, where a quarter of U is under three times the noise.
    assert_true_values(held.run, held.simulation, 0.4 if plugin == "aan" else 0.25)
    assert held.run.all(Faulted) == []
    assert analyser.points_swept <= 1.1 * points_needed(held.plan)
    assert analyser._free_running()
    assert model in held.run.all(Exchanged)[0].event.lines[1]


def test_a_pna_from_10_mhz_serves_only_up_there(tmp_path):
    lab = lab_with(tmp_path, "amn", "N5222B")
    with pytest.raises(CalbenchError, match="frequency of 9000 Hz"):
        lab.run()
    run = lab.run(options={"networks": ["50uH"], "frequencies_mhz": [10, 20, 30]})
    assert_true_values(run, lab.simulation)


def test_the_e4990a_gives_the_impedance_of_an_amn(tmp_path):
    lab = lab_with(tmp_path, "amn", "E4990A")
    assert_true_values(lab.run(items=["impedance"]), lab.simulation)


def test_repeats_are_new_sweeps_on_the_same_calibration(tmp_path):
    lab = lab_with(tmp_path, "amn", "ZNB8")
    run = lab.run(repeats=3, items=["impedance"], options=SMALL_AMN)
    sweeps = [entry.event for entry in run.observed.values() if entry.event.source == "instrument"]
    assert len({sweep.real for sweep in sweeps}) == 2 * 3
    assert all(sweep.calibrated for sweep in sweeps)
    assert len(run.all(Calibrated)) == 1


def test_doctor_tells_each_address_apart_and_changes_no_setting(tmp_path, capsys):
    lab = Workplace(tmp_path, "amn")
    good, other = Bench(standard("ZNB8")).analyser, Bench(standard("E5061B")).analyser
    unknown = ScpiInstrument("Example,VNA-9,SN 42,1.0")
    good.execute("SOUR:POW -23")
    with ExitStack() as stack:
        reserved = stack.enter_context(socket.socket())
        reserved.bind(("127.0.0.1", 0))
        closed = f"TCPIP::127.0.0.1::{reserved.getsockname()[1]}::SOCKET"
        served = [stack.enter_context(each.serve()) for each in (good, other, unknown)]
        lab.edit("standards", "TCPIP::127.0.0.1::5025::SOCKET", served[1])
        (tmp_path / "standards/more.toml").write_text(
            "".join(
                f'[{id}]\nname = "x"\nserial = "SN42"\naddress = "{address}"\nexample = true\n'
                for id, address in (("good", served[0]), ("new", served[2]), ("off", closed))
            ),
            encoding="utf-8",
        )
        ended = calbench(capsys, "doctor", "--lab", tmp_path)
    said = " ".join(ended.out.split())
    assert ended.status != 0
    assert "OK good: ZNB8" in said
    assert "amn-analyser has the serial number 'EX-A01'" in said
    assert "new: no driver knows the Example VNA-9" in said
    assert f"off at {closed}: cannot connect" in said
    assert good.settings["power_dbm"] == -23


def test_the_transcript_shows_a_fault_in_its_place(tmp_path, capsys):
    with Workplace(tmp_path, "amn").begin(items=["impedance"], options=SMALL_AMN) as held:
        held.simulation.instruments["amn-analyser"].inject("dropped_link", on="SDAT")
        execute(held, Unattended())
    lines = calbench(capsys, "transcript", held.run.id, "--lab", tmp_path).out.splitlines()
    place = lines.index("> CALC1:DATA:SDAT?")
    assert lines[0].startswith("# amn-analyser, ")
    assert lines[place + 1].startswith("! the connection broke")
    assert "< [block of 48 bytes]" in lines[place:]
