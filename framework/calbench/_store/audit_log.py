"""The audit log (the table `ledger`): changes to accounts and the lab's data, and runs' digests.

A run's chain shows that an entry was changed. Only a chain outside the run can show that the
run, or its end, is missing; and that chain's last digest stands for the whole lab.
"""

import hashlib
import json
from datetime import datetime
from typing import Any, Literal

from sqlalchemy import Connection, select

from calbench._store.schema import ledger


def digest_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def chained(before: str, run: str, number: int, at: str, by: str, kind: str, body: str) -> str:
    """An entry's digest, which covers the digest of the entry before it."""
    return digest_of((json.dumps([before, run, number, at, by, kind]) + body).encode())


def note(
    connection: Connection,
    at: datetime,
    by: str,
    kind: Literal["anchor", "account", "lab", "numbers"],
    facts: dict[str, Any],
) -> int:
    """Add a line, within a transaction that was begun `exclusively`. Gives its number."""
    last = select(ledger.c.number, ledger.c.digest).order_by(ledger.c.number.desc()).limit(1)
    number, before = connection.execute(last).first() or (0, "")
    stamp, body = at.isoformat(), json.dumps(facts, ensure_ascii=False)
    row = {"number": number + 1, "at": stamp, "person": by, "kind": kind, "body": body}
    digest = chained(before, "", number + 1, stamp, by, kind, body)
    connection.execute(ledger.insert(), row | {"digest": digest})
    return int(number) + 1
