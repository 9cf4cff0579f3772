"""JJF 1705-2018: the EUT port impedance."""

import numpy as np
import pytest

CIRCUITS = {"50uH+5ohm": (5, 50e-6), "50uH": (0, 50e-6), "5uH+1ohm": (1, 5e-6)}
AT_30_MHZ = {"networks": ["50uH"], "lines": ["L1"], "frequencies_mhz": [30]}


def circuit(network, frequency_hz):
    ohms, henries = CIRCUITS[network]
    branch = ohms + 2j * np.pi * frequency_hz * henries
    return 50 * branch / (50 + branch)


def measured(lab, z, **options):
    outcome = lab.evaluate({"L1.impedance": z}, options=AT_30_MHZ | options)
    return outcome.point("impedance_magnitude"), outcome.point("impedance_phase")


@pytest.mark.clause("1", "5.1")
@pytest.mark.parametrize(
    ("network", "rows", "band_hz"),
    [
        ("50uH+5ohm", 13, (9e3, 150e3)),
        ("50uH", 25, (150e3, 30e6)),
        ("5uH+1ohm", 21, (150e3, 108e6)),
    ],
)
def test_the_nominal_values_are_those_of_the_circuit(lab, network, rows, band_hz):
    outcome = lab.evaluate({}, options={"networks": [network], "lines": ["L1"]})
    magnitudes, phases = outcome.select("impedance_magnitude"), outcome.select("impedance_phase")
    frequencies_hz = np.array([point.where["frequency_hz"] for point in magnitudes])
    z = circuit(network, frequencies_hz)
    assert (len(magnitudes), frequencies_hz[0], frequencies_hz[-1]) == (rows, *band_hz)
    assert [point.reference for point in magnitudes] == pytest.approx(abs(z), abs=0.006)
    assert [point.reference for point in phases] == pytest.approx(
        np.degrees(np.angle(z)), abs=0.006
    )


@pytest.mark.clause("5.1", "7.2.4")
def test_the_table_holds_at_its_frequencies_and_the_circuit_at_the_customers(lab):
    options = {"networks": ["50uH"], "lines": ["L1"], "extra_frequencies_mhz": [0.16]}
    table, added = lab.evaluate({}, options=options).select("impedance_magnitude")[:2]
    assert table.reference == 34.29
    assert added.reference == pytest.approx(abs(circuit("50uH", 160e3)))


@pytest.mark.clause("5.1")
def test_a_frequency_with_a_binary_rounding_error_is_the_tables(lab):
    options = AT_30_MHZ | {"frequencies_mhz": [0.3, 0.1 + 0.2, 30.000000000000004]}
    points = lab.evaluate({}, options=options).select("impedance_magnitude")
    assert [point.reference for point in points] == [44.17, 50.00]


@pytest.mark.clause("1", "5.1")
def test_150_khz_is_measured_once_and_compared_with_both_tables(lab):
    points = lab.simulate().select("impedance_magnitude", line="N", frequency_hz=150e3)
    assert [point.reference for point in points] == [32.72, 34.29]
    assert points[0].value == points[1].value


@pytest.mark.clause("5.1")
@pytest.mark.parametrize(
    ("ohms", "degrees", "within"),
    [(40, 11.8, True), (60, -11.2, True), (39.99, 11.81, False), (60.01, -11.21, False)],
)
def test_the_limits_are_20_percent_and_11_5_degrees(lab, ohms, degrees, within):
    points = measured(lab, ohms * np.exp(1j * np.radians(degrees)))
    assert [point.within_limits for point in points] == [within, within]


@pytest.mark.clause("5.1")
def test_the_misprint_of_table_3_is_noted_on_its_point_alone(lab):
    options = {"networks": ["50uH", "5uH+1ohm"], "lines": ["L1"], "frequencies_mhz": [0.15, 0.2]}
    points = lab.evaluate({"L1.impedance": 30 + 0j}, options=options).points
    [noted] = [p for p in points if any(note.code == "table_3_misprint" for note in p.notes)]
    assert (noted.measurand, noted.reference) == ("impedance_phase", 72.74)


@pytest.mark.clause("3.2", "7.2.4")
def test_the_reading_is_given_as_magnitude_and_phase(lab):
    assert [point.value for point in measured(lab, 30 + 40j)] == pytest.approx([50, 53.1301])


@pytest.mark.clause("6.2.1")
@pytest.mark.parametrize("ohms", [1.9, 61])
def test_no_u_is_stated_beyond_the_meters_range(lab, ohms):
    magnitude, phase = measured(lab, ohms + 0j)
    assert (magnitude.value, magnitude.U, phase.U) == (pytest.approx(ohms), None, None)


@pytest.mark.clause("7.2.5")
@pytest.mark.parametrize("network", CIRCUITS)
def test_the_true_impedance_of_every_line_is_recovered(lab, network):
    options = {"networks": [network], "lines": ["L1", "L2", "L3", "N"]}
    outcome = lab.simulate(seed=1, items=["impedance"], options=options)
    assert {point.where["line"] for point in outcome.points} == {"L1", "L2", "L3", "N"}
    magnitudes = outcome.select("impedance_magnitude")
    assert max(abs(outcome.miss(point)) / outcome.truth(point) for point in magnitudes) < 0.005
    assert max(abs(outcome.miss(point)) / point.U for point in outcome.points) < 0.25
    assert all(point.within_limits for point in outcome.points)


@pytest.mark.clause("5.1", "7.2.4")
def test_shorted_turns_are_flagged_on_their_line_where_the_inductor_matters(lab):
    outcome = lab.simulate(fault="shorted_turns")
    for point in outcome.select("impedance_magnitude"):
        nominal = abs(circuit(point.where["network"], point.where["frequency_hz"]))
        assert point.within_limits == (abs(outcome.truth(point) / nominal - 1) <= 0.2)
    flagged = [point for point in outcome.points if not point.within_limits]
    assert {point.where["line"] for point in flagged} == {"L1"}
    assert max(point.where["frequency_hz"] for point in flagged) <= 1.2e6
    assert not outcome.point("impedance_magnitude", line="L1", frequency_hz=100e3).within_limits


@pytest.mark.clause("C.1")
def test_the_worked_example_for_the_magnitude(lab, worked_example):
    point, _ = measured(lab, 51.4 + 0j)
    worked_example("Impedance magnitude", 100 * point.U / 51.4, exact=6.9363, printed="7", unit="%")
    assert (point.reported.value, point.reported.U, point.reported.U_pct) == ("51.4", "3.6", "7.0")


@pytest.mark.clause("C.2")
def test_the_worked_example_for_the_phase(lab, worked_example):
    _, point = measured(lab, 51.4 + 0j)
    worked_example("Impedance phase", point.U, exact=2.75439, printed="2.8", unit="°")
