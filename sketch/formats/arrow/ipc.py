"""Arrow's own format: a file, or streams laid end to end."""

from collections.abc import Iterator
from typing import BinaryIO

import pyarrow as pa

from sketch.errors import FileError, LimitError, quoted
from sketch.formats.arrow.fields import Fields, translating
from sketch.formats.arrow.metadata import FILE_MAGIC, blocks_of, message_at, unpacked_size
from sketch.formats.containers.streams import Joined, parts_of, peek, seekable
from sketch.formats.options import ROLES
from sketch.formats.source import Columns, Source

_CONTINUATION = b"\xff\xff\xff\xff"
_STREAMS_OF_A_BODY = 10_000
_NO_END = "the Arrow stream has no end marker, so it may have been cut short"


def read_arrow(source: Source) -> Iterator[Columns]:
    # In a body, as in JSON, a null is how a program says that a row has no time.
    source.times_are_optional = source.block is None and not source.options.time
    with translating("Arrow"):
        if peek(source, len(FILE_MAGIC)) == FILE_MAGIC:
            with seekable(source) as file:
                yield from _read_file(source, file)
        else:
            yield from _read_streams(source) if source.block else _read_body_of_streams(source)


def _read_file(source: Source, file: BinaryIO) -> Iterator[Columns]:
    """By its footer, as writers differ in what they put after the magic."""
    blocks = blocks_of(file)
    if source.block is None:
        file.seek(0)
        body = pa.py_buffer(file.read())
        _spend(source, *unpacked_size(message_at(body, block) for block in blocks))
        table = pa.ipc.open_file(body).read_all()
        yield from Fields(source, table.schema).read([table])
    else:
        reader = pa.ipc.open_file(file)
        yield from Fields(source, reader.schema).read(map(reader.get_batch, range(reader.num_record_batches)))


def _read_streams(source: Source) -> Iterator[Columns]:
    stream = Joined(parts_of(source.stream))
    while True:
        try:
            batches = pa.ipc.open_stream(stream)
            yield from _fields(source, batches.schema).read(batches)
        except (pa.ArrowInvalid, OSError):
            if not source.was_cut():
                raise
            source.report.warn("the last batch was cut short by the interrupt, and is not counted")
        if stream.exhausted:
            if not source.was_cut():
                source.report.warn(_NO_END)
            return
        if not _starts_a_stream(stream.peek(len(_CONTINUATION))):
            return


def _read_body_of_streams(source: Source) -> Iterator[Columns]:
    """Each is measured, and then read whole and in place."""
    body = source.stream.read()
    buffer, start = pa.py_buffer(body), 0
    for _ in range(_STREAMS_OF_A_BODY):
        reader = pa.BufferReader(buffer[start:])
        _spend(source, *unpacked_size(pa.ipc.MessageReader.open_stream(reader)))
        table = pa.ipc.open_stream(buffer[start:]).read_all()
        yield from _fields(source, table.schema).read([table])
        start += reader.tell()
        if not body.endswith(_CONTINUATION + bytes(4), 0, start):
            source.report.warn(_NO_END)
        if not _starts_a_stream(body[start : start + len(_CONTINUATION)]):
            return
    raise LimitError(f"the body holds more than {_STREAMS_OF_A_BODY:,} Arrow streams; split it")


def _starts_a_stream(following: bytes) -> bool:
    if following not in (b"", _CONTINUATION):
        raise FileError(
            "other bytes follow the end of the Arrow stream; remove them, or read them separately"
        )
    return bool(following)


def _fields(source: Source, schema: pa.Schema) -> Fields:
    """Each stream has its own schema."""
    before = {role: source.detected[role] for role in ROLES if role in source.detected}
    fields = Fields(source, schema)
    for role, name in before.items():
        if (now := source.detected[role]) != name:
            one, other = (quoted(it) if it else "no column" for it in (name, now))
            source.report.warn(
                f"the {role}s come from {one} in one Arrow stream and from {other} in the next"
            )
    return fields


def _spend(source: Source, rows: int, nbytes: int) -> None:
    source.guard.check_size(rows, 0)
    source.spend(nbytes)
