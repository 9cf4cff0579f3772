"""Emptying a cell, and going back to an earlier table."""

import pytest

from benches import Scripted, Workplace
from calbench._execute.prompts import (
    Connect,
    Correct,
    Enter,
    Finish,
    GoBack,
    Pause,
    Proceed,
    Question,
    Redo,
    Values,
)
from calbench._run.events import Observed
from calbench._services.review_summary import list_replaced_readings
from framework.export.paper import opened, text
from gauge import GAUGE

TABLE = {"A.0": "0.1", "A.50": "50.2", "A.200": "200.3", "B.0": "0", "B.50": "50", "B.200": "200"}
TARE = {"tare": "2.5", "check.seal": "tight"}


@pytest.fixture
def lab(tmp_path):
    return Workplace(tmp_path, GAUGE)


def typing_all():
    return Scripted().when(Enter, Values(TABLE)).when(Enter, Values(TARE), nth=2)


def texts(run):
    return {id: entry.event.text for id, entry in run.observed.items()}


@pytest.mark.parametrize("instead", ["", "5o.2"])
def test_a_value_that_was_rubbed_out_is_asked_again(lab, instead):
    operator = Scripted().when(Enter, Values(TABLE, more=True)).when(Enter, Pause(), nth=3)
    paused = lab.run(operator.when(Enter, Values({"A.50": instead}, more=True), nth=2))
    resumed = Scripted().when(Enter, Pause())
    lab.resume(paused.id, resumed)
    assert set(TABLE) - set(resumed.asked(Enter)[0].entered) == {"A.50"}


def test_going_back_changes_one_value_and_nothing_else(lab):
    operator = typing_all().when(Finish, GoBack(1))
    run = lab.run(operator.when(Correct, Values(TABLE | {"B.50": "49.9"}, reason="Misread")))
    assert operator.asked(Correct)[0].entered == TABLE
    assert (run.state, texts(run)) == ("complete", TABLE | TARE | {"B.50": "49.9"})
    assert len(run.all(Observed)) == len(TABLE | TARE) + 1
    assert len(operator.asked(Connect)) == 1
    [told] = list_replaced_readings(run)
    assert "B at 50 (50 → 49.9). Reason: Misread" in told.en
    record = " ".join(map(text, opened(run, "record")))
    assert "B at 50: Misread" in record
    assert record.count("Reason: Misread") == 1


def test_looking_back_changes_nothing(lab):
    run = lab.run(typing_all().when(Finish, GoBack(2)).when(Correct, Proceed()))
    assert (texts(run), run.redone) == (TABLE | TARE, [])


@pytest.mark.parametrize(
    "wrong", [Values({"tare": "2.6"}), Values({"tare": ""}, reason="Misread")], ids=repr
)
def test_a_correction_needs_a_reason_and_a_value(lab, wrong):
    operator = typing_all().when(Finish, GoBack(2)).when(Correct, wrong)
    assert texts(lab.run(operator)) == TABLE | TARE
    assert list(operator.asked(Correct)[1].refused) == ["tare"]


def test_a_correction_is_questioned_like_any_reading(lab):
    operator = typing_all().when(Finish, GoBack(1))
    lab.run(operator.when(Correct, Values({"A.50": "502"}, reason="Misread")))
    assert operator.asked(Question)[0].entered == {"A.50": "502"}


@pytest.mark.parametrize("step", [0, 2, 99])
def test_there_is_no_going_back_to_a_step_with_nothing_typed(lab, step):
    operator = Scripted().when(Enter, Values(TABLE)).when(Enter, GoBack(step), nth=2)
    assert lab.run(operator).state == "complete"
    assert not operator.asked(Correct)


def test_a_redo_shows_the_old_values_and_does_not_bring_a_default_back(lab):
    operator = typing_all().when(Finish, Redo("A leak", 2)).when(Enter, Pause(), nth=4)
    run = lab.run(operator.when(Enter, Values({"tare": "", "check.seal": "tight"}), nth=3))
    assert operator.asked(Enter)[2].earlier == TARE
    assert "tare" not in run.observed
