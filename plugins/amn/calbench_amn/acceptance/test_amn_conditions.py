"""JJF 1705-2018: the conditions of calibration, and what comes before the measurements."""

import pytest

from calbench import CalbenchError

SMALL = {"networks": ["50uH"], "lines": ["L1"], "frequencies_mhz": [30]}
CONDITIONS = ("temperature_c", "humidity_pct", "supply_voltage_v", "supply_frequency_hz")


@pytest.mark.clause("6.1.1", "6.1.2", "6.1.3")
@pytest.mark.parametrize(("limits", "step"), [((18, 20, 209, 49), -0.1), ((28, 80, 231, 51), 0.1)])
def test_the_environment_is_accepted_up_to_its_limits_and_no_further(lab, limits, step):
    at_the_limits = dict(zip(CONDITIONS, limits, strict=True))
    assert lab.simulate(environment=at_the_limits, options=SMALL).points
    with pytest.raises(CalbenchError) as refusal:
        lab.simulate(environment={key: limit + step for key, limit in at_the_limits.items()})
    assert str(refusal.value).count("(clause 6.1)") == 4


def short_of(clause, *edit):
    return pytest.param(clause, *edit, marks=pytest.mark.clause(clause), id=f"{clause} {edit[1]}")


@pytest.mark.parametrize(
    ("clause", "old", "new"),
    [
        short_of("6.2.1", "impedance_pct = 5", "impedance_pct = 5.1"),
        short_of("6.2.1", "figures.phase_deg = 1\n", "figures.phase_deg = 1.1\n"),
        short_of("6.2.1", "impedance_ohm = [2, 60]", "impedance_ohm = [2, 59]"),
        short_of("6.2.2", "figures.vswr = 1.2", "figures.vswr = 1.2\ncovers.level_db = [0, 29]"),
        short_of("6.2.2", "vswr = 1.2", "vswr = 0.09"),  # a reflection coefficient, by mistake
        short_of("6.2.3", "vswr = 1.02", "vswr = 1.021"),
        short_of("6.2.4", "insertion_loss_db = 0.4", "insertion_loss_db = 0.41"),
        short_of("6.2.6", "insertion_loss_db = 0.1", "insertion_loss_db = 0.11"),
    ],
)
def test_a_standard_that_falls_short_stops_the_run(lab, clause, old, new):
    lab.edit("standards", old, new)
    with pytest.raises(CalbenchError, match=f"clause {clause} demands"):
        lab.simulate()


@pytest.mark.clause("6.2.5", "7.3.3")
def test_the_division_factor_needs_the_resistors_on_the_mains_port(lab):
    lab.edit("method", 'resistor = "amn-resistors"', "")
    assert lab.simulate(items=["impedance"], options=SMALL).points
    with pytest.raises(CalbenchError, match=r"roles\.resistor is missing"):
        lab.simulate(items=["division_factor"])


@pytest.mark.clause("7.1")
def test_the_inspection_is_asked_for_whatever_items_the_job_names(lab, tmp_path):
    (tmp_path / "readings").mkdir()
    (tmp_path / "readings/L1.impedance.s1p").write_text("# MHz S RI R 50\n30 0 0\n", "ascii")
    with pytest.raises(CalbenchError, match=r"(?s)check\.appearance.*check\.function"):
        lab.read_folder(tmp_path / "readings", items=["impedance"], options=SMALL)


@pytest.mark.clause("7.2.1", "7.3.1")
def test_mains_off_and_warm_up_are_confirmed_and_the_first_cannot_be_skipped(lab):
    guards = {each.id: each.safety for each in lab.device_type.confirmations}
    assert guards == {"mains_off": True, "warm_up": False, "surroundings": False}


@pytest.mark.clause("6.1.4")
def test_the_operator_confirms_that_there_is_no_vibration_or_interference(lab):
    [asked] = [each for each in lab.device_type.confirmations if each.clause == "6.1.4"]
    assert "机械振动和电磁干扰" in asked.statement.zh
