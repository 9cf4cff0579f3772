"""The baluns' leakage and reflections, and the analyser's floor."""

from math import hypot, log10, sqrt

import pytest

from calbench_cable_analyzer.acceptance.given_readings import (
    acr_f,
    as_in_appendix_c,
    insertion_loss,
    next_by_steps,
    next_on_a_cable,
    one,
    share,
    state,
    wave,
)


@pytest.fixture
def lab(example_lab):
    return as_in_appendix_c(example_lab("cable_analyzer"))


def u_db(below_db):
    """Of a stray of unknown phase, so far below the signal."""
    return pytest.approx(8.686 * 10 ** (-below_db / 20) / sqrt(2), rel=1e-3)


@pytest.mark.clause("6.2.9")
def test_a_lab_is_told_which_figures_would_evaluate_leakage_and_floor(lab):
    lacking = {(term.standard, term.key) for term in next_on_a_cable(lab, 66, "66.0").not_evaluated}
    assert lacking == {
        ("cable-balun-1", "figures.isolation_db"),
        ("cable-vna", "figures.noise_floor_db"),
    }


@pytest.mark.clause("7.6.2.4")
@pytest.mark.parametrize(("isolation_db", "exact"), [(80, 2.498), (90, 0.912), (100, 0.539)])
def test_leakage_counts_in_next(lab, worked_example, isolation_db, exact):
    state(lab, "cable-balun-1", f"figures.isolation_db = {isolation_db}")
    U = 2 * hypot(share(next_on_a_cable(lab, 66, "66.0"), "balun_1_leakage"), 0.24)
    what = f"NEXT of 66 dB, isolation {isolation_db} dB"
    worked_example(what, U, exact=exact, printed=f"{exact}", unit="dB", rel=1e-3)


@pytest.mark.clause("7.6.1.3")
def test_with_the_attenuator_leakage_counts_against_all_that_the_device_sees(lab):
    state(lab, "cable-balun-1", "figures.isolation_db = 90")
    assert share(next_by_steps(lab, 50, "53.2"), "balun_1_leakage") == u_db(90 - 53.2)


@pytest.mark.clause("7.7.5")
def test_both_baluns_leak_into_acr_f_whatever_the_artefacts_loss(lab):
    state(lab, "cable-balun-1", "figures.isolation_db = 90")
    state(lab, "cable-balun-2", "figures.isolation_db = 85")
    point = acr_f(lab, 60, "60.0", loss_db=15)
    assert (share(point, "balun_1"), share(point, "balun_2")) == (u_db(30), u_db(25))


@pytest.mark.clause("7.6.2.4")
def test_measured_leakage_is_subtracted(lab):
    readings = {
        "1-2_3-6.leakage": wave(85, 40),
        "aux-1.1-2_3-6.next": wave(75, 0) + wave(85, 40),
        "aux-1.1-2_3-6.next.100MHz": "75.0",
    }
    where = {"pairs": "1-2/3-6", "artefact": "aux-1"}
    point = one(lab, "next", readings, where, subtract_leakage=True)
    assert (point.raw_reference, point.reference) == pytest.approx((73.0011, 75), abs=1e-4)
    assert share(point, "leakage_left") == u_db(105 - 75)


@pytest.mark.clause("7.6.2.4")
def test_the_simulated_balun_leaks_and_the_subtraction_removes_it(lab):
    state(lab, "cable-balun-1", "figures.isolation_db = 75")

    def worst_db(**options):
        outcome = lab.simulate(
            imperfect=True,
            items=["next"],
            options={"frequencies_mhz": [100], **options},
            standards={"next_cables": ["aux-3"]},
            deviation_reason="One cable, whose NEXT is near 67 dB",
        )
        return max(abs(outcome.miss(point)) for point in outcome.points)

    assert worst_db(subtract_leakage=True) < 0.8 < 1.5 < worst_db()


@pytest.mark.clause("6.2.9")
@pytest.mark.parametrize(
    ("measure", "evaluated", "reflection"),
    [(next_on_a_cable, "next_mismatch_db = 0.2", 0.4), (acr_f, "acr_f_mismatch_db = 0.5", 0.2)],
)
@pytest.mark.parametrize("own_db", [0.1, 0.6])
def test_the_mismatch_is_at_least_what_the_stated_return_losses_allow(
    lab, measure, evaluated, reflection, own_db
):
    lab.edit("method", evaluated, f"{evaluated[:-3]}{own_db}")
    counted = [line for line in measure(lab, 30, "30.0").budget if line.counted]
    [limit_db] = [line.limit for line in counted if line.name in ("mismatch", "reflections")]
    # Two pairs of the balun, each of which reflects 0.05.
    assert limit_db == pytest.approx(max(own_db, sqrt(2) * 8.686 * 0.05 * reflection), rel=0.01)


# The thru takes out the baluns' 3 dB each, which the floor must count.
@pytest.mark.clause("6.2.1")
@pytest.mark.parametrize(
    ("measure", "at_the_receiver_db"),
    [
        (insertion_loss, 60 + 6),
        (next_on_a_cable, 60 + 6),
        (next_by_steps, 60 + 0.4),
        (acr_f, 60 + 6.5 + 6),
    ],
)
def test_the_floor_counts_and_within_10_db_the_standard_value_is_a_bound(
    lab, measure, at_the_receiver_db
):
    state(lab, "cable-vna", f"figures.noise_floor_db = {at_the_receiver_db + 30}")
    assert share(measure(lab, 60, "60.0"), "noise_floor") == u_db(30)
    assert measure(lab, 79.9, "80.0").bound is None

    point = measure(lab, 85, "85.0")
    assert point.bound == (pytest.approx(-20 * log10(10 ** (-85 / 20) + 10 ** (-90 / 20))), None)
    assert point.reported.reference == ">81.1"
    assert (point.error, point.U, point.within_limits) == (None, None, None)


@pytest.mark.clause("6.2.1")
@pytest.mark.parametrize("shown", ["85.0", ">70"])
def test_beside_a_bound_the_indication_stays_as_it_was_read(lab, shown):
    state(lab, "cable-vna", "figures.noise_floor_db = 96")
    reported = next_on_a_cable(lab, 85, shown).reported
    assert (reported.value, reported.reference) == (shown, ">81.1")
