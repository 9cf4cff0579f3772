"""A reference and its measurement, each given for the other."""

import numpy as np
import pytest

from benches import SMALL_AMN, Scripted, Workplace, amn_folder, touchstone
from calbench._cli import keyboard
from calbench._cli.operator import TerminalOperator
from calbench._execute.prompts import (
    Caution,
    Enter,
    File,
    Finish,
    Pause,
    Provide,
    Redo,
    Swapped,
    Values,
)
from calbench._run.snapshot import Sources
from calbench._services.review_summary import list_file_warnings
from calbench._services.sessions import execute
from consoles import AMN_JOB, browsing, make_real

AMN = {"items": ["division_factor"], "options": SMALL_AMN | {"lines": ["L1"]}}
AAN = {"categories": ["cat5"], "pairs": ["1-2"], "subtract_residual": False}


class Swapper(Scripted):
    """Gives files of a device with this loss, the first two of them the wrong way round."""

    def __init__(self, folder, loss_db=10.0, swapping=True):
        super().__init__()
        self.path, self.weak, self.swapping = folder / "trace.s2p", 10 ** (-loss_db / 20), swapping

    def ask(self, prompt):
        answer = super().ask(prompt)
        if isinstance(prompt, Enter) and answer == Values({}):
            return Values({reading.id: "1" for reading in prompt.readings})
        if not isinstance(prompt, Provide) or isinstance(answer, Pause):
            return answer
        count, at = len(self.asked(Provide)), np.array(prompt.sweep.at)
        strong = ("reference" in prompt.sweep.id) != (self.swapping and count <= 2)
        level = 0.1 * (1 if strong else self.weak) * (1 + 1e-9 * count)
        touchstone(self.path, at, s21=level * np.exp(-1j * at / 1e9))
        return File(self.path.name, self.path.read_bytes())


def real_lab(tmp_path, plugin="amn"):
    make_real(place := Workplace(tmp_path / "lab", plugin))
    return place


def warnings(lab, run):
    with lab.open() as opened:
        return [text.en for text in list_file_warnings(opened, run)]


@pytest.mark.parametrize(
    ("plugin", "job", "loss_db", "value"),
    [
        ("amn", AMN, 10, -10),
        ("aan", {"items": ["division_factor"], "options": AAN}, 9.5, 9.5),
        ("aan", {"items": ["lcl"], "options": AAN}, 60, 60),
        ("aan", {"items": ["symmetric_insertion_loss"], "options": AAN}, 0.3, 0.3),
    ],
)
def test_a_swap_is_questioned_and_both_are_taken_again(tmp_path, plugin, job, loss_db, value):
    lab, operator = real_lab(tmp_path, plugin), Swapper(tmp_path, loss_db)
    run = lab.run(operator.when(Swapped, Redo("swapped")), Sources(), **job)
    [asked] = operator.asked(Swapped)
    assert f"{10 ** (loss_db / 20):.3g} times" in asked.doubt.en
    assert [p.sweep for p in operator.asked(Provide)] == 2 * [asked.reference, asked.sweep]
    as_read = [point.raw_value or point.value for point in run.points]
    assert as_read == pytest.approx(len(run.points) * [value])
    assert warnings(lab, run) == []


@pytest.mark.parametrize("item", ["next", "acr_f", "propagation_delay"])
def test_a_swap_does_not_wait_for_the_indications(tmp_path, item):
    operator = Swapper(tmp_path).when(Swapped, Pause()).when(Provide, Pause(), nth=4)
    job = {"items": [item], "options": {"method": "remote"}}
    real_lab(tmp_path, "cable_analyzer").run(operator, Sources(), **job)
    assert isinstance(operator.prompts[-1], Swapped)


def test_a_pause_does_not_settle_it_and_what_is_kept_reaches_the_reviewer(tmp_path):
    lab = real_lab(tmp_path)
    paused = lab.run(Swapper(tmp_path).when(Swapped, Pause()), Sources(), **AMN)
    run = lab.resume(paused.id, later := Swapper(tmp_path))
    assert warnings(lab, run) == [asked.doubt.en for asked in later.asked(Swapped)] != []


def test_a_warning_goes_when_its_sweep_is_redone(tmp_path):
    lab, operator = real_lab(tmp_path), Swapper(tmp_path).when(Finish, Redo("odd", 2, True))
    run = lab.run(operator, Sources(), **AMN)
    assert len(operator.asked(Swapped)) == 1
    assert warnings(lab, run) == []


def test_a_device_with_no_loss_is_not_questioned(tmp_path):
    operator = Swapper(tmp_path, loss_db=-0.05, swapping=False)
    real_lab(tmp_path).run(operator, Sources(), **AMN)
    assert operator.asked(Swapped) == []


def test_a_swap_in_a_folder_is_flagged(tmp_path):
    lab, folder = real_lab(tmp_path), amn_folder(tmp_path / "files")
    one, other = folder / "N.division.s2p", folder / "N.division-reference.s2p"
    one.rename(spare := tmp_path / "spare")
    other.rename(one)
    spare.rename(other)
    run = lab.run(operator := Scripted(), Sources(readings=str(folder)), options=SMALL_AMN)
    [warning] = warnings(lab, run)
    assert all(words in warning for words in (one.name, other.name, "3.35 times"))
    assert warning in [caution.text.en for caution in operator.told(Caution)]


@pytest.mark.parametrize("typed", [["", "n"], ["/r", "", "swapped"]])
def test_the_terminal_takes_both_again(tmp_path, monkeypatch, typed):
    lab, lines = real_lab(tmp_path), iter(typed)
    monkeypatch.setattr("builtins.input", lambda _: next(lines))
    monkeypatch.setattr(keyboard, "discard", lambda: None)
    with lab.begin(Sources(), **AMN) as held:
        execute(held, Swapper(tmp_path).when(Swapped, TerminalOperator(held.run, True).ask))
    assert [point.value for point in held.run.points] == pytest.approx(3 * [-10])


def test_the_browser_offers_the_reference_and_takes_both_again(tmp_path):
    lab, folder = real_lab(tmp_path), amn_folder(tmp_path / "files")

    def give(page, id):
        content = (folder / f"L1.{id}.s2p").read_bytes()
        return page.until("provide").press("file", files={"file": ("trace.s2p", content)})

    with browsing(lab) as browser:
        page = browser.start("amn", AMN_JOB | {"items": ["division_factor"]}).until("enter")
        page = page.press(
            "values", {c.name: "Normal" for c in page.all("//table//input[@aria-label]")}
        )
        page = give(page, "division").until("provide")
        assert "Division factor reference, line L1" in page.words("//*[@id='redo-step']")
        assert "Voltage division factor (every point)" in page.words("//*[@id='skip-cost']")
        page = give(page, "division-reference")
        assert page.step == "swapped"
        assert "Both: Division factor reference" in page.words("//*[@id='redo-step']")
        give(give(page.press("redo"), "division-reference"), "division").onward()
    assert [point.value for point in lab.load(page.run).points] == pytest.approx(3 * [-10.5])
