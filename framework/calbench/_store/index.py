"""The rows by which runs are listed and searched. Each is a function of one run's entries."""

import struct
import unicodedata
from datetime import UTC
from typing import Any

from sqlalchemy import Connection, Table

from calbench._run import events
from calbench._run.due import find_due_date
from calbench._run.run import Run
from calbench._store import schema
from calbench._store.audit_log import digest_of

# These events rewrite the run's index rows, and record its digest in the audit log.
MILESTONES = (
    events.Started,
    events.Resumed,
    events.Stopped,
    events.Evaluated,
    events.Amended,
    events.Reviewed,
    events.Issued,
    events.Superseded,
    events.Returned,
    events.Corrected,
    events.Reopened,
    events.Reverted,
    events.RunWithdrawn,
    events.Voided,
)


def folded(words: str) -> str:
    """Normalise a name or serial for comparison: ignore case, spaces and full-width forms."""
    return "".join(unicodedata.normalize("NFKC", words).casefold().split())


def imprints(reading: events.Observed) -> tuple[str, ...]:
    """The digests of the file that gave these numbers and, for a sweep, of its values alone."""
    if reading.source != "file" or not reading.real:
        return ()
    if reading.text is not None:
        return (reading.digest,)
    values = reading.real + reading.imaginary
    return reading.digest, digest_of(struct.pack(f">{len(values)}d", *values))


def rows(run: Run) -> dict[Table, list[dict[str, Any]]]:
    job, started = run.snapshot.job, run.entries[0].at
    calibrated = days[1].isoformat() if (days := run.calibrated) else None
    summary = {
        "id": run.id,
        "started": started.astimezone(UTC).isoformat(timespec="microseconds"),
        "plugin": job.plugin,
        "device": f"{job.device.name} {job.device.model}".strip(),
        "serial": job.device.serial,
        "serial_key": folded(job.device.serial),
        "customer": job.customer.name,
        "simulated": run.snapshot.simulated,
        "state": run.state,
        "calibrated": calibrated,
        "stage": run.stage,
        "certificate": run.certificate.event.number if run.certificate else None,
        "length": len(run.entries),
        "order_number": job.order,
        "order_key": folded(job.order),
    }
    day = calibrated or started.date().isoformat()
    used = [] if run.snapshot.simulated else run.snapshot.standards
    filed = {digest for entry in run.observed.values() for digest in imprints(entry.event)}
    return {
        schema.runs: [summary],
        schema.uses: [{"standard": id, "run": run.id, "day": day} for id in used],
        schema.imprints: [
            {"run": run.id, "digest": digest, "condition": job.condition} for digest in filed
        ],
        schema.certificates: [
            {
                "number": entry.event.number,
                "run": run.id,
                "main": entry.event.run == run.id,
                "series": entry.event.series,
                "sequence": entry.event.sequence,
                "issued": entry.at.astimezone(UTC).isoformat(timespec="microseconds"),
                "replaces": entry.event.replaces,
                "replaced_by": run.superseded.get(entry.event.number),
                "void": entry.event.number in run.voided,
            }
            for entry in run.all(events.Issued)
        ],
        schema.due_dates: list_due_dates(run),
    }


def list_due_dates(run: Run) -> list[dict[str, Any]]:
    """A row for the run's own certificate in force, without any amendment since its issue."""
    listed = []
    for entry in (entry for entry in run.in_force if entry.event.run == run.id):
        issued = Run(run.id, run.entries[: entry.number])
        job, due = issued.snapshot.job, find_due_date(issued)
        if issued.calibrated and due:
            listed.append(
                {
                    "certificate": entry.event.number,
                    "run": run.id,
                    "due": due.isoformat(),
                    "calibrated": issued.calibrated[1].isoformat(),
                    "issued": entry.at.astimezone(UTC).isoformat(timespec="microseconds"),
                    "plugin": job.plugin,
                    "customer": job.customer.name,
                    "address": job.customer.address,
                    "customer_key": folded(job.customer.name),
                    "device": job.device.name,
                    "model": job.device.model,
                    "model_key": folded(job.device.model),
                    "serial": job.device.serial,
                    "serial_key": folded(job.device.serial),
                }
            )
    return listed


def store(connection: Connection, run: Run, *, new: bool) -> None:
    for table, listed in rows(run).items():
        if table is schema.runs and not new:
            connection.execute(table.update().where(table.c.id == run.id), listed[0])
            continue
        if not new:
            connection.execute(table.delete().where(table.c.run == run.id))
        if listed:
            connection.execute(table.insert(), listed)
