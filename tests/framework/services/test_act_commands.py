"""Sending work back, and restoring a lab, at the terminal."""

from datetime import date

import pytest

from benches import SMALL_AMN, calbench
from calbench._cli import numbers
from calbench.api import open_lab
from offices import PASSWORD, PEOPLE, Office, refusal

YEAR = date.today().year


@pytest.fixture
def office(tmp_path):
    return Office(tmp_path, "amn")


@pytest.fixture
def command(capsys, monkeypatch, office):
    monkeypatch.setenv("CALBENCH_LAB", str(office.folder))
    monkeypatch.setenv("CALBENCH_PASSWORD", PASSWORD)

    def run(*arguments, status=0):
        ended = calbench(capsys, *arguments)
        assert ended.status == status, ended
        return ended

    return run


def test_the_acts_at_the_terminal(command, office, tmp_path):
    id = office.review(office.measure(options=SMALL_AMN))
    by = {login: ("--user", login, "--reason", "Because") for login in PEOPLE}
    assert "returned to 操作员甲" in command("return", id, *by["reviewer"]).out
    assert "Returned by 核验员乙" in command("review", id, "--show").out
    check = command("correct", id).out.splitlines()[-1].split()[0]
    assert "--set ID=VALUE" in command("correct", id, *by["operator"], status=1).err
    assert "→ Dented" in command("correct", id, "--set", f"{check}=Dented", *by["operator"]).out
    last = command("reopen", id).out.splitlines()[-1].split()[0]
    assert "readings folder" in command("reopen", id, "--step", last, *by["operator"], status=1).err

    number = office.issue(office.review(id))
    assert "Tell the customer" in command("void", number, *by["signatory"]).out
    written = command("certificate", number, "--out", tmp_path / "out")
    checked = command("verify", tmp_path / "out" / "certificate.xlsx")
    for ended in (written, checked, command("report", id)):
        assert f"{number} is VOID" in ended.out + ended.err
    for arguments in (
        ["certificates"],
        ["runs"],
        ["trace", min(office.load(id).snapshot.standards)],
    ):
        assert "void" in command(*arguments).out
    assert f"Void certificates: {number}" in command("verify").out
    other = office.measure(options=SMALL_AMN)
    assert "is withdrawn" in command("withdraw", other, *by["operator"]).out


def test_restore_asks_for_the_last_number(command, tmp_path, monkeypatch):
    command("backup", archive := tmp_path / "lab.zip")
    unasked = command("restore", archive, tmp_path / "one")
    assert "--last-number" in unasked.out + unasked.err
    told = command("restore", archive, tmp_path / "two", "--last-number", f"{YEAR}-00041")
    assert f"next certificate is {YEAR}-00042" in told.out
    typed = iter(["41", f"{YEAR}-00041"])
    monkeypatch.setattr(numbers, "attended", lambda: True)
    monkeypatch.setattr(numbers, "answer", lambda _: next(typed))
    assert f"is {YEAR}-00042" in command("restore", archive, tmp_path / "three").out


def test_a_deviations_reason_is_amended(command, office):
    id = office.measure(
        options=SMALL_AMN,
        environment={"temperature_c": 45, "humidity_pct": 50},
        deviation_reason="Frist",
    )
    amend = ("amend", id, "--user", "operator", "--reason", "Typo", "--set")
    assert "Frist → First" in command(*amend, "deviation.1=First").out
    assert "has no deviation 2" in command(*amend, "deviation.2=Second", status=1).err


def test_the_acts_in_a_script(office):
    id, other = (office.review(office.measure(options=SMALL_AMN)) for _ in range(2))
    check = next(id for id, it in office.load(id).snapshot.readings.items() if it.kind == "check")
    with open_lab(office.folder) as lab:
        by = {"by": lab.accounts.login("signatory", PASSWORD), "reason": "Because"}
        assert lab.runs.return_to_operator(other, **by).stage == "returned"
        assert lab.runs.correct(other, check, "Dented", **by).stage == "measured"
        assert "has no step 0" in refusal(lab.runs.reopen, other, 0, **by)
        assert lab.runs.withdraw(other, **by).stage == "withdrawn"
        number = lab.certificates.issue(id, by=by["by"]).number
        assert lab.certificates.void(number, **by).void
        assert lab.runs.get(id).stage == "void"
