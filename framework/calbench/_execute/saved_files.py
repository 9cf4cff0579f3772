"""Sweeps that the operator saves at a manual instrument, and gives one by one."""

from collections.abc import Iterator, Mapping, Sequence

from calbench._declare.drivers import FileReader, UnlabelledFileError
from calbench._declare.readings import Sweep
from calbench._declare.setups import Setup
from calbench._execute.mix_ups import misnamed, repeated, reused
from calbench._execute.observations import from_file
from calbench._execute.prompts import File, Holds, Provide
from calbench._execute.scrutiny import scrutinise, too_coarse
from calbench._execute.sitting import Sitting
from calbench._journal.events import Warned, Withdrawn
from calbench._text import CalbenchError, Text

_GIVE_AGAIN = Text(
    "If it is the right file all the same, give it again.", "如确认文件无误，请再提供一次。"
)
_UNCHECKED = "其参考文件的插值无法核查 The interpolation of its reference could not be checked"
_RENEWED = (
    "重新校准，此前的扫描仍按本参考计算 "
    "Calibrated again; the sweeps before that are still divided by this reference"
)


def provide(sitting: Sitting, setup: Setup, sweep: Sweep, readers: Sequence[FileReader]) -> None:
    """Ask for a saved file until one gives the sweep. A doubtful one must be given twice."""
    problem = doubted = None
    file: File | None = None
    choices: Mapping[str, Text] = {}
    holds = job_says = sitting.run.charter.job.files.holds
    while True:
        match sitting.ask(Provide(setup, sweep, problem, choices)):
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
        if problems := scrutinise(sitting.plan, sitting.run, [reading], {sweep.id: second}):
            problem = Text.join(problems, " ", "")
            continue
        earlier = list(reused(sitting.journal, sitting.run, [reading]))
        name = misnamed(sitting.run, reading)
        doubts = [*filter(None, [name, repeated(sitting.run, reading)]), *earlier]
        if doubts and file != doubted:
            problem, doubted = Text.join([*doubts, _GIVE_AGAIN], " ", ""), file
            choices = {}
            continue
        warnings = [Warned(text, for_now=True) for text in earlier]
        warnings += [Warned(name, readings=(sweep.id,))] if name else []
        sitting.record(*_making_way(sitting, sweep), reading, *warnings, files=[file.content])
        return


def _making_way(sitting: Sitting, reference: Sweep) -> Iterator[Withdrawn]:
    """For a new reference. An interpolated one cannot be checked once it has been replaced."""
    run = sitting.run
    if not (earlier := run.observed.get(reference.id)):
        return
    unchecked = tuple(
        id
        for id in divided_by(sitting, reference.id)
        if any(earlier.event.interpolated)
        and any(
            isinstance(reading, Sweep) and other not in run.observed
            for series in sitting.evaluator.users([id])
            for other, reading in series.readings.items()
        )
    )
    if unchecked:
        yield Withdrawn(unchecked, _UNCHECKED)
    yield Withdrawn((reference.id,), _RENEWED)


def divided_by(sitting: Sitting, reference: str) -> list[str]:
    """The sweeps that were taken under this reference as it now stands."""
    observed, reference_of = sitting.run.observed, sitting.plan.reference_of
    return [
        id
        for id, entry in observed.items()
        if id in reference_of
        and reference_of[id].id == reference
        and (sitting.run.imported or entry.number > observed[reference].number)
    ]


def found_coarse(
    sitting: Sitting, readings: Sequence[str], readers: Sequence[FileReader]
) -> dict[str, Text]:
    """The stored files that these readings show to be too coarse. A file alone gives no U."""
    run, users, cross_checks = sitting.run, sitting.evaluator.users, {}
    concerned = set(users(readings))
    refused: dict[str, Text] = {}
    for sweep in sitting.plan.sweeps:
        entry = run.observed.get(sweep.id)
        if not (entry and entry.event.source == "file" and any(entry.event.interpolated)):
            continue
        if concerned.intersection(users([sweep.id])):
            content = sitting.journal.file(entry.event.digest)
            name, holds = entry.event.origin, [entry.event.holds]
            try:
                cross_checks[sweep.id] = from_file(sweep, name, content, readers, holds)[1]
            except CalbenchError as error:  # taken by an earlier release, or by a reader now gone
                refused[sweep.id] = error.text
    return refused | too_coarse(sitting.plan, run, cross_checks)
