"""The AAN draft: the voltage division factor and the decoupling attenuation."""

import pytest

# Two 10 dB attenuators and their cables.
THRU = 0.09j
DEFAULT_MHZ = [0.15, 0.3, 0.5, 1, 1.5, 2, 3, 5, 10, 15, 20, 30]


def measured(lab, factor_db, loss_db=70.0, mhz=30, **options):
    """The division factor and the decoupling, from the two losses that the analyser shows."""
    readings = {
        "division-reference": THRU,
        "division": THRU * 10 ** (-factor_db / 20),
        "decoupling-reference": -THRU / 2,
        "decoupling.eut-open": THRU / 2 * 10 ** (-loss_db / 20),
    }
    outcome = lab.evaluate(readings, options={"frequencies_mhz": [mhz], **options})
    return outcome.point("division_factor"), outcome.point("decoupling", eut="open")


@pytest.fixture
def lab(lab):
    """C.3 has no mismatch at the source, as if the first attenuator were perfect."""
    lab.edit("standards", "1.1\n\n[aan-attenuator-2]", "1\n\n[aan-attenuator-2]")
    return lab


def line(point, name):
    return next(line for line in point.budget if line.name == name)


@pytest.mark.clause("5.2", "7.2.3.3")
def test_an_ideal_network_reads_9_54_db_and_nothing_is_subtracted(lab):
    # 50 Ω of a loop of 300 Ω, against 50 Ω of 100 Ω in the thru.
    outcome = lab.evaluate({"division-reference": THRU, "division": THRU / 3})
    points = outcome.select("division_factor")
    assert [point.where["frequency_hz"] / 1e6 for point in points] == DEFAULT_MHZ
    assert [point.value for point in points] == pytest.approx([9.5424] * 12, abs=1e-4)


@pytest.mark.clause("5.2")
@pytest.mark.parametrize(
    ("db", "within"), [(8.49, False), (8.5, True), (10.5, True), (10.51, False)]
)
def test_the_division_factor_may_lie_1_db_from_9_5_db(lab, db, within):
    point, _ = measured(lab, db)
    assert (point.reference, point.within_limits) == (9.5, within)


@pytest.mark.clause("7.2.4.3", "A.4")
def test_decoupling_is_the_loss_less_the_division_factor_at_the_same_frequency(lab):
    readings = {
        "division": [10 ** (-9 / 20), 10 ** (-10 / 20)],
        "decoupling.eut-open": 10 ** (-70 / 20),
        "decoupling.eut-short": 10 ** (-74 / 20),
    }
    points = lab.evaluate(readings, options={"frequencies_mhz": [1, 30]}).select("decoupling")
    assert [point.where["eut"] for point in points] == ["open", "open", "short", "short"]
    assert [point.value for point in points] == pytest.approx([61, 60, 65, 64])
    assert points[-1].details == {"insertion_loss": "74.00", "division_factor": "10.00"}


@pytest.mark.clause("5.3")
@pytest.mark.parametrize(
    ("mhz", "least_db"), [(0.15, 35), (0.3, 41.0206), (1, 51.4782), (1.5, 55), (2, 55), (30, 55)]
)
def test_decoupling_has_a_lower_limit_that_rises_to_55_db(lab, mhz, least_db):
    _, point = measured(lab, 9.5, mhz=mhz)
    assert point.limits == (pytest.approx(least_db, abs=1e-4), None)


@pytest.mark.clause("7.2.3", "7.2.4")
def test_decoupling_brings_the_division_factor_and_both_are_recovered(lab):
    outcome = lab.simulate(seed=2, items=["decoupling"])
    factors, decoupling = outcome.select("division_factor"), outcome.select("decoupling")
    assert (len(factors), len(decoupling), len(outcome.points)) == (12, 24, 36)
    assert max(abs(outcome.miss(point)) for point in factors) < 0.05
    # With the attenuators, the receiver is only 30 dB above its noise.
    assert max(abs(outcome.miss(point)) for point in decoupling) < 0.7


@pytest.mark.clause("C.3")
def test_the_worked_example_for_the_division_factor(lab, worked_example):
    point, _ = measured(lab, 10.15)
    worked_example("Division factor", point.U, exact=0.4961, printed="0.50", unit="dB")
    assert (point.reported.value, point.reported.U) == ("10.15", "0.50")


@pytest.mark.clause("C.3.2.3", "C.4.2.3")
def test_the_mismatch_is_that_of_the_networks_own_output(lab):
    for point in measured(lab, 10.15, output_vswr=2):
        assert line(point, "mismatch").limit == pytest.approx(8.686 * 0.1 / 2.1 / 3, rel=1e-4)


@pytest.mark.clause("C.4")
def test_the_worked_example_for_decoupling(lab, worked_example):
    # C.4.2.4 starts from C.3's rounded U, 0.50 dB. This limit makes that the exact one.
    lab.edit("standards", "division_db = 0.2 ", "division_db = 0.20715 ")
    factor, point = measured(lab, 10.15, 75)
    assert pytest.approx(0.5, abs=1e-5) == factor.U
    worked_example("Decoupling", point.U, exact=2.745, printed="2.76", unit="dB")


@pytest.mark.clause("C.4.2.4")
def test_the_division_factors_unrounded_uncertainty_enters_decoupling(lab):
    _, point = measured(lab, 10.15, 75)
    assert line(point, "division_factor").contribution == pytest.approx(0.4961 / 2, rel=1e-4)


@pytest.mark.clause("6.2.1", "C.4.2.1")
@pytest.mark.parametrize(
    ("loss_db", "limit_db"), [(20, 0.13), (20.1, 0.377), (60, 0.377), (61, 1.58)]
)
def test_the_analysers_limit_goes_by_the_loss_from_the_thru(lab, loss_db, limit_db):
    assert line(measured(lab, 9.5, loss_db)[1], "analyser").limit == limit_db


@pytest.mark.clause("6.2.1")
def test_no_u_is_stated_beyond_the_analysers_table(lab):
    _, point = measured(lab, 9.5, 121)
    assert (point.value, point.uc, point.U) == (pytest.approx(111.5), None, None)
    assert "beyond the table of transmission_db" in point.notes[0].en


@pytest.mark.clause("6.2.1", "C.4.2.4")
def test_decoupling_has_no_u_where_the_division_factor_has_none(lab):
    assert [point.U for point in measured(lab, 121, 70)] == [None, None]
