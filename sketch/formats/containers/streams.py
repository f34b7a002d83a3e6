"""Streams that can be looked into, or read from their end, whatever they come from."""

import io
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import BinaryIO, cast

from sketch.errors import FileError
from sketch.formats.source import Source

HEAD_BYTES = 2**16
MAGIC_BYTES = 10


class Joined(io.RawIOBase):
    """Parts as one stream. A `read` is short only at the end, as binary formats need."""

    def __init__(self, parts: Iterable[bytes], would_wait: Callable[[], bool] = bool) -> None:
        self._parts, self._would_wait = filter(None, parts), would_wait
        self._part = io.BytesIO()
        self.exhausted = False
        """Whether more was asked for than there is."""

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        return self._read(size, bool)

    def read1(self, size: int) -> bytes:
        """It is short also where more would have to be waited for."""
        return self._read(size, self._would_wait)

    def _read(self, size: int, would_wait: Callable[[], bool]) -> bytes:
        taken = [self._part.read(size)]
        length = len(taken[0])
        while length != size and not (length and would_wait()):
            if (part := next(self._parts, None)) is None:
                self.exhausted = True
                break
            self._part = io.BytesIO(part)
            taken.append(self._part.read(size - length if size > 0 else -1))
            length += len(taken[-1])
        return b"".join(taken)

    def peek(self, size: int) -> bytes:
        """However slowly they come, they are enough to tell a magic number from a line."""
        head = self.read1(size)
        while len(head) < min(size, MAGIC_BYTES) and b"\n" not in head and not self.exhausted:
            head += self.read1(size - len(head))
        self._part = io.BytesIO(head + self._part.read())
        return head


def parts_of(stream: BinaryIO) -> Iterator[bytes]:
    """A stream's bytes, in whatever parts they arrive."""
    return iter(partial(getattr(stream, "read1", stream.read), HEAD_BYTES), b"")


def joined(parts: Iterable[bytes], source: Source) -> BinaryIO:
    return cast(BinaryIO, Joined(parts, source.would_wait))


def peek(source: Source, size: int = HEAD_BYTES) -> bytes:
    """The first bytes, left in place for the reader."""
    if source.stream.seekable():
        head = source.stream.read(size)
        source.stream.seek(-len(head), io.SEEK_CUR)
        return head
    if not isinstance(source.stream, Joined):
        source.stream = joined(parts_of(source.stream), source)
    return cast(Joined, source.stream).peek(size)


@contextmanager
def seekable(source: Source) -> Iterator[BinaryIO]:
    """The stream, or a copy of it: in memory for a body, and otherwise in a temporary file."""
    if source.stream.seekable():
        yield source.stream
    elif source.block is None:
        yield io.BytesIO(source.stream.read())
    else:
        with _spooled(source.stream) as copy:
            yield copy


def _spooled(stream: BinaryIO) -> BinaryIO:
    try:
        copy = tempfile.TemporaryFile()  # noqa: SIM115
        shutil.copyfileobj(stream, copy)
        copy.seek(0)
    except OSError as error:
        cause = f"this format is read from its end, and no temporary copy could be made ({error.strerror})"
        raise FileError(f"{cause}; set TMPDIR, or name the unpacked file") from None
    return copy
