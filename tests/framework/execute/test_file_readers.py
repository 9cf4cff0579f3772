"""Which reader takes a file, files with no phase, and files that do not say what they hold."""

from dataclasses import replace
from importlib.metadata import entry_points
from types import SimpleNamespace

import pytest

from benches import SMALL_AMN, Scripted, Workplace, amn_folder
from calbench import CalbenchError, FileReader, Observation, hookimpl
from calbench._cli import keyboard
from calbench._cli.operator import TerminalOperator
from calbench._evaluate.points import Evaluator
from calbench._execute.prompts import Enter, File, Holds, Provide, Values
from calbench._plan.job_validation import plan_again
from calbench._plugins.registry import Plugins, installed
from calbench._report.readings import list_readings
from calbench._run.snapshot import Sources
from calbench._services.review_summary import list_file_warnings
from calbench._services.sessions import execute
from consoles import AMN_JOB, browsing, make_real

JOB = {"items": ["division_factor"], "options": SMALL_AMN | {"lines": ["L1"]}}
LABELLED, UNLABELLED = "freq[Hz];Trc1_S21[dB]", "Frequency;Formatted Data"
LEVELS_DB = {"L1.division-reference": -23.0, "L1.division": -33.5}  # a factor of −10.5 dB


def table(titles, level_db, frequencies_hz=(150e3, 1e6, 30e6)):
    return "".join([f"{titles}\n", *(f"{f};{level_db}\n" for f in frequencies_hz)]).encode()


@pytest.fixture
def lab(tmp_path):
    place = Workplace(tmp_path / "lab")
    make_real(place)
    return place


@pytest.fixture
def folder(tmp_path):
    """Gives the sources of a job whose transmissions are tables under these titles."""

    def folder(titles):
        path = amn_folder(tmp_path / "files", lines=())
        for id, level_db in LEVELS_DB.items():
            (path / f"{id}.csv").write_bytes(table(titles, level_db))
        return Sources(readings=str(path))

    return folder


def factors(run):
    return [point.value for point in run.points]


def in_the_record(run):
    return next(reading.source for reading in list_readings(run) if reading.id == "L1.division")


def with_readers(lab, *readers):
    """As if the lab had installed a plugin of its own."""
    plugins = Plugins().load(entry_points(group="calbench"))
    plugins.add("own", SimpleNamespace(calbench_file_readers=hookimpl(lambda: readers)))
    lab.plugins = plugins


def reader(read, suggest=lambda sweep: ".csv"):
    return FileReader(suffixes=[".csv"], read=read, suggest=suggest)


def own_levels(name, content, sweep):
    return Observation(values=(0.1 if "reference" in name else 0.01,) * len(sweep.at))


def refuse(name, content, sweep):
    raise CalbenchError(f"{name} is not from our logger.", f"{name} 不是本室记录仪的文件。")


def test_a_labs_reader_is_tried_before_the_built_in_one(lab, folder):
    with_readers(lab, reader(own_levels), reader(lambda *_: Observation(values=(1.0,) * 3)))
    assert factors(lab.run(None, folder(LABELLED), **JOB)) == pytest.approx(3 * [-20])


@pytest.mark.parametrize(
    "own",
    [reader(own_levels, lambda _: None), reader(refuse), reader(lambda _, text, __: float(text))],
    ids=["gives no such sweep", "refuses", "fails"],
)
def test_a_file_that_a_labs_reader_cannot_read_goes_to_the_next(lab, folder, own):
    with_readers(lab, own)
    assert factors(lab.run(None, folder(LABELLED), **JOB)) == pytest.approx(3 * [-10.5])


def test_a_file_that_no_reader_takes_gets_the_cause_from_each(lab, folder):
    with_readers(lab, reader(refuse))
    with pytest.raises(CalbenchError, match=r"not from our logger.*does not hold S21"):
        lab.run(None, folder(LABELLED.replace("S21", "S22")), **JOB)


def test_a_division_factor_from_magnitudes_is_recorded_as_such(lab, folder):
    run = lab.run(None, folder(LABELLED), **JOB)
    assert factors(run) == pytest.approx(3 * [-10.5])
    assert "Magnitude only" in in_the_record(run).en


def test_no_reader_gives_a_magnitude_where_the_phase_is_needed(lab, tmp_path):
    with_readers(lab, reader(lambda *_: Observation(values=(50.0,) * 3, magnitude_only=True)))
    path = amn_folder(tmp_path / "files", lines=())
    (path / "L1.impedance.csv").write_text("50")
    with pytest.raises(CalbenchError, match=r"L1\.impedance needs the phase"):
        lab.run(None, Sources(readings=str(path)), **JOB | {"items": ["impedance"]})


def test_a_stored_magnitude_gives_no_result_once_its_phase_is_needed(lab, tmp_path):
    sources = Sources(readings=str(amn_folder(tmp_path / "files", lines=["L1"])))
    run = lab.run(None, sources, **JOB | {"items": ["impedance"]})
    entry = run.observed["L1.impedance"]
    run.observed["L1.impedance"] = replace(entry, event=replace(entry.event, magnitude_only=True))
    points = Evaluator(plan_again(run.snapshot, lab.plugins), run).all()
    assert {point.status for point in points} == {"undefined"}


@pytest.mark.parametrize("plugin", ["amn", "aan", "cable_analyzer"])
def test_only_an_impedance_a_delay_and_a_corrected_reflection_need_the_phase(tmp_path, plugin):
    options = {"subtract_residual": False} if plugin == "aan" else {}
    with Workplace(tmp_path, installed().device_type(plugin)).begin(options=options) as held:
        for sweep in held.plan.sweeps:
            assert sweep.needs_phase == (sweep.quantity in ("Z", "S11") or "delay" in sweep.id), (
                sweep.id
            )


def test_the_job_may_say_what_unlabelled_files_hold(lab, folder):
    with pytest.raises(CalbenchError, match=r'does not say what it holds.*holds = \["S21 dB"\]'):
        lab.run(None, folder(UNLABELLED), **JOB)
    run = lab.run(None, folder(UNLABELLED), files={"holds": ["S11 R+jX", "s21 DB"]}, **JOB)
    assert factors(run) == pytest.approx(3 * [-10.5])
    assert "stated to hold S21 dB" in in_the_record(run).en
    with lab.open() as opened:
        assert any("read as S21 dB" in doubt.en for doubt in list_file_warnings(opened, run))


def test_a_files_own_header_outranks_the_job(lab, folder):
    run = lab.run(None, folder(LABELLED), files={"holds": ["S21 lin"]}, **JOB)
    assert factors(run) == pytest.approx(3 * [-10.5])
    assert not run.observed["L1.division"].event.holds


class Saver(Scripted):
    """Saves unlabelled tables, at other frequencies than the job's."""

    def ask(self, prompt):
        answer = super().ask(prompt)
        if isinstance(prompt, Enter):
            return Values({reading.id: "Normal" for reading in prompt.readings})
        if not isinstance(prompt, Provide) or isinstance(answer, File):
            return answer
        content = table(UNLABELLED, LEVELS_DB[prompt.sweep.id], [1e5, 2e5, 2e6, 9e6, 4e7])
        return Holds("S21 dB") if prompt.choices else File("trace.csv", content)


def test_an_interpolated_file_is_checked_as_what_the_operator_said_it_holds(lab):
    assert factors(lab.run(Saver(), Sources(), **JOB)) == pytest.approx(3 * [-10.5])


def test_a_stored_file_that_is_no_longer_read_is_asked_for_again(lab):
    taken = [Observation(values=(0.5,) * 3, interpolated=(True,) * 3, cross_check=(0.5,) * 3)]
    with_readers(lab, reader(lambda *given: taken.pop() if taken else refuse(*given)))
    operator = Saver().when(Provide, File("old.csv", b"no table"))
    assert factors(lab.run(operator, Sources(), **JOB)) == pytest.approx(3 * [-10.5])


def test_the_operator_says_it_at_the_terminal(lab, tmp_path, monkeypatch, capsys):
    path, level_db = tmp_path / "trace.csv", iter(LEVELS_DB.values())

    def typed(prompt):
        if "1  S21 as log magnitude in dB" in capsys.readouterr().out:
            return "１"
        if prompt.strip().startswith("File"):
            path.write_bytes(table(UNLABELLED, next(level_db)))
            return str(path)
        return "" if "Enter" in prompt else "y"

    monkeypatch.setattr("builtins.input", typed)
    monkeypatch.setattr(keyboard, "waiting", lambda: False)
    monkeypatch.setattr(keyboard, "discard", lambda: None)
    with lab.begin(Sources(), **JOB) as held:
        execute(held, TerminalOperator(held.run, present=True))
    assert factors(held.run) == pytest.approx(3 * [-10.5])
    assert held.run.observed["L1.division"].event.holds == "S21 dB"


def test_the_operator_says_it_in_the_browser(lab):
    with browsing(lab) as browser:
        page = browser.start("amn", AMN_JOB | {"items": ["division_factor"]}).until("enter")
        page = page.press(
            "values", {f"value.check.{id}": "Normal" for id in ("appearance", "function")}
        )
        for level_db in LEVELS_DB.values():
            upload = {"file": ("trace.csv", table(UNLABELLED, level_db))}
            page = page.until("provide").press("file", files=upload)
            assert "S21 as log magnitude in dB" in page.words("//*[@id='holds']")
            assert page.press("holds").step == "provide"  # nothing is chosen beforehand
            page = page.press("holds", {"holds": "S21 dB"})
        page.onward()
    run = lab.load(page.run)
    assert factors(run) == pytest.approx(3 * [-10.5])
    assert run.observed["L1.division"].event.holds == "S21 dB"
