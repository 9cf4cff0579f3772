"""JJF 1705-2018: the settings and the connections of clause 7."""

from types import SimpleNamespace

import pytest

from calbench import Setup

FEED = {
    ("analyser 1", "attenuator_1 in"),
    ("attenuator_1 out", "tee ①"),
    ("adapter coax", "tee ③"),
    ("adapter pins", "device eut.N"),
    ("device mains.L1", "resistor.L1"),
    ("device mains.N", "resistor.N"),
}


def setup_of_line_n(lab, item_id):
    options = lab.device_type.options(networks=["50uH"], lines=["L1", "N"])
    job = SimpleNamespace(
        options=options, value=lambda name, otherwise, **at: SimpleNamespace(estimate=0)
    )
    [item] = [each for each in lab.device_type.items if each.id == item_id]
    setup = [each for each in item.procedure(job) if isinstance(each, Setup)][-1]
    assert [setting.value for setting in setup.settings] == ["N"]
    return setup


def wires(setup):
    return {tuple(sorted(f"{p.part.id} {p.id}".strip() for p in wire)) for wire in setup.wires}


@pytest.mark.parametrize(
    ("item", "quantity"),
    [
        pytest.param("impedance", "Z", marks=pytest.mark.clause("7.2.2")),
        pytest.param("division_factor", "S21", marks=pytest.mark.clause("7.3.2")),
    ],
)
def test_the_sweep_spans_the_band_at_minus_10_dbm_and_100_hz(lab, item, quantity):
    [sweep] = setup_of_line_n(lab, item).readings
    assert (sweep.quantity, sweep.at[0], sweep.at[-1]) == (quantity, 150e3, 30e6)
    assert sweep.settings == {"power_dbm": -10, "if_bandwidth_hz": 100}


@pytest.mark.clause("7.2.2")
def test_the_meter_is_calibrated_at_the_end_of_its_cable(lab):
    steps = setup_of_line_n(lab, "impedance").calibration.steps.values()
    ends = [{("impedance_meter 1", part)} for part in ("open", "short", "match")]
    assert [wires(step) for step in steps] == ends


@pytest.mark.clause("7.2.3")
def test_figure_2(lab):
    assert wires(setup_of_line_n(lab, "impedance")) == {
        ("adapter coax", "impedance_meter 1"),
        ("adapter pins", "device eut.N"),
        ("device output", "load"),
    }


@pytest.mark.clause("7.3.3", "7.3.4")
def test_the_thru_is_made_in_figure_3a(lab):
    assert wires(setup_of_line_n(lab, "division_factor").calibration.steps["thru"]) == FEED | {
        ("attenuator_2 in", "tee ②"),
        ("analyser 2", "attenuator_2 out"),
        ("device output", "load"),
    }


@pytest.mark.clause("7.3.5")
def test_figure_3b(lab):
    assert wires(setup_of_line_n(lab, "division_factor")) == FEED | {
        ("load", "tee ②"),
        ("attenuator_2 in", "device output"),
        ("analyser 2", "attenuator_2 out"),
    }
