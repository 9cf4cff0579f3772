"""A lab's own output formats, through the public hook."""

import re
from datetime import date
from operator import attrgetter
from pathlib import Path
from types import ModuleType, SimpleNamespace

import pytest

from calbench import CalbenchError, Exporter, hookimpl
from calbench._lab.folder import Lab
from calbench._plugins.registry import Plugins
from calbench._report.building import build_report
from calbench._services.exporting import export, merge
from calbench._services.output import outputs, write_files
from framework.export.paper import ISSUE, make_run
from gauge import GAUGE
from offices import Office, refusal
from workbooks import replace_workbooks

MANUAL = (Path(__file__).parents[3] / "docs" / "plugins.md").read_text("utf-8")
SECTION = MANUAL.partition("\n## Exporters\n")[2].partition("\n## ")[0]


@pytest.fixture
def office(tmp_path, monkeypatch):
    replace_workbooks(monkeypatch)
    return Office(tmp_path)


def bringing(*exporters):
    return SimpleNamespace(calbench_exporters=hookimpl(lambda: exporters))


def install(office, plugin):
    office.plugins = Plugins().including(GAUGE)
    office.plugins.add("own", plugin)
    assert not office.plugins.problems


def load_example():
    plugin = ModuleType("example")
    exec(re.search(r"```python\n(.*?)```", SECTION, re.S)[1], vars(plugin))
    return plugin


def export_alone(*files):
    exporters = [Exporter(f"own{n}", lambda _, own=own: own) for n, own in enumerate(files)]
    return merge(export(build_report(make_run()), exporters))


def test_the_manuals_exporter_is_written_with_a_run_and_stored_with_a_certificate(office, tmp_path):
    install(office, load_example())
    id = office.review(office.measure())
    write_files(tmp_path / "out", outputs(office.load(id), Lab.open(office.folder), office.plugins))
    draft = (tmp_path / "out" / "tables" / "points.txt").read_text().splitlines()
    assert draft[0] == id
    assert len(draft) == 1 + len(office.load(id).points)

    number = office.issue(id)
    install(office, bringing())  # What was issued no longer depends on the plugin.
    assert office.files(number)["tables/points.txt"].decode().splitlines() == [number, *draft[1:]]
    assert not office.verify().problems


def test_an_as_found_run_keeps_its_own_files_and_shares_the_certificates(office):
    def name_runs(name):
        return lambda report: {name: " ".join(run.id for run in report.runs).encode()}

    own, shared = Exporter("a", name_runs("own"), per_run=True), Exporter("b", name_runs("shared"))
    install(office, bringing(own, shared))
    found, left = (office.review(office.measure(condition=c)) for c in ("as_found", "as_left"))
    office.issue(left, as_found=found)
    files = outputs(office.load(found), Lab.open(office.folder), office.plugins)
    assert (files["own"].decode(), files["shared"].decode()) == (found, f"{found} {left}")


@pytest.mark.parametrize(
    ("make", "why"),
    [
        (lambda _: 1 / 0, "ZeroDivisionError: division by zero (test_exporters.py, line"),
        (lambda _: None, "must return a dict from file names to bytes"),
        (lambda _: {"a.txt": "words"}, "must return a dict from file names to bytes"),
        (lambda _: {"Record.xlsx": b""}, "collides with record.xlsx, of the exporter record"),
    ],
)
def test_a_failing_exporter_is_named_and_uses_no_number(office, make, why):
    install(office, bringing(Exporter("lims", make)))
    id = office.review(office.measure())
    said = refusal(office.issue, id)
    assert said.startswith("The exporter lims failed.")
    assert why in said
    assert not office.certificates()
    install(office, bringing())
    assert office.issue(id).endswith("-00001")


@pytest.mark.parametrize(
    "name",
    ["", "..", "../a", "a/../../b", "/a", "a/", "a//b", "C:a", "a\\b", "a?", "a.", "a ", ".a",
     "NUL", "a/com1.txt", "a\nb", "a\0", "\ud800", "长" * 90, Path("a")],
    ids=ascii,
)  # fmt: skip
def test_a_name_that_leaves_the_folder_or_is_not_portable_is_refused(name):
    with pytest.raises(CalbenchError, match="cannot name a file"):
        export_alone({name: b""})


@pytest.mark.parametrize(
    ("one", "other"), [("a", "A"), ("a", "a/b"), ("a/b", "A"), ("é", "e\u0301")]
)
def test_names_that_one_folder_cannot_hold_are_refused(one, other):
    for files in ([{one: b""}, {other: b""}], [{one: b"", other: b""}]):
        with pytest.raises(CalbenchError, match="collides"):
            export_alone(*files)


def test_names_that_only_look_alike_are_kept():
    files = dict.fromkeys(["a", "a.csv", "ab/a", "ab/b", "修正因子/L1 +.csv", "console.txt"], b"")
    assert export_alone(files, {}) == files


def test_an_id_stays_with_its_first_exporter():
    plugins = Plugins()
    record = plugins.exporters["record"]
    plugins.add("own", bringing(Exporter("record", dict)))
    assert plugins.exporters["record"] is record
    assert "already has the id 'record'" in plugins.problems[0].en


def test_a_report_has_real_dates_and_each_standard_once():
    found, left = make_run(job={"received": "2026-03-01"}), make_run(id="R-2")
    report = build_report(left, issue=ISSUE, as_found=found)
    assert [run.received for run in report.runs] == [date(2026, 3, 1), None]
    assert [(used.id, used.due) for used in report.standards] == [("source", date(2027, 1, 2))]


def test_a_report_has_the_fields_that_the_manual_promises():
    report = build_report(make_run(), issue=ISSUE)
    holders = {"`report`": report, "A run": report.run, "A standard": report.standards[0]}
    for title, holder in holders.items():
        row = next(line for line in SECTION.splitlines() if line.startswith(f"| {title} |"))
        attrgetter(*set(re.findall(r"`([a-z_]+)`", row.split("|")[2])))(holder)
    parts = next(line for line in SECTION.splitlines() if line.startswith("| Its parts |"))
    for part, fields in re.findall(r"`(\w+)` \((.*?)\)", parts):
        attrgetter(*re.findall(r"`([a-z_]+)`", fields))(getattr(report.run, part))
