"""JJF 1494-202X: whole runs on the simulated bench."""

from dataclasses import replace
from itertools import combinations, permutations

import pytest

from calbench import Points, Setup

PAIRS = ("1-2", "3-6", "4-5", "7-8")
CABLES = [f"cable-{metres}m" for metres in (20, 40, 60, 80, 100, 150)]
AUXILIARY = ["aux-1", "aux-2", "aux-3"]
COMBINATIONS = list(map("/".join, combinations(PAIRS, 2)))
LIMITED_MHZ = (100, 250, 600, 1000)
# On aux-2 each leak shows at two frequencies, and is hidden at the other two.
FEW_ARTEFACTS = {
    "deviation_reason": "A quick test, with fewer artefacts than clause 6.2 demands",
    "standards": {
        "next_cables": ["aux-2"],
        "acr_f_artefacts": ["aux-2"],
        "return_loss_cables": ["aux-3"],
    },
}


@pytest.fixture
def lab(example_lab):
    return example_lab("cable_analyzer")


def places(points, key):
    return list(dict.fromkeys(point.where[key] for point in points))


def under(clauses, *case):
    return pytest.param(*case, marks=pytest.mark.clause(*clauses.split()), id=clauses)


@pytest.mark.parametrize(
    ("item", "method", "key", "expected"),
    [
        under("7.3.1.4", "loop_resistance", "main", "pair", PAIRS),
        under("7.4.6", "propagation_delay", "remote", "artefact", CABLES),
        under("7.5.6", "insertion_loss", "remote", "pair", PAIRS),
        under("7.6.1.3", "next", "main", "setting_db", [20, 30, 40, 50, 60, 70]),
        under("7.6.1.4", "next", "main", "pairs", COMBINATIONS),
        under("7.6.2.7", "next", "remote", "artefact", AUXILIARY),
        under("7.6.2.8", "next", "remote", "pairs", COMBINATIONS),
        under("7.7.8", "acr_f", "remote", "artefact", ["acrf-25pF", "acrf-8pF", "aux-2", "aux-3"]),
        under("7.7.9", "acr_f", "remote", "pairs", list(map("/".join, permutations(PAIRS, 2)))),
        under("7.8.3", "length", "remote", "artefact", CABLES),
        under("7.9.1.4", "return_loss", "main", "artefact", [f"rl-{n}dB" for n in (8, 14, 20, 26)]),
        under("7.9.1.5", "return_loss", "main", "pair", PAIRS),
        under("7.9.2.5", "return_loss", "remote", "artefact", AUXILIARY),
        under("7.9.2.6", "return_loss", "remote", "pair", PAIRS),
    ],
)
def test_every_pair_combination_and_cable_has_its_points(lab, item, method, key, expected):
    outcome = lab.evaluate({}, items=[item], options={"method": method})
    assert places(outcome.points, key) == list(expected)


@pytest.mark.parametrize(
    ("item", "method"),
    [
        under("7.3.1", "loop_resistance", "main"),
        under("7.3.2", "loop_resistance", "remote"),
        under("7.4 7.4.5", "propagation_delay", "remote"),
        under("7.5 7.5.3 7.5.5", "insertion_loss", "remote"),
        under("7.6.1", "next", "main"),
        under("7.6.2", "next", "remote"),
        under("7.7 7.7.2 7.7.7", "acr_f", "remote"),
        under("7.8", "length", "remote"),
        under("7.9.1 7.9.1.7", "return_loss", "main"),
        under("7.9.2 7.9.2.4 7.9.2.8", "return_loss", "remote"),
    ],
)
def test_the_clauses_set_ups_give_the_devices_true_error(lab, item, method):
    options = {"method": method, "frequencies_mhz": [250], "attenuations_db": [40]}
    outcome = lab.simulate(items=[item], options=options, **FEW_ARTEFACTS)
    assert outcome.points
    assert not wrong(outcome)


@pytest.mark.clause("7.6.2.7")
def test_the_thrus_that_are_not_repeated_are_declared(lab):
    [measurand] = next(item for item in lab.device_type.items if item.id == "next").measurands
    assert "7.6.2.7 repeats for each further cable are left out" in measurand.note.en
    points = lab.evaluate({}, items=["next"]).select("next", pairs="1-2/3-6")
    thrus = {id for point in points for id in point.readings if id.endswith("reference")}
    assert thrus == {"1-2_3-6.next-reference"}


@pytest.mark.clause("7.4.2", "7.4.3")
def test_the_delay_of_the_longest_cable_is_recovered(lab):
    outcome = lab.simulate(seed=1, items=["propagation_delay"])
    # 149.86 m at 68.7 % of the speed of light. The jumper's 0.19 ns is corrected.
    longest = outcome.point("propagation_delay", artefact="cable-150m")
    assert longest.reference == pytest.approx(727.62, abs=0.1)


@pytest.mark.clause("6.2.3", "7.9.1.2", "7.9.1.3")
def test_the_loads_have_their_recommended_return_losses(lab):
    options = {"method": "main", "frequencies_mhz": [10]}
    loads = lab.simulate(items=["return_loss"], options=options).select("return_loss", pair="3-6")
    assert [point.reference for point in loads] == pytest.approx([8, 14, 20.1, 26.5], abs=0.15)


def at(measurand, pairs, *artefacts_and_mhz):
    return {(measurand, pairs, id, mhz * 1e6) for id, listed in artefacts_and_mhz for mhz in listed}


FAULTY = {
    # 5 % of R passes 1 % + 1 Ω at 25 Ω.
    "current_source": {("loop_resistance", "4-5", ohms) for ohms in (50, 100, 540)},
    # 8 % passes 4 % of the reading + 5 ns at 136 ns, and 4 % + 1 m at 27 m.
    "fast_clock": {(m, cable) for m in ("propagation_delay", "length") for cable in CABLES[1:]},
    # It loses 1.0, 3.9 and 7.0 dB at 250, 600 and 1000 MHz. In ACR-F the loss cancels.
    "slow_receiver": at("insertion_loss", "7-8", ("cable-100m", (600, 1000))),
    # The leak shows where the cable's own crosstalk is weaker than it.
    "near_end_leak": at("next", "3-6/4-5", ("aux-2", (100, 250)), ("aux-3", LIMITED_MHZ)),
    "far_end_leak": at("acr_f", "1-2/3-6", ("aux-2", (100, 250)), ("aux-3", LIMITED_MHZ)),
    # 0.045 added to |Γ| is 2.4 dB at a return loss of 17 dB.
    "unbalanced_bridge": at("return_loss", "1-2", ("aux-3", LIMITED_MHZ)),
}


def flagged(outcome):
    return {(p.measurand, *p.where.values()) for p in outcome.points if p.within_limits is False}


@pytest.mark.parametrize("fault", FAULTY)
@pytest.mark.parametrize(
    "job",
    [pytest.param(FEW_ARTEFACTS, id="few"), pytest.param({}, marks=pytest.mark.long, id="all")],
)
def test_a_faulty_device_is_flagged_at_the_faulty_points_and_no_others(lab, fault, job):
    assert lab.device_type.faults.keys() == FAULTY.keys()
    outcome = lab.simulate(fault=fault, options={"frequencies_mhz": LIMITED_MHZ}, **job)
    measured = {(p.measurand, *p.where.values()) for p in outcome.points}
    assert flagged(outcome) == (FAULTY[fault] & measured if job else FAULTY[fault]) != set()
    assert not [point for point in outcome.points if point.questioned and point.within_limits]
    for point in (point for point in outcome.points if point.within_limits is not None):
        assert point.within_limits == (
            abs(outcome.truth(point)) <= point.limits[1] - point.reference
        )
    assert max(abs(outcome.miss(point)) / point.U for point in outcome.points) < 1


def test_the_main_unit_alone_shows_its_faults_too(lab):
    options = {"method": "main", "frequencies_mhz": [250], "attenuations_db": [40, 50]}
    leaky = lab.simulate(fault="near_end_leak", items=["next"], options=options)
    assert flagged(leaky) == {("next", "3-6/4-5", "cable-attenuator", 50, 250e6)}
    bridge = lab.simulate(fault="unbalanced_bridge", items=["return_loss"], options=options)
    assert flagged(bridge) == at("return_loss", "1-2", ("rl-20dB", [250]), ("rl-26dB", [250]))


def altered(lab, item_id, change):
    """The device type with one item, whose declarations pass through `change`."""
    own = next(item for item in lab.device_type.items if item.id == item_id)
    changed = replace(own, procedure=lambda job: change(list(own.procedure(job))))
    items = [
        changed if i is own else replace(i, optional=not i.always) for i in lab.device_type.items
    ]
    return replace(lab.device_type, items=items)


def wrong(outcome):
    return [point for point in outcome.points if not abs(outcome.miss(point)) <= (point.U or 0)]


@pytest.mark.clause("7.7.3", "7.7.5")
def test_the_disturbing_pairs_loss_in_acr_f_would_be_caught(lab, example_lab):
    def change(declared):
        sweeps = {r.id: r for each in declared if isinstance(each, Setup) for r in each.readings}
        for each in declared:
            if isinstance(each, Points):
                loss = sweeps[f"{each.where['artefact']}.{each.where['pairs'][:3]}.loss"]
                each = replace(each, inputs=each.inputs | {"through": loss})
            yield each

    mistaken = example_lab(altered(lab, "acr_f", change))
    outcome = mistaken.simulate(options={"frequencies_mhz": [1000]}, **FEW_ARTEFACTS)
    assert len(places(wrong(outcome), "pairs")) == 12


@pytest.mark.parametrize(
    "item",
    [under("7.5.2", "insertion_loss"), under("7.6.2.2", "next"), under("7.9.2.2", "return_loss")],
)
def test_the_coaxial_calibration_alone_leaves_the_baluns_in_the_result(lab, example_lab, item):
    def change(declared):
        for each in declared:
            if isinstance(each, Setup) and each.calibration:
                each = replace(each, calibration=each.calibration.after)
            elif isinstance(each, Points) and "base" in each.inputs:
                each = replace(each, inputs=each.inputs | {"base": 1})
            yield each

    outcome = example_lab(altered(lab, item, change)).simulate()
    assert len(wrong(outcome)) > 0.8 * len(outcome.points)
