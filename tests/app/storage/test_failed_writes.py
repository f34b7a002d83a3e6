"""When a write fails part way, memory and disk still agree, or the sketch is no longer served."""

import sqlite3
from concurrent.futures import Future
from contextlib import closing

import pytest

from app.engine.store import PendingWrite, Store
from app.errors import DamagedError, DiskError
from app.http.replies import reply_to
from app.settings import Settings
from app.storage.database import Database
from app.storage.idempotency import Retry
from sketch import CCSketch


def opened(database):
    (store := Store(database, Settings(), reply_to)).restore()
    return store


@pytest.fixture
def database(tmp_path):
    with closing(Database(tmp_path)) as database:
        opened(database).put("a", CCSketch().nbytes, lambda: (CCSketch(), None), Retry())
        yield database


def post(store, keys):
    sketch = store.find("a")
    store.apply({"a": [pending := PendingWrite(sketch._prepare(keys), Retry(), sketch.parameters)]})
    if isinstance(pending.answer, Exception):
        raise pending.answer


def test_a_write_that_does_not_fit_is_refused_and_a_smaller_one_beside_it_is_stored(database):
    store, ((pages,),) = opened(database), database.query("PRAGMA page_count")
    database.query(f"PRAGMA max_page_count = {pages + 4}")
    with pytest.raises(DiskError, match="full"):
        post(store, range(100_000))
    waiting = Future()
    database._waiting.append(([("INSERT INTO journal VALUES ('b', 0, ?)", [bytes(10**6)])], waiting))
    post(store, ["x"])
    assert isinstance(waiting.exception(0), DiskError)
    assert store.find("a").total == opened(database).find("a").total == 1


def test_a_commit_whose_sync_failed_is_written_over(database, monkeypatch):
    store, transact, attempts = opened(database), database._transact, []

    def fail_once(statements):
        attempts.append(statements)
        if len(attempts) == 1:
            error = sqlite3.OperationalError("disk I/O error")
            error.sqlite_errorcode = sqlite3.SQLITE_IOERR_FSYNC
            raise error
        transact(statements)

    monkeypatch.setattr(database, "_transact", fail_once)
    with pytest.raises(DiskError):
        post(store, ["x"])
    assert attempts[1:] == [[]]
    assert store.find("a").total == opened(database).find("a").total == 0


def test_a_stored_batch_that_memory_missed_sets_the_sketch_aside_until_a_restart(database, monkeypatch):
    def run_out_of_memory(*_):
        raise MemoryError

    store = opened(database)
    with monkeypatch.context() as patch, pytest.raises(MemoryError):  # noqa: PT012
        patch.setattr(CCSketch, "_take", run_out_of_memory)
        post(store, ["x"])
    with pytest.raises(DamagedError, match="a restart will"):
        store.find("a")
    assert opened(database).find("a").total == 1
