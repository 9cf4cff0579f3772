"""Beginning or resuming a run: what is checked, stored and reserved before a session."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from calbench._declare.readings import Check, Reading
from calbench._declare.simulation import Simulation
from calbench._declare.standards import Standard
from calbench._execute.output import template_problems
from calbench._execute.reservations import reserved
from calbench._execute.work import Work
from calbench._lab.folder import Lab
from calbench._lab.job import Job
from calbench._lab.toml_files import unknown
from calbench._plan.job_validation import check_dates, plan_again, plan_job
from calbench._plan.plan import Plan, blaming
from calbench._plan.preconditions import ShortfallError, new_shortfalls
from calbench._plan.snapshots import take_snapshot
from calbench._plugins.registry import Plugins
from calbench._readings.duplicate_files import old_date, reused
from calbench._readings.folder import import_folder
from calbench._readings.imported import Imported
from calbench._run.events import (
    Deviated,
    Entry,
    Event,
    Resumed,
    Started,
    Warned,
)
from calbench._run.run import Run
from calbench._run.snapshot import Snapshot, Sources
from calbench._store.journal import Journal
from calbench._text import CalbenchError, Text

_EXCUSED = Text(
    "{what}. The certificate will print the job's reason: {reason}",
    "{what}。证书将列出任务中给出的原因：{reason}",
)


@contextmanager
def begin(
    lab: Lab,
    journal: Journal,
    plugins: Plugins,
    job: Job,
    file: str,
    sources: Sources,
    *,
    attended: bool,
    reason: str = "",
) -> Iterator[Work]:
    """Check everything, then store a new run and hold it. A refusal stores nothing."""
    check_dates(job, file, journal.clock().date())
    plan = plan_job(job, file, lab, plugins)
    snapshot = take_snapshot(job, plan, lab, plugins, sources)
    draft = Run("", [Entry(0, journal.clock(), job.operator, Started(snapshot), "")])
    simulation = _simulation(plan, snapshot)
    imported = _import(plan, draft, plugins, attended)
    events = _deviations(plan, draft, journal, reason or job.deviation_reason, imported)
    if not reason:  # the job may be a copy, with the reason for another shortfall
        imported.cautions += [_EXCUSED.format(what=e.what, reason=e.reason) for e in events]
    imported.cautions += template_problems(lab, plugins, job.plugin)
    taken = _taken(journal, draft, imported)
    with reserved(journal, _needed(plan, draft, imported)):
        by = job.operator
        run = journal.start(snapshot, by, [*events, *taken], imported.files)
        with journal.hold(run.id):
            yield Work(lab, journal, plugins, plan, run, by, simulation, imported.cautions)


@contextmanager
def resume(
    lab: Lab,
    journal: Journal,
    plugins: Plugins,
    id: str,
    *,
    attended: bool,
    by: str = "",
    reason: str = "",
) -> Iterator[Work]:
    """Hold an unfinished run again, with the sources that it had."""
    journal.load(id)  # so that only a real run's id becomes the name of a lock
    with journal.hold(id), ExitStack() as reservation:
        run = journal.load(id)
        by = by or run.snapshot.job.operator
        plan = plan_again(run.snapshot, plugins)
        simulation, imported = _simulation(plan, run.snapshot), Imported()
        if run.state != "complete":
            events: list[Event] = [Resumed(plugins.software)]
            if not all(map(run.settled, plan.readings)):
                imported = _import(plan, run, plugins, attended)
                events += _deviations(plan, run, journal, reason, imported)
            elif run.imported:
                with suppress(CalbenchError):  # only to tell of what has changed in the folder
                    imported = _import(plan, run, plugins, attended)
            reservation.enter_context(reserved(journal, _needed(plan, run, imported)))
            journal.append(run, by, *events, *_taken(journal, run, imported), files=imported.files)
        yield Work(lab, journal, plugins, plan, run, by, simulation, imported.cautions)


def _taken(journal: Journal, run: Run, imported: Imported) -> list[Event]:
    """What the run keeps of an import."""
    for_now = [*old_date(run), *reused(journal, run, imported.readings)]
    imported.cautions += for_now
    warned = [*map(Warned, imported.doubts), *(Warned(text, for_now=True) for text in for_now)]
    known = [entry.event for entry in run.all(Warned)]
    return [*imported.readings, *(each for each in warned if each not in known)]


def _left(plan: Plan, run: Run, imported: Imported) -> list[Reading]:
    """The readings that neither the run nor its folder has."""
    given = {reading.reading for reading in imported.readings}
    return [r for id, r in plan.readings.items() if id not in given and not run.settled(id)]


def _needed(plan: Plan, run: Run, imported: Imported) -> list[Standard]:
    """The real standards that this session may use: none, if files gave every reading."""
    from_files = run.imported and not _left(plan, run, imported)
    return [] if run.snapshot.simulated or from_files else list(run.snapshot.standards.values())


def _simulation(plan: Plan, snapshot: Snapshot) -> Simulation | None:
    device_type, scenario = plan.device_type, snapshot.sources.simulation
    if scenario is None:
        return None
    if device_type.simulate is None:
        raise CalbenchError(
            f"The plugin {device_type.id} has no simulation.",
            f"插件 {device_type.id} 没有仿真模型。",
        )
    if scenario.fault and scenario.fault not in device_type.faults:
        problem = unknown("--fault", scenario.fault, device_type.faults)
        raise CalbenchError(problem.en, problem.zh)
    with blaming(device_type, "its simulation"):
        return device_type.simulate(plan.job, scenario)


def _import(plan: Plan, run: Run, plugins: Plugins, attended: bool) -> Imported:
    """What the readings folder gives. Whatever is left needs somebody, or a simulation."""
    sources = run.snapshot.sources
    staffed = attended or run.snapshot.simulated
    if sources.readings:
        folder = Path(sources.readings)
        if run.id and staffed and not folder.is_dir():
            return Imported()  # all that it had is in the journal
        live = [
            r
            for r in plan.roles
            if run.snapshot.simulated or (attended and not plan.job.standard(r).manual)
        ]
        try:
            return import_folder(folder, plan, run, plugins.file_readers, live)
        except CalbenchError as error:
            if staffed or not run.id:
                raise
            raise CalbenchError(
                f"{error.text.en}\nTo measure the rest at the bench, resume in a terminal.",
                f"{error.text.zh}\n如需在工作台上测量其余内容，请在终端中继续校准。",
            ) from error
    if not staffed:
        raise CalbenchError(
            "This run needs an operator, and there is no terminal. Run it in a terminal, "
            "or give --readings DIR or --simulate.",
            "本次校准需要操作员，但当前没有终端。"
            "请在终端中运行，或使用 --readings DIR 或 --simulate。",
        )
    return Imported()


def _deviations(
    plan: Plan, run: Run, journal: Journal, reason: str, imported: Imported
) -> list[Deviated]:
    left = _left(plan, run, imported)
    live = not run.imported or any(not isinstance(r, Check) and r.role for r in left)
    new = new_shortfalls(run, plan.device_type, journal.clock().date(), live=live)
    if new and not reason.strip():
        raise ShortfallError(new)
    return [Deviated(text, reason.strip()) for text in new]
