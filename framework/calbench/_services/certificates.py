"""Issued certificates: finding them, and the very files that were issued."""

from dataclasses import dataclass, replace
from datetime import datetime

from sqlalchemy import select

from calbench._run.events import Amended, Issued, Started
from calbench._store import schema
from calbench._store.journal import Journal
from calbench._text import CalbenchError


@dataclass(frozen=True)
class Certificate:
    """A certificate's line in a list. The serial and the customer are those that it prints."""

    number: str
    issued: datetime
    run: str
    serial: str
    customer: str
    replaces: str | None
    replaced_by: str | None


def list_certificates(
    journal: Journal, *, run: str | None = None, number: str | None = None, limit: int | None = None
) -> list[Certificate]:
    """The latest first; with `run`, those that show it, as found or as left."""
    table, runs = schema.certificates, schema.runs
    columns = (
        (table.c if name in table.c else runs.c)[name] for name in Certificate.__match_args__
    )
    query = select(runs.c.stage, *columns).join_from(table, runs).where(table.c.main)
    if run is not None:
        showing = table.alias()
        query = query.where(
            table.c.number.in_(select(showing.c.number).where(showing.c.run == run))
        )
    if number is not None:
        query = query.where(table.c.number == number)
    with journal.transaction() as connection:
        rows = connection.execute(query.order_by(table.c.issued.desc()).limit(limit)).all()
    listed = []
    for stage, its_number, at, *rest in rows:
        it = Certificate(its_number, datetime.fromisoformat(at), *rest)
        # The index has a run as it is now, which only then can differ from what was issued.
        listed.append(_as_issued(journal, it) if it.replaced_by or stage != "issued" else it)
    return listed


def _as_issued(journal: Journal, it: Certificate) -> Certificate:
    for entry in journal.load(it.run).entries:
        match entry.event:
            case Started(snapshot) | Amended(snapshot):
                it = replace(
                    it, serial=snapshot.job.device.serial, customer=snapshot.job.customer.name
                )
            case Issued(number=it.number):
                break
    return it


def find_certificate(journal: Journal, number: str) -> Certificate:
    if found := list_certificates(journal, number=number):
        return found[0]
    raise CalbenchError(
        f"This lab has issued no certificate {number!r}. `calbench certificates` lists them.",
        f"本实验室没有签发过编号为 {number!r} 的证书。可用 `calbench certificates` 查看。",
    )


def certificate_files(journal: Journal, number: str) -> dict[str, bytes]:
    """results.json, the two workbooks and any PDF files, byte for byte as they were issued."""
    run = journal.load(find_certificate(journal, number).run)
    issued = next(entry.event for entry in run.all(Issued) if entry.event.number == number)
    return {name: journal.file(digest) for name, digest in issued.files.items()}
