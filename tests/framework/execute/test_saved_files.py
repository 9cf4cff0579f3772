"""A manual analyser, whose files the operator gives one by one."""

import numpy as np
import pytest

from benches import SMALL_AMN, Scripted, Workplace, ideal_amn_ohm, touchstone
from calbench._execute.prompts import Caution, Enter, File, Finish, Pause, Provide, Redo, Values
from calbench._run.events import Warned
from calbench._run.snapshot import Sources
from consoles import make_real

OPTIONS = SMALL_AMN | {"lines": ["L1"]}
LOW_BAND = {"networks": ["50uH+5ohm"], "lines": ["L1"]}
COARSE = np.linspace(9e3, 30e6, 201)


class Saver(Scripted):
    """Its analyser has a gain of `level`. The network's division factor is −10.5 dB."""

    def __init__(self, folder, level=0.07, coarse=()):
        super().__init__()
        self.folder, self.level, self.coarse, self.saved = folder, level, list(coarse), {}

    def ask(self, prompt):
        answer = super().ask(prompt)
        if isinstance(answer, Pause | Redo | File):
            return answer
        if isinstance(prompt, Enter):
            return Values({reading.id: "Normal" for reading in prompt.readings})
        return self.save(prompt.sweep) if isinstance(prompt, Provide) else answer

    def save(self, sweep):
        at = np.array(sweep.at)
        if sweep.id in self.coarse:
            at = COARSE
            self.coarse.remove(sweep.id)
        z = ideal_amn_ohm(at, 5) * (1 + 1e-9 * len(self.prompts))
        path = self.folder / f"{sweep.id}.{'s1p' if sweep.quantity == 'Z' else 's2p'}"
        if sweep.quantity == "Z":
            touchstone(path, at, z=z)
        else:
            loss = 1 if "reference" in sweep.id else 10 ** (-10.5 / 20)
            touchstone(path, at, s21=self.level * loss * z / (z + 25))
        self.saved[sweep.id] = File(path.name, path.read_bytes())
        return self.saved[sweep.id]

    def requests(self):
        return [prompt.sweep.id for prompt in self.asked(Provide)]


@pytest.fixture
def lab(tmp_path):
    place = Workplace(tmp_path / "lab")
    make_real(place)
    return place


def test_a_resume_takes_a_new_thru_and_each_sweep_keeps_its_own(lab, tmp_path):
    job = {"items": ["division_factor"], "options": OPTIONS, "repeats": 2}
    paused = lab.run(Saver(tmp_path).when(Provide, Pause(), nth=3), Sources(), **job)
    run = lab.resume(paused.id, later := Saver(tmp_path, level=0.05j))
    assert later.requests() == ["L1.division-reference", "L1.division.repeat-2"]
    assert [point.value for point in run.points] == pytest.approx(3 * [-10.5])
    assert max(point.U for point in run.points) < 0.75
    assert [each.earlier.event.reading for each in run.redone] == ["L1.division-reference"]


def test_a_coarse_reference_is_found_out_by_the_sweep_that_follows(lab, tmp_path):
    operator = Saver(tmp_path, coarse=["L1.division-reference"])
    run = lab.run(operator, Sources(), items=["division_factor"], options=LOW_BAND)
    assert operator.requests() == 2 * ["L1.division-reference", "L1.division"]
    assert "too far apart" in operator.told(Caution)[0].text.en
    assert [point.value for point in run.points] == pytest.approx(len(run.points) * [-10.5])


def test_a_coarse_first_repeat_is_found_out_by_the_second(lab, tmp_path):
    operator = Saver(tmp_path, coarse=["L1.impedance"])
    run = lab.run(operator, Sources(), items=["impedance"], options=LOW_BAND, repeats=2)
    assert operator.requests() == ["L1.impedance", "L1.impedance.repeat-2", "L1.impedance"]
    assert run.points[1].value == pytest.approx(abs(ideal_amn_ohm(15e3, 5)))


def test_a_coarse_file_does_not_wait_for_the_indications_to_be_refused(tmp_path):
    make_real(lab := Workplace(tmp_path / "lab", "cable_analyzer"))
    at = np.linspace(3e5, 1e9, 201)

    class Cabler(Saver):
        def save(self, sweep):
            crosstalk = 0.5 + 0 * at if "reference" in sweep.id else 1e-4j * (at / 1e6) ** 0.75
            touchstone(
                path := self.folder / "trace.s2p", at, s21=crosstalk * np.exp(-1j * at / 1e9)
            )
            return File(path.name, path.read_bytes())

    operator = Cabler(tmp_path).when(Provide, Pause(), nth=3)
    lab.run(operator, Sources(), items=["next"])
    assert "too far apart" in operator.asked(Provide)[2].problem.en


def test_a_redo_questions_the_file_that_it_withdrew(lab, tmp_path):
    operator = Saver(tmp_path).when(Finish, Redo("bad contact"))
    operator.when(Provide, lambda _: operator.saved["L1.impedance"], nth=2)
    run = lab.run(operator, Sources(), items=["impedance"], options=OPTIONS)
    assert "given for L1.impedance before" in operator.asked(Provide)[2].problem.en
    assert run.observed["L1.impedance"].event.real != run.redone[0].earlier.event.real


def test_a_thru_that_could_not_be_checked_takes_its_sweeps_with_it(lab, tmp_path):
    job = {"items": ["division_factor"], "options": LOW_BAND, "repeats": 2}
    operator = Saver(tmp_path, coarse=["L1.division-reference"]).when(Provide, Pause(), nth=3)
    run = lab.resume(lab.run(operator, Sources(), **job).id, later := Saver(tmp_path, 0.05))
    assert later.requests() == ["L1.division-reference", "L1.division", "L1.division.repeat-2"]
    assert [point.value for point in run.points] == pytest.approx(len(run.points) * [-10.5])


@pytest.mark.parametrize("nth", [1, 2])
def test_doubting_a_renewed_thru_costs_no_earlier_sweep(lab, tmp_path, nth):
    job = {"items": ["division_factor"], "options": OPTIONS, "repeats": 2}
    paused = lab.run(Saver(tmp_path).when(Provide, Pause(), nth=3), Sources(), **job)
    later = Saver(tmp_path, level=0.05j).when(Provide, Redo("loose", recalibrate=True), nth=nth)
    run = lab.resume(paused.id, later)
    assert "L1.division" not in later.requests()
    assert [point.value for point in run.points] == pytest.approx(3 * [-10.5])


def test_another_runs_file_is_taken_only_if_given_twice(lab, tmp_path):
    job = {"items": ["impedance"], "options": OPTIONS}
    earlier = lab.run(first := Saver(tmp_path), Sources(), **job)
    old = first.saved["L1.impedance"]
    operator = Saver(tmp_path).when(Provide, old).when(Provide, old, nth=2)
    [warned] = lab.run(operator, Sources(), condition="as_left", **job).all(Warned)
    assert f"the same as in run {earlier.id}" in warned.event.message.en
    assert operator.asked(Provide)[1].problem.en.startswith(warned.event.message.en)
