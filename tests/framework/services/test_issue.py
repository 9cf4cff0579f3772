import multiprocessing
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import pytest

from benches import SMALL_AMN, Scripted
from calbench import CalbenchError
from calbench._lab.number_pattern import checked
from calbench._run.events import Evaluated, Observed, Stopped
from calbench._run.snapshot import Sources
from calbench._services.review_summary import list_file_warnings
from calbench._services.sessions import execute
from offices import YESTERDAY, Office, refusal

pytestmark = pytest.mark.usefixtures("unprinted")
YEAR = date.today().year


def refused(office, id):
    """Why a run is not issued, which must have taken no number."""
    why = refusal(office.issue, id)
    assert office.certificates() == []
    return why


def test_a_simulated_run_is_refused(office):
    with office.begin(operator="操作员甲") as held:
        execute(held, Scripted())
    assert refused(office, office.review(held.run.id)).endswith(":\n  - It is simulated")


def test_an_incomplete_run_is_refused(office):
    with office.begin(Sources(), operator="操作员甲") as held:
        pass
    assert "not complete" in refusal(office.review, held.run.id)
    assert "not complete: go on with `calbench resume`" in refused(office, held.run.id)


def test_a_run_that_nobody_reviewed_is_refused(office):
    assert "has not been reviewed" in refused(office, office.measure())


def test_a_point_with_no_u_is_refused_until_the_standard_has_a_figure_there(office):
    office.edit("standards", "level = 500", "level = 150")
    id = office.review(office.measure())
    assert "No U can be stated for 3 of its points" in refused(office, id)
    office.edit("standards", "level = 150", "level = 500")
    office.evaluate(id, present_figures=True)
    assert office.issue(office.review(id)) == f"{YEAR}-00001"


def test_a_point_with_no_value_is_refused(office):
    run = office.load(office.measure())
    void = replace(run.points[0], status="undefined", value=None, U=None)
    with office.journal() as journal:
        journal.append(run, "操作员甲", Evaluated((void, *run.points[1:]), {}))
    assert "no value, and so no U, for 1 of" in refused(office, office.review(run.id))


@pytest.mark.parametrize(
    ("kind", "place", "named"),
    [("standards", "name =", "(source-1)"), ("methods", "[roles]", "(methods/gauge.toml)")],
)
def test_example_figures_are_refused_until_the_run_takes_the_labs_own(office, kind, place, named):
    office.edit(kind, place, f"example = true\n{place}")
    id = office.review(office.measure())
    office.edit(kind, "example = true\n", "")
    assert f"rest on example figures {named}" in (why := refused(office, id))
    assert f"`calbench evaluate {id} --present-figures --reason TEXT`" in why
    office.evaluate(id, present_figures=True)
    assert office.issue(office.review(id)) == f"{YEAR}-00001"


def test_a_run_from_files_needs_its_date_from_the_job(office):
    id = office.review(office.measure(calibrated=None))
    assert "gives no date of calibration" in refused(office, id)
    office.amend(id, {"calibrated": str(YESTERDAY)})
    office.issue(office.review(id))
    assert office.load(id).calibrated == (YESTERDAY, YESTERDAY)


@pytest.mark.parametrize(
    ("job", "why"),
    [
        ({"calibrated": date.today() + timedelta(days=2)}, "is in the future"),
        ({"received": date.today()}, "is before its receipt"),
    ],
)
def test_an_impossible_date_is_refused(office, job, why, monkeypatch):
    with pytest.raises(CalbenchError, match="cannot start"):
        office.measure(**job)
    monkeypatch.setattr("calbench._services.sessions.check_dates", lambda *_: None)  # as in 1.0.0
    assert why in refused(office, office.review(office.measure(**job)))


def test_a_live_run_cannot_keep_the_date_of_a_copied_job(office):
    points = office.load(office.measure()).points
    with office.begin(Sources(), operator="操作员甲", calibrated="2020-01-02") as held:
        read = Observed(reading="A.0", source="instrument", real=(0.2,))
        held.journal.append(held.run, "操作员甲", read, Evaluated(points, {}), Stopped("complete"))
    id = office.review(held.run.id)
    assert "2020-01-02, is not when its readings were taken" in refused(office, id)
    office.amend(id, {"calibrated": ""})
    assert office.issue(office.review(id))


def test_a_run_is_issued_once(office):
    id, number = office.certify()
    assert f"already issued, on certificate {number}" in refusal(office.issue, id)
    assert "has been issued" in refusal(office.review, id)


def test_a_failure_on_the_way_takes_no_number(either, monkeypatch):
    def full_disk(*_):
        raise CalbenchError("The disk is full.", "磁盘已满。")

    id = either.review(either.measure())
    with monkeypatch.context() as patch:
        patch.setattr("calbench._store.audit_log.note", full_disk)
        assert refused(either, id) == "The disk is full."
    assert either.issue(id) == f"{YEAR}-00001"
    assert either.verify().problems == []


@pytest.mark.parametrize(
    ("pattern", "numbers"),
    [
        (
            "校字{year}/{month:02}-{number:03}",
            ["校字2040/11-001", "校字2040/12-002", "校字2041/01-001"],
        ),
        ("C{number}", ["C1", "C2", "C3"]),
    ],
)
def test_the_counter_starts_afresh_each_year_if_the_pattern_has_the_year(either, pattern, numbers):
    either.edit("lab", "{year}-{number:05}", pattern)
    ids, issued = [either.review(either.measure()) for _ in numbers], []
    for id, month in zip(ids, [(2040, 11), (2040, 12), (2041, 1)], strict=True):
        either.clock = lambda month=month: datetime(*month, 5, tzinfo=UTC)
        issued.append(either.issue(id))
    assert issued == numbers


def test_a_new_pattern_cannot_repeat_a_number(office):
    office.certify()
    office.edit("lab", "{year}-", f"{YEAR}-")
    assert "an earlier pattern gave too" in refusal(office.certify)


@pytest.mark.parametrize(
    "pattern", ["{year}", "{number", "{day}{number}", "{number.real}", "{number!r}", "{}{number}"]
)
def test_a_bad_pattern_is_refused(pattern):
    with pytest.raises(ValueError, match="is not a pattern"):
        checked(pattern)


def issue_at_the_signal(office, ids, barrier, said):
    barrier.wait(60)
    said.put({id: office.issue(id) for id in ids})


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="it forks")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_eight_processes_issuing_at_once_get_unique_numbers_with_no_gap(either):
    ids = [either.review(either.measure()) for _ in range(16)]
    context = multiprocessing.get_context("fork")
    barrier, said = context.Barrier(8), context.SimpleQueue()
    processes = [
        context.Process(target=issue_at_the_signal, args=(either, ids[n::8], barrier, said))
        for n in range(8)
    ]
    for process in processes:
        process.start()
    for process in processes:
        process.join(120)
        process.kill()
    assert [process.exitcode for process in processes] == [0] * 8
    told = {id: number for _ in processes for id, number in said.get().items()}
    assert sorted(told.values()) == [f"{YEAR}-{n:05}" for n in range(1, 17)]
    assert {each.run: each.number for each in either.certificates()} == told
    for id, number in told.items():
        assert either.files(number)["certificate.xlsx"].endswith(f"{id} {number}".encode())
    assert either.verify().problems == []


def test_a_certificate_cannot_name_the_example_lab(office):
    office.edit("lab", "First Calibration", "Example Calibration")
    id = office.review(office.measure())
    assert "names the example lab (Example Calibration Laboratory)" in refusal(office.issue, id)
    office.edit("lab", "Example Calibration", "First Calibration")
    office.evaluate(id, present_figures=True)
    assert office.issue(office.review(id))


def test_as_found_and_as_left_cannot_come_from_the_same_files(tmp_path):
    office = Office(tmp_path, "amn")
    found, left = (
        office.review(office.measure(options=SMALL_AMN, condition=condition))
        for condition in ("as_found", "as_left")
    )
    assert "the very same data" in refusal(office.issue, left, as_found=found)


def test_the_reviewers_doubts_go_by_the_administrative_data_as_amended(tmp_path):
    office = Office(tmp_path, "amn")
    first = office.measure(options=SMALL_AMN)
    second = office.measure(options=SMALL_AMN, calibrated=YESTERDAY - timedelta(90))

    def shown(id):
        with office.open() as lab:
            return " ".join(text.en for text in list_file_warnings(lab, office.load(id)))

    assert "91 days before" in shown(second)
    office.amend(second, {"calibrated": str(YESTERDAY)})
    assert shown(first) == shown(second) == ""
    office.amend(second, {"device.serial": "S-6"})
    assert f"the same as in run {first}" in shown(second)
    assert f"the same as in run {second} (serial S-6)" in shown(first)
