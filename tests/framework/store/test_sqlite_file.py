"""SQLite's log and its disk."""

import shutil
import sqlite3
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from sqlalchemy import event

from benches import Workplace, calbench
from calbench._store import schema, sqlite_file
from consoles import browsing
from gauge import GAUGE

MEGABYTE = bytes(1_000_000)


@pytest.fixture
def lab(tmp_path):
    return Workplace(tmp_path / "共享 盘" / "lab", GAUGE)


def store(journal, name):
    with journal.transaction() as connection:
        connection.execute(schema.files.insert().values(digest=name, content=MEGABYTE))


def files_in(path):
    with closing(sqlite3.connect(path)) as file:
        assert file.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        return file.execute("SELECT count(*) FROM files").fetchone()[0]


def test_nothing_can_be_committed_during_a_checkpoint(lab):
    """The WAL-reset bug needs a commit just as a checkpoint begins."""
    attempts = []

    def try_to_write(statement):
        if "wal_checkpoint" in statement:
            with closing(sqlite3.connect(lab.folder / "journal.sqlite", timeout=0)) as other:
                try:
                    other.execute("BEGIN IMMEDIATE")
                    attempts.append("allowed")
                except sqlite3.OperationalError as error:
                    attempts.append(error.sqlite_errorname)

    with lab.journal() as journal:
        event.listen(journal.engine, "checkout", lambda c, *_: c.set_trace_callback(try_to_write))
        for number in range(12):
            store(journal, str(number))
        with journal.transaction() as connection:
            assert connection.exec_driver_sql("PRAGMA wal_autocheckpoint").scalar() == 0
        assert (lab.folder / "journal.sqlite-wal").stat().st_size < 6 * len(MEGABYTE)
    assert set(attempts) == {"SQLITE_BUSY"}


def test_a_reader_delays_the_checkpoint_and_no_writer(lab, tmp_path):
    with lab.journal() as journal:
        with journal.read_only() as reader, ThreadPoolExecutor(3) as writers:
            before = reader.execute(schema.files.select()).all()
            list(writers.map(lambda number: store(journal, str(number)), range(9)))
            assert reader.execute(schema.files.select()).all() == before
        without_log = shutil.copy(lab.folder / "journal.sqlite", tmp_path)
    assert files_in(without_log) == len(before) + 9


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no table of mounts")
@pytest.mark.parametrize(
    ("outer", "inner", "warned"),
    [("ext4", "cifs", True), ("ext4", "nfs4", True), ("nfs", "ext4", False)],
)
def test_a_lab_on_a_network_share_is_warned_of(
    lab, tmp_path, monkeypatch, capsys, outer, inner, warned
):
    point = str(lab.folder.parent.resolve()).replace(" ", r"\040")
    mounts = f"a / {outer} rw 0 0\nb {point} {inner} rw 0 0\nc {point}/la cifs rw 0 0\n"
    (tmp_path / "mounts").write_text(mounts, encoding="utf-8")
    monkeypatch.setattr(sqlite_file, "_MOUNTS", tmp_path / "mounts")
    ended = calbench(capsys, "runs", "--lab", lab.folder, "--json")
    assert (ended.status, ended.json(), "on a network share" in ended.err) == (0, [], warned)
    with browsing(lab) as browser:
        assert ("on a network share" in browser.client.get("/").text) == warned
