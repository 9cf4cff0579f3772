"""A run from dropped files, a lab exporter's files, and evaluating again."""

from pathlib import Path
from types import SimpleNamespace

import pytest

from benches import amn_folder
from calbench import Exporter, hookimpl
from calbench._plugins.registry import Plugins
from calbench._services import sessions
from calbench._services.accounts import authenticate
from calbench._text import NotPermittedError
from consoles import AMN_JOB, PASSWORD, add_people, browsing, measure
from gauge import GAUGE

JOB = AMN_JOB | {"options.lines": ["L1", "N"]}


@pytest.fixture
def dropped(tmp_path):
    amn_folder(folder := tmp_path / "usb")
    return [("readings", (f"usb/{path.name}", path.read_bytes())) for path in folder.iterdir()]


def test_a_run_from_dropped_files_names_a_folder_that_the_lab_keeps(amns, dropped):
    with browsing(amns) as browser:
        refused = browser.open("/jobs/amn").press("start", JOB | {"customer.name": ""}, dropped)
        assert refused.problem("customer.name")
        done = refused.press("start", {"customer.name": "Customer A"})
    run = amns.load(done.run)
    assert (run.state, run.observed["L1.impedance"].event.source) == ("complete", "file")
    kept = Path(run.snapshot.sources.readings)
    assert kept.parent == amns.folder.resolve() / "readings"
    assert {f"usb/{p.name}": p.read_bytes() for p in kept.iterdir()} == dict(f for _, f in dropped)


def test_files_that_are_refused_or_forgotten_start_nothing(amns, dropped):
    with browsing(amns) as browser:
        form = browser.open("/jobs/amn")
        lacking = [each for each in dropped if "N.impedance" not in each[1][0]]
        refused = form.press("start", JOB, lacking)
        assert "N.impedance.s1p is missing" in refused.words()
        assert "Drop them again" in refused.press("start", {"drop": "forgotten"}).words()
        odd = [("readings", (name, b"1")) for name in ("a.csv", "A.CSV", "con.s1p")]
        said = form.press("start", JOB, odd).words()
        assert "Two files are named a.csv" in said
        assert "con.s1p is not a name" in said
    assert not amns.runs()
    assert not list(amns.folder.glob("readings/*"))


def test_a_run_from_files_that_was_cut_off_resumes_unattended(amns, dropped):
    files = [(Path(name).name, content) for _, (name, content) in dropped]
    job = amns.job(options={"networks": ["50uH"], "lines": ["L1", "N"], "frequencies_mhz": [1]})
    with (
        amns.open() as lab,
        pytest.raises(KeyboardInterrupt),
        sessions.start_from_files(lab, job, "job", files) as session,
    ):
        raise KeyboardInterrupt
    assert Path(session.run.snapshot.sources.readings).is_dir()
    assert amns.resume(session.run.id).state == "complete"


def test_the_services_let_only_an_operator_work(gauges):
    add_people(gauges)
    with gauges.open() as lab:
        reviewer, operator = (authenticate(lab, who, PASSWORD) for who in ("reviewer", "operator"))
        start = (lab, gauges.job(operator="Other"), "job", sessions.SIMULATED)
        with sessions.start(*start, attended=True, by=operator) as session:
            assert (session.by, session.run.snapshot.job.operator) == ("Operator A", "Operator A")
        for opener in (
            sessions.start(*start, attended=True, by=reviewer),
            sessions.start_example(lab, GAUGE, attended=True, by=reviewer),
            sessions.resume(lab, session.run.id, attended=True, by=reviewer),
        ):
            with pytest.raises(NotPermittedError), opener:
                pass
    assert len(gauges.runs()) == 1


def test_the_page_lists_a_lab_exporters_files_and_survives_its_fault(gauges):
    given = {"表格/1 #2.csv": b"1,2"}
    exporter = Exporter("lims", lambda report: given)
    gauges.plugins = Plugins().including(GAUGE)
    gauges.plugins.add("own", SimpleNamespace(calbench_exporters=hookimpl(lambda: [exporter])))
    add_people(gauges)
    with browsing(gauges) as browser:
        draft = measure(browser)
        given["con"] = b""
        assert "The exporter lims failed" in browser.open(draft.path).words("//aside")
        del given["con"]
        reviewed = draft.press("review", {"login": "reviewer", "password": PASSWORD})
        issued = reviewed.press("issue", {"login": "signatory", "password": PASSWORD})
        given.clear()
        for page in (draft, issued):
            (link,) = page.all("//a[text()='表格/1 #2.csv']/@href")
            assert browser.client.get(link).content == b"1,2"


def test_evaluating_again_takes_the_present_figures_only_when_asked(browser, gauges):
    add_people(gauges)
    run = measure(browser)
    signed = {"login": "operator", "password": PASSWORD, "reason": "Mistyped"}

    def evaluate(**fields):
        return browser.open(f"{run.path}/evaluate").press("evaluate", signed | fields)

    gauges.edit("standards", "value = 0.6", "value = 6.0")
    gauges.edit("standards", "P-1", "P-2")
    assert evaluate(password="a guess").problem("password")
    assert "nothing has changed" in evaluate().words()
    assert "add “Correct the standards”" in evaluate(present_figures="on").words()
    assert "Amended by Operator A" in evaluate(correct_standards="on").words()
    point = next(p for p in gauges.load(run.run).points if p.where["level"] == 200)
    assert pytest.approx(2 * 6.0 / 3**0.5, rel=0.03) == point.U
