"""The lab's standards: when each is due, and what has relied on it."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from sqlalchemy import func, select

from calbench._declare.standards import Standard
from calbench._lab.folder import Lab
from calbench._store import schema
from calbench._store.journal import Journal
from calbench._text import CalbenchError

SOON_DAYS = 60


@dataclass(frozen=True)
class Due:
    standard: Standard
    days_left: int | None
    state: Literal["undated", "overdue", "due_soon", "in_date"]


@dataclass(frozen=True)
class StandardUse:
    """A certificate that relied on a standard; or a run that did, and has none.

    `calibrated` is None for a run from files whose job gives no date.
    """

    run: str
    calibrated: str | None
    device: str
    serial: str
    customer: str
    certificate: str | None
    replaced_by: str | None


def standards_due(lab: Lab, today: date, soon_days: int = SOON_DAYS) -> list[Due]:
    """Every standard, the most pressing first."""
    found = []
    for standard, _ in lab.standards().values():
        if standard.due is None:
            found.append(Due(standard, None, "undated"))
        elif (left := (standard.due - today).days) < 0:
            found.append(Due(standard, left, "overdue"))
        else:
            found.append(Due(standard, left, "due_soon" if left <= soon_days else "in_date"))
    return sorted(found, key=lambda each: each.standard.due or date.min)


def trace(
    lab: Lab,
    journal: Journal,
    standard: str,
    *,
    since: date | None = None,
    limit: int | None = None,
) -> tuple[list[StandardUse], int]:
    """What relied on a standard, the latest `limit` runs first; and how many runs there are.

    Simulated runs used no standard. A run with no date counts from the day of its import.
    """
    uses, runs, certificates = schema.uses, schema.runs, schema.certificates
    every = select(uses.c.run, uses.c.day).where(uses.c.standard == standard)
    chosen = every.where(uses.c.day >= since.isoformat()) if since else every
    latest = chosen.order_by(uses.c.day.desc(), uses.c.run.desc()).limit(limit).subquery()
    query = (
        select(runs.c.id, runs.c.calibrated, runs.c.device, runs.c.serial, runs.c.customer)
        .add_columns(certificates.c.number, certificates.c.replaced_by)
        .select_from(latest.join(runs, runs.c.id == latest.c.run).outerjoin(certificates))
        .order_by(latest.c.day.desc(), latest.c.run.desc(), certificates.c.issued.desc())
    )
    with journal.read_only() as connection:
        found = [StandardUse(*row) for row in connection.execute(query)]
        count = connection.scalar(select(func.count()).select_from(chosen.subquery())) or 0
        known = found or connection.scalar(every.limit(1))
    # "Nothing relied on it" is too comforting an answer to give to a misspelt id.
    if not known and standard not in lab.standards():
        raise CalbenchError(
            f"This lab has no standard {standard!r}, and no run used one. "
            "`calbench standards` lists their ids.",
            f"本实验室没有标准器 {standard!r}，也没有校准记录使用过它。"
            "可用 `calbench standards` 查看编号。",
        )
    return found, count
