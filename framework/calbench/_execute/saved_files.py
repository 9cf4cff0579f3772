"""Sweeps that the operator saves at a manual instrument, and gives one by one."""

from collections.abc import Iterator, Mapping, Sequence

from calbench._declare.readings import Sweep
from calbench._declare.setups import Setup
from calbench._drivers.driver import UnlabelledFileError
from calbench._execute.prompts import File, Holds, Provide
from calbench._execute.session import Session
from calbench._readings.duplicate_files import check_name, check_repetition, find_reused
from calbench._readings.file_checks import check_files, find_too_coarse
from calbench._readings.observations import from_file
from calbench._run.events import Warned, Withdrawn
from calbench._text import CalbenchError, Text

_GIVE_AGAIN = Text(
    "If it is the right file all the same, give it again.", "如确认文件无误，请再提供一次。"
)
_UNCHECKED = "其参考文件的插值无法核查 The interpolation of its reference could not be checked"
_RENEWED = (
    "重新校准，此前的扫描仍按本参考计算 "
    "Calibrated again; the sweeps before that are still divided by this reference"
)


def provide(session: Session, setup: Setup, sweep: Sweep) -> None:
    """Ask for a saved file until one gives the sweep. A doubtful one must be given twice."""
    readers = session.plugins.file_readers
    problem = doubted = None
    file: File | None = None
    choices: Mapping[str, Text] = {}
    holds = job_says = session.run.snapshot.job.files.holds
    while True:
        match session.ask(Provide(setup, sweep, problem, choices)):
            case File() as given:
                file, choices = given, {}
                holds = holds if file == doubted else job_says
            case Holds(choice) if file:
                holds = (choice,)
            case _:
                continue
        try:
            reading, second = from_file(sweep, file.name, file.content, readers, holds)
        except CalbenchError as error:
            problem = error.text
            choices = error.choices if isinstance(error, UnlabelledFileError) else choices
            continue
        if problems := check_files(session.plan, session.run, [reading], {sweep.id: second}):
            problem = Text.join(problems, " ", "")
            continue
        earlier = list(find_reused(session.journal, session.run, [reading]))
        name = check_name(session.run, reading)
        doubts = [*filter(None, [name, check_repetition(session.run, reading)]), *earlier]
        if doubts and file != doubted:
            problem, doubted = Text.join([*doubts, _GIVE_AGAIN], " ", ""), file
            choices = {}
            continue
        warnings = [Warned(text, for_now=True) for text in earlier]
        warnings += [Warned(name, readings=(sweep.id,))] if name else []
        session.record(
            *_withdraw_replaced(session, sweep), reading, *warnings, files=[file.content]
        )
        return


def _withdraw_replaced(session: Session, reference: Sweep) -> Iterator[Withdrawn]:
    """Withdraw the previous reference, and the sweeps whose interpolation it had yet to check."""
    run = session.run
    if not (earlier := run.observed.get(reference.id)):
        return
    unchecked = tuple(
        id
        for id in divided_by(session, reference.id)
        if any(earlier.event.interpolated)
        and any(
            isinstance(reading, Sweep) and other not in run.observed
            for series in session.evaluator.users([id])
            for other, reading in series.readings.items()
        )
    )
    if unchecked:
        yield Withdrawn(unchecked, _UNCHECKED)
    yield Withdrawn((reference.id,), _RENEWED)


def divided_by(session: Session, reference: str) -> list[str]:
    """The sweeps that were taken under this reference as it now stands."""
    observed, reference_of = session.run.observed, session.plan.reference_of
    return [
        id
        for id, entry in observed.items()
        if id in reference_of
        and reference_of[id].id == reference
        and (session.run.from_folder(id) or entry.number > observed[reference].number)
    ]


def find_coarse(session: Session, readings: Sequence[str]) -> dict[str, Text]:
    """Find stored sweeps that are too coarse. This needs U, and so has to wait for readings."""
    run, users, cross_checks = session.run, session.evaluator.users, {}
    concerned, readers = set(users(readings)), session.plugins.file_readers
    refused: dict[str, Text] = {}
    for sweep in session.plan.sweeps:
        entry = run.observed.get(sweep.id)
        if not (entry and entry.event.source == "file" and any(entry.event.interpolated)):
            continue
        if concerned.intersection(users([sweep.id])):
            content = session.journal.file(entry.event.digest)
            name, holds = entry.event.origin, [entry.event.holds]
            try:
                cross_checks[sweep.id] = from_file(sweep, name, content, readers, holds)[1]
            except CalbenchError as error:  # accepted by an earlier release, or a removed reader
                refused[sweep.id] = error.text
    return refused | find_too_coarse(session.plan, run, cross_checks)
