import socket
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import MetaData, inspect

from benches import Workplace, calbench
from calbench._store import database as databases
from calbench._store import schema
from gauge import GAUGE
from offices import refusal


@pytest.fixture
def lab(tmp_path):
    return Workplace(tmp_path / "校准 实验室", GAUGE)


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_the_migrations_give_the_schema(lab, database):
    assert ScriptDirectory(str(databases._MIGRATIONS)).get_heads() == [schema.REVISION]
    with lab.journal() as journal, journal.transaction() as connection:
        context = MigrationContext.configure(connection, opts={"compare_server_default": True})
        assert compare_metadata(context, schema.metadata) == []
        assert compare_metadata(context, MetaData())
        for name, table in schema.metadata.tables.items():  # Alembic does not compare these
            key = inspect(connection).get_pk_constraint(name)["constrained_columns"]
            assert key == table.primary_key.columns.keys()


def test_benches_that_open_a_new_lab_at_once_all_succeed(lab, database):
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(lambda _: lab.runs(), range(6))) == [[]] * 6


def test_a_newer_schema_is_refused_on_either_database(lab, database):
    with lab.journal() as journal:
        with journal.transaction() as connection:
            connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
        assert "schema 9999, from a newer calbench" in refusal(lab.runs)
        with journal.transaction() as connection:
            assert connection.exec_driver_sql("SELECT * FROM alembic_version").all() == [("9999",)]


@pytest.mark.parametrize("newer", ["lab.toml", "journal.sqlite"])
def test_no_command_touches_a_lab_of_a_newer_version(tmp_path, capsys, newer):
    lab = Workplace(tmp_path / "校准 实验室")
    lab.runs()
    commands = [["runs"], ["verify"], ["backup"], ["issue", "1"], ["account", "list"]]
    commands += [["run", lab.folder / "jobs" / "amn.toml", "--simulate"]]
    commands = [[*command, "--lab", lab.folder] for command in commands]
    if newer == "lab.toml":
        lab.edit("lab", "format = 1", "format = 2\nunheard_of = true")
        commands.append(["init", lab.folder, "--example"])
    else:
        with closing(sqlite3.connect(lab.folder / newer)) as file, file:
            file.execute("UPDATE alembic_version SET version_num = '9999'")
    before = contents(lab.folder)
    for command in commands:
        ended = calbench(capsys, *command)
        assert (ended.status, "newer calbench" in ended.err) == (1, True), command
    assert contents(lab.folder) == before


def test_a_damaged_file_is_called_damaged_and_kept(lab):
    (lab.folder / "journal.sqlite").write_bytes(b"words" * 1000)
    assert "is damaged" in refusal(lab.runs)
    assert (lab.folder / "journal.sqlite").read_bytes() == b"words" * 1000


def test_the_url_is_in_the_settings_or_the_environment(lab, postgresql, monkeypatch):
    url = postgresql.database().replace(f":{postgresql.password}", "")
    lab.edit("lab", "format = 1", f'format = 1\ndatabase = "{url}"')
    monkeypatch.setenv("CALBENCH_DATABASE_PASSWORD", postgresql.password)
    id = lab.run().id
    assert [run.id for run in lab.runs()] == [id]
    assert not (lab.folder / "journal.sqlite").exists()
    monkeypatch.setenv("CALBENCH_DATABASE", postgresql.database())
    assert lab.runs() == []


def test_a_server_that_fails_is_named_without_the_password(lab, postgresql, monkeypatch):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for port in (postgresql.port, deaf.getsockname()[1]):
            monkeypatch.setenv("CALBENCH_DATABASE", f"postgresql://a:hunter@127.0.0.1:{port}/lab")
            said = refusal(lab.runs)
            assert f"postgresql://a@127.0.0.1:{port}/lab failed" in said
            assert "hunter" not in said


def test_a_missing_password_is_asked_for(lab, postgresql, monkeypatch):
    monkeypatch.setenv("CALBENCH_DATABASE", f"postgresql://a@127.0.0.1:{postgresql.port}/lab")
    assert "the password in CALBENCH_DATABASE_PASSWORD" in refusal(lab.runs)


@pytest.mark.parametrize("url", ["lab", "mysql://a:hunter@h/lab", "postgresql://a:b@hunter@h/lab"])
def test_a_bad_url_is_refused_and_not_repeated(url):
    said = refusal(databases.server, url)
    assert "must look like" in said
    assert "hunter" not in said


def test_an_option_that_the_driver_lacks_is_not_passed_over():
    assert "no option sslmode" in refusal(databases.server, "postgresql://a@h/lab?sslmode=require")


def test_a_database_that_cannot_hold_chinese_is_refused(lab, postgresql, monkeypatch):
    monkeypatch.setenv("CALBENCH_DATABASE", postgresql.database("ENCODING 'LATIN1'"))
    assert "encoding LATIN1" in refusal(lab.runs)
