"""Filling the tables that the index has gained, for the runs that release 1.0.0 stored."""

from sqlalchemy import Connection, select

from calbench._run.run import Run
from calbench._store import index, schema
from calbench._store.journal import decoded, first_broken, stored
from calbench._text import CalbenchError


def fill_due_dates(connection: Connection) -> None:
    """A damaged run is left out, so that the lab still opens and `verify` can report it."""
    own = schema.certificates.c
    in_force = select(own.run).where(own.main, own.replaced_by.is_(None)).distinct()
    for id in connection.scalars(in_force).all():
        if first_broken(id, entries := stored(connection, id)):
            continue
        try:
            rows = index.list_due_dates(Run(id, decoded(id, entries)))
        except CalbenchError:
            continue
        if rows:
            connection.execute(schema.due_dates.insert(), rows)
