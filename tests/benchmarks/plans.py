"""What the example jobs cost at the bench: connections, and points that the analyser sweeps."""

from pathlib import Path
from tempfile import TemporaryDirectory

from comparison import Comparison

from benches import Workplace
from calbench import Sweep
from calbench._execute.prompts import Unattended


def points_needed(plan):
    """Each sweep's own, and for each calibration standard those of the sweeps that rest on it.

    A thru counts twice: it is swept again to show that it is not noise.
    """
    sweeps = [
        (step.setup.calibration, reading)
        for step in plan.steps
        for reading in step.setup.readings
        if isinstance(reading, Sweep)
    ]
    calibrating = sum(
        (1 + (step.setup is step.acquires.steps.get("thru")))
        * len(
            {at for calibration, sweep in sweeps if calibration == step.acquires for at in sweep.at}
        )
        for step in plan.walk
        if step.acquires
    )
    return calibrating + sum(len(sweep.at) for _, sweep in sweeps)


def points_swept(held):
    """Counted inside the simulated analysers, as the real driver works them."""
    held.execute(Unattended())
    return sum(analyser.points_swept for analyser in held.simulation.instruments.values())


def compare():
    for id, most in {"amn": 1, "aan": 1, "cable_analyzer": 2 / 3}.items():
        with TemporaryDirectory() as scratch, Workplace(Path(scratch), id).begin() as held:
            ours, theirs = held.plan.connections, held.plan.connections_unshared
            yield Comparison(f"Connections, `{id}`", ours, "clauses in order", theirs, "", most)
            if id != "cable_analyzer":
                swept, needed = points_swept(held), points_needed(held.plan)
                yield Comparison(f"Points swept, `{id}`", swept, "points needed", needed, "", 1.1)
