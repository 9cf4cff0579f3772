"""The operator's prompts, answered by a scripted keyboard and once through a real terminal."""

import os
import select
import subprocess
import sys

import pytest

from benches import SIMULATED, SMALL_AMN, Workplace
from calbench._cli import keyboard
from calbench._cli.operator import TerminalOperator
from calbench._cli.results import summarise
from calbench._services.sessions import execute
from gauge import GAUGE

BOUNCE = " "  # an empty line that comes too soon to be an answer
REST = ["", "tight", ""]  # the gauge's tare, its seal, and the end of the run


@pytest.fixture
def sit(tmp_path, monkeypatch):
    """Runs a job with these lines typed. A line with line breaks in it is a paste."""

    def sit(lines, device_type=GAUGE, **job):
        lines, pasted = list(lines), []

        def typed(prompt):
            print(prompt)
            if not pasted:
                if not lines:
                    raise EOFError
                pasted.extend(lines.pop(0).split("\n"))
            return pasted.pop(0)

        monkeypatch.setattr("builtins.input", typed)
        monkeypatch.setattr(keyboard, "waiting", lambda: bool(pasted))
        monkeypatch.setattr(keyboard, "typed_ahead", lambda: lines[:1] == [BOUNCE])
        monkeypatch.setattr(keyboard, "discard", pasted.clear)
        with Workplace(tmp_path, device_type).begin(SIMULATED, **job) as held:
            execute(held, TerminalOperator(held.run, present=True))
        assert lines == []
        return held.run

    return sit


def pressures(run):
    return [point.reported.value for point in run.points if point.measurand == "pressure"]


@pytest.mark.parametrize(
    "table",
    [
        ["0 50.1 200.20", "0.1 50 >199"],
        ["0\t50.1\t200.20\n0.1\t50\t>199"],
        ["\t0 kPa\t50 kPa\t200 kPa\nA\t0\t50.1\t200.20\nB\t0.1\t50\t>199"],
        ["０ ５０.１ 200.20kPa", "0.1; 50; > 199"],
        ["0 ? 200.20", "0.1 50 >199", "? 50.1 ?"],
        ["0\t\t200.20\n0.1\t50\t>199", "\t50.1\t"],
        ["\t\t\n0.1\t50\t>199", "0 50.1 200.20"],
        ["\n0.1 50 >199", "0 50.1 200.20"],
        ["0 5O.1 200.20", "0 50.1 200.20", "0.1 50 >199"],
        ["0 50.1", "0 50.1 200.20", "0.1 50 >199"],
        ["0\t50.1\n0.1\t50\t>199", "0 50.1 200.20", "0.1 50 >199"],
        ["1 2 3\n4 5 6\n7 8 9", "0 50.1 200.20", "0.1 50 >199"],
        ["", "0 50.1 200.20", "0.1 50 >199"],
        ["0 50.1 200.20", "/b", "", "0.1 50 >199"],
        ["0 50.7 200.20", "/b", "0 50.1 200.20", "0.1 50 >199"],
    ],
)
def test_every_way_of_entering_a_table_gives_the_same_readings(sit, table):
    run = sit(["", *table, *REST])
    assert (run.state, pressures(run)) == ("complete", ["0", "50.1", "200.20", "0.1", "50", ">199"])


def test_a_double_enter_does_not_take_a_default(sit):
    run = sit(["", "0 50 200", "0 50 200", BOUNCE, "2.5", "tight", ""])
    assert run.observed["tare"].event.text == "2.5"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_the_second_half_of_a_double_enter_confirms_nothing(monkeypatch):
    keys, terminal = os.openpty()
    with os.fdopen(keys, "wb", buffering=0) as typist, os.fdopen(terminal) as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        monkeypatch.setattr(keyboard.time, "sleep", lambda _: typist.write(b"\n"))
        keyboard.discard()
        typist.write(b"/p\n")
        monkeypatch.undo()
        assert stdin.readline() == "/p\n"


def test_a_questioned_value_needs_an_explicit_answer(sit, capsys):
    run = sit(["", "0 502 200", "0 -50 200", "", "n", "50.2", "y", *REST])
    assert pressures(run) == ["0", "50.2", "200", "0", "-50", "200"]
    assert "OUTSIDE THE LIMITS (49 … 51)" in capsys.readouterr().out


def test_redo_and_skip(sit):
    run = sit(
        ["", "1 51 201", "1 51 201", "/r", "1", "wrong port", "0 50 200", "、s", "dead", *REST]
    )
    assert pressures(run) == ["0", "50", "200", None, None, None]
    assert {redone.withdrawal.event.reason for redone in run.redone} == {"wrong port"}


@pytest.mark.parametrize(
    ("lines", "state"), [(["p"], "paused"), ([], "paused"), (["/a", "", "/a", "fire"], "aborted")]
)
def test_pause_the_end_of_input_and_abort(sit, lines, state):
    assert sit(lines).state == state


def test_enter_alone_does_not_confirm_mains_off(sit, capsys, monkeypatch):
    monkeypatch.setenv("CALBENCH_LANG", "zh")
    run = sit(["", "no", "/s", "赶时间", "ｙ", "/p"], "amn", options=SMALL_AMN)
    shown = capsys.readouterr()
    assert [type(entry.event).__name__ for entry in run.entries].count("Confirmed") == 1
    assert shown.out.count("输入 y 确认") == 5
    assert "不能跳过" in shown.err


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a pseudo-terminal")
def test_at_a_real_terminal_a_doubled_enter_confirms_only_one_connection(tmp_path):
    lab = Workplace(tmp_path)
    ours, theirs = os.openpty()
    command = [sys.executable, "-m", "calbench", "run", "jobs/amn.toml", "--simulate", "--practise"]
    process = subprocess.Popen(command, cwd=tmp_path, stdin=theirs, stdout=theirs, stderr=theirs)

    def answer(prompt, keys):
        shown = b""
        while prompt.encode() not in shown:
            assert select.select([ours], [], [], 120)[0], shown.decode()
            shown += os.read(ours, 4096)
        os.write(ours, keys.encode())
        return shown.decode()

    try:
        for prompt, keys in [
            *(3 * [("> ", "y\n")]),
            ("Appearance", "正常\n"),
            ("Function", "正常\n"),
        ]:
            answer(prompt, keys)
        assert "Calibration 1/3" in answer("> ", "\n\n\n")
        assert "Calibration 2/3" in answer("> ", "/p\n")
        assert "Calibration 3/3" not in answer("calbench resume", "")
        assert process.wait(60) == 3
    finally:
        process.kill()
        process.wait()
        os.close(ours)
        os.close(theirs)
    assert lab.load(lab.runs()[0].id).observed["check.function"].event.text == "正常"


def test_redoing_a_step_that_is_not_listed_says_so(sit, capsys):
    assert not sit(["", "1 51 201", "1 51 201", "/r", "9", "/p"]).redone
    assert "Nothing is redone" in capsys.readouterr().err


def test_one_point_is_not_plural(sit, capsys):
    summarise(sit(["", "0 50 200", "0 50 >199", *REST]))
    assert "1 point over range." in capsys.readouterr().err


def test_one_value_of_an_earlier_table_is_corrected(sit, capsys):
    table, tare = ["", "0 50.1 200", "0 50.7 200"], ["2.5", "tight"]
    run = sit([*table, *tare, "/c", "1", "9", "5", "50.2", "", "Misread", ""])
    assert "B (4) 0 (5) 50.7 (6) 200" in " ".join(capsys.readouterr().out.split())
    assert (run.state, pressures(run)) == ("complete", ["0", "50.1", "200", "0", "50.2", "200"])
    assert run.observed["tare"].event.text == "2.5"
    [redone] = run.redone
    assert (redone.earlier.event.text, redone.withdrawal.event.reason) == ("50.7", "Misread")


def test_a_correction_with_no_reason_is_dropped_and_the_table_in_hand_goes_on(sit):
    run = sit(["", "0 50.1 200", "/c", "", "2", "50.9", "", "", "0 50 200", *REST])
    assert (pressures(run), run.redone) == (["0", "50.1", "200", "0", "50", "200"], [])
