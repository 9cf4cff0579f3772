"""Instrument locks: two runs that drove one instrument would take each other's readings."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager

from calbench._declare.standards import Standard
from calbench._store.journal import Journal, digest_of
from calbench._store.locks import lock
from calbench._text import ConflictError


@contextmanager
def reserved(journal: Journal, standards: Iterable[Standard]) -> Iterator[None]:
    """Lock the remotely controlled standards against the lab's other runs, in any process."""
    # By serial number: a lab may list one instrument twice, and benches may share an address.
    driven = {"".join(s.serial.split()).casefold() or s.id: s for s in standards if not s.manual}
    with ExitStack() as locks:
        for serial, standard in sorted(driven.items()):
            name = f"instrument-{digest_of(serial.encode())[:16]}"
            if not locks.enter_context(lock(journal.engine, name, wait_s=0.5)):
                raise ConflictError(
                    f"Another run is using the standard {standard.id}. "
                    "Complete or pause that run first.",
                    f"标准器 {standard.id} 正被另一次校准使用。请先完成或暂停那次校准。",
                    code="busy",
                )
        yield
