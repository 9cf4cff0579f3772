"""The manual's table of analysers and jobs, held to the drivers and the simulators."""

import re
from pathlib import Path

import pytest

from analyser_bench import connected
from benches import Workplace
from calbench import CalbenchError
from calbench._lab.folder import Lab
from calbench._plan.job_validation import plan_job

MANUAL = (Path(__file__).parents[2] / "docs" / "instruments.md").read_text(encoding="utf-8")
ROWS = re.findall(r"(?m)^\| ([^|]+) \| \d+ [kM]?Hz \| (yes|no) \| (yes|no) \| (yes|no) \|", MANUAL)
# Each job, with its column of the table.
JOBS = [
    (0, "amn", {"networks": ["50uH+5ohm"]}),
    (1, "amn", {"networks": ["50uH", "5uH+1ohm"]}),
    (1, "aan", {}),
    (2, "cable_analyzer", {}),
]


@pytest.fixture(scope="module")
def sweeps_by_column(tmp_path_factory):
    found = []
    for column, plugin, options in JOBS:
        lab = Workplace(tmp_path_factory.mktemp(plugin), plugin)
        plan = plan_job(lab.job(options=options), "job", Lab.open(lab.folder), lab.plugins)
        found.append((column, plan.sweeps))
    return found


def serves(model, sweeps):
    with connected(model) as bench:
        try:
            bench.driver.check(sweeps, [])
        except CalbenchError as error:
            return "no" if "needs a frequency" in str(error) else str(error)
    return "yes"


def test_each_analyser_serves_the_jobs_that_the_manual_says(sweeps_by_column):
    promised, found = {}, {}
    for models, *answers in ROWS:
        for model in models.split(", "):
            promised[model] = [answers[column] for column, _ in sweeps_by_column]
            found[model] = [serves(model, sweeps) for _, sweeps in sweeps_by_column]
    assert len(promised) > 20
    assert found == promised
