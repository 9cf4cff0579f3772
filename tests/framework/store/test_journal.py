"""The store, on both databases."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import date, datetime, timedelta, timezone

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benches import Workplace
from calbench._execute.prompts import Unattended
from calbench._run import events
from calbench._run.events import Observed, Stopped
from calbench._services.sessions import execute
from calbench._store import codec
from calbench._store.journal import digest_of, run_id
from calbench._store.search import RunFilter, find_runs
from calbench._text import Text
from gauge import GAUGE
from offices import refusal

BY = "操作员甲"
NOON = datetime(2026, 3, 4, 12, tzinfo=timezone(timedelta(hours=8)))


@pytest.fixture
def lab(tmp_path, database):
    return Workplace(tmp_path / "校准 实验室", GAUGE)


@pytest.fixture
def snapshot(lab):
    with lab.begin(customer={"name": "100% 客户's", "address": "1 Example Road"}) as held:
        return held.run.snapshot


@pytest.fixture
def journal(lab):
    with lab.journal() as opened:
        yield opened


def reading(value=1.0, **more):
    return Observed(reading="A.0", source="operator", real=(value,), **more)


def test_a_run_comes_back_as_it_was_worked(lab):
    with lab.begin() as held:
        execute(held, Unattended())
    loaded = lab.load(held.run.id)
    assert (loaded.state, loaded.entries) == ("complete", held.run.entries)


def test_any_number_and_any_text_come_back_exactly(journal, snapshot):
    run, sent = journal.start(snapshot, BY), []

    @given(st.floats(allow_nan=False, allow_infinity=False), st.text())
    def append(value, text):
        sent.append(reading(value, text=text))
        journal.append(run, BY, sent[-1])

    append()
    assert repr([entry.event for entry in journal.load(run.id).all(Observed)]) == repr(sent)


def test_a_file_is_kept_once_and_byte_for_byte(journal, snapshot):
    content = bytes(range(256)) * 300
    for _ in range(2):
        journal.start(snapshot, BY, files=[content])
    assert journal.file(digest_of(content)) == content


def test_a_stale_writer_stores_nothing(journal, snapshot):
    run = journal.start(snapshot, BY)
    stale = journal.load(run.id)
    journal.append(run, BY, reading(1.0))
    for more in ([], [Stopped("complete")]):
        refusal(journal.append, stale, BY, reading(2.0), *more, files=[b"lost"])
    assert journal.load(run.id).entries == run.entries
    assert runs(journal)[0].state != "complete"
    assert "stored file" in refusal(journal.file, digest_of(b"lost"))


def test_runs_begun_at_once_get_ids_of_their_own(journal, snapshot):
    journal.clock = lambda: NOON
    with ThreadPoolExecutor(8) as pool:
        ids = pool.map(lambda _: journal.start(snapshot, BY).id, range(16))
    assert sorted(ids) == [f"20260304-{n:03}" for n in range(1, 17)]


def test_ids_go_on_past_999_in_a_day(journal, snapshot, monkeypatch):
    journal.clock = lambda: NOON
    with monkeypatch.context() as patch:
        patch.setattr(journal, "_next_id", lambda _: run_id(date(2026, 3, 4), 999))
        journal.start(snapshot, BY)
    assert [journal.start(snapshot, BY).id for _ in "ab"] == ["20260304-A1000", "20260304-A1001"]


def runs(journal, search="", limit=None):
    return find_runs(journal, RunFilter(search=search), limit=limit)


def test_the_list_is_by_time_in_any_zone_and_searches_text_as_text(journal, snapshot):
    ids = []
    for at in (NOON, (NOON + timedelta(hours=1)).astimezone(timezone(timedelta(hours=-5)))):
        journal.clock = lambda at=at: at
        ids.append(journal.start(snapshot, BY).id)
    assert [run.id for run in runs(journal, search="2026030")] == ids[::-1]
    assert len(runs(journal, search="0% 客户's", limit=2)) == 2
    assert runs(journal, search="1%客") == runs(journal, search="G_1") == []


def test_a_held_run_is_running_and_keeps_others_off(lab, journal, snapshot):
    id = journal.start(snapshot, BY).id
    with journal.hold(id), lab.journal() as other:
        assert runs(other)[0].state == "running"
        assert "Another process" in refusal(other.hold(id).__enter__)
    assert runs(journal)[0].state == "interrupted"


def test_one_process_may_hold_many_runs(journal):
    with ExitStack() as held:
        for n in range(20):
            held.enter_context(journal.hold(f"run-{n}"))
        assert runs(journal) == []


def test_an_entry_of_a_newer_version_is_not_passed_over(journal, snapshot, monkeypatch):
    id = journal.start(snapshot, BY).id
    with monkeypatch.context() as newer:
        newer.setattr(codec, "encode", lambda _: ("Unheard", "{}"))
        journal.append(journal.load(id), BY, events.Faulted(Text.same("")))
    assert "a newer version wrote it" in refusal(journal.load, id)
