"""Listing runs, reading one, and locking one in order to change it."""

from collections.abc import Iterator
from contextlib import contextmanager

from calbench._run.run import Run
from calbench._services.lab import OpenLab
from calbench._store.journal import RunSummary as RunSummary
from calbench._text import ConflictError


def list_runs(lab: OpenLab, *, search: str = "", limit: int | None = None) -> list[RunSummary]:
    """The latest first. `search` looks in the id, device, serial, customer and certificate."""
    return lab.journal.runs(limit=limit, search=search.replace("\0", "").strip())


def load_run(lab: OpenLab, id: str) -> Run:
    return lab.journal.load(id)


def find_state(lab: OpenLab, run: Run) -> str:
    """The run's state, or "interrupted" if its process ended while it was running."""
    abandoned = run.state == "running" and not lab.journal.is_held(run.id)
    return "interrupted" if abandoned else run.state


@contextmanager
def lock_run(lab: OpenLab, id: str, shown: str | None = None) -> Iterator[Run]:
    """Lock the run against other processes, and yield its current state.

    shown: the run's `content` when the user saw it. If the run has changed since, refuse.
    """
    lab.journal.load(id)  # so that only a real run's id becomes the name of a lock
    with lab.journal.hold(id):
        run = lab.journal.load(id)
        if shown not in (None, run.content):
            raise ConflictError(
                f"Run {id} has changed since it was shown. Look at it again.",
                f"显示之后校准记录 {id} 已有变动，请重新查看。",
                code="stale",
            )
        yield run
