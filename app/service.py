"""One running service: its parts, and their start and end."""

import asyncio
import gc
import os
import sys
import threading
import time
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress

from sketch.jit.compilers import compiling_in_children
from sketch.warmup import warm_reads, warm_up, warm_writes

from . import logs, metrics
from .engine.limits import Limits
from .engine.registry import Registry
from .engine.store import Store
from .engine.traffic import Traffic
from .http.access import HOW_TO_OPEN, Access, is_loopback
from .http.replies import reply_to
from .settings import Settings
from .storage.database import Database

_YOUNG_OBJECTS = 20_000  # More than the requests in flight hold, so that few collections are needed.
_SWITCH_SECONDS = 0.0005
_EXPIRY_SECONDS = 1


class Service:
    """Creating one locks the data directory, and raises `StartError` if it cannot."""

    def __init__(self, settings: Settings) -> None:
        logs.configure(settings.log_level)
        logs.configure(settings.log_level, "sketch")
        self._database = Database(None if settings.in_memory else settings.data_dir)
        self._store = Store(self._database, settings, reply_to)
        self._stopped = False
        self.settings, self.access = settings, Access(settings)
        self.limits, self.traffic = Limits(settings), Traffic(settings)
        self.registry = Registry(self._store, self.limits)
        self.registry.compiled = False
        self.ready = asyncio.Event()
        data_dir = self._database.data_dir
        metrics.disk_bytes.set_function(lambda: data_dir.nbytes if data_dir else 0)
        metrics.requests_in_flight.set_function(lambda: self.traffic.requests)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Health checks are answered at once. Other requests are served once a thread has loaded the data."""
        data_dir, settings = self._database.data_dir, self.settings
        logs.info("starting", data_dir=data_dir and str(data_dir.path))
        if not (settings.has_token or settings.allow_anonymous or is_loopback(settings.host)):
            logs.warning("no token is set, so only loopback is served", remedy=HOW_TO_OPEN)
        threading.Thread(target=self._get_ready, args=[asyncio.get_running_loop()], daemon=True).start()
        expiry = asyncio.create_task(self._expire())
        try:
            yield
        finally:
            self._stopped = True
            expiry.cancel()
            self._database.close()
            logs.info("stopped")

    async def _expire(self) -> None:
        await self.ready.wait()
        while True:
            try:
                await self.registry.expire()
            except Exception as error:
                logs.error("expired steps could not be removed", error=error)
            await asyncio.sleep(_EXPIRY_SECONDS)

    def _get_ready(self, loop: asyncio.AbstractEventLoop) -> None:
        """Load the sketches and every kernel.

        If kernels must be compiled, the service is ready as soon as it has those for ordinary updates and
        queries, and compiles the rest while it serves.
        """
        start, may_serve = time.perf_counter(), threading.Event()

        def load_the_rest() -> None:
            with self._exit_on_error():
                warm_up()
                _keep_pauses_short()
                self.registry.compiled = True
            if may_serve.is_set():
                logs.info("every kernel is compiled", seconds=round(time.perf_counter() - start, 2))
            may_serve.set()

        with compiling_in_children(on_compile=may_serve.set), self._exit_on_error():
            reads = self._start_thread(warm_reads)
            warm_writes()
            reads.join()
            self._store.restore()
            rest = self._start_thread(load_the_rest)
            may_serve.wait()
            _keep_pauses_short()
            if not self._stopped:
                seconds = round(time.perf_counter() - start, 2)
                logs.info("ready", sketches=len(self._store.sketches), seconds=seconds)
                with suppress(RuntimeError):  # The loop has just closed.
                    loop.call_soon_threadsafe(self.ready.set)
            rest.join()

    def _start_thread(self, work: Callable[[], None]) -> threading.Thread:
        (thread := threading.Thread(target=self._exit_on_error()(work), daemon=True)).start()
        return thread

    @contextmanager
    def _exit_on_error(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if not self._stopped:
                logs.error("the service cannot get ready", error=error)
                os._exit(1)


def _keep_pauses_short() -> None:
    """Tune Python so that it does not hold requests up.

    By default, a full garbage collection of all that the compiler has loaded stops every request for a tenth
    of a second, and a busy thread keeps the event loop waiting for 5 ms at a time.
    """
    gc.collect()
    gc.freeze()
    gc.set_threshold(_YOUNG_OBJECTS)
    sys.setswitchinterval(_SWITCH_SECONDS)
