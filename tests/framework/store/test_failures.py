"""Each failure of the database is blamed on its own cause."""

import random
import socket
import struct
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from sqlalchemy import make_url

from benches import Workplace
from calbench._run.events import Resumed
from calbench._store import database as databases
from calbench._store import schema
from calbench._store.locks import lock
from gauge import GAUGE
from offices import refusal
from terminals import Terminal, needs_terminal

on_postgresql = pytest.mark.parametrize("database", ["postgresql"], indirect=True)


@pytest.fixture
def lab(tmp_path):
    return Workplace(tmp_path / "实验室", GAUGE)


@contextmanager
def stopped(server, url):
    """To its clients, the database is as if its server had stopped."""
    name = make_url(url).database
    server.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
    server.execute(
        f"SELECT count(pg_terminate_backend(pid)) FROM pg_stat_activity WHERE datname = '{name}'"
    )
    yield
    server.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")


def test_a_lock_of_another_program_is_named(lab, database, monkeypatch):
    monkeypatch.setattr(databases, "_LOCK_WAIT_S", 0.2)
    with lab.journal() as other, other.transaction() as connection:
        taking = "BEGIN IMMEDIATE" if database == "sqlite" else "LOCK TABLE runs IN SHARE MODE"
        connection.exec_driver_sql(taking)
        assert "Another program has locked it" in refusal(lab.run)
    assert lab.run().state == "complete"


@on_postgresql
@pytest.mark.parametrize(
    ("serial", "cause"),
    [("A\0B", "a NUL character"), (random.Random(0).randbytes(4000).hex(), "too long")],
    ids=["NUL", "long"],
)
def test_a_text_that_the_server_cannot_store_is_named(lab, database, serial, cause):
    lab.run()
    with lab.journal() as journal:

        def store():
            with journal.transaction() as connection:
                connection.execute(schema.runs.update().values(serial_key=serial))

        said = refusal(store)
    assert cause in said
    assert "network" not in said


def test_a_run_that_has_gone_on_elsewhere_is_not_blamed_on_the_disk(lab, database):
    with lab.begin() as held:
        stale = held.journal.load(held.run.id)
        held.journal.append(held.run, "甲", Resumed({}))
        assert "Pause the run and resume" in refusal(held.journal.append, stale, "乙", Resumed({}))


def test_a_lock_that_cannot_be_opened_is_not_blamed_on_another_process(lab):
    id = lab.run().id
    (file := lab.folder / ".locks" / id).unlink()
    file.mkdir()
    assert "can be written" in refusal(lab.resume, id)


@on_postgresql
@pytest.mark.skipif(sys.platform != "linux", reason="other systems lack some of the settings")
def test_the_server_gives_up_a_silent_bench_within_a_minute(lab, database):
    with lab.journal() as journal, journal.engine.connect() as connection:
        connection.rollback()
        names = ("keepalives_idle", "keepalives_interval", "keepalives_count", "user_timeout")
        # The server reads these from its socket.
        shown = (connection.exec_driver_sql(f"SHOW tcp_{name}").scalar() for name in names)
        idle_s, interval_s, count, unacknowledged_ms = map(int, shown)
    assert idle_s + interval_s * count <= 60
    assert 0 < unacknowledged_ms <= 60_000


@on_postgresql
def test_a_lock_on_a_stopped_server_is_a_storage_error(lab, database, postgresql):
    with lab.journal() as journal, stopped(postgresql, journal.engine.url):
        assert "server is running" in refusal(lock(journal.engine, "a", wait_s=0).__enter__)


def test_a_server_that_stops_while_connecting_is_named(lab, monkeypatch):
    def reset(listener):
        with listener.accept()[0] as connection:
            connection.recv(8)
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))

    with socket.create_server(("127.0.0.1", 0)) as listener, ThreadPoolExecutor(1) as pool:
        listener.settimeout(60)
        pool.submit(reset, listener)
        port = listener.getsockname()[1]
        monkeypatch.setenv("CALBENCH_DATABASE", f"postgresql://a@127.0.0.1:{port}/lab")
        assert "server is running" in refusal(lab.runs)


@needs_terminal
def test_a_server_that_stops_leaves_a_run_to_resume_and_no_traceback(
    tmp_path, postgresql, monkeypatch
):
    monkeypatch.setenv("CALBENCH_DATABASE", url := postgresql.database())
    lab = Workplace(tmp_path)
    command = ["run", tmp_path / "jobs/amn.toml", "--lab", tmp_path, "--simulate", "--practise"]
    with Terminal(sys.executable, "-m", "calbench", *command) as terminal:
        terminal.read_until("> ")
        with stopped(postgresql, url):
            terminal.process.terminate()
            assert terminal.process.wait(60) == 3
        said = terminal.read_to_end()
    assert "calbench resume" in said
    assert "Traceback" not in said
    assert lab.resume(lab.runs()[0].id).state == "complete"
