"""Backups and restores into folders that are full or cannot be written."""

import errno
import os
import sqlite3
from pathlib import Path
from zipfile import ZipFile

import pytest

from benches import Workplace, calbench
from gauge import GAUGE


@pytest.fixture
def lab(tmp_path):
    lab = Workplace(tmp_path / "lab", GAUGE)
    lab.run()
    return lab.folder


@pytest.fixture
def archive(lab, tmp_path, capsys):
    assert calbench(capsys, "backup", tmp_path / "a.zip", "--lab", lab).status == 0
    return tmp_path / "a.zip"


def watch_mkdir(monkeypatch, watch):
    mkdir = os.mkdir

    def watched(path, mode=0o777):
        watch(Path(path), mode)
        mkdir(path, mode)

    monkeypatch.setattr(os, "mkdir", watched)


def forbid(monkeypatch, folder):
    """No folder can be made in this one. Gives the attempts."""
    attempts = []

    def refuse(path, _):
        if path.parent == folder and not path.exists():
            attempts.append(path)
            raise PermissionError(errno.EACCES, "Access is denied", str(path))

    watch_mkdir(monkeypatch, refuse)
    return attempts


def test_a_folder_that_cannot_be_written_is_named(lab, archive, tmp_path, monkeypatch, capsys):
    (disk := tmp_path / "U 盘").mkdir()
    forbid(monkeypatch, disk)
    for command in (["backup", disk, "--lab", lab], ["restore", archive, disk / "new"]):
        ended = calbench(capsys, *command)
        assert ended.status == 1
        assert ended.err.startswith(f"Cannot write into {disk}")
        assert "Access is denied" in ended.err
    assert list(disk.iterdir()) == []


def test_a_restore_needs_only_its_own_folder(archive, tmp_path, monkeypatch, capsys):
    (new := tmp_path / "new").mkdir()
    attempts = forbid(monkeypatch, tmp_path)
    assert (calbench(capsys, "restore", archive, new).status, attempts) == (0, [])
    assert not list(new.glob("*.partial"))


def test_no_folder_is_made_for_its_owner_alone(lab, tmp_path, monkeypatch, capsys):
    """On Windows, such a folder gives its files an ACL that they keep when they are moved."""
    modes = set()
    watch_mkdir(monkeypatch, lambda _, mode: modes.add(mode))
    assert calbench(capsys, "backup", tmp_path / "b.zip", "--lab", lab).status == 0
    assert calbench(capsys, "restore", tmp_path / "b.zip", tmp_path / "new").status == 0
    assert modes == {0o777}


@pytest.mark.parametrize("filled_by", ["the database", "the archive"])
def test_a_full_backup_disk_is_not_blamed_on_the_lab(lab, tmp_path, monkeypatch, capsys, filled_by):
    disk, connect = tmp_path / "U 盘", sqlite3.connect

    def connect_to_little_room(path, **options):
        connection = connect(path, **options)
        if disk in Path(path).parents:
            connection.execute("PRAGMA max_page_count = 2")
        return connection

    def no_room(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    if filled_by == "the database":
        monkeypatch.setattr(sqlite3, "connect", connect_to_little_room)
    else:
        monkeypatch.setattr(ZipFile, "write", no_room)
    ended = calbench(capsys, "backup", disk / "b.zip", "--lab", lab)
    assert ended.status == 1
    assert ended.err.startswith(f"Cannot write into {disk}: its disk is full.")
    assert not disk.exists()


def test_a_file_that_cannot_be_read_is_not_blamed_on_the_backup_disk(
    lab, tmp_path, monkeypatch, capsys
):
    def unreadable(_, path, __):
        raise PermissionError(errno.EACCES, "Access is denied", str(path))

    monkeypatch.setattr(ZipFile, "write", unreadable)
    said = calbench(capsys, "backup", tmp_path / "b.zip", "--lab", lab).err
    assert "lab.toml" in said
    assert "Cannot write" not in said
