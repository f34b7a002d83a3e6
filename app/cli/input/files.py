"""The user's files: checking their names, and opening and saving states."""

import io
import os
import stat
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from sketch import SketchError, from_bytes
from sketch.formats.containers.directory import holds_parquet
from sketch.state import MAGIC

from ..answers import AnySketch
from ..exits import MISUSED, fail
from .pipes import STANDARD_INPUT


def check_files(names: Sequence[str]) -> None:
    """Call this before any is read, so that a mistake in the last name does not waste an hour's work."""
    if names.count(STANDARD_INPUT) > 1:
        fail("standard input can be read only once", MISUSED)
    for name in names:
        if name != STANDARD_INPUT and stat.S_ISDIR(os.stat(name).st_mode) and not holds_parquet(Path(name)):
            fail(f"{name} is a directory; name the files in it")


def open_state(path: Path) -> AnySketch:
    with naming(str(path)), path.open("rb") as file:
        if (head := file.read(len(MAGIC))) != MAGIC:
            fail(f"{path} is not a saved sketch; make one with `stablesketch top FILE --save STATE`")
        return from_bytes(head + file.read())


def check_target(path: Path | None) -> None:
    """Only a saved sketch may be overwritten, so that swapped arguments destroy no data."""
    if path is not None and not path.parent.is_dir():
        fail(f"there is no directory {path.parent}")
    if path is not None and path.exists():
        with path.open("rb") if path.is_file() else io.BytesIO(b"other") as file:
            if file.read(len(MAGIC)) not in (MAGIC, b""):
                fail(f"{path} exists and is not a saved sketch; choose another name")


def save_state(sketch: AnySketch, path: Path) -> None:
    """Replace the file atomically, so that a failure leaves it as it was."""
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with partial.open("wb") as file:
            file.write(sketch.to_bytes())
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Add the file's name to any error of the library."""
    try:
        yield
    except SketchError as error:
        error.add_note(name)
        raise
