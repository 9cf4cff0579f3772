"""JJF 1494-202X: the conditions of calibration, and what comes before the measurements."""

import re

import pytest

from calbench import CalbenchError


@pytest.fixture
def lab(example_lab):
    return example_lab("cable_analyzer")


@pytest.mark.clause("6.1")
@pytest.mark.parametrize(("limits", "step"), [((18, 20), -0.1), ((28, 80), 0.1)])
def test_the_environment_is_accepted_up_to_its_limits_and_no_further(lab, limits, step):
    at_the_limits = dict(zip(("temperature_c", "humidity_pct"), limits, strict=True))
    assert lab.simulate(items=["length"], environment=at_the_limits).points
    beyond = {key: limit + step for key, limit in at_the_limits.items()}
    with pytest.raises(CalbenchError) as refusal:
        lab.simulate(items=["length"], environment=beyond)
    assert str(refusal.value).count("(clause 6.1)") == 2


def short(clause, item, standard, old, new, demand):
    """Clause 6.2.7 alone serves the method with the remote unit."""
    method = "remote" if clause == "6.2.7" else "main"
    marks, id = pytest.mark.clause(clause), f"{clause} {new}"
    return pytest.param(clause, item, method, standard, old, new, demand, marks=marks, id=id)


@pytest.mark.parametrize(
    ("clause", "item", "method", "standard", "old", "new", "demand"),
    [
        short("6.2.1", "propagation_delay", "cable-vna", "ns = 2", "ns = 8.6", "≤ 8.5 at"),
        short("6.2.1", "next", "cable-vna", "value = 0.35", "value = 0.36", "≤ 0.35"),
        short("6.2.2", "return_loss", "cable-rj45-kit", "d_pct = 1", "d_pct = 1.1", "≤ 1"),
        short("6.2.2", "return_loss", "cable-rj45-kit", "pct = 0.1", "pct = 0.11", "≤ 0.1"),
        short("6.2.2", "propagation_delay", "cable-jumper", "m = 0.04", "m = 0.11", "≤ 0.1"),
        short("6.2.3", "return_loss", "rl-26dB", "[26.5, 26.5]", "[26, 26]", "8 to 26.5"),
        short("6.2.3", "return_loss", "rl-8dB", "db = 0.05", "db = 0.06", "≤ 0.05"),
        short("6.2.4", "next", "cable-attenuator", "value = 0.6", "value = 0.61", "≤ 0.6 at"),
        short("6.2.4", "next", "cable-attenuator", "db = 0.03", "db = 0.04", "≤ 0.03"),
        short("6.2.5", "loop_resistance", "cable-decade", "pct = 0.2", "pct = 0.21", "≤ 0.2"),
        short("6.2.6", "length", "cable-20m", "ns = 0.2", "ns = 0.21", "≤ 0.2"),
        short("6.2.7", "next", "aux-1", "[20, 70]", "[21, 70]", "20 to 70"),
        short("6.2.7", "return_loss", "aux-3", "[23, 26]", "[23, 25]", "8 to 26"),
        short("6.2.7", "next", "aux-1", "db = 0.1", "db = 0.11", "≤ 0.1"),
        short("6.2.8", "return_loss", "cable-loads", "db = 26", "db = 19", "≥ 20"),
        short("6.2.9", "return_loss", "cable-balun-1", "db = 26", "db = 19", "≥ 20"),
        short("6.2.9", "insertion_loss", "cable-balun-2", "db = 3", "db = 3.1", "≤ 3"),
        short("6.2.10", "acr_f", "acrf-25pF", "[10, 56]", "[11, 56]", "10 to 70"),
    ],
)
def test_a_standard_that_falls_short_stops_the_run(
    lab, clause, item, method, standard, old, new, demand
):
    text = (lab.folder / "standards/cable_analyzer.toml").read_text(encoding="utf-8")
    before = re.search(rf"(?s)(\[{standard}\].*?){re.escape(old)}", text)[1]
    lab.edit("standards", before + old, before + new)
    with pytest.raises(CalbenchError, match=f"{clause} demands {demand}"):
        lab.simulate(items=[item], options={"method": method, "frequencies_mhz": [100]})


@pytest.mark.clause("6.2.6")
def test_a_stable_cable_must_be_within_half_a_percent_of_its_length(lab):
    lab.edit("standards", "length_m = 40.07", "length_m = 40.21")
    with pytest.raises(CalbenchError, match=r"within 0\.5 % of 40 m"):
        lab.simulate(items=["length"])


@pytest.mark.clause("7.1", "7.2.1", "7.2.4")
def test_the_inspection_is_asked_for_whatever_items_the_job_names(lab, tmp_path):
    rows = [f"cable-{metres}m.length,{metres}" for metres in (20, 40, 60, 80, 100, 150)]
    (tmp_path / "readings").mkdir()
    (tmp_path / "readings/readings.csv").write_text("\n".join(["id,value", *rows]), "ascii")
    with pytest.raises(CalbenchError, match=r"(?s)check\.appearance.*check\.function"):
        lab.read_folder(tmp_path / "readings", items=["length"])


@pytest.mark.clause("7.2.2")
def test_the_warm_up_is_confirmed(lab):
    asked = {c.clause: c.statement for c in lab.device_type.confirmations}
    assert "30 min" in asked["7.2.2"].en


@pytest.mark.clause("6.1.3")
def test_freedom_from_interference_and_vibration_is_confirmed(lab):
    asked = {c.clause: c.statement for c in lab.device_type.confirmations}
    assert "电磁干扰和机械振动" in asked["6.1.3"].zh
