"""The planner, on made-up benches."""

from collections import Counter

from hypothesis import given
from hypothesis import strategies as st

from calbench import Calibration, Number, Part, Setup, Text
from calbench._plan.changes import successive
from calbench._plan.ordering import arrange
from calbench._plan.stability import Comparison
from calbench._plan.steps import Step, connections, costs, with_calibrations

T = Text.same
HOUR_S = 3600
METER, DEVICE = Part("meter", T("meter"), ["1"], role="meter"), Part("device", T("device"), ["1"])
ARTEFACTS = [Part(f"artefact-{n}", T("artefact"), ["1"], stable_for_s=HOUR_S) for n in range(3)]


def calibration(id, after=None):
    steps = {
        kind: Setup(
            T(kind), clause="", wires=[(METER["1"], Part(f"{id} {kind}", T(kind), ["1"])["1"])]
        )
        for kind in ("zero", "span")
    }
    return Calibration(id, T(id), role="meter", method="", steps=steps, after=after)


BASE = calibration("base")
CALIBRATIONS = [calibration(f"range-{n}", BASE) for n in range(8)]


def job(comparisons, duration_s=0):
    """For each (calibration, artefact, values): the meter measures it, and then the device does."""
    steps, compared = [], []
    for n, (c, a, values) in enumerate(comparisons):
        artefact, standard = ARTEFACTS[a], Number(f"standard-{n}", T(""), "", role="meter")
        shown = [Number(f"shown-{n}-{v}", T(""), "") for v in range(values)]
        steps += [
            Setup(
                T("meter"),
                clause="",
                wires=[(METER["1"], artefact["1"])],
                readings=[standard],
                calibration=CALIBRATIONS[c],
                duration_s=duration_s,
            ),
            Setup(T("device"), clause="", wires=[(artefact["1"], DEVICE["1"])], readings=shown),
        ]
        compared.append(Comparison(frozenset(r.id for r in (standard, *shown)), artefact))
    return [Step(setup, (f"item-{n // 4}",)) for n, setup in enumerate(steps)], compared


jobs = st.builds(
    job,
    st.lists(
        st.tuples(st.integers(0, 7), st.integers(0, 2), st.integers(1, 12)), min_size=1, max_size=30
    ),
    st.sampled_from([0, 200, 600, 1500]),
)


def readings(steps):
    return Counter(reading.id for step in steps for reading in step.setup.readings)


def visits(steps):
    return [step for step in steps if not step.setup.calibration]


@given(jobs)
def test_every_reading_is_taken_once_in_the_set_up_that_was_declared(job):
    declared, comparisons = job
    steps = arrange(declared, comparisons)
    assert readings(steps) == readings(declared)

    def states(steps):
        return {
            r.id: (s.setup.wiring, s.setup.calibration) for s in steps for r in s.setup.readings
        }

    assert states(steps) == states(declared)


@given(jobs)
def test_each_calibration_is_made_once_and_no_connection_repeats_under_it(job):
    walk = list(with_calibrations(arrange(*job)))
    assert walk[0].acquires is BASE
    assert set(Counter(step.acquires.id for step in walk if step.acquires).values()) == {2}
    held = None
    seen = Counter()
    for step in walk:
        held = step.acquires or held
        if step.setup.calibration:
            assert step.setup.calibration is held
            seen[held.id, step.setup.wiring] += 1
    assert set(seen.values()) == {1}


@given(jobs)
def test_no_comparison_outlasts_the_artefacts_hour(job):
    declared, comparisons = job
    spans, clock = {}, 0
    for step, _, seconds in costs(with_calibrations(arrange(declared, comparisons))):
        spans |= dict.fromkeys(readings([step]), (clock, clock + seconds))
        clock += seconds
    for comparison in comparisons:
        starts, ends = zip(*(spans[id] for id in comparison.readings), strict=True)
        assert max(ends) - min(starts) <= HOUR_S


@given(jobs)
def test_the_plan_never_has_more_connections_than_the_clauses_in_order(job):
    declared, comparisons = job
    planned = connections(with_calibrations(arrange(declared, comparisons)))
    assert planned <= connections(with_calibrations(declared, shared=False))


def test_within_the_hour_one_visit_serves_every_item_and_comes_last():
    steps = arrange(*job([(0, 0, 2), (1, 0, 2), (0, 1, 2), (2, 0, 2)]))
    assert [len(step.setup.readings) for step in steps] == [1, 1, 1, 1, 6, 2]
    assert steps[4].items == ("item-0", "item-1")


def test_one_visit_in_the_middle_serves_an_hour_on_either_side():
    steps = arrange(*job([(c, 0, 1) for c in range(6)], duration_s=700))  # 85 minutes in all
    assert len(visits(steps)) == 1
    assert steps[-1].setup.calibration


def test_three_hours_of_measurements_need_a_second_visit():
    assert len(visits(arrange(*job([(c, 0, 1) for c in range(8)], duration_s=1000)))) == 2


def test_a_visit_leaves_alone_the_calibrated_wiring_that_it_does_not_touch():
    lead = Part("lead", T("lead"), ["in", "out"])
    held, artefact = (METER["1"], lead["in"]), ARTEFACTS[0]["1"]
    plugged, moved = (lead["out"], artefact), (artefact, DEVICE["1"])
    measured = Setup(T("meter"), clause="", wires=[held, plugged], calibration=BASE)
    ctx = Setup(T("device"), clause="", wires=[moved], readings=[Number("shown", T(""), "")])
    _, away, back = successive([measured, ctx, measured])
    assert (away.removed, away.added) == ((plugged,), (moved,))
    assert (back.removed, back.added) == ((moved,), (plugged,))
