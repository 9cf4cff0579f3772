"""The `driver` table of an analyser."""

import numpy as np
import pytest

from analyser_bench import ANALYSER, ONE_PORT, Bench, coil, coil_ohm, connected, reading, standard
from benches import SMALL_AMN, Scripted, Workplace, assert_true_values
from calbench import CalbenchError
from calbench._execute.prompts import Confirm, Pause
from calbench._run.snapshot import Sources
from calbench_instruments import Kit, one_port

Z = reading("Z")


@pytest.mark.parametrize(
    ("model", "options", "kit"),
    [
        ("E5061B", {"kit": 4}, "85032F"),
        ("S5065", {"kit": "4"}, "85032F"),
        ("ZNB8", {"connector": "n50male", "kit": "ZV-Z270"}, "ZV-Z270"),
        ("N5222B", {"kit": 4}, "85032F"),
        ("E5080B", {"kit": "85032F"}, "85032F"),
    ],
)
def test_the_labs_kit_is_selected_and_recorded(model, options, kit):
    with connected(model, **options) as bench:
        bench.calibrate(ONE_PORT, Z)
        assert bench.observe(Z, coil).details["calibration_kit"] == kit


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("E5061B", {"kits": 4}, "no option 'kits'.*Did you mean 'kit'"),
        ("E5061B", {"kit": "85032F"}, "must be the kit's number"),
        ("E5061B", {"kit": 99}, "CKIT 99 it reported -222"),
        ("E5061B", {"timeout_s": 0}, "driver.timeout_s is 0"),
        ("ZNB8", {"kit": "ZV-Z270"}, "driver.connector is None"),
        ("ZNB8", {"connector": "N50MALE;*RST"}, "driver.connector is"),
        ("ZNB8", {"connector": "N50MALE", "kit": "x';*RST;'"}, "no such kit"),
        ("E5080B", {"kit": "校准件"}, "not one line of ASCII"),
        ("E4990A", {"load_ohm": "100"}, "driver.load_ohm"),
    ],
)
def test_a_wrong_option_is_refused_before_the_first_connection(model, options, message):
    with pytest.raises(CalbenchError, match=message), connected(model, **options) as bench:
        bench.driver.check([Z], [])


def test_an_impedance_analyser_takes_the_value_of_its_load():
    with connected("E4990A", load_ohm=100) as bench:
        bench.driver.configure(ONE_PORT, [Z])
        for step, reflection in zip(ONE_PORT.steps, (1, -1, 1 / 3), strict=True):
            bench.wired = reflection * np.eye(2)
            bench.driver.acquire(ONE_PORT, step)
        assert bench.read(Z, coil) == pytest.approx(coil_ohm(Z.at), rel=3e-3)


def test_a_second_kit_serves_the_calibrations_that_use_it():
    other = one_port("other", ANALYSER, ANALYSER["1"], Kit.coaxial("balun_kit"), clause="1")
    with connected("E5061B", kit=4, balun_kit=3) as bench:
        for calibration, kit in [(other, "85052D"), (ONE_PORT, "85032F")]:
            bench.calibrate(calibration, Z)
            assert bench.observe(Z, coil).details["calibration_kit"] == kit


def labs_own(tmp_path, model, driver):
    lab = Workplace(tmp_path)
    lab.edit("standards", "\nexample = true", f"\n{driver}")
    lab.edit("standards", "E5061B", model)
    return lab


@pytest.mark.parametrize("marked", ["", "example = true\n"])
def test_a_real_analyser_must_name_its_kit_and_the_run_then_resumes(tmp_path, marked):
    lab, analyser = labs_own(tmp_path, "E5061B", ""), Bench(standard("E5061B")).analyser
    lab.edit("standards", "[amn-analyser]\n", f"[amn-analyser]\n{marked}")
    with analyser.serve() as address:
        lab.edit("standards", "TCPIP::127.0.0.1::5025::SOCKET", address)
        lab.edit("standards", "EX-A01", "SN 42")
        with pytest.raises(CalbenchError, match=r"must know the kit\. Set driver\.kit"):
            lab.run(Scripted(), Sources(), options=SMALL_AMN)
        lab.edit("standards", "# driver.kit", "driver.kit")
        operator = Scripted().when(Confirm, Pause())
        assert lab.resume(lab.runs()[0].id, operator).state == "paused"
    assert operator.asked(Confirm)
    assert analyser.settings["kit"] == 4


@pytest.mark.parametrize(
    ("model", "driver", "kit"),
    [
        ("E5061B", "driver.kit = 12", "User 12"),
        ("E5080B", 'driver.kit = "Our kit"', "Our kit"),
        ("ZNB8", 'driver = { connector = "PC35MALE", kit = "Our kit" }', "Our kit"),
    ],
)
def test_a_simulated_run_has_the_labs_own_kit(tmp_path, model, driver, kit):
    lab = labs_own(tmp_path, model, driver)
    run = lab.run(options=SMALL_AMN)
    assert_true_values(run, lab.simulation)
    assert run.observed["L1.impedance"].event.details["calibration_kit"] == kit


def test_an_operator_is_told_what_to_set_on_a_manual_analyser():
    words = reading("Z", [150e3, 30e6], port_extension_s=0.2e-9).by_hand
    assert words.en == (
        "Measure S11 from 0.15 MHz to 30 MHz, at -10 dBm, with an IF bandwidth of at most 100 Hz. "
        "Extend port 1 by 0.2 ns."
    )
    assert "0.15 MHz～30 MHz" in words.zh
