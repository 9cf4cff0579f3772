"""The terminal and the browser give the same answers, since they call the same services."""

import pytest

from benches import calbench
from calbench._cli import certificates as commands
from consoles import browsing
from offices import PASSWORD, Office


@pytest.fixture
def office(tmp_path, monkeypatch):
    monkeypatch.setenv("CALBENCH_PASSWORD", PASSWORD)
    monkeypatch.delenv("CALBENCH_USER", raising=False)
    return Office(tmp_path)


def command(capsys, office, *arguments):
    ended = calbench(capsys, *arguments, "--lab", office.folder, "--lang", "en")
    return ended.status, " ".join((ended.out + ended.err).split())


def test_both_show_that_the_as_found_run_blocks_a_new_certificate(office, capsys):
    found = office.review(office.measure())
    left = office.review(office.measure(condition="as_left"))
    office.issue(left, as_found=found)
    for id in (found, left):
        office.amend(id, {"customer.address": "2 Other Road"})
    office.review(left)
    blocker = f"As found, run {found}: It has not been reviewed as it is now"
    assert blocker in command(capsys, office, "review", left, "--show")[1]
    assert blocker in command(capsys, office, "issue", left, "--user", "signatory")[1]
    with browsing(office) as browser:
        page = browser.open(f"/runs/{left}")
    assert blocker in page.words("//aside")
    assert page.all("//select[@name='as_found']")  # another choice might lift it


def test_neither_records_an_amendment_without_its_author(tmp_path, capsys, monkeypatch):
    monkeypatch.delenv("CALBENCH_USER", raising=False)
    office = Office(tmp_path, staffed=False)
    id = office.measure()
    status, said = command(
        capsys, office, "amend", id, "--set", "place=On site", "--reason", "Slip"
    )
    assert (status, "Say who makes the change" in said) == (1, True)
    with browsing(office) as browser:
        form = browser.open(f"/runs/{id}/amend")
        page = form.press("amend", {"place": "On site", "reason": "Slip", "login": " "})
    assert "Say who makes the change, with “Amended by”" in page.words("//aside")
    assert office.load(id).snapshot.job.place != "On site"


@pytest.mark.parametrize("action", ["amend", "issue"])
def test_neither_signs_for_a_change_made_while_the_password_was_typed(
    office, capsys, monkeypatch, action
):
    id = office.review(office.measure())
    models = iter(["M-2", "M-3"])

    def change_meanwhile(*_):
        office.amend(id, {"device.model": next(models)})
        office.review(id)
        return office.people["signatory"]

    monkeypatch.setattr(commands, "sign_in", change_meanwhile)
    monkeypatch.setattr(commands, "identify_author", change_meanwhile)
    options = ["--set", "place=On site", "--reason", "Slip"] if action == "amend" else []
    assert "has changed since it was shown" in command(capsys, office, action, id, *options)[1]

    fields = {"place": "On site", "reason": "Slip"} if action == "amend" else {}
    with browsing(office) as browser:
        form = browser.open(f"/runs/{id}/amend" if action == "amend" else f"/runs/{id}")
        change_meanwhile()
        page = form.press(action, fields | {"login": "signatory", "password": PASSWORD})
    assert "has changed since it was shown" in page.words("//aside")
    assert (office.load(id).snapshot.job.device.model, office.certificates()) == ("M-3", [])
