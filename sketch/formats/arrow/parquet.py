"""Parquet, of which only the chosen leaves are read."""

from collections.abc import Iterator

import pyarrow as pa

from sketch.formats.arrow import parquet_decoder
from sketch.formats.arrow.fields import Fields, invalid, translating
from sketch.formats.confinement import confined
from sketch.formats.containers.streams import Joined, seekable
from sketch.formats.source import Columns, Source


def read_parquet(source: Source) -> Iterator[Columns]:
    with translating("Parquet"):
        if source.block is None:
            yield from _read_body(source)
            return
        with seekable(source) as stream:
            file = parquet_decoder.opened(stream)
            fields = Fields(source, file.schema_arrow)
            yield from fields.read(parquet_decoder.batches(file, fields.stored))


def _read_body(source: Source) -> Iterator[Columns]:
    """The sizes in a footer need not be true, and a page of a few bytes may stand for gigabytes."""
    with confined(source, parquet_decoder.__file__, lambda fault: invalid("Parquet", fault)) as decoder:
        answer = Joined(decoder.output())
        schema = pa.ipc.open_stream(answer).read_all().schema
        fields = Fields(source, schema)
        decoder.tell(fields.stored)
        while answer.peek(1):
            yield from fields.read(pa.ipc.open_stream(answer))
