"""The cable analyzer's options, its use of the lab's standards, and its simulated bench."""

import numpy as np
import pytest

from benches import Scripted, Workplace, assert_true_values
from calbench import CalbenchError
from calbench._execute.prompts import Connect, Pause
from calbench_cable_analyzer._simulated_artefacts import Cable, Simulator

MAIN = {"method": "main", "frequencies_mhz": [100]}


@pytest.fixture
def lab(example_lab):
    return example_lab("cable_analyzer")


@pytest.fixture
def place(tmp_path):
    return Workplace(tmp_path, "cable_analyzer")


@pytest.mark.parametrize(
    ("category", "top_mhz"),
    [(5, 100), ("cat5E", 100), ("6", 250), ("6a", 500), ("Cat 7", 600), ("7A", 1000)],
)
def test_the_default_frequencies_stop_at_the_categorys_top(lab, category, top_mhz):
    points = lab.evaluate({}, items=["insertion_loss"], options={"category": category}).points
    found_mhz = {point.where["frequency_hz"] / 1e6 for point in points}
    assert (min(found_mhz), max(found_mhz)) == (1, top_mhz)
    assert found_mhz >= {mhz for mhz in (100, 250, 600, 1000) if mhz <= top_mhz}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"category": "8"}, "frequencies_mhz: category 8 has no default"),
        ({"category": "9"}, "category"),
        ({"category": "6", "frequencies_mhz": [600]}, "outside the band of category 6"),
        ({"frequencies_mhz": [100e6]}, "outside the band"),
        ({"frequencies_mhz": []}, "frequencies_mhz"),
        ({"frequencies_mhz": [100, 100]}, "listed twice"),
        ({"resistances_ohm": [0, 5]}, "resistances_ohm"),
        ({"delay_aperture_mhz": 1}, "delay_aperture_mhz"),
        ({"method": "both"}, "method"),
    ],
)
def test_options_that_make_no_sense_are_refused(lab, options, words):
    with pytest.raises(CalbenchError, match=words):
        lab.evaluate({}, options=options)


def test_an_artefact_is_used_within_its_band_and_no_frequency_is_dropped(lab):
    job = {"items": ["acr_f"], "standards": {"acr_f_artefacts": ["acrf-25pF", "acrf-8pF"]}}
    outcome = lab.evaluate({}, options={"frequencies_mhz": [100, 250, 600]}, **job)
    assert [
        (point.where["artefact"], point.where["frequency_hz"] / 1e6)
        for point in outcome.select("acr_f", pairs="1-2/3-6")
    ] == [("acrf-25pF", 100), ("acrf-25pF", 600), *(("acrf-8pF", f) for f in (100, 250, 600))]

    readings = {"acrf-8pF.3-6.loss": 0.7, "acrf-8pF.1-2_3-6.fext": 0.2}
    readings["acrf-8pF.1-2_3-6.acr-f.600MHz"] = 11
    outcome = lab.evaluate(readings, options={"frequencies_mhz": [600]}, **job)
    point = outcome.point("acr_f", pairs="1-2/3-6", artefact="acrf-8pF")
    assert (point.value, point.U) == (11, None)
    assert "acrf-8pF is specified for frequency_hz" in point.notes[0].en


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("nvp_pct = 68.8", "nvp_pct = 0.688", "in percent"),
        ("length_m = 149.86", "length_m = 300", "delay_aperture_mhz to 0.3 or less"),
    ],
)
def test_a_cable_whose_delay_cannot_be_measured_stops_the_job(place, old, new, words):
    place.edit("standards", old, new)
    with pytest.raises(CalbenchError, match=words):
        place.run(items=["propagation_delay"])


def test_the_operator_is_told_which_length_to_read_and_how_to_repeat(place):
    with place.begin(items=["length"], repeats=2) as held:
        autotest = held.plan.steps[-1].setup
    assert autotest.readings[0].name.en == "Length, shortest pair (cable-150m)"
    assert "repeat needs an autotest of its own" in autotest.note.en


def test_one_item_needs_only_its_own_standards(place):
    run = place.run(items=["insertion_loss"], options={"frequencies_mhz": [100]})
    assert not {"cable-20m", "aux-1", "cable-decade"} & run.snapshot.standards.keys()
    assert_true_values(run, place.simulation, share_of_u=0.5)


def test_a_cable_in_two_roles_is_still_in_both_after_a_resume(place):
    job = {"items": ["insertion_loss", "length"], "options": {"frequencies_mhz": [100]}}
    paused = place.run(Scripted().when(Connect, Pause(), nth=3), **job)
    run = place.resume(paused.id)
    assert sum(point.measurand == "length" for point in run.points) == 6
    assert_true_values(run, place.simulation, share_of_u=1)


@pytest.mark.parametrize("by_hand", [False, True])
def test_the_driver_or_the_operator_sets_the_attenuator(place, by_hand):
    if by_hand:
        place.edit("standards", "TCPIP::127.0.0.1::5026::SOCKET", "manual")
    operator = Scripted()
    run = place.run(operator, items=["next"], options=MAIN | {"attenuations_db": [30]})
    asked = [s.value for prompt in operator.asked(Connect) for s in prompt.changes.settings]
    # Each step for the analyser; then the first row of each combination's series.
    assert asked == [0, 30, *[0] * 6] * by_hand
    assert [point.reference for point in run.points] == pytest.approx([30] * 6, abs=0.3)
    assert_true_values(run, place.simulation, share_of_u=0.75)


def test_repeats_replace_both_stored_repeatabilities(lab):
    point = lab.simulate(items=["propagation_delay"], repeats=3).points[-1]
    repeated = {line.name for line in point.budget if line.dof == 2}
    assert repeated == {"standard_repeatability", "repeatability"}


def test_the_simulated_cable_disperses_as_a_typical_one_does():
    cable, hz = Cable.sound(100, 0.62), np.linspace(1e3, 10e6, 400)
    turns = -np.unwrap(np.angle(cable.s(hz)[:, 4, 0])) / (2 * np.pi)
    group_ns = (turns[-1] - turns[-2]) / (hz[-1] - hz[-2]) * 1e9
    assert group_ns == pytest.approx(100 / 0.62 / 0.299792458, abs=0.01)
    assert turns[-1] / 10e6 * 1e9 - group_ns == pytest.approx(5.7, abs=0.02)


def test_the_simulators_coupling_is_that_of_its_capacitors():
    s = Simulator(np.full(6, 8e-12)).s(np.array([1e6]))[0]
    assert abs(s[5, 0]) == pytest.approx(2 * np.pi * 1e6 * 2e-12 * 50, rel=0.01)


def test_the_imperfect_bench_of_the_coverage_test_uses_much_of_u(lab):
    job = {"items": ["propagation_delay", "return_loss"], "options": MAIN}
    outcomes = [lab.simulate(seed=seed, imperfect=True, **job) for seed in (0, 1)]
    assert max(abs(o.miss(point)) / point.U for o in outcomes for point in o.points) > 0.6
