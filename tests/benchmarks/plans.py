"""What the example jobs cost at the bench: connections, and points that the analyser sweeps."""

from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from comparison import Comparison

from benches import Workplace
from calbench import Sweep
from calbench._execute.prompts import Unattended
from calbench._services.sessions import execute
from calbench_instruments._drivers.analyser import Analyser


def points_needed(plan):
    """Each sweep's own, and for each calibration standard those of the sweeps that rest on it."""
    sweeps = [
        (step.setup.calibration, reading)
        for step in plan.steps
        for reading in step.setup.readings
        if isinstance(reading, Sweep)
    ]
    calibrating = sum(
        len(
            {at for calibration, sweep in sweeps if calibration == step.acquires for at in sweep.at}
        )
        for step in plan.walk
        if step.acquires
    )
    return calibrating + sum(len(sweep.at) for _, sweep in sweeps)


def points_swept(held):
    """All of them, and those that only check a calibration. The simulated analysers count them."""
    check_calibration, checking = Analyser.check_calibration, []

    def so_far():
        return sum(analyser.points_swept for analyser in held.simulation.instruments.values())

    def counted(*arguments):
        before = so_far()
        check_calibration(*arguments)
        checking.append(so_far() - before)

    with patch.object(Analyser, "check_calibration", counted):
        execute(held, Unattended())
    return so_far(), sum(checking)


def compare():
    for id, most in {"amn": 1, "aan": 1, "cable_analyzer": 2 / 3}.items():
        with TemporaryDirectory() as scratch, Workplace(Path(scratch), id).begin() as held:
            ours, theirs = held.plan.connections, held.plan.connections_unshared
            yield Comparison(f"Connections, `{id}`", ours, "clauses in order", theirs, "", most)
            if id != "cable_analyzer":
                (swept, checking), needed = points_swept(held), points_needed(held.plan)
                yield Comparison(f"Points swept, `{id}`", swept, "points needed", needed, "", 1.1)
                yield Comparison("Of those, to check a thru", checking, "points needed", needed, "")
