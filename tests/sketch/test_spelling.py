"""A key that is not text has one spelling, however it comes in."""

import csv
import io
from datetime import date, datetime, time
from decimal import Decimal
from ipaddress import ip_address, ip_interface, ip_network
from typing import NamedTuple
from uuid import UUID

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sketch import CCSketch, InputError
from sketch.columns.convert import as_column
from sketch.columns.keys import as_keys
from sketch.columns.spelling import spelled
from sketch.formats.converter import Converter
from sketch.formats.options import Options
from sketch.formats.source import Columns, Source

DAY, ID = date(2024, 1, 2), UUID("F81D4FAE-7DEC-11D0-A765-00A0C91E6BF6")
ID_TEXT = "f81d4fae-7dec-11d0-a765-00a0c91e6bf6"


class Flow(NamedTuple):
    host: str
    port: int


def struct(*fields):
    return pa.StructArray.from_arrays([*map(pa.array, fields)], [f"f{it}" for it in range(len(fields))])


@pytest.mark.parametrize(
    ("key", "text"),
    [
        (True, "true"),
        (np.False_, "false"),
        (DAY, "2024-01-02"),
        (np.datetime64("0005-01-02"), "0005-01-02"),
        (ID, ID_TEXT),
        (ip_address("192.0.2.1"), "192.0.2.1"),
        (ip_address("2001:DB8:0::1"), "2001:db8::1"),
        (ip_address("::ffff:c000:201"), "::ffff:192.0.2.1"),
        (ip_address("fe80::1%eth0"), "fe80::1%eth0"),
        (ip_network("192.0.2.0/24"), "192.0.2.0/24"),
        (ip_network("::ffff:c000:200/120"), "::ffff:192.0.2.0/120"),
        (ip_interface("::ffff:c000:201/120"), "::ffff:192.0.2.1/120"),
        (Flow("a", 80), "a,80"),
        (("a,b",), "a,b"),
        (('say "hi"', "", True, DAY), '"say ""hi""",,true,2024-01-02'),
        ((("a", "b"), "c"), '"a,b",c'),
    ],
    ids=repr,
)
def test_every_call_spells_an_object_alike(key, text):
    sketch = CCSketch()
    sketch.add(key)
    sketch.update([key, text])
    sketch.update({key: 2})
    assert [(item.key, item.estimate) for item in sketch.heavy_hitters().items] == [(text, 5)]
    assert sketch.point(key) == sketch.points([key]).items[0] == sketch.recover(candidates=[key]).items[0]


ARROW = [
    (pa.array([True, False]), ["true", "false"]),
    (pa.array([DAY]), ["2024-01-02"]),
    (pa.array([DAY], pa.date64()), ["2024-01-02"]),
    (pa.array([bytes(16), ID.bytes], pa.uuid())[1:], [ID_TEXT]),
    (pa.array([], pa.uuid()), []),
    (pa.array([DAY, DAY]).dictionary_encode(), ["2024-01-02"] * 2),
    (struct(["x", "a,b", "c"], [0, 1, 2])[1:], ['"a,b",1', "c,2"]),
    (struct(["a,b"]), ["a,b"]),
    (struct(struct([b"a"], [True]), pa.array(["c"]).dictionary_encode()), ['"a,true",c']),
]


@pytest.mark.parametrize(
    ("column", "texts"),
    [
        *ARROW,
        (pa.chunked_array([struct(["a"], [1]), struct(["b"], [2])]), ["a,1", "b,2"]),
        (pa.chunked_array([], pa.string()), []),
        (("a", "b"), ["a", "b"]),
        (range(5, -4, -4), ["5", "1", "-3"]),
        (range(2**64, 2**64 + 1), [str(2**64)]),
        (np.array([True, False]), ["true", "false"]),
        (np.array([DAY], "datetime64[D]"), ["2024-01-02"]),
        (np.array([("a", 1)], "U1,i4"), ["a,1"]),
        (pd.Series([True], dtype="boolean"), ["true"]),
        (pd.Series([ID, DAY, ("a", 1)]), [ID_TEXT, "2024-01-02", "a,1"]),
        (pd.MultiIndex.from_tuples([("a", 1), ("b,", 2)]), ["a,1", '"b,",2']),
        (pd.Series(pd.arrays.ArrowExtensionArray(struct(["a"], [1]))), ["a,1"]),
        (pl.Series([True]), ["true"]),
        (pl.Series([DAY]), ["2024-01-02"]),
        (pl.Series([ID, ip_address("::1"), "a"], dtype=pl.Object), [ID_TEXT, "::1", "a"]),
        (pl.DataFrame({"a": pl.Series(["x"], dtype=pl.Categorical), "b": ["y,"]}).to_struct(), ['x,"y,"']),
    ],
    ids=lambda it: type(it).__name__,
)
def test_every_kind_of_column_is_spelled_alike(column, texts):
    assert as_keys(column).to_list() == texts


@given(st.lists(st.text(',"\r\n é'), min_size=2, max_size=4))
def test_a_tuple_and_a_struct_are_the_row_that_csv_reads_back(cells):
    (text,) = as_keys([tuple(cells)]).to_list()
    assert as_keys(struct(*([cell] for cell in cells))).to_list() == [text]
    assert list(csv.reader(io.StringIO(text, newline=""))) == [cells]


@pytest.mark.parametrize(
    ("column", "texts"),
    [
        *ARROW,
        (
            pa.array([7.0, 1e15, -0.0, 1.0 - 2**53, np.nan, None]),
            ["7", f"{10**15}", "0", f"{1 - 2**53}", None, None],
        ),
        (pa.array(np.array([7, np.nan], np.float16)), ["7", None]),
        (pa.array([None, ID.bytes], pa.uuid()), [None, ID_TEXT]),
        (struct(["a", "b"], [7.0, None]), ["a,7", None]),
        (pa.array([datetime(2024, 1, 2, 3)], pa.timestamp("s")), ["2024-01-02 03:00:00"]),
        (pa.array([time(3)], pa.time32("s")), ["03:00:00"]),
        (pa.array([Decimal("1.50")]), ["1.50"]),
    ],
    ids=lambda it: str(getattr(it, "type", "")),
)
def test_a_files_column_is_spelled_alike(column, texts):
    assert spelled(column).to_pylist() == texts


@pytest.mark.parametrize("bad", [1.5, 2.0**53, -1e300, np.inf, np.float32(2**24)])
@pytest.mark.parametrize("wrap", [pa.array, struct])
def test_in_a_file_a_float_that_is_no_one_integer_is_a_bad_row(bad, wrap):
    def convert(*options):
        source = Source(io.BytesIO(), Options.parse(options))
        columns = Columns({"key": [wrap(np.array([7, bad, 8], type(bad)))]}, typed=True)
        return Converter(source).convert(columns).keys.to_pylist(), source.report.detected["skipped"]

    with pytest.raises(InputError, match=r"row 1: the key is a float.*skip"):
        convert()
    assert convert(("bad_rows", "skip")) == (["7", "8"], 1)


@pytest.mark.parametrize(
    "column",
    [
        *(["a", gap] for gap in (None, np.nan, pd.NA, pd.NaT, np.datetime64("NaT", "D"), ("b", None))),
        *(pd.Series(["a", None], dtype=kind) for kind in (object, "string", "category")),
        pd.Series([7, None]),
        pd.Series([True, None], dtype="boolean"),
        pd.MultiIndex.from_tuples([("a", "b"), ("a", None)]),
        pl.Series(["a", None]),
        pl.Series([ID, None], dtype=pl.Object),
        np.ma.array(["a", "b"], mask=[0, 1]),
        struct(["a", "b"], [1, None]),
        pa.array([{"a": 1}, None]),
    ],
    ids=lambda it: type(it).__name__,
)
def test_a_gap_is_called_a_missing_key(column):
    with pytest.raises(InputError, match=r"row 1: the key is missing.*dropna and fillna"):
        CCSketch().update(column)


@pytest.mark.parametrize(
    ("column", "advice", "follow", "text"),
    [
        (pd.Series(["a", None]), "dropna", lambda it: it.dropna(), "a"),
        (pd.Series([None]), "fillna", lambda it: it.fillna("none"), "none"),
        (pd.Series([7.0]), "whole ones to integers", lambda it: it.astype(int), "7"),
        (pd.Series([datetime(2024, 1, 2)]), "take its date", lambda it: it.dt.date, "2024-01-02"),
        ([datetime(2024, 1, 2)], "take its date", lambda it: [it[0].date()], "2024-01-02"),
        (pl.Series([["a", "b"]]), "make it a tuple", lambda it: [*map(tuple, it)], "a,b"),
        (struct(["a"], [7.0]), "is a float", lambda it: it.cast(struct(["a"], [7]).type), "a,7"),
        (pl.DataFrame({"a": ["x"], "b": [1]}), "one column", lambda it: it["a"], "x"),
    ],
    ids=lambda it: it if isinstance(it, str) else "",
)
def test_the_advice_for_a_refused_key_works(column, advice, follow, text):
    with pytest.raises(InputError, match=advice):
        as_keys(column)
    assert as_keys(follow(column)).to_list() == [text]


@pytest.mark.parametrize("code", [lambda it: it, lambda it: it.dictionary_encode()])
def test_chunks_of_text_are_joined_with_offsets_that_reach_past_2_gib(code):
    column = as_column(pa.chunked_array([code(pa.array(["a"])), code(pa.array(["b"]))]), "key")
    assert column.equals(pa.array(["a", "b"], pa.large_string()))
