import gzip
import io
import random
import sqlite3
import tarfile
import zipfile

import pyarrow as pa
import pytest

from sketch import InputError
from sketch.formats.detect import read_body, read_file
from sketch.formats.options import Options
from sketch.formats.source import Guard, Source
from tests.sketch.formats.packing import INPUTS, PACKERS, arrow, parquet, workbook, zipped
from tests.sketch.formats.reading import read, read_reporting, refusal

TABLE, PAIRS = b"key,value\na,5\nb,3\n", [("a", "5"), ("b", "3")]
CODECS = [name for name in PACKERS if name != "zip"]
SKIPPABLE = b"\x5a\x2a\x4d\x18\x03\0\0\0abc"


class Trickle(io.RawIOBase):
    """A pipe that gives three bytes at a time."""

    def __init__(self, data):
        self._data = io.BytesIO(data)

    def read(self, size):
        return self._data.read(min(size, 3))


def keys_of(source):
    return [key for updates in read_file(source, "-") for key in updates.keys.to_pylist()]


@pytest.mark.parametrize("packer", PACKERS)
@pytest.mark.parametrize("block", [2**22, None])
def test_a_container_is_told_by_its_content(packer, block):
    assert read(PACKERS[packer](TABLE), "-", block)[0] == PAIRS


@pytest.mark.parametrize("name", ["t.csv.zst", "t.csv.lz4"])
def test_the_name_within_the_compression_tells_the_format(name):
    assert read((INPUTS / name).read_bytes(), name)[0] == [("a", "5"), ("b", "3"), ("a", "1")]


@pytest.mark.parametrize("packer", PACKERS)
@pytest.mark.parametrize(
    "data",
    [
        parquet({"key": ["a", "b"]}),
        arrow({"key": ["a", "b"]}, pa.ipc.new_file),
        arrow({"key": ["a"]}) + arrow({"key": ["b"]}),
        workbook(one=[["key"], ["a"], ["b"]]),
    ],
    ids=["parquet", "arrow file", "arrow streams", "workbook"],
)
def test_binary_formats_are_read_from_a_container_on_a_slow_pipe(packer, data):
    assert keys_of(Source(Trickle(PACKERS[packer](data)), Options(), would_wait=lambda: True)) == ["a", "b"]


@pytest.mark.parametrize("codec", CODECS)
def test_frames_laid_end_to_end_are_all_read(codec):
    pack, lines = PACKERS[codec], b"%b\n" % (b"x" * 999) * 3000
    assert len(read(pack(lines) + pack(b"") + pack(lines) + bytes(8), "-")[0]) == 6000


@pytest.mark.parametrize("codec", ["zstd", "lz4"])
def test_skippable_frames_are_passed_over(codec):
    pack = PACKERS[codec]
    assert read(SKIPPABLE + pack(TABLE[:12]) + SKIPPABLE + pack(TABLE[12:]) + SKIPPABLE)[0] == PAIRS


@pytest.mark.parametrize("packer", PACKERS)
def test_data_cut_short_or_followed_by_junk_is_refused(packer):
    packed = PACKERS[packer](TABLE * 9)
    for broken in [*(packed[:end] for end in range(10, len(packed))), packed + b"x", packed + packed[:7]]:
        assert packer in str(refusal(broken, "-"))


@pytest.mark.parametrize("packer", ["gzip", "bzip2", "xz", "zip"])  # The others' checksums are optional.
def test_a_damaged_byte_is_refused_or_harmless(packer):
    packed = PACKERS[packer](TABLE)
    for at in range(10, len(packed)):
        for bit in (1, 128):
            try:
                pairs, _ = read(packed[:at] + bytes([packed[at] ^ bit]) + packed[at + 1 :], "-")
            except InputError:
                continue
            assert pairs == PAIRS


def test_each_member_of_a_zip_has_its_own_format_encoding_and_decimal_mark():
    files = {
        "d/": "",
        "a.csv.gz": gzip.compress("key;value\né;1,5\n".encode("utf-16")),
        "b.csv": "key,value\né,2.5\n".encode("cp1252"),
        "c.zip": zipped({"c.parquet": parquet({"key": ["é"], "value": [4]})}),
        "__MACOSX/._b.csv": b"\0\5\x16\7",
        "README.txt": "Some words",
    }
    pairs, report = read_reporting(zipped(files))
    assert pairs == [("é", "1.5"), ("é", "2.5"), ("é", "4")]
    assert "'__MACOSX/._b.csv', 'README.txt'" in report.warnings[0]
    assert "'c.zip/c.parquet' as parquet" in report.warnings[1]


def test_errors_and_warnings_name_the_member_and_an_option_chooses_members():
    data = zipped({"a.csv": TABLE, "in/b.csv": "key,value\nc,1\n,2\n"})
    assert str(refusal(data)).startswith("in 'in/b.csv', line 3: the key is empty")
    assert "(in 'in/b.csv', line 3)" in read_reporting(data, empty="skip")[1].warnings[0]
    assert read(data, member="a*")[0] == PAIRS
    assert refusal(data, member="z").choices == ["a.csv", "in/b.csv"]


def test_a_row_that_a_sketch_refuses_is_traced_to_its_member():
    body = zipped({"a.csv": TABLE, "b.csv": TABLE})
    updates, _ = read_body(body, None, Options(), Guard())
    with pytest.raises(InputError, match=r"in 'b\.csv', line 3: too large"), updates.locating():
        raise InputError("too large", 3)


def tarred():
    with tarfile.open(fileobj=(sink := io.BytesIO()), mode="w:gz") as archive:
        (entry := tarfile.TarInfo("t.csv")).size = len(TABLE)
        archive.addfile(entry, io.BytesIO(TABLE))
    return sink.getvalue()


def encrypted():
    data = bytearray(zipped({"t.csv": TABLE}))
    data[data.index(b"PK\1\2") + 8] |= 1
    return bytes(data)


def database():
    (connection := sqlite3.connect(":memory:")).execute("create table t (key)")
    return connection.serialize()


REFUSED = {
    "tar archive": tarred(),
    "encrypted": encrypted(),
    "joined": zipped({"a.csv": TABLE}) * 2,
    "no data": zipped({}),
    "layers of packing": gzip.compress(gzip.compress(gzip.compress(gzip.compress(gzip.compress(TABLE))))),
    "not a workbook": zipped({"[Content_Types].xml": "<a/>", "word/document.xml": "<a/>"}),
    "Delta": zipped({"t/_delta_log/0.json": "{}", "t/a.parquet": parquet({"key": ["a"]})}),
    "SQLite": database(),
    "PDF": b"%PDF-1.4\n1 0 obj\n<< >>\nendobj\n",
    "image": b"\x89PNG\r\n\x1a\n",
    "ORC": b"ORC\n\x0b\n\x03\0\0\0",
    "Avro": b'Obj\x01\x02\x16avro.schema\x10"string"',
    "7z": b"7z\xbc\xaf\x27\x1c",
    "Snappy": b"\xff\x06\0\0sNaPpY" + TABLE,
}


@pytest.mark.parametrize("words", REFUSED)
def test_what_cannot_be_read_is_refused_by_name(words):
    assert words in str(refusal(REFUSED[words], "-"))


@pytest.mark.parametrize("size", [64, 100, 1000])
def test_random_bytes_are_not_counted_as_text(size):
    for seed in range(200):
        refusal(random.Random(seed).randbytes(size), "-", bad_rows="skip")


@pytest.mark.parametrize(("codec", "suffix"), [("brotli", "br"), ("snappy", "snappy")])
@pytest.mark.parametrize("rows", [2, 20, 2000])
def test_compression_with_no_magic_is_not_counted_as_text(codec, suffix, rows):
    packed = pa.compress(b"".join(b"user%d\n" % row for row in range(rows)), codec, asbytes=True)
    refusal(packed, f"keys.{suffix}")
    if rows > 2:
        refusal(packed, "-")


def test_a_body_takes_only_zip_methods_that_unpack_in_steps():
    data = zipped({"t.csv": TABLE}, zipfile.ZIP_BZIP2)
    assert read(data)[0] == PAIRS
    assert "Deflate" in str(refusal(data, "", None))
