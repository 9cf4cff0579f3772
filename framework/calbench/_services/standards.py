"""The lab's standards: when each is due, and what has relied on it."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from calbench._declare.standards import Standard
from calbench._services.lab import OpenLab
from calbench._store.queries import StandardUse, find_standard_uses
from calbench._text import Cure, NotFoundError

SOON_DAYS = 60


@dataclass(frozen=True)
class Due:
    standard: Standard
    days_left: int | None
    state: Literal["undated", "overdue", "due_soon", "in_date"]


def list_due_dates(lab: OpenLab, soon_days: int = SOON_DAYS) -> list[Due]:
    """Every standard, the most urgent first."""
    found, today = [], lab.journal.clock().date()
    for standard, _ in lab.folder.standards().values():
        if standard.due is None:
            found.append(Due(standard, None, "undated"))
        elif (left := (standard.due - today).days) < 0:
            found.append(Due(standard, left, "overdue"))
        else:
            found.append(Due(standard, left, "due_soon" if left <= soon_days else "in_date"))
    return sorted(found, key=lambda each: each.standard.due or date.min)


def trace_standard(
    lab: OpenLab, standard: str, *, since: date | None = None, limit: int | None = None
) -> tuple[list[StandardUse], int]:
    """What relied on a standard, the latest `limit` runs first; and how many runs there are.

    Simulated runs used no standard. A run with no date counts from the day of its import.
    """
    # For a misspelt id, "nothing relied on it" would be a dangerous answer.
    ever_used, _ = find_standard_uses(lab.journal, standard, limit=1)
    if not ever_used and standard not in lab.folder.standards():
        raise NotFoundError(
            "This lab has no standard {id!r}, and no run used one. {see} lists their ids.",
            "本实验室没有标准器 {id!r}，也没有校准记录使用过它。可用 {see} 查看编号。",
            id=standard,
            see=Cure("standards"),
        )
    return find_standard_uses(lab.journal, standard, since=since, limit=limit)
