import contextlib
import datetime
import gzip
import io
import json
import random
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from sketch import CCSketch, InputError, LimitError
from sketch.formats.detect import read_body
from sketch.formats.options import Options
from sketch.formats.source import Guard
from tests.sketch.formats.reading import read, refusal

KEYS, VALUES = ["007", 'é],\\"{', "NA"] * 20, [Decimal("0.1"), Decimal(-2), Decimal(2**40)] * 20
PAIRS = [(key, str(value)) for key, value in zip(KEYS, VALUES, strict=True)]
OBJECTS = [f'{{"key": {json.dumps(key)}, "value": {value}}}' for key, value in PAIRS]
TABLE = pa.table({"key": KEYS, "value": VALUES})


def arrow(table, opener=pa.ipc.new_stream, **options):
    sink = io.BytesIO()
    with opener(sink, table.schema, options=pa.ipc.IpcWriteOptions(**options)) as writer:
        writer.write_table(table, max_chunksize=max(len(table) // 3, 1))
    return sink.getvalue()


def parquet(table):
    pq.write_table(table, sink := io.BytesIO(), row_group_size=25)
    return sink.getvalue()


ARROW = {
    "stream": arrow(TABLE),
    "file": arrow(TABLE, pa.ipc.new_file, compression="lz4"),
    "coded": arrow(
        pa.table({"key": TABLE["key"].dictionary_encode(), "value": TABLE["value"]}), compression="zstd"
    ),
    "views": arrow(TABLE.cast(pa.schema({"key": pa.string_view(), "value": pa.string()}))),
    "other names": arrow(pa.table({"Host": KEYS, "bytes": list(map(float, VALUES))})),
}
FILES = ARROW | {
    "ndjson": "\r\n\r\n".join(OBJECTS),
    "ndjson in UTF-16": "\n".join(OBJECTS).encode("utf-16"),
    "array": f"[\n{', '.join(OBJECTS)}\n]\n",
    "rows": f'\ufeff{{"updates": [{",".join(OBJECTS)}] }}',
    "columns": json.dumps({"keys": KEYS, "values": list(map(float, VALUES))}, indent=1),
    "parquet": parquet(TABLE),
    "gzipped arrow": gzip.compress(arrow(TABLE, pa.ipc.new_file)),
}


@pytest.mark.parametrize("block", [100, 2**22])
@pytest.mark.parametrize("form", FILES)
def test_every_format_is_recognised_and_gives_the_same_updates(form, block):
    assert read(FILES[form], "-", block)[0] == PAIRS


@pytest.mark.parametrize("form", ARROW)
def test_an_arrow_body_is_one_batch(form):
    ours, plain = CCSketch(), CCSketch()
    ours.update(*read_body(ARROW[form], "arrow", Options(), Guard())[0][:2])
    plain.update(KEYS, VALUES)
    assert ours.digest == plain.digest


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ('{"key": "a"}\n\n{"key": "b", "value": "2"}', "line 3: the value"),
        ('{"key": "a"}\n{"key": "b"\n{"key": "c"}', "line 2: the JSON ends too soon"),
        ('{"key": "a"}\n{"key": "b"},{"key": "c"}', "line 2: the JSON is malformed"),
        ('{"key": "a"}\n{"host": "b"}', "line 2: object contains unknown field"),
        (b'{"key": "a"}\n{"key": "\xe9"}', "line 2: the key holds a byte that is not UTF-8"),
        (f"[{','.join(OBJECTS)}, 5]", "row 60: "),
        (f"[{','.join(OBJECTS)}", "ends too soon"),
        (f"[{','.join(OBJECTS)}] [", "ends too soon"),
        (f'{{"updates": [{",".join(OBJECTS)}]}} [', "does not end"),
        (parquet(TABLE)[:-9], "not valid Parquet"),
        (ARROW["stream"][:-99], "not valid Arrow"),
        (arrow(pa.table({"key": [[1]]})), "make it text or numbers"),
        (arrow(pa.table({"key": ["a"] * 8 + [None]})), "row 8: the key is null"),
    ],
)
def test_a_fault_is_named_with_its_place(data, words):
    assert words in str(refusal(data, "-", 100))


def test_nulls_and_dates_in_typed_columns():
    data = parquet(pa.table({"key": [datetime.date(2024, 1, 2), None], "value": [None, 5]}))
    assert read(data, empty="keep")[0] == [("2024-01-02", "1"), ("", "5")]
    assert read(data, empty="skip") == (
        [],
        {"format": "parquet", "key": "key", "value": "value", "skipped": 2},
    )


class Strict(Guard):
    def check_size(self, rows, nbytes):
        if rows > 10**5 or nbytes > 10**6:
            raise LimitError("too large")


@pytest.mark.parametrize(
    "body",
    [
        arrow(pa.table({"key": ["x" * 1000] * 3000}), compression="zstd"),
        arrow(pa.table({"key": pa.array(["x" * 1000] * 3000).dictionary_encode()})),
        arrow(pa.table({"key": pa.nulls(10**6)})),
    ],
    ids=["compressed", "coded", "rows of no bytes"],
)
def test_a_small_arrow_body_that_unpacks_large_is_stopped(body):
    assert len(body) < 20_000
    with pytest.raises(LimitError):
        read_body(body, "arrow", Options(), Strict())


@pytest.mark.parametrize("form", ARROW)
def test_a_mutated_arrow_body_is_read_or_refused(form):
    rng, sketch, refused = random.Random(form), CCSketch(), 500
    for _ in range(500):
        body = bytearray(ARROW[form])
        for _ in range(rng.randint(1, 3)):
            body[rng.randrange(len(body))] = rng.choice([0, 1, 127, 128, 255, rng.randrange(256)])
        with contextlib.suppress(InputError):
            sketch._prepare(*read_body(bytes(body), "arrow", Options(), Strict())[0][:2])
            refused -= 1
    assert 0 < refused < 500
