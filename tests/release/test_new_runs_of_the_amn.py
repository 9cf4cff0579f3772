"""New runs of the AMN in a lab of release 1.0.0, from files.

`amn_1_0_0.json` has the value and U that 1.0.0 gave for the same files.
"""

import json
from pathlib import Path

import pytest
import skrf

from needs import shared

THEN = json.loads(Path(__file__).with_name("amn_1_0_0.json").read_bytes())
FREQUENCIES_MHZ = [0.009, 0.15, 1, 10, 30]


def write_readings(folder):
    """Figures 2, 3a and 3b with an adapter of 1 pF and 20 nH, and attenuators that reflect."""
    line = skrf.media.DefinedGammaZ0(skrf.Frequency.from_f(FREQUENCIES_MHZ, unit="MHz"), z0=50)
    choke = line.shunt(line.resistor(5) ** line.inductor(50e-6) ** line.short())
    adapter = line.shunt_capacitor(1e-12) ** line.inductor(20e-9)
    network = adapter**choke ** line.capacitor(0.25e-6) ** line.attenuator(-10)
    pad, load = line.resistor(8) ** line.attenuator(-10), line.match()
    folder.mkdir()
    for name, sweep in {
        "impedance.s1p": network**load,
        "division-reference.s2p": pad ** line.shunt(network**load) ** pad,
        "division.s2p": pad ** line.shunt(load) ** network**pad,
    }.items():
        sweep.write_touchstone(folder / f"L1.{name}")
    checks = "id,value\ncheck.appearance,正常\ncheck.function,正常\n"
    (folder / "readings.csv").write_text(checks, encoding="utf-8")


def compare(command, job, readings, then):
    command("run", job, "--readings", readings, "--out", "out")
    points = json.loads(Path("out/results.json").read_bytes())["points"]
    named = {" ".join(map(str, [p["measurand"], *p["where"].values()])): p for p in points}
    for name, (value, U) in then.items():
        assert named[name]["value"] == pytest.approx(value, abs=1e-6), name
        assert named[name]["U"] > U - 1e-6, name
    assert not any(point["corrections"] for point in points)
    return named


def test_without_values_the_results_stay_and_no_u_is_smaller(command):
    job, lines = Path("jobs/amn.toml"), f'["L1"]\nfrequencies_mhz = {FREQUENCIES_MHZ}'
    job.write_text(job.read_text("utf-8").replace('["L1", "N"]', lines), "utf-8")
    write_readings(Path("readings"))
    points = compare(command, job, "readings", THEN["known"])
    assert list(points) == list(THEN["known"])
    # The lab's own VSWR of 1.3 for attenuator 2 shows Appendix C's 0.34 dB to be too small.
    assert points["division_factor L1 9000.0"]["U"] > 1.3


def test_and_so_for_the_reference_case(command):
    case = shared("cases/amn")
    compare(command, case / "job.toml", case / "readings", THEN["case"])
