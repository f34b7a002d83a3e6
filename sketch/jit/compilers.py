"""Compiling in child processes, which leave the machine code in the cache.

Numba compiles one function at a time, and holds the GIL for much of it. A thread that waits for a child
holds nothing, so kernels compile side by side while the others run. A child only fills the cache: whatever
it fails to put there, this process compiles as usual.
"""

import gc
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pkgutil import resolve_name
from typing import IO, Any, NoReturn, cast

from sketch.jit.deferred import Function, delegates

_MOST_CHILDREN = 4  # Each takes about 200 MB.


@contextmanager
def compiling_in_children(on_compile: Callable[[], None]) -> Iterator[None]:
    """Meanwhile, a kernel that is not in the cache goes to a child. None starts until one is needed."""
    with ExitStack() as children:
        delegates.append(pool := _Pool(children, on_compile))
        try:
            yield
        finally:
            delegates.remove(pool)


class _Child:
    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C is for the parent.
        )

    def compile(self, kernel: Function, signature: Any) -> None:
        """Returns when the child has finished, or has died."""
        orders, replies = cast(IO[bytes], self._process.stdin), cast(IO[bytes], self._process.stdout)
        orders.write(pickle.dumps((kernel.name, pickle.dumps(signature))))
        orders.flush()
        replies.read(1)

    def end(self) -> None:
        with suppress(BrokenPipeError), self._process:
            self._process.kill()


class _Pool:
    def __init__(self, children: ExitStack, on_compile: Callable[[], None]) -> None:
        self._children, self._on_compile = children, on_compile
        self._idle: queue.SimpleQueue[_Child] = queue.SimpleQueue()
        self._room = threading.Semaphore(_MOST_CHILDREN)
        self._locks: dict[Function, threading.Lock] = {}
        self._failed = False

    def __call__(self, kernel: Function, signature: Any) -> None:
        from sketch.jit.cache import announce_compiling

        def is_lacking() -> bool:
            return bool(kernel.dispatcher._cache.lacks(signature, kernel.dispatcher.targetctx))

        with self._locks.setdefault(kernel, threading.Lock()):
            if self._failed or not is_lacking():
                return
            announce_compiling()
            with self._room, suppress(OSError, ValueError):  # It cannot start, has died, or was ended.
                child = self._idle_child()
                child.compile(kernel, signature)
                self._idle.put(child)
            if is_lacking():  # Most likely the cache cannot be written, and all would be compiled twice.
                self._failed = True
            elif not self._failed:
                self._on_compile()

    def _idle_child(self) -> _Child:
        with suppress(queue.Empty):
            return self._idle.get_nowait()
        self._children.callback((child := _Child()).end)
        return child


def _serve() -> NoReturn:
    """A child's life. It ends as soon as its input does, so it cannot outlive even a killed parent."""
    orders: queue.SimpleQueue[tuple[str, bytes]] = queue.SimpleQueue()

    def work() -> None:
        try:
            while True:
                name, signature = orders.get()
                resolve_name(name).dispatcher.compile(pickle.loads(signature))
                os.write(sys.stdout.fileno(), b"\n")
        finally:
            os._exit(1)

    threading.Thread(target=work, daemon=True).start()
    try:
        while True:
            orders.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


if __name__ == "__main__":
    gc.set_threshold(100_000)  # The compiler's objects mostly live on.
    _serve()
