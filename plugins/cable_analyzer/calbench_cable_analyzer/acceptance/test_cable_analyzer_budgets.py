"""JJF 1494-202X: each item's formula, limits and budget, from given readings."""

import re
from math import hypot, log10, sqrt

import pytest

from calbench_cable_analyzer.acceptance.given_readings import (
    acr_f,
    as_in_appendix_c,
    delay,
    insertion_loss,
    length,
    next_by_steps,
    next_on_a_cable,
    notes,
    resistance,
    return_loss,
    share,
)


@pytest.fixture
def lab(example_lab):
    return as_in_appendix_c(example_lab("cable_analyzer"))


@pytest.mark.clause("7.3.1.2", "7.3.1.3", "7.3.2.2")
def test_the_loop_resistance_is_the_indication_less_the_pairs_own_zero(lab):
    point = resistance(lab, 5, "5.3", zero="0.3")
    assert (point.value, point.reference, point.reported.value) == (pytest.approx(5), 5, "5.0")
    assert point.details == {"zero": "0.3", "indication": "5.3"}
    assert resistance(lab, 5, "5.1", zero="0").value == 5.1


@pytest.mark.clause("5.1")
def test_the_limit_of_resistance_is_a_share_of_the_reading_and_not_of_the_standard_value(lab):
    assert resistance(lab, 540, "546.85").limits == pytest.approx((533.5355, 546.4645))
    assert resistance(lab, 540, "546.85").within_limits
    assert not resistance(lab, 540, "534.0").within_limits


@pytest.mark.clause("5.2")
def test_the_limit_of_delay_is_4_percent_of_the_reading_and_5_ns(lab):
    assert delay(lab, 500, "525").limits == pytest.approx((474, 526))


@pytest.mark.clause("5.6")
def test_the_limit_of_length_is_4_percent_of_the_reading_and_1_m(lab):
    assert length(lab, "140.0").limits == pytest.approx((149.86 - 6.6, 149.86 + 6.6))


def under(clause, *case):
    return pytest.param(*case, marks=pytest.mark.clause(clause), id=clause)


@pytest.mark.parametrize(
    ("measure", "errors_db"),
    [
        under("5.3", insertion_loss, (1.2, 1.9, 2.1, 2.9)),
        under("5.4", next_on_a_cable, (2.0, 2.9, 3.7, 4.3)),
        under("5.5", acr_f, (2.3, 3.5, 4.3, 5.1)),
        under("5.7", return_loss, (2.7, 2.4, 2.4, 2.4)),
    ],
)
def test_there_are_limits_at_four_frequencies_and_at_no_other(lab, measure, errors_db):
    for mhz, error_db in zip((100, 250, 600, 1000), errors_db, strict=True):
        assert measure(lab, 25, "25.1", mhz).limits == pytest.approx((25 - error_db, 25 + error_db))
    between = measure(lab, 25, "32.0", 500)
    assert (between.limits, between.within_limits) == ((None, None), None)


@pytest.mark.parametrize(
    ("measure", "low", "high"),
    [
        under("5.3", insertion_loss, 1, 60),
        under("5.4", next_on_a_cable, 20, 70),
        under("5.5", acr_f, 10, 70),
        under("5.7", return_loss, 8, 26),
    ],
)
def test_a_standard_value_outside_the_measuring_range_is_marked(lab, measure, low, high):
    levels = (low - 0.01, low + 0.01, high - 0.01, high + 0.01)
    marked = ["measuring range" in notes(measure(lab, db, f"{db:.1f}")) for db in levels]
    assert marked == [True, False, False, True]


@pytest.mark.clause("3.1", "7.4.2", "7.4.3")
@pytest.mark.parametrize("aperture_mhz", [0.1, 0.5])
def test_the_delay_is_the_group_delay_against_the_thru(lab, aperture_mhz):
    point = delay(lab, 749, "750", "cable-150m", aperture_mhz)
    assert (point.reference, point.error) == pytest.approx((749, 1))
    assert (float(point.details["aperture"]), point.notes) == (aperture_mhz, ())


@pytest.mark.clause("6.2.6", "7.4.3")
def test_the_delay_of_another_cable_is_noticed(lab):
    assert "right cable" in notes(delay(lab, 386, "386", "cable-100m"))


@pytest.mark.clause("7.6.1.1", "7.6.1.3")
def test_with_the_attenuator_next_is_a_step_against_a_measured_step(lab):
    point = next_by_steps(lab, 49.86, "53.3")
    assert (point.reference, point.value) == pytest.approx((49.86, 50.1))
    assert (point.reported.value, point.details) == ("50.1", {"zero": "3.2", "indication": "53.3"})


@pytest.mark.clause("7.6.2.4", "7.6.2.6")
def test_with_a_cable_next_is_the_indication_as_it_was_read(lab):
    point = next_on_a_cable(lab, 41.23, "41.5")
    assert (point.reference, point.reported.value) == (pytest.approx(41.23), "41.5")
    assert "setting_db" not in point.where


@pytest.mark.clause("7.6.2.6")
def test_an_over_range_display_is_not_taken_for_a_number(lab):
    point = next_on_a_cable(lab, 72, ">70")
    assert (point.status, point.value, point.reported.value) == ("over_range", None, ">70")


@pytest.mark.clause("3.3", "7.7.3", "7.7.5")
def test_acr_f_takes_off_the_loss_of_the_disturbed_pair(lab):
    point = acr_f(lab, 41.2, "41.0")
    assert (point.reference, point.error) == pytest.approx((41.2, -0.2))
    assert point.details == {"insertion_loss": "6.50", "fext": "47.70"}


@pytest.mark.clause("6.2.1", "C.5")
def test_the_analysers_figure_for_acr_f_is_that_at_the_far_end_crosstalk(lab):
    lines = acr_f(lab, 60, "60.0", loss_db=15).budget
    assert next(line.limit for line in lines if line.name == "analyser") == 0.35


@pytest.mark.clause("7.8.1", "7.8.2")
def test_the_length_is_the_certificates_and_the_nvp_is_recorded(lab):
    point = length(lab, "150.2")
    assert (point.reference, point.details, point.notes) == (149.86, {"nvp": "68.7"}, ())
    other = length(lab, "150.9", nvp="69")
    assert (other.details, "NVP" in notes(other)) == ({"nvp": "69"}, True)


def test_a_slipped_decimal_point_or_a_wrong_sign_is_questioned(lab):
    slips = [
        *(insertion_loss(lab, 2.1, shown) for shown in ("21", "0.21", "-2.1")),
        *(resistance(lab, 5, shown) for shown in ("54", "0.54")),
        resistance(lab, 5, "5.4", zero="4"),
        delay(lab, 484, "48.4"),
        length(lab, "15.0"),
    ]
    assert all(point.questioned for point in slips)
    merely_bad = [insertion_loss(lab, 19, "22.0"), delay(lab, 484, "520"), length(lab, "160.0")]
    assert [(p.questioned, p.within_limits) for p in merely_bad] == [(False, False)] * 3


@pytest.mark.clause("7.6.1.3", "7.6.2.6")
def test_a_wrong_tens_digit_or_attenuator_step_is_questioned(lab):
    assert next_by_steps(lab, 50, "44.7").questioned  # left at 40 dB, and reading 1.5 dB high
    assert next_on_a_cable(lab, 45.2, "35.3").questioned
    assert not acr_f(lab, 45, "50.5", 1000).questioned  # just outside the widest limit


@pytest.mark.clause("7.3.1.2", "7.6.1.3")
def test_a_zero_with_the_wrong_sign_is_questioned(lab):
    assert resistance(lab, 5, "5.4", zero="-0.4").questioned
    assert next_by_steps(lab, 50, "51.9", zero="-1.9").questioned
    assert not resistance(lab, 5, "5.1", zero="0").questioned


@pytest.mark.clause("7.3.1.2", "7.3.1.3", "7.6.1.3")
def test_a_bound_that_contradicts_the_standard_value_is_questioned(lab):
    assert resistance(lab, 100, "100.4", zero=">70").questioned
    assert resistance(lab, 100, "<1").questioned
    assert next_by_steps(lab, 50, ">70", zero=">70").questioned
    assert next_by_steps(lab, 50, ">70").questioned  # N is then more than 66.8 dB
    assert not next_by_steps(lab, 50, ">50").questioned
    assert not resistance(lab, 540, ">500").questioned


@pytest.mark.clause("7.8.2")
def test_an_nvp_far_from_the_cables_is_questioned(lab):
    questioned = [length(lab, "150.2", nvp=nvp).questioned for nvp in ("6.9", "0.69", "96", "69")]
    assert questioned == [True, True, True, False]


def test_more_digits_than_the_jobs_resolution_are_questioned(lab):
    slips = [
        resistance(lab, 10, "10.44"),
        delay(lab, 484, "484.5"),
        insertion_loss(lab, 19, "19.11"),
        next_on_a_cable(lab, 45.2, "45.22"),
        next_by_steps(lab, 50, "53.22"),
        acr_f(lab, 45, "45.11"),
        return_loss(lab, 20, "20.11"),
        length(lab, "150.22"),
    ]
    assert all("More digits than the resolution" in notes(point) for point in slips)
    assert not resistance(lab, 10, "10.44", resolution_ohm=0.01).questioned


@pytest.mark.clause("6.2.2", "6.2.8")
@pytest.mark.parametrize(
    ("narrow", "with_u"),
    [(None, [True] * 4), ("C03", [False, False, True, False]), ("C07", [False] * 4)],
)
def test_there_is_no_u_beyond_the_band_of_the_rj45_kit_or_the_loads(lab, narrow, with_u):
    if narrow:
        rest = rf'"EXAMPLE-{narrow}"\n.*\n.*\ncovers.frequency_hz = \[1e6, 1e9'
        text = (lab.folder / "standards/cable_analyzer.toml").read_text(encoding="utf-8")
        old = re.search(rest, text)[0]
        lab.edit("standards", old, old.replace("1e9", "6e8"))
    items = (insertion_loss, next_on_a_cable, acr_f, return_loss)
    assert [measure(lab, 25, "25.1", 1000).U is not None for measure in items] == with_u


@pytest.mark.clause("1", "6.2.1")
def test_category_8_is_measured_beyond_the_standards_band_but_has_no_u_there(lab):
    point = insertion_loss(lab, 45, "45.2", 2000, category="8")
    assert (point.error, point.U, point.limits) == (pytest.approx(0.2), None, (None, None))
    assert "frequency_hz from 1e+06 to 1e+09 only" in notes(point)


@pytest.mark.clause("C.1")
def test_the_worked_examples_for_loop_resistance(lab, worked_example):
    for ohms, exact, printed in ((5, 0.24157, "0.26"), (540, 1.29515, "1.3")):
        point = resistance(lab, ohms, f"{ohms + 0.4}")
        worked_example(
            f"Loop resistance, {ohms} Ω", point.U, exact=exact, printed=printed, unit="Ω"
        )


@pytest.mark.clause("C.1")
@pytest.mark.parametrize(("resolution_ohm", "counted"), [(0.1, "repeatability"), (1, "resolution")])
def test_only_the_larger_of_resolution_and_repeatability_counts(lab, resolution_ohm, counted):
    lines = resistance(lab, 5, "5.4", resolution_ohm=resolution_ohm).budget
    assert {line.name for line in lines} == {"decade", "leads", "resolution", "repeatability"}
    assert {line.name for line in lines if line.counted} == {"decade", "leads", counted}


@pytest.mark.clause("C.2")
def test_the_worked_example_for_propagation_delay(lab, worked_example):
    point = delay(lab, 533, "533")
    U = 2 * share(point, "analyser", "standard_repeatability", "repeatability")
    assert pytest.approx(hypot(U, 2 * share(point, "jumper_length"))) == point.U
    worked_example("Propagation delay, 533 ns", U, exact=2.39629, printed="2.6", unit="ns")


@pytest.mark.clause("C.3")
def test_the_worked_example_for_insertion_loss(lab, worked_example):
    point = insertion_loss(lab, 25.83, "27.8")
    worked_example("Insertion loss, 25.8 dB", point.U, exact=0.52288, printed="0.52", unit="dB")


@pytest.mark.clause("C.4")
def test_the_worked_example_for_next(lab, worked_example):
    point = next_by_steps(lab, 49.86, "53.2")
    worked_example("NEXT, 50 dB", point.U, exact=0.42769, printed="0.46", unit="dB")


@pytest.mark.clause("C.5")
def test_the_worked_example_for_acr_f(lab, worked_example):
    point = acr_f(lab, 55.34, "55.2")
    worked_example("ACR-F, 55 dB", point.U, exact=0.79008, printed="0.82", unit="dB")


@pytest.mark.clause("C.6")
def test_the_worked_example_for_length(lab, worked_example):
    point = length(lab, "150.5")
    U = 2 * share(point, "cable", "repeatability")
    assert pytest.approx(hypot(U, 2 * share(point, "nvp"))) == point.U
    worked_example("Length, 150 m", U, exact=0.25166, printed="0.26", unit="m")


@pytest.mark.clause("6.2.2", "6.2.3", "6.2.7", "B.7")
@pytest.mark.parametrize(("method", "artefact_db"), [("main", 0.05), ("remote", 0.1)])
@pytest.mark.parametrize("ohms", [43, 150, 82, 91])
def test_the_budget_of_return_loss_grows_with_it(lab, method, artefact_db, ohms):
    reflection = abs(ohms - 100) / (ohms + 100)
    errors_db = [20 * log10(reflection / (reflection - e)) for e in (0.004, (100 - 99) / 199)]
    uc = hypot(*(half_width / sqrt(3) for half_width in (*errors_db, artefact_db)), 0.06)
    point = return_loss(lab, -20 * log10(reflection), "20.0", method=method)
    assert point.uc == pytest.approx(uc)


@pytest.mark.clause("6.2.2", "B.7")
def test_a_reflection_smaller_than_the_kits_own_has_no_u(lab):
    point = return_loss(lab, 47, "45.0")
    assert (point.error, point.U) == (pytest.approx(-2), None)
