"""Whole commands, as a user waits for them, beside the import of their libraries."""

import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from comparison import Comparison, in_turns

from benches import Workplace, amn_folder

LIBRARIES = "lxml.etree, numpy, openpyxl, pluggy, pydantic, rich.console, sqlalchemy, typer"
LAZY_PARTS = "pydantic.main, rich.table, sqlalchemy.dialects.sqlite"  # which the run needs too
CALBENCH = Path(sys.executable).with_name("calbench")
# A child's peak memory starts from its parent's, so a small process stands between. Linux only.
_MEASURE = """
import json, resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdin=subprocess.DEVNULL, capture_output=True, check=True)
seconds, usage = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
print(json.dumps({"ms": 1e3 * seconds, "MB": usage.ru_maxrss * 1024 / 1e6}))
"""


def process(*command):
    """A side that gives a command's milliseconds and peak memory."""
    return lambda: json.loads(subprocess.check_output([sys.executable, "-c", _MEASURE, *command]))


def amn_run(folder, frequencies_mhz=None):
    """The example job, from files; gives the side, and a function that counts its points."""
    lab = Workplace(folder)
    if frequencies_mhz is not None:
        lab.edit("jobs", "[options]", f"[options]\nfrequencies_mhz = {frequencies_mhz}")
    options = lab.plugins.device_type("amn").options(**lab.job().options)
    readings = amn_folder(folder / "readings", options.frequencies_hz)
    lab.runs()  # a lab in use has its database already
    places = ["--lab", folder, "--out", folder / "out", "--readings", readings]
    side = process(CALBENCH, "run", folder / "jobs" / "amn.toml", *places)
    return side, lambda: len(json.loads((folder / "out" / "results.json").read_bytes())["points"])


def compare():
    ours, numpy = in_turns(
        process(CALBENCH, "--help"), process(sys.executable, "-c", "import numpy")
    )
    yield Comparison("`calbench --help`", ours["ms"], "`import numpy`", numpy["ms"], "ms", 2)

    with TemporaryDirectory() as scratch:
        usual, points = amn_run(Path(scratch, "usual"))
        usual()
        # Each frequency gives two lines a magnitude, a phase and a division factor.
        many = np.geomspace(0.009, 30, round(10 * points() / 6)).round(6).tolist()
        tenfold, more = amn_run(Path(scratch, "tenfold"), many)
        imports = process(sys.executable, "-c", f"import {LIBRARIES}, {LAZY_PARTS}")
        fewer = process(sys.executable, "-c", f"import {LIBRARIES}")
        ours, large, bare, barest = in_turns(usual, tenfold, imports, fewer)
        work, larger = f"AMN from files, {points()} points", f"The same, {more():,} points"
    yield Comparison(work, ours["ms"], "importing its libraries", bare["ms"], "ms", 3.5)
    yield Comparison("The same", ours["ms"], "those without their lazy parts", barest["ms"], "ms")
    yield Comparison("Its memory", ours["MB"], "the bound", 250, "MB", 1)
    yield Comparison(larger, large["ms"], "the smaller run", ours["ms"], "ms", 12)
    yield Comparison("Its memory", large["MB"], "the smaller run", ours["MB"], "MB", 10)
