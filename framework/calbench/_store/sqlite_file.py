"""What keeps an SQLite file safe: synced commits, guarded checkpoints and a local disk."""

import re
import sqlite3
import sys
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

from sqlalchemy import URL, Engine, create_engine, event

from calbench._text import Cure, Text

_LOG_LIMIT_BYTES = 4_000_000  # about where SQLite would checkpoint by itself
_MOUNTS = Path("/proc/self/mounts")
_NETWORK_FILE_SYSTEMS = ("nfs", "cifs", "smb", "afs", "ceph", "fuse.sshfs", "fuse.glusterfs")
_DRIVE_REMOTE = 4


def create_file_engine(url: URL, *, wait_s: float) -> Engine:
    """An engine that waits up to `wait_s` for another connection's lock."""
    engine = create_engine(url, connect_args={"timeout": wait_s, "check_same_thread": False})
    event.listen(engine, "connect", _configure)
    event.listen(engine, "checkin", partial(_checkpoint, Path(f"{url.database}-wal"), url))
    return engine


def _configure(connection: sqlite3.Connection, _: object) -> None:
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA wal_autocheckpoint = 0")
    # The log shrinks to this when it starts over, so a larger one is due for a checkpoint.
    connection.execute(f"PRAGMA journal_size_limit = {_LOG_LIMIT_BYTES}")


def _checkpoint(log: Path, url: URL, connection: sqlite3.Connection | None, _: object) -> None:
    """Copy a long write-ahead log into the database, while no connection can write.

    Up to SQLite 3.51.2, a commit that restarts the log just as a checkpoint begins can be lost
    (the "WAL-reset bug"). SQLite's automatic checkpoints allow that, as they take no write lock.
    Its FULL checkpoint takes one, but would keep the bench waiting for every reader.
    """
    # What is in the log is safe there, so a checkpoint that fails is left to the next use.
    with suppress(OSError, sqlite3.Error):
        if connection and log.stat().st_size > _LOG_LIMIT_BYTES:
            with closing(sqlite3.connect(str(url.database), timeout=0)) as guard:
                guard.execute("BEGIN IMMEDIATE")
                connection.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()


def share_warning(engine: Engine) -> Text | None:
    """SQLite's log needs memory that all its users share, and locks that a network may not keep."""
    if engine.name != "sqlite" or not _is_on_network(file := Path(str(engine.url.database))):
        return None
    return Text(
        "{file} is on a network share, where SQLite can lose or damage records. Move the lab to "
        "a local disk with {backup} and {restore}. For several computers, use PostgreSQL: {move}.",
        "{file} 位于网络共享位置，SQLite 在此可能丢失或损坏记录。请用 {backup} 和 {restore} "
        "把实验室移到本机磁盘；如需多台计算机共用，请用 {move} 迁移到 PostgreSQL。",
    ).format(file=file, backup=Cure("backup"), restore=Cure("restore"), move=Cure("move-database"))


def _is_on_network(file: Path) -> bool:
    file = file.resolve()
    if sys.platform == "win32":
        import ctypes

        return bool(ctypes.windll.kernel32.GetDriveTypeW(file.anchor) == _DRIVE_REMOTE)
    mounted = _read_mounts()
    nearest = next((mounted[folder] for folder in file.parents if folder in mounted), "")
    return nearest.startswith(_NETWORK_FILE_SYSTEMS)


def _read_mounts() -> dict[Path, str]:
    """Each mount point's type of file system, on Linux. A space in a path is written in octal."""
    try:
        lines = _MOUNTS.read_text(encoding="utf-8", errors="replace").split("\n")
    except OSError:
        return {}
    return {
        Path(re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), point)): kind
        for _, point, kind, *_ in (line.split(" ") for line in lines if line)
    }
