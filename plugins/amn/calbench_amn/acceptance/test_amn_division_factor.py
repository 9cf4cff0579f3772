"""JJF 1705-2018: the voltage division factor."""

import math

import pytest

AT_30_MHZ = {"networks": ["50uH"], "lines": ["L1"], "frequencies_mhz": [30]}


def measured(lab, decibels, **options):
    readings = {"L1.division-reference": 0.05j, "L1.division": -0.05 * 10 ** (decibels / 20)}
    return lab.evaluate(readings, options=AT_30_MHZ | options).point("division_factor")


@pytest.mark.clause("3.3", "7.3.4", "7.3.6")
def test_it_is_s21_against_the_thru_and_so_negative(lab):
    assert measured(lab, -10.4).value == pytest.approx(-10.4)


@pytest.mark.clause("5.2")
@pytest.mark.parametrize(
    ("attenuator_db", "limits"), [(0, (-5, 0)), (10, (-15, -10)), (20, (None, None))]
)
def test_the_typical_values_follow_the_attenuator(lab, attenuator_db, limits):
    assert measured(lab, -10.4, attenuator_db=attenuator_db).limits == limits


@pytest.mark.clause("7.3.7")
@pytest.mark.parametrize("attenuator_db", [0, 10])
def test_the_true_division_factor_of_every_line_is_recovered(lab, attenuator_db):
    options = {"attenuator_db": attenuator_db, "lines": ["L1", "L2", "L3", "N"]}
    outcome = lab.simulate(seed=2, items=["division_factor"], options=options)
    assert len(outcome.points) == 4 * 37
    assert max(abs(outcome.miss(point)) for point in outcome.points) < 0.02
    assert all(point.within_limits for point in outcome.points)


@pytest.mark.clause("5.2", "7.3.6")
def test_a_weak_coupling_capacitor_is_flagged_on_its_line_at_low_frequencies(lab):
    outcome = lab.simulate(fault="weak_capacitor", items=["division_factor"])
    flagged = {
        (p.where["line"], p.where["frequency_hz"]) for p in outcome.points if not p.within_limits
    }
    # 35 nF into 50 Ω loses 4.7 dB, which with the selector's 0.3 dB is the limit, at 65 kHz.
    assert flagged == {("N", khz * 1e3) for khz in (9, 15, 20, 25, 30, 40, 50, 60)}


@pytest.mark.clause("C.3")
def test_the_worked_example(lab, worked_example):
    # With an attenuator that reflects, U is larger than these six lines of table C.3 make it.
    table = {"analyser", "tee", "adapter", "mismatch", "load_change", "repeatability"}
    lines = [line for line in measured(lab, -10.4).budget if line.name in table]
    expanded = 2 * math.hypot(*(line.contribution for line in lines))
    worked_example("Division factor", expanded, exact=0.33884, printed="0.34", unit="dB")


@pytest.mark.clause("C.3")
def test_u_is_that_of_table_c3_where_the_attenuator_can_do_no_more_than_it_says(lab):
    # Without a built-in attenuator, the output's reflection cancels the effect at 50 Ω.
    assert pytest.approx(0.33884, rel=1e-4) == measured(lab, -0.4, attenuator_db=0).U


@pytest.mark.clause("5.2")
def test_typical_values_give_no_verdict(lab):
    outcome = lab.simulate(decision_rule="guard_band", options={"frequencies_mhz": [0.1, 1]})
    assert {(p.within_limits, p.conformity) for p in outcome.select("division_factor")} == {
        (True, None)
    }
    assert {point.conformity for point in outcome.select("impedance_magnitude")} == {"pass"}
