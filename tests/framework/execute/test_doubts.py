"""Typed numbers that are doubtful in themselves, and displays that give only a bound."""

from dataclasses import replace

import pytest

from benches import Scripted, Workplace
from calbench import Number, Points, Setup
from calbench._execute.prompts import Enter, Question, Skip, Values
from calbench._run.snapshot import Sources
from calbench._services.reviews import find_unconfirmed
from gauge import GAUGE, PRESSURE, T

NET = replace(PRESSURE, formula=lambda shown, zero: shown - zero)
RIGHT = {"zero": "0.2", "at.50": "50.2", "at.200": "200.2"}


def steps(job):
    zero = Number("zero", T("Zero"), "kPa", credible=(0, 2), resolution=0.1)
    shown = [Number(f"at.{n}", T(f"At {n}"), "kPa", resolution=0.1) for n in (50, 200)]
    yield Setup(T("Zero"), clause="7.1", readings=[zero])
    yield Setup(T("Levels"), clause="7.2", readings=shown)
    where = {"channel": "A", "level": [50, 200]}
    yield Points(NET, where=where, inputs={"zero": zero, "shown": shown})


@pytest.fixture
def lab(tmp_path):
    item = replace(GAUGE.items[0], procedure=steps, measurands=[NET])
    return Workplace(tmp_path / "lab", replace(GAUGE, items=[item]))


def typing(typed):
    answer = Values(RIGHT | typed)
    return Scripted().when(Enter, answer).when(Enter, answer, nth=2)


def run_with(lab, operator):
    return lab.run(operator, Sources())


@pytest.mark.parametrize("zero", [">70", "<0.1", "20", "-0.2"])
def test_a_number_outside_its_range_is_questioned_before_it_has_a_result(lab, zero):
    operator = typing({"zero": zero}).when(Question, Values(RIGHT))
    run = run_with(lab, operator)
    asked = [prompt for prompt in operator.prompts if isinstance(prompt, Enter | Question)]
    assert list(map(type, asked)) == [Enter, Question, Enter]
    assert (
        asked[1].doubt.en == f"Zero was typed as {zero} kPa. A number from 0 to 2 kPa is expected."
    )
    assert [(p.value, p.questioned) for p in run.points] == [(50, False), (200, False)]


@pytest.mark.parametrize(
    ("display", "questioned"),
    [("<1", True), (">70", True), (">=70", True), (">1", False), ("<70", False), (">52", False)],
)
def test_a_bound_is_questioned_if_nothing_beyond_it_is_credible(lab, display, questioned):
    operator = typing({"at.50": display})
    run = run_with(lab, operator)
    assert [point.questioned for point in run.points] == [questioned, False]
    doubts = [prompt.doubt.en for prompt in operator.asked(Question)]
    assert [f"a display of {display} does not fit" in d for d in doubts] == [True] * questioned
    assert find_unconfirmed(run) == []


@pytest.mark.parametrize(("text", "asked"), [("50.22", 1), ("50.20", 1), ("50.2", 0), ("50", 0)])
def test_more_digits_than_the_resolution_are_questioned(lab, text, asked):
    operator = typing({"at.50": text})
    run = run_with(lab, operator)
    assert len(operator.asked(Question)) == asked
    assert [note.en for note in run.points[0].notes] == [
        "Questioned, and confirmed by the operator"
    ] * asked
    assert find_unconfirmed(run) == []  # the zero behind that point was never in doubt


def test_a_finer_display_is_asked_about_once_and_then_left_to_the_reviewer(lab):
    operator = typing({"zero": "0.21", "at.50": "50.22", "at.200": "200.23"})
    run = run_with(lab, operator)
    assert len(operator.asked(Question)) == 1
    assert find_unconfirmed(run) == ["at.50", "at.200"]


def test_a_confirmed_zero_does_not_excuse_a_slip_that_rests_on_it(lab):
    operator = typing({"zero": "2.5", "at.50": "502"})
    run_with(lab, operator)
    assert [[r.id for r in q.readings] for q in operator.asked(Question)] == [
        ["zero"],
        ["at.50", "zero"],
    ]


def test_a_doubtful_number_can_be_left_out(lab):
    run = run_with(lab, typing({"at.50": "50.22"}).when(Question, Skip("flickers")))
    assert [point.status for point in run.points] == ["skipped", "measured"]
    assert "At 50 (clause 7.2)" in run.deviations[0].en


def test_the_reviewer_sees_what_is_doubtful_in_an_imported_table(lab, tmp_path):
    table = "id,value\nzero,0.2\nat.50,<1\nat.200,200.25\n"
    (folder := tmp_path / "readings").mkdir()
    (folder / "readings.csv").write_text(table, encoding="utf-8")
    run = lab.run(None, Sources(readings=str(folder)))
    assert [point.notes[-1].en.partition(":")[0] for point in run.points] == [
        "Far from the standard value",
        "More digits than the resolution of 0.1 kPa",
    ]
    assert set(find_unconfirmed(run)) == set(RIGHT)
