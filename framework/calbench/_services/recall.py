"""Finding a returning device's last run, from which a new job can be filled in."""

from calbench._run.run import Run
from calbench._services.lab import OpenLab
from calbench._store import queries
from calbench._store.index import folded as folded
from calbench._text import CalbenchError

_SUGGESTED = 500


def find_run(lab: OpenLab, id: str | None) -> Run | None:
    """The run, if it opens. A browser's draft may name one of another lab."""
    try:
        return lab.journal.load(id) if id else None
    except CalbenchError:
        return None


def find_last_run(lab: OpenLab, plugin: str, serial: str) -> Run | None:
    """The device's last real run. A simulated or aborted one may have invented details."""
    found = queries.find_real_runs(lab.journal, plugin, serial=serial, limit=1)
    return find_run(lab, next(iter(found), None))


def list_serials(lab: OpenLab, plugin: str) -> list[str]:
    return list(
        dict.fromkeys(queries.find_real_runs(lab.journal, plugin, limit=_SUGGESTED).values())
    )
