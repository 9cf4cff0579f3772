"""The AAN draft: the longitudinal conversion loss, and the check of its probe."""

import pytest

PAIRS = ["1-2", "3-6", "4-5", "7-8"]
PROBE_DB = 6


def through_probe(db):
    return 10 ** (-(db + PROBE_DB) / 20)


def measured(lab, db, category="cat5", mhz=30):
    readings = {"lcl-reference": through_probe(0) * 1j, f"{category}.1-2.lcl": through_probe(db)}
    options = {"categories": [category], "pairs": ["1-2"], "frequencies_mhz": [mhz]}
    return lab.evaluate(readings, options=options).point("lcl")


def checked(lab, db, ohms=(100, 1000, 1100), categories=("cat5",)):
    readings = {"lcl-reference": through_probe(0)}
    readings |= dict.fromkeys(["probe.residual", "probe.pi"], through_probe(db))
    readings |= {f"probe.r{n}": r for n, r in enumerate(ohms, 1)}
    options = {"categories": list(categories), "frequencies_mhz": [5]}
    outcome = lab.evaluate(readings, items=["probe_check"], options=options)
    return outcome.point("probe_residual_lcl"), outcome.point("probe_pi_lcl")


@pytest.mark.clause("3.1", "7.2.5.4", "A.5")
def test_it_is_the_loss_on_the_network_less_that_on_the_0_db_load(lab):
    point = measured(lab, 51.4)
    assert point.value == pytest.approx(51.4)
    assert point.details == {"reference_loss": "6.00", "insertion_loss": "57.40"}


@pytest.mark.clause("7.2.5.2")
def test_the_reference_is_a_measurement_and_is_never_taken_as_1(lab):
    points = lab.evaluate({"cat5.1-2.lcl": 1e-3}).select("lcl", category="cat5", pair="1-2")
    assert {(point.status, point.value) for point in points} == {("pending", None)}


@pytest.mark.clause("5.4.1", "5.4.2", "5.4.3")
@pytest.mark.parametrize(("category", "db"), [("cat3", 55), ("cat5", 65), ("cat6", 75)])
def test_the_nominal_value_falls_from_5_mhz(lab, category, db):
    found = [measured(lab, 50, category, mhz).reference for mhz in (0.15, 5, 15, 30)]
    assert found == pytest.approx([db - 0.0039, db - 3.0103, db - 10, db - 15.6820], abs=1e-4)


@pytest.mark.clause("5.4.1", "5.4.2", "5.4.3")
@pytest.mark.parametrize(("category", "upper_db"), [("cat3", 3), ("cat5", 4.5), ("cat6", 6)])
def test_2_mhz_is_in_the_upper_band(lab, category, upper_db):
    for mhz, above_db in ((0.15, 3), (1.999999, 3), (2, upper_db), (30, upper_db)):
        point = measured(lab, 50, category, mhz)
        assert [limit - point.reference for limit in point.limits] == pytest.approx([-3, above_db])


@pytest.mark.clause("5.4.2")
def test_4_db_too_much_is_flagged_just_below_2_mhz_and_not_at_it(lab):
    assert [measured(lab, 68.36, mhz=mhz).within_limits for mhz in (1.999, 2)] == [False, True]


@pytest.mark.clause("7.2.5.5")
@pytest.mark.parametrize(("count", "categories"), [(1, ["cat6"]), (4, ["cat6", "cat3", "cat5"])])
def test_the_true_lcl_of_every_pair_and_category_is_recovered(lab, count, categories):
    options = {"pairs": PAIRS[:count], "categories": categories}
    outcome = lab.simulate(seed=3, items=["lcl"], options=options)
    assert len(outcome.points) == count * len(categories) * 12
    assert max(abs(outcome.miss(point)) for point in outcome.points) < 0.12


@pytest.mark.clause("C.5")
def test_the_worked_example(lab, worked_example):
    lab.edit("standards", "value = 80,", "value = 200,")  # C.5 has no term for the residual
    point = measured(lab, 51.4)
    worked_example(
        "Longitudinal conversion loss", point.U, exact=0.67529, printed="0.70", unit="dB"
    )


@pytest.mark.clause("6.2.1", "C.5.2.1")
@pytest.mark.parametrize(("db", "limit_db"), [(54, 0.377), (54.1, 1.58), (114.1, None)])
def test_the_probes_own_loss_counts_in_the_analysers_level(lab, db, limit_db):
    point = measured(lab, db)
    assert point.budget[0].limit == limit_db
    assert (point.U is None) == (limit_db is None)


@pytest.mark.clause("E.2")
def test_the_probe_is_checked_only_if_the_job_asks(lab):
    assert not [point for point in lab.evaluate({}).points if "probe" in point.measurand]


@pytest.mark.clause("6.2.5 c", "E.2.2", "E.2.3")
@pytest.mark.parametrize(
    ("categories", "least_db", "within"),
    [(["cat5"], 71.99, True), (["cat6", "cat3"], 81.99, False)],
)
def test_the_residual_must_be_10_db_above_the_best_category(lab, categories, least_db, within):
    point, _ = checked(lab, 80, categories=categories)
    assert point.limits == (pytest.approx(least_db, abs=1e-3), None)
    assert (point.value, point.within_limits) == (pytest.approx(80), within)


@pytest.mark.clause("E.2.4")
@pytest.mark.parametrize("ohms", [(100, 1000, 1100), (100, 1100, 1000)])
@pytest.mark.parametrize(
    ("db", "within"), [(52.6, False), (52.7, True), (54.6, True), (54.7, False)]
)
def test_the_pi_network_is_compared_with_formula_e2_either_way_round(lab, ohms, db, within):
    # Multiplied out, the ratio is 2 [R1 (R2 + R3) + 2 R2 R3] / [R1 (R3 − R2)] = 482.
    _, point = checked(lab, db, ohms)
    assert (point.reference, point.within_limits) == (pytest.approx(53.6609, abs=1e-4), within)


@pytest.mark.clause("E.2.4")
def test_a_slipped_decimal_point_is_questioned(lab):
    assert not checked(lab, 53.7)[1].questioned
    assert checked(lab, 53.7, (100, 1000, 110.0))[1].questioned


@pytest.mark.clause("E.2.4")
@pytest.mark.parametrize("ohms", [(0.1, 1.0, 1.1), (-100, 1000, 1100), (">100", 1000, 1100)])
def test_kilohms_a_wrong_sign_and_a_bound_are_questioned(lab, ohms):
    assert checked(lab, 53.7, ohms)[1].questioned


@pytest.mark.clause("E.2.4")
def test_a_balanced_pi_network_gives_no_result(lab):
    _, point = checked(lab, 53.7, (100, 1000, 1000))
    assert (point.status, point.value) == ("undefined", None)


@pytest.mark.clause("E.2")
def test_a_sound_probe_passes_both_checks(lab):
    outcome = lab.simulate(seed=4, items=["probe_check"])
    assert len(outcome.points) == 24
    assert all(point.within_limits for point in outcome.points)
    assert max(abs(outcome.miss(point)) / point.U for point in outcome.points) < 0.25
    assert max(abs(point.error) for point in outcome.select("probe_pi_lcl")) < 0.3
