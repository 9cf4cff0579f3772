"""Every version of the files of the lab's own data. Each change is a line of the audit log."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Literal

from pydantic_core import to_jsonable_python
from sqlalchemy import Connection, func, select

from calbench._lab.lab_data import FieldChange
from calbench._store import audit_log
from calbench._store.database import exclusively
from calbench._store.journal import Journal, keep_files, read_stored_file
from calbench._store.schema import lab_files, ledger, runs
from calbench._text import Text

How = Literal["first_seen", "edited", "by_hand"]
_AUTHORS = {
    "first_seen": Text("first recorded at {bench} {by}", "在 {bench} 上首次登记 {by}"),
    "edited": Text("{by} at {bench}", "{by}（{bench}）"),
    "by_hand": Text("edited by hand, first seen at {bench}", "直接修改文件，在 {bench} 上发现"),
}


@dataclass(frozen=True)
class Version:
    """A file as one revision left it. A file that was removed has no digest."""

    revision: int
    digest: str | None


@dataclass(frozen=True)
class Revision:
    """One change to the lab's data. Its number is that of its line in the audit log.

    by:      a login, or a typed name; empty for an edit by hand, whose author is not known.
    bench:   the computer at which it was made or first seen.
    changes: with dates as text. It is empty if only comments or layout changed.
    """

    number: int
    at: datetime
    by: str
    how: How
    bench: str
    reason: str
    files: list[str]
    changes: list[FieldChange]

    @property
    def author(self) -> Text:
        """Who made it, as far as that is known."""
        return _AUTHORS[self.how].format(by=self.by, bench=self.bench)


class StoredFiles:
    """The stored versions, within one transaction."""

    def __init__(self, connection: Connection, journal: Journal) -> None:
        self._connection, self.clock = connection, journal.clock
        self.versions: dict[str, list[Version]] = {}
        for row in connection.execute(select(lab_files).order_by(lab_files.c.revision)):
            self.versions.setdefault(row.name, []).append(Version(row.revision, row.digest))

    @property
    def revision(self) -> int:
        return max((versions[-1].revision for versions in self.versions.values()), default=0)

    @cached_property
    def identity(self) -> str:
        """What tells this lab from any other, even after a move: its first revision's digest."""
        first = select(func.min(lab_files.c.revision)).scalar_subquery()
        return str(self._connection.scalar(select(ledger.c.digest).where(ledger.c.number == first)))

    def has_runs(self) -> bool:
        return self._connection.scalar(select(runs.c.id).limit(1)) is not None

    def list_digests(self, revision: int | None = None) -> dict[str, str]:
        """Each file's digest now, or as that revision left it."""
        digests = {
            name: version.digest
            for name, versions in self.versions.items()
            for version in versions
            if revision is None or version.revision <= revision
        }
        return {name: digest for name, digest in digests.items() if digest}

    def read(self, digest: str | None) -> bytes | None:
        return read_stored_file(self._connection, digest) if digest else None

    def save(
        self,
        files: Mapping[str, bytes | None],
        changes: Iterable[FieldChange],
        *,
        by: str,
        how: How,
        bench: str,
        reason: str = "",
    ) -> None:
        """Add a revision, within `edit_stored_files`."""
        digests = {
            name: None if content is None else audit_log.digest_of(content)
            for name, content in files.items()
        }
        listed = to_jsonable_python(list(changes), inf_nan_mode="strings")
        facts = {"how": how, "bench": bench, "reason": reason, "files": digests, "changes": listed}
        number = audit_log.note(self._connection, self.clock(), by, "lab", facts)
        keep_files(self._connection, (each for each in files.values() if each is not None))
        for name, digest in digests.items():
            row = {"name": name, "revision": number, "digest": digest}
            self._connection.execute(lab_files.insert(), row)
            self.versions.setdefault(name, []).append(Version(number, digest))


@contextmanager
def read_stored_files(journal: Journal) -> Iterator[StoredFiles]:
    with journal.transaction() as connection:
        yield StoredFiles(connection, journal)


@contextmanager
def edit_stored_files(journal: Journal) -> Iterator[StoredFiles]:
    """The stored files, which no other process can change until the block ends."""
    with journal.transaction() as connection:
        exclusively(connection)
        yield StoredFiles(connection, journal)


def read_revisions(journal: Journal) -> list[Revision]:
    """Oldest first."""
    query = select(ledger).where(ledger.c.kind == "lab").order_by(ledger.c.number)
    with journal.transaction() as connection:
        lines = [(row, json.loads(row.body)) for row in connection.execute(query)]
    return [
        Revision(
            number=row.number,
            at=datetime.fromisoformat(row.at),
            by=row.person,
            how=facts["how"],
            bench=facts["bench"],
            reason=facts["reason"],
            files=list(facts["files"]),
            changes=[FieldChange(tuple(c["keys"]), c["old"], c["new"]) for c in facts["changes"]],
        )
        for row, facts in lines
    ]
