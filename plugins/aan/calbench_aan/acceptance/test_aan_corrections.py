"""The AAN: our corrections, and the terms that Appendix C leaves out."""

import numpy as np
import pytest

from calbench import CalbenchError

ONE_POINT = {"categories": ["cat6"], "pairs": ["1-2"], "frequencies_mhz": [1]}
DB = 8.685890  # in a neper


def ratio(db, degrees=0):
    return 10 ** (-db / 20) * np.exp(1j * np.radians(degrees))


def state(lab, standard, *lines):
    lab.edit("standards", f"[aan-{standard}]\n", "\n".join([f"[aan-{standard}]", *lines, ""]))


def certified(name, value, U):
    return f"values.{name} = [{{ frequency_hz = 1e6, value = {value}, U = {U} }}]"


def evaluate(lab, readings, items=None, **options):
    job = {"items": items} if items else {}
    return lab.evaluate(readings, options=ONE_POINT | options, **job)


def share(point, *names):
    """The standard uncertainty from the counted lines whose names begin so."""
    lines = [line for line in point.budget if line.name.startswith(names) and line.counted]
    return np.sqrt(sum(line.contribution**2 for line in lines))


def impedance(lab, z):
    outcome = evaluate(lab, {"impedance.ae-open": z})
    return [outcome.point(id, ae="open") for id in ("impedance_magnitude", "impedance_phase")]


def lcl(lab, s21, residual=None):
    readings = {"lcl-reference": 0.5, "cat6.1-2.lcl": s21 / 2}
    if residual is None:
        return evaluate(lab, readings).point("lcl")
    readings["probe.residual"] = residual / 2
    return evaluate(lab, readings, subtract_residual=True).point("lcl")


def decoupling(lab, loss_db):
    readings = {"division": ratio(10), "decoupling.eut-open": ratio(loss_db)}
    return evaluate(lab, readings).point("decoupling", eut="open")


def test_a_load_of_52_ohms_is_taken_out_of_the_impedance(lab, worked_example):
    state(lab, "load", certified("resistance_ohm", 52, 0.3), certified("reactance_ohm", 0, 0.3))
    point, _ = impedance(lab, 152 + 0j)
    assert (point.raw_value, point.value) == pytest.approx((152, 150))
    U = 2 * share(point, "load_r.", "load_x.")
    worked_example("Certified load's share", U, exact=0.3, printed="0.300", unit="Ω")
    assert share(point, "load_model") == pytest.approx(1 / np.sqrt(3))
    [correction] = point.corrections
    assert "50 Ω" in correction.plane.en


def test_the_loads_reactance_is_taken_out_of_the_phase(lab):
    state(lab, "load", certified("resistance_ohm", 50, 0.3), certified("reactance_ohm", 3, 0.3))
    _, point = impedance(lab, 150 + 3j)
    assert (point.raw_value, point.value) == pytest.approx((1.14576, 0), abs=1e-5)
    assert share(point, "load_model") == pytest.approx(0.57287 / np.sqrt(3), rel=1e-3)


def test_both_parts_of_the_load_count_in_the_magnitude_and_in_the_phase(lab):
    state(lab, "load", certified("resistance_ohm", 50, 0.2), certified("reactance_ohm", 0, 0.4))
    magnitude, phase = impedance(lab, 120 + 90j)
    u_ohm = [share(magnitude, part) for part in ("load_r.", "load_x.")]
    u_rad = [np.radians(share(phase, part)) for part in ("load_r.", "load_x.")]
    assert u_ohm == pytest.approx([0.1 * 0.8, 0.2 * 0.6], rel=1e-4)
    assert u_rad == pytest.approx([0.1 * 0.6 / 150, 0.2 * 0.8 / 150], rel=1e-4)


@pytest.mark.clause("6.2.2")
def test_a_load_with_a_vswr_of_1_1_may_move_the_impedance_by_5_ohms(lab):
    limits = [share(point, "load") * np.sqrt(3) for point in impedance(lab, 150 + 0j)]
    assert limits == pytest.approx([5, 1.9102], rel=1e-4)


def test_the_analysers_residual_errors_replace_its_5_percent(lab):
    # In each part u is 0.0015, 0.003 and 0.001.
    figures = {"directivity": 50.4576, "source_match": 44.437, "reflection_tracking": 0.0173545}
    state(lab, "analyser", *(f"figures.{id}_db = {db}" for id, db in figures.items()))
    magnitude, phase = impedance(lab, 142.4 - 48.3j)
    names = "analyser", *figures
    assert 200 * share(magnitude, *names) / magnitude.value == pytest.approx(0.938, abs=1e-3)
    assert 2 * share(phase, *names) == pytest.approx(0.538, abs=1e-3)


def test_an_adapter_of_102_ohms_is_taken_out_of_the_division_factor(lab, worked_example):
    state(lab, "adapter-150-50", certified("resistance_ohm", 102, 0.2))
    point = evaluate(lab, {"division": ratio(10.02)}).point("division_factor")
    assert (point.raw_value, point.value) == pytest.approx((10.02, 9.9623), abs=1e-4)
    U = 2 * share(point, "analyser", "adapter")
    worked_example("Certified adapter and analyser", U, exact=0.15022, printed="0.150", unit="dB")
    assert "150 Ω" in point.corrections[0].plane.en


@pytest.mark.clause("7.2.4.3")
def test_a_certified_adapter_is_taken_out_of_both_losses_of_the_decoupling(lab):
    state(lab, "adapter-150-50", certified("resistance_ohm", 102, 0.2))
    point, excess_db = decoupling(lab, 60), DB * np.log(302 / 300)
    assert (point.raw_value, point.value) == pytest.approx((50 + excess_db, 50))
    assert share(point, "ae_port") == pytest.approx(excess_db / np.sqrt(3))
    assert share(point, "adapter") == pytest.approx(DB * 0.1 / 302, rel=1e-4)


def test_the_first_attenuator_is_mismatched_to_the_250_ohms_behind_it(lab):
    point = evaluate(lab, {"division": 1 / 3}).point("division_factor")
    assert share(point, "source_mismatch") == pytest.approx(DB / 21 * 200 / 300 / np.sqrt(2))


@pytest.mark.parametrize(("residual_db", "U"), [(95, 1.367), (85, 3.931)])
def test_the_probes_residual_counts_by_its_distance_from_the_lcl(lab, residual_db, U):
    lab.edit("standards", "value = 95,", f"value = {residual_db},")
    with_others = 2 * np.hypot(share(lcl(lab, ratio(75)), "residual"), 0.3)
    assert with_others == pytest.approx(U, abs=1e-3)


def test_an_lcl_near_the_probes_residual_is_remarked_and_beyond_it_has_no_u(lab):
    points = [lcl(lab, ratio(db)) for db in (84, 86, 96)]
    remarked = [any(note.code == "near_probe_residual" for note in p.notes) for p in points]
    assert remarked == [False, True, True]
    assert [point.U is None for point in points] == [False, False, True]


@pytest.mark.clause("E.2.3")
def test_the_sweep_of_the_residual_is_subtracted_with_its_phase(lab, worked_example):
    state(lab, "lcl-probe", "figures.remainder_lcl_db = 105")
    point = lcl(lab, ratio(75) + ratio(85, 40), ratio(85, 40))
    assert (point.raw_value, point.value) == pytest.approx((73.0011, 75), abs=1e-4)
    assert [correction.id for correction in point.corrections] == ["probe_residual"]
    U = 2 * np.hypot(share(point, "residual"), 0.3)
    worked_example("LCL less the probe's residual", U, exact=0.71476, printed="0.715", unit="dB")


def test_what_the_lab_has_not_stated_is_named(lab):
    keys = {term.key for term in lcl(lab, ratio(75), 1e-5).not_evaluated}
    assert keys == {"figures.remainder_lcl_db", "figures.noise_floor_db"}


def test_a_file_without_the_phase_cannot_have_the_residual_subtracted(lab, tmp_path):
    folder = tmp_path / "readings"
    folder.mkdir()
    (folder / "readings.csv").write_text("id,value\ncheck.appearance,ok\ncheck.function,ok\n")

    def save(id, db):
        (folder / f"{id}.csv").write_text(f"Frequency (Hz),S21 (dB)\n1e6,-{db}\n2e6,-{db}\n")

    save("lcl-reference", 6)
    save("cat6.1-2.lcl", 81)
    outcome = lab.read_folder(folder, items=["lcl"], options=ONE_POINT)
    assert outcome.point("lcl").value == pytest.approx(75)
    save("probe.residual", 101)
    with pytest.raises(CalbenchError, match=r"lcl\.csv.* phase"):
        lab.read_folder(folder, items=["lcl"], options=ONE_POINT | {"subtract_residual": True})


@pytest.mark.parametrize(
    ("measurand", "reading", "thru_db"),
    [
        ("division_factor", "division", 20),
        ("decoupling", "decoupling.eut-open", 20),
        ("symmetric_insertion_loss", "1-2.symmetric", 22),
        ("lcl", "cat6.1-2.lcl", 0),
        ("probe_residual_lcl", "probe.residual", 0),
    ],
)
def test_the_floor_counts_with_the_attenuators_and_near_it_a_loss_is_a_bound(
    lab, measurand, reading, thru_db
):
    state(lab, "analyser", "figures.noise_floor_db = 90")

    def above_the_floor(db):
        readings = {"division": 1, "lcl-reference": 1, reading: ratio(90 - db - thru_db)}
        items = ["decoupling", "lcl", "probe_check", "symmetric_insertion_loss"]
        return evaluate(lab, readings, items).select(measurand)[0]

    # A stray 16 dB below the signal, and an analyser whose own u is 0.075 dB.
    U = 2 * np.hypot(share(above_the_floor(16), "noise_floor"), 0.075)
    assert pytest.approx(1.953, abs=1e-3) == U
    assert above_the_floor(10.1).bound is None
    near = above_the_floor(9)
    assert near.U is None
    assert near.reported.value.startswith(f">{81 - thru_db - 2.64:.1f}"[:4])


def test_the_floor_counts_in_the_check_with_the_pi_network(lab):
    state(lab, "analyser", "figures.noise_floor_db = 90")
    readings = {"lcl-reference": 1, "probe.pi": ratio(50), "probe.r1": 100}
    readings |= {"probe.r2": 300, "probe.r3": 320}
    point = evaluate(lab, readings, ["probe_check"]).point("probe_pi_lcl")
    assert share(point, "noise_floor") == pytest.approx(DB / 100 / np.sqrt(2), rel=1e-4)


@pytest.mark.clause("6.2.1")
@pytest.mark.parametrize(("loss_db", "limit_db"), [(75, 1.58 - 1.4216), (60, 0.13), (9.5, 0.13)])
def test_a_floor_that_is_stated_is_not_counted_again_in_the_transmission_table(
    lab, loss_db, limit_db
):
    state(lab, "analyser", "figures.noise_floor_db = 90")
    point = lcl(lab, ratio(loss_db) * 2)
    assert share(point, "analyser") * np.sqrt(3) == pytest.approx(limit_db, abs=1e-4)


def test_the_example_labs_healthy_category_6_network_passes_under_a_guard_band(example_lab):
    options = {"categories": ["cat6"], "pairs": ["1-2"]}
    outcome = example_lab("aan").simulate(
        items=["lcl"], options=options, decision_rule="guard_band"
    )
    assert [point.conformity for point in outcome.points] == ["pass"] * 12


def test_the_corrections_bring_a_poor_bench_back_to_the_truth(lab):
    state(lab, "load", certified("resistance_ohm", 54, 0.1), certified("reactance_ohm", 2, 0.1))
    state(lab, "adapter-150-50", certified("resistance_ohm", 106, 0.1))
    outcome = lab.simulate(items=["impedance", "division_factor"], options=ONE_POINT)
    assert len(outcome.points) == 5
    for point in outcome.points:
        assert abs(outcome.miss(point)) < abs(point.raw_value - outcome.truth(point)) / 4
