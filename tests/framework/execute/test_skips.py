"""What a skip costs: it is said beforehand, and the steps that it makes useless are dropped."""

from io import BytesIO

import pytest
from openpyxl import load_workbook

from benches import Scripted, Workplace, assert_true_values
from calbench._cli import keyboard
from calbench._cli.operator import TerminalOperator
from calbench._execute.prompts import Connect, Finish, Pause, Progress, Redo, Skip, SkipCost
from calbench._services.sessions import execute
from workbooks import render

AAN = {"categories": ["cat5"], "pairs": ["1-2", "3-6"]}


class Skipper(Scripted):
    """Skips, once each, the steps that take these readings. `costs` is what it was told."""

    def __init__(self, *readings):
        super().__init__()
        self.readings, self.costs = set(readings), []

    def ask(self, prompt):
        here = {r.id for r in prompt.setup.readings} if isinstance(prompt, Connect) else set()
        if not here & self.readings:
            return super().ask(prompt)
        self.readings -= here
        self.costs.append(self.told(SkipCost)[-1].text.en)
        return Skip("broken")

    def steps(self):
        return [progress.name.en for progress in self.told(Progress)]


@pytest.fixture
def lab(tmp_path):
    return Workplace(tmp_path, "aan")


def skipped(run):
    return {point.measurand for point in run.points if point.status == "skipped"}


def number(run, reading):
    steps = (step for step in run.snapshot.plan if not step.calibrating)
    return next(n for n, s in enumerate(steps, 1) if reading in {r.id for r in s.readings})


def test_the_division_factor_takes_decoupling_with_it(lab):
    run = lab.run(operator := Skipper("division"), options=AAN)
    assert skipped(run) == {"division_factor", "decoupling"}
    assert not [name for name in operator.steps() if "ecoupling" in name]
    assert not [id for id in run.observed if "decoupling" in id]
    lost, dropped = operator.costs[0].split("left out too")
    assert "Voltage division factor (every point)" in lost
    assert "Decoupling attenuation (every point)" in lost
    for words in (dropped, run.deviations[1].en):
        assert "open" in words
        assert "short" in words
    assert len(run.deviations) == 2


def test_a_skipped_reference_leaves_one_deviation_and_no_table(lab):
    run = lab.run(operator := Skipper("lcl-reference"), options=AAN)
    assert skipped(run) == {"lcl"}
    assert not [name for name in operator.steps() if "LCL," in name]
    [deviation] = run.deviations
    assert deviation.en.startswith("Not done: Longitudinal conversion loss (LCL) (clause 7.2.5)")
    assert all(words in deviation.en for words in ("calibration load", "1-2", "3-6", "broken"))
    certificate = load_workbook(BytesIO(render(run, [])["certificate.xlsx"]))
    names = " ".join(certificate.sheetnames)
    assert "去耦衰减" in names
    assert "纵向转换损耗" not in names
    cells = [str(cell) for sheet in certificate for row in sheet.values for cell in row]
    assert any("(LCL) (not done)" in cell for cell in cells)


def test_one_pair_costs_only_its_own_points(lab):
    run = lab.run(operator := Skipper("cat5.1-2.lcl"), items=["lcl"], options=AAN)
    assert operator.costs == [
        "These results will be lost: Longitudinal conversion loss (LCL) (12 of 24 points)."
    ]
    assert set(run.skipped) == {"cat5.1-2.lcl"}


@pytest.mark.parametrize("redone", ["lcl-reference", "cat5.3-6.lcl"])
def test_redoing_the_skipped_step_or_a_dropped_one_brings_them_all_back(lab, redone):
    operator = Skipper("lcl-reference").when(Finish, Pause())
    paused = lab.run(operator, items=["lcl"], options=AAN)
    run = lab.resume(paused.id, Scripted().when(Finish, Redo("found it", number(paused, redone))))
    assert run.deviations == []
    assert_true_values(run, lab.simulation, share_of_u=1)


def test_a_step_that_still_serves_one_point_is_kept(tmp_path):
    lab = Workplace(tmp_path, "cable_analyzer")
    operator = Scripted().when(Connect, Pause())
    sweeps = [
        r.id
        for r in lab.run(operator, items=["insertion_loss"]).snapshot.readings.values()
        if r.kind == "sweep"
    ]
    run = lab.run(Skipper(sweeps[0]), items=["insertion_loss"])
    assert set(run.skipped) == {sweeps[0]}


def test_a_reference_that_two_items_share_drops_the_steps_of_both(tmp_path):
    lab, job = Workplace(tmp_path, "aan"), {"items": ["lcl", "probe_check"], "options": AAN}
    paused = lab.run(Skipper("lcl-reference").when(Finish, Pause()), **job)
    assert {"probe.pi", "probe.residual", "cat5.1-2.lcl"} <= paused.skipped.keys()


def test_the_terminal_says_the_cost_before_it_asks_for_the_reason(lab, monkeypatch, capsys):
    lines = iter(["/s", "", "/p"])
    monkeypatch.setattr("builtins.input", lambda prompt: print(prompt) or next(lines))
    monkeypatch.setattr(keyboard, "discard", lambda: None)

    class AtTheTerminal(Scripted):
        def ask(self, prompt):
            if not isinstance(prompt, Connect):
                return super().ask(prompt)
            terminal.tell(self.told(SkipCost)[-1])
            return terminal.ask(prompt)

    with lab.begin(items=["decoupling"], options=AAN) as held:
        terminal = TerminalOperator(held.run, present=True)
        execute(held, AtTheTerminal())
    assert "Decoupling attenuation (every point)" in " ".join("".join(capsys.readouterr()).split())
    assert held.run.skipped == {}
