"""More threads for one long call. Kernels release the GIL, so each has a core of its own."""

import os
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress
from functools import partial
from itertools import cycle
from typing import Any, Generic, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from sketch.batch import Batch
from sketch.columns.keys import Keys
from sketch.jit.kernel import Words
from sketch.randomness.hashing import hash_keys

MIN_UPDATES = 2**14
"""Fewer updates than this do not repay starting a thread."""

_MOST_HELPERS = 4  # A batch has no more jobs at a time: one that hashes, and three that fold.

_Result = TypeVar("_Result")


class Job(Generic[_Result]):
    """Work for a helper thread. Whoever needs the result first does it instead, if it has not begun.

    With no helper, it is done at once.
    """

    def __init__(self, work: Callable[[], _Result], helper: ThreadPoolExecutor | None) -> None:
        self._work = work
        self._future: Future[_Result] | None = None
        if helper:
            with suppress(RuntimeError):  # Once the main thread has ended, an executor takes no work.
                self._future = helper.submit(work)
        if self._future is None:
            self._result = work()

    def take_over(self) -> None:
        if self._future and self._future.cancel():
            self._future, self._result = None, self._work()

    def result(self) -> _Result:
        self.take_over()
        return self._future.result() if self._future else self._result


class HelperThreads:
    """Jobs must not share what they change. Which thread does one then makes no difference to any bit."""

    def __init__(self, updates: int) -> None:
        wanted = min(updates // MIN_UPDATES, cores() - 1, _MOST_HELPERS) if updates >= MIN_UPDATES else 0
        self._executors = [it for _ in range(wanted) if (it := _running_executor())]
        self._turns, self.size = cycle(self._executors), len(self._executors)
        self._jobs: list[Job[Any]] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if kind is None:
                self.finish()
        finally:
            for executor in self._executors:
                executor.shutdown(cancel_futures=True)

    def start(self, work: Callable[[], _Result]) -> Job[_Result]:
        job = Job(work, next(self._turns, None))
        self._jobs.append(job)
        return job

    def finish(self) -> None:
        """Help with the jobs from the last backwards, and wait for all."""
        for job in reversed(self._jobs):
            job.take_over()
        while self._jobs:
            self._jobs.pop().result()

    def hashed(
        self, batch: Batch, rows: int, dtype: type[np.generic], seed: int, *, backwards: bool = False
    ) -> Iterator[tuple[Keys, Words, NDArray[Any]]]:
        """A batch in blocks, each with its hashes. The next is hashed while the caller works on one."""
        blocks = list(batch.blocks(rows, dtype))[:: -1 if backwards else 1]
        coming = None
        for place, (keys, values) in enumerate(blocks, 1):
            hashes = self.collect(coming) if coming else hash_keys(keys, seed)
            if place < len(blocks):
                coming = self.start(partial(hash_keys, blocks[place][0], seed))
            yield keys, hashes, values

    def collect(self, job: Job[_Result]) -> _Result:
        self._jobs = [other for other in self._jobs if other is not job]
        return job.result()


def ahead(items: Generator[_Result, None, None]) -> Generator[_Result, None, None]:
    """Yield the same items, while a helper thread makes the next one. No item may be None."""
    with closing(items), HelperThreads(MIN_UPDATES) as helper:
        if (
            not helper.size
        ):  # A job would be done at once, and its error come before the item that it follows.
            yield from items
        item = next(items, None)
        while item is not None:
            coming = helper.start(partial(next, items, None))
            yield item
            item = helper.collect(coming)


def _running_executor() -> ThreadPoolExecutor | None:
    """Its thread starts now. A job that failed to start one would stay queued, and might be done twice."""
    helper = ThreadPoolExecutor(1)
    try:
        helper.submit(int)
    except RuntimeError:
        return None
    return helper


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
