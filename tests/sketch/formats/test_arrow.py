import io
import uuid

import pyarrow as pa
import pytest

from sketch import InputError
from sketch.formats.containers.streams import Joined
from sketch.formats.detect import read_file
from sketch.formats.options import Options
from sketch.formats.source import Source
from tests.sketch.formats.packing import INPUTS, arrow, parquet
from tests.sketch.formats.reading import read, read_reporting, refusal

as_file_and_body = pytest.mark.parametrize("block", [2**22, None], ids=["file", "body"])
in_both_formats = pytest.mark.parametrize("write", [arrow, parquet])
KEYS = {"key": ["a", "b"]}


def totals(pairs):
    return {key: sum(int(value) for other, value in pairs if other == key) for key, _ in pairs}


@as_file_and_body
@pytest.mark.parametrize(
    ("name", "right"), [("polars.arrow", {"a": 4, "b": 2}), ("two-streams.arrow", {"z": 100, "a": 4, "b": 2})]
)
def test_arrow_is_read_as_other_programs_write_it(name, right, block):
    pairs, report = read_reporting((INPUTS / name).read_bytes(), "-", block)
    assert (totals(pairs), report.warnings) == (right, [])


@as_file_and_body
def test_each_stream_has_its_own_schema(block):
    pairs, report = read_reporting(arrow({"key": ["a"], "value": [5]}) + arrow({"key": [7]}), "-", block)
    assert pairs == [("a", "5"), ("7", "1")]
    assert "from no column in the next" in report.warnings[0]


@as_file_and_body
def test_a_stream_with_no_end_marker_gets_a_warning(block):
    assert "cut short" in read_reporting(arrow(KEYS)[:-8], "-", block)[1].warnings[0]


@as_file_and_body
@pytest.mark.parametrize(
    ("data", "words"),
    [
        (arrow(KEYS) + b"junk", "other bytes follow"),
        (arrow(KEYS, pa.ipc.new_file) + b"junk", "other bytes follow"),
        (arrow(KEYS, pa.ipc.new_file)[:-20], "cut short"),
        (arrow(KEYS, pa.ipc.new_file) * 2, "joined"),
        (parquet(KEYS) * 2, "joined"),
        (parquet(KEYS) + b"junk", "not valid Parquet"),
    ],
    ids=range(6),
)
def test_nothing_after_the_end_is_passed_over(data, words, block):
    assert words in str(refusal(data, "-", block))


def test_a_batch_on_a_live_pipe_is_given_before_the_next_comes():
    def pipe():
        yield arrow(KEYS)[:-8]
        pytest.fail("it waited")

    source = Source(Joined(pipe(), lambda: True), Options(), would_wait=lambda: True)
    assert next(read_file(source, "-")).keys.to_pylist() == ["a", "b"]


@as_file_and_body
@in_both_formats
def test_a_dotted_name_is_a_nested_field_and_a_null_parent_is_null(write, block):
    data = write({"repo": [{"owner": {"name": "a"}, "n": 2, "tags": [1]}, None]})
    assert read(data, "-", block, key="repo.owner.name", value="Repo.N", empty="skip")[0] == [("a", "2")]
    assert refusal(data, "-", block, key="repo").choices == ["repo.owner.name", "repo.n"]


@in_both_formats
def test_a_column_with_the_very_name_wins(write):
    assert read(write({"a": [{"b": "nested"}], "a.b": ["flat"]}), key="a.b")[0] == [("flat", "1")]


@in_both_formats
def test_columns_of_one_name_are_told_apart_by_number(write):
    assert read(write(pa.table([["a"], ["b"]], ["x", "x"])), key=2)[0] == [("b", "1")]


@as_file_and_body
@in_both_formats
def test_a_uuid_is_spelled(write, block):
    ids = pa.array([(one := uuid.UUID(int=2**100)).bytes], pa.binary(16)).cast(pa.uuid())
    assert read(write({"key": ids}), "-", block)[0] == [(str(one), "1")]


def read_directory(root, files, **options):
    for path, data in files.items():
        (root / path).parent.mkdir(parents=True, exist_ok=True)
        (root / path).write_bytes(parquet(data) if isinstance(data, dict) else data)
    source = Source(io.BytesIO(), Options(**options), directory=root)
    return [key for updates in read_file(source, "") for key in updates.keys.to_pylist()], source.report


def test_partitions_are_columns_of_text(tmp_path):
    names = ["id=007/a.parquet", "id=__HIVE_DEFAULT_PARTITION__/a.parquet", "id=a%2Fb/000000_0"]
    files = dict.fromkeys(names, KEYS) | {"_SUCCESS": b"", "id=007/.a.parquet.crc": b"crc"}
    keys, report = read_directory(tmp_path, files, key=("id",), empty="skip")
    assert (keys, report.detected["skipped"], len(report.warnings)) == (["007"] * 2 + ["a/b"] * 2, 2, 1)


def test_unfinished_and_foreign_files_are_passed_over_with_a_word(tmp_path):
    keys, report = read_directory(tmp_path, {"a.parquet": KEYS, "_tmp/b.parquet": KEYS, "c.csv": b"key\nc"})
    assert keys == ["a", "b"]
    assert "'_tmp/b.parquet', 'c.csv'" in report.warnings[0]


def test_files_with_other_columns_are_refused_until_the_columns_are_named(tmp_path):
    files = {"a.parquet": {"key": ["a"], "value": [1]}, "b.parquet": KEYS}
    with pytest.raises(InputError, match=r"'b\.parquet' has different columns"):
        read_directory(tmp_path, files)
    assert read_directory(tmp_path, files, count=True)[0] == ["a", "a", "b"]


@pytest.mark.parametrize("log", ["_delta_log/0.json", "metadata/v1.metadata.json", ".hoodie/x"])
@pytest.mark.parametrize("part", ["", "data", "data/day=1"])
def test_a_table_whose_log_may_have_removed_files_is_refused(tmp_path, log, part):
    with pytest.raises(InputError, match="only its log"):
        read_directory(tmp_path, {log: b"{}", "data/day=1/a.parquet": KEYS})
    with pytest.raises(InputError, match="only its log"):
        read_directory(tmp_path / part, {})
