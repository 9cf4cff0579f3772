"""The AAN draft: the conditions of calibration, and what comes before the measurements."""

import pytest

from calbench import CalbenchError

SMALL = {"items": ["division_factor"], "options": {"frequencies_mhz": [30]}}
CONDITIONS = ("temperature_c", "humidity_pct", "supply_voltage_v", "supply_frequency_hz")
LAST_BALUN = '\nfigures.vswr = { value = 1.1, note = "not from the specification" }\n\n[aan-multi'


@pytest.mark.clause("6.1")
@pytest.mark.parametrize(
    ("limits", "beyond", "refused"),
    [
        ((18, 0, 209, 49), (17.9, 0, 208.9, 48.9), 3),
        ((28, 80, 231, 51), (28.1, 80.1, 231.1, 51.1), 4),
    ],
)
def test_the_environment_is_accepted_up_to_its_limits_and_no_further(lab, limits, beyond, refused):
    assert lab.simulate(environment=dict(zip(CONDITIONS, limits, strict=True)), **SMALL).points
    with pytest.raises(CalbenchError) as refusal:
        lab.simulate(environment=dict(zip(CONDITIONS, beyond, strict=True)), **SMALL)
    assert str(refusal.value).count("(clause 6.1)") == refused


def case(clause, name, *rest):
    return pytest.param(clause, name, *rest, marks=pytest.mark.clause(clause), id=name)


@pytest.mark.parametrize(
    ("clause", "standard", "old", "new"),
    [
        case("6.2.1", "analyser", "impedance_pct = 5", "impedance_pct = 5.1"),
        case("6.2.1", "analyser", "value = 0.13 }", "value = 0.31 }"),
        case("6.2.1", "analyser", "30e6]\n# covers", "29e6]\n# covers"),
        case("6.2.2", "load", "1.1\nfigures.magnitude", "1.11\nfigures.magnitude"),
        case("6.2.3", "adapter-150-50", "error_db = 0.2", "error_db = 0.21"),
        case("6.2.4", "attenuator-1", "1.1\n\n[aan-attenuator-2]", "1.11\n\n[aan-attenuator-2]"),
        case("6.2.4", "attenuator-2", "1.1\n\n[aan-common", "1.11\n\n[aan-common"),
        # A reflection coefficient, by mistake.
        case("6.2.4", "attenuator-2", "1.1\n\n[aan-common", "0.048\n\n[aan-common"),
        case("6.2.5 c", "lcl-probe", "value = 95,", "value = 84.9,"),
        case("6.2.5 f", "balun-2", f"30e6]{LAST_BALUN}", f"20e6]{LAST_BALUN}"),
    ],
)
def test_a_standard_that_falls_short_stops_the_run(lab, clause, standard, old, new):
    lab.edit("standards", old, new)
    with pytest.raises(CalbenchError) as refusal:
        lab.simulate()
    for words in (refusal.value.text.en, refusal.value.text.zh):
        assert f"aan-{standard}" in words
        assert clause in words


@pytest.mark.parametrize(
    ("clause", "role", "item"),
    [
        case("6.2.5 a", "common_mode_adapter", "decoupling"),
        case("6.2.5 b", "impedance_adapter", "impedance"),
        case("6.2.5 d", "lcl_adapter", "lcl"),
        case("6.2.5 e", "resistor_150", "division_factor"),
        case("6.2.5 e", "resistor_100", "lcl"),
    ],
)
def test_an_item_needs_its_accessories_and_another_does_not(lab, clause, role, item):
    lab.edit("method", f"\n{role} = ", f"\n# {role} = ")
    assert lab.evaluate({}, items=["symmetric_insertion_loss"]).points
    with pytest.raises(CalbenchError, match=rf"roles\.{role} is missing|fills the role {role}"):
        lab.evaluate({}, items=[item])


@pytest.mark.clause("6.1.4")
def test_the_absence_of_interference_and_vibration_is_confirmed(lab):
    [confirmation] = [each for each in lab.device_type.confirmations if each.clause == "6.1.4"]
    assert "电磁干扰及机械振动" in confirmation.statement.zh


@pytest.mark.clause("7.1")
def test_a_job_has_the_five_items_of_table_1_after_the_inspection(lab):
    clauses = [item.clause for item in lab.device_type.items if not item.optional]
    assert clauses == ["7.2.1", "7.2.2", "7.2.3", "7.2.4", "7.2.5", "7.2.6"]


@pytest.mark.clause("6.2.5 g", "7.2.1")
def test_the_ground_plane_and_its_margin_are_confirmed(lab):
    [confirmation] = [each for each in lab.device_type.confirmations if each.id == "ground_plane"]
    assert "0.2 m" in confirmation.statement.zh
