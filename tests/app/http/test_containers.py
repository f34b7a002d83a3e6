import lzma
import resource
import sys
import zlib

import pyarrow as pa
import pytest

from tests.app.calls import create, ok, refused, top
from tests.server import running_server
from tests.sketch.formats.packing import INPUTS, PACKERS, arrow, parquet, workbook, zipped

UPDATES, BINARY = "/v1/sketches/a/updates", {"Content-Type": "application/octet-stream"}
TABLE, LONG = b"key,value\na,5\n", "x" * 2**20
ROOM = 2**30


@pytest.fixture(scope="module")
def shared_server():
    """With an address space that none of the bombs would fit into."""
    with running_server(max_body_bytes="8MB", max_request_memory_bytes="12MB", max_rows=10**5) as server:
        if sys.platform == "linux":
            with open(f"/proc/{server.process.pid}/statm") as figures:
                most = int(figures.read().split()[0]) * resource.getpagesize() + 2 * ROOM
            resource.prlimit(server.process.pid, resource.RLIMIT_AS, (most, most))
        yield server


def post(http, body, headers=BINARY):
    return http.post(UPDATES, content=body, headers=headers)


def test_every_container_is_taken_as_a_body(http):
    create(http, "a")
    bodies = [pack(TABLE) for pack in PACKERS.values()] + [(INPUTS / "t.xlsx").read_bytes()]
    for body in [*bodies, parquet({"key": ["a"], "value": [5]})]:
        ok(post(http, body))
    ok(post(http, PACKERS["zstd"](TABLE), {"Content-Type": "text/csv", "Content-Encoding": "zstd"}))
    assert top(http, "a") == {"a": 45, "b": 3}


def repeated(text, rows):
    return pa.DictionaryArray.from_arrays(pa.repeat(0, rows), [text])


def with_wide_window():
    data = bytearray(lzma.compress(TABLE, preset=0))
    data[16] = 39  # A dictionary of 3 GiB, in the block's header.
    data[20:24] = zlib.crc32(data[12:20]).to_bytes(4, "little")
    return bytes(data)


CORNERS = '<row r="1"><c r="A1"><v>1</v></c></row><row r="1048576"><c r="XFD1048576"><v>2</v></c></row>'
BOMBS = {
    name: lambda pack=pack: pack(b"x\n" * 2**23) * 200 for name, pack in PACKERS.items() if name != "zip"
}
BOMBS["lz4"] = lambda: PACKERS["lz4"](b"x\n" * 2**23) * 100
BOMBS |= {
    "zip": lambda: zipped({f"{at}.txt": (b"x" * 999 + b"\n") * 1000 for at in range(20)}),
    "nested": lambda: zipped({"a.gz": PACKERS["gzip"](bytes(2**24)) * 300}),
    "many members": lambda: zipped({f"{at}.txt": "x" for at in range(200)}),
    "many entries": lambda: zipped({f"{at}/": "" for at in range(20_000)}),
    "zstd window": lambda: b"\x28\xb5\x2f\xfd\0\xa8\x09\0\0x",
    "xz window": with_wide_window,
    "far corners": lambda: workbook(one=CORNERS),
    "nearer corners": lambda: workbook(one=CORNERS.replace("XFD", "CA")),
    "shared strings": lambda: workbook([LONG], one=[["key"], *[[('t="s"', 0)]] * 5000]),
    "parquet dictionary": lambda: parquet({"key": repeated(LONG[:-99], 5000)}, store_schema=False),
    "parquet codes": lambda: parquet({"key": repeated(LONG[:-99], 5000)}),
    "parquet runs": lambda: parquet({"key": pa.repeat(7, 2**22)}),
    "parquet page": lambda: parquet({"key": [LONG * 100]}, compression="zstd"),
    "arrow file": lambda: arrow({"key": [LONG] * 20}, pa.ipc.new_file, compression="zstd"),
    "arrow streams": lambda: arrow({"key": ["x" * 999] * 1000}, compression="zstd") * 500,
}


@pytest.mark.parametrize("bomb", BOMBS)
def test_the_limits_hold_after_unpacking(http, bomb):
    create(http, "a")
    reply = post(http, BOMBS[bomb]())
    assert any(words in refused(reply, 422)["detail"] for words in ("split it", "memory")), reply.text
    ok(post(http, TABLE))
    assert top(http, "a") == {"a": 5}


def test_unpacked_bytes_count_against_the_request(http):
    create(http, "a")
    body = PACKERS["gzip"](
        PACKERS["gzip"](b"x" * 999 + b"\n") + bytes(7 * 10**6) + PACKERS["gzip"](b" " * 7 * 10**6)
    )
    refused(post(http, body, BINARY | {"Content-Encoding": "gzip"}), 422, "SKETCH_MAX_REQUEST_MEMORY_BYTES")
