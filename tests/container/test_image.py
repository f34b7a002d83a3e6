"""The image as a user runs it: read-only, with no tmpfs, on a volume."""

import pytest

from tests.app.calls import create, describe, ok, refused, top

pytestmark = pytest.mark.container

TOKEN = "a-token-for-the-container-test"
BEARER = {"Authorization": f"Bearer {TOKEN}"}
REMOTE = {"X-Forwarded-For": "192.0.2.1"}  # On the host's network the peer is loopback; this makes it not so.
UNSET = {"SKETCH_TOKEN": "", "SKETCH_READ_TOKEN": "", "SKETCH_ALLOW_ANONYMOUS": ""}  # As compose leaves them.

COMPILING = "Compiling stablesketch's kernels"


def test_a_new_container_on_the_same_volume_gives_the_same_answer(start):
    first = start(SKETCH_TOKEN=TOKEN)
    refused(first.get("/v1/sketches"), 401)
    first.headers.update(BEARER)
    create(first, "traffic", {"a": 9, "b": 5, "c": 2})
    ok(first.post("/v1/sketches/traffic/updates", json={"keys": ["a"], "values": [-8]}))
    digest = describe(first, "traffic")["digest"]
    assert first.stop() == 0
    assert TOKEN not in first.log()
    first.remove()

    second = start(SKETCH_TOKEN=TOKEN)
    second.headers.update(BEARER)
    assert top(second, "traffic") == {"b": 5, "c": 2, "a": 1}
    assert describe(second, "traffic")["digest"] == digest
    assert second.stop() == 0


def test_the_service_is_healthy_as_an_ordinary_user_who_can_write_only_the_volume(start):
    service = start()
    service.wait_for(service.healthy, 60)
    status = dict(line.split(":", 1) for line in service.execute("cat", "/proc/1/status").splitlines())
    assert set(status["Uid"].split()) == set(status["Gid"].split()) == {"10001"}
    folders = ("/", "/tmp", "/var/tmp", "/run", "/opt/stablesketch", "/data")
    assert service.execute("find", *folders, "-maxdepth", "0", "-writable") == "/data"


def test_the_first_start_and_the_first_requests_compile_no_kernel(start):
    service = start(SKETCH_ALLOW_ANONYMOUS="1")
    for kind in ("cc", "max"):
        create(service, kind, {"a": 2.5, "b": 1}, kind=kind)
        assert top(service, kind, k=1) == {"a": 2.5}
    assert COMPILING not in service.log()


def test_another_cpu_compiles_once_and_keeps_the_result(start):
    first = start(NUMBA_CPU_NAME="generic", SKETCH_TOKEN=TOKEN)
    assert COMPILING in first.log()
    first.wait_for(lambda: "every kernel is compiled" in first.log())
    first.headers.update(BEARER)
    for kind in ("cc", "max"):
        create(first, kind, {"a": 2.5, "b": 1}, kind=kind)
        assert top(first, kind, k=1) == {"a": 2.5}
    assert first.execute("ls", "/data/cache") == "stablesketch"
    assert first.stop() == 0
    assert COMPILING not in start(NUMBA_CPU_NAME="generic").log()


def test_a_container_that_is_still_compiling_is_unhealthy_and_stops_cleanly(start):
    service = start(wait=False, NUMBA_CPU_NAME="generic")
    service.wait_for(lambda: COMPILING in service.log())
    assert not service.healthy()
    assert service.stop() == 0


def test_the_port_variable_of_a_kubernetes_service_is_ignored(start):
    service = start(isolated=True, SKETCH_PORT="tcp://10.0.0.1:80")
    service.wait_for(service.healthy, 60)
    assert ":8000 " in service.log()


def test_with_no_token_the_log_says_what_to_set(start):
    service = start(isolated=True, **UNSET)
    assert "SKETCH_TOKEN" in service.log()
    service.wait_for(service.healthy, 60)


def test_with_no_token_the_refusal_says_what_to_set(start):
    service = start(**UNSET)
    refused(service.get("/v1/sketches", headers=REMOTE), 401, "SKETCH_TOKEN")
    assert service.get("/readyz", headers=REMOTE).status_code == 200


def test_the_newcomers_command_serves_a_client_with_no_token(start):
    service = start(**UNSET | {"SKETCH_ALLOW_ANONYMOUS": "1"})
    service.headers.update(REMOTE)
    create(service, "traffic", {"a": 1})
    assert top(service, "traffic") == {"a": 1}


def test_a_running_container_is_backed_up(start):
    service = start(SKETCH_ALLOW_ANONYMOUS="1")
    create(service, "traffic", {"a": 1})
    service.execute("stablesketch", "backup", "/data/backup")
    assert service.stop() == 0
    assert top(start(SKETCH_ALLOW_ANONYMOUS="1", SKETCH_DATA_DIR="/data/backup"), "traffic") == {"a": 1}
