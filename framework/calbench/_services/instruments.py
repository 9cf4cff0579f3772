"""The lab's instruments outside a run: identifying them, exercising them, and their transcripts.

To exercise them, a front end plans the exercises, shows `ask_consent`, and runs them after a yes.
"""

from collections.abc import Generator, Sequence
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path

from calbench._declare.standards import Standard
from calbench._drivers.driver import Identity
from calbench._drivers.link import Link
from calbench._execute.exercise import Exercise, Trial, ask_consent, run_exercise, split_plan
from calbench._execute.exercise_report import (
    count_faults,
    cut_transcript,
    describe_exercise,
    describe_trial,
    write_report,
)
from calbench._execute.instruments import open_driver
from calbench._execute.reservations import reserved
from calbench._lab.folder import Lab
from calbench._plan.job_validation import plan_job, read_job
from calbench._plugins.registry import Plugins
from calbench._run.events import Entry, Exchanged
from calbench._services.lab import OpenLab
from calbench._services.output import write_files
from calbench._text import CalbenchError, Language, Text

__all__ = [
    "Identity",
    "Trial",
    "ask_consent",
    "count_faults",
    "describe_exercise",
    "describe_trial",
]


def list_instruments(folder: Lab) -> list[Standard]:
    """The standards that have an address."""
    return [standard for standard, _ in folder.standards().values() if not standard.manual]


def identify(folder: Lab, plugins: Plugins, standard: Standard) -> Identity:
    """Check that the instrument answers, is this standard, and has a driver."""
    with closing(_make_link(folder, standard)) as link:
        open_driver(standard, link, plugins.drivers)
    return link.identity


def identify_all(lab: OpenLab) -> dict[str, Identity | Text]:
    """Each instrument's identity, or its fault. One that a run is using is left alone."""
    answers: dict[str, Identity | Text] = {}
    for standard in list_instruments(lab.folder):
        try:
            with reserved(lab.journal, [standard]):
                answers[standard.id] = identify(lab.folder, lab.plugins, standard)
        except CalbenchError as error:
            answers[standard.id] = error.text
    return answers


def plan_exercises(lab: OpenLab, jobs: Sequence[Path] = ()) -> list[Exercise]:
    """For these job files, or one job of each device type. It touches no instrument."""
    exercises = [
        exercise
        for path in jobs or _choose_jobs(lab)
        for exercise in split_plan(
            path.name,
            plan_job(read_job(path), str(path), lab.folder, lab.plugins),
        )
    ]
    if not exercises:
        raise CalbenchError(
            "There is nothing to exercise: no job uses an instrument with an address. "
            "Give the standard its address, and name a job that uses it.",
            "没有可试运行的内容：没有任务用到已设置地址的仪器。"
            "请为标准器设置地址，并指定一个用到它的任务。",
            code="nothing_to_exercise",
        )
    return exercises


def list_unexercised(lab: OpenLab, exercises: Sequence[Exercise]) -> list[Standard]:
    covered = {each.standard.id for each in exercises}
    return [standard for standard in list_instruments(lab.folder) if standard.id not in covered]


def run_exercises(lab: OpenLab, exercises: Sequence[Exercise]) -> Generator[Trial, None, None]:
    """Each trial as it ends. Closing the iterator early still releases the instrument."""
    with reserved(lab.journal, [exercise.standard for exercise in exercises]):
        for exercise in exercises:
            with closing(_make_link(lab.folder, exercise.standard)) as link:
                yield from run_exercise(exercise, link, lab.plugins.drivers)


def save_report(
    lab: OpenLab,
    trials: Sequence[Trial],
    began: datetime,
    language: Language,
    out: Path | None = None,
) -> Path:
    """By default into LAB/out."""
    out = out or lab.folder.root / "out"
    text = write_report(trials, began, lab.plugins.software)[language]
    return write_files(out, {f"exercise-{began:%Y%m%d-%H%M%S}.txt": text.encode()})[0]


def list_reports(lab: OpenLab) -> list[Path]:
    """Those in LAB/out, the latest first."""
    return sorted(lab.folder.root.glob("out/exercise-*.txt"), reverse=True)


def read_outcome(report: Path) -> str:
    return cut_transcript(report.read_text(encoding="utf-8", errors="replace"))


def read_transcript(lab: OpenLab, id: str) -> list[Entry[Exchanged]]:
    """All that a run sent to its instruments, and their replies."""
    return lab.journal.load(id).all(Exchanged)


def _make_link(folder: Lab, standard: Standard) -> Link:
    return Link(standard.address, name=standard.id, library=folder.settings.visa_library)


def _choose_jobs(lab: OpenLab) -> list[Path]:
    """The newest of each device type. A lab that works in the browser has none: the example's."""
    newest = {
        id: kind.example / "job.toml"
        for id, kind in lab.plugins.device_types.items()
        if kind.example and lab.folder.method(id).roles
    }
    for path in sorted(lab.folder.root.glob("jobs/*.toml"), key=lambda path: path.stat().st_mtime):
        with suppress(CalbenchError):  # a job that is still being written
            newest[read_job(path).plugin] = path
    return sorted(newest.values())
