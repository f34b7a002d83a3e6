"""Keeping Ctrl-C from landing in the middle of a change."""

import _signal as signal  # type: ignore[import-not-found]  # `signal` adds enums, at ten times the cost.
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def interrupts_held() -> Iterator[None]:
    """Raise `KeyboardInterrupt` only once the block is done. A program's own handler is left alone."""
    exposed = threading.current_thread() is threading.main_thread()
    if not (exposed and signal.getsignal(signal.SIGINT) is signal.default_int_handler):
        yield
        return
    arrived: list[int] = []
    signal.signal(signal.SIGINT, lambda number, _: arrived.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if arrived:
            raise KeyboardInterrupt
