"""The day of each reading decides what a certificate says of its dates and its standards."""

from datetime import date, timedelta

import pytest

from benches import SMALL_AMN, Scripted, Workplace
from calbench import Scenario
from calbench._execute.prompts import Caution, Connect, Enter, Finish, Pause, Redo, Skip, Values
from calbench._plan.preconditions import ShortfallError
from calbench._run.snapshot import Sources
from calbench._services.issue_blockers import check_run
from calbench._store.journal import now
from offices import SHOWN, Office, printed, refusal
from workbooks import render

TODAY = date.today()
DUE = f"due = {TODAY + timedelta(days=365)}"
LAST_WEEK = TODAY - timedelta(days=7)


class Typist(Scripted):
    def ask(self, prompt):
        answer = super().ask(prompt)
        if not isinstance(prompt, Enter):
            return answer
        return Values({r.id: "" for r in prompt.readings} | {"check.seal": "tight"} | SHOWN)


def days_later(lab, days):
    lab.clock = lambda: now() + timedelta(days=days[0])


def test_a_typed_run_is_warned_of_a_copied_date_and_not_issued_with_it(tmp_path):
    office, operator = Office(tmp_path), Typist()
    run = office.run(operator, Sources(), calibrated=LAST_WEEK)
    assert f"calibrated = {LAST_WEEK}, which is not today" in operator.told(Caution)[0].text.en
    assert "is not when its readings were taken" in refusal(office.issue, run.id)


def test_live_sweeps_beside_a_folder_are_of_today(tmp_path):
    lab = Workplace(tmp_path / "lab")
    lab.edit("standards", DUE, f"due = {LAST_WEEK}")
    (tmp_path / "readings.csv").write_text("id,value\ncheck.appearance,OK\n")
    sources = Sources(readings=str(tmp_path), simulation=Scenario())
    with pytest.raises(ShortfallError, match="overdue"):
        lab.run(None, sources, options=SMALL_AMN, calibrated=LAST_WEEK)
    run = lab.run(None, sources, options=SMALL_AMN, calibrated=LAST_WEEK, reason="agreed")
    assert any("not when its readings were taken" in why.en for why in check_run(run, TODAY))


def test_a_run_over_several_days_has_them_all_whatever_its_job_says(tmp_path):
    lab, days = Workplace(tmp_path), [0]
    days_later(lab, days)
    operator = Scripted().when(Connect, lambda _: days.insert(0, 9))
    run = lab.run(operator, options=SMALL_AMN, calibrated=TODAY)
    assert run.calibrated == (TODAY, TODAY + timedelta(days=9))


def test_a_standard_that_falls_due_in_a_session_is_a_deviation(tmp_path):
    lab, days = Workplace(tmp_path), [0]
    lab.edit("standards", DUE, f"due = {TODAY}")
    days_later(lab, days)
    operator = Scripted().when(Connect, lambda _: days.insert(0, 1), nth=5)
    [deviation] = lab.run(operator, options=SMALL_AMN).deviations
    assert deviation.en.startswith("Standard amn-analyser is overdue")
    assert "overdue" in operator.told(Caution)[0].text.en


def test_completing_a_run_after_the_due_date_is_no_deviation(tmp_path):
    lab = Workplace(tmp_path)
    lab.edit("standards", DUE, f"due = {TODAY}")
    paused = lab.run(Scripted().when(Finish, Pause()), options=SMALL_AMN)
    days_later(lab, [1])
    run = lab.resume(paused.id, Scripted())
    assert (run.state, run.deviations) == ("complete", [])


def test_a_redo_after_the_due_date_needs_a_reason(tmp_path):
    lab = Workplace(tmp_path)
    lab.edit("standards", DUE, f"due = {TODAY}")
    paused = lab.run(Scripted().when(Finish, Pause()), options=SMALL_AMN)
    days_later(lab, [1])
    with pytest.raises(ShortfallError):
        lab.resume(paused.id, Scripted().when(Finish, Redo("doubt")))
    assert lab.resume(paused.id, reason="agreed").deviations[0].en.endswith("agreed")


@pytest.mark.parametrize(("skips", "listed"), [((6,), True), ((6, 7), False)])
def test_a_standard_that_only_a_skipped_item_needed_is_not_listed(tmp_path, skips, listed):
    lab, operator = Workplace(tmp_path), Scripted()
    for nth in skips:  # the thru of each line
        operator.when(Connect, Skip("no T junction"), nth=nth)
    paper = printed(render(lab.run(operator, options=SMALL_AMN), [])["certificate.xlsx"])
    assert ("EX-A01" in paper, "EX-A06" in paper) == (True, listed)
