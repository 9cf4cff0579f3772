"""What a skip costs: the results that it voids, and the steps that it makes useless.

Both follow from the points' inputs alone, so no device type has to declare them.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property

from calbench._plan.plan import Plan
from calbench._plan.series import Series, Where
from calbench._plan.steps import Step
from calbench._run.events import Skipped
from calbench._run.run import Run
from calbench._run.skips import name_some
from calbench._text import Text

_MOST_NAMED = 12
_LOST = Text("These results will be lost: {results}.", "将得不到以下结果：{results}。")
_ALL = Text("{name} (every point)", "{name}（全部校准点）")
_SOME = Text("{name} ({lost} of {total} points)", "{name}（{total} 个点中的 {lost} 个）")
_DROPPED = Text(
    "These steps could then give no result, and are left out too: {steps}.",
    "以下步骤因此无法得出结果，将一并跳过：{steps}。",
)


class Skips:
    """Works out the events of a skip. It stores nothing."""

    def __init__(self, plan: Plan, run: Run) -> None:
        self._plan, self._run = plan, run

    def skip(self, steps: Sequence[Step], reason: str) -> list[Skipped]:
        """Skip what these steps lack, and drop the steps that are useless without that."""
        chosen = self._leave_out(steps, reason)
        return chosen + self.drop_useless(chosen) if chosen else []

    def drop_useless(self, chosen: Sequence[Skipped] = ()) -> list[Skipped]:
        """Drop each step whose remaining readings serve only points that are lost."""
        standing = {id: entry.event for id, entry in self._run.skipped.items()}
        skipped = standing | {id: event for event in chosen for id in event.readings}
        causes = {id: event for id, event in skipped.items() if not event.follows}
        useless: dict[Step, tuple[str, ...]] = {}
        for step in self._plan.steps if causes else ():
            lacking = [id for id in self._lacking(step) if id not in skipped]
            if follows := self._voided_by(lacking, causes):
                useless[step] = follows
        dropped = []
        for step, follows in useless.items():
            reason = "; ".join(dict.fromkeys(causes[id].reason for id in follows))
            readings = self._unsettled(step, useless, skipped)
            dropped.append(Skipped(step.setup.name, step.setup.clause, readings, reason, follows))
        return dropped

    def restore(self, readings: Sequence[str]) -> list[str]:
        """The skipped readings that come back when these are redone.

        A dropped step brings back the step that it followed, and that brings back all it dropped.
        """
        skipped = {id: entry.event for id, entry in self._run.skipped.items()}
        causes = {cause for id in readings if id in skipped for cause in skipped[id].follows}
        wanted = {*readings, *(id for c in causes & skipped.keys() for id in skipped[c].readings)}
        events = (e for id, e in skipped.items() if id in wanted or wanted.intersection(e.follows))
        return list(dict.fromkeys(id for e in events for id in e.readings if id in skipped))

    def describe_cost(self, steps: Sequence[Step]) -> Text | None:
        """What skipping these steps would cost; None if it costs no result."""
        events = self.skip(steps, "")
        missing = {id for event in events for id in event.readings}
        if not (results := list(self._name_lost_results(missing))):
            return None
        sentences = [_LOST.format(results=Text.join(results))]
        if dropped := [event.name for event in events if event.follows]:
            sentences.append(_DROPPED.format(steps=name_some(dropped, _MOST_NAMED)))
        return Text.join(sentences, " ", "")

    def _name_lost_results(self, missing: set[str]) -> Iterator[Text]:
        total, lost = Counter[str](), Counter[str]()
        for (id, inputs), count in self._points.items():
            total[id] += count
            if not inputs.isdisjoint(missing) and self._run.skipped.keys().isdisjoint(inputs):
                lost[id] += count
        for id, measurand in self._run.snapshot.measurands.items():
            if lost[id]:
                words = _ALL if lost[id] == total[id] else _SOME
                yield words.format(name=measurand.name, lost=lost[id], total=total[id])

    def _leave_out(self, steps: Sequence[Step], reason: str) -> list[Skipped]:
        return [
            Skipped(step.setup.name, step.setup.clause, readings, reason)
            for step in steps
            if (readings := self._unsettled(step, steps, ()))
        ]

    def _unsettled(
        self, step: Step, going: Collection[Step], gone: Collection[str]
    ) -> tuple[str, ...]:
        """What a step lacks, with its calibration's reference if no step that stays needs it."""
        lacking, calibration = self._lacking(step), step.setup.calibration
        reference = calibration.reference if calibration else None
        if reference and not self._run.settled(reference.id):
            sharing = (s for s in self._plan.steps if s.setup.calibration == calibration)
            if all(s in going or all(id in gone for id in self._lacking(s)) for s in sharing):
                lacking.append(reference.id)
        return tuple(lacking)

    def _lacking(self, step: Step) -> list[str]:
        return [r.id for r in step.setup.readings if not self._run.settled(r.id)]

    def _voided_by(self, readings: Sequence[str], skipped: Collection[str]) -> tuple[str, ...]:
        """The skipped readings that void every point of these; none if one is still of use."""
        causes: set[str] = set()
        for id in readings:
            gaps = [{each for each in inputs if each in skipped} for inputs in self._uses[id]]
            if not (gaps and all(gaps)):  # a reading that no point uses is wanted for the record
                return ()
            causes.update(*gaps)
        return tuple(sorted(causes))

    @cached_property
    def _points(self) -> Counter[tuple[str, frozenset[str]]]:
        """How many points of each measurand rest on each set of readings."""
        found: dict[str, list[tuple[Where, frozenset[str]]]] = {}

        def trace(measurand: str) -> list[tuple[Where, frozenset[str]]]:
            if measurand not in found:
                own = (s for s in self._plan.series if s.measurand.id == measurand)
                found[measurand] = [point for series in own for point in trace_series(series)]
            return found[measurand]

        def trace_series(series: Series) -> Iterator[tuple[Where, frozenset[str]]]:
            others = [_index(trace(measurand.id)) for measurand in series.results.values()]
            for number, where in enumerate(series.where):
                inputs = {reading.id for reading in series.behind(number)}
                for by_keys in others:
                    for keys, points in by_keys.items():
                        inputs |= points.get(tuple(map(where.get, keys)), frozenset())
                yield where, frozenset(inputs)

        return Counter(
            (id, inputs) for id in self._run.snapshot.measurands for _, inputs in trace(id)
        )

    @cached_property
    def _uses(self) -> dict[str, set[frozenset[str]]]:
        """For each reading, the readings of each point that it enters."""
        uses = defaultdict(set)
        for _, inputs in self._points:
            for id in inputs:
                uses[id].add(inputs)
        return uses


def _index(
    points: Sequence[tuple[Where, frozenset[str]]],
) -> dict[tuple[str, ...], dict[tuple[object, ...], frozenset[str]]]:
    """Points' readings by the names of their keys, then by the keys' values."""
    index: dict[tuple[str, ...], dict[tuple[object, ...], frozenset[str]]] = defaultdict(dict)
    for where, inputs in points:
        index[tuple(where)][tuple(where.values())] = inputs
    return index
