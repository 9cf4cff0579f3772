"""Redo, skip, pause, abort and resume."""

from dataclasses import replace

import pytest

from benches import SMALL_AMN, Scripted, Workplace, assert_true_values
from calbench import CalbenchError
from calbench._execute.prompts import (
    Abort,
    Caution,
    Confirm,
    Connect,
    Enter,
    Finish,
    Pause,
    Progress,
    Prompt,
    Redo,
    Results,
    Skip,
    Values,
)
from calbench._lab.folder import Lab
from calbench._run.events import Calibrated, Confirmed, Exchanged, Observed
from calbench._services.output import outputs

# The small job's connections: open, short, match, L1, N, then a thru and a measurement a line.
L1_IMPEDANCE, N_IMPEDANCE, L1_THRU, L1_DIVISION = 4, 5, 6, 7


@pytest.fixture
def lab(tmp_path):
    return Workplace(tmp_path)


def taken(run):
    return [entry.event.reading for entry in run.all(Observed)]


def calibrations(run):
    return [entry.event.calibration for entry in run.all(Calibrated)]


def test_safety_comes_first_and_results_arrive_step_by_step(lab):
    operator = Scripted()
    run = lab.run(operator, options=SMALL_AMN)
    assert operator.prompts[0].confirmation.id == "mains_off"
    assert [notice.number for notice in operator.told(Progress)] == [1, 2, 3, 4, 5]
    assert [len(notice.points) for notice in operator.told(Results)] == [6, 6, 3, 3]
    assert len(operator.asked(Connect)) == 9
    assert_true_values(run, lab.simulation)


def test_a_connection_is_what_changes_from_the_last(lab):
    operator = Scripted()
    lab.run(operator, options=SMALL_AMN)
    assert [t.en for t in operator.asked(Connect)[N_IMPEDANCE - 1].changes.instructions()] == [
        "Disconnect “Calibration adapter” pins from “AMN” EUT port L1",
        "Connect “Calibration adapter” pins to “AMN” EUT port N",
        "On “AMN”, set line selector to N",
    ]


def test_a_reading_is_on_disk_before_the_next_step_begins(lab):
    seen = []
    operator = Scripted().when(
        Connect, lambda _: seen.extend(lab.load(lab.runs()[0].id).observed), nth=N_IMPEDANCE
    )
    lab.run(operator, options=SMALL_AMN)
    assert seen == ["check.appearance", "check.function", "L1.impedance"]


def test_the_run_keeps_its_transcript_and_settings(lab):
    run = lab.run(options=SMALL_AMN)
    lines = [line for entry in run.all(Exchanged) for line in entry.event.lines]
    assert lines[0] == "> *IDN?"
    assert "> TRIG:SOUR INT" in lines[-8:]  # handed back
    details = run.observed["L1.impedance"].event.details
    assert (details["power_dbm"], details["if_bandwidth_hz"]) == ("-10", "100")


def test_mains_off_cannot_be_skipped_or_answered_with_anything_else(lab):
    operator = Scripted().when(Confirm, Skip("in a hurry")).when(Confirm, Values({}), nth=2)
    run = lab.run(operator, options=SMALL_AMN)
    assert [p.confirmation.id for p in operator.prompts[:4]] == 3 * ["mains_off"] + ["warm_up"]
    assert run.deviations == []


def test_a_skipped_warm_up_is_a_deviation(lab):
    run = lab.run(Scripted().when(Confirm, Skip("already warm"), nth=2), options=SMALL_AMN)
    assert [entry.event.outcome for entry in run.all(Confirmed)] == [
        "confirmed",
        "skipped",
        "confirmed",
    ]
    assert "already warm" in run.deviations[0].en


def test_a_redo_keeps_the_earlier_reading(lab):
    operator = Scripted().when(Connect, Redo("loose plug"), nth=N_IMPEDANCE)
    run = lab.run(operator, options=SMALL_AMN)
    assert taken(run).count("L1.impedance") == 2
    [redone] = run.redone
    assert (redone.earlier.event.reading, redone.withdrawal.event.reason) == (
        "L1.impedance",
        "loose plug",
    )
    assert redone.earlier.event.real != run.observed["L1.impedance"].event.real
    # The operator may have begun to rewire, so the whole set-up is shown again.
    assert operator.asked(Connect)[N_IMPEDANCE].changes.from_nothing
    assert calibrations(run).count("one-port") == 1
    assert_true_values(run, lab.simulation)


def test_redoing_an_early_step_makes_its_calibration_again(lab):
    run = lab.run(Scripted().when(Finish, Redo("doubt", step=2)), options=SMALL_AMN)
    assert calibrations(run) == ["one-port", "L1.thru", "N.thru", "one-port"]
    assert [redone.earlier.event.reading for redone in run.redone] == ["L1.impedance"]
    assert_true_values(run, lab.simulation)


def test_a_bad_calibration_takes_all_its_readings_with_it(lab):
    operator = Scripted().when(Connect, Redo("wrong kit", recalibrate=True), nth=L1_THRU)
    run = lab.run(operator, options=SMALL_AMN)
    assert {r.earlier.event.reading for r in run.redone} == {"L1.impedance", "N.impedance"}
    assert calibrations(run)[:2] == ["one-port", "one-port"]


def test_a_redo_within_a_calibration_starts_it_again(lab):
    operator = Scripted().when(Connect, Redo("that was the short"), nth=2)
    run = lab.run(operator, options=SMALL_AMN)
    assert [prompt.acquisition for prompt in operator.asked(Connect)[:5]] == [1, 2, 1, 2, 3]
    assert run.redone == []
    assert_true_values(run, lab.simulation)


def test_a_skip_needs_a_reason_and_is_a_deviation(lab):
    operator = Scripted().when(Connect, Skip(" "), nth=N_IMPEDANCE)
    operator.when(Connect, Skip("socket broken"), nth=N_IMPEDANCE + 1)
    run = lab.run(operator, options=SMALL_AMN)
    assert "reason is needed" in operator.told(Caution)[0].text.en
    skipped = [point for point in run.points if point.status == "skipped"]
    assert {(p.where["line"], p.value, p.U) for p in skipped} == {("N", None, None)}
    assert len(skipped) == 6
    assert [text.en for text in run.deviations] == [
        "Not done: EUT port impedance, line N (clause 7.2.3). Reason: socket broken"
    ]


def test_skipping_a_calibration_skips_what_needs_it(lab):
    run = lab.run(Scripted().when(Connect, Skip("no kit"), nth=2), options=SMALL_AMN)
    assert {p.measurand for p in run.points if p.status == "measured"} == {"division_factor"}
    assert "L1.impedance" not in taken(run)


def test_a_skipped_step_can_be_done_after_all(lab):
    operator = Scripted().when(Connect, Skip("later"), nth=L1_THRU).when(Finish, Redo("now", 4))
    run = lab.run(operator, options=SMALL_AMN)
    assert run.deviations == []
    assert_true_values(run, lab.simulation)


@pytest.mark.parametrize("nth", range(1, 14))
@pytest.mark.parametrize(
    ("answer", "state"), [(Pause(), "paused"), (Abort("fire drill"), "aborted")]
)
def test_a_stop_at_any_prompt_resumes_and_repeats_no_measurement(lab, nth, answer, state):
    stopped = lab.run(Scripted().when(Prompt, answer, nth=nth), options=SMALL_AMN)
    assert stopped.state == state
    assert len(stopped.points) == 18
    run = lab.resume(stopped.id, Scripted())
    assert len(taken(run)) == len(set(taken(run)))
    assert_true_values(run, lab.simulation)


def test_a_resume_repeats_the_safety_step_and_only_the_calibration_in_use(lab):
    paused = lab.run(Scripted().when(Connect, Pause(), nth=L1_DIVISION), options=SMALL_AMN)
    operator = Scripted()
    run = lab.resume(paused.id, operator, by="Second operator")
    assert operator.prompts[0].confirmation.id == "mains_off"
    assert operator.asked(Enter) == []
    assert calibrations(run) == ["one-port", "L1.thru", "L1.thru", "N.thru"]
    assert run.observed["N.division"].by == "Second operator"


def test_later_edits_change_nothing_in_a_run(lab):
    paused = lab.run(Scripted().when(Connect, Pause()), options=SMALL_AMN)
    lab.edit("standards", "figures.impedance_pct = 5", "figures.impedance_pct = 1")
    lab.edit("lab", "uncertainty_digits = 2", "uncertainty_digits = 1")
    point = lab.resume(paused.id).points[0]
    assert point.U / point.value == pytest.approx(0.069363, abs=1e-6)
    assert point.reported.U_pct == "7.0"


def test_a_new_procedure_version_refuses_a_resume_but_not_a_report(lab):
    paused = lab.run(Scripted().when(Connect, Pause(), nth=N_IMPEDANCE), options=SMALL_AMN)
    lab.plugins = lab.plugins.including(
        replace(lab.plugins.device_type("amn"), procedure_version=2)
    )
    with pytest.raises(CalbenchError, match=r"version 1 of the procedure.*version 2"):
        lab.resume(paused.id)
    files = outputs(lab.load(paused.id), Lab.open(lab.folder), lab.plugins)
    assert files["results.json"].count(b'"measured"') == 6
    assert lab.load(paused.id).entries == paused.entries


def test_two_sessions_cannot_hold_one_run(lab):
    with lab.begin(options=SMALL_AMN) as first:
        with pytest.raises(CalbenchError, match="Another process"):
            lab.resume(first.run.id)
        assert lab.runs()[0].state == "running"
    assert lab.runs()[0].state == "interrupted"
    assert lab.resume(first.run.id).state == "complete"


def test_a_live_run_with_nobody_there_is_refused_before_it_is_stored(lab):
    from calbench._run.snapshot import Sources

    with pytest.raises(CalbenchError, match="no terminal"):
        lab.run(sources=Sources())
    assert lab.runs() == []


@pytest.mark.parametrize("recalibrate", [False, True])
def test_doubting_a_calibration_that_was_just_made_keeps_the_readings_before_it(lab, recalibrate):
    operator = Scripted().when(Connect, Redo("wrong cable", None, recalibrate), nth=L1_DIVISION)
    run = lab.run(operator, options=SMALL_AMN)
    assert calibrations(run) == ["one-port", "L1.thru", "L1.thru", "N.thru"]
    assert taken(run).count("N.impedance") == 1
    assert_true_values(run, lab.simulation)


def test_a_redo_of_the_last_step_waits_for_its_wiring_to_be_mended(lab):
    operator = Scripted().when(Finish, Redo("loose plug"))
    lab.run(operator, options=SMALL_AMN)
    assert [type(prompt) for prompt in operator.prompts[-3:]] == [Finish, Connect, Finish]


def test_the_operator_is_sent_to_a_display_only_once_a_driver_has_made_its_setting(tmp_path):
    operator = Scripted().when(Enter, Pause(), nth=3)
    options = {"category": "5e", "method": "main", "frequencies_mhz": [100]}
    Workplace(tmp_path, "cable_analyzer").run(operator, items=["next"], options=options)
    connect, first, second = operator.prompts[-3:]
    assert connect.setup.note is None
    assert all("autotest" in prompt.note.en for prompt in (first, second))
    assert ("is now 0 dB" in first.note.en, "is now 20 dB" in second.note.en) == (True, True)


def test_a_calibration_that_another_rests_on_can_be_made_again(tmp_path):
    coaxial = 7  # connections, before the first of the thru
    operator = Scripted().when(Connect, Redo("wrong kit", recalibrate=True), nth=coaxial + 1)
    options = {"category": "5e", "method": "main"}
    lab = Workplace(tmp_path, "cable_analyzer")
    run = lab.run(operator, items=["propagation_delay"], options=options)
    assert calibrations(run)[:2] == ["coaxial", "coaxial"]
    assert run.redone == []
