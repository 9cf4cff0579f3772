"""What every correction of a complete run has in common.

Readings are never corrected. A run whose readings are wrong is replaced by a new run.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy

from calbench._evaluate.points import Evaluator
from calbench._plan.job_validation import plan_again
from calbench._plan.preconditions import shortfalls
from calbench._plugins.registry import Plugins
from calbench._run.events import Deviated, Event
from calbench._run.results import Point
from calbench._run.run import Run
from calbench._run.snapshot import Snapshot
from calbench._services.accounts import Account, authorised, has_accounts
from calbench._store.journal import Journal
from calbench._text import CalbenchError, Text, refuse


@contextmanager
def correcting(
    journal: Journal, id: str, by: Account | str, reason: str
) -> Iterator[tuple[Run, str]]:
    """Hold a run that may be corrected; gives it, and the name of who corrects it."""
    if isinstance(by, Account):
        by = authorised(journal, by, "operator", "reviewer", "signatory").name
    elif has_accounts(journal) or not by.strip():
        raise CalbenchError("Say who makes the change: --user NAME.", "请用 --user 指明修改人。")
    journal.load(id)  # so that only a real run's id becomes the name of a lock
    with journal.hold(id):
        run = journal.load(id)
        hindrances = {
            Text("It is not complete", "校准尚未完成"): run.state != "complete",
            Text("Another run has replaced it", "已被另一次校准替代"): run.stage == "superseded",
            Text("Give the reason: --reason", "请用 --reason 说明原因"): not reason.strip(),
        }
        refuse(unchanged(run), (text for text in hindrances if hindrances[text]))
        yield run, by.strip()


def unchanged(run: Run) -> Text:
    return Text(f"Run {run.id} was not changed:", f"校准记录 {run.id} 未作修改：")


def points_under(run: Run, snapshot: Snapshot, plugins: Plugins) -> tuple[Point, ...]:
    trial, plan = copy(run), plan_again(snapshot, plugins)
    trial.snapshot = snapshot
    stored = run.snapshot.readings
    others = [
        id
        for id, reading in plan.readings.items()
        if id not in stored or tuple(getattr(reading, "at", ())) != stored[id].at
    ]
    if others:
        raise CalbenchError(
            f"The plugin now asks for other readings than run {run.id} took ({others[0]}), "
            "so it cannot be evaluated again. Make a new run.",
            f"插件现在要求的读数与校准记录 {run.id} 不同（{others[0]}），"
            "无法重新计算。请重新校准。",
        )
    return Evaluator(plan, trial).all()


def departures(
    run: Run, new: Snapshot, plugins: Plugins, reason: str
) -> tuple[tuple[Text, ...], list[Event]]:
    """The deviations that the corrected snapshot lifts, and those that it brings."""
    kind = plugins.device_type(new.job.plugin)
    day, live = max([run.entries[0].at.date(), *run.bench_days]), bool(run.bench_days)
    before, after = (shortfalls(each, kind, day, live=live) for each in (run.snapshot, new))
    if (added := [text for text in after if text not in before]) and not reason.strip():
        heading = Text(
            "As corrected, the run departs from the specification. If that is so, give a reason "
            "(--deviation TEXT), which the certificate prints:",
            "更正后，本次校准偏离校准规范。如情况属实，请用 --deviation 说明原因，证书将予以列出：",
        )
        refuse(heading, added)
    lifted = tuple(text for text in before if text not in after)
    return lifted, [Deviated(text, reason.strip()) for text in added]
