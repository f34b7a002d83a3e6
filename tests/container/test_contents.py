"""docker/trim.py removes parts of our dependencies. Whatever is loaded only on first use must still load."""

import ast
import json
import re
import uuid

import pyarrow as pa
import pytest

from sketch.formats.containers.compression import CODECS
from sketch.formats.options import FORMATS
from tests.app.calls import create, describe, merge, ok, top
from tests.container.engines import ROOT
from tests.sketch.formats.packing import PACKERS, arrow, parquet, workbook

pytestmark = pytest.mark.container

BINARY = {"Content-Type": "application/octet-stream"}
TABLE, COLUMNS = b"key,value\na,5\n", {"key": ["a"], "value": [5]}
NAMED = {"key": "key", "value": "value"}
BODIES = {  # Each gives the key `a` the count 5.
    "csv": (TABLE, {}),
    "tsv": (b"key\tvalue\na\t5\n", {}),
    "json": (b'[{"key": "a", "value": 5}]', {}),
    "ndjson": (b'{"key": "a", "value": 5}\n', {}),
    "lines": (b"a\n" * 5, {}),
    "access": (b'a - - [01/Jan/2024:00:00:01 +0000] "GET / HTTP/1.1" 200 9\n' * 5, {"key": "client"}),
    "w3c": (b"#Fields: key value\na 5\n", NAMED),
    "zeek": (b"#separator \\x09\n#fields\tkey\tvalue\na\t5\n", NAMED),
    "logfmt": (b"key=a value=5\n", NAMED),
    "debezium": (b'{"before": null, "after": {"key": "a", "value": 5}, "op": "c"}\n', NAMED),
    "arrow": (arrow(COLUMNS), {}),
    "parquet": (parquet(COLUMNS), {}),
    "xlsx": (workbook(one=[["key", "value"], ["a", 5]]), {}),
}
PACKED = {
    **{name: PACKERS[name](TABLE) for name in (*CODECS, "zip")},
    **{f"parquet {it}": parquet(COLUMNS, compression=it) for it in ("gzip", "brotli", "lz4", "zstd")},
    **{f"arrow {it}": arrow(COLUMNS, pa.ipc.new_file, compression=it) for it in ("lz4", "zstd")},
}


def new_sketch(service, counts=None, **parameters):
    create(service, name := uuid.uuid4().hex, counts, **parameters)
    return name


def counts_of(service, body, **options):
    name = new_sketch(service)
    ok(service.post(f"/v1/sketches/{name}/updates", content=body, headers=BINARY, params=options))
    return top(service, name)


def our_imports():
    """An import of each module of ours, and every import of another package that stands anywhere in them."""
    for folder, package in ("sketch", "sketch"), ("app", "stablesketch"):
        for path in (ROOT / folder).rglob("*.py"):
            parts = path.relative_to(ROOT / folder).with_suffix("").parts
            if parts[0] in ("spark", "__main__"):  # The image has no PySpark.
                continue
            yield f"import {'.'.join([package, *parts]).removesuffix('.__init__')}"
            for node in ast.walk(ast.parse(path.read_bytes())):
                if isinstance(node, ast.Import) or (isinstance(node, ast.ImportFrom) and not node.level):
                    yield ast.unparse(node)


def test_every_module_of_ours_and_all_that_it_names_can_be_imported(service):
    statements = sorted({it for it in our_imports() if "__future__" not in it})
    assert any("scipy.special" in it for it in statements)
    program = "\n".join([*statements, "print(psycopg.pq.__impl__)"])
    assert service.execute("python", "-c", program) == "binary"


def test_every_compiled_module_that_is_left_finds_its_libraries(service):
    program = """
import ctypes, pathlib, sysconfig
modules = pathlib.Path(sysconfig.get_path("platlib")).rglob("*.cpython-*.so")
optional = ("tbbpool", "omppool")  # Numba's thread pools, which need libraries that no wheel has.
print(len([ctypes.CDLL(module) for module in modules if not module.name.startswith(optional)]))
"""
    assert int(service.execute("python", "-c", program)) > 50


def test_the_packages_stay_small(service):
    """They take about 435 MB, and 720 MB before they are trimmed."""
    assert int(service.execute("du", "--summarize", "--bytes", "/opt/stablesketch").split()[0]) < 480e6


@pytest.mark.parametrize("form", FORMATS)
def test_every_format_is_read(service, form):
    body, options = BODIES[form]
    assert counts_of(service, body, format=form, **options) == {"a": 5}


@pytest.mark.parametrize("packing", PACKED)
def test_every_compression_is_read(service, packing):
    assert counts_of(service, PACKED[packing]) == {"a": 5}


def test_patterns_encodings_and_networks_are_read(service):
    assert counts_of(service, b"a took 5\n", pattern=r"(?P<key>\w+) took (?P<value>\d+)", **NAMED) == {"a": 5}
    assert counts_of(service, "key,value\n東,5\n".encode("shift_jis"), encoding="shift_jis") == {"東": 5}
    assert counts_of(service, b"key,value\n192.0.2.1,5\n", ip_prefix=24) == {"192.0.2.0/24": 5}


def test_a_window_with_groups_reads_local_times(service):
    path = f"/v1/sketches/{(name := new_sketch(service, window='1d', step='1h', clock='event', groups=2))}"
    body = b"key,value,time,group\na,5,2024-07-01 12:30:00,east\n"
    ok(service.post(f"{path}/updates?timezone=Europe/Berlin", content=body, headers=BINARY))
    assert top(service, name, **{"from": "2024-07-01T10:00:00Z", "to": "2024-07-01T11:00:00Z"}) == {"a": 5}
    assert [it["group"] for it in ok(service.get(f"{path}/groups"))["items"]] == ["east"]
    assert "2024-07-01T10:00:00Z" in service.get(f"{path}/timeline").text


@pytest.mark.parametrize("kind", ["cc", "max"])
def test_a_sketch_too_small_for_its_keys_answers_every_query(service, kind):
    counts = {str(key): 1 for key in range(200)} | {"7": 1000}
    name = new_sketch(service, counts, kind=kind, measurements=256, tracked_keys=8, domain=200)
    path = f"/v1/sketches/{name}"
    assert [*top(service, name, k=1)] == [7]
    assert ok(service.post(f"{path}/point", json={"keys": ["7"]}))["items"][0]["upper"] >= 1000
    assert ok(service.get(f"{path}/norm"))["estimate"] > 0
    assert 'key="7"' in service.get(f"{path}/metrics").text
    recovered = ok(service.post(f"{path}/recover", json={"method": "scan"}))
    assert 7 in [item["key"] for item in recovered["items"]]


def test_likely_intervals_and_the_correction_of_bias_are_computed(service):
    counts = {str(key): 1 for key in range(200)} | {"7": 1000}
    name = new_sketch(service, counts, measurements=256, tracked_keys=8, density=1, domain=200)
    (item,) = ok(service.get(f"/v1/sketches/{name}/point?key=7&confidence=0.9"))["items"]
    assert item["lower"] <= item["likely_lower"] <= item["likely_upper"] <= item["upper"]
    asked = {"method": "scan", "bias_correction": True}
    assert 7 in [it["key"] for it in ok(service.post(f"/v1/sketches/{name}/recover", json=asked))["items"]]


def test_max_sketches_are_compared(service):
    pair = {"sketch": [new_sketch(service, {key: 5}, kind="max") for key in "ab"]}
    for route in ("dominance-norm", "distance"):
        assert ok(service.get(f"/v1/{route}", params=pair))["estimate"] > 0


def test_sketches_are_merged_copied_cleared_and_deleted(service):
    path = f"/v1/sketches/{(name := new_sketch(service, {'a': 1}))}"
    ok(merge(service, name, [new_sketch(service, {"a": 2})]))
    state = service.get(f"{path}/state").content
    ok(service.post(f"{path}/clear"))
    ok(service.put(f"{path}/state", content=state, headers=BINARY))
    ok(service.post(f"{path}/state", content=state, headers=BINARY))
    assert top(service, name) == {"a": 6}
    assert service.delete(path).status_code == 204


@pytest.mark.parametrize(
    "needs",
    [
        {"memory_bytes": 10**7},
        {"memory_bytes": 10**8, "window": "1h", "groups": 10},
        {"domain": 10**6, "sparsity": 10},
        {"domain": 10**6, "power_sum": 100, "epsilon": 0.5},
        {"kind": "max", "error": 0.05},
        {"kind": "max", "share": 0.01},
    ],
    ids=" ".join,
)
def test_every_kind_of_plan_is_made(service, needs):
    assert ok(service.post("/v1/plan", json=needs))["bytes"] > 0


@pytest.mark.parametrize("page", ["/", "/docs"])
def test_a_page_comes_with_its_scripts_and_styles(service, page):
    assets = re.findall(r'(?:src|href)="([\w/.-]+\.(?:js|css))"', service.get(page).text)
    assert {service.get(f"/{asset}").status_code for asset in assets} == {200}


def test_the_service_describes_itself(service):
    assert "/v1/plan" in ok(service.get("/openapi.json"))["paths"]
    assert "stablesketch_updates_total" in service.get("/metrics").text


def test_the_commands_count_merge_plan_push_and_query(service):
    def answer(command):
        return json.loads(service.execute("stablesketch", *command.split(), "--json"))

    service.execute("sh", "-c", r"printf 'key,value\na,5\n' > rows.csv")
    assert answer("top rows.csv --memory 5MB --save one.sketch")["total"] == 5
    assert answer("merge one.sketch one.sketch -o two.sketch")["total"] == 10
    assert answer("query two.sketch")["total"] == 10
    assert answer("plan --kind max --error 0.05")["bytes"] > 0
    url = f"--url http://127.0.0.1:{service.execute('printenv', 'SKETCH_PORT')}"
    assert answer(f"push pushed rows.csv {url}")["accepted"] == 1
    assert answer(f"query pushed {url}")["total"] == describe(service, "pushed")["total"] == 5


def test_follow_loads_its_driver_and_tries_to_connect(service):
    command = ("stablesketch", "follow", "orders", "host=/data dbname=absent", "--drop")
    assert "PostgreSQL is not available" in service.engine.attempt("exec", service.name, *command).stderr


def test_the_demonstration_runs(service):
    assert "Every bound holds: yes" in service.execute("stablesketch", "demo")
