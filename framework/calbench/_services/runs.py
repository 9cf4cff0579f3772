"""Listing runs, reading one, and locking one in order to change it."""

from collections.abc import Iterator
from contextlib import contextmanager

from calbench._run.run import Run
from calbench._services.lab import OpenLab
from calbench._text import ConflictError, Cure, Text, refuse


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


@contextmanager
def lock_changeable(
    lab: OpenLab, id: str, shown: str | None, reason: str, heading: Text
) -> Iterator[Run]:
    """As `lock_run`, for an act that needs a reason and a complete run that is not closed."""
    with lock_run(lab, id, shown) as run:
        refuse(heading, [*check_complete(run), *check_reason(reason)])
        yield run


def check_complete(run: Run) -> Iterator[Text]:
    yield from check_open(run)
    if run.stage is None:
        yield Text(
            "It is not complete: go on with {resume}", "校准尚未完成：请用 {resume} 继续"
        ).format(resume=Cure("resume"))


def check_open(run: Run) -> Iterator[Text]:
    """Why nothing more can be done with this run."""
    number = run.certificate.event.number if run.certificate else ""
    if run.stage == "withdrawn":
        yield Text("It has been withdrawn. Make a new run", "已撤销。请重新校准")
    elif run.stage == "void":
        yield Text(
            f"Its certificate {number} is void. Make a new run",
            f"其证书 {number} 已作废。请重新校准",
        )
    elif run.stage == "superseded":
        yield Text(
            f"Another run has replaced it, with certificate {run.superseded[number]}",
            f"已被另一次校准的证书 {run.superseded[number]} 替代",
        )


def check_reason(reason: str) -> Iterator[Text]:
    if not reason.strip():
        text = Text("Give the reason: {reason}", "请用 {reason} 说明原因")
        yield text.format(reason=Cure("give", "reason"))
