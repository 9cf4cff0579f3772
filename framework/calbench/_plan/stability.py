"""Place uncalibrated steps among calibrated ones, within each artefact's time of stability.

The calibrated steps are fixed in their order, and the others float. A floating step is visited as
late and as seldom as possible. It is visited more than once if its readings are compared with
fixed steps that lie too far apart in time.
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
    bundles = _make_bundles(fixed, floating, comparisons)
    if all(math.isinf(bundle.stable_for_s) for bundle in bundles):
        return [*fixed, *floating]
    # A visit may take readings before those that they are compared with. Other visits can then
    # stretch the gap too far. In that case, postpone those readings and schedule again.
    while True:
        visits = _Scheduler(fixed, bundles).schedule()
        steps, starts, ends = _make_timeline(fixed, visits)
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


def _make_bundles(
    fixed: Sequence[Step], floating: Sequence[Step], comparisons: Iterable[Comparison]
) -> list[_Bundle]:
    places = {r.id: place for place, step in enumerate(fixed) for r in step.setup.readings}
    partners_of: dict[str, list[tuple[int, float]]] = {}
    for comparison in comparisons:
        if comparison.through and (stable_for_s := comparison.through.stable_for_s):
            partners = [(places[id], stable_for_s) for id in comparison.readings if id in places]
            for id in comparison.readings:
                partners_of.setdefault(id, []).extend(partners)
    bundles: dict[tuple[Step, int, int, float], _Bundle] = {}
    for step in floating:
        for reading in step.setup.readings:
            at, spans = zip(*(partners_of.get(reading.id) or [(-1, math.inf)]), strict=True)
            key = step, min(at), max(at), min(spans)
            bundles.setdefault(key, _Bundle(*key, [])).readings.append(reading)
    return list(bundles.values())


class _Scheduler:
    """Goes through the fixed steps, and visits a floating step whenever it cannot wait longer."""

    def __init__(self, fixed: Sequence[Step], bundles: list[_Bundle]) -> None:
        self._fixed, self._waiting = fixed, list(bundles)
        # A connection is counted even where the wiring stays, since a visit may come between.
        self._spans_s = [length + CONNECTION_S for length in lengths(fixed)]
        self._ends_s = list(accumulate(self._spans_s))
        self._began_s: dict[int, float] = {}

    def schedule(self) -> list[tuple[int, list[_Bundle]]]:
        """Each visit: the place of the fixed step that follows it, and the readings it takes."""
        visits, clock_s = [], 0.0
        for place in range(len(self._fixed) + 1):
            while self._waiting and (step := self._find_urgent(place, clock_s)):
                taken = self._list_ready(step, place)
                self._waiting = [bundle for bundle in self._waiting if bundle not in taken]
                visits.append((place, taken))
                clock_s += _visit_s(taken)
            if place < len(self._fixed):
                clock_s += self._spans_s[place]
                self._began_s[place] = clock_s - _own_s(self._fixed[place])
        return visits

    def _deadline_s(self, bundle: _Bundle) -> float:
        return self._began_s.get(bundle.first, math.inf) + bundle.stable_for_s

    def _list_ready(self, step: Step, place: int) -> list[_Bundle]:
        """The step's readings that a visit before this place can take."""
        now_s = self._ends_s[place - 1] if place else 0.0
        return [
            b
            for b in self._waiting
            if b.step is step
            and (
                b.first < place
                or (b.not_before <= place and self._ends_s[b.last] - now_s <= b.stable_for_s)
            )
        ]

    def _find_urgent(self, place: int, clock_s: float) -> Step | None:
        """The step to visit now, if waiting until after this place would miss a deadline."""
        due: dict[Step, float] = {}
        for bundle in sorted(self._waiting, key=self._deadline_s):
            due.setdefault(bundle.step, self._deadline_s(bundle))
        first = next(iter(due))
        if place == len(self._fixed):
            return first
        clock_s += self._spans_s[place]
        for step, deadline_s in due.items():
            clock_s += _visit_s(self._list_ready(step, place + 1))
            if clock_s > deadline_s:
                return first
        return None


def _own_s(step: Step) -> float:
    return next(costs([step]))[2]


def _visit_s(bundles: list[_Bundle]) -> float:
    if not bundles:
        return 0.0
    empty = Step(replace(bundles[0].step.setup, readings=()), ())
    return _own_s(empty) + sum(reading_s(r) for bundle in bundles for r in bundle.readings)


def _make_timeline(
    fixed: Sequence[Step], visits: list[tuple[int, list[_Bundle]]]
) -> tuple[list[Step], list[float], list[float]]:
    """The steps in order, when each visit starts, and when each fixed step ends."""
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
