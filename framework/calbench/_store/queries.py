"""Questions that the index answers: about certificates, standards, devices and files."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, datetime
from typing import NamedTuple

from sqlalchemy import func, select

from calbench._run.states import CLOSED_STAGES
from calbench._store.index import folded
from calbench._store.journal import Journal
from calbench._store.schema import certificates, imprints, runs, uses


@dataclass(frozen=True)
class CertificateSummary:
    """A certificate's line in a list."""

    number: str
    issued: datetime
    run: str
    serial: str
    customer: str
    replaces: str | None
    replaced_by: str | None
    void: bool


@dataclass(frozen=True)
class StandardUse:
    """A certificate that relied on a standard, or a run that did and has no certificate.

    `calibrated` is None for a run from files whose job gives no date.
    """

    run: str
    calibrated: str | None
    device: str
    serial: str
    customer: str
    certificate: str | None
    replaced_by: str | None
    void: bool


class FileUse(NamedTuple):
    """A run that took its readings from a file with this digest."""

    run: str
    serial: str
    calibrated: str | None
    condition: str
    digest: str


def find_certificates(
    journal: Journal, *, run: str | None = None, number: str | None = None, limit: int | None = None
) -> list[tuple[CertificateSummary, str | None]]:
    """The latest first, each with its run's stage. The serial and customer are the run's today."""
    own = certificates.c
    query = (
        select(runs.c.stage, own.number, own.issued, own.run, runs.c.serial, runs.c.customer)
        .add_columns(own.replaces, own.replaced_by, own.void)
        .join_from(certificates, runs)
        .where(own.main)
    )
    if run is not None:
        showing = certificates.alias()
        query = query.where(own.number.in_(select(showing.c.number).where(showing.c.run == run)))
    if number is not None:
        query = query.where(own.number == number)
    with journal.transaction() as connection:
        rows = connection.execute(query.order_by(own.issued.desc()).limit(limit)).all()
    return [
        (CertificateSummary(its_number, datetime.fromisoformat(issued), *rest), stage)
        for stage, its_number, issued, *rest in rows
    ]


def find_standard_uses(
    journal: Journal, standard: str, *, since: date | None = None, limit: int | None = None
) -> tuple[list[StandardUse], int]:
    """The uses by the latest `limit` runs, and the number of runs that there are in all."""
    chosen = select(uses.c.run, uses.c.day).where(uses.c.standard == standard)
    if since:
        chosen = chosen.where(uses.c.day >= since.isoformat())
    latest = chosen.order_by(uses.c.day.desc(), uses.c.run.desc()).limit(limit).subquery()
    query = (
        select(runs.c.id, runs.c.calibrated, runs.c.device, runs.c.serial, runs.c.customer)
        .add_columns(certificates.c.number, certificates.c.replaced_by)
        .add_columns(func.coalesce(certificates.c.void, False))
        .select_from(latest.join(runs, runs.c.id == latest.c.run).outerjoin(certificates))
        .order_by(latest.c.day.desc(), latest.c.run.desc(), certificates.c.issued.desc())
    )
    with journal.read_only() as connection:
        found = [StandardUse(*row) for row in connection.execute(query)]
        return found, connection.scalar(select(func.count()).select_from(chosen.subquery())) or 0


def find_complete_runs(journal: Journal, serial: str, *, simulated: bool) -> list[str]:
    """The ids of the complete runs with this serial that are not closed, the latest first."""
    query = select(runs.c.id).where(runs.c.serial_key == folded(serial))
    query = query.where(runs.c.stage.not_in(CLOSED_STAGES))
    if not simulated:
        query = query.where(~runs.c.simulated)
    day = func.coalesce(runs.c.calibrated, func.substr(runs.c.started, 1, 10))
    with journal.transaction() as connection:
        return list(connection.scalars(query.order_by(day.desc(), runs.c.started.desc())))


def find_real_runs(
    journal: Journal, plugin: str, *, serial: str | None = None, limit: int
) -> dict[str, str]:
    """The serials of a plugin's latest runs, by run, without simulated and aborted ones."""
    query = select(runs.c.id, runs.c.serial).where(runs.c.plugin == plugin)
    query = query.where(~runs.c.simulated, runs.c.state != "aborted")
    if serial is not None:
        query = query.where(runs.c.serial_key == folded(serial))
    with journal.transaction() as connection:
        rows = connection.execute(query.order_by(runs.c.started.desc()).limit(limit))
        return {row.id: row.serial for row in rows}


def find_file_uses(journal: Journal, digests: Collection[str], *, except_run: str) -> list[FileUse]:
    """The other runs that took any of these data, the latest first."""
    query = (
        select(runs.c.id, runs.c.serial, runs.c.calibrated, imprints.c.condition, imprints.c.digest)
        .join_from(imprints, runs)
        .where(imprints.c.digest.in_(digests), runs.c.id != except_run)
        .order_by(runs.c.started.desc())
    )
    with journal.transaction() as connection:
        return [FileUse(*row) for row in connection.execute(query)]
