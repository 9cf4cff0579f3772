"""Evaluating a complete run again, with mended software or the lab's corrected figures."""

from collections.abc import Iterator
from dataclasses import replace

from calbench._declare.readings import Check
from calbench._declare.standards import WORKED
from calbench._lab.folder import Lab
from calbench._plan.job_validation import plan_again, plan_job
from calbench._plan.plan import Plan
from calbench._plan.snapshots import take_snapshot
from calbench._plugins.registry import Plugins
from calbench._run.events import Amended, Change, Evaluated, Exchanged
from calbench._run.run import Run
from calbench._run.snapshot import Snapshot
from calbench._services import differences
from calbench._services.accounts import Account
from calbench._services.correcting import correcting, departures, points_under, unchanged
from calbench._store.index import folded
from calbench._store.journal import Journal
from calbench._text import CalbenchError, Text, refuse


def evaluate_again(
    lab: Lab,
    journal: Journal,
    plugins: Plugins,
    id: str,
    by: Account | str,
    reason: str,
    *,
    present_figures: bool = False,
    correct_standards: bool = False,
    deviation: str = "",
) -> list[Change]:
    """Evaluate a run's readings with today's software; gives what changed, if anything did.

    present_figures:   take the lab's identity, policy, method and standards' data as they are now.
    correct_standards: even another serial, certificate or due date, since the run's was a slip.
    """
    with correcting(journal, id, by, reason) as (run, name):
        old = run.snapshot
        new = _with_present_figures(run, lab, plugins) if present_figures else old
        if not correct_standards:
            refuse(unchanged(run), _recalibrated(old, new))
        if present_figures:
            refuse(unchanged(run), _otherwise_measured(run, new, plugins))
        points = points_under(run, new, plugins)
        changes = [
            *differences.of_figures(old, new),
            *differences.of_results(run.points, points, new),
        ]
        lifted, events = departures(run, new, plugins, deviation)
        if changes:
            events.insert(0, Amended(new, tuple(changes), reason.strip(), lifted))
        journal.append(run, name, *events, Evaluated(points, plugins.software, reason.strip()))
    return changes


def _recalibrated(old: Snapshot, new: Snapshot) -> Iterator[Text]:
    """A later calibration must not stand in for the one that held, or had lapsed, on the day."""
    text = Text(
        "The run has standard {id} as {then}, and the lab now has {now}. A run cites what held on "
        "its day: put that back while evaluating. If it was a slip, add --correct-standards",
        "记录中的标准器 {id} 为 {then}，实验室现为 {now}。记录应引用校准当日的溯源信息："
        "请在重新计算时暂时改回。如原信息确属录入错误，请加 --correct-standards",
    )
    for id, standard in old.standards.items():
        then, now = (
            " / ".join(str(fact or "—") for fact in (it.serial, it.certificate, it.due))
            for it in (standard, new.standards[id])
        )
        if then != now and not standard.example:
            yield text.format(id=id, then=then, now=now)


def _otherwise_measured(run: Run, new: Snapshot, plugins: Plugins) -> Iterator[Text]:
    """What went into the readings at the bench, and so cannot be corrected afterwards."""
    for id in dict.fromkeys(entry.event.standard for entry in run.all(Exchanged)):
        if folded(serial := run.snapshot.standards[id].serial) != folded(new.standards[id].serial):
            yield Text(
                f"Standard {id} answered with the serial number {serial}. Make a new run",
                f"标准器 {id} 当时应答的出厂编号为 {serial}。请重新校准",
            )
    then, now = (_settings(plan_again(snapshot, plugins)) for snapshot in (run.snapshot, new))
    taken = (id for id, entry in run.observed.items() if run.from_the_bench(entry.event))
    if id := next((id for id in taken if then.get(id) != now.get(id)), ""):
        yield Text(
            f"With the present figures, {id} would have been measured with other settings. "
            "Put back the figure that sets them, or make a new run",
            f"按现行数据，{id} 应以其他设置测量。请改回决定该设置的数据，或重新校准",
        )


def _settings(plan: Plan) -> dict[str, object]:
    return {
        reading.id: (reading.settings, [setting.value for setting in step.setup.settings])
        for step in plan.steps
        for reading in step.setup.readings
        if not isinstance(reading, Check)
    }


def _with_present_figures(run: Run, lab: Lab, plugins: Plugins) -> Snapshot:
    """The same standards in the same roles, worked as they were, with the lab's data of today."""
    old = run.snapshot
    used = {role.id: tuple(standard.id for standard in role.standards) for role in old.roles}
    if gone := sorted(old.standards.keys() - lab.standards().keys()):
        raise CalbenchError(
            f"Run {run.id} used the standard {gone[0]}, which the lab no longer has. "
            "Put it back under that id while evaluating.",
            f"校准记录 {run.id} 使用了标准器 {gone[0]}，而实验室文件中已没有该标准器。"
            "请在重新计算时暂时以该标识恢复。",
        )
    job = old.job.model_copy(update={"standards": used})
    now = take_snapshot(
        job, plan_job(job, f"run {run.id}", lab, plugins, stored=True), lab, plugins, old.sources
    )
    if now.standards.keys() != old.standards.keys():
        raise CalbenchError(
            f"With the lab's present method, run {run.id} would have used other standards. "
            "Make a new run.",
            f"按实验室现行方法，校准记录 {run.id} 应使用其他标准器。请重新校准。",
        )
    standards = dict(now.standards)
    for id in old.standards if run.bench_days else ():  # a run from files worked none of them
        standards[id] = standards[id].model_copy(
            update=old.standards[id].model_dump(include=WORKED)
        )
    clerical = old.policy.model_dump(include={"certificate_number", "operator_may_review"})
    return replace(
        old,
        lab=now.lab,
        policy=now.policy.model_copy(update=clerical),
        method=now.method.model_copy(update={"roles": old.method.roles}),
        specification=replace(old.specification, designation=now.specification.designation),
        roles=tuple(
            replace(role, standards=tuple(standards[id] for id in used[role.id]))
            for role in old.roles
        ),
    )
