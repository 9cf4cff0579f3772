"""Corrections from certified values, and the terms that stand in for them."""

from math import cos, hypot, radians, sin, sqrt

import pytest

from calbench_cable_analyzer.acceptance.given_readings import (
    acr_f,
    as_in_appendix_c,
    delay,
    insertion_loss,
    length,
    next_by_steps,
    next_on_a_cable,
    one,
    resistance,
    return_loss,
    share,
    state,
)


@pytest.fixture
def lab(example_lab):
    return as_in_appendix_c(example_lab("cable_analyzer"))


def curves(name, key, rows):
    """A table of values that are flat with frequency. `rows` maps a key to a value and its U."""
    cells = (
        f"{{ {key} = {place!r}, frequency_hz = {hz}, value = {value}, U = {U} }}"
        for place, (value, U) in rows.items()
        for hz in (1e6, 1e9)
    )
    return f"values.{name} = [{', '.join(cells)}]"


def names(point):
    return {line.name for line in point.budget if line.counted}


@pytest.mark.clause("7.3")
def test_the_decades_certified_step_replaces_its_dial(example_lab, worked_example):
    point = resistance(example_lab("cable_analyzer"), 540, "539.9")
    assert (point.error, point.raw_reference) == pytest.approx((-0.82, 540))
    assert [each.id for each in point.corrections] == ["decade"]
    assert share(point, "decade_zero") == pytest.approx(0.001)
    assert point.notes == ()  # 540.32 Ω is still the top of the range
    worked_example("Certified decade", point.U, exact=0.359, printed="0.359", unit="Ω", rel=2e-3)


@pytest.mark.clause("7.3")
def test_a_setting_that_the_decades_certificate_lacks_keeps_the_dial_and_its_limit(example_lab):
    lab, options = example_lab("cable_analyzer"), {"resistances_ohm": [100, 200, 540]}
    dial = resistance(lab, 200, "200.4", **options)
    assert (dial.reference, share(dial, "decade")) == pytest.approx((200, 0.4 / sqrt(3)))
    assert resistance(lab, 540, "540.4", **options).reference == pytest.approx(540.32)


@pytest.mark.clause("7.4.2")
def test_the_jumpers_delay_is_added(lab, worked_example):
    # 0.1 m at 0.7 of the speed of light, to ±0.05 ns
    state(lab, "cable-jumper", f"values.delay_ns = {{ value = 0.4765, U = 0.05, k = {sqrt(3)} }}")
    point = delay(lab, 484.2, "485")
    assert point.reference == pytest.approx(484.677, abs=1e-3)
    assert share(point, "jumper") == pytest.approx(0.05 / sqrt(3))
    assert "jumper_length" not in names(point)
    worked_example("Certified jumper", point.U, exact=2.397, printed="2.397", unit="ns", rel=1e-3)


@pytest.mark.clause("7.4.2")
def test_an_uncorrected_jumper_counts_by_its_length(lab):
    at_most_ns = 0.04 / 0.6 / 0.299792458
    assert share(delay(lab, 484, "485"), "jumper") == pytest.approx(at_most_ns / sqrt(3))


@pytest.mark.clause("7.5.2")
def test_the_jumpers_loss_is_added(example_lab):
    point = insertion_loss(example_lab("cable_analyzer"), 60, "60.1", 1000)
    assert (point.reference, share(point, "jumper")) == pytest.approx((60.028, 0.005))


@pytest.mark.clause("7.6.1.1")
def test_the_attenuators_certified_step_replaces_its_measurement(lab, worked_example):
    rows = {0: (0.33, 0.02), 50: (50.41, 0.05)}
    state(lab, "cable-attenuator", curves("attenuation_db", "setting_db", rows))
    shown = {
        "attenuator.0dB.1-2_3-6.next.100MHz": "3.2",
        "attenuator.50dB.1-2_3-6.next.100MHz": "53.2",
    }
    point = one(lab, "next", shown, {"pairs": "1-2/3-6", "setting_db": 50}, method="main")
    assert (point.reference, set(point.readings)) == (pytest.approx(50.08), set(shown))
    assert "7.6.1.1" in point.corrections[0].name.en
    U = 2 * share(point, "step", "attenuator")
    worked_example("Certified attenuator", U, exact=0.064, printed="0.064", unit="dB", rel=2e-3)

    options = {"method": "main", "frequencies_mhz": [100], "attenuations_db": [30, 50]}
    run = lab.simulate(items=["next"], options=options)
    corrected = {(p.where["setting_db"], bool(p.corrections)) for p in run.points}
    assert corrected == {(30, False), (50, True)}
    assert all(abs(run.miss(p)) < p.U for p in run.points)


@pytest.mark.clause("7.7.4")
def test_the_difference_between_the_baluns_pairs_is_taken_off(lab, worked_example):
    rows = {"3-6": (1.9, 0.06), "1-2": (1.4, 0.06)}
    state(lab, "cable-balun-1", curves("pair_loss_db", "pair", rows))
    point = acr_f(lab, 45, "44.6")
    assert (point.reference, point.raw_reference) == pytest.approx((44.5, 45))
    assert "balun_pairs" not in {term.name for term in point.not_evaluated}
    U = 2 * hypot(share(point, "disturb"), 0.385)
    worked_example("Certified balun", U, exact=0.775, printed="0.775", unit="dB", rel=1e-3)


@pytest.mark.clause("7.7.4")
def test_an_unknown_difference_between_the_baluns_pairs_is_budgeted(lab):
    assert "figures.pair_difference_db" in {t.key for t in acr_f(lab, 45, "45.0").not_evaluated}
    state(lab, "cable-balun-1", "figures.pair_difference_db = 0.3")
    assert share(acr_f(lab, 45, "45.0"), "balun_pairs") == pytest.approx(0.3 / sqrt(3))


@pytest.mark.clause("7.8.2")
def test_the_rounding_of_the_nvp_counts(lab, worked_example):
    point = length(lab, "149.8")
    assert point.error == pytest.approx(-0.06)
    worked_example(
        "Length, with the NVP", point.U, exact=0.281, printed="0.281", rel=3e-3, unit="m"
    )


@pytest.mark.clause("7.9.1.2")
def test_a_load_that_is_not_a_match_is_corrected(lab):
    load, reflection = 0.004 + 0.003j, 0.05
    z = 100 * (1 + load) / (1 - load)
    state(
        lab,
        "cable-rj45-kit",
        curves("load_resistance_ohm", "pair", {"7-8": (z.real, 0.2)}),
        curves("load_reactance_ohm", "pair", {"7-8": (z.imag, 0.2)}),
    )
    id = "rl-26dB.7-8.return-loss"
    readings = {id: (reflection - load) / (1 - load * reflection), f"{id}.100MHz": "26.0"}
    point = one(lab, "return_loss", readings, {"pair": "7-8", "artefact": "rl-26dB"}, method="main")
    assert (point.raw_reference, point.reference) == pytest.approx((26.7247, 26.0206), abs=1e-4)
    # 0.1 Ω moves Γ by 0.0005.
    assert share(point, "load") == pytest.approx(8.686 * 0.0005 / reflection, rel=0.02)
    assert "RJ45 socket" in point.corrections[0].plane.en


@pytest.mark.clause("7.9.1.2")
def test_both_parts_of_the_load_count_with_their_drift(example_lab):
    point = return_loss(example_lab("cable_analyzer"), 20, "20.0")
    # 1 Ω moves Γ by 1/200, and the reflection of 0.1 lies at 40°.
    u_db = 8.686 * hypot(0.2 / 2, 0.1 / sqrt(3)) / 200 / 0.1
    found = [share(point, part) for part in ("load_resistance", "load_reactance")]
    assert found == pytest.approx([u_db * cos(radians(40)), u_db * sin(radians(40))], rel=0.03)


@pytest.mark.clause("7.9.1.3")
def test_the_analysers_residual_errors_replace_its_flat_figure(example_lab):
    point = return_loss(example_lab("cable_analyzer"), 20, "20.0")
    radii = (10 ** (-60 / 20), (10 ** (0.04 / 20) - 1) * 0.1, 10 ** (-44 / 20) * 0.1**2)
    found = [share(point, term) for term in ("directivity", "reflection_tracking", "source_match")]
    assert found == pytest.approx([8.686 * radius / 2 / 0.1 for radius in radii], rel=0.04)
    assert "analyser" not in names(point)


@pytest.mark.clause("6.2.7")
def test_a_cables_stability_counts_where_the_labs_repeatability_is_smaller(lab):
    point = next_on_a_cable(lab, 20, "20.0")
    assert share(point, "stability") == pytest.approx(0.1 / sqrt(3))
    assert names(point) & {"stability", "standard_repeatability"} == {"stability"}
    assert "stability" not in names(next_by_steps(lab, 50, "53.2"))


@pytest.mark.clause("6.2.10")
def test_a_simulators_stability_counts_where_the_labs_repeatability_is_smaller(lab):
    assert "stability" not in names(acr_f(lab, 70, "70.0"))
    lab.edit("method", "55.32] },\n    { level_db = 100, value = 0.12", "55.32] },\n{ value = 0.02")
    assert "stability" in names(acr_f(lab, 70, "70.0"))
