"""Returning, correcting, reopening, withdrawing and voiding."""

import multiprocessing
import os
import signal
from datetime import date, timedelta

import pytest
from sqlalchemy import event

from benches import Scripted
from calbench._execute.prompts import Enter, Values
from calbench._run.snapshot import Sources
from calbench._services import acts, history, maintenance, reading_changes, run_files
from calbench._services.review_summary import summarise_run
from calbench._services.sessions import execute
from calbench._store.journal import now
from offices import SHOWN, YESTERDAY, printed, refusal


class Typist(Scripted):
    def __init__(self, shown=None):
        super().__init__()
        self.shown = {"check.seal": "tight"} | SHOWN | (shown or {})

    def ask(self, prompt):
        answer = super().ask(prompt)
        if not isinstance(prompt, Enter):
            return answer
        return Values({each.id: self.shown.get(each.id, "") for each in prompt.readings})


def type_run(office):
    with office.begin(Sources(), operator="操作员甲") as held:
        execute(held, Typist())
    return held.run.id


def act(office, service, *arguments, by="operator", reason="Because of 甲", **more):
    return office.call(service, *arguments, by=office.people[by], reason=reason, **more)


def record(office, id):
    return printed(office.call(run_files.make_files, office.load(id))["record.xlsx"])


def error_at(run, channel, level):
    where = {"channel": channel, "level": level}
    [point] = (p for p in run.points if (p.measurand, p.where) == ("pressure", where))
    return point.error


def step_of(run, reading):
    steps = reading_changes.list_steps(run).items()
    return next(n for n, step in steps if reading in [each.id for each in step.readings])


def list_history(office, id):
    devices, _ = office.call(history.find_history, office.load(id).snapshot.job.device.serial)
    return [run.id for device in devices for run in device.runs]


def test_a_returned_run_needs_a_new_review(office):
    id = office.review(office.measure())
    assert "role" in refusal(act, office, acts.return_run, id, by="admin")
    assert "Give the reason" in refusal(act, office, acts.return_run, id, reason=" ")
    assert act(office, acts.return_run, id, by="signatory").stage == "returned"
    assert "has not been reviewed" in refusal(office.issue, id)
    office.amend(id, {"place": "Room 2"})
    summary = office.call(summarise_run, office.load(id))
    assert summary.run.stage == "measured"
    assert "Returned by 签字人丙" in summary.acts[0].en
    office.issue(office.review(id))
    assert office.load(id).returned is None
    assert "Because of 甲" in record(office, id)
    assert "It is issued" in refusal(act, office, acts.return_run, id, by="reviewer")


def test_a_corrected_reading_gives_new_results_and_keeps_the_old_one(office):
    id, old = office.certify({"A.50": "50.80"})
    act(office, reading_changes.correct_reading, id, "A.50", "50.30")
    run = office.load(id)
    assert (run.stage, run.calibrated) == ("measured", (YESTERDAY, YESTERDAY))
    assert (error_at(run, "A", 50), error_at(run, "B", 50)) == pytest.approx((0.3, 0.2))
    assert all(words in record(office, id) for words in ("50.8", "Corrected later", "Because of"))
    certificate = office.printed(office.issue(office.review(id)))
    assert f"replaces No. {old}" in certificate
    assert "50.80 kPa → 50.30 kPa" in certificate


def test_a_correction_does_not_move_the_date_of_a_bench_run(office):
    id = type_run(office)
    office.clock = lambda: now() + timedelta(days=9)
    act(office, reading_changes.correct_reading, id, "A.50", "50.30")
    run = office.load(id)
    assert (run.calibrated, run.operators) == ((date.today(), date.today()), ["操作员甲"])


@pytest.mark.parametrize(
    ("reading", "value", "why"),
    [
        ("A.5O", "1", "A.50"),
        ("A.50", "5o.2", "5o.2"),
        ("A.50", " ", "Give the right value"),
        ("A.50", "50.20", "Nothing to correct"),
    ],
)
def test_a_wrong_correction_stores_nothing(office, reading, value, why):
    id = office.measure()
    length = len(office.load(id).entries)
    assert why in refusal(act, office, reading_changes.correct_reading, id, reading, value)
    assert len(office.load(id).entries) == length


def test_a_correction_that_is_hard_to_believe_is_questioned(office):
    id = office.measure()
    act(office, reading_changes.correct_reading, id, "A.50", "502.0")
    assert "nobody has confirmed them (A.50" in refusal(office.issue, office.review(id))


def test_a_reopened_run_takes_one_step_again(office):
    id = office.review(type_run(office))
    old, step = office.issue(id), step_of(office.load(id), "B.50")
    assert "has no step 99" in refusal(act, office, reading_changes.reopen_run, id, 99)
    run = act(office, reading_changes.reopen_run, id, step, by="reviewer")
    assert (run.state, run.stage, run.review) == ("paused", None, None)
    [device], _ = office.call(history.find_history, run.snapshot.job.device.serial)
    assert error_at(device.runs[0], "B", 50) == pytest.approx(0.2)  # as its certificate says
    run = office.resume(id, Typist({"A.50": "50.90", "B.50": "50.40"}))
    retaken = {each.earlier.event.reading for each in run.redone}
    assert retaken == {each.id for each in reading_changes.list_steps(run)[step].readings}
    assert error_at(run, "B", 50) == pytest.approx(0.4)
    assert (run.stage, run.operators) == ("measured", ["操作员甲"])
    new = office.issue(office.review(id))
    assert f"replaces No. {old}" in office.printed(new)
    assert "taken again. Reason: Because of 甲" in office.printed(new)
    assert office.verify().problems == []


def test_a_step_from_a_folder_is_not_reopened(office):
    id = office.measure()
    step = step_of(office.load(id), "A.50")
    assert "calbench correct" in refusal(act, office, reading_changes.reopen_run, id, step)


def test_a_withdrawn_run_is_closed_and_leaves_the_history(office):
    kept, number = office.certify()
    id = office.review(office.measure())
    assert f"{number} is in force" in refusal(act, office, acts.withdraw_run, kept)
    assert act(office, acts.withdraw_run, id).stage == "withdrawn"
    assert list_history(office, id) == [kept]
    assert "withdrawn" in refusal(office.issue, id)
    assert "withdrawn" in refusal(office.review, id)
    assert "withdrawn" in refusal(office.amend, id, {"place": "Room 2"})
    assert "withdrawn" in refusal(act, office, acts.withdraw_run, id)
    assert all(words in record(office, id) for words in ("WITHDRAWN", "Because of 甲"))


def test_an_unfinished_run_that_is_withdrawn_is_not_resumed(office):
    id = type_run(office)
    act(office, reading_changes.reopen_run, id, step_of(office.load(id), "A.50"))
    assert act(office, acts.withdraw_run, id, by="signatory").operators == ["操作员甲"]
    assert "withdrawn" in refusal(office.resume, id, Typist())


def test_a_void_certificate_keeps_its_files_and_says_so(office):
    id, number = office.certify()
    files = office.files(number)
    assert "role" in refusal(act, office, acts.void_certificate, number, by="reviewer")
    assert act(office, acts.void_certificate, number, by="signatory").void
    assert (office.load(id).stage, office.files(number)) == ("void", files)
    assert list_history(office, id) == []
    assert maintenance.identify_content(office.verify(), "x", files["certificate.xlsx"]).void
    assert all(words in record(office, id) for words in ("VOID", f"{number}: Because of 甲"))
    assert "void already" in refusal(act, office, acts.void_certificate, number, by="signatory")
    assert "is void" in refusal(office.issue, id)
    again = office.review(office.measure(again=True))
    assert "is void" in refusal(office.issue, again, replaces=number, reason="Again")
    assert office.issue(again).endswith("00002")


def test_voiding_leaves_the_run_as_found_open(office):
    found = office.review(office.measure())
    left = office.review(office.measure(condition="as_left"))
    act(office, acts.void_certificate, office.issue(left, as_found=found), by="signatory")
    assert [office.load(id).stage for id in (found, left)] == ["reviewed", "void"]
    assert office.verify().problems == []


def act_and_die(office, committed, service, arguments):
    """Kill this process just before the act's last commit, or just after it."""
    wrote = []

    def die(*_):
        if wrote:
            os.kill(os.getpid(), signal.SIGKILL)

    def note(connection, cursor, statement, *_):
        if statement.startswith("INSERT INTO entries"):
            wrote.append(statement)

    with office.open() as lab:
        event.listen(lab.journal.engine, "after_cursor_execute", note)
        event.listen(lab.journal.engine, "checkin" if committed else "commit", die)
        service(lab, *arguments, by=office.people["signatory"], reason="Because")


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="it forks")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.usefixtures("unprinted")
def test_each_act_is_stored_whole_or_not_at_all_and_shows_in_verify(either):
    issued, number = either.certify()
    id = either.review(type_run(either))
    for run, stage, service, *arguments in [
        (id, "returned", acts.return_run, id),
        (id, "measured", reading_changes.correct_reading, id, "A.50", "50.30"),
        (id, None, reading_changes.reopen_run, id, step_of(either.load(id), "B.50")),
        (id, "withdrawn", acts.withdraw_run, id),
        (issued, "void", acts.void_certificate, number),
    ]:
        before = either.load(run)
        for committed in (False, True):
            process = multiprocessing.get_context("fork").Process(
                target=act_and_die, args=(either, committed, service, arguments)
            )
            process.start()
            process.join(60)
            assert process.exitcode == -signal.SIGKILL
            after = either.load(run)
            assert after.stage == (stage if committed else before.stage)
            assert (after.entries != before.entries) == committed
            assert either.verify().problems == []
    assert {name.en: listed for name, listed in either.verify().acts.items()} == {
        "Void certificates": [number],
        "Runs that were returned": [id],
        "Runs with a corrected reading": [id],
        "Runs that were reopened": [id],
        "Withdrawn runs": [id],
    }
    assert [each.void for each in either.certificates()] == [True]
