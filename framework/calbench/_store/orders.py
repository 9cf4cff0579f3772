"""The runs that wait for a signature, with their orders."""

from dataclasses import dataclass

from sqlalchemy import select

from calbench._store.index import folded
from calbench._store.journal import Journal
from calbench._store.schema import runs


@dataclass(frozen=True)
class WaitingRun:
    id: str
    order_number: str
    device: str
    serial: str
    customer: str
    calibrated: str | None


def find_waiting(
    journal: Journal, stage: str, *, order: str = "", limit: int | None = None
) -> list[WaitingRun]:
    query = select(*(runs.c[name] for name in WaitingRun.__annotations__))
    query = query.where(runs.c.stage == stage, ~runs.c.simulated)
    if key := folded(order):
        query = query.where(runs.c.order_key == key)
    with journal.transaction() as connection:
        rows = connection.execute(query.order_by(runs.c.started).limit(limit))
        return [WaitingRun(*row) for row in rows]
