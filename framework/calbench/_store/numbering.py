"""Which certificates there are: the numbers that are taken, and those in force for a device."""

import json
from datetime import date

from sqlalchemy import func, select, union

from calbench._lab.job import Job
from calbench._store import audit_log
from calbench._store.database import exclusively
from calbench._store.index import folded
from calbench._store.journal import Journal
from calbench._store.schema import certificates, ledger, runs


def find_last_sequence(journal: Journal, series: str) -> int:
    """The last sequence number that a series has used or skipped; 0 if there is none."""
    issued = select(func.max(certificates.c.sequence)).where(certificates.c.series == series)
    lines = select(ledger.c.body).where(ledger.c.kind == "numbers")
    with journal.transaction() as connection:
        skips = map(json.loads, connection.scalars(lines).all())
        skipped = [int(skip["last"]) for skip in skips if skip["series"] == series]
        return max([connection.scalar(issued) or 0, *skipped])


def skip_numbers(journal: Journal, series: str, last: int, by: str) -> None:
    """Note that the numbers up to `last` were issued, though the records have lost them."""
    if (first := find_last_sequence(journal, series) + 1) <= last:
        with journal.transaction() as connection:
            exclusively(connection)
            facts = {"series": series, "first": first, "last": last}
            audit_log.note(connection, journal.clock(), by, "numbers", facts)


def find_certified_runs(journal: Journal, job: Job, day: date) -> list[tuple[str, str]]:
    """The number and run of each certificate in force that may be for this device and day.

    A run that has changed since its issue is always listed: its certificate may print others.
    """
    in_force = (
        select(certificates.c.number, runs.c.id)
        .join_from(runs, certificates)
        .where(runs.c.plugin == job.plugin)
        .where(certificates.c.replaced_by.is_(None), ~certificates.c.void)
    )
    same = runs.c.serial_key == folded(job.device.serial), runs.c.calibrated == day.isoformat()
    changed = runs.c.task.in_(("resume", "returned", "review", "issue"))
    with journal.transaction() as connection:
        found = connection.execute(union(in_force.where(*same), in_force.where(changed)))
        return sorted((number, id) for number, id in found)
