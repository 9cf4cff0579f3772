"""The acceptance tests can fail: each of five faults, put into a copy of the code, is caught.

A mutant counts as caught only if the named test fails with a number that the fault predicts.
"""

import math
import re
import shutil
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree

import pytest

from installing import Site

MISMATCH_DB = 20 / math.log(10) * (0.3 / 2.3) * (0.2 / 2.2)
DIVISION = "test_amn_division_factor.py"


def folder_of(package):
    return Path(find_spec(package).origin).parent


@pytest.fixture
def failure(tmp_path):
    """Mutates a copy of a package, and gives the message with which an acceptance test fails."""

    def run(file, old, new, plugin, test):
        site, package = Site(tmp_path), file.partition("/")[0]
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(folder_of(package), site.packages / package, ignore=ignored)
        path, witness = site.packages / file, tmp_path / "loaded"
        code = path.read_text(encoding="utf-8")
        assert code.count(old) == 1, f"the mutation no longer fits {file}"
        mutant = f"{code.replace(old, new)}\nopen({str(witness)!r}, 'w').close()\n"
        path.write_text(mutant, encoding="utf-8")
        shutil.copytree(folder_of(plugin) / "acceptance", tmp_path / "acceptance")
        site.run("pytest", f"acceptance/{test}", "-x", "--junitxml=out.xml", status=1)
        assert witness.exists(), "the tests ran the original, not the mutant"
        [failed] = ElementTree.parse(tmp_path / "out.xml").iter("failure")
        return failed.get("message")

    return run


def obtained(message):
    return float(re.search(r"Obtained: (\S+)", message)[1])


def u_of_table_c3(rectangular_divisor=3**0.5, adapter_db=0.2):
    rectangular = math.hypot(0.1, 0.05, adapter_db) / rectangular_divisor
    return 2 * math.hypot(rectangular, math.hypot(MISMATCH_DB, 0.1) / math.sqrt(2), 0.03)


def test_a_flipped_sign(failure):
    message = failure(
        "calbench_amn/_division_factor.py",
        "-loss_db(s21 / thru)",
        "loss_db(s21 / thru)",
        "calbench_amn",
        f"{DIVISION}::test_it_is_s21_against_the_thru_and_so_negative",
    )
    assert obtained(message) == pytest.approx(+10.4)


def test_root_2_for_root_3(failure):
    message = failure(
        "calbench/_uncertainty/components.py",
        "divisor=math.sqrt(3)",
        "divisor=math.sqrt(2)",
        "calbench_amn",
        f"{DIVISION}::test_the_worked_example",
    )
    assert obtained(message) == pytest.approx(u_of_table_c3(rectangular_divisor=math.sqrt(2)))


def test_a_dropped_component(failure):
    message = failure(
        "calbench_amn/_division_factor.py",
        'repeatability("repeatability", _REPEATABILITY, figure("division_repeatability_db")),',
        "",
        "calbench_amn",
        f"{DIVISION}::test_the_worked_example",
    )
    # The smallest but one of the six: it changes U by 1.6 %, and the reported U not at all.
    assert obtained(message) == pytest.approx(math.sqrt(u_of_table_c3() ** 2 - (2 * 0.03) ** 2))


def test_a_skipped_calibration(failure):
    message = failure(
        "calbench_amn/_impedance.py",
        "            calibration=CALIBRATION,\n",
        "",
        "calbench_amn",
        "test_amn_impedance.py::test_the_true_impedance_of_every_line_is_recovered",
    )
    # The uncorrected directivity, 0.12 or more, moves even 50 Ω by about twice that share.
    worst = float(re.match(r"assert ([\d.]+) < 0\.005", message)[1])
    assert worst > 0.2


def test_the_wrong_pairs_loss_in_acr_f(failure):
    of_the_disturber = """trace(
        through.id.replace(f".{disturbed}.", f".{disturber}."),
        Text(*(name.replace(disturbed, disturber) for name in (through.name.en, through.name.zh))),
        frequencies_hz,
    )"""
    message = failure(
        "calbench_cable_analyzer/_acr_f.py",
        '"through": through',
        f'"through": {of_the_disturber}',
        "calbench_cable_analyzer",
        "test_cable_analyzer_budgets.py::test_acr_f_takes_off_the_loss_of_the_disturbed_pair",
    )
    # That test's crosstalk is 47.7 dB; the disturbed pair loses 6.5 dB, and the other 26 dB.
    assert float(re.match(r"assert \((\d+\.\d+)", message)[1]) == pytest.approx(47.7 - 26)
