"""Making Python start and exit quickly. On a small file, those take most of a command's time."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_YOUNG_OBJECTS = 200_000  # Imports make many objects and little garbage.


class _WithoutPandas:
    """PyArrow imports pandas wherever it is installed, only to ask whether a list is a series."""

    def find_spec(self, name: str, *_: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("the command line does without pandas", name=name)


@contextmanager
def lean_interpreter() -> Iterator[None]:
    """Nothing is undone afterwards, so use it only in a process that then exits."""
    sys.meta_path.insert(0, _WithoutPandas())
    gc.set_threshold(_YOUNG_OBJECTS)
    try:
        yield
    finally:
        gc.freeze()  # Or Python's exit would search every module for garbage, several times.
