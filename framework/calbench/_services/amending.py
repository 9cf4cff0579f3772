"""Correcting what a complete run's job says about it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from calbench._lab.job import Job, date_problems
from calbench._lab.limits import text_problems
from calbench._lab.problems import refuse_problems
from calbench._lab.toml_files import unknown, validate
from calbench._plugins.registry import Plugins
from calbench._run.events import Amended, Change, Evaluated, Event
from calbench._run.snapshot import Snapshot
from calbench._services import differences
from calbench._services.accounts import Account
from calbench._services.correcting import correcting, departures, points_under, unchanged
from calbench._store.journal import Journal
from calbench._text import CalbenchError, Text, refuse

_MEASURED = ("plugin", "items", "repeats", "standards", "files", "options")


def amend(
    journal: Journal,
    plugins: Plugins,
    id: str,
    by: Account | str,
    job: Job,
    reason: str,
    *,
    deviation: str = "",
) -> list[Change]:
    """Take a run's particulars from a corrected job; gives what changed.

    by:        a name will do only in a lab without accounts.
    deviation: why the run stands, if its corrected date or environment is a departure.
    """
    with correcting(journal, id, by, reason) as (run, name):
        old = run.snapshot
        refuse(unchanged(run), _remeasured(old, job, plugins))
        today = journal.clock().date()
        refuse_problems(unchanged(run), date_problems(job.received, job.calibrated, today))
        job = job.model_copy(update={key: getattr(old.job, key) for key in _MEASURED})
        if job.deviation_reason != old.job.deviation_reason:  # the old one excuses nothing new
            deviation = deviation or job.deviation_reason
        if not (changes := list(differences.of_jobs(old.job, job))):
            raise CalbenchError(
                f"Run {id} says all that already. If you corrected a file, save it first.",
                f"校准记录 {id} 的内容已是如此，无需修改。如已更正任务文件，请先保存。",
            )
        new, lifted, events = replace(old, job=job), tuple[Text, ...](), list[Event]()
        if (job.environment, job.calibrated) != (old.job.environment, old.job.calibrated):
            lifted, events = departures(run, new, plugins, deviation)
        if job.decision_rule != old.job.decision_rule:
            if points_under(run, old, plugins) != run.points:
                raise CalbenchError(
                    "The software now gives other results for this run, and a new decision rule "
                    "would bring them in unasked. Use `calbench evaluate` first.",
                    "当前软件对该记录算出的结果已有不同，更改判定规则会一并带入。"
                    "请先运行 `calbench evaluate`。",
                )
            events.append(
                Evaluated(points_under(run, new, plugins), plugins.software, reason.strip())
            )
        journal.append(run, name, Amended(new, tuple(changes), reason.strip(), lifted), *events)
    return changes


def corrected(job: Job, values: Mapping[str, str]) -> Job:
    """A job with other particulars, by their dotted keys. An empty value removes its key."""
    stated = job.model_dump()
    for path, value in values.items():
        if path not in differences.ADMINISTRATIVE_DATA:
            problem = unknown("--set", path, differences.ADMINISTRATIVE_DATA)
            raise CalbenchError(problem.en, problem.zh)
        table, _, key = path.rpartition(".")
        holder = stated[table] if table else stated
        refuse_problems(
            Text("--set needs correcting:", "--set 需要修改："),
            text_problems(value, tuple(path.split("."))),
        )
        holder[key] = value
        if not value.strip():
            del holder[key]
    return validate(Job, stated, file="--set")


def _remeasured(old: Snapshot, job: Job, plugins: Plugins) -> Iterator[Text]:
    """Where the corrected job asks for another measurement."""
    options = job.options
    if job.plugin == old.job.plugin and (kind := plugins.device_types.get(job.plugin)):
        # The run has every default filled in; an upgrade may have added more.
        filled = validate(kind.options, options, file="job", prefix=("options",))
        known = old.job.options.keys() | options.keys()
        options = {k: v for k, v in filled.model_dump(mode="json").items() if k in known}
    keys = [k for k in _MEASURED if k != "options" and getattr(job, k) != getattr(old.job, k)]
    keys += [f"options.{k}" for k, value in options.items() if value != old.job.options.get(k)]
    text = Text(
        "{key} differs from the run's, and says what was measured. Put it back, or make a new run",
        "{key} 与原记录不同，而它决定测量内容。请改回，或重新校准",
    )
    return (text.format(key=key) for key in keys)
