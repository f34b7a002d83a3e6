"""Interleavings that a test over HTTP could only hope to hit."""

import asyncio
import threading

import pytest

from app.engine.limits import Limits
from app.engine.outcomes import Repeated
from app.engine.registry import Registry
from app.engine.store import Store
from app.engine.traffic import Traffic
from app.errors import UnknownSketchError
from app.http.replies import reply_to
from app.settings import Settings
from app.storage.database import Database
from app.storage.idempotency import Retry
from sketch import InputError, LimitError, MaxSketch
from sketch.formats.updates import Updates

PLAIN = Retry()


def new_registry(database=None):
    settings = Settings()
    return Registry(Store(database or Database(None), settings, reply_to), Limits(settings))


def interrupted_update(interruption, updates):
    """Run `interruption` while an update of the sketch `a` is being read, and describe `a` afterwards."""

    async def scenario():
        registry, reading, resume = new_registry(), threading.Event(), threading.Event()

        def read(_):
            reading.set()
            assert resume.wait(30)
            return updates, None

        await registry.create("a", {}, PLAIN)
        update = asyncio.create_task(registry.update("a", read, 10_000, PLAIN))
        await asyncio.to_thread(reading.wait, 30)
        await interruption(registry)
        resume.set()
        await update
        return await registry.describe("a")

    return asyncio.run(scenario())


def test_an_update_lands_in_the_sketch_that_a_merge_swapped_in():
    with Traffic(Settings()).admit() as allowance:
        merged = interrupted_update(
            lambda it: it.merge("a", ["a"], [1], allowance, PLAIN), Updates(["x"], [5])
        )
    assert merged.total == 5


def test_an_update_is_checked_again_for_a_sketch_of_another_kind():
    with pytest.raises(InputError, match="negative"):
        interrupted_update(lambda it: it.replace("a", MaxSketch(), PLAIN), Updates(["x"], [-1]))


def test_an_update_of_a_sketch_deleted_meanwhile_is_refused():
    with pytest.raises(UnknownSketchError):
        interrupted_update(lambda it: it.delete("a", PLAIN), Updates(["x"]))


def test_a_queue_at_one_sketch_holds_up_no_other():
    async def scenario():
        registry, resume = new_registry(), threading.Event()
        await registry.create("busy", {}, PLAIN)
        queue = [asyncio.create_task(registry.read("busy", lambda _: resume.wait(30))) for _ in range(100)]
        await asyncio.sleep(0)
        await registry.create("other", {}, PLAIN)
        assert not any(task.done() for task in queue)
        resume.set()
        assert all(await asyncio.gather(*queue))

    asyncio.run(scenario())


def queued_updates(folder, *updates):
    """Post these while the sketch is busy. Gives their results, the commits made, and the total on disk."""

    async def scenario():
        registry, resume = new_registry(database), threading.Event()
        await registry.create("a", {}, PLAIN)
        tasks = [asyncio.create_task(registry.read("a", lambda _: resume.wait(30)))]
        for value, retry in updates:
            tasks.append(
                asyncio.create_task(
                    registry.update("a", lambda _, v=value: (Updates(["x"], [v]), None), 0, retry)
                )
            )
            async with asyncio.timeout(30):
                while len(registry._lock("a").queue) < len(tasks) - 1:
                    await asyncio.sleep(0.001)
        resume.set()
        return (await asyncio.gather(*tasks, return_exceptions=True))[1:]

    database = Database(folder)
    results = asyncio.run(scenario())
    ((commits,),) = database.query("SELECT commits - 1 FROM clock")
    reopened = Store(database, Settings(), reply_to)
    reopened.restore()
    database.close()
    return results, commits, reopened.find("a").total


def test_batches_that_wait_together_share_a_commit(tmp_path):
    _, commits, total = queued_updates(tmp_path, *((1, Retry(key=str(number))) for number in range(10)))
    assert (commits, total) == (1, 10)


@pytest.mark.parametrize("retry", [Retry(key="k"), Retry(producer="p", sequence=3)])
def test_a_retry_that_waits_beside_its_original_applies_once(tmp_path, retry):
    results, _, total = queued_updates(tmp_path, (5, retry), (1, PLAIN), (5, retry))
    assert ([isinstance(result, Repeated) for result in results], total) == ([False, False, True], 6)


def test_a_batch_that_overflows_only_after_its_neighbours_is_refused_alone(tmp_path):
    results, _, total = queued_updates(tmp_path, (2**59, PLAIN), (2**59, PLAIN), (7, PLAIN))
    assert ([isinstance(result, LimitError) for result in results], total) == (
        [False, True, False],
        2**59 + 7,
    )
