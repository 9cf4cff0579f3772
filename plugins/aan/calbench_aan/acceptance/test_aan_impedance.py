"""The AAN draft: the common-mode impedance."""

import numpy as np
import pytest

OF_APPENDIX_C = 142.4 - 48.3j


def measured(lab, z):
    outcome = lab.evaluate({"impedance.ae-open": z}, options={"frequencies_mhz": [30]})
    return [outcome.point(id, ae="open") for id in ("impedance_magnitude", "impedance_phase")]


@pytest.fixture
def lab(lab):
    """C.1.2.3 found 0.7 Ω, which is what a load with a VSWR of 1.014 does."""
    lab.edit("standards", "1.1\nfigures.magnitude", "1.014\nfigures.magnitude")
    return lab


def analyser_limit(point):
    return next(line.limit for line in point.budget if line.name == "analyser")


@pytest.mark.clause("7.2.2.3", "A.2")
def test_each_state_of_the_ae_port_has_its_own_r_and_x(lab):
    readings = {"impedance.ae-open": 120 + 90j, "impedance.ae-short": 144 - 17j}
    outcome = lab.evaluate(readings, options={"frequencies_mhz": [1]})
    found = {
        (p.measurand, p.where["ae"]): (
            round(p.value, 3),
            p.details["resistance"],
            p.details["reactance"],
        )
        for p in outcome.points
        if "ae" in p.where
    }
    assert found == {
        ("impedance_magnitude", "open"): (150, "120.00", "90.00"),
        ("impedance_magnitude", "short"): (145, "144.00", "-17.00"),
        ("impedance_phase", "open"): (36.870, "120.00", "90.00"),
        ("impedance_phase", "short"): (-6.733, "144.00", "-17.00"),
    }


@pytest.mark.clause("7.2.2.3")
@pytest.mark.parametrize(("z", "degrees"), [(150j, 90), (-100 - 100j, -135), (-100 + 100j, 135)])
def test_the_phase_is_found_in_all_four_quadrants(lab, z, degrees):
    assert measured(lab, z)[1].value == pytest.approx(degrees)


@pytest.mark.clause("5.1")
@pytest.mark.parametrize(
    ("ohms", "degrees", "within"),
    [(130, 20, True), (170, -20, True), (129.99, 20.01, False), (170.01, -20.01, False)],
)
def test_the_limits_are_20_ohms_and_20_degrees(lab, ohms, degrees, within):
    magnitude, phase = measured(lab, ohms * np.exp(1j * np.radians(degrees)))
    assert (magnitude.reference, phase.reference) == (150, 0)
    assert (magnitude.within_limits, phase.within_limits) == (within, within)


@pytest.mark.clause("7.2.2.2")
@pytest.mark.parametrize("delay_ns", [0, 0.2, 3])
def test_the_true_impedance_is_recovered_through_any_adapter(lab, delay_ns):
    lab.edit("standards", "delay_ns = { value = 0.2", f"delay_ns = {{ value = {delay_ns}")
    outcome = lab.simulate(seed=1, items=["impedance"])
    assert len(outcome.points) == 2 * 2 * 12
    # At 30 MHz, 0.2 ns removed twice or not at all would turn the phase by more than 5°.
    assert max(abs(outcome.miss(point)) for point in outcome.points) < 0.2


@pytest.mark.clause("C.1")
def test_the_worked_example_for_the_magnitude(lab, worked_example):
    point, _ = measured(lab, OF_APPENDIX_C)
    worked_example("Impedance magnitude", point.U, exact=8.77422, printed="8.8", unit="Ω")
    assert (point.reported.value, point.reported.U) == ("150.4", "8.8")


@pytest.mark.clause("C.2")
def test_the_worked_example_for_the_phase(lab, worked_example):
    _, point = measured(lab, OF_APPENDIX_C)
    worked_example("Impedance phase", point.U, exact=4.99397, printed="5.0", unit="°")
    assert (point.reported.value, point.reported.U) == ("-18.7", "5.0")


@pytest.mark.clause("C.2.2.1")
@pytest.mark.parametrize("z", [2000 + 0j, 5 - 3e4j, 1e12 + 0j])
def test_an_open_circuit_is_flagged_and_its_phase_has_a_finite_u(lab, z):
    magnitude, phase = measured(lab, z)
    assert magnitude.within_limits is False
    assert analyser_limit(phase) == pytest.approx(90)
    assert pytest.approx(2 * 90 / np.sqrt(3), rel=1e-4) == phase.U


@pytest.mark.clause("C.2.2.1")
@pytest.mark.parametrize("ohms", [0.5, 50, 100])
def test_a_low_impedance_is_not_given_a_better_phase_than_5_percent_allows(lab, ohms):
    assert analyser_limit(measured(lab, ohms + 0j)[1]) == pytest.approx(2.866, abs=1e-3)


@pytest.mark.clause("C.2.2.2")
@pytest.mark.parametrize(
    ("z", "adapter_deg", "load_deg"),
    [(100 + 0j, 0.09, 0.4011), (1.66j, 30, 24.941), (-0.025 + 0j, 90, 90), (0j, 90, 90)],
)
def test_a_short_circuits_phase_is_as_unsure_as_the_adapters_ohms_make_it(
    lab, z, adapter_deg, load_deg
):
    # The adapter's 0.83 Ω, at right angles to 1.66 Ω, turns it by 30°; the load's 0.7 Ω by 24.9°.
    variance = (2.866**2 + adapter_deg**2 + load_deg**2) / 3 + 0.005
    assert measured(lab, z)[1].uc == pytest.approx(np.sqrt(variance), rel=1e-4)


@pytest.mark.clause("6.2.1")
@pytest.mark.parametrize("ohms", [9, 1001])
def test_no_u_is_stated_beyond_the_range_that_the_lab_gives_its_analyser(lab, ohms):
    lab.edit("standards", "# covers.impedance_ohm", "covers.impedance_ohm")
    assert [point.U for point in measured(lab, ohms + 0j)] == [None, None]
