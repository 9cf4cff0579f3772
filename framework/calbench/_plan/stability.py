"""Placing uncalibrated steps among calibrated ones, so that no artefact's stability runs out.

Such a step is taken as late and as seldom as it can be. It is split where its readings are
compared with others that lie too far apart for one ctx to serve them all.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

from calbench._declare.readings import Reading
from calbench._declare.setups import Part
from calbench._plan.steps import CONNECTION_S, Step, costs, lengths, reading_s


@dataclass(frozen=True)
class Comparison:
    """The readings behind one point; with `through`, those taken on that unstable part."""

    readings: frozenset[str]
    through: Part | None = None


@dataclass(eq=False)
class _Bundle:
    """Readings of one floating step that are compared with the fixed steps `first` to `last`."""

    step: Step
    first: int
    last: int
    stable_for_s: float
    readings: list[Reading]
    not_before: int = 0


def interleave(
    fixed: Sequence[Step], floating: Sequence[Step], comparisons: Iterable[Comparison]
) -> list[Step]:
    """All the steps: the fixed ones in their order, and the floating ones where they must go."""
    bundles = _bundles(fixed, floating, comparisons)
    if all(math.isinf(bundle.stable_for_s) for bundle in bundles):
        return [*fixed, *floating]
    # A ctx may take readings whose partners are still to come. Visits in between delay those,
    # so any reading found to be too early is held back, and the steps are placed again.
    while True:
        visits = _visits(fixed, bundles)
        steps, starts, ends = _timeline(fixed, visits)
        early = [
            (bundle, place)
            for number, (place, taken) in enumerate(visits)
            for bundle in taken
            if bundle.not_before <= place <= bundle.last
            and ends[bundle.last] - starts[number] > bundle.stable_for_s
        ]
        if not early:
            return steps
        for bundle, place in early:
            bundle.not_before = place + 1


def _bundles(
    fixed: Sequence[Step], floating: Sequence[Step], comparisons: Iterable[Comparison]
) -> list[_Bundle]:
    places = {r.id: place for place, step in enumerate(fixed) for r in step.setup.readings}
    bonds: dict[str, list[tuple[int, float]]] = {}
    for comparison in comparisons:
        if comparison.through and (stable_for_s := comparison.through.stable_for_s):
            partners = [(places[id], stable_for_s) for id in comparison.readings if id in places]
            for id in comparison.readings:
                bonds.setdefault(id, []).extend(partners)
    bundles: dict[tuple[Step, int, int, float], _Bundle] = {}
    for step in floating:
        for reading in step.setup.readings:
            at, spans = zip(*(bonds.get(reading.id) or [(-1, math.inf)]), strict=True)
            key = step, min(at), max(at), min(spans)
            bundles.setdefault(key, _Bundle(*key, [])).readings.append(reading)
    return list(bundles.values())


def _visits(fixed: Sequence[Step], bundles: list[_Bundle]) -> list[tuple[int, list[_Bundle]]]:
    """Each ctx to a floating step: before which fixed step, and the readings that it takes."""
    # A step's connection is counted even where its wiring stays, since a ctx may come between.
    spans = [s + CONNECTION_S for s in lengths(fixed)]
    ends = list(accumulate(spans))
    visits: list[tuple[int, list[_Bundle]]] = []
    began: dict[int, float] = {}
    waiting, clock = list(bundles), 0.0

    def deadline(bundle: _Bundle) -> float:
        return began.get(bundle.first, math.inf) + bundle.stable_for_s

    def offer(step: Step, place: int) -> list[_Bundle]:
        """What a ctx before this place can take."""
        now = ends[place - 1] if place else 0.0
        return [
            b
            for b in waiting
            if b.step is step
            and (
                b.first < place or (b.not_before <= place and ends[b.last] - now <= b.stable_for_s)
            )
        ]

    def pressing(place: int, at: float) -> Step | None:
        """The step to ctx now, if visits that begin at `at` would miss a deadline."""
        due: dict[Step, float] = {}
        for bundle in sorted(waiting, key=deadline):
            due.setdefault(bundle.step, deadline(bundle))
        for step, latest in due.items():
            at += _visit_s(offer(step, min(place + 1, len(fixed))))
            if at > latest:
                return next(iter(due))
        return None

    for place in range(len(fixed) + 1):
        last = place == len(fixed)
        while waiting:
            step = min(waiting, key=deadline).step if last else None
            if not (step := step or pressing(place, clock + spans[place])):
                break
            taken = offer(step, place)
            waiting = [bundle for bundle in waiting if bundle not in taken]
            visits.append((place, taken))
            clock += _visit_s(taken)
        if not last:
            began[place] = clock + spans[place] - _own_s(fixed[place])
            clock += spans[place]
    return visits


def _own_s(step: Step) -> float:
    return next(costs([step]))[2]


def _visit_s(bundles: list[_Bundle]) -> float:
    if not bundles:
        return 0.0
    empty = Step(replace(bundles[0].step.setup, readings=()), ())
    return _own_s(empty) + sum(reading_s(r) for bundle in bundles for r in bundle.readings)


def _timeline(
    fixed: Sequence[Step], visits: list[tuple[int, list[_Bundle]]]
) -> tuple[list[Step], list[float], list[float]]:
    """The steps in order, when each ctx starts, and when each fixed step ends."""
    placed: list[tuple[int, bool, Step]] = [(place, True, step) for place, step in enumerate(fixed)]
    for place, taken in visits:
        whole, ids = taken[0].step, {r.id for bundle in taken for r in bundle.readings}
        readings = [reading for reading in whole.setup.readings if reading.id in ids]
        placed.append((place, False, Step(replace(whole.setup, readings=readings), whole.items)))
    placed.sort(key=lambda entry: entry[:2])
    steps = [step for *_, step in placed]
    times = [0.0, *accumulate(lengths(steps))]
    starts = [times[n] for n, (_, is_fixed, _) in enumerate(placed) if not is_fixed]
    ends = [times[n + 1] for n, (_, is_fixed, _) in enumerate(placed) if is_fixed]
    return steps, starts, ends
