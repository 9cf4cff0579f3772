"""What a lab can achieve: its best U by range, beside the CMC that it declares."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from calbench._declare.measurands import Key
from calbench._declare.standards import look_up
from calbench._lab.settings import Method, Policy
from calbench._report.model import RunReport
from calbench._run.results import Point
from calbench._run.snapshot import MeasurandEntry
from calbench._text import Text


class Cmc(NamedTuple):
    """A declared CMC, in the measurand's unit and in percent of the value. The larger holds."""

    absolute: float | None
    percent: float | None

    def is_below(self, point: Point) -> bool:
        """Whether it claims less than this point's U."""
        floor = max(self.absolute or 0, (self.percent or 0) / 100 * abs(point.value or 0))
        return self != (None, None) and (point.U or 0) > floor * (1 + 1e-9)


@dataclass(frozen=True)
class Range:
    """Part of a measurand's range, with one CMC."""

    cmc: Cmc
    points: Sequence[Point]

    @property
    def unmet(self) -> list[Point]:
        """The points whose U exceeds the CMC. The device is healthy, so the lab is the cause."""
        return [point for point in self.points if self.cmc.is_below(point)]


@dataclass(frozen=True, kw_only=True)
class Capability:
    """One device type's budgets, from a simulated device on the lab's own standards.

    models:   each measurand's model in words, by id.
    job:      where the points and the device's options come from.
    cautions: the items that could not be evaluated, and the standards' shortfalls.
    """

    run: RunReport
    method: Method
    policy: Policy
    models: Mapping[str, Text]
    job: Text
    cautions: Sequence[Text]

    @property
    def measurands(self) -> list[MeasurandEntry]:
        """Those that a certificate states, and that the job has points of."""
        measured = {point.measurand for point in self.run.points}
        return [m for m in self.run.measurands.values() if m.certified and m.id in measured]

    def list_points(self, measurand: MeasurandEntry) -> list[Point]:
        """Its points that have a U, in the order of its axis, or else of their values."""
        points = [p for p in self.run.points if p.measurand == measurand.id and p.U is not None]
        axis = _find_axis(measurand, points)
        return sorted(
            points, key=lambda point: float(point.where[axis.id] if axis else point.value or 0)
        )

    def list_ranges(self, measurand: MeasurandEntry) -> list[Range]:
        """A range ends where the CMC changes, and at each decade of a logarithmic axis."""
        points = self.list_points(measurand)
        axis = _find_axis(measurand, points)
        ranges: dict[tuple[Cmc, int], list[Point]] = {}
        for point in points:
            along = float(point.where[axis.id]) if axis and axis.logarithmic else 0
            decade = math.ceil(math.log10(along) - 1e-9) if along > 0 else 0
            ranges.setdefault((self._look_up_cmc(point), decade), []).append(point)
        return [Range(cmc, own) for (cmc, _), own in ranges.items()]

    def choose_points(self, measurand: MeasurandEntry) -> list[Point]:
        """The two ends of the range; and the smallest and the largest U, if they lie elsewhere."""
        points = self.list_points(measurand)
        chosen = [*points[:1], *points[1:][-1:]]
        for extreme in (min, max) if points else ():
            point = extreme(points, key=lambda each: each.U or 0)
            if not any(math.isclose(point.U or 0, p.U or 0, rel_tol=0.02) for p in chosen):
                chosen.append(point)
        return sorted(chosen, key=points.index)

    def _look_up_cmc(self, point: Point) -> Cmc:
        at = defaultdict(lambda: math.nan, list_numeric_keys(point), level=abs(point.value or 0))
        stated = (table.get(point.measurand) for table in (self.method.cmc, self.method.cmc_pct))
        found = (float(look_up(bands, at)) if bands else math.nan for bands in stated)
        return Cmc(*(None if math.isnan(each) else each for each in found))


def list_numeric_keys(point: Point) -> dict[str, float]:
    return {key: at for key, at in point.where.items() if not isinstance(at, str)}


def _find_axis(measurand: MeasurandEntry, points: Sequence[Point]) -> Key | None:
    """The logarithmic key, or else the first that is a number at every point."""
    numeric = [k for k in measurand.keys if all(k.id in list_numeric_keys(p) for p in points)]
    return max(numeric, key=lambda key: key.logarithmic, default=None)
