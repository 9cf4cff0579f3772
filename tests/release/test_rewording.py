"""What release 1.0.0 stored in words is still recognised once those words have changed."""

import json
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest

from benches import Workplace
from calbench import Text
from calbench._evaluate.points import Evaluator
from calbench._evaluate.reporting import RAISED_TO_CMC
from calbench._plan.job_validation import plan_again
from calbench._plan.preconditions import new_shortfalls, shortfalls
from calbench._plugins.registry import installed
from calbench._text import says_the_same

SHORT, MANUAL, ISSUED = "20261224-005", "20261224-006", "20261224-011"
THAT_DAY = date(2026, 12, 24)
BY = ["--reason", "An upgrade", "--user", "operator"]


@pytest.fixture
def bench(command):
    return Workplace(Path.cwd(), create=False)


@pytest.fixture
def reword(monkeypatch):
    """Gives every sentence that has a code other words, as a later release might."""
    fill = Text.format

    def fill_reworded(text, **fields):
        if text.code:
            former = text.formerly or text.en
            text = replace(text, en=f"Now: {text.en}", zh=f"现：{text.zh}", formerly=former)
        return fill(text, **fields)

    return lambda: monkeypatch.setattr(Text, "format", fill_reworded)


@pytest.fixture
def upgrade_plugin(command, monkeypatch):
    """Installs the lab's own plugin with parts of its source replaced."""

    def upgrade(*replacements):
        source, names = Path("thermometer.py").read_text("utf-8"), {"__name__": "thermometer"}
        for old, new in replacements:
            assert old in source
            source = source.replace(old, new)
        exec(source, names)
        monkeypatch.setitem(installed().device_types, "thermometer", names["THERMOMETER"])

    return upgrade


def stage(command, id):
    return next(run["stage"] for run in json.loads(command("runs", "--json")) if run["id"] == id)


@pytest.mark.parametrize("reworded", [False, True])
def test_excused_shortfalls_are_not_raised_again(bench, reword, reworded):
    if reworded:
        reword()
    run, amn = bench.load(MANUAL), installed().device_type("amn")
    stored = {each.what.en for each in run.departures}
    present = shortfalls(run.snapshot, amn, THAT_DAY)
    assert len(present) == len(stored) == 7
    assert all(text.code and (text.en not in stored) == reworded for text in present)
    assert new_shortfalls(run, amn, THAT_DAY, live=True) == []


def test_a_reworded_shortfall_is_lifted_and_the_others_stand(command, bench, reword):
    _temperature, *others = bench.load(SHORT).departures
    reword()
    command("amend", SHORT, "--set", "environment.temperature_c=23", *BY)
    assert bench.load(SHORT).departures == others
    command("verify")


def test_a_deviation_is_stored_with_its_code_and_lifted_by_it(command, bench, reword):
    _temperature, *others = bench.load(SHORT).departures
    command("amend", SHORT, "--set", "environment.temperature_c=35", "--deviation", "Hot", *BY)
    *standing, hotter = bench.load(SHORT).departures
    assert standing == others
    assert (hotter.what.code, hotter.what.arguments["value"]) == ("environment_outside", "35")
    reword()
    command("amend", SHORT, "--set", "environment.temperature_c=23", *BY)
    assert bench.load(SHORT).departures == others


ICE = 'Text("At the ice point", "冰点")'
REWORDED = [
    (ICE, 'Text("Ice point", "冰点温度", code="ice", formerly="At the ice point")'),
    ('Text("Well", "插孔")', 'Text("Gradient in the well", "插孔温差")'),
    (
        'Text("The bath has no lid", "恒温槽没有槽盖")',
        'Text("The bath is open", "恒温槽敞口", code="open", formerly="The bath has no lid")',
    ),
]


def test_a_review_stands_when_a_plugin_rewords_remarks_and_budgets(command, bench, upgrade_plugin):
    upgrade_plugin(*REWORDED)
    command("evaluate", ISSUED, *BY)
    assert bench.load(ISSUED).points[0].notes == (Text("Ice point", "冰点温度"),)
    assert stage(command, ISSUED) == "issued"
    # Once it is stored with its code, the remark needs its former words no longer.
    upgrade_plugin((ICE, 'Text("At 0 °C", "0 ℃", code="ice")'))
    command("evaluate", ISSUED, *BY)
    assert stage(command, ISSUED) == "issued"
    assert "Nothing has changed" in command("verify")


def test_a_plugins_reworded_shortfall_stays_excused(bench, upgrade_plugin):
    upgrade_plugin(*REWORDED)
    thermometer = installed().device_type("thermometer")
    assert new_shortfalls(bench.load("20261224-012"), thermometer, THAT_DAY, live=True) == []


@pytest.mark.parametrize(
    "change",
    [
        ('"插孔"), 0.1)', '"插孔"), 0.1000001)'),
        (ICE, 'Text("Ice point", "冰点")'),
        (ICE, 'Text("Do not use", "勿用", code="unfit")'),
        ("level == 0", "level == 50"),
    ],
)
def test_a_review_lapses_when_a_number_or_a_remark_changes(command, upgrade_plugin, change):
    upgrade_plugin(change)
    command("evaluate", ISSUED, *BY)
    assert stage(command, ISSUED) == "measured"


def test_each_stored_note_of_a_built_in_plugin_is_known_by_a_code(bench):
    known = {}
    for run in (bench.load(f"20261224-{number:03}") for number in (1, 2, 5, 7, 14)):
        present = Evaluator(plan_again(run.snapshot, installed()), run).all()
        for then, now in zip(run.points, present, strict=False):
            notes = (*now.notes, RAISED_TO_CMC)  # today's wider budgets are above that lab's CMC
            for note in then.notes:
                known[note.en] = any(n.code and says_the_same(note, n) for n in notes)
    assert len(known) > 5
    assert [words for words in known if not known[words]] == []
