"""Interleavings that a test over HTTP could only hope to hit."""

import asyncio
import threading

import pytest

from app.registry import Registry, UnknownSketchError
from sketch import InputError, MaxSketch
from sketch.formats import Updates


def interrupted_update(interruption, updates):
    """Run `interruption` while an update of the sketch `a` is being read, and describe `a` afterwards."""

    async def scenario():
        registry, reading, resume = Registry(), threading.Event(), threading.Event()

        def read():
            reading.set()
            assert resume.wait(30)
            return updates

        await registry.create("a", {})
        update = asyncio.create_task(registry.update("a", read))
        await asyncio.to_thread(reading.wait, 30)
        await interruption(registry)
        resume.set()
        await update
        return await registry.describe("a")

    return asyncio.run(scenario())


def test_an_update_lands_in_the_sketch_that_a_merge_swapped_in():
    assert interrupted_update(lambda it: it.merge("a", ["a"], [1]), Updates(["x"], [5])).total == 5


def test_an_update_is_checked_again_for_a_sketch_of_another_kind():
    with pytest.raises(InputError, match="negative"):
        interrupted_update(lambda it: it.replace("a", MaxSketch()), Updates(["x"], [-1]))


def test_an_update_of_a_sketch_deleted_meanwhile_is_refused():
    with pytest.raises(UnknownSketchError):
        interrupted_update(lambda it: it.delete("a"), Updates(["x"]))


def test_a_queue_at_one_sketch_holds_up_no_other():
    async def scenario():
        registry, resume = Registry(), threading.Event()
        await registry.create("busy", {})
        queue = [asyncio.create_task(registry.read("busy", lambda _: resume.wait(30))) for _ in range(100)]
        await asyncio.sleep(0)
        await registry.create("other", {})
        assert not any(task.done() for task in queue)
        resume.set()
        assert all(await asyncio.gather(*queue))

    asyncio.run(scenario())
