"""A lab as version 1.0.0 stored it. If one of these fails, mend the code: the lab never changes."""

import hashlib
import json
from pathlib import Path

import pytest

from offices import printed

ISSUED, PAUSED = "20261221-001", "20261221-002"
HEAD = "11-f9d174df2b082225e55842f4103ccc5b"
CERTIFICATE_SHA256 = "ab2318688b450ffb91c0b3c13ffbd7a0d66d84b244af70a4cf91e917e9978926"


@pytest.fixture
def frozen():
    return "format_1"


def values(measurand):
    points = json.loads(Path("out/results.json").read_bytes())["points"]
    return [point["value"] for point in points if point["measurand"] == measurand]


def test_it_opens_and_verifies(command):
    states = {run["id"]: run["state"] for run in json.loads(command("runs", "--json"))}
    assert states == {ISSUED: "complete", PAUSED: "paused"}
    assert "Nothing has changed" in command("verify", "--head", HEAD)
    assert "2026-00001" in command("trace", "amn-analyser")


def test_its_certificate_comes_back_byte_for_byte(command):
    command("report", ISSUED, "--out", "out")
    content = Path("out/certificate.xlsx").read_bytes()
    assert hashlib.sha256(content).hexdigest() == CERTIFICATE_SHA256
    assert values("division_factor") == pytest.approx([-10.5] * 6)


def test_its_people_can_amend_review_and_issue(command):
    command("amend", ISSUED, "--set", "device.serial=EX-1003", "--reason", "A slip", "--user", "a")
    command("review", ISSUED, "--user", "b")
    command("issue", ISSUED, "--user", "b", "--out", "out")
    certificate = printed(Path("out/certificate.xlsx").read_bytes())
    assert "EX-1003 (our own cover)" in certificate
    assert "2026-00002" in certificate


def test_its_unfinished_run_resumes_and_keeps_its_readings(command):
    command("report", PAUSED, "--out", "out", status=3)
    measured = values("impedance_magnitude")[:3]
    assert None not in measured
    command("resume", PAUSED, "--out", "out")
    assert values("impedance_magnitude")[:3] == measured
    assert values("division_factor") == pytest.approx([-10.3] * 6, abs=0.1)
    assert "Loose cable" in printed(Path("out/record.xlsx").read_bytes())
    command("verify", "--head", HEAD)


def test_its_job_runs_with_its_template(command):
    command("templates", "check")
    command("run", "jobs/amn.toml", "--simulate", "--out", "out")
    assert "EX-1001 (our own cover)" in printed(Path("out/certificate.xlsx").read_bytes())
