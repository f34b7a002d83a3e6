"""Finding the files inside a file, through any mix of compression and archives."""

import re
from collections.abc import Iterable, Iterator
from pathlib import PurePath
from typing import NamedTuple

from sketch.errors import FileError, LimitError
from sketch.formats.containers import archive
from sketch.formats.containers.compression import BODY_WINDOW, FILE_WINDOW, codec_of, decompressed
from sketch.formats.containers.directory import parquet_files
from sketch.formats.containers.streams import joined, parts_of, peek, seekable
from sketch.formats.source import Source

_WITHOUT_MAGIC = {".br": "Brotli", ".snappy": "Snappy", ".deflate": "Deflate"}
_NOT_PLAIN = re.compile(rb"[\0-\x08\x0b\x0c\x0e-\x1a]")
_DEEPEST = 4
_MEMBERS_OF_A_BODY = 100


class Member(NamedTuple):
    """A file that is ready to be read from the source's stream."""

    suffix: str
    head: bytes
    format: str | None = None
    """If its container shows it."""


def members(source: Source, name: str) -> Iterator[Member]:
    """The report has the path of each while it is being unpacked or read."""
    if source.directory:
        yield from (Member(".parquet", b"", "parquet") for _ in parquet_files(source, source.directory))
        return
    for count, member in enumerate(_unpacked(source, name, 0)):
        if source.block is None and count == _MEMBERS_OF_A_BODY:
            raise LimitError(f"the body holds more than {_MEMBERS_OF_A_BODY} files; split it")
        yield member


def is_container(head: bytes) -> bool:
    return head.startswith(archive.MAGIC) or codec_of(head) is not None


def _unpacked(source: Source, name: str, depth: int) -> Iterator[Member]:
    head, suffix = peek(source), PurePath(name).suffix.lower()
    if not is_container(head):
        if suffix in _WITHOUT_MAGIC and _NOT_PLAIN.search(head) and not head.startswith(b"PAR1"):
            raise FileError(f"the name says that this is packed with {_WITHOUT_MAGIC[suffix]}; unpack it")
        yield Member(suffix, head)
    elif depth == _DEEPEST:
        raise FileError(f"this has more than {_DEEPEST} layers of packing; unpack it first")
    elif codec := codec_of(head):
        window = FILE_WINDOW if source.block else BODY_WINDOW
        _read_from(source, decompressed(parts_of(source.stream), codec, window))
        yield from _unpacked(source, name[: -len(suffix)] if suffix in codec.suffixes else name, depth + 1)
    else:
        yield from _of_archive(source, depth)


def _of_archive(source: Source, depth: int) -> Iterator[Member]:
    with seekable(source) as file:
        if (zipped := archive.Archive(source, file)).is_workbook:
            file.seek(0)
            source.stream = file
            yield Member(".xlsx", peek(source), "xlsx")
            return
        for path, parts in zipped.files():
            with source.report.within(path):
                _read_from(source, parts)
                yield from _unpacked(source, path, depth + 1)


def _read_from(source: Source, unpacked: Iterable[bytes]) -> None:
    source.stream = joined(_until_interrupted(source, source.metered(unpacked)), source)


def _until_interrupted(source: Source, parts: Iterable[bytes]) -> Iterator[bytes]:
    try:
        yield from parts
    except FileError:
        if not source.was_cut():
            raise
