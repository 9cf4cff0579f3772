"""A process killed at any moment resumes to a complete result, with no reading lost."""

import json
import multiprocessing
import os
import random
import signal
import sys

import pytest

from benches import SMALL_AMN, Scripted, Workplace, assert_true_values
from calbench._execute.session import Session
from calbench._run.events import Observed
from calbench._services.sessions import execute

pytestmark = [
    pytest.mark.skipif(sys.platform == "win32", reason="it forks, to kill at a chosen call"),
    pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning"),
]
JOBS = {
    "amn": {"options": SMALL_AMN},
    "aan": {"options": {"pairs": ["1-2"], "frequencies_mhz": [0.15, 30]}},
    "cable_analyzer": {"items": ["loop_resistance", "propagation_delay", "length"]},
}
# Each kind of step that a run has, by the function that is under way.
MOMENTS = [
    "check",
    "_confirm",
    "_connect",
    "configure",
    "acquire",
    "read",
    "store_typed",
    "write",
    "all",
]


def run_until_killed(lab, job, moment, rng, log):
    """In the child: note each reading once it is acknowledged, and die within some `moment`."""
    record = Session.record

    def acknowledged(session, *events, **files):
        record(session, *events, **files)
        stored = [[e.reading, e.real, e.text] for e in events if isinstance(e, Observed)]
        os.write(log, "".join(json.dumps(each) + "\n" for each in stored).encode())

    Session.record = acknowledged
    once = moment in ("check", "_confirm", "store_typed", "all")
    occurrences, calls = 1 if once else rng.randint(1, 2 if moment == "configure" else 4), None

    def watch(frame, event, _):
        nonlocal occurrences, calls
        if calls is not None:
            calls -= 1
            if calls < 0:
                os.kill(os.getpid(), signal.SIGKILL)
        elif (
            event == "call"
            and frame.f_code.co_name == moment
            and "calbench" in frame.f_globals["__name__"]
        ):
            occurrences -= 1
            calls = None if occurrences else int(10 ** rng.uniform(0, 3.3))

    with lab.begin(**job) as held:
        sys.setprofile(watch)
        execute(held, Scripted())


def kill_and_resume(folder, seed):
    plugin, moment = list(JOBS)[seed // len(MOMENTS) % len(JOBS)], MOMENTS[seed % len(MOMENTS)]
    lab = Workplace(folder / "lab", plugin)
    with (folder / "acknowledged").open("wb") as log:
        child = multiprocessing.get_context("fork").Process(
            target=run_until_killed,
            args=(lab, JOBS[plugin], moment, random.Random(seed), log.fileno()),
        )
        child.start()
        child.join()
    assert child.exitcode == -signal.SIGKILL

    [listed] = lab.runs()
    assert listed.state in ("interrupted", "complete")
    run = lab.resume(listed.id)
    for line in (folder / "acknowledged").read_text().splitlines():
        id, values, text = json.loads(line)
        assert (list(run.observed[id].event.real), run.observed[id].event.text) == (values, text)
    assert len(run.all(Observed)) == len(run.observed), "a reading was taken twice"
    assert_true_values(run, lab.simulation, share_of_u=2 if plugin == "cable_analyzer" else 0.5)


@pytest.mark.parametrize("seed", range(len(MOMENTS)))
def test_a_kill_at_each_kind_of_step(tmp_path, seed):
    kill_and_resume(tmp_path, seed)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(len(MOMENTS), len(MOMENTS) + 200))
def test_two_hundred_kills(tmp_path, seed):
    kill_and_resume(tmp_path, seed)
