"""A device's results over the years."""

import math
from dataclasses import dataclass

from calbench._run.results import Point
from calbench._run.run import Run
from calbench._services.lab import OpenLab
from calbench._store import queries
from calbench._store.index import folded


@dataclass(frozen=True)
class Result:
    """A point in one run.

    value: the point's value; for an indication, its error, since the standard may have changed.
    drift: this value minus the previous run's. An adjustment is not drift, so a run as left has
           none.
    """

    run: Run
    point: Point
    value: float
    drift: float | None

    @property
    def drift_over_U(self) -> float | None:
        """The size of the drift, divided by the rounded U that the customer was given."""
        U = float(self.point.reported.U or 0)
        return abs(self.drift) / U if self.drift is not None and U else None


@dataclass(frozen=True)
class History:
    """One device: its runs, and for each of its points the results; both oldest first."""

    runs: list[Run]
    points: list[list[Result]]


def find_history(
    lab: OpenLab, serial: str, *, simulated: bool = False, limit: int | None = None
) -> tuple[list[History], int]:
    """The latest `limit` complete runs of each device with this serial; and how many there are.

    A run that another has replaced is left out, and so are simulated ones unless asked for.
    """
    ids = queries.find_complete_runs(lab.journal, serial, simulated=simulated)
    devices: dict[tuple[object, ...], list[Run]] = {}
    for run in map(lab.journal.load, reversed(ids[:limit])):
        devices.setdefault((*identify_device(run), run.snapshot.simulated), []).append(run)
    return [_collect_results(own) for own in devices.values()], len(ids)


def identify_device(run: Run) -> tuple[str, ...]:
    """A key that is equal for runs of one device. Two makers may use the same serial."""
    job = run.snapshot.job
    return job.plugin, *map(folded, (job.device.manufacturer, job.device.model, job.device.serial))


def _collect_results(runs: list[Run]) -> History:
    # On one day, as found came before as left, in whichever order their files were imported.
    runs.sort(
        key=lambda run: (
            run.calibrated[1] if run.calibrated else run.entries[0].at.date(),
            run.snapshot.job.condition,
        )
    )
    points: dict[tuple[object, ...], list[Result]] = {}
    for run in runs:
        measurands, adjusted = run.snapshot.measurands, run.snapshot.job.condition == "as_left"
        for point in run.points:
            value = point.error if measurands[point.measurand].as_read else point.value
            if point.status != "measured" or point.bound or value is None:
                continue
            key = (point.measurand, point.unit, *sorted(point.where.items()))
            earlier = points.setdefault(key, [])
            drift = value - earlier[-1].value if earlier and not adjusted else None
            if drift is not None and point.unit == "°":
                drift = math.remainder(drift, 360)
            earlier.append(Result(run, point, value, drift))
    return History(runs, list(points.values()))
