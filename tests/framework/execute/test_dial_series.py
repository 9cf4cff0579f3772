"""Steps that differ only in a dial that the operator turns share one page."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benches import Scripted, Workplace
from calbench import Number, Points, Setting, Setup, Simulation, Sweep, Text
from calbench._execute.dial_series import Page, group_steps
from calbench._execute.prompts import Connect, Enter, Pause, Redo, Skip, Values
from calbench._plan.steps import Step
from gauge import DEVICE, GAUGE, PRESSURE, SOURCE, T


def at(level, channel="A", **changes):
    setup = Setup(
        Text(f"Channel {channel} at {level:g} kPa", f"{channel} 通道，{level:g} kPa"),
        clause="7.1",
        wires=[(SOURCE["out"], DEVICE["in"])],
        settings=[
            Setting(DEVICE, "channel", T("channel"), channel),
            Setting(SOURCE, "level", T("level"), level, "kPa"),
        ],
        readings=[Number(f"{channel}.{level:g}", T("Shown"), "kPa")],
    )
    return replace(setup, **changes)


def dialled_steps(job):
    for channel in job.options.channels:
        setups = [at(level, channel) for level in job.options.levels]
        yield from setups
        where = {"channel": channel, "level": job.options.levels}
        yield Points(PRESSURE, where=where, inputs={"shown": [s.readings[0] for s in setups]})


class ReadsTheDial(Simulation):
    def indicate(self, reading):
        return f"{self.setting('level') + 0.2:.1f}"

    def truth(self, measurand, where):
        return 0.2


@pytest.fixture
def lab(tmp_path):
    item = replace(GAUGE.items[0], procedure=dialled_steps)
    return Workplace(tmp_path, replace(GAUGE, items=[item], simulate=ReadsTheDial))


def values(run):
    return [point.value for point in run.points]


def instructions(prompt):
    return [line.en for line in prompt.changes.instructions()]


def test_one_page_takes_the_series_and_each_row_says_what_to_set(lab):
    operator = Scripted()
    run = lab.run(operator)
    first, _ = operator.asked(Enter)
    assert len(operator.asked(Connect)) == 2
    assert first.setup.name == Text("Channel A at 0 kPa to 200 kPa", "A 通道，0 kPa 至 200 kPa")
    assert [r.name.en for r in first.readings] == [f"Set to {n} kPa: Shown" for n in (0, 50, 200)]
    assert "On “Source”, set level as each row says" in first.note.en
    assert values(run) == [0.2, 50.2, 200.2] * 2
    assert run.snapshot.readings["A.50"].name.en == "Shown"


def test_repeats_keep_their_own_setting(lab):
    run = lab.run(repeats=2)
    assert [run.observed[f"A.{n}.repeat-2"].event.text for n in (0, 50)] == ["0.2", "50.2"]


def test_nobody_knows_where_the_dial_stands_after_its_page(lab):
    operator = Scripted()
    lab.run(operator)
    assert instructions(operator.asked(Connect)[1])[-1] == "On “Source”, set level to 0 kPa"


def test_a_resumed_series_goes_on_at_its_first_open_row(lab):
    paused = lab.run(Scripted().when(Enter, Values({"A.0": "0.1"})).when(Enter, Pause(), nth=2))
    operator = Scripted()
    run = lab.resume(paused.id, operator)
    assert instructions(operator.asked(Connect)[0])[-1] == "On “Source”, set level to 50 kPa"
    assert operator.asked(Enter)[0].entered == {"A.0": "0.1"}
    assert values(run)[:3] == [0.1, 50.2, 200.2]


def test_a_redo_takes_one_row_again(lab):
    operator = Scripted().when(Connect, Redo("dial misread", step=2), nth=2)
    run = lab.run(operator)
    assert [each.earlier.event.reading for each in run.redone] == ["A.50"]
    assert operator.asked(Enter)[1].entered == {"A.0": "0.2", "A.200": "200.2"}
    assert values(run) == [0.2, 50.2, 200.2] * 2


def test_a_skip_leaves_out_the_rows_that_are_still_open(lab):
    operator = Scripted().when(Enter, Values({"A.50": "50.1"})).when(Enter, Skip("leak"), nth=2)
    assert values(lab.run(operator)) == [None, 50.1, None, 0.2, 50.2, 200.2]


def test_a_skipped_row_stays_off_the_page_until_it_is_redone(lab):
    operator = Scripted().when(Enter, Skip("leak")).when(Connect, Redo("mended", step=3), nth=2)
    run = lab.run(operator)
    assert [reading.id for reading in operator.asked(Enter)[1].readings] == ["A.200"]
    assert values(run)[:3] == [None, None, 200.2]


def sizes(setups, by_hand=lambda what: True):
    return [len(group) for group in group_steps([Step(s, ()) for s in setups], by_hand)]


@pytest.mark.parametrize(
    "change",
    [
        {"channel": "B"},
        {"wires": []},
        {"clause": "7.2"},
        {"note": T("Wait")},
        {"readings": []},
        {"readings": [Sweep("s", T("s"), "", role="source", quantity="p", axis="t", at=(1,))]},
    ],
)
def test_anything_else_that_changes_ends_the_series(change):
    assert sizes([at(1), at(2), at(3, **change)]) == [2, 1]


def test_a_hazard_or_a_driver_keeps_each_step_to_itself():
    assert sizes([at(n, safety=T("High pressure")) for n in (1, 2)]) == [1, 1]
    assert sizes([at(1), at(2)], lambda what: what.id != "level") == [1, 1]
    assert sizes([at(1), at(2)], lambda what: what.id != "A.2") == [1, 1]
    assert sizes([at(1), at(2)], lambda what: what.id != "channel") == [2]


@given(st.lists(st.tuples(st.integers(0, 3), st.sampled_from("AB")), unique=True))
def test_the_connection_and_a_rows_label_together_give_its_whole_setup(places):
    steps = [Step(at(*place), ()) for place in places]
    groups = group_steps(steps, lambda what: True)
    assert [step for group in groups for step in group] == steps
    for page in (Page([step.setup for step in group]) for group in groups):
        for setup in page.setups:
            label = page.label(setup.readings[0], setup).name.en
            for own, first in zip(setup.settings, page.setups[0].settings, strict=True):
                assert own == first or label.startswith(f"Set to {own.value}")
