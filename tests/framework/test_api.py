"""`calbench.api`, as a script's author uses it."""

import json
import re
from dataclasses import fields, is_dataclass
from datetime import date
from pathlib import Path

import pytest

from benches import amn_folder
from calbench import api
from offices import PASSWORD, YESTERDAY, Office, printed

PAGE = (Path(__file__).parents[2] / "docs" / "api.md").read_text(encoding="utf-8")
JOB = f"""
plugin = "amn"
operator = "操作员甲"
calibrated = {YESTERDAY}
customer = {{ name = "Customer A", address = "1 Example Road" }}
device = {{ name = "AMN", serial = "S-17" }}
environment = {{ temperature_c = 23, humidity_pct = 50 }}
options = {{ networks = ["50uH"], lines = ["L1", "N"], frequencies_mhz = [0.15, 1, 30] }}
"""


@pytest.fixture
def office(tmp_path, monkeypatch):
    office = Office(tmp_path, "amn")
    office.hire("b", "Engineer B", "Engineer", ["reviewer", "signatory"])
    monkeypatch.chdir(tmp_path)
    Path("job.toml").write_text(JOB, encoding="utf-8")
    amn_folder(tmp_path / "readings")
    return office


def refused(kind, act, *arguments, **more):
    with pytest.raises(kind) as caught:
        act(*arguments, **more)
    assert f"`{caught.value.code}`" in PAGE
    return caught.value.code


def test_the_manuals_script_takes_files_to_a_certificate(office):
    script = {}
    exec(re.search(r"(?s)```python\n(.*?)```", PAGE)[1], script)
    number = script["certify"](str(office.folder), "job.toml", "readings", "b", PASSWORD, "out")
    assert number == f"{date.today().year}-00001"
    assert "Engineer B" in printed(Path("out/certificate.xlsx").read_bytes())

    with api.open_lab(office.folder) as lab:
        [listed], [certificate] = lab.runs.list(search="S-17"), lab.certificates.list()
        run, files = lab.runs.get(listed.id), lab.certificates.get(number).files
        assert lab.runs.list(search="S-18") == []
        assert lab.runs.files(run.id) == files
    assert (run.state, run.stage, run.certificate) == ("complete", "issued", number)
    assert (certificate.run, certificate.customer) == (run.id, "Customer A")
    assert files["record.xlsx"] == Path("out/record.xlsx").read_bytes()
    assert all(isinstance(point, api.Point) for point in run.points)
    factors = [point.value for point in run.points if point.unit == "dB"]
    assert factors == pytest.approx(6 * [-10.5])
    stored = json.loads(files["results.json"])["points"]
    assert [point["U"] for point in stored] == [point.U for point in run.points]


def test_each_refusal_has_the_type_and_code_that_the_manual_gives(office):
    with api.open_lab(office.folder) as lab:
        review, issue, login = lab.runs.review, lab.certificates.issue, lab.accounts.login
        run = lab.runs.from_files("job.toml", "readings")
        user, operator = login("b", PASSWORD), login("operator", PASSWORD)
        assert refused(api.NotPermittedError, login, "b", "a guess") == "login_failed"
        assert refused(api.NotFoundError, lab.runs.get, "nothing") == "not_found"
        assert refused(api.NotFoundError, lab.certificates.get, "nothing") == "not_found"
        assert refused(api.CalbenchError, review, run.id, by=operator) == "not_reviewable"
        assert refused(api.CalbenchError, issue, run.id, by=user) == "not_issuable"
        assert refused(api.NotPermittedError, issue, run.id, by=operator) == "not_permitted"

        office.amend(run.id, {"device.model": "M-2"})
        assert refused(api.ConflictError, review, run.id, by=user, digest=run.digest) == "stale"
        assert review(run.id, by=user).stage == "reviewed"
        assert refused(api.ConflictError, issue, run.id, by=user, digest=run.digest) == "stale"
        with office.journal() as journal, journal.hold(run.id):
            assert refused(api.ConflictError, issue, run.id, by=user) == "busy"
        assert lab.certificates.list() == []

        Path("job.toml").write_text(JOB.replace("serial", "seriel"), encoding="utf-8")
        assert refused(api.InvalidInputError, lab.runs.simulate, "job.toml") == "invalid_input"


def test_a_wrong_argument_is_not_blamed_on_the_database_or_the_plugin(office):
    with api.open_lab(office.folder) as lab:
        run, user = lab.runs.from_files("job.toml", "readings"), lab.accounts.login("b", PASSWORD)
        for cure, mistake in [
            ("run.id", lambda: lab.runs.get(run)),
            ("run.id", lambda: lab.runs.files(run)),
            ("run.id", lambda: lab.runs.review(run, by=user)),
            ("run.id", lambda: lab.certificates.issue(run.id, by=user, as_found=run)),
            ("certificate.number", lambda: lab.certificates.get(1)),
            ("accounts.login", lambda: lab.runs.review(run.id, by="b")),
            ("accounts.login", lambda: lab.certificates.issue(run.id, by="b")),
            ("seed", lambda: lab.runs.simulate("job.toml", seed=-1)),
            ("limit", lambda: lab.runs.list(limit=-1)),
            ("limit", lambda: lab.certificates.list(limit="3")),
        ]:
            with pytest.raises(api.InvalidInputError, match=cure):
                mistake()
        assert [each.stage for each in lab.runs.list()] == ["measured"]


def test_a_simulated_run_is_never_issued(office):
    with api.open_lab(office.folder) as lab:
        run, user = lab.runs.simulate("job.toml", seed=3), lab.accounts.login("b", PASSWORD)
        assert (run.state, run.simulated, len(run.points)) == ("complete", True, 18)
        lab.runs.review(run.id, by=user)
        with pytest.raises(api.CalbenchError, match="simulated"):
            lab.certificates.issue(run.id, by=user)


def test_every_public_name_and_field_is_in_the_manual():
    named = {word for code in re.findall(r"`([^`\n]+)`", PAGE) for word in re.findall(r"\w+", code)}
    kinds = filter(is_dataclass, (getattr(api, name) for name in api.__all__))
    public = {field.name for kind in kinds for field in fields(kind) if field.name[0] != "_"}
    assert (public | set(api.__all__)) - named == set()
