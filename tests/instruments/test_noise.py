"""A source that is off, and a thru or a reference that is only noise, give no reading."""

import numpy as np
import pytest

from analyser_bench import (
    NETWORK_ANALYSERS,
    STANDARDS,
    THRU,
    TWO_PORT,
    connected,
    pad,
    reading,
)
from benches import SMALL_AMN, Scripted, Workplace, amn_folder, assert_true_values, touchstone
from calbench import CalbenchError, CalibrationLostError, InstrumentError
from calbench._execute.prompts import Pause, Recover, Unattended
from calbench._run.snapshot import Sources
from calbench._services.sessions import execute

S21 = reading("S21")


@pytest.fixture(params=NETWORK_ANALYSERS)
def vna(request):
    with connected(request.param) as bench:
        yield bench


def calibrate_through(bench, calibration, path, wanted=S21):
    """Calibrate with `path` in the place of the thru, and check as the executive does."""
    bench.driver.configure(calibration, [wanted])
    for step in calibration.steps:
        bench.wired = path if step == "thru" else STANDARDS[step.split()[0]]
        bench.driver.acquire(calibration, step)
    bench.driver.check_calibration(calibration)


def test_a_source_that_is_off_after_the_preset_is_refused(vna):
    vna.analyser.user_preset = ["OUTP OFF"]
    with pytest.raises(InstrumentError, match="source is off after a preset"):
        vna.driver.check([S21], [])
    with pytest.raises(InstrumentError, match="source is off after a preset"):
        vna.driver.configure(THRU, [S21])


@pytest.mark.parametrize("calibration", [THRU, TWO_PORT], ids=["thru", "two-port"])
def test_a_thru_that_is_not_connected_is_refused_and_never_used(vna, calibration):
    with pytest.raises(CalibrationLostError, match="only noise"):
        calibrate_through(vna, calibration, STANDARDS["open"])
    with pytest.raises(CalibrationLostError):
        vna.read(S21, pad)
    calibrate_through(vna, calibration, STANDARDS["thru"])
    assert np.abs(vna.read(S21, pad)) == pytest.approx(0.1, rel=3e-3)


def test_so_is_one_from_the_front_panel(vna):
    vna.driver.configure(THRU, [S21])
    vna.wired = STANDARDS["open"]
    vna.analyser.calibrate("thru", "thru")
    with pytest.raises(CalibrationLostError, match="only noise"):
        vna.driver.check_calibration(THRU)


def test_a_thru_through_60_db_of_pads_is_no_noise(vna):
    calibrate_through(vna, THRU, 1e-3 * STANDARDS["thru"])
    assert np.abs(vna.read(S21, 1e-3 * STANDARDS["thru"])) == pytest.approx(1, rel=0.01)


def test_noise_at_a_single_frequency_does_not_pass_by_chance():
    with connected("E5061B") as bench:
        for _ in range(150):  # One sweep of two points would let about one in a hundred pass.
            with pytest.raises(CalibrationLostError, match="only noise"):
                calibrate_through(bench, THRU, STANDARDS["open"], reading("S21", [30e6]))


def test_a_run_stops_at_a_broken_cable_and_goes_on_once_it_is_mended(tmp_path):
    lab = Workplace(tmp_path, "amn")
    operator = Scripted().when(Recover, Pause())
    with lab.begin(items=["division_factor"], options=SMALL_AMN) as held:
        analyser = held.simulation.instruments["amn-analyser"]
        whole = analyser._response
        analyser._response = lambda frequencies_hz: whole(frequencies_hz) * np.eye(2)
        execute(held, operator)
    assert "only noise" in operator.asked(Recover)[0].problem.en
    assert not [id for id in held.run.observed if "division" in id]
    assert_true_values(lab.resume(held.run.id, Unattended()), lab.simulation)


F = np.linspace(1e6, 30e6, 30)
NOISE = np.random.default_rng(1).normal(size=(2, len(F), 2)).view(complex)[..., 0]


def run_with_reference(tmp_path, reference):
    lab, folder = Workplace(tmp_path / "lab", "amn"), tmp_path / "readings"
    amn_folder(folder, F, lines=["L1"])
    touchstone(folder / "L1.division-reference.s2p", F, s21=reference)
    touchstone(folder / "L1.division.s2p", F, s21=0.9 * reference)
    options = SMALL_AMN | {"lines": ["L1"], "frequencies_mhz": list(F / 1e6)}
    return lab.run(sources=Sources(readings=str(folder)), options=options)


@pytest.mark.parametrize(
    ("reference", "why"),
    [(1e-5 * NOISE[0], "about -(9|10). dB"), (NOISE[0] / NOISE[1], "jumps up and down")],
    ids=["raw", "normalised to noise"],
)
def test_a_reference_file_of_noise_is_refused(tmp_path, reference, why):
    with pytest.raises(CalbenchError, match=rf"L1.division-reference.s2p: .*only noise.*{why}"):
        run_with_reference(tmp_path, reference)


def test_a_weak_reference_with_a_slope_and_a_notch_is_taken(tmp_path):
    reference = np.geomspace(0.02, 0.002, len(F)) * np.exp(-2j * np.pi * F * 300e-9)
    reference[12] /= 10
    assert run_with_reference(tmp_path, reference).state == "complete"
