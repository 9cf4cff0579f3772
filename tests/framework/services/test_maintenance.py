"""Backup, restore, and the move to PostgreSQL."""

import json
import threading
from copy import copy
from datetime import date
from zipfile import ZipFile

import pytest

from benches import Scripted
from calbench._run.events import Observed, Resumed
from calbench._run.snapshot import Sources
from calbench._services.sessions import execute
from calbench._store.backups import back_up, restore
from calbench._store.database import connect, local
from calbench._store.journal import Journal
from calbench._store.transfer import move_database
from offices import Office, refusal

pytestmark = pytest.mark.usefixtures("unprinted")
YEAR = date.today().year


def backed_up(office, name="备份 1.zip"):
    archive = office.folder.parent / name
    with office.journal() as journal:
        assert back_up(office.lab, journal, archive).problems == []
    return archive


def restored(office, archive):
    new = copy(office)
    new.folder = archive.with_suffix("")
    assert restore(archive, new.folder).problems == []
    return new


def test_a_restored_lab_has_the_same_certificates_people_and_files_and_goes_on(either, monkeypatch):
    _, number = either.certify()
    (either.folder / "templates").mkdir()
    (either.folder / "templates" / "徽标 1.png").write_bytes(b"a logo")
    files, head, archive = either.files(number), either.verify().head, backed_up(either)
    monkeypatch.delenv("CALBENCH_DATABASE", raising=False)
    new = restored(either, archive)
    assert (new.files(number), new.verify().head) == (files, head)
    assert (new.folder / "templates" / "徽标 1.png").read_bytes() == b"a logo"
    assert new.certify()[1] == f"{YEAR}-00002"


def test_a_backup_during_a_run_has_every_reading_stored_before_it(either, monkeypatch):
    stop, archives = threading.Event(), {}
    with either.begin(Sources()) as held:

        def measure():
            while not stop.wait(0.002):
                read = Observed(reading=f"r{len(held.run.entries)}", source="operator", real=(1,))
                more = [Resumed({})] * (len(held.run.entries) % 5 == 0)
                held.journal.append(held.run, "操作员甲", read, *more)

        bench = threading.Thread(target=measure)
        bench.start()
        try:
            for n in range(3):
                before = len(held.run.entries)
                archives[backed_up(either, f"{n}.zip")] = before
        finally:
            stop.set()
            bench.join()
    whole = either.load(held.run.id).entries
    assert len(set(archives.values())) == 3
    monkeypatch.delenv("CALBENCH_DATABASE", raising=False)
    for archive, before in archives.items():
        kept = restored(either, archive).load(held.run.id).entries
        assert len(kept) >= before
        assert kept == whole[: len(kept)]


def test_a_run_that_was_going_on_is_resumed_from_the_backup(office):
    with office.begin() as held:
        archive = backed_up(office)
        execute(held, Scripted())
    new = restored(office, archive)
    assert [run.state for run in new.runs()] == ["interrupted"]
    assert new.resume(held.run.id).points == held.run.points


def test_nothing_is_overwritten(office):
    archive = backed_up(office)
    assert "overwrites nothing" in refusal(backed_up, office)
    assert "overwrites nothing" in refusal(restore, archive, office.folder)


@pytest.mark.parametrize(
    ("changes", "why"),
    [
        ({"journal.sqlite": None}, "files were added or removed"),
        ({"standards/gauge.toml": None}, "files were added or removed"),
        ({"backup.json": None}, "not an intact calbench backup"),
        ({"standards/../../beside.toml": ""}, "has no place in a lab"),
        ({"backup.json": json.dumps({"format": 2})}, "from a newer calbench"),
        ({"journal.sqlite": "words" * 1000}, "is damaged"),
    ],
)
def test_an_archive_that_is_not_a_backup_restores_nothing(office, tmp_path, changes, why):
    with ZipFile(backed_up(office)) as good, ZipFile(tmp_path / "bad.zip", "w") as bad:
        for name, content in ({n: good.read(n) for n in good.namelist()} | changes).items():
            if content is not None:
                bad.writestr(name, content)
    before = set(tmp_path.iterdir())
    assert why in refusal(restore, tmp_path / "bad.zip", tmp_path / "new")
    assert set(tmp_path.iterdir()) == before


def test_a_damaged_archive_restores_nothing(office, tmp_path):
    whole = (archive := backed_up(office)).read_bytes()
    middle = len(whole) // 2
    for damaged in (whole[:middle], whole[:middle] + bytes(40) + whole[middle + 40 :]):
        archive.write_bytes(damaged)
        assert "not an intact calbench backup" in refusal(restore, archive, tmp_path / "new")
        assert not (tmp_path / "new").exists()


def test_a_moved_lab_keeps_all_and_numbers_on_and_its_old_file_takes_no_more(office, postgresql):
    id, number = office.certify()
    for _ in range(10):  # more entries than are copied at a time
        office.measure()
    files, head, url = office.files(number), office.verify().head, postgresql.database()
    assert move_database(office.lab, url).head == head
    assert office.lab.settings.database == url
    assert office.files(number) == files
    assert office.certify()[1] == f"{YEAR}-00002"
    assert office.verify(head).problems == []
    with Journal(connect(local(office.lab))) as old:
        assert "has moved to PostgreSQL" in refusal(old.start, old.load(id).snapshot, "操作员甲")
    assert "already" in refusal(move_database, office.lab, postgresql.database())
    assert "moved already" in refusal(move_database, office.lab, url)

    new = restored(office, backed_up(office))
    assert postgresql.password not in (new.folder / "lab.toml").read_text(encoding="utf-8")
    assert (new.lab.settings.database, len(new.certificates())) == ("", 2)


def test_a_move_that_is_refused_changes_nothing(office, postgresql, tmp_path):
    url, settings = postgresql.database(), (office.folder / "lab.toml").read_bytes()
    with office.begin():
        assert "is going on" in refusal(move_database, office.lab, url)
    move_database(Office(tmp_path / "other").lab, url)
    assert "holds a lab's records already" in refusal(move_database, office.lab, url)
    assert (office.folder / "lab.toml").read_bytes() == settings
    assert office.certify()


def test_a_lab_only_pointed_at_a_server_does_not_number_afresh(office, postgresql, monkeypatch):
    _, number = office.certify()
    monkeypatch.setenv("CALBENCH_DATABASE", postgresql.database())
    assert f"has certificate {number}" in refusal(Office.certify, staffed_anew(office))
    monkeypatch.setenv("CALBENCH_DATABASE", url := postgresql.database())
    move_database(office.lab, url)
    assert office.certify()[1] == f"{YEAR}-00002"


def staffed_anew(office):
    for it in office.people.values():
        office.hire(it.login, it.name, it.title, it.roles)
    return office
