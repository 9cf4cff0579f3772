"""JJF 1494-202X: each item's formula, limits and budget, from given readings."""

import re
from math import hypot, log10, sqrt

import numpy as np
import pytest


@pytest.fixture
def lab(example_lab):
    return example_lab("cable_analyzer")


def wave(loss_db, degrees=40):
    return 10 ** (-loss_db / 20) * np.exp(1j * np.radians(degrees))


def one(lab, item, readings, where, *, mhz=100, **options):
    options = {"frequencies_mhz": [mhz]} | options
    return lab.evaluate(readings, items=[item], options=options).point(item, **where)


def resistance(lab, ohms, shown, zero="0.4", **options):
    readings = {"3-6.loop-resistance.0ohm": zero, f"3-6.loop-resistance.{ohms}ohm": shown}
    return one(lab, "loop_resistance", readings, {"pair": "3-6", "setting_ohm": ohms}, **options)


def delay(lab, true_ns, shown, cable="cable-100m", aperture_mhz=0.5):
    hz = 10e6 + np.array([-0.5e6, 0.5e6]) * aperture_mhz
    thru = 0.6 * np.exp(-2j * np.pi * hz * 14e-9)
    readings = {
        "delay-reference": thru,
        f"{cable}.group-delay": 0.4 * thru * np.exp(-2j * np.pi * hz * true_ns * 1e-9),
        f"{cable}.delay": shown,
    }
    where = {"artefact": cable}
    return one(lab, "propagation_delay", readings, where, delay_aperture_mhz=aperture_mhz)


def insertion_loss(lab, true_db, shown, mhz=100, **options):
    id = "cable-100m.4-5.insertion-loss"
    readings = {id: wave(true_db), f"{id}.{mhz}MHz": shown}
    return one(lab, "insertion_loss", readings, {"pair": "4-5"}, mhz=mhz, **options)


def next_on_a_cable(lab, true_db, shown, mhz=100):
    readings = {
        "1-2_3-6.next-reference": wave(4, 70),
        "aux-1.1-2_3-6.next": wave(4 + true_db),
        f"aux-1.1-2_3-6.next.{mhz}MHz": shown,
    }
    return one(lab, "next", readings, {"pairs": "1-2/3-6", "artefact": "aux-1"}, mhz=mhz)


def next_by_steps(lab, step_db, shown, zero="3.2"):
    readings = {
        "attenuator.0dB": wave(0.4),
        "attenuator.50dB": wave(0.4 + step_db),
        "attenuator.0dB.1-2_3-6.next.100MHz": zero,
        "attenuator.50dB.1-2_3-6.next.100MHz": shown,
    }
    return one(lab, "next", readings, {"pairs": "1-2/3-6", "setting_db": 50}, method="main")


def acr_f(lab, true_db, shown, mhz=100, loss_db=6.5):
    readings = {
        "1-2.acr-f-reference": wave(4, 70),
        "aux-2.1-2.loss": wave(4 + loss_db),
        "aux-2.3-6.loss": wave(30),
        "aux-2.3-6_1-2.fext": wave(4 + loss_db + true_db),
        f"aux-2.3-6_1-2.acr-f.{mhz}MHz": shown,
    }
    return one(lab, "acr_f", readings, {"pairs": "3-6/1-2", "artefact": "aux-2"}, mhz=mhz)


def length(lab, shown, **more):
    readings = {"cable-150m.length": shown} | {f"cable-150m.{k}": v for k, v in more.items()}
    return one(lab, "length", readings, {"artefact": "cable-150m"})


def return_loss(lab, true_db, shown, mhz=100, method="main"):
    artefact = "rl-20dB" if method == "main" else "aux-1"
    id = f"{artefact}.7-8.return-loss"
    readings = {id: wave(true_db), f"{id}.{mhz}MHz": shown}
    where = {"pair": "7-8", "artefact": artefact}
    return one(lab, "return_loss", readings, where, mhz=mhz, method=method)


def notes(point):
    return " ".join(note.en for note in point.notes)


@pytest.mark.clause("7.3.1.2", "7.3.1.3", "7.3.2.2")
def test_the_loop_resistance_is_the_indication_less_the_pairs_own_zero(lab):
    point = resistance(lab, 5, "5.3", zero="0.3")
    assert (point.value, point.reference, point.reported.value) == (pytest.approx(5), 5, "5.0")
    assert point.details == {"zero": "0.3", "indication": "5.3"}
    assert resistance(lab, 5, "5.1", zero="0").value == 5.1


@pytest.mark.clause("5.1", "5.2", "5.6")
def test_limits_are_a_share_of_the_reading_and_not_of_the_standard_value(lab):
    assert resistance(lab, 540, "546.85").limits == pytest.approx((533.5355, 546.4645))
    assert resistance(lab, 540, "546.85").within_limits
    assert not resistance(lab, 540, "534.0").within_limits
    assert delay(lab, 500, "525").limits == pytest.approx((474, 526))
    assert length(lab, "140.0").limits == pytest.approx((149.86 - 6.6, 149.86 + 6.6))


@pytest.mark.clause("5.3", "5.4", "5.5", "5.7")
@pytest.mark.parametrize(
    ("measure", "errors_db"),
    [
        (insertion_loss, (1.2, 1.9, 2.1, 2.9)),
        (next_on_a_cable, (2.0, 2.9, 3.7, 4.3)),
        (acr_f, (2.3, 3.5, 4.3, 5.1)),
        (return_loss, (2.7, 2.4, 2.4, 2.4)),
    ],
)
def test_there_are_limits_at_four_frequencies_and_at_no_other(lab, measure, errors_db):
    for mhz, error_db in zip((100, 250, 600, 1000), errors_db, strict=True):
        assert measure(lab, 25, "25.1", mhz).limits == pytest.approx((25 - error_db, 25 + error_db))
    between = measure(lab, 25, "32.0", 500)
    assert (between.limits, between.within_limits) == ((None, None), None)


@pytest.mark.clause("5.3", "5.4", "5.5", "5.7")
@pytest.mark.parametrize(
    ("measure", "low", "high"),
    [(insertion_loss, 1, 60), (next_on_a_cable, 20, 70), (acr_f, 10, 70), (return_loss, 8, 26)],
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


@pytest.mark.clause("7.3.1.3", "7.4.5", "7.5.5", "7.8.2")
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


@pytest.mark.clause("7.3.1.3", "7.4.5", "7.5.5", "7.6.2.6", "7.8.2")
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
    worked_example("Propagation delay, 533 ns", point.U, exact=2.39629, printed="2.6", unit="ns")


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
    worked_example("Length, 150 m", point.U, exact=0.25166, printed="0.26", unit="m")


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
